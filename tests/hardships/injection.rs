//! Makes calls to the system fail, by standing in for the C library's functions in this binary.

use libc::{c_int, c_void, off_t, pthread_attr_t, pthread_t, size_t};
use std::cell::Cell;
use std::ffi::CStr;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Map,
    Protect,
    Advise,
    Spawn,
}

thread_local! {
    /// The call, the numbers of those that fail, and how many there have been.
    static PLAN: Cell<Option<(Call, usize, usize, usize)>> = const { Cell::new(None) };
}

/// Runs `work`, during which these of this thread's calls fail. Says whether any did.
pub fn failing(call: Call, which: Range<usize>, work: impl FnOnce()) -> bool {
    PLAN.set(Some((call, which.start, which.end, 0)));
    work();
    PLAN.take().is_some_and(|(.., made)| made > which.start)
}

fn fails(call: Call) -> bool {
    let Some((_, start, end, made)) = PLAN.get().filter(|plan| plan.0 == call) else {
        return false;
    };
    PLAN.set(Some((call, start, end, made + 1)));
    // SAFETY: this is the thread's own `errno`.
    unsafe { *libc::__errno_location() = libc::ENOMEM };
    (start..end).contains(&made)
}

macro_rules! stand_in {
    ($($call:ident: $name:ident($($parameter:ident: $type:ty),*) -> $result:ty = $failure:expr;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($parameter: $type),*) -> $result {
            if fails(Call::$call) {
                return $failure;
            }
            let name = CStr::from_bytes_with_nul(concat!(stringify!($name), "\0").as_bytes()).unwrap();
            // SAFETY: the C library's function has this type, and the caller keeps to its rules.
            unsafe {
                let real = libc::dlsym(libc::RTLD_NEXT, name.as_ptr());
                std::mem::transmute::<*mut c_void, unsafe extern "C" fn($($type),*) -> $result>(real)($($parameter),*)
            }
        }
    )*};
}

stand_in! {
    Map: mmap(at: *mut c_void, bytes: size_t, access: c_int, flags: c_int, file: c_int, offset: off_t)
        -> *mut c_void = libc::MAP_FAILED;
    Protect: mprotect(at: *mut c_void, bytes: size_t, access: c_int) -> c_int = -1;
    Advise: madvise(at: *mut c_void, bytes: size_t, advice: c_int) -> c_int = -1;
    Spawn: pthread_create(id: *mut pthread_t, how: *const pthread_attr_t, work: *mut c_void, data: *mut c_void)
        -> c_int = libc::EAGAIN;
}
