//! Flat closure conversion. A closure holds exactly the variables that its body uses, so it keeps
//! nothing dead alive; a function that uses none becomes a constant, which others need not capture.

use crate::anf::{
    self, Atom, Binding, Block, Constant, Expr, FreeVariables, Lambda, Meaning, Piece, Switch, Var,
};
use crate::closure::{
    Body, Function, FunctionId, Link, LinkId, List, Op, Operand, Pc, Primitive, SiteId, Slot, Test,
};
use crate::origin::Origin;
use crate::program::{Lowered, Place, Program, Source};
use lamjit_core as core;
use lamjit_core::tuning::ir::MAX_OUTLINED_ARGUMENTS;
use rustc_hash::FxHashMap;
use std::mem;

/// One binding of a recursive group.
type Member = (Var, Lambda);

impl Program {
    /// Converts closures: gives the function its body, and adds the functions inside it.
    pub fn convert(&mut self, Lowered { id, ref piece, slots }: Lowered) {
        let frame =
            Frame::new(self.function(id), piece.inputs.iter().map(|input| input.0).zip(slots));
        let (free, constants) = (FreeVariables::in_block(&piece.body), FxHashMap::default());
        let mut converter = Converter { program: self, piece, free, constants, frame };
        converter.block(&piece.body, &mut Exit::Return);
        self.functions[id].1 = Some(Source::Converted(converter.frame.body));
    }
}

struct Converter<'a> {
    program: &'a mut Program,
    piece: &'a Piece,
    free: FreeVariables,
    /// The variables that stand for constants.
    constants: FxHashMap<Var, Constant>,
    frame: Frame,
}

/// The function that is being written.
struct Frame {
    name: anf::Name,
    body: Body,
    slots: FxHashMap<Var, Slot>,
    /// The first slot that the current path has not used.
    next_slot: Slot,
    links: FxHashMap<Link, LinkId>,
}

impl Frame {
    fn new(function: &Function, slots: impl Iterator<Item = (Var, Slot)>) -> Self {
        let body = Body { slots: function.used.len() as u32, ..Body::default() };
        Self {
            name: function.name.clone(),
            next_slot: body.slots,
            body,
            slots: slots.collect(),
            links: FxHashMap::default(),
        }
    }

    fn link(&mut self, link: Link) -> LinkId {
        *self.links.entry(link).or_insert_with(|| {
            self.body.links.push(link);
            self.body.links.len() as LinkId - 1
        })
    }

    fn new_slot(&mut self) -> Slot {
        self.next_slot += 1;
        self.body.slots = self.body.slots.max(self.next_slot);
        self.next_slot - 1
    }

    /// Adds an operation that writes a new slot.
    fn define(&mut self, op: impl FnOnce(Slot) -> Op) -> Place {
        let to = self.new_slot();
        self.body.ops.push(op(to));
        Place::Slot(to)
    }

    fn operand(&mut self, place: Place) -> Operand {
        match place {
            Place::Slot(slot) => Operand::slot(slot),
            Place::Constant(constant) => Operand::link(self.link(Link::Value(constant))),
        }
    }

    fn pc(&self) -> Pc {
        self.body.ops.len() as Pc
    }
}

/// Where the result of a block goes.
enum Exit {
    Return,
    /// To a join point; these jumps are still to be aimed at it.
    Join(Vec<usize>),
}

