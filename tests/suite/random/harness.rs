//! Runs a check on many programs, and reports the first failure in its smallest form.

use super::generator::{Program, Recipe};
use super::shrink::shrink;
use fastrand::Rng;
use lamjit::unstable::{ConfigExt, EngineExt, Statistics};
use lamjit::{Backend, Config, Engine, Error, ErrorKind, Format, Load, Strategy, Value};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// What the oracle may spend on one item.
pub const ORACLE_FUEL: u64 = 400_000;
/// A run ends when this many programs have failed.
const MAX_FAILURES: usize = 20;

/// Why a check did not pass.
#[derive(Debug)]
pub enum Trouble {
    /// The oracle met a limit, so nothing is known.
    Skipped,
    /// The text does not load.
    Invalid(Error),
    /// What went wrong, and in which configuration.
    Wrong(String),
}

pub type Verdict<T = ()> = Result<T, Trouble>;

/// One program, and what is needed to run it in the same way again.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub seed: u64,
    pub recipe: Recipe,
    pub text: &'a str,
}

/// A test over many programs.
pub struct Series {
    /// The number of programs, unless `LAMJIT_PROGRAMS` says otherwise.
    pub programs: u64,
    pub recipe: fn(&mut Rng) -> Recipe,
    pub text: fn(&Program) -> String,
}

impl Series {
    pub fn check(&self, check: impl Fn(Case) -> Verdict) {
        let check = |case: Case| {
            let panicked = |_| Err(Trouble::Wrong("a panic; its message is above".into()));
            catch_unwind(AssertUnwindSafe(|| check(case))).unwrap_or_else(panicked)
        };
        let seeds = seeds(self.programs);
        let count = seeds.end - seeds.start;
        let (mut skipped, mut failed, mut report) = (0, Vec::new(), String::new());
        for seed in seeds {
            let recipe = (self.recipe)(&mut Rng::with_seed(!seed));
            let text = (self.text)(&Program::generate(seed, recipe));
            if setting("LAMJIT_TRACE").is_some() {
                eprintln!("-- seed {seed}, {recipe:?}\n{text}");
            }
            let case = Case { seed, recipe, text: &text };
            match check(case) {
                Ok(()) => {}
                Err(Trouble::Skipped) => skipped += 1,
                Err(Trouble::Invalid(error)) => panic!("seed {seed} is invalid: {error:#}\n{text}"),
                Err(Trouble::Wrong(mut wrong)) => {
                    if failed.is_empty() {
                        let first = wrong.clone();
                        let small = shrink(&text, |text| match check(Case { text, ..case }) {
                            Err(Trouble::Wrong(still)) => {
                                wrong = still;
                                true
                            }
                            _ => false,
                        });
                        report = format!(
                            "LAMJIT_SEED={seed}, {recipe:?}\n{small}\n{wrong}\nUnshrunk: {first}"
                        );
                    }
                    failed.push(seed);
                    if failed.len() == MAX_FAILURES {
                        break;
                    }
                }
            }
        }
        assert!(failed.is_empty(), "seeds {failed:?} fail; the first, shrunk:\n{report}");
        eprintln!("{count} programs, {skipped} skipped");
        assert!(skipped <= 3 + count / 10, "{skipped} of {count} programs met a limit");
    }
}

/// So many seeds, unless the environment asks for others.
pub fn seeds(count: u64) -> Range<u64> {
    let first = setting("LAMJIT_SEED").unwrap_or(0);
    first..first + setting("LAMJIT_PROGRAMS").unwrap_or(count)
}

fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

/// What became of one item.
#[derive(Debug, PartialEq, Eq)]
pub struct Outcome {
    pub printed: String,
    pub result: Result<String, Failure>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Failure {
    pub kind: ErrorKind,
    pub message: String,
    pub span: Option<Range<usize>>,
    pub calls: Vec<String>,
}

pub struct Run {
    pub outcomes: Vec<Outcome>,
    /// For each item, on a metered engine, the fuel that was left over.
    pub fuel_left: Vec<u64>,
    pub statistics: Statistics,
}

impl Run {
    /// The fuel that a run with [`Case::oracle`]'s allowance used.
    pub fn oracle_work(&self) -> u64 {
        self.fuel_left.iter().map(|left| ORACLE_FUEL - left).sum()
    }
}

impl Case<'_> {
    /// The limits leave a correct engine ample room for whatever the oracle finishes.
    pub fn config(&self) -> Config {
        let config =
            Config::new().accelerate(false).strategy(self.recipe.strategy).free_variables(true);
        config.max_heap(256 << 20).max_stack(256 << 20).timeout(Duration::from_secs(60))
    }

    pub fn oracle_config(&self) -> Config {
        let config = self.config().backend(Backend::Interpreter).collect_always(false);
        config.fuel(ORACLE_FUEL).max_heap(16 << 20).max_stack(4 << 20).max_output(1 << 16)
    }

    /// The right outcomes, as the interpreter finds them.
    pub fn oracle(&self) -> Verdict<Run> {
        let run = self.run(self.oracle_config())?;
        let mut failures = run.outcomes.iter().filter_map(|outcome| outcome.result.as_ref().err());
        if failures.any(|failure| failure.kind.is_limit()) {
            Err(Trouble::Skipped)
        } else {
            Ok(run)
        }
    }

    /// Evaluates and prints the items in order.
    pub fn run(&self, config: Config) -> Verdict<Run> {
        let printed = Arc::new(Mutex::new(String::new()));
        let sink = printed.clone();
        let config = config.on_print(move |text| {
            sink.lock().unwrap().push_str(text);
            Ok(())
        });
        let mut engine = Engine::new(config).unwrap();
        engine.register("host", |_, (value,): (Value,)| Ok(value)).unwrap();
        let program = engine.load_script(self.text, Load::Program).map_err(Trouble::Invalid)?;
        let (mut outcomes, mut fuel_left) = (Vec::new(), Vec::new());
        for item in program.items() {
            let result = self.written(|output| item.write(&mut engine, Format::Auto, output));
            fuel_left.extend(engine.fuel_left());
            let printed = std::mem::take(&mut *printed.lock().unwrap());
            outcomes.push(Outcome { printed, result });
        }
        Ok(Run { outcomes, fuel_left, statistics: engine.machine_statistics() })
    }

    /// All that `write` wrote, or its failure.
    pub fn written<T>(
        &self,
        write: impl FnOnce(&mut Vec<u8>) -> lamjit::Result<T>,
    ) -> Result<String, Failure> {
        let mut output = Vec::new();
        let Err(error) = write(&mut output) else { return Ok(String::from_utf8(output).unwrap()) };
        let mut message = error.message();
        // How much of a lazy value a fault shows depends on the clock.
        if self.recipe.strategy != Strategy::Value {
            message = [" matches", ": `"]
                .iter()
                .fold(message, |text, cut| text.split(cut).next().unwrap_or(text));
        }
        let span = error.span().map(|span| span.range());
        let calls = error.call_stack().iter().map(ToString::to_string).collect();
        Err(Failure { kind: error.kind(), message: message.into(), span, calls })
    }
}

/// Fails with both sides, and with the configuration that gave the second.
pub fn same<T: PartialEq + std::fmt::Debug>(
    expected: &T,
    actual: &T,
    configuration: impl std::fmt::Debug,
) -> Verdict {
    if expected == actual {
        return Ok(());
    }
    Err(Trouble::Wrong(format!("{configuration:?}\nexpected {expected:?}\n but got {actual:?}")))
}
