//! Applying functions and symbols, and forcing thunks.

use super::term::Term;
use super::value::{Chain, Closure, Code, Name, Power, Summary, Symbol, Thunk, Value};
use super::{Evaluator, Next};
use crate::budget::{Failure, Result};
use crate::count::Count;
use lamjit_core::Expr;
use std::cell::Cell;

impl<'a> Evaluator<'a> {
    pub(super) fn apply(&mut self, function: Value<'a>, argument: Value<'a>) -> Result<Value<'a>> {
        let next = self.call(function, argument)?;
        self.run(next)
    }

    /// Begins to apply an evaluated function.
    pub(super) fn call(&mut self, function: Value<'a>, argument: Value<'a>) -> Result<Next<'a>> {
        let numeral = match function {
            Value::Closure(closure) => match self.summarise(closure)? {
                Summary::Numeral(numeral) => numeral,
                Summary::Power(power) => return self.call_power(power, argument),
                Summary::Other => return Ok(self.enter(closure, argument)),
            },
            Value::Numeral(numeral) => numeral,
            Value::Power(power) => return self.call_power(power, argument),
            Value::Symbol(_) | Value::Chain(_) => {
                return self.chain(function, Count::ONE, argument).map(Next::Value);
            }
            Value::Integer(_) | Value::Data(_) => return Err(Failure::Stuck),
            Value::Thunk(_) => unreachable!("the function is evaluated"),
        };
        Ok(Next::Value(Value::Power(self.allocate(Power { numeral, function: argument }))))
    }

    /// Begins to run a closure's own code.
    pub(super) fn enter(&mut self, closure: &'a Closure<'a>, argument: Value<'a>) -> Next<'a> {
        let (variable, _, body) = parts(closure);
        Next::Code(body, self.bind(variable, argument, closure.environment))
    }

    /// Applies a neutral value a positive number of times.
    pub(super) fn chain(
        &mut self,
        head: Value<'a>,
        count: &'a Count,
        base: Value<'a>,
    ) -> Result<Value<'a>> {
        // No numeral does any of this, so a probe may as well end here.
        match head {
            Value::Symbol(Symbol::Second)
            | Value::Chain(Chain { head: Value::Symbol(Symbol::First), .. }) => {
                return Err(Failure::Stuck);
            }
            Value::Symbol(Symbol::First) if !self.is_lazy && !base.is_neutral() => {
                return Err(Failure::Stuck);
            }
            _ => {}
        }
        let chain = match base {
            Value::Chain(inner) if inner.head.is(head) => {
                Chain { head, count: self.count(count + inner.count), base: inner.base }
            }
            _ => Chain { head, count, base },
        };
        let chain = self.allocate(chain);
        if let Some(calls) = &mut self.calls {
            calls.push(chain);
        }
        Ok(Value::Chain(chain))
    }

    pub(super) fn delay(&mut self, thunk: Thunk<'a>) -> Value<'a> {
        Value::Thunk(self.allocate(Cell::new(thunk)))
    }

    #[inline]
    pub(super) fn force(&mut self, value: Value<'a>) -> Result<Value<'a>> {
        match value {
            Value::Thunk(thunk) => match thunk.get() {
                Thunk::Done(value) => Ok(value),
                _ => self.run_thunk(thunk),
            },
            _ => Ok(value),
        }
    }

    fn run_thunk(&mut self, thunk: &'a Cell<Thunk<'a>>) -> Result<Value<'a>> {
        self.spend(1)?;
        let calls = |evaluator: &Self| evaluator.calls.as_ref().map(Vec::len);
        let (delayed, calls_before) = (thunk.replace(Thunk::Busy), calls(self));
        let result = match delayed {
            Thunk::Code(code, environment) => self.run(Next::Code(code, environment)),
            Thunk::Iteration(iteration) => self.unfold(iteration).and_then(|next| self.run(next)),
            Thunk::Busy => Err(Failure::Stuck),
            Thunk::Done(value) => Ok(value),
        };
        // Each scope that forces the thunk must see the calls that it makes.
        let is_shared = |_: &Value| calls(self) == calls_before;
        thunk.set(result.ok().filter(is_shared).map_or(delayed, Thunk::Done));
        result
    }
}

/// A closure's variable, the name of that, and its body.
pub(super) fn parts<'a>(closure: &Closure<'a>) -> (u32, Name<'a>, Code<'a>) {
    match closure.lambda {
        Code::Source(module, lambda) if let Expr::Lambda(var, body) = module.exprs[lambda] => {
            (var.as_u32(), module.var_name(var), Code::Source(module, body))
        }
        Code::Normal(Term::Lambda { name, level, body }) => (*level, name, Code::Normal(body)),
        _ => unreachable!("a closure's code is an abstraction"),
    }
}

/// The name of the next parameter, if this is a function.
pub(super) fn parameter_name(value: Value<'_>) -> Option<Name<'_>> {
    match value {
        Value::Closure(closure) => Some(parts(closure).1),
        Value::Numeral(numeral) => Some(numeral.names[0]),
        Value::Power(power) => Some(power.numeral.names[1]),
        _ => None,
    }
}
