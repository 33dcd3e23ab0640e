//! Matches on data. The closure IR tests the constructors in the order of the source; here the most
//! frequent goes first, and those that never came are left out.

use super::node::{Known, NodeId};
use super::{Specialiser, Step};
use crate::graph::{self, End};
use crate::program::{Layout, Linked};
use lamjit_core::abi::Tag;
use lamjit_ir::closure::{Op, Operand, Pc, Test};
use std::cmp::Reverse;

/// Where a match may go on, and how often it has.
#[derive(Clone, Copy)]
struct Arm {
    start: Pc,
    count: u32,
}

/// Where a match goes on for data of this layout.
fn start_for(arms: &[(Layout, Arm)], default: Arm, actual: Layout) -> Pc {
    arms.iter().find(|&&(layout, _)| layout == actual).map_or(default, |&(_, arm)| arm).start
}

impl<'a> Specialiser<'a> {
    /// The arms of the tests of `scrutinee` that follow each other from `pc` on, and the default.
    fn arms(&self, linked: &Linked, pc: Pc, scrutinee: Operand) -> (Vec<(Layout, Arm)>, Arm) {
        let (mut arms, mut default) = (Vec::new(), Arm { start: pc, count: 0 });
        while let Op::Branch { test: Test::Data(link), value, otherwise, site } =
            linked.body.ops[default.start as usize]
            && value == scrutinee
        {
            let (hits, misses) = linked.feedback[site as usize].counts();
            arms.push((self.linked_layout(link), Arm { start: default.start + 1, count: hits }));
            default = Arm { start: otherwise, count: misses };
        }
        (arms, default)
    }

    /// Where the match that starts at `pc` goes on, if its scrutinee is known to be data of some layout.
    pub fn decided_arm(
        &self,
        linked: &Linked,
        pc: Pc,
        scrutinee: Operand,
        id: NodeId,
    ) -> Option<Pc> {
        let actual = self.layout_of(id).filter(|layout| layout.tag == Tag::Data)?;
        let (arms, default) = self.arms(linked, pc, scrutinee);
        Some(start_for(&arms, default, actual))
    }

    /// Follows the arms of the match that starts at `pc`, whose scrutinee has always been data.
    pub fn match_data(
        &mut self,
        linked: &Linked,
        pc: Pc,
        scrutinee: Operand,
        id: NodeId,
    ) -> Step<'a> {
        if self.known(id).is(Tag::Data) == Some(false) {
            return self.end(End::Deoptimise);
        }
        let (mut arms, default) = self.arms(linked, pc, scrutinee);
        self.spend(arms.len())?;
        if let Some(actual) = self.layout_of(id) {
            return Ok(self.go_to(start_for(&arms, default, actual)));
        }
        arms.sort_by_key(|&(_, arm)| Reverse(arm.count));
        let mut left =
            arms.iter().fold(default.count, |sum, (_, arm)| sum.saturating_add(arm.count));
        let is_sure = self.policy.speculate && left >= self.policy.evidence;
        let is_left_out = |arm: Arm| is_sure && arm.count == 0;
        let has_default = !is_left_out(default)
            && !matches!(linked.body.ops[default.start as usize], Op::Fail { .. });
        let object = self.operand(id)?;
        for (index, &(layout, arm)) in arms.iter().enumerate() {
            let test = graph::Test::Layout(object, layout);
            if is_left_out(arm) && has_default {
                self.guard(test, false);
                continue;
            }
            if !has_default && arms.get(index + 1).is_none_or(|&(_, next)| is_left_out(next)) {
                self.guard(test, true);
                self.learn_layout(id, layout);
                return Ok(self.go_to(arm.start));
            }
            let other = self.split(test, (arm.count as f32 + 0.5) / (left as f32 + 1.0));
            left = left.saturating_sub(arm.count);
            self.learn_layout(id, layout);
            let next = self.go_to(arm.start);
            self.switch_to(other, Ok(next))?;
        }
        self.require_tag(id, Tag::Data, true)?;
        Ok(self.go_to(default.start))
    }

    /// Records which of several layouts a test has found.
    pub fn learn_layout(&mut self, id: NodeId, layout: Layout) {
        let fact = self.draft.plain(layout);
        let mut known = self.known_from(Some(fact), Known::NOTHING);
        known.is_polymorphic = true;
        self.learn(id, known);
    }
}
