//! Church arithmetic in closed form, through each method that can gain from it.

use super::{Transcript, fails, lazy, still_works, strict};
use lamjit::unstable::{Acceleration, ConfigExt, EngineExt};
use lamjit::{BigInt, Church, Config, Engine, Equality, ErrorKind, Format, Result, Value};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;
use std::{io, thread};

const TERA: u64 = 1_000_000_000_000;

/// Runs `test` by value and by need, with the library loaded, on the smallest stack that a host may have.
fn on_both_strategies(test: impl Fn(&mut Engine) -> Result<()> + Sync) {
    for config in [strict(), lazy()] {
        let run = || test(&mut engine(config)).unwrap();
        thread::scope(|scope| {
            _ = thread::Builder::new().stack_size(256 << 10).spawn_scoped(scope, run)
        });
    }
}

fn engine(config: Config) -> Engine {
    let mut engine = Engine::new(config.timeout(Duration::from_secs(60))).unwrap();
    engine.load("import church").unwrap();
    engine
}

fn written(engine: &mut Engine, source: &str, format: Format) -> Result<String> {
    let (value, mut text) = (engine.eval::<Value>(source)?, Vec::new());
    engine.write(value, format, &mut text)?;
    Ok(String::from_utf8(text).unwrap())
}

#[test]
fn counts_of_any_size_cross_the_boundary() {
    on_both_strategies(|engine| {
        let square = BigInt::from(u128::from(TERA).pow(2));
        assert_eq!(engine.call::<Church<BigInt>>("mul", (Church(TERA), Church(TERA)))?.0, square);
        assert_eq!(engine.call::<Church<u64>>("sub", (Church(TERA), Church(TERA - 7)))?, Church(7));
        assert_eq!(engine.call::<BigInt>("toInt", (Church(square.clone()),))?, square);
        assert_eq!(engine.eval::<Church<u64>>(&format!("#{}", u64::MAX))?, Church(u64::MAX));
        fails(engine.eval::<Church<u64>>(&format!("succ #{}", u64::MAX)), ErrorKind::Conversion);
        fails(engine.value(Church(BigInt::from(-1))), ErrorKind::Conversion);

        let (list, Church(same)): (Vec<Church<u64>>, Church<bool>) =
            engine.eval("([pow #10 #12, #2], eq (pow #10 #12) (pow #100 #6))")?;
        assert_eq!((list, same), (vec![Church(TERA), Church(2)], true));
        still_works(engine);
        Ok(())
    });
}

#[test]
fn big_numerals_need_no_accelerator_to_be_converted() {
    let mut engine = engine(strict().accelerate(false));
    for count in [0, 1, 2, 255, 256, 1000] {
        let Church(back): Church<BigInt> =
            engine.call("succ", (Church(BigInt::from(count)),)).unwrap();
        assert_eq!(back, BigInt::from(count + 1));
    }
    assert_eq!(engine.arithmetic_statistics().attempts, 0);
}

#[test]
fn a_value_remembers_how_it_was_made() {
    on_both_strategies(|engine| {
        let (tera, add) = (engine.value(Church(TERA))?, engine.get::<Value>("add")?);
        let twice: Value = engine.apply(&add, (&tera, &tera))?;
        engine.load("add = 0")?;
        assert_eq!(engine.decode::<Church<u64>>(&twice)?, Church(2 * TERA));
        assert_eq!(engine.normalize(&twice)?, "#2000000000000");
        assert!(engine.equal(&twice, Church(2 * TERA), Equality::Beta)?);
        assert!(!engine.equal(&twice, Church(2 * TERA + 1), Equality::BetaEta)?);
        Ok(())
    });
}

#[test]
fn every_format_takes_counts() {
    on_both_strategies(|engine| {
        let (big, digits) = ("(pow #10 #30)", format!("1{}", "0".repeat(30)));
        assert_eq!(
            written(engine, &format!("(1, {big})"), Format::Auto)?,
            format!("(1, #{digits})\n")
        );
        assert_eq!(written(engine, big, Format::Nat)?, format!("{digits}\n"));
        assert_eq!(written(engine, big, Format::Size)?, format!("2{}3\n", "0".repeat(29)));
        let list = format!("cons {big} (cons #0 nil)");
        assert_eq!(written(engine, &list, Format::NatList)?, format!("[{digits}, 0]\n"));
        let copies = format!("λc. {big} (c 5)");
        assert_eq!(written(engine, &copies, Format::Size)?, format!("4{}3\n", "0".repeat(29)));
        let (a, b) =
            (engine.eval::<Value>(&copies)?, engine.eval::<Value>(&format!("λd. {big} (d 5)"))?);
        assert!(engine.equal(a, b, Equality::Beta)?);
        Ok(())
    });
}

