//! ANF, the optimiser and closure conversion.
//!
//! This crate is internal to `lamjit`: its API may change in any release.
