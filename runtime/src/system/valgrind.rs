//! Keeps valgrind from raising a false alarm in a host that is checked with it.

/// Says that the red zone under `top` is about to be used. Valgrind takes it for freed if frames have been there
/// before, and does not see a switch of stacks bring it back. Outside valgrind this does nothing.
#[inline]
pub fn expect_stack_at(top: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        const MAKE_MEM_UNDEFINED: usize = 0x4d43_0001;
        const RED_ZONE: usize = 128;
        let request = [MAKE_MEM_UNDEFINED, top.wrapping_sub(RED_ZONE), RED_ZONE, 0, 0, 0];
        // SAFETY: the rotations add up to two full turns, and a register is exchanged with itself. Valgrind
        // takes that for a client request, reads it, and answers in `rdx`.
        unsafe {
            std::arch::asm!(
                "rol rdi, 3", "rol rdi, 13", "rol rdi, 61", "rol rdi, 51", "xchg rbx, rbx",
                in("rax") request.as_ptr(),
                out("rdx") _,
                options(nostack, readonly),
            );
        }
    }
    // Other processors have no red zone under valgrind.
    let _ = top;
}
