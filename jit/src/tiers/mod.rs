//! Decides what is compiled, and when.
//!
//! Code is compiled once the cold tier has spent about as long on it as compiling will take, and again
//! once its failed guards have cost that much. So no program pays much more than twice what it would with
//! the best choice made in hindsight.

mod sampler;
mod version;

pub use version::{Version, Versions};

use crate::cold::Snapshot;
use crate::emit::{Emitter, Stubs};
use crate::pinned::{Pool, Ref};
use crate::specialise::{Effort, Policy, Specialised, specialise};
use crate::store::{Linked, Role, Shape};
use crate::{Jit, Options, Tiering};
use lamjit_frontend::machine::{Specialisation, Statistics};
use lamjit_runtime::{
    CodeSpace, Context, ENTRIES, FrameMaps, NativeFrame, OutOfMemory, Ticker, Value,
};
use sampler::Sampler;
use std::io::Write;
use std::rc::Rc;
use std::time::{Duration, Instant};

/// The heat at which code is compiled. A call from the cold tier adds 1, and one from machine code more,
/// for the crossing costs as much again.
const HOT: u32 = 2500;
const NATIVE_CALL_HEAT: u32 = 3;
/// The failed guards that make code be compiled again; doubled each time.
const FAILURES: u32 = 150;
/// From this attempt on, code leaves out nothing on the word of the profile; after the last, it stays.
const CAUTIOUS_ATTEMPT: u32 = 4;
const LAST_ATTEMPT: u32 = 8;
/// The times that a place must have run for the profile to rule anything out there.
const EVIDENCE: u32 = 100;
/// The calls that are interpreted after a failed guard, so that the profile sees what made it fail.
const RETRACE_CALLS: u32 = 24;

/// The instructions that may be compiled with full effort on trust. Each second of running earns more.
const ALLOWANCE: i64 = 2500;
const COMPILE_SHARE: f64 = 10_000.0;
/// The running time that earns a version full effort, and the utmost.
const FULL_MICROS: u64 = 3000;
const UTMOST_MICROS: u64 = 25_000;
/// A longer time between two stops was not spent in machine code.
const MAX_STOP_INTERVAL: Duration = Duration::from_millis(12);

/// What machine code wants of the cold tier, as a number in the context.
#[derive(Clone, Copy)]
pub enum Request {
    /// Apply a closure to this many arguments, or force a thunk.
    Call(usize),
    /// Give a thunk under evaluation its result.
    Update,
    Version(Ref<Version>),
    Exit(Ref<Exit>),
}

impl Request {
    pub const UPDATE: u32 = ENTRIES as u32;
    const FIRST_LISTED: u32 = Self::UPDATE + 1;

    /// Versions and exits take turns.
    pub fn of_version(version: &Version) -> u32 {
        Self::FIRST_LISTED + 2 * version.index
    }

    pub fn of_exit(index: usize) -> u32 {
        Self::FIRST_LISTED + 2 * index as u32 + 1
    }
}

/// A way out of machine code.
pub struct Exit {
    pub version: Ref<Version>,
    /// The attempt at the version that it belongs to.
    pub attempt: u32,
    /// `None` where the call can simply be made again.
    pub snapshot: Option<Rc<Snapshot>>,
}

pub struct Tiers {
    ticker: Option<Ticker>,
    options: Options,
    is_metered: bool,
    hot: u32,
    allowance: i64,
    last_stop: Instant,
    pub code: CodeSpace,
    /// Made when the first function is compiled, as is the ticker.
    emitter: Option<(Emitter, Stubs)>,
    pub versions: Versions,
    exits: Pool<Exit>,
    pub frame_maps: FrameMaps<Rc<Snapshot>>,
    /// The calls that the cold tier is to make itself before it enters machine code again.
    interpreting: u32,
    pub sampler: Sampler,
    statistics: Statistics,
    /// The special versions that were compiled, with their entries in the statistics but for the names.
    special: Vec<(Ref<Version>, Specialisation)>,
}

