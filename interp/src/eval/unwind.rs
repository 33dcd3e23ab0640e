//! Unwinds after a fault.
//!
//! A thunk under evaluation has given up its captured variables and cannot start again, so it takes its
//! part of the stack with it. After a limit on memory that part is dropped instead.

use super::Interpreter;
use super::records::Record;
use super::stack::{Stack, Task};
use super::value::{Tag, Value};
use lamjit_core::machine::{FaultKind, Strategy};
use std::ops::Range;

/// The frames in one step, after which the rest may be put off.
const STEP_FRAMES: usize = 1 << 12;

/// Where the unwinding has got to.
pub struct Unwinding {
    /// The frames and the values that stay.
    floor: usize,
    base: usize,
    /// The frames that are still to be looked at; no thunk lies under them. `None` until the frames of
    /// inner calls are gone.
    unseen: Option<Range<usize>>,
    /// If thunks are given up, the info that they are left with; see [`Tag::Emptied`].
    abandoned: Option<u32>,
}

impl Interpreter {
    /// Removes the frames from `floor` on and the values from `base` on. After a stop, most of a deep
    /// stack is left for [`catch_up`](lamjit_core::machine::Machine::catch_up).
    #[cold]
    pub(super) fn unwind(&mut self, floor: usize, base: usize, fault: &FaultKind) {
        let abandoned = fault.shortage();
        self.unwindings.push_back(Unwinding { floor, base, unseen: None, abandoned });
        let has_fuel = !matches!(fault, FaultKind::OutOfFuel);
        self.work_off(|this| has_fuel && this.controls.watch.check().is_ok());
    }

    pub(super) fn advance_unwinding(&mut self) {
        let Some(mut state) = self.unwindings.pop_front() else { return };
        let unseen = state.unseen.take().unwrap_or_else(|| self.begin_unwinding(&mut state));
        let step = if self.settings.collect_always { 3 } else { STEP_FRAMES };
        let middle = unseen.end.saturating_sub(step).max(unseen.start);
        if state.abandoned.is_none() {
            self.stack.forget_dead_variables(middle..unseen.end, &self.records);
        }
        (middle..unseen.end).rev().for_each(|index| self.unwind_thunk(index, &state));
        if middle > unseen.start {
            self.unwindings.push_front(Unwinding { unseen: Some(unseen.start..middle), ..state });
        } else {
            self.stack.frames.truncate(state.floor);
            self.stack.values.truncate(state.base);
        }
    }

    /// Gives the frames that thunks are to take with them, and sees whether the heap has room for those.
    fn begin_unwinding(&self, state: &mut Unwinding) -> Range<usize> {
        let Stack { frames, values } = &self.stack;
        let outermost = frames[state.floor..].iter().position(|frame| frame.task.is_for_thunk());
        let outermost = outermost.map_or(frames.len(), |index| state.floor + index);
        let cut_at = frames.get(outermost).map_or(values.len(), |frame| frame.base());
        let saved_bytes = size_of_val(&frames[outermost..]) + size_of_val(&values[cut_at..]);
        state.abandoned = state.abandoned.or((saved_bytes > self.settings.max_heap).then_some(0));
        outermost..frames.len()
    }

    /// If this frame evaluates a thunk, removes those above it.
    fn unwind_thunk(&mut self, index: usize, state: &Unwinding) {
        let frame = self.stack.frames[index];
        if !frame.task.is_for_thunk() {
            return;
        }
        let thunk = self.stack.values[frame.base()].address();
        let pause = |this: &mut Self| {
            let paused = Box::new(this.stack.split_off(index + 1, frame.base() + 1));
            this.records.insert(Record::Paused(paused)).as_u32()
        };
        if matches!(frame.task, Task::Finish) {
            self.set_busy(thunk, false);
            // A definition keeps its code, so that it can still start again after a later limit.
            if state.abandoned.is_none() && self.settings.strategy != Strategy::Name {
                let paused = pause(self);
                self.heap.fields_mut(thunk)[1] =
                    self.heap.allocate(Tag::Paused, paused, &[Value::BLANK]);
            }
        } else if let Some(info) = state.abandoned {
            self.heap.overwrite(thunk, Tag::Emptied, info, Value::BLANK);
        } else {
            let paused = pause(self);
            self.heap.overwrite(thunk, Tag::Paused, paused, Value::BLANK);
        }
        // When the frames beneath go on, they begin by forcing this thunk again.
        self.stack.frames.truncate(index + 1);
        self.stack.values.truncate(frame.base() + 1);
        self.stack.frame().task = Task::Force;
    }
}
