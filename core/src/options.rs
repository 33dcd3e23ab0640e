//! How the JIT may run code, and which of its stages can be shown. They are here so that a target
//! without the JIT can accept them.

/// Switches for the compiler. None changes what a program means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// Runs the optimiser on ANF.
    pub optimise: bool,
    /// Inlines behind guards, and compiles functions for particular captures and arguments.
    pub specialise: bool,
    /// When code is compiled.
    pub tiering: Tiering,
    /// What makes the machine code.
    pub generator: Generator,
    /// Names compiled code in `/tmp/perf-PID.map`, where `perf` looks.
    pub perf_map: bool,
    /// What tiering takes for the time.
    pub clock: Clock,
    /// Records the text of all that this stage makes, in the statistics.
    pub trace: Option<Stage>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            optimise: true,
            specialise: true,
            tiering: Tiering::Adaptive,
            generator: Generator::Tiered,
            perf_map: false,
            clock: Clock::Wall,
            trace: None,
        }
    }
}

/// When a function leaves the baseline interpreter for machine code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tiering {
    /// Once it has run long enough to pay for compiling it.
    Adaptive,
    /// Never.
    Baseline,
    /// At its first call, before there is any type feedback.
    Native,
    /// After two calls, with closures sampled all the time: every speculation, as early as can be.
    Eager,
}

/// What turns a flow graph into machine code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generator {
    /// Cranelift for the hottest loops that make no call, and the one-pass generator for all else.
    Tiered,
    /// The one-pass generator.
    OnePass,
    /// Cranelift.
    Cranelift,
}

/// Where tiering gets the time from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// The system's clock, and a thread that ticks.
    Wall,
    /// A count of safepoint polls and interpreted calls, so that every run compiles the same code.
    Counted,
}

/// A stage of the compiler that has a text form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// A-normal form.
    Anf,
    /// ANF after each pass of the optimiser.
    Passes,
    /// ANF after the optimiser.
    Opt,
    /// Flat closures: what the baseline interpreter runs.
    Closures,
    /// The specialiser's flow graphs.
    Flow,
    /// Cranelift IR.
    Clif,
    /// Machine code.
    Asm,
}
