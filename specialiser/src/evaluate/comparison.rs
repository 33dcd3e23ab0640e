//! Reads a chain of comparisons of the same two operands as one test with up to three outcomes.

use super::Specialiser;
use crate::program::Linked;
use cranelift_entity::EntityRef;
use lamjit_core::Operator;
use lamjit_core::abi::ConstantId;
use lamjit_ir::closure::{Op, Operand, Pc, Test};
use std::cmp::{Ordering, Reverse};

/// Where a chain may go on.
#[derive(Clone, Copy)]
pub struct Outcome {
    /// It does so just when this holds of the operands.
    pub comparison: Operator,
    pub start: Pc,
    /// How often it has.
    pub count: u32,
}

const ORDERINGS: [Ordering; 3] = [Ordering::Less, Ordering::Equal, Ordering::Greater];

impl Specialiser<'_> {
    /// The outcomes of the chain that starts at `pc`, the likeliest first. There are none if later code
    /// needs what the chain computes.
    pub fn outcomes(&mut self, linked: &Linked, pc: Pc) -> Vec<Outcome> {
        let Op::Binary { to, a, b, .. } = linked.body.ops[pc as usize] else { return Vec::new() };
        let ends = ORDERINGS.map(|ordering| self.follow_chain(linked, pc, (a, b), ordering));
        let is_clear = |&(start, _): &(Pc, u32)| {
            start != pc && linked.live(start, linked.spare_slot()).iter().all(|&slot| slot < to)
        };
        if a == b || !ends.iter().all(is_clear) {
            return Vec::new();
        }
        let outcome = |comparison: Operator| {
            let truths = ORDERINGS.map(|ordering| comparison.holds(ordering));
            let is_match = |&(start, _): &(Pc, u32)| ends.map(|(end, _)| end == start) == truths;
            ends.into_iter().find(is_match).map(|(start, count)| Outcome {
                comparison,
                start,
                count,
            })
        };
        let comparisons = Operator::ALL.into_iter().filter(|it| it.is_comparison());
        let mut outcomes: Vec<_> = comparisons.filter_map(outcome).collect();
        outcomes.sort_by_key(|outcome| Reverse(outcome.count));
        outcomes
    }

    /// Where the chain goes on if its operands compare like this, and how often it has.
    fn follow_chain(
        &mut self,
        linked: &Linked,
        mut pc: Pc,
        operands: (Operand, Operand),
        ordering: Ordering,
    ) -> (Pc, u32) {
        let (ops, mut count) = (&linked.body.ops, 0);
        while let Op::Binary { to, operator, a, b, .. } = ops[pc as usize]
            && let Op::Branch { test: Test::True, value, otherwise, site } = ops[pc as usize + 1]
            && operator.is_comparison()
            && value.as_slot() == Some(to)
            && [(a, b), (b, a)].contains(&operands)
        {
            self.draft.work += 1;
            let (hits, misses) = linked.feedback[site as usize].counts();
            let holds =
                operator.holds(if (a, b) == operands { ordering } else { ordering.reverse() });
            (pc, count) = if holds { (pc + 2, hits) } else { (otherwise, misses) };
        }
        (self.skip_decided_match(linked, pc).unwrap_or(pc), count)
    }

    /// Where a jump leads that gives a constant, such as `Less`, to a match on it and to nothing else.
    fn skip_decided_match(&mut self, linked: &Linked, pc: Pc) -> Option<Pc> {
        let Op::Jump { to, value, target } = linked.body.ops[pc as usize] else { return None };
        let constant =
            value.is_link().then(|| self.linked_value(ConstantId::new(value.index())))?;
        let arm = self.decided_arm(linked, target, Operand::slot(to), constant)?;
        (!linked.live(arm, linked.spare_slot()).contains(&to) && arm != target).then_some(arm)
    }
}
