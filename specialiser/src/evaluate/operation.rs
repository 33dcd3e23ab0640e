//! Runs the operations of a body.

use super::node::{Known, Node, NodeId, Nodes, Source};
use super::path::Frame;
use super::{Application, Flow, Next, Specialiser, Step, Then, impossible};
use crate::catalogue::Constant;
use crate::graph::{self, Continuation, End, Inst, Operand};
use crate::program::{Feedback, Layout, Linked, Site};
use cranelift_entity::EntityRef;
use lamjit_core::abi::{ConstantId, ShapeId, Tag};
use lamjit_core::tuning::specialiser::*;
use lamjit_core::{Effect, Operator};
use lamjit_ir::closure::{LinkId, Op, Pc, Primitive, SiteId, Slot, Test};

impl<'a> Specialiser<'a> {
    pub fn run_body(&mut self) -> Step<'a> {
        let Frame { continuation: Continuation::Body(code, ..), condition, .. } =
            *self.path.newest()
        else {
            unreachable!("a body runs")
        };
        let linked = self.body(code);
        if let Some(condition) = condition {
            return self.run_melded(linked, condition);
        }
        loop {
            let (pc, op, operands) = self.fetch(linked)?;
            if let Some(next) = self.run_op(linked, pc, op, operands)? {
                return Ok(next);
            }
        }
    }

    /// Gives the next operation of the newest frame with its operands, and has the frame wait for its result.
    pub fn fetch(&mut self, linked: &Linked) -> Flow<(Pc, Op, Nodes)> {
        let Continuation::Body(code, pc, _) = self.path.newest().continuation else {
            unreachable!("a body runs")
        };
        let (op, slots) =
            (linked.body.ops[pc as usize], std::mem::take(&mut self.path.newest().values));
        let operands = self.read_operands(&op, &slots, linked);
        let (frame, to) = (self.path.newest(), op.result().unwrap_or(linked.spare_slot()));
        (frame.values, frame.continuation) = (slots, Continuation::Body(code, pc + 1, to));
        self.spend(operands.len() + linked.body.ops.len() / OPS_PER_STEP)?;
        Ok((pc, op, operands))
    }

    pub fn linked_layout(&self, link: LinkId) -> Layout {
        self.world.shape(ShapeId::from_u32(link)).0
    }

    pub fn read_operands(&mut self, op: &Op, slots: &[NodeId], linked: &Linked) -> Nodes {
        let mut operands = Nodes::new();
        linked.body.for_each_operand(op, |operand| {
            operands.push(match operand.as_slot() {
                Some(slot) => slots[slot as usize],
                None => self.linked_value(ConstantId::new(operand.index())),
            })
        });
        operands
    }

    fn write(&mut self, slot: Slot, value: NodeId) -> Flow<Option<Next<'a>>> {
        self.path.newest().values[slot as usize] = value;
        Ok(None)
    }

    /// Gives `None` to go on with the next operation. The frame already waits for the result.
    pub fn run_op(
        &mut self,
        linked: &'a Linked,
        pc: Pc,
        op: Op,
        operands: Nodes,
    ) -> Flow<Option<Next<'a>>> {
        let site = |id: SiteId| &linked.feedback[id as usize];
        let next = match op {
            Op::Allocate { to, layout, .. } => {
                let layout = self.linked_layout(layout);
                let is_incomplete = linked.body.is_incomplete(pc);
                if !is_incomplete && let Some(matched) = self.find_data(layout, &operands) {
                    return self.write(to, matched);
                }
                let object = self.new_virtual(layout, operands[..].into());
                self.is_tying_knot |= is_incomplete;
                if is_incomplete || self.sees_itself(layout) {
                    self.allocate_virtual(object, layout, operands[..].into())?;
                }
                return self.write(to, object);
            }
            Op::Speculate { to, layout, site: id, .. } => {
                let (layout, (paid, lost)) = (self.linked_layout(layout), site(id).counts());
                let is_promising =
                    self.policy.speculate && paid / SPECULATION_ODDS >= lost && paid > 0;
                let thunk = self.linked(layout).filter(|_| is_promising);
                let result =
                    thunk.map_or(Ok(None), |thunk| self.compute_early(thunk, &operands))?;
                let value = result.unwrap_or_else(|| self.new_virtual(layout, operands[..].into()));
                return self.write(to, value);
            }
            Op::Patch { field, .. } => {
                self.patch(operands[0], field, operands[1])?;
                self.is_tying_knot = matches!(linked.body.ops[pc as usize + 1], Op::Patch { .. });
                return Ok(None);
            }
            Op::Field { to, field, .. } => {
                let Some(layout) = self.layout_of(operands[0]) else {
                    return self.field_of_joined(to, operands[0], field);
                };
                let value = self.fields(operands[0], layout)[field as usize];
                return self.write(to, value);
            }
            Op::Force { to, site: id, .. } => {
                if self.known(operands[0]).is(Tag::Thunk).is_none()
                    && self.always_hits(site(id).counts())
                {
                    self.require_tag(operands[0], Tag::Thunk, false)?;
                    return self.write(to, operands[0]);
                }
                self.force(operands[0])
            }
            Op::Call { site: id, .. } => {
                Ok(self.application(linked, id, operands[0], &operands[1..]))
            }
            Op::TailCall { site: id, .. } => {
                self.path.frames.pop();
                Ok(self.application(linked, id, operands[0], &operands[1..]))
            }
            Op::Truth { to, site: id, .. } if !site(id).needs_slow_path.get() => {
                self.require_tag(operands[0], Tag::Closure, false)?;
                return self.write(to, operands[0]);
            }
            Op::Truth { site: id, .. } => {
                let apply = |this: &mut Self| {
                    let booleans = [true, false].map(|truth| this.boolean(truth));
                    Ok(this.application(linked, id, operands[0], &booleans))
                };
                self.branch_on_tag(operands[0], Tag::Closure, CLOSURE_SHARE, apply, |_| {
                    Ok(Next::Receive(operands[0]))
                })
            }
            Op::Binary { operator, site: id, .. } if site(id).needs_slow_path.get() => self
                .operate_or(operator, operands[0], operands[1], |this| {
                    this.call_slow_path(linked, pc, &operands)
                }),
            Op::Binary { to, operator, .. } if operator.is_comparison() => {
                if let Some(step) =
                    self.try_meld(linked, pc, operator, [operands[0], operands[1]])?
                {
                    return Ok(Some(step));
                }
                let counts = match linked.body.ops[pc as usize + 1] {
                    Op::Branch { test: Test::True, value, site: id, .. }
                        if value.as_slot() == Some(to) =>
                    {
                        site(id).counts()
                    }
                    _ => (0, 0),
                };
                self.compare(operator, operands[0], operands[1], counts)
            }
            Op::Binary { to, operator, .. } => {
                let result = self.compute(operator, operands[0], operands[1])?;
                return self.write(to, result);
            }
            // The baseline interpreter makes no assignment once the fuel has run out, and it knows exactly when that is.
            Op::Primitive { primitive: Primitive::Effect(effect), .. }
                if !matches!(effect, Effect::Print | Effect::Show) && !self.policy.is_metered =>
            {
                self.use_cell(effect, &operands)
            }
            Op::Primitive { primitive: Primitive::Header, .. } => self.header(operands[0]),
            Op::Primitive { .. } => self.call_slow_path(linked, pc, &operands),
            Op::Branch { test: Test::Data(_), value, site: id, .. }
                if !site(id).needs_slow_path.get() =>
            {
                self.match_data(linked, pc, value, operands[0])
            }
            Op::Branch { test, otherwise, site: id, .. } => {
                let go_to = |pc| move |this: &mut Self| Ok(this.go_to(pc));
                self.test(test, operands[0], site(id), go_to(pc + 1), go_to(otherwise))
            }
            Op::Jump { to, target, .. } => self.write(to, operands[0]).map(|_| self.go_to(target)),
            Op::Return { may_be_thunk, .. } => {
                self.path.frames.pop();
                Ok(if may_be_thunk { Next::Give } else { Next::Receive }(operands[0]))
            }
            Op::Fail { .. } => self.end(End::Deoptimise),
        };
        next.map(Some)
    }

    fn application(
        &mut self,
        linked: &'a Linked,
        site: SiteId,
        callee: NodeId,
        arguments: &[NodeId],
    ) -> Next<'a> {
        let feedback = Some(&linked.feedback[site as usize]);
        let site = self.constant(Constant::Site(Site(linked.code, site + 1)));
        Next::Apply(Application { callee, arguments: arguments.into(), site, feedback })
    }

    /// Both objects are new, so this needs no barrier, and is no effect that anything could notice.
    fn patch(&mut self, id: NodeId, field: u32, value: NodeId) -> Flow<()> {
        let tag = self.tag_of(id).unwrap_or(Tag::Thunk);
        let (object, value) = (self.operand(id)?, self.operand(value)?);
        self.emit(Inst::Store { object, tag, field, value });
        if let Node::Dynamic(source, known, _) = *self.node(id) {
            self.set(id, Node::Dynamic(source, known, None));
        }
        Ok(())
    }

    /// The tag of a closure or of data, which tests have settled before anything reads a field.
    fn tag_of(&self, id: NodeId) -> Option<Tag> {
        [Tag::Data, Tag::Closure].into_iter().find(|&tag| self.known(id).is(tag) == Some(true))
    }

    /// A join has lost the layout that a branch found.
    fn field_of_joined(&mut self, to: Slot, object: NodeId, field: u32) -> Flow<Option<Next<'a>>> {
        let tag = self.tag_of(object).ok_or_else(|| impossible("a field is read before a test"))?;
        let value = self.dynamic(Source::Field(object, tag, field), Known::NOTHING);
        self.write(to, value)
    }

    fn call_slow_path(&mut self, linked: &Linked, pc: Pc, operands: &[NodeId]) -> Step<'a> {
        self.draft.new.operations.insert((linked.code, pc));
        self.tally.known_calls_left += 1;
        let [callee, site] = [Constant::Operation(linked.code, pc), Constant::Site(Site::NONE)]
            .map(|constant| self.constant(constant));
        self.call(Application { callee, arguments: operands.into(), site, feedback: None }, None)
    }

    fn header(&mut self, id: NodeId) -> Step<'a> {
        // Only here can a program tell a big integer from a small one, which a pending sum passes for.
        if self.as_sum(id).is_some() {
            self.operand(id)?;
        }
        let load = |this: &mut Self| {
            let (object, to) = (this.operand(id)?, this.new_reg());
            this.emit(Inst::Load { to, object, tag: Tag::Closure, field: graph::HEADER });
            Ok(Next::Receive(this.register(to, Known::INTEGER)))
        };
        self.branch_on_tag(id, Tag::Closure, CLOSURE_SHARE, load, |this| {
            let give = |integer| move |this: &mut Self| Ok(Next::Receive(this.integer(integer)));
            this.branch_on_tag(id, Tag::Data, DATA_SHARE, give(1), give(0))
        })
    }

    fn use_cell(&mut self, effect: Effect, operands: &[NodeId]) -> Step<'a> {
        self.guard(graph::Test::EffectsAllowed, true);
        let (values, layout) = (self.operands(operands)?, Layout::data(ShapeId::CELL, 1));
        if effect == Effect::Ref {
            let shape = self.draft.plain(layout);
            let cell = self.allocate(shape, values)?;
            return Ok(Next::Receive(self.register(cell, Known::tag(Tag::Data))));
        }
        self.guard(graph::Test::Layout(values[0], layout), true);
        if effect == Effect::Deref {
            let to = self.new_reg();
            self.emit(Inst::Load { to, object: values[0], tag: Tag::Data, field: 0 });
            return Ok(Next::Receive(self.register(to, Known::EVALUATED)));
        }
        self.reserve_for_barrier(values[1])?;
        let unit = self.new_virtual(self.environment.unit, [].into());
        let (checkpoint, unit) = self.checkpoint(unit)?;
        self.write_first_field(values[0], Tag::Data, values[1]);
        self.emit(Inst::Checkpoint(checkpoint));
        Ok(Next::Receive(unit))
    }

    /// Whether the feedback is sure enough that only the first of two things happens.
    fn always_hits(&self, (hits, misses): (u32, u32)) -> bool {
        self.policy.speculate && misses == 0 && hits >= self.policy.evidence
    }

    /// Follows the answers to a test that the counts do not rule out.
    pub fn branch(
        &mut self,
        test: graph::Test,
        (yeses, noes): (u32, u32),
        yes: impl Then<'a>,
        no: impl Then<'a>,
    ) -> Step<'a> {
        if self.always_hits((yeses, noes)) {
            self.guard(test, true);
            return yes(self);
        }
        if self.always_hits((noes, yeses)) {
            self.guard(test, false);
            return no(self);
        }
        let other = self.split(test, (yeses as f32 + 0.5) / (yeses as f32 + noes as f32 + 1.0));
        let next = yes(self);
        self.both(next, other, no)
    }

    fn test(
        &mut self,
        test: Test,
        id: NodeId,
        site: &Feedback,
        yes: impl Then<'a> + Copy,
        no: impl Then<'a> + Copy,
    ) -> Step<'a> {
        let (counts, is_slow) = (site.counts(), site.needs_slow_path.get());
        let has_layout = |link| {
            move |this: &mut Self| this.test_layout(id, this.linked_layout(link), counts, yes, no)
        };
        match test {
            Test::Callable if self.always_hits(counts) => {
                self.require_tag(id, Tag::Closure, true).and_then(|()| yes(self))
            }
            Test::Callable => self.branch_on_tag(id, Tag::Closure, CLOSURE_SHARE, yes, no),
            Test::Data(link) => {
                self.require_tag(id, Tag::Closure, false)?;
                self.branch_on_tag(id, Tag::Data, DATA_SHARE, has_layout(link), no)
            }
            Test::Closure(link) => {
                self.require_tag(id, Tag::Closure, true)?;
                has_layout(link)(self)
            }
            Test::Integer(link) => {
                let expected = self.world.constant(ConstantId::from_u32(link), &mut self.draft);
                match is_slow && matches!(expected, Constant::Integer(_)) {
                    true => self.require_tag(id, Tag::Closure, false)?,
                    false => self.require_integer(id)?,
                }
                self.test_word(id, Operand::Constant(expected), counts, yes, no)
            }
            Test::True => {
                let [no_layout, yes_layout] = self.environment.booleans;
                let no = |this: &mut Self| {
                    this.test_layout(id, no_layout, (u32::MAX, 0), no, |this| {
                        this.end(End::Deoptimise)
                    })
                };
                self.test_layout(id, yes_layout, counts, yes, no)
            }
        }
    }

    fn test_word(
        &mut self,
        id: NodeId,
        expected: Operand,
        counts: (u32, u32),
        yes: impl Then<'a>,
        no: impl Then<'a>,
    ) -> Step<'a> {
        match self.operand(id)? {
            value if value == expected => yes(self),
            Operand::Constant(_) => no(self),
            value => {
                self.branch(graph::Test::Compare(Operator::Eq, value, expected), counts, yes, no)
            }
        }
    }

    /// For the layout of a closure, the value must be known to be one.
    fn test_layout(
        &mut self,
        id: NodeId,
        layout: Layout,
        counts: (u32, u32),
        yes: impl Then<'a>,
        no: impl Then<'a>,
    ) -> Step<'a> {
        if let Some(actual) = self.layout_of(id) {
            return if actual == layout { yes(self) } else { no(self) };
        }
        let test = graph::Test::Layout(self.operand(id)?, layout);
        let yes = |this: &mut Self| {
            this.learn_layout(id, layout);
            yes(this)
        };
        self.branch(test, counts, yes, no)
    }
}
