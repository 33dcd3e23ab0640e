//! The invariants of a flow graph, checked in debug builds.
//!
//! Structure:
//! - Every block is reached and ended. Only jumps to the entry go backwards.
//! - A branch leads to blocks without parameters that nothing else leads to. A jump gives a value for each
//!   parameter, and a block gets as many jumps as it says.
//!
//! Values:
//! - A register is defined once, and before it is used.
//! - Only its checkpoint's inputs survive a call, and only parameters a jump. So a stack map that lists
//!   those has every root.
//! - An allocation fills every field. A call has fewer than [`ENTRIES`] arguments: those of its version.
//!
//! Deoptimisation:
//! - No guard comes after an effect, or after a join, until there is a new checkpoint. So the work that
//!   the interpreter does again has left no trace. A write to an object that was allocated since the
//!   checkpoint is no effect.
//! - The entry has the one checkpoint without a snapshot. Any other has an input for each that its
//!   snapshot needs, at most [`MAX_ARGUMENTS`], and a saved value refers only to earlier ones.
//!
//! Limits:
//! - At most [`NURSERY_SLACK`] bytes are allocated after a check of the heap, and none after a call.
//! - The stack is checked before a call, and some limit before a loop or a tail call. So every cycle
//!   polls for a safepoint.

use super::{BlockId, Call, Checkpoint, ENTRY, End, Graph, Inst, Operand, Reg, Saved, Test};
use crate::catalogue::Draft;
use lamjit_core::abi::{ENTRIES, MAX_ARGUMENTS, NURSERY_SLACK, Tag, WORD};
use rustc_hash::{FxHashMap, FxHashSet};

type Check = Result<(), &'static str>;

fn require(holds: bool, otherwise: &'static str) -> Check {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// Says which invariant is broken, and where, if any is.
pub fn verify(graph: &Graph, catalogue: &Draft) -> Result<(), String> {
    let mut verifier = Verifier {
        graph,
        catalogue,
        path: Path::default(),
        defined: FxHashSet::default(),
        pending: vec![(ENTRY, Path::default())],
        arrivals: FxHashMap::default(),
    };
    let mut visited = FxHashSet::default();
    while let Some((id, path)) = verifier.pending.pop() {
        verifier.path = path;
        let checked = require(visited.insert(id), "it is reached twice");
        checked.and_then(|()| verifier.block(id)).map_err(|why| format!("{id}: {why}"))?;
    }
    match graph.blocks.keys().find(|id| !visited.contains(id)) {
        Some(id) => Err(format!("{id}: it is not reached, or lacks a jump")),
        None => Ok(()),
    }
}

struct Verifier<'a> {
    graph: &'a Graph,
    catalogue: &'a Draft<'a>,
    path: Path,
    defined: FxHashSet<Reg>,
    pending: Vec<(BlockId, Path)>,
    /// The paths that have reached each join.
    arrivals: FxHashMap<BlockId, Vec<Path>>,
}

/// What holds at one point.
#[derive(Clone, Default)]
struct Path {
    available: FxHashSet<Reg>,
    /// The objects that were allocated since the checkpoint.
    fresh: Vec<Reg>,
    may_deoptimise: bool,
    room: usize,
    has_polled: bool,
    has_checked_stack: bool,
}

