//! The tests of branches and guards.

use super::Translator;
use crate::emit::arithmetic::condition_code;
use crate::flow::Test;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use lamjit_runtime::Context;
use std::mem::offset_of;

impl Translator<'_> {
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
            Test::Layout(object, tag, layout) => {
                let object = self.value(object);
                (self.b.has_layout(object, tag, layout), true)
            }
            Test::Shape(closure, shape) => {
                let closure = self.value(closure);
                (self.b.has_shape(closure, shape), true)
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
                let (heap, limit) =
                    (self.heap().0, self.b.read(I64, offset_of!(Context, heap_limit)));
                (self.b.ins().icmp(IntCC::UnsignedLessThanOrEqual, heap, limit), true)
            }
            Test::StackHasRoom => {
                let (stack, limit) = (
                    self.b.ins().get_stack_pointer(I64),
                    self.b.read(I64, offset_of!(Context, stack_limit)),
                );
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
        if let Some((condition, holds)) = self.test(test) {
            let exit = self.exit();
            self.b.continue_if(condition, holds == expected, exit, &[]);
        }
    }
}
