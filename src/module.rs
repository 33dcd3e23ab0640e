//! A program that has been read once, for any number of engines.

use lamjit_core::GlobalId;
use lamjit_frontend::Loaded;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// A program that is parsed and checked once, and then shared by engines on any thread.
///
/// A module is a [`Source`](crate::Source). Each engine that loads it evaluates and compiles for itself the
/// parts that it runs, and keeps the module until it is dropped. Clones share all.
///
/// ```
/// use lamjit::{Config, Engine, Module};
///
/// let module = Module::new(&Config::new(), "scale n = factor * n", &["factor"])?;
/// for factor in [2, 3] {
///     let mut engine = Engine::new(Config::new())?;
///     engine.define("factor", factor)?;
///     engine.load(&module)?;
///     assert_eq!(engine.call::<i64>("scale", (10,))?, 10 * factor);
/// }
/// # Ok::<(), lamjit::Error>(())
/// ```
#[derive(Clone, derive_more::Debug)]
#[debug("Module {{ name: {:?}, .. }}", _0.loaded.module.source.name)]
pub struct Module(pub(crate) Arc<Parts>);

pub(crate) struct Parts {
    pub loaded: Arc<Loaded>,
    /// What each engine must give a value.
    pub externals: Vec<(Arc<lamjit_core::Module>, GlobalId)>,
    pub loose_names: FxHashSet<Arc<str>>,
    pub allows_free_variables: bool,
}
