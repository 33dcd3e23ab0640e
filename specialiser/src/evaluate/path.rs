//! A path through the code being made, and the checks that it has passed.

use super::inline::History;
use super::node::{Known, Node, NodeId};
use super::{Flow, Halt, Next, Refusal, Specialiser, Step, Then};
use crate::graph::{BlockId, Condition, Continuation, End, Inst, Test};
use cranelift_entity::PrimaryMap;
use lamjit_core::abi::{NURSERY_SLACK, Tag};
use lamjit_ir::closure::{Pc, Slot};
use std::rc::Rc;

#[derive(Clone)]
pub struct Path {
    /// Where its code goes.
    pub block: BlockId,
    /// The calls that are being inlined, the oldest first.
    pub frames: Vec<Frame>,
    pub nodes: PrimaryMap<NodeId, Node>,
    /// The calls that led here and have not returned, tail calls too.
    pub history: History,
    /// How often it is expected to run, for each entry of the code.
    pub frequency: f32,
    pub checks: Checks,
    /// The fuel that it has used since the last checkpoint.
    pub fuel: u32,
}

/// What a path need not do again.
#[derive(Clone, Copy, Default)]
pub struct Checks {
    /// The bytes that it may still allocate.
    pub room: usize,
    /// It has polled for a safepoint.
    pub has_polled: bool,
    pub has_checked_stack: bool,
    /// The thunk that the code evaluates has been made a black hole.
    pub has_blackened: bool,
}

impl Checks {
    pub fn in_common(self, other: Self) -> Self {
        Self {
            room: self.room.min(other.room),
            has_polled: self.has_polled && other.has_polled,
            has_checked_stack: self.has_checked_stack && other.has_checked_stack,
            has_blackened: self.has_blackened && other.has_blackened,
        }
    }
}

/// As in the baseline interpreter.
#[derive(Clone)]
pub struct Frame {
    pub continuation: Continuation,
    pub values: Vec<NodeId>,
    /// Of two melded frames, the one is real whose condition holds.
    pub condition: Option<Condition<NodeId>>,
    /// Paths whose newest frames have one birth are in the same call.
    pub birth: u32,
    /// What the path's history goes back to when this frame gets its value.
    pub history: History,
}

impl Path {
    pub fn new(block: BlockId) -> Self {
        let (frames, nodes, history) = Default::default();
        Self { block, frames, nodes, history, frequency: 1.0, checks: Checks::default(), fuel: 0 }
    }

    pub fn resolve(&self, mut id: NodeId) -> NodeId {
        while let Node::Same(value) = self.nodes[id] {
            id = value;
        }
        id
    }

    pub fn newest(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a body is running")
    }
}

impl<'a> Specialiser<'a> {
    /// The slots that a frame can still use.
    pub fn live_slots(&self, frame: &Frame) -> Rc<[Slot]> {
        match frame.continuation {
            Continuation::Body(code, pc, to) => self.body(code).live(pc, to),
            _ => (0..frame.values.len() as Slot).collect(),
        }
    }

    /// The values that a path's frames can still use, in a fixed order.
    pub fn live(&self, path: &Path) -> Vec<NodeId> {
        let mut live = Vec::new();
        for frame in &path.frames {
            live.extend(self.live_slots(frame).iter().map(|&slot| frame.values[slot as usize]));
            live.extend(frame.condition.iter().flat_map(|condition| condition.operands));
        }
        live
    }

