//! The copying loop, for minor and major collections alike.
//!
//! It copies depth first, which keeps an object near those that it points to, and it drops evaluated
//! thunks and aliases on the way.
//!
//! Most survivors are tenured at once. But the thunk at the end of a stream that is being
//! consumed must not: once it was old and updated, it would drag each later cell after it, dead or not.
//! So what only the newest frames reach gets one more turn in a small survivor space.

use crate::system::prefetch;
use crate::value::{Descriptor, Header, Stored as Value};
use lamjit_core::abi::{Tag, WORD};
use std::hint::select_unpredictable;
use std::ops::Range;

/// A moved object starts with the pointer to its copy, and these tags on top. No value or header has both.
const FORWARDED: u64 = Tag::Closure as u64 | Tag::Thunk as u64;

/// Which roots are being traced.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Age {
    Settled,
    Fresh,
}

/// A range of addresses that one comparison tests.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    start: usize,
    len: usize,
}

impl Extent {
    pub fn new(range: Range<usize>) -> Self {
        Self { start: range.start, len: range.len() }
    }

    /// All other addresses.
    pub fn complement(self) -> Self {
        Self { start: self.start + self.len, len: self.len.wrapping_neg() }
    }

    #[inline(always)]
    pub fn contains(self, address: usize) -> bool {
        address.wrapping_sub(self.start) < self.len
    }

    #[inline(always)]
    pub fn holds(self, value: crate::Value) -> bool {
        self.contains(value.address() as usize) & value.is_pointer()
    }
}

/// One collection.
pub(crate) struct Tracer {
    pub age: Age,
    /// Old objects move too, so no root may be skipped.
    pub is_major: bool,
    pub arena_base: usize,
    /// Where the objects that move are.
    pub from: Extent,
    /// The next free byte of the old space, which has room for all of them.
    pub old_top: usize,
    /// The part of the nursery whose objects have not survived before.
    pub nursery: Extent,
    pub survivors: Extent,
    pub survivor_room: Range<usize>,
    /// Old fields that still point to young objects.
    pub remembered: Vec<*mut Value>,
    /// Copied fields that still point to the old places.
    pub pending: Vec<*mut Value>,
    /// The most objects that one root may copy. What is left stays pending.
    pub stride: usize,
    /// The frames, handles or objects in one step of the collection.
    pub step: usize,
}

impl Tracer {
    /// Whether a traced value will move in the next minor collection.
    pub fn is_still_young(&self, value: Value) -> bool {
        self.survivors.holds(value)
    }

    /// Copies all that a root reaches, and updates the root.
    #[inline]
    pub fn trace(&mut self, root: &mut Value) {
        if self.from.holds(*root) {
            // SAFETY: the root is a valid place, and holds a pointer to an object that is to move.
            unsafe { self.copy_from(root) }
        }
    }

    /// Where a value is after the collection, unless it is dead.
    ///
    /// # Safety
    /// If it is in `from`, it must point to an object there, or to what has been left of one.
    pub unsafe fn survivor(&self, value: Value) -> Option<Value> {
        if !self.from.holds(value) {
            return Some(value);
        }
        // SAFETY: the caller vouches for the object.
        unsafe { forwarded(value) }
    }

    /// Traces the field of a constant thunk, if it has one.
    pub fn trace_constant(&mut self, thunk: Value) {
        if thunk.is(Tag::Thunk) && thunk.header() != Header::BLACK_HOLE {
            // SAFETY: every thunk but a black hole has a valid first field.
            self.trace(unsafe { &mut *thunk.address().add(1) });
        }
    }

    /// Copies a step's worth of what is pending, and says whether that was all.
    pub fn copy_pending(&mut self) -> bool {
        self.tenure_pending(0, self.step);
        self.pending.is_empty()
    }

    /// # Safety
    /// `root` must be a valid place that holds a pointer into `from`.
    #[inline(never)]
    unsafe fn copy_from(&mut self, root: *mut Value) {
        let (floor, mut place) = (self.pending.len(), root);
        loop {
            let (height, mut old_top) = (self.pending.len(), self.old_top);
            // SAFETY: `place` is the root or a pending field of a survivor, so it holds a pointer into `from`.
            let is_young = unsafe {
                *place = match self.age {
                    Age::Settled => self.evacuate(*place, Age::Settled, &mut old_top).0,
                    Age::Fresh => self.evacuate(*place, Age::Fresh, &mut old_top).0,
                };
                self.age == Age::Fresh && self.survivors.holds(*place)
            };
            self.old_top = old_top;
            if !is_young && self.pending.len() > height {
                self.tenure_pending(height, self.stride - 1);
            }
            if self.pending.len() == floor || place == root && !is_young {
                return;
            }
            place = self.pending.pop().expect("it is above the floor");
        }
    }

