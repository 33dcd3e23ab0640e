//! What real hosts put a library through, on Linux. Each trial changes or measures a whole process, so it
//! runs in one of its own.

#![cfg(target_os = "linux")]

mod injection;
mod memory;
mod refusals;

use lamjit::{Config, Engine};
use std::process::Command;
use std::{env, thread};

const PROGRAM: &str = "
count n a = if n == 0 then a else count (n - 1) (a + n)
fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)
spin n = spin (n + 1)
build n = if n == 0 then [] else n : build (n - 1)
length l = case l of { [] -> 0; _ : t -> 1 + length t }
work n = length (build n)";

/// Starts this binary again for the present test alone, and runs `trial` there.
fn in_own_process(trial: impl FnOnce()) {
    const MARK: &str = "LAMJIT_TRIAL";
    if env::var_os(MARK).is_some() {
        return trial();
    }
    let name = thread::current().name().expect("a test's thread has its name").to_owned();
    let mut command = Command::new(env::current_exe().unwrap());
    let output = command.args(["--exact", &name, "--nocapture"]).env(MARK, "").output().unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success() && out.contains("1 passed"), "{}\n{out}{err}", output.status);
}

fn engine(config: Config) -> Engine {
    let mut engine = Engine::new(config).unwrap();
    engine.load(PROGRAM).unwrap();
    engine
}

#[track_caller]
fn computes(engine: &mut Engine) {
    assert_eq!(engine.call::<i64>("count", (20_000, 0)).unwrap(), 200_010_000);
    assert_eq!(engine.call::<i64>("fib", (20,)).unwrap(), 6765);
}
