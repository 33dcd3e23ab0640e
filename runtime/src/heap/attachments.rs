//! Things of the host's that are dropped when an object dies.

use super::Tracer;
use crate::value::Value;
use lamjit_core::machine::Attachment;
use lamjit_core::tuning::heap::{ATTACHMENT_BYTES, FRESH_ATTACHMENTS};

/// The objects here are not roots.
#[derive(Default)]
pub(super) struct Attachments<'h> {
    /// Those that a minor collection must look at.
    young: Vec<(Value<'h>, Attachment)>,
    old: Vec<(Value<'h>, Attachment)>,
    /// How many outlived the latest major collection.
    lasting: usize,
}

impl<'h> Attachments<'h> {
    /// Says whether the new ones call for a collection.
    pub fn insert(&mut self, object: Value<'h>, attachment: Attachment) -> bool {
        self.young.push((object, attachment));
        self.young.len() > FRESH_ATTACHMENTS
    }

    pub fn need_major_collection(&self) -> bool {
        self.old.len() > 2 * self.lasting + FRESH_ATTACHMENTS
    }

    pub fn bytes(&self) -> usize {
        (self.young.len() + self.old.len()) * ATTACHMENT_BYTES
    }
}

impl Attachments<'static> {
    /// Follows the objects that the tracer has moved, and gives the attachments of those that it has left.
    ///
    /// # Safety
    /// The tracer must be done, and the space that it has copied from must be as it left it.
    pub unsafe fn update(&mut self, tracer: &Tracer) -> Vec<Attachment> {
        if tracer.is_major {
            self.young.append(&mut self.old);
        }
        let dead = self.young.extract_if(.., |(object, _)| {
            // SAFETY: every collection that could move the object has updated it, and the caller vouches
            // for the space.
            unsafe { tracer.survivor(*object) }.map(|moved| *object = moved).is_none()
        });
        let dead = dead.map(|(_, attachment)| attachment).collect();
        self.old.extend(self.young.extract_if(.., |(object, _)| !tracer.is_still_young(*object)));
        if tracer.is_major {
            self.lasting = self.old.len();
        }
        dead
    }
}
