//! How long-running work learns that it must stop.

use crate::system::System;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// Why work was stopped from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, derive_more::Display)]
pub enum Stop {
    /// The interrupt flag is set.
    #[display("interrupted")]
    Interrupted,
    /// The deadline has passed.
    #[display("time limit reached")]
    Timeout,
}

/// An interrupt flag and a deadline. Every phase checks one at least every few milliseconds.
#[derive(Clone, Debug, Default)]
pub struct Watch {
    /// Set from any thread to stop the work; whoever started the work clears it.
    pub interrupt: Arc<AtomicBool>,
    /// When to give up, on the system's clock.
    pub deadline: Option<Duration>,
    /// When to give up a search that is only worth so much.
    pub allowance: Option<Allowance>,
    /// The clock, and the threads for work that cannot check often enough.
    pub system: System,
}

/// An amount of processor time. Unlike a deadline, it allows as much work on a busy machine as on an idle one.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// Before this time it cannot be used up. That clock is far cheaper to read.
    earliest: Duration,
    processor_time: Duration,
}

impl Allowance {
    /// So much from now on, for the calling thread.
    pub fn new(time: Duration, system: &System) -> Self {
        Self { earliest: (system.now)() + time, processor_time: (system.processor_time)() + time }
    }

    /// What has not been used yet.
    pub fn left(&self, system: &System) -> Duration {
        self.processor_time.saturating_sub((system.processor_time)())
    }

    fn is_used_up(&self, system: &System) -> bool {
        (system.now)() >= self.earliest && self.left(system).is_zero()
    }
}

impl Watch {
    /// A watch that stops nothing yet.
    pub fn new(system: System) -> Self {
        Self { system, ..Self::default() }
    }

    /// Reads the system's clock.
    pub fn now(&self) -> Duration {
        (self.system.now)()
    }

    /// Fails if the work must stop. Reads the clock only where there is a deadline.
    pub fn check(&self) -> Result<(), Stop> {
        if self.interrupt.load(Ordering::Relaxed) {
            Err(Stop::Interrupted)
        } else if self.deadline.is_some_and(|deadline| self.now() >= deadline)
            || self.allowance.is_some_and(|allowance| allowance.is_used_up(&self.system))
        {
            Err(Stop::Timeout)
        } else {
            Ok(())
        }
    }

    /// Checks once in a `period`, for a loop that is at its `turn`th turn.
    #[inline]
    pub fn check_every(&self, period: usize, turn: usize) -> Result<(), Stop> {
        if turn.is_multiple_of(period) { self.check() } else { Ok(()) }
    }
}
