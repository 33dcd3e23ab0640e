//! Core with its variables resolved: each function and thunk is a flat list of instructions.
//!
//! A running function has a *slot* on the stack for each parameter (the last one first), each local
//! variable and each captured variable, in that order. Its operands lie above the slots.

use super::value::{RecordId, Value};
use lamjit_core::{Effect, ExprId, FailureId, GlobalId, Operator, Primitive};
use std::sync::Arc;

/// An instruction that faults leaves the stack as it found it, so it can be tried again.
#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    /// Pushes a small integer or a record.
    Constant(Value),
    /// Pushes a global of this instance, unforced.
    Global(RecordId, GlobalId),
    /// Pushes the content of a slot, unforced.
    Load(u32),
    /// Pops into a slot.
    Store(u32),
    /// Pops and forgets.
    Drop,
    /// Pops the values that the code captures, and pushes a closure or a thunk of it.
    Close(RecordId),
    /// Pops a closure or thunk, then this many values to replace those it captured. Ties a `letrec`.
    Recapture(u32),
    /// Pops this many fields and pushes data.
    Construct(RecordId, u32),
    /// Evaluates the top operand to weak head normal form.
    Force,
    /// Pops a function and this many arguments, and pushes the result.
    Call(u32),
    /// Ends the function with the top operand.
    Return,
    /// `Force` in tail position.
    TailForce,
    /// `Call` in tail position.
    TailCall(u32),
    /// Ends the function with `#n f x`, for the operands `n`, `f` and `x`.
    Iterate,
    /// Fails a match, on as many operands as the failure has values.
    Fail(FailureId),
    /// Goes on at this instruction. All jumps go forward.
    Jump(u32),
    /// If the top operand is a function, applies it to `True` and `False`.
    Decide,
    /// Pops a boolean and jumps if it is `False`.
    JumpUnless(u32),
    /// Faults if the top operand is symbolic.
    Inspect,
    /// Pops the top operand if it is this constant; else jumps.
    MatchConstant(Value, u32),
    /// The same, for text.
    MatchText(Value, u32),
    /// Replaces the top operand by its fields if it has this constructor; else jumps.
    MatchData(RecordId, u32),
    /// Pops two operands and pushes the result.
    Binary(Operator),
    /// Pops the effect's operands and pushes its result.
    Perform(Effect),
    /// Pops the primitive's operands and pushes its result.
    Primitive(Primitive),
}

impl Instruction {
    /// Where the instruction may jump to.
    pub fn target(&mut self) -> Option<&mut u32> {
        match self {
            Self::Jump(target)
            | Self::JumpUnless(target)
            | Self::MatchConstant(_, target)
            | Self::MatchText(_, target)
            | Self::MatchData(_, target) => Some(target),
            _ => None,
        }
    }

    /// The record that the instruction keeps alive.
    pub fn record(self) -> Option<RecordId> {
        match self {
            Self::Global(record, _)
            | Self::Close(record)
            | Self::Construct(record, _)
            | Self::MatchData(record, _) => Some(record),
            Self::Constant(value) | Self::MatchConstant(value, _) | Self::MatchText(value, _) => {
                value.as_record()
            }
            _ => None,
        }
    }

    fn falls_through(self) -> bool {
        use Instruction::*;
        !matches!(self, Return | TailForce | TailCall(_) | Iterate | Fail(_) | Jump(_))
    }
}

pub struct Parameter {
    pub name: Arc<str>,
    /// A partial application does not keep an argument that the body never mentions.
    pub used: bool,
}

/// The body of a function or, without parameters, of a thunk.
pub struct Code {
    /// The module that `nodes` belong to.
    pub instance: RecordId,
    pub instructions: Box<[Instruction]>,
    /// For each instruction, the node at which its faults are reported.
    pub nodes: Box<[ExprId]>,
    pub parameters: Box<[Parameter]>,
    /// The number of slots for parameters and local variables.
    pub locals: usize,
    /// The number of slots for captured variables.
    pub captures: usize,
    /// Whether a `letrec` binds it.
    pub recursive: bool,
}

impl Code {
    /// The slots whose present content is never loaded again once the function is at `position`.
    pub fn dead_slots(&self, position: usize) -> Vec<usize> {
        // The first access in the order of the code decides. That is enough without joining paths,
        // because a variable's scope is one stretch of code that starts with its only store.
        let mut live: Vec<Option<bool>> = vec![None; self.locals + self.captures];
        let mut reachable = vec![false; self.instructions.len() + 1];
        reachable[position] = true;
        for (index, &(mut instruction)) in self.instructions.iter().enumerate().skip(position) {
            if !reachable[index] {
                continue;
            }
            match instruction {
                Instruction::Load(slot) => _ = live[slot as usize].get_or_insert(true),
                Instruction::Store(slot) => _ = live[slot as usize].get_or_insert(false),
                _ => {}
            }
            if let Some(&mut target) = instruction.target() {
                reachable[target as usize] = true;
            }
            reachable[index + 1] |= instruction.falls_through();
        }
        (0..live.len()).filter(|&slot| live[slot] != Some(true)).collect()
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + size_of_val(&*self.instructions)
            + size_of_val(&*self.nodes)
            + size_of_val(&*self.parameters)
    }
}
