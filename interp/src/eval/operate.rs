//! Arithmetic and comparison.

use super::Interpreter;
use super::heap::Heap;
use super::records::{Record, Records};
use super::stack::{Site, Task};
use super::value::{Tag, Value, Word};
use lamjit_core::Operator;
use lamjit_core::integer::{self, Integer, Outcome};
use lamjit_core::machine::{Fault, FaultKind, Kind};
use lamjit_core::primitive::{order, rope};
use std::borrow::Cow;
use std::cmp::Ordering;

/// What a forced value is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Concrete(Kind),
    Symbolic,
}

impl Class {
    /// The fault of finding this where something else was needed.
    pub fn misfit(self, wrong_kind: fn(Kind) -> FaultKind) -> FaultKind {
        match self {
            Self::Concrete(kind) => wrong_kind(kind),
            Self::Symbolic => FaultKind::Stuck,
        }
    }

    /// The kind, unless arithmetic accepts it.
    fn non_numeric(self) -> Option<Kind> {
        match self {
            Self::Concrete(Kind::Integer) | Self::Symbolic => None,
            Self::Concrete(kind) => Some(kind),
        }
    }
}

#[inline]
pub fn classify(value: Value, heap: &Heap, records: &Records) -> Class {
    Class::Concrete(match value.unpack() {
        Word::Small(_) => Kind::Integer,
        Word::Object(address) => match heap.header(address).tag {
            Tag::Closure | Tag::Partial => Kind::Function,
            Tag::Data => Kind::Data,
            Tag::Joined => Kind::Text,
            Tag::Cell => Kind::Cell,
            Tag::Variable | Tag::Application | Tag::Operation => return Class::Symbolic,
            tag => unreachable!("{tag:?} is not forced"),
        },
        Word::Record(record) => match records.get(record) {
            Record::Big(_) => Kind::Integer,
            Record::Text(_) => Kind::Text,
            Record::Constructor(_) => Kind::Data,
            Record::Host(..) => Kind::Function,
            Record::Free(_) => return Class::Symbolic,
            Record::Code(_) | Record::Instance(_) | Record::Paused(_) => {
                unreachable!("not a value")
            }
        },
    })
}

/// Whether two values are the same integer, the same cell, or the same constructor without fields.
#[inline]
pub fn same_atom(left: Value, right: Value, records: &Records) -> bool {
    let Some((a, b)) = left.as_record().zip(right.as_record()) else {
        return left == right;
    };
    a == b || matches!((records.get(a), records.get(b)), (Record::Big(a), Record::Big(b)) if a == b)
}

/// The result of an operator, where it and both operands are small.
#[inline]
pub fn small_result(operator: Operator, left: Value, right: Value) -> Option<Value> {
    let (Word::Small(left), Word::Small(right)) = (left.unpack(), right.unpack()) else {
        return None;
    };
    match integer::apply_small(operator, left, right)? {
        Outcome::Number(number) => Value::try_small(number),
        Outcome::Truth(truth) => Some(Value::boolean(truth)),
    }
}

impl Interpreter {
    #[inline]
    pub(super) fn classify(&self, value: Value) -> Class {
        classify(value, &self.heap, &self.records)
    }

    /// The instruction `Binary`, where [`small_result`] has no answer.
    pub(super) fn operate(&mut self, operator: Operator, site: Site) -> Result<(), Fault> {
        let operands = *self.stack.top::<2>();
        let classes = [self.classify(operands[0]), self.classify(operands[1])];
        let result = match (classes.into_iter().find_map(Class::non_numeric), operator) {
            (Some(_), _) if operator.is_comparison() => {
                self.continue_after(site);
                self.stack.top::<2>().reverse();
                self.stack.begin(Task::Compare { site, operator }, 2);
                return Ok(());
            }
            (Some(kind), _) => Err(FaultKind::NotAnInteger(operator, kind)),
            (None, _) if classes.contains(&Class::Symbolic) => {
                Ok(self.heap.allocate(Tag::Operation, operator as u32, &operands))
            }
            (None, _) => self.arithmetic(operator, operands[0], operands[1]),
        };
        self.conclude(site, &operands, result)
    }

