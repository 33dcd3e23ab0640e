//! Everything that values refer to and that is not made of words: Rust data, collected like the heap.

use super::code::Code;
use super::heap::Heap;
use super::stack::Stack;
use super::value::{RecordId, Tag, Value};
use cranelift_entity::EntityRef;
use lamjit_core::integer::Integer;
use lamjit_core::machine::HostFunction;
use lamjit_core::{Constructor, Definition, GlobalId, Module, UniqueId};
use rustc_hash::FxHashMap;
use slab::Slab;
use std::sync::Arc;

pub enum Record {
    /// An integer of more than 62 bits.
    Big(Integer),
    /// Text in one piece.
    Text(Arc<str>),
    Constructor(Constructor),
    /// A free variable of the source.
    Free(Arc<str>),
    /// A host function and its arity.
    Host(usize, HostFunction),
    Code(Box<Code>),
    Instance(Instance),
    /// What a paused thunk had on the stack.
    Paused(Box<Stack>),
}

/// A module's state on this machine.
pub struct Instance {
    /// The machine's only reference to the module, so its count tells whether anyone else has one.
    pub module: Arc<Module>,
    pub globals: Box<[Value]>,
}

impl Record {
    /// The values in the record that may point into the heap.
    pub fn values_mut(&mut self) -> &mut [Value] {
        match self {
            Self::Instance(instance) => &mut instance.globals,
            Self::Paused(stack) => &mut stack.values,
            _ => &mut [],
        }
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Big(integer) => size_of_val(integer.as_sign_words().1),
                Self::Text(text) => text.len(),
                Self::Code(code) => code.bytes(),
                Self::Instance(instance) => size_of_val(&*instance.globals),
                Self::Paused(stack) => size_of::<Stack>() + stack.bytes(),
                Self::Constructor(_) | Self::Free(_) | Self::Host(..) => 0,
            }
    }
}

#[derive(Default)]
pub struct Records {
    entries: Slab<Record>,
    /// Each constructor has one record, so that a match compares ids.
    constructors: FxHashMap<Constructor, RecordId>,
    instances: FxHashMap<UniqueId, RecordId>,
    bytes: usize,
    /// Roughly the size of the modules met since the last sweep. They are the host's memory and not
    /// ours, but only a collection lets go of them, so they bring the next one nearer.
    pub new_module_bytes: usize,
}

impl Records {
    /// The records that are never collected.
    pub const PERMANENT: [(RecordId, Constructor); 3] = [
        (RecordId::FALSE, Constructor::False),
        (RecordId::TRUE, Constructor::True),
        (RecordId::UNIT, Constructor::UNIT),
    ];

    pub fn new() -> Self {
        let mut records = Self::default();
        for (id, constructor) in &Self::PERMANENT {
            assert_eq!(records.constructor(constructor), *id);
        }
        records
    }

    pub fn insert(&mut self, record: Record) -> RecordId {
        self.bytes += record.bytes();
        RecordId::new(self.entries.insert(record))
    }

    #[inline]
    pub fn get(&self, id: RecordId) -> &Record {
        &self.entries[id.index()]
    }

    pub fn get_mut(&mut self, id: RecordId) -> &mut Record {
        &mut self.entries[id.index()]
    }

    #[inline]
    pub fn code(&self, id: RecordId) -> &Code {
        let Record::Code(code) = self.get(id) else { unreachable!("not code") };
        code
    }

    #[inline]
    pub fn instance(&self, id: RecordId) -> &Instance {
        let Record::Instance(instance) = self.get(id) else { unreachable!("not a module") };
        instance
    }

    pub fn integer(&mut self, integer: Integer) -> Value {
        let small = i64::try_from(&integer).ok().and_then(Value::try_small);
        small.unwrap_or_else(|| Value::record(self.insert(Record::Big(integer))))
    }

    pub fn constructor(&mut self, constructor: &Constructor) -> RecordId {
        if let Some(&id) = self.constructors.get(constructor) {
            return id;
        }
        let id = self.insert(Record::Constructor(constructor.clone()));
        self.constructors.insert(constructor.clone(), id);
        id
    }

    /// The module's instance, which starts with every global unevaluated.
    pub fn instantiate(&mut self, module: &Arc<Module>, heap: &mut Heap) -> RecordId {
        if let Some(&id) = self.instances.get(&module.id) {
            return id;
        }
        let id = RecordId::new(self.entries.vacant_key());
        let globals = (0..module.globals.len() as i64)
            .map(|global| {
                heap.allocate(Tag::Definition, id.as_u32(), &[Value::small(global), Value::BLANK])
            })
            .collect();
        self.new_module_bytes +=
            size_of::<Module>() + module.source.text.len() + 32 * module.exprs.len();
        self.instances.insert(module.id, id);
        self.insert(Record::Instance(Instance { module: module.clone(), globals }))
    }

    /// The instance that defines a global, and the global's id there.
    pub fn locate(
        &mut self,
        module: &Arc<Module>,
        global: GlobalId,
        heap: &mut Heap,
    ) -> (RecordId, GlobalId) {
        match &module.globals[global].definition {
            Definition::Import(origin, global) => (self.instantiate(origin, heap), *global),
            _ => (self.instantiate(module, heap), global),
        }
    }

    /// The instances of the modules that the host, or a module that imports them, can still name.
    pub fn nameable_instances(&self) -> impl Iterator<Item = RecordId> {
        let is_shared = |&id: &RecordId| Arc::strong_count(&self.instance(id).module) > 1;
        self.instances.values().copied().filter(is_shared)
    }

    /// Drops the records that are not marked, and hands each value in the others to `relocate`.
    pub fn sweep(&mut self, marked: &[bool], mut relocate: impl FnMut(&mut Value)) {
        self.entries.retain(|index, record| {
            if marked[index] {
                record.values_mut().iter_mut().for_each(&mut relocate);
            } else {
                self.bytes -= record.bytes();
            }
            marked[index]
        });
        self.constructors.retain(|_, id| marked[id.index()]);
        self.instances.retain(|_, id| marked[id.index()]);
        self.new_module_bytes = 0;
    }

    /// More than any id in use.
    pub fn capacity(&self) -> usize {
        self.entries.capacity()
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}
