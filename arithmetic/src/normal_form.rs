//! Normal forms in which `f (f (… x))` is one node.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use lamjit_core::Constructor;
use lamjit_core::integer::{self, Integer};
use lamjit_core::machine::FaultKind;
use lamjit_core::watch::Watch;
use std::sync::Arc;

lamjit_core::ids! {
    /// An entry in [`NormalForms::nodes`].
    NodeId "node";
}

pub enum Node {
    /// A bound variable, by the number of binders around its binder.
    Variable(u32),
    Free(Arc<str>),
    Lambda {
        name: Arc<str>,
        level: u32,
        body: NodeId,
    },
    /// `head (head (… base))`, with at least one `head`.
    Chain {
        head: NodeId,
        count: Integer,
        /// Whether the true count does not fit in the heap, and this one is only far less.
        is_too_large: bool,
        base: NodeId,
    },
    Integer(Integer),
    Data(Constructor, Vec<NodeId>),
    /// An integer that does not fit in the heap.
    TooLarge,
}

/// The normal form of each value of a recipe.
#[derive(Default)]
pub struct NormalForms {
    /// Children come before their parents.
    pub nodes: PrimaryMap<NodeId, Node>,
    pub roots: Vec<NodeId>,
}

impl NormalForms {
    /// Counts the nodes below `root`, as `Machine::normal_size` does.
    pub fn size(&self, root: NodeId, watch: &Watch) -> Result<Integer, FaultKind> {
        // `None` stands for too large.
        let mut sizes = SecondaryMap::<NodeId, Option<Integer>>::new();
        for (id, node) in self.nodes.iter().take_while(|&(id, _)| id <= root) {
            watch.check_every(1024, id.as_u32() as usize)?;
            let mut with_edge = |child: &NodeId| sizes[*child].take().map(|size| size + 1);
            sizes[id] = match node {
                Node::Variable(_) | Node::Free(_) | Node::Integer(_) => Some(Integer::ONE),
                Node::Lambda { body, .. } => with_edge(body),
                Node::Chain { is_too_large: true, .. } => None,
                Node::Chain { head, count, base, .. } => match (with_edge(head), with_edge(base)) {
                    (Some(link), Some(base)) => {
                        Some(integer::multiply(count, &link, watch)? + base - 1)
                    }
                    _ => None,
                },
                Node::Data(_, fields) => fields
                    .iter()
                    .map(with_edge)
                    .try_fold(Integer::ONE, |sum, size| Some(sum + size?)),
                Node::TooLarge => None,
            };
        }
        sizes[root].take().ok_or(FaultKind::HeapLimit)
    }
}
