//! The instructions and tests that make no call.

use super::assembler::{Address, Condition, Gpr, HEAP, Label, Place, STACK, Source, TEMPORARY};
use super::{Held, Translator};
use crate::codegen::convention::{field_offset, pointer_parts};
use lamjit_core::abi::{Tag, WORD};
use lamjit_core::tuning::codegen::LINE_BYTES;
use lamjit_runtime::{Context, Header, Value};
use lamjit_specialiser::graph::{Inst, Operand, Test};
use std::mem::{self, offset_of};

/// The rare side of a write barrier, which goes after the function's own code.
pub struct Barrier {
    start: Label,
    end: Label,
    object: Gpr,
    tag: Tag,
}

fn at(base: Gpr, offset: i32) -> Place {
    Place::Memory(Address::Based(base, offset))
}

impl<'a> Translator<'a, '_> {
    pub(super) fn inst(&mut self, inst: &'a Inst) {
        let keeps_temporary = matches!(
            inst,
            Inst::Guard(..) | Inst::Load { .. } | Inst::Select { .. } | Inst::Allocate { .. }
        );
        self.path.temporary.take_if(|_| !keeps_temporary);
        match *inst {
            Inst::Checkpoint(ref checkpoint) => self.checkpoint(checkpoint),
            Inst::Guard(test, expected) => self.guard(test, expected),
            Inst::Load { to, .. } | Inst::Compute { to, .. } | Inst::Select { to, .. }
                if !self.uses.is_used(to) => {}
            Inst::Load { to, object, tag, field } => {
                let (object, to) = (self.base(object, tag), self.reused_destination(to));
                self.asm.copy(to, at(object, field_offset(tag, field)));
            }
            Inst::Compute { to, operator, a, b } => {
                let (a, b) = (self.register(a), self.register_or_word(b));
                let to = self.reused_destination(to);
                self.asm.compute(operator, to, a, b, false);
            }
            Inst::Select { to, comparison, a, b, yes, no } => {
                let [a, yes, no] = [a, yes, no].map(|operand| self.register(operand));
                let b = self.register_or_word(b);
                let to = self.reused_destination(to);
                self.asm.compare(a, b);
                self.asm.select(Condition::of(comparison), to, yes, no);
            }
            Inst::Prefetch(value, lines) => {
                let value = self.base(value, Tag::Data);
                (0..lines).for_each(|line| self.asm.prefetch(value, line * LINE_BYTES));
            }
            Inst::LoadSite(to) => {
                let to = self.destination(to);
                self.asm.copy(to, self.asm.in_context(offset_of!(Context, site)));
            }
            Inst::StoreSite(site) => {
                self.asm.copy(self.asm.in_context(offset_of!(Context, site)), self.source(site));
            }
            Inst::Resolve { to, value } => self.resolve(to, value),
            Inst::Allocate { to, shape, ref fields } => {
                let (start, shape) = (self.path.allocated, self.unit.shape(shape));
                let header = shape.has_header.then_some(Source::Word(shape.header.bits()));
                for word in header.into_iter().chain(self.sources(fields)) {
                    self.asm.copy(at(HEAP, self.path.allocated), word);
                    self.path.allocated += WORD as i32;
                }
                let (to, (shift, addend)) = (self.reused_destination(to), pointer_parts(&shape));
                let mut shifted = HEAP;
                if shift > 0 {
                    self.asm.shift_left(to, HEAP, shift);
                    shifted = to;
                }
                self.asm.add_offset(to, shifted, (start << shift) + addend);
            }
            Inst::Store { object, tag, field, value } => {
                let object = self.base(object, tag);
                self.asm.copy(at(object, field_offset(tag, field)), self.source(value));
            }
            Inst::Blacken(thunk) => {
                let thunk = self.register(thunk);
                self.asm.set_thunk_header(thunk, Header::BLACK_HOLE);
            }
            Inst::MarkEvaluated(thunk) => {
                let thunk = self.register(thunk);
                self.asm.set_thunk_header(thunk, Header::EVALUATED);
            }
            Inst::Remember(object, tag) => self.remember(object, tag),
            Inst::UseFuel(fuel) => self.asm.count_down(offset_of!(Context, fuel), fuel),
            Inst::Call(ref call, ref then) => self.call(call, then),
            Inst::Force { value, checks_stack, blackens, ref then } => {
                self.force(value, checks_stack, blackens, then);
            }
        }
    }

    /// A register that has the base of an object. That of data stays in the temporary register for a while.
    fn base(&mut self, object: Operand, tag: Tag) -> Gpr {
        if tag == Tag::Data
            && self.path.temporary.replace(Held::Base(object)) == Some(Held::Base(object))
        {
            return TEMPORARY;
        }
        let object = self.register(object);
        self.asm.base(object, tag)
    }

    fn remember(&mut self, object: Operand, tag: Tag) {
        self.commit_heap();
        let (object, young) = (self.register(object), self.unit.view.1.young());
        let (start, end) = (self.asm.label(), self.asm.label());
        let base = self.asm.base(object, tag);
        self.asm.branch_if_old(base, young, start);
        self.asm.bind(end);
        self.barriers.push(Barrier { start, end, object, tag });
    }

    pub(super) fn write_barriers(&mut self) {
        let written_fields = self.asm.in_context(Context::WRITTEN_FIELDS);
        for Barrier { start, end, object, tag } in mem::take(&mut self.barriers) {
            self.asm.bind(start);
            self.asm.copy(at(HEAP, 0), written_fields);
            let base = self.asm.base(object, tag);
            self.asm.add_offset(TEMPORARY, base, field_offset(tag, 0));
            self.asm.copy(at(HEAP, WORD as i32), TEMPORARY);
            self.asm.copy(written_fields, HEAP);
            self.asm.add_offset(HEAP, HEAP, 2 * WORD as i32);
            self.asm.jump(end);
        }
    }

    pub(super) fn guard(&mut self, test: Test, expected: bool) {
        if self.unit.counts_polls && matches!(test, Test::HeapHasRoom | Test::StackHasRoom) {
            self.path.temporary = None;
            self.asm.count_down(offset_of!(Context, polls), 1);
            self.asm.compare(TEMPORARY, Source::Word(0));
            let exit = self.exit();
            self.asm.branch(Condition::Less, exit);
        }
        if let Some(holds) = self.test(test) {
            let exit = self.exit();
            self.asm.branch(if expected { !holds } else { holds }, exit);
        }
    }

    /// Sets the flags, and gives the condition on which the test holds; `None` if it always does.
    pub(super) fn test(&mut self, test: Test) -> Option<Condition> {
        let keeps_temporary =
            !matches!(test, Test::AreIntegers(..) | Test::Compute(..) | Test::HasFuel);
        self.path.temporary.take_if(|_| !keeps_temporary);
        match test {
            Test::Is(value, tag) => {
                let value = self.register(value);
                self.asm.test_tags(value, tag as u8);
                return Some(Condition::NotEqual);
            }
            Test::IsInteger(value) => {
                let value = self.register(value);
                self.asm.test_tags(value, Value::TAG_MASK as u8);
            }
            Test::AreIntegers(a, b) => {
                let (a, b) = (self.register(a), self.register(b));
                self.asm.or(TEMPORARY, a, b);
                self.asm.test_tags(TEMPORARY, Value::TAG_MASK as u8);
            }
            Test::Layout(value, layout) if layout.tag == Tag::Data => {
                let (value, layout) = (self.register(value), self.unit.layout(layout));
                self.path.temporary.take_if(|_| layout.has_header);
                self.asm.compare_data(value, &layout);
            }
            Test::Layout(object, layout) => {
                let offset = Header::LAYOUT_OFFSET - layout.tag as i32;
                self.compare_header(object, offset, self.unit.layout(layout).header.layout());
            }
            Test::Shape(closure, fact) => {
                let offset = Header::SHAPE_OFFSET - Tag::Closure as i32;
                self.compare_header(closure, offset, self.unit.shape(fact).header.shape());
            }
            Test::Compare(operator, a, b) => {
                let (a, b) = (self.register(a), self.register_or_word(b));
                self.asm.compare(a, b);
                return Some(Condition::of(operator));
            }
            Test::Compute(to, operator, a, b) => {
                let (a, b) = (self.register(a), self.register_or_word(b));
                let to = self.destination(to);
                return self.asm.compute(operator, to, a, b, true);
            }
            Test::HeapHasRoom => {
                self.commit_heap();
                self.asm.compare(HEAP, self.asm.in_context(Context::HEAP_LIMIT).into());
                return Some(Condition::BelowOrEqual);
            }
            Test::StackHasRoom => {
                self.asm.compare(STACK, self.asm.in_context(Context::STACK_LIMIT).into());
                return Some(Condition::AboveOrEqual);
            }
            Test::HasFuel => {
                self.asm.copy(TEMPORARY, self.asm.in_context(offset_of!(Context, fuel)));
                self.asm.compare(TEMPORARY, Source::Word(0));
                return Some(Condition::GreaterOrEqual);
            }
            Test::EffectsAllowed => {
                let address =
                    Address::Fixed(self.asm.context() + offset_of!(Context, forbid_effects));
                self.asm.compare_half(address, 0);
            }
        }
        Some(Condition::Equal)
    }

    /// The tests of one match share a load. On x86-64 each then fuses with its jump, which a comparison
    /// of memory with a constant does not.
    fn compare_header(&mut self, object: Operand, offset: i32, expected: u32) {
        if self.path.temporary.replace(Held::Half(object, offset))
            != Some(Held::Half(object, offset))
        {
            let object = self.register(object);
            self.asm.load_half(TEMPORARY, Address::Based(object, offset));
        }
        self.asm.compare(TEMPORARY, Source::Word(expected.into()));
    }
}
