//! The machine's whole control state. The top frame says what to do next.
//!
//! A frame owns the values from its base up to the next frame's base. It ends by leaving its result,
//! in weak head normal form, in their place: on top of the values of the frame beneath.

use super::records::Records;
use super::value::{RecordId, Value};
use lamjit_core::Operator;
use lamjit_core::machine::FaultKind;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// An instruction of some code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub code: RecordId,
    pub position: u32,
}

/// What a frame does. Each comment lists the frame's values, with the top one last.
#[derive(Clone, Copy, Debug)]
pub enum Task {
    /// Slots, operands. Runs code from this instruction on.
    Run(Site),
    /// Arguments from the last to the first, function. The host's applications have no site.
    Apply(Option<Site>),
    /// `n`, `f`, `x`. Gives `#n f x`.
    Iterate(Site),
    /// A value that may be a thunk.
    Force,
    /// Thunk, result. Records the result in the thunk.
    Update,
    /// Thunk, result. As `Update`, for a thunk that is still whole and so can start again: a
    /// definition or, by name, the mark of some recursive bindings.
    Finish,
    /// Pairs that are yet to be compared, each with its left side on top. Gives a boolean.
    Compare { site: Site, operator: Operator },
    /// Nothing. Swaps the top two values of the frame beneath.
    Swap,
}

impl Task {
    /// Whether its frame holds a thunk under evaluation.
    pub fn is_for_thunk(self) -> bool {
        matches!(self, Self::Update | Self::Finish)
    }

    /// Where the task's faults are reported.
    pub fn site(self) -> Option<Site> {
        match self {
            Self::Run(site) | Self::Iterate(site) | Self::Compare { site, .. } => Some(site),
            Self::Apply(site) => site,
            Self::Force | Self::Update | Self::Finish | Self::Swap => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub task: Task,
    base: u32,
}

impl Frame {
    #[inline]
    pub fn base(self) -> usize {
        self.base as usize
    }
}

#[derive(Default)]
pub struct Stack {
    pub frames: Vec<Frame>,
    pub values: Vec<Value>,
}

impl Stack {
    /// A size at which every base still fits in its 32 bits, with room for the step that passes it.
    pub const MAX_BYTES: usize = (1_usize << 30).saturating_mul(16);

    #[inline]
    pub fn push(&mut self, value: Value) {
        self.values.push(value);
    }

    #[inline]
    pub fn pop(&mut self) -> Value {
        self.values.pop().expect("an operand")
    }

    /// The top `N` values, the topmost last.
    #[inline]
    pub fn top<const N: usize>(&mut self) -> &mut [Value; N] {
        self.values.last_chunk_mut().expect("enough operands")
    }

    /// The top `count` values, the topmost last.
    #[inline]
    pub fn top_slice(&mut self, count: usize) -> &mut [Value] {
        let start = self.values.len() - count;
        &mut self.values[start..]
    }

    /// Replaces the top `count` values by one.
    #[inline]
    pub fn replace(&mut self, count: usize, value: Value) {
        self.values.truncate(self.values.len() - count);
        self.push(value);
    }

    /// Starts a frame that owns the top `count` values.
    #[inline]
    pub fn begin(&mut self, task: Task, count: usize) {
        self.frames.push(Frame { task, base: (self.values.len() - count) as u32 });
    }

    #[inline]
    pub fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a frame")
    }

    /// Turns the top frame into another that owns only the top `count` values: a tail call.
    #[inline]
    pub fn continue_as(&mut self, task: Task, count: usize) {
        let base = self.frame().base();
        let start = self.values.len() - count;
        self.values.copy_within(start.., base);
        self.values.truncate(base + count);
        self.frame().task = task;
    }

    /// Ends the top frame.
    #[inline]
    pub fn finish(&mut self, result: Value) {
        let frame = self.frames.pop().expect("a frame");
        self.values.truncate(frame.base());
        self.push(result);
    }

    /// Moves the frames from `first_frame` on, and the values from `base` on, to a stack of their own.
    pub fn split_off(&mut self, first_frame: usize, base: usize) -> Self {
        let mut frames = self.frames.split_off(first_frame);
        frames.iter_mut().for_each(|frame| frame.base -= base as u32);
        Self { frames, values: self.values.split_off(base) }
    }

    /// Puts back what [`split_off`](Self::split_off) took, at whatever height.
    pub fn append(&mut self, other: &Self) {
        let offset = self.values.len() as u32;
        let moved = |frame: &Frame| Frame { base: frame.base + offset, ..*frame };
        self.frames.extend(other.frames.iter().map(moved));
        self.values.extend_from_slice(&other.values);
    }

    /// Blanks the variables that these frames will not use again.
    pub fn forget_dead_variables(&mut self, frames: Range<usize>, records: &Records) {
        let mut dead_slots = FxHashMap::default();
        for frame in &self.frames[frames] {
            let Task::Run(site) = frame.task else { continue };
            let analyse = || records.code(site.code).dead_slots(site.position as usize);
            for slot in dead_slots.entry(site).or_insert_with(analyse) {
                self.values[frame.base() + *slot] = Value::BLANK;
            }
        }
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.frames[..]) + size_of_val(&self.values[..])
    }

    /// Grows ahead of need, which makes a lack of memory a fault. In the middle of a step it would be an abort.
    pub fn reserve(&mut self) -> Result<(), FaultKind> {
        self.frames.try_reserve(self.frames.len() / 8).or(Err(FaultKind::OutOfMemory))?;
        self.values.try_reserve(self.values.len() / 8).or(Err(FaultKind::OutOfMemory))
    }

    /// Gives back the memory of a deep recursion that has ended.
    pub fn shrink(&mut self) {
        const KEPT: usize = 1 << 16;
        self.frames.shrink_to(KEPT);
        self.values.shrink_to(KEPT);
    }
}
