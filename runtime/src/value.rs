//! How values and objects are laid out.
//!
//! A value is one word. Each tag is one bit, so that one instruction tests for it:
//!
//! | low bits | value |
//! | --- | --- |
//! | `000` | an integer of 61 bits |
//! | `001` | a pointer to a closure: a function or a symbolic value |
//! | `010` | a pointer to a thunk |
//! | `100` | a pointer to data: a constructor's fields, a cell or a big integer |
//!
//! An object is a [`Header`] and then its fields. A closure's fields are what it captured and the
//! arguments that it has been given so far. A thunk has at least one field, for its result. A big
//! integer has its signed length, and then that many limbs.

use std::cell::Cell;
use std::mem::offset_of;

/// The size of a value, in bytes.
pub const WORD: usize = 8;

/// The entry points of a closure: one for each number of arguments below this. A thunk has entry 0.
pub const ENTRIES: usize = 16;

/// The kinds of pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Tag {
    /// It can be applied.
    Closure = 1,
    /// It must be forced.
    Thunk = 2,
    /// Anything else.
    Data = 4,
}

/// A small integer, or a tagged pointer to an object on the heap or in the arena.
///
/// A pointer is good until the next collection, which updates only roots. That is the caller's side of
/// [`Heap::collect`](crate::Heap::collect), and it is what lets the methods here be safe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value(u64);

impl Value {
    /// The bits that hold the tag.
    pub const TAG_MASK: u64 = 7;
    /// How far a small integer is shifted.
    pub const INTEGER_SHIFT: u32 = 3;
    /// The integer 0, which also fills unused places.
    pub const ZERO: Self = Self(0);

    /// A small integer, if it fits.
    #[inline]
    pub fn integer(integer: i64) -> Option<Self> {
        integer.checked_mul(1 << Self::INTEGER_SHIFT).map(|bits| Self(bits as u64))
    }

    /// A small integer that surely fits.
    #[inline]
    pub fn small(integer: u32) -> Self {
        Self(u64::from(integer) << Self::INTEGER_SHIFT)
    }

    /// Carries an aligned address as an integer, which the collector leaves alone.
    #[inline]
    pub fn opaque(address: usize) -> Self {
        Self(address as u64 & !Self::TAG_MASK)
    }

    /// # Safety
    /// `object` must hold, or come to hold before it is read, an object of that tag.
    #[inline]
    pub(crate) unsafe fn pointer(object: *mut Self, tag: Tag) -> Self {
        Self(object as u64 | tag as u64)
    }

    /// # Safety
    /// `bits` must be those of a value.
    #[inline]
    pub(crate) unsafe fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    /// The word, as machine code sees it.
    #[inline]
    pub fn bits(self) -> u64 {
        self.0
    }

