//! Finds hot closures, which get code of their own.
//!
//! At each tick the baseline interpreter takes over for a few calls, and notes the closures that it meets
//! again and again. If a later tick finds the like of such a *candidate*, it is specialised on trial, for
//! all that it has captured. If that makes most of its calls vanish, it gets a shape that leads to that code.

use lamjit_core::options::{Options, Tiering};
use lamjit_core::tuning::tiering::*;
use lamjit_specialiser::catalogue::Version;
use rustc_hash::FxHashMap;
use std::time::Duration;

#[derive(Default)]
pub struct Sampler {
    is_on: bool,
    pub is_eager: bool,
    pub period: Duration,
    /// The number of the current sample, and the calls and candidates that it has still to see.
    sample: u32,
    calls_left: u32,
    candidates_left: u32,
    trials: u32,
    /// The time that failed trials have taken, less what they are allowed.
    waste: Duration,
    /// The addresses of this sample's closures, and how often each was called.
    calls: FxHashMap<u64, u32>,
    verdicts: FxHashMap<Version, Verdict>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    SeenIn(u32),
    DeservesTrial,
    Hot,
    NotWorthIt,
}

impl Sampler {
    pub fn new(options: Options) -> Self {
        Self {
            is_on: options.specialise,
            is_eager: options.tiering == Tiering::Eager,
            period: if options.specialise { MIN_TICK } else { MAX_TICK },
            ..Self::default()
        }
    }

    /// Starts a sample, and gives the calls among which it looks for candidates.
    pub(super) fn begin(&mut self) -> u32 {
        self.period = (self.period + self.period / 4).min(MAX_TICK);
        self.sample += 1;
        self.waste = self.waste.saturating_sub(self.period / WASTE_DIVISOR);
        self.calls.clear();
        self.candidates_left = MAX_CANDIDATES_PER_SAMPLE;
        let has_budget = (self.waste < MAX_WASTE || self.is_eager)
            && self.trials < MAX_TRIALS
            && self.verdicts.len() < MAX_CANDIDATES;
        self.calls_left = if self.is_on && has_budget { SAMPLE_CALLS } else { 0 };
        self.calls_left
    }

    /// Says whether a sample is to go on after a return to machine code, which counts as one of its calls.
    /// Otherwise a sample would see only the small closures at the leaves.
    #[inline]
    pub fn wants_more(&mut self) -> bool {
        let is_unfinished = self.calls_left > 0 && !self.is_eager;
        self.calls_left -= u32::from(is_unfinished);
        is_unfinished
    }

    /// The collector has moved them.
    pub fn forget_addresses(&mut self) {
        self.calls.clear();
    }

    /// Notes a call, and says whether its callee is a candidate. Only a closure that has captured
    /// something comes with its address.
    #[inline(never)]
    pub(super) fn note_call(&mut self, closure: Option<u64>) -> bool {
        if self.calls_left == 0 && (!self.is_eager || self.begin() == 0) {
            return false;
        }
        self.calls_left -= 1;
        let Some(closure) = closure.filter(|_| self.candidates_left > 0) else { return false };
        let calls = self.calls.entry(closure).or_default();
        *calls += 1;
        self.candidates_left -= u32::from(*calls == CANDIDATE_CALLS);
        *calls == CANDIDATE_CALLS
    }

    /// What to do about a candidate, which this version is for.
    pub fn judge(&mut self, version: Version) -> Verdict {
        match *self.verdicts.entry(version).or_insert(Verdict::SeenIn(self.sample)) {
            Verdict::SeenIn(sample) if sample != self.sample || self.is_eager => {
                Verdict::DeservesTrial
            }
            verdict => verdict,
        }
    }

    /// Records how a trial that took so long has gone.
    pub fn record_trial(&mut self, version: Version, is_hot: bool, time: Duration) {
        self.trials += 1;
        self.verdicts.insert(version, if is_hot { Verdict::Hot } else { Verdict::NotWorthIt });
        match is_hot {
            true => self.period = MIN_TICK,
            false => (self.waste, self.candidates_left) = (self.waste + time, 0),
        }
    }
}
