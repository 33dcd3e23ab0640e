//! Text to and from the host, and under the limits.

use super::*;
use lamjit::{Equality, Format, Value};
use std::io;
use std::time::{Duration, Instant};

/// `repeat n step t` takes no stack under either strategy.
const REPEAT: &str = "repeat n step t = if n == 0 then t else seq t (repeat (n - 1) step (step t))";

#[test]
fn strings_go_in_and_out() {
    on_all(strict(), |engine| {
        engine.register("shout", |_, (text,): (String,)| Ok(text.to_uppercase()))?;
        engine.load("greet a b = [shout a ++ b, \"\"]")?;
        let owned = String::from("\0λ");
        assert_eq!(engine.call::<Vec<String>>("greet", ("é\"", &owned))?, ["É\"\0λ", ""]);
        let error = fails(engine.eval::<String>("[1]"), ErrorKind::Conversion);
        assert_eq!(error.message(), "expected text, but got `[1]`");
        let error = fails(engine.eval::<i64>("\"1\""), ErrorKind::Conversion);
        assert_eq!(error.message(), "expected an integer, but got `\"1\"`");
        Ok(())
    });
}

#[test]
fn long_text_is_written_whole() {
    let (printed, long) = (Transcript::default(), "aλ\n😀".repeat(30_000));
    on_both(printed.attach(strict()), |engine| {
        let literal = format!("{long:?}");
        assert_eq!(engine.normalize((&long, &long))?, format!("({literal}, {literal})"));
        let again: Value = engine.eval(&literal)?;
        assert!(engine.equal(&again, &long, Equality::Beta)?);
        let print: Value = engine.eval("print")?;
        engine.apply::<()>(&print, (&again,))?;
        assert_eq!(printed.take(), long.clone() + "\n");
        Ok(())
    });
}

/// A node for each join would take more than this heap.
#[test]
fn a_million_joins_take_little_heap_and_no_stack() {
    on_all(strict().max_heap(16 << 20).max_stack(64 << 10), |engine| {
        engine.load(REPEAT)?;
        let mut build = |step| engine.eval::<String>(&format!("repeat 1000000 ({step}) \"\""));
        assert!(build("++ \"ab\"")? == "ab".repeat(1_000_000));
        assert!(build("\"ab\" ++")? == "ab".repeat(1_000_000));
        assert!(
            build("λt. \"(\" ++ t ++ \")\"")? == "(".repeat(1_000_000) + &")".repeat(1_000_000)
        );
        Ok(())
    });
}

#[test]
fn deep_joins_of_long_pieces_are_walked_without_stack() {
    on_all(strict().max_stack(64 << 10), |engine| {
        engine.define("piece", "x".repeat(300))?;
        engine.load(REPEAT)?;
        engine
            .load("left = repeat 100000 (++ piece) \"\"\nright = repeat 100000 (piece ++) \"\"")?;
        let answers =
            engine.eval::<(bool, bool)>("(left == right, left ++ \"a\" < right ++ \"b\")")?;
        assert_eq!(answers, (true, true));
        Ok(())
    });
}

#[test]
fn the_heap_limit_counts_text() {
    on_all(strict().max_heap(4 << 20), |engine| {
        engine.load(REPEAT)?;
        fails(engine.value("x".repeat(5 << 20)), ErrorKind::HeapLimit);
        fails(engine.eval::<Value>("repeat 99 (λt. t ++ t) \"x\""), ErrorKind::HeapLimit);
        fails(engine.eval::<Value>("import text\nrepeat 99 show \"x\""), ErrorKind::HeapLimit);
        engine.load("large = repeat 20 (λt. t ++ t) \"x\"")?;
        let copies = "repeat 9 (λts. seq ts (let t = toUpper large in seq t (t : ts))) []";
        fails(engine.eval::<Value>(copies), ErrorKind::HeapLimit);
        fails(engine.eval::<Vec<String>>("repeat 9 (large :) []"), ErrorKind::HeapLimit);
        still_works(engine);
        Ok(())
    });
}

/// The text shares its parts, so it takes little memory but minutes to walk.
#[test]
fn the_time_limit_stops_a_walk_over_text() {
    on_both(strict().max_heap(1 << 42).timeout(Duration::from_millis(200)), |engine| {
        engine.load(&format!("import text\n{REPEAT}\nhuge = repeat 40 (λt. t ++ t) \"x\""))?;
        let started = Instant::now();
        for walk in
            ["huge == huge", "[huge] < [huge]", "toUpper huge", "show huge", "textLength huge"]
        {
            fails(engine.eval::<Value>(walk), ErrorKind::TimeLimit);
        }
        assert!(started.elapsed() < Duration::from_secs(20));
        still_works(engine);
        Ok(())
    });
}

#[test]
fn the_output_limit_cuts_text_short() {
    let printed = Transcript::default();
    on_both(printed.attach(strict().max_output(100_000)), |engine| {
        engine.define("long", "x".repeat(200_000))?;
        fails(engine.eval::<()>("print long"), ErrorKind::OutputLimit);
        assert_eq!(printed.take().len(), 100_000);
        fails(engine.write("x".repeat(200_000), Format::Auto, io::sink()), ErrorKind::OutputLimit);
        Ok(())
    });
}
