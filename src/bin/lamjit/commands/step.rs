//! `step`: a reduction, a line for each step.

use crate::args::Step;
use crate::console::{self, Stream};
use crate::failure::{Failure, Result, Status};
use crate::input::Text;
use crate::{progress, session, units};
use clap::builder::styling::{AnsiColor, Style};
use lamjit::Engine;
use lamjit::unstable::core::calls::Place;
use lamjit::unstable::tools::{Budget, Printed, StepOptions, Stepper, TermError};
use lamjit::unstable::{EngineExt, ErrorExt, Program};

const REDEX: Style = AnsiColor::Yellow.on_default().bold().underline();

pub fn step(args: Step) -> Result {
    let options = StepOptions { order: args.strategy, eta: args.eta };
    session::with_terms(&Text::read(args.input)?, args.limits, |engine, program, budget| {
        trace(engine, program, options, args.max_steps, &budget)
    })
}

/// Prints the reduction of each expression item.
pub fn trace(
    engine: &mut Engine,
    program: &Program,
    options: StepOptions,
    max_steps: Option<u64>,
    budget: &Budget,
) -> Result {
    let module = program.module();
    for (index, &item) in module.items.iter().enumerate() {
        progress::terms(index, module.items.len());
        let mut explain = |error| match error {
            TermError::Fault(fault) => {
                engine.explain(fault).during(Some(Place::new(module, item))).into()
            }
            other => session::explain(engine, other),
        };
        let mut stepper =
            Stepper::new(module, item, options, budget.clone()).map_err(&mut explain)?;
        show(if index == 0 { "" } else { "\n" }, stepper.show().map_err(&mut explain)?)?;
        loop {
            if max_steps == Some(stepper.steps()) && !stepper.is_finished() {
                let message = format!("limit of {} reached", units::count(stepper.steps(), "step"));
                return Err(Failure::new(Status::Limit, message));
            }
            let Some(step) = stepper.step().map_err(&mut explain)? else { break };
            if let Some(output) = step.output {
                console::emit(format!("-- prints {output}\n"))?;
            }
            show(&format!("→{} ", step.rule), stepper.show().map_err(&mut explain)?)?;
        }
        let summary = format!("-- {}", stepper.summary().map_err(&mut explain)?);
        console::emit(Stream::Out.paint(Style::new().dimmed(), &summary) + "\n")?;
    }
    Ok(())
}

fn show(prefix: &str, Printed { mut text, mark }: Printed) -> Result {
    if let Some(mark) = mark.filter(|_| Stream::Out.has_colour()) {
        text.replace_range(mark.clone(), &Stream::Out.paint(REDEX, &text[mark]));
    }
    Ok(console::emit(format!("{prefix}{text}\n"))?)
}