impl Verifier<'_> {
    fn block(&mut self, id: BlockId) -> Check {
        let block = &self.graph.blocks[id];
        block.params.iter().try_for_each(|&param| self.define(param))?;
        let mut insts = &block.insts[..];
        if id == ENTRY {
            let [Inst::Checkpoint(Checkpoint { inputs, snapshot: None }), rest @ ..] = insts else {
                return Err("the entry lacks its checkpoint");
            };
            require(*inputs == block.params, "the entry's checkpoint lacks a parameter")?;
            (self.path.may_deoptimise, insts) = (true, rest);
        }
        insts.iter().try_for_each(|inst| self.inst(inst))?;
        self.end(&block.end)
    }

    fn define(&mut self, reg: Reg) -> Check {
        self.path.available.insert(reg);
        require(self.defined.insert(reg), "a register is defined twice")
    }

    fn read(&self, operands: &[Operand]) -> Check {
        let is_available = |operand: &Operand| match operand {
            Operand::Reg(reg) => self.path.available.contains(reg),
            Operand::Constant(_) => true,
        };
        require(operands.iter().all(is_available), "a register is undefined, or lost in a call")
    }

    fn effect(&mut self, operands: &[Operand]) -> Check {
        self.path.may_deoptimise = false;
        self.read(operands)
    }

    fn allocate(&mut self, words: usize) -> Check {
        self.path.room =
            self.path.room.checked_sub(words * WORD).ok_or("the heap is not checked")?;
        Ok(())
    }

    /// Goes on where the test holds.
    fn test(&mut self, test: Test) -> Check {
        match test {
            Test::Is(a, _) | Test::IsInteger(a) | Test::Layout(a, _) | Test::Shape(a, _) => {
                return self.read(&[a]);
            }
            Test::AreIntegers(a, b) | Test::Compare(_, a, b) => return self.read(&[a, b]),
            Test::Compute(to, _, a, b) => return self.read(&[a, b]).and(self.define(to)),
            Test::HeapHasRoom => (self.path.room, self.path.has_polled) = (NURSERY_SLACK, true),
            Test::StackHasRoom => {
                (self.path.has_checked_stack, self.path.has_polled) = (true, true)
            }
            Test::HasFuel | Test::EffectsAllowed => {}
        }
        Ok(())
    }

    fn deoptimise(&self) -> Check {
        require(self.path.may_deoptimise, "a guard comes after an effect")
    }

    fn inst(&mut self, inst: &Inst) -> Check {
        match *inst {
            Inst::Checkpoint(ref checkpoint) => self.checkpoint(checkpoint),
            Inst::Guard(test, true) => self.deoptimise().and(self.test(test)),
            Inst::Guard(test, false) => {
                let before = self.path.clone();
                self.test(test)?;
                self.path = before;
                self.deoptimise()
            }
            Inst::Load { to, object: a, .. } | Inst::Resolve { to, value: a } => {
                self.read(&[a]).and(self.define(to))
            }
            Inst::Compute { to, a, b, .. } => self.read(&[a, b]).and(self.define(to)),
            Inst::Select { to, a, b, yes, no, .. } => {
                self.read(&[a, b, yes, no]).and(self.define(to))
            }
            Inst::LoadSite(to) => self.define(to),
            Inst::Allocate { to, shape, ref fields } => {
                let layout = self.catalogue.fact(shape).layout;
                let size = layout.fields.max(u32::from(layout.tag == Tag::Thunk));
                require(
                    fields.len() == size as usize,
                    "an object has other fields than its layout",
                )?;
                self.path.fresh.push(to);
                self.read(fields).and(self.allocate(1 + fields.len())).and(self.define(to))
            }
            Inst::Store { object: Operand::Reg(reg), value, .. }
                if self.path.fresh.contains(&reg) =>
            {
                self.read(&[value])
            }
            Inst::Store { object, value, .. } => self.effect(&[object, value]),
            Inst::StoreSite(a) | Inst::Blacken(a) | Inst::MarkEvaluated(a) => self.effect(&[a]),
            Inst::Prefetch(a, _) => self.read(&[a]),
            Inst::Remember(object, _) => self.effect(&[object]).and(self.allocate(2)),
            Inst::UseFuel(_) => self.effect(&[]),
            Inst::Call(ref call, ref then) => self.call(call).and(self.return_to(then, false)),
            Inst::Force { value, checks_stack, blackens, ref then } => {
                checks_stack.then(|| self.deoptimise()).transpose()?;
                self.read(&[value, blackens.unwrap_or(value)])
                    .and(self.return_to(then, checks_stack))
            }
        }
    }

    fn call(&self, call: &Call) -> Check {
        let count = call.operands.len();
        let wanted =
            call.version.map_or(count, |id| 1 + self.catalogue.version(id).arguments.len());
        require(
            (1..=ENTRIES).contains(&count) && count == wanted,
            "a call has the wrong arguments",
        )?;
        self.read(&call.operands)
    }

    fn return_to(&mut self, then: &Checkpoint, checks_stack: bool) -> Check {
        require(checks_stack || self.path.has_checked_stack, "the stack is not checked")?;
        let (&result, kept) = then.inputs.split_first().ok_or("a call has no result")?;
        self.path.available.retain(|reg| kept.contains(reg));
        self.path.room = 0;
        self.define(result).and(self.checkpoint(then))
    }

    fn checkpoint(&mut self, Checkpoint { inputs, snapshot }: &Checkpoint) -> Check {
        let snapshot = snapshot.as_ref().ok_or("a checkpoint has no snapshot")?;
        let needed = snapshot.inputs();
        require(needed == inputs.len() && needed <= MAX_ARGUMENTS, "a snapshot has other inputs")?;
        let is_in_order = (0..).zip(&snapshot.values).all(|(index, saved)| match saved {
            Saved::Sum(base, _) => *base < index,
            Saved::Object(layout, fields) => {
                fields.len() == layout.fields as usize && fields.iter().all(|&field| field < index)
            }
            Saved::Input | Saved::Constant(_) | Saved::BlackHole => true,
        });
        let is_saved = |value: u32| (value as usize) < snapshot.values.len();
        let are_frames_whole = snapshot.frames.iter().all(|frame| {
            frame.live.iter().all(|&(slot, value)| (slot as usize) < frame.size && is_saved(value))
                && frame.condition.is_none_or(|it| it.operands.into_iter().all(is_saved))
        });
        require(
            is_in_order && are_frames_whole && is_saved(snapshot.given),
            "a snapshot is broken",
        )?;
        (self.path.may_deoptimise, self.path.fresh) = (true, Vec::new());
        self.read(&inputs.iter().copied().map(Operand::Reg).collect::<Vec<_>>())
    }

    fn end(&mut self, end: &End) -> Check {
        let polls = require(self.path.has_polled, "a cycle may miss every safepoint");
        match *end {
            End::Branch(test, yes, no, _) => {
                let is_plain = |id: BlockId| self.graph.blocks[id].params.is_empty();
                require(is_plain(yes) && is_plain(no), "a branch leads to parameters")?;
                self.pending.push((no, self.path.clone()));
                self.test(test)?;
                self.pending.push((yes, self.path.clone()));
                Ok(())
            }
            End::Jump(target, ref arguments) => {
                let params = self.graph.blocks[target].params.len();
                require(arguments.len() == params, "a jump has the wrong arguments")?;
                self.read(arguments).and(if target == ENTRY { polls } else { self.arrive(target) })
            }
            End::Return(value) => self.read(&[value]),
            End::TailCall(ref call) => self.call(call).and(polls),
            End::TailForce(thunk) => self.read(&[thunk]).and(polls),
            End::Alias { thunk, other } => self.read(&[thunk, other]).and(polls),
            End::Deoptimise => self.deoptimise(),
            End::Open => Err("it has no end"),
        }
    }

    fn arrive(&mut self, target: BlockId) -> Check {
        let paths = self.arrivals.entry(target).or_default();
        paths.push(self.path.clone());
        let expected = self.graph.blocks[target].predecessors;
        if paths.len() == expected {
            let common = Path {
                room: paths.iter().map(|path| path.room).min().unwrap_or(0),
                has_polled: paths.iter().all(|path| path.has_polled),
                has_checked_stack: paths.iter().all(|path| path.has_checked_stack),
                ..Path::default()
            };
            self.pending.push((target, common));
        }
        require(paths.len() <= expected, "a block gets too many jumps")
    }
}
