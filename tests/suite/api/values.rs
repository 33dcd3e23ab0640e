//! Declared data, objects, typed functions, and names as the host sees them.

use super::*;
use lamjit::unstable::ConfigExt;
use lamjit::{Context, Data, Error, FromValue, Function, Kind, Object, Term, Value};

const TYPES: &str = "data Maybe = Nothing | Just x\ndata Shape = Dot | Box width height";

#[test]
fn the_names_that_are_always_in_scope_can_be_had() {
    on_all(strict(), |engine| {
        assert_eq!(engine.call::<i64>("fst", ((1, 2),))?, 1);
        assert!(engine.get::<bool>("otherwise")? && engine.get::<bool>("True")?);
        assert!(engine.eval::<bool>(&Term::var("not").apply(Term::var("False")))?);
        let cell: Value = engine.call("ref", (5,))?;
        assert_eq!(engine.call::<i64>("deref", (&cell,))?, 5);
        engine.load("fst _ = 7")?;
        assert_eq!(engine.call::<i64>("fst", ((1, 2),))?, 7);
        fails(engine.get::<Value>("the_snd"), ErrorKind::Source);
        Ok(())
    });
}

#[test]
fn arrays_and_references_convert() {
    on_all(strict(), |engine| {
        let value = engine.value(([1, 2], &[true], &vec![3], (&4u8, &false)))?;
        assert_eq!(engine.normalize(&value)?, "([1, 2], [True], [3], (4, False))");
        assert_eq!(engine.eval::<[u8; 2]>("[1, 2]")?, [1, 2]);
        fails(engine.eval::<[u8; 2]>("[1, 2, 3]"), ErrorKind::Conversion);
        Ok(())
    });
}

#[test]
fn options_and_declared_data_go_by_name() {
    on_all(strict().collect_always(true), |engine| {
        fails(engine.value(Some(1)), ErrorKind::Conversion);
        engine.load(TYPES)?;
        engine.load("or d Nothing = d\nor _ (Just x) = x\narea (Box w h) = w * h")?;
        assert_eq!(engine.call::<i64>("or", (1, Some(2)))?, 2);
        assert_eq!(engine.call::<i64>("or", (1, &None::<i64>))?, 1);
        assert_eq!(engine.eval::<Vec<Option<u8>>>("[Just 3, Nothing]")?, [Some(3), None]);
        fails(engine.eval::<Option<u8>>("Dot"), ErrorKind::Conversion);

        let mut shape: Data = engine.eval("Box 2 (1 + 2)")?;
        assert_eq!((&*shape.constructor, engine.decode(&shape.fields[1])?), ("Box", 3));
        assert_eq!(engine.call::<i64>("area", (&shape,))?, 6);
        shape.fields.pop();
        fails(engine.value(&shape), ErrorKind::Conversion);
        fails(engine.value(Data { constructor: "area".into(), ..shape }), ErrorKind::Conversion);
        fails(engine.eval::<Data>("[1]"), ErrorKind::Conversion);
        Ok(())
    });
}

#[test]
fn every_value_has_a_kind() {
    use Kind::*;
    on_both(lazy().free_variables(true), |engine| {
        engine.load(TYPES)?;
        engine.define("object", lamjit::Object::new(()))?;
        let all = r#"[2 * 4000000000000000000, "", True, (1 / 0, 2), [], Dot, Box 1, ref 1, object, f 1]"#;
        let kinds =
            [Integer, Text, Boolean, Tuple(2), List, Data, Function, Cell, Object, Symbolic];
        assert_eq!(engine.eval::<Vec<Kind>>(all)?, kinds);
        Ok(())
    });
}

#[test]
fn objects_are_opaque_and_keep_their_type() {
    on_all(strict().collect_always(true), |engine| {
        engine.register("new", |_, (n,): (i64,)| Ok(Object::new(n)))?;
        engine.register("read", |_, (n,): (Object<i64>,)| Ok(*n))?;
        engine.load("a = new 5\nall = [new 1, new 2, a]")?;
        let all: Vec<Object<i64>> = engine.get("all")?;
        assert_eq!(Vec::from_iter(all.iter().map(|n| **n)), [1, 2, 5]);
        assert_eq!(
            engine.eval::<(i64, bool, bool)>("(read a, a == a, a == new 5)")?,
            (5, true, false)
        );
        fails(engine.get::<Object<u8>>("a"), ErrorKind::Conversion);
        fails(engine.get::<Data>("a"), ErrorKind::Conversion);
        fails(engine.eval::<i64>("read 1"), ErrorKind::Conversion);
        Ok(())
    });
}

