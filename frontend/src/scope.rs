//! The names that one load hands to the next.

use crate::core::{Constructor, Definition, Global, GlobalId, Module};
use crate::load::Loaded;
use crate::source::Source;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// What a top-level name stands for.
#[derive(Clone, Debug)]
pub enum Binding {
    /// A global that is not itself an import.
    Global(Arc<Module>, GlobalId),
    /// A declared constructor.
    Constructor(Constructor),
}

/// Visible top-level names. The built-in ones are visible besides, unless these shadow them.
#[derive(Clone, Debug, Default)]
pub struct Scope(FxHashMap<Arc<str>, Binding>);

impl Scope {
    /// A scope with no names.
    pub fn new() -> Self {
        Self::default()
    }

    /// What a name stands for.
    pub fn get(&self, name: &str) -> Option<&Binding> {
        self.0.get(name)
    }

    /// Binds a name, and returns what it stood for before.
    pub fn insert(&mut self, name: Arc<str>, binding: Binding) -> Option<Binding> {
        self.0.insert(name, binding)
    }

    /// Binds all the names of `other`.
    pub fn extend(&mut self, other: &Scope) {
        self.0.extend(other.iter().map(|(name, binding)| (name.clone(), binding.clone())));
    }

    /// Binds all that a loaded source could see at its top level: its imports, then its own names.
    pub fn absorb(&mut self, loaded: &Loaded) {
        self.extend(&loaded.imports);
        self.extend(&loaded.exports);
    }

    /// The names and their meanings, in no order.
    pub fn iter(&self) -> impl Iterator<Item = (&Arc<str>, &Binding)> {
        self.0.iter()
    }
}

/// A module of one global, whose value the host provides.
pub fn declare_external(name: &str) -> (Arc<Module>, GlobalId) {
    let mut module = Module::new(Arc::new(Source::new("<host>", "")));
    let name = module.names.push(name.into());
    let global = module.globals.push(Global { name, definition: Definition::External });
    (Arc::new(module), global)
}
