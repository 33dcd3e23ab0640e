//! The compiler's middle: Core to A-normal form, the optimiser, and closure conversion.
//!
//! [`Program`] runs the pipeline, a piece at a time, as functions are first called. One IR serves
//! both strategies: call-by-need is a lowering with explicit `delay` and `force`.
//!
//! This crate is internal to `lamjit`: its API may change in any release.

#![forbid(unsafe_code)]

pub mod anf;
pub mod closure;
mod lower;
mod optimise;
mod program;
mod survey;

pub use program::{Program, Record};
