//! Branch melding: both arms of an unpredictable comparison become one path, without a branch (after Coutinho,
//! Sampaio, Pereira and Meira, "Divergence Analysis and Optimizations").
//!
//! Arms that make the same calls differ only in their operands, as the two sides of a search or of a merge do.
//! The path then has a frame for each arm, and a condition says which of them is real. What has no effect is
//! done for both. Each call is made once, with operands that the condition selects.

use super::node::{Node, NodeId, Nodes};
use super::path::Frame;
use super::{Effort, Flow, Next, Specialiser, Step};
use crate::graph::{Condition, Inst, Operand, Test};
use crate::program::{Comparison, Linked, Outcome};
use cranelift_entity::EntityRef;
use lamjit_core::Operator;
use lamjit_core::abi::{ConstantId, Tag};
use lamjit_core::tuning::specialiser::{MAX_MELDED_OPS, UNPREDICTABLE_SHARE};
use lamjit_ir::closure::{self, Op, Pc};

/// An operation that both arms must have in common. All others that can be melded have no effect.
fn is_shared(op: &Op) -> bool {
    matches!(op, Op::Call { .. } | Op::TailCall { .. } | Op::Return { .. } | Op::Jump { .. })
}

impl<'a> Specialiser<'a> {
    /// Melds the two likeliest outcomes of the comparison at `pc`, if they suit that.
    pub fn try_meld(
        &mut self,
        linked: &'a Linked,
        pc: Pc,
        operator: Operator,
        operands: [NodeId; 2],
    ) -> Flow<Option<Next<'a>>> {
        let [a, b] = operands.map(|id| self.bounds(id));
        let is_open = [true, false].into_iter().all(|truth| a.given(operator, b, truth).is_some());
        let is_allowed = is_open && self.policy.effort != Effort::None && self.policy.speculate;
        let Some(Comparison { likeliest: [first, second], other }) =
            is_allowed.then(|| Comparison::at(linked, pc)).flatten()
        else {
            return Ok(None);
        };
        let melded = first.count.saturating_add(second.count);
        let is_worth_it = second.count as f32 > UNPREDICTABLE_SHARE * melded as f32
            && self.can_meld(linked, [first.start, second.start]);
        let step = is_worth_it.then(|| {
            operands.into_iter().try_for_each(|id| self.require_integer(id))?;
            let [a, b] = [self.operand(operands[0])?, self.operand(operands[1])?];
            self.prefetch_children()?;
            let meld = move |this: &mut Self| this.meld(linked, [first, second], operands);
            let Some(Outcome { comparison, start, count }) = other else { return meld(self) };
            let go_to = |this: &mut Self| Ok(this.go_to(start));
            self.branch(Test::Compare(comparison, a, b), (count, melded), go_to, meld)
        });
        step.transpose()
    }

    /// The shared operations of the arm that starts here, if all its others may run in vain.
    fn shared_ops(&self, linked: &'a Linked, start: Pc) -> Option<Vec<&'a Op>> {
        let mut shared = Vec::new();
        for (pc, op) in (start..).zip(&linked.body.ops[start as usize..]).take(MAX_MELDED_OPS) {
            match *op {
                Op::Call { .. } => shared.push(op),
                _ if is_shared(op) => return Some([shared, vec![op]].concat()),
                Op::Allocate { layout, .. }
                    if self.linked_layout(layout).tag == Tag::Data
                        && !linked.body.is_incomplete(pc) => {}
                // A product or a quotient may be just what the comparison guards against.
                Op::Binary { operator: Operator::Add | Operator::Sub, site, .. }
                    if !linked.feedback[site as usize].needs_slow_path.get() => {}
                _ => return None,
            }
        }
        None
    }

    fn can_meld(&mut self, linked: &'a Linked, starts: [Pc; 2]) -> bool {
        self.draft.work += 2 * linked.body.ops.len() as u32;
        let [Some(first), Some(second)] = starts.map(|start| self.shared_ops(linked, start)) else {
            return false;
        };
        // The results of the arms' own operations are not known yet.
        let live = starts.map(|start| linked.live(start, linked.spare_slot()));
        let node = |this: &mut Self, arm: usize, operand: closure::Operand| match operand.as_slot()
        {
            Some(slot) => {
                live[arm].contains(&slot).then(|| this.path.newest().values[slot as usize])
            }
            None => Some(this.linked_value(ConstantId::new(operand.index()))),
        };
        let may_select = |this: &mut Self, a: closure::Operand, b: closure::Operand| {
            let nodes = [node(this, 0, a), node(this, 1, b)];
            a == b || nodes.into_iter().flatten().all(|id| this.is_opaque(id))
        };
        let is_same_call = |this: &mut Self, callees: [closure::Operand; 2], lists: [&[_]; 2]| {
            let layout = node(this, 0, callees[0]).and_then(|callee| this.layout_of(callee));
            // The call has only the first arm's site, so nothing may be blamed on that.
            let is_blameless = layout.is_some_and(|layout| {
                layout.tag == Tag::Closure && !layout.needs_site(this.code(layout), lists[0].len())
            });
            is_blameless
                && callees[0] == callees[1]
                && lists[0].len() == lists[1].len()
                && lists[0].iter().zip(lists[1]).all(|(&a, &b)| may_select(this, a, b))
        };
        let are_alike = first.iter().zip(&second).all(|pair| match pair {
            (
                &&Op::Call { callee: f, arguments: a, .. },
                &&Op::Call { callee: g, arguments: b, .. },
            )
            | (
                &&Op::TailCall { callee: f, arguments: a, .. },
                &&Op::TailCall { callee: g, arguments: b, .. },
            ) => is_same_call(self, [f, g], [linked.body.get(a), linked.body.get(b)]),
            (&&Op::Return { value: a, .. }, &&Op::Return { value: b, .. }) => {
                may_select(self, a, b)
            }
            (
                &&Op::Jump { value: a, target: here, .. },
                &&Op::Jump { value: b, target: there, .. },
            ) => here == there && may_select(self, a, b),
            _ => false,
        });
        let unshared = live
            .iter()
            .flat_map(|own| own.iter())
            .filter(|slot| !live.iter().all(|it| it.contains(slot)));
        let values = self.path.newest().values.clone();
        are_alike && unshared.into_iter().all(|&slot| self.is_opaque(values[slot as usize]))
    }

    /// Whether selecting it would lose nothing that decides a later test or call, or spares an allocation.
    fn is_opaque(&self, id: NodeId) -> bool {
        match self.node(id) {
            Node::Dynamic(..) => self.layout_of(id).is_none_or(|layout| layout.tag == Tag::Data),
            _ => self.known(id).is_integer() == Some(true),
        }
    }

    /// Splits the newest frame in two. The first arm's is the newer.
    fn meld(
        &mut self,
        linked: &Linked,
        [first, second]: [Outcome; 2],
        operands: [NodeId; 2],
    ) -> Step<'a> {
        let frame = self.path.newest().clone();
        // Known integers keep places of their own, so neither arm can come to add what is the other's.
        for start in [first.start, second.start] {
            let live = linked.live(start, linked.spare_slot());
            let arm = linked.body.reachable_from(start).map(|(_, op)| op);
            for op in arm.take_while(|op| matches!(op, Op::Call { .. }) || !is_shared(op)) {
                let Op::Binary { a, b, .. } = *op else { continue };
                let mut slots =
                    [a, b].into_iter().filter_map(|it| it.as_slot()).filter(|it| live.contains(it));
                slots.try_for_each(|slot| self.require_integer(frame.values[slot as usize]))?;
            }
        }
        self.path.newest().condition = Some(Condition { comparison: second.comparison, operands });
        self.go_to(second.start);
        // With a birth of its own, it is not joined with a path that has taken the first arm alone.
        let (condition, birth) =
            (Some(Condition { comparison: first.comparison, operands }), self.new_birth());
        self.path.frames.push(Frame { condition, birth, ..frame });
        self.go_to(first.start);
        Ok(Next::Run)
    }

    /// Runs the two newest frames up to their next shared operation, and does that.
    pub fn run_melded(&mut self, linked: &'a Linked, condition: Condition<NodeId>) -> Step<'a> {
        let (pc, op, yes) = self.run_arm(linked)?;
        let first = self.path.frames.pop().expect("it has just run");
        let (_, other_op, no) = self.run_arm(linked)?;
        let select = |(yes, no)| self.select(condition, yes, no);
        let operands: Nodes = yes.into_iter().zip(no).map(select).collect::<Flow<_>>()?;
        if let Op::Call { .. } = op {
            self.path.frames.push(first);
            self.drop_what_is_dead(condition)?;
        } else {
            self.path.newest().condition = None;
        }
        let op = if let Op::Return { may_be_thunk: true, .. } = other_op { other_op } else { op };
        Ok(self.run_op(linked, pc, op, operands)?.expect("a shared operation ends a run"))
    }

    /// Runs the newest frame up to a shared operation, and gives that with its operands.
    fn run_arm(&mut self, linked: &'a Linked) -> Flow<(Pc, Op, Nodes)> {
        loop {
            let (pc, op, operands) = self.fetch(linked)?;
            if is_shared(&op) {
                return Ok((pc, op, operands));
            }
            self.run_op(linked, pc, op, operands)?;
        }
    }

    /// What only one arm needs must not outlive a call when the other arm is the real one: it may be the
    /// head of a stream. So such values share their places, or have 0 for a partner.
    fn drop_what_is_dead(&mut self, condition: Condition<NodeId>) -> Flow<()> {
        let newest = self.path.frames.len() - 1;
        let live = [newest, newest - 1].map(|index| {
            let frame = &self.path.frames[index];
            let value =
                |&slot| (index, slot as usize, self.path.resolve(frame.values[slot as usize]));
            self.live_slots(frame).iter().map(value).collect::<Vec<_>>()
        });
        let [first, second] = [0, 1].map(|arm| {
            let is_own = |&&(.., id): &&(usize, usize, NodeId)| {
                self.known(id).is_integer() != Some(true)
                    && live[1 - arm].iter().all(|&(.., other)| other != id)
            };
            live[arm].iter().filter(is_own).copied().collect::<Vec<_>>()
        });
        for index in 0..first.len().max(second.len()) {
            let pair = [first.get(index), second.get(index)];
            let [yes, no] = pair.map(|own| own.map_or_else(|| self.integer(0), |&(.., id)| id));
            let shared = self.select(condition, yes, no)?;
            for &(frame, slot, _) in pair.into_iter().flatten() {
                self.path.frames[frame].values[slot] = shared;
            }
        }
        Ok(())
    }

    /// The value that is `yes` where the condition holds, and otherwise `no`.
    fn select(&mut self, condition: Condition<NodeId>, yes: NodeId, no: NodeId) -> Flow<NodeId> {
        match (self.node(yes).clone(), self.node(no).clone()) {
            _ if self.path.resolve(yes) == self.path.resolve(no) => return Ok(yes),
            (Node::Constant(a), Node::Constant(b)) if a == b => return Ok(yes),
            (
                Node::Virtual { layout, fields: a, .. },
                Node::Virtual { layout: other, fields: b, .. },
            ) if layout == other && layout.tag == Tag::Data => {
                let select = |(&a, &b)| self.nested(|this| this.select(condition, a, b));
                let fields = a.iter().zip(b.iter()).map(select).collect::<Flow<_>>()?;
                return Ok(self.new_virtual(layout, fields));
            }
            _ => {}
        }
        let [a, b] = condition.operands;
        let operands = self.operands(&[yes, no, a, b])?;
        let [x, y] = [yes, no].map(|id| self.all_known(id));
        let known = x.either(y, self.draft.meet(x.fact, y.fact, 1));
        let (to, comparison) = (self.new_reg(), condition.comparison);
        let [yes, no, a, b]: [Operand; 4] =
            operands.try_into().ok().expect("there is one for each");
        self.emit(Inst::Select { to, comparison, a, b, yes, no });
        Ok(self.register(to, known))
    }
}
