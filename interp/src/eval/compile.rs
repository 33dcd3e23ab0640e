//! Turns one closed expression into [`Code`], and so decides what the strategy delays.
//!
//! Nothing is optimised. The walk keeps its own list of jobs, so that a term may have any depth.

use super::Interpreter;
use super::code::{Code, Instruction, Parameter};
use super::heap::Heap;
use super::records::{Record, Records};
use super::value::{Header, RecordId, Value};
use lamjit_core::machine::{FaultKind, Strategy};
use lamjit_core::{
    CaseId, ConstructionId, Expr, ExprId, GroupId, IntegerId, Module, NUMERAL_PARAMETERS, Pattern,
    TextId, Var,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Closures are flat, so `n` nested ones that each need the variables of all the others cost `n²`.
/// This many captures, and two more for each node of the module, are allowed in one expression.
const CAPTURE_ALLOWANCE: usize = 1 << 23;
const TOO_MANY_CAPTURES: &str =
    "the closures of one expression capture more than 8,388,608 variables plus two for each node";
const TOO_WIDE: &str = "a call, constructor or closure holds more than 33,554,429 values";
/// A partial application has two fields beside its arguments.
const MAX_WIDTH: usize = Header::MAX_LENGTH - 2;

impl Interpreter {
    /// Compiles `root` as the body of a thunk that captures nothing.
    pub(super) fn compile(
        &mut self,
        module: &Arc<Module>,
        root: ExprId,
    ) -> Result<RecordId, FaultKind> {
        let mut compiler = Compiler {
            module,
            instance: self.records.instantiate(module, &mut self.heap),
            lazy: self.settings.strategy != Strategy::Value,
            heap: &mut self.heap,
            records: &mut self.records,
            jobs: vec![Job::Open(root, Role::Thunk)],
            open: Vec::new(),
            finished: Vec::new(),
            places: FxHashMap::default(),
            recursive_thunks: FxHashSet::default(),
            labels: Vec::new(),
            integers: FxHashMap::default(),
            texts: FxHashMap::default(),
            captures_left: CAPTURE_ALLOWANCE + 2 * module.size(),
        };
        let mut done = 0_usize;
        while let Some(job) = compiler.jobs.pop() {
            done += 1;
            self.controls.watch.check_every(256, done)?;
            // A job adds its successors in the order in which they are to be done.
            let first_new = compiler.jobs.len();
            compiler.perform(job)?;
            compiler.jobs[first_new..].reverse();
        }
        Ok(compiler.finished[0].code)
    }
}

#[derive(Clone, Copy)]
enum Job {
    /// Emits code that pushes the expression's value or, in tail position, returns it.
    Evaluate {
        node: ExprId,
        tail: bool,
    },
    /// Emits code that pushes an argument, field or binding: evaluated only under `value`.
    Pass(ExprId),
    Emit(Instruction, ExprId),
    /// Marks the next instruction as the target of a label.
    Label(u32),
    /// Gives a variable a slot, and emits the store into it.
    Bind(Var, ExprId),
    /// Frees the latest slots.
    Unbind(usize),
    /// Starts the code of a function or thunk.
    Open(ExprId, Role),
    /// Moves the innermost open code to `finished`.
    Finish(Role),
    /// Emits the creation of the latest finished code's closure.
    Close(ExprId),
    /// Emits the creation of a `letrec`'s closures, which are the latest finished.
    Tie(GroupId, ExprId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Function,
    Thunk,
    RecursiveThunk,
}

#[derive(Clone, Copy)]
enum Place {
    Local(u32),
    Captured(u32),
}

/// A function or thunk whose code is being emitted.
#[derive(Default)]
struct Open {
    instructions: Vec<Instruction>,
    nodes: Vec<ExprId>,
    parameters: Vec<Parameter>,
    slots_in_use: usize,
    locals: usize,
    declared: Vec<Var>,
    captures: Vec<Var>,
    /// The loads whose slot is counted from the first capture, until `locals` is known.
    capture_loads: Vec<usize>,
}

struct Finished {
    code: RecordId,
    captures: Vec<Var>,
}

struct Compiler<'a> {
    module: &'a Arc<Module>,
    instance: RecordId,
    lazy: bool,
    heap: &'a mut Heap,
    records: &'a mut Records,
    jobs: Vec<Job>,
    /// The innermost is last.
    open: Vec<Open>,
    finished: Vec<Finished>,
    /// Where a variable is, for the code that is open at a depth.
    places: FxHashMap<(usize, Var), Place>,
    /// The only variables that need forcing under `value`.
    recursive_thunks: FxHashSet<Var>,
    /// The position of each label. Jumps name a label until their code is finished.
    labels: Vec<u32>,
    integers: FxHashMap<IntegerId, Value>,
    texts: FxHashMap<TextId, Value>,
    captures_left: usize,
}

fn operand(node: ExprId) -> Job {
    Job::Evaluate { node, tail: false }
}

/// Checks that one object can hold this many values.
pub fn width(count: usize) -> Result<u32, FaultKind> {
    if count <= MAX_WIDTH { Ok(count as u32) } else { Err(FaultKind::TooLarge(TOO_WIDE)) }
}

impl Compiler<'_> {
    fn perform(&mut self, job: Job) -> Result<(), FaultKind> {
        match job {
            Job::Evaluate { node, tail } => self.evaluate(node, tail)?,
            Job::Pass(node) if self.lazy => self.delay(node)?,
            Job::Pass(node) => self.evaluate(node, false)?,
            Job::Emit(instruction, node) => self.emit(instruction, node),
            Job::Label(label) => {
                self.labels[label as usize] = self.current().instructions.len() as u32;
            }
            Job::Bind(var, node) => {
                let slot = self.declare(var);
                self.emit(Instruction::Store(slot), node);
            }
            Job::Unbind(count) => self.current().slots_in_use -= count,
            Job::Open(node, role) => self.open(node, role)?,
            Job::Finish(role) => self.finish(role)?,
            Job::Close(node) => {
                let closure = self.finished.pop().expect("finished code");
                closure.captures.iter().for_each(|&var| self.load(var, node));
                self.emit(Instruction::Close(closure.code), node);
            }
            Job::Tie(group, node) => self.tie(group, node),
        }
        Ok(())
    }

    fn evaluate(&mut self, node: ExprId, tail: bool) -> Result<(), FaultKind> {
        let module = self.module;
        let emit = |instruction| Job::Emit(instruction, node);
        let result = |node| Job::Evaluate { node, tail };
        let force = if tail { Instruction::TailForce } else { Instruction::Force };
        match module.exprs[node] {
            Expr::Var(var) if self.lazy || self.recursive_thunks.contains(&var) => {
                self.load(var, node);
                self.emit(force, node);
            }
            Expr::Global(_) => {
                self.delay(node)?;
                self.emit(force, node);
            }
            Expr::Apply(..) => self.application(node, tail)?,
            Expr::Case(scrutinee, case) => self.case(node, scrutinee, case, tail),
            // `let x = e in x` has `e` in tail position under `value` too.
            Expr::Let(var, value, body) if module.exprs[body] == Expr::Var(var) => {
                self.jobs.push(result(value));
            }
            Expr::Let(var, value, body) => {
                let bind = Job::Bind(var, node);
                self.jobs.extend([Job::Pass(value), bind, result(body), Job::Unbind(1)]);
            }
            Expr::LetRec(group, body) => {
                self.recursive_bindings(group, node);
                self.jobs.extend([result(body), Job::Unbind(module.groups[group].len())]);
            }
            Expr::If(condition, yes, no) => {
                let (otherwise, end) = (self.label(), self.label());
                let test = [Instruction::Decide, Instruction::JumpUnless(otherwise)].map(emit);
                self.jobs.extend([operand(condition), test[0], test[1], result(yes)]);
                self.jobs.extend((!tail).then_some(emit(Instruction::Jump(end))));
                self.jobs.extend([Job::Label(otherwise), result(no), Job::Label(end)]);
            }
            Expr::Seq(first, second) => {
                self.jobs.extend([operand(first), emit(Instruction::Drop), result(second)]);
            }
            Expr::Fail(failure) => {
                module.failures[failure].values.iter().for_each(|&var| self.load(var, node));
                self.emit(Instruction::Fail(failure), node);
            }
            // The other forms leave their value on the stack.
            _ if tail => self.jobs.extend([operand(node), emit(Instruction::Return)]),
            Expr::Binary(operator, left, right) => {
                let combine = emit(Instruction::Binary(operator));
                self.jobs.extend([operand(left), operand(right), combine]);
            }
            Expr::Effect(effect, first, second) => {
                self.jobs.extend([first].into_iter().chain(second).map(operand));
                self.jobs.push(emit(Instruction::Perform(effect)));
            }
            Expr::Primitive(primitive, first, second) => {
                self.jobs.extend([first].into_iter().chain(second).map(operand));
                self.jobs.push(emit(Instruction::Primitive(primitive)));
            }
            Expr::Var(_)
            | Expr::Text(_)
            | Expr::Free(_)
            | Expr::Integer(_)
            | Expr::Numeral(_)
            | Expr::Lambda(..)
            | Expr::Construct(_) => self.delay(node)?,
        }
        Ok(())
    }

    /// Emits code that pushes the expression without forcing it. What is already a value, or names
    /// one, needs no thunk.
    fn delay(&mut self, node: ExprId) -> Result<(), FaultKind> {
        let module = self.module;
        match module.exprs[node] {
            Expr::Var(var) => self.load(var, node),
            Expr::Global(global) => {
                let (instance, global) = self.records.locate(module, global, self.heap);
                self.emit(Instruction::Global(instance, global), node);
            }
            Expr::Free(name) => {
                let free = self.records.insert(Record::Free(module.names[name].clone()));
                self.emit(Instruction::Constant(Value::record(free)), node);
            }
            Expr::Integer(integer) => {
                let integer = self.integer(integer);
                self.emit(Instruction::Constant(integer), node);
            }
            Expr::Text(text) => {
                let text = self.text(text);
                self.emit(Instruction::Constant(text), node);
            }
            Expr::Numeral(count) => self.numeral(count, node),
            Expr::Construct(construction) => self.construction(construction, node)?,
            Expr::Lambda(..) => {
                self.jobs.extend([Job::Open(node, Role::Function), Job::Close(node)]);
            }
            _ => self.jobs.extend([Job::Open(node, Role::Thunk), Job::Close(node)]),
        }
        Ok(())
    }

    fn application(&mut self, spine: ExprId, tail: bool) -> Result<(), FaultKind> {
        let first_job = self.jobs.len();
        let mut head = spine;
        while let Expr::Apply(function, argument) = self.module.exprs[head] {
            self.jobs.push(Job::Pass(argument));
            head = function;
        }
        let count = width(self.jobs.len() - first_job)?;
        self.jobs.push(operand(head));
        self.jobs[first_job..].reverse();
        let call = if tail { Instruction::TailCall(count) } else { Instruction::Call(count) };
        self.jobs.push(Job::Emit(call, spine));
        Ok(())
    }

    fn construction(&mut self, id: ConstructionId, node: ExprId) -> Result<(), FaultKind> {
        let construction = &self.module.constructions[id];
        let constructor = self.records.constructor(&construction.constructor);
        let build = match width(construction.fields.len())? {
            0 => Instruction::Constant(Value::record(constructor)),
            count => Instruction::Construct(constructor, count),
        };
        self.jobs.extend(construction.fields.iter().copied().map(Job::Pass));
        self.jobs.push(Job::Emit(build, node));
        Ok(())
    }

    /// A numeral is a closure over its count. Its slots are `x`, `f` and the count.
    fn numeral(&mut self, count: IntegerId, node: ExprId) {
        use Instruction::{Close, Constant, Iterate, Load};
        let [f, x] = NUMERAL_PARAMETERS.clone();
        let code = self.records.insert(Record::Code(Box::new(Code {
            instance: self.instance,
            instructions: [Load(2), Load(1), Load(0), Iterate].into(),
            nodes: [node; 4].into(),
            parameters: [
                Parameter { name: f, used: !self.module.integers[count].is_zero() },
                Parameter { name: x, used: true },
            ]
            .into(),
            locals: 2,
            captures: 1,
            recursive: false,
        })));
        let count = self.integer(count);
        self.emit(Constant(count), node);
        self.emit(Close(code), node);
    }

    fn case(&mut self, node: ExprId, scrutinee: ExprId, case: CaseId, tail: bool) {
        let case = &self.module.cases[case];
        let emit = |instruction| Job::Emit(instruction, node);
        let end = self.label();
        self.jobs.extend([operand(scrutinee), emit(Instruction::Inspect)]);
        for (pattern, body) in &case.arms {
            let next = self.label();
            let (test, fields) = match pattern {
                Pattern::Integer(integer) => {
                    (Instruction::MatchConstant(self.integer(*integer), next), &[][..])
                }
                Pattern::Text(text) => (Instruction::MatchText(self.text(*text), next), &[][..]),
                Pattern::Constructor(constructor, fields) => {
                    let record = self.records.constructor(constructor);
                    let test = match fields.len() {
                        0 => Instruction::MatchConstant(Value::record(record), next),
                        _ => Instruction::MatchData(record, next),
                    };
                    (test, &fields[..])
                }
            };
            self.jobs.push(emit(test));
            self.jobs.extend(fields.iter().rev().map(|&field| Job::Bind(field, node)));
            self.jobs.extend([Job::Evaluate { node: *body, tail }, Job::Unbind(fields.len())]);
            self.jobs.extend((!tail).then_some(emit(Instruction::Jump(end))));
            self.jobs.push(Job::Label(next));
        }
        match self.module.exprs[case.default] {
            // `++` joins the text that it has found to be no list. By name, evaluating that again would
            // double the work at each join.
            Expr::Primitive(primitive, first, second)
                if let subject @ Expr::Var(_) = self.module.exprs[scrutinee]
                    && self.module.exprs[first] == subject =>
            {
                self.jobs.extend(second.map(operand));
                self.jobs.push(Job::Emit(Instruction::Primitive(primitive), case.default));
                self.jobs.extend(tail.then_some(emit(Instruction::Return)));
            }
            _ => self
                .jobs
                .extend([emit(Instruction::Drop), Job::Evaluate { node: case.default, tail }]),
        }
        self.jobs.push(Job::Label(end));
    }

    fn recursive_bindings(&mut self, group: GroupId, node: ExprId) {
        for &(var, value) in &self.module.groups[group] {
            self.declare(var);
            if let Expr::Lambda(..) = self.module.exprs[value] {
                self.jobs.push(Job::Open(value, Role::Function));
            } else {
                self.recursive_thunks.insert(var);
                self.jobs.push(Job::Open(value, Role::RecursiveThunk));
            }
        }
        self.jobs.push(Job::Tie(group, node));
    }

    /// The closures capture each other, so all are made with blanks before any is filled in.
    fn tie(&mut self, group: GroupId, node: ExprId) {
        let bindings = &self.module.groups[group];
        let closures = self.finished.split_off(self.finished.len() - bindings.len());
        let first_slot = self.current().slots_in_use - bindings.len();
        for (slot, closure) in (first_slot as u32..).zip(&closures) {
            for _ in 0..self.records.code(closure.code).captures {
                self.emit(Instruction::Constant(Value::BLANK), node);
            }
            self.emit(Instruction::Close(closure.code), node);
            self.emit(Instruction::Store(slot), node);
        }
        for (&(var, _), closure) in bindings.iter().zip(&closures) {
            closure.captures.iter().for_each(|&captured| self.load(captured, node));
            self.load(var, node);
            self.emit(Instruction::Recapture(closure.captures.len() as u32), node);
        }
    }

    /// Directly nested abstractions become one function of several parameters.
    fn open(&mut self, mut body: ExprId, role: Role) -> Result<(), FaultKind> {
        let mut vars = Vec::new();
        while let (Role::Function, Expr::Lambda(var, inner)) = (role, self.module.exprs[body]) {
            vars.push(var);
            body = inner;
        }
        width(vars.len())?;
        let parameter = |&var| Parameter { name: self.module.var_name(var).clone(), used: false };
        let parameters = vars.iter().map(parameter).collect();
        self.open.push(Open { parameters, ..Open::default() });
        vars.iter().rev().for_each(|&var| _ = self.declare(var));
        self.jobs.extend([Job::Evaluate { node: body, tail: true }, Job::Finish(role)]);
        Ok(())
    }

    fn finish(&mut self, role: Role) -> Result<(), FaultKind> {
        let depth = self.open.len();
        let mut open = self.open.pop().expect("open code");
        self.captures_left = (self.captures_left.checked_sub(width(open.captures.len())? as usize))
            .ok_or(FaultKind::TooLarge(TOO_MANY_CAPTURES))?;
        // A function with several parents may come again, at another depth.
        for &var in open.declared.iter().chain(&open.captures) {
            self.places.remove(&(depth, var));
        }
        for index in open.capture_loads {
            if let Instruction::Load(slot) = &mut open.instructions[index] {
                *slot += open.locals as u32;
            }
        }
        for target in open.instructions.iter_mut().filter_map(Instruction::target) {
            *target = self.labels[*target as usize];
        }
        let recursive = role == Role::RecursiveThunk;
        let code = self.records.insert(Record::Code(Box::new(Code {
            instance: self.instance,
            instructions: open.instructions.into(),
            nodes: open.nodes.into(),
            parameters: open.parameters.into(),
            locals: open.locals,
            // One more field, for `begin_recursive_thunk`.
            captures: open.captures.len() + usize::from(recursive),
            recursive,
        })));
        self.finished.push(Finished { code, captures: open.captures });
        Ok(())
    }

    fn declare(&mut self, var: Var) -> u32 {
        let open = self.current();
        let slot = open.slots_in_use as u32;
        open.declared.push(var);
        open.slots_in_use += 1;
        open.locals = open.locals.max(open.slots_in_use);
        self.places.insert((self.open.len(), var), Place::Local(slot));
        slot
    }

    /// Emits a load of `var`, which the current code captures if it does not bind it.
    fn load(&mut self, var: Var, node: ExprId) {
        let depth = self.open.len();
        let open = &mut self.open[depth - 1];
        let place = *self.places.entry((depth, var)).or_insert_with(|| {
            open.captures.push(var);
            Place::Captured(open.captures.len() as u32 - 1)
        });
        let slot = match place {
            Place::Local(slot) => {
                if let Some(parameter) = open.parameters.iter_mut().nth_back(slot as usize) {
                    parameter.used = true;
                }
                slot
            }
            Place::Captured(index) => {
                open.capture_loads.push(open.instructions.len());
                index
            }
        };
        self.emit(Instruction::Load(slot), node);
    }

    fn integer(&mut self, integer: IntegerId) -> Value {
        let make = || self.records.integer(self.module.integers[integer].clone());
        *self.integers.entry(integer).or_insert_with(make)
    }

    fn text(&mut self, text: TextId) -> Value {
        let make =
            || Value::record(self.records.insert(Record::Text(self.module.texts[text].clone())));
        *self.texts.entry(text).or_insert_with(make)
    }

    fn label(&mut self) -> u32 {
        self.labels.push(0);
        self.labels.len() as u32 - 1
    }

    fn emit(&mut self, instruction: Instruction, node: ExprId) {
        let open = self.current();
        open.instructions.push(instruction);
        open.nodes.push(node);
    }

    fn current(&mut self) -> &mut Open {
        self.open.last_mut().expect("open code")
    }
}
