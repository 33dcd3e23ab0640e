//! Facts: what is known of a closure, as a tree that says which function lies in which field.
//!
//! A closure never changes, so a fact about it stays true. Facts name no heap object, which lets code
//! that relies on one serve every closure that it fits, and keeps the collector out of machine code.

use super::{Shape, Store};
use crate::pinned::{Pool, Ref};
use lamjit_runtime::{Header, OutOfMemory, Tag, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::Cell;
use std::collections::hash_map::Entry;

/// The refinements of one layout that compiled code may create. Each must warm up and be compiled.
const MAX_REFINEMENTS: u32 = 6;

pub type FactFields = SmallVec<[Option<Ref<Fact>>; 4]>;

/// Facts are interned, so equal ones are identical.
pub struct Fact {
    pub layout: Ref<Shape>,
    pub fields: FactFields,
    /// The height of the tree, not counting complete parts.
    pub depth: u32,
    /// It leaves nothing open, so one constant can stand for every closure that it fits.
    pub is_complete: bool,
    pub shape: Cell<Option<Ref<Shape>>>,
    constant: Cell<Option<Value>>,
}

impl Fact {
    /// Whether it says no more than the layout does.
    pub fn is_plain(&self) -> bool {
        self.fields.iter().all(Option::is_none)
    }
}

#[derive(Default)]
pub struct Facts {
    interned: FxHashMap<(Ref<Shape>, FactFields), Ref<Fact>>,
    pool: Pool<Fact>,
    of_constants: FxHashMap<Value, Ref<Fact>>,
    objects: FxHashMap<(Header, Vec<Value>), Value>,
    pub(super) shapes: Pool<Shape>,
}

impl Store {
    pub fn fact(&mut self, layout: Ref<Shape>, fields: FactFields) -> Ref<Fact> {
        let Facts { interned, pool, .. } = &mut self.facts;
        *interned.entry((layout, fields)).or_insert_with_key(|(_, fields)| {
            let is_complete = layout.descriptor.tag != Tag::Thunk
                && layout.descriptor.fields as usize == fields.len()
                && fields.iter().all(|field| field.is_some_and(|field| field.is_complete));
            let below = fields.iter().flatten().map(|field| field.depth).max().unwrap_or(0);
            pool.add(Fact {
                layout,
                depth: if is_complete { 0 } else { below + 1 },
                is_complete,
                shape: fields.iter().all(Option::is_none).then_some(layout).into(),
                constant: layout.singleton.get().into(),
                fields: fields.clone(),
            })
        })
    }

    /// What having this shape says.
    pub fn fact_of_shape(&mut self, shape: Ref<Shape>) -> Ref<Fact> {
        shape.fact.unwrap_or_else(|| self.fact(shape, SmallVec::from_elem(None, shape.slots.len())))
    }

    /// Looks at a live value, down to `depth` and for at most `effort` objects.
    pub fn observe(&mut self, value: Value, depth: u32, effort: &mut u32) -> Option<Ref<Fact>> {
        if !value.is(Tag::Closure) {
            return None;
        }
        if let Some(&fact) = self.facts.of_constants.get(&value) {
            return Some(fact);
        }
        let shape = self.shape(value.header());
        if depth <= 1
            || *effort == 0
            || shape.symbolic().is_some()
            || shape.fact.is_some_and(|fact| fact.is_complete)
        {
            return Some(self.fact_of_shape(shape));
        }
        *effort -= 1;
        let fields = self.arena.fields(value).to_vec();
        let fields =
            fields.into_iter().map(|field| self.observe(field, depth - 1, effort)).collect();
        Some(self.fact(self.shape(value.header().unrefined()), fields))
    }

    /// Cuts a fact down to `depth`. Complete parts stay whole.
    pub fn truncate(&mut self, fact: Option<Ref<Fact>>, depth: u32) -> Option<Ref<Fact>> {
        let fact = fact?;
        if fact.depth <= depth {
            return Some(fact);
        }
        let below = depth.checked_sub(1)?;
        let fields = fact.fields.iter().map(|&field| self.truncate(field, below)).collect();
        Some(self.fact(fact.layout, fields))
    }

    /// What two facts have in common, down to `depth` where they differ.
    pub fn meet(
        &mut self,
        a: Option<Ref<Fact>>,
        b: Option<Ref<Fact>>,
        depth: u32,
    ) -> Option<Ref<Fact>> {
        let (a, b) = (a?, b?);
        if a == b {
            return Some(a);
        }
        let below = depth.checked_sub(1).filter(|_| a.layout == b.layout)?;
        let fields =
            a.fields.iter().zip(&b.fields).map(|(&a, &b)| self.meet(a, b, below)).collect();
        Some(self.fact(a.layout, fields))
    }

    /// The shape that says this fact, unless its layout has had its share of refinements.
    pub fn shape_if_spare(&mut self, fact: Ref<Fact>) -> Option<Ref<Shape>> {
        let is_spare =
            fact.shape.get().is_some() || fact.layout.refinements.get() < MAX_REFINEMENTS;
        is_spare.then(|| self.shape_for(fact).ok()).flatten()
    }

    pub fn shape_for(&mut self, fact: Ref<Fact>) -> Result<Ref<Shape>, OutOfMemory> {
        if let Some(shape) = fact.shape.get() {
            return Ok(shape);
        }
        let layout = fact.layout;
        let header = self.arena.new_shape(layout.header)?;
        let record =
            self.shape_record(header, layout.package, layout.kind.clone(), layout.slots.clone());
        let shape = self.facts.shapes.add(Shape { fact: Some(fact), ..record });
        shape.descriptor.owner.set(shape.address() as *const ());
        layout.refinements.set(layout.refinements.get() + 1);
        fact.shape.set(Some(shape));
        Ok(shape)
    }

    /// An object that machine code can refer to rather than build. Its fields must be constants.
    pub fn constant_object(&mut self, header: Header, fields: Vec<Value>) -> Option<Value> {
        match self.facts.objects.entry((header, fields)) {
            Entry::Occupied(known) => Some(*known.get()),
            Entry::Vacant(new) => {
                let constant = self.arena.new_object(header, &new.key().1).ok()?;
                self.fact_constants.push(constant);
                Some(*new.insert(constant))
            }
        }
    }

    /// The constant that stands for a complete fact.
    pub fn constant_for(&mut self, fact: Ref<Fact>) -> Option<Value> {
        if fact.constant.get().is_none() && fact.is_complete {
            let fields = fact
                .fields
                .iter()
                .map(|&field| self.constant_for(field?))
                .collect::<Option<Vec<_>>>()?;
            let header = self.shape_if_spare(fact).unwrap_or(fact.layout).header;
            let constant = self.constant_object(header, fields)?;
            self.facts.of_constants.insert(constant, fact);
            fact.constant.set(Some(constant));
        }
        fact.constant.get()
    }
}
