//! Reads a chain of comparisons of the same two operands as one test with up to three outcomes.

use super::Linked;
use lamjit_core::Operator;
use lamjit_core::integer::{self, apply_small};
use lamjit_ir::closure::{Op, Operand, Pc, Test};
use std::cmp::Reverse;

/// Where a comparison may go on.
#[derive(Clone, Copy)]
pub(crate) struct Outcome {
    /// It does so just when this holds of the operands.
    pub comparison: Operator,
    pub start: Pc,
    /// How often it has.
    pub count: u32,
}

/// The outcomes of a chain.
pub(crate) struct Comparison {
    /// The likelier comes first.
    pub likeliest: [Outcome; 2],
    pub other: Option<Outcome>,
}

/// One pair of integers for each way in which two can compare.
const ORDERINGS: [(i64, i64); 3] = [(0, 1), (0, 0), (1, 0)];

fn holds(comparison: Operator, (a, b): (i64, i64)) -> bool {
    matches!(apply_small(comparison, a, b), Some(integer::Outcome::Truth(true)))
}

/// Where the chain at `pc` goes on if its operands have these values, and how often it has.
fn follow(
    linked: &Linked,
    mut pc: Pc,
    operands: (Operand, Operand),
    (x, y): (i64, i64),
) -> (Pc, u32) {
    let mut count = 0;
    while let [
        Op::Binary { to, operator, a, b, .. },
        Op::Branch { test: Test::True, value, otherwise, site },
        ..,
    ] = linked.body.ops[pc as usize..]
        && operator.is_comparison()
        && value.as_slot() == Some(to)
        && [(a, b), (b, a)].contains(&operands)
    {
        let (hits, misses) = linked.feedback[site as usize].counts();
        let is_taken = holds(operator, if (a, b) == operands { (x, y) } else { (y, x) });
        let next = if is_taken { (pc + 2, hits) } else { (otherwise, misses) };
        // The answer is not kept, so no later code may need it.
        if linked.live(next.0, linked.spare_slot()).contains(&to) {
            break;
        }
        (pc, count) = next;
    }
    (pc, count)
}

impl Comparison {
    /// The chain that starts at `pc`, if one does.
    pub fn at(linked: &Linked, pc: Pc) -> Option<Self> {
        let Op::Binary { a, b, .. } = linked.body.ops[pc as usize] else { return None };
        let ends = ORDERINGS.map(|values| follow(linked, pc, (a, b), values));
        if a == b || ends.iter().any(|&(start, _)| start == pc) {
            return None;
        }
        let mut outcomes = Vec::new();
        for comparison in Operator::ALL.into_iter().filter(|it| it.is_comparison()) {
            let truths = ORDERINGS.map(|values| holds(comparison, values));
            let found =
                ends.iter().find(|&&(start, _)| ends.map(|(end, _)| end == start) == truths);
            outcomes.extend(found.map(|&(start, count)| Outcome { comparison, start, count }));
        }
        outcomes.sort_by_key(|outcome| Reverse(outcome.count));
        Some(Self { likeliest: *outcomes.first_chunk()?, other: outcomes.get(2).copied() })
    }
}
