//! The reference evaluator: an environment machine with flat closures and an explicit stack.
//!
//! `compile` resolves the variables of a Core expression and flattens it into `code`. `run` steps the
//! top frame of the `stack`, with the help of `apply`, `thunk`, `operate` and `text`. A `value` points
//! into the `heap` or the `records`, which `collect` cleans between steps. This file is the host's side.

mod apply;
mod code;
mod collect;
mod compile;
mod fault;
mod heap;
mod operate;
mod records;
mod run;
mod slide;
mod stack;
mod text;
mod thunk;
mod unwind;
mod value;

use cranelift_entity::EntityRef;
use heap::Heap;
use lamjit_core::integer::Integer;
use lamjit_core::machine::{
    Attachment, Controls, Fault, FaultKind, Handle, HostFunction, Machine, Settings, Statistics,
    View,
};
use lamjit_core::primitive::{Store, rope};
use lamjit_core::profile::Profile;
use lamjit_core::watch::Stop;
use lamjit_core::{Constructor, ExprId, GlobalId, Module, Operator};
use records::{Record, Records};
use slab::Slab;
use slide::Slide;
use smart_default::SmartDefault;
use stack::{Stack, Task};
use std::collections::VecDeque;
use std::sync::Arc;
use unwind::Unwinding;
use value::{Tag, Value, Word};

/// Runs Core under any strategy, as the language describes it and with no optimisation.
///
/// Host functions that call back in may nest until they fill 128 KiB of the thread's own stack; deeper
/// nesting is a [`FaultKind::StackLimit`].
#[derive(SmartDefault)]
pub struct Interpreter {
    settings: Settings,
    controls: Controls,
    stack: Stack,
    heap: Heap,
    #[default(Records::new())]
    records: Records,
    handles: Slab<Value>,
    /// These are not roots.
    attachments: Vec<(Value, Attachment)>,
    /// The size of the heap after the last collection.
    survivors: usize,
    /// The size of the heap at which to collect.
    next_collection: usize,
    steps_to_watch: u32,
    /// What a stop has put off: the rest of a collection, and then the unwinding of each call that
    /// it has ended, the innermost first.
    slide: Option<Slide>,
    unwindings: VecDeque<Unwinding>,
    /// Where the thread's stack stood when the outermost running host function was called.
    outermost_host_call: Option<usize>,
    profile: Profile,
    /// As of the last collection.
    statistics: Statistics,
}

impl Interpreter {
    /// A machine with an empty heap.
    pub fn new(settings: Settings) -> Self {
        let settings = Settings { max_stack: settings.max_stack.min(Stack::MAX_BYTES), ..settings };
        let mut interpreter = Self { settings, ..Self::default() };
        interpreter.schedule_collection();
        interpreter
    }

    fn is_behind(&self) -> bool {
        self.slide.is_some() || !self.unwindings.is_empty()
    }

    /// Does what was put off, for as long as `may_go_on` says so after each step.
    #[inline]
    fn work_off(&mut self, may_go_on: impl Fn(&Self) -> bool) {
        while self.is_behind() {
            if self.slide.is_some() {
                // What it finds alive may have died since, so the next collection says if that is too much.
                _ = self.advance_collection();
            } else {
                self.advance_unwinding();
            }
            if !may_go_on(self) {
                break;
            }
        }
    }

    fn root(&mut self, value: Value) -> Handle {
        Handle(self.handles.insert(value) as u32)
    }

    fn get(&self, handle: Handle) -> Value {
        self.handles[handle.0 as usize]
    }

    /// A value for a method that cannot fail, and so must wait for all that was put off.
    fn settled(&mut self, handle: Handle) -> Value {
        self.work_off(|_| true);
        self.heap.resolve(self.get(handle))
    }

    fn take(&mut self, handle: Handle) -> Value {
        self.handles.remove(handle.0 as usize)
    }

    /// Hands the host a value that it had made, unless the heap has no room for it.
    fn admit(&mut self, value: Value) -> Result<Handle, Fault> {
        let handle = self.root(value);
        self.collect_if_due().inspect_err(|_| self.release(handle))?;
        Ok(handle)
    }

    fn run_to_handle(&mut self) -> Result<Handle, Fault> {
        self.run().map(|result| self.root(result))
    }

    fn view(&self, value: Value) -> View {
        let record = match value.unpack() {
            Word::Small(integer) => return View::Integer(integer.into()),
            Word::Record(record) => record,
            Word::Object(address) => {
                let header = self.heap.header(address);
                match header.tag {
                    Tag::Data => header.record(),
                    Tag::Closure | Tag::Partial => return View::Function,
                    Tag::Joined => {
                        return View::Text(rope::length(self, value).expect("it is text"));
                    }
                    Tag::Cell => return View::Cell,
                    Tag::Variable => return View::Variable(header.info),
                    Tag::Application => return View::Application,
                    Tag::Operation => return View::Operation(Operator::ALL[header.info as usize]),
                    tag => unreachable!("{tag:?} is not forced"),
                }
            }
        };
        match self.records.get(record) {
            Record::Big(integer) => View::Integer(integer.clone()),
            Record::Text(text) => View::Text(text.len()),
            Record::Constructor(constructor) => View::Data(constructor.clone()),
            Record::Free(name) => View::Free(name.clone()),
            Record::Host(..) => View::Function,
            Record::Code(_) | Record::Instance(_) | Record::Paused(_) => {
                unreachable!("not a value")
            }
        }
    }
}

