//! Loading, calling, converting and holding values.

use super::*;
use lamjit::unstable::ConfigExt;
use lamjit::{BigInt, Church, Source, Syntax, Term, Value};

#[test]
fn defines_once_and_calls_many_times() {
    on_all(strict(), |engine| {
        engine.load("add a b = a + b\nanswer = add 40 2")?;
        let add: Value = engine.get("add")?;
        for n in 0..3000 {
            assert_eq!(engine.apply::<i64>(&add, (n, 1))?, n + 1);
        }
        let increment: Value = engine.call("add", (1,))?;
        assert_eq!(engine.apply::<i64>(&increment, (2,))?, 3);
        let arguments = [engine.value(3)?, engine.value(4)?];
        assert_eq!(engine.apply::<i64>(&add, &arguments[..])?, 7);
        assert_eq!(engine.get::<u8>("answer")?, 42);
        assert_eq!(engine.eval::<u8>("main = answer + 1")?, 43);
        fails(engine.get::<i64>("missing"), ErrorKind::Source);
        fails(engine.eval::<i64>("nothing = 1"), ErrorKind::Source);
        fails(engine.call::<i64>("answer", (1,)), ErrorKind::Runtime);
        Ok(())
    });
}

#[test]
fn loads_every_syntax() {
    on_all(strict(), |engine| {
        let term = Term::var("f").apply(Term::var("f").apply(Term::var("x")));
        let term = Term::lambda("f", Term::lambda("x", term));
        for source in [
            Source::new("λf x. f (f x)"),
            Source::new(r"let 2 = \f\x f (f x) in 2").syntax(Syntax::Ait),
            Source::new("00000111 00111010\n").syntax(Syntax::Blc),
            Source::new(&[0b0000_0111, 0b0011_1010]).syntax(Syntax::PackedBlc),
            Source::from(&term),
        ] {
            assert_eq!(engine.eval::<Church<u64>>(source)?, Church(2));
        }
        let trailing = Source::new(" x").syntax(Syntax::PackedBlc);
        fails(engine.eval::<Value>(trailing), ErrorKind::Source);
        Ok(())
    });
}

#[test]
fn terms_see_binders_then_definitions() {
    on_all(strict(), |engine| {
        engine.load("data P = P a b\nx = 7")?;
        let inner = Term::lambda("x", Term::var("x")).apply(Term::integer(1));
        let pair: Value = engine.eval(&Term::var("P").apply(inner).apply(Term::var("x")))?;
        assert_eq!(engine.normalize(pair)?, "P 1 7");
        let pair: Value = engine.call("P", (2, true))?;
        assert_eq!(engine.normalize(pair)?, "P 2 True");
        fails(engine.eval::<Value>(&Term::var("y")), ErrorKind::Source);
        Ok(())
    });
}

#[test]
fn converts_both_ways() {
    on_all(strict().collect_always(true), |engine| {
        engine.load("id x = x\nsquare x = x * x")?;
        let data = (i64::MIN, u128::MAX, true, (), vec![(1u8, vec![false]), (2, vec![])]);
        assert_eq!(data, engine.call("id", (data.clone(),))?);
        assert_eq!(engine.normalize(&[1, 2, 3][..])?, "[1, 2, 3]");

        let square: BigInt = engine.call("square", (BigInt::from(-(10i128.pow(30))),))?;
        assert_eq!(square, format!("1{}", "0".repeat(60)).parse()?);
        assert_eq!(BigInt::from_le_bytes(&square.to_le_bytes()), square);
        assert_eq!(BigInt::from_le_bytes(&[0xfe]), BigInt::from(-2));
        fails(i128::try_from(&square), ErrorKind::Conversion);

        let encoded = Church((Church(true), Church(vec![Church(3u64), Church(0)])));
        assert_eq!(encoded, engine.call("id", (encoded.clone(),))?);
        assert_eq!(engine.normalize(Church(vec![1, 2]))?, "λc n. c 1 (c 2 n)");
        assert_eq!(engine.eval::<Church<u64>>("λx. x")?, Church(1));
        Ok(())
    });
}

#[test]
fn refuses_the_wrong_shape() {
    on_all(strict().collect_always(true), |engine| {
        let error = fails(engine.eval::<i64>("(1, [True])"), ErrorKind::Conversion);
        assert_eq!(error.message(), "expected an integer, but got `(1, [True])`");
        fails(engine.eval::<u8>("256"), ErrorKind::Conversion);
        fails(engine.eval::<bool>("λt f. t"), ErrorKind::Conversion);
        fails(engine.eval::<(i64, i64)>("(1, 2, 3)"), ErrorKind::Conversion);
        fails(engine.eval::<Vec<i64>>("1 : 2"), ErrorKind::Conversion);
        for source in ["5", "λf. 5", "λf x. x f", "λf x. f x x", "λf x. f f", "λf x y. y"] {
            fails(engine.eval::<Church<u64>>(source), ErrorKind::Conversion);
        }
        fails(engine.eval::<Church<bool>>("#1"), ErrorKind::Conversion);
        fails(engine.eval::<Church<Vec<i64>>>("#1"), ErrorKind::Conversion);
        fails(engine.eval::<Church<(i64, i64)>>("λs. s 1 2 3"), ErrorKind::Conversion);

        let Church(items) = engine.eval::<Church<Vec<Value>>>("λc n. c (λy. n) n")?;
        fails(engine.normalize(&items[0]), ErrorKind::Conversion);
        Ok(())
    });
}

