//! Memory that does not move: the context, descriptors, and constant objects.

use crate::context::Context;
use crate::system::{Fallible, Mapping, OutOfMemory, Purpose, leave_spare};
use crate::value::{Descriptor, Fields, Header, Value, big_words, text_words};
use lamjit_core::abi::{ConstantId, DATA_TAG_BITS, ShapeId, TAG_BITS, Tag, WORD};
use lamjit_core::tuning::heap::SPARE_MAPPING_BYTES;
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::ops::Range;
use std::{mem, slice};

const NEAR_BYTES: usize = 1 << DATA_TAG_BITS;

/// One machine's fixed memory. An id that it has not given out makes its methods panic.
pub struct Arena<'h> {
    mapping: Mapping,
    /// The bytes in use of the *near* part, which has the context and the descriptors that a tag can name.
    near_used: usize,
    free_near: Vec<usize>,
    /// The end of what is in use after that part.
    used: usize,
    /// Freed addresses, by size in words.
    free: FxHashMap<usize, Vec<usize>>,
    /// What the entry points of a new shape lead to.
    default_entry: usize,
    shapes: Table<Header>,
    /// The shape that was last put at each offset.
    offsets: FxHashMap<u32, ShapeId>,
    /// An object here has its index in the word before it.
    constants: Table<Value<'h>>,
    /// The constant thunks. Their fields are roots.
    pub(super) thunks: Vec<ConstantId>,
}

/// Entries by index, and the indices that are free. Unlike a slab, it can be read as a slice.
struct Table<T>(Vec<T>, Vec<u32>);

impl<T: Copy> Table<T> {
    fn insert(&mut self, entry: T) -> u32 {
        let index = self.1.pop().unwrap_or(self.0.len() as u32);
        self.0.resize(self.0.len().max(index as usize + 1), entry);
        self.0[index as usize] = entry;
        index
    }

    fn remove(&mut self, index: u32, harmless: T) -> T {
        self.1.push(index);
        mem::replace(&mut self.0[index as usize], harmless)
    }
}

impl Drop for Arena<'_> {
    fn drop(&mut self) {
        if self.near_used + self.used - NEAR_BYTES <= SPARE_MAPPING_BYTES {
            for part in [0..self.near_used, NEAR_BYTES..self.used] {
                // SAFETY: that much of the mapping is in use, by nothing that outlives the arena.
                unsafe {
                    ((self.range().start + part.start) as *mut u8).write_bytes(0, part.len())
                };
            }
            leave_spare(Purpose::Arena, mem::take(&mut self.mapping));
        }
    }
}

impl<'h> Arena<'h> {
    /// Offsets fit in a positive 32-bit immediate.
    pub(crate) const BYTES: usize = 512 << 20;

    /// An arena with the context and the built-in shapes, in a writable mapping of zeros, of at most its size.
    pub(crate) fn new(mapping: Mapping, default_entry: usize) -> Fallible<Self> {
        assert!((NEAR_BYTES..=Self::BYTES).contains(&mapping.range().len()));
        let mut arena = Self {
            mapping,
            near_used: size_of::<Context>(),
            free_near: Vec::new(),
            used: NEAR_BYTES,
            free: FxHashMap::default(),
            default_entry,
            shapes: Table(Vec::new(), Vec::new()),
            offsets: FxHashMap::default(),
            constants: Table(Vec::new(), Vec::new()),
            thunks: Vec::new(),
        };
        for (shape, tag, fields) in [
            (ShapeId::INTEGER, Tag::Data, 0),
            (ShapeId::BIG, Tag::Data, 0),
            (ShapeId::TEXT, Tag::Data, 0),
            (ShapeId::BLACK_HOLE, Tag::Thunk, 0),
            (ShapeId::EVALUATED, Tag::Thunk, 1),
            (ShapeId::ALIAS, Tag::Thunk, 1),
            (ShapeId::JOINED, Tag::Data, 3),
            (ShapeId::CELL, Tag::Data, 1),
        ] {
            assert_eq!(arena.add_shape(tag, fields, None)?, shape);
        }
        assert_eq!(arena.descriptor(ShapeId::ALIAS).header, Header::ALIAS);
        Ok(arena)
    }

