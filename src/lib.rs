//! A JIT compiler for the untyped lambda calculus.

#[doc(hidden)]
pub mod tools;
