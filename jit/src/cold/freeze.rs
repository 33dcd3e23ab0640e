//! Unwinds after a fault.
//!
//! A thunk under evaluation has dropped what it captured, so it cannot start again. Instead the frames
//! above its `Update` become a chain of thunks that resumes the work (Reid, "Putting the Spine back in
//! the Spineless Tagless G-Machine"). Where memory was the fault, the thunk repeats the fault.

use super::{Snapshot, Waiting, out_of_memory};
use crate::Jit;
use lamjit_frontend::machine::{Fault, FaultKind};
use lamjit_runtime::{Header, NativeFrames, Value};

/// Where the unwinding has got to.
struct Unwinding {
    /// What the newest frame waits for.
    awaited: Value,
    /// Why there is no room to keep frames, as the field of a failed thunk.
    failure: Option<Value>,
    /// The `Update` frames that are left, if frames are being kept.
    updates: usize,
}

impl Jit {
    /// Removes all cold frames down to the host's, and that one. The frames of machine code below
    /// `native_end` belong to the same computation, and are dropped by the caller.
    #[cold]
    pub(super) fn unwind(&mut self, fault: &Fault, native_end: usize) {
        let failure = match fault.0.kind {
            FaultKind::HeapLimit => Some(Value::ZERO),
            FaultKind::StackLimit => Some(Value::small(1)),
            _ => None,
        };
        let frame = self.store.arena.context().frame.get();
        let natives = || {
            // SAFETY: the context has the frame of the machine code that called Rust last, or 0.
            unsafe { NativeFrames::under(frame) }.take_while(|frame| frame.address() < native_end)
        };
        let mut updates = self.cold.updates_above_host();
        if self.tiers.has_thunk_frames {
            let maps = &self.tiers.frame_maps;
            updates += natives()
                .filter_map(|frame| maps.read(&frame).map(|(_, snapshot)| snapshot.updates()))
                .sum::<usize>();
        }
        let mut state = Unwinding { awaited: self.unfinished, failure, updates };

        // Each call of the cold tier has one frame of machine code, which has no map.
        if native_end > 0 {
            self.unwind_to_boundary(&mut state);
        }
        for frame in natives() {
            if state.updates == 0 {
                break;
            }
            let mapped = self.tiers.frame_maps.read(&frame).map(|(values, snapshot)| {
                ([state.awaited].into_iter().chain(values).collect::<Vec<_>>(), snapshot.clone())
            });
            if let Some((inputs, snapshot)) = mapped {
                if state.failure.is_some() {
                    self.fail_native_frame(&snapshot, &inputs, &mut state);
                    continue;
                }
                self.cold.push_with(Waiting::Native, &[], &[]);
                if self.restore(&snapshot, inputs.iter().copied()).is_err() {
                    state.failure = Some(Value::ZERO);
                    self.fail_native_frame(&snapshot, &inputs, &mut state);
                }
            } else if !self.tiers.is_cold_call(&frame) {
                continue;
            }
            self.unwind_to_boundary(&mut state);
        }
        while self.unwind_to_boundary(&mut state) != Waiting::Host {}

        if state.failure.is_some() && updates > 0 {
            self.restart_failed_definitions();
        }
    }

    fn restart_failed_definitions(&self) {
        self.store.for_each_definition(|thunk, header| {
            let target = |alias: &Value| {
                (alias.header() == Header::ALIAS).then(|| self.store.arena.fields(*alias)[0])
            };
            let end = std::iter::successors(Some(thunk), |alias| target(alias)).last();
            if header != Header::EVALUATED
                && end.map(Value::header) == Some(self.store.built_ins().failed.header)
            {
                // SAFETY: this is the header that the thunk was made with, and it needs no captures.
                unsafe { thunk.set_header(header) };
            }
        });
    }

    fn unwind_to_boundary(&mut self, state: &mut Unwinding) -> Waiting {
        loop {
            let frame = self.cold.newest();
            match frame.waiting {
                Waiting::Native | Waiting::Host => {
                    self.cold.discard();
                    return frame.waiting;
                }
                Waiting::Update => self.release_thunk(self.cold.values[frame.base], state),
                _ if state.updates == 0 || state.failure.is_some() => {}
                _ => match self.freeze(frame.waiting, frame.base, state.awaited) {
                    Ok(thunk) => state.awaited = thunk,
                    Err(_) => state.failure = Some(Value::ZERO),
                },
            }
            self.cold.discard();
        }
    }

    fn freeze(&mut self, waiting: Waiting, base: usize, awaited: Value) -> Result<Value, Fault> {
        let values = &self.cold.values[base..self.cold.top];
        let mut fields = vec![Value::ZERO; 1 + values.len()];
        fields[0] = awaited;
        waiting.for_each_live(values.len(), |slot| fields[1 + slot] = values[slot]);
        let layout = self.store.frozen_layout(waiting, values.len()).map_err(out_of_memory)?;
        self.build(layout, fields.into_iter())
    }

    /// Fails the one thunk on the heap that a frame of machine code can be evaluating.
    fn fail_native_frame(&mut self, snapshot: &Snapshot, inputs: &[Value], state: &mut Unwinding) {
        if let Some(input) = snapshot.updated_input() {
            self.release_thunk(inputs[input], state);
        }
    }

    fn release_thunk(&mut self, thunk: Value, state: &mut Unwinding) {
        let built_ins = self.store.built_ins();
        let (header, field) = match state.failure {
            Some(failure) => (built_ins.failed.header, failure),
            None => (built_ins.pending.header, state.awaited),
        };
        self.heap.overwrite_thunk(&self.store.arena, thunk, header, field);
        state.awaited = thunk;
        state.updates = state.updates.saturating_sub(1);
    }
}
