//! Flow graphs to machine code, by either of two generators: `one_pass` takes microseconds, and
//! `cranelift` allocates registers over the whole function.

mod choice;
mod convention;
mod cranelift;
mod memory;
mod one_pass;
mod unit;

pub use choice::suits_cranelift;
pub use convention::{Callbacks, Request, Stubs};
pub use cranelift::Cranelift;
pub use memory::CodeMemory;
pub use one_pass::{compile_in_one_pass, make_stubs};
pub use unit::{Compiled, Unit};
