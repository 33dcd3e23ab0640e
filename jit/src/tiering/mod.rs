//! Decides what is compiled, and when. It compiles nothing itself.
//!
//! Code is first compiled early, with a small budget. It is compiled again once it has run for several
//! times as long as more effort will take, or once its failed guards have cost that much.
//!
//! A large program has much code that is only warm, where even a small budget costs more than it saves. So
//! light effort is rationed. While that is used up, code is compiled as it stands, and gets the effort
//! later if a safepoint finds it running.

mod clock;
mod sampler;

pub use sampler::Verdict;

use crate::link::{Shape, Store, View};
use clock::Timer;
use cranelift_entity::SecondaryMap;
use lamjit_core::abi::{ShapeId, Tag};
use lamjit_core::options::{Options, Tiering};
use lamjit_core::tuning::tiering::*;
use lamjit_runtime::{Context, Runtime, Value};
use lamjit_specialiser::catalogue::VersionId;
use lamjit_specialiser::program::{CodeId, Layout, Linked};
use lamjit_specialiser::{Effort, Policy, Tally};
use sampler::Sampler;
use std::mem;
use std::time::Duration;

pub struct Tiers {
    options: Options,
    /// New code uses up fuel.
    pub is_metered: bool,
    /// No call may enter machine code, for it would not use up fuel.
    pub avoids_code: bool,
    /// The heap has at some time outgrown the cache.
    is_heap_large: bool,
    /// The hotness at which code tiers up.
    threshold: u32,
    /// The compilations with light effort, and the time of those that were not free.
    light_compilations: u32,
    light_time: Duration,
    last_safepoint: Duration,
    /// The calls that the baseline interpreter is to make itself before it enters machine code again.
    interpreting: u32,
    /// The calls of brief functions that it has made in a row.
    brief_calls: u32,
    pub versions: SecondaryMap<VersionId, Profile>,
    pub sampler: Sampler,
    pub timer: Timer,
}

/// How a version has fared.
#[derive(Clone, Default)]
pub struct Profile {
    /// It is made for a hot closure, so worth a larger budget.
    pub is_hot: bool,
    /// Grows with each direct call that finds no machine code.
    hotness: u32,
    /// How often it has been compiled, or has been refused.
    pub attempts: u32,
    /// The effort that its present code was made with, or the utmost if more would not help.
    effort: Effort,
    /// About how long its code has run.
    time: Duration,
    /// The failed guards of its present code.
    failures: u32,
    /// The layouts whose closures its present code runs without looking at their shape.
    pub bypassed: Vec<Layout>,
    /// The thunks whose results its present code builds early.
    made_early: Vec<CodeId>,
    /// Its present code would prefetch more if the heap were large.
    awaits_large_heap: bool,
}

impl Profile {
    /// That of a new version for a hot closure.
    pub fn hot() -> Self {
        Self { is_hot: true, ..Self::default() }
    }
}

/// How a call is to be made.
pub enum Dispatch {
    Interpret,
    Native(usize),
    /// Carry out the order, and ask again.
    TierUp(Order),
}

/// Work for the compiler.
#[derive(Clone, Copy)]
pub enum Order {
    /// Compile the entry point of this shape for so many arguments.
    Entry(ShapeId, usize),
    /// See whether the callee deserves code of its own, for so many arguments.
    Candidate(usize),
}

/// Whether crossing from the interpreter to machine code would cost more than running the body.
#[inline]
fn is_brief(linked: &Linked) -> bool {
    linked.is_leaf || linked.is_encoded_constructor
}

impl Tiers {
    pub fn new(options: Options) -> Self {
        Self {
            options,
            is_metered: false,
            avoids_code: false,
            is_heap_large: false,
            threshold: match options.tiering {
                Tiering::Adaptive => FIRST_HOT,
                Tiering::Baseline => u32::MAX,
                Tiering::Native => 0,
                Tiering::Eager => 3,
            },
            light_compilations: 0,
            light_time: Duration::ZERO,
            last_safepoint: Duration::ZERO,
            interpreting: 0,
            brief_calls: 0,
            versions: SecondaryMap::new(),
            sampler: Sampler::new(options),
            timer: Timer::new(options.clock),
        }
    }

    /// Forgets all versions and facts.
    pub fn reset(&mut self) {
        (self.versions, self.sampler) = (SecondaryMap::new(), Sampler::new(self.options));
    }

