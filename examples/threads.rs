//! Runs an engine on each of several threads, and interrupts one from outside.

use lamjit::{Config, Engine};
use std::thread;
use std::time::Duration;

const FIB: &str = "fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)";

fn main() -> lamjit::Result<()> {
    let mut workers = Vec::new();
    for n in [20, 25, 1000] {
        let mut engine = Engine::new(Config::new())?;
        engine.load(FIB)?;
        let handle = engine.interrupt_handle();
        workers.push((n, handle, thread::spawn(move || engine.call::<i64>("fib", (n,)))));
    }

    thread::sleep(Duration::from_millis(300));
    for (n, handle, worker) in workers {
        handle.interrupt();
        match worker.join().expect("an engine does not panic") {
            Ok(result) => println!("fib {n} = {result}"),
            Err(error) => println!("fib {n}: {error}"),
        }
    }
    Ok(())
}
