//! Snapshots: how to turn a frame of machine code back into the interpreter's frames that it stands for.

use crate::catalogue::Constant;
use crate::program::{CodeId, Layout, Site};
use lamjit_core::Operator;
use lamjit_ir::closure::{Pc, Slot};

/// What a frame will do with the value that it gets.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Continuation {
    /// Put it in the slot, and go on at that operation of the body. The frame holds the body's slots.
    Body(CodeId, Pc, Slot),
    /// Apply it, as the result of this function. The frame holds a site, and then the arguments.
    Apply(CodeId),
    /// Pass it on. The frame is only for call stacks: an argument is being forced ahead of the call, which would
    /// have done that at this site.
    Forcing(Site),
    /// Make it the result of the thunk that the frame holds.
    Update,
}

/// The state of the inlined calls at one point of machine code.
pub struct Snapshot {
    /// Each refers only to earlier ones, by index.
    pub values: Vec<Saved>,
    /// The oldest first.
    pub frames: Vec<SavedFrame>,
    /// The value on its way to the frames.
    pub given: u32,
}

/// How to get one value back.
pub enum Saved {
    /// It is the next of the values that machine code hands over.
    Input,
    /// It was known all along.
    Constant(Constant),
    /// It is a small integer plus a small constant. The sum may be big.
    Sum(u32, i64),
    /// It is an object that machine code did not need to allocate.
    Object(Layout, Box<[u32]>),
    /// It is such a thunk, under evaluation.
    BlackHole,
}

/// One inlined call.
pub struct SavedFrame {
    /// What it waits to do.
    pub continuation: Continuation,
    /// The number of its slots.
    pub size: usize,
    /// The live slots, and their values.
    pub live: Box<[(Slot, u32)]>,
    /// Both arms of a melded branch have a frame. The one is real whose condition holds.
    pub condition: Option<Condition<u32>>,
}

/// A comparison of two values, which are small integers.
#[derive(Clone, Copy)]
pub struct Condition<T> {
    pub comparison: Operator,
    pub operands: [T; 2],
}

impl Snapshot {
    /// The values that machine code hands over.
    pub fn inputs(&self) -> usize {
        self.values.iter().filter(|saved| matches!(saved, Saved::Input)).count()
    }

    /// Which of the inputs a value is, if it is one.
    fn input(&self, value: u32) -> Option<usize> {
        let (earlier, rest) = self.values.split_at(value as usize);
        matches!(rest[0], Saved::Input)
            .then(|| earlier.iter().filter(|saved| matches!(saved, Saved::Input)).count())
    }

    /// The frames that are real, the oldest first. `integer` reads an input that is a small integer.
    pub fn real_frames(
        &self,
        integer: impl Fn(usize) -> Option<i64>,
    ) -> impl DoubleEndedIterator<Item = &SavedFrame> {
        self.frames.iter().filter(move |frame| {
            frame.condition.is_none_or(|Condition { comparison, operands }| {
                let [a, b] = operands
                    .map(|value| self.integer(value, &integer).expect("a guard has checked it"));
                comparison.holds(a.cmp(&b))
            })
        })
    }

    fn integer(&self, value: u32, read: &impl Fn(usize) -> Option<i64>) -> Option<i64> {
        match self.values[value as usize] {
            Saved::Constant(Constant::Integer(integer)) => Some(integer),
            Saved::Sum(base, addend) => Some(self.integer(base, read)? + addend),
            _ => read(self.input(value)?),
        }
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        let fields = self.values.iter().map(|saved| match saved {
            Saved::Object(_, fields) => size_of_val(&**fields),
            _ => 0,
        });
        let slots = self.frames.iter().map(|frame| size_of_val(&*frame.live));
        let own = size_of::<Self>() + size_of_val(&*self.values) + size_of_val(&*self.frames);
        own + fields.chain(slots).sum::<usize>()
    }

    /// The thunks that its frames are evaluating.
    pub fn updates(&self) -> usize {
        self.frames.iter().filter(|frame| frame.continuation == Continuation::Update).count()
    }

    /// Which input is the thunk that the machine code was called to evaluate, if there is one.
    pub fn updated_input(&self) -> Option<usize> {
        let frame =
            self.frames.first().filter(|frame| frame.continuation == Continuation::Update)?;
        self.input(frame.live[0].1)
    }
}
