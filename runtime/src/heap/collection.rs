//! When to collect what, and the steps of a collection.

use super::{Heap, MIN_NURSERY_BYTES, NURSERY_SLACK};
use crate::arena::Arena;
use crate::collector::{Age, Extent, Roots, Tracer};
use crate::memory::{Block, OutOfMemory, prefer_huge_pages};
use crate::value::{Value, WORD};
use std::mem;
use std::ops::Range;
use std::time::Instant;

/// The old space may reach this size, or this many times its live size, before a major collection.
const MIN_OLD_BYTES: usize = 4 << 20;
const OLD_GROWTH: usize = 4;
/// An emptied old space up to this size is kept for the next major collection, to save page faults.
const MAX_SPARE_BYTES: usize = 128 << 20;

/// A collection goes in steps of so many roots or objects, so that it can be put off. What a root reaches
/// is copied in the same step, unless the collection is a major one of more than so many bytes.
const STEP: usize = 1 << 15;
const STEPWISE_BYTES: usize = 16 << 20;

/// A collection that is under way.
pub(super) struct Collection {
    tracer: Tracer,
    /// The used part of the nursery.
    nursery: Range<usize>,
    /// Where the survivors go.
    survivors_start: usize,
    /// The old space that a major collection copies from.
    emptied: Option<(Block, Vec<Block>)>,
    is_cheaper: bool,
    old_before: usize,
    stack_bytes: usize,
    max_live: usize,
}

impl Heap {
    /// Makes the next collection a major one, which looks at nothing that is not alive.
    pub fn demand_major(&mut self) {
        self.major_at = 0;
    }

    /// Starts a collection, for [`advance`](Self::advance) to carry out. `stack_bytes` is the size of the
    /// roots, and `other_bytes` what else counts against the limit.
    ///
    /// # Safety
    /// `roots` must hold every pointer into the heap that is used afterwards. Until the collection is
    /// done, no object may be read, written or allocated.
    pub unsafe fn begin_collection(
        &mut self,
        arena: &Arena,
        roots: &mut impl Roots,
        stack_bytes: usize,
        other_bytes: usize,
    ) -> Result<(), OutOfMemory> {
        let started = Instant::now();
        let context = arena.context();
        let nursery = self.nursery().start..context.heap_pointer.get();
        let young_bytes = nursery.len() + self.survivors.len();
        let (old_before, old_room) = (self.old_bytes(), self.old.range().end - self.old_top);
        let max_live = self.max_bytes.saturating_sub(other_bytes) / 2;
        // A dead old thunk that was updated keeps young objects alive, and only a major collection sees
        // through that. Where little is alive, it is then the cheaper kind.
        let is_cheaper = 2 * (self.live_bytes + stack_bytes) < self.promoted_bytes;
        let major =
            is_cheaper || old_before >= self.major_at.min(max_live) || young_bytes > old_room;
        let emptied = if major {
            Some(self.replace_old(old_before + young_bytes, stack_bytes)?)
        } else {
            None
        };

        let (from, to) = match self.survivors.start == self.young().start {
            true => (self.young().start..self.nursery().end, self.nursery().end..self.young().end),
            false => {
                (self.nursery().start..self.young().end, self.young().start..self.nursery().start)
            }
        };
        let is_stepwise = major
            && (old_before > STEPWISE_BYTES
                || self.collect_always && self.statistics.collections.is_multiple_of(2));
        let mut tracer = Tracer {
            age: Age::Settled,
            major,
            arena_base: arena.base(),
            from: if major { Extent::new(arena.range()).complement() } else { Extent::new(from) },
            old_top: self.old_top,
            nursery: Extent::new(nursery.clone()),
            survivors: Extent::new(to.clone()),
            survivor_room: if is_stepwise { to.start..to.start } else { to.clone() },
            stride: if is_stepwise { 1 } else { usize::MAX },
            step: if self.collect_always { 3 } else { STEP },
            remembered: Vec::new(),
            pending: mem::take(&mut self.pending),
        };
        let mut written = context.written_fields.replace(0) as *const [usize; 2];
        if !major {
            // SAFETY: both hold addresses of old fields, and no old object has moved since they were put
            // there. Machine code builds the list in the nursery, which is still as it left it.
            unsafe {
                self.remembered.iter().for_each(|&field| tracer.trace(&mut *field));
                while let Some(&[next, field]) = written.as_ref() {
                    tracer.trace(&mut *(field as *mut Value));
                    written = next as *const _;
                }
            }
        }
        self.remembered.clear();
        roots.begin(&mut tracer);
        self.collection = Some(Collection {
            tracer,
            nursery,
            survivors_start: to.start,
            emptied,
            is_cheaper,
            old_before,
            stack_bytes,
            max_live,
        });
        self.statistics.time += started.elapsed();
        Ok(())
    }

    /// Whether a collection is under way.
    #[inline]
    pub fn is_collecting(&self) -> bool {
        self.collection.is_some()
    }

