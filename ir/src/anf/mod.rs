//! A-normal form: every intermediate result has a name, so the order of evaluation is explicit
//! (Flanagan, Sabry, Duba and Felleisen, "The Essence of Compiling with Continuations").

mod free;
mod verify;

pub(crate) use free::{FreeVariables, free_variables};
pub(crate) use verify::verify;

use crate::origin::Origin;
use cranelift_entity::PrimaryMap;
use lamjit_core::Effect;
use lamjit_core::{
    self as core, ExprId, FailureId, GlobalId, IntegerId, NameId, Operator, Primitive, TextId,
};
use std::sync::Arc;

core::ids! {
    /// A variable. Each has one binder in its [`Piece`].
    Var "v";
    /// A function of a [`Program`](crate::Program).
    FunctionId "fn";
    /// A constructor of a [`Program`](crate::Program).
    ConstructorId "con";
    /// A closure of a [`Program`](crate::Program) that captures only constants.
    RecordId "record";
}

/// A source name, where there is one.
pub type Name = Option<Arc<str>>;

/// A value that is known before the program runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// An integer.
    Integer(i64),
    /// An integer too large for that.
    BigInteger(IntegerId),
    /// Text.
    Text(TextId),
    /// A constructor without fields.
    Nullary(ConstructorId),
    /// A definition: a function if it is written as one, else a thunk.
    Global(GlobalId),
    /// A function that captures nothing.
    Function(FunctionId),
    /// A closure that captures only functions of that kind, and earlier records.
    Record(RecordId),
    /// A free variable.
    Free(NameId),
}

/// The test of one arm of a switch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    /// It is `True`. Anything but a boolean is a fault.
    True,
    /// It is this integer.
    Integer(Constant),
    /// It is this text.
    Text(TextId),
    /// It has this constructor.
    Constructor(ConstructorId),
}

/// An operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Atom {
    Var(Var),
    Constant(Constant),
}

/// The unit of lowering and optimisation: the body of one function, with the functions inside it.
pub(crate) struct Piece {
    pub names: PrimaryMap<Var, Name>,
    /// The body's free variables, and whether each is known to be evaluated.
    pub inputs: Vec<(Var, bool)>,
    pub body: Block,
}

pub(crate) struct Block {
    pub bindings: Vec<Binding>,
    /// Evaluates to a value, never a thunk.
    pub result: Expr,
}

pub(crate) enum Binding {
    Let(Var, Expr),
    /// Functions and thunks that may refer to each other.
    Rec(Vec<(Var, Lambda)>),
}

/// A function of one or more curried parameters, or a thunk, which has none.
pub(crate) struct Lambda {
    pub name: Name,
    pub at: ExprId,
    pub params: Vec<Var>,
    pub body: Block,
}

/// One operation. Callees, scrutinees and the operands of operators and effects are already evaluated.
pub(crate) enum Expr {
    Atom(Atom),
    Lambda(Box<Lambda>),
    Force(Atom, Origin),
    Apply(Atom, Vec<Atom>, Origin),
    Binary(Operator, Atom, Atom, Origin),
    /// Turns a condition into a boolean: a function is applied to `True` and `False`.
    Truth(Atom, Origin),
    Effect(Effect, Vec<Atom>, Origin),
    Primitive(Primitive, Vec<Atom>, Origin),
    Construct(ConstructorId, Vec<Atom>),
    Field(Atom, u32),
    Switch(Box<Switch>),
    Fail(FailureId, Vec<Atom>, Origin),
    /// Core that is lowered when it first runs, and its free variables.
    Deferred(Origin, Vec<(core::Var, Meaning<Atom>)>),
}

pub(crate) struct Switch {
    pub value: Atom,
    pub arms: Vec<(Test, Block)>,
    pub default: Block,
    pub at: Origin,
}

/// What a Core variable stands for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Meaning<T> {
    pub value: T,
    /// It is known not to be a thunk.
    pub evaluated: bool,
    /// The variable occurs only as `x x`, and `value` stands for that application.
    pub self_applied: bool,
}

impl<T> Meaning<T> {
    pub fn with<U>(&self, value: U) -> Meaning<U> {
        Meaning { value, evaluated: self.evaluated, self_applied: self.self_applied }
    }
}

impl Atom {
    pub const ZERO: Self = Self::Constant(Constant::Integer(0));

    pub fn var(self) -> Option<Var> {
        match self {
            Self::Var(var) => Some(var),
            Self::Constant(_) => None,
        }
    }
}

impl Lambda {
    pub fn is_thunk(&self) -> bool {
        self.params.is_empty()
    }
}

impl Expr {
    pub fn switch(value: Atom, arms: Vec<(Test, Block)>, default: Block, at: Origin) -> Self {
        Self::Switch(Box::new(Switch { value, arms, default, at }))
    }

    /// Whether it terminates, cannot fail and has no effect, so that it may be dropped or moved.
    pub fn is_pure(&self) -> bool {
        matches!(self, Self::Atom(_) | Self::Lambda(_) | Self::Construct(..) | Self::Field(..))
    }

    /// Visits the operands, but not those in nested blocks.
    pub fn for_each_atom(&self, mut visit: impl FnMut(Atom)) {
        match self {
            Self::Lambda(_) => {}
            Self::Atom(a) | Self::Force(a, _) | Self::Truth(a, _) | Self::Field(a, _) => visit(*a),
            Self::Switch(switch) => visit(switch.value),
            Self::Binary(_, a, b, _) => [*a, *b].into_iter().for_each(visit),
            Self::Apply(callee, arguments, _) => {
                visit(*callee);
                arguments.iter().copied().for_each(visit);
            }
            Self::Effect(_, atoms, _)
            | Self::Primitive(_, atoms, _)
            | Self::Construct(_, atoms)
            | Self::Fail(_, atoms, _) => {
                atoms.iter().copied().for_each(visit);
            }
            Self::Deferred(_, scope) => scope.iter().for_each(|(_, meaning)| visit(meaning.value)),
        }
    }
}

impl Switch {
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.arms.iter().map(|(_, block)| block).chain([&self.default])
    }

    pub fn blocks_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        self.arms.iter_mut().map(|(_, block)| block).chain([&mut self.default])
    }
}

impl Block {
    pub fn of(result: Expr) -> Self {
        Self { bindings: Vec::new(), result }
    }

    /// Visits every expression, at any depth.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        for binding in &self.bindings {
            match binding {
                Binding::Let(_, expr) => walk_expr(expr, visit),
                Binding::Rec(group) => group.iter().for_each(|(_, f)| f.body.walk(visit)),
            }
        }
        walk_expr(&self.result, visit);
    }

    /// The number of expressions in it.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.walk(&mut |_| size += 1);
        size
    }
}

fn walk_expr<'a>(expr: &'a Expr, visit: &mut impl FnMut(&'a Expr)) {
    visit(expr);
    match expr {
        Expr::Lambda(lambda) => lambda.body.walk(visit),
        Expr::Switch(switch) => switch.blocks().for_each(|block| block.walk(visit)),
        _ => {}
    }
}
