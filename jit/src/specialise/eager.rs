//! Cheap eagerness (Faxén, "Cheap Eagerness: Speculative Evaluation in a Lazy Functional Language").
//!
//! Before a thunk is allocated, its body is tried here. If what is known takes it to its result with no
//! test and no real call, then it cannot fail, loop or have an effect, and the result can stand in for it.

use super::Specialiser;
use super::node::{Node, NodeId};
use crate::pinned::Ref;
use crate::store::{Role, Shape};
use lamjit_ir::closure::Op;
use lamjit_runtime::Tag;

/// The bodies that one try may run.
const EAGER_CALLS: u32 = 24;

impl Specialiser<'_> {
    /// Puts the result of a virtual thunk in its place, if that is cheap.
    pub(super) fn evaluate_cheaply(&mut self, thunk: NodeId) -> bool {
        // The cold tier would charge for these calls later, or never.
        let is_allowed = !self.policy.is_metered && !self.is_tying_knot && self.may_duplicate();
        let mut calls = EAGER_CALLS;
        let is_done = is_allowed && self.cheap_value(thunk, &mut calls).is_some();
        if is_done {
            self.result.calls_inlined += EAGER_CALLS - calls;
        }
        is_done
    }

    fn cheap_value(&mut self, id: NodeId, calls: &mut u32) -> Option<NodeId> {
        match *self.node(id) {
            Node::Virtual { layout, .. } if layout.descriptor.tag == Tag::Thunk => {
                let value = self.cheap_body(id, layout, &[], calls)?;
                self.set(id, Node::Same(value));
                Some(value)
            }
            _ => (self.known(id).is(Tag::Thunk) == Some(false)).then_some(id),
        }
    }

    fn cheap_call(
        &mut self,
        callee: NodeId,
        arguments: &[NodeId],
        calls: &mut u32,
    ) -> Option<NodeId> {
        let layout =
            self.layout_of(callee).filter(|layout| layout.descriptor.tag == Tag::Closure)?;
        let Some((own, left_over)) = arguments.split_at_checked(layout.arity) else {
            return self.partial_application(callee, layout, arguments);
        };
        let result = self.cheap_body(callee, layout, own, calls)?;
        if left_over.is_empty() { Some(result) } else { self.cheap_call(result, left_over, calls) }
    }

    fn cheap_body(
        &mut self,
        closure: NodeId,
        layout: Ref<Shape>,
        arguments: &[NodeId],
        calls: &mut u32,
    ) -> Option<NodeId> {
        *calls = calls.checked_sub(1)?;
        let linked =
            layout.code().filter(|code| code.role != Role::Operation)?.get().linked.get()?;
        let mut slots = self.slots_for(closure, layout, linked, arguments);
        for op in &linked.body.ops {
            let operands = self.read_operands(op, &slots, linked);
            let value = match *op {
                // A thunk here would start a chain that the speculation is there to avoid.
                Op::Speculate { site, .. } if linked.sites[site as usize].counts().0 > 0 => {
                    return None;
                }
                Op::Allocate { layout, .. } | Op::Speculate { layout, .. }
                    if !linked.layout(layout).sees_itself() =>
                {
                    self.new_virtual(linked.layout(layout), operands[..].into())
                }
                Op::Force { .. } => self.cheap_value(operands[0], calls)?,
                Op::Call { .. } => self.cheap_call(operands[0], &operands[1..], calls)?,
                Op::TailCall { .. } => return self.cheap_call(operands[0], &operands[1..], calls),
                Op::Return { .. } => return self.cheap_value(operands[0], calls),
                _ => return None,
            };
            slots[op.result()? as usize] = value;
        }
        None
    }
}
