//! The time that tiering goes by, and the ticks that make machine code enter a safepoint.

use lamjit_core::options::Clock;
use lamjit_core::tuning::tiering::POLL_TIME;
use lamjit_runtime::{Context, Runtime};
use std::time::{Duration, Instant};

pub struct Timer {
    clock: Clock,
    started: Instant,
    /// On the counted clock, once it ticks: the polls from the start to the next tick.
    next_tick: Option<i64>,
}

impl Timer {
    pub fn new(clock: Clock) -> Self {
        Self { clock, started: Instant::now(), next_tick: None }
    }

    pub fn now(&self, context: &Context) -> Duration {
        match self.clock {
            Clock::Wall => self.started.elapsed(),
            Clock::Counted => POLL_TIME
                .mul_f64(self.next_tick.map_or(0, |tick| tick - context.polls.get()) as f64),
        }
    }

    /// Counts work that machine code has not done.
    pub fn charge(&self, context: &Context, polls: i64) {
        if self.next_tick.is_some() {
            context.polls.update(|left| left - polls);
        }
    }

    /// Starts to tick, unless it does already. Says whether it does.
    pub fn start<F: Copy, M>(&mut self, runtime: &mut Runtime<F, M>, period: Duration) -> bool {
        if self.clock == Clock::Counted && self.next_tick.is_none() {
            self.wind(runtime.context(), period);
        }
        self.clock == Clock::Counted || runtime.start_ticker(period).is_ok()
    }

    /// Says whether there has been a tick, and if so asks for the next after `period`.
    pub fn take_tick<F: Copy, M>(&mut self, runtime: &Runtime<F, M>, period: Duration) -> bool {
        let has_counted_down = runtime.context().polls.get() < 0;
        if has_counted_down {
            self.wind(runtime.context(), period);
        }
        has_counted_down || runtime.take_tick(period)
    }

    fn wind(&mut self, context: &Context, period: Duration) {
        let polls = period.div_duration_f64(POLL_TIME) as i64;
        self.next_tick = Some(self.next_tick.unwrap_or(0) - context.polls.replace(polls) + polls);
    }
}
