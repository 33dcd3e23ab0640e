//! Lowers Core to ANF. Under `need` it delays arguments, fields and bindings (Hatcliff and Danvy,
//! "Thunks and the λ-calculus"), and under both strategies it forces what may be a thunk before its use.

mod application;
mod fixed_point;
mod numeral;

use crate::anf::{
    Atom, Binding, Block, Constant, Expr, FunctionId, Lambda, Meaning, Name, Piece, Test, Var,
};
use crate::origin::{Callers, Origin};
use crate::program::{Lowered, Place, Program, Source};
use crate::survey::{add_captures, parameters};
use cranelift_entity::PrimaryMap;
use lamjit_core::machine::FaultKind;
use lamjit_core::tuning::ir::EAGER_CONSTRUCTORS;
use lamjit_core::{self as core, Expr as Core, ExprId, IntegerId, Module, Pattern};
use rustc_hash::FxHashMap;
use std::mem;

impl Program {
    /// Lowers a function to ANF, unless it was converted as a part of another.
    pub fn lower(&mut self, id: FunctionId) -> Result<Option<Lowered>, FaultKind> {
        let Some(Source::Core(at, scope)) = &self.functions[id].1 else { return Ok(None) };
        let (Origin { expr, is_awaited, .. }, module) = (at.clone(), self.module.clone());
        let mut names = PrimaryMap::new();
        let (mut inputs, mut slots) = (Vec::new(), Vec::new());
        let mut vars = FxHashMap::default();
        let scope = scope.iter().map(|(var, meaning)| {
            let atom = match meaning.value {
                Place::Constant(constant) => Atom::Constant(constant),
                Place::Slot(slot) => Atom::Var(*vars.entry(slot).or_insert_with(|| {
                    let input = names.push(Some(module.var_name(*var).clone()));
                    inputs.push((input, meaning.evaluated));
                    slots.push(slot);
                    input
                })),
            };
            (*var, meaning.with(atom))
        });
        let (scope, context) = (scope.collect(), self.function(id).name.clone());
        let mut lowering = Lowering { scope, ..Lowering::new(self, &module, &mut names, context) };
        let body = lowering.block(|this| match is_awaited {
            // Its calls are not in tail position in the source, so a call stack must find them.
            true => {
                let result = this.awaited(|this| this.node(expr));
                Expr::Atom(this.name(result, None))
            }
            false => this.node(expr),
        });
        let captures = lowering.captures;
        self.captures = add_captures(&module, self.captures, captures)?;
        Ok(Some(Lowered { id, piece: Piece { names, inputs, body }, slots }))
    }
}

pub(crate) struct Lowering<'a> {
    program: &'a mut Program,
    module: &'a Module,
    names: &'a mut PrimaryMap<Var, Name>,
    scope: FxHashMap<core::Var, Meaning<Atom>>,
    /// The bindings of the current block.
    bindings: Vec<Binding>,
    /// The name of the nearest enclosing definition.
    context: Name,
    /// Whether redexes become bindings, and fixed points recursion.
    reduce: bool,
    /// How many more constructors the block may allocate eagerly, rather than delay.
    spare_constructors: u32,
    /// The number of enclosing lambdas and thunks.
    closure_depth: usize,
    /// The number of variables that closures will capture for the cuts inside them.
    captures: usize,
    /// For the [`Origin`] of what is being lowered.
    is_awaited: bool,
    callers: Callers,
}

impl<'a> Lowering<'a> {
    pub fn new(
        program: &'a mut Program,
        module: &'a Module,
        names: &'a mut PrimaryMap<Var, Name>,
        context: Name,
    ) -> Self {
        let reduce = program.optimises;
        Self {
            program,
            module,
            names,
            scope: FxHashMap::default(),
            bindings: Vec::new(),
            context,
            reduce,
            spare_constructors: 0,
            closure_depth: 0,
            captures: 0,
            is_awaited: false,
            callers: Callers::default(),
        }
    }

    /// Lowers a chain of `Lambda` nodes to one uncurried function.
    pub fn lambda(&mut self, at: ExprId, name: Name) -> Lambda {
        let (params, body) = parameters(self.module, at);
        let params = params.into_iter().map(|var| self.declare(var, !self.program.lazy)).collect();
        let name = name.or_else(|| self.context.clone());
        let outer = mem::replace(&mut self.context, name.clone());
        let body = self.closure_body(|this| this.expr(body));
        self.context = outer;
        Lambda { name, at, params, body }
    }

    fn block(&mut self, result: impl FnOnce(&mut Self) -> Expr) -> Block {
        let outer = mem::take(&mut self.bindings);
        let budget = if self.reduce { EAGER_CONSTRUCTORS } else { 0 };
        let spare = mem::replace(&mut self.spare_constructors, budget);
        let result = result(self);
        self.spare_constructors = spare;
        Block { bindings: mem::replace(&mut self.bindings, outer), result }
    }

