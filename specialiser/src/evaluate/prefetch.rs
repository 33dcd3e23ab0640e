//! Greedy prefetching (Luk and Mowry, "Compiler-Based Prefetching for Recursive Data Structures").
//!
//! A search of a large tree waits for memory at every node. Before a comparison that will often be
//! mispredicted, it asks for all the children that it may go on to.

use super::node::{Node, Source};
use super::{Flow, Specialiser};
use crate::graph::{Continuation, Inst};
use lamjit_core::abi::Tag;
use lamjit_core::tuning::specialiser::{PREFETCHED_LINES, UNPREDICTABLE_SHARE};

/// Whether a branch that has gone each way so often is likely to be mispredicted.
pub fn is_unpredictable((yeses, noes): (u32, u32)) -> bool {
    yeses.min(noes) as f32 > UNPREDICTABLE_SHARE * (yeses as f32 + noes as f32)
}

impl Specialiser<'_> {
    /// Prefetches the fields that the newest frame may go on to call itself with.
    pub fn prefetch_children(&mut self) -> Flow<()> {
        let Continuation::Body(code, pc, awaited) = self.path.newest().continuation else {
            unreachable!("a body compares")
        };
        let linked = self.body(code);
        let lines = if self.policy.is_heap_large { PREFETCHED_LINES } else { 1 };
        let (live, calls) = (linked.live(pc, awaited), self.recursive_calls(linked, pc));
        let arguments = calls.into_iter().flat_map(|(_, arguments)| linked.body.get(arguments));
        for slot in arguments.filter_map(|it| it.as_slot()).filter(|slot| live.contains(slot)) {
            let id = self.path.newest().values[slot as usize];
            // A field that has been read is no longer such a node, so each is fetched once.
            if let Node::Dynamic(Source::Field(_, Tag::Data, _), ..) = self.node(id) {
                let child = self.operand(id)?;
                self.emit(Inst::Prefetch(child, lines));
                self.tally.awaits_large_heap = !self.policy.is_heap_large;
            }
        }
        Ok(())
    }
}
