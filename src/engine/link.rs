//! Makes shared modules, and links them into engines.

use super::{Load, Names};
use crate::module::{Module, Parts};
use crate::program::{Program, evaluate_binding};
use crate::source::Content;
use crate::value::lock;
use crate::{Backend, Config, Context, Engine, Error, ErrorKind, Result, Source};
use lamjit_frontend::{Binding, declare_external};
use std::sync::Arc;

impl Module {
    /// Reads a source under the limits and with the imports of `config`, and evaluates nothing.
    ///
    /// It may use `host_names` beside its own. An engine must have defined them when it first loads the module,
    /// which keeps the values that they have then.
    pub fn new<'a>(
        config: &Config,
        source: impl Into<Source<'a>>,
        host_names: &[&str],
    ) -> Result<Self> {
        let source = source.into();
        if let Content::Module(module) = source.content {
            return Ok(module.clone());
        }
        Engine::new(config.clone().backend(Backend::Interpreter))?.enter(|cx, names| {
            let externals = Vec::from_iter(host_names.iter().map(|name| declare_external(name)));
            for (&name, (module, global)) in host_names.iter().zip(&externals) {
                lock(&cx.shared.scope)
                    .insert(name.into(), Binding::Global(module.clone(), *global));
            }
            Ok(Self(Arc::new(Parts {
                loaded: names.parse(source, Load::Program, cx)?.loaded,
                externals,
                loose_names: lock(&cx.shared.loose_names).clone(),
                allows_free_variables: config.free_variables,
            })))
        })
    }
}

impl Names {
    /// Gives a module its externals, unless it has them from an earlier load.
    pub(super) fn link(&mut self, Module(parts): &Module, cx: &mut Context<'_>) -> Result<Program> {
        if let Some((program, _)) = self.linked.get(&parts.loaded.module.id) {
            return Ok(program.clone());
        }
        if parts.allows_free_variables && !cx.shared.config.free_variables {
            let message = "the module allows free variables, but this engine does not";
            return Err(Error::new(ErrorKind::Usage, message));
        }
        // An external can be given a value only once, so nothing may fail after the first has one.
        let values = parts.externals.iter().map(|(module, global)| {
            let value = evaluate_binding(&cx.look_up(module.global_name(*global))?, cx)?;
            Ok(cx.wrap(value))
        });
        let values = values.collect::<Result<Vec<_>>>()?;
        for ((module, global), value) in parts.externals.iter().zip(&values) {
            let handle = value.handle_in(&cx.shared.bin).expect("this engine has made it");
            cx.machine.provide(module, *global, handle);
        }
        lock(&cx.shared.loose_names).extend(parts.loose_names.iter().cloned());
        let program = Program::new(parts.loaded.clone(), cx);
        self.linked.insert(program.module().id, (program.clone(), Module(parts.clone())));
        Ok(program)
    }
}
