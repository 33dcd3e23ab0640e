//! The cold tier's stack: frames that wait for a value, and the values that they hold.
//!
//! Any state of a computation can be put as "give this value to these frames". That is the form in which
//! machine code hands over to the cold tier, and in which a fault leaves things.

use crate::pinned::Ref;
use crate::store::{Code, Linked};
use lamjit_ir::closure::{Pc, Slot};
use lamjit_runtime::{Tracer, Value};
use std::ops::Range;

/// The newest frames are likely to be gone by the next collection.
const FRESH_FRAMES: usize = 8;

/// What a frame will do with the value that it gets, which is evaluated first.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Waiting {
    /// Put it in slot `to` and go on at `pc`. Holds the body's slots.
    Body { linked: Ref<Linked>, pc: Pc, to: Slot },
    /// Apply it, as the result of this function. Holds a site, and then the arguments.
    Apply(Ref<Code>),
    /// Make it the result of the thunk that the frame holds.
    Update,
    /// Go on comparing data. Holds a site, and then what the step says.
    Compare(Comparing),
    /// Return it, evaluated or not, to the machine code that called the cold tier.
    Native,
    /// Return it to the host.
    Host,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Comparing {
    /// It is the left of a pair; holds the right.
    Left,
    /// It is the right of a pair; holds the left.
    Right,
    /// It says whether all was equal so far; holds the next pair.
    Rest,
    /// It is to be negated.
    Negate,
}

impl Waiting {
    /// A body that goes on at `pc`, whatever it gets.
    pub fn at(linked: Ref<Linked>, pc: Pc) -> Self {
        Self::Body { linked, pc, to: linked.spare_slot() }
    }

    /// Visits the indices of those of a frame's `count` values that it can still use.
    pub fn for_each_live(self, count: usize, visit: impl FnMut(usize)) {
        match self {
            Self::Body { linked, pc, to } => linked.for_each_live(pc, to, visit),
            _ => (0..count).for_each(visit),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Frame {
    pub waiting: Waiting,
    /// Where its values start. They end where the next frame's start.
    pub base: usize,
}

#[derive(Default)]
pub struct ColdStack {
    frames: Vec<Frame>,
    /// Only the part below `top` is in use, and only the live slots in it hold good values.
    pub values: Vec<Value>,
    pub top: usize,
    /// The frames at the bottom that hold nothing young.
    settled: usize,
    /// The calls until the cold tier next checks the limits. A stack that grows fast brings that forward.
    pub countdown: i32,
}

impl ColdStack {
    /// Adds room for `count` values, and gives where it starts.
    #[inline]
    pub fn grow(&mut self, count: usize) -> usize {
        let base = self.top;
        self.top += count;
        if self.top > self.values.len() {
            self.values.resize(self.top + self.top / 4 + 64, Value::ZERO);
            self.countdown = 0;
        }
        base
    }

    /// Adds a frame whose values are those from `base` up.
    #[inline]
    pub fn push(&mut self, waiting: Waiting, base: usize) {
        self.frames.push(Frame { waiting, base });
    }

    /// Adds a frame with these values.
    #[inline]
    pub fn push_with(&mut self, waiting: Waiting, first: &[Value], rest: &[Value]) {
        let base = self.grow(first.len() + rest.len());
        for (place, &value) in self.values[base..].iter_mut().zip(first.iter().chain(rest)) {
            *place = value;
        }
        self.push(waiting, base);
    }

    #[inline]
    pub fn newest(&self) -> Frame {
        self.frames[self.frames.len() - 1]
    }

    /// Removes the newest frame, but not its values.
    #[inline]
    pub fn pop(&mut self) {
        self.frames.pop();
        self.settled = self.settled.min(self.frames.len());
    }

    /// Removes the newest frame with its values.
    #[inline]
    pub fn discard(&mut self) {
        self.top = self.newest().base;
        self.pop();
    }

    /// The thunks that the newest call from the host is evaluating here.
    pub fn updates_above_host(&self) -> usize {
        let frames = self.frames.iter().rev().take_while(|frame| frame.waiting != Waiting::Host);
        frames.filter(|frame| frame.waiting == Waiting::Update).count()
    }

    /// Makes room for the frames of this many more calls, unless the system has none.
    pub fn reserve(&mut self, calls: usize) -> bool {
        let is_deep = self.frames.len() > calls;
        !is_deep
            || self.frames.try_reserve(4 * calls).is_ok()
                && self.values.try_reserve(self.top / 2).is_ok()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.frames[..]) + self.top * size_of::<Value>()
    }

    /// Gives back the memory of a deep computation that is over.
    #[inline]
    pub fn trim(&mut self) {
        if self.frames.is_empty() && self.values.len() > 1 << 16 {
            *self = Self::default();
        }
    }

    /// Readies the frames for a collection.
    pub fn begin(&mut self, tracer: &Tracer) {
        if tracer.is_major() {
            self.settled = 0;
        }
    }

    /// As [`Roots::trace_settled`](lamjit_runtime::Roots::trace_settled).
    pub fn trace_settled(&mut self, tracer: &mut Tracer) -> bool {
        let first_fresh = self.frames.len().saturating_sub(FRESH_FRAMES).max(self.settled);
        let part = self.settled..first_fresh.min(self.settled + tracer.step());
        self.settled = part.end;
        self.trace(part, tracer);
        self.settled == first_fresh
    }

    /// As [`Roots::trace_fresh`](lamjit_runtime::Roots::trace_fresh).
    pub fn trace_fresh(&mut self, tracer: &mut Tracer) {
        self.trace(self.settled..self.frames.len(), tracer);
    }

    fn trace(&mut self, frames: Range<usize>, tracer: &mut Tracer) {
        for index in frames {
            let Frame { waiting, base } = self.frames[index];
            let end = self.frames.get(index + 1).map_or(self.top, |next| next.base);
            waiting.for_each_live(end - base, |slot| tracer.trace(&mut self.values[base + slot]));
        }
    }
}
