//! Facts, and all that compiled code has asked for: refined shapes, constant objects and versions.
//!
//! Each is interned, and named by its index. The specialiser never changes the machine's [`Catalogue`].
//! It writes to a [`Draft`], whose indices go on where the catalogue's end. The machine appends the
//! draft if it keeps the code, so a failed trial leaves nothing to undo.

mod fact;

pub use fact::{Fact, FactFields};

use crate::program::{CodeId, Layout, Site};
use cranelift_entity::EntityRef;
use lamjit_core::abi::ConstantId;
use lamjit_core::tuning::specialiser::MAX_REFINEMENTS;
use lamjit_ir::closure::Pc;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::hash::Hash;

/// A set in which each member has the index of its arrival.
pub type Table<T> = indexmap::IndexSet<T, FxBuildHasher>;

lamjit_core::ids! {
    /// Names a [`Fact`]. Equal facts have equal names.
    FactId "fact";
    /// Names an [`Object`].
    ObjectId "object";
    /// Names a [`Version`].
    VersionId "version";
}

/// A value that is known when code is compiled.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Constant {
    /// A small integer.
    Integer(i64),
    /// A site, which is a small integer when the code runs.
    Site(Site),
    /// An object without fields, or one that the specialiser has asked for.
    Object(ObjectId),
    /// Any other constant of the program: a big integer, a table, or the thunk of a definition.
    Linked(ConstantId),
    /// A function that has the baseline interpreter do this operation on its arguments.
    Operation(CodeId, Pc),
}

/// An immutable object of constants. It is made once, when the code is compiled.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Object {
    /// What its shape says.
    pub shape: FactId,
    /// Its fields. Objects among them are earlier ones.
    pub fields: Vec<Constant>,
    /// All that holds of it.
    pub fact: FactId,
}

/// The unit of compilation: a function, with what is known of its closure and of each argument.
#[derive(Clone, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the type describes its fields")]
pub struct Version {
    pub callee: FactId,
    pub arguments: FactFields,
}

impl Version {
    /// The version that knows none of its `count` arguments.
    pub fn new(callee: FactId, count: usize) -> Self {
        Self { callee, arguments: FactFields::from_elem(None, count) }
    }

    /// Whether it relies on a fact about an argument.
    pub fn knows_arguments(&self) -> bool {
        self.arguments.iter().any(Option::is_some)
    }
}

/// What compiled code relies on.
#[derive(Default)]
pub struct Catalogue {
    facts: Table<Fact>,
    /// The layouts of the partial applications that code builds.
    pub layouts: Table<Layout>,
    /// The facts that have a shape of their own.
    pub refinements: Table<FactId>,
    /// By [`ObjectId`].
    pub objects: Table<Object>,
    /// Those that a [`Constant::Operation`] names.
    pub operations: Table<(CodeId, Pc)>,
    /// By [`VersionId`].
    pub versions: Table<Version>,
    /// The layouts of which some closure has code of its own, which callers must not bypass.
    pub hot_layouts: FxHashSet<Layout>,
    complete_objects: FxHashMap<FactId, ObjectId>,
    refinement_counts: FxHashMap<Layout, u32>,
    /// Only versions that rely on a fact count.
    version_counts: FxHashMap<CodeId, u32>,
}

impl Catalogue {
    /// A fact.
    pub fn fact(&self, id: FactId) -> &Fact {
        &self.facts[id.index()]
    }

    /// About the memory that it takes, with what the machine keeps for each entry.
    pub fn bytes(&self) -> usize {
        const ENTRY_BYTES: usize = 256;
        let entries = self.versions.len() + self.refinements.len() + self.objects.len();
        self.facts.capacity() * size_of::<Fact>() + entries * ENTRY_BYTES
    }

    /// Starts on additions to it.
    pub fn draft(&self) -> Draft<'_> {
        Draft { base: self, new: Self::default(), work: 0 }
    }

    /// Adds what a draft has made. The catalogue must be as it was when that began.
    pub fn append(&mut self, Additions(new): Additions) {
        self.facts.extend(new.facts);
        self.layouts.extend(new.layouts);
        self.refinements.extend(new.refinements);
        self.objects.extend(new.objects);
        self.operations.extend(new.operations);
        self.versions.extend(new.versions);
        self.complete_objects.extend(new.complete_objects);
        self.refinement_counts.extend(new.refinement_counts);
        self.version_counts.extend(new.version_counts);
    }
}

/// What a finished [`Draft`] adds to its catalogue.
pub struct Additions(Catalogue);

