//! Lowers a spine of applications. Three kinds need no call at all: a redex is a binding, and both a
//! fixed-point combinator and the idiom `(λx. x x) (λx. … x x …)` are recursion.

use super::{Lowering, fixed_point, plain};
use crate::anf::{Atom, Binding, Constant, Expr, Meaning, Name};
use crate::origin::Origin;
use crate::survey::{parameters, self_applied};
use lamjit_core::tuning::ir::WIDE_PARAMETERS;
use lamjit_core::{self as core, Expr as Core, ExprId};

impl Lowering<'_> {
    pub(super) fn application(&mut self, at: ExprId) -> Expr {
        let mut head = at;
        let mut arguments = Vec::new();
        while let Core::Apply(function, argument) = self.module.exprs[head]
            && self.recursive_reference(head).is_none()
        {
            arguments.push(argument);
            head = function;
        }
        arguments.reverse();

        if let Some(function) = self.recursive_reference(head) {
            return self.call(function, &arguments, at);
        }
        if self.reduce {
            if let Some(function) = self.recursion(head, arguments[0]) {
                return self.call(function, &arguments[1..], at);
            }
            if let Core::Lambda(..) = self.module.exprs[head] {
                return self.redex(head, &arguments, at);
            }
            if let Some(call) = self.call_of_wide_function(head, &arguments, at) {
                return call;
            }
        }
        let function = self.value(head);
        self.call(function, &arguments, at)
    }

    fn call(&mut self, function: Atom, arguments: &[ExprId], at: ExprId) -> Expr {
        match arguments {
            [] => Expr::Atom(function),
            _ => Expr::Apply(function, self.operands(arguments), self.origin(at)),
        }
    }

    fn redex(&mut self, mut head: ExprId, mut arguments: &[ExprId], at: ExprId) -> Expr {
        let mut bound = Vec::new();
        while let (Core::Lambda(var, body), [argument, rest @ ..]) =
            (self.module.exprs[head], arguments)
        {
            bound.push((var, self.operand(*argument, self.source_name(var))));
            (head, arguments) = (body, rest);
        }
        // All arguments are evaluated before the body is. They are also lowered before any parameter is
        // bound, since one of them may hold this very function.
        let rest = self.operands(arguments);
        self.scope.extend(bound);
        let at = self.origin(at);
        let result = self.called_from(at.waiting(), |this| this.expr(head));
        if rest.is_empty() { result } else { Expr::Apply(self.name(result, None), rest, at) }
    }

    /// The one call of a closed function of many parameters, from an earlier piece, binds them as a redex
    /// would. Those that get constants then need no place in any closure. This is how a generated program
    /// is handed its library.
    fn call_of_wide_function(
        &mut self,
        head: ExprId,
        arguments: &[ExprId],
        at: ExprId,
    ) -> Option<Expr> {
        let (module, survey) = (self.module, self.program.survey.clone());
        let Core::Var(var) = module.exprs[head] else { return None };
        let Atom::Constant(Constant::Function(id)) = self.scope[&var].value else { return None };
        if arguments.len() < WIDE_PARAMETERS || !survey.is_used_once(var) {
            return None;
        }
        let function = self.program.function(id).at?;
        let (params, body) = parameters(module, function);
        // A function that is handed itself would otherwise be lowered anew for each round of its loop.
        if params.len() != arguments.len()
            || !self.program.lowered_again.insert(function)
            || !survey.is_closed(module, function)
        {
            return None;
        }
        let bind = |(param, &argument)| (param, self.operand(argument, self.source_name(param)));
        let mut scope: Vec<_> = params.into_iter().zip(arguments).map(bind).collect();
        scope.retain(|&(param, _)| survey.is_used(param));
        self.captures += self.closure_depth * scope.len();
        Some(Expr::Deferred(Origin::hidden(body).inside(&self.origin(at).waiting()), scope))
    }

    /// The function that `x x` stands for.
    fn recursive_reference(&self, expr: ExprId) -> Option<Atom> {
        let meaning = self.scope[&self_applied(self.module, expr)?];
        meaning.self_applied.then_some(meaning.value)
    }

    /// Binds the recursive function that `head argument` builds, if it builds one.
    fn recursion(&mut self, head: ExprId, argument: ExprId) -> Option<Atom> {
        let exprs = &self.module.exprs;
        let Core::Lambda(own, body) = exprs[argument] else { return None };
        let is_lambda = |id: ExprId| matches!(exprs[id], Core::Lambda(..));
        let applies_to_itself =
            matches!(exprs[head], Core::Lambda(x, e) if self_applied(self.module, e) == Some(x));

        if applies_to_itself && self.program.survey.is_only_self_applied(own) {
            return match exprs[body] {
                Core::Lambda(..) => Some(self.tie_knot(&[(own, true)], body, None)),
                // `(λf. λa. …) (x x)` diverges under `value`.
                Core::Apply(binder, value)
                    if self.program.lazy && self_applied(self.module, value) == Some(own) =>
                {
                    let Core::Lambda(alias, function) = exprs[binder] else { return None };
                    is_lambda(function)
                        .then(|| self.tie_knot(&[(alias, false), (own, true)], function, None))
                }
                _ => None,
            };
        }
        if !is_lambda(body) {
            return None;
        }
        let (survey, lazy) = (&self.program.survey, self.program.lazy);
        let parameter = fixed_point::recognise(self.module, survey, head, lazy)?;
        Some(self.tie_knot(&[(own, false)], body, parameter))
    }

    /// Binds `function` recursively, under each of `aliases`, which say whether they are self-applied.
    fn tie_knot(
        &mut self,
        aliases: &[(core::Var, bool)],
        function: ExprId,
        parameter: Name,
    ) -> Atom {
        let var = self.names.push(self.source_name(aliases[0].0));
        for &(alias, self_applied) in aliases {
            self.scope.insert(alias, Meaning { self_applied, ..plain(Atom::Var(var), true) });
        }
        let lambda = self.lambda(function, None);
        if parameter.is_some() {
            self.names[lambda.params[0]] = parameter;
        }
        self.bindings.push(Binding::Rec(vec![(var, lambda)]));
        Atom::Var(var)
    }
}
