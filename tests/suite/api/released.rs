//! A host that uses every documented item of the first release. Later ones must build and pass it as it is.

use lamjit::{Arguments, Backend, BigInt, BlcIo, Church, Config, Context, Engine, Equality, Error};
use lamjit::{ErrorKind, Format, FromValue, InterruptHandle, IntoValue, Parameters, Position};
use lamjit::{Result, Source, Strategy, Syntax, Term, Value};
use std::error::Error as _;
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{io, panic, thread};

macro_rules! check {
    ($found:expr) => {
        check!($found, true)
    };
    ($found:expr, $expected:expr) => {
        assert_eq!($found, $expected)
    };
}

#[track_caller]
fn fails<T: Debug>(result: Result<T>, kind: ErrorKind) -> Error {
    let error: Error = result.expect_err("the call should fail");
    check!(error.kind(), kind);
    error
}

#[derive(Clone, Debug, PartialEq)]
struct Point {
    x: i32,
    y: i32,
}

impl IntoValue for Point {
    fn into_value(self, cx: &mut Context<'_>) -> Result<Value> {
        cx.value((self.x, self.y))
    }
}

impl FromValue for Point {
    fn from_value(value: &Value, cx: &mut Context<'_>) -> Result<Self> {
        let (x, y): (Value, Value) = cx.decode(value)?;
        Ok(Point { x: i32::from_value(&x, cx)?, y: cx.decode::<i32>(&y)? })
    }
}

fn round_trip<T>(engine: &mut Engine, sent: T) -> Result<()>
where
    T: IntoValue + FromValue + Clone + Debug + PartialEq,
{
    let value: Value = engine.value(sent.clone())?;
    check!(engine.decode::<T>(&value)?, sent);
    Ok(())
}

fn call_for_integer<A: Arguments>(engine: &mut Engine, name: &str, args: A) -> Result<i64> {
    engine.call(name, args)
}

fn constant<P: Parameters>(engine: &mut Engine, n: i64) -> Result<Value> {
    engine.function::<P, i64>(move |_, _| Ok(n))
}

fn calls(config: Config) -> Result<()> {
    let mut engine: Engine = Engine::new(config)?;
    engine.define("base", 100)?;
    engine.load("add a b = a + b + base\nanswer = 42\nflip (x, y) = (y, x)")?;
    check!(engine.get::<i64>("answer")?, 42);
    check!(call_for_integer(&mut engine, "answer", ())?, 42);
    check!(call_for_integer(&mut engine, "add", (1, 2u8))?, 103);
    check!(engine.call::<Point>("flip", (Point { x: 1, y: 2 },))?, Point { x: 2, y: 1 });
    check!(engine.eval::<i64>(&String::from("main = answer + 1"))?, 43);

    let add: Value = engine.get("add")?;
    engine.load("add a b = 0")?;
    let both: Vec<Value> = vec![engine.value(3)?, engine.value(4)?];
    check!(engine.apply::<i64>(&add, both.as_slice())?, 107);
    check!(engine.apply::<i64>(&add, (&both[0], both[1].clone()))?, 107);
    check!(call_for_integer(&mut engine, "add", (3, 4))?, 0);
    let last: Value = engine.eval("λa b c d e f g h. h")?;
    check!(engine.apply::<i64>(&last, (1, 2, 3, 4, 5, 6, 7, 8))?, 8);
    check!(thread::spawn(move || engine.apply::<i64>(&add, (0, 0))).join().unwrap()?, 100);
    Ok(())
}

