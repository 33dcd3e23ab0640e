//! Forcing and updating thunks.

use super::Interpreter;
use super::records::Record;
use super::stack::Task;
use super::value::{Address, Header, RecordId, Tag, Value, Word};
use cranelift_entity::EntityRef;
use lamjit_core::machine::{Fault, FaultKind, Strategy};
use lamjit_core::{Definition, GlobalId};

impl Interpreter {
    /// The task `Force`.
    #[inline]
    pub(super) fn force_top(&mut self) -> Result<(), Fault> {
        let value = self.heap.resolve(self.stack.top::<1>()[0]);
        let Some((thunk, header)) = self.heap.object(value).filter(|(_, h)| h.tag.is_delayed())
        else {
            self.stack.finish(value);
            return Ok(());
        };
        match header.tag {
            _ if header.busy => return Err(FaultKind::Loop.into()),
            Tag::Emptied => return Err(FaultKind::of_shortage(header.info).into()),
            Tag::Definition if self.heap.fields(thunk)[1] != Value::BLANK => {
                let paused = std::mem::replace(&mut self.heap.fields_mut(thunk)[1], Value::BLANK);
                self.begin_whole_thunk(thunk);
                self.stack.push(paused);
                self.stack.begin(Task::Force, 1);
            }
            Tag::Definition => {
                let code = self.definition_code(thunk)?;
                if self.settings.strategy == Strategy::Name {
                    self.burn_fuel()?;
                }
                self.begin_whole_thunk(thunk);
                self.enter(code, 0, None);
            }
            _ if self.settings.strategy == Strategy::Name => {
                if self.records.code(header.record()).recursive {
                    self.begin_recursive_thunk(thunk)?;
                } else {
                    self.burn_fuel()?;
                    self.stack.frames.pop();
                    self.stack.pop();
                }
                self.enter(header.record(), 0, Some(thunk));
            }
            _ => self.begin_shared_thunk(thunk, header),
        }
        Ok(())
    }

    /// Moves the thunk's content to the stack, where each variable dies at its last use.
    #[inline]
    fn begin_shared_thunk(&mut self, thunk: Address, header: Header) {
        self.stack.frames.pop();
        self.stack.pop();
        // A thunk forced in tail position of another has the same value, so one update serves both.
        // Without this, a loop through Church booleans would take a frame for each turn.
        let outer = match self.stack.frames.last() {
            Some(frame) if matches!(frame.task, Task::Update) => Some(self.stack.top::<1>()[0]),
            _ => {
                self.stack.push(Value::object(thunk));
                self.stack.begin(Task::Update, 1);
                None
            }
        };
        match self.records.get(header.record()) {
            Record::Paused(paused) => self.stack.append(paused),
            _ => self.enter(header.record(), 0, Some(thunk)),
        }
        match outer {
            Some(outer) => self.heap.overwrite(thunk, Tag::Indirection, 0, outer),
            None => {
                self.heap.overwrite(thunk, Tag::Emptied, 0, Value::BLANK);
                self.set_busy(thunk, true);
            }
        }
    }

    /// By name, a recursive binding is under evaluation while the mark in its last field is busy. One that
    /// is forced in tail position of another shares that one's mark, and so needs no frame.
    fn begin_recursive_thunk(&mut self, thunk: Address) -> Result<(), FaultKind> {
        let last = self.heap.header(thunk).length - 1;
        if self.heap.object(self.heap.fields(thunk)[last]).is_some_and(|(_, mark)| mark.busy) {
            return Err(FaultKind::Loop);
        }
        self.burn_fuel()?;
        let is_mark = |value: Value| self.heap.header(value.address()).tag == Tag::Cell;
        match (&self.stack.frames[..], &self.stack.values[..]) {
            ([.., outer, _], [.., held, _])
                if matches!(outer.task, Task::Finish) && is_mark(*held) =>
            {
                self.stack.frames.pop();
                self.stack.pop();
            }
            _ => {
                let mark = self.heap.allocate(Tag::Cell, 0, &[Value::BLANK]);
                self.begin_whole_thunk(mark.address());
            }
        }
        self.heap.fields_mut(thunk)[last] = self.stack.top::<1>()[0];
        Ok(())
    }

    /// The task `Update`.
    #[inline]
    pub(super) fn update(&mut self) {
        let [thunk, result] = *self.stack.top();
        self.heap.overwrite(thunk.address(), Tag::Indirection, 0, result);
        self.stack.finish(result);
    }

    fn begin_whole_thunk(&mut self, thunk: Address) {
        self.set_busy(thunk, true);
        self.stack.replace(1, Value::object(thunk));
        self.stack.frame().task = Task::Finish;
    }

    /// The task `Finish`.
    pub(super) fn finish_whole_thunk(&mut self) {
        if self.settings.strategy != Strategy::Name {
            return self.update();
        }
        let [thunk, result] = *self.stack.top();
        self.set_busy(thunk.address(), false);
        self.stack.finish(result);
    }

    #[inline]
    pub(super) fn set_busy(&mut self, thunk: Address, busy: bool) {
        self.heap.set_header(thunk, Header { busy, ..self.heap.header(thunk) });
    }

    /// Compiles a definition when it is first forced, so that unused ones cost next to nothing.
    fn definition_code(&mut self, definition: Address) -> Result<RecordId, FaultKind> {
        let global = match self.heap.fields(definition)[0].unpack() {
            Word::Record(code) => return Ok(code),
            Word::Small(global) => GlobalId::new(global as usize),
            Word::Object(_) => unreachable!("not a definition"),
        };
        let module = self.records.instance(self.heap.header(definition).record()).module.clone();
        let Definition::Expr(body) = module.globals[global].definition else {
            let message = format!("the host has not provided `{}`", module.global_name(global));
            return Err(FaultKind::Host(message.into()));
        };
        let code = self.compile(&module, body)?;
        self.heap.fields_mut(definition)[0] = Value::record(code);
        Ok(code)
    }
}
