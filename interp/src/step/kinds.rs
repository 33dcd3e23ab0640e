//! What each sub-term is, as far as its outermost part tells.

use super::heap::Heap;
use lamjit_core::machine;
use lamjit_core::term::{Budget, Node, Origin, Subterm, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Integer,
    Text,
    Data,
    Cell,
    /// A function. If it is a name with equations, they lack this many arguments; else none.
    Function(u32),
    /// A variable, or an application or arithmetic that waits for one.
    Symbolic,
    /// Not yet a value.
    Pending,
}

impl Kind {
    /// The kind of a name that stands for `body`. Only a function is a value while it is folded.
    pub fn of_name(body: &Term) -> Self {
        let is_parameter = |node: &&Node| matches!(node, Node::Lambda(_, Origin::Equation));
        match body.root().node() {
            Node::Lambda(..) | Node::Numeral(_) => {
                Self::Function(body.nodes().iter().take_while(is_parameter).count() as u32)
            }
            _ => Self::Pending,
        }
    }

    /// What an error calls it, if it is a proper value.
    pub fn named(self) -> Option<machine::Kind> {
        match self {
            Self::Integer => Some(machine::Kind::Integer),
            Self::Text => Some(machine::Kind::Text),
            Self::Data => Some(machine::Kind::Data),
            Self::Cell => Some(machine::Kind::Cell),
            Self::Function(_) => Some(machine::Kind::Function),
            Self::Symbolic | Self::Pending => None,
        }
    }
}

/// The kind of each sub-term, by position.
pub fn kinds(term: &Term, heap: &Heap) -> Vec<Kind> {
    use Kind::*;
    let mut kinds = vec![Pending; term.nodes().len()];
    for part in term.root().descendants().rev() {
        let child = |index| kinds[part.child(index).position()];
        kinds[part.position()] = match part.node() {
            Node::Bound(_) | Node::Free(_) => Symbolic,
            Node::Defined(..) | Node::Shared(..) => heap.kind(part.node()),
            Node::Integer(_) => Integer,
            Node::Text(_) => Text,
            Node::Construct(_) => Data,
            Node::Lambda(..) | Node::Numeral(_) => Function(0),
            Node::Apply => match child(0) {
                Function(missing) if missing > 1 => Function(missing - 1),
                Symbolic => Symbolic,
                _ => Pending,
            },
            Node::Binary(_) => match (child(0), child(1)) {
                (Symbolic, Symbolic | Integer) | (Integer, Symbolic) => Symbolic,
                _ => Pending,
            },
            _ => Pending,
        };
    }
    kinds
}

/// A term, with what is needed to find its redexes.
pub struct Analysis<'a> {
    pub term: &'a Term,
    pub heap: &'a Heap,
    pub budget: &'a Budget,
    kinds: Vec<Kind>,
    /// For each binder, the number of uses of its variable.
    uses: Vec<u32>,
}

impl<'a> Analysis<'a> {
    pub fn of(term: &'a Term, heap: &'a Heap, budget: &'a Budget) -> Self {
        let mut uses = vec![0; term.nodes().len()];
        let mut binders = Vec::new();
        for part in term.root().descendants() {
            binders.truncate(part.depth() as usize);
            if let Some(level) = part.level() {
                uses[binders[level as usize]] += 1;
            } else if part.node().binder().is_some() {
                binders.push(part.position());
            }
        }
        Self { term, heap, budget, kinds: kinds(term, heap), uses }
    }

    pub fn kind(&self, part: Subterm) -> Kind {
        self.kinds[part.position()]
    }

    /// Whether `part` is `λx. f x`, with no `x` in `f`.
    pub fn is_eta_redex(&self, part: Subterm) -> bool {
        matches!(part.node(), Node::Lambda(..))
            && *part.down(1).node() == Node::Apply
            && *part.down(1).child(1).node() == Node::Bound(0)
            && self.uses[part.position()] == 1
    }
}

/// The head of an application, and its arguments from left to right.
pub fn spine(mut term: Subterm<'_>) -> (Subterm<'_>, Vec<Subterm<'_>>) {
    let mut arguments = Vec::new();
    while *term.node() == Node::Apply {
        arguments.push(term.child(1));
        term = term.child(0);
    }
    arguments.reverse();
    (term, arguments)
}
