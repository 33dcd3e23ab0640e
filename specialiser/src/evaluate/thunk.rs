//! Giving values to frames, and with that the forcing and updating of thunks.

use super::node::{Known, Node, NodeId, Source};
use super::{Flow, Next, Specialiser, Step};
use crate::graph::{Continuation, End, Inst, Operand};
use crate::program::Layout;
use lamjit_core::abi::{Tag, WORD};
use lamjit_core::tuning::specialiser::THUNK_SHARE;
use lamjit_ir::closure::Op;
use rustc_hash::FxHashSet;

impl<'a> Specialiser<'a> {
    pub fn give(&mut self, value: NodeId) -> Step<'a> {
        if self.is_evaluated(value) {
            return self.receive(value);
        }
        if self.inlinable_thunk(value).is_some() {
            return self.force(value);
        }
        let (value, end) = match self.path.frames[..] {
            [] if self.environment.is_lazy => return self.receive(value),
            [] => {
                let (value, to) = (self.operand(value)?, self.new_reg());
                self.emit(Inst::Resolve { to, value });
                (self.register(to, Known::NOTHING), End::TailForce(Operand::Reg(to)))
            }
            [ref frame]
                if frame.continuation == Continuation::Update
                    && let thunk = frame.values[0]
                    && !matches!(self.node(thunk), Node::BlackHole) =>
            {
                // A virtual thunk may yet turn out to be cheap, and so no thunk.
                (value, End::Alias { thunk: self.operand(thunk)?, other: self.operand(value)? })
            }
            _ => return self.force(value),
        };
        let hand_over = |this: &mut Self| {
            this.prepare_tail_call();
            this.end(end)
        };
        self.branch_on_tag(value, Tag::Thunk, THUNK_SHARE, hand_over, |this| this.receive(value))
    }

    pub fn receive(&mut self, value: NodeId) -> Step<'a> {
        let Some(mut frame) = self.path.frames.pop() else {
            let value = self.operand(value)?;
            self.use_fuel();
            return self.end(End::Return(value));
        };
        self.path.history = frame.history.clone();
        match frame.continuation {
            Continuation::Body(code, pc, to) => {
                frame.values[to as usize] = value;
                if frame.condition.is_some()
                    && let other = self.path.newest()
                    && let Continuation::Body(_, pc, to) = other.continuation
                {
                    other.values[to as usize] = value;
                    self.go_to(pc);
                }
                self.path.frames.push(frame);
                let next = self.go_to(pc);
                // Joining first would turn a known answer back into a test.
                let is_tested = matches!(self.body(code).body.ops[pc as usize],
                    Op::Branch { value, .. } if value.as_slot() == Some(to));
                let is_decided = is_tested && matches!(self.node(value), Node::Constant(_));
                Ok(if is_decided { Next::Run } else { next })
            }
            Continuation::Forcing(_) => self.receive(value),
            Continuation::Apply(code) => {
                Ok(Next::Apply(self.resume_application(value, &frame.values, code)))
            }
            Continuation::Update if matches!(self.node(frame.values[0]), Node::BlackHole) => {
                self.set(frame.values[0], Node::Same(value));
                Ok(Next::Receive(value))
            }
            Continuation::Update => {
                let (thunk, value) = (self.operand(frame.values[0])?, self.operand(value)?);
                self.reserve_for_barrier(value)?;
                self.write_first_field(thunk, Tag::Thunk, value);
                self.emit(Inst::MarkEvaluated(thunk));
                self.end(End::Return(value))
            }
        }
    }

    pub fn reserve_for_barrier(&mut self, value: Operand) -> Flow<()> {
        if let Operand::Reg(_) = value { self.reserve(2 * WORD) } else { Ok(()) }
    }

    /// Writes to an object that may be old. This is an effect.
    pub fn write_first_field(&mut self, object: Operand, tag: Tag, value: Operand) {
        self.use_fuel();
        if let Operand::Reg(_) = value {
            self.emit(Inst::Remember(object, tag));
        }
        self.emit(Inst::Store { object, tag, field: 0, value });
    }

    /// Whether it is a thunk that can escape while it is being evaluated.
    pub fn sees_itself(&self, layout: Layout) -> bool {
        layout.tag == Tag::Thunk && self.code(layout).function.used[0]
    }

    /// The layout of a virtual thunk whose body the budget has room for.
    pub fn inlinable_thunk(&self, id: NodeId) -> Option<Layout> {
        let Node::Virtual { layout, .. } = *self.node(id) else { return None };
        (layout.tag == Tag::Thunk && self.can_afford(self.linked(layout)?, true)).then_some(layout)
    }

    /// Evaluates a value for the newest frame.
    pub fn force(&mut self, id: NodeId) -> Step<'a> {
        if let Some(layout) = self.inlinable_thunk(id) {
            // Nothing else can see a virtual thunk, so only this code could need its result again.
            if self.is_live(id)? {
                self.push_frame(Continuation::Update, vec![id]);
            }
            let next = self.enter_body(id, layout, &[]);
            self.set(id, Node::BlackHole);
            return next;
        }
        // Making a thunk real may evaluate it.
        let thunk = (!self.is_evaluated(id)).then(|| self.operand(id)).transpose()?;
        let Some(value) = thunk.filter(|_| !self.is_evaluated(id)) else {
            return Ok(Next::Receive(id));
        };
        if self.policy.is_metered {
            self.check_stack();
        }
        let is_root = self.path.frames.first().is_some_and(|frame| {
            frame.continuation == Continuation::Update
                && self.path.resolve(frame.values[0]) == self.path.resolve(id)
        });
        if is_root {
            // A thunk that needs itself: the baseline interpreter reports the loop.
            return self.end(End::Deoptimise);
        }
        let reg = self.new_reg();
        let result = self.register(reg, Known::EVALUATED);
        self.set(id, Node::Same(result));
        let (then, result) = self.checkpoint(result)?;
        self.use_fuel();
        let checks_stack = !self.path.checks.has_checked_stack;
        self.emit(Inst::Force { value, checks_stack, blackens: self.thunk_to_blacken(), then });
        self.path.checks.room = 0;
        Ok(Next::Receive(result))
    }

    /// Whether the frames can reach a node.
    fn is_live(&mut self, id: NodeId) -> Flow<bool> {
        let (target, mut pending, mut seen) =
            (self.path.resolve(id), self.live(&self.path), FxHashSet::default());
        while let Some(id) = pending.pop().map(|id| self.path.resolve(id)) {
            self.spend(1)?;
            match self.node(id) {
                _ if id == target => return Ok(true),
                Node::Virtual { fields, .. } if seen.insert(id) => pending.extend(fields.iter()),
                _ => {}
            }
        }
        Ok(false)
    }

    /// The thunk that the code evaluates, if it has not been made a black hole yet.
    pub fn thunk_to_blacken(&self) -> Option<Operand> {
        let frame =
            self.path.frames.first().filter(|frame| frame.continuation == Continuation::Update)?;
        match self.node(frame.values[0]) {
            Node::Dynamic(Source::Reg(reg), ..) if !self.path.checks.has_blackened => {
                Some(Operand::Reg(*reg))
            }
            _ => None,
        }
    }
}
