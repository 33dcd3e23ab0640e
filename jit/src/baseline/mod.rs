//! The baseline interpreter: it runs the closure IR on the same heap as machine code.
//!
//! It runs what is not yet worth compiling, and collects the type feedback that says how to compile it.
//! It is also the one complete definition of the machine: machine code does only the usual cases, and
//! hands back all else, be that a fault, a big integer, text or a callee that it did not expect.
//!
//! It never collects, links, compiles or calls out. For those it *pauses*: it puts all its state in
//! frames, and tells its caller why.

mod body;
mod call;
mod compare;
mod operators;
mod slow_path;
mod text;

pub use operators::{integer_of, make_integer};

use crate::link::{Frame, Mutator, Paused, ShapeKind, Store, View, site_in};
use crate::tiering::{Dispatch, Order, Tiers};
use body::record_callee;
use lamjit_core::abi::{ShapeId, Tag};
use lamjit_core::machine::{Controls, Fault, FaultKind, Handle};
use lamjit_ir::closure::Pc;
use lamjit_runtime::Value;
use lamjit_specialiser::program::{CodeId, Linked, Site};

pub struct Interpreter<'a, 'h> {
    pub mutator: &'a mut Mutator<'h>,
    pub store: &'a Store,
    pub tiers: &'a mut Tiers,
    pub controls: &'a Controls,
}

