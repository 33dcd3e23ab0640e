//! Runs the operations of one body.

use super::operators::operate_on_small;
use super::{Flow, Interpreter, Pause, Step};
use crate::link::{Frame, Mutator, View, site_value};
use lamjit_core::abi::{ShapeId, Tag};
use lamjit_core::machine::FaultKind;
use lamjit_ir::closure::{Body, Op, Operand, Pc, SiteId, Slot, Test};
use lamjit_runtime::{Arena, Heap, Value};
use lamjit_specialiser::program::{Feedback, Linked, Site};

#[inline(always)]
pub(super) fn read<'h>(arena: &Arena<'h>, slots: &[Value<'h>], operand: Operand) -> Value<'h> {
    // Which of the two it is cannot be predicted.
    std::hint::select_unpredictable(operand.is_link(), arena.constants(), slots)[operand.index()]
}

impl<'a, 'h> Interpreter<'a, 'h> {
    #[inline(always)]
    pub(super) fn run_body(&mut self, linked: &'a Linked, mut pc: Pc) -> Flow<'a, 'h> {
        let (store, Mutator { heap, stack, .. }) = (self.store, &mut *self.mutator);
        let (slots, body) = (stack.room(linked.frame_size()), &linked.body);
        let feedback = |site: SiteId| &linked.feedback[site as usize];
        loop {
            let get = |operand| read(&heap.arena, slots, operand);
            let (retry, view) = (Step::Run(linked, pc), View(store, heap));
            let (to, value) = match body.ops[pc as usize] {
                op @ (Op::Allocate { to, layout, fields }
                | Op::Speculate { to, layout, fields, .. }) => {
                    let (layout, mut fields) = (ShapeId::from_u32(layout), body.get(fields).iter());
                    let mut early = None;
                    if let Op::Speculate { site, .. } = op {
                        let code = store.shape(layout).code().expect("it is a thunk");
                        let Some(thunk) = code.linked.get() else {
                            return self.pause(retry, Pause::Link(code.id));
                        };
                        early = compute_early(view, thunk, fields.clone().copied().map(get));
                        feedback(site).count(early.is_some());
                    }
                    let next = |arena: &_| fields.next().map(|&field| read(arena, slots, field));
                    match early.map_or_else(|| heap.allocate_with(layout, next), Ok) {
                        Ok(value) => {
                            if value.is(Tag::Thunk)
                                && let Some(code) = store.shape(layout).code()
                                && let Some(probe) = code.probe.get()
                            {
                                code.count_probes(1, 0);
                                heap.reshape(value, probe);
                            }
                            (to, value)
                        }
                        Err(error) => return self.fail(retry, error),
                    }
                }
                Op::Patch { object, field, value } => {
                    heap.set_field(slots[object as usize], field as usize, slots[value as usize]);
                    (object, slots[object as usize])
                }
                Op::Field { to, object, field } => {
                    (to, heap.arena.fields(get(object)).get(field as usize))
                }
                Op::Force { to, value, site } => {
                    let value = get(value);
                    feedback(site).count(!value.is(Tag::Thunk));
                    if value.resolved().is(Tag::Thunk) {
                        self.wait(linked, pc, to);
                        return Ok(Step::Force(value));
                    }
                    (to, value.resolved())
                }
                op @ (Op::Call { callee, arguments, site, .. }
                | Op::TailCall { callee, arguments, site }) => {
                    let (callee, arguments) = (get(callee), body.get(arguments));
                    record_callee(heap, feedback(site), callee);
                    let at = op.result().map_or(linked.frame_size(), |to| to as usize + 1);
                    let (slots, call) = stack.room(at + 1 + arguments.len()).split_at_mut(at);
                    call[0] = site_value(Site(linked.code, site + 1));
                    for (place, &argument) in call[1..].iter_mut().zip(arguments) {
                        *place = read(&heap.arena, slots, argument);
                    }
                    let Some(to) = op.result() else {
                        return Ok(Step::Apply(callee, at, arguments.len()));
                    };
                    self.wait(linked, pc, to);
                    return Ok(Step::Apply(callee, 0, arguments.len()));
                }
                Op::Truth { to, value, site } if get(value).is(Tag::Closure) => {
                    let (callee, rest) = (get(value), site_value(Site(linked.code, site + 1)));
                    let call = [rest, view.boolean(true), view.boolean(false)];
                    feedback(site).needs_slow_path.set(true);
                    record_callee(heap, feedback(site), callee);
                    self.wait(linked, pc, to);
                    self.mutator.stack.resize(3).copy_from_slice(&call);
                    return Ok(Step::Apply(callee, 0, 2));
                }
                Op::Truth { to, value, .. } => (to, get(value)),
                Op::Binary { to, operator, a, b, .. }
                    if let Some(result) = operate_on_small(view, operator, get(a), get(b)) =>
                {
                    (to, result)
                }
                Op::Binary { .. } | Op::Primitive { .. } | Op::Fail { .. } => {
                    return self.slow_path(linked, pc).map(Step::Give);
                }
                Op::Branch { test, value, otherwise, site } => {
                    let value = get(value);
                    let holds = match passes(view, test, value, feedback(site)) {
                        Ok(holds) => holds,
                        Err(kind) => {
                            let fault = self.fault(Site(linked.code, site), kind, &[value]);
                            return self.fail(retry, fault);
                        }
                    };
                    feedback(site).count(holds);
                    pc = if holds { pc + 1 } else { otherwise };
                    continue;
                }
                Op::Jump { to, value, target } => {
                    (slots[to as usize], pc) = (get(value), target);
                    continue;
                }
                Op::Return { value, .. } => return Ok(Step::Give(get(value))),
            };
            slots[to as usize] = value;
            pc += 1;
        }
    }

    /// Makes a frame that waits for the result of the operation at `pc`. It needs no slot above that.
    #[inline(always)]
    pub(super) fn wait(&mut self, linked: &Linked, pc: Pc, to: Slot) {
        self.mutator.stack.close(Frame::Body(linked.code, pc + 1, to), to as usize + 1);
    }
}

#[inline(always)]
pub(super) fn record_callee<'h>(heap: &Heap<'h>, feedback: &Feedback, callee: Value<'h>) {
    if callee.is(Tag::Closure) {
        let descriptor = heap.arena.describe(callee);
        feedback.record_callee(descriptor.layout, descriptor.shape);
    }
}

