//! Memory for machine code. No page is ever writable and executable at once.

use crate::memory::{Mapping, OutOfMemory};

/// Also the bound on the code that one machine may hold.
const RESERVED_BYTES: usize = 64 << 20;
const ALIGNMENT: usize = 32;

/// Functions, packed one after another.
pub struct CodeSpace {
    mapping: Mapping,
    used: usize,
}

impl CodeSpace {
    /// Reserves the address space.
    pub fn new() -> Result<Self, OutOfMemory> {
        Ok(Self { mapping: Mapping::new(RESERVED_BYTES, libc::PROT_NONE)?, used: 0 })
    }

    /// Where the first function goes.
    pub fn start(&self) -> usize {
        self.mapping.range().start
    }

    /// The bytes in use.
    pub fn used(&self) -> usize {
        self.used
    }

    /// Copies position-independent code in, and gives its address.
    pub fn install(&mut self, code: &[u8]) -> Result<usize, OutOfMemory> {
        if code.len() > RESERVED_BYTES - self.used {
            return Err(OutOfMemory);
        }
        let start = self.start() + self.used;
        let range = start..start + code.len();
        // SAFETY: the range is unused. Older code on its first page cannot run meanwhile, for only the
        // thread that holds `&mut self` runs it.
        unsafe {
            self.mapping.protect(range.clone(), libc::PROT_READ | libc::PROT_WRITE)?;
            (start as *mut u8).copy_from_nonoverlapping(code.as_ptr(), code.len());
            self.mapping.protect(range.clone(), libc::PROT_READ | libc::PROT_EXEC)?;
        }
        #[cfg(target_arch = "aarch64")]
        {
            unsafe extern "C" {
                fn __clear_cache(start: usize, end: usize);
            }
            // SAFETY: the range is mapped and readable.
            unsafe { __clear_cache(range.start, range.end) };
        }
        self.used = (self.used + code.len()).next_multiple_of(ALIGNMENT);
        Ok(start)
    }

    /// Takes back, for new code, all but the first `bytes`.
    ///
    /// # Safety
    /// None of the code after them may run again.
    pub unsafe fn truncate(&mut self, bytes: usize) {
        self.used = self.used.min(bytes);
    }
}