    /// Ends an instruction whose operands are on top of the stack.
    #[inline]
    pub(super) fn conclude(
        &mut self,
        site: Site,
        operands: &[Value],
        result: Result<Value, FaultKind>,
    ) -> Result<(), Fault> {
        match result {
            Ok(result) => {
                self.stack.replace(operands.len(), result);
                self.continue_after(site);
                Ok(())
            }
            Err(
                limit @ (FaultKind::HeapLimit | FaultKind::OutOfMemory | FaultKind::Stopped(_)),
            ) => {
                self.continue_at(site);
                Err(limit.into())
            }
            Err(kind) => Err(self.stop_at(site, kind, operands)),
        }
    }

    /// Applies an operator to two integers of any size.
    #[inline]
    pub(super) fn arithmetic(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Result<Value, FaultKind> {
        if let Some(result) = small_result(operator, left, right) {
            return Ok(result);
        }
        let (left, right) = (self.as_integer(left), self.as_integer(right));
        let (max_bytes, watch) = (self.settings.max_heap, &self.controls.watch);
        Ok(match integer::apply(operator, &left, &right, max_bytes, watch)? {
            Outcome::Number(number) => self.records.integer(number),
            Outcome::Truth(truth) => Value::boolean(truth),
        })
    }

    pub(super) fn as_integer(&self, value: Value) -> Cow<'_, Integer> {
        match (value.unpack(), self.record(value)) {
            (Word::Small(small), _) => Cow::Owned(small.into()),
            (_, Some(Record::Big(big))) => Cow::Borrowed(big),
            _ => unreachable!("not an integer"),
        }
    }

    /// The task `Compare`: deals with the top pair.
    pub(super) fn compare(&mut self, site: Site, operator: Operator) -> Result<(), Fault> {
        if self.stack.values.len() == self.stack.frame().base() {
            self.stack.finish(Value::boolean(operator.holds(Ordering::Equal)));
            return Ok(());
        }
        let pair = self.stack.top::<2>();
        *pair = [self.heap.resolve(pair[0]), self.heap.resolve(pair[1])];
        let [right, left] = *pair;
        if self.heap.is_delayed(left) {
            self.stack.begin(Task::Force, 1);
            return Ok(());
        }
        if self.heap.is_delayed(right) {
            pair.reverse();
            self.stack.begin(Task::Swap, 0);
            self.stack.begin(Task::Force, 1);
            return Ok(());
        }
        let classes = [self.classify(left), self.classify(right)];
        if classes.contains(&Class::Concrete(Kind::Function)) {
            return Err(self.fault(Some(site), FaultKind::ComparedFunction, &[]));
        }
        if classes.contains(&Class::Symbolic) {
            return Err(self.fault(Some(site), FaultKind::Stuck, &[]));
        }
        // Data may be cyclic, and then only fuel or the watch ends this.
        self.burn_fuel()?;
        let rest = self.stack.values.len() - 2;
        if let (Some((left, a)), Some((right, b))) =
            (self.heap.object(left), self.heap.object(right))
            && (a.tag, b.tag, a.info) == (Tag::Data, Tag::Data, b.info)
        {
            let pairs = self.heap.fields(left).iter().zip(self.heap.fields(right)).rev();
            self.stack.values.truncate(rest);
            self.stack.values.extend(pairs.flat_map(|(&left, &right)| [right, left]));
            return Ok(());
        }
        // Big integers may take any time.
        if matches!(self.record(left), Some(Record::Big(_))) {
            self.steps_to_watch = 0;
        }
        let differ = |are_same: bool| if are_same { Ordering::Equal } else { Ordering::Greater };
        let found = match classes[0] {
            _ if !operator.is_equality() => order(self, operator, left, right),
            Class::Concrete(Kind::Text) => Ok(differ(rope::are_equal(self, left, right)?)),
            _ => Ok(differ(same_atom(left, right, &self.records))),
        };
        match found {
            Ok(Ordering::Equal) => self.stack.values.truncate(rest),
            Ok(order) => self.stack.finish(Value::boolean(operator.holds(order))),
            Err(stop @ FaultKind::Stopped(_)) => return Err(stop.into()),
            Err(kind) => return Err(self.fault(Some(site), kind, &[])),
        }
        Ok(())
    }
}
