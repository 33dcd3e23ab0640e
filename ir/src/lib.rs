//! The compiler's middle: Core to A-normal form, the optimiser, and closure conversion.
//!
//! A [`Program`] takes a module through these a piece at a time, as `jit/src/pipeline.rs` asks. One IR
//! serves both strategies: call-by-need is a lowering with explicit `delay` and `force`. Each module uses
//! only earlier ones:
//!
//! | module | job |
//! | --- | --- |
//! | `survey` | cuts a module into pieces |
//! | `origin` | where an operation comes from, for call stacks |
//! | `anf` | A-normal form |
//! | `closure` | the closure IR |
//! | `program` | the functions that have been made so far, and which of them are shared |
//! | `lower` | Core to ANF |
//! | `optimise` | the passes on ANF |
//! | `convert` | ANF to the closure IR |
//! | `text` | the text forms of both |
//!
//! This crate is internal to `lamjit`: its API may change in any release.

#![forbid(unsafe_code)]

pub mod anf;
pub mod closure;
mod convert;
mod lower;
mod optimise;
mod origin;
mod program;
mod survey;
mod text;

pub use optimise::{PASSES, Pass};
pub use origin::{Callers, Origin};
pub use program::{Lowered, Program, Record};
