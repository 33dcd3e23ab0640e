//! The frames of the baseline interpreter.
//!
//! Any state of a computation can be put as "give this value to these frames". That is the form in which
//! machine code hands over to the interpreter, and in which a fault leaves things.

use lamjit_core::Operator;
use lamjit_ir::closure::{Pc, Slot};
use lamjit_runtime::Value;
use lamjit_specialiser::graph::{Continuation, Snapshot};
use lamjit_specialiser::program::{CodeId, Site};
use std::rc::Rc;

/// The heap and its roots, as this crate fills them.
pub type Mutator<'h> = lamjit_runtime::Mutator<'h, Frame, Rc<Snapshot>>;

/// What a frame will do with the value that it gets, which is evaluated first.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Frame {
    /// As [`Continuation::Body`].
    Body(CodeId, Pc, Slot),
    /// As [`Continuation::Apply`].
    Apply(CodeId),
    /// As [`Continuation::Forcing`].
    Forcing(Site),
    /// As [`Continuation::Update`].
    Update,
    /// Go on comparing data. Holds a site, and then what the step says.
    Compare(Comparing),
    /// Return it to the machine code that called the interpreter: as it is, if that takes thunks.
    Native { takes_thunks: bool },
    /// Return it to the host.
    Host,
    /// It gets nothing, but roots the value that the interpreter was busy with when it paused.
    Paused(Paused),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Comparing {
    /// It is the left of a pair; holds the right.
    Left(Operator),
    /// It is the right of a pair; holds the left.
    Right(Operator),
    /// It is the order so far; holds the next pair.
    Rest(Operator),
    /// It is the order of the operands.
    Decide(Operator),
}

/// What the interpreter was about to do with the value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Paused {
    Give,
    Force,
    /// The arguments are in an `Apply` frame underneath.
    Apply,
}

impl From<Continuation> for Frame {
    fn from(continuation: Continuation) -> Self {
        match continuation {
            Continuation::Body(code, pc, to) => Self::Body(code, pc, to),
            Continuation::Apply(code) => Self::Apply(code),
            Continuation::Forcing(site) => Self::Forcing(site),
            Continuation::Update => Self::Update,
        }
    }
}

/// A site, as a frame holds it.
#[inline]
pub fn site_value<'h>(site: Site) -> Value<'h> {
    Value::integer(site.pack()).expect("there are fewer than 2²⁸ functions")
}

/// Undoes [`site_value`].
#[inline]
pub fn site_in(value: Value) -> Site {
    Site::unpack(value.as_integer().expect("it is a site"))
}
