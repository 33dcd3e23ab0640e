//! Occurrence analysis: finds the lambdas and thunks that can be inlined without copying code or work
//! (Peyton Jones and Marlow, "Secrets of the Glasgow Haskell Compiler Inliner").

use crate::anf::{Atom, Binding, Block, Expr, Lambda, Var};
use cranelift_entity::SecondaryMap;

#[derive(Clone, Copy, Default)]
enum Occurrence {
    #[default]
    None,
    /// Called, with this many arguments.
    Called(usize),
    /// Forced, and not inside a lambda, where inlining it would duplicate work.
    Forced,
    /// In another way, or more than once.
    Other,
}

#[derive(Default)]
pub(super) struct Census {
    occurrences: SecondaryMap<Var, Occurrence>,
    /// The number of lambdas and thunks around each binder.
    depths: SecondaryMap<Var, u32>,
}

impl Census {
    pub fn count(&mut self, block: &Block, depth: u32) {
        for binding in &block.bindings {
            match binding {
                Binding::Let(var, expr) => {
                    self.depths[*var] = depth;
                    self.count_expr(expr, depth);
                }
                Binding::Rec(rec) => rec.iter().for_each(|(_, f)| self.count(&f.body, depth + 1)),
            }
        }
        self.count_expr(&block.result, depth);
    }

    fn count_expr(&mut self, expr: &Expr, depth: u32) {
        let mut first = match expr {
            Expr::Apply(_, arguments, _) => Some(Occurrence::Called(arguments.len())),
            Expr::Force(Atom::Var(var), _) if self.depths[*var] == depth => {
                Some(Occurrence::Forced)
            }
            _ => None,
        };
        expr.for_each_atom(|atom| {
            let kind = first.take().unwrap_or(Occurrence::Other);
            if let Atom::Var(var) = atom {
                let is_first = matches!(self.occurrences[var], Occurrence::None);
                self.occurrences[var] = if is_first { kind } else { Occurrence::Other };
            }
        });
        match expr {
            Expr::Lambda(lambda) => self.count(&lambda.body, depth + 1),
            Expr::Switch(switch) => switch.blocks().for_each(|block| self.count(block, depth)),
            _ => {}
        }
    }

    /// Whether `lambda`, which is bound to `var`, occurs once, and can be inlined there.
    pub fn occurs_once(&self, var: Var, lambda: &Lambda) -> bool {
        match self.occurrences[var] {
            Occurrence::Called(arguments) => !lambda.is_thunk() && arguments >= lambda.params.len(),
            Occurrence::Forced => lambda.is_thunk(),
            Occurrence::None | Occurrence::Other => false,
        }
    }
}
