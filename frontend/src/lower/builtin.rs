//! Operators, constructors and the functions that are always in scope.
//!
//! With exactly their operands they become Core nodes; elsewhere, lambdas around those nodes.

use super::Lowering;
use crate::syntax::token::Infix;
use lamjit_core::source::Span;
use lamjit_core::{
    Case, Constructor, Effect, Expr, ExprId, Failure, GlobalId, Module, NameId, Pattern, Primitive,
    Var,
};

#[derive(Clone)]
pub enum Builtin {
    Construct(Constructor),
    Infix(Infix),
    /// `fst` or `snd`: its name and the field that it gives.
    Select(&'static str, usize),
    Otherwise,
    Not,
    Seq,
    Effect(Effect),
    Primitive(Primitive),
}

/// The functions that syntax stands for, in the order of `libraries/built-in.lam`.
#[derive(Clone, Copy)]
pub enum Hidden {
    Append,
    From,
    FromTo,
    FromThen,
    FromThenTo,
}

impl Hidden {
    pub const COUNT: usize = Self::FromThenTo as usize + 1;
}

pub static BUILTINS: [(&str, Builtin); 11] = [
    ("True", Builtin::Construct(Constructor::True)),
    ("False", Builtin::Construct(Constructor::False)),
    ("fst", Builtin::Select("fst", 0)),
    ("snd", Builtin::Select("snd", 1)),
    ("otherwise", Builtin::Otherwise),
    ("not", Builtin::Not),
    ("seq", Builtin::Seq),
    ("print", Builtin::Effect(Effect::Print)),
    ("ref", Builtin::Effect(Effect::Ref)),
    ("deref", Builtin::Effect(Effect::Deref)),
    ("assign", Builtin::Effect(Effect::Assign)),
];

/// The names that are always in scope.
pub fn builtin_names() -> impl Iterator<Item = &'static str> {
    BUILTINS.iter().map(|&(name, _)| name)
}

impl Builtin {
    /// What a name that starts with `_` means in a built-in library.
    pub fn private(name: &str) -> Option<Self> {
        match name.strip_prefix('_')? {
            "show" => Some(Self::Effect(Effect::Show)),
            name => name.parse().ok().map(Self::Primitive),
        }
    }

    /// The primitive, if a definition is the prelude's `error`. Using that in its place puts the fault at the
    /// call, which in tail position would leave no trace.
    pub fn named_by(module: &Module, global: GlobalId) -> Option<Self> {
        let is_error = module.source.is_library && &**module.global_name(global) == "error";
        is_error.then_some(Self::Primitive(Primitive::Error))
    }

    pub fn arity(&self) -> usize {
        match self {
            Self::Construct(constructor) => constructor.arity(),
            Self::Primitive(primitive) => primitive.arity(),
            Self::Otherwise => 0,
            Self::Infix(_) | Self::Seq | Self::Effect(Effect::Assign) => 2,
            Self::Select(..) | Self::Not | Self::Effect(_) => 1,
        }
    }
}

impl Lowering<'_> {
    #[inline(never)]
    pub(super) fn as_function(&mut self, builtin: &Builtin, span: Span) -> ExprId {
        let parameters: Vec<Var> =
            (0..builtin.arity()).map(|_| self.module.vars.push(self.used_name)).collect();
        let operands = self.module.uses(&parameters, span);
        let body = self.saturate(builtin, &operands, span);
        self.module.lambdas(&parameters, body, span)
    }

    /// Applies a builtin to as many operands as its arity.
    #[inline(never)]
    pub(super) fn saturate(
        &mut self,
        builtin: &Builtin,
        operands: &[ExprId],
        span: Span,
    ) -> ExprId {
        let operand = |index: usize| operands[index];
        let expr = match builtin {
            Builtin::Construct(constructor) => {
                return self.module.construct(constructor.clone(), operands.to_vec(), span);
            }
            Builtin::Infix(Infix::Cons) => {
                return self.module.construct(Constructor::Cons, operands.to_vec(), span);
            }
            Builtin::Infix(Infix::Append) => {
                return self.call_hidden(Hidden::Append, operands, span);
            }
            Builtin::Infix(Infix::Primitive(operator)) => {
                Expr::Binary(*operator, operand(0), operand(1))
            }
            Builtin::Infix(Infix::And) => {
                Expr::If(operand(0), operand(1), self.boolean(false, span))
            }
            Builtin::Infix(Infix::Or) => Expr::If(operand(0), self.boolean(true, span), operand(1)),
            Builtin::Not => {
                Expr::If(operand(0), self.boolean(false, span), self.boolean(true, span))
            }
            Builtin::Otherwise => return self.boolean(true, span),
            Builtin::Select(name, index) => {
                let pair = self.module.vars.push(self.used_name);
                let name = self.program.lexicon.names.get(name).unwrap_or(self.unused_name);
                let failure = Failure { function: Some(name), values: vec![pair] };
                let field = self.select(Expr::Var(pair), *index, 2, self.used_name, failure, span);
                Expr::Let(pair, operand(0), field)
            }
            Builtin::Seq => Expr::Seq(operand(0), operand(1)),
            Builtin::Effect(effect) => Expr::Effect(*effect, operand(0), operands.get(1).copied()),
            Builtin::Primitive(it) => Expr::Primitive(*it, operand(0), operands.get(1).copied()),
        };
        self.push(expr, span)
    }

    pub(super) fn call_hidden(
        &mut self,
        function: Hidden,
        operands: &[ExprId],
        span: Span,
    ) -> ExprId {
        let global = self.hidden[function as usize].unwrap_or_else(|| {
            let (home, global) = (self.libraries.hidden)(function, self.options.watch.system);
            let name = self.module.names.push(home.global_name(global).clone());
            self.import(name, home, global)
        });
        self.hidden[function as usize] = Some(global);
        let function = self.push(Expr::Global(global), span);
        self.apply(function, operands, span)
    }

    /// Takes field `index`, under the given name, from a tuple of `arity` fields.
    pub(super) fn select(
        &mut self,
        tuple: Expr,
        index: usize,
        arity: usize,
        name: NameId,
        failure: Failure,
        span: Span,
    ) -> ExprId {
        let names = (0..arity).map(|field| if field == index { name } else { self.unused_name });
        let fields: Vec<Var> = names.map(|name| self.module.vars.push(name)).collect();
        let tuple = self.push(tuple, span);
        let field = self.push(Expr::Var(fields[index]), span);
        let failure = self.module.failures.push(failure);
        let default = self.push(Expr::Fail(failure), span);
        let arm = (Pattern::Constructor(Constructor::Tuple(arity as u32), fields), field);
        let case = self.module.cases.push(Case { arms: vec![arm], default });
        self.push(Expr::Case(tuple, case), span)
    }

    fn boolean(&mut self, truth: bool, span: Span) -> ExprId {
        self.module.construct(Constructor::boolean(truth), Vec::new(), span)
    }
}
