//! Application: of closures, partial applications, numerals, host functions and symbolic values.

use super::Interpreter;
use super::operate::Class;
use super::records::Record;
use super::stack::{Site, Task};
use super::value::{Header, Tag, Value};
use lamjit_core::Operator;
use lamjit_core::machine::{Fault, FaultKind, HostFunction, Kind, Machine, Strategy};

/// How much of the thread's own stack nested host functions may take: half of a small thread's.
const NATIVE_STACK_BYTES: usize = 128 << 10;

impl Interpreter {
    /// The task `Apply`: gives the function as many arguments as it takes. The frame stays for the
    /// rest, and the function's result lands where the function was.
    #[inline]
    pub(super) fn apply_function(&mut self, site: Option<Site>) -> Result<(), Fault> {
        let available = self.stack.values.len() - self.stack.frame().base() - 1;
        let [top] = self.stack.top();
        let function = self.heap.resolve(*top);
        *top = function;
        if available == 0 {
            self.stack.frame().task = Task::Force;
            return Ok(());
        }
        if self.heap.is_delayed(function) {
            self.stack.begin(Task::Force, 1);
            return Ok(());
        }
        match self.classify(function) {
            Class::Concrete(Kind::Function) => {}
            Class::Concrete(kind) => {
                return Err(self.fault(site, FaultKind::NotAFunction(kind), &[function]));
            }
            Class::Symbolic => {
                let [argument, _] = *self.stack.top();
                let applied = self.heap.allocate(Tag::Application, 0, &[function, argument]);
                self.stack.replace(2, applied);
                return Ok(());
            }
        }
        let (callee, held) = self.callee(function);
        let arity = self.arity(callee);
        if held + available < arity {
            self.apply_partially(callee, held, available);
            return Ok(());
        }
        self.burn_fuel()?;
        self.unpack_held_arguments();
        let Some((address, closure)) = self.heap.object(callee) else {
            return self.apply_host_function(callee, site);
        };
        self.stack.pop();
        if held + available == arity {
            self.stack.frames.pop();
        }
        self.enter(closure.record(), arity, Some(address));
        Ok(())
    }

    /// The closure or host function behind a function, and how many arguments it already has.
    #[inline]
    pub(super) fn callee(&self, function: Value) -> (Value, usize) {
        match self.heap.object(function) {
            Some((address, Header { tag: Tag::Partial, info, .. })) => {
                (self.heap.fields(address)[0], info as usize)
            }
            _ => (function, 0),
        }
    }

    #[inline]
    fn arity(&self, callee: Value) -> usize {
        match (self.heap.object(callee), self.record(callee)) {
            (Some((_, closure)), _) => self.records.code(closure.record()).parameters.len(),
            (_, Some(Record::Host(arity, _))) => *arity,
            _ => unreachable!("not a function"),
        }
    }

    /// Partial applications form a chain, so that `n` arguments given one by one cost `n`, not `n²`.
    fn apply_partially(&mut self, callee: Value, held: usize, count: usize) {
        let function = self.stack.pop();
        if let Some((_, closure)) = self.heap.object(callee) {
            let parameters = &self.records.code(closure.record()).parameters[held..];
            for (argument, parameter) in
                self.stack.top_slice(count).iter_mut().rev().zip(parameters)
            {
                if !parameter.used {
                    *argument = Value::BLANK;
                }
            }
        }
        self.stack.values.extend([callee, function]);
        let fields = self.stack.top_slice(count + 2);
        fields.rotate_right(2);
        let partial = self.heap.allocate(Tag::Partial, (held + count) as u32, fields);
        self.stack.finish(partial);
    }

    /// Replaces a partial application on top of the stack by its arguments and its callee.
    #[inline]
    fn unpack_held_arguments(&mut self) {
        while let Some((address, Header { tag: Tag::Partial, .. })) =
            self.heap.object(self.stack.top::<1>()[0])
        {
            let fields = self.heap.fields(address);
            self.stack.pop();
            self.stack.values.extend_from_slice(&fields[2..]);
            self.stack.push(fields[1]);
        }
    }

    /// The arguments stay on the stack during the call, so that a failed call can be made again.
    #[inline(never)]
    fn apply_host_function(&mut self, callee: Value, site: Option<Site>) -> Result<(), Fault> {
        let Some(Record::Host(arity, body)) = self.record(callee) else {
            unreachable!("not a host function")
        };
        let (arity, body) = (*arity, body.clone());
        if self.controls.forbid_effects {
            return Err(self.fault(site, FaultKind::Effect, &[]));
        }
        let operands = self.stack.top_slice(arity + 1);
        let arguments: Vec<Value> = operands[..arity].iter().rev().copied().collect();
        let result = self.call_host(&body, &arguments, site)?;
        self.stack.replace(arity + 1, result);
        Ok(())
    }

    /// Calls Rust code, which may run the machine, and so collect.
    pub(super) fn call_host(
        &mut self,
        body: &HostFunction,
        arguments: &[Value],
        site: Option<Site>,
    ) -> Result<Value, Fault> {
        let outer = self.outermost_host_call;
        let here = std::ptr::from_ref(std::hint::black_box(&outer)).addr();
        let outermost = outer.unwrap_or(here);
        if outermost.abs_diff(here) > NATIVE_STACK_BYTES {
            return Err(FaultKind::StackLimit.into());
        }
        let handles: Vec<_> = arguments.iter().map(|&argument| self.root(argument)).collect();
        self.outermost_host_call = Some(outermost);
        let result = body(self, &handles);
        self.outermost_host_call = outer;
        handles.into_iter().for_each(|handle| self.release(handle));
        // The call may have taken any time.
        self.steps_to_watch = 0;
        // It may have ignored a stop that put work off. Nothing can run until that is done.
        let caught_up = self.catch_up();
        match result.map(|handle| self.take(handle)) {
            Ok(value) => Ok(caught_up.map(|()| value)?),
            Err(fault)
                if fault.0.location.is_none() && matches!(fault.0.kind, FaultKind::Host(_)) =>
            {
                Err(fault.at(site.map(|site| self.node_at(site))))
            }
            Err(fault) => Err(fault),
        }
    }

    /// The task `Iterate`. By value it applies `f` from the inside out, in constant space; otherwise
    /// from the outside in, to a thunk for the rest.
    pub(super) fn iterate(&mut self, site: Site) -> Result<(), Fault> {
        let [count, f, x] = *self.stack.top();
        if count == Value::small(0) {
            self.stack.continue_as(Task::Force, 1);
            return Ok(());
        }
        let rest = self.arithmetic(Operator::Sub, count, Value::small(1))?;
        self.burn_fuel()?;
        *self.stack.top() = [rest, f, x];
        self.stack.push(f);
        if rest != Value::small(0) {
            if self.settings.strategy == Strategy::Value {
                self.stack.begin(Task::Apply(Some(site)), 2);
                return Ok(());
            }
            // The numeral's code serves the thunk too: its captures fill the same three slots.
            let thunk = self.heap.allocate(Tag::Thunk, site.code.as_u32(), &[x, f, rest]);
            *self.stack.top() = [thunk, f];
        }
        self.stack.continue_as(Task::Apply(Some(site)), 2);
        Ok(())
    }
}