    fn thunk(&mut self, at: ExprId, result: impl FnOnce(&mut Self) -> Expr) -> Lambda {
        let body = self.closure_body(result);
        Lambda { name: self.context.clone(), at, params: Vec::new(), body }
    }

    fn closure_body(&mut self, result: impl FnOnce(&mut Self) -> Expr) -> Block {
        self.closure_depth += 1;
        let body = self.called_from(Callers::default(), |this| this.block(result));
        self.closure_depth -= 1;
        body
    }

    fn origin(&self, expr: ExprId) -> Origin {
        Origin { expr, is_awaited: self.is_awaited, callers: self.callers.clone() }
    }

    /// Lowers something that is not in tail position. Without positions, no call stack will care.
    fn awaited<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = mem::replace(&mut self.is_awaited, self.module.source.has_positions);
        let result = lower(self);
        self.is_awaited = outer;
        result
    }

    /// Lowers the body of a function, for which these calls wait.
    fn called_from<T>(&mut self, callers: Callers, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (mem::take(&mut self.is_awaited), mem::replace(&mut self.callers, callers));
        let result = lower(self);
        (self.is_awaited, self.callers) = outer;
        result
    }

    fn source_name(&self, var: core::Var) -> Name {
        Some(self.module.var_name(var).clone())
    }

    fn declare(&mut self, var: core::Var, evaluated: bool) -> Var {
        let new = self.names.push(self.source_name(var));
        self.scope.insert(var, plain(Atom::Var(new), evaluated));
        new
    }

    /// Gives an atom for `expr`, binding it to a new variable if need be.
    fn name(&mut self, expr: Expr, name: Name) -> Atom {
        if let Expr::Atom(atom) = expr {
            return atom;
        }
        let var = self.names.push(name);
        self.bindings.push(Binding::Let(var, expr));
        Atom::Var(var)
    }

    /// Lowers an expression in a strict position.
    fn value(&mut self, id: ExprId) -> Atom {
        let expr = self.awaited(|this| this.expr(id));
        self.name(expr, None)
    }

    fn values(&mut self, first: ExprId, second: Option<ExprId>) -> Vec<Atom> {
        [first].into_iter().chain(second).map(|operand| self.value(operand)).collect()
    }

    /// Lowers an argument, a field or a binding, which `need` delays.
    fn operand(&mut self, id: ExprId, name: Name) -> Meaning<Atom> {
        let (lazy, is_cut) = (self.program.lazy, self.program.survey.cut(id).is_some());
        let (expr, evaluated) = match self.module.exprs[id] {
            Core::Var(var) if lazy => return self.scope[&var],
            Core::Global(global) if lazy => return self.global(global),
            // The optimiser may want to inline one that is bound to a name.
            Core::Lambda(..) if name.is_some() => {
                (Expr::Lambda(Box::new(self.lambda(id, name.clone()))), true)
            }
            Core::Lambda(..) => (self.node(id), true),
            Core::Integer(_) | Core::Text(_) | Core::Numeral(_) | Core::Free(_) => {
                (self.expr(id), true)
            }
            // Building data costs about what its thunk would, and its fields stay delayed.
            Core::Construct(_) if lazy && self.spare_constructors > 0 && !is_cut => {
                self.spare_constructors -= 1;
                (self.expr(id), true)
            }
            _ if lazy => (Expr::Lambda(Box::new(self.thunk(id, |this| this.expr(id)))), false),
            _ => (self.awaited(|this| this.expr(id)), true),
        };
        plain(self.name(expr, name), evaluated)
    }

    fn operands(&mut self, ids: &[ExprId]) -> Vec<Atom> {
        ids.iter().map(|&id| self.operand(id, None).value).collect()
    }

    fn global(&self, global: core::GlobalId) -> Meaning<Atom> {
        plain(Atom::Constant(Constant::Global(global)), self.program.arities[global] > 0)
    }

    fn expr(&mut self, id: ExprId) -> Expr {
        match self.program.survey.cut(id) {
            Some(free) => {
                let variables = free.iter().filter_map(|var| self.scope[var].value.var());
                self.captures += self.closure_depth * variables.count();
                let scope = free.iter().map(|var| (*var, self.scope[var]));
                Expr::Deferred(self.origin(id), scope.collect())
            }
            None => self.node(id),
        }
    }

    /// Lowers a node here, even if it is the root of a piece.
    fn node(&mut self, id: ExprId) -> Expr {
        let module = self.module;
        match module.exprs[id] {
            Core::Var(var) => force(self.scope[&var], self.origin(id)),
            Core::Global(global) => force(self.global(global), self.origin(id)),
            Core::Free(name) => Expr::Atom(Atom::Constant(Constant::Free(name))),
            Core::Integer(integer) => Expr::Atom(Atom::Constant(self.integer(integer))),
            Core::Text(text) => Expr::Atom(Atom::Constant(Constant::Text(text))),
            Core::Numeral(count) => Expr::Lambda(Box::new(self.numeral(self.integer(count), id))),
            Core::Lambda(..) => match self.program.recall(id) {
                Some(constant) => Expr::Atom(Atom::Constant(constant)),
                None => Expr::Lambda(Box::new(self.lambda(id, None))),
            },
            Core::Apply(..) => self.application(id),
            // `let x = e in x` has `e` in tail position under `value` too.
            Core::Let(var, value, body) if module.exprs[body] == Core::Var(var) => self.expr(value),
            Core::Let(var, value, body) => {
                let meaning = self.operand(value, self.source_name(var));
                self.scope.insert(var, meaning);
                self.expr(body)
            }
            Core::LetRec(group, body) => {
                self.group(&module.groups[group]);
                self.expr(body)
            }
            Core::If(condition, yes, no) => {
                let condition = self.value(condition);
                let at = self.awaited(|this| this.origin(id));
                let value = self.name(Expr::Truth(condition, at), None);
                let [yes, default] = [yes, no].map(|branch| self.block(|this| this.expr(branch)));
                Expr::switch(value, vec![(Test::True, yes)], default, self.origin(id))
            }
            Core::Binary(operator, a, b) => {
                let at = self.awaited(|this| this.origin(id));
                Expr::Binary(operator, self.value(a), self.value(b), at)
            }
            Core::Seq(first, second) => {
                self.value(first);
                self.expr(second)
            }
            Core::Effect(effect, first, second) => {
                // A fault that comes out of an effect counts it, so no frame must.
                let at = Origin { is_awaited: false, ..self.origin(id) };
                Expr::Effect(effect, self.values(first, second), at)
            }
            Core::Primitive(primitive, first, second) => {
                Expr::Primitive(primitive, self.values(first, second), self.origin(id))
            }
            Core::Construct(construction) => {
                let core::Construction { constructor, fields } =
                    &module.constructions[construction];
                let constructor = self.program.intern(constructor);
                if fields.is_empty() {
                    return Expr::Atom(Atom::Constant(Constant::Nullary(constructor)));
                }
                Expr::Construct(constructor, self.operands(fields))
            }
            Core::Case(scrutinee, case) => {
                let value = self.value(scrutinee);
                let core::Case { arms, default } = &module.cases[case];
                let arms =
                    arms.iter().map(|(pattern, body)| self.arm(value, pattern, *body)).collect();
                let default = self.block(|this| this.expr(*default));
                Expr::switch(value, arms, default, self.origin(id))
            }
            Core::Fail(failure) => {
                let values =
                    module.failures[failure].values.iter().map(|var| self.scope[var].value);
                Expr::Fail(failure, values.collect(), self.origin(id))
            }
        }
    }

    fn integer(&self, id: IntegerId) -> Constant {
        i64::try_from(&self.module.integers[id]).map_or(Constant::BigInteger(id), Constant::Integer)
    }

    fn group(&mut self, members: &[(core::Var, ExprId)]) {
        let module = self.module;
        let is_function = |value| matches!(module.exprs[value], Core::Lambda(..));
        let vars: Vec<_> =
            members.iter().map(|&(var, value)| self.declare(var, is_function(value))).collect();
        let lambdas = members.iter().map(|&(var, value)| match is_function(value) {
            true => self.lambda(value, self.source_name(var)),
            false => self.thunk(value, |this| this.expr(value)),
        });
        let group = vars.into_iter().zip(lambdas).collect();
        self.bindings.push(Binding::Rec(group));
    }

    fn arm(&mut self, value: Atom, pattern: &Pattern, body: ExprId) -> (Test, Block) {
        let (test, fields) = match pattern {
            Pattern::Integer(integer) => (Test::Integer(self.integer(*integer)), &[][..]),
            Pattern::Text(text) => (Test::Text(*text), &[][..]),
            Pattern::Constructor(constructor, fields) => {
                (Test::Constructor(self.program.intern(constructor)), &fields[..])
            }
        };
        let block = self.block(|this| {
            for (index, &field) in (0..).zip(fields) {
                let var = this.declare(field, !this.program.lazy);
                this.bindings.push(Binding::Let(var, Expr::Field(value, index)));
            }
            this.expr(body)
        });
        (test, block)
    }
}

fn plain(value: Atom, evaluated: bool) -> Meaning<Atom> {
    Meaning { value, evaluated, self_applied: false }
}

fn force(Meaning { value, evaluated, .. }: Meaning<Atom>, at: Origin) -> Expr {
    if evaluated { Expr::Atom(value) } else { Expr::Force(value, at) }
}
