//! What embedding costs: `cargo bench --bench embedding [-- calls memory interrupts scaling reading]`.
//!
//! The peer is Lua 5.4, through mlua.

use lamjit::{Backend, Config, Engine, Equality, ErrorKind, Format, Function, Module};
use lamjit::{Result, Strategy, Value};
use std::hint::black_box;
use std::time::{Duration, Instant};
use std::{env, fs, io, thread};

type Part = (&'static str, fn() -> Result<()>);

const PARTS: [Part; 5] = [
    ("calls", calls),
    ("memory", memory),
    ("interrupts", interrupts),
    ("scaling", scaling),
    ("reading", reading),
];

fn main() -> Result<()> {
    // `cargo test --all-targets` also runs this, without the flag.
    if !env::args().any(|word| word == "--bench") {
        return Ok(());
    }
    let wanted: Vec<String> = env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, part) in PARTS {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!("\n{name}");
            part()?;
        }
    }
    Ok(())
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    (work(), start.elapsed())
}

/// Prints the time of one `work`, from the best of five rounds. `work(n)` must give `n + 1`.
fn per_call(label: &str, count: u32, mut work: impl FnMut(i64) -> i64) {
    let mut round = || (0..count.into()).for_each(|n| assert_eq!(work(black_box(n)), n + 1));
    let best = (0..5).map(|_| timed(&mut round).1).min().unwrap_or_default();
    println!("  {label:44} {:>10.1?}", best / count);
}

fn calls() -> Result<()> {
    let timeout = Config::new().timeout(Duration::from_secs(1));
    for (label, config) in
        [("lamjit: apply", Config::new()), ("lamjit: apply, with a timeout", timeout)]
    {
        let mut engine = Engine::new(config)?;
        let next: Value = engine.eval("λn. n + 1")?;
        per_call(label, 1_000_000, |n| engine.apply(&next, (n,)).unwrap());
    }
    let mut engine = Engine::new(Config::new())?;
    let next: Function<(i64,), i64> = engine.eval("λn. n + 1")?;
    per_call("lamjit: a typed function", 1_000_000, |n| next.call(&mut engine, (n,)).unwrap());
    let up: Value = engine.eval("up n k = if k == 0 then n else up (n + 1) (k - 1)\nup")?;
    per_call("lamjit: apply, with two arguments and a loop", 1_000_000, |n| {
        engine.apply(&up, (n, 1)).unwrap()
    });
    engine.register("add", |_, (a, b): (i64, i64)| Ok(a + b))?;
    engine.load("next n = n + 1\nvia n = add n 1")?;
    per_call("lamjit: call by name", 1_000_000, |n| engine.call("next", (n,)).unwrap());
    per_call("lamjit: the same, through a host function", 1_000_000, |n| {
        engine.call("via", (n,)).unwrap()
    });

    let lua = mlua::Lua::new();
    let next: mlua::Function = lua.load("function(n) return n + 1 end").eval().unwrap();
    per_call("mlua: call", 1_000_000, |n| next.call(n).unwrap());

    per_call("lamjit: new engine and first result", 1000, |n| {
        Engine::new(Config::new()).unwrap().eval(&format!("(λn. n + 1) {n}")).unwrap()
    });
    per_call("mlua: new state and first result", 1000, |n| {
        mlua::Lua::new().load(format!("(function(n) return n + 1 end)({n})")).eval().unwrap()
    });

    let line = |n| format!("f{n} x = if x < 0 then f{} (0 - x) * {n} else x + 1\n", n / 2);
    let module = Module::new(&Config::new(), &String::from_iter((0..10_000).map(line)), &[])?;
    per_call("lamjit: the same, on 10,000 shared lines", 100, |n| {
        let mut engine = Engine::new(Config::new()).unwrap();
        engine.load(&module).unwrap();
        engine.call("f9999", (n,)).unwrap()
    });

    let (text, same): (_, Value) = ("λ".repeat(5_000_000), engine.eval("λx. x")?);
    let is_same = |copy: String| i64::from(black_box(copy).len() == text.len());
    per_call("lamjit: 10 MB of text, in and out", 20, |n| {
        n + is_same(engine.apply(&same, (&text,)).unwrap())
    });
    per_call("two copies of that", 20, |n| n + is_same(black_box(text.clone()).as_str().into()));
    Ok(())
}

