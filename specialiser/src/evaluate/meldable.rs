//! Decides whether two arms can be melded, and whether that would lose anything.

use super::Specialiser;
use super::node::{Node, NodeId};
use crate::program::Linked;
use cranelift_entity::EntityRef;
use lamjit_core::Operator;
use lamjit_core::abi::{ConstantId, Tag};
use lamjit_core::tuning::specialiser::MAX_MELDED_OPS;
use lamjit_ir::closure::{Op, Operand, Pc, Slot};
use std::rc::Rc;

/// Whether melded arms must have such an operation in common. Each does the others for itself.
pub fn is_shared(op: &Op) -> bool {
    matches!(op, Op::Call { .. } | Op::TailCall { .. } | Op::Return { .. } | Op::Jump { .. })
}

/// An arm without branches, in which all that is not shared may run in vain.
struct Arm<'a> {
    ops: &'a [Op],
    /// The slots that are live at its start.
    live: Rc<[Slot]>,
}

impl Arm<'_> {
    fn shared(&self) -> impl Iterator<Item = &Op> {
        self.ops.iter().filter(|op| is_shared(op))
    }

    fn computes_with(&self, slot: Slot) -> bool {
        let is_slot = |operand: Operand| operand.as_slot() == Some(slot);
        self.ops.iter().any(|op| matches!(*op, Op::Binary { a, b, .. } if is_slot(a) || is_slot(b)))
    }

    /// For each of its calls, whether it computes with the result.
    fn computed_results(&self) -> impl Iterator<Item = bool> {
        self.shared().map(|op| matches!(*op, Op::Call { to, .. } if self.computes_with(to)))
    }
}

impl<'a> Specialiser<'a> {
    /// Whether the arms of the newest frame that start here suit melding.
    pub fn can_meld(&mut self, linked: &'a Linked, starts: [Pc; 2]) -> bool {
        self.draft.work += linked.frame_size() as u32;
        let [Some(first), Some(second)] = starts.map(|start| self.arm(linked, start)) else {
            return false;
        };
        let values = self.path.newest().values.clone();
        let is_suited = |arm: &Arm, other: &Arm| {
            arm.live.iter().all(|&slot| {
                let (id, is_shared) =
                    (values[slot as usize], other.live.binary_search(&slot).is_ok());
                // A guard for the arm that is not real could fail for ever, and no feedback would show it.
                let is_guarded_in_vain = arm.computes_with(slot)
                    && !(is_shared && other.computes_with(slot))
                    && self.known(id).is_integer() != Some(true);
                !is_guarded_in_vain && (is_shared || self.is_opaque(id))
            })
        };
        let are_suited = is_suited(&first, &second)
            && is_suited(&second, &first)
            && first.computed_results().eq(second.computed_results());
        let arms = [first, second];
        are_suited
            && arms[0].shared().zip(arms[1].shared()).all(|ops| self.are_alike(linked, &arms, ops))
    }

    fn arm(&self, linked: &'a Linked, start: Pc) -> Option<Arm<'a>> {
        let ops = &linked.body.ops[start as usize..];
        let is_last = |op: &Op| is_shared(op) && !matches!(op, Op::Call { .. });
        let ops = &ops[..=ops.iter().take(MAX_MELDED_OPS).position(is_last)?];
        let is_harmless = |(pc, op): (Pc, &Op)| match *op {
            Op::Allocate { layout, .. } => {
                self.linked_layout(layout).tag == Tag::Data && !linked.body.is_incomplete(pc)
            }
            // A product or a quotient may be just what the comparison guards against.
            Op::Binary { operator: Operator::Add | Operator::Sub, site, .. } => {
                !linked.feedback[site as usize].needs_slow_path.get()
            }
            _ => is_shared(op),
        };
        let is_suited = (start..).zip(ops).all(is_harmless);
        is_suited.then(|| Arm { ops, live: linked.live(start, linked.spare_slot()) })
    }

    /// Whether two shared operations differ only in operands that may be selected.
    fn are_alike(&mut self, linked: &Linked, arms: &[Arm; 2], ops: (&Op, &Op)) -> bool {
        let (first, second) = match ops {
            (
                Op::Call { callee, arguments: a, .. },
                Op::Call { callee: other, arguments: b, .. },
            )
            | (
                Op::TailCall { callee, arguments: a, .. },
                Op::TailCall { callee: other, arguments: b, .. },
            ) if callee == other && self.is_blameless(&arms[0], *callee, a.range().len()) => {
                (linked.body.get(*a), linked.body.get(*b))
            }
            (Op::Return { value: a, .. }, Op::Return { value: b, .. }) => (&[*a][..], &[*b][..]),
            (Op::Jump { value: a, target, .. }, Op::Jump { value: b, target: other, .. })
                if target == other =>
            {
                (&[*a][..], &[*b][..])
            }
            _ => return false,
        };
        let may_select = |(&a, &b): (&Operand, &Operand)| {
            let nodes = [self.at_start(&arms[0], a), self.at_start(&arms[1], b)];
            a == b || nodes.into_iter().flatten().all(|id| self.is_opaque(id))
        };
        first.len() == second.len() && first.iter().zip(second).all(may_select)
    }

    /// Whether no fault can be blamed on the site of a call. A melded call has only the first arm's.
    fn is_blameless(&mut self, arm: &Arm, callee: Operand, arguments: usize) -> bool {
        let layout = self.at_start(arm, callee).and_then(|callee| self.layout_of(callee));
        layout.is_some_and(|layout| {
            layout.tag == Tag::Closure && !layout.needs_site(self.code(layout), arguments)
        })
    }

    /// The value of an operand, unless the arm is still to compute it.
    fn at_start(&mut self, arm: &Arm, operand: Operand) -> Option<NodeId> {
        match operand.as_slot() {
            Some(slot) => {
                arm.live.contains(&slot).then(|| self.path.newest().values[slot as usize])
            }
            None => Some(self.linked_value(ConstantId::new(operand.index()))),
        }
    }

    /// Whether selecting it would lose nothing that decides a later test or call, or spares an allocation.
    fn is_opaque(&self, id: NodeId) -> bool {
        match self.node(id) {
            Node::Dynamic(..) => self.layout_of(id).is_none_or(|layout| layout.tag == Tag::Data),
            _ => self.known(id).is_integer() == Some(true),
        }
    }
}
