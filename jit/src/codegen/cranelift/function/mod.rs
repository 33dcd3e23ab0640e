//! Translates one flow graph to Cranelift's IR.

mod calls;
mod conditions;

use super::builder::Builder;
use super::places::{Place, Places};
use crate::codegen::convention::{
    REGISTERS, Request, argument_offset, field_offset, pointer_parts,
};
use crate::codegen::{Stubs, Unit};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, StackSlot, Value};
use cranelift_module::FuncId;
use lamjit_core::abi::{Tag, WORD};
use lamjit_runtime::{Context, Header};
use lamjit_specialiser::graph::{
    BlockId, Checkpoint, ENTRY, End, Graph, Inst, Operand, Reg, Snapshot, Test,
};
use rustc_hash::FxHashMap;
use std::mem::{self, offset_of};
use std::rc::Rc;

#[derive(Default)]
pub struct Translated {
    pub exits: Vec<Option<Rc<Snapshot>>>,
    /// For each call that returns here, the slots that survive it and their meaning.
    pub calls: Vec<(Vec<StackSlot>, Rc<Snapshot>)>,
}

pub fn translate(b: &mut Builder, unit: Unit, stubs: &Stubs, id: FuncId) -> Translated {
    let mut translator = Translator {
        b,
        graph: unit.graph,
        unit,
        id,
        stubs,
        state: State::default(),
        pending: Vec::new(),
        arrivals: FxHashMap::default(),
        exits: Vec::new(),
        loop_header: None,
        result: Translated::default(),
    };
    translator.entry();
    while let Some((id, block, state)) = translator.pending.pop() {
        translator.b.switch_to_block(block);
        translator.state = state;
        translator.block(id);
    }
    translator.write_exits();
    translator.result
}

struct Translator<'a, 'b, 'h> {
    b: &'a mut Builder<'b>,
    graph: &'a Graph,
    unit: Unit<'a, 'h>,
    id: FuncId,
    stubs: &'a Stubs,
    state: State,
    pending: Vec<(BlockId, Block, State)>,
    /// For each path that has reached a join, the empty block that it goes on in, and where it has the
    /// arguments. `FunctionBuilder` lets no other block be left unfinished.
    arrivals: FxHashMap<BlockId, Vec<(Block, Vec<Place>)>>,
    exits: Vec<Exit>,
    loop_header: Option<Block>,
    result: Translated,
}

/// What is true at one point of one path.
#[derive(Clone, Default)]
struct State {
    places: Places,
    /// The heap pointer as it was read, and the bytes allocated since. Several objects share one update.
    heap: Option<(Value, usize)>,
    exit: usize,
}

struct Exit {
    /// Made once a guard needs it.
    block: Option<Block>,
    inputs: Vec<Place>,
    snapshot: Option<Rc<Snapshot>>,
}

