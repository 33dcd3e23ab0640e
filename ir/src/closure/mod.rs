//! The closure IR: first-order functions over numbered slots. The baseline interpreter runs it as it
//! stands, and the specialiser reads it.
//!
//! A function's slots are: 0, the closure itself; then what it captured; then its parameters; then
//! one for each operation's result, in order. The arms of a branch share slots, so each is written once on
//! any path, and all that is live at an operation lies below its result. Jumps only go forwards.

mod analysis;
mod verify;

pub use crate::anf::FunctionId;
pub(crate) use verify::verify;

use crate::anf::{Constant, ConstructorId, Name};
use crate::origin::Origin;
use lamjit_core::{Effect, ExprId, FailureId, Operator};
use std::ops::Range;

/// An index into a function's frame.
pub type Slot = u32;
/// An index into [`Body::ops`].
pub type Pc = u32;
/// An index into [`Body::links`].
pub type LinkId = u32;
/// An index into [`Body::sites`].
pub type SiteId = u32;

/// What is known of a function without its body.
#[derive(Clone, Debug, Default)]
pub struct Function {
    /// The definition that it is, or is part of.
    pub name: Name,
    /// Where it was written.
    pub at: Option<ExprId>,
    /// The number of captured values.
    pub captures: u32,
    /// The names of its curried parameters. A thunk has none.
    pub params: Vec<Name>,
    /// For the closure itself, each capture and each parameter: whether the body uses it.
    pub used: Vec<bool>,
}

impl Function {
    /// The number of parameters.
    pub fn arity(&self) -> usize {
        self.params.len()
    }

    /// The slot of the first parameter.
    pub fn first_param(&self) -> Slot {
        1 + self.captures
    }

    /// The slot that each field of its closures fills. A new closure has what it captured. A partial
    /// application goes on with the first closure, if the body refers to itself, and then those of its
    /// arguments that the body uses.
    pub fn field_slots(&self) -> Box<[Slot]> {
        let inputs = [0].into_iter().chain(self.first_param()..self.used.len() as Slot);
        (1..self.first_param()).chain(inputs.filter(|&slot| self.used[slot as usize])).collect()
    }
}

/// The code of a function.
#[derive(Clone, Debug, Default)]
pub struct Body {
    /// The operations.
    pub ops: Vec<Op>,
    /// What each [`List`] indexes.
    pub operands: Vec<Operand>,
    /// What the code refers to, for the machine to resolve.
    pub links: Vec<Link>,
    /// The places where the machine may fault or keep a profile. A call has two in a row: the second
    /// is for the arguments that are left once its callee has taken its own.
    pub sites: Vec<Option<Origin>>,
    /// The number of slots.
    pub slots: u32,
}

/// Something outside a function that its code refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Link {
    /// A value.
    Value(Constant),
    /// The layout of this function's closures.
    Closure(FunctionId),
    /// The layout of this constructor's data.
    Data(ConstructorId),
}

/// A slot, or a link to a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operand(u32);

impl Operand {
    const LINK: u32 = 1 << 31;

    /// Reads a slot.
    pub const fn slot(slot: Slot) -> Self {
        Self(slot)
    }

    /// Reads a linked value.
    pub const fn link(link: LinkId) -> Self {
        Self(link | Self::LINK)
    }

    /// Whether [`index`](Self::index) is a link rather than a slot.
    #[inline]
    pub fn is_link(self) -> bool {
        self.0 & Self::LINK != 0
    }

    /// The slot or the link.
    #[inline]
    pub fn index(self) -> usize {
        (self.0 & !Self::LINK) as usize
    }

    /// The slot, if it is one.
    pub fn as_slot(self) -> Option<Slot> {
        (!self.is_link()).then_some(self.0)
    }
}

/// A run of [`Body::operands`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct List {
    start: u32,
    len: u32,
}

impl List {
    /// Where the operands are.
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

/// What a branch asks of a value. The first three fault on a symbolic value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    /// Is it `True`? Anything but a boolean is a fault.
    True,
    /// Is it this linked integer?
    Integer(LinkId),
    /// Is it data of this layout?
    Data(LinkId),
    /// Is it a closure of this layout?
    Closure(LinkId),
    /// Can it be applied?
    Callable,
}

/// An operation that only the runtime's own code can do in general.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Primitive {
    /// An effect of the language.
    Effect(Effect),
    /// A primitive of Core.
    Pure(lamjit_core::Primitive),
    /// Calls the host function that this code stands for.
    Host,
    /// Gives a symbolic term with as many nodes, and the same sub-terms, as the operand.
    Skeleton,
    /// Gives the header of a closure as a small integer, 0 for a small integer, and 1 for data.
    Header,
}

/// One operation. `to` is the slot of its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the variants describe their fields")]
pub enum Op {
    /// Builds a closure, a thunk or data.
    Allocate { to: Slot, layout: LinkId, fields: List },
    /// Builds a thunk that only does arithmetic, or does that at once where it can.
    Speculate { to: Slot, layout: LinkId, fields: List, site: SiteId },
    /// Closes a cycle: fills a field that was allocated before its value was.
    Patch { object: Slot, field: u32, value: Slot },
    /// Reads a field of data.
    Field { to: Slot, object: Operand, field: u32 },
    /// Evaluates what may be a thunk.
    Force { to: Slot, value: Operand, site: SiteId },
    /// Applies an evaluated callee, and evaluates the result.
    Call { to: Slot, callee: Operand, arguments: List, site: SiteId },
    /// Arithmetic or a comparison.
    Binary { to: Slot, operator: Operator, a: Operand, b: Operand, site: SiteId },
    /// Applies a function to `True` and `False`; gives any other value as it is.
    Truth { to: Slot, value: Operand, site: SiteId },
    /// An operation of the runtime.
    Primitive { to: Slot, primitive: Primitive, arguments: List, site: SiteId },
    /// Goes on if the test holds, else jumps.
    Branch { test: Test, value: Operand, otherwise: Pc, site: SiteId },
    /// Ends an arm of a branch that is not in tail position.
    Jump { to: Slot, value: Operand, target: Pc },
    /// Applies in place of the current call.
    TailCall { callee: Operand, arguments: List, site: SiteId },
    /// Gives a value. If it is a thunk, the receiver evaluates it: forcing it here would make a loop
    /// through thunks take stack.
    Return { value: Operand, may_be_thunk: bool },
    /// Reports a failed match.
    Fail { failure: FailureId, values: List, site: SiteId },
}

impl Body {
    /// Stores operands.
    pub fn list(&mut self, operands: impl IntoIterator<Item = Operand>) -> List {
        let start = self.operands.len();
        self.operands.extend(operands);
        List { start: start as u32, len: (self.operands.len() - start) as u32 }
    }

    /// The operands of a list.
    #[inline]
    pub fn get(&self, list: List) -> &[Operand] {
        &self.operands[list.range()]
    }

    /// Adds a site, and the spare one that a call needs if `is_call`.
    pub fn site(&mut self, at: Option<Origin>, is_call: bool) -> SiteId {
        let site = self.sites.len();
        self.sites.resize(site + 1 + usize::from(is_call), at);
        site as SiteId
    }
}
