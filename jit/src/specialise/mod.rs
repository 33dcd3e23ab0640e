//! The specialiser: an online partial evaluator that turns one version of a function into a flow graph.
//!
//! It runs the closure IR as the cold tier does, with the same kinds of frame, but on *nodes* that stand
//! for values. What it can decide, it does; for the rest it writes code.
//!
//! - A call of a known function pushes a frame, which inlines it. An unknown callee is made known by a
//!   guard, if the profile has seen few there.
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
mod eager;
mod inline;
mod join;
mod materialise;
mod node;
mod operation;
mod path;
mod thunk;

use crate::cold::Waiting;
use crate::flow::{Checkpoint, ENTRY, End, Graph, Inst, Reg};
use crate::pinned::Ref;
use crate::store::{Fact, Shape, Site, Store};
use crate::tiers::{Version, Versions};
use cranelift_entity::EntityRef;
use lamjit_runtime::Tag;
use node::{Known, NodeId, Nodes};
use path::Path;

/// How hard the specialiser tries.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// It translates the one function as it stands.
    None,
    /// It inlines a little, but guesses no callee and makes no versions or refinements.
    Light,
    Full,
    /// As `Full`, with a larger budget, and it unrolls more recursion.
    Utmost,
}

/// What the specialiser may do.
#[derive(Clone, Copy)]
pub struct Policy {
    pub effort: Effort,
    /// Leaves out what the profile has never seen.
    pub is_bold: bool,
    /// The profile must have seen a place this often for "never" to mean anything.
    pub evidence: u32,
    pub is_metered: bool,
    /// Gives up as soon as knowing the closure plainly does not make most calls vanish.
    pub is_trial: bool,
}

/// A flow graph, and how it came about.
pub struct Specialised {
    pub graph: Graph,
    /// The instructions in it.
    pub size: u32,
    pub calls_inlined: u32,
    calls_left: u32,
    guesses: u32,
    /// The known functions that it calls rather than inlines.
    pub known_calls_left: u32,
    /// The layouts whose closures it runs without looking at their shape.
    pub bypassed: Vec<Ref<Shape>>,
}

impl Specialised {
    /// Code for one hot closure must inline this many calls, and this many for each call or guess that is left.
    const MIN_INLINED: u32 = 12;
    const INLINED_PER_CALL_LEFT: u32 = 8;

    fn calls_to_inline(&self) -> u32 {
        Self::INLINED_PER_CALL_LEFT * (self.calls_left + self.guesses)
    }

    /// Whether knowing the closure has made most of its work vanish.
    pub fn is_mostly_folded(&self) -> bool {
        self.calls_inlined >= self.calls_to_inline().max(self.size / 2).max(Self::MIN_INLINED)
    }

    fn is_hopeless(&self) -> bool {
        self.calls_to_inline() > self.calls_inlined + 4 * Self::MIN_INLINED
    }
}

/// Gives `None` for a function that is too large in some way; it stays in the cold tier.
pub fn specialise(
    store: &mut Store,
    versions: &mut Versions,
    version: Ref<Version>,
    policy: Policy,
) -> Option<Specialised> {
    let mut graph = Graph::default();
    let path = Path::new(graph.blocks.push(Default::default()));
    let result = Specialised {
        graph,
        size: 0,
        calls_inlined: 0,
        calls_left: 0,
        guesses: 0,
        known_calls_left: 0,
        bypassed: Vec::new(),
    };
    let mut specialiser = Specialiser {
        store,
        versions,
        version,
        policy,
        result,
        path,
        ready: Vec::new(),
        parked: Vec::new(),
        serial: 0,
        eager: Vec::new(),
        is_tying_knot: false,
    };
    let first = specialiser.enter_root();
    specialiser.follow(first)?;
    while let Some(next) = specialiser.take_next_path() {
        specialiser.follow(next)?;
    }
    Some(specialiser.result)
}

struct Specialiser<'a> {
    store: &'a mut Store,
    versions: &'a mut Versions,
    version: Ref<Version>,
    policy: Policy,
    result: Specialised,
    /// The path that is being followed.
    path: Path,
    ready: Vec<(Path, Next)>,
    /// Paths that wait, before an operation of their newest frame, for others to catch up.
    parked: Vec<Path>,
    /// Numbers registers, frames and virtual objects, in order of birth.
    serial: u32,
    /// The thunks that were evaluated in place of being allocated, while their results are allocated.
    eager: Vec<Ref<Fact>>,
    /// Some object has a field that a `Patch` is still to fill, so nothing may be evaluated early.
    is_tying_knot: bool,
}

