//! Unwinds after a fault.
//!
//! A thunk under evaluation has dropped what it captured, so it cannot start again. Instead the frames
//! above its `Update` become a chain of thunks that resumes the work (Reid, "Putting the Spine back in
//! the Spineless Tagless G-Machine"). Where memory was the fault, the thunk repeats the fault.

use super::restore;
use crate::link::{Frame, Linker, Mutator, Paused, Result, Store};
use lamjit_core::abi::ShapeId;
use lamjit_core::machine::FaultKind;
use lamjit_core::watch::Watch;
use lamjit_runtime::{NativeFrame, NativeFrames, Value};
use smallvec::SmallVec;
use std::mem;
use std::ops::Range;

/// Removes, a step at a time, all frames of one call from the host.
#[derive(Default)]
pub struct Unwinding {
    /// The frames of machine code that are left, and those in which `updates` are still to be counted.
    natives: NativeFrames,
    uncounted: Option<NativeFrames>,
    /// The addresses of all those frames.
    pub extent: Range<usize>,
    /// The code of the stub through which machine code calls the interpreter.
    stub: Range<usize>,
    /// The newest frame that is left is one of machine code.
    is_in_native: bool,
    /// Why there is no room to keep frames, as the field of a failed thunk.
    failure: Option<u32>,
    /// The interpreter's frames have been counted, which must wait until those of inner calls are gone.
    has_begun: bool,
    /// The `Update` frames that are left. Under the last of them, no frame need be kept.
    updates: usize,
    has_failed_thunks: bool,
    no_watch: Watch,
}

impl Unwinding {
    /// `may_update` says whether some frame of machine code may be evaluating a thunk.
    pub fn new(
        fault: &FaultKind,
        (natives, extent): (NativeFrames, Range<usize>),
        stub: Range<usize>,
        may_update: bool,
    ) -> Self {
        let failure = fault.shortage();
        let uncounted = may_update.then(|| natives.clone());
        Self { uncounted, natives, extent, stub, failure, ..Self::default() }
    }

    /// Deals with so many frames, and says whether the host's was among them.
    pub fn advance(&mut self, mutator: &mut Mutator, store: &mut Store, frames: usize) -> bool {
        if !mem::replace(&mut self.has_begun, true) {
            let frames = mutator.stack.frames().take_while(|&frame| frame != Frame::Host);
            self.updates = frames.filter(|&frame| frame == Frame::Update).count();
        }
        // A frame that is to call its host function again waits for nothing.
        let mut step = Step { state: self, mutator, store, awaited: Value::ZERO };
        let is_done = (0..frames).any(|_| step.unwind_frame());
        if !is_done {
            step.mutator.stack.push(Frame::Paused(Paused::Give), &[step.awaited]);
        } else if step.state.has_failed_thunks {
            step.restart_failed_definitions();
        }
        is_done
    }
}

struct Step<'a, 'h> {
    state: &'a mut Unwinding,
    mutator: &'a mut Mutator<'h>,
    store: &'a mut Store,
    /// What the newest frame waits for.
    awaited: Value<'h>,
}

impl<'h> Step<'_, 'h> {
    /// Says whether the frame was the last.
    fn unwind_frame(&mut self) -> bool {
        let (state, Mutator { stack, frame_maps, .. }) = (&mut *self.state, &mut *self.mutator);
        let is_ours = |frame: &NativeFrame| frame.address() < state.extent.end;
        if let (Frame::Paused(_), &[value]) = stack.newest() {
            self.awaited = value;
            stack.reopen();
        } else if let Some(uncounted) = &mut state.uncounted {
            let frame = uncounted.next().filter(is_ours);
            match frame.map(|frame| frame_maps.read(&frame).map(|map| map.1)) {
                Some(snapshot) => {
                    state.updates += snapshot.map_or(0, |snapshot| snapshot.updates())
                }
                None => state.uncounted = None,
            }
        } else if state.is_in_native {
            let frame = state.natives.next().filter(|frame| is_ours(frame) && state.updates > 0);
            self.state.is_in_native = frame.is_some_and(|frame| !self.deoptimise(&frame));
        } else {
            match stack.reopen() {
                Frame::Host => return true,
                Frame::Native { .. } => state.is_in_native = true,
                Frame::Update => {
                    let thunk = stack.open()[0];
                    self.release_thunk(thunk);
                }
                _ if state.updates == 0 || state.failure.is_some() => {}
                frame => self.state.failure = self.freeze(frame).is_err().then_some(0),
            }
        }
        false
    }

    /// Says whether the interpreter's stack now ends in the frames that this one stands for.
    fn deoptimise(&mut self, frame: &NativeFrame) -> bool {
        let Some((values, snapshot)) = self.mutator.frame_maps.read(frame) else {
            // Each call of the interpreter has one frame of machine code, which has no map.
            return self.state.stub.contains(&frame.return_address());
        };
        let inputs: SmallVec<[_; 16]> = [self.awaited].into_iter().chain(values).collect();
        let snapshot = snapshot.clone();
        if self.state.failure.is_none() {
            self.mutator.stack.push(Frame::Native { takes_thunks: true }, &[]);
            if restore(self.mutator, self.store, &snapshot, &inputs).is_ok() {
                return true;
            }
            self.mutator.stack.reopen();
            self.state.failure = Some(0);
        }
        // That is the one thunk on the heap that a frame of machine code can be evaluating.
        snapshot.updated_input().into_iter().for_each(|input| self.release_thunk(inputs[input]));
        false
    }

    fn release_thunk(&mut self, thunk: Value<'h>) {
        let (shape, field) = match self.state.failure {
            Some(failure) => (self.store.built_ins().failed, Value::small(failure)),
            None => (self.store.built_ins().pending, self.awaited),
        };
        self.mutator.heap.overwrite_thunk(thunk, shape, field);
        self.awaited = thunk;
        self.state.has_failed_thunks |= self.state.failure.is_some();
        self.state.updates = self.state.updates.saturating_sub(1);
    }

    /// Makes a thunk of a frame whose values are open.
    fn freeze(&mut self, frame: Frame) -> Result<()> {
        let (Mutator { heap, stack, .. }, live) =
            (&mut *self.mutator, self.store.live_slots(frame));
        let is_live = |slot| live.as_ref().is_none_or(|live| live.binary_search(&slot).is_ok());
        let mut linker = Linker { store: self.store, heap, watch: &self.state.no_watch };
        let layout = linker.frozen_layout(frame, stack.open().len())?;
        let values = (0..)
            .zip(stack.open())
            .map(|(slot, value)| if is_live(slot) { *value } else { Value::ZERO });
        self.awaited = heap.allocate(layout, [self.awaited].into_iter().chain(values))?;
        Ok(())
    }

    /// A definition captures nothing, so it can start again.
    fn restart_failed_definitions(&mut self) {
        let (store, heap) = (&*self.store, &mut self.mutator.heap);
        for (thunk, layout) in store.definitions().filter(|&(_, id)| id != ShapeId::EVALUATED) {
            let thunk = heap.arena.constant(thunk);
            if heap.arena.describe(thunk.last_alias_target()).shape == store.built_ins().failed {
                heap.overwrite_thunk(thunk, layout, Value::ZERO);
            }
        }
    }
}