    /// The small integer, if it is one.
    #[inline]
    pub fn as_integer(self) -> Option<i64> {
        (!self.is_pointer()).then_some(self.0 as i64 >> Self::INTEGER_SHIFT)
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

    #[inline]
    pub(crate) fn address(self) -> *mut Self {
        (self.0 & !Self::TAG_MASK) as *mut Self
    }

    /// The object's header, or [`Header::NONE`] for a small integer.
    #[inline]
    pub fn header(self) -> Header {
        if self.is_pointer() {
            // SAFETY: a pointer value points to an object, which starts with its header.
            unsafe { self.address().cast::<Header>().read() }
        } else {
            Header::NONE
        }
    }

    /// Changes what an object is.
    ///
    /// # Safety
    /// The value must be a pointer, to an object with the new header's tag and at least its fields.
    #[inline]
    pub unsafe fn set_header(self, header: Header) {
        // SAFETY: the caller vouches for the object.
        unsafe { self.address().cast::<Header>().write(header) }
    }

    /// # Safety
    /// The value must be a pointer, to an object with more than `index` fields.
    #[inline]
    pub unsafe fn field(self, index: usize) -> Self {
        // SAFETY: the caller vouches for the field.
        unsafe { self.address().add(1 + index).read() }
    }

    /// The result of an evaluated thunk; any other value as it is.
    #[inline]
    pub fn resolved(self) -> Self {
        if self.is(Tag::Thunk) && self.header() == Header::EVALUATED {
            // SAFETY: an evaluated thunk has its result in its first field.
            unsafe { self.field(0) }
        } else {
            self
        }
    }

    /// Whether a big integer is negative, and its limbs, lowest first.
    pub fn as_big(&self) -> Option<(bool, &[u64])> {
        if self.header() != Header::BIG {
            return None;
        }
        // SAFETY: a big integer holds its signed length and then that many limbs.
        unsafe {
            let length = self.field(0).as_integer()?;
            let limbs = std::slice::from_raw_parts(
                self.address().add(2).cast(),
                length.unsigned_abs() as usize,
            );
            Some((length < 0, limbs))
        }
    }
}

/// Writes a big integer.
///
/// # Safety
/// `object` must have room for two words and the limbs.
pub(crate) unsafe fn write_big(object: *mut Value, negative: bool, limbs: &[u64]) -> Value {
    let length = if negative { -(limbs.len() as i64) } else { limbs.len() as i64 };
    // SAFETY: the caller gives the room, and this fills all of it.
    unsafe {
        object.cast::<Header>().write(Header::BIG);
        object.add(1).write(Value((length << Value::INTEGER_SHIFT) as u64));
        object.add(2).cast::<u64>().copy_from_nonoverlapping(limbs.as_ptr(), limbs.len());
        Value::pointer(object, Tag::Data)
    }
}

/// Writes an object, filling with zeros where `fields` ends early.
///
/// # Safety
/// `object` must have room for the descriptor's words.
#[inline(always)]
pub(crate) unsafe fn write_object(
    object: *mut Value,
    descriptor: &Descriptor,
    mut fields: impl Iterator<Item = Value>,
) -> Value {
    // SAFETY: the caller gives the room, and this fills all of it.
    unsafe {
        object.cast::<Header>().write(descriptor.header);
        for index in 1..descriptor.words() {
            object.add(index).write(fields.next().unwrap_or(Value::ZERO));
        }
        Value::pointer(object, descriptor.tag)
    }
}

/// The first word of an object: two offsets of [`Descriptor`]s in the arena.
///
/// The *layout* says which function or constructor the object is. The *shape* is the layout itself, or
/// a refinement of it that also says something of the fields, and has code that makes use of that.
/// While the collector runs, a moved object has its new value here, which is told by its tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Header(u64);

impl Header {
    /// Where the layout lies in the header, in bytes.
    pub const LAYOUT_OFFSET: i32 = 0;
    /// Where the shape lies in the header, in bytes.
    pub const SHAPE_OFFSET: i32 = 4;

    /// No object has this header.
    pub const NONE: Self = Self(0);
    /// A thunk whose field is its result.
    pub const EVALUATED: Self = Self::built_in(0);
    /// A thunk under evaluation. It has no fields, so it keeps nothing alive.
    pub const BLACK_HOLE: Self = Self::built_in(1);
    /// A thunk that stands for the other thunk in its field.
    pub const ALIAS: Self = Self::built_in(2);
    /// A big integer.
    pub const BIG: Self = Self::built_in(3);
    /// A mutable cell.
    pub const CELL: Self = Self::built_in(4);

    /// The built-in descriptors come first in the arena, after the context, in steps of this size.
    pub(crate) const BUILT_IN_BYTES: usize = size_of::<Descriptor>() + WORD;

    const fn built_in(index: usize) -> Self {
        let offset = (size_of::<crate::Context>() + index * Self::BUILT_IN_BYTES) as u32;
        Self::new(offset, offset)
    }

    pub(crate) const fn new(layout: u32, shape: u32) -> Self {
        Self(layout as u64 | (shape as u64) << 32)
    }

    /// The offset of the layout.
    #[inline]
    pub const fn layout(self) -> u32 {
        self.0 as u32
    }

    /// The offset of the shape.
    #[inline]
    pub const fn shape(self) -> u32 {
        (self.0 >> 32) as u32
    }

    /// The header of the plain layout.
    #[inline]
    pub const fn unrefined(self) -> Self {
        Self::new(self.layout(), self.layout())
    }

    /// The word, as machine code sees it.
    #[inline]
    pub const fn bits(self) -> u64 {
        self.0
    }
}

/// What all objects of one layout or shape have in common. Its entry points follow it in the arena.
#[repr(C)]
pub struct Descriptor {
    /// The header of its objects.
    pub header: Header,
    /// The number of their fields.
    pub fields: u32,
    /// The tag of pointers to them.
    pub tag: Tag,
    /// For the compiler's own record of the shape.
    pub owner: Cell<*const ()>,
    pub(crate) entries: [Cell<usize>; 0],
}

impl Descriptor {
    /// Where the entry points start, in bytes.
    pub const ENTRIES_OFFSET: usize = offset_of!(Self, entries);

    /// The size of an object.
    #[inline]
    pub fn words(&self) -> usize {
        1 + self.fields as usize
    }

    pub(crate) fn entry_count(tag: Tag) -> usize {
        if tag == Tag::Closure { ENTRIES } else { 1 }
    }
}
