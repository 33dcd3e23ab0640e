//! Lets the passes recurse on input of any depth, and stop when the watch says so.
//!
//! A pass starts on the caller's stack with a small allowance. If that runs out, the pass starts
//! again on a thread with a far larger stack, so the wasted work is a constant factor at worst.

use crate::diagnostic::{Diagnostic, DiagnosticKind};
use crate::watch::Watch;
use std::cell::Cell;
use std::{panic, ptr, thread};

/// The result of a pass. The error is boxed to keep recursive frames small.
pub(crate) type Parsed<T> = Result<T, Box<Diagnostic>>;

const ON_THE_CALLERS_STACK: usize = 48 << 10;
const ON_THREADS: [usize; 3] = [8 << 20, 96 << 20, 1 << 30];
/// For the frames between two steps, and for what they call.
const SLACK: usize = 1 << 20;
/// What is built from this many bytes of source takes some 20 ms to free.
const SLOW_TO_FREE: usize = 4 << 20;

/// What a pass consults at each level of recursion and in each long loop.
pub(crate) struct Guard<'a> {
    watch: &'a Watch,
    base: usize,
    allowance: usize,
    steps: Cell<u32>,
    exhausted: Cell<bool>,
}

impl Guard<'_> {
    /// Fails if the stack is used up or the work must stop.
    #[inline]
    pub fn step(&self) -> Parsed<()> {
        self.steps.set(self.steps.get().wrapping_add(1));
        if self.steps.get().is_multiple_of(1024) || self.stack_is_used_up() {
            return self.check();
        }
        Ok(())
    }

    fn stack_is_used_up(&self) -> bool {
        stack_position().abs_diff(self.base) > self.allowance
    }

    #[cold]
    fn check(&self) -> Parsed<()> {
        if self.stack_is_used_up() {
            self.exhausted.set(true);
            return Err(too_deep("reading it needs more than the limit of 1 GiB of stack"));
        }
        Ok(self.watch.check()?)
    }
}

/// Runs `pass`, perhaps several times, until it has had enough stack.
pub(crate) fn with_enough_stack<T: Send>(
    watch: &Watch,
    pass: impl Fn(&Guard) -> Parsed<T> + Sync,
) -> Parsed<T> {
    let attempt = |allowance| {
        let (steps, exhausted) = Default::default();
        let guard = Guard { watch, base: stack_position(), allowance, steps, exhausted };
        (pass(&guard), guard.exhausted.get())
    };
    let (mut result, mut exhausted) = attempt(ON_THE_CALLERS_STACK);
    for size in ON_THREADS {
        if !exhausted {
            break;
        }
        (result, exhausted) = thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(size);
            match builder.spawn_scoped(scope, || attempt(size - SLACK)) {
                Ok(thread) => thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause)),
                Err(error) => {
                    let megabytes = size >> 20;
                    let why =
                        format!("the system's limits refuse {megabytes} MiB of stack: {error}");
                    (Err(too_deep(&why)), false)
                }
            }
        });
    }
    result
}

/// Frees what a pass has built from `text`. Freeing cannot look at the watch, so where it would take
/// long, another thread does it.
pub(crate) fn discard(garbage: impl Send + 'static, text: &str) {
    if text.len() >= SLOW_TO_FREE {
        // If no thread can be had, the closure is dropped here, and the garbage with it.
        _ = thread::Builder::new().spawn(move || drop(garbage));
    }
}

fn too_deep(why: &str) -> Box<Diagnostic> {
    let message = format!("the program is nested too deeply: {why}");
    Diagnostic::new(message).with_kind(DiagnosticKind::TooLarge).into()
}

#[inline(always)]
fn stack_position() -> usize {
    let marker = 0u8;
    ptr::from_ref(&marker).addr()
}
