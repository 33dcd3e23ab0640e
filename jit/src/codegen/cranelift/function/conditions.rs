//! The tests of branches and guards.

use super::Translator;
use crate::codegen::cranelift::arithmetic::condition_code;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use lamjit_core::abi::Tag;
use lamjit_runtime::Context;
use lamjit_specialiser::graph::Test;
use std::mem::offset_of;

impl Translator<'_, '_, '_> {
    /// Gives a condition, and whether the test holds when that is true; `None` if it always holds.
    pub(super) fn test(&mut self, test: Test) -> Option<(Value, bool)> {
        let tag_mask = lamjit_runtime::Value::TAG_MASK as i64;
        Some(match test {
            Test::Is(value, tag) => {
                let value = self.value(value);
                (self.b.has_tag(value, tag), true)
            }
            Test::IsInteger(value) => {
                let value = self.value(value);
                (self.b.ins().band_imm_u(value, tag_mask), false)
            }
            Test::AreIntegers(a, b) => {
                let (a, b) = (self.value(a), self.value(b));
                let both = self.b.ins().bor(a, b);
                (self.b.ins().band_imm_u(both, tag_mask), false)
            }
            Test::Layout(object, layout) => {
                let (object, layout) = (self.value(object), self.unit.layout(layout));
                match layout.tag {
                    Tag::Data => (self.b.is_data_of(object, &layout), true),
                    tag => (self.b.has_layout(object, tag, layout.header.layout()), true),
                }
            }
            Test::Shape(closure, fact) => {
                let (closure, header) = (self.value(closure), self.unit.shape(fact).header);
                (self.b.has_shape(closure, header.shape()), true)
            }
            Test::Compare(operator, a, b) => {
                let (a, b) = (self.value(a), self.value(b));
                (self.b.ins().icmp(condition_code(operator), a, b), true)
            }
            Test::Compute(to, operator, a, b) => {
                let (known, a, b) = (b.as_integer(), self.value(a), self.value(b));
                let (result, overflows) = self.b.compute_checked(operator, a, b, known);
                self.define(to, result);
                (overflows?, false)
            }
            Test::HeapHasRoom => {
                self.commit_heap();
                let (heap, limit) = (self.heap().0, self.b.read(I64, Context::HEAP_LIMIT));
                (self.b.ins().icmp(IntCC::UnsignedLessThanOrEqual, heap, limit), true)
            }
            Test::StackHasRoom => {
                let (stack, limit) =
                    (self.b.ins().get_stack_pointer(I64), self.b.read(I64, Context::STACK_LIMIT));
                (self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, stack, limit), true)
            }
            Test::HasFuel => {
                let fuel = self.b.read(I64, offset_of!(Context, fuel));
                (self.b.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, fuel, 0), true)
            }
            Test::EffectsAllowed => (self.b.read(I32, offset_of!(Context, forbid_effects)), false),
        })
    }

    pub(super) fn guard(&mut self, test: Test, expected: bool) {
        if self.unit.counts_polls && matches!(test, Test::HeapHasRoom | Test::StackHasRoom) {
            let (left, exit) = (self.b.count_down(offset_of!(Context, polls), 1), self.exit());
            let is_due = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, left, 0);
            self.b.continue_if(is_due, false, exit, &[]);
        }
        if let Some((condition, holds)) = self.test(test) {
            let exit = self.exit();
            self.b.continue_if(condition, holds == expected, exit, &[]);
        }
    }
}
