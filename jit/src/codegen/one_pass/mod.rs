//! A code generator that makes one pass over a flow graph.
//!
//! Between its joins a flow graph is a tree, and at a join every live value is a parameter. So registers
//! can be allocated greedily along each path, with no intervals to build or split, as in V8's Maglev.
//! The first path to reach a join says where the parameters are, and the others move theirs to match.
//!
//! A path builds a frame only once it makes a call or runs out of registers.

mod assembler;
mod calls;
mod idioms;
mod instructions;
mod places;
mod stubs;
mod switch;
mod uses;

pub use stubs::make_stubs;
pub use switch::has_switch;

use super::convention::{REGISTERS, Request, Stubs, argument_offset};
use super::{CodeMemory, Compiled, Unit};
use assembler::{ARGUMENTS, Assembler, HEAP, Label, Source, Target};
use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use lamjit_specialiser::graph::{BlockId, Checkpoint, ENTRY, End, Operand};
use places::Places;
use smallvec::SmallVec;
use std::mem;
use uses::{Span, Uses};

/// Gives `None` if the code does not fit in the memory, or is too long for its own jumps.
pub fn compile_in_one_pass(unit: Unit, stubs: &Stubs, memory: &CodeMemory) -> Option<Compiled> {
    let (mut space, arena) = (memory.space(), unit.view.1.arena.range());
    let (mut uses, order) = Uses::of(unit.graph);
    if unit.implies_callee(unit.version) {
        uses.forget(unit.graph.blocks[ENTRY].params[0]);
    }
    let mut asm = Assembler::new(space.next(), arena);
    let mut translator = Translator {
        labels: unit.graph.blocks.keys().map(|_| asm.label()).collect(),
        asm,
        unit,
        stubs,
        uses,
        here: Span::default(),
        path: Path::default(),
        entrances: SecondaryMap::new(),
        switched: EntitySet::new(),
        exits: Vec::new(),
        barriers: Vec::new(),
        result: Compiled::default(),
    };
    translator.enter();
    order.into_iter().for_each(|(id, span)| translator.block(id, span));
    translator.write_barriers();
    translator.write_exits();
    let code = space.append(&translator.asm.finish()?).ok()?;
    Some(Compiled { code, ..translator.result })
}

struct Translator<'a, 'h> {
    unit: Unit<'a, 'h>,
    stubs: &'a Stubs,
    asm: Assembler,
    uses: Uses,
    /// The present instruction, and all that can follow it before a join.
    here: Span,
    path: Path<'a>,
    /// What holds at the start of each block that some path has reached.
    entrances: SecondaryMap<BlockId, Option<Path<'a>>>,
    labels: PrimaryMap<BlockId, Label>,
    /// The blocks that a jump table leads to.
    switched: EntitySet<BlockId>,
    exits: Vec<Exit<'a>>,
    barriers: Vec<instructions::Barrier>,
    result: Compiled,
}

/// What is true at one point of one path.
#[derive(Clone, Default)]
struct Path<'a> {
    places: Places,
    /// The bytes allocated since the heap pointer was updated. Several objects share one update.
    allocated: i32,
    checkpoint: Option<&'a Checkpoint>,
    /// The exit that the last guard took, unless one of its inputs has left its register since.
    exit: Option<usize>,
    temporary: Option<Held>,
}

/// What the temporary register still holds from an earlier instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Held {
    /// The half of a closure's header that lies at this offset.
    Half(Operand, i32),
    /// The base of data.
    Base(Operand),
}

type Sources = SmallVec<[Source; 8]>;

struct Exit<'a> {
    label: Label,
    checkpoint: &'a Checkpoint,
    inputs: Sources,
    frame: Option<usize>,
}

