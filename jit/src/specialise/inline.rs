//! Decides which calls to inline, and which version of its callee a call that is left goes to.

use super::node::NodeId;
use super::{Application, Effort, Specialiser};
use crate::cold::Waiting;
use crate::pinned::Ref;
use crate::store::{Code, Fact, FactFields, Linked, Role, Shape};
use crate::tiers::Version;
use std::rc::Rc;

/// Inlining stops when the graph has this many instructions. A virtual callee may take it to twice that,
/// for calling it would also mean allocating it.
const SIZE_BUDGET: u32 = 220;
const PATH_SIZE: u32 = 16;
const LIGHT_BUDGET: u32 = 12;
const UTMOST_BUDGET: u32 = 440;
/// Inlining stops after this many calls, even if they all folded away.
const EFFORT_BUDGET: u32 = 250;
const HOT_EFFORT_BUDGET: u32 = 4000;
/// The most operations in a callee that is always inlined, because it calls nothing.
const TINY_OPS: usize = 4;
/// A path rarer than this inlines only what is tiny.
const MIN_FREQUENCY: f32 = 0.03;
/// The most calls of one function, each with other facts, that are inlined inside each other.
const MAX_NESTING: usize = 3;
const HOT_MAX_NESTING: usize = 96;
const MAX_CONSTRUCTOR_NESTING: usize = 8;
/// A recursion that is not a loop is unrolled until its copies have about this many operations: with full
/// effort, and with the utmost.
const UNROLL_OPS: usize = 12;
const UTMOST_UNROLL_OPS: usize = 40;
const MAX_UNROLLING: usize = 3;
/// The levels of a fact that tell calls apart, and that a version is made for.
const HISTORY_DEPTH: u32 = 4;
const VERSION_DEPTH: u32 = 2;

/// The calls that led to a place, the latest first.
pub type History = Option<Rc<Entered>>;

pub struct Entered {
    code: Ref<Code>,
    callee: Ref<Fact>,
    arguments: FactFields,
    earlier: History,
}

