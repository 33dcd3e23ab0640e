//! Core: the small language that every engine runs.
//!
//! Names are resolved and patterns are compiled away. A [`Module`] keeps its nodes in one arena, so
//! that a term of any depth is dropped without recursion. These invariants hold:
//!
//! - Expressions form trees, except that a closed `Lambda` may have several parents. That is so only where
//!   [`Module::repeated_nodes`] is not zero, and such a module is only ever run.
//! - A node's children have smaller ids than the node, so a loop over the arena is a bottom-up pass.
//! - Each [`Var`] has exactly one binder, and is used only inside that binder's scope.

use crate::source::{Location, Source, Span};
use cranelift_entity::PrimaryMap;
use dashu_int::IBig as Integer;
use std::any::Any;
use std::cmp::Ordering;
use std::sync::atomic::{self, AtomicU64};
use std::sync::{Arc, LazyLock, OnceLock};

/// Declares typed indices. The prefix is what one shows with.
#[macro_export]
macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        cranelift_entity::entity_impl!($name, $prefix);
    )*};
}

ids! {
    /// A node in [`Module::exprs`].
    ExprId "e";
    /// A local variable.
    Var "v";
    /// An entry in [`Module::names`].
    NameId "name";
    /// An entry in [`Module::globals`].
    GlobalId "g";
    /// An entry in [`Module::integers`].
    IntegerId "int";
    /// An entry in [`Module::texts`].
    TextId "text";
    /// An entry in [`Module::groups`].
    GroupId "group";
    /// An entry in [`Module::constructions`].
    ConstructionId "con";
    /// An entry in [`Module::cases`].
    CaseId "case";
    /// An entry in [`Module::failures`].
    FailureId "fail";
}

/// One node. Operands are evaluated left to right; faults are reported at the node's span.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expr {
    /// A local variable.
    Var(Var),
    /// A definition: evaluated once, at its first use, under every strategy but `name`.
    Global(GlobalId),
    /// A free variable, which evaluates to a symbolic value.
    Free(NameId),
    /// An integer.
    Integer(IntegerId),
    /// Text.
    Text(TextId),
    /// The Church numeral `λf x. f (… (f x))`. Faults in applying `f` are reported here.
    Numeral(IntegerId),
    /// An abstraction.
    Lambda(Var, ExprId),
    /// An application. A whole spine `f a b` evaluates `f`, `a` and `b` before it applies anything,
    /// and reports faults at its outermost node.
    Apply(ExprId, ExprId),
    /// `let var = value in body`, not recursive.
    Let(Var, ExprId, ExprId),
    /// Mutually recursive bindings around a body. One that is not a `Lambda` is evaluated at its
    /// first use, also under `value`.
    LetRec(GroupId, ExprId),
    /// `if`. A function as the condition is applied, once, to `True` and `False`.
    If(ExprId, ExprId, ExprId),
    /// Forces both operands, then checks and combines them.
    Binary(Operator, ExprId, ExprId),
    /// Forces the first, then goes on with the second in tail position.
    Seq(ExprId, ExprId),
    /// Forces the operands, then performs the effect. Only `assign` has a second operand.
    Effect(Effect, ExprId, Option<ExprId>),
    /// Forces its one or two operands, then applies the primitive.
    Primitive(Primitive, ExprId, Option<ExprId>),
    /// A constructor with all its fields.
    Construct(ConstructionId),
    /// Forces the scrutinee and takes the first arm that it matches, else the default.
    Case(ExprId, CaseId),
    /// A failed match.
    Fail(FailureId),
}

/// A built-in function with an effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    /// Hands its operand to the machine's printer; gives `()`.
    Print,
    /// Puts its operand in a new cell.
    Ref,
    /// Gives the content of a cell.
    Deref,
    /// Stores its second operand in the first, a cell; gives `()`.
    Assign,
    /// Gives the normal form of its operand as text. That is an effect because the variables of one
    /// read-back must not meet those of another.
    Show,
}

impl Effect {
    /// How it is written.
    pub fn name(self) -> &'static str {
        ["print", "ref", "deref", "assign", "show"][self as usize]
    }
}