impl Converter<'_> {
    fn place(&self, atom: Atom) -> Place {
        match atom {
            Atom::Constant(constant) => Place::Constant(constant),
            Atom::Var(var) => match (self.constants.get(&var), self.frame.slots.get(&var)) {
                (Some(&constant), _) => Place::Constant(constant),
                (None, Some(&slot)) => Place::Slot(slot),
                // A later member of a recursive group: a `Patch` will fill it in.
                (None, None) => Place::Constant(Constant::Integer(0)),
            },
        }
    }

    fn operand(&mut self, atom: Atom) -> Operand {
        self.frame.operand(self.place(atom))
    }

    fn list(&mut self, atoms: &[Atom]) -> List {
        let operands: Vec<_> = atoms.iter().map(|&atom| self.operand(atom)).collect();
        self.frame.body.list(operands)
    }

    fn site(&mut self, at: &Origin) -> SiteId {
        self.frame.body.site(Some(at.clone()), false)
    }

    fn bind(&mut self, var: Var, place: Place) {
        match place {
            Place::Slot(slot) => _ = self.frame.slots.insert(var, slot),
            Place::Constant(constant) => _ = self.constants.insert(var, constant),
        }
    }

    fn block(&mut self, block: &Block, exit: &mut Exit) {
        for binding in &block.bindings {
            match binding {
                Binding::Let(var, expr) => {
                    let place = self.expr(expr);
                    self.bind(*var, place);
                }
                Binding::Rec(group) => self.group(group),
            }
        }
        let is_tail = matches!(exit, Exit::Return);
        let result = match &block.result {
            Expr::Switch(switch) => return self.switch(switch, exit),
            Expr::Apply(callee, arguments, at) if is_tail => {
                return self.tail_call(self.place(*callee), arguments, at);
            }
            Expr::Deferred(core, scope) if is_tail => {
                let (function, arguments) = self.outline(core, scope);
                return self.tail_call(function, &arguments, core);
            }
            Expr::Force(atom, _) if is_tail => self.place(*atom),
            result => self.expr(result),
        };
        let may_be_thunk = self.program.lazy || matches!(block.result, Expr::Force(..));
        let value = self.frame.operand(result);
        let ops = &mut self.frame.body.ops;
        match exit {
            Exit::Return => ops.push(Op::Return { value, may_be_thunk }),
            Exit::Join(jumps) => {
                jumps.push(ops.len());
                ops.push(Op::Jump { to: 0, value, target: 0 });
            }
        }
    }

    fn tail_call(&mut self, callee: Place, arguments: &[Atom], at: &Origin) {
        let (callee, arguments) = (self.frame.operand(callee), self.list(arguments));
        let site = self.frame.body.site(Some(at.clone()), true);
        self.frame.body.ops.push(Op::TailCall { callee, arguments, site });
    }

    fn call(&mut self, callee: Place, arguments: &[Atom], at: &Origin) -> Place {
        let (callee, arguments) = (self.frame.operand(callee), self.list(arguments));
        let site = self.frame.body.site(Some(at.clone()), true);
        self.frame.define(|to| Op::Call { to, callee, arguments, site })
    }

    fn primitive(&mut self, primitive: Primitive, operands: &[Atom], at: &Origin) -> Place {
        let (arguments, site) = (self.list(operands), self.site(at));
        self.frame.define(|to| Op::Primitive { to, primitive, arguments, site })
    }

    fn expr(&mut self, expr: &Expr) -> Place {
        match *expr {
            Expr::Atom(atom) => self.place(atom),
            Expr::Lambda(ref lambda) => {
                let captures = self.captures(self.free.of(lambda).iter().copied(), None);
                let id = self.declare(lambda, None, &captures);
                self.define(id, lambda, None, &captures);
                let is_arithmetic = self.program.body(id).is_some_and(Body::is_arithmetic);
                let fields = self.program.capture_fields(id);
                let id = self.program.share(id);
                let place = match fields {
                    Some(fields) => self.constructed(id, &fields, &captures),
                    None => self.closure(id, &captures, is_arithmetic),
                };
                if let Place::Constant(constant) = place {
                    self.program.remember(lambda.at, constant);
                }
                place
            }
            Expr::Force(atom, ref at) => {
                let (value, site) = (self.operand(atom), self.site(at));
                self.frame.define(|to| Op::Force { to, value, site })
            }
            Expr::Apply(callee, ref arguments, ref at) => {
                self.call(self.place(callee), arguments, at)
            }
            Expr::Deferred(ref core, ref scope) => {
                let (function, arguments) = self.outline(core, scope);
                // The source has no call here.
                self.call(function, &arguments, &Origin { is_awaited: false, ..core.clone() })
            }
            Expr::Binary(operator, a, b, ref at) => {
                let (a, b, site) = (self.operand(a), self.operand(b), self.site(at));
                self.frame.define(|to| Op::Binary { to, operator, a, b, site })
            }
            Expr::Truth(atom, ref at) => {
                let (value, site) =
                    (self.operand(atom), self.frame.body.site(Some(at.clone()), true));
                self.frame.define(|to| Op::Truth { to, value, site })
            }
            Expr::Effect(effect, ref atoms, ref at) => {
                self.primitive(Primitive::Effect(effect), atoms, at)
            }
            Expr::Primitive(it, ref atoms, ref at) => {
                self.primitive(Primitive::Pure(it), atoms, at)
            }
            Expr::Construct(id, ref fields) => {
                let (layout, fields) = (self.frame.link(Link::Data(id)), self.list(fields));
                self.frame.define(|to| Op::Allocate { to, layout, fields })
            }
            Expr::Field(atom, field) => {
                let object = self.operand(atom);
                self.frame.define(|to| Op::Field { to, object, field })
            }
            Expr::Fail(failure, ref values, ref at) => {
                let (values, site) = (self.list(values), self.site(at));
                self.frame.body.ops.push(Op::Fail { failure, values, site });
                self.place(Atom::ZERO)
            }
            Expr::Switch(ref switch) => {
                let (slot, mut exit) = (self.frame.new_slot(), Exit::Join(Vec::new()));
                self.switch(switch, &mut exit);
                let join = self.frame.pc();
                let Exit::Join(jumps) = exit else { unreachable!("an exit keeps its kind") };
                for jump in jumps {
                    if let Op::Jump { to, target, .. } = &mut self.frame.body.ops[jump] {
                        (*to, *target) = (slot, join);
                    }
                }
                Place::Slot(slot)
            }
        }
    }

    fn switch(&mut self, switch: &Switch, exit: &mut Exit) {
        let (value, next_slot) = (self.operand(switch.value), self.frame.next_slot);
        for (test, block) in &switch.arms {
            let (test, value) = match *test {
                anf::Test::True => (Test::True, value),
                anf::Test::Integer(it) => (Test::Integer(self.frame.link(Link::Value(it))), value),
                anf::Test::Constructor(id) => (Test::Data(self.frame.link(Link::Data(id))), value),
                anf::Test::Text(id) => {
                    let operands = [switch.value, Atom::Constant(Constant::Text(id))];
                    let matches = Primitive::Pure(core::Primitive::Matches);
                    let truth = self.primitive(matches, &operands, &switch.at);
                    (Test::True, self.frame.operand(truth))
                }
            };
            let (branch, site) = (self.frame.pc() as usize, self.site(&switch.at));
            self.frame.body.ops.push(Op::Branch { test, value, otherwise: 0, site });
            self.block(block, exit);
            self.frame.next_slot = next_slot;
            self.frame.body.ops[branch] =
                Op::Branch { test, value, otherwise: self.frame.pc(), site };
        }
        self.block(&switch.default, exit);
        self.frame.next_slot = next_slot;
    }

    fn captures(&self, free: impl Iterator<Item = Var>, own: Option<Var>) -> Vec<Var> {
        free.filter(|var| Some(*var) != own && !self.constants.contains_key(var)).collect()
    }

    fn declare(&mut self, lambda: &Lambda, own: Option<Var>, captures: &[Var]) -> FunctionId {
        let mut used = vec![true; 1 + captures.len() + lambda.params.len()];
        used[0] = own.is_some();
        self.program.declare(Function {
            name: lambda.name.clone(),
            at: Some(lambda.at),
            captures: captures.len() as u32,
            params: lambda.params.iter().map(|&var| self.piece.names[var].clone()).collect(),
            used,
        })
    }

    /// Gives a declared function its body. `own` is the variable by which it knows itself.
    fn define(&mut self, id: FunctionId, lambda: &Lambda, own: Option<Var>, captures: &[Var]) {
        let inputs = captures.iter().chain(&lambda.params).copied().zip(1..);
        let slots = own.map(|var| (var, 0)).into_iter().chain(inputs);
        let outer = mem::replace(&mut self.frame, Frame::new(self.program.function(id), slots));
        let source = match &lambda.body {
            Block { bindings, result: Expr::Deferred(core, scope) } if bindings.is_empty() => {
                self.defer(core, scope)
            }
            body => {
                self.block(body, &mut Exit::Return);
                Source::Converted(mem::take(&mut self.frame.body))
            }
        };
        self.frame = outer;
        self.program.define(id, source);
    }

    fn defer(&self, core: &Origin, scope: &[(core::Var, Meaning<Atom>)]) -> Source {
        let placed = |meaning: &Meaning<Atom>| meaning.with(self.place(meaning.value));
        Source::Core(
            core.clone(),
            scope.iter().map(|(var, meaning)| (*var, placed(meaning))).collect(),
        )
    }

    /// Makes deferred Core the body of a function, and gives what to call that with: its free variables
    /// if they are few, or else a dummy, and then it captures them.
    fn outline(
        &mut self,
        core: &Origin,
        scope: &[(core::Var, Meaning<Atom>)],
    ) -> (Place, Vec<Atom>) {
        let mut free =
            self.captures(scope.iter().filter_map(|(_, meaning)| meaning.value.var()), None);
        free.sort_unstable();
        free.dedup();
        let (captures, arguments) = match free.len() {
            1..=MAX_OUTLINED_ARGUMENTS => (&[][..], free.iter().copied().map(Atom::Var).collect()),
            _ => (&free[..], vec![Atom::ZERO]),
        };
        let function = Function {
            name: self.frame.name.clone(),
            at: Some(core.expr),
            captures: captures.len() as u32,
            params: vec![None; arguments.len()],
            used: vec![true; 1 + captures.len() + arguments.len()],
        };
        let outer =
            mem::replace(&mut self.frame, Frame::new(&function, free.iter().copied().zip(1..)));
        let source = self.defer(core, scope);
        self.frame = outer;
        let id = self.program.declare(function);
        self.program.define(id, source);
        (self.closure(id, captures, false), arguments)
    }

    fn closure(&mut self, id: FunctionId, captures: &[Var], is_arithmetic: bool) -> Place {
        let is_thunk = self.program.function(id).arity() == 0;
        // A closed thunk stays on the heap: as a constant it would keep its value for ever.
        if captures.is_empty() && !is_thunk {
            return Place::Constant(Constant::Function(id));
        }
        let layout = self.frame.link(Link::Closure(id));
        let fields = self.list(&Vec::from_iter(captures.iter().copied().map(Atom::Var)));
        if is_thunk && is_arithmetic {
            let site = self.frame.body.site(None, false);
            return self.frame.define(|to| Op::Speculate { to, layout, fields, site });
        }
        self.frame.define(|to| Op::Allocate { to, layout, fields })
    }

    /// A closure whose `fields` are constants, and slots that stand for `captures`.
    fn constructed(&mut self, id: FunctionId, fields: &[Place], captures: &[Var]) -> Place {
        let as_closed = |field: &Place| match *field {
            Place::Constant(constant @ (Constant::Function(_) | Constant::Record(_))) => {
                Some(constant)
            }
            _ => None,
        };
        if let Some(constants) = fields.iter().map(as_closed).collect() {
            return Place::Constant(Constant::Record(self.program.intern_record((id, constants))));
        }
        let fields = fields.iter().map(|field| match *field {
            Place::Slot(slot) => Atom::Var(captures[slot as usize - 1]),
            Place::Constant(constant) => Atom::Constant(constant),
        });
        let fields = self.list(&Vec::from_iter(fields));
        let layout = self.frame.link(Link::Closure(id));
        self.frame.define(|to| Op::Allocate { to, layout, fields })
    }

    fn group(&mut self, group: &[Member]) {
        let (closed, open) = self.partition(group);
        let ids: Vec<_> =
            closed.iter().map(|(_, lambda)| self.declare(lambda, None, &[])).collect();
        self.constants
            .extend(closed.iter().zip(&ids).map(|((var, _), &id)| (*var, Constant::Function(id))));
        closed.iter().zip(ids).for_each(|((_, lambda), id)| self.define(id, lambda, None, &[]));

        let mut patches = Vec::new();
        for (var, lambda) in open {
            let captures = self.captures(self.free.of(lambda).iter().copied(), Some(*var));
            let id = self.declare(lambda, Some(*var), &captures);
            self.define(id, lambda, Some(*var), &captures);
            let later =
                (0..).zip(&captures).filter(|(_, capture)| !self.frame.slots.contains_key(capture));
            patches.extend(later.map(|(field, capture)| (*var, field, *capture)));
            let place = self.closure(id, &captures, false);
            self.bind(*var, place);
        }
        for (object, field, value) in patches {
            let (object, value) = (self.frame.slots[&object], self.frame.slots[&value]);
            self.frame.body.ops.push(Op::Patch { object, field, value });
        }
    }

    /// Splits a group into the functions that need only constants and each other, and the rest.
    fn partition<'g>(&self, group: &'g [Member]) -> (Vec<&'g Member>, Vec<&'g Member>) {
        let mut users: FxHashMap<Var, Vec<Var>> =
            group.iter().map(|(var, _)| (*var, Vec::new())).collect();
        let mut pending = Vec::new();
        for (var, lambda) in group {
            let mut is_open = lambda.is_thunk();
            for free in self.free.of(lambda) {
                match users.get_mut(free) {
                    Some(users) => users.push(*var),
                    None => is_open |= !self.constants.contains_key(free),
                }
            }
            pending.extend(is_open.then_some(*var));
        }
        while let Some(open) = pending.pop() {
            pending.extend(users.remove(&open).unwrap_or_default());
        }
        group.iter().partition(|(var, _)| users.contains_key(var))
    }
}
