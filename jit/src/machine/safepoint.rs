//! Safepoints, where the machine collects and checks its limits, and the work that a stop puts off.

use super::Jit;
use crate::deopt::{Unwinding, backtrace};
use crate::link::Result;
use lamjit_core::machine::{Controls, Fault, FaultKind, Machine};
use lamjit_core::tuning::heap::UNWINDING_STEP;
use lamjit_core::tuning::tiering::{MAX_TICK, POLLS_PER_CALL, SAFEPOINT_CALLS};
use lamjit_core::watch::Stop;
use lamjit_runtime::{Fallible, NativeFrames};

impl Jit {
    /// Collects if that is due, and checks every limit.
    #[inline(never)]
    pub(super) fn safepoint(&mut self) -> Result<()> {
        let left = self
            .runtime
            .mutate(|mutator| std::mem::replace(&mut mutator.stack.countdown, SAFEPOINT_CALLS));
        let polls = i64::from(SAFEPOINT_CALLS - left) * POLLS_PER_CALL;
        self.state.tiers.timer.charge(self.runtime.context(), polls);
        if self.state.tiers.answer_tick(&self.runtime) {
            self.tidy_if_idle();
            if self.state.controls.reserve.is_some() {
                Machine::expect_deadline(self);
            }
        }
        self.sample();
        self.count_metered_safepoint();
        self.collect_if_due(Self::check_for_stop)?;
        let old_bytes = self.runtime.statistics().old;
        self.state.tiers.note_heap(old_bytes);
        self.state.settings.gauge.set(old_bytes);
        self.state.controls.watch.check_heap(old_bytes)?;
        self.check_for_stop()?;
        self.check_code()?;
        if let Some(before_rival) = self.before_rival.take() {
            // SAFETY: the call that has borrowed it is under way, for that takes it back as it ends.
            unsafe { before_rival.as_ref()(&mut self.state.controls) };
        }
        let Controls { rival, watch, .. } = &mut self.state.controls;
        if rival.as_mut().is_some_and(|rival| rival.has_won(watch)) {
            return Err(Stop::Interrupted.into());
        }
        Ok(self.runtime.make_room_for(SAFEPOINT_CALLS as usize)?)
    }

    /// A program that allocates little may walk the same young objects again and again. A collection packs
    /// them, and takes the evaluated thunks out from between them.
    fn tidy_if_idle(&mut self) {
        let collections = self.runtime.statistics().collections;
        let is_idle = std::mem::replace(&mut self.collections_at_tick, collections) == collections;
        if is_idle && self.state.tiers.sampler.period == MAX_TICK && self.state.store.is_lazy {
            self.mutate(|session| session.mutator.heap.request_collection());
        }
    }

    fn check_for_stop(&self) -> Result<()> {
        self.state.controls.watch.check()?;
        if self.runtime.context().fuel.get() < 0 {
            Err(FaultKind::OutOfFuel.into())
        } else {
            Ok(())
        }
    }

    /// Where `check` fails, between two steps, the rest is put off.
    pub(super) fn collect_if_due(&mut self, check: impl Fn(&Self) -> Result<()>) -> Result<()> {
        let compilers_bytes = self.state.pipeline.bytes(&self.state.store);
        let mut collect = || {
            self.runtime.begin_collection_if_due(compilers_bytes)?;
            while self.runtime.is_collecting() {
                self.advance_collection()?;
                self.runtime.is_collecting().then(|| check(self)).transpose()?;
            }
            Ok(())
        };
        let result = collect();
        self.runtime.reset_limits();
        result
    }

    fn advance_collection(&mut self) -> Fallible<()> {
        self.state.tiers.sampler.forget_addresses();
        self.runtime.advance_collection(|frame| self.state.store.live_slots(frame))
    }

    /// Removes all the interpreter's frames down to the host's, and those of machine code that the caller
    /// is about to escape past, if `escapes`. After a stop, most of a deep stack is put off. Gives the
    /// fault back with its call stack.
    #[cold]
    pub(super) fn unwind(&mut self, mut fault: Fault, escapes: bool) -> Fault {
        // SAFETY: the frames are preserved below if they are needed after the escape, and `take_up` puts
        // them back before it goes on.
        let (frames, extent) = unsafe { NativeFrames::of(self.runtime.context()) };
        let (pipeline, was_behind) = (&self.state.pipeline, self.is_behind());
        let stub = pipeline.code.stubs.as_ref().map_or(0..0, |stubs| stubs.baseline.clone());
        let natives = (frames, if escapes { extent } else { 0..0 });
        let may_update = pipeline.code.has_thunk_frames;
        if fault.0.kind.is_traced() && !was_behind {
            let (store, trace) =
                (&self.state.store, (&mut fault.0.calls, &self.state.controls.watch));
            self.runtime
                .mutate(|mutator| backtrace(mutator, store, natives.clone(), stub.clone(), trace));
        }
        self.unwindings.push_back(Unwinding::new(&fault.0.kind, natives, stub, may_update));
        // The frames of an inner call may lie where this code is running.
        if !was_behind {
            let is_stop = matches!(fault.0.kind, FaultKind::Stopped(_));
            self.work_off(|jit| !is_stop && jit.check_for_stop().is_ok());
        }
        self.preserve(self.unwindings.len().saturating_sub(1));
        fault
    }

    /// Keeps the frames of machine code that the unwindings from this index on have still to visit.
    fn preserve(&mut self, first: usize) {
        for unwinding in
            self.unwindings.iter().skip(first).filter(|unwinding| !unwinding.extent.is_empty())
        {
            // SAFETY: those are frames of machine code, down to where Rust called it.
            unsafe { self.runtime.native_stack.preserve(unwinding.extent.clone()) };
        }
    }

    /// Whether a stop has put off a collection, or the unwindings that follow it. Until that is done, the
    /// runtime refuses to lend its heap, or to run anything over the frames.
    #[inline]
    pub(super) fn is_behind(&self) -> bool {
        self.runtime.is_collecting() || !self.unwindings.is_empty()
    }

    /// Does what was put off, for as long as `may_go_on` says so after each step.
    fn work_off(&mut self, may_go_on: impl Fn(&Self) -> bool) {
        let frames = if self.state.settings.collect_always { 3 } else { UNWINDING_STEP };
        loop {
            if self.runtime.is_collecting() {
                // What it finds alive may have died since, so the next collection says if that is too much.
                _ = self.advance_collection();
            } else {
                let advance = |next: &mut Unwinding| {
                    self.runtime
                        .mutate(|mutator| next.advance(mutator, &mut self.state.store, frames))
                };
                self.unwindings.pop_front_if(advance);
            }
            if !self.is_behind() || !may_go_on(self) {
                return self.runtime.reset_limits();
            }
        }
    }

    /// Does what was put off, unless the watch stops that too.
    #[inline]
    pub(super) fn catch_up(&mut self) -> Result<(), Stop> {
        while self.is_behind() {
            self.state.controls.watch.check()?;
            self.take_up(|jit| jit.state.controls.watch.check().is_ok());
        }
        Ok(())
    }

    #[cold]
    pub(super) fn take_up(&mut self, may_go_on: impl Fn(&Self) -> bool) {
        self.runtime.native_stack.repair();
        self.work_off(may_go_on);
        self.preserve(0);
    }
}
