//! The optimiser that runs ahead of execution.
//!
//! It is kept light, because every function that runs at all pays for it. Its job is to remove what
//! lowering leaves behind; the specialiser, which knows what really happens, does the rest.

mod census;
mod prune;
mod simplify;

use crate::Program;
use crate::anf::{Piece, verify};

type Pass = fn(&mut Program, &mut Piece);

/// Pruning comes first, so that the simplifier counts no use in dead code.
const PASSES: &[(&str, Pass)] =
    &[("prune", prune::run), ("simplify", simplify::run), ("prune", prune::run)];

pub(crate) fn optimise(program: &mut Program, piece: &mut Piece) {
    for (name, pass) in PASSES {
        pass(program, piece);
        debug_assert_eq!(verify(piece), Ok(()), "after {name}");
    }
}
