//! Finds the functions that are written many times over, and need to exist only once.
//!
//! Generated programs spell out `λx y. x`, `λz. z head tail` and whole macros at each use. As separate
//! functions, each copy would have to warm up and be compiled, and no call could guess which one comes.

use super::{Body, Function, Link, Op, Operand, Slot};
use crate::anf::Name;
use crate::program::Place;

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

/// An encoded constructor's value, such as `λz. z head tail`, as a function that captures every field.
///
/// A table in a generated program is a nest of these, each with other constants inside. With the
/// constants taken out they are all one function, and the table is data.
pub(crate) struct Constructed {
    pub function: Function,
    pub body: Body,
    /// What to capture: constants, and slots of the original function.
    pub fields: Vec<Place>,
}

impl Constructed {
    pub fn recognise(function: &Function, body: &Body) -> Option<Self> {
        if !body.only_hands_on(function) {
            return None;
        }
        let first_param = function.first_param();
        let field = |operand: &Operand| match operand.as_slot() {
            Some(slot) => (slot < first_param).then_some(Place::Slot(slot)),
            None => match body.links[operand.index()] {
                Link::Value(constant) => Some(Place::Constant(constant)),
                Link::Closure(_) | Link::Data(_) => unreachable!("an operand is a value"),
            },
        };
        let fields: Vec<_> = body.operands.iter().map(field).collect::<Option<_>>()?;
        let captures = fields.len() as u32;
        let moved = |slot: Slot| slot - function.captures + captures;
        let moved_operand = |operand: Operand| Operand::slot(moved(operand.index() as Slot));
        let ops = body.ops.iter().map(|op| match *op {
            Op::Force { to, value, site } => {
                Op::Force { to: moved(to), value: moved_operand(value), site }
            }
            Op::TailCall { callee, arguments, site } => {
                Op::TailCall { callee: moved_operand(callee), arguments, site }
            }
            _ => unreachable!("it only hands on"),
        });
        let body = Body {
            ops: ops.collect(),
            operands: (1..=captures).map(Operand::slot).collect(),
            links: Vec::new(),
            sites: body.sites.clone(),
            slots: moved(body.slots),
        };
        let used = vec![true; 1 + fields.len() + function.arity()];
        Some(Self { function: Function { captures, used, ..function.clone() }, body, fields })
    }
}
