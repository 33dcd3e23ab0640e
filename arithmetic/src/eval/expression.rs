//! The meaning of Core and of terms. Every fault, every effect and all text is [`Failure::Stuck`].

use super::term::Term;
use super::value::{
    Binding, Closure, Code, Data, Environment, Name, Numeral, Symbol, Thunk, Value,
};
use super::{Evaluator, Next};
use crate::budget::{Failure, Result};
use crate::count::Count;
use lamjit_core::integer::Integer;
use lamjit_core::tuning::accelerator::MAX_SPECULATIVE_TAIL_CALLS;
use lamjit_core::{
    Case, Constructor, Definition, Expr, ExprId, GlobalId, Module, NUMERAL_PARAMETERS, Pattern, Var,
};
use std::cell::Cell;

impl<'a> Evaluator<'a> {
    /// Goes on until there is a weak head normal form.
    pub(super) fn run(&mut self, mut next: Next<'a>) -> Result<Value<'a>> {
        for _ in 0..if self.is_speculating { MAX_SPECULATIVE_TAIL_CALLS } else { u64::MAX } {
            let Next::Code(code, environment) = next else { break };
            self.spend(1)?;
            next = match code {
                Code::Source(module, expr) => self.expression(module, expr, environment)?,
                Code::Normal(term) => self.term(term, environment)?,
            };
        }
        if let Next::Value(value) = next { Ok(value) } else { Err(Failure::Stuck) }
    }

    fn evaluate(&mut self, code: Code<'a>, environment: Environment<'a>) -> Result<Value<'a>> {
        match self.immediate(code, environment) {
            Some(value) => self.force(value),
            None => self.run(Next::Code(code, environment)),
        }
    }

