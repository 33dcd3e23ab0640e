//! Sub-terms as the values that primitives and comparisons work on.

use super::kinds::{Analysis, Kind};
use lamjit_core::machine::FaultKind;
use lamjit_core::primitive::{self, Outcome, Outline, Store, rope};
use lamjit_core::term::{Builder, Node, Subterm, TermError};
use lamjit_core::watch::Watch;
use lamjit_core::{Constructor, Primitive};
use std::borrow::Cow;
use std::sync::Arc;

/// A value, which is evaluated unless it is a field.
#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Part(Subterm<'a>),
    /// An index among the leaves that an operation has made.
    Made(usize),
}

/// Text in a term is always in one piece.
pub struct Operands<'a> {
    analysis: &'a Analysis<'a>,
    made: Vec<Node>,
}

impl<'a> Operands<'a> {
    pub fn new(analysis: &'a Analysis<'a>) -> Self {
        Self { analysis, made: Vec::new() }
    }

    pub fn apply(
        &mut self,
        primitive: Primitive,
        operands: &[Subterm<'a>],
    ) -> Result<Outcome<Operand<'a>>, FaultKind> {
        let operands = Vec::from_iter(operands.iter().copied().map(Operand::Part));
        primitive::apply(self, primitive, &operands)
    }

    /// Adds what a primitive has given.
    pub fn add(&self, outcome: Outcome<Operand>, builder: &mut Builder) -> Result<(), TermError> {
        let add = |builder: &mut Builder, operand| match operand {
            Operand::Part(part) => builder.copy(part),
            Operand::Made(index) => builder.push(Node::clone(&self.made[index])),
        };
        match outcome {
            Outcome::Value(value) => add(builder, value),
            Outcome::Truth(truth) => builder.push(Node::Construct(Constructor::boolean(truth))),
            Outcome::List(items) => {
                for item in items {
                    builder.push(Node::Construct(Constructor::Cons))?;
                    add(builder, item)?;
                }
                builder.push(Node::Construct(Constructor::Nil))
            }
        }
    }

    fn make(&mut self, leaf: Node) -> Operand<'a> {
        self.made.push(leaf);
        Operand::Made(self.made.len() - 1)
    }
}

impl<'a> Store for Operands<'a> {
    type Value = Operand<'a>;

    fn outline(&self, value: Operand<'a>) -> Outline<'_, Operand<'a>> {
        let (node, kind) = match value {
            Operand::Part(part) => (part.node(), Some(self.analysis.kind(part))),
            Operand::Made(index) => (&self.made[index], None),
        };
        match (node, kind) {
            (Node::Text(text), _) => Outline::Flat(text),
            (Node::Integer(integer), _) => Outline::Integer(Cow::Borrowed(integer)),
            (Node::Construct(constructor), _) => Outline::Data(constructor),
            (_, Some(Kind::Function(_))) => Outline::Function,
            (_, Some(Kind::Cell)) => Outline::Cell,
            _ => Outline::Symbolic,
        }
    }

    fn fields(&mut self, data: Operand<'a>) -> Vec<Operand<'a>> {
        let Operand::Part(data) = data else { return Vec::new() };
        data.children().map(Operand::Part).collect()
    }

    fn small(&mut self, integer: u32) -> Operand<'a> {
        self.make(Node::Integer(Arc::new(integer.into())))
    }

    fn flat(&mut self, text: &str) -> Result<Operand<'a>, FaultKind> {
        Ok(self.make(Node::Text(text.into())))
    }

    fn joined(
        &mut self,
        left: Operand<'a>,
        right: Operand<'a>,
        bytes: usize,
    ) -> Result<Operand<'a>, FaultKind> {
        self.flat(&(rope::read(self, left, bytes)? + &rope::read(self, right, bytes)?))
    }

    fn max_bytes(&self) -> usize {
        self.analysis.budget.max_bytes()
    }

    fn watch(&self) -> &Watch {
        &self.analysis.budget.watch
    }
}
