//! Decides when to look for the modules and host functions that nothing uses any more.

use crate::Jit;
use lamjit_runtime::{Header, Value};

/// The allocation that pays for one search for dead definitions: in all, and for each live object.
const MARK_BYTES: usize = 4 << 20;
const MARK_BYTES_PER_OBJECT: usize = 1024;

/// The live objects, and the bytes of machine code, that put a sweep off by one more package.
const OBJECTS_PER_PACKAGE: usize = 64;
const CODE_BYTES_PER_PACKAGE: usize = 8;

impl Jit {
    /// Frees what belonged to retired modules and lost host functions, once there may be enough of it:
    /// the values of their definitions after much allocation, and all else after many new packages.
    pub(crate) fn sweep_if_due(&mut self) {
        let allocated = self.heap.statistics(&self.store.arena).allocated;
        let wants_sweep = self.store.wants_sweep();
        if self.depth > 0 || self.is_behind() || !wants_sweep && allocated < self.mark_at {
            return;
        }
        let alive = self.store.mark(self.handles.values());
        let interval =
            (alive.len() * MARK_BYTES_PER_OBJECT).max(MARK_BYTES).min(self.settings.max_heap / 8);
        self.mark_at = allocated + interval as u64;
        for thunk in self.store.dead_definitions() {
            self.heap.overwrite_thunk(&self.store.arena, thunk, Header::EVALUATED, Value::ZERO);
        }
        // A sweep drops all machine code, so it must wait until the garbage is worth that.
        let worth =
            alive.len() / OBJECTS_PER_PACKAGE + self.tiers.code.used() / CODE_BYTES_PER_PACKAGE;
        if wants_sweep && self.store.plan_sweep(worth) {
            // SAFETY: nothing is running, the handles are the only roots, and all code is dropped first.
            // A major collection does not go by remembered writes.
            unsafe {
                self.tiers.forget_all();
                self.store.sweep(&alive);
            }
            self.heap.demand_major();
        }
    }
}
