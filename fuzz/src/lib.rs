//! What must hold of anything that a parser gives.

#[path = "../../src/system.rs"]
pub mod system;

use cranelift_entity::SecondaryMap;
use lamjit_core::{Definition, Expr, ExprId, Module, Pattern, Var};
use lamjit_frontend::{Diagnostic, LoadOptions, Loader, Scope, Syntax, decode, load};
use std::sync::Arc;

/// Loads `bytes` as a closed program, and again as `nf --keep-going` would.
pub fn check_load(bytes: &[u8], syntax: Syntax) {
    let source = match decode("input", bytes) {
        Ok(source) => Arc::new(source),
        Err(error) => return check_diagnostic(&error),
    };
    for lenient in [false, true] {
        let options = LoadOptions {
            syntax,
            allow_free: lenient,
            keep_going: lenient,
            ..LoadOptions::new(system::SYSTEM)
        };
        match load(source.clone(), &options, &Scope::default(), &mut Loader::default()) {
            Ok(loaded) => {
                check_module(&loaded.module);
                loaded.warnings.iter().for_each(check_diagnostic);
                loaded.skipped.iter().for_each(|(_, error)| check_diagnostic(error));
            }
            Err(error) => check_diagnostic(&error),
        }
    }
}

/// A diagnostic says something, and points at whole characters.
pub fn check_diagnostic(diagnostic: &Diagnostic) {
    assert!(!diagnostic.to_string().is_empty());
    if let Some(location) = &diagnostic.location {
        assert!(location.source.text.get(location.span.range()).is_some(), "{diagnostic:?}");
    }
}

/// The invariants of Core: nodes form trees, and a variable has one binder, which encloses its uses.
pub fn check_module(module: &Module) {
    enum Step {
        Visit(ExprId),
        Bind(Var),
        Unbind(Var),
    }
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    enum State {
        #[default]
        Unseen,
        InScope,
        Done,
    }
    let definitions = module.globals.values().filter_map(|global| match global.definition {
        Definition::Expr(body) => Some(body),
        Definition::Import(..) => None,
        Definition::External => panic!("a definition was left without a body"),
    });
    let mut steps: Vec<_> = definitions.chain(module.items.clone()).map(Step::Visit).collect();
    let (mut states, mut visited) = (SecondaryMap::<Var, State>::new(), SecondaryMap::new());
    while let Some(step) = steps.pop() {
        let id = match step {
            Step::Visit(id) => id,
            Step::Bind(var) => {
                assert_eq!(std::mem::replace(&mut states[var], State::InScope), State::Unseen);
                continue;
            }
            Step::Unbind(var) => {
                states[var] = State::Done;
                continue;
            }
        };
        assert!(!std::mem::replace(&mut visited[id], true), "a node has two parents");
        assert!(module.source.text.get(module.span(id).range()).is_some());
        let mut children = Vec::new();
        module.for_each_child(id, |child| children.push(child));
        assert!(children.iter().all(|&child| child < id));
        let mut under = |vars: &[Var], exprs: &[ExprId]| {
            steps.extend(vars.iter().copied().map(Step::Unbind));
            steps.extend(exprs.iter().copied().map(Step::Visit));
            steps.extend(vars.iter().copied().map(Step::Bind));
        };
        match module.exprs[id] {
            Expr::Var(var) => assert_eq!(states[var], State::InScope),
            Expr::Fail(failure) => {
                assert!(
                    module.failures[failure].values.iter().all(|&v| states[v] == State::InScope)
                );
            }
            Expr::Lambda(var, body) => under(&[var], &[body]),
            Expr::Let(var, value, body) => {
                under(&[], &[value]);
                under(&[var], &[body]);
            }
            Expr::LetRec(group, _) => {
                under(&Vec::from_iter(module.groups[group].iter().map(|entry| entry.0)), &children);
            }
            Expr::Case(scrutinee, case) => {
                under(&[], &[scrutinee, module.cases[case].default]);
                for (pattern, body) in &module.cases[case].arms {
                    match pattern {
                        Pattern::Integer(_) | Pattern::Text(_) => under(&[], &[*body]),
                        Pattern::Constructor(constructor, fields) => {
                            assert_eq!(constructor.arity(), fields.len());
                            under(fields, &[*body]);
                        }
                    }
                }
            }
            _ => under(&[], &children),
        }
    }
}