impl Translator<'_, '_, '_> {
    fn entry(&mut self) {
        let params = &self.graph.blocks[ENTRY].params;
        let mut values = self.b.begin();
        values.extend(
            (REGISTERS..params.len()).map(|index| self.b.read(I64, argument_offset(index))),
        );
        if self.graph.blocks.values().any(|block| matches!(block.end, End::Jump(ENTRY, _))) {
            let (header, header_params) = self.b.block_with(params.len());
            self.b.jump(header, &mem::replace(&mut values, header_params));
            self.b.switch_to_block(header);
            self.loop_header = Some(header);
        }
        params.iter().zip(values).for_each(|(&reg, value)| self.define(reg, value));
        self.block(ENTRY);
    }

    fn block(&mut self, id: BlockId) {
        let block = &self.graph.blocks[id];
        block.insts.iter().for_each(|inst| self.inst(inst));
        self.end(&block.end);
    }

    fn define(&mut self, reg: Reg, value: Value) {
        self.state.places.set(reg, Place::register(value));
    }

    fn value(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Reg(reg) => self.state.places.load(reg, self.b),
            Operand::Constant(constant) => self.b.word(self.unit.word(constant)),
        }
    }

    fn base(&mut self, object: Operand, tag: Tag) -> Value {
        let object = self.value(object);
        self.b.base(object, tag)
    }

    fn values(&mut self, operands: &[Operand]) -> Vec<Value> {
        operands.iter().map(|&operand| self.value(operand)).collect()
    }

    fn inst(&mut self, inst: &Inst) {
        match *inst {
            Inst::Checkpoint(ref checkpoint) => self.checkpoint(checkpoint),
            Inst::Guard(test, expected) => self.guard(test, expected),
            Inst::Load { to, object, tag, field } => {
                let base = self.base(object, tag);
                let value = self.b.load(I64, base, field_offset(tag, field));
                self.define(to, value);
            }
            Inst::Compute { to, operator, a, b } => {
                let (known, a, b) = (b.as_integer(), self.value(a), self.value(b));
                let result = self.b.compute(operator, a, b, known);
                self.define(to, result);
            }
            Inst::Select { to, comparison, a, b, yes, no } => {
                let (holds, _) = self.test(Test::Compare(comparison, a, b)).expect("it can fail");
                let (yes, no) = (self.value(yes), self.value(no));
                let chosen = self.b.ins().select(holds, yes, no);
                self.define(to, chosen);
            }
            Inst::LoadSite(to) => {
                let site = self.b.read(I64, offset_of!(Context, site));
                self.define(to, site);
            }
            Inst::StoreSite(site) => {
                let site = self.value(site);
                self.b.write(offset_of!(Context, site), site);
            }
            Inst::Resolve { to, value } => {
                let value = self.value(value);
                let (done, result) = self.b.block_with(1);
                self.resolve(value, (done, &[]), (done, &[value]));
                self.b.switch_to_block(done);
                self.define(to, result[0]);
            }
            Inst::Allocate { to, shape, ref fields } => {
                let ((heap, start), shape) = (self.heap(), self.unit.shape(shape));
                let header = shape.has_header.then(|| self.b.word(shape.header.bits()));
                let mut end = start;
                for word in header.into_iter().chain(self.values(fields)) {
                    self.b.store(word, heap, end as i32);
                    end += WORD;
                }
                self.state.heap = Some((heap, end));
                let (shift, addend) = pointer_parts(&shape);
                let shifted =
                    if shift > 0 { self.b.ins().ishl_imm_u(heap, i64::from(shift)) } else { heap };
                let object =
                    self.b.ins().iadd_imm_s(shifted, (start << shift) as i64 + i64::from(addend));
                self.define(to, object);
            }
            Inst::Store { object, tag, field, value } => {
                let (object, value) = (self.base(object, tag), self.value(value));
                self.b.store(value, object, field_offset(tag, field));
            }
            Inst::Blacken(thunk) | Inst::MarkEvaluated(thunk) => {
                let header = if let Inst::Blacken(_) = inst {
                    Header::BLACK_HOLE
                } else {
                    Header::EVALUATED
                };
                let thunk = self.value(thunk);
                self.b.set_thunk_header(thunk, header);
            }
            // Cranelift has no such instruction.
            Inst::Prefetch(..) => {}
            Inst::Remember(object, tag) => self.remember(object, tag),
            Inst::UseFuel(fuel) => _ = self.b.count_down(offset_of!(Context, fuel), fuel),
            Inst::Call(ref call, ref then) => {
                let values = self.values(&call.operands);
                self.commit_heap();
                let is_direct = call.version.is_some_and(|version| self.unit.is_own(version));
                let result = self.call(then, |this| match is_direct {
                    true => this.b.call_directly(this.id, &values),
                    false => {
                        let code = this.code(call, values[0]);
                        this.b.call(code, &values)
                    }
                });
                self.define(then.inputs[0], result);
                self.checkpoint(then);
            }
            Inst::Force { value, checks_stack, blackens, ref then } => {
                self.force(value, checks_stack, blackens, then)
            }
        }
    }

    fn end(&mut self, end: &End) {
        if let End::Branch(test, yes, no, is_likely) = *end {
            let (condition, holds) = self.test(test).unwrap_or_else(|| (self.b.word(1), true));
            let [yes_block, no_block] = [(); 2].map(|()| self.b.create_block());
            let [likely, unlikely] =
                if is_likely { [yes_block, no_block] } else { [no_block, yes_block] };
            // Cranelift lets a branch fall through to its second target.
            let condition = if holds == is_likely { self.b.negate(condition) } else { condition };
            self.b.ins().brif(condition, unlikely, &[], likely, &[]);
            return self.pending.extend([
                (no, no_block, self.state.clone()),
                (yes, yes_block, mem::take(&mut self.state)),
            ]);
        }
        self.commit_heap();
        match *end {
            End::Branch(..) | End::Open => unreachable!("the verifier allows no open block"),
            End::Jump(ENTRY, ref arguments) => {
                let values = self.values(arguments);
                self.b.jump(self.loop_header.expect("the entry has made it"), &values);
            }
            End::Jump(target, ref arguments) => self.arrive(target, arguments),
            End::Return(value) => {
                let value = self.value(value);
                self.b.ins().return_(&[value]);
            }
            End::TailCall(ref call) => {
                let values = self.values(&call.operands);
                let code = self.code(call, values[0]);
                self.b.tail_call(code, &values);
            }
            End::TailForce(thunk) => {
                let thunk = self.value(thunk);
                let context = self.b.context();
                self.b.request(context, Request::Give);
                self.b.tail_call_stub(self.stubs.baseline.start, &[thunk]);
            }
            End::Alias { thunk, other } => {
                let values = self.values(&[thunk, other]);
                self.b.tail_call_stub(self.stubs.alias, &values);
            }
            End::Deoptimise => {
                let exit = self.exit();
                self.b.jump(exit, &[]);
            }
        }
    }

    fn heap(&mut self) -> (Value, usize) {
        *self.state.heap.get_or_insert_with(|| (self.b.ins().get_pinned_reg(I64), 0))
    }

    /// An exit need not do this: what was allocated since its checkpoint is garbage.
    fn commit_heap(&mut self) {
        if let Some((heap, offset @ 1..)) = self.state.heap.take() {
            let top = self.b.ins().iadd_imm_s(heap, offset as i64);
            self.b.ins().set_pinned_reg(top);
        }
    }

    fn remember(&mut self, object: Operand, tag: Tag) {
        self.commit_heap();
        let object = self.base(object, tag);
        let (is_young, old) = (self.b.is_young(object), self.b.cold_block());
        self.b.continue_if(is_young, true, old, &[]);
        let done = self.b.current_block().expect("a block is open");

        self.b.switch_to_block(old);
        let (link, field) =
            (self.heap().0, self.b.ins().iadd_imm_s(object, i64::from(field_offset(tag, 0))));
        let earlier = self.b.read(I64, Context::WRITTEN_FIELDS);
        self.b.store(earlier, link, 0);
        self.b.store(field, link, WORD as i32);
        self.b.write(Context::WRITTEN_FIELDS, link);
        self.state.heap = Some((link, 2 * WORD));
        self.commit_heap();
        self.b.jump(done, &[]);
        self.b.switch_to_block(done);
    }

    fn checkpoint(&mut self, checkpoint: &Checkpoint) {
        self.commit_heap();
        let inputs = checkpoint.inputs.iter().map(|&reg| self.state.places.get(reg)).collect();
        self.state.exit = self.exits.len();
        self.exits.push(Exit { block: None, inputs, snapshot: checkpoint.snapshot.clone() });
    }

    fn exit(&mut self) -> Block {
        *self.exits[self.state.exit].block.get_or_insert_with(|| self.b.cold_block())
    }

    fn write_exits(&mut self) {
        for Exit { block, mut inputs, snapshot } in mem::take(&mut self.exits) {
            let Some(block) = block else { continue };
            self.b.switch_to_block(block);
            let context = self.b.context();
            // One at a time, or they would take up registers that the function then has to save.
            for (index, input) in inputs.iter_mut().enumerate().skip(REGISTERS) {
                let value = input.load(self.b);
                self.b.store(value, context, argument_offset(index) as i32);
            }
            self.b.request(context, Request::Exit(self.unit.first_exit + self.result.exits.len()));
            let values: Vec<_> =
                inputs.iter_mut().take(REGISTERS).map(|input| input.load(self.b)).collect();
            self.b.tail_call_stub(self.stubs.baseline.start, &values);
            self.result.exits.push(snapshot);
        }
    }

    /// Once all paths are at a join, a parameter stays in a slot if they all have it in the same one.
    fn arrive(&mut self, target: BlockId, arguments: &[Operand]) {
        let places = arguments.iter().map(|&argument| match argument {
            Operand::Reg(reg) => self.state.places.get(reg),
            Operand::Constant(_) => Place::register(self.value(argument)),
        });
        let (places, edge) = (places.collect(), self.b.create_block());
        self.b.jump(edge, &[]);
        let arrivals = self.arrivals.entry(target).or_default();
        arrivals.push((edge, places));
        if arrivals.len() < self.graph.blocks[target].predecessors {
            return;
        }
        let mut arrivals = mem::take(arrivals);
        let (join, mut state, mut passed) = (self.b.create_block(), State::default(), Vec::new());
        let mut taken = Vec::new();
        for (index, &reg) in self.graph.blocks[target].params.iter().enumerate() {
            let first = arrivals[0].1[index];
            let all = |same: &dyn Fn(Place) -> bool| {
                arrivals.iter().all(|(_, places)| same(places[index]))
            };
            let slot = first
                .slot
                .filter(|slot| all(&|place| place.slot == first.slot) && !taken.contains(slot));
            taken.extend(slot);
            let mut value = first.value.filter(|_| all(&|place| place.value == first.value));
            if value.is_none() && slot.is_none() {
                value = Some(self.b.append_block_param(join, I64));
                passed.push(index);
            }
            state.places.set(reg, Place { value, slot });
        }
        for (block, places) in &mut arrivals {
            self.b.switch_to_block(*block);
            let values: Vec<_> = passed.iter().map(|&index| places[index].load(self.b)).collect();
            self.b.jump(join, &values);
        }
        self.pending.push((target, join, state));
    }
}
