//! Runs the closure IR: first in a cold tier that keeps a profile, then as specialised machine code.
//!
//! | module | job |
//! | --- | --- |
//! | `machine` | the [`Jit`], as a host sees it |
//! | `store` | links functions and makes the shapes of their closures |
//! | `cold` | interprets the closure IR, and does all that machine code leaves out |
//! | `tiers` | decides what to compile, and when again |
//! | `specialise` | closure IR and profile to a flow graph |
//! | `flow` | that graph |
//! | `emit` | flow graph to Cranelift to machine code |
//!
//! This crate is internal to `lamjit`: its API may change in any release.

mod cold;
mod dump;
mod emit;
mod flow;
mod machine;
mod options;
mod pinned;
mod reclaim;
mod specialise;
mod store;
mod tiers;

pub use dump::dump;
pub use machine::Jit;
pub use options::{Options, Stage, Tiering};
