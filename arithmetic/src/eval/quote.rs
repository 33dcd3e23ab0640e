//! Normalisation by evaluation: from a value to a term that can stand in its place.

use super::Evaluator;
use super::apply::parameter_name;
use super::term::Term;
use super::value::{Chain, Code, Symbol, Value};
use crate::budget::{Failure, Result};
use lamjit_core::tuning::accelerator::MAX_NODES_OF_STATE;

/// What came of looking for the normal form of a state.
pub enum Quoted<'a> {
    /// With its number of nodes.
    Term(&'a Term<'a>, usize),
    TooLarge,
    Stuck,
}

/// The work on one term.
pub struct Quotation<'a> {
    id: u32,
    /// How many more nodes it may have.
    room: usize,
    /// Whether the term will be run. The variables of an answer stay symbols for ever.
    will_run: bool,
    /// The calls that the term makes in the innermost scope.
    made: Vec<&'a Chain<'a>>,
}

impl<'a> Evaluator<'a> {
    /// The normal form of a value that is part of the answer.
    pub(super) fn quote_answer(&mut self, value: Value<'a>) -> Result<&'a Term<'a>> {
        let mut quotation = self.quotation(usize::MAX, false);
        self.quote(value, 0, &mut quotation)
    }

    /// Looks for a small term that behaves as the value does.
    pub(super) fn quote_state(&mut self, value: Value<'a>) -> Result<Quoted<'a>> {
        let mut quotation = self.quotation(MAX_NODES_OF_STATE, true);
        Ok(match self.speculate(|evaluator| evaluator.quote(value, 0, &mut quotation))? {
            Some(term) => Quoted::Term(term, MAX_NODES_OF_STATE - quotation.room),
            None if quotation.room == 0 => Quoted::TooLarge,
            None => Quoted::Stuck,
        })
    }

    /// Terms that make all these calls.
    pub(super) fn quote_calls(&mut self, calls: &[&'a Chain<'a>]) -> Result<Vec<&'a Term<'a>>> {
        let mut quotation = self.quotation(MAX_NODES_OF_STATE, true);
        self.quote_missing(calls, 0, &mut quotation)
    }

    /// The value or the thunk of a term.
    pub(super) fn unquote(&mut self, term: &'a Term<'a>) -> Result<Value<'a>> {
        self.pass(Code::Normal(term), None)
    }

    fn quotation(&mut self, room: usize, will_run: bool) -> Quotation<'a> {
        self.quotations += 1;
        Quotation { id: self.quotations, room, will_run, made: Vec::new() }
    }

    fn quote(
        &mut self,
        value: Value<'a>,
        depth: u32,
        quotation: &mut Quotation<'a>,
    ) -> Result<&'a Term<'a>> {
        self.spend(1)?;
        quotation.room = quotation.room.checked_sub(1).ok_or(Failure::Stuck)?;
        let term = match self.force(value)? {
            Value::Integer(integer) => Term::Integer(integer),
            Value::Data(data) => {
                let fields = data.fields.iter().map(|&field| self.quote(field, depth, quotation));
                let fields = fields.collect::<Result<Vec<_>>>()?;
                Term::Data(data.constructor, self.allocate_slice(&fields))
            }
            Value::Symbol(&Symbol::Bound { quotation: id, level }) if id == quotation.id => {
                Term::Variable(level)
            }
            Value::Symbol(symbol) => Term::Symbol(symbol),
            Value::Chain(chain) => self.quote_chain(chain, depth, quotation)?,
            function => {
                let name = parameter_name(function).expect("all else is a function");
                Term::Lambda {
                    name,
                    level: depth,
                    body: self.quote_body(function, depth, quotation)?,
                }
            }
        };
        Ok(self.allocate(term))
    }

    fn quote_chain(
        &mut self,
        chain: &'a Chain<'a>,
        depth: u32,
        quotation: &mut Quotation<'a>,
    ) -> Result<Term<'a>> {
        if !quotation.will_run {
            self.counter.budget.skip(chain.count.value.to_f64().value());
        } else if !self.is_lazy {
            quotation.made.push(chain);
        }
        let head = self.quote(chain.head, depth, quotation)?;
        Ok(match self.quote(chain.base, depth, quotation)? {
            &Term::Chain { head: inner, count, base } if head.is_identical_to(inner) => {
                Term::Chain { head, count: self.count(chain.count + count), base }
            }
            base => Term::Chain { head, count: chain.count, base },
        })
    }

    /// By value, the body also makes the calls whose results the function drops.
    fn quote_body(
        &mut self,
        function: Value<'a>,
        level: u32,
        quotation: &mut Quotation<'a>,
    ) -> Result<&'a Term<'a>> {
        let variable =
            Value::Symbol(self.allocate(Symbol::Bound { quotation: quotation.id, level }));
        if !quotation.will_run {
            let body = self.apply(function, variable)?;
            return self.quote(body, level + 1, quotation);
        }
        let (body, calls) = self.scope(|evaluator| evaluator.apply(function, variable))?;
        let outer = std::mem::take(&mut quotation.made);
        let mut body = self.quote(body, level + 1, quotation)?;
        for call in self.quote_missing(&calls, level + 1, quotation)? {
            body = self.allocate(Term::Seq(call, body));
        }
        quotation.made = outer;
        Ok(body)
    }

    /// Terms for the calls that are not made already, as part of a chain that is at least as long.
    fn quote_missing(
        &mut self,
        calls: &[&'a Chain<'a>],
        depth: u32,
        quotation: &mut Quotation<'a>,
    ) -> Result<Vec<&'a Term<'a>>> {
        let mut terms = Vec::new();
        for &call in calls.iter().rev() {
            self.spend(1 + quotation.made.len() as u64 / 8)?;
            let includes = |made: &&Chain<'a>| {
                std::ptr::eq(*made, call)
                    || (made.head.is(call.head)
                        && made.base.is(call.base)
                        && self.counter.at_least(made.count, call.count))
            };
            if !quotation.made.iter().any(includes) {
                terms.push(self.quote(Value::Chain(call), depth, quotation)?);
            }
        }
        Ok(terms)
    }
}
