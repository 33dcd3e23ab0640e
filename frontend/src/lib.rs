//! Source text to Core.
//!
//! This crate is internal to `lamjit`: its API may change in any release.

#![forbid(unsafe_code)]

pub mod core;
pub mod integer;
pub mod machine;
pub mod source;
pub mod watch;
