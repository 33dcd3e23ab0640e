//! Crossings between the host, the baseline interpreter and machine code.

use super::quick_call::ensure_host_frame;
use super::{Jit, Session};
use crate::baseline::{Action, Interpreter, Pause, Step};
use crate::codegen::{Callbacks, Request};
use crate::deopt::restore;
use crate::link::{Frame, Mutator, Result, View, site_value};
use crate::pipeline::Exit;
use crate::tiering::Dispatch;
use lamjit_core::abi::{ENTRIES, TAG_BITS, Tag};
use lamjit_core::machine::{Fault, Handle};
use lamjit_core::tuning::tiering::NATIVE_CALL_HOTNESS;
use lamjit_runtime::{Context, Entrance, NativeFrames, call_native, escape};
use lamjit_specialiser::catalogue::VersionId;
use lamjit_specialiser::program::{CodeId, Site};
use smallvec::SmallVec;

pub(super) const CALLBACKS: Callbacks = Callbacks { enter: serve::<false>, resume: serve::<true> };

/// Called by the stub that stands in for all code that is not compiled: with a request, or with the
/// result of an [`Action::Call`].
///
/// # Safety
/// The context's machine must be the one that is waiting in [`Jit::run`].
unsafe extern "C" fn serve<const HAS_RESULT: bool>(context: &Context) -> Action {
    // SAFETY: the machine has lent itself out for the time of the native call, and the stub has put the
    // result, or the operands of the request, in the context.
    let (jit, pause) = unsafe {
        let jit = &mut *context.machine.get().cast::<Jit>();
        let pause = if HAS_RESULT { jit.take_result() } else { jit.take_request() };
        (jit, pause)
    };
    jit.execute(pause).unwrap_or_else(|fault| {
        jit.escaping = Some(jit.unwind(fault, true));
        // SAFETY: only machine code and this frame, which owns nothing now, lie above the native call.
        // `unwind` has preserved the frames that are still needed.
        unsafe { escape(context) }
    })
}

impl Jit {
    /// Makes a call for the host, whose callee and arguments `load` makes the open values. Must be on the
    /// machine's stack.
    #[inline]
    pub(super) fn run(&mut self, load: impl FnOnce(&mut Mutator)) -> Result<Handle> {
        let stack = &self.runtime.native_stack;
        let overflow = (stack.room() < 0).then(|| Fault::from(stack.overflow()));
        let pause = self.interpret(|interpreter| {
            interpreter.mutator.stack.push(Frame::Host, &[]);
            load(interpreter.mutator);
            let Mutator { heap, stack, .. } = &mut *interpreter.mutator;
            let count = stack.open().len() - 1;
            let callee = std::mem::replace(&mut stack.open()[0], site_value(Site::NONE));
            let step = Step::Apply(callee, 0, count);
            if let Some(fault) = overflow {
                return Err(Pause::Fault(fault));
            } else if count == 0 {
                return Ok(Step::Give(callee));
            } else if !callee.is(Tag::Closure) {
                stack.close(Frame::Apply(CodeId::IDENTITY), 1 + count);
                return Ok(Step::Give(callee));
            } else if count < ENTRIES {
                let view = View(interpreter.store, heap);
                let dispatch = interpreter.tiers.dispatch_for_host(view, callee, count);
                interpreter.dispatch(dispatch, step)?;
            }
            Ok(step)
        });
        self.run_on(pause)
    }

    /// Does the rest of a call for the host.
    #[inline]
    pub(super) fn run_on(&mut self, mut pause: Pause) -> Result<Handle> {
        while self.execute(pause).map_err(|fault| self.unwind(fault, false))? != Action::Return {
            // SAFETY: the interpreter has asked for the call.
            pause = unsafe { self.call_target(None).map(|()| self.take_result()) }?;
        }
        // SAFETY: the interpreter has just put the result there.
        let root =
            |mut session: Session| session.root(unsafe { session.mutator.heap.arguments(1) }[0]);
        Ok(self.mutate(root))
    }

    /// Calls machine code, which leaves its result in the context.
    ///
    /// # Safety
    /// The context must hold a target that this machine has compiled, and the arguments that it was made for.
    /// The caller must be on the machine's stack, or give the entrance to it.
    #[inline(always)]
    pub(super) unsafe fn call_target(&mut self, stack: Option<Entrance>) -> Result<()> {
        let stubs = self.state.pipeline.stubs();
        let (entry, context) = (stubs.entry.start, &raw const *self.runtime.context());
        // SAFETY: the context lives as long as `self`, which is not used until the stub is back.
        let has_returned = unsafe {
            (*context).machine.set(std::ptr::from_mut(self).cast());
            call_native(&*context, entry, stack)
        };
        if has_returned { Ok(()) } else { Err(self.escaping.take().expect("an escape leaves it")) }
    }

