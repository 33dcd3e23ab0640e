//! The spaces of the heap, and allocation.
//!
//! Young objects live in one block, `[survivors | nursery | survivors]`, so that one comparison tells
//! them from the rest. Old objects live in a block that a major collection copies to a new one.
//!
//! Allocation never collects. Code polls for a safepoint where its roots are known, and what does
//! not fit in the nursery meanwhile goes to the old space.

mod arena;
mod attachments;
mod census;
mod collection;
mod tracer;

pub use arena::Arena;
pub(crate) use tracer::{Age, Tracer};

use crate::system::{Block, Fallible, OutOfMemory, prefer_small_pages};
use crate::value::{Header, Value, big_words, text_words};
use attachments::Attachments;
use collection::Collection;
use lamjit_core::abi::{NURSERY_SLACK, ShapeId, Tag, WORD};
use lamjit_core::machine::Attachment;
use lamjit_core::tuning::heap::*;
use std::cell::Cell;
use std::ops::Range;
use std::time::Duration;
use tracer::Extent;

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
    /// The bytes of old objects.
    pub old: usize,
}

/// A generational, copying heap.
pub struct Heap<'h> {
    /// Shapes and constants.
    pub arena: Arena<'h>,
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
    /// As much of `live_bytes` as is likely to stay alive, going by the major collection before.
    lasting_bytes: usize,
    /// The remembered set: old fields that may point to young objects.
    remembered: Vec<*mut Value<'h>>,
    pending: Vec<*mut Value<'h>>,
    attachments: Attachments<'h>,
    collection: Option<Collection>,
    max_bytes: usize,
    collect_always: bool,
    is_due: bool,
    /// The system has refused the room for the latest collection.
    pub(crate) is_starved: bool,
    statistics: HeapStatistics,
}

impl<'h> Heap<'h> {
    /// A heap that takes at most `max_bytes`, of which a major collection needs half to copy into.
    pub(crate) fn new(arena: Arena<'h>, max_bytes: usize, collect_always: bool) -> Fallible<Self> {
        let capacity = (max_bytes / 8).clamp(SURVIVOR_BYTES, MAX_NURSERY_BYTES) / WORD * WORD;
        let young = Block::new(capacity + NURSERY_SLACK + 2 * SURVIVOR_BYTES)?;
        prefer_small_pages(young.range());
        let heap = Self {
            arena,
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
            lasting_bytes: 0,
            remembered: Vec::new(),
            pending: Vec::new(),
            attachments: Attachments::default(),
            collection: None,
            max_bytes,
            collect_always,
            is_due: false,
            is_starved: false,
            statistics: HeapStatistics::default(),
        };
        heap.arena.context().heap_pointer.set(heap.nursery().start);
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
    pub(crate) fn limit(&self) -> usize {
        if self.is_due { 0 } else { self.nursery().start + self.nursery_bytes }
    }

    pub(crate) fn is_collection_due(&self) -> bool {
        self.arena.context().heap_pointer.get() > self.limit()
    }

    #[inline]
    pub(crate) fn is_collecting(&self) -> bool {
        self.collection.is_some()
    }

    /// Makes the next collection a major one, which looks at nothing that is not alive.
    pub(crate) fn demand_major(&mut self) {
        self.major_at = 0;
    }

    /// Makes a major collection due.
    pub fn request_major(&mut self) {
        self.demand_major();
        self.request_collection();
    }

    /// Makes a collection due.
    pub fn request_collection(&mut self) {
        self.is_due = true;
        self.arena.context().request_safepoint();
    }

    /// Keeps `attachment` until a collection finds the object dead. Panics unless that is data.
    pub fn attach(&mut self, object: Value<'h>, attachment: Attachment) {
        assert!(object.is(Tag::Data));
        if self.attachments.insert(object, attachment) {
            self.request_collection();
        }
    }

    fn old_bytes(&self) -> usize {
        self.old_top - self.old.range().start + self.overflow_bytes
    }

    /// The most bytes that one object may take.
    pub fn max_object_bytes(&self) -> usize {
        self.max_bytes / 2
    }

    pub(crate) fn statistics(&self) -> HeapStatistics {
        let young = self.arena.context().heap_pointer.get() - self.nursery().start;
        let HeapStatistics { allocated, peak, .. } = self.statistics;
        HeapStatistics {
            allocated: allocated + young as u64,
            peak: peak.max(young + self.old_bytes()),
            old: self.old_bytes(),
            ..self.statistics
        }
    }

    /// Makes an object. Missing fields are zero.
    #[inline(always)]
    pub fn allocate(
        &mut self,
        shape: ShapeId,
        fields: impl IntoIterator<Item = Value<'h>>,
    ) -> Fallible<Value<'h>> {
        let mut fields = fields.into_iter();
        self.allocate_with(shape, |_| fields.next())
    }

    /// The same, with a function that gives the fields in order.
    #[inline(always)]
    pub fn allocate_with(
        &mut self,
        shape: ShapeId,
        mut next: impl FnMut(&Arena<'h>) -> Option<Value<'h>>,
    ) -> Fallible<Value<'h>> {
        let descriptor = *self.arena.allocatable(shape);
        let words = descriptor.words();
        let young = self.bump(words);
        let place = young.map_or_else(|| self.allocate_old(words), Ok)?;
        let fields = std::iter::from_fn(|| next(&self.arena));
        // SAFETY: the memory was just allocated for that many words.
        let object = unsafe { Value::write_object(place, &descriptor, fields) };
        if young.is_none() {
            let field = |index| object.first_field().wrapping_add(index);
            self.remembered.extend((0..descriptor.fields as usize).map(field));
        }
        Ok(object)
    }