fn conversions() -> Result<()> {
    let engine: &mut Engine = &mut Engine::new(Config::default())?;
    macro_rules! integers {
        ($($type:ty)*) => {$(
            round_trip::<($type, $type)>(engine, (<$type>::MIN, <$type>::MAX))?;
            check!(<$type>::try_from(&BigInt::from(<$type>::MAX))?, <$type>::MAX);
        )*};
    }
    integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);
    round_trip(engine, ((), true, (1, 2, 3), (1, 2, 3, 4), (1, 2, 3, 4, 5)))?;
    round_trip(engine, ((1, 2, 3, 4, 5, 6), (1, 2, 3, 4, 5, 6, 7), (1, 2, 3, 4, 5, 6, 7, 8)))?;
    round_trip(engine, vec![Point { x: 1, y: -1 }])?;
    round_trip(engine, Church((Church(7u64), Church(false))))?;
    round_trip(engine, Church(vec![Church::<u64>::default(), Church(2)]))?;
    let slice: &[u8] = b"hi";
    check!(engine.normalize(slice)?, "[104, 105]");
    let Church(count): Church<u64> = engine.eval("#2 #3")?;
    check!((count, engine.eval::<Church<bool>>("λa b. a")?.0), (9, true));

    let big: BigInt = "-340282366920938463463374607431768211456".parse()?;
    round_trip(engine, big.clone())?;
    check!(engine.normalize(&big)?, big.to_string());
    let bytes: Vec<u8> = big.to_le_bytes();
    check!(BigInt::from_le_bytes(&bytes), big);
    check!(big < BigInt::default());
    fails(i128::try_from(&big), ErrorKind::Conversion);
    fails("1.5".parse::<BigInt>(), ErrorKind::Conversion);
    fails(engine.eval::<u8>("256"), ErrorKind::Conversion);
    fails(engine.eval::<Point>("[1, 2]"), ErrorKind::Conversion);
    Ok(())
}

fn sources() -> Result<()> {
    let mut engine: Engine = Engine::new(Config::new())?;
    let twos: [(Syntax, &[u8]); 4] = [
        (Syntax::Native, b"\\f x. f (f x)"),
        (Syntax::Ait, b"let 2 = \\f\\x f (f x) in 2"),
        (Syntax::Blc, b"0000011100111010"),
        (Syntax::PackedBlc, &[0b0000_0111, 0b0011_1010]),
    ];
    for (syntax, bytes) in twos {
        let source: Source<'_> = Source::new(bytes).name(String::from("two")).syntax(syntax);
        check!(engine.eval::<Church<u64>>(source.clone())?, Church(2));
    }
    engine.load(Source::from("double n = 2 * n"))?;
    let body: Term = Term::var("n").apply(Term::var("double")).apply(Term::integer(1));
    let term: Term = Term::lambda("n", body).apply(Term::numeral(10));
    check!(engine.eval::<i64>(&term)?, 1024);
    check!(engine.eval::<i64>(Source::from(&term.clone()).name("built"))?, 1024);
    Ok(())
}

fn host_functions(backend: Backend) -> Result<()> {
    let printed: Arc<Mutex<String>> = Arc::default();
    let log: Arc<Mutex<String>> = printed.clone();
    let config: Config = Config::new()
        .backend(backend)
        .on_print(move |text: &str| -> io::Result<()> {
            log.lock().unwrap().push_str(text);
            Ok(())
        })
        .on_import(|name: &str| -> io::Result<Option<Vec<u8>>> {
            Ok((name == "settings").then(|| b"size = 4".to_vec()))
        });
    let mut engine: Engine = Engine::new(config)?;
    engine.load("import settings\nimport list\nprint (range 1 size)")?;
    check!(*printed.lock().unwrap(), "[1, 2, 3, 4]\n");

    engine.register("twice", |cx: &mut Context<'_>, (f, x): (Value, i64)| -> Result<i64> {
        let once: i64 = cx.apply(&f, (x,))?;
        cx.apply::<i64>(&f, (once,))
    })?;
    engine.register("adder", |cx, (a,): (i64,)| cx.function(move |_, (b,): (i64,)| Ok(a + b)))?;
    engine.register("origin", |cx, (): ()| Point { x: 0, y: 0 }.into_value(cx))?;
    check!(engine.eval::<i64>("twice (adder 20) (2 + fst (origin ()))")?, 42);
    let seven: Value = constant::<(u8, u8, u8, u8, u8, u8, u8, u8)>(&mut engine, 7)?;
    check!(engine.apply::<i64>(&seven, (1, 2, 3, 4, 5, 6, 7, 8))?, 7);

    engine.register("refuse", |_, (): ()| -> Result<()> { Err(Error::host("no")) })?;
    check!(fails(engine.eval::<()>("refuse ()"), ErrorKind::Host).message(), "no");
    engine.register("parse", |_, (): ()| "x".parse::<i64>().map_err(Error::host))?;
    let error: Error = fails(engine.eval::<i64>("parse ()"), ErrorKind::Host);
    check!(error.source().is_some_and(|cause| cause.is::<std::num::ParseIntError>()));
    engine.register("crash", |_, (): ()| -> Result<()> { panic::resume_unwind(Box::new("no")) })?;
    fails(engine.eval::<()>("crash ()"), ErrorKind::Panic);
    check!(engine.eval::<i64>("twice (adder 1) 0")?, 2);
    Ok(())
}

