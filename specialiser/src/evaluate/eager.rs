//! Three ways to do without a thunk.
//!
//! - *Cheap eagerness* (Faxén, "Cheap Eagerness: Speculative Evaluation in a Lazy Functional Language").
//!   If what is known takes a thunk's body to its result with no test and no real call, then it cannot
//!   fail, loop or have an effect, and the result can stand in for the thunk.
//! - A thunk that only does arithmetic is computed at once, behind guards.
//! - An argument that the callee would force before all else is evaluated before the call.

use super::node::{Known, Node, NodeId};
use super::{Application, Flow, Specialiser, Step};
use crate::graph::{Continuation, Inst, Operand, Test};
use crate::program::{CodeId, Layout, Link, Linked, Site};
use lamjit_core::abi::Tag;
use lamjit_core::tuning::specialiser::{EAGER_CALLS, MIN_DEMAND};
use lamjit_ir::closure::{Op, Slot};

impl<'a> Specialiser<'a> {
    /// How likely such a thunk is to be forced, if that is likely enough. Evaluating the others early would
    /// build all the branches of a tree of which only one is walked.
    pub fn high_demand(&self, thunk: Layout) -> Option<f32> {
        // A thunk in the result of another is wanted only if that one is.
        let outer = self.eager.last().map_or(1.0, |&(_, demand)| demand);
        Some(outer * self.code(thunk).demand().min(1.0)).filter(|&demand| demand >= MIN_DEMAND)
    }

    /// Puts the result of a virtual thunk in its place, if that is cheap.
    pub fn evaluate_cheaply(&mut self, thunk: NodeId) -> bool {
        // The baseline interpreter would charge for these calls later, or never.
        let is_allowed = !self.policy.is_metered && !self.is_tying_knot && self.may_duplicate();
        let mut calls = EAGER_CALLS;
        let is_done = is_allowed && self.cheap_value(thunk, &mut calls).is_some();
        if is_done {
            self.tally.calls_inlined += EAGER_CALLS - calls;
        }
        is_done
    }

    fn cheap_value(&mut self, id: NodeId, calls: &mut u32) -> Option<NodeId> {
        match *self.node(id) {
            Node::Virtual { layout, .. } if layout.tag == Tag::Thunk => {
                let value = self.cheap_body(id, layout, &[], calls)?;
                self.set(id, Node::Same(value));
                Some(value)
            }
            _ => self.is_evaluated(id).then_some(id),
        }
    }

    fn cheap_call(
        &mut self,
        callee: NodeId,
        arguments: &[NodeId],
        calls: &mut u32,
    ) -> Option<NodeId> {
        let layout = self.layout_of(callee).filter(|layout| layout.tag == Tag::Closure)?;
        let Some((own, left_over)) = arguments.split_at_checked(layout.arity as usize) else {
            return Some(self.apply_partly(callee, layout, arguments));
        };
        let result = self.cheap_body(callee, layout, own, calls)?;
        if left_over.is_empty() { Some(result) } else { self.cheap_call(result, left_over, calls) }
    }

    fn cheap_body(
        &mut self,
        closure: NodeId,
        layout: Layout,
        arguments: &[NodeId],
        calls: &mut u32,
    ) -> Option<NodeId> {
        *calls = calls.checked_sub(1)?;
        let linked = self.linked(layout)?;
        let mut slots = self.slots_for(closure, layout, linked, arguments);
        let mut step = |op: &Op, slots: &[NodeId]| {
            let operands = self.read_operands(op, slots, linked);
            match *op {
                // A thunk here would start a chain that the speculation is there to avoid.
                Op::Speculate { site, .. } if linked.feedback[site as usize].counts().0 > 0 => None,
                Op::Allocate { layout, .. } | Op::Speculate { layout, .. } => {
                    let layout = self.linked_layout(layout);
                    (!self.sees_itself(layout))
                        .then(|| self.new_virtual(layout, operands[..].into()))
                }
                Op::Force { .. } | Op::Return { .. } => self.cheap_value(operands[0], calls),
                Op::Call { .. } | Op::TailCall { .. } => {
                    self.cheap_call(operands[0], &operands[1..], calls)
                }
                _ => None,
            }
        };
        linked.body.run_straight(&mut slots, |op, slots| step(op, slots).ok_or(())).ok()
    }