impl Tiers {
    pub fn new(options: Options, is_metered: bool) -> Result<Self, OutOfMemory> {
        let code = CodeSpace::new()?;
        Ok(Self {
            ticker: None,
            options,
            is_metered,
            hot: match options.tiering {
                Tiering::Adaptive => HOT,
                Tiering::Cold => u32::MAX,
                Tiering::Native => 0,
                Tiering::Eager => 3,
            },
            allowance: ALLOWANCE,
            last_stop: Instant::now(),
            emitter: None,
            versions: Versions::new(code.start()),
            code,
            exits: Pool::default(),
            frame_maps: FrameMaps::default(),
            interpreting: 0,
            sampler: Sampler::new(options),
            statistics: Statistics::default(),
            special: Vec::new(),
        })
    }

    /// Where the stub that enters the cold tier is, or will be before any machine code runs.
    #[inline]
    pub fn cold_stub(&self) -> usize {
        self.code.start()
    }

    #[inline]
    fn stubs(&self) -> &Stubs {
        &self.emitter.as_ref().expect("there is machine code").1
    }

    #[inline]
    pub fn entry_stub(&self) -> usize {
        self.stubs().entry
    }

    /// Whether the frame is the cold stub's.
    pub fn is_cold_call(&self, frame: &NativeFrame) -> bool {
        (self.cold_stub()..self.stubs().entry).contains(&frame.return_address())
    }

    #[inline]
    pub fn request(&self, number: u32) -> Request {
        match number.checked_sub(Request::FIRST_LISTED) {
            None if number == Request::UPDATE => Request::Update,
            None => Request::Call(number as usize),
            Some(listed) if listed % 2 == 0 => {
                Request::Version(self.versions.all.get(listed as usize / 2))
            }
            Some(listed) => Request::Exit(self.exits.get(listed as usize / 2)),
        }
    }

    pub fn is_interpreting(&self) -> bool {
        self.interpreting > 0
    }

    pub fn interpret_for(&mut self, calls: u32) {
        self.interpreting = self.interpreting.max(calls);
    }

    pub fn answer_tick(&mut self, context: &Context) {
        if self
            .ticker
            .as_ref()
            .is_some_and(|ticker| ticker.answer(context, self.sampler.period_micros()))
        {
            let calls = self.sampler.begin();
            self.interpret_for(calls);
        }
    }

    pub fn statistics(&self) -> Statistics {
        let named = |(version, entry): &(Ref<Version>, Specialisation)| Specialisation {
            name: version.title(),
            ..entry.clone()
        };
        let mut statistics = self.statistics.clone();
        statistics.specialisations.extend(self.special.iter().map(named));
        statistics
    }

    /// Drops all machine code and all versions.
    ///
    /// # Safety
    /// No machine code may be running, and the shapes' entry points must be reset before any is used.
    pub unsafe fn forget_all(&mut self) {
        self.special.clear();
        self.versions = Versions::new(self.cold_stub());
        self.exits = Pool::default();
        self.frame_maps.clear();
        self.sampler = Sampler::new(self.options);
        // SAFETY: the caller vouches for all code but the stubs, which stay.
        unsafe { self.code.truncate(self.emitter.as_ref().map_or(0, |(_, stubs)| stubs.bytes)) };
    }

    fn earned_effort(&self, version: &Version) -> Effort {
        let scale = if self.options.tiering == Tiering::Eager { 1000 } else { 1 };
        match version.time.get().as_micros() as u64 * scale {
            _ if !self.options.specialise => Effort::None,
            time if time >= UTMOST_MICROS => Effort::Utmost,
            time if time >= FULL_MICROS => Effort::Full,
            _ => Effort::Light,
        }
    }

    pub fn policy(&self, version: &Version) -> Policy {
        // A constructor's own profile mixes all its users, who are the ones that should inline it.
        let is_constructor = version.code().linked.get().is_some_and(|linked| linked.only_hands_on);
        let is_trusted = self.allowance > 0 && (!is_constructor || version.knows_arguments());
        let effort = match self.earned_effort(version) {
            Effort::Light if is_trusted || version.is_hot.get() => Effort::Full,
            earned => earned,
        };
        Policy {
            effort,
            // Light code is not worth compiling twice.
            is_bold: effort != Effort::Light && version.attempts.get() < CAUTIOUS_ATTEMPT,
            evidence: if self.options.tiering == Tiering::Eager { 1 } else { EVIDENCE },
            is_metered: self.is_metered,
            is_trial: false,
        }
    }
}