/// A built-in function without an effect, which only the built-in libraries can name. A symbolic operand is
/// a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::EnumString, strum::IntoStaticStr)]
#[strum(serialize_all = "camelCase")]
pub enum Primitive {
    /// Whether a value is text.
    IsText,
    /// Whether a value is the text that is the second operand.
    Matches,
    /// One text and then another, for which `[]` may stand.
    Join,
    /// A text and then a code point.
    AddCode,
    /// The list of the two texts that a text is joined from, or `[]` if it is in one piece.
    Halves,
    /// For text in one piece and a number `k`, the code points of its `k`th short stretch; `[]` past its end.
    Chunk,
    /// A text in capitals.
    ToUpper,
    /// A text in small letters.
    ToLower,
    /// The list of how the outermost part of a value is written, and then its fields.
    Parts,
    /// Fails, with a text as the message.
    Error,
}

impl Primitive {
    /// What traces call it.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// The number of operands.
    pub fn arity(self) -> usize {
        1 + usize::from(matches!(self, Self::Matches | Self::Join | Self::AddCode | Self::Chunk))
    }
}

/// An operator on integers. The comparisons also take text and data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "`symbol` says it all")]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Operator {
    /// Every operator, in the order of their discriminants.
    pub const ALL: [Self; 11] = {
        use Operator::*;
        [Add, Sub, Mul, Div, Rem, Eq, Ne, Lt, Le, Gt, Ge]
    };

    /// How the operator is written.
    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "%", "==", "/=", "<", "<=", ">", ">="][self as usize]
    }

    /// Whether the result is a boolean.
    pub fn is_comparison(self) -> bool {
        !matches!(self, Self::Add | Self::Sub | Self::Mul | Self::Div | Self::Rem)
    }

    /// Whether it is `==` or `/=`, which need no order.
    pub fn is_equality(self) -> bool {
        matches!(self, Self::Eq | Self::Ne)
    }

    /// Whether this is a comparison that operands in the given order satisfy.
    #[inline]
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
            Self::Gt => order.is_gt(),
            Self::Ge => order.is_ge(),
            _ => false,
        }
    }
}

/// A data constructor. Two are the same if they compare equal. It displays as a prefix function.
#[derive(Clone, Debug, PartialEq, Eq, Hash, derive_more::Display)]
pub enum Constructor {
    /// `False`.
    False,
    /// `True`.
    True,
    /// `[]`.
    #[display("[]")]
    Nil,
    /// `head : tail`.
    #[display("(:)")]
    Cons,
    /// A tuple of this many fields; `()` has none.
    #[display("({})", ",".repeat(_0.saturating_sub(1) as usize))]
    Tuple(u32),
    /// One from a `data` item.
    #[display("{}", _0.name)]
    Declared(Arc<Declared>),
}

/// A constructor from a `data` item.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Declared {
    /// Tells its `data` item from all others.
    pub family: UniqueId,
    /// Its place in that item.
    pub rank: u32,
    /// Its name.
    pub name: Arc<str>,
    /// Its number of fields.
    pub arity: u32,
}

impl Constructor {
    /// `()`.
    pub const UNIT: Self = Self::Tuple(0);

    /// `True` or `False`.
    pub fn boolean(truth: bool) -> Self {
        if truth { Self::True } else { Self::False }
    }

    /// Which comes first, if both are of one type.
    pub fn order(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            _ if self == other => Some(Ordering::Equal),
            (Self::False, Self::True) | (Self::Nil, Self::Cons) => Some(Ordering::Less),
            (Self::True, Self::False) | (Self::Cons, Self::Nil) => Some(Ordering::Greater),
            (Self::Declared(a), Self::Declared(b)) if a.family == b.family => {
                Some(a.rank.cmp(&b.rank))
            }
            _ => None,
        }
    }

    /// The number of fields.
    pub fn arity(&self) -> usize {
        match self {
            Self::False | Self::True | Self::Nil => 0,
            Self::Cons => 2,
            Self::Tuple(arity) => *arity as usize,
            Self::Declared(declared) => declared.arity as usize,
        }
    }
}

