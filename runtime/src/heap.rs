//! The spaces of the heap, allocation, and when to collect what.
//!
//! Young objects live in one block, `[survivors | nursery | survivors]`, so that one comparison tells
//! them from the rest. Old objects live in a block that a major collection copies to a new one.
//!
//! Allocation never collects. Code checks the limit at points where its roots are known, and what does
//! not fit in the nursery meanwhile goes to the old space.

use crate::arena::Arena;
use crate::collector::{Age, Extent, Roots, Tracer};
use crate::memory::{Block, OutOfMemory, prefer_huge_pages};
use crate::value::{Descriptor, Header, Tag, Value, WORD, write_big, write_object};
use std::mem;
use std::ops::Range;
use std::time::{Duration, Instant};

/// The bytes that code may allocate after one check of the limit.
pub const NURSERY_SLACK: usize = 4096;

const SURVIVOR_BYTES: usize = 64 << 10;
/// The nursery starts small enough for the cache, and grows while much of it survives.
const MIN_NURSERY_BYTES: usize = 1 << 20;
const MAX_NURSERY_BYTES: usize = 16 << 20;
/// The old space may reach this size, or this many times its live size, before a major collection.
const MIN_OLD_BYTES: usize = 4 << 20;
const OLD_GROWTH: usize = 4;
/// An emptied old space up to this size is kept for the next major collection, to save page faults.
const MAX_SPARE_BYTES: usize = 128 << 20;

/// What the heap has done so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct HeapStatistics {
    /// Time in the collector.
    pub time: Duration,
    /// Minor and major collections.
    pub collections: u64,
    /// Bytes allocated.
    pub allocated: u64,
    /// The most bytes in use at one time.
    pub peak: usize,
}

/// A generational, copying heap.
pub struct Heap {
    young: Block,
    nursery_bytes: usize,
    /// The survivors of the last collection: at one end of `young` or the other.
    survivors: Range<usize>,
    old: Block,
    old_top: usize,
    /// Objects that did not fit in `old`.
    overflow: Vec<Block>,
    overflow_bytes: usize,
    spare: Block,
    /// The size of the old space that calls for a major collection.
    major_at: usize,
    /// What the latest major collection, and the latest minor one, copied to the old space.
    live_bytes: usize,
    promoted_bytes: usize,
    /// Old fields that may point to young objects.
    remembered: Vec<*mut Value>,
    pending: Vec<*mut Value>,
    max_bytes: usize,
    collect_always: bool,
    is_due: bool,
    statistics: HeapStatistics,
}

impl Heap {
    /// A heap that takes at most `max_bytes`, of which a major collection needs half to copy into.
    /// With `collect_always`, a collection is due after every allocation.
    pub fn new(arena: &Arena, max_bytes: usize, collect_always: bool) -> Result<Self, OutOfMemory> {
        let capacity = (max_bytes / 8).clamp(SURVIVOR_BYTES, MAX_NURSERY_BYTES) / WORD * WORD;
        let young = Block::new(capacity + NURSERY_SLACK + 2 * SURVIVOR_BYTES)?;
        prefer_huge_pages(
            young.range().start + MIN_NURSERY_BYTES + 2 * SURVIVOR_BYTES..young.range().end,
        );
        let heap = Self {
            nursery_bytes: if collect_always { 0 } else { capacity.min(MIN_NURSERY_BYTES) },
            survivors: young.range().start..young.range().start,
            young,
            old: Block::default(),
            old_top: 0,
            overflow: Vec::new(),
            overflow_bytes: 0,
            spare: Block::default(),
            major_at: 0,
            live_bytes: 0,
            promoted_bytes: 0,
            remembered: Vec::new(),
            pending: Vec::new(),
            max_bytes,
            collect_always,
            is_due: false,
            statistics: HeapStatistics::default(),
        };
        arena.context().heap_pointer.set(heap.nursery().start);
        Ok(heap)
    }

    /// The addresses of young objects. Writing to any other object needs the write barrier.
    #[inline]
    pub fn young(&self) -> Range<usize> {
        self.young.range()
    }

    #[inline]
    fn nursery(&self) -> Range<usize> {
        self.young().start + SURVIVOR_BYTES..self.young().end - SURVIVOR_BYTES
    }

    /// What the heap pointer may reach before a collection is due.
    #[inline]
    pub fn limit(&self) -> usize {
        if self.is_due { 0 } else { self.nursery().start + self.nursery_bytes }
    }

    /// The bytes of old objects.
    pub fn old_bytes(&self) -> usize {
        self.old_top - self.old.range().start + self.overflow_bytes
    }

    /// The most bytes that one object may take.
    pub fn max_object_bytes(&self) -> usize {
        self.max_bytes / 2
    }

    /// What the heap has done so far.
    pub fn statistics(&self, arena: &Arena) -> HeapStatistics {
        let young = arena.context().heap_pointer.get() - self.nursery().start;
        let HeapStatistics { allocated, peak, .. } = self.statistics;
        HeapStatistics {
            allocated: allocated + young as u64,
            peak: peak.max(young + self.old_bytes()),
            ..self.statistics
        }
    }

