//! Flow graphs: what the specialiser makes and a code generator is given. Every tag check, limit check
//! and allocation is explicit here.
//!
//! A guard that fails *deoptimises* to the latest checkpoint: the baseline interpreter takes the state
//! saved there and does the work since then again. So many guards can share one exit. `verify.rs` lists
//! the rules that make this sound.

#![expect(missing_docs, reason = "the variants describe their fields")]

mod operands;
mod snapshot;
mod text;
mod verify;

pub use snapshot::{Condition, Continuation, Saved, SavedFrame, Snapshot};
pub use text::Names;
pub use verify::verify;

use crate::catalogue::{Constant, FactId, VersionId};
use crate::program::Layout;
use cranelift_entity::{PrimaryMap, entity_impl};
use lamjit_core::Operator;
use lamjit_core::abi::Tag;
use std::rc::Rc;

/// A value that is computed once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Reg(u32);
entity_impl!(Reg, "r");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BlockId(u32);
entity_impl!(BlockId, "block");

/// Takes the callee and its arguments. A jump to it is a loop.
pub const ENTRY: BlockId = BlockId(0);

/// A closure's header, as the field before the first. Its low bits are those of a small integer.
pub const HEADER: u32 = -1_i32 as u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Reg(Reg),
    Constant(Constant),
}

impl Operand {
    pub const ZERO: Self = Self::Constant(Constant::Integer(0));

    pub fn as_reg(self) -> Option<Reg> {
        if let Self::Reg(reg) = self { Some(reg) } else { None }
    }

    pub fn as_integer(self) -> Option<i64> {
        match self {
            Self::Constant(Constant::Integer(integer)) => Some(integer),
            _ => None,
        }
    }
}

#[derive(Default)]
pub struct Graph {
    pub blocks: PrimaryMap<BlockId, Block>,
}

#[derive(Default)]
pub struct Block {
    /// A block that is jumped to gets all its live values here.
    pub params: Vec<Reg>,
    /// The jumps to it, unless it is the entry.
    pub predecessors: usize,
    pub insts: Vec<Inst>,
    pub end: End,
}

pub struct Checkpoint {
    /// What the snapshot needs. After a call, the first is the result.
    pub inputs: Vec<Reg>,
    /// `None` at the entry, where the inputs are the callee and its arguments.
    pub snapshot: Option<Rc<Snapshot>>,
}

#[derive(Clone, Copy)]
pub enum Test {
    Is(Operand, Tag),
    IsInteger(Operand),
    AreIntegers(Operand, Operand),
    /// The value has this layout. If that is a closure's, the value must be a closure.
    Layout(Operand, Layout),
    /// The closure has the shape that says this fact.
    Shape(Operand, FactId),
    /// Compares two words as signed integers.
    Compare(Operator, Operand, Operand),
    /// Computes on small integers; holds if the result is small too. A divisor must be positive.
    Compute(Reg, Operator, Operand, Operand),
    /// Safepoint poll: the nursery has its slack left.
    HeapHasRoom,
    /// Safepoint poll: the stack has room for a call.
    StackHasRoom,
    HasFuel,
    EffectsAllowed,
}

pub enum Inst {
    Checkpoint(Checkpoint),
    /// Deoptimises unless the test gives this answer.
    Guard(Test, bool),
    Load {
        to: Reg,
        object: Operand,
        tag: Tag,
        field: u32,
    },
    /// Hints that so many cache lines will soon be read, from where the value points if it is data.
    Prefetch(Operand, u32),
    /// Computes on small integers, where the result is sure to be small too. A divisor must be positive.
    Compute {
        to: Reg,
        operator: Operator,
        a: Operand,
        b: Operand,
    },
    /// Gives `yes` if a comparison of two small integers holds, and otherwise `no`.
    Select {
        to: Reg,
        comparison: Operator,
        a: Operand,
        b: Operand,
        yes: Operand,
        no: Operand,
    },
    /// Reads the site of the call that entered this code.
    LoadSite(Reg),
    StoreSite(Operand),
    /// Looks through an evaluated thunk, and gives any other value as it is.
    Resolve {
        to: Reg,
        value: Operand,
    },
    /// Makes an object with the shape that says this fact.
    Allocate {
        to: Reg,
        shape: FactId,
        fields: Vec<Operand>,
    },
    Store {
        object: Operand,
        tag: Tag,
        field: u32,
        value: Operand,
    },
    /// Makes a thunk a black hole.
    Blacken(Operand),
    /// Says that a thunk's first field is its result.
    MarkEvaluated(Operand),
    /// The write barrier: if the object is old, adds its first field to the remembered set.
    Remember(Operand, Tag),
    UseFuel(u32),
    /// The inputs of the checkpoint are all that survive a call.
    Call(Call, Checkpoint),
    /// Calls a thunk's code only if there is no value yet. Just before that call it checks the stack and
    /// blackens the thunk under evaluation, where those are still to do.
    Force {
        value: Operand,
        checks_stack: bool,
        blackens: Option<Operand>,
        then: Checkpoint,
    },
}

pub struct Call {
    /// Without one, the call goes through the entry points of the callee's shape.
    pub version: Option<VersionId>,
    /// The callee, then its arguments.
    pub operands: Vec<Operand>,
}

#[derive(Default)]
pub enum End {
    /// The last field says whether the first block is the likelier.
    Branch(Test, BlockId, BlockId, bool),
    Jump(BlockId, Vec<Operand>),
    Return(Operand),
    TailCall(Call),
    /// Has the baseline interpreter give a thunk, or its value, to a caller that may not expect a thunk.
    TailForce(Operand),
    /// Makes a thunk stand for another thunk, and evaluates that in its place.
    Alias {
        thunk: Operand,
        other: Operand,
    },
    Deoptimise,
    /// The specialiser has not got this far yet.
    #[default]
    Open,
}
