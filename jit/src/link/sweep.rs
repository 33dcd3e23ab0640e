//! Frees the packages that nothing can reach any more, so that a host may redefine without end.
//!
//! Feedback, facts and machine code can mention any package. Rather than trace them, a sweep drops them
//! all: they only make things faster, and they grow back.

use super::{Frame, Mutator, PackageId, ShapeKind, Speculations, Store, site_in};
use cranelift_entity::EntityRef;
use lamjit_core::abi::ShapeId;
use lamjit_core::tuning::heap::OBJECTS_PER_CHECK;
use lamjit_core::watch::{Stop, Watch};
use lamjit_core::{Definition, Module};
use lamjit_runtime::{Heap, Value};
use lamjit_specialiser::program::{Feedback, Link, Role};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem;

/// What a search has found alive.
#[derive(Default)]
pub struct Alive<'h> {
    pub packages: FxHashSet<PackageId>,
    pub objects: usize,
    /// A bit for each word, in runs of 4,096 words: far smaller than a set of addresses.
    bits: FxHashMap<usize, Box<[u64; 64]>>,
    refined: Vec<Value<'h>>,
    unseen_values: Vec<Value<'h>>,
    unseen_packages: Vec<PackageId>,
}

impl Alive<'_> {
    /// Says whether the object is new.
    fn insert(&mut self, object: Value) -> bool {
        let word = object.word_index();
        let run = self.bits.entry(word / 4096).or_insert_with(|| Box::new([0; 64]));
        let (bits, bit) = (&mut run[word / 64 % 64], 1 << (word % 64));
        mem::replace(bits, *bits | bit) & bit == 0
    }

    fn mark(&mut self, package: PackageId) {
        if self.packages.insert(package) {
            self.unseen_packages.push(package);
        }
    }
}

impl Store {
    pub fn packages(&self) -> usize {
        self.packages.len()
    }

    /// Finds what the handles and the modules that are not retired reach, and drops the values of all
    /// other definitions. Nothing may be running.
    pub fn mark<'h>(
        &mut self,
        mutator: &mut Mutator<'h>,
        watch: &Watch,
    ) -> Result<Alive<'h>, Stop> {
        let mut alive =
            Alive { unseen_values: mutator.handles.values().collect(), ..Alive::default() };
        let named = self.packages.iter().filter(|(_, package)| !package.is_retired);
        named.for_each(|(id, _)| alive.mark(id));
        let heap = &mut mutator.heap;
        for step in 0.. {
            watch.check_every(OBJECTS_PER_CHECK, step)?;
            if let Some(value) = alive.unseen_values.pop() {
                self.mark_object(heap, value, &mut alive);
            } else if let Some(package) = alive.unseen_packages.pop() {
                self.mark_contents(heap, package, &mut alive);
            } else {
                break;
            }
        }
        for (thunk, _) in
            self.definitions().filter(|&(thunk, _)| !alive.packages.contains(&self.owners[thunk]))
        {
            heap.overwrite_thunk(heap.arena.constant(thunk), ShapeId::EVALUATED, Value::ZERO);
        }
        // Machine code may rely on those values, so a dead module that is named again starts afresh.
        self.modules.retain(|_, package| alive.packages.contains(package));
        Ok(alive)
    }

    fn mark_object<'h>(&self, heap: &Heap<'h>, value: Value<'h>, alive: &mut Alive<'h>) {
        if !value.is_pointer() || !alive.insert(value) {
            return;
        }
        let (shape, fields) = (self.shape_of(heap, value), heap.arena.fields(value));
        alive.objects += 1;
        alive.refined.extend(shape.fact.map(|_| value));
        alive.unseen_values.extend(fields.iter());
        alive.mark(shape.package);
        // The shape of a literal, or of a definition that has been forced, does not lead to its package.
        heap.arena.as_constant(value).into_iter().for_each(|id| alive.mark(self.owners[id]));
        let holds_site = match shape.kind {
            ShapeKind::Frozen(Frame::Apply(_) | Frame::Compare(_)) => true,
            ShapeKind::Frozen(Frame::Body(code, 0, _)) => self.code(code).role == Role::Host,
            _ => false,
        };
        if holds_site {
            alive.mark(self.code(site_in(fields.get(1)).0).package);
        }
    }

    fn mark_contents<'h>(&self, heap: &Heap<'h>, id: PackageId, alive: &mut Alive<'h>) {
        let package = &self.packages[id];
        // An item needs its module, and a module its imports, even through one that has no package yet.
        let (mut modules, mut seen): (Vec<&Module>, _) =
            (package.module.as_deref().into_iter().collect(), FxHashSet::default());
        while let Some(module) = modules.pop() {
            let own = self.modules.get(&module.id).inspect(|&&own| alive.mark(own));
            if own.is_none_or(|&own| own == id) && seen.insert(module.id) {
                modules.extend(module.globals.values().filter_map(
                    |global| match &global.definition {
                        Definition::Import(module, _) => Some(&**module),
                        _ => None,
                    },
                ));
            }
        }
        alive.unseen_values.extend(package.constants.iter().map(|&id| heap.arena.constant(id)));
        let bodies = package.codes.iter().filter_map(|&code| self.code(code).linked.get());
        for &link in bodies.flat_map(|linked| &linked.links) {
            match link {
                Link::Value(id) => alive.unseen_values.push(heap.arena.constant(id)),
                Link::Layout(layout) => alive.mark(self.shape(layout).package),
            }
        }
    }

    /// Frees the packages that are not alive, and forgets all that was learnt by running.
    ///
    /// # Safety
    /// Nothing may be running, and `alive` must be what [`mark`](Self::mark) has just found. No machine
    /// code that was made before may run again.
    pub unsafe fn sweep<'h>(&mut self, mutator: &mut Mutator<'h>, mut alive: Alive<'h>) {
        let heap = &mut mutator.heap;
        for &object in &alive.refined {
            heap.reshape(object, heap.arena.describe(object).layout);
        }
        let Speculations { refinements: mut shapes, constants, .. } =
            mem::take(&mut self.speculations);
        let (mut constants, kept): (Vec<_>, _) =
            constants.into_iter().partition(|&id| alive.insert(heap.arena.constant(id)));
        self.speculations.constants = kept;
        self.packages.retain(|id, package| {
            if !alive.packages.contains(&id) {
                constants.append(&mut package.constants);
                shapes.append(&mut package.layouts);
                package.codes.iter().for_each(|code| _ = self.routines.remove(code.index()));
            }
            alive.packages.contains(&id)
        });
        shapes.iter().for_each(|shape| self.shapes[shape.index()] = None);
        self.constructors.retain(|_, layout| self.shapes[layout.index()].is_some());
        self.frozen_layouts.retain(|_, layout| self.shapes[layout.index()].is_some());
        // SAFETY: the search has reached no object of these shapes, now that none is refined, and none of
        // these constants.
        unsafe { mutator.free(&constants, &shapes) };

        for &layout in self.packages.iter().flat_map(|(_, package)| &package.layouts) {
            mutator.heap.arena.reset_entries(layout);
            self.shape(layout).hotness.take();
            self.shape(layout).ordered.take();
        }
        for (_, code) in &self.routines {
            let sites = code.linked.get().into_iter().flat_map(|linked| &linked.feedback);
            sites.chain([&code.results]).for_each(Feedback::forget_callees);
        }
    }
}
