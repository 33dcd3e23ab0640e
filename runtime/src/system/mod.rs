//! All that depends on the operating system or the processor.

mod code;
mod memory;
mod native_stack;
mod switch;
mod ticker;

pub use code::CodeSpace;
pub(crate) use memory::{Block, Mapping, prefer_huge_pages, prefetch};
pub use memory::{Fallible, OutOfMemory};
pub use native_stack::NativeStack;
pub(crate) use switch::pass_barrier;
pub use switch::{call_native, escape};
pub(crate) use ticker::Ticker;