impl Jit {
    /// The machine code with which the cold tier should apply `callee` to `self.arguments`, if any.
    #[inline(always)]
    pub(crate) fn native_entry(
        &mut self,
        callee: Value,
        shape: Ref<Shape>,
        linked: Ref<Linked>,
    ) -> Option<usize> {
        // Crossing over would cost more than running it here.
        if (linked.is_leaf || linked.only_hands_on) && self.tiers.hot > 0 {
            return None;
        }
        if self.tiers.interpreting > 0 {
            self.tiers.interpreting -= 1;
            self.sample(callee, shape);
            return None;
        }
        self.entry_or_heat(shape, 1)
    }

    /// The same, for a call that machine code has made of code that was not compiled.
    #[inline(always)]
    pub(crate) fn entry_for_native_caller(
        &mut self,
        callee: Value,
        version: Option<Ref<Version>>,
    ) -> Option<usize> {
        let shape = self.store.shape(callee.header());
        shape.code()?;
        if let Some(version) = version {
            version.heat.update(|heat| heat.saturating_add(NATIVE_CALL_HEAT));
            if version.heat.get() > self.tiers.hot && version.attempts.get() == 0 {
                self.compile(version);
            }
            return self.compiled(version.entry.get()).or_else(|| self.entry(shape));
        }
        self.entry_or_heat(shape, NATIVE_CALL_HEAT)
    }

    #[inline(always)]
    fn compiled(&self, entry: usize) -> Option<usize> {
        (entry != self.tiers.cold_stub()).then_some(entry)
    }

    /// The code of a layout also serves its refinements, until they have their own.
    #[inline(always)]
    fn entry(&self, shape: Ref<Shape>) -> Option<usize> {
        let of =
            |header| self.compiled(self.store.arena.entries(header)[self.arguments.len()].get());
        of(shape.header).or_else(|| shape.fact.and_then(|_| of(shape.header.unrefined())))
    }

    #[inline(always)]
    fn entry_or_heat(&mut self, shape: Ref<Shape>, heat: u32) -> Option<usize> {
        if let Some(entry) =
            self.compiled(self.store.arena.entries(shape.header)[self.arguments.len()].get())
        {
            return Some(entry);
        }
        shape.heat.update(|old| old.saturating_add(heat));
        if shape.heat.get() > self.tiers.hot {
            self.compile_entry(shape);
        }
        shape.fact.map_or(shape.heat.get() == 0, |_| true).then(|| self.entry(shape)).flatten()
    }

    #[cold]
    fn compile_entry(&mut self, shape: Ref<Shape>) {
        shape.heat.set(0);
        let callee = self.store.fact_of_shape(shape);
        let version =
            self.tiers.versions.find(callee, self.arguments.iter().map(|_| None).collect());
        if version.attempts.get() == 0 {
            self.compile(version);
        }
        self.publish(version);
    }

    /// Lets calls that know nothing of their callee reach the version, if it serves them.
    fn publish(&self, version: Ref<Version>) {
        if let Some(shape) = version.callee.shape.get().filter(|_| !version.knows_arguments()) {
            self.store.arena.entries(shape.header)[version.arguments.len()]
                .set(version.entry.get());
        }
    }

    /// Notes that a limit has stopped this code, which is as good a sample as a tick.
    pub(crate) fn found_running(&mut self, version: Ref<Version>) {
        let tiers = &mut self.tiers;
        let interval = std::mem::replace(&mut tiers.last_stop, Instant::now())
            .elapsed()
            .min(MAX_STOP_INTERVAL);
        tiers.allowance =
            (tiers.allowance + (COMPILE_SHARE * interval.as_secs_f64()) as i64).min(ALLOWANCE);
        // One sample is no evidence, however long the time before it.
        version
            .time
            .update(|time| time + interval.min(time + Duration::from_micros(FULL_MICROS / 2)));
        if tiers.earned_effort(&version) > version.effort.get() {
            self.compile(version);
        }
    }

