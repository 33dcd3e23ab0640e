//! Finds hot closures, and gives them code of their own.
//!
//! At each tick the cold tier takes over for a few calls and notes the closures that it meets again and
//! again. If knowing all that such a closure has captured makes most of its calls vanish, and a later
//! tick finds its like again, the closure gets a shape that says so, and code for that shape.

use super::Version;
use crate::pinned::Ref;
use crate::specialise::{Policy, specialise};
use crate::store::{Fact, Shape};
use crate::{Jit, Options, Tiering};
use lamjit_runtime::{Tag, Value};
use rustc_hash::FxHashMap;
use std::time::{Duration, Instant};

/// The calls in one sample, and how many of them must be of one closure.
const SAMPLE_CALLS: u32 = 96;
const HOT_CALLS: u32 = 2;
/// Ticks grow rarer while they find nothing. The longest period bounds the delay of an interrupt.
const MIN_PERIOD_MICROS: u32 = 250;
const MAX_PERIOD_MICROS: u32 = 10_000;
/// How much of a closure is looked at.
const DEPTH: u32 = 64;
const OBJECTS: u32 = 512;
/// Bounds on the closures that are looked at in one sample and in all, and on those given code.
const MAX_LOOKS_PER_SAMPLE: u32 = 6;
const MAX_LOOKS: usize = 2000;
const MAX_TRIALS: u32 = 96;
/// Trials that come to nothing may take one part in this many of the running time.
const WASTE_DIVISOR: u32 = 50;
const MAX_WASTE: Duration = Duration::from_millis(2);

pub struct Sampler {
    is_on: bool,
    is_eager: bool,
    period_micros: u32,
    /// The number of the current sample, and the calls that it has still to see.
    sample: u32,
    calls_left: u32,
    looks_left: u32,
    trials: u32,
    /// The time that failed trials have taken, less what they are allowed.
    waste: Duration,
    /// The closures of this sample, and how often each was called.
    calls: FxHashMap<Value, u32>,
    verdicts: FxHashMap<(Ref<Fact>, usize), Verdict>,
}

#[derive(Clone, Copy)]
enum Verdict {
    SeenIn(u32),
    Hot,
    NotWorthIt,
}

impl Sampler {
    pub fn new(options: Options) -> Self {
        Self {
            is_on: options.specialise,
            is_eager: options.tiering == Tiering::Eager,
            period_micros: if options.specialise { MIN_PERIOD_MICROS } else { MAX_PERIOD_MICROS },
            sample: 0,
            calls_left: 0,
            looks_left: 0,
            trials: 0,
            waste: Duration::ZERO,
            calls: FxHashMap::default(),
            verdicts: FxHashMap::default(),
        }
    }

    pub fn period_micros(&self) -> u32 {
        self.period_micros
    }

    /// Starts a sample, and gives the calls that it takes.
    pub fn begin(&mut self) -> u32 {
        self.period_micros = (self.period_micros + self.period_micros / 4).min(MAX_PERIOD_MICROS);
        self.sample += 1;
        self.waste = self
            .waste
            .saturating_sub(Duration::from_micros((self.period_micros / WASTE_DIVISOR).into()));
        self.calls.clear();
        self.looks_left = MAX_LOOKS_PER_SAMPLE;
        let has_budget = (self.waste < MAX_WASTE || self.is_eager)
            && self.trials < MAX_TRIALS
            && self.verdicts.len() < MAX_LOOKS;
        self.calls_left = if self.is_on && has_budget { SAMPLE_CALLS } else { 0 };
        self.calls_left
    }

    /// The collector is about to move them.
    pub fn forget_objects(&mut self) {
        self.calls.clear();
    }
}

