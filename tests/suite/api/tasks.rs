//! Calls that run in slices.

use super::*;
use lamjit::{FromValue, Slice, Task, Value};
use std::task::Poll;
use std::time::Duration;

const PROGRAM: &str = "
fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)
deep n = if n == 0 then fib 15 else 1 + deep (n - 1)
noisy n total = if n == 0 then total else (print n; noisy (n - 1) (total + fib 8))
spin n = spin n";

fn metered() -> Config {
    strict().fuel(100_000_000)
}

fn start<R: FromValue>(
    engine: &mut Engine,
    name: &str,
    args: impl lamjit::Arguments,
) -> Result<Task<R>> {
    let function: Value = engine.get(name)?;
    engine.start(&function, args)
}

/// Gives the result and the number of slices.
fn finish(mut task: Task<i64>, engine: &mut Engine, slice: Slice) -> Result<(i64, u32)> {
    for slices in 1..100_000 {
        if let Poll::Ready(result) = task.resume(engine, slice)? {
            return Ok((result, slices));
        }
    }
    panic!("slices of {slice:?} make no progress");
}

#[test]
fn slices_of_any_size_give_the_same_result_and_effects() {
    let transcript = Transcript::default();
    on_all(transcript.attach(metered()), |engine| {
        engine.load(PROGRAM)?;
        let whole = (engine.call::<i64>("noisy", (40, 0))?, transcript.take());
        for fuel in [0, 1, 7, 100, u64::MAX] {
            let task = start(engine, "noisy", (40, 0))?;
            assert_eq!(transcript.take(), "");
            let (result, slices) = finish(task, engine, Slice::Fuel(fuel))?;
            assert_eq!((result, transcript.take()), whole, "{fuel}");
            assert_eq!(slices == 1, fuel == u64::MAX, "{fuel}: {slices}");
        }
        Ok(())
    });
}

#[test]
fn slices_of_time_get_on_under_a_deep_stack() {
    on_all(strict(), |engine| {
        engine.load(PROGRAM)?;
        let task = start(engine, "deep", (100_000,))?;
        assert_eq!(finish(task, engine, Slice::Time(Duration::from_micros(200)))?.0, 100_610);
        let mut endless = start::<i64>(engine, "spin", (0,))?;
        for time in [0, 1, 3].map(Duration::from_millis) {
            assert!(endless.resume(engine, Slice::Time(time))?.is_pending());
        }
        Ok(())
    });
}

#[test]
fn tasks_take_turns_with_each_other_and_with_other_calls() {
    on_all(metered(), |engine| {
        engine.load(PROGRAM)?;
        let mut tasks = [start::<i64>(engine, "fib", (18,))?, start(engine, "deep", (500,))?];
        let mut results = [Poll::Pending; 2];
        while results.iter().any(Poll::is_pending) {
            for (task, result) in tasks.iter_mut().zip(&mut results) {
                *result = task.resume(engine, Slice::Fuel(200))?;
            }
            engine.load("fib n = 0")?;
            engine.collect()?;
        }
        assert_eq!(results, [Poll::Ready(2584), Poll::Ready(1110)]);
        Ok(())
    });
}

#[test]
fn a_slice_does_not_end_inside_a_host_function() {
    on_all(metered(), |engine| {
        let mut calls = 0;
        engine.register_mut("host", move |cx, (n,): (i64,)| {
            calls += 1;
            Ok(1000 * cx.call::<i64>("fib", (n,))? + calls)
        })?;
        engine.load(PROGRAM)?;
        engine.load("twice n = host n + fib n + host n")?;
        let task = start(engine, "twice", (12,))?;
        assert_eq!(finish(task, engine, Slice::Fuel(10))?.0, 288_147);
        let task = start(engine, "twice", (12,))?;
        assert_eq!(finish(task, engine, Slice::Time(Duration::from_micros(100)))?.0, 288_151);
        Ok(())
    });
}

#[test]
fn the_engines_limits_and_errors_are_not_the_end_of_a_slice() {
    on_all(strict().fuel(1000), |engine| {
        engine.load(PROGRAM)?;
        let mut task = start(engine, "fib", (15,))?;
        fails(task.resume(engine, Slice::Fuel(5000)), ErrorKind::FuelLimit);
        fails(task.resume(&mut Engine::new(metered())?, Slice::Fuel(1)), ErrorKind::Usage);
        assert_eq!(finish(task, engine, Slice::Fuel(500))?.0, 610);
        fails(
            start::<i64>(engine, "fib", (true,))?.resume(engine, Slice::Fuel(500)),
            ErrorKind::Runtime,
        );
        Ok(())
    });
    on_both(strict(), |engine| {
        let config = strict().timeout(Duration::from_millis(300));
        let mut impatient = Engine::new(config)?;
        impatient.load(PROGRAM)?;
        let mut task = start::<i64>(&mut impatient, "spin", (0,))?;
        fails(task.resume(&mut impatient, Slice::Time(Duration::MAX)), ErrorKind::TimeLimit);
        fails(
            start::<i64>(engine, "not", (true,))?.resume(engine, Slice::Fuel(1)),
            ErrorKind::Usage,
        );
        fails(
            start::<bool>(&mut Engine::new(strict().strategy(Strategy::Name))?, "not", ()),
            ErrorKind::Usage,
        );
        Ok(())
    });
}
