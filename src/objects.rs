//! The host's objects that an engine holds.
//!
//! To a machine, an object is data whose one field is a number. No program can name the constructor, so
//! none can make such data or look inside it.

use crate::contain::discard;
use crate::value::lock;
use lamjit_core::{Constructor, Declared, UniqueId};
use rustc_hash::FxHashMap;
use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock};

type Content = Arc<dyn Any + Send + Sync>;

#[derive(Default)]
pub(crate) struct Objects {
    constructor: OnceLock<Constructor>,
    /// The latest number, and the objects by theirs.
    table: Mutex<(u64, FxHashMap<u64, Content>)>,
}

/// Keeps an object in the table.
pub(crate) struct Ticket {
    pub number: u64,
    objects: Arc<Objects>,
}

impl Objects {
    pub fn constructor(&self) -> &Constructor {
        let declare =
            || Declared { family: UniqueId::default(), rank: 0, name: "<object>".into(), arity: 1 };
        self.constructor.get_or_init(|| Constructor::Declared(declare().into()))
    }

    pub fn is_their(&self, constructor: &Constructor) -> bool {
        self.constructor.get() == Some(constructor)
    }

    pub fn insert(self: &Arc<Self>, content: Content) -> Ticket {
        let (latest, contents) = &mut *lock(&self.table);
        *latest += 1;
        contents.insert(*latest, content);
        Ticket { number: *latest, objects: self.clone() }
    }

    pub fn get(&self, number: u64) -> Option<Content> {
        lock(&self.table).1.get(&number).cloned()
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let content = lock(&self.objects.table).1.remove(&self.number);
        discard(content);
    }
}
