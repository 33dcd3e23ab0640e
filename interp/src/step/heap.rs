//! What the names in a term stand for: definitions, `letrec` bindings, shared arguments and cells.

use super::Order;
use super::kinds::{Kind, kinds};
use lamjit_core::Effect;
use lamjit_core::lexical::stem;
use lamjit_core::source::Location;
use lamjit_core::term::{Budget, Definitions, Name, Node, PlaceId, Term, TermError};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Heap {
    definitions: Definitions,
    pub order: Order,
    entries: BTreeMap<u32, Entry>,
    next_id: u32,
    /// The entry in which each definition is evaluated, from its first use on.
    evaluations: FxHashMap<u32, u32>,
    /// The names that a new entry may not have.
    taken: FxHashSet<Name>,
}

pub struct Entry {
    pub name: Name,
    pub term: Term,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It is evaluated in place. Its value then replaces its name, unless it refers to itself.
    Thunk,
    /// It is unfolded where it is needed.
    Fixed,
    Cell,
}

impl Entry {
    /// Whether it is still being evaluated.
    pub fn is_thunk(&self) -> bool {
        self.role == Role::Thunk
    }

    /// What stands to the right of its name in a trace.
    pub fn shown(&self, budget: &Budget) -> Result<Term, TermError> {
        Term::build(budget, |builder| {
            builder.extend((self.role == Role::Cell).then_some(Node::Effect(Effect::Ref)))?;
            builder.copy(self.term.root())
        })
    }
}

impl Heap {
    pub fn new(definitions: Definitions, term: &Term, order: Order) -> Self {
        let bodies = (0..definitions.count() as u32).map(|id| definitions.body(id));
        let names = bodies.chain([term]).flat_map(Term::nodes).filter_map(|node| match node {
            Node::Free(name) | Node::Defined(_, name) => Some(name.clone()),
            Node::Effect(effect) => Some(effect.name().into()),
            Node::Primitive(primitive) => Some(primitive.name().into()),
            _ => None,
        });
        Self { taken: names.collect(), definitions, order, ..Self::default() }
    }

    pub fn entry(&self, id: u32) -> &Entry {
        &self.entries[&id]
    }

    /// Where a node was written.
    pub fn location(&self, place: PlaceId) -> &Location {
        self.definitions.location(place)
    }

    /// The entry that a node names, if any.
    pub fn id_of(&self, node: &Node) -> Option<u32> {
        match node {
            Node::Shared(id, _) => Some(*id),
            Node::Defined(id, _) => self.evaluations.get(id).copied(),
            _ => None,
        }
    }

    /// The thunk that a node names, if any.
    pub fn unevaluated(&self, node: &Node) -> Option<u32> {
        self.id_of(node).filter(|&id| self.entry(id).role == Role::Thunk)
    }

    /// What a name stands for, or what a cell holds.
    pub fn body(&self, name: &Node) -> &Term {
        match (self.id_of(name), name) {
            (Some(id), _) => &self.entry(id).term,
            (None, Node::Defined(id, _)) => self.definitions.body(*id),
            _ => unreachable!("only names have a body"),
        }
    }

    pub fn kind(&self, name: &Node) -> Kind {
        match self.id_of(name).map(|id| self.entry(id).role) {
            Some(Role::Cell) => Kind::Cell,
            Some(Role::Thunk) => Kind::Pending,
            _ => Kind::of_name(self.body(name)),
        }
    }

    /// The role of a binding of `term` that is evaluated at its first use.
    pub fn role_for(&self, term: &Term) -> Role {
        let shares = matches!(self.order, Order::Value | Order::Need);
        if shares && Kind::of_name(term) == Kind::Pending { Role::Thunk } else { Role::Fixed }
    }

    /// The name of an entry that is yet to be [filled](Self::fill), as near to `wanted` as can be.
    pub fn reserve(&mut self, wanted: &str) -> Node {
        let stem = stem(wanted);
        let mut name: Name = if wanted == "_" { stem.clone() } else { wanted.into() };
        // Counting from the number of entries keeps the search short in a large heap.
        let mut suffix = self.entries.len().saturating_sub(16);
        while !self.taken.insert(name.clone()) {
            suffix += 1;
            name = format!("{stem}{suffix}").into();
        }
        self.next_id += 1;
        Node::Shared(self.next_id, name)
    }

    pub fn fill(&mut self, reserved: &Node, term: Term, role: Role) {
        if let Node::Shared(id, name) = reserved {
            self.entries.insert(*id, Entry { name: name.clone(), term, role });
        }
    }

    /// Starts to evaluate a definition, if it is to be evaluated only once and has not been.
    pub fn start_evaluation(&mut self, name: &Node) -> bool {
        let (Node::Defined(id, text), None) = (name, self.id_of(name)) else { return false };
        let body = self.definitions.body(*id);
        if self.role_for(body) != Role::Thunk {
            return false;
        }
        self.next_id += 1;
        self.evaluations.insert(*id, self.next_id);
        self.fill(&Node::Shared(self.next_id, text.clone()), body.clone(), Role::Thunk);
        true
    }

    pub fn update(&mut self, id: u32, term: Term) {
        self.entries.get_mut(&id).expect("an entry lives while it is named").term = term;
    }