/// Does the arithmetic of a thunk at once, if all of it is on small integers that are at hand.
fn compute_early<'h>(
    view: View<'_, 'h>,
    thunk: &Linked,
    captures: impl Iterator<Item = Value<'h>>,
) -> Option<Value<'h>> {
    let mut slots = [Value::ZERO; Body::MAX_ARITHMETIC_SLOTS as usize];
    slots[1..].iter_mut().zip(captures).for_each(|(slot, capture)| *slot = capture);
    let result = thunk.body.run_straight(&mut slots, |op, slots| {
        let get = |operand| read(&view.1.arena, slots, operand);
        match *op {
            Op::Binary { operator, a, b, .. } => operate_on_small(view, operator, get(a), get(b)),
            Op::Force { value, .. } | Op::Return { value, .. } => {
                Some(get(value).resolved()).filter(|value| !value.is_pointer())
            }
            _ => None,
        }
        .ok_or(())
    });
    result.ok()
}

#[inline(always)]
fn passes<'h>(
    view: View<'_, 'h>,
    test: Test,
    value: Value<'h>,
    feedback: &Feedback,
) -> Result<bool, FaultKind> {
    let has_layout = |link| view.1.arena.describe(value).layout == ShapeId::from_u32(link);
    let constant = |link| view.1.arena.constants()[link as usize];
    match test {
        Test::Callable => return Ok(value.is(Tag::Closure)),
        Test::Closure(link) => return Ok(has_layout(link)),
        Test::True if value == view.boolean(true) => return Ok(true),
        Test::True if value == view.boolean(false) => return Ok(false),
        Test::Integer(link) if !value.is_pointer() => return Ok(value == constant(link)),
        Test::Data(link) if value.is(Tag::Data) => return Ok(has_layout(link)),
        _ => feedback.needs_slow_path.set(true),
    }
    match test {
        _ if view.symbolic(value).is_some() => Err(FaultKind::Stuck),
        Test::True => Err(FaultKind::NotABoolean(view.kind(value))),
        Test::Integer(link) => {
            Ok(value.as_big().is_some_and(|big| Some(big) == constant(link).as_big()))
        }
        _ => Ok(false),
    }
}
