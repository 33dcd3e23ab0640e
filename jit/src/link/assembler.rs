//! Writes closure IR for the machine's own functions, and numbers their slots, links and jumps.

use lamjit_core::Operator;
use lamjit_core::abi::{ConstantId, ShapeId};
use lamjit_ir::Origin;
use lamjit_ir::closure::{Body, LinkId, Op, Operand, Pc, Primitive, SiteId, Slot, Test};
use lamjit_specialiser::program::{Code, Link, Linked};

#[derive(Default)]
pub struct Assembler {
    body: Body,
    links: Vec<Link>,
    /// The position of all its sites.
    pub at: Option<Origin>,
    /// Whether a call of it uses no fuel.
    pub is_free: bool,
}

impl Assembler {
    /// Gives `code` the body that `write` makes from its inputs: itself, its captures and its parameters.
    pub fn define(code: &Code, write: impl FnOnce(&mut Self, &[Operand])) {
        let mut assembler = Self::default();
        assembler.body.slots = code.function.used.len() as Slot;
        let inputs: Vec<_> = (0..assembler.body.slots).map(Operand::slot).collect();
        write(&mut assembler, &inputs);
        let mut linked = Linked::new(code, assembler.body, assembler.links.into(), 0);
        if assembler.is_free {
            linked.fuel = 0;
        }
        code.linked.get_or_init(|| linked);
    }

    fn link(&mut self, link: Link) -> LinkId {
        self.links.push(link);
        self.links.len() as LinkId - 1
    }

    pub fn constant(&mut self, constant: ConstantId) -> Operand {
        Operand::link(self.link(Link::Value(constant)))
    }

    /// Adds a site, and a second one in case the operation is a call.
    pub fn site(&mut self) -> SiteId {
        self.body.site(self.at.clone(), true)
    }

    fn emit(&mut self, op: impl FnOnce(&mut Body, Slot, SiteId) -> Op) -> Operand {
        let (to, site) = (self.body.slots, self.site());
        let op = op(&mut self.body, to, site);
        self.body.slots += 1;
        self.body.ops.push(op);
        Operand::slot(to)
    }

    pub fn force(&mut self, value: Operand) -> Operand {
        self.emit(|_, to, site| Op::Force { to, value, site })
    }

    pub fn field(&mut self, object: Operand, field: u32) -> Operand {
        self.emit(|_, to, _| Op::Field { to, object, field })
    }

    pub fn binary(&mut self, operator: Operator, a: Operand, b: Operand) -> Operand {
        self.emit(|_, to, site| Op::Binary { to, operator, a, b, site })
    }

    pub fn allocate(
        &mut self,
        layout: ShapeId,
        fields: impl IntoIterator<Item = Operand>,
    ) -> Operand {
        let layout = self.link(Link::Layout(layout));
        self.emit(|body, to, _| Op::Allocate { to, layout, fields: body.list(fields) })
    }

    pub fn primitive(&mut self, primitive: Primitive, operands: &[Operand]) -> Operand {
        let arguments = self.body.list(operands.iter().copied());
        self.emit(|_, to, site| Op::Primitive { to, primitive, arguments, site })
    }

    pub fn call(&mut self, callee: Operand, arguments: &[Operand]) -> Operand {
        let arguments = self.body.list(arguments.iter().copied());
        self.emit(|_, to, site| Op::Call { to, callee, arguments, site })
    }

    pub fn tail_call(&mut self, callee: Operand, arguments: &[Operand]) {
        let (arguments, site) = (self.body.list(arguments.iter().copied()), self.site());
        self.body.ops.push(Op::TailCall { callee, arguments, site });
    }

    pub fn give(&mut self, value: Operand, may_be_thunk: bool) {
        self.body.ops.push(Op::Return { value, may_be_thunk });
    }

    /// Runs what `then` writes if the test holds. Code that goes on past its end meets the other case.
    pub fn when(&mut self, test: Test, value: Operand, then: impl FnOnce(&mut Self)) {
        let (branch, site) = (self.body.ops.len(), self.site());
        self.body.ops.push(Op::Branch { test, value, otherwise: 0, site });
        then(self);
        self.body.ops[branch] =
            Op::Branch { test, value, otherwise: self.body.ops.len() as Pc, site };
    }

    /// The same, if a closure has this layout.
    pub fn when_is(&mut self, layout: ShapeId, closure: Operand, then: impl FnOnce(&mut Self)) {
        let link = self.link(Link::Layout(layout));
        self.when(Test::Closure(link), closure, then);
    }

    /// The same, if a value that is not callable is data of this layout.
    pub fn when_data(&mut self, layout: ShapeId, value: Operand, then: impl FnOnce(&mut Self)) {
        let link = self.link(Link::Layout(layout));
        self.when(Test::Data(link), value, then);
    }

    /// The same, if a comparison holds.
    pub fn when_holds(
        &mut self,
        is: Operator,
        a: Operand,
        b: Operand,
        then: impl FnOnce(&mut Self),
    ) {
        let holds = self.binary(is, a, b);
        self.when(Test::True, holds, then);
    }

    /// Runs what one of the two writes. Code that goes on past the end of either goes on after both.
    pub fn either(
        &mut self,
        test: Test,
        value: Operand,
        then: impl FnOnce(&mut Self),
        otherwise: impl FnOnce(&mut Self),
    ) {
        let mut jump = 0;
        self.when(test, value, |code| {
            then(code);
            jump = code.body.ops.len();
            code.give(value, false);
        });
        otherwise(self);
        let (to, target) = (self.body.slots, self.body.ops.len() as Pc + 1);
        self.body.ops[jump] = Op::Jump { to, value, target };
        self.emit(|_, to, _| Op::Jump { to, value, target });
    }

    /// The same, on whether a closure has this layout.
    pub fn either_is(
        &mut self,
        layout: ShapeId,
        closure: Operand,
        then: impl FnOnce(&mut Self),
        otherwise: impl FnOnce(&mut Self),
    ) {
        let link = self.link(Link::Layout(layout));
        self.either(Test::Closure(link), closure, then, otherwise);
    }

    /// Runs what `then` writes if a closure has none of these layouts.
    pub fn unless_any(
        &mut self,
        layouts: &[ShapeId],
        closure: Operand,
        then: impl FnOnce(&mut Self),
    ) {
        let [first, rest @ ..] = layouts else { return then(self) };
        self.either_is(*first, closure, |_| {}, |code| code.unless_any(rest, closure, then));
    }
}
