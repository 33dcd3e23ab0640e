//! Questions about a function's slots.

use super::{Body, Function, LinkId, Op, Operand, Pc, SiteId, Slot, Test};

impl Op {
    /// The slot that it writes.
    pub fn result(&self) -> Option<Slot> {
        match *self {
            Self::Allocate { to, .. }
            | Self::Speculate { to, .. }
            | Self::Field { to, .. }
            | Self::Force { to, .. }
            | Self::Call { to, .. }
            | Self::Binary { to, .. }
            | Self::Truth { to, .. }
            | Self::Primitive { to, .. }
            | Self::Jump { to, .. } => Some(to),
            _ => None,
        }
    }

    /// Its first site.
    pub fn site(&self) -> Option<SiteId> {
        match *self {
            Self::Speculate { site, .. }
            | Self::Force { site, .. }
            | Self::Call { site, .. }
            | Self::Binary { site, .. }
            | Self::Truth { site, .. }
            | Self::Primitive { site, .. }
            | Self::Branch { site, .. }
            | Self::TailCall { site, .. }
            | Self::Fail { site, .. } => Some(site),
            _ => None,
        }
    }

    /// The operations that may run next, if this one is at `pc`.
    pub fn successors(&self, pc: Pc) -> [Option<Pc>; 2] {
        match *self {
            Self::Branch { otherwise, .. } => [Some(pc + 1), Some(otherwise)],
            Self::Jump { target, .. } => [Some(target), None],
            Self::TailCall { .. } | Self::Return { .. } | Self::Fail { .. } => [None, None],
            _ => [Some(pc + 1), None],
        }
    }
}

impl Body {
    /// Visits what an operation reads.
    pub fn for_each_operand(&self, op: &Op, mut visit: impl FnMut(Operand)) {
        match *op {
            Op::Allocate { fields: list, .. }
            | Op::Speculate { fields: list, .. }
            | Op::Primitive { arguments: list, .. }
            | Op::Fail { values: list, .. } => self.get(list).iter().copied().for_each(visit),
            Op::Call { callee, arguments, .. } | Op::TailCall { callee, arguments, .. } => {
                visit(callee);
                self.get(arguments).iter().copied().for_each(visit);
            }
            Op::Patch { object, value, .. } => {
                [object, value].map(Operand::slot).into_iter().for_each(visit)
            }
            Op::Binary { a, b, .. } => [a, b].into_iter().for_each(visit),
            Op::Field { object: value, .. }
            | Op::Force { value, .. }
            | Op::Truth { value, .. }
            | Op::Branch { value, .. }
            | Op::Jump { value, .. }
            | Op::Return { value, .. } => visit(value),
        }
    }

    /// Replaces every index into the links with what `address` gives for it.
    pub fn relocate(&mut self, address: impl Fn(LinkId) -> LinkId) {
        let operand = |operand: &mut Operand| {
            *operand = operand
                .as_slot()
                .map_or_else(|| Operand::link(address(operand.index() as LinkId)), Operand::slot)
        };
        self.operands.iter_mut().for_each(operand);
        for op in &mut self.ops {
            if let Op::Branch {
                test: Test::Integer(link) | Test::Data(link) | Test::Closure(link),
                ..
            }
            | Op::Allocate { layout: link, .. }
            | Op::Speculate { layout: link, .. } = op
            {
                *link = address(*link);
            }
            match op {
                Op::Binary { a, b, .. } => [a, b].into_iter().for_each(operand),
                Op::Field { object: value, .. }
                | Op::Call { callee: value, .. }
                | Op::TailCall { callee: value, .. }
                | Op::Force { value, .. }
                | Op::Truth { value, .. }
                | Op::Branch { value, .. }
                | Op::Jump { value, .. }
                | Op::Return { value, .. } => operand(value),
                _ => {}
            }
        }
    }

