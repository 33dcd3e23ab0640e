//! Carries out what tiering has decided.

use super::{Session, State};
use crate::link::View;
use crate::tiering::{Order, Profile, Verdict};
use cranelift_entity::EntityRef;
use lamjit_core::abi::{ShapeId, Tag};
use lamjit_core::tuning::tiering::{
    CANDIDATE_DEPTH, CANDIDATE_FIELDS, COMPILER_DIVISOR, POLLS_PER_TRIAL,
};
use lamjit_core::watch::Stop;
use lamjit_runtime::{Heap, Value};
use lamjit_specialiser::catalogue::{Draft, Version, VersionId};
use lamjit_specialiser::program::CodeId;
use lamjit_specialiser::{Effort, Policy, Refusal, Tally};

/// Code that has been installed, unless the specialiser refused.
type Attempt = Option<(VersionId, Tally)>;

impl<'h> Session<'_, 'h> {
    /// Carries out an order for the call that the interpreter has paused at.
    pub fn tier_up(&mut self, order: Order) -> Result<(), Stop> {
        let (shape, count) = match order {
            Order::Entry(shape, count) => (shape, count),
            Order::Candidate(count) => {
                return self.consider(self.mutator.stack.newest().1[0], count);
            }
        };
        let version = self.entry_version(shape, count);
        if self.state.tiers.versions[version].attempts == 0 {
            // A later call is to order it again.
            self.compile(version).inspect_err(|_| self.state.store.shape(shape).ordered.set(0))?;
        }
        self.publish(version);
        Ok(())
    }

    /// The version for an entry point of a shape.
    pub fn entry_version(&mut self, shape: ShapeId, arguments: usize) -> VersionId {
        self.extend_catalogue(|View(store, _), draft| {
            let callee =
                store.shape(shape).fact.unwrap_or_else(|| draft.plain(store.shape(shape).layout));
            draft.add_version(Version::new(callee, arguments))
        })
    }

    /// What does not fit in the arena gets no shape, so that no code which needs it is installed.
    fn extend_catalogue<R>(&mut self, add: impl FnOnce(View<'_, 'h>, &mut Draft) -> R) -> R {
        let (mut draft, stub) = (self.state.store.catalogue().draft(), self.state.pipeline.stub);
        let result = add(View(&self.state.store, &self.mutator.heap), &mut draft);
        let additions = draft.finish();
        _ = self.linker().realise(additions, stub);
        result
    }

    /// Compiles a version, or leaves it as it was if that cannot be done.
    #[cold]
    pub fn compile(&mut self, id: VersionId) -> Result<(), Stop> {
        let State { store, tiers, pipeline, .. } = &*self.state;
        let (version, profile) = (store.version(id).clone(), &tiers.versions[id]);
        let layout = store.catalogue().fact(version.callee).layout;
        let count = version.arguments.len();
        if !layout.code().is_some_and(|code| layout.can_compile(store.code(code), count)) {
            return Ok(());
        }
        let has_code = store.speculations.entries[id].get() != pipeline.stub;
        let policy = tiers.policy(profile);
        let started = tiers.timer.now(self.mutator.heap.arena.context());
        let mut compiled = self.attempt(&version, policy)?;
        if compiled.is_none() && !has_code && policy.effort != Effort::None {
            compiled = self.attempt(&version, Policy { effort: Effort::None, ..policy })?;
        }
        if policy.effort == Effort::Light {
            self.state.tiers.charge_light_effort(self.mutator.heap.arena.context(), started);
        }
        self.record(id, policy, compiled);
        Ok(())
    }

    pub fn attempt(&mut self, version: &Version, policy: Policy) -> Result<Attempt, Stop> {
        let State { store, tiers, pipeline, controls, settings } = self.state;
        if !pipeline.may_compile() || pipeline.bytes(store) > settings.max_heap / COMPILER_DIVISOR {
            return Ok(None);
        }
        let (earlier, known) =
            (store.speculations.entries.len(), store.catalogue().versions.get_index_of(version));
        let attempt = 1 + known.map_or(0, |index| tiers.versions[VersionId::new(index)].attempts);
        let order = (version.clone(), policy, attempt);
        let compiled = pipeline.compile(store, self.mutator, order, &controls.watch);
        // The versions that the code of a hot closure asks for are part of it.
        for id in store.speculations.entries.keys().skip(earlier).filter(|_| policy.is_hot) {
            tiers.versions[id].is_hot = !store.catalogue().draft().is_generic(store.version(id));
        }
        if let Err(Refusal::Stopped(stop)) = compiled { Err(stop) } else { Ok(compiled.ok()) }
    }

    fn record(&mut self, id: VersionId, policy: Policy, attempt: Attempt) {
        let (context, tally) = (self.mutator.heap.arena.context(), attempt.map(|(_, tally)| tally));
        self.state.tiers.record_attempt(context, id, policy, tally);
        self.publish(id);
    }

    /// Lets calls that know nothing of their callee reach the version, if it serves them.
    fn publish(&self, id: VersionId) {
        let (store, arena) = (&self.state.store, &self.mutator.heap.arena);
        let (version, entry) = (store.version(id), store.speculations.entries[id].get());
        let shape = store.shape_for(version.callee).filter(|_| !version.knows_arguments());
        let alias = shape.filter(|&id| store.shape(id).layout.code() == Some(CodeId::IDENTITY));
        for shape in shape.into_iter().chain(alias.and(Some(ShapeId::ALIAS))) {
            // SAFETY: the code relies on no more than this shape says, and a sweep resets the entry.
            unsafe { arena.set_entry(shape, version.arguments.len(), entry) };
        }
    }

    /// Gives a closure the shape of its own code, if it has or deserves that.
    fn consider(&mut self, closure: Value<'h>, count: usize) -> Result<(), Stop> {
        let (depth, effort) = (CANDIDATE_DEPTH, CANDIDATE_FIELDS);
        drop_indirections(&mut self.mutator.heap, closure, depth, &mut { effort });
        let fact = self.extend_catalogue(|view, draft| {
            let fact = view.fact_of(closure, depth, &mut { effort }, draft);
            fact.filter(|&fact| !draft.fact(fact).is_plain())
        });
        let Some(fact) = fact else { return Ok(()) };
        let is_hot = match self.state.tiers.sampler.judge(Version::new(fact, count)) {
            Verdict::DeservesTrial => self.try_out(Version::new(fact, count))?,
            verdict => verdict == Verdict::Hot,
        };
        if let Some(shape) = self.state.store.shape_for(fact).filter(|_| is_hot) {
            self.mutator.heap.reshape(closure, shape);
        }
        Ok(())
    }

    /// Specialises on trial, and says whether the result was worth installing.
    fn try_out(&mut self, version: Version) -> Result<bool, Stop> {
        let (tiers, fact) = (&self.state.tiers, version.callee);
        let started = tiers.timer.now(self.mutator.heap.arena.context());
        let policy = tiers.policy(&Profile::hot());
        let policy = Policy { is_trial: !tiers.sampler.is_eager, ..policy };
        let compiled = self.attempt(&version, policy)?;

        let (context, tiers) = (self.mutator.heap.arena.context(), &mut self.state.tiers);
        tiers.timer.charge(context, POLLS_PER_TRIAL);
        tiers.sampler.record_trial(version, compiled.is_some(), tiers.timer.now(context) - started);
        let Some((id, _)) = compiled else { return Ok(false) };
        self.extend_catalogue(|_, draft| draft.add_shape(fact));
        self.record(id, policy, compiled);

        let State { store, tiers, .. } = self.state;
        let layout = store.catalogue().fact(fact).layout;
        if store.speculations.catalogue.hot_layouts.insert(layout) {
            let stale =
                tiers.versions.keys().filter(|&id| tiers.versions[id].bypassed.contains(&layout));
            stale.collect::<Vec<_>>().into_iter().try_for_each(|id| self.compile(id))?;
        }
        Ok(true)
    }
}

/// Puts the values of evaluated thunks in their place, as the collector would, so that facts see them.
fn drop_indirections<'h>(heap: &mut Heap<'h>, closure: Value<'h>, depth: u32, effort: &mut u32) {
    let fields = heap.arena.fields(closure).iter();
    let is_mutable = closure.is(Tag::Closure) && heap.arena.as_constant(closure).is_none();
    if !is_mutable || depth == 0 || *effort < fields.len() as u32 {
        return;
    }
    *effort -= fields.len() as u32;
    for (index, field) in fields.enumerate() {
        if field != field.resolved() {
            heap.set_field(closure, index, field.resolved());
        }
        drop_indirections(heap, field.resolved(), depth - 1, effort);
    }
}
