//! How values and objects are laid out.
//!
//! A value is one word. Each tag is one bit, so that one instruction tests for it:
//!
//! | low bits | value |
//! | --- | --- |
//! | `000` | an integer of 61 bits |
//! | `001` | a pointer to a closure: a function or a symbolic value |
//! | `010` | a pointer to a thunk |
//! | `100` | a pointer to data: a constructor's fields, a cell, a big integer or text |
//!
//! A closure or a thunk is a [`Header`] and then its fields. A closure's fields are what it captured and the
//! arguments that it has been given so far. A thunk has at least one field, for its result.
//!
//! Data has no header. A pointer to it has the address in its high 48 bits, and the layout in the 13 above
//! the tag. So a match reads no memory, and a pair takes two words. Only where an engine has more
//! constructors than those bits can name are they zero, and a header comes just before the address.
//!
//! Data takes at least one word. A big integer has its signed length, and then that many limbs. Text in one
//! piece has its length, and then that many bytes of UTF-8, up to a whole word.

use crate::context::Context;
use lamjit_core::abi::{DATA_TAG_BITS, ENTRIES, ShapeId, TAG_BITS, Tag, WORD};
use std::cell::Cell;
use std::hint::{cold_path, select_unpredictable};
use std::marker::PhantomData;
use std::mem::offset_of;

/// Ties a type to one call of [`Runtime::mutate`](crate::Runtime::mutate): `'h` is invariant.
pub(crate) type Brand<'h> = PhantomData<Cell<&'h ()>>;

/// A small integer, or a tagged pointer to an object on the heap or in the arena.
///
/// A pointer exists only inside [`Runtime::mutate`](crate::Runtime::mutate), during which nothing moves
/// or is freed. The brand `'h` keeps it from outliving that call or reaching another heap, so every
/// pointer that safe code can hold leads to an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value<'h>(u64, Brand<'h>);

/// A value as the runtime stores it between two calls of `mutate`.
pub(crate) type Stored = Value<'static>;

impl<'h> Value<'h> {
    /// The bits that hold the tag.
    pub const TAG_MASK: u64 = (1 << TAG_BITS) - 1;
    /// The integer 0, which also fills unused places.
    pub const ZERO: Self = Self(0, PhantomData);

    /// A small integer, if it fits.
    #[inline]
    pub fn integer(integer: i64) -> Option<Self> {
        integer.checked_mul(1 << TAG_BITS).map(|bits| Self(bits as u64, PhantomData))
    }

    /// A small integer that surely fits.
    #[inline]
    pub fn small(integer: u32) -> Self {
        Self(u64::from(integer) << TAG_BITS, PhantomData)
    }

    /// # Safety
    /// `bits` must be those of a value that is valid for `'h`.
    #[inline]
    pub(crate) unsafe fn from_bits(bits: u64) -> Self {
        Self(bits, PhantomData)
    }

    /// The word, as machine code sees it.
    #[inline]
    pub fn bits(self) -> u64 {
        self.0
    }

    /// The small integer, if it is one.
    #[inline]
    pub fn as_integer(self) -> Option<i64> {
        (!self.is_pointer()).then_some(self.0 as i64 >> TAG_BITS)
    }

    /// Whether it is not a small integer.
    #[inline]
    pub fn is_pointer(self) -> bool {
        self.0 & Self::TAG_MASK != 0
    }

    /// Whether it is a pointer of this kind.
    #[inline]
    pub fn is(self, tag: Tag) -> bool {
        self.0 & tag as u64 != 0
    }

    /// Where it points: to the header of a closure or a thunk, or to the first field of data.
    #[inline]
    pub(crate) fn address(self) -> *mut Self {
        select_unpredictable(self.is(Tag::Data), self.0 >> DATA_TAG_BITS, self.0 & !Self::TAG_MASK)
            as *mut Self
    }

    /// Its address in words, which no other object shares.
    #[inline]
    pub fn word_index(self) -> usize {
        self.address() as usize / WORD
    }

    /// Whether it is data whose layout is in its tag.
    #[inline]
    pub(crate) fn is_headerless(self) -> bool {
        self.is(Tag::Data) && self.0 as u16 != Tag::Data as u16
    }

    /// The object's first word.
    #[inline]
    pub(crate) fn start(self) -> *mut Self {
        self.address().wrapping_sub(usize::from(self.is(Tag::Data) && !self.is_headerless()))
    }

    #[inline]
    pub(crate) fn first_field(self) -> *mut Self {
        if self.is(Tag::Data) { self.address() } else { self.address().wrapping_add(1) }
    }

