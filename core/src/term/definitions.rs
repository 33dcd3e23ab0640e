//! Reading Core into terms.

use super::matches::Matches;
use super::{Budget, Builder, Name, Node, Origin, Pattern, PlaceId, Term, TermError};
use crate::lexical::{is_in_name, plain};
use crate::source::Location;
use crate::{Definition, Expr, ExprId, GlobalId, Module, Primitive, UniqueId, Var};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// How many nodes a term may have for each node of Core.
const MAX_GROWTH: usize = 100;

/// The definitions that one expression uses, directly or not.
#[derive(Default)]
pub struct Definitions {
    names: Vec<Name>,
    bodies: Vec<Term>,
    locations: PrimaryMap<PlaceId, Location>,
    /// The first free variable that was met.
    pub first_free: Option<(Name, Location)>,
    /// The first thing that was met which [`Term::to_pure`] cannot translate.
    pub first_impure: Option<(&'static str, Location)>,
    /// The first name in the expression that needs a primitive which no program can write.
    pub first_unwritable: Option<(Name, Location)>,
}

impl Definitions {
    /// Reads an expression, and the definitions that its [`Node::Defined`]s refer to.
    pub fn read(
        module: &Arc<Module>,
        expr: ExprId,
        budget: &Budget,
    ) -> Result<(Term, Self), TermError> {
        let mut reader = Reader::default();
        let term = reader.term(module, expr, budget)?;
        while let Some(&(module, expr)) = reader.sources.get(reader.found.bodies.len()) {
            reader.entry = Some(reader.entries[reader.found.bodies.len()].clone());
            let body = reader.term(module, expr, budget)?;
            reader.found.bodies.push(body);
        }
        Ok((term, reader.found))
    }

    /// Names with their bodies, in the order of their ids. They have no places in a source.
    pub fn of_bodies(named: Vec<(Name, Term)>) -> Self {
        let (names, bodies) = named.into_iter().unzip();
        Self { names, bodies, ..Self::default() }
    }

    /// How many there are; their ids count from 0.
    pub fn count(&self) -> usize {
        self.bodies.len()
    }

    /// The name of one. Where two modules define the same name, one of them gets a prime.
    pub fn name(&self, id: u32) -> &Name {
        &self.names[id as usize]
    }

    /// Where a node of these terms was written.
    pub fn location(&self, place: PlaceId) -> &Location {
        &self.locations[place]
    }

    /// The right side of one, with its parameters as abstractions.
    pub fn body(&self, id: u32) -> &Term {
        &self.bodies[id as usize]
    }
}

#[derive(Default)]
struct Reader<'a> {
    found: Definitions,
    /// Where the body of each definition is.
    sources: Vec<(&'a Module, ExprId)>,
    ids: FxHashMap<(UniqueId, GlobalId), u32>,
    taken: FxHashSet<Name>,
    /// For each definition, the name in the expression that led to it; and that for the body being read.
    entries: Vec<(Name, Location)>,
    entry: Option<(Name, Location)>,
    /// The level of each variable that is in scope.
    levels: SecondaryMap<Var, u32>,
}

/// What is still to be added to the term.
enum Task {
    Read(ExprId),
    Bind(Var),
    Group(u32),
}

impl<'a> Reader<'a> {
    fn term(
        &mut self,
        module: &'a Module,
        expr: ExprId,
        budget: &Budget,
    ) -> Result<Term, TermError> {
        let mut matches = Matches::of(module, expr);
        // Copying the bodies that a match shares can be exponential. Then they stay shared.
        let max_nodes = budget.max_nodes.min(MAX_GROWTH * matches.size);
        let copying = Budget { max_nodes, ..budget.clone() };
        self.build(module, expr, &mut matches, &copying).or_else(|_| {
            matches.keep_shared();
            self.build(module, expr, &mut matches, budget)
        })
    }

    fn build(
        &mut self,
        module: &'a Module,
        expr: ExprId,
        matches: &mut Matches,
        budget: &Budget,
    ) -> Result<Term, TermError> {
        let mut builder = Builder::new(budget);
        let mut tasks = vec![Task::Read(expr)];
        while let Some(task) = tasks.pop() {
            let node = match task {
                Task::Read(expr) => {
                    let expr = matches.resolve(expr);
                    let first = tasks.len();
                    add_children(module, expr, &mut tasks);
                    tasks[first..].reverse();
                    self.note_impurity(module, expr);
                    builder.place = (module.source.has_positions)
                        .then(|| self.found.locations.push(module.location(expr)));
                    self.node(module, expr, builder.depth())
                }
                Task::Bind(var) => {
                    self.levels[var] = builder.depth();
                    Node::Bind(module.var_name(var).clone())
                }
                Task::Group(count) => Node::Group(count),
            };
            builder.push(node)?;
        }
        Ok(builder.finish())
    }

