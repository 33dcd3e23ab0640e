//! How machine code tells the cold tier what it wants.

use super::{Tiers, Version};
use crate::cold::Snapshot;
use crate::pinned::Ref;
use lamjit_runtime::ENTRIES;
use std::rc::Rc;

/// What machine code wants of the cold tier, as a number in the context.
#[derive(Clone, Copy)]
pub enum Request {
    /// Apply a closure to this many arguments, or force a thunk.
    Call(usize),
    /// Give a thunk under evaluation its result.
    Update,
    Version(Ref<Version>),
    Exit(Ref<Exit>),
}

impl Request {
    pub const UPDATE: u32 = ENTRIES as u32;
    const FIRST_LISTED: u32 = Self::UPDATE + 1;

    /// Versions and exits take turns.
    pub fn of_version(version: &Version) -> u32 {
        Self::FIRST_LISTED + 2 * version.index
    }

    pub fn of_exit(index: usize) -> u32 {
        Self::FIRST_LISTED + 2 * index as u32 + 1
    }
}

/// A way out of machine code.
pub struct Exit {
    pub version: Ref<Version>,
    /// The attempt at the version that it belongs to.
    pub attempt: u32,
    /// `None` where the call can simply be made again.
    pub snapshot: Option<Rc<Snapshot>>,
}

impl Tiers {
    #[inline]
    pub fn request(&self, number: u32) -> Request {
        match number.checked_sub(Request::FIRST_LISTED) {
            None if number == Request::UPDATE => Request::Update,
            None => Request::Call(number as usize),
            Some(listed) if listed % 2 == 0 => {
                Request::Version(self.versions.all.get(listed as usize / 2))
            }
            Some(listed) => Request::Exit(self.exits.get(listed as usize / 2)),
        }
    }
}