    /// Its addresses. The context is at the start, and headers hold offsets from there.
    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.mapping.range()
    }

    /// The state shared with machine code.
    #[inline]
    pub fn context(&self) -> &Context {
        // SAFETY: the mapping starts with a context, for which zeros are valid.
        unsafe { &*(self.range().start as *const Context) }
    }

    fn allocate(&mut self, words: usize) -> Fallible<usize> {
        if let Some(address) = self.free.get_mut(&words).and_then(Vec::pop) {
            return Ok(address);
        }
        if words > (self.range().len() - self.used) / WORD {
            let is_short = self.range().len() < Self::BYTES;
            return Err(if is_short { OutOfMemory::Refused } else { OutOfMemory::Limit });
        }
        self.used += words * WORD;
        Ok(self.range().start + self.used - words * WORD)
    }

    /// Room for the descriptor of data or of a built-in thunk, while the near part has any.
    fn allocate_near(&mut self) -> Option<usize> {
        self.free_near.pop().or_else(|| {
            let end = self.near_used + descriptor_words(Tag::Data) * WORD;
            (end <= NEAR_BYTES).then(|| self.range().start + mem::replace(&mut self.near_used, end))
        })
    }

    fn add_shape(
        &mut self,
        tag: Tag,
        fields: u32,
        refined: Option<Descriptor>,
    ) -> Fallible<ShapeId> {
        let is_built_in = self.shapes.0.len() <= ShapeId::CELL.as_u32() as usize;
        let near = (tag == Tag::Data || is_built_in).then(|| self.allocate_near()).flatten();
        let address = near.map_or_else(|| self.allocate(descriptor_words(tag)), Ok)?;
        let offset = (address - self.range().start) as u32;
        let header = Header::new(refined.map_or(offset, |layout| layout.header.layout()), offset);
        let shape = ShapeId::from_u32(self.shapes.insert(header));
        self.offsets.insert(offset, shape);
        let layout = refined.map_or(shape, |refined| refined.layout);
        let has_header = tag != Tag::Data || near.is_none();
        let descriptor = Descriptor { header, fields, tag, has_header, shape, layout, entries: [] };
        // SAFETY: the memory was just allocated, with room for a descriptor.
        unsafe { (address as *mut Descriptor).write(descriptor) };
        self.reset_entries(shape);
        Ok(shape)
    }

    /// Adds a layout. A thunk gets at least the field for its result.
    pub fn new_layout(&mut self, tag: Tag, fields: u32) -> Fallible<ShapeId> {
        self.add_shape(tag, fields.max(u32::from(tag == Tag::Thunk)), None)
    }

    /// Adds a shape that refines a layout. Panics on data, whose tag could not name it.
    pub fn new_refinement(&mut self, layout: ShapeId) -> Fallible<ShapeId> {
        let layout = *self.allocatable(layout);
        assert!(layout.tag != Tag::Data);
        self.add_shape(layout.tag, layout.fields, Some(layout))
    }

    /// The descriptor of a shape.
    #[inline]
    pub fn descriptor(&self, shape: ShapeId) -> &Descriptor {
        self.parts(self.shapes.0[shape.as_u32() as usize]).0
    }

    /// The same, for a shape whose objects are no more than their fields.
    #[inline]
    pub(super) fn allocatable(&self, shape: ShapeId) -> &Descriptor {
        assert!(shape.as_u32() > ShapeId::BLACK_HOLE.as_u32());
        self.descriptor(shape)
    }

    /// The descriptor of a value's shape.
    #[inline]
    pub fn describe(&self, value: Value<'h>) -> &Descriptor {
        self.parts(value.header()).0
    }

    /// A closure's header as a small integer, which keeps nothing alive; 0 for a small integer, and else 1.
    pub fn header_of(&self, value: Value<'h>) -> Value<'h> {
        if !value.is(Tag::Closure) {
            return Value::small(value.is_pointer().into());
        }
        Value::integer(value.header().bits() as i64 >> TAG_BITS).expect("it has been shifted")
    }

    /// The layout that such a header names.
    pub fn layout_in(&self, header: Value) -> ShapeId {
        self.offsets[&(header.bits() as u32)]
    }

    /// A descriptor and its entry points. The header is from `shapes` or from a value.
    #[inline]
    fn parts(&self, header: Header) -> (&Descriptor, &[Cell<usize>]) {
        let start = (self.range().start + header.shape() as usize) as *const Descriptor;
        // SAFETY: such a header has the offset of a live descriptor, with so many entries after it.
        unsafe {
            let entries = Descriptor::entry_count((*start).tag);
            (&*start, slice::from_raw_parts(start.add(1).cast(), entries))
        }
    }

    /// The machine code that applies objects of a shape to so many arguments, if there is any.
    #[inline]
    pub fn entry(&self, shape: ShapeId, arguments: usize) -> Option<usize> {
        self.entry_at(self.descriptor(shape).header, arguments)
    }

    /// The same, for the shape of a value.
    #[inline]
    pub fn entry_of(&self, value: Value<'h>, arguments: usize) -> Option<usize> {
        self.entry_at(value.header(), arguments)
    }

    #[inline]
    fn entry_at(&self, header: Header, arguments: usize) -> Option<usize> {
        let entry = self.parts(header).1.get(arguments)?.get();
        (entry != self.default_entry).then_some(entry)
    }

    /// Sets an entry point.
    ///
    /// # Safety
    /// Until it is reset, `code` must apply any object of the shape to so many arguments.
    pub unsafe fn set_entry(&self, shape: ShapeId, arguments: usize, code: usize) {
        self.parts(self.descriptor(shape).header).1[arguments].set(code);
    }

    /// Leads all entry points of a shape to the default.
    pub fn reset_entries(&self, shape: ShapeId) {
        let entries = self.parts(self.descriptor(shape).header).1;
        entries.iter().for_each(|entry| entry.set(self.default_entry));
    }

    /// The fields of an object; none for an integer.
    #[inline]
    pub fn fields(&self, value: Value<'h>) -> Fields<'h> {
        let count = self.describe(value).fields as usize;
        let first = value.first_field().cast();
        // SAFETY: an object has as many fields as its descriptor says, which hold values for all of `'h`.
        Fields(if count == 0 { &[] } else { unsafe { slice::from_raw_parts(first, count) } })
    }

    /// The value of a constant.
    #[inline]
    pub fn constant(&self, id: ConstantId) -> Value<'h> {
        self.constants.0[id.as_u32() as usize]
    }

    /// The values of all constants, by id.
    #[inline]
    pub fn constants(&self) -> &[Value<'h>] {
        &self.constants.0
    }

    /// Which constant an object is, if it lies here.
    #[inline]
    pub fn as_constant(&self, object: Value<'h>) -> Option<ConstantId> {
        let is_here = object.is_pointer() && self.range().contains(&(object.address() as usize));
        // SAFETY: `add_object` has put the index there.
        is_here.then(|| ConstantId::from_u32(unsafe { *object.start().sub(1).cast() }))
    }

    /// Makes a constant big integer.
    pub fn new_big(&mut self, negative: bool, limbs: &[u64]) -> Fallible<ConstantId> {
        // SAFETY: `add_object` gives room for that many words.
        self.add_object(big_words(limbs), |place| unsafe {
            Value::write_big(place, negative, limbs)
        })
    }

    /// Makes constant text.
    pub fn new_text(&mut self, text: &str) -> Fallible<ConstantId> {
        // SAFETY: `add_object` gives room for that many words.
        self.add_object(text_words(text), |place| unsafe { Value::write_text(place, text) })
    }

    /// Makes a constant of a small integer, if it is one.
    pub fn new_small(&mut self, integer: i64) -> Option<ConstantId> {
        Some(ConstantId::from_u32(self.constants.insert(Value::integer(integer)?)))
    }

    /// Makes a constant object. Panics if a field is on the heap.
    pub fn new_object(&mut self, shape: ShapeId, fields: &[Value<'h>]) -> Fallible<ConstantId> {
        assert!(
            fields.iter().all(|&field| !field.is_pointer() || self.as_constant(field).is_some())
        );
        let descriptor = *self.allocatable(shape);
        assert!(descriptor.tag != Tag::Thunk || descriptor.fields == 1);
        // SAFETY: `add_object` gives room for that many words.
        let write =
            |place| unsafe { Value::write_object(place, &descriptor, fields.iter().copied()) };
        let id = self.add_object(descriptor.words(), write)?;
        self.thunks.extend((descriptor.tag == Tag::Thunk).then_some(id));
        Ok(id)
    }

    fn add_object(
        &mut self,
        words: usize,
        write: impl FnOnce(usize) -> Value<'h>,
    ) -> Fallible<ConstantId> {
        let start = self.allocate(1 + words)?;
        let index = self.constants.insert(write(start + WORD));
        // SAFETY: the word was just allocated.
        unsafe { (start as *mut u32).write(index) };
        Ok(ConstantId::from_u32(index))
    }

    /// # Safety
    /// No object that is looked at afterwards may be one of these constants, or have one of these shapes.
    pub(crate) unsafe fn free(&mut self, constants: &[ConstantId], shapes: &[ShapeId]) {
        for id in constants {
            let object = self.constants.remove(id.as_u32(), Value::ZERO);
            let words = match object.raw_words() {
                Some(words) => words,
                None if object.is(Tag::Thunk) => 2,
                None if object.is_pointer() => self.describe(object).words(),
                None => continue,
            };
            self.free.entry(1 + words).or_default().push(object.start() as usize - WORD);
        }
        self.thunks.retain(|id| self.constants.0[id.as_u32() as usize].is_pointer());
        for &shape in shapes {
            let Descriptor { header, tag, .. } = *self.descriptor(shape);
            let address = self.range().start + header.shape() as usize;
            match (header.shape() as usize) < NEAR_BYTES {
                true => self.free_near.push(address),
                false => self.free.entry(descriptor_words(tag)).or_default().push(address),
            }
            self.shapes.remove(shape.as_u32(), Header::INTEGER);
        }
    }
}

fn descriptor_words(tag: Tag) -> usize {
    size_of::<Descriptor>() / WORD + Descriptor::entry_count(tag)
}
