//! Every integration test, in one binary so that Cranelift is linked once.

mod api;
mod binary;
mod cases;
mod commands;
mod compiler;
mod contexts;
mod lambda_n_ways;
mod language;
mod manual;
mod nameless;
mod random;
mod repl;
mod spare;
mod terminal;
mod tools;
mod tools_choice;
mod tools_random;
