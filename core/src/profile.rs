//! Where the running time goes, by samples.

use crate::calls::Place;
use crate::{ExprId, Module, UniqueId};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use std::time::Duration;

/// Charges the time between two samples to the code that the second finds running.
#[derive(Default)]
pub struct Profile {
    last_sample: Option<Duration>,
    times: FxHashMap<(UniqueId, ExprId), (Place, Duration)>,
}

impl Profile {
    /// Takes a sample. `now` is on a clock that stands still while the program does.
    pub fn sample(&mut self, now: Duration, module: &Arc<Module>, expr: ExprId) {
        let elapsed = now.saturating_sub(self.last_sample.replace(now).unwrap_or(now));
        let new = || (Place::new(module, expr), Duration::ZERO);
        self.times.entry((module.id, expr)).or_insert_with(new).1 += elapsed;
    }

    /// The time of each place, in no order.
    pub fn times(&self) -> Vec<(Place, Duration)> {
        self.times.values().cloned().collect()
    }
}