    fn node(&mut self, module: &'a Module, expr: ExprId, depth: u32) -> Node {
        match module.exprs[expr] {
            Expr::Var(var) => Node::Bound(depth - 1 - self.levels[var]),
            Expr::Global(global) => self.global(module, global, expr),
            Expr::Free(name) => self.free(&module.names[name], module, expr),
            Expr::Integer(id) => Node::Integer(Arc::new(module.integers[id].clone())),
            Expr::Text(id) => Node::Text(module.texts[id].clone()),
            Expr::Numeral(id) => Node::Numeral(Arc::new(module.integers[id].clone())),
            Expr::Lambda(var, _) => {
                self.levels[var] = depth;
                Node::Lambda(module.var_name(var).clone(), origin(module, expr))
            }
            Expr::Apply(..) => Node::Apply,
            Expr::Let(..) => Node::Let,
            Expr::LetRec(group, _) => Node::LetRec(module.groups[group].len() as u32),
            Expr::If(..) => Node::If { applied: false },
            Expr::Binary(operator, ..) => Node::Binary(operator),
            Expr::Seq(..) => Node::Seq,
            Expr::Effect(effect, ..) => Node::Effect(effect),
            Expr::Primitive(primitive, ..) => {
                if primitive != Primitive::Join {
                    let here = || (primitive.name().into(), module.location(expr));
                    self.found
                        .first_unwritable
                        .get_or_insert(self.entry.clone().unwrap_or_else(here));
                }
                Node::Primitive(primitive)
            }
            Expr::Construct(id) => Node::Construct(module.constructions[id].constructor.clone()),
            Expr::Case(_, id) => {
                let pattern = |(pattern, _): &(crate::Pattern, ExprId)| match pattern {
                    crate::Pattern::Integer(id) => Pattern::Integer(module.integers[*id].clone()),
                    crate::Pattern::Text(id) => Pattern::Text(module.texts[*id].clone()),
                    crate::Pattern::Constructor(it, _) => Pattern::Constructor(it.clone()),
                };
                Node::Case(module.cases[id].arms.iter().map(pattern).collect())
            }
            Expr::Fail(id) => {
                Node::Fail(module.failures[id].function.map(|name| module.names[name].clone()))
            }
        }
    }

    fn global(&mut self, module: &'a Module, global: GlobalId, expr: ExprId) -> Node {
        let (home, global) = module.origin(global);
        let Definition::Expr(body) = home.globals[global].definition else {
            // Only the host knows its value.
            return self.free(home.global_name(global), module, expr);
        };
        let id = *self.ids.entry((home.id, global)).or_insert_with(|| {
            let mut name = home.global_name(global).clone();
            if &*name == "_" {
                name = "tuple".into();
            }
            while !self.taken.insert(name.clone()) {
                name = format!("{name}'").into();
            }
            self.entries
                .push(self.entry.clone().unwrap_or_else(|| (name.clone(), module.location(expr))));
            self.found.names.push(name);
            self.sources.push((home, body));
            self.sources.len() as u32 - 1
        });
        Node::Defined(id, self.found.name(id).clone())
    }

    fn free(&mut self, name: &Name, module: &Module, expr: ExprId) -> Node {
        self.taken.insert(name.clone());
        self.found.first_free.get_or_insert_with(|| (name.clone(), module.location(expr)));
        Node::Free(name.clone())
    }

    fn note_impurity(&mut self, module: &Module, expr: ExprId) {
        let what = match module.exprs[expr] {
            Expr::Integer(_) => "a built-in integer",
            Expr::Text(_) => "text",
            Expr::Primitive(..) => "an operation on text",
            Expr::Binary(..) => "an operator",
            Expr::Construct(_) => "built-in data",
            Expr::Case(..) | Expr::Fail(_) => "pattern matching",
            Expr::Seq(..) => "sequencing",
            Expr::Effect(..) => "an effect",
            _ => return,
        };
        self.found.first_impure.get_or_insert_with(|| (what, module.location(expr)));
    }
}

/// The abstractions of an equation have the span of its left side, which starts with a name.
fn origin(module: &Module, lambda: ExprId) -> Origin {
    let text = module.source.text.get(module.span(lambda).start as usize..).unwrap_or_default();
    let starts_name = |first: char| is_in_name(plain(first)) && !first.is_ascii_digit();
    if text.starts_with(starts_name) { Origin::Equation } else { Origin::Written }
}

/// Adds what stands below a node, left to right.
fn add_children(module: &Module, expr: ExprId, tasks: &mut Vec<Task>) {
    match module.exprs[expr] {
        Expr::Let(var, value, body) => {
            tasks.extend([Task::Read(value), Task::Bind(var), Task::Read(body)]);
        }
        Expr::LetRec(group, _) => {
            let bindings = &module.groups[group];
            tasks.extend(bindings.iter().map(|&(var, _)| Task::Bind(var)));
            tasks.push(Task::Group(bindings.len() as u32));
            module.for_each_child(expr, |child| tasks.push(Task::Read(child)));
        }
        Expr::Case(scrutinee, id) => {
            tasks.push(Task::Read(scrutinee));
            for (pattern, body) in &module.cases[id].arms {
                if let crate::Pattern::Constructor(_, fields) = pattern {
                    tasks.extend(fields.iter().copied().map(Task::Bind));
                }
                tasks.push(Task::Read(*body));
            }
            tasks.push(Task::Read(module.cases[id].default));
        }
        _ => module.for_each_child(expr, |child| tasks.push(Task::Read(child))),
    }
}
