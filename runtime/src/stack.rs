//! The stack that programs run on, so that their depth does not depend on the host's thread.

use crate::memory::{Mapping, OutOfMemory, page_size, prefer_huge_pages};
use std::mem::MaybeUninit;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::slice;

/// Room below the limit for the compiler, the collector and host functions.
const RESERVE_BYTES: usize = 8 << 20;
/// Shallow programs should not pay for zeroing a huge page.
const SMALL_PAGE_BYTES: usize = 512 << 10;

/// How far below its caller's frame the way off the stack may write, a signal handler included.
const EXIT_BYTES: usize = 256 << 10;

/// A stack with a guard page.
pub struct Stack {
    mapping: Mapping,
    /// An address, and what is to be put back there.
    preserved: Option<(usize, Box<[MaybeUninit<u8>]>)>,
}

impl Stack {
    /// Reserves room for `max_bytes` of frames.
    pub fn new(max_bytes: usize) -> Result<Self, OutOfMemory> {
        let bytes = max_bytes
            .checked_add(RESERVE_BYTES)
            .and_then(|bytes| bytes.checked_next_multiple_of(page_size()));
        let mapping = Mapping::new(bytes.ok_or(OutOfMemory)?, libc::PROT_READ | libc::PROT_WRITE)?;
        let range = mapping.range();
        // SAFETY: the mapping is new, so nothing uses its lowest page.
        unsafe { mapping.protect(range.start..range.start + page_size(), libc::PROT_NONE)? };
        prefer_huge_pages(range.start + page_size()..range.end - SMALL_PAGE_BYTES);
        Ok(Self { mapping, preserved: None })
    }

    /// The lowest address that frames of the program may reach.
    #[inline]
    pub fn limit(&self) -> usize {
        self.mapping.range().start + RESERVE_BYTES
    }

    /// The bytes that are left above the limit, if the caller is on this stack.
    #[inline]
    pub fn room(&self) -> isize {
        (psm::stack_pointer() as usize).wrapping_sub(self.limit()) as isize
    }

    /// The bytes in use, if the caller is on this stack.
    pub fn used(&self) -> usize {
        self.mapping.range().end.wrapping_sub(psm::stack_pointer() as usize)
    }

    /// Lets frames outlast an [`escape`](crate::escape) past them: copies the part of them that the code
    /// which then runs might overwrite.
    ///
    /// # Safety
    /// `frames` must lie on this stack, above the caller's own frame.
    pub unsafe fn preserve(&mut self, frames: Range<usize>) {
        let start = frames.start.max(frames.end - EXIT_BYTES);
        // SAFETY: the caller vouches for the range.
        let bytes = unsafe { slice::from_raw_parts(start as *const _, frames.end - start) };
        self.preserved = Some((start, bytes.into()));
    }

    /// Puts back what was [preserved](Self::preserve), if anything was.
    ///
    /// # Safety
    /// Nothing may be running on the stack.
    #[inline]
    pub unsafe fn repair(&mut self) {
        if let Some((start, bytes)) = self.preserved.take() {
            // SAFETY: the bytes came from there, and the stack is idle.
            unsafe { bytes.as_ptr().copy_to_nonoverlapping(start as *mut _, bytes.len()) };
        }
    }

    /// A function that runs work on this stack, and does not borrow it.
    ///
    /// # Safety
    /// The stack must outlive the function, and nothing may be running on it when that is called.
    #[inline]
    pub unsafe fn runner<R, F: FnOnce() -> R>(&self) -> impl FnOnce(F) -> R + use<R, F> {
        let range = self.mapping.range();
        move |work| {
            // SAFETY: the range is an idle, aligned stack, and no panic crosses the switch.
            let result = unsafe {
                psm::on_stack(range.start as *mut u8, range.len(), || {
                    panic::catch_unwind(AssertUnwindSafe(work))
                })
            };
            result.unwrap_or_else(|payload| panic::resume_unwind(payload))
        }
    }
}
