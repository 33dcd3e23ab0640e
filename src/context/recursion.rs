//! Bounds the conversions that a host writes, which may recurse on a value of any depth.

use super::Context;
use crate::jit::JIT;
use crate::panic::defer_panic;
use crate::system::HAS_THREADS;
use crate::{Error, ErrorKind, Result};

/// The stack that conversions may use without asking how much there is. WebAssembly cannot be asked.
const FREE_BYTES: usize = if HAS_THREADS { 32 << 10 } else { 256 << 10 };
/// What the deepest conversion leaves for the engine, and for the host functions that it runs.
const RESERVE_BYTES: usize = 160 << 10;

impl Context<'_> {
    /// Runs a conversion that may be the host's own.
    #[inline]
    pub(crate) fn convert<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        // A shared value can be huge without being deep, and reading it runs no code.
        self.conversions += 1;
        let watched = self.machine.controls().watch.check_every(1024, self.conversions);
        watched.map_err(Error::stopped)?;
        if stack_position().abs_diff(self.stack_base) > FREE_BYTES {
            check_stack()?;
        }
        defer_panic(|| work(self))
    }
}

/// About where the caller's frame is.
#[inline(always)]
pub(super) fn stack_position() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(&marker).addr()
}

/// The bytes of the thread's own stack under the caller's frame, if the system tells.
fn remaining_in_thread() -> Option<usize> {
    cfg_select! {
        target_family = "wasm" => None,
        _ => stacker::remaining_stack(),
    }
}

#[cold]
fn check_stack() -> Result<()> {
    if JIT.and_then(|jit| (jit.remaining_stack)()).or_else(remaining_in_thread)
        > Some(RESERVE_BYTES)
    {
        return Ok(());
    }
    let message = "a conversion is nested too deeply for the stack of this thread";
    Err(Error::new(ErrorKind::StackLimit, message))
}
