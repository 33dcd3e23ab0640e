//! An online partial evaluator that turns one version of a function into a flow graph.
//!
//! It runs the closure IR as the baseline interpreter does, with the same kinds of frame, but on *nodes*
//! that stand for values. What it can decide, it does; for the rest it writes code.
//!
//! - A call of a known function pushes a frame, which inlines it. An unknown callee is made known by a
//!   guard, if the type feedback has seen few there.
//! - A new closure, thunk or constructor is *virtual*, and is allocated only on the paths where it
//!   escapes (Stadler, Würthinger and Mössenböck, "Partial Escape Analysis and Scalar Replacement for
//!   Java"). So an encoded boolean becomes a branch, and an encoded pair two registers.
//! - A call that is not inlined goes to a version of its callee for what is known of the arguments, or
//!   loops if that is the version being made.
//! - A test splits the *path*. Paths that reach the same place are joined, unless they know different
//!   functions there.

mod arithmetic;
mod bounds;
mod call;
mod comparison;
mod eager;
mod inline;
mod join;
mod matching;
mod materialise;
mod meld;
mod meldable;
mod node;
mod operation;
mod outcome;
mod path;
mod prefetch;
mod recursion;
mod thunk;

pub use outcome::{Refusal, Specialised, Tally};

use crate::catalogue::{Catalogue, Constant, Draft, FactId, Version, VersionId};
use crate::graph::{Checkpoint, Continuation, ENTRY, End, Graph, Inst, Reg};
use crate::program::{Code, CodeId, Feedback, Layout, Linked, Site};
use crate::world::{Environment, World};
use lamjit_core::abi::Tag;
use lamjit_core::tuning::specialiser::{MAX_DEPTH, MAX_SIZE, MAX_WORK, WORK_PER_CHECK};
use lamjit_core::watch::Watch;
use node::{Known, Node, NodeId, Nodes};
use path::Path;

/// How hard the specialiser tries.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// It translates the one function as it stands.
    #[default]
    None,
    /// It uses every technique, within a small budget.
    Light,
    /// The same, with a larger budget.
    Full,
    /// The same, with the largest, and it unrolls more recursion.
    Utmost,
}

/// What the specialiser may do.
#[derive(Clone, Copy)]
pub struct Policy {
    /// How hard it tries.
    pub effort: Effort,
    /// Branches that never ran deoptimise.
    pub speculate: bool,
    /// A place must have run this often for "never" to mean anything.
    pub evidence: u32,
    /// Calls use up fuel.
    pub is_metered: bool,
    /// The heap has outgrown the cache.
    pub is_heap_large: bool,
    /// The version is for a hot closure, so it is worth a larger budget.
    pub is_hot: bool,
    /// Refuses unless knowing the closure makes most of its calls vanish.
    pub is_trial: bool,
}

/// Makes the flow graph of a version, and also gives the steps that that took. The watch is only there to stop it.
pub fn specialise(
    world: &dyn World,
    catalogue: &Catalogue,
    version: Version,
    policy: Policy,
    watch: &Watch,
) -> (Result<Specialised, Refusal>, u32) {
    let (mut graph, mut draft) = (Graph::default(), catalogue.draft());
    let mut specialiser = Specialiser {
        world,
        environment: world.environment(),
        version: draft.add_version(version),
        draft,
        policy,
        watch,
        next_check: WORK_PER_CHECK,
        path: Path::new(graph.blocks.push(Default::default())),
        graph,
        tally: Tally::default(),
        ready: Vec::new(),
        parked: Vec::new(),
        registers: 0,
        births: 0,
        depth: 0,
        eager: Vec::new(),
        is_tying_knot: false,
        is_tree_walk: false,
    };
    let finished = specialiser.follow_all_paths();
    let Specialiser { graph, version, draft, tally, .. } = specialiser;
    let work = draft.work;
    (finished.map(|()| Specialised { graph, version, additions: draft.finish(), tally }), work)
}

