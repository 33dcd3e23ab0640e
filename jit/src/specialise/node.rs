//! Nodes: the values of the partial evaluator, and what is known of them.

use super::bounds::Bounds;
use super::{Effort, Specialiser};
use crate::flow::Reg;
use crate::pinned::Ref;
use crate::store::{Fact, FactFields, Shape};
use cranelift_entity::entity_impl;
use lamjit_runtime::{Tag, Value};
use smallvec::SmallVec;
use std::rc::Rc;

/// How far the value of a definition is looked into.
const CONSTANT_DEPTH: u32 = 8;
const CONSTANT_EFFORT: u32 = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct NodeId(u32);
entity_impl!(NodeId);

pub type Nodes = SmallVec<[NodeId; 6]>;

/// Each path has its own table of nodes, and changes them as it learns more.
#[derive(Clone)]
pub enum Node {
    Constant(Value),
    /// A value that only the running code will have, and those of its fields that have been asked for.
    Dynamic(Source, Known, Option<Rc<[NodeId]>>),
    /// An object that is not allocated. `birth` is its identity, which matters for a thunk.
    Virtual {
        layout: Ref<Shape>,
        fields: Rc<[NodeId]>,
        birth: u32,
    },
    /// A virtual thunk whose body is running.
    BlackHole,
    /// A thunk that has been evaluated to this.
    Same(NodeId),
}

/// Loads and sums wait until they are needed, which may be never.
#[derive(Clone, Copy)]
pub enum Source {
    Reg(Reg),
    Field(NodeId, Tag, u32),
    /// A small integer plus a small constant, so that a chain of additions becomes one. A sum that cannot
    /// overflow stays a sum for good: adding again is cheaper than keeping the result.
    Sum(NodeId, i64),
}

/// What is known of a value.
#[derive(Clone, Copy)]
pub struct Known {
    /// The tags that it may have, and `MAYBE_INTEGER`.
    kinds: u8,
    pub fact: Option<Ref<Fact>>,
    /// The fact is one of several that a test told apart. Versions for it would only multiply.
    pub is_one_of_many: bool,
    /// Where it lies, if it is a small integer.
    pub bounds: Bounds,
}

const MAYBE_INTEGER: u8 = 8;

impl Known {
    pub const NOTHING: Self = Self::kinds(15);
    pub const EVALUATED: Self = Self::NOTHING.without(Tag::Thunk);
    pub const INTEGER: Self = Self::kinds(MAYBE_INTEGER);

    const fn kinds(kinds: u8) -> Self {
        Self { kinds, fact: None, is_one_of_many: false, bounds: Bounds::SMALL }
    }

    pub const fn tag(tag: Tag) -> Self {
        Self::kinds(tag as u8)
    }

    pub fn within(bounds: Bounds) -> Self {
        Self { bounds: bounds.and(Bounds::SMALL), ..Self::INTEGER }
    }

    pub fn of(fact: Ref<Fact>) -> Self {
        Self { fact: Some(fact), ..Self::tag(fact.layout.descriptor.tag) }
    }

    pub const fn without(self, tag: Tag) -> Self {
        Self { kinds: self.kinds & !(tag as u8), ..self }
    }

    /// What holds whichever of the two does, given what their facts have in common.
    pub fn either(self, other: Self, fact: Option<Ref<Fact>>) -> Self {
        Self {
            kinds: self.kinds | other.kinds,
            fact,
            is_one_of_many: self.is_one_of_many || other.is_one_of_many,
            bounds: self.bounds.or(other.bounds),
        }
    }

    /// `None` where it may or may not have the tag.
    pub fn is(self, tag: Tag) -> Option<bool> {
        self.decide(tag as u8)
    }

    pub fn is_integer(self) -> Option<bool> {
        self.decide(MAYBE_INTEGER)
    }

    fn decide(self, kind: u8) -> Option<bool> {
        (self.kinds == kind || self.kinds & kind == 0).then_some(self.kinds == kind)
    }
}

