//! All that a machine knows of its programs: modules, functions, shapes and constants.
//!
//! Everything is made on first demand, so a part of a program that never runs costs nothing here.

mod assembler;
mod built_in;
mod frame;
mod resolve;
mod shape;
mod speculations;
mod sweep;
mod walker;
mod world;

pub use built_in::BuiltIns;
pub use frame::{Comparing, Frame, Mutator, Paused, site_in, site_value};
pub use resolve::big_parts;
pub use shape::{Shape, ShapeKind};
pub use speculations::Speculations;
pub use walker::{Entry, Walk};
pub use world::View;

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use derive_more::{Deref, DerefMut};
use lamjit_core::abi::{ConstantId, ShapeId};
use lamjit_core::job::Job;
use lamjit_core::machine::{Fault, HostFunction};
use lamjit_core::watch::Watch;
use lamjit_core::{Constructor, GlobalId, Module, UniqueId};
use lamjit_ir::Program;
use lamjit_ir::anf::{Constant, RecordId};
use lamjit_ir::closure::{Function, FunctionId, Pc, Slot};
use lamjit_runtime::{Heap, Value};
use lamjit_specialiser::program::{Code, CodeId, Linked, Role, Site};
use rustc_hash::FxHashMap;
use slab::Slab;
use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

#[derive(Default)]
pub struct Store {
    pub is_lazy: bool,
    optimises: bool,
    packages: Slab<Package>,
    routines: Slab<Rc<Routine>>,
    shapes: Vec<Option<Shape>>,
    /// The package of each constant.
    owners: SecondaryMap<ConstantId, PackageId>,
    modules: FxHashMap<UniqueId, PackageId>,
    constructors: FxHashMap<Constructor, ShapeId>,
    frozen_layouts: FxHashMap<(Frame, usize), ShapeId>,
    /// The names of free variables, and the value of each.
    pub free_names: Vec<Arc<str>>,
    free_variables: FxHashMap<Arc<str>, ConstantId>,
    pub speculations: Speculations,
    built_ins: Option<BuiltIns>,
    has_host_functions: bool,
    pub time_surveying: Duration,
}

type PackageId = usize;

/// The package of what belongs to no module.
const HOME: PackageId = 0;

/// Owns what was made for one module, host function or declared constructor, so that it can go together.
#[derive(Default)]
struct Package {
    module: Option<Arc<Module>>,
    host: Option<HostFunction>,
    /// The host will not name it again.
    is_retired: bool,
    program: Option<Program>,
    /// Has the program while it converts a huge body.
    job: Option<Job<Program>>,
    functions: SecondaryMap<FunctionId, Option<CodeId>>,
    globals: FxHashMap<GlobalId, ConstantId>,
    records: PrimaryMap<RecordId, ConstantId>,
    /// Inlining may put one literal in many functions.
    literals: FxHashMap<Constant, ConstantId>,
    operations: FxHashMap<(CodeId, Pc), ConstantId>,
    codes: Vec<CodeId>,
    layouts: Vec<ShapeId>,
    constants: Vec<ConstantId>,
    /// The thunks of definitions, with the layout that each starts with.
    definitions: Vec<(ConstantId, ShapeId)>,
}

/// A function or a thunk, with its place in the machine.
#[derive(Deref)]
pub struct Routine {
    #[deref]
    code: Code,
    package: PackageId,
    /// `None` for one that the machine wrote itself.
    source: Option<FunctionId>,
    /// The layouts of its closures, by the number of arguments that they have had.
    pub layouts: Box<[Cell<Option<ShapeId>>]>,
    /// For a thunk, the shape of *probes*: those that the baseline interpreter builds. It never gets
    /// machine code, so the interpreter sees whether a probe is forced, no matter by whom.
    pub probe: Cell<Option<ShapeId>>,
}

pub type Result<T, E = Fault> = std::result::Result<T, E>;

/// Adds to the store, and makes in the runtime's arena what goes with that.
#[derive(Deref, DerefMut)]
pub struct Linker<'a, 'h> {
    #[deref(forward)]
    #[deref_mut(forward)]
    pub store: &'a mut Store,
    pub heap: &'a mut Heap<'h>,
    pub watch: &'a Watch,
}

impl<'h> Linker<'_, 'h> {
    fn object(
        &mut self,
        package: PackageId,
        shape: ShapeId,
        fields: &[Value<'h>],
    ) -> Result<ConstantId> {
        Ok(self.store.own(package, self.heap.arena.new_object(shape, fields)?))
    }
}

impl Store {
    pub fn new(heap: &mut Heap, is_lazy: bool, optimises: bool) -> Result<Self> {
        let mut store = Self { is_lazy, optimises, ..Self::default() };
        store.packages.insert(Package::default());
        let linker = &mut Linker { store: &mut store, heap, watch: &Watch::default() };
        store.built_ins = Some(BuiltIns::new(linker)?);
        Ok(store)
    }

    #[inline]
    pub fn built_ins(&self) -> &BuiltIns {
        self.built_ins.as_ref().expect("they are made with the store")
    }

    #[inline]
    pub fn code(&self, id: CodeId) -> &Routine {
        &self.routines[id.index()]
    }

    /// The body of a function that has been entered.
    #[inline]
    pub fn linked(&self, id: CodeId) -> &Linked {
        self.code(id).linked.get().expect("it has been entered")
    }

    /// The slots that a frame can still use, if that is not all.
    pub fn live_slots(&self, frame: Frame) -> Option<Rc<[Slot]>> {
        let Frame::Body(code, pc, to) = frame else { return None };
        Some(self.linked(code).live(pc, to))
    }

    /// The module that a function is part of.
    pub fn module(&self, code: CodeId) -> Option<&Arc<Module>> {
        self.packages[self.code(code).package].module.as_ref()
    }

    /// The host function that a function stands for.
    pub fn host(&self, code: CodeId) -> Option<&HostFunction> {
        self.packages[self.code(code).package].host.as_ref()
    }

    /// A fault at a site.
    pub fn fault(&self, Site(code, site): Site, fault: impl Into<Fault>) -> Fault {
        let at = self.linked(code).body.sites[site as usize].as_ref();
        fault.into().at(self.module(code).zip(at.map(|at| at.expr)))
    }

    /// The thunks of all definitions, with the layout that each starts with.
    pub fn definitions(&self) -> impl Iterator<Item = (ConstantId, ShapeId)> {
        self.packages.iter().flat_map(|(_, package)| package.definitions.iter().copied())
    }

    /// A package that lives only as long as some value needs it.
    fn add_temporary(&mut self) -> PackageId {
        self.packages.insert(Package { is_retired: true, ..Package::default() })
    }

    fn add_code(
        &mut self,
        package: PackageId,
        source: Option<FunctionId>,
        function: Function,
        role: Role,
    ) -> CodeId {
        let id = CodeId::new(self.routines.vacant_key());
        let layouts = vec![Cell::new(None); function.arity().max(1)].into();
        let module = self.packages[package].module.as_ref();
        let code =
            Code::new(id, function, role, module.is_none_or(|module| module.source.has_positions));
        self.routines.insert(Rc::new(Routine {
            code,
            package,
            source,
            layouts,
            probe: Cell::new(None),
        }));
        self.packages[package].codes.push(id);
        id
    }

    /// Gives a new constant to a package.
    fn own(&mut self, package: PackageId, constant: ConstantId) -> ConstantId {
        self.packages[package].constants.push(constant);
        self.owners[constant] = package;
        constant
    }
}
