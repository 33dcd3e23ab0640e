//! Equations, `case` and guards: decision trees to Core.
//!
//! No body is copied. One that a tree reaches twice becomes a let-bound function of its variables;
//! so does one that it never reaches, whose names must still be checked.

use super::Lowering;
use super::builtin::Builtin;
use super::decision::{self, Decision, DecisionId, DecisionTree, Place, Shape};
use super::matrix::Matrix;
use super::resolve::Local;
use crate::guard::Parsed;
use crate::syntax::tree::{Node, NodeId, Pattern, PatternId, RightSide};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, SecondaryMap};
use lamjit_core::{
    self as core, Case, Constructor, Expr, ExprId, Failure, FailureId, IntegerId, NameId, TextId,
    Var,
};
use lamjit_core::{source::Span, term::Pattern as Head};

/// A failure that reports more values than this is shared like a body.
const MAX_COPIED_FAILURE: usize = 8;

/// One equation or arm.
pub struct Clause<'a> {
    pub patterns: &'a [PatternId],
    pub right: &'a RightSide,
    pub span: Span,
}

/// A match whose code is being written.
struct Match<'a> {
    matrix: Matrix,
    /// Without clauses, the one row gives its variables: alone if there is one, else as a tuple.
    clauses: &'a [Clause<'a>],
    /// The variable that holds each place, on the way to the current decision.
    holders: SecondaryMap<Place, PackedOption<Var>>,
    /// The function that stands for each row that is not written in place.
    shared: Vec<Option<Var>>,
    /// A test may be written many times, and its literal may be huge.
    integers: SecondaryMap<Shape, PackedOption<IntegerId>>,
    texts: SecondaryMap<Shape, PackedOption<TextId>>,
    /// Where the current tree goes when none of its rows matches.
    exit: Exit,
    span: Span,
}

#[derive(Clone, Copy)]
enum Exit {
    Fail(FailureId),
    Call(Var),
}

