//! What all other crates share: the Core language, terms, integers, limits and the `Machine` trait.
//! Each module uses only earlier ones:
//!
//! | module | job |
//! | --- | --- |
//! | `abi`, `tuning`, `options` | the constants and switches that the JIT's crates share |
//! | `system`, `watch`, `job` | the clock and threads, and how work is stopped |
//! | `source`, `lexical`, `literal` | source text, what makes a name, and the escapes in text |
//! | `language`, `display` | Core, and its text form |
//! | `calls`, `profile` | the call stack of a fault, and where the time goes |
//! | `machine` | what it means to run Core |
//! | `integer` | arithmetic on integers of any size |
//! | `primitive` | operations on text, and the order of values |
//! | `print` | tokens to text, for terms and normal forms |
//! | `term` | terms as syntax |
//!
//! This crate is internal to `lamjit`: its API may change in any release.

#![forbid(unsafe_code)]

pub mod abi;
pub mod calls;
mod display;
pub mod integer;
pub mod job;
mod language;
pub mod lexical;
pub mod literal;
pub mod machine;
pub mod options;
pub mod primitive;
pub mod print;
pub mod profile;
pub mod source;
pub mod system;
pub mod term;
pub mod tuning;
pub mod watch;

pub use language::*;