    /// A copy of `term` in which each operand, given by its position and a name for it, may be
    /// copied without repeating work: what it has left to evaluate moves to the heap.
    pub fn share(
        &mut self,
        term: &Term,
        operands: &[(usize, Name)],
        budget: &Budget,
    ) -> Result<Term, TermError> {
        let kinds = kinds(term, self);
        Term::build(budget, |builder| {
            let mut position = 0;
            for (start, name) in operands {
                builder.take(term, position..*start)?;
                position = *start;
                while position < term.at(*start).range().end {
                    let part = term.at(position);
                    position = part.range().end;
                    let is_name = matches!(part.node(), Node::Defined(..) | Node::Shared(..));
                    if kinds[part.position()] == Kind::Pending && !is_name {
                        let shared = self.reserve(name);
                        self.fill(&shared, part.to_term(budget)?, Role::Thunk);
                        builder.push(shared)?;
                    } else if let Node::Lambda(..) = part.node() {
                        builder.copy(part)?;
                    } else {
                        position = part.position() + 1;
                        builder.take(term, part.position()..position)?;
                    }
                }
            }
            builder.take(term, position..term.nodes().len())
        })
    }

    /// After a step: puts the values of finished thunks in place of their names, and drops the
    /// entries that nothing uses.
    pub fn tidy(&mut self, term: &mut Term, budget: &Budget) -> Result<(), TermError> {
        self.collect(term);
        while let Some(id) = self.finished_thunk() {
            let Entry { name, term: value, .. } = self.entry(id);
            let mut value = value.clone();
            if self.order == Order::Need {
                value = self.share(&value, &[(0, name.clone())], budget)?;
            }
            self.entries.entry(id).and_modify(|entry| entry.role = Role::Fixed);
            if !self.names_in(&value).any(|used| used == id) {
                self.inline(id, &value, term, budget)?;
            }
            self.update(id, value);
            self.collect(term);
        }
        let sizes = self.entries.values().map(|entry| entry.term.nodes().len());
        budget.admit(term.nodes().len() + sizes.sum::<usize>())
    }

    /// A thunk that is a value, or merely another name.
    fn finished_thunk(&self) -> Option<u32> {
        let is_finished = |id, term: &Term| {
            let node = term.root().node();
            match self.id_of(node) {
                Some(other) if other == id => false,
                _ if matches!(node, Node::Shared(..)) => true,
                _ if self.order == Order::Need => kinds(term, self)[0] != Kind::Pending,
                // Nothing is left to evaluate outside its abstractions.
                _ => term
                    .root()
                    .descendants()
                    .zip(kinds(term, self))
                    .all(|(part, kind)| part.depth() > 0 || kind != Kind::Pending),
            }
        };
        let mut thunks = self.entries.iter().filter(|(_, entry)| entry.role == Role::Thunk);
        thunks.find(|&(&id, entry)| is_finished(id, &entry.term)).map(|(&id, _)| id)
    }

    /// Replaces the name of entry `id` by `value`, in `term` and in the heap.
    fn inline(
        &mut self,
        id: u32,
        value: &Term,
        term: &mut Term,
        budget: &Budget,
    ) -> Result<(), TermError> {
        let replaced = |heap: &Self, term: &Term| {
            Term::build(budget, |builder| {
                term.nodes().iter().enumerate().try_for_each(|(index, node)| {
                    match heap.id_of(node) {
                        Some(used) if used == id => builder.copy(value.root()),
                        _ => builder.take(term, index..index + 1),
                    }
                })
            })
        };
        *term = replaced(self, term)?;
        let uses_it = |entry: &Entry| self.names_in(&entry.term).any(|used| used == id);
        let users = self.entries.iter().filter(|(_, entry)| uses_it(entry)).map(|(&user, _)| user);
        let mut size = term.nodes().len();
        for user in users.collect::<Vec<_>>() {
            let new = replaced(self, &self.entry(user).term)?;
            size += new.nodes().len();
            budget.admit(size)?;
            self.update(user, new);
        }
        Ok(())
    }

    fn names_in<'a>(&'a self, term: &'a Term) -> impl Iterator<Item = u32> {
        term.nodes().iter().filter_map(|node| self.id_of(node))
    }

    /// The entries that `term` uses, directly or not, oldest first.
    pub fn used_by(&self, term: &Term) -> Vec<u32> {
        let mut used = Vec::from_iter(self.reachable(self.names_in(term).collect()));
        used.sort_unstable();
        used
    }

    /// A copy of `term` with the definitions and the entries that it uses written in.
    pub fn expand(&self, term: &Term, budget: &Budget) -> Result<Term, TermError> {
        // Entries become further definitions, since those may be recursive too.
        let (used, count) = (self.used_by(term), self.definitions.count() as u32);
        let as_defined = |node: &Node| match self.id_of(node).map(|id| used.binary_search(&id)) {
            Some(Ok(index)) => {
                Node::Defined(count + index as u32, self.entry(used[index]).name.clone())
            }
            _ => node.clone(),
        };
        let renamed = |term: &Term| {
            Term::build(budget, |builder| builder.extend(term.nodes().iter().map(as_defined)))
        };
        let definition =
            |id| (self.definitions.name(id).clone(), self.definitions.body(id).clone());
        let mut named: Vec<_> = (0..count).map(definition).collect();
        for entry in used.iter().map(|&id| self.entry(id)) {
            named.push((entry.name.clone(), renamed(&entry.shown(budget)?)?));
        }
        Definitions::of_bodies(named).expand(&renamed(term)?, budget)
    }

    fn reachable(&self, mut pending: Vec<u32>) -> FxHashSet<u32> {
        let mut reached = FxHashSet::default();
        while let Some(id) = pending.pop() {
            if reached.insert(id) {
                pending.extend(self.names_in(&self.entry(id).term));
            }
        }
        reached
    }

    fn collect(&mut self, term: &Term) {
        let roots = self.names_in(term).chain(self.evaluations.values().copied());
        let live = self.reachable(roots.collect());
        for (_, entry) in self.entries.extract_if(.., |id, _| !live.contains(id)) {
            self.taken.remove(&entry.name);
        }
    }
}
