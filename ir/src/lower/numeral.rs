//! Church numeral literals: small ones are unrolled, and large ones become a counted loop.

use super::{Lowering, force, plain};
use crate::anf::{Atom, Binding, Block, Constant, Expr, Lambda, Test};
use crate::origin::Origin;
use lamjit_core::tuning::ir::MAX_SPELLED_OUT;
use lamjit_core::{ExprId, NUMERAL_PARAMETERS, Operator};

impl Lowering<'_> {
    pub(super) fn numeral(&mut self, count: Constant, at: ExprId) -> Lambda {
        let params = NUMERAL_PARAMETERS.clone().map(|name| self.names.push(Some(name)));
        let [f, x] = params.map(Atom::Var);
        let body = self.block(|this| match count {
            Constant::Integer(count @ ..=MAX_SPELLED_OUT) => this.unroll(count, f, x, at),
            _ => this.count_down(count, f, x, at),
        });
        Lambda { name: self.context.clone(), at, params: params.into(), body }
    }

    fn unroll(&mut self, count: i64, f: Atom, x: Atom, at: ExprId) -> Expr {
        if count <= 0 {
            return force(plain(x, !self.program.lazy), Origin::hidden(at));
        }
        if count == 1 {
            return Expr::Apply(self.callee(f, at), vec![x], Origin::hidden(at));
        }
        self.apply_to(f, at, |this| this.unroll(count - 1, f, x, at))
    }

    /// Under `value`, `go i y = if i == 1 then f y else go (i - 1) (f y)`: the last call is a tail call.
    /// Under `need`, `go i y = if i == 0 then y else f (go (i - 1) y)`, which does no more than `f` asks.
    fn count_down(&mut self, count: Constant, f: Atom, x: Atom, at: ExprId) -> Expr {
        let [go, i, y] = ["go", "i", "y"].map(|name| self.names.push(Some(name.into())));
        let lazy = self.program.lazy;
        let again = |this: &mut Self, y| {
            let one = Atom::Constant(Constant::Integer(1));
            let fewer =
                this.name(Expr::Binary(Operator::Sub, Atom::Var(i), one, Origin::hidden(at)), None);
            Expr::Apply(Atom::Var(go), vec![fewer, y], Origin::hidden(at))
        };
        let default = self.block(|this| {
            if lazy {
                return this.apply_to(f, at, |this| again(this, Atom::Var(y)));
            }
            let next = this.name(Expr::Apply(f, vec![Atom::Var(y)], Origin::hidden(at)), None);
            again(this, next)
        });
        let last = if lazy { 0 } else { 1 };
        let result = self.block(|this| this.unroll(last, f, Atom::Var(y), at));
        let arms = vec![(Test::Integer(Constant::Integer(last)), result)];
        let body = Block::of(Expr::switch(Atom::Var(i), arms, default, Origin::hidden(at)));
        let lambda = Lambda { name: self.context.clone(), at, params: vec![i, y], body };
        self.bindings.push(Binding::Rec(vec![(go, lambda)]));
        Expr::Apply(Atom::Var(go), vec![Atom::Constant(count), x], Origin::hidden(at))
    }

    fn callee(&mut self, f: Atom, at: ExprId) -> Atom {
        self.name(force(plain(f, !self.program.lazy), Origin::hidden(at)), None)
    }

    fn apply_to(&mut self, f: Atom, at: ExprId, argument: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let (f, lazy) = (self.callee(f, at), self.program.lazy);
        let argument =
            if lazy { Expr::Lambda(Box::new(self.thunk(at, argument))) } else { argument(self) };
        Expr::Apply(f, vec![self.name(argument, None)], Origin::hidden(at))
    }
}
