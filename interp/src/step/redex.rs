//! Whether a step applies to a sub-term.

use super::equation::{as_primitive, select};
use super::kinds::{Analysis, Kind, spine};
use super::operands::{Operand, Operands};
use lamjit_core::machine::{self, FaultKind};
use lamjit_core::primitive::order;
use lamjit_core::term::{Name, Node, Subterm};
use lamjit_core::{Constructor, Effect, Operator, Primitive};
use std::cmp::Ordering;

/// What stands between a sub-term and its value.
pub enum Verdict {
    /// A step applies, which only rearranges what is there.
    Simplifies,
    /// A step applies, which brings in a definition or has an effect.
    Unfolds,
    /// It is an error.
    Fails(FaultKind),
    /// The sub-term at this position must be evaluated first.
    Needs(usize),
    /// It is the name of this entry of the heap, which must be evaluated first.
    Evaluates(u32),
    /// Nothing: it is a value, or waits for a variable.
    Rests,
}

impl Analysis<'_> {
    pub fn inspect(&self, term: Subterm) -> Verdict {
        if self.kind(term) != Kind::Pending {
            return Verdict::Rests;
        }
        match term.node() {
            Node::Defined(..) | Node::Shared(..) => {
                self.heap.unevaluated(term.node()).map_or(Verdict::Unfolds, Verdict::Evaluates)
            }
            Node::Apply => self.application(term),
            Node::Let => Verdict::Simplifies,
            Node::LetRec(_) => Verdict::Unfolds,
            Node::If { applied } => self.condition(term.child(0), *applied),
            Node::Case(_) if self.kind(term.child(0)) == Kind::Symbolic => Verdict::Rests,
            Node::Case(_) | Node::Seq => self.needs([term.child(0)]).unwrap_or(Verdict::Simplifies),
            Node::Binary(operator) => {
                self.needs(term.children()).unwrap_or_else(|| self.operation(*operator, term))
            }
            Node::Effect(effect) => {
                self.needs(term.children()).unwrap_or_else(|| self.effect(*effect, term))
            }
            Node::Primitive(primitive) => self
                .obstacle(*primitive, &Vec::from_iter(term.children()))
                .unwrap_or(Verdict::Simplifies),
            Node::Fail(function) => no_match(function),
            _ => Verdict::Rests,
        }
    }

    /// The first of `operands` that is not yet a value.
    fn needs<'a>(&self, operands: impl IntoIterator<Item = Subterm<'a>>) -> Option<Verdict> {
        let pending = operands.into_iter().find(|&operand| self.kind(operand) == Kind::Pending);
        pending.map(|operand| Verdict::Needs(operand.position()))
    }

    fn application(&self, term: Subterm) -> Verdict {
        let function = term.child(0);
        match self.kind(function) {
            Kind::Function(_) if matches!(function.node(), Node::Lambda(..)) => Verdict::Simplifies,
            Kind::Function(0) => Verdict::Unfolds,
            Kind::Function(_) => {
                let (head, arguments) = spine(term);
                match select(self.heap.body(head.node()), &arguments, self) {
                    Ok((body, values)) => as_primitive(body, &values)
                        .and_then(|(primitive, operands)| self.obstacle(primitive, &operands))
                        .unwrap_or(Verdict::Unfolds),
                    Err(verdict) => verdict,
                }
            }
            kind if let Some(kind) = kind.named() => Verdict::Fails(FaultKind::NotAFunction(kind)),
            _ => Verdict::Needs(function.position()),
        }
    }

    /// What keeps a primitive from giving its result.
    fn obstacle(&self, primitive: Primitive, operands: &[Subterm]) -> Option<Verdict> {
        self.needs(operands.iter().copied()).or_else(|| {
            Some(match Operands::new(self).apply(primitive, operands).err()? {
                FaultKind::Stuck => Verdict::Rests,
                fault => Verdict::Fails(fault),
            })
        })
    }

    fn condition(&self, condition: Subterm, applied: bool) -> Verdict {
        match (condition.node(), self.kind(condition).named()) {
            (Node::Construct(Constructor::True | Constructor::False), _) => Verdict::Simplifies,
            (_, Some(machine::Kind::Function)) if !applied => Verdict::Simplifies,
            (_, Some(kind)) => Verdict::Fails(FaultKind::NotABoolean(kind)),
            (_, None) => Verdict::Needs(condition.position()),
        }
    }

    fn operation(&self, operator: Operator, term: Subterm) -> Verdict {
        if operator.is_comparison() {
            return self.compare(operator, term).err().unwrap_or(Verdict::Simplifies);
        }
        let mut kinds = term.children().filter_map(|operand| self.kind(operand).named());
        if let Some(kind) = kinds.find(|&kind| kind != machine::Kind::Integer) {
            return Verdict::Fails(FaultKind::NotAnInteger(operator, kind));
        }
        match (operator, term.child(1).node()) {
            (Operator::Div | Operator::Rem, Node::Integer(divisor)) if divisor.is_zero() => {
                Verdict::Fails(FaultKind::DivisionByZero)
            }
            _ => Verdict::Simplifies,
        }
    }

    /// The order of the operands of `term`, or what keeps that from being known. For `==` and `/=`, any
    /// difference is `Greater`. Prefix order is the order in which the language compares.
    pub fn compare(&self, operator: Operator, term: Subterm) -> Result<Ordering, Verdict> {
        for (left, right) in term.child(0).descendants().zip(term.child(1).descendants()) {
            if let Some(verdict) = self.needs([left, right]) {
                return Err(verdict);
            }
            match [self.kind(left), self.kind(right)] {
                [Kind::Function(_), _] | [_, Kind::Function(_)] => {
                    return Err(Verdict::Fails(FaultKind::ComparedFunction));
                }
                [Kind::Symbolic, _] | [_, Kind::Symbolic] => return Err(Verdict::Rests),
                _ if !operator.is_equality() => {
                    let [left, right] = [left, right].map(Operand::Part);
                    match order(&Operands::new(self), operator, left, right)
                        .map_err(Verdict::Fails)?
                    {
                        Ordering::Equal => {}
                        order => return Ok(order),
                    }
                }
                _ if left.node() != right.node() => return Ok(Ordering::Greater),
                _ => {}
            }
        }
        Ok(Ordering::Equal)
    }

    fn effect(&self, effect: Effect, term: Subterm) -> Verdict {
        let operand = term.child(0);
        match (effect, self.kind(operand)) {
            // An effect under a λ belongs to a call that has not happened.
            _ if term.depth() > 0 => Verdict::Rests,
            (Effect::Print, _) => self.needs(fields(operand)).unwrap_or(Verdict::Unfolds),
            (Effect::Ref | Effect::Show, _) | (_, Kind::Cell) => Verdict::Unfolds,
            (_, kind) if let Some(kind) = kind.named() => Verdict::Fails(FaultKind::NotACell(kind)),
            _ => Verdict::Rests,
        }
    }
}

pub fn no_match(function: &Option<Name>) -> Verdict {
    Verdict::Fails(FaultKind::NoMatch(function.clone()))
}

/// The outermost parts of `term` that are not constructors, from left to right.
pub fn fields(term: Subterm<'_>) -> impl Iterator<Item = Subterm<'_>> {
    let is_data = |part: Subterm| matches!(part.node(), Node::Construct(_));
    let parts = std::iter::successors(Some(term), move |&part| {
        let skipped = if is_data(part) { 1 } else { part.range().len() };
        (part.position() + skipped < term.range().end).then(|| part.down(skipped))
    });
    parts.filter(move |&part| !is_data(part))
}
