//! Host functions.

use super::*;
use lamjit::unstable::ConfigExt;
use lamjit::{Error, Value};
use std::error::Error as _;
use std::num::ParseIntError;
use std::sync::atomic::{AtomicI64, Ordering};

#[test]
fn take_and_give_typed_values() {
    on_all(strict().collect_always(true), |engine| {
        let ticks = AtomicI64::new(0);
        engine.register("tick", move |_, ()| Ok(ticks.fetch_add(1, Ordering::Relaxed)))?;
        engine.register("divmod", |_, (a, b): (i64, i64)| Ok((a / b, a % b)))?;
        engine.register("sort", |_, (mut items,): (Vec<i64>,)| {
            items.sort_unstable();
            Ok(items)
        })?;
        engine
            .register("adder", |cx, (a,): (i64,)| cx.function(move |_, (b,): (i64,)| Ok(a + b)))?;

        assert_eq!(engine.eval::<Vec<i64>>("[tick (), tick (), adder 3 4]")?, [0, 1, 7]);
        assert_eq!(engine.eval::<(i64, i64)>("(λf. f 5) (divmod 17)")?, (3, 2));
        assert_eq!(engine.eval::<Vec<i64>>("sort [3, 1 + 1, 1]")?, [1, 2, 3]);
        fails(engine.eval::<Value>("divmod True 1"), ErrorKind::Conversion);
        Ok(())
    });
}

#[test]
fn may_fail_or_panic() {
    on_all(strict(), |engine| {
        engine.register("parse", |_, ()| "x".parse::<i64>().map_err(Error::host))?;
        engine.register("divide", |_, (a, b): (i64, i64)| Ok(a / b))?;

        let error = fails(engine.eval::<i64>("1 + parse ()"), ErrorKind::Host);
        assert!(error.source().unwrap().is::<ParseIntError>());
        let error = fails(engine.eval::<i64>("1 + divide 1 0"), ErrorKind::Panic);
        assert!(error.message().contains("divide by zero"), "{error}");
        assert_eq!(engine.eval::<i64>("divide 6 3")?, 2);
        Ok(())
    });
}

#[test]
fn call_back_in_and_catch_errors() {
    on_all(strict().collect_always(true), |engine| {
        engine.register("map", |cx, (f, items): (Value, Vec<Value>)| {
            items.iter().map(|item| cx.apply(&f, (item,))).collect::<Result<Vec<Value>>>()
        })?;
        engine.register("try", |cx, (f, default): (Value, i64)| {
            Ok(cx.apply(&f, ((),)).unwrap_or(default))
        })?;
        engine.register("boom", |_, ()| -> Result<i64> { panic!("boom") })?;

        let nested = "map (λxs. map (λx. x * x) xs) [[1, 2], [3]]";
        assert_eq!(engine.eval::<Vec<Vec<i64>>>(nested)?, [vec![1, 4], vec![9]]);
        assert_eq!(
            engine.eval::<i64>("1 + try (λu. 1 / 0) 5 + try boom 10 + try (λu. 100) 0")?,
            116
        );
        let error = fails(engine.eval::<Value>("map (λx. 1 / x) [0]"), ErrorKind::Runtime);
        assert_eq!(error.position().unwrap().line, 1);
        Ok(())
    });
}

#[test]
fn endless_re_entry_meets_a_limit() {
    on_all(strict(), |engine| {
        engine.register("call", |cx, (f, n): (Value, i64)| cx.apply::<i64>(&f, (n,)))?;
        engine.load("down n = if n == 0 then 0 else 1 + call down (n - 1)")?;
        assert_eq!(engine.call::<i64>("down", (64,))?, 64);
        fails(engine.call::<i64>("down", (-1,)), ErrorKind::StackLimit);
        assert_eq!(engine.call::<i64>("down", (64,))?, 64);
        Ok(())
    });
    on_both(Transcript::default().attach(lazy()), |engine| {
        fails(engine.load("f n = print [f (n + 1)]\nf 0"), ErrorKind::StackLimit);
        still_works(engine);
        Ok(())
    });
}

#[test]
fn cannot_swallow_an_interrupt() {
    on_all(strict(), |engine| {
        let handle = engine.interrupt_handle();
        engine.register("shield", move |cx, (f,): (Value,)| {
            handle.interrupt();
            Ok(cx.apply::<i64>(&f, (0,)).is_ok())
        })?;
        let source = "spin n = spin n\nagain n = (shield spin; again n)\nagain 0";
        fails(engine.load(source), ErrorKind::Interrupted);
        still_works(engine);
        Ok(())
    });
}

#[test]
fn are_not_called_by_read_back() {
    on_all(strict(), |engine| {
        engine.register("launch", |_, ()| -> Result<()> { panic!("read-back ran an effect") })?;
        let function: Value = engine.eval("λx. launch 1")?;
        fails(engine.normalize(function), ErrorKind::Runtime);
        Ok(())
    });
}

#[test]
fn are_dropped_with_the_engine() {
    on_all(strict(), |engine| {
        let witness = Arc::new(());
        let captured = (witness.clone(), engine.value(1)?);
        engine.register("hold", move |_, ()| {
            Ok((Arc::strong_count(&captured.0), captured.1.clone()))
        })?;
        let survivor: Value = engine.get("hold")?;
        assert_eq!(engine.apply::<(i64, i64)>(&survivor, (0,))?, (2, 1));
        *engine = Engine::new(Config::new())?;
        assert_eq!(Arc::strong_count(&witness), 1);
        Ok(())
    });
}
