//! Seeded random programs, on which the JIT must agree with the interpreter.
//!
//! | variable | meaning |
//! | --- | --- |
//! | `LAMJIT_SEED` | the first seed; 0 by default |
//! | `LAMJIT_PROGRAMS` | how many consecutive seeds each test takes; a quick share by default |
//! | `LAMJIT_TRACE=1` | shows each program before it runs: with `--nocapture`, this finds a crash |

mod arithmetic;
mod expressions;
mod generator;
mod harness;
mod hot;
mod libraries;
mod long_running;
mod loops;
mod melding;
mod nests;
mod normal_forms;
mod patterns;
mod phases;
mod repeats;
mod shrink;
mod stepping;
mod tables;
mod text;
mod trees;
mod types;
mod walks;
mod wide;

pub use harness::seeds;

use fastrand::Rng;
use generator::{DATA, Form, Program, Recipe};
use harness::{Case, Series, Trouble, Verdict, same};
use lamjit::unstable::{ConfigExt, Generator, Options, Tiering};
use lamjit::{Backend, Config, Engine, Error, ErrorKind, Format, Load, Strategy, Value};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

const TIERINGS: [Tiering; 4] =
    [Tiering::Baseline, Tiering::Native, Tiering::Eager, Tiering::Adaptive];
/// The last mixes the code of the other two.
const GENERATORS: [Generator; 3] = [Generator::OnePass, Generator::Cranelift, Generator::Tiered];

/// A collection at every allocation costs the square of the work, so longer programs are spared it.
const MAX_WORK_TO_COLLECT_ALWAYS: u64 = 3000;

/// One way to run a program on the JIT.
#[derive(Clone, Copy, Debug)]
struct Setup {
    options: Options,
    collect_always: bool,
}

impl Setup {
    /// Any switches, but most often those that do the most.
    fn draw(rng: &mut Rng, tiering: Tiering, work: u64) -> Self {
        let (optimise, specialise) = (rng.u32(..4) > 0, rng.u32(..4) > 0);
        let generator = GENERATORS[rng.usize(..GENERATORS.len())];
        Self {
            options: Options { optimise, specialise, tiering, generator, ..Options::default() },
            collect_always: rng.bool() && work <= MAX_WORK_TO_COLLECT_ALWAYS,
        }
    }

    fn config(self, case: Case) -> Config {
        case.config().jit_options(self.options).collect_always(self.collect_always)
    }
}

fn any_recipe(rng: &mut Rng) -> Recipe {
    let strategy = if rng.bool() { Strategy::Value } else { Strategy::Need };
    Recipe {
        strategy,
        effects: rng.bool(),
        host: rng.u32(..3) == 0,
        terms: true,
        form: Form::Brief,
    }
}

fn pure_recipe(rng: &mut Rng) -> Recipe {
    Recipe { effects: false, host: false, ..any_recipe(rng) }
}

/// The other tests would pass just as well on programs that all failed at once.
#[test]
fn the_programs_are_varied() {
    let endings = RefCell::new(BTreeMap::<String, u32>::new());
    let count = |ending: &str| *endings.borrow_mut().entry(ending.into()).or_default() += 1;
    Series { programs: 200, recipe: any_recipe, text: Program::text }.check(|case| {
        let run = case.oracle()?;
        count(if run.oracle_work() < 500 { "short" } else { "long" });
        // The items after a fault often fail in the same definition, and would count it again.
        let sound = run.outcomes.iter().take_while(|outcome| outcome.result.is_ok()).count();
        for outcome in run.outcomes.iter().take(sound + 1) {
            count(match &outcome.result {
                Ok(term) if term.contains('λ') => "function",
                Ok(_) => "value",
                Err(_) => "fault",
            });
            if !outcome.printed.is_empty() {
                count("printed");
            }
        }
        Ok(())
    });
    let endings = endings.into_inner();
    eprintln!("{endings:?}");
    let share = |ending| endings.get(ending).copied().unwrap_or(0);
    if share("short") + share("long") >= 150 {
        assert!(share("long") > share("short") && share("value") > 4 * share("fault"));
        assert!(["function", "fault", "printed"].into_iter().all(|ending| share(ending) > 0));
    }
}

