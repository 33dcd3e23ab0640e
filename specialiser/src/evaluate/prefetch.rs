//! Greedy prefetching (Luk and Mowry, "Compiler-Based Prefetching for Recursive Data Structures").
//!
//! A walk down a large tree waits for memory at every node. Where it is about to lose time anyway, in a
//! mispredicted branch or in a call, it asks for the children that it has not visited yet.

use super::node::{Node, Source};
use super::{Effort, Flow, Specialiser};
use crate::graph::Inst;
use lamjit_core::abi::Tag;
use lamjit_core::tuning::specialiser::UNPREDICTABLE_SHARE;

impl Specialiser<'_> {
    /// The counts say how often the branch has gone each way.
    pub fn prefetch_before_branch(&mut self, (yeses, noes): (u32, u32)) -> Flow<()> {
        let is_unpredictable =
            yeses.min(noes) as f32 > UNPREDICTABLE_SHARE * (yeses as f32 + noes as f32);
        if is_unpredictable && self.policy.effort != Effort::None {
            self.prefetch()
        } else {
            Ok(())
        }
    }

    /// Calls are many, so only the hottest code is worth the time to look.
    pub fn prefetch_before_call(&mut self) -> Flow<()> {
        if self.policy.effort == Effort::Utmost { self.prefetch() } else { Ok(()) }
    }

    /// Prefetches the fields of data that are live, and have not been read.
    fn prefetch(&mut self) -> Flow<()> {
        let live = self.live(&self.path);
        self.spend(live.len())?;
        for id in live {
            if let Node::Dynamic(Source::Field(_, Tag::Data, _), ..) = self.node(id) {
                let value = self.operand(id)?;
                self.emit(Inst::Prefetch(value));
            }
        }
        Ok(())
    }
}