    /// Makes a big integer.
    pub fn allocate_big(&mut self, negative: bool, limbs: &[u64]) -> Fallible<Value<'h>> {
        let words = big_words(limbs);
        let place = self.bump(words).map_or_else(|| self.allocate_old(words), Ok)?;
        // SAFETY: the memory was just allocated for that many words.
        Ok(unsafe { Value::write_big(place, negative, limbs) })
    }

    /// Makes text in one piece.
    pub fn allocate_text(&mut self, text: &str) -> Fallible<Value<'h>> {
        let words = text_words(text);
        let place = self.bump(words).map_or_else(|| self.allocate_old(words), Ok)?;
        // SAFETY: the memory was just allocated for that many words.
        Ok(unsafe { Value::write_text(place, text) })
    }

    #[inline(always)]
    fn bump(&self, words: usize) -> Option<usize> {
        let top = &self.arena.context().heap_pointer;
        let end = top.get() + words * WORD;
        (end <= self.nursery().end).then(|| top.replace(end))
    }

    #[cold]
    fn allocate_old(&mut self, words: usize) -> Fallible<usize> {
        let bytes = words * WORD;
        if self.old_bytes() + bytes > self.max_bytes {
            return Err(OutOfMemory::Limit);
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
        self.statistics.allocated += bytes as u64;
        self.request_collection();
        Ok(address)
    }

    /// Writes a field, with the write barrier. Panics if there is no such field, or the object is an
    /// immutable constant.
    #[inline]
    pub fn set_field(&mut self, object: Value<'h>, index: usize, value: Value<'h>) {
        assert!(object.is(Tag::Thunk) || self.arena.as_constant(object).is_none());
        let field = &self.arena.fields(object).0[index];
        field.set(value);
        let young = Extent::new(self.young());
        if !young.contains(field.as_ptr() as usize) && young.holds(value) {
            self.remembered.push(field.as_ptr());
            // A loop may write without allocating.
            self.is_due |= self.remembered.len() > MIN_NURSERY_BYTES / WORD;
        }
    }

    /// Gives a thunk a shape with one field, and that field. Panics on anything else.
    #[inline]
    pub fn overwrite_thunk(&mut self, thunk: Value<'h>, shape: ShapeId, value: Value<'h>) {
        let descriptor = self.arena.descriptor(shape);
        assert!(thunk.is(Tag::Thunk) && descriptor.tag == Tag::Thunk && descriptor.fields == 1);
        // SAFETY: every thunk has room for one field, which is set before anything reads it.
        unsafe { set_header(thunk, descriptor.header) };
        self.set_field(thunk, 0, value);
    }

    /// Makes a thunk a black hole. Panics on anything else.
    #[inline]
    pub fn blacken(&mut self, thunk: Value<'h>) {
        assert!(thunk.is(Tag::Thunk));
        // SAFETY: a black hole is a thunk, and has no fields.
        unsafe { set_header(thunk, Header::BLACK_HOLE) };
    }

    /// Gives a closure or a thunk another shape of its layout. Panics on anything else.
    pub fn reshape(&mut self, object: Value<'h>, shape: ShapeId) {
        let descriptor = self.arena.allocatable(shape);
        assert!(
            descriptor.tag != Tag::Data && descriptor.layout == self.arena.describe(object).layout
        );
        // SAFETY: shapes of one layout have the same tag and fields.
        unsafe { set_header(object, descriptor.header) };
    }

    /// Puts a value where machine code finds its callee, at index 0, or an argument or a result.
    #[inline]
    pub fn set_argument(&mut self, index: usize, value: Value<'h>) {
        self.arena.context().arguments[index].set(value.bits());
    }

    /// The first `count` values that are there.
    ///
    /// # Safety
    /// Machine code must have put that many there since the last collection.
    #[inline]
    pub unsafe fn arguments(&self, count: usize) -> &[Value<'h>] {
        let words = &self.arena.context().arguments[..count];
        // SAFETY: a value is a word, and the caller vouches for these.
        unsafe { &*(words as *const [Cell<u64>] as *const [Value<'h>]) }
    }
}

impl Drop for Heap<'_> {
    fn drop(&mut self) {
        // The few pages of a brief life are best left to the next engine.
        if self.statistics().allocated < SURVIVOR_BYTES as u64 {
            return;
        }
        let spaces = [&mut self.young, &mut self.old, &mut self.spare].map(std::mem::take);
        let emptied = self.collection.take().into_iter().flat_map(Collection::into_blocks);
        spaces.into_iter().chain(self.overflow.drain(..)).chain(emptied).for_each(Block::purge);
    }
}

/// # Safety
/// `object` must be a closure or a thunk, with the header's tag and at least its fields.
#[inline]
unsafe fn set_header(object: Value, header: Header) {
    // SAFETY: the caller vouches for the object.
    unsafe { object.address().cast::<Header>().write(header) }
}
