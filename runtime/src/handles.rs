//! The roots that the host holds.

use crate::collector::Tracer;
use crate::value::Value;

const MAX_FRESH: usize = 1 << 15;

/// A table of values. A minor collection visits only the entries that were written lately.
#[derive(Default)]
pub struct Handles {
    entries: Vec<Entry>,
    free: Vec<u32>,
    recent: Vec<u32>,
    /// The entries at the start that the collection has still to look at.
    unseen: usize,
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

    /// Readies the handles for a collection.
    pub fn begin(&mut self, tracer: &Tracer) {
        self.unseen = if tracer.is_major() { self.entries.len() } else { 0 };
    }

    /// As [`Roots::trace_settled`](crate::Roots::trace_settled). Between two steps, handles may only be
    /// removed, or made for constants.
    pub fn trace_settled(&mut self, tracer: &mut Tracer) -> bool {
        let part = self.unseen.saturating_sub(tracer.step())..self.unseen;
        self.unseen = part.start;
        let settled = self.entries[part].iter_mut().filter(|entry| !entry.is_recent);
        settled.for_each(|entry| tracer.trace(&mut entry.value));
        if self.unseen > 0 {
            return false;
        }
        // So many are no mere work in progress.
        let kept = self.recent.len().saturating_sub(tracer.step());
        if self.recent.len() > MAX_FRESH {
            for index in self.recent.drain(kept..) {
                let entry = &mut self.entries[index as usize];
                tracer.trace(&mut entry.value);
                entry.is_recent = false;
            }
        }
        self.recent.len() <= MAX_FRESH
    }

    /// As [`Roots::trace_fresh`](crate::Roots::trace_fresh).
    pub fn trace_fresh(&mut self, tracer: &mut Tracer) {
        self.recent.retain(|&index| {
            let entry = &mut self.entries[index as usize];
            tracer.trace(&mut entry.value);
            entry.is_recent = tracer.is_still_young(entry.value);
            entry.is_recent
        });
    }
}