/// A catalogue, together with additions that are not part of it yet.
pub struct Draft<'a> {
    pub(crate) base: &'a Catalogue,
    pub(crate) new: Catalogue,
    /// The steps that have been taken, for the specialiser's budget.
    pub(crate) work: u32,
}

fn intern<I: EntityRef, T: Hash + Eq>(base: &Table<T>, new: &mut Table<T>, member: T) -> I {
    I::new(base.get_index_of(&member).unwrap_or_else(|| base.len() + new.insert_full(member).0))
}

fn look_up<'a, T>(base: &'a Table<T>, new: &'a Table<T>, id: impl EntityRef) -> &'a T {
    base.get_index(id.index()).unwrap_or_else(|| &new[id.index() - base.len()])
}

impl Draft<'_> {
    /// Ends the draft.
    pub fn finish(self) -> Additions {
        Additions(self.new)
    }

    /// A fact.
    pub fn fact(&self, id: FactId) -> &Fact {
        look_up(&self.base.facts, &self.new.facts, id)
    }

    /// An object.
    pub fn object(&self, id: ObjectId) -> &Object {
        look_up(&self.base.objects, &self.new.objects, id)
    }

    /// A version.
    pub fn version(&self, id: VersionId) -> &Version {
        look_up(&self.base.versions, &self.new.versions, id)
    }

    /// Whether a version serves every call of its layout with so many arguments.
    pub fn is_generic(&self, version: &Version) -> bool {
        self.fact(version.callee).is_plain() && !version.knows_arguments()
    }

    /// Finds or adds a version.
    pub fn add_version(&mut self, version: Version) -> VersionId {
        self.add_version_within(version, u32::MAX).expect("there is no limit")
    }

    /// The same, unless its function has `limit` versions already.
    pub(crate) fn add_version_within(&mut self, version: Version, limit: u32) -> Option<VersionId> {
        if !self.base.versions.contains(&version) && !self.new.versions.contains(&version) {
            let code = self.fact(version.callee).layout.code()?;
            let count = self.new.version_counts.get(&code).or(self.base.version_counts.get(&code));
            let count = Some(count.copied().unwrap_or(0)).filter(|&count| count < limit)?;
            self.new.version_counts.insert(code, count + u32::from(!self.is_generic(&version)));
        }
        Some(intern(&self.base.versions, &mut self.new.versions, version))
    }

    pub(crate) fn refinements(&self, layout: Layout) -> u32 {
        let count = self.new.refinement_counts.get(&layout);
        count.or(self.base.refinement_counts.get(&layout)).copied().unwrap_or(0)
    }

    fn has_shape(&self, fact: FactId) -> bool {
        self.fact(fact).is_plain()
            || self.base.refinements.contains(&fact)
            || self.new.refinements.contains(&fact)
    }

    /// Gives a fact a shape, unless it has one.
    pub fn add_shape(&mut self, fact: FactId) {
        if !self.has_shape(fact) {
            let layout = self.fact(fact).layout;
            self.new.refinement_counts.insert(layout, self.refinements(layout) + 1);
            self.new.refinements.insert(fact);
        }
    }

    /// The fact, with a shape; or the plain one, if its layout has had its share of refinements.
    pub(crate) fn best_shape(&mut self, fact: FactId) -> FactId {
        let layout = self.fact(fact).layout;
        if !self.has_shape(fact) && self.refinements(layout) >= MAX_REFINEMENTS {
            return self.plain(layout);
        }
        self.add_shape(fact);
        fact
    }

    pub(crate) fn add_object(&mut self, object: Object) -> Constant {
        Constant::Object(intern(&self.base.objects, &mut self.new.objects, object))
    }

    /// The constant that stands for a fact, if that is complete.
    pub fn constant_for(&mut self, fact: FactId) -> Option<Constant> {
        let Fact { fields, .. } = Some(self.fact(fact)).filter(|fact| fact.is_complete)?;
        let known = self.base.complete_objects.get(&fact).or(self.new.complete_objects.get(&fact));
        if let Some(&object) = known {
            return Some(Constant::Object(object));
        }
        let fields = fields.clone().into_iter().map(|field| self.constant_for(field?));
        let object =
            Object { fields: fields.collect::<Option<_>>()?, shape: self.best_shape(fact), fact };
        let object = intern(&self.base.objects, &mut self.new.objects, object);
        self.new.complete_objects.insert(fact, object);
        Some(Constant::Object(object))
    }
}
