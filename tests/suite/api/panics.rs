//! The host's code may panic or recurse wherever it runs.

use super::*;
use lamjit::{BlcIo, Church, Context, Error, Format, FromValue, IntoValue, Value};
use std::panic::{AssertUnwindSafe, catch_unwind, panic_any};
use std::{fmt, io};

const WARM_UP: &str = "fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)\nfib 20";

/// Panics when it is dropped, with a payload that does so too.
#[derive(Debug)]
struct Bomb(Arc<()>);

impl Drop for Bomb {
    fn drop(&mut self) {
        if !thread::panicking() {
            panic_any(Bomb(Arc::default()));
        }
    }
}

impl fmt::Display for Bomb {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "one of {} bombs", Arc::strong_count(&self.0))
    }
}

impl std::error::Error for Bomb {}

impl io::Read for Bomb {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Ok(0)
    }
}

/// Panics in whatever the engine asks of it.
struct Hostile;

impl FromValue for Hostile {
    fn from_value(_: &Value, _: &mut Context<'_>) -> Result<Self> {
        panic_any(7)
    }
}

impl IntoValue for Hostile {
    fn into_value(self, _: &mut Context<'_>) -> Result<Value> {
        panic_any(7)
    }
}

impl Clone for Hostile {
    fn clone(&self) -> Self {
        panic_any(7)
    }
}

impl io::Write for Hostile {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        panic_any(7)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_capture_may_panic_when_it_is_collected() {
    on_all(strict(), |engine| {
        assert_eq!(engine.eval::<i64>(WARM_UP)?, 6765);
        let witness = Arc::new(());
        let bomb = Bomb(witness.clone());
        drop(engine.function(move |_, ()| Ok(bomb.to_string().len()))?);
        let is_dropped = (0..100_000).any(|_| {
            still_works(engine);
            Arc::strong_count(&witness) == 1
        });
        assert!(is_dropped);
        assert_eq!(engine.call::<i64>("fib", (21,))?, 10946);
        Ok(())
    });
}

#[test]
fn all_that_an_engine_holds_may_panic_when_it_is_dropped() {
    on_both(lazy(), |engine| {
        let witness = Arc::new(());
        let [a, b, c, d] = [(); 4].map(|()| Bomb(witness.clone()));
        let config = lazy().on_print(move |_| Err(io::Error::other(a.to_string())));
        let printing = Engine::new(config.on_import(move |_| Ok(Some(b.to_string().into()))))?;
        engine.register("held", move |_, ()| Ok(c.to_string().len()))?;
        engine.run_blc("λinput. input", BlcIo::Bytes, d, io::sink())?;
        *engine = printing;
        *engine = Engine::new(lazy())?;
        assert_eq!(Arc::strong_count(&witness), 1);
        Ok(())
    });
}

#[test]
fn a_payload_or_a_cause_may_panic_when_it_is_dropped() {
    on_all(strict(), |engine| {
        engine.register("step", |_, (n, panics): (i64, bool)| match n {
            5000 if panics => panic_any(Bomb(Arc::default())),
            5000 => Err(Error::host(Bomb(Arc::default()))),
            _ => Ok(n),
        })?;
        engine.load("go n panics = step n panics + go (n + 1) panics")?;
        fails(engine.call::<i64>("go", (0, true)), ErrorKind::Panic);
        fails(engine.call::<i64>("go", (0, false)), ErrorKind::Host);
        assert_eq!(engine.eval::<i64>(WARM_UP)?, 6765);
        Ok(())
    });
}

#[test]
fn a_conversion_or_a_writer_panics_in_its_caller_and_leaks_nothing() {
    type Attempt = fn(&mut Engine, Value) -> Result<()>;
    let attempts: [Attempt; 4] = [
        |engine, big| engine.decode::<Vec<Hostile>>(&big).map(drop),
        |engine, big| engine.value((big, Hostile)).map(drop),
        |engine, big| engine.value((big, &[Hostile][..])).map(drop),
        |engine, big| engine.write(big, Format::Auto, Hostile),
    ];
    on_both(strict().max_heap(16 << 20), |engine| {
        engine.load("build n l = if n == 0 then l else build (n - 1) (n : l)")?;
        for attempt in attempts.iter().cycle().take(48) {
            let big = engine.eval("build 120000 []")?;
            let payload = catch_unwind(AssertUnwindSafe(|| attempt(engine, big))).unwrap_err();
            assert_eq!(payload.downcast_ref(), Some(&7));
        }
        Ok(())
    });
}

#[test]
fn a_panic_in_read_back_leaves_effects_allowed() {
    on_all(strict(), |engine| {
        engine.register("read", |_, (_,): (Church<Vec<Hostile>>,)| Ok(0))?;
        engine.register("try", |cx, (f,): (Value,)| Ok(cx.apply::<i64>(&f, (0,)).is_ok()))?;
        fails(engine.eval::<i64>("read (λc n. c 1 n)"), ErrorKind::Panic);
        assert_eq!(engine.eval::<i64>("(try (λ_. read (λc n. c 1 n)); deref (ref 3))")?, 3);
        Ok(())
    });
}

#[derive(Debug)]
struct Tree(Vec<Tree>);

impl FromValue for Tree {
    fn from_value(value: &Value, cx: &mut Context<'_>) -> Result<Self> {
        cx.decode(value).map(Tree)
    }
}

impl Tree {
    fn depth(&self) -> usize {
        std::iter::successors(self.0.first(), |tree| tree.0.first()).count()
    }
}

struct Nest(u32);

impl IntoValue for Nest {
    fn into_value(self, cx: &mut Context<'_>) -> Result<Value> {
        cx.value(Vec::from_iter(self.0.checked_sub(1).map(Nest)))
    }
}

#[test]
fn a_recursive_conversion_meets_a_limit() {
    on_all(strict(), |engine| {
        engine.register("depth", |_, (tree,): (Tree,)| Ok(tree.depth()))?;
        engine.load("nest n = if n == 0 then [] else [nest (n - 1)]")?;
        assert_eq!(engine.call::<Tree>("nest", (100,))?.depth(), 100);
        fails(engine.call::<Tree>("nest", (200_000,)), ErrorKind::StackLimit);
        assert_eq!(engine.eval::<i64>("depth (nest 100)")?, 100);
        fails(engine.eval::<i64>("depth (nest 200000)"), ErrorKind::StackLimit);
        assert_eq!(engine.normalize(Nest(2))?, "[[[]]]");
        fails(engine.value(Nest(u32::MAX)), ErrorKind::StackLimit);
        still_works(engine);
        Ok(())
    });
}

#[test]
fn a_conversion_may_use_the_stack_that_its_thread_has() {
    let decode = || {
        let mut engine = Engine::new(strict())?;
        let value = engine.value(Nest(10_000))?;
        engine.decode::<Tree>(&value).map(|tree| tree.depth())
    };
    let large = thread::Builder::new().stack_size(32 << 20).spawn(decode).unwrap();
    assert_eq!(large.join().unwrap().unwrap(), 10_000);
}
