//! Shrinking reductions (Appel and Jim, "Shrinking Lambda Expressions in Linear Time") and inlining
//! under a size and an effort budget (Waddell and Dybvig, "Fast and Effective Procedure Inlining").
//!
//! The pass copies the piece with fresh variables, so inlining is just copying a body once more. On
//! the way it propagates copies, folds constants, uncurries, drops a `force` of what is evaluated, and
//! drops a `delay` of what is as cheap to build as the thunk.

use super::census::Census;
use crate::Program;
use crate::anf::{
    Atom, Binding, Block, Constant, Expr, Lambda, Meaning, Name, Piece, Switch, Test, Var,
};
use crate::lower::Lowering;
use crate::origin::{Callers, Origin};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use lamjit_core::integer::{Outcome, apply_small};
use lamjit_core::tuning::ir::{INLINE_DEFINITIONS, INLINE_EFFORT, INLINE_NODES, INLINE_SIZE};
use lamjit_core::{Constructor, Definition, Expr as Core, GlobalId, Operator};
use rustc_hash::FxHashMap;
use std::{mem, ptr};

pub(super) fn run(program: &mut Program, piece: &mut Piece) {
    let definitions = small_definitions(program, piece);
    let mut census = Census::default();
    census.count(&piece.body, 0);
    definitions.values().for_each(|lambda| census.count(&lambda.body, 0));

    let mut simplifier = Simplifier {
        program,
        census,
        definitions: &definitions,
        old_names: &piece.names,
        names: PrimaryMap::new(),
        substitution: SecondaryMap::with_default(Replacement::Atom(Atom::ZERO)),
        undo_log: Vec::new(),
        known: SecondaryMap::new(),
        forced: Vec::new(),
        bindings: Vec::new(),
        inlining: Vec::new(),
        effort: INLINE_EFFORT,
        callers: Callers::default(),
    };
    let inputs = piece.inputs.iter().map(|&(var, evaluated)| {
        (simplifier.declare(var, if evaluated { Known::Value } else { Known::Nothing }), evaluated)
    });
    let inputs = inputs.collect();
    let body = simplifier.block(&piece.body);
    *piece = Piece { names: simplifier.names, inputs, body };
}

/// Lowers the small definitions that the piece calls.
fn small_definitions(program: &mut Program, piece: &mut Piece) -> FxHashMap<GlobalId, Lambda> {
    fn callees(block: &Block, found: &mut Vec<(GlobalId, usize)>) {
        block.walk(&mut |expr| {
            if let Expr::Apply(Atom::Constant(Constant::Global(global)), arguments, _) = expr {
                found.push((*global, arguments.len()));
            }
        });
    }
    let module = program.module().clone();
    let mut definitions = FxHashMap::default();
    let mut pending = Vec::new();
    callees(&piece.body, &mut pending);
    while let Some((global, arguments)) = pending.pop() {
        if let Definition::Expr(expr) = module.globals[global].definition
            && let Core::Lambda(..) = module.exprs[expr]
            && program.survey.weight(expr) <= INLINE_NODES
            && program.arities[global] == arguments
            && definitions.len() < INLINE_DEFINITIONS
            && !definitions.contains_key(&global)
        {
            let name = Some(module.global_name(global).clone());
            let lambda = Lowering::new(program, &module, &mut piece.names, name).lambda(expr, None);
            callees(&lambda.body, &mut pending);
            definitions.insert(global, lambda);
        }
    }
    definitions.retain(|&global, lambda| {
        let mut keep = true;
        lambda.body.walk(&mut |expr| {
            keep &= !matches!(expr, Expr::Deferred(..));
            expr.for_each_atom(|atom| keep &= atom != Atom::Constant(Constant::Global(global)));
        });
        keep
    });
    definitions
}

/// What replaces a variable of the input.
#[derive(Clone, Copy)]
enum Replacement<'a> {
    Atom(Atom),
    /// Its lambda is inlined at its one occurrence.
    Inlined(&'a Lambda),
}

/// The abstract value of a variable of the output.
#[derive(Clone, Copy, Default)]
enum Known<'a> {
    #[default]
    Nothing,
    /// It is evaluated.
    Value,
    /// It comes from a comparison.
    Boolean,
    /// It is a function of this arity, and has this body if that is small enough to copy.
    Function(usize, Option<&'a Lambda>),
    /// A dominating `force` gave this.
    ForcedTo(Atom),
}

