//! Text and the primitives.

use super::Interpreter;
use super::operate::Class;
use super::records::Record;
use super::stack::Site;
use super::value::{Tag, Value, Word};
use lamjit_core::machine::{Fault, FaultKind, Kind};
use lamjit_core::primitive::{self, Outcome, Outline, Store, rope};
use lamjit_core::watch::Watch;
use lamjit_core::{Constructor, Primitive};

impl Store for Interpreter {
    type Value = Value;

    fn outline(&self, value: Value) -> Outline<'_, Value> {
        let record = match self.heap.object(value) {
            Some((_, header)) if header.tag == Tag::Data => Some(self.records.get(header.record())),
            _ => self.record(value),
        };
        match (self.classify(value), record) {
            (_, Some(Record::Text(text))) => Outline::Flat(text),
            (_, Some(Record::Constructor(constructor))) => Outline::Data(constructor),
            (Class::Concrete(Kind::Text), _) => {
                let fields = self.heap.fields(value.address());
                let Word::Small(bytes) = fields[2].unpack() else { unreachable!("not a length") };
                Outline::Joined(fields[0], fields[1], bytes as usize)
            }
            (Class::Concrete(Kind::Integer), _) => Outline::Integer(self.as_integer(value)),
            (Class::Concrete(Kind::Cell), _) => Outline::Cell,
            (Class::Concrete(_), _) => Outline::Function,
            (Class::Symbolic, _) => Outline::Symbolic,
        }
    }

    fn fields(&mut self, data: Value) -> Vec<Value> {
        self.heap.object(data).map_or(Vec::new(), |(address, _)| self.heap.fields(address).into())
    }

    fn small(&mut self, integer: u32) -> Value {
        Value::small(integer.into())
    }

    fn flat(&mut self, text: &str) -> Result<Value, FaultKind> {
        if text.len() > self.max_bytes() {
            return Err(FaultKind::HeapLimit);
        }
        Ok(Value::record(self.records.insert(Record::Text(text.into()))))
    }

    fn joined(&mut self, left: Value, right: Value, bytes: usize) -> Result<Value, FaultKind> {
        Ok(self.heap.allocate(Tag::Joined, 0, &[left, right, Value::small(bytes as i64)]))
    }

    fn max_bytes(&self) -> usize {
        self.settings.max_heap
    }

    fn watch(&self) -> &Watch {
        &self.controls.watch
    }
}

impl Interpreter {
    /// The instruction `Primitive`.
    #[inline(never)]
    pub(super) fn primitive(&mut self, primitive: Primitive, site: Site) -> Result<(), Fault> {
        let operands = self.stack.top_slice(primitive.arity()).to_vec();
        let result = primitive::apply(self, primitive, &operands).map(|outcome| match outcome {
            Outcome::Value(value) => value,
            Outcome::Truth(truth) => Value::boolean(truth),
            Outcome::List(items) => self.list(&items),
        });
        self.conclude(site, &operands, result)
    }

    fn list(&mut self, items: &[Value]) -> Value {
        let [nil, cons] =
            [Constructor::Nil, Constructor::Cons].map(|it| self.records.constructor(&it));
        let cell =
            |rest, &item: &Value| self.heap.allocate(Tag::Data, cons.as_u32(), &[item, rest]);
        items.iter().rfold(Value::record(nil), cell)
    }

    /// The instruction `MatchText`.
    #[inline(never)]
    pub(super) fn match_text(&mut self, text: Value, target: u32, site: Site) -> Result<(), Fault> {
        let [value] = *self.stack.top();
        self.continue_at(site);
        if rope::are_equal(self, value, text)? {
            self.stack.pop();
            self.continue_after(site);
        } else {
            self.continue_at(Site { position: target, ..site });
        }
        Ok(())
    }
}