impl Jit {
    /// Notes a call that the cold tier makes in place of machine code.
    #[inline(never)]
    pub(super) fn sample(&mut self, callee: Value, shape: Ref<Shape>) {
        let sampler = &mut self.tiers.sampler;
        if sampler.calls_left == 0 && (!sampler.is_eager || sampler.begin() == 0) {
            return;
        }
        sampler.calls_left -= 1;
        if !callee.is(Tag::Closure) || shape.slots.is_empty() || sampler.looks_left == 0 {
            return;
        }
        let calls = sampler.calls.entry(callee).or_default();
        *calls += 1;
        if *calls == HOT_CALLS {
            sampler.looks_left -= 1;
            self.consider(callee);
        }
    }

    fn consider(&mut self, closure: Value) -> Option<()> {
        self.drop_indirections(closure, DEPTH, &mut { OBJECTS });
        let fact =
            self.store.observe(closure, DEPTH, &mut { OBJECTS }).filter(|fact| !fact.is_plain())?;
        let (key, sampler) = ((fact, self.arguments.len()), &mut self.tiers.sampler);
        let mut verdict = *sampler.verdicts.entry(key).or_insert(Verdict::SeenIn(sampler.sample));
        if matches!(verdict, Verdict::SeenIn(sample) if sample != sampler.sample || sampler.is_eager)
        {
            verdict = if self.try_out(fact).is_some() { Verdict::Hot } else { Verdict::NotWorthIt };
            self.tiers.sampler.verdicts.insert(key, verdict);
        }
        if let Verdict::Hot = verdict {
            // SAFETY: the shape refines the closure's own layout, with a fact that was just read off it.
            unsafe { closure.set_header(fact.shape.get()?.header) };
        }
        Some(())
    }

    /// Puts the values of evaluated thunks in their place, as the collector would, so that facts see them.
    fn drop_indirections(&mut self, closure: Value, depth: u32, effort: &mut u32) {
        if !closure.is(Tag::Closure)
            || depth == 0
            || *effort == 0
            || self.store.arena.is_constant(closure)
        {
            return;
        }
        *effort -= 1;
        for index in 0..self.store.arena.fields(closure).len() {
            let field = self.store.arena.fields(closure)[index];
            if field != field.resolved() {
                // SAFETY: the closure has this field.
                unsafe { self.heap.write(closure, index, field.resolved()) };
            }
            self.drop_indirections(field.resolved(), depth - 1, effort);
        }
    }

    /// Specialises for the fact, and installs the result if it is much better than what there is.
    fn try_out(&mut self, fact: Ref<Fact>) -> Option<()> {
        let started = Instant::now();
        self.tiers.sampler.trials += 1;
        let earlier = self.tiers.versions.all.len();
        let version = self.tiers.versions.find(fact, self.arguments.iter().map(|_| None).collect());
        version.is_hot.set(true);
        let is_eager = self.tiers.sampler.is_eager;
        let policy = Policy { is_trial: !is_eager, ..self.tiers.policy(&version) };
        let specialised = specialise(&mut self.store, &mut self.tiers.versions, version, policy);
        self.tiers.statistics.specialising += started.elapsed();
        let is_worth_it =
            specialised.as_ref().is_some_and(|result| is_eager || result.is_mostly_folded());
        version.is_hot.set(is_worth_it);
        if !is_worth_it {
            self.tiers.versions.disown_from(earlier);
            self.tiers.sampler.waste += started.elapsed();
            self.tiers.sampler.looks_left = 0;
        }
        let specialised = specialised.filter(|_| is_worth_it)?;
        self.store.shape_for(fact).ok()?;
        version.attempts.update(|attempts| attempts + 1);
        version.effort.set(policy.effort);
        self.install(version, specialised, started)?;
        self.tiers.sampler.period_micros = MIN_PERIOD_MICROS;

        if !fact.layout.has_hot_closure.replace(true) {
            let bypasses =
                |version: &Ref<Version>| version.bypassed.borrow().contains(&fact.layout);
            let stale: Vec<_> = self.tiers.versions.all.iter().filter(bypasses).collect();
            stale.into_iter().for_each(|version| self.compile(version));
        }
        Some(())
    }
}
