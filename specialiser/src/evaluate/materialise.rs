//! Makes nodes real, which is put off until the running code must have them.

use super::node::{Known, Node, NodeId, Source};
use super::{Flow, Specialiser, impossible};
use crate::catalogue::{Constant, FactId, Object};
use crate::graph::{Inst, Operand, Reg};
use crate::program::Layout;
use lamjit_core::Operator;
use lamjit_core::abi::{Tag, WORD};
use lamjit_core::tuning::specialiser::{EAGER_DEPTH, SHAPE_DEPTH};
use std::rc::Rc;

impl Specialiser<'_> {
    /// Makes the value real: loads it, computes it or allocates it, if that has not been done.
    pub fn operand(&mut self, id: NodeId) -> Flow<Operand> {
        self.spend(1)?;
        let (reg, known, fields) = match self.node(id).clone() {
            Node::Constant(value) => return Ok(Operand::Constant(value)),
            Node::Dynamic(Source::Reg(reg), ..) => return Ok(Operand::Reg(reg)),
            Node::Dynamic(Source::Field(object, tag, field), known, fields) => {
                let (object, to) = (self.nested(|this| this.operand(object))?, self.new_reg());
                self.emit(Inst::Load { to, object, tag, field });
                (to, known, fields)
            }
            Node::Dynamic(Source::Sum(base, addend), ..) => {
                let (bounds, addend) = (self.bounds(id), self.integer(addend));
                let to = self.emit_arithmetic(Operator::Add, base, addend, bounds)?;
                if bounds.is_small() {
                    return Ok(Operand::Reg(to));
                }
                (to, Known::within(bounds), None)
            }
            Node::Virtual { layout, fields, .. } => {
                return self.nested(|this| this.materialise(id, layout, fields));
            }
            Node::BlackHole | Node::Same(_) => return Err(impossible("a running thunk escapes")),
        };
        self.set(id, Node::Dynamic(Source::Reg(reg), known, fields));
        Ok(Operand::Reg(reg))
    }

    pub fn operands(&mut self, ids: &[NodeId]) -> Flow<Vec<Operand>> {
        ids.iter().map(|&id| self.operand(id)).collect()
    }

    fn materialise(&mut self, id: NodeId, layout: Layout, fields: Rc<[NodeId]>) -> Flow<Operand> {
        if layout.tag == Tag::Thunk
            && let Some(demand) = self.high_demand(layout)
        {
            // An endless stream meets the same thunk again.
            let fact = self.fact_of_object(layout, &fields, EAGER_DEPTH);
            if self.eager.iter().all(|&(earlier, _)| earlier != fact) && self.evaluate_cheaply(id) {
                self.tally.made_early.extend(layout.code());
                self.eager.push((fact, demand));
                let value = self.operand(id);
                self.eager.pop();
                return value;
            }
        }
        self.allocate_virtual(id, layout, fields)
    }

    /// The object gets a shape that remembers which functions it captured, where there is one to spare.
    pub fn allocate_virtual(
        &mut self,
        id: NodeId,
        layout: Layout,
        fields: Rc<[NodeId]>,
    ) -> Flow<Operand> {
        // The fields come first, for a thunk among them may turn into a known function.
        let operands = self.operands(&fields)?;
        let fact = self.fact_of_object(layout, &fields, SHAPE_DEPTH);
        let shape = self.draft.truncate(Some(fact), SHAPE_DEPTH).unwrap_or(fact);
        let shape = self.draft.best_shape(shape);
        if let Some(constant) =
            self.draft.constant_for(fact).or_else(|| self.constant_object(shape, &fields))
        {
            self.set(id, Node::Constant(constant));
            return Ok(Operand::Constant(constant));
        }
        let to = self.allocate(shape, operands)?;
        // Once others can see a thunk, it can change.
        let is_stable = layout.tag != Tag::Thunk;
        let known = self.known_from(is_stable.then_some(fact), Known::NOTHING);
        self.set(id, Node::Dynamic(Source::Reg(to), known, is_stable.then_some(fields)));
        Ok(Operand::Reg(to))
    }

    /// An object that holds only constants, and will never change, is made once and for all.
    fn constant_object(&mut self, shape: FactId, fields: &[NodeId]) -> Option<Constant> {
        let layout = self.draft.fact(shape).layout;
        if layout.tag == Tag::Thunk || self.is_tying_knot {
            return None;
        }
        let constants = fields.iter().map(|&field| match *self.node(field) {
            Node::Constant(constant) => self.is_evaluated(field).then_some(constant),
            _ => None,
        });
        let constants = constants.collect::<Option<_>>()?;
        let is_function = layout.tag == Tag::Closure && self.code(layout).symbolic().is_none();
        let facts =
            fields.iter().filter(|_| is_function).map(|&field| self.fact_of(field, 0)).collect();
        let fact = self.draft.add_fact(layout, facts);
        Some(self.draft.add_object(Object { shape, fields: constants, fact }))
    }

    pub fn allocate(&mut self, shape: FactId, mut fields: Vec<Operand>) -> Flow<Reg> {
        // A thunk needs a field for its result.
        fields.resize(fields.len().max(1), Operand::ZERO);
        self.reserve((1 + fields.len()) * WORD)?;
        let to = self.new_reg();
        self.emit(Inst::Allocate { to, shape, fields });
        Ok(to)
    }
}