    /// Has the newest frame, which is a body, go on at `pc`.
    pub fn go_to(&mut self, pc: Pc) -> Next<'a> {
        let frame = self.path.newest();
        if let Continuation::Body(code, ..) = frame.continuation {
            frame.continuation = Continuation::Body(code, pc, frame.values.len() as Slot - 1);
        }
        Next::Park
    }

    pub fn push_frame(&mut self, continuation: Continuation, values: Vec<NodeId>) {
        let frame = Frame {
            continuation,
            values,
            condition: None,
            birth: self.new_birth(),
            history: self.path.history.clone(),
        };
        self.path.frames.push(frame);
    }

    pub fn guard(&mut self, test: Test, expected: bool) {
        self.emit(Inst::Guard(test, expected));
    }

    /// Goes on where the test holds, which it does in this share of cases, and gives the other side.
    pub fn split(&mut self, test: Test, share: f32) -> Path {
        let [yes, no] = [(); 2].map(|()| self.graph.blocks.push(Default::default()));
        _ = self.end::<()>(End::Branch(test, yes, no, share >= 0.5));
        self.draft.work += self.path.nodes.len() as u32 / 4 + self.path.frames.len() as u32;
        let other =
            Path { block: no, frequency: self.path.frequency * (1.0 - share), ..self.path.clone() };
        self.path.block = yes;
        self.path.frequency *= share;
        other
    }

    /// Deoptimises unless the value has the tag, or unless it lacks it.
    pub fn require_tag(&mut self, id: NodeId, tag: Tag, expected: bool) -> Flow<()> {
        let known = self.known(id);
        match known.is(tag) {
            Some(actual) if actual == expected => return Ok(()),
            Some(_) => return self.end(End::Deoptimise),
            None => {}
        }
        let value = self.operand(id)?;
        self.guard(Test::Is(value, tag), expected);
        self.learn(id, if expected { Known::tag(tag) } else { known.without(tag) });
        Ok(())
    }

    pub fn require_integer(&mut self, id: NodeId) -> Flow<()> {
        match self.known(id).is_integer() {
            Some(true) => return Ok(()),
            Some(false) => return self.end(End::Deoptimise),
            None => {}
        }
        let value = self.operand(id)?;
        self.guard(Test::IsInteger(value), true);
        self.learn(id, Known::INTEGER);
        Ok(())
    }

    /// Follows both answers to whether the value has the tag, as far as they are possible.
    pub fn branch_on_tag(
        &mut self,
        id: NodeId,
        tag: Tag,
        share: f32,
        yes: impl Then<'a>,
        no: impl Then<'a>,
    ) -> Step<'a> {
        let known = self.known(id);
        if let Some(has_tag) = known.is(tag) {
            return if has_tag { yes(self) } else { no(self) };
        }
        let value = self.operand(id)?;
        let other = self.split(Test::Is(value, tag), share);
        // A thunk does not stay one: the collector puts its value in its place.
        if tag != Tag::Thunk {
            self.learn(id, Known::tag(tag));
        }
        let next = yes(self);
        self.both(next, other, |this| {
            this.learn(id, known.without(tag));
            no(this)
        })
    }

    /// Makes sure that the nursery has this many more bytes.
    pub fn reserve(&mut self, bytes: usize) -> Flow<()> {
        if bytes > self.path.checks.room {
            self.poll(Test::HeapHasRoom);
            self.path.checks.room = NURSERY_SLACK;
        }
        self.path.checks.room =
            self.path.checks.room.checked_sub(bytes).ok_or(Halt::Refused(Refusal::TooLarge))?;
        Ok(())
    }

    pub fn check_stack(&mut self) {
        if !std::mem::replace(&mut self.path.checks.has_checked_stack, true) {
            self.poll(Test::StackHasRoom);
        }
    }

    /// Every cycle of calls must poll for a safepoint somewhere.
    pub fn prepare_tail_call(&mut self) {
        if !self.path.checks.has_polled {
            self.poll(Test::HeapHasRoom);
        }
        self.use_fuel();
    }

    fn poll(&mut self, test: Test) {
        self.guard(test, true);
        if !std::mem::replace(&mut self.path.checks.has_polled, true) && self.policy.is_metered {
            self.guard(Test::HasFuel, true);
        }
    }

    /// This is an effect, so no guard may follow it before the next checkpoint.
    pub fn use_fuel(&mut self) {
        let fuel = std::mem::take(&mut self.path.fuel);
        if self.policy.is_metered && fuel > 0 {
            self.emit(Inst::UseFuel(fuel));
        }
    }
}
