//! Source text to Core.
//!
//! This crate is internal to `lamjit`: its API may change in any release.

#![forbid(unsafe_code)]

mod ait;
pub mod blc;
pub mod core;
mod decode;
pub mod diagnostic;
mod display;
mod guard;
mod import;
pub mod integer;
pub mod job;
mod library;
mod load;
mod lower;
pub mod machine;
mod parse;
mod scope;
pub mod source;
mod suggest;
mod syntax;
pub mod term;
pub mod watch;

pub use diagnostic::{Diagnostic, DiagnosticKind};
pub use import::{Loader, ReadImport};
pub use library::APPEND;
pub use load::{LoadOptions, Loaded, Syntax};
pub use load::{is_incomplete, load, load_expression};
pub use scope::{Binding, Scope, declare_external};
