//! Finds the functions that are written many times over, and need to exist only once.
//!
//! Generated programs spell out `λx y. x`, `λz. z head tail` and whole macros at each use. As separate
//! functions, each copy would have to warm up and be compiled, and no call could guess which one comes.

use super::{Body, Function, Link, Op, Operand};
use crate::anf::Name;

/// All that tells one function from another, down to the names that read-back shows.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Signature {
    captures: u32,
    params: Vec<Name>,
    ops: Vec<Op>,
    operands: Vec<Operand>,
    links: Vec<Link>,
}

impl Signature {
    pub fn of(function: &Function, body: &Body) -> Self {
        Self {
            captures: function.captures,
            params: function.params.clone(),
            ops: body.ops.clone(),
            operands: body.operands.clone(),
            links: body.links.clone(),
        }
    }
}