    pub fn is_interpreting(&self) -> bool {
        self.interpreting > 0
    }

    pub fn interpret_for(&mut self, calls: u32) {
        self.interpreting = self.interpreting.max(calls);
    }

    /// Says whether there has been a tick, and if so starts a sample.
    pub fn answer_tick<F: Copy, M>(&mut self, runtime: &Runtime<F, M>) -> bool {
        let has_ticked = self.timer.take_tick(runtime, self.sampler.period);
        if has_ticked {
            self.sampler.begin();
            // Even a sample that looks for no candidate keeps the feedback fresh.
            self.interpret_for(SAMPLE_CALLS);
        }
        has_ticked
    }

    /// For a call by the baseline interpreter, with fewer arguments than a shape has entry points.
    #[inline(always)]
    pub fn dispatch<'h>(
        &mut self,
        view: View<'_, 'h>,
        callee: Value<'h>,
        linked: &Linked,
        count: usize,
    ) -> Dispatch {
        // Brief functions that call each other may be a whole loop.
        if is_brief(linked) && self.threshold > 0 && self.brief_calls < MAX_BRIEF_CALLS {
            self.brief_calls += 1;
            return Dispatch::Interpret;
        }
        self.brief_calls = 0;
        if self.interpreting == 0 {
            return self.dispatch_or_count(view, callee, count, 1);
        }
        self.interpreting -= 1;
        let has_captured = callee.is(Tag::Closure) && view.shape(callee).layout.fields > 0;
        match self.sampler.note_call(has_captured.then(|| callee.bits())) {
            true => Dispatch::TierUp(Order::Candidate(count)),
            false => Dispatch::Interpret,
        }
    }

    /// For a call by the host, which goes to machine code however little it does. This counts only the
    /// calls that the interpreter will not.
    #[inline(always)]
    pub fn dispatch_for_host<'h>(
        &mut self,
        view: View<'_, 'h>,
        callee: Value<'h>,
        count: usize,
    ) -> Dispatch {
        let weight = u32::from(
            view.shape(callee).code().and_then(|code| code.linked.get()).is_some_and(is_brief),
        );
        if self.is_interpreting() {
            self.interpreting -= weight;
            return Dispatch::Interpret;
        }
        self.dispatch_or_count(view, callee, count, weight)
    }

    /// Adds to the hotness of a shape that has no code of its own for the call.
    #[inline(always)]
    pub fn dispatch_or_count<'h>(
        &self,
        view: View<'_, 'h>,
        callee: Value<'h>,
        count: usize,
        weight: u32,
    ) -> Dispatch {
        let (arena, descriptor, shape) =
            (&view.1.arena, view.1.arena.describe(callee), view.shape(callee));
        if self.avoids_code {
            return Dispatch::Interpret;
        } else if let Some(entry) = arena.entry_of(callee, count) {
            return Dispatch::Native(entry);
        }
        shape.hotness.update(|hotness| hotness.saturating_add(weight));
        if shape.hotness.get() > self.threshold && Self::order_entry(shape, count) {
            return Dispatch::TierUp(Order::Entry(descriptor.shape, count));
        }
        // The code of a layout also serves its refinements, until they have their own.
        let shared = shape.fact.and_then(|_| arena.entry(descriptor.layout, count));
        shared.map_or(Dispatch::Interpret, Dispatch::Native)
    }

    /// Says whether an entry point can be compiled, and has not been ordered before.
    #[cold]
    fn order_entry(shape: &Shape, count: usize) -> bool {
        shape.hotness.set(0);
        let is_new = |bit: u16| shape.ordered.replace(shape.ordered.get() | bit) & bit == 0;
        shape.code().is_some_and(|code| shape.layout.can_compile(code, count)) && is_new(1 << count)
    }

    /// Counts a direct call that found no machine code, and says whether to compile the version.
    pub fn count_direct_call(&mut self, version: VersionId) -> bool {
        let profile = &mut self.versions[version];
        profile.hotness = profile.hotness.saturating_add(NATIVE_CALL_HOTNESS);
        profile.hotness > self.threshold && profile.attempts == 0
    }

    /// Notes that a version has entered a safepoint, which is a sample of where the time goes. Says
    /// whether it has earned more effort.
    pub fn count_safepoint(&mut self, context: &Context, version: VersionId) -> bool {
        let now = self.timer.now(context);
        let interval = now
            .saturating_sub(mem::replace(&mut self.last_safepoint, now))
            .min(MAX_SAFEPOINT_INTERVAL);
        // One sample is no evidence, however long the time before it.
        let time = &mut self.versions[version].time;
        *time += interval.min(*time + FULL_TIME / 2);
        self.earned_effort(&self.versions[version]) > self.versions[version].effort
    }

    /// Notes the size of the old space.
    pub fn note_heap(&mut self, bytes: usize) {
        self.is_heap_large |= bytes >= LARGE_HEAP_BYTES;
    }

    /// Whether a version should be compiled again, for it builds early what is no longer wanted, or was made
    /// for a smaller heap.
    pub fn is_outdated(&self, store: &Store, version: VersionId) -> bool {
        let Profile { attempts, made_early, awaits_large_heap, .. } = &self.versions[version];
        let is_unwanted = |&thunk: &CodeId| store.code(thunk).demand() < BACK_OFF_DEMAND;
        *attempts < LAST_ATTEMPT
            && (*awaits_large_heap && self.is_heap_large || made_early.iter().any(is_unwanted))
    }

    /// Notes a failed guard in the code of one attempt at a version. Says whether to compile it again.
    pub fn count_failure(&mut self, version: VersionId, attempt: u32) -> bool {
        let is_current = attempt == self.versions[version].attempts && attempt < LAST_ATTEMPT;
        self.interpret_for(if is_current { RETRACE_CALLS } else { 1 });
        let failures = &mut self.versions[version].failures;
        *failures += u32::from(is_current);
        is_current && *failures > (FAILURES << (attempt - 1)).min(self.threshold.max(1) << attempt)
    }

    fn earned_effort(&self, profile: &Profile) -> Effort {
        match profile.time * if self.options.tiering == Tiering::Eager { 1000 } else { 1 } {
            _ if !self.options.specialise => Effort::None,
            time if time >= UTMOST_TIME => Effort::Utmost,
            time if time >= FULL_TIME => Effort::Full,
            _ if profile.is_hot || self.can_afford_light_effort() => Effort::Light,
            _ => Effort::None,
        }
    }

    fn can_afford_light_effort(&self) -> bool {
        self.light_time * LIGHT_DIVISOR <= self.last_safepoint
    }

    /// Charges for a compilation with light effort, which began at `started`.
    pub fn charge_light_effort(&mut self, context: &Context, started: Duration) {
        self.light_compilations = self.light_compilations.saturating_add(1);
        if self.options.tiering == Tiering::Adaptive
            && self.light_compilations > FREE_LIGHT_COMPILATIONS
        {
            self.timer.charge(context, POLLS_PER_COMPILATION);
            self.light_time += self.timer.now(context).saturating_sub(started);
        }
    }

    /// How to compile a version that has fared like this.
    pub fn policy(&self, profile: &Profile) -> Policy {
        let effort = match self.earned_effort(profile) {
            Effort::Light if profile.is_hot => Effort::Full,
            earned => earned,
        };
        Policy {
            effort,
            speculate: profile.attempts < CAUTIOUS_ATTEMPT,
            evidence: if self.options.tiering == Tiering::Eager { 1 } else { EVIDENCE },
            is_metered: self.is_metered,
            is_heap_large: self.is_heap_large,
            is_hot: profile.is_hot,
            is_trial: false,
        }
    }

    /// Records an attempt at a version, and what its graph holds if it was not refused.
    pub fn record_attempt(
        &mut self,
        context: &Context,
        version: VersionId,
        policy: Policy,
        tally: Option<Tally>,
    ) {
        if self.options.tiering == Tiering::Adaptive {
            self.threshold = HOT;
        }
        let (profile, effort) = (&mut self.versions[version], policy.effort);
        profile.is_hot = policy.is_hot;
        (profile.attempts, profile.failures, profile.effort) = (profile.attempts + 1, 0, effort);
        self.last_safepoint = self.timer.now(context);
        let Some(tally) = tally else { return };
        if effort != Effort::None && tally.known_calls_left == 0 && !tally.is_cut_short {
            profile.effort = Effort::Utmost;
        }
        (profile.bypassed, profile.made_early) = (tally.bypassed, tally.made_early);
        profile.awaits_large_heap = tally.awaits_large_heap;
    }
}