    /// An argument, a field or a binding.
    pub(super) fn pass(
        &mut self,
        code: Code<'a>,
        environment: Environment<'a>,
    ) -> Result<Value<'a>> {
        if !self.is_lazy {
            return self.evaluate(code, environment);
        }
        let immediate = self.immediate(code, environment);
        Ok(immediate.unwrap_or_else(|| self.delay(Thunk::Code(code, environment))))
    }

    /// The value or the thunk of a variable, or a closure.
    #[inline]
    fn immediate(&mut self, code: Code<'a>, environment: Environment<'a>) -> Option<Value<'a>> {
        match code {
            Code::Source(module, expr) => match module.exprs[expr] {
                Expr::Var(var) => Some(self.look_up(var.as_u32(), environment)),
                Expr::Lambda(..) => Some(self.close(code, environment)),
                _ => None,
            },
            Code::Normal(Term::Variable(level)) => Some(self.look_up(*level, environment)),
            Code::Normal(Term::Symbol(symbol)) => Some(Value::Symbol(symbol)),
            Code::Normal(Term::Lambda { .. }) => Some(self.close(code, environment)),
            Code::Normal(_) => None,
        }
    }

    fn expression(
        &mut self,
        module: &'a Module,
        expr: ExprId,
        environment: Environment<'a>,
    ) -> Result<Next<'a>> {
        let code = |expr| Code::Source(module, expr);
        let value = match module.exprs[expr] {
            Expr::Var(_) | Expr::Lambda(..) => self.evaluate(code(expr), environment)?,
            Expr::Global(global) => self.global(module, global)?,
            Expr::Free(name) => self.free_variable(&module.names[name]),
            Expr::Integer(integer) => self.integer(&module.integers[integer]),
            Expr::Numeral(count) => self.literal_numeral(&module.integers[count]),
            // A spine is taken one argument at a time. Without effects, the order of its parts does not show.
            Expr::Apply(function, argument) => {
                let function = self.evaluate(code(function), environment)?;
                let argument = self.pass(code(argument), environment)?;
                return self.call(function, argument);
            }
            Expr::Let(var, value, body) => {
                let value = self.pass(code(value), environment)?;
                return Ok(Next::Code(code(body), self.bind(var.as_u32(), value, environment)));
            }
            Expr::LetRec(group, body) => {
                let environment = self.bind_recursively(module, &module.groups[group], environment);
                return Ok(Next::Code(code(body), environment));
            }
            Expr::If(condition, yes, no) => {
                let condition = self.evaluate(code(condition), environment)?;
                return Ok(Next::Code(
                    code(if self.decide(condition)? { yes } else { no }),
                    environment,
                ));
            }
            Expr::Binary(operator, left, right) => {
                let left = self.evaluate(code(left), environment)?;
                let right = self.evaluate(code(right), environment)?;
                self.operate(operator, left, right)?
            }
            Expr::Seq(first, second) => {
                // A normal form cannot say that a symbol is forced.
                if self.evaluate(code(first), environment)?.is_neutral() && self.is_lazy {
                    return Err(Failure::Stuck);
                }
                return Ok(Next::Code(code(second), environment));
            }
            Expr::Construct(construction) => {
                let construction = &module.constructions[construction];
                let fields = construction.fields.iter().map(|&field| code(field));
                self.construct(&construction.constructor, fields, environment)?
            }
            Expr::Case(scrutinee, case) => {
                let scrutinee = self.evaluate(code(scrutinee), environment)?;
                return self.select(module, &module.cases[case], scrutinee, environment);
            }
            Expr::Text(_) | Expr::Primitive(..) | Expr::Effect(..) | Expr::Fail(_) => {
                return Err(Failure::Stuck);
            }
        };
        Ok(Next::Value(value))
    }

    fn term(&mut self, term: &'a Term<'a>, environment: Environment<'a>) -> Result<Next<'a>> {
        let value = match *term {
            Term::Variable(_) | Term::Symbol(_) | Term::Lambda { .. } => {
                self.evaluate(Code::Normal(term), environment)?
            }
            Term::Chain { head, count, base } => {
                let head = self.pass(Code::Normal(head), environment)?;
                let base = self.pass(Code::Normal(base), environment)?;
                return self.iterate(count, head, base);
            }
            Term::Integer(integer) => Value::Integer(integer),
            Term::Data(constructor, fields) => self.construct(
                constructor,
                fields.iter().map(|field| Code::Normal(field)),
                environment,
            )?,
            Term::Seq(first, second) => {
                self.evaluate(Code::Normal(first), environment)?;
                return Ok(Next::Code(Code::Normal(second), environment));
            }
        };
        Ok(Next::Value(value))
    }

    pub(super) fn bind(
        &mut self,
        variable: u32,
        value: Value<'a>,
        outer: Environment<'a>,
    ) -> Environment<'a> {
        Some(self.allocate(Binding { variable, value, outer }))
    }

    #[inline]
    fn look_up(&mut self, variable: u32, environment: Environment<'a>) -> Value<'a> {
        let mut bindings = std::iter::successors(environment, |binding| binding.outer).enumerate();
        let (distance, binding) =
            bindings.find(|(_, binding)| binding.variable == variable).expect("code is closed");
        self.counter.budget.spent += distance as u64 / 8;
        binding.value
    }

    fn bind_recursively(
        &mut self,
        module: &'a Module,
        group: &[(Var, ExprId)],
        mut environment: Environment<'a>,
    ) -> Environment<'a> {
        let thunks = Vec::from_iter(group.iter().map(|_| self.allocate(Cell::new(Thunk::Busy))));
        for ((var, _), thunk) in group.iter().zip(&thunks) {
            environment = self.bind(var.as_u32(), Value::Thunk(thunk), environment);
        }
        for (&(_, value), thunk) in group.iter().zip(thunks) {
            thunk.set(Thunk::Code(Code::Source(module, value), environment));
        }
        environment
    }

    fn close(&mut self, lambda: Code<'a>, environment: Environment<'a>) -> Value<'a> {
        Value::Closure(self.allocate(Closure { lambda, environment, summary: Cell::new(None) }))
    }

    pub(super) fn global(&mut self, module: &'a Module, global: GlobalId) -> Result<Value<'a>> {
        let (module, global) = module.origin(global);
        if let Some(&thunk) = self.globals.get(&(module.id, global)) {
            return self.force(thunk);
        }
        let Definition::Expr(body) = module.globals[global].definition else {
            return Err(Failure::Stuck);
        };
        let thunk = self.delay(Thunk::Code(Code::Source(module, body), None));
        self.globals.insert((module.id, global), thunk);
        self.force(thunk)
    }

    fn free_variable(&mut self, name: Name<'a>) -> Value<'a> {
        let make = || Value::Symbol(self.arena.alloc(Symbol::Free(name)));
        *self.free_variables.entry(name).or_insert_with(make)
    }

    pub(super) fn integer(&mut self, integer: &Integer) -> Value<'a> {
        Value::Integer(self.count(integer.clone().into()))
    }

    pub(super) fn literal_numeral(&mut self, count: &Integer) -> Value<'a> {
        let (count, names) = (self.count(count.clone().into()), NUMERAL_PARAMETERS.each_ref());
        Value::Numeral(self.allocate(Numeral { count, surplus: Count::ZERO, names, work: 0.0 }))
    }

    fn construct(
        &mut self,
        constructor: &'a Constructor,
        fields: impl Iterator<Item = Code<'a>>,
        environment: Environment<'a>,
    ) -> Result<Value<'a>> {
        let fields =
            fields.map(|field| self.pass(field, environment)).collect::<Result<Vec<_>>>()?;
        let fields = self.allocate_slice(&fields);
        Ok(Value::Data(self.allocate(Data { constructor, fields })))
    }

    fn decide(&mut self, mut condition: Value<'a>) -> Result<bool> {
        if condition.is_function() {
            for truth in [true, false] {
                condition = self.apply(condition, Self::boolean(truth))?;
            }
        }
        match condition {
            Value::Data(Data { constructor: Constructor::True, .. }) => Ok(true),
            Value::Data(Data { constructor: Constructor::False, .. }) => Ok(false),
            _ => Err(Failure::Stuck),
        }
    }

    fn select(
        &mut self,
        module: &'a Module,
        case: &Case,
        scrutinee: Value<'a>,
        mut environment: Environment<'a>,
    ) -> Result<Next<'a>> {
        if scrutinee.is_neutral() {
            return Err(Failure::Stuck);
        }
        for (pattern, body) in &case.arms {
            self.spend(1)?;
            match (pattern, scrutinee) {
                (Pattern::Integer(wanted), Value::Integer(integer))
                    if self.counter.equal(integer, &module.integers[*wanted].clone().into()) => {}
                (Pattern::Constructor(wanted, vars), Value::Data(data))
                    if wanted == data.constructor =>
                {
                    for (var, &field) in vars.iter().zip(data.fields) {
                        environment = self.bind(var.as_u32(), field, environment);
                    }
                }
                _ => continue,
            }
            return Ok(Next::Code(Code::Source(module, *body), environment));
        }
        Ok(Next::Code(Code::Source(module, case.default), environment))
    }
}