#[test]
fn values_outlive_collections_and_redefinitions() {
    on_all(strict().max_heap(16 << 20), |engine| {
        engine.load("k = 10\nscale x = k * x\nxs = [1, 2, 3]")?;
        let (scale, xs): (Value, Value) = engine.eval("(scale, xs)")?;
        engine.load("k = 0\nscale x = x\nxs = []")?;
        engine.load("churn n = if n == 0 then 0 else seq [n, n] (churn (n - 1))\nchurn 300000")?;
        assert_eq!(engine.apply::<i64>(&scale, (4,))?, 40);
        assert_eq!(engine.call::<i64>("scale", (4,))?, 4);
        assert_eq!(engine.decode::<Vec<i64>>(&xs)?, [1, 2, 3]);
        Ok(())
    });
}

#[test]
fn what_is_dropped_or_redefined_is_freed() {
    // Together the lists are several times the heap.
    on_both(strict().max_heap(8 << 20), |engine| {
        engine.load("upTo n xs = if n == 0 then xs else upTo (n - 1) (n : xs)")?;
        for _ in 0..60 {
            engine.call::<Value>("upTo", (10_000, Vec::<i64>::new()))?;
            engine.eval::<Value>("list = upTo 10000 []\nlist")?;
            engine.define("given", vec![0; 10_000])?;
        }
        Ok(())
    });
}

#[test]
fn a_failed_load_changes_nothing() {
    on_all(strict(), |engine| {
        engine.load("a = 1")?;
        let source = Source::new("a = 2\nb = λx. suc x").name("bad.lam");
        let error = fails(engine.load(source), ErrorKind::Source);
        let position = error.position().unwrap();
        assert_eq!((position.file, position.line, position.column), ("bad.lam", 2, 9));
        assert_eq!(position.source_line, "b = λx. suc x");
        assert!(format!("{error:#}").contains("\n  | b = λx. suc x\n  |         ^"), "{error:#}");
        assert_eq!(engine.get::<i64>("a")?, 1);
        Ok(())
    });
}

#[test]
fn a_failed_match_names_the_function_and_shows_the_value() {
    on_all(strict(), |engine| {
        engine.load("data T = A x | B\nf B 0 = 0\ng [] = 0")?;
        let error = fails(engine.eval::<i64>("f (A (-1)) (λx. x)"), ErrorKind::Runtime);
        assert_eq!(error.message(), "no pattern in `f` matches `(A (-1)) <function>`");
        let error = fails(engine.call::<i64>("g", (vec![7; 1000],)), ErrorKind::Runtime);
        assert!(error.message().ends_with("7, 7, …]`") && error.message().len() < 200, "{error}");
        Ok(())
    });
    on_both(lazy(), |engine| {
        let source = format!("g [] = 0\ng [1, 1 / 0, {OMEGA}]");
        let error = fails(engine.eval::<i64>(&source), ErrorKind::Runtime);
        assert!(error.message().starts_with("no pattern in `g` matches `[1, …, …"), "{error}");
        Ok(())
    });
}

#[test]
fn engines_are_independent_and_move_between_threads() {
    on_all(strict(), |engine| {
        engine.load("id x = x")?;
        let (mut other, mine) = (Engine::new(Config::new())?, engine.get::<Value>("id")?);
        fails(other.get::<Value>("id"), ErrorKind::Source);
        fails(other.apply::<i64>(&mine, (1,)), ErrorKind::Usage);
        fails(other.decode::<Value>(&mine), ErrorKind::Usage);
        fails(other.define("id", &mine), ErrorKind::Usage);

        let orphan = other.value(1)?;
        drop(other);
        fails(engine.apply::<i64>(&mine, (1, (2, &orphan))), ErrorKind::Usage);

        let moved = thread::scope(|scope| scope.spawn(|| engine.apply(&mine, (5,))).join());
        assert_eq!(5, moved.unwrap().map(|n: i64| n)?);
        Ok(())
    });
}

#[test]
fn the_outside_is_closed_unless_the_host_opens_it() {
    on_all(strict(), |engine| {
        let beside = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/api/main.lam");
        fails(engine.load(Source::new("import secret").name(beside)), ErrorKind::Source);
        assert_eq!(engine.eval::<i64>("import combinators\n(print 1; K 2 3)")?, 2);
        Ok(())
    });
    let transcript = Transcript::default();
    let config = transcript.attach(strict()).on_import(|name| match name {
        "secret" => Ok(Some(b"secret = 7".to_vec())),
        "broken" => Err(std::io::Error::other("disk on fire")),
        "wild" => panic!("no such thing"),
        _ => Ok(None),
    });
    on_all(config, |engine| {
        engine.load("import secret\nimport combinators\nprint [secret]\nprint I")?;
        assert_eq!(transcript.take(), "[7]\nλx. x\n");
        let error = fails(engine.load("import broken"), ErrorKind::Source);
        assert!(format!("{error:#}").contains("disk on fire"), "{error:#}");
        fails(engine.load("import wild"), ErrorKind::Panic);
        Ok(())
    });
}

#[test]
#[cfg(target_os = "linux")]
fn no_page_is_writable_and_executable() {
    on_both(strict(), |engine| {
        let hot = "go n = if n == 0 then 0 else go (n - 1)\ngo 200000";
        assert_eq!(engine.eval::<i64>(hot)?, 0);
        let maps = std::fs::read_to_string("/proc/self/maps")?;
        assert_eq!(maps.lines().find(|line| line.contains(" rwx")), None);
        Ok(())
    });
}
