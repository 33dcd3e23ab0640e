//! Finds the lambdas and thunks that run in just one place.

use crate::anf::{Atom, Binding, Block, Expr, Lambda, Var};
use cranelift_entity::SecondaryMap;

#[derive(Clone, Copy, Default)]
enum Use {
    #[default]
    None,
    /// Called, with this many arguments.
    Called(usize),
    /// Forced, under no more lambdas than its binder. Under more, it would lose its sharing if it moved.
    Forced,
    /// In another way, or more than once.
    Other,
}

#[derive(Default)]
pub(super) struct Census {
    uses: SecondaryMap<Var, Use>,
    /// The number of lambdas around each binder.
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
                Binding::Rec(group) => {
                    group.iter().for_each(|(_, lambda)| self.count(&lambda.body, depth + 1))
                }
            }
        }
        self.count_expr(&block.result, depth);
    }

    fn count_expr(&mut self, expr: &Expr, depth: u32) {
        let mut first = match expr {
            Expr::Apply(_, arguments, _) => Some(Use::Called(arguments.len())),
            Expr::Force(Atom::Var(var)) if self.depths[*var] == depth => Some(Use::Forced),
            _ => None,
        };
        expr.for_each_atom(|atom| {
            let kind = first.take().unwrap_or(Use::Other);
            if let Atom::Var(var) = atom {
                self.uses[var] = if let Use::None = self.uses[var] { kind } else { Use::Other };
            }
        });
        match expr {
            Expr::Lambda(lambda) => self.count(&lambda.body, depth + 1),
            Expr::Switch(switch) => switch.blocks().for_each(|block| self.count(block, depth)),
            _ => {}
        }
    }

    /// Whether the body of `lambda`, which is bound to `var`, can move to its one use.
    pub fn runs_in_one_place(&self, var: Var, lambda: &Lambda) -> bool {
        match self.uses[var] {
            Use::Called(arguments) => !lambda.is_thunk() && arguments >= lambda.params.len(),
            Use::Forced => lambda.is_thunk(),
            Use::None | Use::Other => false,
        }
    }
}