    /// The same pointer, once the object has moved by so many bytes.
    #[inline]
    pub(crate) fn moved_by(self, bytes: usize) -> Self {
        let shift = if self.is(Tag::Data) { DATA_TAG_BITS } else { 0 };
        Self(self.0.wrapping_add((bytes as u64) << shift), PhantomData)
    }

    /// The header that the object has, or that its tag stands for.
    #[inline]
    pub(crate) fn header(self) -> Header {
        let offset = u32::from(self.0 as u16 ^ Tag::Data as u16);
        match self.is(Tag::Data) {
            true if offset != 0 => return Header::new(offset, offset),
            true => cold_path(),
            false if !self.is_pointer() => return Header::INTEGER,
            false => {}
        }
        // SAFETY: any other object starts with its header.
        unsafe { self.start().cast::<Header>().read() }
    }

    /// Whether it is data of a built-in layout.
    #[inline]
    fn is_built_in(self, header: Header) -> bool {
        self.0 as u16 == header.data_tag()
    }

    /// The one field of a thunk that has this header.
    #[inline]
    fn indirection(self, header: Header) -> Option<Self> {
        // SAFETY: every thunk has room for a field, and both headers that come here say that it is set.
        (self.is(Tag::Thunk) && self.header() == header).then(|| unsafe { *self.address().add(1) })
    }

    /// The result of an evaluated thunk; any other value as it is.
    #[inline]
    pub fn resolved(self) -> Self {
        self.indirection(Header::EVALUATED).unwrap_or(self)
    }

    /// The thunk that it stands for, if it is an alias.
    #[inline]
    pub fn alias_target(self) -> Option<Self> {
        self.indirection(Header::ALIAS)
    }

    /// The end of the chain of aliases that starts here.
    pub fn last_alias_target(self) -> Self {
        std::iter::successors(Some(self), |alias| alias.alias_target()).last().unwrap_or(self)
    }

    /// Whether a big integer is negative, and its limbs, lowest first.
    pub fn as_big(self) -> Option<(bool, &'h [u64])> {
        // SAFETY: a big integer holds its signed length and then that many limbs, and never changes.
        self.is_built_in(Header::BIG).then(|| unsafe {
            let length = self.address().cast::<i64>().read() >> TAG_BITS;
            let limbs = self.address().add(1).cast();
            (length < 0, std::slice::from_raw_parts(limbs, length.unsigned_abs() as usize))
        })
    }

    /// The text, if it is text in one piece.
    #[inline]
    pub fn as_text(self) -> Option<&'h str> {
        // SAFETY: only `write_text` makes such an object: a length, and then that many bytes of a `str`.
        // It never changes.
        self.is_built_in(Header::TEXT).then(|| unsafe {
            let length = self.address().cast::<usize>().read() >> TAG_BITS;
            str::from_utf8_unchecked(std::slice::from_raw_parts(
                self.address().add(1).cast(),
                length,
            ))
        })
    }

    /// The size of a big integer or of text in one piece, whose descriptors give none.
    pub(crate) fn raw_words(self) -> Option<usize> {
        self.as_big().map(|(_, limbs)| big_words(limbs)).or_else(|| self.as_text().map(text_words))
    }

    /// Writes text in one piece.
    ///
    /// # Safety
    /// `object` must have room for [`text_words`] words, for all of `'h`.
    pub(crate) unsafe fn write_text(object: usize, text: &str) -> Self {
        let words = object as *mut u64;
        // SAFETY: the caller gives the room, and this fills all of it, the padding first.
        unsafe {
            words.add(text_words(text) - 1).write(0);
            words.write((text.len() as u64) << TAG_BITS);
            words.add(1).cast::<u8>().copy_from_nonoverlapping(text.as_ptr(), text.len());
        }
        Self::data(object, Header::TEXT)
    }

    /// Writes a big integer.
    ///
    /// # Safety
    /// `object` must have room for [`big_words`] words, for all of `'h`.
    pub(crate) unsafe fn write_big(object: usize, negative: bool, limbs: &[u64]) -> Self {
        let length = if negative { -(limbs.len() as i64) } else { limbs.len() as i64 };
        // SAFETY: the caller gives the room, and this fills all of it.
        unsafe {
            (object as *mut i64).write(length << TAG_BITS);
            (object as *mut u64).add(1).copy_from_nonoverlapping(limbs.as_ptr(), limbs.len());
        }
        Self::data(object, Header::BIG)
    }

    #[inline]
    fn data(first_field: usize, header: Header) -> Self {
        Self((first_field as u64) << DATA_TAG_BITS | u64::from(header.data_tag()), PhantomData)
    }

    /// Writes an object, filling with zeros where `fields` ends early.
    ///
    /// # Safety
    /// `object` must have room for the descriptor's words, for all of `'h`.
    #[inline(always)]
    pub(crate) unsafe fn write_object(
        object: usize,
        descriptor: &Descriptor,
        mut fields: impl Iterator<Item = Self>,
    ) -> Self {
        let first_field = usize::from(descriptor.has_header);
        // SAFETY: the caller gives the room, which is a word at least, and this fills all of it.
        unsafe {
            // Where there is to be no header, the first field takes its place.
            (object as *mut Header).write(descriptor.header);
            for index in first_field..descriptor.words() {
                (object as *mut Self).add(index).write(fields.next().unwrap_or(Self::ZERO));
            }
        }
        match descriptor.tag {
            Tag::Data => Self::data(object + first_field * WORD, descriptor.header),
            tag => Self(object as u64 | tag as u64, PhantomData),
        }
    }
}

