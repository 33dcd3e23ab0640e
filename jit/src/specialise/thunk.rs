//! Giving values to frames, and with that all that concerns thunks: forcing, updating, and doing without.

use super::node::{Known, Node, NodeId};
use super::{Application, Flow, Next, Specialiser};
use crate::cold::Waiting;
use crate::flow::{End, Inst, Operand, Test};
use crate::pinned::Ref;
use crate::store::{Linked, Shape};
use lamjit_ir::closure::Op;
use lamjit_runtime::{Header, Tag, WORD};
use rustc_hash::FxHashSet;

impl Specialiser<'_> {
    pub(super) fn give(&mut self, value: NodeId) -> Flow {
        // Under `value` only the thunks that resume work after a fault give other thunks.
        let may_be_thunk =
            self.store.is_lazy() || self.version.code() == self.store.built_ins().identity.code;
        if !may_be_thunk || self.known(value).is(Tag::Thunk) == Some(false) {
            return self.receive(value);
        }
        if self.inlinable_thunk(value).is_some() {
            return self.force(value);
        }
        match &self.path.frames[..] {
            [] => self.receive(value),
            [frame]
                if frame.waiting == Waiting::Update
                    && !matches!(self.node(frame.values[0]), Node::BlackHole) =>
            {
                let thunk = frame.values[0];
                // A virtual thunk may yet turn out to be cheap, and so no thunk.
                let other = self.operand(value)?;
                let alias = |this: &mut Self| {
                    let thunk = this.operand(thunk)?;
                    this.poll_before_tail_call();
                    this.use_fuel();
                    this.end(End::Alias { thunk, other })
                };
                self.branch_on_tag(value, Tag::Thunk, 0.3, alias, |this| this.receive(value))
            }
            _ => self.force(value),
        }
    }

    pub(super) fn receive(&mut self, value: NodeId) -> Flow {
        let Some(mut frame) = self.path.frames.pop() else {
            let value = self.operand(value)?;
            self.use_fuel();
            return self.end(End::Return(value));
        };
        self.path.history = frame.history.clone();
        match frame.waiting {
            Waiting::Body { linked, pc, to } => {
                frame.values[to as usize] = value;
                frame.waiting = Waiting::at(linked, pc);
                self.path.frames.push(frame);
                Ok(Next::Park)
            }
            Waiting::Apply(code) => Ok(Next::Apply(self.resume_application(
                value,
                &frame.values,
                Ref::from(&code.results),
            ))),
            Waiting::Update if matches!(self.node(frame.values[0]), Node::BlackHole) => {
                self.set(frame.values[0], Node::Same(value));
                Ok(Next::Receive(value))
            }
            Waiting::Update => {
                let (thunk, value) = (self.operand(frame.values[0])?, self.operand(value)?);
                self.reserve_for_barrier(value)?;
                self.write_first_field(thunk, Tag::Thunk, value);
                self.emit(Inst::SetThunkHeader(thunk, Header::EVALUATED));
                self.end(End::Return(value))
            }
            Waiting::Compare(_) | Waiting::Native | Waiting::Host => {
                unreachable!("only the cold tier has these")
            }
        }
    }

    pub(super) fn reserve_for_barrier(&mut self, value: Operand) -> Flow<()> {
        if let Operand::Reg(_) = value { self.reserve(2 * WORD) } else { Ok(()) }
    }

    /// Writes to an object that may be old. This is an effect.
    pub(super) fn write_first_field(&mut self, object: Operand, tag: Tag, value: Operand) {
        self.use_fuel();
        if let Operand::Reg(_) = value {
            self.emit(Inst::Remember(object, tag));
        }
        self.emit(Inst::Store { object, tag, field: 0, value });
    }

    /// The layout of a virtual thunk whose body the budget has room for.
    fn inlinable_thunk(&self, id: NodeId) -> Option<Ref<Shape>> {
        let Node::Virtual { layout, .. } = *self.node(id) else { return None };
        let linked =
            layout.code().filter(|_| layout.descriptor.tag == Tag::Thunk)?.get().linked.get()?;
        self.can_afford(linked, true).then_some(layout)
    }

    /// Evaluates a value for the newest frame.
    pub(super) fn force(&mut self, id: NodeId) -> Flow {
        if self.known(id).is(Tag::Thunk) == Some(false) {
            return Ok(Next::Receive(id));
        }
        if let Some(layout) = self.inlinable_thunk(id) {
            // Nothing else can see a virtual thunk, so only this code could need its result again.
            if self.is_live(id) {
                self.push_frame(Waiting::Update, vec![id]);
            }
            let next = self.enter_body(id, layout, &[]);
            self.set(id, Node::BlackHole);
            return next;
        }
        let value = self.operand(id)?;
        if self.known(id).is(Tag::Thunk) == Some(false) {
            return Ok(Next::Receive(id));
        }
        if self.policy.is_metered {
            self.check_stack();
        }
        let is_root = self.path.frames.first().is_some_and(|frame| {
            frame.waiting == Waiting::Update
                && self.path.resolve(frame.values[0]) == self.path.resolve(id)
        });
        if is_root {
            // A thunk that needs itself: the cold tier reports the loop.
            return self.end(End::Exit);
        }
        let reg = self.new_reg();
        let result = self.register(reg, Known::EVALUATED);
        self.set(id, Node::Same(result));
        let (then, result) = self.settle(result)?;
        self.use_fuel();
        let checks_stack = !self.path.checks.has_checked_stack;
        self.emit(Inst::Force { value, checks_stack, blackens: self.thunk_to_blacken(), then });
        self.path.checks.room = 0;
        Ok(Next::Receive(result))
    }

    /// Whether the frames can reach a node.
    fn is_live(&self, id: NodeId) -> bool {
        let (target, mut pending, mut seen) =
            (self.path.resolve(id), self.path.live(), FxHashSet::default());
        while let Some(id) = pending.pop().map(|id| self.path.resolve(id)) {
            match self.node(id) {
                _ if id == target => return true,
                Node::Virtual { fields, .. } if seen.insert(id) => pending.extend(fields.iter()),
                _ => {}
            }
        }
        false
    }

    /// A virtual thunk among the arguments that the callee would force before all else. Evaluating it
    /// before the call changes no order, and saves allocating it.
    pub(super) fn argument_to_evaluate(
        &self,
        application: &Application,
        layout: Ref<Shape>,
    ) -> Option<NodeId> {
        // The cold tier pays for the call first, which shows if the argument then fails.
        let linked = layout.code().filter(|_| !self.policy.is_metered)?.get().linked.get()?;
        let first = linked.code.function.first_param() + layout.supplied();
        for operand in linked.body.forced_first() {
            let argument = *application.arguments[..layout.arity]
                .get(operand.as_slot()?.checked_sub(first)? as usize)?;
            if self.known(argument).is(Tag::Thunk) != Some(false) {
                return self.inlinable_thunk(argument).map(|_| argument);
            }
        }
        None
    }

    pub(super) fn evaluate_before(&mut self, thunk: NodeId, application: Application) -> Flow {
        let identity = self.store.built_ins().identity;
        self.push_frame(
            Waiting::Apply(identity.code),
            [&[application.site], &application.arguments[..]].concat(),
        );
        self.push_frame(Waiting::at(identity, 0), vec![application.callee; identity.frame_size()]);
        self.force(thunk)
    }

    /// Does the arithmetic of a thunk now. If an operand is not a small integer after all, the cold tier
    /// builds the thunk.
    pub(super) fn speculate(
        &mut self,
        linked: &Linked,
        captures: &[NodeId],
    ) -> Flow<Option<NodeId>> {
        let is_hopeless = |this: &Self, id: NodeId| this.known(id).is_integer() == Some(false);
        if captures.iter().any(|&id| is_hopeless(self, id))
            || linked.links.iter().any(|link| link.resolved().is_pointer())
        {
            return Ok(None);
        }
        let mut slots = vec![NodeId::default(); linked.frame_size()];
        slots[1..=captures.len()].copy_from_slice(captures);
        for op in &linked.body.ops {
            let operands = self.read_operands(op, &slots, linked);
            let (to, value) = match *op {
                Op::Force { to, .. } => (to, self.peek(operands[0])?),
                Op::Binary { to, operator, .. } => {
                    (to, self.compute(operator, operands[0], operands[1])?)
                }
                Op::Return { .. } => return Ok(Some(operands[0])),
                _ => break,
            };
            slots[to as usize] = value;
        }
        Ok(None)
    }

    /// Requires a small integer, or a thunk that has been evaluated to one.
    fn peek(&mut self, id: NodeId) -> Flow<NodeId> {
        if self.known(id).is(Tag::Thunk) != Some(false) {
            let (value, to) = (self.operand(id)?, self.new_reg());
            self.emit(Inst::Resolve { to, value });
            self.guard(Test::IsInteger(Operand::Reg(to)), true);
            let integer = self.register(to, Known::INTEGER);
            self.set(id, Node::Same(integer));
        }
        Ok(id)
    }
}
