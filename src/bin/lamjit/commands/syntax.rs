//! `info`, `convert` and `dump`: the commands that evaluate nothing.

use crate::args::{Convert, Dump, EngineOptions, Info, Limits};
use crate::failure::{Failure, Result, Status};
use crate::input::Text;
use crate::{console, progress, session};
use lamjit::unstable::{EngineExt, Load, Program, tools};
use lamjit::{Engine, Strategy};
use serde_json::json;

pub fn info(args: Info) -> Result {
    session::with_terms(&Text::read(args.input)?, args.limits, |engine, program, budget| {
        print_info(engine, program, args.json, &budget)
    })
}

/// Prints the facts about each expression item.
pub fn print_info(
    engine: &mut Engine,
    program: &Program,
    json: bool,
    budget: &tools::Budget,
) -> Result {
    let module = program.module();
    for (index, &item) in module.items.iter().enumerate() {
        progress::terms(index, module.items.len());
        let info = tools::info(module, item, budget);
        let info = info.map_err(|error| session::explain(engine, error))?;
        let gap = if index == 0 || json { "" } else { "\n" };
        let text = if json { format!("{}\n", json!(info)) } else { table(&info) };
        console::emit(format!("{gap}{text}"))?;
    }
    Ok(())
}

fn table(info: &tools::Info) -> String {
    let names = |names: &[String]| if names.is_empty() { "(none)".into() } else { names.join(" ") };
    let answer = |truth| String::from(if truth { "yes" } else { "no" });
    let size =
        |size: u64| if size == u64::MAX { format!("{size} or more") } else { size.to_string() };
    let rows = [
        ("free variables", names(&info.free)),
        ("bound variables", names(&info.bound)),
        ("closed", answer(info.closed)),
        ("distinct binders", answer(info.distinct_binders)),
        ("normal form", answer(info.normal_form)),
        ("head normal form", answer(info.head_normal_form)),
        ("weak head normal form", answer(info.weak_head_normal_form)),
        ("nodes", size(info.nodes)),
        ("bits", info.bits.map_or("(not a pure, closed term)".into(), size)),
    ];
    rows.map(|(label, value)| format!("{label:23}{value}\n")).concat()
}

pub fn convert(args: Convert) -> Result {
    session::with_terms(&Text::read(args.input)?, args.limits, |engine, program, budget| {
        let module = program.module();
        if matches!(args.to, tools::Format::Blc8 | tools::Format::Ski | tools::Format::Svg)
            && module.items.len() > 1
        {
            let count = module.items.len();
            let message = format!("this notation holds one term, but the program has {count}");
            return Err(Failure::new(Status::Program, message));
        }
        for (index, &item) in module.items.iter().enumerate() {
            progress::terms(index, module.items.len());
            let converted = tools::convert(module, item, args.to, args.shrink, &budget);
            console::emit(converted.map_err(|error| session::explain(engine, error))?)?;
        }
        Ok(())
    })
}

pub fn dump(args: Dump) -> Result {
    let text = Text::read(args.input)?;
    let options = EngineOptions::for_syntax(Limits::default());
    options.machine.with_engine(options.config(Strategy::Need).free_variables(true), |engine| {
        let program = session::load(engine, text.source(), Load::Program)?;
        let listing = match args.stage {
            None => program.module().to_string(),
            Some(stage) => lamjit::unstable::dump(&program, args.strategy, args.jit.into(), stage)
                .map_err(|fault| engine.explain(fault))?,
        };
        Ok(console::emit(listing)?)
    })
}
