//! Terms built in Rust.

use crate::scope::{built_in, undefined};
use crate::{BigInt, Error, Result};
use lamjit_core::source::{Source, Span};
use lamjit_core::term::Node;
use lamjit_core::{Constructor, Definition, Expr, ExprId, Global, Module, NameId, Var};
use lamjit_frontend::{Binding, LoadOptions, Scope};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::sync::Arc;

/// A lambda term built in Rust, to be given to an engine as a [`Source`](crate::Source).
///
/// A variable that no abstraction binds means the engine's definition of that name. Terms of any
/// depth are built, cloned and dropped without recursion.
///
/// ```
/// use lamjit::{Config, Engine, Term};
///
/// let first = Term::lambda("x", Term::lambda("y", Term::var("x")));
/// let term = first.apply(Term::integer(1)).apply(Term::integer(2));
/// assert_eq!(Engine::new(Config::new())?.eval::<i64>(&term)?, 1);
/// # Ok::<(), lamjit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Term {
    /// In postfix order, with a `Bind` where the body of each abstraction starts. Every variable is `Free`
    /// here, as its binder is added later.
    nodes: VecDeque<Node>,
}

impl Term {
    /// A variable.
    pub fn var(name: &str) -> Self {
        Self { nodes: [Node::Free(name.into())].into() }
    }

    /// The abstraction `λparameter. body`.
    pub fn lambda(parameter: &str, mut body: Self) -> Self {
        body.nodes.push_front(Node::Bind(parameter.into()));
        body.nodes.push_back(Node::lambda(parameter));
        body
    }

    /// This term applied to an argument.
    pub fn apply(mut self, mut argument: Self) -> Self {
        argument.nodes.push_back(Node::Apply);
        // Moving the smaller into the larger keeps a long chain linear, whichever way it leans.
        if self.nodes.len() >= argument.nodes.len() {
            self.nodes.append(&mut argument.nodes);
            return self;
        }
        self.nodes.into_iter().rev().for_each(|node| argument.nodes.push_front(node));
        argument
    }

    /// A built-in integer.
    pub fn integer(value: impl Into<BigInt>) -> Self {
        Self { nodes: [Node::Integer(value.into().0.into())].into() }
    }

    /// The Church numeral `#count`.
    pub fn numeral(count: u64) -> Self {
        Self { nodes: [Node::Numeral(Arc::new(count.into()))].into() }
    }

    /// The number of variables, literals, abstractions and applications.
    pub(crate) fn size(&self) -> usize {
        self.nodes.iter().filter(|node| !matches!(node, Node::Bind(_))).count()
    }

    /// Lowers the term to Core.
    pub(crate) fn to_module(
        &self,
        name: &str,
        scope: &Scope,
        options: &LoadOptions,
    ) -> Result<Module> {
        let mut lowering = Lowering::new(name);
        for (index, node) in self.nodes.iter().enumerate() {
            options.watch.check_every(4096, index).map_err(Error::stopped)?;
            // The terms that still lack a parent are items, so that the last is the only one.
            let Module { items, integers, .. } = &mut lowering.module;
            let mut child = || items.pop().expect("children come first");
            let expr = match node {
                Node::Bind(name) => {
                    lowering.bind(name);
                    continue;
                }
                Node::Lambda(..) => {
                    let body = child();
                    Expr::Lambda(lowering.unbind(), body)
                }
                Node::Apply => {
                    let argument = child();
                    Expr::Apply(child(), argument)
                }
                Node::Free(name) => lowering.resolve(name, scope, options.allow_free)?,
                Node::Integer(value) => Expr::Integer(integers.push((**value).clone())),
                Node::Numeral(count) => Expr::Numeral(integers.push((**count).clone())),
                _ => unreachable!("no method builds another node"),
            };
            let term = lowering.module.push(expr, Span::default());
            lowering.module.items.push(term);
        }
        Ok(lowering.module)
    }
}

#[derive(Default)]
struct Lowering {
    module: Module,
    names: FxHashMap<Arc<str>, NameId>,
    /// The innermost binder of each name, or the global that it was found to mean.
    meanings: FxHashMap<NameId, Option<Expr>>,
    /// The binders in scope, each with what it shadows.
    binders: Vec<(Var, Option<Expr>)>,
}

impl Lowering {
    fn new(name: &str) -> Self {
        Self { module: Module::new(Arc::new(Source::without_positions(name))), ..Self::default() }
    }

    fn intern(&mut self, name: &Arc<str>) -> NameId {
        *self.names.entry(name.clone()).or_insert_with(|| self.module.names.push(name.clone()))
    }

    fn bind(&mut self, name: &Arc<str>) {
        let name = self.intern(name);
        let parameter = self.module.vars.push(name);
        self.binders
            .push((parameter, self.meanings.insert(name, Some(Expr::Var(parameter))).flatten()));
    }

    fn unbind(&mut self) -> Var {
        let (parameter, shadowed) = self.binders.pop().expect("a body starts with its binder");
        self.meanings.insert(self.module.vars[parameter], shadowed);
        parameter
    }

    fn resolve(&mut self, text: &Arc<str>, scope: &Scope, allow_free: bool) -> Result<Expr> {
        let name = self.intern(text);
        if let Some(&Some(meaning)) = self.meanings.get(&name) {
            return Ok(meaning);
        }
        // A variable of that name is a symbolic value where those are allowed.
        let binding = scope.get(text).cloned().or_else(|| built_in(text).filter(|_| !allow_free));
        let definition = match &binding {
            Some(Binding::Global(module, global)) => Definition::Import(module.clone(), *global),
            Some(Binding::Constructor(constructor)) => Definition::Expr(self.curry(constructor)),
            None if allow_free => return Ok(Expr::Free(name)),
            None => return Err(undefined(text)),
        };
        let meaning = Expr::Global(self.module.globals.push(Global { name, definition }));
        self.meanings.insert(name, Some(meaning));
        Ok(meaning)
    }

    /// Adds a constructor as a function of its fields.
    fn curry(&mut self, constructor: &Constructor) -> ExprId {
        let name = self.intern(&"x".into());
        let (module, span) = (&mut self.module, Span::default());
        let vars: Vec<Var> = (0..constructor.arity()).map(|_| module.vars.push(name)).collect();
        let fields = module.uses(&vars, span);
        let data = module.construct(constructor.clone(), fields, span);
        module.lambdas(&vars, data, span)
    }
}

/// A module whose one item is the constructor.
pub(crate) fn constructor_function(constructor: &Constructor) -> Module {
    let mut lowering = Lowering::new("<host>");
    let function = lowering.curry(constructor);
    lowering.module.items.push(function);
    lowering.module
}
