//! Raw memory: mappings from the system, and blocks from mimalloc.

use lamjit_core::abi::DATA_TAG_BITS;
use lamjit_core::machine::{Fault, FaultKind};
use lamjit_core::system::has_memory;
use lamjit_core::tuning::heap::HEADROOM_BYTES;
use libmimalloc_sys::{mi_free, mi_malloc_aligned};
use std::arch::asm;
use std::ops::Range;
use std::{iter, ptr};

/// Why there is no more memory.
#[derive(Clone, Copy, Debug)]
pub enum OutOfMemory {
    /// The heap is at its limit, or a reserved range is full.
    Limit,
    /// The system has no more memory or address space to give.
    Refused,
}

impl From<OutOfMemory> for FaultKind {
    fn from(error: OutOfMemory) -> Self {
        match error {
            OutOfMemory::Limit => Self::HeapLimit,
            OutOfMemory::Refused => Self::OutOfMemory,
        }
    }
}

impl From<OutOfMemory> for Fault {
    fn from(error: OutOfMemory) -> Self {
        FaultKind::from(error).into()
    }
}

/// The result of asking for memory.
pub type Fallible<T> = Result<T, OutOfMemory>;

/// A pointer to data has no room for a higher address. Systems give one only when asked to.
const ADDRESS_LIMIT: usize = 1 << (usize::BITS - DATA_TAG_BITS);
const HUGE_PAGE: usize = 2 << 20;
const LARGE_BLOCK: usize = 128 << 20;

pub(crate) fn page_size() -> usize {
    // SAFETY: `sysconf` only reads a setting.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Whether the process may map only so much, as under `ulimit -v`.
pub(super) fn is_address_space_limited() -> bool {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: this only fills in `limit`.
    unsafe {
        libc::getrlimit(libc::RLIMIT_AS, &mut limit) == 0 && limit.rlim_cur != libc::RLIM_INFINITY
    }
}

/// Whether so many more bytes can be mapped, as far as a limit on the address space goes.
pub fn has_address_space(bytes: usize) -> bool {
    !is_address_space_limited() || Mapping::new(bytes, libc::PROT_NONE).is_ok()
}

/// Asks for huge pages: with small ones, page faults take much of the time of a large heap or stack.
pub(crate) fn prefer_huge_pages(range: Range<usize>) {
    advise_on_huge_pages(
        range.start.next_multiple_of(HUGE_PAGE)..range.end / HUGE_PAGE * HUGE_PAGE,
        true,
    );
}

/// Asks for small pages, where a system would give an idle engine 2 MiB for each word that it touches.
pub(crate) fn prefer_small_pages(range: Range<usize>) {
    advise_on_huge_pages(range.start / page_size() * page_size()..range.end, false);
}

#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
fn advise_on_huge_pages(pages: Range<usize>, are_wanted: bool) {
    #[cfg(target_os = "linux")]
    if !pages.is_empty() {
        let advice = if are_wanted { libc::MADV_HUGEPAGE } else { libc::MADV_NOHUGEPAGE };
        // SAFETY: this advice does not change what the memory holds.
        unsafe { libc::madvise(pages.start as *mut _, pages.len(), advice) };
    }
}

/// Gives back the memory of the pages inside a range, and says whether the system has taken it.
///
/// # Safety
/// The range must be the caller's, who has no more use for what it holds.
pub(super) unsafe fn discard_pages(range: Range<usize>) -> bool {
    let page = page_size();
    let (start, end) = (range.start.next_multiple_of(page), range.end / page * page);
    // SAFETY: the pages lie inside the range.
    start >= end || unsafe { libc::madvise(start as *mut _, end - start, libc::MADV_DONTNEED) } == 0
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
#[derive(Default)]
pub(crate) struct Mapping(Range<usize>);

impl Mapping {
    /// Halves `wanted` until the system grants it, but not below `least`. A limited address space must also
    /// hold the heap and the host, so there this takes at most one part in `divisor` of what is free.
    pub fn as_much_as(
        wanted: usize,
        least: usize,
        divisor: usize,
        protection: i32,
    ) -> Fallible<Self> {
        let is_modest = |&bytes: &usize| has_address_space(bytes.saturating_mul(divisor));
        let sizes = iter::successors(Some(wanted), |bytes| Some(bytes / 2));
        let sizes = sizes.take_while(|&bytes| bytes > least).filter(is_modest).chain([least]);
        let mut pages = sizes.filter_map(|bytes| bytes.checked_next_multiple_of(page_size()));
        pages.find_map(|bytes| Self::new(bytes, protection).ok()).ok_or(OutOfMemory::Refused)
    }

    fn new(bytes: usize, protection: i32) -> Fallible<Self> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new anonymous mapping overlaps nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), bytes, protection, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            Err(OutOfMemory::Refused)
        } else {
            let mapping = Self(start as usize..start as usize + bytes);
            if mapping.0.end < ADDRESS_LIMIT { Ok(mapping) } else { Err(OutOfMemory::Refused) }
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
        if status == 0 { Ok(()) } else { Err(OutOfMemory::Refused) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        if !self.0.is_empty() {
            // SAFETY: the range is this mapping's own, and its owner is done with it.
            unsafe { libc::munmap(self.0.start as *mut _, self.0.len()) };
        }
    }
}

/// Uninitialised memory for a space of the heap.
#[derive(Default)]
pub(crate) struct Block(Range<usize>);

impl Block {
    pub fn new(bytes: usize) -> Fallible<Self> {
        // SAFETY: the alignment is a power of two.
        let start = unsafe { mi_malloc_aligned(bytes, 64) } as usize;
        let block =
            (start != 0).then(|| Self(start..start + bytes)).filter(|it| it.0.end < ADDRESS_LIMIT);
        // Rust aborts where a small allocation fails, so the heap must not take the last bytes.
        let leaves_room = |_: &Self| !is_address_space_limited() || has_memory(HEADROOM_BYTES);
        block.filter(leaves_room).ok_or(OutOfMemory::Refused)
    }

    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.0.clone()
    }

    /// Frees it, and gives its pages back at once. mimalloc would keep them for a while.
    pub fn purge(self) {
        // SAFETY: the block is about to be freed.
        unsafe { discard_pages(self.range()) };
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if self.0.len() >= LARGE_BLOCK {
            // SAFETY: the block is about to be freed.
            unsafe { discard_pages(self.range()) };
        }
        // SAFETY: the pointer is null, or came from mimalloc and is freed only here.
        unsafe { mi_free(self.0.start as *mut _) }
    }
}
