//! The spaces of the heap, and allocation.
//!
//! Young objects live in one block, `[survivors | nursery | survivors]`, so that one comparison tells
//! them from the rest. Old objects live in a block that a major collection copies to a new one.
//!
//! Allocation never collects. Code checks the limit at points where its roots are known, and what does
//! not fit in the nursery meanwhile goes to the old space.

mod collection;

use crate::arena::Arena;
use crate::collector::Extent;
use crate::memory::{Block, OutOfMemory, prefer_huge_pages};
use crate::value::{Descriptor, Header, Tag, Value, WORD, write_big, write_object};
use collection::Collection;
use std::ops::Range;
use std::time::Duration;

/// The bytes that code may allocate after one check of the limit.
pub const NURSERY_SLACK: usize = 4096;

const SURVIVOR_BYTES: usize = 64 << 10;
const OVERFLOW_BYTES: usize = 64 << 10;
/// The nursery starts small enough for the cache, and grows while much of it survives.
const MIN_NURSERY_BYTES: usize = 1 << 20;
const MAX_NURSERY_BYTES: usize = 16 << 20;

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
    /// Objects that did not fit in `old`, and the unused part of the last such block.
    overflow: Vec<Block>,
    overflow_room: Range<usize>,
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
    collection: Option<Collection>,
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
            overflow_room: 0..0,
            overflow_bytes: 0,
            spare: Block::default(),
            major_at: 0,
            live_bytes: 0,
            promoted_bytes: 0,
            remembered: Vec::new(),
            pending: Vec::new(),
            collection: None,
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
        debug_assert!(!self.is_collecting());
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
            if bytes > self.overflow_room.len() {
                let block = Block::new(bytes.max(OVERFLOW_BYTES))?;
                self.overflow_room = block.range();
                self.overflow.push(block);
            }
            address = self.overflow_room.start;
            self.overflow_room.start += bytes;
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
}