    /// The operations, in order, that may run from `start` on.
    pub fn reachable_from(&self, start: Pc) -> impl Iterator<Item = (Pc, &Op)> {
        let mut reached = vec![false; self.ops.len()];
        reached[start as usize] = true;
        (start..).zip(&self.ops[start as usize..]).filter(move |&(pc, op)| {
            if reached[pc as usize] {
                op.successors(pc)
                    .into_iter()
                    .flatten()
                    .for_each(|next| reached[next as usize] = true);
            }
            reached[pc as usize]
        })
    }

    /// For each operation, whether it may run after one of these.
    pub fn following(&self, starts: impl Iterator<Item = Pc>) -> Vec<bool> {
        let (mut follows, mut first) = (vec![false; self.ops.len()], self.ops.len());
        let mark_successors = |follows: &mut [bool], pc: usize| {
            let successors = self.ops[pc].successors(pc as Pc);
            successors.into_iter().flatten().for_each(|next| follows[next as usize] = true);
        };
        for start in starts {
            mark_successors(&mut follows, start as usize);
            first = first.min(start as usize);
        }
        for pc in first..self.ops.len() {
            if follows[pc] {
                mark_successors(&mut follows, pc);
            }
        }
        follows
    }

    /// The slots, in order, that the code from `start` on may read before it writes them.
    pub fn live_at(&self, start: Pc) -> Box<[Slot]> {
        let mut seen = vec![false; self.slots as usize];
        let mut live = Vec::new();
        for (_, op) in self.reachable_from(start) {
            self.for_each_operand(op, |operand| {
                if let Some(slot) = operand.as_slot()
                    && !std::mem::replace(&mut seen[slot as usize], true)
                {
                    live.push(slot);
                }
            });
            if let Some(slot) = op.result() {
                seen[slot as usize] = true;
            }
        }
        live.sort_unstable();
        live.into()
    }

    /// Whether the object that is allocated at `pc` has a field that a `Patch` is still to fill.
    pub fn is_incomplete(&self, pc: Pc) -> bool {
        let (slot, later) = (self.ops[pc as usize].result(), self.ops[pc as usize..].iter());
        let mut group = later.take_while(|op| matches!(op, Op::Allocate { .. } | Op::Patch { .. }));
        group.any(|op| matches!(*op, Op::Patch { object, .. } if Some(object) == slot))
    }

    /// Whether it makes no call and forces nothing.
    pub fn is_leaf(&self) -> bool {
        !self.ops.iter().any(|op| {
            matches!(
                op,
                Op::Call { .. } | Op::TailCall { .. } | Op::Force { .. } | Op::Truth { .. }
            )
        })
    }

    /// Whether it only calls one of its parameters, as an encoded constructor does.
    pub fn is_encoded_constructor(&self, function: &Function) -> bool {
        let is_param =
            |operand: Operand| operand.as_slot().is_some_and(|slot| slot >= function.first_param());
        match self.ops[..] {
            [Op::TailCall { callee, .. }] => is_param(callee),
            [Op::Force { to, value, .. }, Op::TailCall { callee, .. }] => {
                is_param(value) && callee.as_slot() == Some(to)
            }
            _ => false,
        }
    }

    /// Whether it does no more than pick one of its parameters, to call it or to give it. Encoded
    /// constructors and booleans do that.
    pub fn is_selector(&self, function: &Function) -> bool {
        let first = Some(function.first_param());
        matches!(self.ops[..], [Op::Return { value, .. }] if value.as_slot() >= first)
            || self.is_encoded_constructor(function)
    }

    /// Whether all its calls go to the same operand.
    pub fn has_one_callee(&self) -> bool {
        let mut callees = self.ops.iter().filter_map(|op| match *op {
            Op::Call { callee, .. } | Op::TailCall { callee, .. } => Some(callee),
            _ => None,
        });
        callees.next().is_some_and(|first| callees.all(|callee| callee == first))
    }

