//! Branch melding: both arms of an unpredictable comparison become one path, without a branch (after Coutinho,
//! Sampaio, Pereira and Meira, "Divergence Analysis and Optimizations").
//!
//! Arms that make the same calls differ only in their operands, as the two sides of a search or of a merge do.
//! The path then has a frame for each arm, and a condition says which of them is real. What has no effect is
//! done for both. Each call is made once, with operands that the condition selects.
//!
//! Counts cannot tell a branch that follows a pattern, which the processor would predict. Melding that costs
//! time, so only brief arms are melded.

use super::comparison::Outcome;
use super::meldable::is_shared;
use super::node::{Node, NodeId, Nodes};
use super::path::Frame;
use super::prefetch::is_unpredictable;
use super::{Effort, Flow, Next, Specialiser, Step};
use crate::graph::{Condition, Inst, Test};
use crate::program::Linked;
use lamjit_core::Operator;
use lamjit_core::abi::Tag;
use lamjit_core::tuning::specialiser::JOIN_DEPTH;
use lamjit_ir::closure::{Op, Pc};

impl<'a> Specialiser<'a> {
    /// Melds the two likeliest outcomes of the comparison at `pc`, if they suit that. A third keeps its branch.
    pub fn try_meld(
        &mut self,
        linked: &'a Linked,
        pc: Pc,
        operator: Operator,
        operands: [NodeId; 2],
    ) -> Flow<Option<Next<'a>>> {
        let [a, b] = operands.map(|id| self.bounds(id));
        let is_open = [true, false].into_iter().all(|truth| a.given(operator, b, truth).is_some());
        if !is_open || self.policy.effort == Effort::None || !self.policy.speculate {
            return Ok(None);
        }
        let outcomes = self.outcomes(linked, pc);
        let [first, second, ..] = outcomes[..] else { return Ok(None) };
        if !is_unpredictable((first.count, second.count))
            || !self.can_meld(linked, [first.start, second.start])
        {
            return Ok(None);
        }

        operands.into_iter().try_for_each(|id| self.require_integer(id))?;
        let [a, b] = [self.operand(operands[0])?, self.operand(operands[1])?];
        self.prefetch_children()?;
        let meld = move |this: &mut Self| this.meld([first, second], operands);
        let Some(&Outcome { comparison, start, count }) = outcomes.get(2) else {
            return meld(self).map(Some);
        };
        let counts = (count, first.count.saturating_add(second.count));
        self.branch(Test::Compare(comparison, a, b), counts, |this| Ok(this.go_to(start)), meld)
            .map(Some)
    }

    /// Splits the newest frame in two. The first arm's is the newer.
    fn meld(&mut self, outcomes: [Outcome; 2], operands: [NodeId; 2]) -> Step<'a> {
        let frame = self.path.newest().clone();
        let [first, second] =
            outcomes.map(|it| Some(Condition { comparison: it.comparison, operands }));
        self.path.newest().condition = second;
        self.go_to(outcomes[1].start);
        // With a birth of its own, it is not joined with a path that has taken the first arm alone.
        let birth = self.new_birth();
        self.path.frames.push(Frame { condition: first, birth, ..frame });
        self.go_to(outcomes[0].start);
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

    /// The value that is `yes` where the condition holds, and otherwise `no`. Data of one layout stays virtual.
    fn select(&mut self, condition: Condition<NodeId>, yes: NodeId, no: NodeId) -> Flow<NodeId> {
        if self.path.resolve(yes) != self.path.resolve(no)
            && let Node::Virtual { layout, fields: a, .. } = self.node(yes).clone()
            && let Node::Virtual { layout: other, fields: b, .. } = self.node(no).clone()
            && layout == other
            && layout.tag == Tag::Data
        {
            // Going deeper would make a tree of parts that are shared.
            let select = |(&a, &b)| self.select_whole(condition, a, b);
            let fields = a.iter().zip(b.iter()).map(select).collect::<Flow<_>>()?;
            return Ok(self.new_virtual(layout, fields));
        }
        self.select_whole(condition, yes, no)
    }

    fn select_whole(
        &mut self,
        condition: Condition<NodeId>,
        yes: NodeId,
        no: NodeId,
    ) -> Flow<NodeId> {
        let is_same_constant = matches!((self.node(yes), self.node(no)), (Node::Constant(a), Node::Constant(b)) if a == b);
        if is_same_constant || self.path.resolve(yes) == self.path.resolve(no) {
            return Ok(yes);
        }
        let [a, b] = [self.operand(condition.operands[0])?, self.operand(condition.operands[1])?];
        let (nodes, yes, no) = ([yes, no], self.operand(yes)?, self.operand(no)?);
        let [x, y] = nodes.map(|id| self.all_known(id));
        let known = x.either(y, self.draft.meet(x.fact, y.fact, JOIN_DEPTH));
        let (to, comparison) = (self.new_reg(), condition.comparison);
        self.emit(Inst::Select { to, comparison, a, b, yes, no });
        Ok(self.register(to, known))
    }
}
