//! Written programs for the optimiser, the specialiser and the collector.

mod collector;
mod counts;
mod faults;
mod optimiser;
mod resources;
mod snapshots;
mod specialiser;
mod tags;

use lamjit::unstable::{
    Clock, ConfigExt, EngineExt, Generator, Options, Stage, Statistics, Tiering,
};
use lamjit::{Backend, Config, Engine, Error, ErrorKind, Format, Load, Strategy, Value};

fn config(strategy: Strategy) -> Config {
    Config::new().accelerate(false).strategy(strategy).max_heap(64 << 20)
}

fn jit(config: Config, tiering: Tiering) -> Config {
    config.jit_options(Options { tiering, ..Options::default() })
}

/// Tiering on the counted clock, so that every run compiles the same code.
fn counted(config: Config, trace: Option<Stage>) -> Config {
    config.jit_options(Options { clock: Clock::Counted, trace, ..Options::default() })
}

/// Compares with a file in tests/snapshots/, which `UPDATE_EXPECT=1` rewrites.
fn assert_snapshot(name: &str, text: &str) {
    expect_test::expect_file![format!("../../snapshots/{name}.txt")].assert_eq(text);
}

/// The printed result or the error's message, and what the machine did.
fn run(config: Config, source: &str) -> (String, Statistics) {
    let mut engine = Engine::new(config).unwrap();
    let mut output = Vec::new();
    let result = engine
        .eval::<Value>(source)
        .and_then(|value| engine.write(value, Format::Auto, &mut output));
    let text =
        result.map_or_else(|error| error.message().into(), |()| String::from_utf8(output).unwrap());
    (text.trim_end().into(), engine.machine_statistics())
}

/// The interpreter, and the JIT in every tiering and with either generator, must give an answer that starts like this.
#[track_caller]
fn check(config: Config, source: &str, expected: &str) {
    let tierings = [Tiering::Adaptive, Tiering::Baseline, Tiering::Native, Tiering::Eager];
    let configs = tierings.map(|tiering| (format!("{tiering:?}"), jit(config.clone(), tiering)));
    let (tiering, generator) = (Tiering::Native, Generator::Cranelift);
    let cranelift =
        config.clone().jit_options(Options { tiering, generator, ..Options::default() });
    let others = [
        ("interpreter".into(), config.backend(Backend::Interpreter)),
        ("Cranelift".into(), cranelift),
    ];
    for (name, config) in others.into_iter().chain(configs) {
        let (answer, _) = run(config, source);
        let is_right = answer == expected
            || expected.strip_suffix('…').is_some_and(|start| answer.starts_with(start));
        assert!(is_right, "{name} gives {answer}, not {expected}");
    }
}

#[track_caller]
fn check_both_strategies(source: &str, expected: &str) {
    check(config(Strategy::Value), source, expected);
    check(config(Strategy::Need), source, expected);
}

fn listing(strategy: Strategy, source: &str, stage: Stage) -> String {
    let mut engine = Engine::new(config(strategy)).unwrap();
    let script = engine.load_script(source, Load::Program).unwrap();
    engine.dump(&script, strategy, Options::default(), stage).unwrap()
}