/// Prints the resident memory after 1,000, 10,000 and 100,000 rounds.
fn resident_over(label: &str, mut round: impl FnMut(i64) -> Result<()>) -> Result<()> {
    print!("  {label:16}");
    for n in 1..=100_000 {
        round(n)?;
        if [1000, 10_000, 100_000].contains(&n) {
            let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
            let resident = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
            print!("  after {n}: {:>9}", resident.map_or("unknown", str::trim));
        }
    }
    println!();
    Ok(())
}

fn memory() -> Result<()> {
    // One round in a hundred runs long enough to be compiled.
    let use_anew = |engine: &mut Engine, n: i64| {
        engine.load(&format!("count i = if i == 0 then {n} else count (i - 1)"))?;
        assert_eq!(engine.call::<i64>("count", (if n % 100 == 0 { 100_000 } else { 10 },))?, n);
        Ok(())
    };
    resident_over("engines", |n| use_anew(&mut Engine::new(Config::new())?, n))?;
    let mut engine = Engine::new(Config::new())?;
    resident_over("redefinitions", |n| use_anew(&mut engine, n))
}

fn interrupts() -> Result<()> {
    let list = format!("[{}0]", "(λx y. x) 1 2, ".repeat(2_000_000));
    let steps: String = (0..40_000).map(|n| format!("let a = (λx y. x + y) a {n} in ")).collect();
    let large = format!("step a = {steps}a % 7\nspin a = seq a (spin (step a))\nspin 0");
    let again =
        |definitions: &str| format!("{definitions}\nspin a = seq (go a) (spin a)\nspin 3000000");
    let frames = again(
        "go n = if n == 0 then 0 else let p = [n] in seq p (go (n - 1) + size p)\nsize [n] = n",
    );
    let thunks = again(
        "go n = if n == 0 then 0 else let r = go (n - 1) in seq (keep n r) (r + 1)\nkeep n r = if n < 0 then keep 0 r else 0",
    );
    let in_host = thunks.replace("spin 3000000", "host (λ_. spin 3000000)");
    let power = "#26 (λn. n * n) 3";
    println!("  {:28} {:>21} {:>21}", "the worst delay, and next call", "JIT", "interpreter");
    for (phase, source, format) in [
        ("parsing", &*list, Format::Auto),
        ("optimising and compiling", &large, Format::Auto),
        ("running", "(λx. x x) (λx. x x)", Format::Auto),
        ("collecting", "grow xs = grow (0 : xs)\ngrow []", Format::Auto),
        ("millions of frames", &frames, Format::Auto),
        ("millions of nested thunks", &thunks, Format::Auto),
        ("the same, in a host function", &in_host, Format::Auto),
        ("a huge multiplication", "square n = seq n (square (n * n))\nsquare 3", Format::Auto),
        ("printing a huge integer", power, Format::Auto),
        ("read-back", "λx. #60 (λt. t t) x", Format::Term),
        ("a deep read-back", "λx. #5000000 (λt. t x) x", Format::Term),
        ("counting a normal form", "λx. #60 (λt. t t) x", Format::Size),
    ] {
        print!("  {phase:30}");
        for backend in [Backend::Jit, Backend::Interpreter] {
            let config =
                Config::new().backend(backend).strategy(Strategy::Need).max_source(1 << 30);
            let (mut worst, mut worst_next) = Default::default();
            for delay in [20, 70, 130, 200, 350, 600, 1500].map(Duration::from_millis) {
                let mut engine = Engine::new(config.clone())?;
                engine.register("host", |cx, (work,): (Value,)| cx.apply::<Value>(&work, (0,)))?;
                worst = delay_of_interrupt(&mut engine, source, format, delay).max(worst);
                let (answer, next) = timed(|| engine.eval::<i64>("1 + 1"));
                assert_eq!(answer?, 2);
                worst_next = next.max(worst_next);
            }
            print!(" {worst:>10.1?} {worst_next:>10.1?}");
        }
        println!();
    }
    Ok(())
}

