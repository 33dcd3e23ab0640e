//! Rust code that programs call.

use crate::contain::contain;
use crate::context::{Shared, raise};
use crate::panic::catch_panic;
use crate::{Context, Error, ErrorKind, IntoValue, Parameters, Result, Value};
use lamjit_core::machine::{Handle, HostFunction};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, TryLockError};

/// How deep host functions may run inside each other. Each level takes native stack, and this many
/// fit in a thread of 256 KiB.
const MAX_NESTING: u32 = 64;

impl Context<'_> {
    /// Makes a function of the language from a closure; see [`Engine::function`](crate::Engine::function).
    pub fn function<P: Parameters, R: IntoValue>(
        &mut self,
        body: impl Fn(&mut Context<'_>, P) -> Result<R> + Send + Sync + 'static,
    ) -> Result<Value> {
        let body = guarded(self.shared, move |cx, arguments| {
            let parameters = P::read(crate::convert::Borrowed(arguments), cx)?;
            Ok(body(cx, parameters)?.into_owned(cx)?.0)
        });
        let function =
            self.machine.host_function(P::ARITY, body).map_err(|fault| self.explain(fault))?;
        Ok(self.wrap(function))
    }

    /// The same for a closure that changes what it has captured; see
    /// [`Engine::function_mut`](crate::Engine::function_mut).
    pub fn function_mut<P: Parameters, R: IntoValue>(
        &mut self,
        body: impl FnMut(&mut Context<'_>, P) -> Result<R> + Send + 'static,
    ) -> Result<Value> {
        let body = Mutex::new(body);
        self.function(move |cx, parameters| match body.try_lock() {
            Ok(mut body) => body(cx, parameters),
            Err(TryLockError::Poisoned(body)) => body.into_inner()(cx, parameters),
            Err(TryLockError::WouldBlock) => {
                Err(Error::new(ErrorKind::Usage, "a mutable host function is called inside itself"))
            }
        })
    }
}

/// Makes `body` fit to be called by a machine: it cannot unwind, nor nest without bound.
pub(crate) fn guarded(
    shared: &Arc<Shared>,
    body: impl Fn(&mut Context<'_>, &[Handle]) -> Result<Handle> + Send + Sync + 'static,
) -> HostFunction {
    let (shared, body) = (shared.clone(), contain(body));
    Arc::new(move |machine, arguments| {
        let nesting = shared.nesting.load(Ordering::Relaxed);
        if nesting == MAX_NESTING {
            let message =
                format!("host calls are nested more than the limit of {MAX_NESTING} deep");
            return Err(raise(Error::new(ErrorKind::StackLimit, message)));
        }
        shared.nesting.store(nesting + 1, Ordering::Relaxed);
        // A function that is cut short starts again, so a slice must not end inside one.
        let controls = machine.controls();
        let reserve = controls.reserve.take().map(|reserve| controls.hand_out(reserve));
        let result = catch_panic(|| body(&mut Context::new(machine, &shared), arguments));
        if let Some(reserve) = reserve {
            let controls = machine.controls();
            controls.reserve = Some(controls.hold_back(reserve));
        }
        shared.nesting.store(nesting, Ordering::Relaxed);
        shared.bin.empty(machine);
        result.map_err(raise)
    })
}
