//! The roots that the host holds.

use crate::collector::{Age, Tracer};
use crate::value::Value;

/// A table of values. A minor collection visits only the entries that were written lately.
#[derive(Default)]
pub struct Handles {
    entries: Vec<Entry>,
    free: Vec<u32>,
    recent: Vec<u32>,
}

struct Entry {
    value: Value,
    is_recent: bool,
}

impl Handles {
    /// Roots a value.
    #[inline]
    pub fn insert(&mut self, value: Value) -> u32 {
        let index = self.free.pop().unwrap_or_else(|| {
            self.entries.push(Entry { value, is_recent: false });
            self.entries.len() as u32 - 1
        });
        self.set(index, value);
        index
    }

    /// The value of an entry.
    #[inline]
    pub fn get(&self, index: u32) -> Value {
        self.entries[index as usize].value
    }

    /// Changes an entry.
    #[inline]
    pub fn set(&mut self, index: u32, value: Value) {
        let entry = &mut self.entries[index as usize];
        entry.value = value;
        if !entry.is_recent {
            entry.is_recent = true;
            self.recent.push(index);
        }
    }

    /// Frees an entry, and gives its value.
    #[inline]
    pub fn remove(&mut self, index: u32) -> Value {
        self.free.push(index);
        std::mem::replace(&mut self.entries[index as usize].value, Value::ZERO)
    }

    /// Every rooted value.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.entries.iter().map(|entry| entry.value)
    }

    /// Traces the entries of one age.
    pub fn trace(&mut self, tracer: &mut Tracer) {
        match tracer.age() {
            Age::Settled if tracer.is_major() => {
                let settled = self.entries.iter_mut().filter(|entry| !entry.is_recent);
                settled.for_each(|entry| tracer.trace(&mut entry.value));
            }
            Age::Settled => {}
            Age::Fresh => self.recent.retain(|&index| {
                let entry = &mut self.entries[index as usize];
                tracer.trace(&mut entry.value);
                entry.is_recent = tracer.is_still_young(entry.value);
                entry.is_recent
            }),
        }
    }
}
