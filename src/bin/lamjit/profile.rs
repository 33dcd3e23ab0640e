//! `--profile`: the running time of each definition.

use crate::units;
use lamjit::unstable::core::calls::Place;
use serde_json::{Value, json};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::Duration;

/// How many definitions the table lists; JSON has them all.
const COSTLIEST: usize = 20;

/// A definition or an item, and its time.
struct Row {
    name: String,
    position: String,
    time: Duration,
}

/// The rows, the costliest first.
pub struct Profile(Vec<Row>);

impl Profile {
    /// Adds up the samples inside each definition.
    pub fn of(samples: &[(Place, Duration)]) -> Self {
        let mut rows = BTreeMap::new();
        for (place, time) in samples {
            let source = &place.module.source;
            let root = source.has_positions.then(|| place.ancestors().last()).flatten();
            let new = || match root.map(|root| Place::new(&place.module, root)) {
                Some(root) => {
                    (root.definition().unwrap_or("(item)").into(), root.location().to_string())
                }
                None => ("(program)".into(), source.name.clone()),
            };
            rows.entry((place.module.id, root)).or_insert_with(|| (new(), Duration::ZERO)).1 +=
                *time;
        }
        let rows = rows.into_values().map(|((name, position), time)| Row { name, position, time });
        let mut rows = Vec::from_iter(rows.filter(|row| !row.time.is_zero()));
        rows.sort_by_key(|row| Reverse(row.time));
        Self(rows)
    }

    pub fn table(&self) -> String {
        if self.0.is_empty() {
            return "the run was too short for a profile".into();
        }
        let total: Duration = self.0.iter().map(|row| row.time).sum();
        let (shown, rest) = self.0.split_at(self.0.len().min(COSTLIEST));
        let width = shown.iter().map(|row| row.name.chars().count()).max().unwrap_or(0);
        let line = |time: Duration, what: String| {
            format!(
                "{:5.1}% {:>9}  {what}",
                100.0 * time.div_duration_f64(total),
                units::duration(time)
            )
        };
        let lines = shown
            .iter()
            .map(|row| line(row.time, format!("{:width$}  {}", row.name, row.position)));
        let others = (!rest.is_empty()).then(|| {
            line(rest.iter().map(|row| row.time).sum(), units::count(rest.len() as u64, "other"))
        });
        Vec::from_iter(lines.chain(others)).join("\n")
    }

    pub fn json(&self) -> Value {
        let row = |row: &Row| json!({ "name": row.name, "position": row.position, "seconds": row.time.as_secs_f64() });
        self.0.iter().map(row).collect()
    }
}
