//! The `lamjit` command.

fn main() {}
