//! Nodes: the values of the partial evaluator, and what is known of them.

use super::bounds::Bounds;
use super::{Effort, Specialiser};
use crate::catalogue::{Constant, FactId};
use crate::graph::Reg;
use crate::program::Layout;
use cranelift_entity::entity_impl;
use lamjit_core::abi::{ConstantId, Tag};
use lamjit_core::tuning::specialiser::FACT_FIELDS;
use smallvec::SmallVec;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct NodeId(u32);
entity_impl!(NodeId);

pub type Nodes = SmallVec<[NodeId; 6]>;

/// Each path has its own table of nodes, and changes them as it learns more.
#[derive(Clone)]
pub enum Node {
    Constant(Constant),
    /// A value that only the running code will have, and those of its fields that have been asked for.
    Dynamic(Source, Known, Option<Rc<[NodeId]>>),
    /// An object that is not allocated. `birth` is its identity, which matters for a thunk.
    Virtual {
        layout: Layout,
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
    /// A small integer plus a small constant, so that a chain of additions becomes one. It passes for a small
    /// integer until it is computed, which checks that; a snapshot can hold it as it is. A sum that cannot
    /// overflow stays a sum for good: adding again is cheaper than keeping the result.
    Sum(NodeId, i64),
}

/// What is known of a value.
#[derive(Clone, Copy)]
pub struct Known {
    /// The tags that it may have, and `MAYBE_INTEGER`.
    kinds: u8,
    pub fact: Option<FactId>,
    /// The fact is one of several that a test told apart. Versions for it would only multiply.
    pub is_polymorphic: bool,
    /// Where it lies, if it is a small integer.
    pub bounds: Bounds,
}

const MAYBE_INTEGER: u8 = 8;

impl Known {
    pub const NOTHING: Self = Self::kinds(15);
    pub const EVALUATED: Self = Self::NOTHING.without(Tag::Thunk);
    pub const INTEGER: Self = Self::kinds(MAYBE_INTEGER);

    const fn kinds(kinds: u8) -> Self {
        Self { kinds, fact: None, is_polymorphic: false, bounds: Bounds::SMALL }
    }

    pub const fn tag(tag: Tag) -> Self {
        Self::kinds(tag as u8)
    }

    pub fn within(bounds: Bounds) -> Self {
        Self { bounds: bounds.and(Bounds::SMALL), ..Self::INTEGER }
    }

    pub const fn without(self, tag: Tag) -> Self {
        Self { kinds: self.kinds & !(tag as u8), ..self }
    }