#[test]
fn an_answer_that_is_too_long_to_write_streams_to_the_limit() {
    let mut engine = engine(lazy().max_output(1 << 20).acceleration(Acceleration::Forced(1 << 20)));
    let (value, mut text) = (engine.eval::<Value>("pow #10 #30").unwrap(), Vec::new());
    fails(engine.write(value, Format::Term, &mut text), ErrorKind::OutputLimit);
    assert!(text.len() == 1 << 20 && text.starts_with("λf x. f (f (f".as_bytes()));
    assert_eq!(engine.arithmetic_statistics().answers, 1);
}

#[test]
fn a_count_that_is_too_large_is_a_heap_limit_only_if_it_is_needed() {
    on_both_strategies(|engine| {
        engine.load("tower = #2 #2 #2 #2 #2 #2")?;
        for source in [
            "tower",
            "succ (mul tower tower)",
            "#1000000000000 (mul #2) #1",
            "#99 (λn. mul n n) #2",
        ] {
            fails(engine.eval::<Church<BigInt>>(source), ErrorKind::HeapLimit);
        }
        fails(engine.eval::<BigInt>("toInt tower"), ErrorKind::HeapLimit);
        let tower: Value = engine.eval("succ (λf. tower f)")?;
        assert!(!engine.equal(&tower, Church(TERA), Equality::Beta)?);
        fails(engine.equal(&tower, &tower, Equality::Beta), ErrorKind::HeapLimit);
        assert_eq!(engine.eval::<Church<bool>>("isZero (pred tower)")?, Church(false));
        Ok(())
    });
}

#[test]
fn limits_stop_an_attempt() {
    // No rule covers this loop, and the attempt has all the steps that it wants.
    let endless = "#1000000000000000000 (λi. (i * i + 1) % 1000000000000000003) 2";
    let config = strict().acceleration(Acceleration::Forced(u64::MAX));
    let mut engine = Engine::new(config.timeout(Duration::from_millis(50))).unwrap();
    fails(engine.eval::<i64>(endless), ErrorKind::TimeLimit);
    assert_eq!(engine.arithmetic_statistics().answers, 0);
}

#[test]
fn fuel_and_the_option_turn_it_off() {
    let mut metered = engine(strict().fuel(1_000_000));
    fails(metered.eval::<u64>("toInt (pow #10 #12)"), ErrorKind::FuelLimit);
    let mut plain = engine(strict().accelerate(false));
    assert_eq!(plain.eval::<u64>("toInt (pow #10 #7)").unwrap(), 10_000_000);
    assert_eq!([metered, plain].map(|mut it| it.arithmetic_statistics().attempts), [0, 0]);
}

#[test]
fn an_effect_is_left_to_the_machine_and_happens_once() {
    let transcript = Transcript::default();
    let mut engine =
        engine(transcript.attach(strict().acceleration(Acceleration::Forced(1 << 20))));
    engine.load("n = (print 1; #300)").unwrap();
    for _ in 0..2 {
        assert_eq!(engine.eval::<Church<u64>>("mul n n").unwrap(), Church(90_000));
    }
    assert_eq!((transcript.take(), engine.arithmetic_statistics().answers), ("1\n".into(), 0));
}

#[test]
fn a_race_does_not_outlive_a_panic_of_the_host() {
    struct Panics;
    impl lamjit::IntoValue for Panics {
        fn into_value(self, _: &mut lamjit::Context<'_>) -> Result<Value> {
            panic!("this is meant to panic")
        }
    }
    let mut engine = engine(strict());
    assert!(
        catch_unwind(AssertUnwindSafe(|| engine.write(Panics, Format::Nat, io::sink()))).is_err()
    );
    assert_eq!(engine.eval::<u64>("toInt (pow #10 #12)").unwrap(), TERA);
}
