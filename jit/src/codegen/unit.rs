//! What a code generator is given, and what it gives back.

use crate::link::View;
use lamjit_core::options::Stage;
use lamjit_runtime::Descriptor;
use lamjit_specialiser::catalogue::{Constant, FactId, VersionId};
use lamjit_specialiser::graph::{Graph, Snapshot};
use lamjit_specialiser::program::Layout;
use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

/// A graph whose shapes and constants have been made, and how to compile it.
pub struct Unit<'a, 'h> {
    pub graph: &'a Graph,
    pub view: View<'a, 'h>,
    pub version: VersionId,
    /// More effort will not replace this code, so it can call itself directly.
    pub is_final: bool,
    /// Under `perf`, `cranelift-jit` writes a line of its own to the map, which should say the same.
    pub name: Option<String>,
    pub trace: Option<Stage>,
    /// The number of its first exit.
    pub first_exit: usize,
    /// Each safepoint poll advances the counted clock.
    pub counts_polls: bool,
}

impl Unit<'_, '_> {
    pub(super) fn word(&self, constant: Constant) -> u64 {
        self.view.0.value_of(self.view.1, constant).bits()
    }

    pub(super) fn layout(&self, layout: Layout) -> Descriptor {
        *self.view.1.arena.descriptor(self.view.0.existing(layout))
    }

    pub(super) fn shape(&self, fact: FactId) -> Descriptor {
        *self.view.1.arena.descriptor(self.view.0.shape_for(fact).expect("it has been made"))
    }

    /// Whether calls of a version may leave out the callee.
    pub(super) fn implies_callee(&self, version: VersionId) -> bool {
        self.view.0.only_callee(version).is_some()
    }

    /// Whether a call of a version can go straight to this code.
    pub(super) fn is_own(&self, version: VersionId) -> bool {
        self.is_final && version == self.version
    }

    /// Where the address of a version's code is kept.
    pub(super) fn entry(&self, version: VersionId) -> &Cell<usize> {
        &self.view.0.speculations.entries[version]
    }
}

/// Machine code, and what the runtime must know of it.
#[derive(Default)]
pub struct Compiled {
    pub code: Range<usize>,
    /// In the order of their numbers.
    pub exits: Vec<Option<Rc<Snapshot>>>,
    pub calls: Vec<StackMap>,
    /// Cranelift's IR or the machine code, if that is being traced.
    pub listing: String,
}

impl Compiled {
    /// About what it takes once it is installed.
    pub fn bytes(&self) -> usize {
        let calls = self.calls.iter().map(|call| &call.snapshot);
        let snapshots = self.exits.iter().flatten().chain(calls);
        let shares = snapshots.map(|snapshot| snapshot.bytes() / Rc::strong_count(snapshot));
        let entries = self.exits.len() + self.calls.len();
        self.code.len() + entries * size_of::<StackMap>() + shares.sum::<usize>()
    }
}

pub struct StackMap {
    pub return_address: usize,
    /// Where, from the frame pointer, the inputs of the snapshot are, but for the call's result.
    pub slots: Box<[i32]>,
    pub snapshot: Rc<Snapshot>,
}