impl Machine for Interpreter {
    fn evaluate(&mut self, module: &Arc<Module>, item: ExprId) -> Result<Handle, Fault> {
        self.catch_up()?;
        let code = self.compile(module, item)?;
        self.enter(code, 0, None);
        self.run_to_handle()
    }

    fn definition(&mut self, module: &Arc<Module>, global: GlobalId) -> Result<Handle, Fault> {
        self.catch_up()?;
        let (instance, global) = self.records.locate(module, global, &mut self.heap);
        self.stack.push(self.records.instance(instance).globals[global.index()]);
        self.stack.begin(Task::Force, 1);
        self.run_to_handle()
    }

    fn provide(&mut self, module: &Arc<Module>, global: GlobalId, value: Handle) {
        let value = self.settled(value);
        let (instance, global) = self.records.locate(module, global, &mut self.heap);
        self.records.get_mut(instance).values_mut()[global.index()] = value;
    }

    fn apply_owned(&mut self, function: Handle, arguments: &[Handle]) -> Result<Handle, Fault> {
        let ready = self.catch_up().map_err(FaultKind::from).and(compile::width(arguments.len()));
        let operands = || arguments.iter().rev().chain([&function]).copied();
        ready.inspect_err(|_| operands().for_each(|handle| self.release(handle)))?;
        for handle in operands() {
            let value = self.take(handle);
            self.stack.push(value);
        }
        self.stack.begin(Task::Apply(None), arguments.len() + 1);
        self.run_to_handle()
    }

    fn force(&mut self, handle: Handle) -> Result<View, Fault> {
        self.catch_up()?;
        let mut value = self.heap.resolve(self.get(handle));
        if self.heap.is_delayed(value) {
            self.stack.push(value);
            self.stack.begin(Task::Force, 1);
            value = self.run()?;
        }
        self.handles[handle.0 as usize] = value;
        Ok(self.view(value))
    }

    fn field(&mut self, value: Handle, index: usize) -> Handle {
        let object = self.settled(value).address();
        self.root(self.heap.fields(object)[index])
    }

    fn parameter_name(&mut self, function: Handle) -> Arc<str> {
        let function = self.settled(function);
        let (callee, held) = self.callee(function);
        match self.heap.object(callee) {
            Some((_, closure)) => self.records.code(closure.record()).parameters[held].name.clone(),
            None => "x".into(),
        }
    }

    fn integer(&mut self, value: &Integer) -> Result<Handle, Fault> {
        self.catch_up()?;
        let integer = self.records.integer(value.clone());
        self.admit(integer)
    }

    fn text(&mut self, text: &str) -> Result<Handle, Fault> {
        self.catch_up()?;
        let text = self.flat(text)?;
        self.admit(text)
    }

    fn read_text(&mut self, text: Handle, max_bytes: usize) -> Result<String, Fault> {
        self.catch_up()?;
        Ok(rope::read(self, self.heap.resolve(self.get(text)), max_bytes)?)
    }

    fn construct(&mut self, constructor: &Constructor, fields: &[Handle]) -> Result<Handle, Fault> {
        self.catch_up()?;
        compile::width(fields.len())?;
        let constructor = self.records.constructor(constructor);
        let fields: Vec<Value> = fields.iter().map(|&field| self.get(field)).collect();
        let data = match fields.len() {
            0 => Value::record(constructor),
            _ => self.heap.allocate(Tag::Data, constructor.as_u32(), &fields),
        };
        self.admit(data)
    }

    fn variable(&mut self, id: u32) -> Result<Handle, Fault> {
        self.catch_up()?;
        let variable = self.heap.allocate(Tag::Variable, id, &[]);
        self.admit(variable)
    }

    fn host_function(&mut self, arity: usize, body: HostFunction) -> Result<Handle, Fault> {
        self.catch_up()?;
        compile::width(arity)?;
        let function = self.records.insert(Record::Host(arity, body));
        self.admit(Value::record(function))
    }

    fn duplicate(&mut self, value: Handle) -> Handle {
        self.root(self.get(value))
    }

    fn release(&mut self, value: Handle) {
        self.take(value);
    }

    fn catch_up(&mut self) -> Result<(), Stop> {
        while self.is_behind() {
            self.controls.watch.check()?;
            self.work_off(|_| false);
        }
        Ok(())
    }

    fn attach(&mut self, data: Handle, attachment: Attachment) {
        let data = self.settled(data);
        self.attachments.push((data, attachment));
    }

    fn collect(&mut self) -> Result<(), Fault> {
        self.catch_up()?;
        Ok(self.collect_now()?)
    }

    fn controls(&mut self) -> &mut Controls {
        &mut self.controls
    }

    fn statistics(&self) -> Statistics {
        Statistics {
            allocated: self.statistics.allocated + (self.heap_bytes() - self.survivors) as u64,
            peak_heap: self.statistics.peak_heap.max(self.heap_bytes()),
            profile: self.profile.times(),
            ..self.statistics.clone()
        }
    }
}