/// How long after an interrupt the work ends; zero if it has ended before.
fn delay_of_interrupt(
    engine: &mut Engine,
    source: &str,
    format: Format,
    after: Duration,
) -> Duration {
    let handle = engine.interrupt_handle();
    let interrupter = thread::spawn(move || {
        thread::sleep(after);
        handle.interrupt();
        Instant::now()
    });
    let result = engine.eval(source).and_then(|v: Value| engine.write(v, format, io::sink()));
    let (stopped, asked) = (Instant::now(), interrupter.join().unwrap());
    if let Err(error) = result {
        assert!(error.kind() == ErrorKind::Interrupted || error.kind().is_limit(), "{error}");
    }
    engine.interrupt_handle().withdraw();
    stopped.saturating_duration_since(asked)
}

fn scaling() -> Result<()> {
    type Shape = (&'static str, usize, fn(usize) -> String);
    let shapes: [Shape; 6] = [
        ("brackets", 1_000_000, |n| format!("{}7{}", "(".repeat(n), ")".repeat(n))),
        ("lambdas", 1_000_000, |n| format!("seq ({}x) 7", "λx. ".repeat(n))),
        ("applications", 1_000_000, |n| format!("i x = x\n{}7", "i ".repeat(n))),
        ("nested arguments", 1_000_000, |n| {
            format!("i x = x\n{}7{}", "i (".repeat(n), ")".repeat(n))
        }),
        ("list items", 1_000_000, |n| format!("first (x : _) = x\nfirst [{}7]", "7, ".repeat(n))),
        ("parameters", 10_000, |n| {
            let parameters: String = (0..n).map(|index| format!(" p{index}")).collect();
            format!("f{parameters} = p0\nf{}", " 7".repeat(n))
        }),
    ];
    for (shape, most, source) in shapes {
        print!("  {shape:18}");
        for size in [most / 100, most / 10, most] {
            let (source, mut engine) = (source(size), Engine::new(Config::new())?);
            let (result, time) = timed(|| engine.eval::<i64>(&source));
            print!("  {size:>7}: {time:>8.1?}");
            match result {
                Err(error) if error.kind().is_limit() => print!(" ({})", error.message()),
                answer => assert_eq!(answer?, 7),
            }
        }
        println!();
    }
    Ok(())
}

fn reading() -> Result<()> {
    let mut engine = Engine::new(Config::new().strategy(Strategy::Need))?;
    let tree: Value = engine.eval("#20 (λt l b. b (t l b) (t l b)) (λl b. l)")?;
    let (text, time) = timed(|| engine.normalize(&tree));
    println!("  a normal form of 4 million nodes, {} bytes: {time:.1?}", text?.len());

    let small: Value = engine.eval("(λn f x. f (n f x)) #2")?;
    let write = |_| engine.write(&small, Format::Auto, io::sink());
    let (result, time) = timed(|| (0..100_000).try_for_each(write));
    println!("  100,000 small normal forms: {time:.1?}");
    result?;

    let (a, b): (Value, Value) = engine.eval("(#7 #10, λf. #1000 (#10000 f))")?;
    let (same, time) = timed(|| engine.equal(&a, &b, Equality::Beta));
    assert!(same?);
    println!("  two numerals for ten million are equal: {time:.1?}");
    Ok(())
}