/// The size of the object for text in one piece.
pub(crate) fn text_words(text: &str) -> usize {
    1 + text.len().div_ceil(WORD)
}

/// The size of the object for a big integer.
pub(crate) fn big_words(limbs: &[u64]) -> usize {
    1 + limbs.len()
}

/// The fields of an object. They are read only: a write needs the heap's barrier.
#[derive(Clone, Copy)]
pub struct Fields<'h>(pub(crate) &'h [Cell<Value<'h>>]);

impl<'h> Fields<'h> {
    /// One field. Panics if there is no such field.
    #[inline]
    pub fn get(self, index: usize) -> Value<'h> {
        self.0[index].get()
    }

    /// All fields, in order.
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Value<'h>> + ExactSizeIterator {
        self.0.iter().map(Cell::get)
    }
}

/// Says what an object is: two offsets of [`Descriptor`]s in the arena.
///
/// The *layout* says which function or constructor the object is. The *shape* is the layout itself, or
/// a refinement of it that also says something of the fields, and has code that makes use of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Header(u64);

impl Header {
    /// Where the layout lies in the header, in bytes.
    pub const LAYOUT_OFFSET: i32 = 0;
    /// Where the shape lies in the header, in bytes.
    pub const SHAPE_OFFSET: i32 = 4;

    pub(crate) const INTEGER: Self = Self::built_in(0);
    pub(crate) const BIG: Self = Self::built_in(1);
    pub(crate) const TEXT: Self = Self::built_in(2);
    /// That of [`ShapeId::BLACK_HOLE`].
    pub const BLACK_HOLE: Self = Self::built_in(3);
    /// That of [`ShapeId::EVALUATED`].
    pub const EVALUATED: Self = Self::built_in(4);
    /// That of [`ShapeId::ALIAS`].
    pub const ALIAS: Self = Self::built_in(5);

    /// The built-in descriptors come first in the arena, after the context, and have one entry point each.
    const fn built_in(index: usize) -> Self {
        let offset = (size_of::<Context>() + index * (size_of::<Descriptor>() + WORD)) as u32;
        Self::new(offset, offset)
    }

    #[inline]
    pub(crate) const fn new(layout: u32, shape: u32) -> Self {
        Self(layout as u64 | (shape as u64) << 32)
    }

    /// The offset of the layout.
    #[inline]
    pub const fn layout(self) -> u32 {
        self.0 as u32
    }

    /// The low bits of a pointer to data with this header. They name the layout, if its offset fits.
    #[inline]
    pub const fn data_tag(self) -> u16 {
        let offset = if self.layout() >> DATA_TAG_BITS == 0 { self.layout() as u16 } else { 0 };
        offset | Tag::Data as u16
    }

    /// The offset of the shape.
    #[inline]
    pub const fn shape(self) -> u32 {
        (self.0 >> 32) as u32
    }

    /// The word, as machine code sees it.
    #[inline]
    pub const fn bits(self) -> u64 {
        self.0
    }
}

/// What all objects of one shape have in common. Its entry points follow it in the arena.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Descriptor {
    /// The header of its objects.
    pub header: Header,
    /// The number of their fields.
    pub fields: u32,
    /// The tag of pointers to them.
    pub tag: Tag,
    /// Whether they start with the header.
    pub has_header: bool,
    /// The shape that it describes.
    pub shape: ShapeId,
    /// The layout that the shape refines, or is.
    pub layout: ShapeId,
    pub(crate) entries: [usize; 0],
}

impl Descriptor {
    /// Where the entry points start, in bytes.
    pub const ENTRIES_OFFSET: usize = offset_of!(Self, entries);

    /// The size of an object.
    #[inline]
    pub(crate) fn words(&self) -> usize {
        usize::from(self.has_header) + self.fields.max(u32::from(self.tag == Tag::Data)) as usize
    }

    #[inline]
    pub(crate) fn entry_count(tag: Tag) -> usize {
        if tag == Tag::Closure { ENTRIES } else { 1 }
    }
}
