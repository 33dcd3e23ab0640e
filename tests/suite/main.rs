//! Every integration test, in one binary so that Cranelift is linked once.

mod nameless;
mod random;
mod tools;
mod tools_random;