/// A number that is never given out twice in one process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UniqueId(u64);

/// The next one.
impl Default for UniqueId {
    fn default() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, atomic::Ordering::Relaxed))
    }
}

/// A constructor and its fields.
#[derive(Clone, Debug)]
pub struct Construction {
    /// What is built.
    pub constructor: Constructor,
    /// As many as its arity.
    pub fields: Vec<ExprId>,
}

/// The arms of a `Case`. A symbolic scrutinee is a fault; any other misfit takes the default.
#[derive(Clone, Debug)]
pub struct Case {
    /// Flat patterns and their bodies.
    pub arms: Vec<(Pattern, ExprId)>,
    /// Taken where no arm matches.
    pub default: ExprId,
}

/// A pattern one level deep.
#[derive(Clone, Debug)]
pub enum Pattern {
    /// This integer.
    Integer(IntegerId),
    /// This text.
    Text(TextId),
    /// This constructor, with a variable for each field.
    Constructor(Constructor, Vec<Var>),
}

/// What a failed match reports.
#[derive(Clone, Debug)]
pub struct Failure {
    /// The function whose equations failed, or that holds the failed `case`.
    pub function: Option<NameId>,
    /// The values that did not match. They are not forced, and are never bound by a `LetRec`.
    pub values: Vec<Var>,
}

/// A top-level name.
#[derive(Clone, Debug)]
pub struct Global {
    /// Its name.
    pub name: NameId,
    /// Where its value comes from.
    pub definition: Definition,
}

/// Redefinitions make chains of imports of any length, so these are dropped in a loop.
impl Drop for Global {
    fn drop(&mut self) {
        let mut orphans = Vec::new();
        let release = |global: &mut Self, orphans: &mut Vec<Module>| {
            let definition = std::mem::replace(&mut global.definition, Definition::External);
            if let Definition::Import(module, _) = definition {
                orphans.extend(Arc::into_inner(module));
            }
        };
        release(self, &mut orphans);
        while let Some(mut module) = orphans.pop() {
            module.globals.values_mut().for_each(|global| release(global, &mut orphans));
        }
    }
}

/// Where a global's value comes from.
#[derive(Clone, Debug)]
pub enum Definition {
    /// A closed expression of this module.
    Expr(ExprId),
    /// A global of an earlier module, which is not itself an import.
    Import(Arc<Module>, GlobalId),
    /// The host gives it, through [`Machine::provide`](crate::machine::Machine::provide).
    External,
}