impl Known<'_> {
    fn of(lambda: &Lambda) -> Self {
        if lambda.is_thunk() { Self::Nothing } else { Self::Function(lambda.params.len(), None) }
    }
}

struct Simplifier<'a> {
    program: &'a mut Program,
    census: Census,
    definitions: &'a FxHashMap<GlobalId, Lambda>,
    old_names: &'a PrimaryMap<Var, Name>,
    names: PrimaryMap<Var, Name>,
    substitution: SecondaryMap<Var, Replacement<'a>>,
    /// Overwritten entries of `substitution`: a body may be inlined inside a copy of itself.
    undo_log: Vec<(Var, Replacement<'a>)>,
    known: SecondaryMap<Var, Known<'a>>,
    /// The variables whose `ForcedTo` is forgotten when their block ends.
    forced: Vec<Var>,
    bindings: Vec<Binding>,
    /// The small functions that are being inlined.
    inlining: Vec<&'a Lambda>,
    effort: u32,
    /// The calls that wait for the body that is being inlined.
    callers: Callers,
}

impl<'a> Simplifier<'a> {
    fn declare(&mut self, old: Var, known: Known<'a>) -> Var {
        let new = self.names.push(self.old_names[old].clone());
        self.substitute(old, Replacement::Atom(Atom::Var(new)));
        self.known[new] = known;
        new
    }

    fn substitute(&mut self, old: Var, replacement: Replacement<'a>) {
        self.undo_log.push((old, mem::replace(&mut self.substitution[old], replacement)));
    }

    fn atom(&self, atom: Atom) -> Atom {
        let atom = match atom.var().map(|var| self.substitution[var]) {
            Some(Replacement::Atom(copy)) => copy,
            Some(Replacement::Inlined(_)) => unreachable!("it has no other occurrence"),
            None => atom,
        };
        match self.known(atom) {
            Known::ForcedTo(value) => value,
            _ => atom,
        }
    }

    fn atoms(&self, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().map(|&atom| self.atom(atom)).collect()
    }

    fn origin(&self, at: &Origin) -> Origin {
        at.inside(&self.callers)
    }

