//! Which generator a flow graph suits.

use super::one_pass::has_switch;
use lamjit_specialiser::graph::{ENTRY, End, Graph, Inst};

/// Whether the graph is a loop that makes no call, and needs nothing that Cranelift lacks.
///
/// Cranelift's code builds a frame and saves registers at each entry, which a loop does only once. Code that
/// calls or is called often is about a tenth faster from the one-pass generator.
pub fn suits_cranelift(graph: &Graph) -> bool {
    let is_unsuited =
        |inst: &Inst| matches!(inst, Inst::Call(..) | Inst::Force { .. } | Inst::Prefetch(..));
    let mut ends = graph.blocks.values().map(|block| &block.end);
    ends.clone().any(|end| matches!(end, End::Jump(ENTRY, _)))
        && !ends.any(|end| matches!(end, End::TailCall(_)))
        && !graph.blocks.values().flat_map(|block| &block.insts).any(is_unsuited)
        && !has_switch(graph)
}
