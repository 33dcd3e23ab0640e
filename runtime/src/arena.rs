//! Memory that does not move: the context, descriptors, and constant objects.

use crate::context::Context;
use crate::memory::{Mapping, OutOfMemory};
use crate::value::{Descriptor, Header, Tag, Value, WORD, write_big, write_object};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::{ptr, slice};

/// Offsets fit in a positive 32-bit immediate.
const RESERVED_BYTES: usize = 512 << 20;

/// One machine's fixed memory. A value or header must only be used with the arena that it came from.
pub struct Arena {
    mapping: Mapping,
    used: Cell<usize>,
    /// Freed addresses, by size in words.
    free: RefCell<FxHashMap<usize, Vec<usize>>>,
    /// What the entry points of a new descriptor lead to.
    default_entry: usize,
}

impl Arena {
    /// An arena with the context and the built-in descriptors.
    pub fn new(default_entry: usize) -> Result<Self, OutOfMemory> {
        let mapping = Mapping::new(RESERVED_BYTES, libc::PROT_READ | libc::PROT_WRITE)?;
        let arena = Self {
            mapping,
            used: size_of::<Context>().into(),
            free: RefCell::default(),
            default_entry,
        };
        for (header, tag, fields) in [
            (Header::EVALUATED, Tag::Thunk, 1),
            (Header::BLACK_HOLE, Tag::Thunk, 0),
            (Header::ALIAS, Tag::Thunk, 1),
            (Header::BIG, Tag::Data, 0),
            (Header::CELL, Tag::Data, 1),
        ] {
            assert_eq!(arena.describe(tag, fields, None)?, header);
        }
        Ok(arena)
    }

    /// Its address, which is also the context's. Headers hold offsets from here.
    #[inline]
    pub fn base(&self) -> usize {
        self.mapping.range().start
    }

    pub(crate) fn range(&self) -> Range<usize> {
        self.mapping.range()
    }

    /// The state shared with machine code.
    #[inline]
    pub fn context(&self) -> &Context {
        // SAFETY: the mapping starts with a context, for which zeros are valid.
        unsafe { &*(self.base() as *const Context) }
    }

    /// Whether the value is an integer or an object here, so that code may embed it.
    #[inline]
    pub fn is_constant(&self, value: Value) -> bool {
        !value.is_pointer() || self.range().contains(&(value.bits() as usize))
    }

    fn allocate(&self, words: usize) -> Result<usize, OutOfMemory> {
        if let Some(address) = self.free.borrow_mut().get_mut(&words).and_then(Vec::pop) {
            return Ok(address);
        }
        let offset = self.used.get();
        if words > (RESERVED_BYTES - offset) / WORD {
            return Err(OutOfMemory);
        }
        self.used.set(offset + words * WORD);
        Ok(self.base() + offset)
    }

    fn release(&self, address: usize, words: usize) {
        self.free.borrow_mut().entry(words).or_default().push(address);
    }

    fn describe(&self, tag: Tag, fields: u32, layout: Option<u32>) -> Result<Header, OutOfMemory> {
        let address = self.allocate(descriptor_words(tag))?;
        let offset = (address - self.base()) as u32;
        let header = Header::new(layout.unwrap_or(offset), offset);
        let descriptor =
            Descriptor { header, fields, tag, owner: Cell::new(ptr::null()), entries: [] };
        // SAFETY: the memory was just allocated, with room for a descriptor.
        unsafe { (address as *mut Descriptor).write(descriptor) };
        self.reset_entries(header);
        Ok(header)
    }

    /// Adds a layout. A thunk gets at least the field for its result.
    pub fn new_layout(&self, tag: Tag, fields: u32) -> Result<Header, OutOfMemory> {
        self.describe(tag, fields.max(u32::from(tag == Tag::Thunk)), None)
    }

    /// Adds a shape that refines the layout of `header`.
    pub fn new_shape(&self, header: Header) -> Result<Header, OutOfMemory> {
        let layout = self.descriptor(header);
        self.describe(layout.tag, layout.fields, Some(header.layout()))
    }

    /// The descriptor of the header's shape.
    #[inline]
    pub fn descriptor(&self, header: Header) -> &Descriptor {
        debug_assert_ne!(header, Header::NONE);
        // SAFETY: headers are only made from the offsets of descriptors, and outlive none.
        unsafe { &*((self.base() + header.shape() as usize) as *const Descriptor) }
    }

    /// The entry points of the header's shape.
    #[inline]
    pub fn entries(&self, header: Header) -> &[Cell<usize>] {
        let first = self.base() + header.shape() as usize + Descriptor::ENTRIES_OFFSET;
        // SAFETY: a descriptor is allocated with this many entries after it.
        unsafe {
            slice::from_raw_parts(
                first as *const _,
                Descriptor::entry_count(self.descriptor(header).tag),
            )
        }
    }

    /// Leads all entry points of a shape to the default.
    pub fn reset_entries(&self, header: Header) {
        self.entries(header).iter().for_each(|entry| entry.set(self.default_entry));
    }

    /// The fields of an object; none for an integer. They must not be written while the slice is in use.
    #[inline]
    pub fn fields(&self, value: Value) -> &[Value] {
        if !value.is_pointer() {
            return &[];
        }
        // SAFETY: an object has as many fields as its descriptor says.
        unsafe {
            slice::from_raw_parts(
                value.address().add(1),
                self.descriptor(value.header()).fields as usize,
            )
        }
    }

    /// Makes a constant object. Its fields must be constants. A constant thunk's field is a root.
    pub fn new_object(&self, header: Header, fields: &[Value]) -> Result<Value, OutOfMemory> {
        assert!(fields.iter().all(|&field| self.is_constant(field)));
        let descriptor = self.descriptor(header);
        let object = self.allocate(descriptor.words())? as *mut Value;
        // SAFETY: the memory was just allocated for that many words.
        Ok(unsafe { write_object(object, descriptor, fields.iter().copied()) })
    }

    /// Makes a constant big integer.
    pub fn new_big(&self, negative: bool, limbs: &[u64]) -> Result<Value, OutOfMemory> {
        let object = self.allocate(2 + limbs.len())? as *mut Value;
        // SAFETY: the memory was just allocated for that many words.
        Ok(unsafe { write_big(object, negative, limbs) })
    }

    /// # Safety
    /// `object` must be from this arena and never be used again. Its descriptor must still be there.
    pub unsafe fn free_object(&self, object: Value) {
        let words = match object.as_big() {
            Some((_, limbs)) => 2 + limbs.len(),
            None if object.is(Tag::Thunk) => 2,
            None => self.descriptor(object.header()).words(),
        };
        self.release(object.address() as usize, words);
    }

    /// # Safety
    /// No object of the header's shape may be used again, nor the header itself.
    pub unsafe fn free_descriptor(&self, header: Header) {
        self.release(
            self.base() + header.shape() as usize,
            descriptor_words(self.descriptor(header).tag),
        );
    }
}

fn descriptor_words(tag: Tag) -> usize {
    size_of::<Descriptor>() / WORD + Descriptor::entry_count(tag)
}