/// What a path does next.
enum Next {
    /// Runs the newest frame, which is a body.
    Run,
    /// The same, once no other path may still get there.
    Park,
    /// Gives a value, which may be a thunk under `need`, to the newest frame.
    Give(NodeId),
    /// The same, for a value that is evaluated.
    Receive(NodeId),
    Apply(Application),
}

#[derive(Clone)]
struct Application {
    callee: NodeId,
    arguments: Nodes,
    /// The site for arguments that are left over.
    site: NodeId,
    /// Where the callees have been counted.
    profile: Ref<Site>,
}

/// Why a path does not go on.
enum Halt {
    /// Its last block is complete.
    Ended,
    /// The function cannot be compiled.
    TooLarge,
}

type Flow<T = Next> = Result<T, Halt>;

/// No graph grows past this many instructions, even of one function's own body.
const MAX_SIZE: u32 = 6000;

impl Specialiser<'_> {
    fn enter_root(&mut self) -> Flow {
        let version = self.version;
        let params: Vec<_> = (0..=version.arguments.len()).map(|_| self.new_reg()).collect();
        self.result.graph.blocks[ENTRY].params = params.clone();
        self.emit(Inst::Checkpoint(Checkpoint { inputs: params.clone(), snapshot: None }));

        let layout = version.callee.layout;
        let callee = self.register(params[0], Known::of(version.callee));
        if layout.descriptor.tag == Tag::Thunk {
            self.push_frame(Waiting::Update, vec![callee]);
            return self.enter_body(callee, layout, &[]);
        }
        let known = version.arguments.iter().map(|fact| fact.map_or(Known::NOTHING, Known::of));
        let arguments: Nodes =
            params[1..].iter().zip(known).map(|(&reg, known)| self.register(reg, known)).collect();
        let no_site = self.store.built_ins().no_site;
        let mut site = self.constant(no_site.opaque());
        if arguments.len() > layout.arity {
            let reg = self.new_reg();
            self.emit(Inst::LoadSite(reg));
            site = self.register(reg, Known::INTEGER);
        }
        self.apply_root(Application { callee, arguments, site, profile: no_site }, layout)
    }

    /// Follows the current path until it ends or parks.
    fn follow(&mut self, mut next: Flow) -> Option<()> {
        while self.result.size < MAX_SIZE && !(self.policy.is_trial && self.result.is_hopeless()) {
            next = match next {
                Ok(Next::Park) if !self.ready.is_empty() || !self.parked.is_empty() => {
                    let path = self.leave_path();
                    self.parked.push(path);
                    return Some(());
                }
                Ok(Next::Run | Next::Park) => self.run_body(),
                Ok(Next::Give(value)) => self.give(value),
                Ok(Next::Receive(value)) => self.receive(value),
                Ok(Next::Apply(application)) => self.apply(application),
                Err(Halt::Ended) => return Some(()),
                Err(Halt::TooLarge) => break,
            };
        }
        None
    }

    /// The likeliest path goes first, and so gets the budget.
    fn take_next_path(&mut self) -> Option<Flow> {
        while self.ready.is_empty() && !self.parked.is_empty() {
            if let Err(halt) = self.join_furthest_behind() {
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
    fn switch_to(&mut self, other: Path, next: Flow) -> Flow<()> {
        let path = std::mem::replace(&mut self.path, other);
        match next {
            Ok(next) => self.ready.push((path, next)),
            Err(Halt::Ended) => {}
            Err(Halt::TooLarge) => return Err(Halt::TooLarge),
        }
        Ok(())
    }

    /// Ends both sides of a split: the current path goes on with `next`, and `other` with `other_next`.
    fn both(
        &mut self,
        next: Flow,
        other: Path,
        other_next: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        self.switch_to(other, next)?;
        let other_next = other_next(self);
        self.defer(other_next)
    }

    /// Lets likelier paths go first.
    fn defer(&mut self, next: Flow) -> Flow {
        self.switch_to(Path::new(ENTRY), next).and(Err(Halt::Ended))
    }

    fn next_serial(&mut self) -> u32 {
        self.serial += 1;
        self.serial - 1
    }

    fn new_reg(&mut self) -> Reg {
        Reg::new(self.next_serial() as usize)
    }

    fn emit(&mut self, inst: Inst) {
        self.result.size += match &inst {
            Inst::Allocate { fields, .. } => 1 + fields.len() as u32 / 2,
            Inst::Call(_, then) | Inst::Force { then, .. } => 4 + then.inputs.len() as u32,
            _ => 1,
        };
        self.result.graph.blocks[self.path.block].insts.push(inst);
    }

    fn end<T>(&mut self, end: End) -> Flow<T> {
        self.result.size += 2;
        self.result.graph.blocks[self.path.block].end = end;
        Err(Halt::Ended)
    }
}
