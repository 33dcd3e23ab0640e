//! What the command line and the tests need beyond the embedding API.
//!
//! **Nothing here is covered by the compatibility promise**: it may change in any release.

use crate::accelerate::accelerator;
use crate::engine::{Given, Item};
use crate::value::lock;
use crate::{
    BlcIo, Config, Engine, Equality, Error, ErrorKind, Format, IntoValue, Result, Source, Syntax,
    Value,
};
use easy_ext::ext;
use lamjit_core::machine::Fault;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

pub use crate::engine::{LAST_RESULT, Load};
pub use crate::error::ErrorExt;
pub use crate::jit::*;
pub use crate::print::{Functions, Printed};
pub use crate::program::Program;
pub use crate::system::{SYSTEM, now};
pub use crate::trace::CallExt;
pub use lamjit_arithmetic::{Acceleration, Statistics as ArithmeticStatistics};
pub use lamjit_core as core;
pub use lamjit_core::machine::{Gauge, Specialisation, Statistics};
pub use lamjit_frontend as frontend;

/// The tools that work on a term's syntax.
pub mod tools {
    pub use crate::tools::*;
}

/// The text form of a program after one stage of the JIT.
pub fn dump(
    program: &Program,
    strategy: crate::Strategy,
    options: Options,
    stage: Stage,
) -> Result<String, Fault> {
    let missing = || crate::context::raise(Error::new(ErrorKind::Usage, "this target has no JIT"));
    (JIT.ok_or_else(missing)?.dump)(program.module(), strategy, options, stage)
}

/// Whether text stops in the middle of an item, so that a prompt should ask for more.
pub fn is_incomplete(text: &str, syntax: Syntax) -> bool {
    syntax.of_text().is_some_and(|syntax| frontend::is_incomplete(text, syntax, SYSTEM))
}

fn read_beside(importer: &str, name: &str, most: usize) -> io::Result<Option<(String, Vec<u8>)>> {
    let (path, mut text) = (Path::new(importer).with_file_name(format!("{name}.lam")), Vec::new());
    match std::fs::File::open(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        opened => opened?.take((most as u64).saturating_add(1)).read_to_end(&mut text)?,
    };
    Ok(Some((path.to_string_lossy().into_owned(), text)))
}

/// Further settings.
#[ext(ConfigExt)]
pub impl Config {
    /// Sets all of the JIT's switches, [`Config::specialize`] among them.
    fn jit_options(self, jit: Options) -> Self {
        Self { jit, ..self }
    }

    /// Says when the accelerator runs; see also [`Config::accelerate`].
    fn acceleration(self, acceleration: Acceleration) -> Self {
        Self { acceleration, ..self }
    }

    /// Collects at every allocation.
    fn collect_always(self, collect_always: bool) -> Self {
        Self { collect_always, ..self }
    }

    /// Takes samples for [`Statistics::profile`].
    fn profile(self, profile: bool) -> Self {
        Self { profile, ..self }
    }

    /// Publishes the heap's size for another thread to read.
    fn gauge(self, gauge: Arc<Gauge>) -> Self {
        Self { gauge: Some(gauge), ..self }
    }

    /// Makes this the engine's interrupt flag, so that a signal handler can set it.
    fn interrupt_flag(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    /// Takes each source's name as a path, and lets `import name` read `name.lam` beside it.
    fn imports_beside_source(self) -> Self {
        Self { importer: Some(Arc::new(read_beside)), ..self }
    }
}

/// Loading and evaluating one step at a time.
#[ext(EngineExt)]
pub impl Engine {
    /// Adds a program's definitions, and evaluates nothing.
    fn load_program<'a>(&mut self, source: impl Into<Source<'a>>, how: Load) -> Result<Program> {
        self.enter(|cx, names| names.load(source.into(), how, cx))
    }

    /// Makes a [`Load::Entry`] that is one expression the last result.
    fn keep_result(&mut self, entry: &Program) {
        self.names.adopt(entry, &self.shared);
    }

    /// Evaluates an expression item of a program that this engine, or the one it forked from, loaded.
    fn evaluate_item(&mut self, program: &Program, index: usize) -> Result<Value> {
        self.enter(|cx, _| cx.race_to_convert(Item(program, index)))
    }

    /// Evaluates the first expression item of each program, and compares them as [`Engine::equal`] does.
    fn equal_items(&mut self, a: &Program, b: &Program, up_to: Equality) -> Result<bool> {
        self.enter(|cx, _| cx.race((Item(a, 0), Item(b, 0)), |pair, cx| cx.equal(pair, up_to)))
    }

    /// Evaluates an expression item and writes it on a line, all under one call's limits.
    fn write_item(
        &mut self,
        program: &Program,
        index: usize,
        format: Format,
        functions: Functions,
        output: &mut dyn Write,
    ) -> Result<Printed> {
        self.enter(|cx, _| {
            cx.race(Item(program, index), |value, cx| {
                cx.write_line(value, format, functions, output)
            })
        })
    }

    /// As [`Engine::write`], with a choice of what becomes of functions.
    fn write_value(
        &mut self,
        value: impl IntoValue,
        format: Format,
        functions: Functions,
        output: &mut dyn Write,
    ) -> Result<Printed> {
        self.enter(|cx, _| {
            cx.race(Given(value), |value, cx| cx.write_line(value, format, functions, output))
        })
    }

    /// As [`Engine::run_blc`], but gives the program's exit status.
    fn run_filter<'a>(
        &mut self,
        source: impl Into<Source<'a>>,
        io: BlcIo,
        input: impl Read + Send + 'static,
        output: impl Write + Send,
    ) -> Result<u8> {
        self.filter(source.into(), io, input, output)
    }

    /// A new engine in which the same programs are loaded and nothing is evaluated yet. What the host
    /// defined as values stays behind, so an engine that has any cannot fork.
    fn fork(&self, config: Config) -> Result<Engine> {
        let (mut fork, scope) = (Engine::new(config)?, lock(&self.shared.scope).clone());
        let is_external = |(_, binding): (_, &frontend::Binding)| {
            matches!(binding, frontend::Binding::Global(module, global)
                if matches!(module.globals[*global].definition, core::Definition::External))
        };
        if scope.iter().any(is_external) || !self.names.linked.is_empty() {
            return Err(Error::new(ErrorKind::Usage, "an engine with host values cannot fork"));
        }
        *lock(&fork.shared.scope) = scope;
        fork.deadline = self.deadline;
        let loose_names = lock(&self.shared.loose_names).clone();
        *lock(&fork.shared.loose_names) = loose_names;
        Ok(fork)
    }

    /// Sets a time, as of [`now`], at which every call ends, beside the time limit of each.
    fn set_deadline(&mut self, deadline: Option<Duration>) {
        self.deadline = deadline;
    }

    /// Makes later imports read their files anew.
    fn forget_files(&mut self) {
        self.names.loader.forget_files();
    }

    /// Puts into words a fault from outside the machine, such as the stepper's.
    fn explain(&mut self, fault: Fault) -> Error {
        let Err(error) = self.enter::<std::convert::Infallible>(|cx, _| Err(cx.explain(fault)));
        error
    }

    /// What the accelerator has done.
    fn arithmetic_statistics(&mut self) -> ArithmeticStatistics {
        accelerator(self.machine.controls()).map(|(it, _)| it.statistics()).unwrap_or_default()
    }

    /// All that the machine has counted.
    fn machine_statistics(&self) -> Statistics {
        self.machine.statistics()
    }
}
