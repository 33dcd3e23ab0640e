//! Tiers, specialisation and machine code.
//!
//! This crate is internal to `lamjit`: its API may change in any release.

mod options;

pub use options::{Options, Stage, Tiering};
