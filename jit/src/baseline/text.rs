//! Text and the primitives.

use super::{Interpreter, integer_of};
use crate::link::{ShapeKind, View};
use lamjit_core::Primitive;
use lamjit_core::abi::{ShapeId, Tag};
use lamjit_core::machine::FaultKind;
use lamjit_core::primitive::{self, Outcome, Outline, Store};
use lamjit_core::watch::Watch;
use lamjit_runtime::Value;
use std::borrow::Cow;

impl<'h> Store for Interpreter<'_, 'h> {
    type Value = Value<'h>;

    fn outline(&self, value: Value<'h>) -> Outline<'_, Value<'h>> {
        if let Some(text) = value.as_text() {
            return Outline::Flat(text);
        }
        let (view, arena) = (View(self.store, &self.mutator.heap), &self.mutator.heap.arena);
        match (arena.describe(value).layout, &view.shape(value).kind) {
            (ShapeId::JOINED, _) => {
                let fields = arena.fields(value);
                let bytes = fields.get(2).as_integer().expect("it is a length");
                Outline::Joined(fields.get(0), fields.get(1), bytes as usize)
            }
            (_, ShapeKind::Data(constructor)) => Outline::Data(constructor),
            _ if view.symbolic(value).is_some() => Outline::Symbolic,
            _ if value.is(Tag::Closure) => Outline::Function,
            _ => integer_of(value).map_or(Outline::Cell, |it| Outline::Integer(Cow::Owned(it))),
        }
    }

    fn fields(&mut self, data: Value<'h>) -> Vec<Value<'h>> {
        self.mutator.heap.arena.fields(data).iter().collect()
    }

    fn small(&mut self, integer: u32) -> Value<'h> {
        Value::small(integer)
    }

    fn flat(&mut self, text: &str) -> Result<Value<'h>, FaultKind> {
        Ok(self.mutator.heap.allocate_text(text)?)
    }

    fn joined(
        &mut self,
        left: Value<'h>,
        right: Value<'h>,
        bytes: usize,
    ) -> Result<Value<'h>, FaultKind> {
        let bytes = Value::integer(bytes as i64).expect("a length is small");
        Ok(self.mutator.heap.allocate(ShapeId::JOINED, [left, right, bytes])?)
    }

    fn max_bytes(&self) -> usize {
        self.mutator.heap.max_object_bytes()
    }

    fn watch(&self) -> &Watch {
        &self.controls.watch
    }
}

impl<'h> Interpreter<'_, 'h> {
    #[inline(never)]
    pub(super) fn apply_primitive(
        &mut self,
        primitive: Primitive,
        operands: &[Value<'h>],
    ) -> Result<Value<'h>, FaultKind> {
        let outcome = primitive::apply(self, primitive, operands)?;
        let (built_ins, heap) = (self.store.built_ins(), &mut self.mutator.heap);
        Ok(match outcome {
            Outcome::Value(value) => value,
            Outcome::Truth(truth) => View(self.store, heap).boolean(truth),
            Outcome::List(items) => {
                let nil = heap.arena.constant(built_ins.nil);
                items
                    .iter()
                    .try_rfold(nil, |rest, &item| heap.allocate(built_ins.cons, [item, rest]))?
            }
        })
    }
}
