//! Operators on small integers. All other cases go to the baseline interpreter.

use super::bounds::Bounds;
use super::node::{Known, Node, NodeId, Source};
use super::prefetch::is_unpredictable;
use super::{Effort, Flow, Next, Specialiser, Step, Then};
use crate::catalogue::Constant;
use crate::graph::{End, Inst, Operand, Reg, Test};
use lamjit_core::Operator;
use lamjit_core::integer::{Outcome, apply_small};
use lamjit_core::tuning::specialiser::SMALL_SHARE;

impl<'a> Specialiser<'a> {
    pub fn boolean(&mut self, truth: bool) -> NodeId {
        self.new_virtual(self.environment.booleans[usize::from(truth)], [].into())
    }

    /// The integer must be small.
    pub fn integer(&mut self, integer: i64) -> NodeId {
        self.add(Node::Constant(Constant::Integer(integer)))
    }

    fn as_integer(&self, id: NodeId) -> Option<i64> {
        let known = self.known(id);
        let is_sure = known.is_integer() == Some(true) && self.bounds(id).is_small();
        known.bounds.only_value().filter(|_| is_sure)
    }

    /// Where the value lies, if it is an integer. Only a pending sum can lie outside the small ones.
    pub fn bounds(&self, id: NodeId) -> Bounds {
        match *self.node(id) {
            Node::Constant(Constant::Integer(integer)) => Bounds::exactly(integer),
            Node::Dynamic(Source::Sum(base, addend), ..) => self.bounds(base).plus(addend),
            Node::Dynamic(_, known, _) => known.bounds,
            _ => Bounds::SMALL,
        }
    }

    fn narrow(&mut self, id: NodeId, bounds: Bounds) {
        match *self.node(id) {
            Node::Dynamic(Source::Sum(base, addend), ..) => self.narrow(base, bounds.plus(-addend)),
            Node::Dynamic(_, known, _) => self.learn(id, Known::within(known.bounds.and(bounds))),
            _ => {}
        }
    }

    /// The base and the addend of a pending sum.
    pub fn as_sum(&self, id: NodeId) -> Option<(NodeId, i64)> {
        match *self.node(id) {
            Node::Dynamic(Source::Sum(base, addend), ..) => Some((base, addend)),
            _ => None,
        }
    }

    /// The base that gives this value with that addend, if it takes no code to compute.
    pub fn base_for(&mut self, id: NodeId, addend: i64) -> Option<NodeId> {
        if let Node::Constant(Constant::Integer(integer)) = *self.node(id) {
            return Bounds::small(integer - addend).map(|base| self.integer(base));
        }
        self.as_sum(id).filter(|&(_, own)| own == addend).map(|(base, _)| base)
    }

    /// The result of an operator on two constants, if it is small.
    pub fn fold(&mut self, operator: Operator, a: NodeId, b: NodeId) -> Option<NodeId> {
        Some(match apply_small(operator, self.as_integer(a)?, self.as_integer(b)?)? {
            Outcome::Number(number) => self.integer(Bounds::small(number)?),
            Outcome::Truth(truth) => self.boolean(truth),
        })
    }

    /// Arithmetic that deoptimises unless all is small.
    pub fn compute(&mut self, operator: Operator, a: NodeId, b: NodeId) -> Flow<NodeId> {
        self.require_integer(a)?;
        self.require_integer(b)?;
        if let Some(result) = self.fold(operator, a, b).or_else(|| self.sum(operator, a, b)) {
            return Ok(result);
        }
        let (a, b, addend) = self.reassociate(operator, a, b).unwrap_or((a, b, 0));
        let bounds = self.bounds(a).compute(operator, self.bounds(b));
        let to = self.emit_arithmetic(operator, a, b, bounds)?;
        let result = self.register(to, Known::within(bounds));
        Ok(self.pending_sum(result, addend))
    }

    /// `(a + j) + (b + k)` is `(a + b) + (j + k)`, whose constant can wait for more. Gives its three parts.
    fn reassociate(
        &self,
        operator: Operator,
        a: NodeId,
        b: NodeId,
    ) -> Option<(NodeId, NodeId, i64)> {
        let [(a, j), (b, k)] = [a, b].map(|id| self.as_sum(id).unwrap_or((id, 0)));
        let addend = match operator {
            Operator::Add => j + k,
            Operator::Sub => j - k,
            _ => return None,
        };
        // The new sum may overflow where the old did not, and no feedback would show that.
        Some((a, b, Bounds::small(addend).filter(|_| self.policy.speculate)?))
    }

    /// The addend must be small.
    fn pending_sum(&mut self, base: NodeId, addend: i64) -> NodeId {
        if addend == 0 { base } else { self.dynamic(Source::Sum(base, addend), Known::INTEGER) }
    }

