//! What each part of a flow graph reads.

use super::{Checkpoint, End, Inst, Operand, Test};

impl Test {
    pub fn for_each_operand(self, visit: impl FnMut(Operand)) {
        match self {
            Self::Is(a, _) | Self::IsInteger(a) | Self::Layout(a, _) | Self::Shape(a, _) => {
                [a].into_iter().for_each(visit);
            }
            Self::AreIntegers(a, b) | Self::Compare(_, a, b) | Self::Compute(_, _, a, b) => {
                [a, b].into_iter().for_each(visit);
            }
            Self::HeapHasRoom | Self::StackHasRoom | Self::HasFuel | Self::EffectsAllowed => {}
        }
    }
}

impl Inst {
    /// The inputs of checkpoints are not among them.
    pub fn for_each_operand(&self, mut visit: impl FnMut(Operand)) {
        match *self {
            Self::Checkpoint(_) | Self::LoadSite(_) | Self::UseFuel(_) => {}
            Self::Guard(test, _) => test.for_each_operand(visit),
            Self::Load { object: a, .. }
            | Self::Prefetch(a, _)
            | Self::StoreSite(a)
            | Self::Resolve { value: a, .. }
            | Self::Blacken(a)
            | Self::MarkEvaluated(a)
            | Self::Remember(a, _) => visit(a),
            Self::Compute { a, b, .. } | Self::Store { object: a, value: b, .. } => {
                [a, b].into_iter().for_each(visit);
            }
            Self::Select { a, b, yes, no, .. } => [a, b, yes, no].into_iter().for_each(visit),
            Self::Allocate { ref fields, .. } => fields.iter().copied().for_each(visit),
            Self::Call(ref call, _) => call.operands.iter().copied().for_each(visit),
            Self::Force { value, blackens, .. } => {
                blackens.into_iter().chain([value]).for_each(visit)
            }
        }
    }

    /// The checkpoint that holds after it, if it has one.
    pub fn checkpoint(&self) -> Option<&Checkpoint> {
        match self {
            Self::Checkpoint(then) | Self::Call(_, then) | Self::Force { then, .. } => Some(then),
            _ => None,
        }
    }
}

impl End {
    pub fn for_each_operand(&self, mut visit: impl FnMut(Operand)) {
        match *self {
            Self::Branch(test, ..) => test.for_each_operand(visit),
            Self::Jump(_, ref arguments) => arguments.iter().copied().for_each(visit),
            Self::TailCall(ref call) => call.operands.iter().copied().for_each(visit),
            Self::Return(value) | Self::TailForce(value) => visit(value),
            Self::Alias { thunk, other } => [thunk, other].into_iter().for_each(visit),
            Self::Deoptimise | Self::Open => {}
        }
    }
}