    pub(crate) fn guard_failed(&mut self, exit: &Exit) {
        let version = exit.version;
        self.tiers.statistics.guard_failures += 1;
        if exit.attempt != version.attempts.get() || exit.attempt >= LAST_ATTEMPT {
            return self.tiers.interpret_for(1);
        }
        version.failures.update(|failures| failures + 1);
        self.tiers.interpret_for(RETRACE_CALLS);
        if version.failures.get()
            > (FAILURES << (exit.attempt - 1)).min(self.tiers.hot.max(1) << exit.attempt)
        {
            self.compile(version);
        }
    }

    /// Compiles a version, or leaves it as it was if that cannot be done.
    #[cold]
    fn compile(&mut self, version: Ref<Version>) {
        let code = version.code();
        let is_partial = version.arguments.len() < version.callee.layout.arity;
        if code.role == Role::Operation || code.linked.get().is_none() && !is_partial {
            return;
        }
        let started = Instant::now();
        let policy = self.tiers.policy(&version);
        let specialised = specialise(&mut self.store, &mut self.tiers.versions, version, policy);
        self.tiers.statistics.specialising += started.elapsed();
        version.attempts.update(|attempts| attempts + 1);
        version.failures.set(0);
        version.effort.set(policy.effort);
        if let Some(specialised) = specialised {
            self.install(version, specialised, started);
        }
    }

    fn install(
        &mut self,
        version: Ref<Version>,
        specialised: Specialised,
        started: Instant,
    ) -> Option<()> {
        let emitting = Instant::now();
        self.prepare_for_code()?;
        let tiers = &mut self.tiers;
        let (emitter, stubs) = tiers.emitter.as_mut()?;
        let compiled = emitter.compile(&specialised.graph, version, stubs, tiers.exits.len())?;
        let entry = tiers.code.install(&compiled.bytes).ok()?;
        for snapshot in compiled.exits {
            tiers.exits.add(Exit { version, attempt: version.attempts.get(), snapshot });
        }
        for call in compiled.calls {
            // SAFETY: Cranelift's stack map for this call lists the slots of all the snapshot's inputs.
            unsafe {
                tiers.frame_maps.insert(entry + call.return_offset, call.slots, call.snapshot)
            };
        }
        version.entry.set(entry);
        version.bypassed.replace(specialised.bypassed);
        if version.effort.get() == Effort::Full {
            tiers.allowance -= i64::from(specialised.size);
            if specialised.known_calls_left == 0 {
                version.effort.set(Effort::Utmost);
            }
        }
        tiers.last_stop = Instant::now();

        let code_bytes = compiled.bytes.len();
        tiers.statistics.functions_compiled += 1;
        tiers.statistics.code_bytes += code_bytes;
        tiers.statistics.calls_inlined += u64::from(specialised.calls_inlined.saturating_sub(1));
        tiers.statistics.compiling += emitting.elapsed();
        if !version.is_plain() {
            let entry = Specialisation {
                name: String::new(),
                hot_closure: version.is_hot.get(),
                time: started.elapsed(),
                code_bytes,
            };
            tiers.special.push((version, entry));
        }
        if tiers.options.perf_map {
            name_for_perf(entry, code_bytes, &version.title());
        }
        self.publish(version);
        Some(())
    }

    /// Starts Cranelift and the ticker, and compiles the stubs, unless that is done.
    pub(crate) fn prepare_for_code(&mut self) -> Option<&mut (Emitter, Stubs)> {
        let tiers = &mut self.tiers;
        if tiers.ticker.is_none() {
            // SAFETY: the tiers are dropped before the store, which holds the context.
            tiers.ticker = Some(
                unsafe { Ticker::start(self.store.arena.context(), tiers.sampler.period_micros()) }
                    .ok()?,
            );
        }
        if tiers.emitter.is_none() {
            let mut emitter = Emitter::new(self.store.arena.base(), self.heap.young())?;
            let stubs = emitter.stubs(&mut tiers.code)?;
            if tiers.options.perf_map {
                name_for_perf(tiers.code.start(), stubs.bytes, "lamjit stubs");
            }
            tiers.emitter = Some((emitter, stubs));
        }
        tiers.emitter.as_mut()
    }
}

/// A profiler's convenience is not worth a fault, so errors are dropped.
fn name_for_perf(address: usize, bytes: usize, name: &str) {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    if let Ok(mut file) = std::fs::File::options().create(true).append(true).open(path) {
        _ = file.write_all(format!("{address:x} {bytes:x} {name}\n").as_bytes());
    }
}
