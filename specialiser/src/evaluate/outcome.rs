//! What comes of specialising a version.

use crate::catalogue::{Additions, VersionId};
use crate::graph::Graph;
use crate::program::{CodeId, Layout};
use lamjit_core::tuning::specialiser::{HOT_INLINED_PER_CALL, HOT_MIN_INLINED};
use lamjit_core::watch::Stop;

/// A flow graph, and how it came about.
pub struct Specialised {
    /// The graph.
    pub graph: Graph,
    /// The version that it is the code of.
    pub version: VersionId,
    /// The facts, shapes, constants and versions that it needs and the catalogue lacks.
    pub additions: Additions,
    /// What is in it.
    pub tally: Tally,
}

/// Why there is no graph.
#[derive(Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It would pass a fixed limit: on instructions, on live values, or on an object's size or depth.
    TooLarge,
    /// Making it would take too long.
    OverBudget,
    /// The trial has shown that knowing the closure gains little.
    NotWorthIt,
    /// The watch said so.
    Stopped(Stop),
    /// The specialiser is at fault. A debug build panics instead.
    Bug(&'static str),
}

/// Counts what goes into a graph.
#[derive(Default)]
pub struct Tally {
    /// The instructions.
    pub size: u32,
    /// The bodies, its own among them.
    pub calls_inlined: u32,
    /// The known functions that it calls rather than inlines.
    pub known_calls_left: u32,
    /// It has used up its budget, so more effort may give better code.
    pub is_cut_short: bool,
    /// The layouts whose closures it runs without looking at their shape.
    pub bypassed: Vec<Layout>,
    /// The thunks whose results it builds early, in the hope that they are wanted.
    pub made_early: Vec<CodeId>,
    /// It would prefetch more if the heap were large.
    pub awaits_large_heap: bool,
    /// The real calls, and the guards on callees.
    pub(super) dispatches: u32,
}

impl Tally {
    /// Whether knowing the closure has made most of its work vanish.
    pub(super) fn is_mostly_folded(&self) -> bool {
        let needed = (HOT_INLINED_PER_CALL * self.dispatches).max(self.size / 2);
        self.calls_inlined >= needed.max(HOT_MIN_INLINED)
    }

    pub(super) fn is_hopeless(&self) -> bool {
        HOT_INLINED_PER_CALL * self.dispatches > self.calls_inlined + 4 * HOT_MIN_INLINED
    }
}
