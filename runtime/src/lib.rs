//! Values, the heap and its collector, stacks, and memory for code.
//!
//! The runtime knows nothing of syntax or of Cranelift. `value.rs` is the one place that defines how
//! objects are laid out, and `context.rs` what machine code shares with Rust.
//!
//! This crate is internal to `lamjit`: its API may change in any release.

#[cfg(not(all(unix, any(target_arch = "x86_64", target_arch = "aarch64"))))]
compile_error!("lamjit runs on Unix, on x86-64 and AArch64");

mod arena;
mod code;
mod collector;
mod context;
mod frames;
mod handles;
mod heap;
mod memory;
mod stack;
mod switch;
mod ticker;
mod value;

pub use arena::Arena;
pub use code::CodeSpace;
pub use collector::{Roots, Tracer};
pub use context::{Context, MAX_ARGUMENTS};
pub use frames::{FrameMaps, NativeFrame, NativeFrames};
pub use handles::Handles;
pub use heap::{Heap, HeapStatistics, NURSERY_SLACK};
pub use memory::OutOfMemory;
pub use stack::Stack;
pub use switch::{call_native, escape};
pub use ticker::Ticker;
pub use value::{Descriptor, ENTRIES, Header, Tag, Value, WORD};