impl<'a> Translator<'a, '_> {
    fn enter(&mut self) {
        let params = &self.unit.graph.blocks[ENTRY].params;
        self.here = Span::ALL;
        params.iter().zip(ARGUMENTS).for_each(|(&reg, gpr)| self.path.places.define(reg, gpr));
        for (index, &reg) in params.iter().enumerate().skip(REGISTERS) {
            let gpr = self.destination(reg);
            self.asm.copy(gpr, self.asm.in_context(argument_offset(index)));
        }
        self.entrances[ENTRY] = Some(mem::take(&mut self.path));
    }

    fn block(&mut self, id: BlockId, span: Span) {
        let path = self.entrances[id].clone().expect("an earlier block leads here");
        (self.path, self.here) = (path, span);
        self.asm.bind(self.labels[id]);
        let block = &self.unit.graph.blocks[id];
        for inst in &block.insts {
            self.inst(inst);
            self.path.places.unlock();
            self.here.start += 1;
        }
        self.switch(id);
        // A jump table uses the temporary register itself.
        self.path.temporary.take_if(|_| self.switched.contains(id));
        self.end(&block.end);
    }

    fn end(&mut self, end: &'a End) {
        if !matches!(end, End::Branch(..) | End::Deoptimise) {
            self.commit_heap();
        }
        match *end {
            End::Branch(test, yes, no, is_likely) => {
                let holds = self.test(test);
                self.path.places.unlock();
                self.entrances[yes] = Some(self.path.clone());
                self.entrances[no] = Some(mem::take(&mut self.path));
                let (yes, no) = (self.labels[yes], self.labels[no]);
                // The likelier block comes next.
                match holds {
                    Some(holds) if is_likely => self.asm.branch(!holds, no),
                    Some(holds) => self.asm.branch(holds, yes),
                    None => self.asm.jump(yes),
                }
            }
            End::Jump(target, ref arguments) => self.jump(target, arguments),
            End::Return(value) => self.give(value),
            End::TailCall(ref call) => self.tail_call(call),
            End::TailForce(thunk) => {
                self.asm.request(Request::Give);
                self.leave(&self.sources(&[thunk]), Target::Direct(self.stubs.baseline.start));
            }
            End::Alias { thunk, other } => {
                self.leave(&self.sources(&[thunk, other]), Target::Direct(self.stubs.alias));
            }
            End::Deoptimise => {
                let exit = self.exit();
                self.asm.jump(exit);
            }
            End::Open => unreachable!("the verifier allows no open block"),
        }
    }

    /// A join comes straight after the first jump to it, which therefore takes no instruction.
    fn jump(&mut self, target: BlockId, arguments: &[Operand]) {
        let (params, sources) = (&self.unit.graph.blocks[target].params, self.sources(arguments));
        let passed = params.iter().copied().zip(sources).filter(|&(reg, _)| self.uses.is_used(reg));
        let passed: SmallVec<[_; 8]> = passed.collect();
        let is_first = self.entrances[target].is_none();
        let Path { places, .. } = self.entrances[target].get_or_insert_with(|| Path {
            places: self.path.places.passing(&passed),
            ..Path::default()
        });
        let frame = places.frame;
        let moves = passed.iter().map(|&(reg, source)| (places.of(reg), source)).collect();
        self.resize_frame(frame.max(self.path.places.frame));
        self.asm.copy_all(moves);
        self.resize_frame(frame);
        if !is_first {
            self.asm.jump(self.labels[target]);
        }
    }

    /// An exit need not do this: what was allocated since its checkpoint is garbage.
    fn commit_heap(&mut self) {
        self.asm.add_offset(HEAP, HEAP, mem::take(&mut self.path.allocated));
    }

    fn checkpoint(&mut self, checkpoint: &'a Checkpoint) {
        self.commit_heap();
        (self.path.checkpoint, self.path.exit) = (Some(checkpoint), None);
    }

    /// Guards share an exit for as long as the inputs of their checkpoint stay where they are.
    fn exit(&mut self) -> Label {
        let (places, frame) = (&self.path.places, self.path.places.frame);
        let last = self.path.exit.map(|index| &self.exits[index]);
        if let Some(exit) = last.filter(|exit| exit.frame == frame) {
            return exit.label;
        }
        let checkpoint = self.path.checkpoint.expect("every guard has one");
        // An input without a use is the implied callee.
        let place = |reg| if self.uses.is_used(reg) { places.of(reg) } else { ARGUMENTS[0].into() };
        let inputs = checkpoint.inputs.iter().map(|&reg| place(reg).into()).collect();
        let label = self.asm.label();
        self.path.exit = Some(self.exits.len());
        self.exits.push(Exit { label, checkpoint, inputs, frame });
        label
    }

    fn write_exits(&mut self) {
        for Exit { label, checkpoint, inputs, frame } in mem::take(&mut self.exits) {
            self.asm.bind(label);
            self.path.places.frame = frame;
            self.asm.request(Request::Exit(self.unit.first_exit + self.result.exits.len()));
            self.leave(&inputs, Target::Direct(self.stubs.baseline.start));
            self.result.exits.push(checkpoint.snapshot.clone());
        }
    }
}