    /// What it forces, and where, before it does anything that could be noticed.
    pub fn forced_first(&self) -> impl Iterator<Item = (Pc, Operand)> {
        let is_silent =
            |op: &&Op| matches!(op, Op::Allocate { .. } | Op::Speculate { .. } | Op::Force { .. });
        (0..).zip(self.ops.iter().take_while(is_silent)).filter_map(|(pc, op)| match op {
            Op::Force { value, .. } => Some((pc, *value)),
            _ => None,
        })
    }

    /// For each slot, whether its value is still reachable after the straight code up to `pc` has run.
    pub fn reachable_after(&self, pc: Pc) -> Vec<bool> {
        let mut reachable = vec![false; self.slots as usize];
        self.live_at(pc + 1).iter().for_each(|&slot| reachable[slot as usize] = true);
        for op in self.ops[..=pc as usize].iter().rev() {
            if op.result().is_some_and(|slot| reachable[slot as usize]) {
                self.for_each_operand(op, |operand| {
                    operand.as_slot().into_iter().for_each(|slot| reachable[slot as usize] = true)
                });
            }
        }
        reachable
    }

    /// Evaluates straight code on any kind of value. `step` gives the result of an operation from the
    /// slots, and must fail on any that branches.
    #[inline]
    pub fn run_straight<T: Copy, E>(
        &self,
        slots: &mut [T],
        mut step: impl FnMut(&Op, &[T]) -> Result<T, E>,
    ) -> Result<T, E> {
        for op in &self.ops {
            let value = step(op, slots)?;
            let Some(to) = op.result() else { return Ok(value) };
            slots[to as usize] = value;
        }
        unreachable!("a body ends in a call or a return")
    }

    /// For each slot, whether it would help to know which function is in it: it is called, or handed to
    /// code that may call it. What goes to a later parameter does not count, for that is how an encoded
    /// constructor hands over its fields.
    pub fn may_call(&self, function: &Function) -> Box<[bool]> {
        let params = function.first_param()..function.used.len() as Slot;
        let mut origin: Vec<Slot> = (0..self.slots).collect();
        let mut may_call = vec![false; self.slots as usize];
        for op in &self.ops {
            let origin_of = |operand: &Operand| operand.as_slot().map(|slot| origin[slot as usize]);
            let mut mark = |slot: Slot| may_call[slot as usize] = true;
            match *op {
                Op::Truth { value, .. } => origin_of(&value).into_iter().for_each(mark),
                Op::Allocate { fields, .. } => {
                    self.get(fields).iter().filter_map(origin_of).for_each(mark)
                }
                Op::Call { callee, arguments, .. } | Op::TailCall { callee, arguments, .. } => {
                    let callee = origin_of(&callee);
                    let is_field = |slot: &Slot| {
                        callee.is_some_and(|callee| params.contains(&callee) && *slot < callee)
                    };
                    callee.into_iter().for_each(&mut mark);
                    self.get(arguments)
                        .iter()
                        .filter_map(origin_of)
                        .filter(|slot| !is_field(slot))
                        .for_each(mark);
                }
                _ => {}
            }
            let forced = if let Op::Force { value, .. } = op { origin_of(value) } else { None };
            op.result().into_iter().for_each(|to| origin[to as usize] = forced.unwrap_or(to));
        }
        may_call.into()
    }

    /// Whether it does only a little arithmetic on what it is given.
    pub fn is_arithmetic(&self) -> bool {
        let is_step = |op: &Op| match op {
            Op::Binary { operator, .. } => !operator.is_comparison(),
            _ => matches!(op, Op::Force { .. }),
        };
        matches!(self.ops[..], [.., Op::Binary { .. }, Op::Return { .. }])
            && self.ops[..self.ops.len() - 1].iter().all(is_step)
            && self.slots <= Self::MAX_ARITHMETIC_SLOTS
    }

    /// The most slots in a body for which [`is_arithmetic`](Self::is_arithmetic) holds.
    pub const MAX_ARITHMETIC_SLOTS: u32 = 16;
}