    /// Computes a result that lies within `bounds`, with only the guards that it needs.
    pub fn emit_arithmetic(
        &mut self,
        operator: Operator,
        a: NodeId,
        b: NodeId,
        bounds: Bounds,
    ) -> Flow<Reg> {
        let (a, b, to) = (self.operand(a)?, self.operand(b)?, self.new_reg());
        if let Some(test) = self.divisor_test(operator, b)? {
            self.guard(test, true);
        }
        match bounds.is_small() {
            true => self.emit(Inst::Compute { to, operator, a, b }),
            false => self.guard(Test::Compute(to, operator, a, b), true),
        }
        Ok(to)
    }

    fn divisor_test(&mut self, operator: Operator, divisor: Operand) -> Flow<Option<Test>> {
        match (operator, divisor) {
            (Operator::Div | Operator::Rem, Operand::Constant(_))
                if divisor.as_integer() <= Some(0) =>
            {
                self.end(End::Deoptimise)
            }
            (Operator::Div | Operator::Rem, Operand::Reg(_)) => {
                Ok(Some(Test::Compare(Operator::Gt, divisor, Operand::ZERO)))
            }
            _ => Ok(None),
        }
    }

    /// Adds a constant to the pending sum of the other operand.
    fn sum(&mut self, operator: Operator, a: NodeId, b: NodeId) -> Option<NodeId> {
        let (base, addend) = match (operator, self.as_integer(a), self.as_integer(b)) {
            (Operator::Add, Some(addend), None) => (b, addend),
            (Operator::Add, None, Some(addend)) => (a, addend),
            (Operator::Sub, None, Some(subtrahend)) => (a, -subtrahend),
            _ => return None,
        };
        let (base, earlier) = self.as_sum(base).unwrap_or((base, 0));
        Bounds::small(addend + earlier).map(|addend| self.pending_sum(base, addend))
    }

    /// Follows both answers to a comparison of small integers. `counts` says how often each was given.
    pub fn compare(
        &mut self,
        operator: Operator,
        a: NodeId,
        b: NodeId,
        counts: (u32, u32),
    ) -> Step<'a> {
        self.require_integer(a)?;
        self.require_integer(b)?;
        let given = |truth| self.bounds(a).given(operator, self.bounds(b), truth);
        let (if_true, if_false) = match (given(true), given(false)) {
            (Some(if_true), Some(if_false)) => (if_true, if_false),
            (if_true, _) => return Ok(Next::Receive(self.boolean(if_true.is_some()))),
        };
        let answer = |truth, [a_bounds, b_bounds]: [Bounds; 2]| {
            move |this: &mut Self| {
                this.narrow(a, a_bounds);
                this.narrow(b, b_bounds);
                Ok(Next::Receive(this.boolean(truth)))
            }
        };
        let (yes, no) = (answer(true, if_true), answer(false, if_false));
        // `x + k < c` is `x < c - k`, which needs no sum and cannot overflow.
        let moved = self.as_sum(a).and_then(|(base, addend)| {
            Bounds::small(self.as_integer(b)? - addend).map(|bound| (base, bound))
        });
        let (a, b) = moved.map_or((a, b), |(base, bound)| (base, self.integer(bound)));
        let test = Test::Compare(operator, self.operand(a)?, self.operand(b)?);
        if is_unpredictable(counts) && self.policy.effort != Effort::None {
            self.prefetch_children()?;
        }
        self.branch(test, counts, yes, no)
    }

    /// An operator at a place where the operands have not always been small integers: `slow` does those cases.
    pub fn operate_or(
        &mut self,
        operator: Operator,
        a: NodeId,
        b: NodeId,
        slow: impl Then<'a> + Copy,
    ) -> Step<'a> {
        let is_division = matches!(operator, Operator::Div | Operator::Rem);
        let is_hopeless = [a, b].iter().any(|&id| self.known(id).is_integer() == Some(false));
        if is_hopeless || is_division && self.as_integer(b).is_some_and(|divisor| divisor <= 0) {
            return slow(self);
        }
        let (x, y, to) = (self.operand(a)?, self.operand(b)?, self.new_reg());
        let mut tests = vec![Test::AreIntegers(x, y)];
        tests.extend(self.divisor_test(operator, y)?);
        tests.extend((!operator.is_comparison()).then_some(Test::Compute(to, operator, x, y)));
        for test in tests {
            let other = self.split(test, SMALL_SHARE);
            let fast = std::mem::replace(&mut self.path, other);
            let next = slow(self);
            self.switch_to(fast, next)?;
        }
        [a, b].into_iter().for_each(|id| self.narrow(id, Bounds::SMALL));
        if operator.is_comparison() {
            return self.compare(operator, a, b, (0, 0));
        }
        Ok(Next::Receive(self.register(to, Known::INTEGER)))
    }
}
