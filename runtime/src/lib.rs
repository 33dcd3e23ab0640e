//! Values, heap, collector and stacks.
//!
//! This crate is internal to `lamjit`: its API may change in any release.