fn normal_forms() -> Result<()> {
    let mut engine: Engine = Engine::new(Config::new().free_variables(true))?;
    let captured: Value = engine.eval("(λx y. x) y")?;
    let text: String = engine.normalize(&captured)?;
    check!(text, "λy1. y");
    for (format, source, expected) in [
        (Format::Auto, "#3 #3", "#27\n"),
        (Format::Term, "#2", "λf x. f (f x)\n"),
        (Format::DeBruijn, "λx y. y x", "λ λ 1 2\n"),
        (Format::Size, "λx. x x", "4\n"),
        (Format::Nat, "#2 #3", "9\n"),
        (Format::Bool, "λa b. b", "False\n"),
        (Format::NatList, "λc n. c #1 (c #2 n)", "[1, 2]\n"),
        (Format::BoolList, "λc n. c (λa b. a) n", "[True]\n"),
    ] {
        let (value, mut output): (Value, Vec<u8>) = (engine.eval(source)?, Vec::new());
        engine.write(value, format, &mut output)?;
        check!(String::from_utf8_lossy(&output), expected);
    }
    let (long, short): (Value, Value) = engine.eval("(λx. f x, f)")?;
    check!(!engine.equal(&long, &short, Equality::Beta)?);
    check!(engine.equal(&long, &short, Equality::BetaEta)?);
    let full: &mut [u8] = &mut [];
    let error: Error = fails(engine.write(12, Format::default(), full), ErrorKind::Io);
    check!(error.source().is_some_and(|cause| cause.is::<io::Error>()));
    Ok(())
}

fn streams() -> Result<()> {
    let mut engine: Engine = Engine::new(Config::new().strategy(Strategy::Need))?;
    for (mode, expected) in [(BlcIo::Bytes, "bc"), (BlcIo::Bits, "01"), (BlcIo::Universal, "bc")] {
        let mut output: Vec<u8> = Vec::new();
        engine.run_blc("λinput. input (λh t. t)", mode, io::Cursor::new("abc"), &mut output)?;
        check!(output, expected.as_bytes());
    }
    let (head, _rest): (i64, Value) = engine.eval("(1, 1 / 0)")?;
    check!(head, 1);
    let mut strict: Engine = Engine::new(Config::new())?;
    fails(strict.run_blc("0010", BlcIo::default(), io::empty(), io::sink()), ErrorKind::Usage);
    Ok(())
}

