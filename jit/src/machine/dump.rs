//! The text form of a whole module at one stage.

use super::{Jit, Session, State};
use crate::link::Result;
use lamjit_core::Module;
use lamjit_core::abi::ENTRIES;
use lamjit_core::machine::{Settings, Strategy};
use lamjit_core::options::{Generator, Options, Stage};
use lamjit_specialiser::{Effort, Policy};
use std::sync::Arc;

/// Shows a module after one stage of the compiler. Nothing runs, so the last three stages show each
/// function as it is compiled without type feedback.
pub fn dump(
    module: &Arc<Module>,
    strategy: Strategy,
    options: Options,
    stage: Stage,
) -> Result<String> {
    let settings = Settings { strategy, max_heap: usize::MAX, ..Settings::default() };
    let options = Options {
        trace: Some(stage),
        optimise: options.optimise && stage != Stage::Anf,
        generator: Generator::Cranelift,
        ..options
    };
    Jit::new(settings, options)?
        .on_stack(|jit| jit.mutate(|session| list(session, module, stage, options.specialise)))
}

fn list(
    mut session: Session,
    module: &Arc<Module>,
    stage: Stage,
    specialises: bool,
) -> Result<String> {
    session.linker().declare_all(module)?;
    let (mut linked, mut refused) = (0, String::new());
    while let Some(&code) = session.state.store.codes_of(module).get(linked) {
        let (pipeline, mut linker) = session.pipeline();
        pipeline.prepare(&mut linker, code)?;
        linked += 1;
    }
    let effort = if specialises { Effort::Full } else { Effort::None };
    for index in (0..linked).filter(|_| matches!(stage, Stage::Flow | Stage::Clif | Stage::Asm)) {
        let code = session.state.store.codes_of(module)[index];
        let arity = session.state.store.code(code).function.arity().min(ENTRIES - 1);
        let id =
            session.linker().layout(code, 0).map(|shape| session.entry_version(shape, arity))?;
        let State { store, tiers, .. } = &*session.state;
        let (version, title) = (store.version(id).clone(), store.title(id));
        if session
            .attempt(&version, Policy { effort, ..tiers.policy(&tiers.versions[id]) })?
            .is_none()
        {
            refused += &format!("{title}\n    too large to compile\n\n");
        }
    }
    Ok(session.state.pipeline.statistics(&session.state.store).trace + &refused)
}
