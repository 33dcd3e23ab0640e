//! Calls that run in slices.
//!
//! A thunk that a limit cuts short resumes when it is next forced. So a task is a closure around a thunk for
//! the call, and a slice is a call of that closure under a lower limit.

use crate::convert::{Combinator, Owned};
use crate::system::now;
use crate::{Arguments, Context, Engine, Error, ErrorKind, FromValue, Result};
use crate::{Strategy, Value};
use lamjit_core::machine::{FaultKind, Handle, Reserve};
use lamjit_core::watch::Stop;
use std::marker::PhantomData;
use std::task::Poll;
use std::time::Duration;

const READY: Combinator = (8, "λf _. f");
/// `letrec` makes a thunk under every strategy.
const POSTPONE: Combinator = (9, "λf x. letrec result = f 0 x in λ_. result");

/// How long a [`Task`] may run before it gives way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Slice {
    /// For about so much fuel. The engine must count that; see [`Config::fuel`](crate::Config::fuel).
    Fuel(u64),
    /// For about so long.
    Time(Duration),
}

/// A call that has not ended yet, from [`Engine::start`]. Dropping it abandons the call.
///
/// ```
/// use lamjit::{Config, Engine, Slice, Value};
/// use std::task::Poll;
/// use std::time::Duration;
///
/// let mut engine = Engine::new(Config::new())?;
/// let fib: Value = engine.eval("fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)\nfib")?;
/// let mut task = engine.start::<i64>(&fib, (30,))?;
/// let result = loop {
///     match task.resume(&mut engine, Slice::Time(Duration::from_millis(1)))? {
///         Poll::Ready(result) => break result,
///         Poll::Pending => { /* The host may do anything here, with this engine too. */ }
///     }
/// };
/// assert_eq!(result, 832_040);
/// # Ok::<(), lamjit::Error>(())
/// ```
#[derive(derive_more::Debug)]
#[debug("Task {{ .. }}")]
#[must_use]
pub struct Task<R> {
    closure: Value,
    /// What it took to put the stack away after the last slice.
    unwinding: Duration,
    result: PhantomData<fn() -> R>,
}

impl Engine {
    /// Prepares to apply a function in slices, and runs none of it. Call by name cannot resume, and refuses.
    pub fn start<R: FromValue>(
        &mut self,
        function: &Value,
        args: impl Arguments,
    ) -> Result<Task<R>> {
        if self.shared.config.strategy == Strategy::Name {
            return Err(Error::new(ErrorKind::Usage, "a call by name cannot be resumed"));
        }
        self.enter(|cx, _| {
            let function = cx.duplicate(function)?;
            let mut closure = cx.combine(READY, &[function])?;
            let arguments = cx.gather(args).inspect_err(|_| cx.machine.release(closure))?.0;
            for (index, &argument) in arguments.iter().enumerate() {
                let postponed = cx.combine(POSTPONE, &[closure, argument]);
                closure = postponed.inspect_err(|_| cx.release_all(&arguments[index + 1..]))?;
            }
            Ok(Task { closure: cx.wrap(closure), unwinding: Duration::ZERO, result: PhantomData })
        })
    }
}

impl<R: FromValue> Task<R> {
    /// Runs the call for one more slice, in the engine that started it.
    ///
    /// Each slice is a call of its own to the engine's limits, and may be tried again after an error. It does
    /// not end inside a host function, nor in the conversion of the result, which under a lazy strategy may be
    /// where most of the work is. It also takes time in proportion to the depth of the program's stack.
    pub fn resume(&mut self, engine: &mut Engine, slice: Slice) -> Result<Poll<R>> {
        if matches!(slice, Slice::Fuel(_)) && engine.shared.config.fuel.is_none() {
            return Err(Error::new(ErrorKind::Usage, "slices of fuel need `Config::fuel`"));
        }
        engine.enter(|cx, _| match self.run(slice, cx)? {
            Some(result) => R::from_owned(Owned(result), cx).map(Poll::Ready),
            None => {
                let start = now();
                // A stop leaves the rest to the next call.
                _ = cx.machine.catch_up();
                self.unwinding = now() - start;
                Ok(Poll::Pending)
            }
        })
    }

    fn run(&mut self, slice: Slice, cx: &mut Context<'_>) -> Result<Option<Handle>> {
        let operands = cx.gather((&self.closure, 0))?.0;
        let controls = cx.machine.controls();
        let mut reserve = Reserve { fuel: 0, deadline: controls.watch.deadline };
        match slice {
            // Calling the closure takes one unit, and the call itself must get at least one.
            Slice::Fuel(fuel) => {
                reserve.fuel = controls.fuel.saturating_sub(fuel.max(1).saturating_add(1))
            }
            // The stack must be built again before the call gets any further.
            Slice::Time(time) => {
                let end = now().saturating_add(time).saturating_add(4 * self.unwinding);
                reserve.deadline = Some(reserve.deadline.map_or(end, |limit| limit.min(end)));
            }
        }
        let reserve = controls.hold_back(reserve);
        controls.reserve = Some(reserve);
        cx.machine.expect_deadline();
        let result = cx.machine.apply_owned(operands[0], &operands[1..]);
        let controls = cx.machine.controls();
        controls.reserve = None;
        controls.hand_out(reserve);
        let has_time = controls.watch.check() != Err(Stop::Timeout);
        match result {
            Ok(result) => Ok(Some(result)),
            Err(fault) => match fault.0.kind {
                FaultKind::OutOfFuel if reserve.fuel > 0 => Ok(None),
                FaultKind::Stopped(Stop::Timeout) if has_time => Ok(None),
                _ => Err(cx.explain(fault)),
            },
        }
    }
}