    /// Does what the interpreter pauses for, until it is done or wants machine code called.
    #[inline(always)]
    fn execute(&mut self, mut pause: Pause) -> Result<Action> {
        loop {
            pause = match pause {
                Pause::Leave(action) => return Ok(action),
                Pause::Host => self.call_host()?,
                pause => self.attend_to(pause)?,
            }
        }
    }

    #[inline(never)]
    fn attend_to(&mut self, pause: Pause) -> Result<Pause> {
        match pause {
            Pause::Leave(_) | Pause::Host => return Ok(pause),
            Pause::Fault(fault) => return Err(fault),
            Pause::Safepoint => self.safepoint()?,
            Pause::Link(code) => self.mutate(|mut session| {
                let (pipeline, mut linker) = session.pipeline();
                pipeline.prepare(&mut linker, code)
            })?,
            Pause::Layout(code, supplied) => {
                _ = self.mutate(|mut session| session.linker().layout(code, supplied))?
            }
            Pause::TierUp(order) => {
                if self.prepare_to_compile() {
                    self.mutate(|mut session| session.tier_up(order))?;
                    self.check_code()?;
                }
            }
        }
        Ok(self.interpret(|interpreter| Ok(interpreter.resume())))
    }

    /// # Safety
    /// Machine code must have just returned a result.
    #[inline(always)]
    pub(super) unsafe fn take_result(&mut self) -> Pause {
        self.interpret(|Interpreter { mutator: Mutator { heap, stack, .. }, .. }| {
            // SAFETY: the stub has put it there.
            let result = unsafe { heap.arguments(1) }[0];
            let is_final = !result.is(Tag::Thunk) && !heap.arena.context().needs_safepoint();
            if is_final && matches!(stack.newest().0, Frame::Host) {
                stack.reopen();
                return Err(Pause::Leave(Action::Return));
            }
            Ok(Step::Give(result))
        })
    }

    /// # Safety
    /// Machine code must have just made a request.
    #[inline(always)]
    unsafe fn take_request(&mut self) -> Pause {
        let request = Request::decode(self.runtime.context().request.get());
        let store = &self.state.store;
        let call_of =
            |version| (store.only_callee(version), 1 + store.version(version).arguments.len());
        let (callee, count) = match request {
            Request::Call(arguments) => (None, 1 + arguments),
            Request::Version(version) => call_of(version),
            Request::Update => (None, 2),
            Request::Give => (None, 1),
            Request::Exit(index) => match &self.state.pipeline.code.exits[index] {
                Exit { snapshot: Some(snapshot), .. } => (None, snapshot.inputs()),
                exit => call_of(exit.version),
            },
        };
        let stubs = self.state.pipeline.stubs();
        // SAFETY: the frames wait for this call.
        let caller = || unsafe { NativeFrames::of(self.runtime.context()) }.0.next();
        // Strict machine code takes no thunk from a call, but the stubs hand any result to the interpreter.
        let takes_thunks = self.state.store.is_lazy
            || caller().is_some_and(|frame| frame.return_address() < stubs.entry.end);
        self.runtime.mutate(ensure_host_frame);
        self.runtime.mutate(|Mutator { heap, stack, .. }| {
            stack.push(Frame::Native { takes_thunks }, &[]);
            if let Some(callee) = callee {
                heap.set_argument(0, heap.arena.constant(callee));
            }
            // SAFETY: a request comes with so many operands, but for a callee that has just been set.
            stack.resize(count).copy_from_slice(unsafe { heap.arguments(count) });
        });
        self.serve_request(request)
    }

    /// The operands of the request are the open values.
    #[inline(always)]
    fn serve_request(&mut self, request: Request) -> Pause {
        let call = |jit: &mut Self, known: Option<Dispatch>, hotness| {
            jit.interpret(|interpreter| {
                let step = take_call(interpreter);
                let (Step::Apply(callee, ..) | Step::Force(callee)) = step else { return Ok(step) };
                let Interpreter { mutator, store, tiers, .. } = interpreter;
                let (count, view) = (mutator.stack.open().len() - 1, View(store, &mutator.heap));
                let dispatch =
                    known.unwrap_or_else(|| tiers.dispatch_or_count(view, callee, count, hotness));
                interpreter.dispatch(dispatch, step).map(|()| step)
            })
        };
        match request {
            Request::Call(_) => call(self, None, NATIVE_CALL_HOTNESS),
            Request::Version(version) => {
                if self.state.tiers.count_direct_call(version) {
                    self.compile_for_request(version);
                    if self.is_code_revoked() {
                        return self.interpret(|interpreter| {
                            let step = take_call(interpreter);
                            interpreter.pause(step, Pause::Safepoint)
                        });
                    }
                }
                call(self, self.dispatch_to(version), 0)
            }
            Request::Update => {
                self.interpret(|Interpreter { mutator: Mutator { heap, stack, .. }, .. }| {
                    let result = stack.open()[1];
                    heap.blacken(stack.open()[0]);
                    stack.close(Frame::Update, 1);
                    Ok(Step::Give(result))
                })
            }
            Request::Give => {
                self.interpret(|interpreter| Ok(Step::Give(interpreter.mutator.stack.open()[0])))
            }
            Request::Exit(index) => self.take_exit(self.state.pipeline.code.exits[index].clone()),
        }
    }

