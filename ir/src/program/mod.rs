//! The functions that have been made so far from one module.

mod sharing;

pub use sharing::Record;

use crate::anf::{self, Constant, ConstructorId, Meaning, Name, Piece};
use crate::closure::{self, Body, Function, FunctionId, Slot};
use crate::origin::Origin;
use crate::survey::{Survey, parameters};
use cranelift_entity::{EntityRef, PrimaryMap};
use indexmap::IndexSet;
use lamjit_core::machine::FaultKind;
use lamjit_core::tuning::ir::{HUGE_PIECE_NODES, MAX_OPTIMISED_ITEMS};
use lamjit_core::watch::Watch;
use lamjit_core::{self as core, Constructor, Definition, ExprId, GlobalId, Module};
use rustc_hash::{FxBuildHasher, FxHashSet};
use sharing::Shared;
use std::sync::Arc;

/// A module on its way to the closure IR.
pub struct Program {
    pub(crate) module: Arc<Module>,
    pub(crate) lazy: bool,
    pub(crate) optimises: bool,
    /// It is for one of very many items.
    is_in_batch: bool,
    pub(crate) survey: Arc<Survey>,
    /// The parameters that each global is written with: none, if it is a thunk.
    pub(crate) arities: Arc<PrimaryMap<GlobalId, usize>>,
    pub(crate) functions: PrimaryMap<FunctionId, (Function, Option<Source>)>,
    constructors: IndexSet<Constructor, FxBuildHasher>,
    shared: Shared,
    /// The Core functions that have been lowered again for one of their calls.
    pub(crate) lowered_again: FxHashSet<ExprId>,
    /// What the closures so far have captured for the cuts inside them.
    pub(crate) captures: usize,
}

/// What a module keeps for all its programs: its survey, and the arities of its globals.
type Analysis = (Arc<Survey>, Arc<PrimaryMap<GlobalId, usize>>);

/// Where a function's body is to come from.
pub(crate) enum Source {
    /// Core that is not lowered yet, and where its free variables are.
    Core(Origin, Vec<(core::Var, Meaning<Place>)>),
    Converted(Body),
}

/// The body of a function in ANF.
pub struct Lowered {
    pub(crate) id: FunctionId,
    pub(crate) piece: Piece,
    /// The slot of each of the piece's inputs.
    pub(crate) slots: Vec<Slot>,
}

impl Lowered {
    /// Says which invariant of ANF is broken, if any is.
    pub fn verify(&self) -> Result<(), String> {
        anf::verify(&self.piece)
    }
}

/// Where a function finds a value.
#[derive(Clone, Copy)]
pub(crate) enum Place {
    Slot(Slot),
    Constant(Constant),
}

impl Program {
    /// Surveys the module, in time linear in its size, unless another machine has. Nothing is lowered yet.
    pub fn new(
        module: Arc<Module>,
        lazy: bool,
        optimises: bool,
        watch: &Watch,
    ) -> Result<Self, FaultKind> {
        if module.analysis.get().is_none() {
            let arities = module.globals.keys().map(|global| arity(&module, global)).collect();
            let analysis: Analysis = (Arc::new(Survey::of(&module, watch)?), Arc::new(arities));
            _ = module.analysis.set(Box::new(analysis));
        }
        let analysis = module.analysis.get().and_then(|it| it.downcast_ref::<Analysis>());
        let (survey, arities) = analysis.expect("nothing else sets it").clone();
        Ok(Self {
            lazy,
            optimises,
            is_in_batch: false,
            survey,
            arities,
            module,
            functions: PrimaryMap::new(),
            constructors: IndexSet::default(),
            shared: Shared::default(),
            lowered_again: FxHashSet::default(),
            captures: 0,
        })
    }

    /// A program for one item of the same module.
    pub fn branch(&self) -> Self {
        Self {
            module: self.module.clone(),
            survey: self.survey.clone(),
            arities: self.arities.clone(),
            functions: PrimaryMap::new(),
            constructors: IndexSet::default(),
            shared: Shared::default(),
            lowered_again: FxHashSet::default(),
            is_in_batch: self.module.items.len() > MAX_OPTIMISED_ITEMS,
            ..*self
        }
    }

