//! Calls: guessing the callee, inlining it, or calling it for real.

use super::node::{Known, NodeId, Nodes};
use super::{Application, Flow, Halt, MAX_SIZE, Next, Specialiser};
use crate::cold::Waiting;
use crate::flow::{Call, ENTRY, End, Inst, Test};
use crate::pinned::Ref;
use crate::store::{Linked, Role, Shape, Site};
use lamjit_runtime::{ENTRIES, Header, Tag, Value};

/// A call with more callees than it has guards for gives a guard to those with at least this share.
const MIN_SHARE: f32 = 0.2;
const MAX_GUARDS: usize = 3;

impl Specialiser<'_> {
    pub(super) fn apply(&mut self, application: Application) -> Flow {
        self.require_tag(application.callee, Tag::Closure, true)?;
        let Some(layout) = self.layout_of(application.callee) else {
            return self.guess_callee(application);
        };
        if application.arguments.len() < layout.arity {
            return self.apply_partly(&application, layout);
        }
        if let Some(whole) = self.undo_partial_application(&application, layout) {
            return Ok(Next::Apply(whole));
        }
        if self.known(application.callee).fact.is_some_and(|fact| fact.is_plain()) {
            if layout.has_hot_closure.get() {
                return self.call(application, None);
            }
            self.result.bypassed.push(layout);
        }
        let Some(linked) = layout.code().and_then(|code| code.get().linked.get()) else {
            return self.call(application, Some(layout));
        };
        if self.is_tiny(linked) {
            return self.inline(application, layout);
        }
        if self.can_afford(linked, self.is_virtual(application.callee)) {
            let call = self.describe(application.callee, layout, &application.arguments);
            if !self.is_recursion(&call) {
                self.remember(call);
                return self.inline(application, layout);
            }
        }
        match self.argument_to_evaluate(&application, layout) {
            Some(thunk) => self.evaluate_before(thunk, application),
            None => self.call(application, Some(layout)),
        }
    }

    /// If the callee is a virtual partial application of a closed function, the same call made of that
    /// function itself, for which nothing need be allocated.
    fn undo_partial_application(
        &mut self,
        application: &Application,
        layout: Ref<Shape>,
    ) -> Option<Application> {
        let supplied = layout.supplied() as usize;
        let is_wanted = supplied > 0
            && supplied + application.arguments.len() < ENTRIES
            && self.is_virtual(application.callee);
        let function = layout.code().filter(|_| is_wanted)?.layout.get()?.singleton.get()?;
        let (callee, unused) = (self.constant(function), self.constant(Value::ZERO));
        let mut slots = vec![unused; 1 + supplied];
        self.fields(application.callee, layout)
            .iter()
            .zip(layout.slots.iter())
            .for_each(|(&field, &slot)| slots[slot as usize] = field);
        let arguments = slots[1..].iter().chain(&application.arguments).copied().collect();
        Some(Application { callee, arguments, ..*application })
    }

    /// The call that the code is made for.
    pub(super) fn apply_root(&mut self, application: Application, layout: Ref<Shape>) -> Flow {
        if application.arguments.len() < layout.arity {
            return self.apply_partly(&application, layout);
        }
        let call = self.describe(application.callee, layout, &application.arguments);
        self.remember(call);
        self.inline(application, layout)
    }

    /// Tests for the callees that the profile has seen.
    fn guess_callee(&mut self, application: Application) -> Flow {
        let mut callees = application.profile.callees();
        let mut left = application.profile.counts().1 as f32
            + callees.iter().map(|&(_, count)| count as f32).sum::<f32>();
        let (seen, total) = (callees.len(), left);
        callees.retain(|&(header, _)| self.is_worth_guard(header));
        let is_complete = callees.len() == seen && application.profile.counts().1 == 0;
        if !is_complete {
            callees.retain(|&(_, count)| count as f32 >= MIN_SHARE * total);
            callees.truncate(MAX_GUARDS);
        }
        if callees.is_empty() || !self.may_guess() {
            return self.call(application, None);
        }
        let callee = self.operand(application.callee)?;
        for (index, &(header, count)) in callees.iter().enumerate() {
            self.result.guesses += 1;
            let test = match header == header.unrefined() {
                true => Test::Layout(callee, Tag::Closure, header.layout()),
                false => Test::Shape(callee, header.shape()),
            };
            let mut known = Known::of(self.store.fact_of_shape(self.store.shape(header)));
            known.is_one_of_many = seen > 1;
            let is_last = index + 1 == callees.len();
            if is_last && is_complete && self.policy.is_bold {
                self.guard(test, true);
                self.learn(application.callee, known);
                return self.defer(Ok(Next::Apply(application)));
            }
            let other = self.split(test, (count as f32 / left).min(0.999));
            left -= count as f32;
            self.learn(application.callee, known);
            self.switch_to(other, Ok(Next::Apply(application.clone())))?;
        }
        let next = self.call(application, None);
        self.defer(next)
    }

    fn is_worth_guard(&self, header: Header) -> bool {
        let layout = self.store.shape(header.unrefined());
        layout.code().is_some_and(|code| code.role != Role::Operation)
            && !layout.has_hot_closure.get()
    }

    fn apply_partly(&mut self, application: &Application, layout: Ref<Shape>) -> Flow {
        self.partial_application(application.callee, layout, &application.arguments)
            .map(Next::Receive)
            .ok_or(Halt::TooLarge)
    }

    pub(super) fn partial_application(
        &mut self,
        callee: NodeId,
        layout: Ref<Shape>,
        arguments: &[NodeId],
    ) -> Option<NodeId> {
        let next = self.store.partial_layout(layout, arguments.len()).ok()?;
        let fields = self.fields(callee, layout);
        let fields = layout.partial_fields(&next, callee, |index| fields[index], arguments);
        Some(self.new_virtual(next, fields.collect()))
    }

    fn inline(&mut self, application: Application, layout: Ref<Shape>) -> Flow {
        let (own, left_over) = application.arguments.split_at(layout.arity);
        if let Some(code) = layout.code().filter(|_| !left_over.is_empty()) {
            self.push_frame(Waiting::Apply(code), [&[application.site], left_over].concat());
        }
        self.enter_body(application.callee, layout, own)
    }

    pub(super) fn enter_body(
        &mut self,
        closure: NodeId,
        layout: Ref<Shape>,
        arguments: &[NodeId],
    ) -> Flow {
        let linked = layout
            .code()
            .and_then(|code| code.get().linked.get())
            .filter(|linked| linked.body.ops.len() < MAX_SIZE as usize)
            .ok_or(Halt::TooLarge)?;
        let slots = self.slots_for(closure, layout, linked, arguments);
        self.push_frame(Waiting::at(Ref::from(linked), 0), slots);
        self.path.fuel += linked.fuel as u32;
        self.result.calls_inlined += 1;
        Ok(Next::Run)
    }

    pub(super) fn slots_for(
        &mut self,
        closure: NodeId,
        layout: Ref<Shape>,
        linked: &Linked,
        arguments: &[NodeId],
    ) -> Vec<NodeId> {
        let mut slots = vec![closure; linked.frame_size()];
        self.fields(closure, layout)
            .iter()
            .zip(layout.slots.iter())
            .for_each(|(&field, &slot)| slots[slot as usize] = field);
        let first = (linked.first_param + layout.supplied()) as usize;
        slots[first..first + arguments.len()].copy_from_slice(arguments);
        slots
    }

    /// The application that an `Apply` frame makes of the value that it gets.
    pub(super) fn resume_application(
        &self,
        callee: NodeId,
        values: &[NodeId],
        results: Ref<Site>,
    ) -> Application {
        let site = self.as_site(values[0]);
        let profile = site.filter(|site| !site.callees().is_empty()).unwrap_or(results);
        Application { callee, arguments: values[1..].into(), site: values[0], profile }
    }

    /// The site that a node for one holds, if that is known.
    fn as_site(&self, id: NodeId) -> Option<Ref<Site>> {
        // SAFETY: the caller gives a node that stands for a site.
        self.as_constant(id).map(|site| unsafe { Ref::from_address(site.bits() as usize) })
    }

    /// Whether a fault at the call's site may come after the callee is entered.
    fn needs_site(&self, application: &Application, layout: Option<Ref<Shape>>) -> bool {
        let count = application.arguments.len();
        layout.map_or(count > 1 || self.store.has_host_functions, |layout| layout.needs_site(count))
    }

    /// Passes on the arguments that wait for the result, so that no partial application is built for them.
    /// Their site must then serve for the whole call, so no other may be needed.
    fn take_waiting_arguments(
        &mut self,
        application: &mut Application,
        layout: Option<Ref<Shape>>,
    ) {
        while let Some(frame) = self.path.frames.last()
            && matches!(frame.waiting, Waiting::Apply(_))
            && application.arguments.len() + frame.values.len() <= ENTRIES
            && (!self.needs_site(application, layout)
                || self.as_site(application.site).is_some_and(|site| site.is_anonymous())
                || self.path.resolve(frame.values[0]) == self.path.resolve(application.site))
        {
            application.site = frame.values[0];
            application.arguments.extend_from_slice(&frame.values[1..]);
            self.path.frames.pop();
        }
    }

    /// Makes a real call.
    pub(super) fn call(
        &mut self,
        mut application: Application,
        layout: Option<Ref<Shape>>,
    ) -> Flow {
        if application.arguments.len() >= ENTRIES {
            let rest: Nodes = application.arguments.drain(ENTRIES - 1..).collect();
            let identity = self.store.built_ins().identity.code;
            self.push_frame(Waiting::Apply(identity), [&[application.site], &rest[..]].concat());
        }
        self.take_waiting_arguments(&mut application, layout);
        let mut operands = vec![self.operand(application.callee)?];
        operands.extend(self.operands(&application.arguments)?);
        let version = layout.and_then(|layout| self.choose_version(&application, layout));
        // Any unknown callee may turn out to be a host function.
        let stores_site =
            layout.is_none_or(|layout| layout.needs_site(application.arguments.len()));
        let site =
            if stores_site { Some(Inst::StoreSite(self.operand(application.site)?)) } else { None };
        let is_loop = self.path.frames.is_empty() && version == Some(self.version);
        self.result.calls_left += 1;
        self.result.known_calls_left += u32::from(layout.is_some() && !is_loop);

        if self.path.frames.is_empty() {
            self.poll_before_tail_call();
            self.use_fuel();
            site.into_iter().for_each(|site| self.emit(site));

            return self.end(if is_loop {
                End::Jump(ENTRY, operands)
            } else {
                End::TailCall(Call { version, operands })
            });
        }
        self.check_stack();
        let (reg, known) =
            (self.new_reg(), if self.store.is_lazy() { Known::NOTHING } else { Known::EVALUATED });
        let result = self.register(reg, known);
        let (then, result) = self.settle(result)?;
        self.use_fuel();
        if let Some(thunk) = self.thunk_to_blacken() {
            self.emit(Inst::SetThunkHeader(thunk, Header::BLACK_HOLE));
            self.path.checks.has_blackened = true;
        }
        site.into_iter().for_each(|site| self.emit(site));
        self.emit(Inst::Call(Call { version, operands }, then));
        self.path.checks.room = 0;
        Ok(Next::Give(result))
    }
}
