//! The state that machine code shares with Rust.

use crate::value::Value;
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// The most values that can pass through [`Context::arguments`].
pub const MAX_ARGUMENTS: usize = 256;

/// Lies at the start of the arena. All zeros is a valid start.
#[repr(C)]
pub struct Context {
    /// Code asks for attention once the heap pointer is above this.
    pub heap_limit: AtomicUsize,
    /// Code asks for attention once the stack pointer is below this.
    pub stack_limit: AtomicUsize,
    /// The next free byte of the nursery. Machine code keeps it in a register while it runs.
    pub heap_pointer: Cell<usize>,
    /// A list, in the nursery, of the old fields that machine code has written: `[next, field]`.
    pub written_fields: Cell<usize>,
    /// Tells the cold tier what machine code wants of it.
    pub request: Cell<u32>,
    /// Whether effects are forbidden, as 0 or 1.
    pub forbid_effects: Cell<u32>,
    /// The site of the latest call that may have more arguments than its callee takes.
    pub site: Cell<usize>,
    /// The calls that a metered machine may still make.
    pub fuel: Cell<i64>,
    /// The newest frame of machine code, while Rust runs above it; else 0.
    pub frame: Cell<usize>,
    /// The code that Rust wants called.
    pub target: Cell<usize>,
    /// The stack pointer that [`escape`](crate::escape) goes back to.
    pub escape: Cell<usize>,
    /// The machine that is running.
    pub machine: Cell<*mut ()>,
    /// Set by the ticker, which then moves both limits so that the next check fails.
    pub ticked: AtomicBool,
    /// The callee and its arguments, on their way between Rust and machine code, or where they do not
    /// fit in registers. They are not roots.
    pub arguments: [Cell<Value>; MAX_ARGUMENTS],
}

impl Context {
    /// Sets the limits, without losing a tick that comes at the same time.
    pub fn set_limits(&self, heap: usize, stack: usize) {
        self.heap_limit.store(heap, Ordering::SeqCst);
        self.stack_limit.store(stack, Ordering::SeqCst);
        if self.ticked.load(Ordering::SeqCst) {
            self.trip_limits();
        }
    }

    /// Makes the next check of either limit fail.
    pub fn trip_limits(&self) {
        trip(&self.heap_limit, &self.stack_limit);
    }

    /// Whether the heap is full or the limits are tripped.
    #[inline]
    pub fn needs_attention(&self) -> bool {
        self.heap_pointer.get() > self.heap_limit.load(Ordering::Relaxed)
    }
}

pub(crate) fn trip(heap_limit: &AtomicUsize, stack_limit: &AtomicUsize) {
    stack_limit.store(usize::MAX, Ordering::SeqCst);
    heap_limit.store(0, Ordering::SeqCst);
}