    /// Whether converting the function may take longer than a stop can wait: a spine of arguments, a
    /// recursive group or a tuple cannot be cut into pieces.
    pub fn is_huge(&self, id: FunctionId) -> bool {
        matches!(self.functions[id].1, Some(Source::Core(Origin { expr, .. }, _)) if self.survey.effort(expr) > HUGE_PIECE_NODES)
    }

    /// Whether the optimiser is to run on its pieces.
    pub fn wants_passes(&self) -> bool {
        self.optimises && !self.is_in_batch
    }

    /// The body of a function, from when it is converted until it is taken.
    pub fn body(&self, id: FunctionId) -> Option<&Body> {
        match &self.functions[id].1 {
            Some(Source::Converted(body)) => Some(body),
            _ => None,
        }
    }

    /// Hands over that body.
    pub fn take_body(&mut self, id: FunctionId) -> Option<Body> {
        match self.functions[id].1.take()? {
            Source::Converted(body) => Some(body),
            Source::Core(..) => None,
        }
    }

    /// Says which invariant of the closure IR that body breaks, if any.
    pub fn verify(&self, id: FunctionId) -> Result<(), String> {
        closure::verify(self.function(id), self.body(id).ok_or("it has no body")?)
    }

    /// Adds the function for a definition with the body `expr`: a thunk, unless that is a lambda.
    pub fn definition(&mut self, global: GlobalId, expr: ExprId) -> FunctionId {
        let (params, body) = parameters(&self.module, expr);
        let meaning = Meaning { value: (), evaluated: !self.lazy, self_applied: false };
        let used = params.iter().zip(1..).filter(|&(&var, _)| self.survey.is_used(var));
        let scope = used.map(|(&var, slot)| (var, meaning.with(Place::Slot(slot)))).collect();
        let names = params.iter().map(|&var| Some(self.module.var_name(var).clone())).collect();
        let name = Some(self.module.global_name(global).clone());
        self.root(name, expr, names, Source::Core(Origin::hidden(body), scope))
    }

    /// Adds a function that evaluates an item, and ignores its one argument.
    pub fn item(&mut self, expr: ExprId) -> FunctionId {
        self.root(None, expr, vec![None], Source::Core(Origin::hidden(expr), Vec::new()))
    }

    fn root(&mut self, name: Name, at: ExprId, params: Vec<Name>, source: Source) -> FunctionId {
        let used = vec![true; 1 + params.len()];
        let id = self.declare(Function { name, at: Some(at), captures: 0, params, used });
        self.define(id, source);
        id
    }

    pub(crate) fn declare(&mut self, function: Function) -> FunctionId {
        self.functions.push((function, None))
    }

    /// Sets the source of a body, and with it which inputs the function uses.
    pub(crate) fn define(&mut self, id: FunctionId, source: Source) {
        let (function, place) = &mut self.functions[id];
        function.used.fill(false);
        let mut mark =
            |slot: Slot| _ = function.used.get_mut(slot as usize).map(|used| *used = true);
        match &source {
            Source::Converted(body) => {
                body.ops.iter().for_each(|op| {
                    body.for_each_operand(op, |operand| _ = operand.as_slot().map(&mut mark))
                });
            }
            Source::Core(_, scope) => scope.iter().for_each(|(_, meaning)| {
                if let Place::Slot(slot) = meaning.value {
                    mark(slot);
                }
            }),
        }
        *place = Some(source);
    }

    /// The module that this is made from.
    pub fn module(&self) -> &Arc<Module> {
        &self.module
    }

    /// What is known of a function without its body.
    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id].0
    }

    /// The constructor with this id.
    pub fn constructor(&self, id: ConstructorId) -> &Constructor {
        &self.constructors[id.index()]
    }

    pub(crate) fn intern(&mut self, constructor: &Constructor) -> ConstructorId {
        ConstructorId::new(self.constructors.insert_full(constructor.clone()).0)
    }
}

fn arity(module: &Module, global: GlobalId) -> usize {
    let (module, global) = module.origin(global);
    let Definition::Expr(expr) = module.globals[global].definition else { return 0 };
    parameters(module, expr).0.len()
}
