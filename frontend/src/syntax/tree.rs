//! The syntax tree. It lives in arenas, so that dropping it needs no recursion.

use super::token::Infix;
use crate::diagnostic::Diagnostic;
use cranelift_entity::PrimaryMap;
use lamjit_core::source::Span;
use lamjit_core::{IntegerId, NameId, TextId};

lamjit_core::ids! {
    NodeId "node";
    PatternId "pattern";
    BlockId "block";
}

/// One source, with its items sorted by kind.
#[derive(Default)]
pub struct Tree {
    pub nodes: PrimaryMap<NodeId, (Node, Span)>,
    pub patterns: PrimaryMap<PatternId, (Pattern, Span)>,
    /// The bindings of each `let`, `letrec` and `where`.
    pub blocks: PrimaryMap<BlockId, Vec<Equation>>,
    pub imports: Vec<(NameId, Span)>,
    pub constructors: Vec<ConstructorDeclaration>,
    pub equations: Vec<Equation>,
    /// Faulty ones are here only if the parser was asked to keep going.
    pub expressions: Vec<Result<NodeId, Box<Diagnostic>>>,
}

pub struct ConstructorDeclaration {
    pub name: NameId,
    pub span: Span,
    pub arity: u32,
    /// Its place in its `data` item.
    pub rank: u32,
}

pub enum Node {
    Name(NameId),
    Integer(IntegerId),
    Numeral(IntegerId),
    Text(TextId),
    /// An operator in brackets, as a function.
    Operator(Infix),
    /// The same, with the operand on one side.
    Section(Infix, Side, NodeId),
    /// The bounds are the first element, and then the second and the last where they are given.
    Range {
        has_step: bool,
        has_end: bool,
        bounds: Box<[NodeId]>,
    },
    Negate(NodeId),
    Infix(Infix, NodeId, NodeId),
    Apply(NodeId, NodeId),
    Lambda(Box<[PatternId]>, NodeId),
    Let(BlockId, NodeId),
    LetRec(BlockId, NodeId),
    If(NodeId, NodeId, NodeId),
    Case(NodeId, Box<[(PatternId, RightSide)]>),
    Sequence(NodeId, NodeId),
    Tuple(Box<[NodeId]>),
    List(Box<[NodeId]>),
}

#[derive(Clone, Copy)]
pub enum Side {
    Left,
    Right,
}

pub enum Pattern {
    Wildcard,
    /// A variable or a constructor, which only the scope can tell apart; on the left of an
    /// equation, also a function and its parameters.
    Named(NameId, Box<[PatternId]>),
    Integer {
        magnitude: IntegerId,
        negative: bool,
    },
    Text(TextId),
    Cons([PatternId; 2]),
    Tuple(Box<[PatternId]>),
    List(Box<[PatternId]>),
}

pub struct Equation {
    pub left: PatternId,
    /// Whether the left side is in brackets, and so a pattern whatever it holds.
    pub bracketed: bool,
    /// Whether no other kind of item stands between this equation and the one before.
    pub adjacent: bool,
    pub right: RightSide,
}

/// What follows the patterns of an equation or of an arm.
pub struct RightSide {
    /// Conditions and their results, all but the last.
    pub earlier: Vec<(NodeId, NodeId)>,
    /// The condition of the last result.
    pub guard: Option<NodeId>,
    pub result: NodeId,
    /// The `where` block.
    pub locals: Option<BlockId>,
}

impl RightSide {
    pub fn plain(result: NodeId) -> Self {
        Self { earlier: Vec::new(), guard: None, result, locals: None }
    }
}

impl Tree {
    /// Whether `name` stands in any pattern or on the left of any equation.
    pub fn has_pattern(&self, name: NameId) -> bool {
        self.patterns
            .values()
            .any(|(pattern, _)| matches!(pattern, Pattern::Named(n, _) if *n == name))
    }
}
