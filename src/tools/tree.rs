//! The same tools on a [`Term`] of the host's.

use super::{Budget, Format, Order, StepOptions, Stepper, TermError, convert, expanded};
use crate::engine::Load;
use crate::system::SYSTEM;
use crate::{Backend, Config, Engine, Error, Result, Source, Term};
use lamjit_core::term::Node;
use lamjit_core::watch::Watch;
use lamjit_core::{Definition, ExprId, Module};
use lamjit_frontend::{Binding, LoadOptions};
use std::str::FromStr;
use std::sync::Arc;

impl Term {
    /// Reads the last expression item of a source, or else its `main`, under the default limits.
    ///
    /// Definitions are written in, `let` becomes an application and recursion uses Y. Unbound names are free
    /// variables. A term has no `if`, match or effect: those are an [`ErrorKind::Conversion`](crate::ErrorKind).
    pub fn parse<'a>(source: impl Into<Source<'a>>) -> Result<Self> {
        let program = Engine::new(config())?
            .enter(|cx, names| names.parse(source.into(), Load::Program, cx))?;
        let (module, expr) = match program.module().items.last() {
            Some(&item) => (program.module(), item),
            None => match program.main()? {
                Binding::Global(module, main)
                    if let Definition::Expr(body) = module.globals[*main].definition =>
                {
                    (module, body)
                }
                _ => return Err(Self::cannot_hold()),
            },
        };
        within_budget(|budget| {
            let (flat, _) = expanded(module, expr, budget)?;
            // Its translation would hold only for Church booleans.
            if flat.nodes().iter().any(|node| matches!(node, Node::If { .. })) {
                return Ok(Err(Self::cannot_hold()));
            }
            Self::from_flat(&flat.to_pure(budget)?, budget)
        })?
    }

    /// The term in another notation. All but [`Notation::Blc8`](Format::Blc8) are text that ends in a line break.
    ///
    /// ```
    /// use lamjit::{Notation, Term};
    ///
    /// assert_eq!(Term::parse("λx y. x")?.convert(Notation::Blc)?, b"0000110\n");
    /// # Ok::<(), lamjit::Error>(())
    /// ```
    pub fn convert(&self, notation: Format) -> Result<Vec<u8>> {
        let (module, item) = self.to_open_module()?;
        within_budget(|budget| convert(&module, item, notation, false, budget))
    }

    /// The term after one step of reduction, unless this order has none left. A tree cannot show what is
    /// shared, so call by need steps as call by name does.
    ///
    /// ```
    /// use lamjit::{Order, Term};
    ///
    /// let next = Term::parse("(λx y. x) y")?.step(Order::Normal)?.unwrap();
    /// assert_eq!(next.to_string(), "λy1. y");
    /// assert_eq!(next.step(Order::Normal)?, None);
    /// # Ok::<(), lamjit::Error>(())
    /// ```
    pub fn step(&self, order: Order) -> Result<Option<Self>> {
        let (module, item) = self.to_open_module()?;
        let options = StepOptions {
            order: if order == Order::Need { Order::Name } else { order },
            eta: false,
        };
        let next = within_budget(|budget| {
            let mut stepper = Stepper::new(&module, item, options, budget.clone())?;
            stepper.step()?.map(|_| Self::from_flat(stepper.term(), budget)).transpose()
        });
        next?.transpose()
    }

    fn to_open_module(&self) -> Result<(Arc<Module>, ExprId)> {
        within_budget(|budget| budget.admit(self.size()))?;
        let options = LoadOptions { allow_free: true, ..LoadOptions::new(SYSTEM) };
        let module = self.to_module("<term>", |_| None, &options)?;
        let item = module.items[0];
        Ok((Arc::new(module), item))
    }
}

impl FromStr for Term {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
    }
}

/// For an engine that only reads sources and words errors.
fn config() -> Config {
    Config::new().backend(Backend::Interpreter).free_variables(true)
}

fn within_budget<T>(work: impl FnOnce(&Budget) -> Result<T, TermError>) -> Result<T> {
    work(&Budget::new(Watch::new(SYSTEM), config().max_heap))
        .or_else(|error| Engine::new(config())?.enter(|cx, _| Err(cx.explain_term_error(error))))
}
