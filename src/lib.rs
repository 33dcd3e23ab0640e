//! A JIT compiler for the untyped lambda calculus.