struct Specialiser<'a> {
    world: &'a dyn World,
    environment: Environment,
    draft: Draft<'a>,
    version: VersionId,
    policy: Policy,
    watch: &'a Watch,
    /// The work at which the budget and the watch are next checked.
    next_check: u32,
    graph: Graph,
    tally: Tally,
    /// The path that is being followed.
    path: Path,
    ready: Vec<(Path, Next<'a>)>,
    /// Paths that wait, before an operation of their newest frame, for others to catch up.
    parked: Vec<Path>,
    registers: u32,
    /// Numbers frames and virtual objects, in order of birth.
    births: u32,
    /// The calls of `nested` that are under way.
    depth: u32,
    /// The thunks that were evaluated in place of being allocated, while their results are allocated, and how
    /// likely each was to be forced.
    eager: Vec<(FactId, f32)>,
    /// Some object has a field that a `Patch` is still to fill, so nothing may be evaluated early.
    is_tying_knot: bool,
    /// The version walks a tree of data, and has earned the budget for that.
    is_tree_walk: bool,
}

/// What a path does next.
enum Next<'a> {
    /// Runs the newest frame, which is a body.
    Run,
    /// The same, once no other path may still get there.
    Park,
    /// Gives a value, which may be a thunk, to the newest frame.
    Give(NodeId),
    /// The same, for a value that is evaluated.
    Receive(NodeId),
    Apply(Application<'a>),
}

#[derive(Clone)]
struct Application<'a> {
    callee: NodeId,
    arguments: Nodes,
    /// The site for arguments that are left over.
    site: NodeId,
    /// Where the callees have been counted.
    feedback: Option<&'a Feedback>,
}

/// Why a path does not go on.
enum Halt {
    /// Its last block is complete.
    Ended,
    Refused(Refusal),
}

type Flow<T> = Result<T, Halt>;
type Step<'a> = Flow<Next<'a>>;

/// For a state that only a bug can lead to. Tests fail on it; in a release the function stays interpreted.
fn impossible(what: &'static str) -> Halt {
    debug_assert!(false, "{what}");
    Halt::Refused(Refusal::Bug(what))
}

impl<'a> Specialiser<'a> {
    fn follow_all_paths(&mut self) -> Result<(), Refusal> {
        let mut next = Some(self.enter_root());
        while let Some(first) = next {
            self.follow(first)?;
            self.tally.is_cut_short |= !self.may_duplicate();
            next = self.take_next_path();
        }
        let is_worth_it = !self.policy.is_trial || self.tally.is_mostly_folded();
        if is_worth_it { Ok(()) } else { Err(Refusal::NotWorthIt) }
    }

    fn enter_root(&mut self) -> Step<'a> {
        let version = self.draft.version(self.version).clone();
        let params: Vec<_> = (0..=version.arguments.len()).map(|_| self.new_reg()).collect();
        self.graph.blocks[ENTRY].params = params.clone();
        self.emit(Inst::Checkpoint(Checkpoint { inputs: params.clone(), snapshot: None }));

