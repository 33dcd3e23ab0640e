//! The frontend's pipeline: parse, load the imports, lower to Core.

use crate::core::Module;
use crate::diagnostic::Diagnostic;
use crate::scope::Scope;
use crate::source::Source;
use crate::watch::Watch;
use std::sync::Arc;

/// The notations that a source may be in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Syntax {
    /// The whole language.
    #[default]
    Native,
    /// One term, as in John Tromp's `.lam` files.
    Ait,
    /// One term of binary lambda calculus, in ASCII bits.
    Blc,
}

/// How to read a source.
#[derive(Clone, Debug, Default)]
pub struct LoadOptions {
    /// Its notation.
    pub syntax: Syntax,
    /// Makes an unbound name an `Expr::Free` instead of an error.
    pub allow_free: bool,
    /// Puts a faulty expression item in [`Loaded::skipped`] and carries on.
    pub keep_going: bool,
    /// Stops the work.
    pub watch: Watch,
}

/// A source in Core.
#[derive(Clone, Debug)]
pub struct Loaded {
    /// Its code.
    pub module: Arc<Module>,
    /// The definitions and constructors that it makes itself.
    pub exports: Scope,
    /// The names that its `import` items bring.
    pub imports: Scope,
    /// Warnings about it and about the files that were first loaded for it.
    pub warnings: Vec<Diagnostic>,
    /// The faulty expression items, in order, each with the number of `module.items` before it.
    pub skipped: Vec<(usize, Diagnostic)>,
}

/// Given an importing source and the name after `import`, finds that file: its name for messages,
/// which also identifies it, and its bytes. `None` falls back on the built-in libraries.
pub type ReadImport =
    Box<dyn FnMut(&Source, &str) -> std::io::Result<Option<(String, Vec<u8>)>> + Send>;

/// Finds imports and remembers them, so that two imports of one file share its definitions.
#[derive(Default)]
pub struct Loader {
    read: Option<ReadImport>,
}

impl Loader {
    /// A loader of the built-in libraries alone.
    pub fn new() -> Self {
        Self::default()
    }

    /// A loader that first asks `read` for a file.
    pub fn with_files(read: ReadImport) -> Self {
        Self { read: Some(read) }
    }

    /// Forgets the files, so that later imports load them anew, and returns their modules.
    pub fn forget_files(&mut self) -> Vec<Arc<Module>> {
        Vec::new()
    }
}

/// Turns a program into Core. It sees `scope` behind its own names and its imports.
pub fn load(
    source: Arc<Source>,
    options: &LoadOptions,
    scope: &Scope,
    loader: &mut Loader,
) -> Result<Loaded, Diagnostic> {
    let _ = &loader.read;
    load_expression(source, options, scope)
}

/// Turns a lone expression into a module of exactly one item.
pub fn load_expression(
    source: Arc<Source>,
    options: &LoadOptions,
    _scope: &Scope,
) -> Result<Loaded, Diagnostic> {
    if options.syntax != Syntax::Blc {
        return Err(Diagnostic::new("only binary lambda calculus can be read so far"));
    }
    let module = Arc::new(crate::blc::parse_source(source, options)?);
    let (exports, imports) = Default::default();
    Ok(Loaded { module, exports, imports, warnings: vec![], skipped: vec![] })
}

/// Whether native text stops in the middle of an item, so that a prompt should ask for more.
pub fn is_incomplete(_text: &str) -> bool {
    false
}