/// What the interpreter does next.
#[derive(Clone, Copy)]
pub enum Step<'a, 'h> {
    /// Gives a value, which may be a thunk, to the newest frame.
    Give(Value<'h>),
    /// Evaluates a value, and gives the result.
    Force(Value<'h>),
    /// Applies an evaluated value. At this index in the stack's room is a site, for the arguments that are
    /// left over, and then come so many arguments.
    Apply(Value<'h>, usize, usize),
    /// Runs a body, whose slots start the stack's room.
    Run(&'a Linked, Pc),
}

/// Why the interpreter has paused.
pub enum Pause {
    /// It is done, or wants machine code called.
    Leave(Action),
    Safepoint,
    /// This function has no body yet.
    Link(CodeId),
    /// This function has no layout yet for closures that have had so many arguments.
    Layout(CodeId, u32),
    TierUp(Order),
    /// The newest frame is at a call of the host.
    Host,
    /// Going on would try the failed step again.
    Fault(Fault),
}

/// What the interpreter wants of the stub that it returns to. The operands are in the context.
///
/// It never calls machine code itself. So tail calls between the tiers take no stack, and no Rust frame
/// lies between two frames of machine code, which lets a fault drop them all at once.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u64)]
pub enum Action {
    /// Return the first of the arguments.
    Return,
    /// Call the target in place of the interpreter.
    TailCall,
    /// Call the target, and resume the interpreter with its result.
    Call,
}

/// What a slow path has for the newest frame.
type Given<'h> = Result<Value<'h>, Pause>;

/// The result of an operation, or `None` if it takes more steps.
type Computed<'h> = Result<Option<Value<'h>>, FaultKind>;

pub type Flow<'a, 'h> = Result<Step<'a, 'h>, Pause>;

impl<'a, 'h> Interpreter<'a, 'h> {
    /// Runs until the next pause.
    pub fn run(&mut self, first: &Step<'a, 'h>) -> Pause {
        let mut step = *first;
        loop {
            let next = match step {
                Step::Give(value) => self.give(value),
                Step::Force(value) => self.force(value),
                Step::Apply(callee, at, count) => self.apply(callee, at, count),
                Step::Run(linked, pc) => self.run_body(linked, pc),
            };
            match next {
                Ok(next) => step = next,
                Err(pause) => return pause,
            }
        }
    }

    /// Puts a step in frames, from which [`resume`](Self::resume) takes it.
    #[inline(always)]
    pub fn pause<T>(&mut self, step: Step<'a, 'h>, why: Pause) -> Result<T, Pause> {
        let (paused, value) = match step {
            Step::Give(value) => (Paused::Give, value),
            Step::Force(value) => (Paused::Force, value),
            Step::Apply(callee, at, count) => {
                self.close(Frame::Apply(CodeId::IDENTITY), at, 1 + count);
                (Paused::Apply, callee)
            }
            Step::Run(linked, pc) => {
                self.wait_at(linked, pc);
                (Paused::Give, Value::ZERO)
            }
        };
        self.push_paused(paused, value);
        Err(why)
    }

    // Like all that is not inlined, these take and give no `Step`, so that steps stay in registers.
    #[cold]
    fn close(&mut self, frame: Frame, at: usize, count: usize) {
        self.mutator.stack.room(0).copy_within(at..at + count, 0);
        self.mutator.stack.close(frame, count);
    }

    #[cold]
    fn wait_at(&mut self, linked: &Linked, pc: Pc) {
        self.close(Frame::Body(linked.code, pc, linked.spare_slot()), 0, linked.frame_size());
    }

    #[cold]
    fn push_paused(&mut self, paused: Paused, value: Value<'h>) {
        self.mutator.stack.push(Frame::Paused(paused), &[value]);
    }

    /// The step that was paused.
    pub fn resume(&mut self) -> Step<'a, 'h> {
        let stack = &mut self.mutator.stack;
        match (stack.reopen(), stack.open()[0]) {
            (Frame::Paused(Paused::Give), value) => Step::Give(value),
            (Frame::Paused(Paused::Force), value) => Step::Force(value),
            (Frame::Paused(Paused::Apply), callee) => {
                stack.reopen();
                Step::Apply(callee, 0, stack.open().len() - 1)
            }
            _ => unreachable!("it has paused"),
        }
    }

    #[inline(always)]
    fn fail<T>(&mut self, step: Step<'a, 'h>, fault: impl Into<Fault>) -> Result<T, Pause> {
        self.pause(step, Pause::Fault(fault.into()))
    }

    /// A fault at a site. If a value was of the wrong kind, it is the first such among the operands.
    #[cold]
    fn fault(&mut self, site: Site, kind: FaultKind, operands: &[Value<'h>]) -> Fault {
        let view = View(self.store, &self.mutator.heap);
        let culprit = operands.iter().find(|&&operand| {
            view.symbolic(operand).is_none() && Some(view.kind(operand)) == kind.misfit()
        });
        let culprit = culprit.map(|&value| Handle(self.mutator.handles.insert(value)));
        self.store.fault(site, kind).with_values(culprit)
    }

    #[inline(always)]
    fn give(&mut self, value: Value<'h>) -> Flow<'a, 'h> {
        if self.mutator.heap.arena.context().needs_safepoint() {
            return self.pause(Step::Give(value), Pause::Safepoint);
        }
        let (value, Mutator { heap, stack, .. }) = (value.resolved(), &mut *self.mutator);
        if value.is(Tag::Thunk) && stack.newest().0 != (Frame::Native { takes_thunks: true }) {
            return Ok(self.give_thunk(value));
        }
        match stack.reopen() {
            Frame::Body(code, pc, to) => {
                stack.room(0)[to as usize] = value;
                Ok(Step::Run(self.store.linked(code), pc))
            }
            Frame::Update => {
                heap.overwrite_thunk(stack.open()[0], ShapeId::EVALUATED, value);
                Ok(Step::Give(value))
            }
            Frame::Apply(code) => {
                let site = site_in(stack.open()[0]);
                record_callee(heap, &self.store.linked(site.0).feedback[site.1 as usize], value);
                record_callee(heap, &self.store.code(code).results, value);
                Ok(Step::Apply(value, 0, stack.open().len() - 1))
            }
            Frame::Forcing(_) => Ok(Step::Give(value)),
            Frame::Compare(step) => self.go_on_comparing(step, value).map(Step::Give),
            frame @ (Frame::Native { .. } | Frame::Host) => {
                if frame != Frame::Host && self.tiers.sampler.wants_more() {
                    heap.arena.context().request_safepoint();
                }
                heap.set_argument(0, value);
                Err(Pause::Leave(Action::Return))
            }
            Frame::Paused(_) => unreachable!("it has been resumed"),
        }
    }

    /// Gives a thunk that has no value yet to a frame that needs one.
    #[inline(always)]
    fn give_thunk(&mut self, thunk: Value<'h>) -> Step<'a, 'h> {
        if thunk.alias_target().is_some() {
            return Step::Give(self.follow_aliases(thunk));
        }
        let Mutator { heap, stack, .. } = &mut *self.mutator;
        let (frame, values) = stack.newest();
        if frame == Frame::Update && values[0] != thunk {
            // One thunk ends in another. Handing the result over keeps a chain of them off the stack.
            heap.overwrite_thunk(values[0], ShapeId::ALIAS, thunk);
            stack.reopen();
        }
        if matches!(frame, Frame::Update | Frame::Native { .. }) && !self.store.is_lazy {
            // Strict machine code takes no thunk from a call, so only the interpreter can go on handing over.
            self.tiers.interpret_for(1);
        }
        Step::Force(thunk)
    }

    #[inline(always)]
    fn force(&mut self, thunk: Value<'h>) -> Flow<'a, 'h> {
        let (step, shape) = (Step::Force(thunk), self.store.shape_of(&self.mutator.heap, thunk));
        let Some(code) = shape.code().filter(|_| thunk.is(Tag::Thunk)) else {
            return self.force_special(thunk, &shape.kind).map(Step::Give);
        };
        if thunk.alias_target().is_some() {
            return Ok(Step::Force(self.follow_aliases(thunk)));
        }
        let Some(linked) = code.linked.get() else { return self.pause(step, Pause::Link(code.id)) };
        let descriptor = *self.mutator.heap.arena.describe(thunk);
        if code.probe.get() == Some(descriptor.shape) {
            code.count_probes(0, 1);
            self.mutator.heap.reshape(thunk, descriptor.layout);
        }
        let dispatch = self.tiers.dispatch(View(self.store, &self.mutator.heap), thunk, linked, 0);
        self.dispatch(dispatch, step)?;
        self.mutator.stack.push(Frame::Update, &[thunk]);
        self.load_frame(shape, code, linked, thunk, 0);
        self.mutator.heap.blacken(thunk);
        self.start(linked)
    }

    #[inline(never)]
    fn force_special(&mut self, thunk: Value<'h>, kind: &ShapeKind) -> Given<'h> {
        let fields = self.mutator.heap.arena.fields(thunk);
        let fault = match *kind {
            _ if !thunk.resolved().is(Tag::Thunk) => return Ok(thunk),
            ShapeKind::Frozen(frame) => {
                self.mutator.stack.push(Frame::Update, &[thunk]);
                self.mutator.stack.push(frame, &fields.iter().skip(1).collect::<Vec<_>>());
                self.mutator.heap.blacken(thunk);
                return Ok(fields.get(0));
            }
            ShapeKind::Failed => {
                FaultKind::of_shortage(fields.get(0).as_integer().unwrap_or(0) as u32)
            }
            _ => FaultKind::Loop,
        };
        self.fail(Step::Force(thunk), fault)
    }

    /// What an alias stands for in the end. Every alias on the way is made to lead straight there.
    fn follow_aliases(&mut self, first: Value<'h>) -> Value<'h> {
        let end = first.last_alias_target().resolved();
        let shape = if end.is(Tag::Thunk) { ShapeId::ALIAS } else { ShapeId::EVALUATED };
        let mut alias = first;
        while let Some(following) = alias.alias_target() {
            self.mutator.heap.overwrite_thunk(alias, shape, end);
            alias = following;
        }
        end
    }

    /// Goes on only if the step, which forces or applies, is to be interpreted.
    #[inline(always)]
    pub fn dispatch(&mut self, dispatch: Dispatch, step: Step<'a, 'h>) -> Result<(), Pause> {
        let Mutator { heap, stack, .. } = &mut *self.mutator;
        match (dispatch, step) {
            (Dispatch::TierUp(order), _) => return self.pause(step, Pause::TierUp(order)),
            (Dispatch::Native(entry), Step::Force(callee) | Step::Apply(callee, ..)) => {
                heap.arena.context().target.set(entry);
                if let Step::Apply(_, at, count) = step {
                    let values = &stack.room(0)[at..=at + count];
                    heap.arena.context().site.set(values[0].bits());
                    (0..).zip(values).for_each(|(index, &value)| heap.set_argument(index, value));
                }
                heap.set_argument(0, callee);
            }
            _ => return Ok(()),
        }
        if !matches!(stack.newest().0, Frame::Native { .. }) {
            return Err(Pause::Leave(Action::Call));
        }
        stack.reopen();
        Err(Pause::Leave(Action::TailCall))
    }
}