    /// Makes an object. Missing fields are zero.
    #[inline(always)]
    pub fn allocate(
        &mut self,
        arena: &Arena,
        descriptor: &Descriptor,
        fields: impl Iterator<Item = Value>,
    ) -> Result<Value, OutOfMemory> {
        let object = match self.bump(arena, descriptor.words()) {
            Some(object) => object,
            None => self.allocate_old(arena, descriptor.words(), true)?,
        };
        // SAFETY: the memory was just allocated for that many words.
        Ok(unsafe { write_object(object, descriptor, fields) })
    }

    /// Makes a big integer.
    pub fn allocate_big(
        &mut self,
        arena: &Arena,
        negative: bool,
        limbs: &[u64],
    ) -> Result<Value, OutOfMemory> {
        let words = 2 + limbs.len();
        let object =
            self.bump(arena, words).map_or_else(|| self.allocate_old(arena, words, false), Ok)?;
        // SAFETY: the memory was just allocated for that many words.
        Ok(unsafe { write_big(object, negative, limbs) })
    }

    #[inline(always)]
    fn bump(&self, arena: &Arena, words: usize) -> Option<*mut Value> {
        let top = &arena.context().heap_pointer;
        let object = top.get();
        (object + words * WORD <= self.nursery().end).then(|| {
            top.set(object + words * WORD);
            object as *mut Value
        })
    }

    #[cold]
    fn allocate_old(
        &mut self,
        arena: &Arena,
        words: usize,
        has_values: bool,
    ) -> Result<*mut Value, OutOfMemory> {
        let bytes = words * WORD;
        if self.old_bytes() + bytes > self.max_bytes {
            return Err(OutOfMemory);
        }
        let mut address = self.old_top;
        if bytes <= self.old.range().end - self.old_top {
            self.old_top += bytes;
        } else {
            let block = Block::new(bytes)?;
            address = block.range().start;
            self.overflow.push(block);
            self.overflow_bytes += bytes;
        }
        let object = address as *mut Value;
        if has_values {
            self.remembered.extend((1..words).map(|index| object.wrapping_add(index)));
        }
        self.statistics.allocated += bytes as u64;
        self.is_due = true;
        arena.context().trip_limits();
        Ok(object)
    }

    /// Writes a field, with the write barrier.
    ///
    /// # Safety
    /// `object` must be a pointer to an object with more than `index` fields, or to a thunk and `index` 0.
    #[inline]
    pub unsafe fn write(&mut self, object: Value, index: usize, value: Value) {
        let field = object.address().wrapping_add(1 + index);
        // SAFETY: the caller vouches for the field.
        unsafe { field.write(value) };
        let young = Extent::new(self.young());
        if !young.contains(field as usize) && young.contains(value.bits() as usize) {
            self.remembered.push(field);
            // A loop may write without allocating.
            self.is_due |= self.remembered.len() > MIN_NURSERY_BYTES / WORD;
        }
    }

    /// Gives a thunk a header with one field, and that field.
    #[inline]
    pub fn overwrite_thunk(&mut self, arena: &Arena, thunk: Value, header: Header, value: Value) {
        assert!(thunk.is(Tag::Thunk));
        debug_assert!(
            arena.descriptor(header).tag == Tag::Thunk && arena.descriptor(header).fields == 1
        );
        // SAFETY: every thunk has room for one field.
        unsafe {
            thunk.set_header(header);
            self.write(thunk, 0, value);
        }
    }

    /// Makes the next collection a major one, which looks at nothing that is not alive.
    pub fn demand_major(&mut self) {
        self.major_at = 0;
    }

    /// Collects, and leaves the nursery empty. `stack_bytes` is the size of the roots, and `other_bytes`
    /// what else counts against the limit. Fails if what is alive passes the limit.
    ///
    /// # Safety
    /// `roots` must hold every pointer into the heap that is used afterwards.
    pub unsafe fn collect(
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
        let mut tracer = Tracer {
            age: Age::Settled,
            major,
            arena_base: arena.base(),
            from: if major { Extent::new(arena.range()).complement() } else { Extent::new(from) },
            old_top: self.old_top,
            nursery: Extent::new(nursery.clone()),
            survivors: Extent::new(to.clone()),
            survivor_room: to.clone(),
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
        roots.trace(&mut tracer);
        tracer.age = Age::Fresh;
        roots.trace(&mut tracer);

        self.remembered.clear();
        self.remembered.extend(tracer.remembered);
        self.pending = tracer.pending;
        self.old_top = tracer.old_top;
        let earlier_survivors =
            mem::replace(&mut self.survivors, to.start..tracer.survivor_room.start);
        context.heap_pointer.set(nursery.start);
        self.is_due = false;
        if self.collect_always {
            [nursery.clone(), earlier_survivors].into_iter().for_each(poison);
        }

        let copied = self.old_bytes() - if major { 0 } else { old_before };
        self.statistics.peak = self.statistics.peak.max(old_before + young_bytes + copied);
        match emptied {
            Some((block, _overflow)) => self.finish_major(block, old_before, stack_bytes),
            None => self.promoted_bytes = copied,
        }
        if is_cheaper || !major {
            self.resize_nursery(copied);
        }
        self.statistics.allocated += nursery.len() as u64;
        self.statistics.collections += 1;
        self.statistics.time += started.elapsed();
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
        self.overflow_bytes = 0;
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
