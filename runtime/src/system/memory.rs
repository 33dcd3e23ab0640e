//! Raw memory: mappings from the system, and blocks from mimalloc.

use lamjit_core::machine::{Fault, FaultKind};
use libmimalloc_sys::{mi_free, mi_malloc_aligned};
use std::arch::asm;
use std::ops::Range;
use std::ptr;

/// The system has no more memory or address space, or a reserved range is full.
#[derive(Clone, Copy, Debug)]
pub struct OutOfMemory;

impl From<OutOfMemory> for FaultKind {
    fn from(_: OutOfMemory) -> Self {
        Self::HeapLimit
    }
}

impl From<OutOfMemory> for Fault {
    fn from(error: OutOfMemory) -> Self {
        FaultKind::from(error).into()
    }
}

/// The result of asking for memory.
pub type Fallible<T> = Result<T, OutOfMemory>;

const HUGE_PAGE: usize = 2 << 20;
const LARGE_BLOCK: usize = 128 << 20;

pub(crate) fn page_size() -> usize {
    // SAFETY: `sysconf` only reads a setting.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Asks for huge pages: with small ones, page faults take much of the time of a large heap or stack.
pub(crate) fn prefer_huge_pages(range: Range<usize>) {
    let (start, end) = (range.start.next_multiple_of(HUGE_PAGE), range.end / HUGE_PAGE * HUGE_PAGE);
    #[cfg(target_os = "linux")]
    if start < end {
        // SAFETY: this advice does not change what the memory holds.
        unsafe { libc::madvise(start as *mut _, end - start, libc::MADV_HUGEPAGE) };
    }
}

/// Starts to fetch the memory at an address into the cache.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: this is only a hint, which cannot fault or change anything, whatever the address.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("prefetcht0 [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
}

/// Address space, zeroed and backed by memory only where it is touched.
pub(crate) struct Mapping(Range<usize>);

impl Mapping {
    pub fn writable(bytes: usize) -> Fallible<Self> {
        Self::new(bytes, libc::PROT_READ | libc::PROT_WRITE)
    }

    pub fn new(bytes: usize, protection: i32) -> Fallible<Self> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new anonymous mapping overlaps nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), bytes, protection, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            Err(OutOfMemory)
        } else {
            Ok(Self(start as usize..start as usize + bytes))
        }
    }

    /// Cuts it in two, at a whole number of pages.
    pub fn split_at(mut self, bytes: usize) -> (Self, Self) {
        assert!(bytes.is_multiple_of(page_size()) && bytes < self.0.len());
        let first = self.0.start..self.0.start + bytes;
        self.0.start = first.end;
        (Self(first), self)
    }

    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.0.clone()
    }

    /// Protects the pages that `range` touches.
    ///
    /// # Safety
    /// Nothing may use those pages in a way that the new protection forbids.
    pub unsafe fn protect(&self, range: Range<usize>, protection: i32) -> Fallible<()> {
        assert!(self.0.start <= range.start && range.end <= self.0.end);
        let start = range.start / page_size() * page_size();
        // SAFETY: the pages are this mapping's, and the caller vouches for their use.
        let status = unsafe { libc::mprotect(start as *mut _, range.end - start, protection) };
        if status == 0 { Ok(()) } else { Err(OutOfMemory) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is this mapping's own, and its owner is done with it.
        unsafe { libc::munmap(self.0.start as *mut _, self.0.len()) };
    }
}

/// Uninitialised memory for a space of the heap.
#[derive(Default)]
pub(crate) struct Block(Range<usize>);

impl Block {
    pub fn new(bytes: usize) -> Fallible<Self> {
        // SAFETY: the alignment is a power of two.
        let start = unsafe { mi_malloc_aligned(bytes, 64) } as usize;
        if start == 0 { Err(OutOfMemory) } else { Ok(Self(start..start + bytes)) }
    }

    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.0.clone()
    }

    /// Frees it, and gives its pages back at once. mimalloc would keep them for a while.
    pub fn purge(mut self) {
        self.discard_pages();
    }

    fn discard_pages(&mut self) {
        let page = page_size();
        let (start, end) = (self.0.start.next_multiple_of(page), self.0.end / page * page);
        if start < end {
            // SAFETY: the pages lie inside this block, which is about to be freed.
            unsafe { libc::madvise(start as *mut _, end - start, libc::MADV_DONTNEED) };
        }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if self.0.len() >= LARGE_BLOCK {
            self.discard_pages();
        }
        // SAFETY: the pointer is null, or came from mimalloc and is freed only here.
        unsafe { mi_free(self.0.start as *mut _) }
    }
}