    /// Does the arithmetic of a thunk now, unless an operand is known not to be a small integer. If one
    /// turns out not to be, the baseline interpreter builds the thunk.
    pub fn compute_early(&mut self, thunk: &Linked, captures: &[NodeId]) -> Flow<Option<NodeId>> {
        let constants = thunk.links.iter().filter_map(|&link| match link {
            Link::Value(id) => Some(self.linked_value(id)),
            Link::Layout(_) => None,
        });
        let constants: Vec<_> = constants.collect();
        if captures.iter().any(|&id| self.known(id).is_integer() == Some(false))
            || constants.iter().any(|&id| self.known(id).is_integer() != Some(true))
        {
            return Ok(None);
        }
        let mut slots = vec![NodeId::default(); thunk.frame_size()];
        slots[1..=captures.len()].copy_from_slice(captures);
        let result = thunk.body.run_straight(&mut slots, |op, slots| {
            let operands = self.read_operands(op, slots, thunk);
            match *op {
                Op::Binary { operator, .. } => self.compute(operator, operands[0], operands[1]),
                _ => self.peek(operands[0]),
            }
        });
        result.map(Some)
    }

    /// Requires a small integer, or a thunk that has been evaluated to one.
    fn peek(&mut self, id: NodeId) -> Flow<NodeId> {
        if !self.is_evaluated(id) {
            let (value, to) = (self.operand(id)?, self.new_reg());
            self.emit(Inst::Resolve { to, value });
            self.guard(Test::IsInteger(Operand::Reg(to)), true);
            let integer = self.register(to, Known::INTEGER);
            self.set(id, Node::Same(integer));
        }
        Ok(id)
    }

    /// Makes a real call. If the callee would first force an argument that is a virtual thunk, that is
    /// evaluated beforehand, which changes no order.
    pub fn call_strictly(
        &mut self,
        mut application: Application<'a>,
        layout: Layout,
        linked: &Linked,
    ) -> Step<'a> {
        let code = self.code(layout);
        let (first, arity) =
            (code.function.first_param() + layout.supplied(), layout.arity as usize);
        let argument =
            |slot: Slot| application.arguments[..arity].get(slot.checked_sub(first)? as usize);
        let mut forced =
            linked.body.forced_first().map(|(pc, value)| Some((pc, *argument(value.as_slot()?)?)));
        let first_forced =
            forced.find(|forced| forced.is_none_or(|(_, id)| !self.is_evaluated(id)));
        drop(forced);
        // The baseline interpreter pays for the call first, which shows if the argument then fails.
        let is_early =
            |&(_, thunk): &_| !self.policy.is_metered && self.inlinable_thunk(thunk).is_some();
        let Some((pc, thunk)) = first_forced.flatten().filter(is_early) else {
            return self.call(application, Some(layout));
        };
        // While the thunk runs, nothing may stay alive that the callee would have dropped by then.
        self.spend(linked.body.ops.len())?;
        let reachable = linked.body.reachable_after(pc);
        if layout.slots(code).iter().any(|&slot| !reachable[slot as usize]) {
            return self.call(application, Some(layout));
        }
        for (argument, _) in (application.arguments[..arity].iter_mut())
            .zip(&reachable[first as usize..])
            .filter(|&(_, &is_reachable)| !is_reachable)
        {
            *argument = self.integer(0);
        }
        self.push_arguments(CodeId::IDENTITY, application.site, &application.arguments);
        let site = linked.body.ops[pc as usize].site().expect("it forces");
        self.push_frame(Continuation::Forcing(Site(linked.code, site)), Vec::new());
        // The identity drops the thunk's value into its spare slot, and gives the callee.
        let identity = self.body(CodeId::IDENTITY);
        let slots = vec![application.callee; identity.frame_size()];
        self.push_frame(Continuation::Body(identity.code, 0, identity.spare_slot()), slots);
        self.force(thunk)
    }
}
