//! The language, from text to result.

mod errors;
mod libraries;
mod manual;
mod matching;
mod notations;
mod soup;
mod syntax;
mod text;

use lamjit::{Backend, Config, Engine, Error, Strategy, Value};
use std::sync::{Arc, Mutex};

const BACKENDS: [Backend; 2] = [Backend::Interpreter, Backend::Jit];

/// What a program prints, then its last result, with spaces between.
fn run(program: impl AsRef<[u8]>, strategy: Strategy, backend: Backend) -> Result<String, Error> {
    let printed = Arc::new(Mutex::new(Vec::new()));
    let lines = printed.clone();
    let config = Config::new().strategy(strategy).backend(backend).on_print(move |line| {
        lines.lock().unwrap().push(line.trim_end().to_owned());
        Ok(())
    });
    let mut engine = Engine::new(config)?;
    let result: Value = engine.eval(lamjit::Source::new(&program))?;
    let result = engine.normalize(&result)?;
    let mut lines = printed.lock().unwrap();
    lines.push(result);
    Ok(lines.join(" "))
}

#[track_caller]
fn check_under(strategy: Strategy, program: &str, expected: &str) {
    for backend in BACKENDS {
        let result = run(program, strategy, backend).unwrap_or_else(|error| error.to_string());
        assert_eq!(result, expected, "under {strategy:?} on {backend:?}:\n{program}");
    }
}

/// The program gives this under both strategies.
#[track_caller]
fn check(program: &str, expected: &str) {
    check_under(Strategy::Value, program, expected);
    check_under(Strategy::Need, program, expected);
}
