//! The libraries that are built into the binary. Each is lowered at its first use, once a process.

use crate::lower::{Libraries, lower};
use crate::options::LoadOptions;
use crate::parse::{Goal, parse};
use crate::scope::{Loaded, Scope};
use cranelift_entity::EntityRef;
use lamjit_core::lexical::APPEND;
use lamjit_core::source::Source;
use lamjit_core::system::System;
use lamjit_core::{GlobalId, Module};
use std::sync::{Arc, OnceLock};

/// None of them imports another.
const SOURCES: [(&str, &str); 4] = [
    ("list", include_str!("../libraries/list.lam")),
    ("combinators", include_str!("../libraries/combinators.lam")),
    ("church", include_str!("../libraries/church.lam")),
    ("scott", include_str!("../libraries/scott.lam")),
];

const PRELUDE: &str = "append [] ys = ys\nappend (x : xs) ys = x : append xs ys\n";

pub const LIBRARIES: Libraries = Libraries { append, defining };

fn load_builtin(name: &str, text: &str, system: System) -> Loaded {
    let source = Arc::new(Source::library(format!("<{name}>"), text));
    let options = LoadOptions::new(system);
    parse(&source, Goal::Items, &options)
        .and_then(|program| {
            lower(program, Scope::default(), &Scope::default(), &options, LIBRARIES)
        })
        .expect("the built-in libraries are well formed")
}

/// The libraries' names.
pub fn names() -> impl Iterator<Item = &'static str> {
    SOURCES.iter().map(|&(name, _)| name)
}

/// What the library of this name exports.
pub fn exports(name: &str, system: System) -> Option<&'static Scope> {
    static LOADED: [OnceLock<Scope>; SOURCES.len()] = [const { OnceLock::new() }; _];
    let index = names().position(|library| library == name)?;
    Some(LOADED[index].get_or_init(|| load_builtin(name, SOURCES[index].1, system).exports))
}

/// The built-in libraries that define a name.
pub fn defining(name: &str, system: System) -> Vec<&'static str> {
    let defines = |scope: &Scope| scope.get(name).is_some();
    names().filter(|library| exports(library, system).is_some_and(defines)).collect()
}

fn append(system: System) -> (Arc<Module>, GlobalId) {
    static MODULE: OnceLock<Arc<Module>> = OnceLock::new();
    let module = MODULE.get_or_init(|| {
        let Loaded { module, exports, .. } = load_builtin("prelude", PRELUDE, system);
        drop(exports);
        let mut module = Arc::into_inner(module).expect("nothing else has seen the prelude");
        module.names[module.globals[GlobalId::new(0)].name] = APPEND.into();
        Arc::new(module)
    });
    (module.clone(), GlobalId::new(0))
}