impl Specialiser<'_> {
    pub(super) fn add(&mut self, node: Node) -> NodeId {
        self.path.nodes.push(node)
    }

    pub(super) fn register(&mut self, reg: Reg, known: Known) -> NodeId {
        self.dynamic(Source::Reg(reg), known)
    }

    pub(super) fn dynamic(&mut self, source: Source, known: Known) -> NodeId {
        let constant = known.fact.and_then(|fact| self.store.constant_for(fact));
        self.add(constant.map_or(Node::Dynamic(source, known, None), Node::Constant))
    }

    /// A definition that has been evaluated stands for its value.
    pub(super) fn constant(&mut self, constant: Value) -> NodeId {
        let value = constant.resolved();
        if self.store.arena.is_constant(value) {
            return self.add(Node::Constant(value));
        }
        let fact = self
            .store
            .observe(value, CONSTANT_DEPTH, &mut { CONSTANT_EFFORT })
            .filter(|_| self.policy.effort != Effort::None);
        let thunk = self.add(Node::Constant(constant));
        self.dynamic(Source::Field(thunk, Tag::Thunk, 0), fact.map_or(Known::EVALUATED, Known::of))
    }

    pub(super) fn new_virtual(&mut self, layout: Ref<Shape>, fields: Rc<[NodeId]>) -> NodeId {
        let birth = self.next_serial();
        self.add(
            layout.singleton.get().map_or(Node::Virtual { layout, fields, birth }, Node::Constant),
        )
    }

    pub(super) fn node(&self, id: NodeId) -> &Node {
        &self.path.nodes[self.path.resolve(id)]
    }

    pub(super) fn set(&mut self, id: NodeId, node: Node) {
        let id = self.path.resolve(id);
        self.path.nodes[id] = node;
    }

    pub(super) fn as_constant(&self, id: NodeId) -> Option<Value> {
        match self.node(id) {
            Node::Constant(value) => Some(*value),
            _ => None,
        }
    }

    pub(super) fn is_virtual(&self, id: NodeId) -> bool {
        matches!(self.node(id), Node::Virtual { .. })
    }

    /// What is known of a node, but for the fact of one that is not dynamic.
    pub(super) fn known(&self, id: NodeId) -> Known {
        match *self.node(id) {
            Node::Dynamic(Source::Sum(..), ..) => Known::within(self.bounds(id)),
            Node::Dynamic(_, known, _) => known,
            Node::Constant(value) if value.is_pointer() => {
                Known::tag(self.store.arena.descriptor(value.header()).tag)
            }
            Node::Constant(_) => Known::within(self.bounds(id)),
            Node::Virtual { layout, .. } => Known::tag(layout.descriptor.tag),
            Node::BlackHole | Node::Same(_) => Known::tag(Tag::Thunk),
        }
    }

    /// Records what a test has shown.
    pub(super) fn learn(&mut self, id: NodeId, known: Known) {
        if let Node::Dynamic(source, _, fields) = self.node(id).clone() {
            let constant = known.fact.and_then(|fact| self.store.constant_for(fact));
            self.set(id, constant.map_or(Node::Dynamic(source, known, fields), Node::Constant));
        }
    }

    pub(super) fn layout_of(&self, id: NodeId) -> Option<Ref<Shape>> {
        match *self.node(id) {
            Node::Dynamic(_, known, _) => known.fact.map(|fact| fact.layout),
            Node::Constant(value) => {
                value.is_pointer().then(|| self.store.shape(value.header().unrefined()))
            }
            Node::Virtual { layout, .. } => Some(layout),
            Node::BlackHole | Node::Same(_) => None,
        }
    }

    /// The fields of a node that has this layout.
    pub(super) fn fields(&mut self, id: NodeId, layout: Ref<Shape>) -> Rc<[NodeId]> {
        match self.node(id).clone() {
            Node::Virtual { fields, .. } | Node::Dynamic(_, _, Some(fields)) => fields,
            Node::Constant(value) => {
                let fields = self.store.arena.fields(value).to_vec();
                fields.into_iter().map(|field| self.constant(field)).collect()
            }
            Node::Dynamic(source, known, None) => {
                let field = |index: usize| {
                    let fact = known.fact.and_then(|fact| fact.fields[index]);
                    let source = Source::Field(id, layout.descriptor.tag, index as u32);
                    self.dynamic(source, fact.map_or(Known::NOTHING, Known::of))
                };
                let fields: Rc<[_]> = (0..layout.slots.len()).map(field).collect();
                self.set(id, Node::Dynamic(source, known, Some(fields.clone())));
                fields
            }
            Node::BlackHole | Node::Same(_) => unreachable!("it has a layout"),
        }
    }

    /// The fact of a closure, or of a virtual thunk, looking `depth` levels into virtual objects.
    pub(super) fn fact_of(&mut self, id: NodeId, depth: u32) -> Option<Ref<Fact>> {
        match self.node(id).clone() {
            Node::Constant(value) => {
                self.store.observe(value, CONSTANT_DEPTH, &mut { CONSTANT_EFFORT })
            }
            Node::Dynamic(_, known, _) => {
                known.fact.filter(|fact| fact.layout.descriptor.tag == Tag::Closure)
            }
            Node::Virtual { layout, fields, .. }
                if depth > 0 && layout.descriptor.tag == Tag::Closure =>
            {
                Some(self.fact_of_object(layout, &fields, depth))
            }
            _ => None,
        }
    }

    /// The fact of a value that is handed to other code, if that code would gain by it.
    pub(super) fn useful_fact(
        &mut self,
        id: NodeId,
        is_called: bool,
        depth: u32,
    ) -> Option<Ref<Fact>> {
        let is_useful =
            is_called && self.policy.effort >= Effort::Full && !self.known(id).is_one_of_many;
        is_useful.then(|| self.fact_of(id, depth)).flatten()
    }

    pub(super) fn fact_of_object(
        &mut self,
        layout: Ref<Shape>,
        fields: &[NodeId],
        depth: u32,
    ) -> Ref<Fact> {
        let linked = layout
            .code()
            .filter(|_| layout.symbolic().is_none())
            .and_then(|code| code.get().linked.get());
        let facts = fields.iter().zip(layout.slots.iter()).map(|(&field, &slot)| {
            self.useful_fact(field, linked.is_some_and(|linked| linked.may_call(slot)), depth - 1)
        });
        let facts: FactFields = facts.collect();
        self.store.fact(layout, facts)
    }
}