    /// A stop is left for the next safepoint, where the state is in frames.
    fn compile_for_request(&mut self, version: VersionId) {
        if self.mutate(|mut session| session.compile(version)).is_err() {
            self.runtime.context().request_safepoint();
        }
    }

    fn dispatch_to(&self, version: VersionId) -> Option<Dispatch> {
        let entry = self.state.store.speculations.entries[version].get();
        (entry != self.state.pipeline.stub).then_some(Dispatch::Native(entry))
    }

    /// Takes over from machine code that has polled for a safepoint, or met a case that it left out.
    #[inline(never)]
    fn take_exit(&mut self, Exit { version, attempt, snapshot }: Exit) -> Pause {
        let (context, tiers) = (self.runtime.context(), &mut self.state.tiers);
        let is_safepoint = context.needs_safepoint()
            || context.fuel.get() < 0
            || context.polls.get() < 0
            || self.runtime.is_stack_full();
        self.state.pipeline.statistics.guard_failures += u64::from(!is_safepoint);
        let wants_new_code = match is_safepoint {
            true => {
                tiers.count_safepoint(context, version)
                    || tiers.is_outdated(&self.state.store, version)
            }
            false => tiers.count_failure(version, attempt),
        };
        if wants_new_code {
            self.compile_for_request(version);
        }
        let is_safepoint = is_safepoint || self.is_code_revoked();
        let pause = self.interpret(|interpreter| {
            let step = match &snapshot {
                None => take_call(interpreter),
                Some(snapshot) => {
                    let inputs = SmallVec::<[_; 16]>::from_slice(interpreter.mutator.stack.open());
                    let given = restore(interpreter.mutator, interpreter.store, snapshot, &inputs);
                    if let (Err(_), Some(thunk)) = (given, snapshot.updated_input()) {
                        // The unwinding must find the thunk, or it would stay under evaluation.
                        interpreter.mutator.stack.push(Frame::Update, &[inputs[thunk]]);
                    }
                    Step::Give(given.map_err(|error| Pause::Fault(error.into()))?)
                }
            };
            if is_safepoint { interpreter.pause(step, Pause::Safepoint) } else { Ok(step) }
        });
        if !is_safepoint || snapshot.is_some() {
            return pause;
        }
        // The code had done nothing yet, so the call can go back to the same version.
        if let Err(fault) = self.safepoint() {
            return Pause::Fault(fault);
        }
        // With no nursery to speak of, the code might stop at the same place for ever.
        let may_return = !self.state.settings.collect_always && !self.state.tiers.is_interpreting();
        let dispatch = self.dispatch_to(version).filter(|_| may_return);
        self.interpret(|interpreter| {
            let step = interpreter.resume();
            // A collection may have replaced an alias with what it stands for, which needs other code.
            match dispatch.filter(|_| matches!(step, Step::Apply(..))) {
                Some(dispatch) => interpreter.dispatch(dispatch, step)?,
                None => interpreter.tiers.interpret_for(1),
            }
            Ok(step)
        })
    }
}

/// Makes a step of the open values, which are a callee and its arguments.
#[inline(always)]
fn take_call<'a, 'h>(interpreter: &mut Interpreter<'a, 'h>) -> Step<'a, 'h> {
    let Mutator { heap, stack, .. } = &mut *interpreter.mutator;
    let (callee, count) = (stack.open()[0], stack.open().len() - 1);
    let shape = interpreter.store.shape_of(heap, callee);
    // Machine code sets the site only for a call that may need it.
    let has_site = shape.code().is_some_and(|code| shape.layout.needs_site(code, count));
    let site = Site::unpack(heap.arena.context().site.get() as i64 >> TAG_BITS);
    stack.open()[0] = site_value(if has_site { site } else { Site::NONE });
    if callee.is(Tag::Thunk) { Step::Force(callee) } else { Step::Apply(callee, 0, count) }
}
