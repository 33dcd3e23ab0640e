//! Checks programs over data that run until they are compiled, and only then meet their rare cases.

use super::generator::{Form, Recipe, pick};
use super::harness::{Case, ORACLE_FUEL, same, seeds};
use super::{GENERATORS, TIERINGS};
use crate::spare::{TAGGED_CONSTRUCTORS, spare_constructors};
use fastrand::Rng;
use lamjit::Strategy;
use lamjit::unstable::{Clock, ConfigExt, Options, Stage};

/// Compares `x` and `k`, in either order.
pub fn comparison(rng: &mut Rng) -> String {
    let operator = pick(rng, &["<", "<=", ">", ">=", "<", ">", "==", "/="]);
    if rng.bool() { format!("x {operator} k") } else { format!("k {operator} x") }
}

/// Compares results, faults and call stacks. Says in how many programs some flow graph had this text.
pub fn check(program: fn(&mut Rng) -> String, mark: &str) -> usize {
    let has_mark = |&seed: &u64| {
        let rng = &mut Rng::with_seed(seed);
        let (mut text, strategy) =
            (program(rng), pick(rng, &[Strategy::Value, Strategy::Value, Strategy::Need]));
        // Then some or all of the program's own data has headers.
        if rng.u32(..4) == 0 {
            text = spare_constructors(TAGGED_CONSTRUCTORS - rng.usize(..40)) + &text;
        }
        let recipe =
            Recipe { strategy, effects: false, host: false, terms: false, form: Form::Brief };
        let case = Case { seed, recipe, text: &text };
        let oracle = case.oracle().unwrap_or_else(|trouble| panic!("{trouble:?}\n{text}"));
        let traces = TIERINGS[1..].iter().map(|&tiering| {
            let (generator, trace) = (pick(rng, &GENERATORS), Some(Stage::Flow));
            let options =
                Options { tiering, generator, trace, clock: Clock::Counted, ..Options::default() };
            let config = case.config().jit_options(options).collect_always(rng.u32(..20) == 0);
            let run = case
                .run(if rng.u32(..4) == 0 { config.fuel(ORACLE_FUEL) } else { config })
                .unwrap();
            same(&oracle.outcomes, &run.outcomes, options)
                .unwrap_or_else(|wrong| panic!("seed {seed}: {wrong:?}\n{text}"));
            run.statistics.trace
        });
        traces.collect::<String>().contains(mark)
    };
    seeds(60).filter(has_mark).count()
}
