//! Makes the processor see code that has just been written.

use std::ops::Range;

/// Brings the instruction caches of all cores up to date. Another core must still empty its pipeline,
/// which [`call_native`](crate::call_native) does.
///
/// # Safety
/// The range must be mapped and readable.
pub(super) unsafe fn flush(code: Range<usize>) {
    cfg_select! {
        target_arch = "x86_64" => {
            // Its caches are coherent.
            _ = code;
        }
        target_vendor = "apple" => {
            unsafe extern "C" {
                fn sys_icache_invalidate(start: usize, bytes: usize);
            }
            // SAFETY: the caller vouches for the range.
            unsafe { sys_icache_invalidate(code.start, code.len()) };
        }
        // This is `__clear_cache`, which Rust does not supply on musl.
        _ => {
            use std::arch::asm;
            let geometry: usize;
            // SAFETY: this only reads a register that is open to programs.
            unsafe { asm!("mrs {}, ctr_el0", out(reg) geometry, options(nomem, nostack)) };
            let lines = |log_words: usize| {
                let bytes = 4 << (log_words & 15);
                (code.start / bytes * bytes..code.end).step_by(bytes)
            };
            // SAFETY: these change no content, and the caller vouches for the addresses.
            unsafe {
                lines(geometry >> 16).for_each(|line| asm!("dc cvau, {}", in(reg) line));
                asm!("dsb ish");
                lines(geometry).for_each(|line| asm!("ic ivau, {}", in(reg) line));
                asm!("dsb ish", "isb");
            }
        }
    }
}
