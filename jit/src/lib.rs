//! Runs the closure IR: first in a baseline interpreter that collects type feedback, then as
//! specialised machine code. Start at `pipeline.rs`. Each module uses only earlier ones:
//!
//! | module | job |
//! | --- | --- |
//! | `link` | gives functions, layouts and constants their place in the runtime |
//! | `tiering` | decides what to compile, and when again |
//! | `baseline` | interprets the closure IR, and does all that machine code leaves out |
//! | `deopt` | turns frames of machine code into the interpreter's, and unwinds after a fault |
//! | `codegen` | flow graph to machine code, in one pass or through Cranelift |
//! | `pipeline` | takes a function through every stage |
//! | `machine` | the [`Jit`], which drives all these for its host |
//!
//! This crate is internal to `lamjit`: its API may change in any release.

mod baseline;
mod codegen;
mod deopt;
mod link;
mod machine;
mod pipeline;
mod tiering;

pub use lamjit_runtime::{NativeStack, has_address_space};
pub use machine::{Jit, dump};