    /// Does one step of the collection, with the roots that it began with. The last step fails if what is
    /// alive passes the limit.
    pub fn advance(&mut self, arena: &Arena, roots: &mut impl Roots) -> Result<(), OutOfMemory> {
        let started = Instant::now();
        let done = self.collection.take_if(|Collection { tracer, .. }| {
            if tracer.age == Age::Settled && roots.trace_settled(tracer) {
                tracer.age = Age::Fresh;
                roots.trace_fresh(tracer);
            }
            tracer.age == Age::Fresh && tracer.copy_pending()
        });
        let result = done.map_or(Ok(()), |collection| self.finish(arena, collection));
        self.statistics.time += started.elapsed();
        result
    }

    fn finish(&mut self, arena: &Arena, done: Collection) -> Result<(), OutOfMemory> {
        let Collection { tracer, nursery, old_before, max_live, .. } = done;
        let (major, young_bytes) = (tracer.major, nursery.len() + self.survivors.len());
        self.remembered.extend(tracer.remembered);
        self.pending = tracer.pending;
        self.old_top = tracer.old_top;
        let earlier_survivors =
            mem::replace(&mut self.survivors, done.survivors_start..tracer.survivor_room.start);
        arena.context().heap_pointer.set(nursery.start);
        self.is_due = false;
        if self.collect_always {
            [nursery.clone(), earlier_survivors].into_iter().for_each(poison);
        }

        let copied = self.old_bytes() - if major { 0 } else { old_before };
        self.statistics.peak = self.statistics.peak.max(old_before + young_bytes + copied);
        match done.emptied {
            Some((block, _overflow)) => self.finish_major(block, old_before, done.stack_bytes),
            None => self.promoted_bytes = copied,
        }
        if done.is_cheaper || !major {
            self.resize_nursery(copied);
        }
        self.statistics.allocated += nursery.len() as u64;
        self.statistics.collections += 1;
        // The margin keeps a nearly full heap from collecting without end.
        if major && self.old_bytes() > max_live - max_live / 8 { Err(OutOfMemory) } else { Ok(()) }
    }

    /// Starts a new old space, with room for `bytes` and for growth, and gives the blocks of the last.
    fn replace_old(
        &mut self,
        bytes: usize,
        stack_bytes: usize,
    ) -> Result<(Block, Vec<Block>), OutOfMemory> {
        let needed = bytes + self.young().len();
        let wanted = needed
            .max(self.next_major(bytes, stack_bytes).min(self.max_bytes / 2) + self.young().len());
        let spare = mem::take(&mut self.spare);
        let block = if spare.range().len() >= needed.max(wanted / 2) {
            spare
        } else {
            drop(spare);
            let block = Block::new(wanted).or_else(|_| Block::new(needed))?;
            let small_pages = if self.live_bytes < MIN_OLD_BYTES / 4 { MIN_OLD_BYTES } else { 0 };
            prefer_huge_pages(block.range().start + small_pages..block.range().end);
            block
        };
        self.old_top = block.range().start;
        (self.overflow_bytes, self.overflow_room) = (0, 0..0);
        Ok((mem::replace(&mut self.old, block), mem::take(&mut self.overflow)))
    }

    /// A major collection costs time in proportion to the live objects and the stack.
    fn next_major(&self, live_bytes: usize, stack_bytes: usize) -> usize {
        match self.collect_always {
            true => live_bytes + (live_bytes + stack_bytes) / 8,
            false => (live_bytes * OLD_GROWTH + stack_bytes).max(MIN_OLD_BYTES),
        }
    }

    fn finish_major(&mut self, emptied: Block, used_bytes: usize, stack_bytes: usize) {
        self.live_bytes = self.old_bytes();
        self.major_at = self.next_major(self.live_bytes, stack_bytes);
        if self.collect_always {
            poison(
                emptied.range().start..emptied.range().end.min(emptied.range().start + used_bytes),
            );
        }
        if used_bytes <= MAX_SPARE_BYTES {
            self.spare = emptied;
        }
    }

    fn resize_nursery(&mut self, copied_bytes: usize) {
        let capacity = self.nursery().len() - NURSERY_SLACK;
        if self.collect_always {
        } else if copied_bytes > self.nursery_bytes / 32 {
            self.nursery_bytes = (self.nursery_bytes * 2).min(capacity);
        } else if copied_bytes < self.nursery_bytes / 256 {
            self.nursery_bytes =
                (self.nursery_bytes / 2 / WORD * WORD).max(MIN_NURSERY_BYTES).min(capacity);
        }
    }
}

/// Makes a stale pointer fail at once under test.
fn poison(range: Range<usize>) {
    if !range.is_empty() {
        // SAFETY: the range is a part of the heap's own blocks that holds no live object.
        unsafe { (range.start as *mut u8).write_bytes(0xf8, range.len()) };
    }
}