impl Specialiser<'_> {
    /// What is known of a call, in the form that the history keeps.
    pub(super) fn describe(
        &mut self,
        callee: NodeId,
        layout: Ref<Shape>,
        arguments: &[NodeId],
    ) -> Entered {
        let code = layout.code().expect("a closure has code");
        let first = code.function.first_param() + layout.supplied();
        let arguments = arguments.iter().zip(0..).map(|(&argument, index)| {
            let is_left_over = index as usize >= layout.arity;
            let is_called = is_left_over
                || code.linked.get().is_some_and(|linked| linked.may_call(first + index));
            self.useful_fact(argument, is_called, HISTORY_DEPTH)
        });
        let arguments = arguments.collect();
        let callee =
            self.fact_of(callee, HISTORY_DEPTH).unwrap_or_else(|| self.store.fact_of_shape(layout));
        Entered { code, callee, arguments, earlier: None }
    }

    pub(super) fn remember(&mut self, call: Entered) {
        self.path.history = Some(Rc::new(Entered { earlier: self.path.history.take(), ..call }));
    }

    fn earlier_calls(&self, code: Ref<Code>) -> impl Iterator<Item = &Entered> {
        std::iter::successors(self.path.history.as_deref(), |call| call.earlier.as_deref())
            .filter(move |call| call.code == code)
    }

    fn has_effort_left(&self) -> bool {
        let budget = if self.version.is_hot.get() { HOT_EFFORT_BUDGET } else { EFFORT_BUDGET };
        self.result.calls_inlined < budget
    }

    /// The size of the graph once the paths that are waiting have been finished too.
    fn expected_size(&self) -> u32 {
        self.result.size + PATH_SIZE * (self.ready.len() + self.parked.len()) as u32
    }

    fn size_budget(&self) -> u32 {
        match self.policy.effort {
            Effort::None => 0,
            Effort::Light => LIGHT_BUDGET,
            Effort::Full => SIZE_BUDGET,
            Effort::Utmost => UTMOST_BUDGET,
        }
    }

    pub(super) fn is_tiny(&self, linked: &Linked) -> bool {
        self.policy.effort != Effort::None
            && linked.is_leaf
            && linked.body.ops.len() <= TINY_OPS
            && linked.code.role != Role::Operation
            && self.result.calls_inlined < 2 * HOT_EFFORT_BUDGET
    }

    /// Whether the budget has room for this body.
    pub(super) fn can_afford(&self, linked: &Linked, is_virtual: bool) -> bool {
        let (ops, scale) = (linked.body.ops.len(), 1 + u32::from(is_virtual));
        self.has_effort_left()
            && linked.code.role != Role::Operation
            && ops as u32 <= self.size_budget().max(SIZE_BUDGET) / 4 * scale
            && self.expected_size() + ops as u32 <= self.size_budget() * scale
            && self.path.frequency * scale.pow(2) as f32 >= MIN_FREQUENCY
    }

    pub(super) fn may_duplicate(&self) -> bool {
        self.has_effort_left() && self.expected_size() < self.size_budget()
    }

    /// Whether a guard for this callee would be of use.
    pub(super) fn may_guess(&self) -> bool {
        self.policy.effort >= Effort::Full
            && self.expected_size() < 2 * self.size_budget()
            && self.path.frequency >= MIN_FREQUENCY / 4.0
    }

    /// Whether inlining this call would only go round again.
    pub(super) fn is_recursion(&self, call: &Entered) -> bool {
        // A loop that was cut at a constructor would have to allocate what that is handed.
        if call.code.linked.get().is_some_and(|linked| linked.only_hands_on) {
            return self.earlier_calls(call.code).count() >= MAX_CONSTRUCTOR_NESTING;
        }
        let arity = call.callee.layout.arity;
        let is_same = |earlier: &&Entered| {
            earlier.callee == call.callee && earlier.arguments[..arity] == call.arguments[..arity]
        };
        let repeats = self.earlier_calls(call.code).filter(is_same).count();
        let max_nesting = if self.version.is_hot.get() { HOT_MAX_NESTING } else { MAX_NESTING };
        let is_tail =
            !self.path.frames.iter().any(|frame| matches!(frame.waiting, Waiting::Body { .. }));
        let ops = call.code.linked.get().map_or(0, |linked| linked.body.ops.len());
        let max_ops =
            if self.policy.effort == Effort::Utmost { UTMOST_UNROLL_OPS } else { UNROLL_OPS };

        match repeats {
            0 => self.earlier_calls(call.code).count() >= max_nesting,
            _ => is_tail || repeats > MAX_UNROLLING || repeats * ops > max_ops,
        }
    }

    /// The version for a call that is not inlined, or `None` if the callee's own shape knows as much.
    pub(super) fn choose_version(
        &mut self,
        application: &Application,
        layout: Ref<Shape>,
    ) -> Option<Ref<Version>> {
        let Entered { code, callee, mut arguments, .. } =
            self.describe(application.callee, layout, &application.arguments);
        if code.role == Role::Operation {
            return None;
        }
        // A recursion keeps only the facts that held on the last round too, or it would never settle.
        let is_hot = self.version.is_hot.get();
        let mut callee = Some(callee);
        let last = self.earlier_calls(code).find(|last| last.callee.layout == layout);
        if let Some((last_callee, last_arguments)) =
            last.map(|last| (last.callee, last.arguments.clone()))
        {
            if !is_hot {
                callee = self.store.meet(callee, Some(last_callee), VERSION_DEPTH);
            }
            for (index, argument) in arguments.iter_mut().enumerate() {
                *argument = self.store.meet(
                    *argument,
                    last_arguments.get(index).copied().flatten(),
                    VERSION_DEPTH,
                );
            }
        }
        arguments
            .iter_mut()
            .for_each(|argument| *argument = self.store.truncate(*argument, VERSION_DEPTH));
        let callee = if is_hot { callee } else { self.store.truncate(callee, VERSION_DEPTH) }?;

        let plain = self.store.fact_of_shape(layout);
        let unknown: FactFields = arguments.iter().map(|_| None).collect();
        let version = self.versions.find_if_spare(callee, arguments, is_hot);
        let version =
            version.or_else(|| self.versions.find_if_spare(callee, unknown.clone(), is_hot));
        let version = version.unwrap_or_else(|| self.versions.find(plain, unknown));
        let knows_less =
            version.is_plain() && layout.refinements.get() > 0 && version != self.version;
        (!knows_less).then_some(version)
    }
}
