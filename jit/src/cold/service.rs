//! What the machine does when code stops at a limit: collect, and see whether it may go on.

use super::{ColdStack, Snapshot, out_of_memory};
use crate::Jit;
use crate::store::Store;
use lamjit_frontend::machine::{Fault, FaultKind};
use lamjit_runtime::{Age, FrameMaps, Handles, Roots, Tracer, Value};
use std::rc::Rc;

/// The calls that the cold tier makes between looks at the watch and the stack.
const CHECK_INTERVAL: i32 = 2048;
/// Machine code checks the stack before its own frame is complete, so a stop this near the limit is at it.
const STACK_MARGIN: isize = 4096;

struct AllRoots<'a> {
    store: &'a Store,
    handles: &'a mut Handles,
    cold: &'a mut ColdStack,
    frame_maps: &'a mut FrameMaps<Rc<Snapshot>>,
    value: &'a mut Value,
}

impl Roots for AllRoots<'_> {
    fn trace(&mut self, tracer: &mut Tracer) {
        match tracer.age() {
            // Between major collections, the write barrier covers these.
            Age::Settled if tracer.is_major() => {
                self.store.for_each_definition(|thunk, _| tracer.trace_constant(thunk))
            }
            Age::Settled => {}
            Age::Fresh => tracer.trace(self.value),
        }
        self.cold.trace(tracer);
        // SAFETY: the context has the frame of the machine code that called Rust last, or 0.
        unsafe { self.frame_maps.trace(self.store.arena.context().frame.get(), tracer) };
        self.handles.trace(tracer);
    }
}

impl Jit {
    /// Collects if that is due, and checks every limit. `value` is on its way to the frames, and is the
    /// only value outside them and the handles that survives.
    #[inline(never)]
    pub(super) fn attend(&mut self, mut value: Value) -> Result<Value, Fault> {
        self.countdown = CHECK_INTERVAL;
        self.tiers.answer_tick(self.store.arena.context());
        let collected = self.start_collection_if_due(&mut value);
        self.unfinished = value;
        let collected = collected.and_then(|()| self.go_on_collecting());
        self.reset_limits();
        collected?;
        self.check_for_stop()?;
        if self.is_near_stack_limit() || !self.cold.reserve(CHECK_INTERVAL as usize) {
            return Err(FaultKind::StackLimit.into());
        }
        Ok(value)
    }

    fn check_for_stop(&self) -> Result<(), Fault> {
        self.controls.watch.check()?;
        if self.store.arena.context().fuel.get() < 0 {
            Err(FaultKind::OutOfFuel.into())
        } else {
            Ok(())
        }
    }

    /// A stop need not wait for a long collection, unless a host function could see the heap meanwhile.
    fn go_on_collecting(&mut self) -> Result<(), Fault> {
        while self.heap.is_collecting() {
            if self.depth == 1 {
                self.check_for_stop()?;
            }
            self.heap.advance(&self.store.arena).map_err(out_of_memory)?;
        }
        self.settings.gauge.set(self.heap.old_bytes());
        Ok(())
    }

    /// Finishes the collection that a stop put off, if there is one. What it finds alive may have died
    /// since, so it is for the next collection to say whether that is too much.
    #[inline]
    pub(crate) fn finish_collection(&mut self) {
        while self.heap.is_collecting() {
            _ = self.heap.advance(&self.store.arena);
            self.reset_limits();
        }
    }

    pub(super) fn is_near_stack_limit(&self) -> bool {
        self.stack.room() - (self.cold.bytes() as isize) < STACK_MARGIN
    }

    /// For a host that builds values between calls.
    pub(crate) fn collect_if_due(&mut self, value: &mut Value) -> Result<(), Fault> {
        self.finish_collection();
        let mut collected = self.start_collection_if_due(value);
        while self.heap.is_collecting() {
            collected = self.heap.advance(&self.store.arena).map_err(out_of_memory);
        }
        self.reset_limits();
        collected
    }

    fn start_collection_if_due(&mut self, value: &mut Value) -> Result<(), Fault> {
        if self.store.arena.context().heap_pointer.get() <= self.heap.limit() {
            return Ok(());
        }
        let stack_bytes = if self.depth > 0 { self.stack.used() + self.cold.bytes() } else { 0 };
        let code_bytes = self.tiers.code.used();
        self.tiers.sampler.forget_objects();
        let mut roots = AllRoots {
            store: &self.store,
            handles: &mut self.handles,
            cold: &mut self.cold,
            frame_maps: &mut self.tiers.frame_maps,
            value,
        };
        // SAFETY: these are all the roots. The callers hold no other value across this call.
        unsafe { self.heap.collect(&self.store.arena, &mut roots, stack_bytes, code_bytes) }
            .map_err(out_of_memory)
    }

    pub(crate) fn reset_limits(&self) {
        self.store
            .arena
            .context()
            .set_limits(self.heap.limit(), self.stack.limit() + self.cold.bytes());
    }

    /// Copies to the context what the host may have changed.
    #[inline]
    pub(crate) fn read_controls(&self) {
        let context = self.store.arena.context();
        let fuel = if self.settings.metered { self.controls.fuel } else { u64::MAX };
        context.fuel.set(i64::try_from(fuel).unwrap_or(i64::MAX));
        context.forbid_effects.set(self.controls.forbid_effects.into());
    }

    #[inline]
    pub(crate) fn publish_fuel(&mut self) {
        if self.settings.metered {
            let beyond_context = self.controls.fuel.saturating_sub(i64::MAX as u64);
            self.controls.fuel =
                beyond_context + self.store.arena.context().fuel.get().max(0) as u64;
        }
    }
}
