//! Terms as syntax, for the tools that rewrite, compare and print them.
//!
//! A [`Term`] is its nodes in prefix order, with de Bruijn indices. A sub-term is therefore a range,
//! and most passes are one loop. Only [`Node::Lambda`] and [`Node::Bind`] bind a variable; `let`,
//! `letrec` and `case` put `Bind` nodes above their children, so that substitution and renaming need
//! not know them.

mod build;
mod definitions;
mod equality;
mod expand;
mod matches;
mod names;
mod print;
mod pure;

pub use build::{Budget, Builder, TermError};
pub use definitions::Definitions;
pub use print::{Mark, Notation, Printed};

use crate::integer::Integer;
use crate::{Constructor, Effect, Operator, Primitive};
use cranelift_entity::packed_option::PackedOption;
use std::ops::Range;
use std::sync::Arc;

crate::ids! {
    /// A place in the source, which [`Definitions::location`] looks up.
    PlaceId "place";
}

/// A name as it is printed.
pub type Name = Arc<str>;

/// One node, without its children.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Node {
    /// A bound variable: how many binders stand between it and its own.
    Bound(u32),
    /// A free variable.
    Free(Name),
    /// An entry of [`Definitions`].
    Defined(u32, Name),
    /// An entry of the stepper's heap.
    Shared(u32, Name),
    /// An integer.
    Integer(Arc<Integer>),
    /// Text.
    Text(Arc<str>),
    /// A Church numeral that is not spelled out.
    Numeral(Arc<Integer>),
    /// An abstraction.
    Lambda(Name, Origin),
    /// A variable of the `let`, `letrec` or pattern above; its child is its scope.
    Bind(Name),
    /// A function and its argument.
    Apply,
    /// A value, and a `Bind` around the body.
    Let,
    /// This many `Bind`s around a `Group`.
    LetRec(u32),
    /// This many values of a `letrec`, then its body.
    Group(u32),
    /// A condition and two branches.
    If {
        /// Whether the condition was a function, and has been applied to `True` and `False`.
        applied: bool,
    },
    /// An operator and its operands.
    Binary(Operator),
    /// `(a; b)`.
    Seq,
    /// An effect and its operands.
    Effect(Effect),
    /// A primitive and its operands.
    Primitive(Primitive),
    /// A constructor and its fields.
    Construct(Constructor),
    /// A scrutinee, an arm for each pattern with a `Bind` for each field, and a default.
    Case(Arc<[Pattern]>),
    /// A failed match, in the function of this name.
    Fail(Option<Name>),
}

/// Where an abstraction comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// It was written as `λ`.
    Written,
    /// It is a parameter of an equation.
    Equation,
}

/// What one arm of a `Case` matches.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    /// This integer.
    Integer(Integer),
    /// This text.
    Text(Arc<str>),
    /// This constructor.
    Constructor(Constructor),
}

impl Pattern {
    /// The constructor that it matches, if any.
    pub fn constructor(&self) -> Option<&Constructor> {
        if let Self::Constructor(constructor) = self { Some(constructor) } else { None }
    }

    /// The number of variables that it binds.
    pub fn fields(&self) -> usize {
        self.constructor().map_or(0, Constructor::arity)
    }
}

impl Node {
    /// A written abstraction.
    pub fn lambda(name: &str) -> Self {
        Self::Lambda(name.into(), Origin::Written)
    }

    /// The number of children.
    pub fn arity(&self) -> usize {
        match self {
            Self::Bound(_) | Self::Free(_) | Self::Defined(..) | Self::Shared(..) => 0,
            Self::Integer(_) | Self::Text(_) | Self::Numeral(_) | Self::Fail(_) => 0,
            Self::Apply | Self::Let | Self::Binary(_) | Self::Seq => 2,
            Self::Effect(Effect::Assign) => 2,
            Self::Lambda(..) | Self::Bind(_) | Self::LetRec(_) | Self::Effect(_) => 1,
            Self::Primitive(primitive) => primitive.arity(),
            Self::If { .. } => 3,
            Self::Group(values) => *values as usize + 1,
            Self::Construct(constructor) => constructor.arity(),
            Self::Case(patterns) => patterns.len() + 2,
        }
    }

    /// The name of the variable that it binds, if it is a binder.
    pub fn binder(&self) -> Option<&Name> {
        match self {
            Self::Lambda(name, _) | Self::Bind(name) => Some(name),
            _ => None,
        }
    }
}

/// A term whose indices all refer to its own binders. A [`Builder`] makes one.
#[derive(Clone, Debug)]
pub struct Term {
    nodes: Vec<Node>,
    /// Where each node's sub-term ends.
    ends: Vec<u32>,
    /// The number of binders above each node.
    depths: Vec<u32>,
    /// Where each node was written, if that is known.
    places: Vec<PackedOption<PlaceId>>,
}

impl Term {
    /// The nodes, in prefix order.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The whole term.
    pub fn root(&self) -> Subterm<'_> {
        self.at(0)
    }

    /// The sub-term whose first node is at `position`.
    pub fn at(&self, position: usize) -> Subterm<'_> {
        Subterm { term: self, position }
    }
}

/// A place in a [`Term`].
#[derive(Clone, Copy, Debug)]
pub struct Subterm<'a> {
    term: &'a Term,
    position: usize,
}

impl<'a> Subterm<'a> {
    /// Its outermost node.
    pub fn node(self) -> &'a Node {
        &self.term.nodes[self.position]
    }

    /// The position of its outermost node.
    pub fn position(self) -> usize {
        self.position
    }

    /// The positions of all its nodes.
    pub fn range(self) -> Range<usize> {
        self.position..self.term.ends[self.position] as usize
    }

    /// The number of binders above it.
    pub fn depth(self) -> u32 {
        self.term.depths[self.position]
    }

    /// Where its outermost node was written, or else the redex that made it.
    pub fn place(self) -> Option<PlaceId> {
        self.term.places[self.position].expand()
    }

    /// Its first child's first child, and so on, `steps` times.
    pub fn down(self, steps: usize) -> Self {
        self.term.at(self.position + steps)
    }

    /// Its children, left to right.
    pub fn children(self) -> impl Iterator<Item = Self> {
        let mut next = self.position + 1;
        (0..self.node().arity()).map(move |_| {
            let child = self.term.at(next);
            next = child.range().end;
            child
        })
    }

    /// One of its children.
    pub fn child(self, index: usize) -> Self {
        self.children().nth(index).expect("the node has that many children")
    }

    /// Itself and all that it contains, in prefix order.
    pub fn descendants(self) -> impl DoubleEndedIterator<Item = Self> + Clone {
        self.range().map(move |position| self.term.at(position))
    }

    /// For a bound variable, the number of binders above its own.
    pub fn level(self) -> Option<u32> {
        match self.node() {
            Node::Bound(index) => Some(self.depth() - 1 - index),
            _ => None,
        }
    }

    /// Whether it uses no variable that is bound outside it.
    pub fn is_self_contained(self) -> bool {
        self.descendants().filter_map(Self::level).all(|level| level >= self.depth())
    }
}