/// One source file, in Core.
#[derive(Debug, Default)]
pub struct Module {
    /// The key under which a machine keeps its state for this module.
    pub id: UniqueId,
    /// What `spans` point into.
    pub source: Arc<Source>,
    /// The nodes.
    pub exprs: PrimaryMap<ExprId, Expr>,
    /// How many more nodes there would be if none had two parents.
    pub repeated_nodes: usize,
    /// The span of each node. It may be empty if the source has no positions.
    pub spans: PrimaryMap<ExprId, Span>,
    /// The source name of each variable.
    pub vars: PrimaryMap<Var, NameId>,
    /// Names, each once.
    pub names: PrimaryMap<NameId, Arc<str>>,
    /// The definitions, and the imported names that the module uses.
    pub globals: PrimaryMap<GlobalId, Global>,
    /// The expression items, in order.
    pub items: Vec<ExprId>,
    /// Literal integers.
    pub integers: PrimaryMap<IntegerId, Integer>,
    /// Literal texts.
    pub texts: PrimaryMap<TextId, Arc<str>>,
    /// The bindings of each `LetRec`.
    pub groups: PrimaryMap<GroupId, Vec<(Var, ExprId)>>,
    /// The operands of each `Construct`.
    pub constructions: PrimaryMap<ConstructionId, Construction>,
    /// The arms of each `Case`.
    pub cases: PrimaryMap<CaseId, Case>,
    /// The report of each `Fail`.
    pub failures: PrimaryMap<FailureId, Failure>,
    /// What the JIT has found out about the finished module, for every machine that runs it.
    pub analysis: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl Module {
    /// A module with nothing in it yet.
    pub fn new(source: Arc<Source>) -> Self {
        Self { source, ..Self::default() }
    }

    /// Adds a node whose children are already there.
    pub fn push(&mut self, expr: Expr, span: Span) -> ExprId {
        self.spans.push(span);
        self.exprs.push(expr)
    }

    /// Adds a use of each variable.
    pub fn uses(&mut self, vars: &[Var], span: Span) -> Vec<ExprId> {
        vars.iter().map(|&var| self.push(Expr::Var(var), span)).collect()
    }

    /// Adds a curried function.
    pub fn lambdas(&mut self, parameters: &[Var], body: ExprId, span: Span) -> ExprId {
        parameters.iter().rfold(body, |body, &var| self.push(Expr::Lambda(var, body), span))
    }

    /// Adds data.
    pub fn construct(&mut self, constructor: Constructor, fields: Vec<ExprId>, at: Span) -> ExprId {
        let construction = self.constructions.push(Construction { constructor, fields });
        self.push(Expr::Construct(construction), at)
    }

    /// Where a node was written.
    pub fn location(&self, expr: ExprId) -> Location {
        Location { source: self.source.clone(), span: self.span(expr) }
    }

    /// The same, without the source.
    pub fn span(&self, expr: ExprId) -> Span {
        self.spans.get(expr).copied().unwrap_or_default()
    }

    /// The number of nodes, where one with several parents counts once for each.
    pub fn size(&self) -> usize {
        self.exprs.len() + self.repeated_nodes
    }

    /// The source name of a variable.
    pub fn var_name(&self, var: Var) -> &Arc<str> {
        &self.names[self.vars[var]]
    }

    /// The name of a global.
    pub fn global_name(&self, global: GlobalId) -> &Arc<str> {
        &self.names[self.globals[global].name]
    }

    /// The module that defines a global, and the global's id there.
    pub fn origin(&self, global: GlobalId) -> (&Self, GlobalId) {
        match &self.globals[global].definition {
            Definition::Import(module, global) => (module, *global),
            _ => (self, global),
        }
    }

    /// The head of a spine of applications, and its arguments.
    pub fn spine(&self, mut expr: ExprId) -> (ExprId, Vec<ExprId>) {
        let mut arguments = Vec::new();
        while let Expr::Apply(function, argument) = self.exprs[expr] {
            arguments.push(argument);
            expr = function;
        }
        arguments.reverse();
        (expr, arguments)
    }

    /// Calls `visit` on each child of a node, left to right.
    #[inline]
    pub fn for_each_child(&self, expr: ExprId, mut visit: impl FnMut(ExprId)) {
        match self.exprs[expr] {
            Expr::Var(_)
            | Expr::Global(_)
            | Expr::Free(_)
            | Expr::Integer(_)
            | Expr::Text(_)
            | Expr::Numeral(_)
            | Expr::Fail(_) => {}
            Expr::Lambda(_, a) | Expr::Effect(_, a, None) | Expr::Primitive(_, a, None) => visit(a),
            Expr::Apply(a, b)
            | Expr::Let(_, a, b)
            | Expr::Binary(_, a, b)
            | Expr::Seq(a, b)
            | Expr::Effect(_, a, Some(b))
            | Expr::Primitive(_, a, Some(b)) => [a, b].into_iter().for_each(visit),
            Expr::If(a, b, c) => [a, b, c].into_iter().for_each(visit),
            Expr::LetRec(group, body) => {
                self.groups[group].iter().for_each(|&(_, value)| visit(value));
                visit(body);
            }
            Expr::Construct(id) => self.constructions[id].fields.iter().copied().for_each(visit),
            Expr::Case(scrutinee, id) => {
                visit(scrutinee);
                self.cases[id].arms.iter().for_each(|&(_, body)| visit(body));
                visit(self.cases[id].default);
            }
        }
    }
}

/// The names that a `Numeral` gives its two parameters.
pub static NUMERAL_PARAMETERS: LazyLock<[Arc<str>; 2]> = LazyLock::new(|| ["f".into(), "x".into()]);