impl Lowering<'_> {
    /// The function with these equations; without parameters, just its value.
    #[inline(always)]
    pub(super) fn function(&mut self, clauses: &[Clause], span: Span) -> Parsed<ExprId> {
        let [Clause { patterns, right: right @ RightSide { guard: None, .. }, .. }] = clauses
        else {
            return self.matching_function(clauses, span);
        };
        let depth = self.shadowed.len();
        let Some(parameters) = self.bind_plain_parameters(patterns) else {
            return self.matching_function(clauses, span);
        };
        let body = self.right_side(right, None, span)?;
        self.unbind_to(depth);
        Ok(self.module.lambdas(&parameters, body, span))
    }

    /// Binds patterns that are all variables. As in the pure calculus, a later one may shadow.
    #[inline(never)]
    fn bind_plain_parameters(&mut self, patterns: &[PatternId]) -> Option<Vec<Var>> {
        let mut parameters = Vec::with_capacity(patterns.len());
        for &pattern in patterns {
            self.variable_name(pattern)?;
        }
        for &pattern in patterns {
            let name = self.variable_name(pattern)?;
            let var = self.module.vars.push(name);
            self.bind(name, Local::Plain(var));
            parameters.push(var);
        }
        Some(parameters)
    }

    fn variable_name(&mut self, pattern: PatternId) -> Option<NameId> {
        match self.tree.patterns[pattern].0 {
            Pattern::Wildcard => Some(self.unused_name),
            Pattern::Named(name, ref fields) if fields.is_empty() => {
                self.constructor(name).is_none().then_some(name)
            }
            _ => None,
        }
    }

    #[inline(never)]
    fn matching_function(&mut self, clauses: &[Clause], span: Span) -> Parsed<ExprId> {
        let matrix = self.matrix(clauses)?;
        let parameters = self.holders(&matrix, 0, clauses[0].patterns.len());
        let body = self.matching(matrix, clauses, &parameters, span)?;
        Ok(self.module.lambdas(&parameters, body, span))
    }

    #[inline(never)]
    pub(super) fn case(
        &mut self,
        scrutinee: NodeId,
        arms: &[(PatternId, RightSide)],
        span: Span,
    ) -> Parsed<ExprId> {
        let patterns = &self.tree.patterns;
        let clauses: Vec<_> = (arms.iter())
            .map(|(pattern, right)| Clause {
                patterns: std::slice::from_ref(pattern),
                right,
                span: patterns[*pattern].1,
            })
            .collect();
        if let Node::Name(name) = self.tree.nodes[scrutinee].0
            && let Some(Local::Plain(var)) = self.locals[name]
        {
            let matrix = self.matrix(&clauses)?;
            return self.matching(matrix, &clauses, &[var], span);
        }
        let value = self.expression(scrutinee)?;
        let matrix = self.matrix(&clauses)?;
        self.match_value(matrix, &clauses, value, span)
    }

    /// Matches `value`, and gives the pattern's variables: alone if there is one, else as a tuple.
    pub(super) fn destructure(
        &mut self,
        matrix: &Matrix,
        value: ExprId,
        span: Span,
    ) -> Parsed<ExprId> {
        if matrix.rows[0].tests.is_empty() {
            return Ok(value);
        }
        self.match_value(matrix.clone(), &[], value, span)
    }

    fn match_value(
        &mut self,
        matrix: Matrix,
        clauses: &[Clause],
        value: ExprId,
        span: Span,
    ) -> Parsed<ExprId> {
        let subject = self.holders(&matrix, 0, 1);
        let body = self.matching(matrix, clauses, &subject, span)?;
        Ok(self.push(Expr::Let(subject[0], value, body), span))
    }

    fn matrix(&mut self, clauses: &[Clause]) -> Parsed<Matrix> {
        let mut matrix = Matrix::new(clauses[0].patterns.len());
        for clause in clauses {
            let may_fall_through = clause.right.guard.is_some_and(|last| !self.is_otherwise(last));
            self.add_row(&mut matrix, clause.patterns, may_fall_through)?;
        }
        Ok(matrix)
    }

    fn is_otherwise(&mut self, guard: NodeId) -> bool {
        matches!(self.tree.nodes[guard].0, Node::Name(name) if Some(name) == self.otherwise
            && matches!(self.builtin(name), Some(Builtin::Otherwise)))
    }

    /// New variables for consecutive places.
    fn holders(&mut self, matrix: &Matrix, first: usize, count: usize) -> Vec<Var> {
        let names = (first..first + count).map(|place| matrix.places[Place::new(place)]);
        names.map(|name| self.module.vars.push(name.unwrap_or(self.used_name))).collect()
    }

    fn matching(
        &mut self,
        matrix: Matrix,
        clauses: &[Clause],
        subjects: &[Var],
        span: Span,
    ) -> Parsed<ExprId> {
        let trees = decision::plan(&matrix.rows, self.guard)?;
        let failure = Failure { function: self.function, values: subjects.to_vec() };
        let exit = Exit::Fail(self.module.failures.push(failure));
        let shared = vec![None; matrix.rows.len()];
        let mut state = Match {
            matrix,
            clauses,
            holders: SecondaryMap::new(),
            integers: SecondaryMap::new(),
            texts: SecondaryMap::new(),
            shared,
            exit,
            span,
        };
        state.hold(0, subjects);
        let mut bindings = Vec::new();
        let mut next = (subjects.len() > MAX_COPIED_FAILURE).then(|| self.exit(exit, span));
        for tree in trees.iter().rev() {
            if let Some(next) = next {
                let function = self.module.vars.push(self.used_name);
                bindings.push((function, self.suspend(next, span)));
                state.exit = Exit::Call(function);
            }
            self.share_rows(&mut state, tree, &mut bindings)?;
            next = Some(self.decision(&mut state, tree, tree.root)?);
        }
        Ok(self.lets(&bindings, next.expect("a match has a row"), span))
    }

    /// Binds a function for each row that the tree does not reach exactly once.
    #[inline(never)]
    fn share_rows(
        &mut self,
        state: &mut Match,
        tree: &DecisionTree,
        bindings: &mut Vec<(Var, ExprId)>,
    ) -> Parsed<()> {
        let mut counts = vec![0usize; tree.rows.len()];
        for decision in tree.decisions.values() {
            if let Decision::Take { row, .. } = decision {
                counts[row - tree.rows.start] += 1;
            }
        }
        for (row, count) in tree.rows.clone().zip(counts).filter(|&(_, count)| count != 1) {
            let span = state.clauses[row].span;
            if count == 0 {
                let help = "the patterns above it take every value that it would; \
                            a name is a constructor only where `data` declares it";
                self.warn(self.error(span, "this can never match").with_help(help));
            }
            let names = state.matrix.variables[row].iter();
            let mut parameters: Vec<_> =
                names.map(|&(name, _)| self.module.vars.push(name)).collect();
            let fallback = state.matrix.rows[row]
                .may_fall_through
                .then(|| self.module.vars.push(self.used_name));
            let fall_through = fallback.map(|fallback| self.exit(Exit::Call(fallback), span));
            let body = self.row_body(state, row, &parameters, fall_through)?;
            parameters.extend(fallback);
            let value = match parameters[..] {
                [] => self.suspend(body, span),
                _ => self.module.lambdas(&parameters, body, span),
            };
            let function = self.module.vars.push(self.used_name);
            state.shared[row] = Some(function);
            bindings.push((function, value));
        }
        Ok(())
    }

    fn decision(
        &mut self,
        state: &mut Match,
        tree: &DecisionTree,
        id: DecisionId,
    ) -> Parsed<ExprId> {
        self.step()?;
        match tree.decisions[id] {
            Decision::Exit => Ok(self.exit(state.exit, state.span)),
            Decision::Take { row, fallback } => {
                let fallback = fallback.map(|next| self.decision(state, tree, next)).transpose()?;
                self.take(state, row, fallback)
            }
            Decision::Switch { place, ref arms, default } => {
                let scrutinee = self.push(Expr::Var(state.holder(place)), state.span);
                let mut lowered = Vec::with_capacity(arms.len());
                for &(shape, next) in arms {
                    let pattern = self.flat_pattern(state, shape);
                    lowered.push((pattern, self.decision(state, tree, next)?));
                }
                let default = self.decision(state, tree, default)?;
                let case = self.module.cases.push(Case { arms: lowered, default });
                Ok(self.push(Expr::Case(scrutinee, case), state.span))
            }
        }
    }

    #[inline(never)]
    fn flat_pattern(&mut self, state: &mut Match, shape: Shape) -> core::Pattern {
        match state.matrix.shapes[shape] {
            (Head::Integer(ref value), _) => {
                let id = state.integers[shape]
                    .expand()
                    .unwrap_or_else(|| self.module.integers.push(value.clone()));
                state.integers[shape] = id.into();
                core::Pattern::Integer(id)
            }
            (Head::Text(ref text), _) => {
                let id = state.texts[shape]
                    .expand()
                    .unwrap_or_else(|| self.module.texts.push(text.clone()));
                state.texts[shape] = id.into();
                core::Pattern::Text(id)
            }
            (Head::Constructor(ref constructor), first) => {
                let constructor = constructor.clone();
                let fields = self.holders(&state.matrix, first.index(), constructor.arity());
                state.hold(first.index(), &fields);
                core::Pattern::Constructor(constructor, fields)
            }
        }
    }

    #[inline(never)]
    fn take(&mut self, state: &Match, row: usize, fallback: Option<ExprId>) -> Parsed<ExprId> {
        let places = state.matrix.variables[row].iter();
        let vars: Vec<_> = places.map(|&(_, place)| state.holder(place)).collect();
        let Some(function) = state.shared[row] else {
            return self.row_body(state, row, &vars, fallback);
        };
        let mut arguments = self.module.uses(&vars, state.span);
        arguments.extend(fallback.map(|fallback| self.suspend(fallback, state.span)));
        if arguments.is_empty() {
            return Ok(self.exit(Exit::Call(function), state.span));
        }
        let function = self.push(Expr::Var(function), state.span);
        Ok(self.apply(function, &arguments, state.span))
    }

    /// Lowers a row's right side with its names bound to `vars`.
    fn row_body(
        &mut self,
        state: &Match,
        row: usize,
        vars: &[Var],
        fallback: Option<ExprId>,
    ) -> Parsed<ExprId> {
        let Some(clause) = state.clauses.get(row) else {
            let fields = self.module.uses(vars, state.span);
            return Ok(match fields[..] {
                [only] => only,
                _ => self.module.construct(
                    Constructor::Tuple(fields.len() as u32),
                    fields,
                    state.span,
                ),
            });
        };
        let depth = self.shadowed.len();
        for (&(name, _), &var) in state.matrix.variables[row].iter().zip(vars) {
            self.bind(name, Local::Plain(var));
        }
        let body = self.right_side(clause.right, fallback, clause.span)?;
        self.unbind_to(depth);
        Ok(body)
    }

    /// Without a `fallback`, the last guard is known to hold.
    #[inline(always)]
    fn right_side(
        &mut self,
        right: &RightSide,
        fallback: Option<ExprId>,
        span: Span,
    ) -> Parsed<ExprId> {
        match (right.locals, right.guard) {
            (None, None) => self.expression(right.result),
            (None, Some(_)) => self.guards(right, fallback),
            (Some(block), _) => self.let_rec(block, span, |this| this.guards(right, fallback)),
        }
    }

    #[inline(never)]
    fn guards(&mut self, right: &RightSide, fallback: Option<ExprId>) -> Parsed<ExprId> {
        let last = fallback.and(right.guard).map(|guard| (guard, right.result));
        let mut tests = Vec::new();
        for &(guard, result) in right.earlier.iter().chain(&last) {
            tests.push((
                self.expression(guard)?,
                self.expression(result)?,
                self.tree.nodes[guard].1,
            ));
        }
        let otherwise = fallback.map_or_else(|| self.expression(right.result), Ok)?;
        let test = |no, (guard, yes, span)| self.push(Expr::If(guard, yes, no), span);
        Ok(tests.into_iter().rfold(otherwise, test))
    }

    /// `λ_. body`, which [`Exit::Call`] runs.
    fn suspend(&mut self, body: ExprId, span: Span) -> ExprId {
        let unused = self.module.vars.push(self.unused_name);
        self.push(Expr::Lambda(unused, body), span)
    }

    #[inline(never)]
    fn exit(&mut self, exit: Exit, span: Span) -> ExprId {
        let expr = match exit {
            Exit::Fail(failure) => Expr::Fail(failure),
            Exit::Call(function) => Expr::Apply(
                self.push(Expr::Var(function), span),
                self.module.construct(Constructor::UNIT, Vec::new(), span),
            ),
        };
        self.push(expr, span)
    }
}

impl Match<'_> {
    fn hold(&mut self, first: usize, vars: &[Var]) {
        for (index, &var) in vars.iter().enumerate() {
            self.holders[Place::new(first + index)] = var.into();
        }
    }

    fn holder(&self, place: Place) -> Var {
        self.holders[place].expect("a field is used only under the test that reveals it")
    }
}
