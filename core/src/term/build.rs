//! Building terms within a budget, and substitution.

use super::{Node, PlaceId, Subterm, Term};
use crate::integer::Integer;
use crate::machine::{Fault, FaultKind};
use crate::source::Location;
use crate::watch::{Stop, Watch};
use std::ops::Range;

/// What a node costs at most, with the copies and tables that the tools keep beside it.
const BYTES_PER_NODE: usize = 192;

/// The time and memory that work on terms may take.
#[derive(Clone, Debug)]
pub struct Budget {
    /// Stops the work.
    pub watch: Watch,
    /// The most nodes in one term.
    pub max_nodes: usize,
}

impl Budget {
    /// A budget of about `max_heap` bytes.
    pub fn new(watch: Watch, max_heap: usize) -> Self {
        Self { watch, max_nodes: (max_heap / BYTES_PER_NODE).min(u32::MAX as usize / 2) }
    }

    /// The same in bytes.
    pub fn max_bytes(&self) -> usize {
        self.max_nodes.saturating_mul(BYTES_PER_NODE)
    }

    /// Checks the watch now and then, in a loop that is at its `count`th turn.
    #[inline]
    pub fn tick(&self, count: usize) -> Result<(), Stop> {
        self.watch.check_every(4096, count)
    }

    /// Fails if that many nodes are too many.
    pub fn admit(&self, nodes: usize) -> Result<(), TermError> {
        if nodes > self.max_nodes { Err(FaultKind::HeapLimit.into()) } else { Ok(()) }
    }

    /// Fails if that much text is too much.
    pub fn admit_bytes(&self, bytes: usize) -> Result<(), TermError> {
        self.admit(bytes / BYTES_PER_NODE)
    }
}

/// Why work on a term failed.
#[derive(Debug, derive_more::From)]
pub enum TermError {
    /// A limit was reached, or a step met an error in the program.
    #[from(FaultKind, Stop)]
    Fault(Fault),
    /// The notation that was asked for cannot express a part of the term.
    Inexpressible {
        /// What cannot be expressed, and what to do about it.
        message: String,
        /// Where it was written.
        location: Location,
    },
}

/// Makes a [`Term`] from its nodes in prefix order.
pub struct Builder<'a> {
    term: Term,
    /// The nodes that still lack children, and how many.
    open: Vec<(u32, u32)>,
    depth: u32,
    /// The place of the nodes that are not copies.
    pub(super) place: Option<PlaceId>,
    budget: &'a Budget,
}

impl<'a> Builder<'a> {
    /// Starts a term.
    pub fn new(budget: &'a Budget) -> Self {
        let (nodes, ends, depths, places) = Default::default();
        let term = Term { nodes, ends, depths, places };
        Self { term, open: Vec::new(), depth: 0, place: None, budget }
    }

    /// The number of binders above the next node.
    pub fn depth(&self) -> u32 {
        self.depth
    }

    /// Adds the next node.
    pub fn push(&mut self, node: Node) -> Result<(), TermError> {
        self.push_at(node, self.place)
    }

    /// Adds the nodes of another term at these positions, as they are.
    pub fn take(&mut self, term: &Term, mut positions: Range<usize>) -> Result<(), TermError> {
        positions
            .try_for_each(|index| self.push_at(term.nodes[index].clone(), term.at(index).place()))
    }

    fn push_at(&mut self, node: Node, place: Option<PlaceId>) -> Result<(), TermError> {
        let position = self.term.nodes.len();
        self.budget.tick(position)?;
        self.budget.admit(position + 1)?;
        self.open.push((position as u32, node.arity() as u32));
        self.term.depths.push(self.depth);
        self.depth += u32::from(node.binder().is_some());
        self.term.nodes.push(node);
        self.term.ends.push(0);
        self.term.places.push(place.into());
        while let Some((done, _)) = self.open.pop_if(|(_, missing)| *missing == 0) {
            self.term.ends[done as usize] = position as u32 + 1;
            self.depth = self.term.depths[done as usize];
            if let Some((_, missing)) = self.open.last_mut() {
                *missing -= 1;
            }
        }
        Ok(())
    }

    /// Adds several nodes.
    pub fn extend(&mut self, nodes: impl IntoIterator<Item = Node>) -> Result<(), TermError> {
        nodes.into_iter().try_for_each(|node| self.push(node))
    }

    /// Adds the variable of the binder that was added at depth `level`.
    pub fn variable(&mut self, level: u32) -> Result<(), TermError> {
        self.push(Node::Bound(self.depth - 1 - level))
    }

    /// Adds a Church numeral, spelled out.
    pub fn numeral(&mut self, count: &Integer) -> Result<(), TermError> {
        let count = usize::try_from(count).unwrap_or(usize::MAX);
        self.budget.admit(count.saturating_mul(2))?;
        self.extend([Node::lambda("f"), Node::lambda("x")])?;
        self.extend((0..count).flat_map(|_| [Node::Apply, Node::Bound(1)]))?;
        self.push(Node::Bound(0))
    }

    /// Adds a copy of `source`. The binders outside it that it uses must stand at the same levels here.
    pub fn copy(&mut self, source: Subterm) -> Result<(), TermError> {
        self.substitute(source, Self::variable)
    }

    /// Adds a copy of `source`, in which `outer` adds what stands for each variable that is bound
    /// outside it, given that variable's level.
    pub fn substitute(
        &mut self,
        source: Subterm,
        mut outer: impl FnMut(&mut Self, u32) -> Result<(), TermError>,
    ) -> Result<(), TermError> {
        source.descendants().try_for_each(|part| match part.level() {
            Some(level) if level < source.depth() => outer(self, level),
            _ => self.push_at(part.node().clone(), part.place()),
        })
    }

    /// The term, once every node has its children.
    pub fn finish(self) -> Term {
        debug_assert!(self.open.is_empty() && !self.term.nodes.is_empty());
        self.term
    }
}

impl Term {
    /// The term that `build` adds to a new builder.
    pub fn build(
        budget: &Budget,
        build: impl FnOnce(&mut Builder) -> Result<(), TermError>,
    ) -> Result<Self, TermError> {
        let mut builder = Builder::new(budget);
        build(&mut builder)?;
        Ok(builder.finish())
    }

    /// A copy in which what `build` adds stands for the sub-term at `position`.
    pub fn replace(
        &self,
        position: usize,
        budget: &Budget,
        build: impl FnOnce(&mut Builder) -> Result<(), TermError>,
    ) -> Result<Self, TermError> {
        let range = self.at(position).range();
        Self::build(budget, |builder| {
            builder.take(self, 0..range.start)?;
            builder.place = self.at(position).place();
            build(builder)?;
            builder.take(self, range.end..self.nodes.len())
        })
    }

    /// A copy with every Church numeral spelled out.
    pub fn spell_numerals(&self, budget: &Budget) -> Result<Self, TermError> {
        Self::build(budget, |builder| {
            self.nodes.iter().try_for_each(|node| match node {
                Node::Numeral(count) => builder.numeral(count),
                _ => builder.push(node.clone()),
            })
        })
    }
}

impl Subterm<'_> {
    /// A self-contained sub-term as a term of its own.
    pub fn to_term(self, budget: &Budget) -> Result<Term, TermError> {
        Term::build(budget, |builder| builder.copy(self))
    }
}
