//! Measures what is alive without moving it.
//!
//! A major collection takes room for all the old space, for all of it may be alive. Where the system refuses
//! that, a heap full of garbage could never be collected without a closer bound.

use super::Heap;
use super::tracer::untraced_words;
use crate::value::Stored;
use lamjit_core::abi::WORD;
use rustc_hash::FxHashMap;

impl Heap<'static> {
    /// At least the bytes that a major collection would copy, if these were all its roots.
    pub(crate) fn live_bytes(&self, roots: impl Iterator<Item = Stored>) -> usize {
        let definitions = self.arena.thunks.iter().map(|&id| self.arena.constant(id));
        let mut pending: Vec<_> = roots.chain(definitions).collect();
        // A bit for each word, in runs of 64.
        let (mut seen, mut words) = (FxHashMap::<usize, u64>::default(), 0);
        while let Some(object) = pending.pop() {
            let word = object.word_index();
            let bit = 1 << (word % 64);
            if !object.is_pointer() || seen.get(&(word / 64)).is_some_and(|run| run & bit != 0) {
                continue;
            }
            *seen.entry(word / 64).or_default() |= bit;
            let fields = self.arena.fields(object).iter();
            words += if fields.len() > 0 {
                usize::from(!object.is_headerless()) + fields.len()
            } else {
                untraced_words(object)
            };
            pending.extend(fields.rev().filter(|field| field.is_pointer()));
        }
        words * WORD
    }
}