    /// What holds whichever of the two does, given what their facts have in common.
    pub fn either(self, other: Self, fact: Option<FactId>) -> Self {
        Self {
            kinds: self.kinds | other.kinds,
            fact,
            is_polymorphic: self.is_polymorphic || other.is_polymorphic,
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
    pub fn add(&mut self, node: Node) -> NodeId {
        self.draft.work += 1;
        self.path.nodes.push(node)
    }

    pub fn register(&mut self, reg: Reg, known: Known) -> NodeId {
        self.dynamic(Source::Reg(reg), known)
    }

    pub fn dynamic(&mut self, source: Source, known: Known) -> NodeId {
        let constant = known.fact.and_then(|fact| self.draft.constant_for(fact));
        self.add(constant.map_or(Node::Dynamic(source, known, None), Node::Constant))
    }

    /// What a fact says, or `otherwise` if there is none.
    pub fn known_from(&self, fact: Option<FactId>, otherwise: Known) -> Known {
        fact.map_or(otherwise, |id| Known { fact, ..Known::tag(self.draft.fact(id).layout.tag) })
    }

    pub fn linked_value(&mut self, id: ConstantId) -> NodeId {
        let constant = self.world.constant(id, &mut self.draft);
        self.constant(constant)
    }

    /// A definition that has been evaluated stands for its value.
    pub fn constant(&mut self, constant: Constant) -> NodeId {
        let node = self.add(Node::Constant(constant));
        let Constant::Linked(id) = constant else { return node };
        if !self.world.is_evaluated(id) {
            return node;
        }
        let looks = self.policy.effort != Effort::None;
        let fact = looks.then(|| self.world.observe(id, &mut self.draft)).flatten();
        self.dynamic(Source::Field(node, Tag::Thunk, 0), self.known_from(fact, Known::EVALUATED))
    }

    /// The one object of a layout without fields.
    fn singleton(&mut self, layout: Layout) -> Constant {
        let fact = self.draft.plain(layout);
        self.draft.constant_for(fact).expect("it has no fields")
    }

    pub fn new_virtual(&mut self, layout: Layout, fields: Rc<[NodeId]>) -> NodeId {
        let node = match layout.is_singleton() {
            true => Node::Constant(self.singleton(layout)),
            false => Node::Virtual { layout, fields, birth: self.new_birth() },
        };
        self.add(node)
    }

    /// Data that exists already and has just these fields, as when a pattern is built again.
    pub fn find_data(&mut self, layout: Layout, fields: &[NodeId]) -> Option<NodeId> {
        // A field that has been forced since is still a thunk in the old object.
        let is_unchanged = |&id: &NodeId| self.path.resolve(id) == id;
        if layout.tag != Tag::Data || !fields.iter().all(is_unchanged) {
            return None;
        }
        self.draft.work += self.path.nodes.len() as u32 / 16;
        let has_fields =
            |node: &Node| matches!(node, Node::Dynamic(_, _, Some(own)) if **own == *fields);
        let mut nodes = self.path.nodes.iter();
        nodes
            .find(|&(id, node)| has_fields(node) && self.layout_of(id) == Some(layout))
            .map(|(id, _)| id)
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.path.nodes[self.path.resolve(id)]
    }

    pub fn set(&mut self, id: NodeId, node: Node) {
        let id = self.path.resolve(id);
        self.path.nodes[id] = node;
    }

    pub fn is_virtual(&self, id: NodeId) -> bool {
        matches!(self.node(id), Node::Virtual { .. })
    }

    pub fn is_evaluated(&self, id: NodeId) -> bool {
        self.known(id).is(Tag::Thunk) == Some(false)
    }

    /// What is known of a node, but for the fact of one that is not dynamic.
    pub fn known(&self, id: NodeId) -> Known {
        match *self.node(id) {
            Node::Dynamic(Source::Sum(..), ..)
            | Node::Constant(Constant::Integer(_) | Constant::Site(_)) => {
                Known::within(self.bounds(id))
            }
            Node::Dynamic(_, known, _) => known,
            Node::Constant(Constant::Operation(..)) => Known::tag(Tag::Closure),
            _ => Known::tag(self.layout_of(id).map_or(Tag::Thunk, |layout| layout.tag)),
        }
    }

    /// Records what a test has shown.
    pub fn learn(&mut self, id: NodeId, known: Known) {
        if let Node::Dynamic(source, _, fields) = self.node(id).clone() {
            let constant = known.fact.and_then(|fact| self.draft.constant_for(fact));
            self.set(id, constant.map_or(Node::Dynamic(source, known, fields), Node::Constant));
        }
    }

    pub fn layout_of(&self, id: NodeId) -> Option<Layout> {
        let fact = match *self.node(id) {
            Node::Dynamic(_, known, _) => known.fact?,
            Node::Constant(Constant::Object(id)) => self.draft.object(id).fact,
            Node::Constant(Constant::Linked(id)) => return self.world.layout(id),
            Node::Virtual { layout, .. } => return Some(layout),
            Node::Constant(_) | Node::BlackHole | Node::Same(_) => return None,
        };
        Some(self.draft.fact(fact).layout)
    }

    /// The fields of a node that has this layout.
    pub fn fields(&mut self, id: NodeId, layout: Layout) -> Rc<[NodeId]> {
        let constants = match self.node(id).clone() {
            Node::Virtual { fields, .. } | Node::Dynamic(_, _, Some(fields)) => return fields,
            Node::Dynamic(source, known, None) => {
                let field = |index: u32| {
                    let fact = known
                        .fact
                        .and_then(|id| *self.draft.fact(id).fields.get(index as usize)?);
                    let known = self.known_from(fact, Known::NOTHING);
                    self.dynamic(Source::Field(id, layout.tag, index), known)
                };
                let fields: Rc<[_]> = (0..layout.fields).map(field).collect();
                self.set(id, Node::Dynamic(source, known, Some(fields.clone())));
                return fields;
            }
            Node::Constant(Constant::Object(id)) => self.draft.object(id).fields.clone(),
            Node::Constant(Constant::Linked(id)) => self.world.fields(id, &mut self.draft),
            _ => unreachable!("it has a layout"),
        };
        constants.into_iter().map(|field| self.constant(field)).collect()
    }

    /// The fact of a closure, looking `depth` levels into virtual objects.
    pub fn fact_of(&mut self, id: NodeId, depth: u32) -> Option<FactId> {
        self.closure_fact(id, depth, &mut { FACT_FIELDS })
    }

    /// The fact of a virtual object of any kind.
    pub fn fact_of_object(&mut self, layout: Layout, fields: &[NodeId], depth: u32) -> FactId {
        self.object_fact(layout, fields, depth, &mut { FACT_FIELDS })
    }

    /// Whether code that may call this value would gain by knowing its fact.
    pub fn is_worth_knowing(&self, id: NodeId) -> bool {
        self.policy.effort != Effort::None && !self.known(id).is_polymorphic
    }

    /// Objects can share their parts, so the depth alone would not bound the work: `effort` does.
    fn closure_fact(&mut self, id: NodeId, depth: u32, effort: &mut u32) -> Option<FactId> {
        match self.node(id).clone() {
            _ if self.known(id).is(Tag::Closure) != Some(true) => None,
            Node::Constant(Constant::Object(id)) => Some(self.draft.object(id).fact),
            Node::Constant(Constant::Linked(id)) => self.world.observe(id, &mut self.draft),
            Node::Dynamic(_, known, _) => known.fact,
            Node::Virtual { layout, fields, .. } if depth > 0 => {
                Some(self.object_fact(layout, &fields, depth, effort))
            }
            _ => None,
        }
    }

    fn object_fact(
        &mut self,
        layout: Layout,
        fields: &[NodeId],
        depth: u32,
        effort: &mut u32,
    ) -> FactId {
        let (Some(linked), Some(left)) = (self.linked(layout), effort.checked_sub(layout.fields))
        else {
            return self.draft.plain(layout);
        };
        *effort = left;
        let code = self.code(layout);
        let facts = fields.iter().zip(layout.slots(code)).map(|(&field, &slot)| {
            let is_useful = code.symbolic().is_none()
                && linked.may_call(&code.function, slot)
                && self.is_worth_knowing(field);
            is_useful.then(|| self.closure_fact(field, depth - 1, effort)).flatten()
        });
        let facts = facts.collect();
        self.draft.add_fact(layout, facts)
    }
}