#[test]
fn the_jit_agrees_with_the_interpreter() {
    Series { programs: 200, recipe: any_recipe, text: Program::text }.check(|case| {
        let oracle = case.oracle()?;
        let mut rng = Rng::with_seed(case.seed);
        TIERINGS.into_iter().try_for_each(|tiering| {
            let setup = Setup::draw(&mut rng, tiering, oracle.oracle_work());
            same(&oracle.outcomes, &case.run(setup.config(case))?.outcomes, setup)
        })
    });
}

#[test]
fn fuel_does_not_depend_on_when_code_is_compiled() {
    Series { programs: 40, recipe: any_recipe, text: Program::text }.check(|case| {
        let oracle = case.oracle()?;
        let first = Setup::draw(&mut Rng::with_seed(!case.seed), TIERINGS[0], oracle.oracle_work());
        let mut fuel_left = None;
        TIERINGS.into_iter().try_for_each(|tiering| {
            let setup = Setup { options: Options { tiering, ..first.options }, ..first };
            let run = case.run(setup.config(case).fuel(1 << 40))?;
            same(&oracle.outcomes, &run.outcomes, setup)?;
            same(fuel_left.get_or_insert_with(|| run.fuel_left.clone()), &run.fuel_left, setup)
        })
    });
}

/// The oracle's own check: a pure program that ends by value ends in the same way by need and by name.
#[test]
fn the_interpreter_agrees_with_itself() {
    let recipe = |rng: &mut Rng| Recipe { strategy: Strategy::Value, ..pure_recipe(rng) };
    Series { programs: 100, recipe, text: Program::text }.check(|case| {
        let by_value = case.oracle()?;
        for strategy in [Strategy::Value, Strategy::Need, Strategy::Name] {
            let case = Case { recipe: Recipe { strategy, ..case.recipe }, ..case };
            // Without sharing, most loops take exponential time.
            let fuel = if strategy == Strategy::Name { 5000 } else { 1 << 24 };
            let collect_always = by_value.oracle_work() <= MAX_WORK_TO_COLLECT_ALWAYS;
            let config = case.config().backend(Backend::Interpreter).collect_always(collect_always);
            let run = case.run(config.fuel(fuel))?;
            for (expected, actual) in by_value.outcomes.iter().zip(&run.outcomes) {
                let ran_out = actual.result.as_ref().is_err_and(|e| e.kind == ErrorKind::FuelLimit);
                let excused = ran_out && strategy == Strategy::Name;
                if strategy == Strategy::Value || expected.result.is_ok() && !excused {
                    same(expected, actual, (strategy, collect_always))?;
                }
            }
        }
        Ok(())
    });
}

#[test]
fn printed_terms_parse_back() {
    Series { programs: 200, recipe: pure_recipe, text: Program::text }.check(|case| {
        for term in case.oracle()?.outcomes.into_iter().filter_map(|outcome| outcome.result.ok()) {
            let text = format!("{DATA}{term}");
            let again = match (Case { text: &text, ..case }).run(case.config()) {
                Err(Trouble::Invalid(error)) => Err(Trouble::Wrong(format!("{term}{error:#}"))),
                run => run,
            }?;
            same(&Ok(term), &again.outcomes[0].result, "read again")?;
        }
        Ok(())
    });
}

fn one_list(program: &Program) -> String {
    format!("{}[{}]\n", program.definitions, program.items.join(", "))
}

#[test]
fn a_value_outlives_the_names_of_its_module() {
    Series { programs: 60, recipe: pure_recipe, text: one_list }.check(|case| {
        let Some(expected) = case.oracle()?.outcomes.pop() else { return Err(Trouble::Skipped) };
        let mut rng = Rng::with_seed(case.seed);
        let tiering = TIERINGS[rng.usize(..TIERINGS.len())];
        let setup = Setup::draw(&mut rng, tiering, u64::MAX);
        let mut engine = Engine::new(setup.config(case)).unwrap();
        let actual = case.written(|output| {
            let value: Value = engine.eval(case.text)?;
            if rng.bool() {
                _ = engine.write(&value, Format::Auto, io::sink());
            }
            // The second load hides every name of the first, and the rest bring on a sweep.
            drop(engine.load_script(case.text, Load::Program)?);
            (0..80).try_for_each(|n| {
                engine.load(&format!("filler = {n}0000000000000000000000\nfiller"))
            })?;
            engine.write(value, Format::Auto, output)
        });
        same(&expected.result, &actual, setup)
    });
}

