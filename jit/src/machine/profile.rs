//! Samples for the profile.
//!
//! Machine code polls only here and there, and mixes many functions. So a safepoint has the baseline
//! interpreter go on for a few calls, and the sample is the function that it has reached by then.

use super::Jit;
use crate::link::Frame;
use lamjit_core::profile::Profile;

/// The most calls from a safepoint to its sample.
const MAX_DELAY: u32 = 61;

#[derive(Default)]
pub struct Profiler {
    pub profile: Profile,
    /// It varies, so that no loop keeps step with it.
    delay: u32,
    is_due: bool,
}

impl Jit {
    /// At a safepoint, takes a sample or else asks for one.
    pub(super) fn sample(&mut self) {
        let (Some(profiler), state) = (&mut self.profiler, &mut self.state) else { return };
        if !std::mem::take(&mut profiler.is_due) {
            (profiler.delay, profiler.is_due) = ((profiler.delay + 23) % MAX_DELAY, true);
            state.tiers.interpret_for(2 * MAX_DELAY);
            return self
                .runtime
                .mutate(|mutator| mutator.stack.countdown = 1 + profiler.delay as i32);
        }
        let function = |frame| match frame {
            Frame::Body(code, ..) => {
                state.store.module(code).zip(state.store.code(code).function.at)
            }
            _ => None,
        };
        let running =
            self.runtime.mutate(|mutator| mutator.stack.frames().take(4).find_map(function));
        let Some((module, expr)) = running else { return };
        let compiler = &state.pipeline.statistics;
        let overhead = compiler.optimising
            + compiler.specialising
            + compiler.compiling
            + self.runtime.statistics().time;
        let now = (state.controls.watch.system.processor_time)().saturating_sub(overhead);
        profiler.profile.sample(now, module, expr);
    }
}
