//! Source text to Core.
//!
//! This crate is internal to `lamjit`: its API may change in any release.

#![forbid(unsafe_code)]

pub mod blc;
pub mod core;
mod decode;
pub mod diagnostic;
mod display;
pub mod integer;
mod load;
pub mod machine;
mod scope;
pub mod source;
pub mod term;
pub mod watch;

pub use diagnostic::{Diagnostic, DiagnosticKind};
pub use load::{LoadOptions, Loaded, Loader, ReadImport, Syntax};
pub use load::{is_incomplete, load, load_expression};
pub use scope::{Binding, Scope, declare_external};
