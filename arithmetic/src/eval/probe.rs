//! Finds that a closure is a numeral, or a power of a symbol, by a *probe*: applying it to symbols.
//!
//! That value then stands for the closure, so a sum of sums costs no more to use than a literal.

use super::Evaluator;
use super::apply::{parameter_name, parts};
use super::term::Term;
use super::value::{Chain, Closure, Code, Numeral, Power, Summary, Symbol, Value};
use crate::budget::{Failure, Result};
use crate::count::Count;
use lamjit_core::tuning::accelerator::{MAX_NODES_OF_STATE, UNCOUNTABLE};

impl<'a> Evaluator<'a> {
    /// What a closure is. It is probed at most once.
    #[inline]
    pub(super) fn summarise(&mut self, closure: &'a Closure<'a>) -> Result<Summary<'a>> {
        match (closure.summary.get(), closure.lambda) {
            (Some(summary), _) => Ok(summary),
            (None, Code::Source(module, lambda)) => {
                let budget = &mut self.counter.budget;
                let lambda = self.lambdas.find(module, lambda, budget)?;
                let Some(ticket) = self.lambdas.begin_probe(lambda, budget) else {
                    return Ok(Summary::Other);
                };
                let summary = self.probe(closure);
                let has_succeeded = matches!(summary, Ok(Summary::Numeral(_) | Summary::Power(_)));
                match (self.lambdas.end_probe(ticket, has_succeeded, &self.counter.budget), summary)
                {
                    (Ok(()), Err(Failure::Abandoned)) => Ok(Summary::Other),
                    (Err(abandoned), Ok(_)) => Err(abandoned),
                    (_, summary) => summary,
                }
            }
            (None, Code::Normal(Term::Lambda { body: Term::Lambda { .. }, .. })) => {
                self.probe(closure)
            }
            (None, Code::Normal(_)) => Ok(Summary::Other),
        }
    }

    fn probe(&mut self, closure: &'a Closure<'a>) -> Result<Summary<'a>> {
        // A recursive closure may be called in its own probe.
        closure.summary.set(Some(Summary::Other));
        let meter = self.counter.budget.start_meter();
        let found = self.speculate(|evaluator| evaluator.apply_to_symbols(closure));
        let work = self.counter.budget.read_meter(meter);
        let summary = found.map(|found| {
            let Some((numeral, function)) = found else { return Summary::Other };
            // Nobody could count to this, and it would hardly have been computed for nothing.
            if numeral.count.value > UNCOUNTABLE.into() {
                self.counter.budget.earn(numeral.count.value.to_f64().value());
            }
            let numeral = self.allocate(Numeral { work, ..numeral });
            match function {
                Some(function) => Summary::Power(self.allocate(Power { numeral, function })),
                None => Summary::Numeral(numeral),
            }
        });
        closure.summary.set(summary.ok());
        summary
    }

    /// The numeral that a closure is, and the symbol that it has been given if it has.
    fn apply_to_symbols(
        &mut self,
        closure: &'a Closure<'a>,
    ) -> Result<(Numeral<'a>, Option<Value<'a>>)> {
        let symbol = Value::Symbol(self.allocate(Symbol::First));
        let next = self.enter(closure, symbol);
        let (result, calls) = self.scope(|evaluator| evaluator.run(next))?;
        let name = parts(closure).1;
        let numeral =
            |[count, surplus]: [_; 2], names| Numeral { count, surplus, names, work: 0.0 };
        match (result, parameter_name(result)) {
            (Value::Chain(&Chain { head: f @ Value::Symbol(_), .. }), _) if !f.is(symbol) => {
                Ok((numeral(self.exponent(result, &calls, f, symbol)?, [name, name]), Some(f)))
            }
            (_, Some(second)) if calls.is_empty() => {
                let zero = Value::Symbol(self.allocate(Symbol::Second));
                let (body, calls) =
                    self.scope(|evaluator| evaluator.apply_unprobed(result, zero))?;
                Ok((numeral(self.exponent(body, &calls, symbol, zero)?, [name, second]), None))
            }
            _ => Err(Failure::Stuck),
        }
    }

    /// A probe of the function would only do the same work twice.
    fn apply_unprobed(&mut self, function: Value<'a>, argument: Value<'a>) -> Result<Value<'a>> {
        let next = match function {
            Value::Closure(closure) if closure.summary.get().is_none() => {
                self.enter(closure, argument)
            }
            _ => self.call(function, argument)?,
        };
        self.run(next)
    }

    /// The `n` for which `body` is `fⁿ x`, and how far the calls that made it went beyond that.
    fn exponent(
        &mut self,
        body: Value<'a>,
        calls: &[&'a Chain<'a>],
        f: Value<'a>,
        x: Value<'a>,
    ) -> Result<[&'a Count; 2]> {
        let count = self.count_links(body, f, x)?;
        let mut longest = count;
        for call in calls {
            if !(call.head.is(f) && call.base.is(x)) {
                return Err(Failure::Stuck);
            }
            if !self.counter.at_least(longest, call.count) {
                longest = call.count;
            }
        }
        Ok([count, if longest == count { Count::ZERO } else { self.count(longest - count) }])
    }

    fn count_links(
        &mut self,
        mut body: Value<'a>,
        f: Value<'a>,
        x: Value<'a>,
    ) -> Result<&'a Count> {
        let mut count = Count::ZERO;
        // By need a numeral may be endless.
        for _ in 0..MAX_NODES_OF_STATE {
            match body {
                Value::Chain(chain) if chain.head.is(f) => {
                    count = if count == Count::ZERO {
                        chain.count
                    } else {
                        self.count(count + chain.count)
                    };
                    body = self.force(chain.base)?;
                }
                _ if body.is(x) => return Ok(count),
                _ => break,
            }
        }
        Err(Failure::Stuck)
    }

    /// Whether the code of a function is seen never to mention its parameter.
    pub(super) fn ignores_argument(&mut self, function: Value<'a>) -> Result<bool> {
        let Value::Closure(&Closure { lambda: Code::Source(module, lambda), .. }) = function else {
            return Ok(false);
        };
        let lambda = self.lambdas.find(module, lambda, &mut self.counter.budget)?;
        Ok(self.lambdas.ignores_argument(lambda))
    }
}