        let facts = [Some(version.callee)].into_iter().chain(version.arguments);
        let register = |(&reg, fact)| self.register(reg, self.known_from(fact, Known::NOTHING));
        let mut arguments: Nodes = params.iter().zip(facts).map(register).collect();
        let (callee, layout) = (arguments.remove(0), self.draft.fact(version.callee).layout);
        if layout.tag == Tag::Thunk {
            self.push_frame(Continuation::Update, vec![callee]);
            return self.enter_body(callee, layout, &[]);
        }
        self.is_tree_walk = self.policy.effort == Effort::Utmost
            && self.linked(layout).is_some_and(|linked| self.walks_tree(linked));
        let mut site = self.add(Node::Constant(Constant::Site(Site::NONE)));
        if arguments.len() > layout.arity as usize {
            let reg = self.new_reg();
            self.emit(Inst::LoadSite(reg));
            site = self.register(reg, Known::INTEGER);
        }
        self.apply_root(Application { callee, arguments, site, feedback: None }, layout)
    }

    /// Follows the current path until it ends or parks.
    fn follow(&mut self, mut next: Step<'a>) -> Result<(), Refusal> {
        loop {
            if self.tally.size >= MAX_SIZE {
                return Err(Refusal::TooLarge);
            }
            if self.policy.is_trial && self.tally.is_hopeless() {
                return Err(Refusal::NotWorthIt);
            }
            next = match next.and_then(|next| self.spend(1).map(|()| next)) {
                Ok(Next::Park) if !self.ready.is_empty() || !self.parked.is_empty() => {
                    let path = self.leave_path();
                    self.parked.push(path);
                    return Ok(());
                }
                Ok(Next::Run | Next::Park) => self.run_body(),
                Ok(Next::Give(value)) => self.give(value),
                Ok(Next::Receive(value)) => self.receive(value),
                Ok(Next::Apply(application)) => self.apply(application),
                Err(Halt::Ended) => return Ok(()),
                Err(Halt::Refused(refusal)) => return Err(refusal),
            };
        }
    }

    /// Charges for work. Every loop and recursion comes here, unless a tuning parameter bounds it; those
    /// only add to the count.
    fn spend(&mut self, steps: usize) -> Flow<()> {
        self.draft.work = self.draft.work.saturating_add(steps as u32);
        if self.draft.work < self.next_check {
            return Ok(());
        }
        self.next_check = self.draft.work + WORK_PER_CHECK;
        self.watch.check().map_err(|stop| Halt::Refused(Refusal::Stopped(stop)))?;
        if self.draft.work > MAX_WORK { Err(Halt::Refused(Refusal::OverBudget)) } else { Ok(()) }
    }

    /// Goes one level into a node. The budget alone would allow a nest too deep for the stack.
    fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        self.depth += 1;
        let result =
            if self.depth > MAX_DEPTH { Err(Halt::Refused(Refusal::TooLarge)) } else { work(self) };
        self.depth -= 1;
        result
    }

    /// The likeliest path goes first, and so gets the budget.
    fn take_next_path(&mut self) -> Option<Step<'a>> {
        while self.ready.is_empty() && !self.parked.is_empty() {
            if let Err(halt) = self.join_likeliest() {
                return Some(Err(halt));
            }
        }
        let frequency = |index: &usize| self.ready[*index].0.frequency;
        let index = (0..self.ready.len()).max_by(|a, b| frequency(a).total_cmp(&frequency(b)))?;
        let next;
        (self.path, next) = self.ready.swap_remove(index);
        Some(Ok(next))
    }

    fn leave_path(&mut self) -> Path {
        std::mem::replace(&mut self.path, Path::new(ENTRY))
    }

    /// Sets the current path aside, to go on with `next` later, and takes up `other`.
    fn switch_to(&mut self, other: Path, next: Step<'a>) -> Flow<()> {
        let path = std::mem::replace(&mut self.path, other);
        match next {
            Ok(next) => self.ready.push((path, next)),
            Err(Halt::Ended) => {}
            Err(refused) => return Err(refused),
        }
        Ok(())
    }

    /// Ends both sides of a split: the current path goes on with `next`, and `other` with `other_next`.
    fn both(&mut self, next: Step<'a>, other: Path, other_next: impl Then<'a>) -> Step<'a> {
        self.switch_to(other, next)?;
        let other_next = other_next(self);
        self.defer(other_next)
    }

    /// Lets likelier paths go first.
    fn defer(&mut self, next: Step<'a>) -> Step<'a> {
        self.switch_to(Path::new(ENTRY), next).and(Err(Halt::Ended))
    }

    /// The code of a closure or a thunk.
    fn code(&self, layout: Layout) -> &'a Code {
        self.world.code(layout.code().expect("it is no data"))
    }

    /// Its body, if that has been linked.
    fn linked(&self, layout: Layout) -> Option<&'a Linked> {
        self.world.code(layout.code()?).linked.get()
    }

    /// The body that a frame runs.
    fn body(&self, code: CodeId) -> &'a Linked {
        self.world.code(code).linked.get().expect("it has been entered")
    }

    fn new_birth(&mut self) -> u32 {
        self.births += 1;
        self.births
    }

    fn new_reg(&mut self) -> Reg {
        self.registers += 1;
        Reg::from_u32(self.registers - 1)
    }

    fn emit(&mut self, inst: Inst) {
        self.tally.size += match &inst {
            Inst::Allocate { fields, .. } => 1 + fields.len() as u32 / 2,
            Inst::Call(_, then) | Inst::Force { then, .. } => 4 + then.inputs.len() as u32,
            _ => 1,
        };
        self.graph.blocks[self.path.block].insts.push(inst);
    }

    fn end<T>(&mut self, end: End) -> Flow<T> {
        self.tally.size += 2;
        self.graph.blocks[self.path.block].end = end;
        Err(Halt::Ended)
    }
}

/// How one side of a test goes on.
trait Then<'a>: FnOnce(&mut Specialiser<'a>) -> Step<'a> {}
impl<'a, F: FnOnce(&mut Specialiser<'a>) -> Step<'a>> Then<'a> for F {}