#[test]
fn objects_are_dropped_when_they_are_collected() {
    on_all(strict(), |engine| {
        let witness = Arc::new(());
        let (held, weak) = (|| Arc::strong_count(&witness) - 1, Arc::downgrade(&witness));
        let (kept, lost) = (engine.value(Object(witness.clone()))?, Object(witness.clone()));
        engine.define("name", lost)?;
        engine.collect()?;
        assert_eq!(held(), 2);
        engine.define("name", 0)?;
        engine.collect()?;
        assert_eq!(held(), 1);
        assert!(Arc::ptr_eq(&engine.decode::<Object<()>>(&kept)?.0, &witness));

        engine.register("new", move |_, ()| Ok(Object(weak.upgrade().unwrap())))?;
        engine
            .load("batch n = if n == 0 then [] else let o = new () in seq o (o : batch (n - 1))")?;
        engine.load("last (x : []) = x\nlast (_ : l) = last l")?;
        engine.load(
            "churn n = if n == 0 then 0 else seq (last (batch 500)) (churn (n - 1))\nchurn 100",
        )?;
        assert!(held() < 10_000, "{} of 50,000 are held", held());
        *engine = Engine::new(strict())?;
        assert_eq!(held(), 0);
        Ok(())
    });
}

#[test]
fn objects_count_towards_the_heap_limit() {
    on_both(strict().max_heap(4 << 20), |engine| {
        let witness = Arc::new(());
        let shared = witness.clone();
        engine.register("new", move |_, ()| Ok(Object(shared.clone())))?;
        fails(engine.load("hoard l = hoard (new () : l)\nhoard []"), ErrorKind::HeapLimit);
        assert!(Arc::strong_count(&witness) < 40_000);
        still_works(engine);
        Ok(())
    });
}

#[test]
fn a_mutable_host_function_keeps_its_state_and_refuses_re_entry() {
    on_all(strict(), |engine| {
        let mut total = 0;
        engine.register_mut("add", move |cx, (n,): (Function<((),), i64>,)| {
            let n: i64 = cx.apply(&n, ((),))?;
            total += 12 / n;
            Ok(total)
        })?;
        assert_eq!(engine.eval::<Vec<i64>>("[add (λ_. 3), add (λ_. 4)]")?, [4, 7]);
        fails(engine.eval::<i64>("add (λ_. add (λ_. 1))"), ErrorKind::Usage);
        fails(engine.eval::<i64>("add (λ_. 0)"), ErrorKind::Panic);
        assert_eq!(engine.eval::<i64>("add (λ_. 12)")?, 8);
        Ok(())
    });
}

#[test]
fn a_typed_function_checks_what_it_gives() {
    on_all(strict(), |engine| {
        engine.load("pick n = if n < 0 then [] else 4000000000 * n\ntwice f x = f (f x)")?;
        let pick: Function<(i64,), i64> = engine.get("pick")?;
        for n in (0..3000).chain([1 << 30]) {
            assert_eq!(pick.call(engine, (n,))?, 4_000_000_000 * n);
        }
        fails(pick.call(engine, (-1,)), ErrorKind::Conversion);
        fails(pick.call(engine, (i64::MAX,)), ErrorKind::Conversion);
        fails(pick.call(&mut Engine::new(strict())?, (1,)), ErrorKind::Usage);
        fails(engine.eval::<Function<(), ()>>("1"), ErrorKind::Conversion);
        assert_eq!(engine.call::<u64>("twice", (&pick, 1))?, 16_000_000_000_000_000_000);
        Ok(())
    });
}

#[test]
fn a_host_function_sees_the_latest_names() {
    on_all(strict(), |engine| {
        engine.register("notify", |cx, (n,): (i64,)| {
            let base: i64 = cx.get("base")?;
            cx.call::<i64>("handler", (base + n,))
        })?;
        fails(engine.eval::<i64>("notify 1"), ErrorKind::Source);
        assert_eq!(engine.eval::<i64>("base = 10\nhandler n = 2 * n\nnotify 1")?, 22);
        assert_eq!(engine.eval::<i64>("handler n = n\nnotify 1")?, 11);
        Ok(())
    });
}

#[test]
fn a_host_makes_conversion_errors() {
    #[derive(Debug)]
    struct Even;

    impl FromValue for Even {
        fn from_value(value: &Value, cx: &mut Context<'_>) -> Result<Self> {
            if cx.decode::<i64>(value)? % 2 == 0 { Ok(Self) } else { Err(Error::conversion("odd")) }
        }
    }

    on_both(strict(), |engine| {
        assert_eq!(
            fails(engine.eval::<Vec<Even>>("[2, 3]"), ErrorKind::Conversion).message(),
            "odd"
        );
        Ok(())
    });
}
