//! The clock and the threads, which are given from outside because a browser has no threads.

use smart_default::SmartDefault;
use std::io;
use std::time::Duration;

/// What a thread does.
pub type Work = Box<dyn FnOnce() + Send>;

/// What the portable crates need from the operating system. The default has no threads, and its
/// clock stands still.
#[derive(Clone, Copy, Debug, SmartDefault)]
pub struct System {
    /// The time since some fixed moment.
    #[default(|| Duration::ZERO)]
    pub now: fn() -> Duration,
    /// The time for which the calling thread has had a processor.
    #[default(|| Duration::ZERO)]
    pub processor_time: fn() -> Duration,
    /// Starts work on a thread with so many bytes of stack.
    #[default(|_, _| Err(io::ErrorKind::Unsupported.into()))]
    pub spawn: fn(usize, Work) -> io::Result<()>,
    /// Does work on a stack of so many bytes, and waits for it.
    #[default(|_, _| Err(io::ErrorKind::Unsupported.into()))]
    pub on_stack: fn(usize, &mut (dyn FnMut() + Send)) -> io::Result<()>,
    /// The bytes of the caller's own stack that a recursive pass may use.
    #[default(48 << 10)]
    pub callers_stack: usize,
}

/// Whether the allocator can give so many bytes now. Work that would abort without them asks first.
pub fn has_memory(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let is_granted = trial.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(trial);
    is_granted
}
