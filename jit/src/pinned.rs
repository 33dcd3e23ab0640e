//! Records that stay at one address, so that objects, frames and machine code can point to them.

use lamjit_runtime::Value;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::ptr::NonNull;

/// Owns records. Pools are only emptied when the machine is dropped, and by a sweep, which first
/// proves that nothing will use a [`Ref`] into them again.
pub struct Pool<T>(Vec<Ref<T>>);

/// A shared reference to a record of a [`Pool`]. It compares by address.
pub struct Ref<T>(NonNull<T>);

impl<T> Pool<T> {
    pub fn add(&mut self, record: T) -> Ref<T> {
        let record = Ref::from(&*Box::leak(Box::new(record)));
        self.0.push(record);
        record
    }

    pub fn iter(&self) -> impl Iterator<Item = Ref<T>> {
        self.0.iter().copied()
    }

    #[inline]
    pub fn get(&self, index: usize) -> Ref<T> {
        self.0[index]
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// # Safety
    /// No reference to a dropped record may be used again.
    pub unsafe fn retain(&mut self, mut keep: impl FnMut(Ref<T>) -> bool) {
        for record in self.0.extract_if(.., |record| !keep(*record)) {
            // SAFETY: the record came from a box, and the caller says that it is unused.
            drop(unsafe { Box::from_raw(record.0.as_ptr()) });
        }
    }
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Drop for Pool<T> {
    fn drop(&mut self) {
        // SAFETY: see the type's comment.
        unsafe { self.retain(|_| false) }
    }
}

impl<T> Ref<T> {
    /// Refers to a record, or to a part of one.
    #[inline]
    pub fn from(record: &T) -> Self {
        Self(NonNull::from(record))
    }

    /// The record, for longer than this reference is borrowed.
    #[inline]
    pub fn get<'a>(self) -> &'a T {
        // SAFETY: a record outlives every use of a reference to it, and is never borrowed mutably.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub fn address(self) -> usize {
        self.0.as_ptr() as usize
    }

    /// # Safety
    /// `address` must be that of a reference of this type.
    #[inline]
    pub unsafe fn from_address(address: usize) -> Self {
        // SAFETY: the caller vouches for the address.
        Self(unsafe { NonNull::new_unchecked(address as *mut T) })
    }

    /// The reference, in a form that can lie among values.
    #[inline]
    pub fn opaque(self) -> Value {
        const { assert!(align_of::<T>() >= 8) };
        Value::opaque(self.address())
    }
}

impl<T> Deref for Ref<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.get()
    }
}

impl<T> Clone for Ref<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Ref<T> {}

impl<T> PartialEq for Ref<T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Ref<T> {}

impl<T> Hash for Ref<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}
