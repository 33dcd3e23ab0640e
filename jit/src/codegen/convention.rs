//! What both code generators keep to: where values are, and how machine code asks for the interpreter.
//!
//! The convention allows tail calls. The callee and its first five arguments are in the registers of
//! Cranelift's `tail` convention, and any others in the context. The heap pointer is in its pinned register.
//! A direct call may leave out a callee that captures nothing: its version says which that is.
//!
//! A call may overwrite every register but the stack, frame and heap pointers, so the collector need only
//! look at stack slots. Cranelift takes some registers to be preserved. So no value of its IR may be live
//! across a call of compiled code, not even a constant.

use crate::baseline::Action;
use lamjit_core::abi::{DATA_TAG_BITS, ENTRIES, Tag, WORD};
use lamjit_runtime::{Context, Descriptor, Header};
use lamjit_specialiser::catalogue::VersionId;
use std::ops::Range;

/// The callee and the arguments that are passed in registers. Both targets have six for that.
pub const REGISTERS: usize = 6;

/// Where the context holds the callee, if `index` is 0, or an argument.
pub fn argument_offset(index: usize) -> usize {
    Context::ARGUMENTS + index * WORD
}

/// Where a field is, from the *base* of an object: the address of data, or any other pointer with its tag.
pub fn field_offset(tag: Tag, field: u32) -> i32 {
    let first = if tag == Tag::Data { 0 } else { WORD as i32 - tag as i32 };
    first + field as i32 * WORD as i32
}

/// Where the layout is, from the base of data that has a header.
pub const DATA_LAYOUT_OFFSET: i32 = Header::LAYOUT_OFFSET - WORD as i32;

/// What makes a pointer of the address at which an object starts: a shift to the left, and then an addend.
pub fn pointer_parts(descriptor: &Descriptor) -> (u32, i32) {
    let header_bytes = i32::from(descriptor.has_header) * WORD as i32;
    match descriptor.tag {
        Tag::Data => {
            (DATA_TAG_BITS, header_bytes << DATA_TAG_BITS | i32::from(descriptor.header.data_tag()))
        }
        tag => (0, tag as i32),
    }
}

/// To divide a number below 2⁶³ by a divisor that is no power of two, multiply by this and shift the high
/// word right by `divisor.ilog2()` (Granlund and Montgomery, "Division by Invariant Integers using
/// Multiplication").
pub fn reciprocal(divisor: u64) -> u64 {
    (1u128 << (64 + divisor.ilog2())).div_ceil(divisor.into()) as u64
}

/// How machine code calls the baseline interpreter: with a request, and with the result of a call.
#[derive(Clone, Copy)]
pub struct Callbacks {
    pub enter: unsafe extern "C" fn(&Context) -> Action,
    pub resume: unsafe extern "C" fn(&Context) -> Action,
}

/// The few functions that all compiled code shares. They come first in the code space, in this order.
pub struct Stubs {
    /// Stands in for all code that is not compiled, and is where every exit goes.
    pub baseline: Range<usize>,
    /// Calls compiled code for Rust.
    pub entry: Range<usize>,
    /// Ends the evaluation of a thunk whose result is another thunk.
    pub(super) alias: usize,
}

/// What machine code wants of the interpreter. The operands are the context's arguments, and the request
/// itself is a number there.
#[derive(Clone, Copy)]
pub enum Request {
    /// Apply a closure to this many arguments, or force a thunk.
    Call(usize),
    /// Give a thunk under evaluation its result.
    Update,
    /// Give a thunk to the caller, or its value if the caller takes no thunks.
    Give,
    /// Call a version that had no machine code.
    Version(VersionId),
    /// Deoptimise through the exit with this index.
    Exit(usize),
}

const FIRST_SPECIAL: u32 = ENTRIES as u32;

impl Request {
    pub(super) fn encode(self) -> u32 {
        match self {
            Self::Call(arguments) => arguments as u32,
            Self::Update => FIRST_SPECIAL,
            Self::Give => FIRST_SPECIAL + 1,
            Self::Version(version) => FIRST_SPECIAL + 2 + 2 * version.as_u32(),
            Self::Exit(index) => FIRST_SPECIAL + 3 + 2 * index as u32,
        }
    }

    #[inline]
    pub fn decode(number: u32) -> Self {
        match number.checked_sub(FIRST_SPECIAL) {
            None => Self::Call(number as usize),
            Some(0) => Self::Update,
            Some(1) => Self::Give,
            Some(even) if even % 2 == 0 => Self::Version(VersionId::from_u32(even / 2 - 1)),
            Some(odd) => Self::Exit(odd as usize / 2 - 1),
        }
    }
}
