//! The one analysis of a whole module: the sizes of terms, and the uses of variables.
//!
//! It cuts large terms into pieces of bounded depth, and finds the free variables at each cut. A piece
//! is lowered only when it first runs, so start-up follows the code that runs, and every later pass
//! may recurse.

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, packed_option::PackedOption};
use lamjit_core::machine::FaultKind;
use lamjit_core::tuning::ir::{PIECE_NODES, SMALL_NODES};
use lamjit_core::watch::Watch;
use lamjit_core::{Expr, ExprId, Module, Pattern, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem;

/// Flat closures make a nest of functions that use all their variables quadratic in its depth.
const MAX_CAPTURES: usize = 1 << 24;
const CAPTURES_PER_NODE: usize = 8;

pub(crate) struct Survey {
    weights: Vec<u16>,
    is_cut: EntitySet<ExprId>,
    free_at_cut: FxHashMap<ExprId, Box<[Var]>>,
    usage: PrimaryMap<Var, Usage>,
    bound_to: FxHashMap<Var, ExprId>,
    most_free: usize,
}

/// What is known of a variable.
#[derive(Clone, Copy, Default)]
struct Usage {
    /// Its occurrences, up to 255.
    uses: u8,
    /// It occurs other than in `x x`.
    is_used_alone: bool,
    /// The parents of the function whose parameter it is, up to 255.
    parents: u8,
}

impl Usage {
    fn count(&mut self) {
        self.uses = self.uses.saturating_add(1);
    }
}

impl Survey {
    pub fn of(module: &Module, watch: &Watch) -> Result<Self, FaultKind> {
        let mut survey = Self {
            weights: Vec::with_capacity(module.exprs.len()),
            is_cut: EntitySet::with_capacity(module.exprs.len()),
            free_at_cut: FxHashMap::default(),
            usage: vec![Usage::default(); module.vars.len()].into(),
            bound_to: FxHashMap::default(),
            most_free: 0,
        };
        let mut seen_in: Vec<PackedOption<ExprId>> = Vec::new();
        let mut captures = 0;
        let mut new_cuts = Vec::new();
        for id in module.exprs.keys() {
            watch.check_every(1 << 14, id.index() + 1)?;
            survey.weigh(module, id, &mut new_cuts);
            for cut in new_cuts.drain(..) {
                seen_in.resize(module.vars.len(), None.into());
                let is_new =
                    |var: Var| mem::replace(&mut seen_in[var.index()], cut.into()) != cut.into();
                let free = survey.find_free_variables(module, cut, is_new);
                captures = add_captures(module, captures, free.len())?;
                survey.most_free = survey.most_free.max(free.len());
                survey.is_cut.insert(cut);
                survey.free_at_cut.insert(cut, free);
            }
        }
        Ok(survey)
    }

    /// The free variables of a node, if it starts a piece of its own.
    pub fn cut(&self, expr: ExprId) -> Option<&[Var]> {
        self.is_cut.contains(expr).then(|| &*self.free_at_cut[&expr])
    }

    /// Whether a node has no free variable. This takes time in proportion to its weight.
    pub fn is_closed(&self, module: &Module, expr: ExprId) -> bool {
        let mut seen = FxHashSet::default();
        self.find_free_variables(module, expr, |var| seen.insert(var)).is_empty()
    }

    /// The nodes under this one that belong to its piece.
    pub fn weight(&self, expr: ExprId) -> usize {
        self.weights[expr.index()].into()
    }

    /// A bound on the cost of converting a piece, in nodes. Any of its nodes might be a closure
    /// that captures all the free variables of a cut.
    pub fn effort(&self, root: ExprId) -> usize {
        self.weight(root) * (1 + self.most_free / 32)
    }

    /// Whether a node is a closed function with several parents.
    #[inline]
    pub fn is_repeated(&self, expr: Expr) -> bool {
        matches!(expr, Expr::Lambda(var, _) if self.usage[var].parents > 1)
    }

    pub fn is_used(&self, var: Var) -> bool {
        self.usage[var].uses > 0
    }

    pub fn is_used_once(&self, var: Var) -> bool {
        self.usage[var].uses == 1
    }

    /// Whether the variable occurs only in `x x`.
    pub fn is_only_self_applied(&self, var: Var) -> bool {
        !self.usage[var].is_used_alone
    }

    /// The small term that a `let` or a redex binds to this variable.
    pub fn bound_to(&self, var: Var) -> Option<ExprId> {
        // Each parent of a function may apply it to something else.
        self.bound_to.get(&var).copied().filter(|_| self.usage[var].parents <= 1)
    }

    fn weigh(&mut self, module: &Module, id: ExprId, new_cuts: &mut Vec<ExprId>) {
        let expr = module.exprs[id];
        let is_self_application = self_applied(module, id).is_some();
        // Each field that a `case` takes out becomes a binding.
        let fields =
            if let Expr::Case(..) = expr { pattern_variables(module, expr).count() } else { 0 };
        let mut weight = u16::try_from(1 + fields).unwrap_or(u16::MAX);
        module.for_each_child(id, |child| {
            // Lambda chains and application spines stay whole, since no pass recurses on them.
            let may_cut = match module.exprs[child] {
                Expr::Var(var) if !is_self_application => {
                    self.usage[var].is_used_alone = true;
                    false
                }
                Expr::Lambda(var, _) => {
                    self.usage[var].parents = self.usage[var].parents.saturating_add(1);
                    false
                }
                Expr::Apply(..) => !matches!(expr, Expr::Apply(head, _) if head == child),
                _ => true,
            };
            let mut child_weight = self.weights[child.index()];
            if may_cut && child_weight > PIECE_NODES {
                new_cuts.push(child);
                child_weight = 1;
            }
            weight = weight.saturating_add(child_weight);
        });
        self.weights.push(weight);
        match expr {
            Expr::Var(var) => self.usage[var].count(),
            Expr::Fail(failure) => {
                for &var in &module.failures[failure].values {
                    self.usage[var].count();
                    self.usage[var].is_used_alone = true;
                }
            }
            Expr::Let(var, value, _) => self.note_binding(var, value),
            Expr::Apply(head, value) => {
                if let Expr::Lambda(var, _) = module.exprs[head] {
                    self.note_binding(var, value);
                }
            }
            _ => {}
        }
    }

    fn note_binding(&mut self, var: Var, value: ExprId) {
        if self.weights[value.index()] <= SMALL_NODES && self.usage[var].parents <= 1 {
            self.bound_to.insert(var, value);
        }
    }

    /// A binder is met before its uses, so a variable first met at a use is free.
    fn find_free_variables(
        &self,
        module: &Module,
        root: ExprId,
        mut is_new: impl FnMut(Var) -> bool,
    ) -> Box<[Var]> {
        let mut free = Vec::new();
        let mut pending = vec![root];
        while let Some(id) = pending.pop() {
            if let Some(inner) = self.cut(id) {
                free.extend(inner.iter().filter(|&&var| is_new(var)));
                continue;
            }
            match module.exprs[id] {
                expr if self.is_repeated(expr) => continue,
                Expr::Var(var) => free.extend(is_new(var).then_some(var)),
                Expr::Fail(failure) => {
                    free.extend(module.failures[failure].values.iter().filter(|&&var| is_new(var)));
                }
                Expr::Lambda(var, _) | Expr::Let(var, ..) => _ = is_new(var),
                Expr::LetRec(group, _) => {
                    module.groups[group].iter().for_each(|&(var, _)| _ = is_new(var))
                }
                expr @ Expr::Case(..) => {
                    pattern_variables(module, expr).for_each(|var| _ = is_new(var))
                }
                _ => {}
            }
            module.for_each_child(id, |child| pending.push(child));
        }
        free.into()
    }
}

pub(crate) fn add_captures(module: &Module, total: usize, more: usize) -> Result<usize, FaultKind> {
    let refusal = FaultKind::TooLarge("nested functions capture more than 16 million variables");
    let most = MAX_CAPTURES + CAPTURES_PER_NODE * module.size();
    Some(total + more).filter(|&total| total <= most).ok_or(refusal)
}

/// The variables that a `case` binds.
fn pattern_variables(module: &Module, expr: Expr) -> impl Iterator<Item = Var> {
    let arms = if let Expr::Case(_, case) = expr { &module.cases[case].arms[..] } else { &[] };
    arms.iter().flat_map(|(pattern, _)| match pattern {
        Pattern::Constructor(_, fields) => fields.iter().copied(),
        Pattern::Integer(_) | Pattern::Text(_) => [].iter().copied(),
    })
}

/// The `x` of `x x`.
pub(crate) fn self_applied(module: &Module, expr: ExprId) -> Option<Var> {
    let Expr::Apply(head, argument) = module.exprs[expr] else { return None };
    match (module.exprs[head], module.exprs[argument]) {
        (Expr::Var(a), Expr::Var(b)) if a == b => Some(a),
        _ => None,
    }
}

/// The parameters of the chain of lambdas at `expr`, and the body under them.
pub(crate) fn parameters(module: &Module, mut expr: ExprId) -> (Vec<Var>, ExprId) {
    let mut params = Vec::new();
    while let Expr::Lambda(var, body) = module.exprs[expr] {
        params.push(var);
        expr = body;
    }
    (params, expr)
}