    /// Tenures what the pending places above `floor` reach, up to so many objects. They must be old fields.
    #[inline(never)]
    fn tenure_pending(&mut self, floor: usize, objects: usize) {
        let mut old_top = self.old_top;
        for _ in 0..objects {
            let Some(place) = (self.pending.len() > floor).then(|| self.pending.pop()).flatten()
            else {
                break;
            };
            // SAFETY: a pending place is a field of a copy, and holds a pointer into `from`.
            let (value, is_new) = unsafe { self.evacuate(*place, Age::Settled, &mut old_top) };
            // SAFETY: it is still that field.
            unsafe { *place = value };
            if !is_new && self.survivors.holds(value) {
                self.remembered.push(place);
            }
        }
        self.old_top = old_top;
    }

    /// Gives what is to stand in the place of a value, and whether that has been copied just now.
    ///
    /// # Safety
    /// `value` must be a pointer into `from`, and `old_top` must stand for the field of that name.
    #[inline(always)]
    unsafe fn evacuate(
        &mut self,
        mut value: Value,
        age: Age,
        old_top: &mut usize,
    ) -> (Value, bool) {
        // SAFETY: each value that is followed is a pointer into `from`.
        unsafe {
            // Data and the rest each inline `copy`, so that neither tests the tag again.
            while !value.is(Tag::Data) {
                match skip_indirection(value, self.from) {
                    Some(target) if self.from.holds(target) => value = target,
                    Some(target) => return (target, false),
                    None => return self.copy(value, age, old_top),
                }
            }
            self.copy(value, age, old_top)
        }
    }

    /// The same for an object that is no indirection. The fields of its copy that must move become pending.
    ///
    /// # Safety
    /// As for [`evacuate`](Self::evacuate).
    #[inline(always)]
    unsafe fn copy(&mut self, value: Value, age: Age, old_top: &mut usize) -> (Value, bool) {
        // SAFETY: the value leads to an object or a forwarding pointer, and its header to a descriptor that
        // gives the object's size. The spaces that are copied to have room for that, and room for each of
        // its fields is reserved among the pending places.
        unsafe {
            std::hint::assert_unchecked(value.is_pointer());
            if let Some(moved) = forwarded(value) {
                return (moved, false);
            }
            let (object, from) = (value.start(), self.from);
            let descriptor =
                (self.arena_base + value.header().layout() as usize) as *const Descriptor;
            let (first, fields) =
                (usize::from(!value.is_headerless()), (*descriptor).fields as usize);
            let words = if fields > 0 { first + fields } else { untraced_words(value) };

            let stays_young = age == Age::Fresh
                && self.nursery.contains(object as usize)
                && words * WORD <= self.survivor_room.len();
            let top = if stays_young { &mut self.survivor_room.start } else { old_top };
            let copy = *top as *mut Value;
            *top += words * WORD;

            if fields == 0 {
                copy.copy_from_nonoverlapping(object, words);
            }
            *copy = *object;
            // Which fields must move cannot be predicted, so each is pushed, and kept only if so.
            self.pending.reserve(fields);
            let (stack, mut height) = (self.pending.as_mut_ptr(), self.pending.len());
            for index in first..first + fields {
                let field = *object.add(index);
                let moves = from.holds(field);
                prefetch(select_unpredictable(moves, field.address(), object));
                *copy.add(index) = field;
                *stack.add(height) = copy.add(index);
                height += usize::from(moves);
            }
            self.pending.set_len(height);
            let moved = value.moved_by((copy as usize).wrapping_sub(object as usize));
            *object = Value::from_bits(moved.bits() | FORWARDED);
            (moved, true)
        }
    }
}

/// Where an object has moved to, if it has.
///
/// # Safety
/// `value` must point to an object, or to what has been left of one.
#[inline(always)]
unsafe fn forwarded(value: Value) -> Option<Value> {
    // SAFETY: every object has a word, and a forwarding pointer lacks only the tag of a value.
    unsafe {
        let first = (*value.start()).bits();
        (first & FORWARDED == FORWARDED)
            .then(|| Value::from_bits(first ^ FORWARDED | value.bits() & FORWARDED))
    }
}

/// The size of an object that holds no values.
#[cold]
pub(super) fn untraced_words(object: Value) -> usize {
    object
        .raw_words()
        .unwrap_or(1 + usize::from(!object.is(Tag::Closure) && !object.is_headerless()))
}

/// What an evaluated thunk or an alias stands for. Shortens a chain of aliases, for its other users.
///
/// # Safety
/// `object` must be in `from`. It may be any object, or what has been left of one.
#[inline(always)]
unsafe fn skip_indirection(object: Value, from: Extent) -> Option<Value> {
    if !object.is(Tag::Thunk) {
        return None;
    }
    // SAFETY: both kinds have one field.
    unsafe {
        let next = |alias: Value| from.holds(alias).then_some(alias)?.alias_target();
        if object.header() == Header::EVALUATED {
            return Some(*object.address().add(1));
        }
        let mut end = next(object)?;
        while let Some(further) = next(end) {
            end = further;
        }
        let mut alias = object;
        while alias != end {
            alias = alias.address().add(1).replace(end);
        }
        Some(end)
    }
}
