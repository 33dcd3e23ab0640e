//! Drops what the host has handed over without letting a panic out.
//!
//! The engine drops such things in the middle of a collection, where unwinding would leave it broken.

use scopeguard::ScopeGuard;
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Something of the host's whose destructor cannot unwind.
pub(crate) type Contained<T> = ScopeGuard<T, fn(T)>;

pub(crate) fn contain<T>(value: T) -> Contained<T> {
    scopeguard::guard(value, discard)
}

/// Drops a value. The panic hook is all that hears of a panic.
pub(crate) fn discard<T>(value: T) {
    if let Err(payload) = catch_unwind(AssertUnwindSafe(|| drop(value))) {
        // The payload's destructor may panic too, and so on without end.
        _ = catch_unwind(AssertUnwindSafe(|| drop(payload))).map_err(mem::forget);
    }
}