fn errors() -> Result<()> {
    let mut engine: Engine = Engine::new(Config::new())?;
    let source: Source<'_> = Source::new("half n = n / 2\nx = hlaf 4").name("typo.lam");
    let error: Error = fails(engine.load(source), ErrorKind::Source);
    let position: Position<'_> = error.position().expect("a typo has a place");
    let Position { file, line, column, source_line, .. } = position;
    let place: (&str, usize, usize, &str) = (file, line, column, source_line);
    check!(place, ("typo.lam", 2, 5, "x = hlaf 4"));
    let (message, help): (&str, &[String]) = (error.message(), error.help());
    check!(help.iter().any(|advice| advice.contains("half")));
    check!(error.to_string(), format!("typo.lam:2:5: {message}"));
    check!(format!("{error:#}").contains(source_line) && format!("{error:?}").contains(&help[0]));
    check!(engine.get::<Value>("half").is_err());

    check!(!fails(engine.eval::<i64>("1 / 0"), ErrorKind::Runtime).kind().is_limit());
    let foreign: Value = Engine::new(Config::new())?.value(1)?;
    fails(engine.decode::<i64>(&foreign), ErrorKind::Usage);
    let converted: Result<(), Error> = Err(Error::from(io::Error::other("disk")));
    let boxed: Box<dyn std::error::Error + Send + Sync> = fails(converted, ErrorKind::Io).into();
    check!(boxed.to_string(), "disk");
    Ok(())
}

fn limits(backend: Backend) -> Result<()> {
    const SPIN: &str = "spin n = spin (n + 1); spin 0";
    let base = || Config::new().backend(backend).on_print(|_| Ok(()));
    for (config, source, kind) in [
        (base().max_heap(16 << 20), "grow l = grow (0 : l); grow []", ErrorKind::HeapLimit),
        (base().max_stack(1 << 20), "down n = 1 + down n; down 0", ErrorKind::StackLimit),
        (base().timeout(Duration::from_millis(500)), SPIN, ErrorKind::TimeLimit),
        (base().max_output(4u64), "print 1234567890", ErrorKind::OutputLimit),
        (base().max_source(8usize), SPIN, ErrorKind::SourceLimit),
        (base().fuel(10_000u64), SPIN, ErrorKind::FuelLimit),
    ] {
        let mut engine: Engine = Engine::new(config)?;
        let error: Error = fails(engine.load(source), kind);
        check!(error.kind().is_limit());
        check!(engine.eval::<i64>("1 + 1")?, 2);
        let left: Option<u64> = engine.fuel_left();
        check!(left.is_some_and(|left| left <= 10_000), kind == ErrorKind::FuelLimit);
    }

    let mut engine: Engine = Engine::new(base())?;
    let handle: InterruptHandle = engine.interrupt_handle();
    let remote: InterruptHandle = handle.clone();
    let stopper = thread::spawn(move || remote.interrupt());
    fails(engine.load(SPIN), ErrorKind::Interrupted);
    stopper.join().unwrap();
    handle.interrupt();
    handle.withdraw();
    check!(engine.eval::<i64>("1")?, 1);
    Ok(())
}

fn traits() {
    fn plain<T: Copy + Debug + Eq + Hash + Send + Sync + 'static>() {}
    fn shared<T: Clone + Debug + Send + Sync + 'static>() {}
    fn movable<T: Debug + Send + 'static>() {}
    fn ordered<T: Hash + Ord>() {}
    fn view<T: Copy + Debug + Eq>() {}
    plain::<(Backend, BlcIo, Equality, ErrorKind, Format, Strategy, Syntax, Church<u64>)>();
    shared::<(BigInt, Config, InterruptHandle, Source<'static>, Term, Value)>();
    movable::<Engine>();
    ordered::<BigInt>();
    view::<Position<'_>>();
    check!((Backend::default(), Strategy::default()), (Backend::Jit, Strategy::Value));
    check!((BlcIo::default(), Equality::default()), (BlcIo::Bytes, Equality::Beta));
    check!(Format::default(), Format::Auto);
}

#[test]
fn every_documented_item_still_works() -> Result<()> {
    for backend in [Backend::Jit, Backend::Interpreter] {
        for strategy in [Strategy::Value, Strategy::Need, Strategy::Name] {
            calls(Config::new().backend(backend).strategy(strategy))?;
        }
        host_functions(backend)?;
        limits(backend)?;
    }
    calls(Config::new().specialize(false))?;
    conversions()?;
    sources()?;
    normal_forms()?;
    streams()?;
    errors()?;
    traits();
    Ok(())
}
