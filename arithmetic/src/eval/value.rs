//! Values. They live in an arena, which is dropped as a whole when the attempt ends.

use super::term::Term;
use crate::count::Count;
use lamjit_core::{Constructor, ExprId, Module};
use std::cell::Cell;
use std::sync::Arc;

pub type Name<'a> = &'a Arc<str>;

#[derive(Clone, Copy)]
pub enum Value<'a> {
    Integer(&'a Count),
    Data(&'a Data<'a>),
    Closure(&'a Closure<'a>),
    Numeral(&'a Numeral<'a>),
    Power(&'a Power<'a>),
    Symbol(&'a Symbol<'a>),
    Chain(&'a Chain<'a>),
    Thunk(&'a Cell<Thunk<'a>>),
}

impl Value<'_> {
    pub fn is_function(self) -> bool {
        matches!(self, Self::Closure(_) | Self::Numeral(_) | Self::Power(_))
    }

    /// Whether it is a symbol, or one that is applied.
    pub fn is_neutral(self) -> bool {
        matches!(self, Self::Symbol(_) | Self::Chain(_))
    }

    /// Whether both are one neutral object.
    pub fn is(self, other: Self) -> bool {
        match (self, other) {
            (Self::Symbol(a), Self::Symbol(b)) => std::ptr::eq(a, b),
            (Self::Chain(a), Self::Chain(b)) => std::ptr::eq(a, b),
            _ => false,
        }
    }
}

pub struct Data<'a> {
    pub constructor: &'a Constructor,
    pub fields: &'a [Value<'a>],
}

/// What can be evaluated.
#[derive(Clone, Copy)]
pub enum Code<'a> {
    Source(&'a Module, ExprId),
    Normal(&'a Term<'a>),
}

/// The variables in scope, the innermost first.
pub type Environment<'a> = Option<&'a Binding<'a>>;

pub struct Binding<'a> {
    /// The number of a variable of Core, or the level of one in a [`Term`].
    pub variable: u32,
    pub value: Value<'a>,
    pub outer: Environment<'a>,
}

pub struct Closure<'a> {
    /// An abstraction.
    pub lambda: Code<'a>,
    pub environment: Environment<'a>,
    pub summary: Cell<Option<Summary<'a>>>,
}

/// What a closure has turned out to be.
#[derive(Clone, Copy)]
pub enum Summary<'a> {
    Numeral(&'a Numeral<'a>),
    Power(&'a Power<'a>),
    Other,
}

/// `λf x. f (… (f x))`.
#[derive(Clone, Copy)]
pub struct Numeral<'a> {
    pub count: &'a Count,
    /// By value, it applies `f` so many times more, and drops that result.
    pub surplus: &'a Count,
    pub names: [Name<'a>; 2],
    /// The steps that were skipped in the closure for which this stands.
    pub work: f64,
}

/// A numeral that has its `f`.
pub struct Power<'a> {
    pub numeral: &'a Numeral<'a>,
    pub function: Value<'a>,
}

/// A value of which nothing is known. Each object is a different one.
pub enum Symbol<'a> {
    /// A free variable of the source.
    Free(Name<'a>),
    /// The variable of a binder in a normal form that is being found.
    Bound { quotation: u32, level: u32 },
    /// The first argument in a probe, which is a numeral's `f` and a power's `x`.
    First,
    /// The second, which is a numeral's `x`.
    Second,
}

/// `head (head (… base))`, where the head is neutral and the count is positive. A lone application is one too.
pub struct Chain<'a> {
    pub head: Value<'a>,
    pub count: &'a Count,
    pub base: Value<'a>,
}

#[derive(Clone, Copy)]
pub enum Thunk<'a> {
    Code(Code<'a>, Environment<'a>),
    Iteration(&'a Iteration<'a>),
    Busy,
    Done(Value<'a>),
}

/// `step (step (… start))`, to be taken a turn at a time.
pub struct Iteration<'a> {
    pub count: &'a Count,
    pub step: Value<'a>,
    pub start: Value<'a>,
}