/// The items go into one shared thunk. `attempt n` wastes `n` calls, then forces all of it.
fn resumable_text(program: &Program) -> String {
    format!(
        "{}result = (letrec all = [{}] in λu. all)\n\
         attempt n = if n == 0 then result () == result () else attempt (n - 1)\n\
         result ()\n",
        program.definitions,
        program.items.join(", ")
    )
}

#[test]
fn work_that_was_cut_short_can_be_finished() {
    let recipe = |rng: &mut Rng| Recipe { host: true, terms: false, ..pure_recipe(rng) };
    let (checked, cuts) = (Cell::new(0), Cell::new(0));
    Series { programs: 60, recipe, text: resumable_text }.check(|case| {
        let mut oracle = case.oracle()?;
        let Some(mut expected) = oracle.outcomes.pop() else { return Err(Trouble::Skipped) };
        // Here the host makes the outermost call, not an item.
        if let Err(failure) = &mut expected.result {
            failure.calls.pop_if(|call| call.starts_with("at "));
        }
        let mut rng = Rng::with_seed(case.seed);
        let tiering = TIERINGS[rng.usize(..TIERINGS.len())];
        // The attempts waste many times the program's own work.
        let setup = Setup::draw(&mut rng, tiering, 12 * oracle.oracle_work());
        for backend in [Backend::Interpreter, Backend::Jit] {
            let config = setup.config(case).backend(backend);
            let (mut engine, failed_attempts) = after_interruptions(case, config, &mut rng)?;
            let actual = case.written(|output| {
                let result: Value = engine.call("result", ((),))?;
                engine.write(result, Format::Auto, output)
            });
            same(&expected.result, &actual, (backend, setup))?;
            cuts.set(cuts.get() + failed_attempts);
        }
        checked.set(checked.get() + 1);
        Ok(())
    });
    assert!(checked.get() < 10 || cuts.get() > 2 * checked.get(), "too little was cut short");
}

/// An engine that has tried to force `result` several times, with too little fuel and with a host
/// function that fails; and how many of the attempts ended in one of these two ways.
fn after_interruptions(case: Case, config: Config, rng: &mut Rng) -> Verdict<(Engine, u32)> {
    const AMPLE: u64 = 1 << 40;
    let host_failures = Arc::new(AtomicU32::new(0));
    let start = |fuel| {
        let mut engine = Engine::new(config.clone().fuel(fuel)).unwrap();
        let failures = host_failures.clone();
        let host = move |_: &mut lamjit::Context<'_>, (value,): (Value,)| match failures
            .swap(0, Ordering::Relaxed)
        {
            0 => Ok(value),
            _ => Err(Error::host("not this time")),
        };
        engine.register("host", host).unwrap();
        engine.load_script(case.text, Load::Program).map_err(Trouble::Invalid)?;
        engine.get::<Value>("attempt").map_err(Trouble::Invalid)?;
        Ok(engine)
    };
    let attempt = |engine: &mut Engine, waste: u64| engine.call::<bool>("attempt", (waste,)).err();

    let mut trial = start(AMPLE)?;
    attempt(&mut trial, 0);
    let cost = AMPLE - trial.fuel_left().unwrap();

    let fuel = 2 * cost + 1000;
    let mut engine = start(fuel)?;
    let mut cuts = 0;
    for _ in 0..6 {
        host_failures.store(rng.u32(..2), Ordering::Relaxed);
        let error = attempt(&mut engine, fuel - rng.u64(..=cost / 3));
        let is_cut = |error: Error| matches!(error.kind(), ErrorKind::FuelLimit | ErrorKind::Host);
        cuts += u32::from(error.is_some_and(is_cut));
    }
    host_failures.store(0, Ordering::Relaxed);
    Ok((engine, cuts))
}
