//! A plug-in that holds lamjit and thread-locals of its own. `.ci/run` loads it with `dlopen`.

use std::cell::RefCell;

thread_local! {
    /// More than the loader keeps spare for libraries that need their thread-locals at a fixed place.
    static SCRATCH: RefCell<[u8; 64 << 10]> = const { RefCell::new([0; _]) };
}

/// A Fibonacci number, or -1.
#[unsafe(no_mangle)]
pub extern "C" fn fib(n: i32) -> i32 {
    SCRATCH.with_borrow_mut(|scratch| std::hint::black_box(scratch).fill(1));
    let source = format!("fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)\nfib {n}");
    lamjit::Engine::new(lamjit::Config::new()).and_then(|mut it| it.eval(&source)).unwrap_or(-1)
}
