//! Programs that engines share, and what an engine says about itself.

use super::*;
use lamjit::{Module, Source, Value};

const SHARED: &str = "import list
data Tagged = Tag n
counter = ref 0
next _ = (assign counter (deref counter + step); deref counter)
total n = sum (map (λi. i * step) (range 1 n))";

#[test]
fn engines_on_many_threads_share_a_module_but_no_state() {
    let module = Module::new(&strict(), SHARED, &["step"]).unwrap();
    thread::scope(|scope| {
        for step in 1..=3 {
            let module = &module;
            scope.spawn(move || {
                on_all(strict(), |engine| {
                    engine.define("step", step)?;
                    engine.load(module)?;
                    assert_eq!(engine.eval::<Vec<i64>>("[next (), next ()]")?, [step, 2 * step]);
                    assert_eq!(engine.call::<i64>("total", (2000,))?, 2_001_000 * step);
                    assert_eq!(engine.eval::<i64>("length [Tag 1]")?, 1);
                    Ok(())
                })
            });
        }
    });
}

#[test]
fn a_module_is_linked_once_and_outlasts_redefinitions() {
    on_all(strict(), |engine| {
        let module = Module::new(&strict(), "pair _ = (a, b)\npair 0", &["a", "b"])?;
        engine.define("a", 1)?;
        assert_eq!(fails(engine.load(&module), ErrorKind::Source).message(), "`b` is not defined");
        engine.load("b = 1 + 1")?;
        assert_eq!(engine.eval::<(i64, i64)>(&module)?, (1, 2));
        for n in 0..300 {
            engine.load(&format!("a = {n}\nb = a\npair = b\npair"))?;
        }
        engine.collect()?;
        engine.load(&module)?;
        drop(module);
        engine.collect()?;
        assert_eq!(engine.call::<(i64, i64)>("pair", (0,))?, (1, 2));
        Ok(())
    });
}

#[test]
fn a_module_is_checked_when_it_is_made() {
    let error =
        fails(Module::new(&strict(), Source::new("f = g").name("m.lam"), &[]), ErrorKind::Source);
    assert_eq!(error.position().unwrap().file, "m.lam");
    fails(Module::new(&strict().max_source(3), "f = 1", &[]), ErrorKind::SourceLimit);
    let open = Module::new(&strict().free_variables(true), "(λx y. x) y", &[]).unwrap();
    fails(Engine::new(strict()).unwrap().load(&open), ErrorKind::Usage);
    on_both(strict().free_variables(true), |engine| {
        let term: Value = engine.eval(&open)?;
        assert_eq!(engine.normalize(term)?, "λy1. y");
        Ok(())
    });
}

#[test]
fn an_engine_tells_its_names_warnings_and_statistics() {
    on_both(strict(), |engine| {
        engine.define("host", 1)?;
        engine.load("data T = Leaf\nf _ = 1\nf 0 = 2")?;
        assert_eq!(engine.names(), ["Leaf", "f", "host"].map(Arc::from));
        let [warning] = engine.warnings() else { panic!("{:?}", engine.warnings()) };
        assert_eq!(warning.position().unwrap().line, 3);

        engine.load("build n l = if n == 0 then l else build (n - 1) (n : l)\nbuild 200000 []")?;
        assert!(engine.warnings().is_empty());
        let statistics = engine.statistics();
        assert!(statistics.allocated >= 200_000 * 16 && statistics.collections > 0);
        assert_eq!(statistics.functions_compiled > 0, engine.makes_machine_code());
        Ok(())
    });
}