    fn known(&self, atom: Atom) -> Known<'a> {
        match atom {
            Atom::Var(var) => self.known[var],
            Atom::Constant(Constant::Global(global)) => match self.program.arities[global] {
                0 => Known::Nothing,
                arity => Known::Function(arity, self.definitions.get(&global)),
            },
            Atom::Constant(Constant::Function(id)) => {
                Known::Function(self.program.function(id).arity(), None)
            }
            Atom::Constant(_) => Known::Value,
        }
    }

    fn is_evaluated(&self, atom: Atom) -> bool {
        !matches!(self.known(atom), Known::Nothing)
    }

    /// What the strategy guarantees of a parameter or a field.
    fn operand(&self) -> Known<'a> {
        if self.program.lazy { Known::Nothing } else { Known::Value }
    }

    fn block(&mut self, block: &'a Block) -> Block {
        let outer = mem::take(&mut self.bindings);
        let forced = self.forced.len();
        let result = self.splice(block);
        self.forced.drain(forced..).for_each(|var| self.known[var] = Known::Nothing);
        Block { bindings: mem::replace(&mut self.bindings, outer), result }
    }

    /// Copies the bindings of `block` into the current block.
    fn splice(&mut self, block: &'a Block) -> Expr {
        for binding in &block.bindings {
            match binding {
                Binding::Let(var, Expr::Lambda(lambda))
                    if self.census.occurs_once(*var, lambda) =>
                {
                    self.substitute(*var, Replacement::Inlined(lambda));
                }
                Binding::Let(var, expr) => {
                    let copy = self.expr(expr);
                    let copy = self.bind(copy, self.old_names[*var].clone());
                    self.substitute(*var, Replacement::Atom(copy));
                    if let (Expr::Lambda(original), Atom::Var(new)) = (expr, copy)
                        && !original.is_thunk()
                        && let Known::Function(arity, _) = self.known[new]
                        && arity == original.params.len()
                        && is_small_and_closed(original)
                    {
                        self.known[new] = Known::Function(arity, Some(original));
                    }
                }
                Binding::Rec(group) => {
                    let declare = |(var, lambda): &(Var, _)| self.declare(*var, Known::of(lambda));
                    let vars: Vec<_> = group.iter().map(declare).collect();
                    let lambdas = group.iter().map(|(_, lambda)| self.lambda(lambda));
                    let group = vars.into_iter().zip(lambdas).collect();
                    self.bindings.push(Binding::Rec(group));
                }
            }
        }
        self.expr(&block.result)
    }

    /// Binds an expression of the output to a variable.
    fn bind(&mut self, expr: Expr, name: Name) -> Atom {
        let known = match expr {
            Expr::Atom(atom) => return atom,
            Expr::Lambda(thunk) if thunk.is_thunk() && self.is_cheap(&thunk.body) => {
                self.bindings.extend(thunk.body.bindings);
                return match thunk.body.result {
                    Expr::Force(atom, _) => atom,
                    result => self.bind(result, name),
                };
            }
            Expr::Lambda(ref lambda) => Known::of(lambda),
            Expr::Field(..) => self.operand(),
            Expr::Binary(operator, ..) if operator.is_comparison() => Known::Boolean,
            _ => Known::Value,
        };
        let var = self.names.push(name);
        self.known[var] = known;
        if let Expr::Force(Atom::Var(thunk), _) = expr {
            self.known[thunk] = Known::ForcedTo(Atom::Var(var));
            self.forced.push(thunk);
        }
        self.bindings.push(Binding::Let(var, expr));
        Atom::Var(var)
    }

    /// Cheap eagerness: whether a block only allocates a few objects, and so costs no more than its thunk.
    fn is_cheap(&self, block: &Block) -> bool {
        let builds = |expr: &Expr| match expr {
            Expr::Apply(callee, arguments, _) => {
                matches!(self.known(*callee), Known::Function(arity, _) if arguments.len() < arity)
            }
            _ => expr.is_pure(),
        };
        let is_allocation = |binding: &Binding| match binding {
            Binding::Let(_, expr) => builds(expr),
            Binding::Rec(group) => matches!(&group[..], [(_, lambda)] if !lambda.is_thunk()),
        };
        block.bindings.len() <= 2
            && block.bindings.iter().all(is_allocation)
            && (builds(&block.result) || matches!(block.result, Expr::Force(..)))
    }

    fn lambda(&mut self, lambda: &'a Lambda) -> Lambda {
        let mut params: Vec<_> =
            lambda.params.iter().map(|&var| self.declare(var, self.operand())).collect();
        let callers = mem::take(&mut self.callers);
        let mut body = self.block(&lambda.body);
        self.callers = callers;
        // Uncurrying.
        if !params.is_empty()
            && body.bindings.is_empty()
            && let Expr::Lambda(inner) = body.result
        {
            params.extend(inner.params);
            body = inner.body;
        }
        Lambda { name: lambda.name.clone(), at: lambda.at, params, body }
    }

    fn expr(&mut self, expr: &'a Expr) -> Expr {
        match expr {
            Expr::Atom(atom) => Expr::Atom(self.atom(*atom)),
            Expr::Lambda(lambda) => Expr::Lambda(Box::new(self.lambda(lambda))),
            Expr::Force(atom, at) => match self.inlined_once(*atom) {
                Some(thunk) => self.inline(thunk, &[], &self.origin(at)),
                None if self.is_evaluated(self.atom(*atom)) => Expr::Atom(self.atom(*atom)),
                None => Expr::Force(self.atom(*atom), self.origin(at)),
            },
            Expr::Apply(callee, arguments, at) => {
                let (mut arguments, at) = (self.atoms(arguments), self.origin(at));
                if let Some(lambda) = self.inlined_once(*callee) {
                    let rest = arguments.split_off(lambda.params.len());
                    let result = self.inline(lambda, &arguments, &at);
                    return match rest[..] {
                        [] => result,
                        _ => Expr::Apply(self.bind(result, None), rest, at),
                    };
                }
                let callee = self.atom(*callee);
                self.inline_small(callee, &arguments, &at)
                    .unwrap_or(Expr::Apply(callee, arguments, at))
            }
            Expr::Binary(operator, a, b, at) => {
                let (a, b) = (self.atom(*a), self.atom(*b));
                self.fold(*operator, a, b)
                    .map_or(Expr::Binary(*operator, a, b, self.origin(at)), Expr::Atom)
            }
            Expr::Truth(atom, at) => match self.atom(*atom) {
                atom @ Atom::Constant(Constant::Nullary(_)) => Expr::Atom(atom),
                atom if matches!(self.known(atom), Known::Boolean) => Expr::Atom(atom),
                atom => Expr::Truth(atom, self.origin(at)),
            },
            Expr::Effect(effect, atoms, at) => {
                Expr::Effect(*effect, self.atoms(atoms), self.origin(at))
            }
            Expr::Primitive(it, atoms, at) => {
                Expr::Primitive(*it, self.atoms(atoms), self.origin(at))
            }
            Expr::Construct(constructor, fields) => {
                Expr::Construct(*constructor, self.atoms(fields))
            }
            Expr::Field(atom, index) => Expr::Field(self.atom(*atom), *index),
            Expr::Fail(failure, values, at) => {
                Expr::Fail(*failure, self.atoms(values), self.origin(at))
            }
            Expr::Switch(switch) => self.switch(switch),
            Expr::Deferred(at, scope) => {
                let scope = scope.iter().map(|(var, meaning)| {
                    let value = self.atom(meaning.value);
                    (*var, Meaning { value, evaluated: self.is_evaluated(value), ..*meaning })
                });
                Expr::Deferred(self.origin(at), scope.collect())
            }
        }
    }

    fn inlined_once(&self, atom: Atom) -> Option<&'a Lambda> {
        match self.substitution[atom.var()?] {
            Replacement::Inlined(lambda) => Some(lambda),
            Replacement::Atom(_) => None,
        }
    }

    fn inline(&mut self, lambda: &'a Lambda, arguments: &[Atom], at: &Origin) -> Expr {
        for (&param, &argument) in lambda.params.iter().zip(arguments) {
            self.substitute(param, Replacement::Atom(argument));
        }
        let outer = mem::replace(&mut self.callers, at.waiting());
        let result = self.splice(&lambda.body);
        self.callers = outer;
        result
    }

    fn inline_small(&mut self, callee: Atom, arguments: &[Atom], at: &Origin) -> Option<Expr> {
        let Known::Function(arity, Some(lambda)) = self.known(callee) else { return None };
        if arity != arguments.len() || self.inlining.iter().any(|&active| ptr::eq(active, lambda)) {
            return None;
        }
        self.effort = self.effort.checked_sub(1)?;
        self.inlining.push(lambda);
        let earlier = self.undo_log.len();
        let result = self.inline(lambda, arguments, at);
        self.undo_log.drain(earlier..).rev().for_each(|(var, old)| self.substitution[var] = old);
        self.inlining.pop();
        Some(result)
    }

    fn fold(&mut self, operator: Operator, a: Atom, b: Atom) -> Option<Atom> {
        let (Atom::Constant(Constant::Integer(a)), Atom::Constant(Constant::Integer(b))) = (a, b)
        else {
            return None;
        };
        Some(Atom::Constant(match apply_small(operator, a, b)? {
            Outcome::Number(number) => Constant::Integer(number),
            Outcome::Truth(truth) => {
                Constant::Nullary(self.program.intern(&Constructor::boolean(truth)))
            }
        }))
    }

    fn switch(&mut self, switch: &'a Switch) -> Expr {
        let value = self.atom(switch.value);
        if let (Atom::Constant(Constant::Nullary(id)), [(Test::True, yes)]) =
            (value, &switch.arms[..])
        {
            match self.program.constructor(id) {
                Constructor::True => return self.splice(yes),
                Constructor::False => return self.splice(&switch.default),
                _ => {}
            }
        }
        let arms = switch.arms.iter().map(|(test, block)| (*test, self.block(block))).collect();
        Expr::switch(value, arms, self.block(&switch.default), self.origin(&switch.at))
    }
}

/// A closed function means the same wherever it is copied.
fn is_small_and_closed(lambda: &Lambda) -> bool {
    lambda.body.size() <= INLINE_SIZE && crate::anf::free_variables(lambda).is_empty()
}
