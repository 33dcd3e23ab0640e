//! The text form of a flow graph. It holds no address, so it is the same in every run.

use super::{Call, Checkpoint, End, Graph, Inst, Operand, Test};
use crate::catalogue::{Constant, Draft, FactId, VersionId};
use crate::world::World;
use std::fmt::{Display, Write};

/// Deeper parts of a fact are left out: as a tree, it may be exponentially large.
const FACT_DEPTH: u32 = 3;

/// Puts the parts of a graph into words.
pub struct Names<'a>(pub &'a dyn World, pub &'a Draft<'a>);

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Names<'_> {
    /// The whole graph.
    pub fn graph(&self, graph: &Graph) -> String {
        let mut text = String::new();
        for (id, block) in &graph.blocks {
            _ = writeln!(text, "{id}({}):", list(&block.params));
            block.insts.iter().for_each(|inst| _ = writeln!(text, "    {}", self.inst(inst)));
            _ = writeln!(text, "    {}", self.end(&block.end));
        }
        text
    }

    /// A version, as a call in which `_` stands for what is not known.
    pub fn version(&self, id: VersionId) -> String {
        let version = self.1.version(id);
        let arguments = version.arguments.iter().map(|&fact| self.fact(fact, FACT_DEPTH));
        format!("{}({})", self.fact(Some(version.callee), FACT_DEPTH), list(arguments))
    }

    fn fact(&self, fact: Option<FactId>, depth: u32) -> String {
        let Some(fact) = fact.map(|id| self.1.fact(id)) else { return "_".into() };
        let name = self.0.name(fact.layout);
        match depth {
            _ if fact.is_plain() => name,
            0 => format!("{name}{{…}}"),
            _ => {
                format!("{name}{{{}}}", list(fact.fields.iter().map(|&f| self.fact(f, depth - 1))))
            }
        }
    }

    fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Reg(reg) => reg.to_string(),
            Operand::Constant(Constant::Integer(integer)) => integer.to_string(),
            Operand::Constant(Constant::Site(_)) => "site".into(),
            Operand::Constant(Constant::Operation(..)) => "slow path".into(),
            Operand::Constant(Constant::Object(id)) => self.fact(Some(self.1.object(id).fact), 1),
            Operand::Constant(Constant::Linked(id)) => {
                self.0.layout(id).map_or("definition".into(), |layout| self.0.name(layout))
            }
        }
    }

    fn operands(&self, operands: &[Operand]) -> String {
        list(operands.iter().map(|&operand| self.operand(operand)))
    }

    fn test(&self, test: Test) -> String {
        let show = |operand| self.operand(operand);
        match test {
            Test::Is(value, tag) => format!("{} is a {tag:?}", show(value)),
            Test::IsInteger(value) => format!("{} is an integer", show(value)),
            Test::AreIntegers(a, b) => format!("{} and {} are integers", show(a), show(b)),
            Test::Layout(object, layout) => format!("{} is {}", show(object), self.0.name(layout)),
            Test::Shape(object, fact) => {
                format!("{} is {}", show(object), self.fact(Some(fact), 2))
            }
            Test::Compare(operator, a, b) => {
                format!("{} {} {}", show(a), operator.symbol(), show(b))
            }
            Test::Compute(to, operator, a, b) => {
                format!("{to} = {} fits", self.test(Test::Compare(operator, a, b)))
            }
            Test::HeapHasRoom => "heap".into(),
            Test::StackHasRoom => "stack".into(),
            Test::HasFuel => "fuel".into(),
            Test::EffectsAllowed => "effects".into(),
        }
    }

    fn call(&self, call: &Call) -> String {
        let version = call.version.map(|id| format!(" as {}", self.version(id)));
        format!("{}{}", self.operands(&call.operands), version.unwrap_or_default())
    }

    fn inst(&self, inst: &Inst) -> String {
        let show = |operand| self.operand(operand);
        let returns = |then: &Checkpoint, what: String| {
            format!("{} = {what}, keeping [{}]", then.inputs[0], list(&then.inputs[1..]))
        };
        match *inst {
            Inst::Checkpoint(ref checkpoint) => {
                format!("checkpoint [{}]", list(&checkpoint.inputs))
            }
            Inst::Guard(test, true) => format!("guard {}", self.test(test)),
            Inst::Guard(test, false) => format!("guard not {}", self.test(test)),
            Inst::Load { to, object, field, .. } => format!("{to} = {}.{field}", show(object)),
            Inst::Compute { to, operator, a, b } => {
                format!("{to} = {}", self.test(Test::Compare(operator, a, b)))
            }
            Inst::Select { to, comparison, a, b, yes, no } => {
                let test = self.test(Test::Compare(comparison, a, b));
                format!("{to} = if {test} then {} else {}", show(yes), show(no))
            }
            Inst::LoadSite(to) => format!("{to} = site"),
            Inst::StoreSite(site) => format!("pass {}", show(site)),
            Inst::Resolve { to, value } => format!("{to} = resolve {}", show(value)),
            Inst::Allocate { to, shape, ref fields } => {
                format!("{to} = allocate {} [{}]", self.fact(Some(shape), 2), self.operands(fields))
            }
            Inst::Store { object, field, value, .. } => {
                format!("{}.{field} = {}", show(object), show(value))
            }
            Inst::Blacken(thunk) => format!("blacken {}", show(thunk)),
            Inst::MarkEvaluated(thunk) => format!("mark {} evaluated", show(thunk)),
            Inst::Prefetch(value, lines) => format!("prefetch {lines} at {}", show(value)),
            Inst::Remember(object, _) => format!("remember {}", show(object)),
            Inst::UseFuel(fuel) => format!("use fuel {fuel}"),
            Inst::Call(ref call, ref then) => returns(then, format!("call {}", self.call(call))),
            Inst::Force { value, ref then, .. } => returns(then, format!("force {}", show(value))),
        }
    }

    fn end(&self, end: &End) -> String {
        match *end {
            End::Branch(test, yes, no, _) => format!("if {} then {yes} else {no}", self.test(test)),
            End::Jump(block, ref arguments) => {
                format!("jump {block}({})", self.operands(arguments))
            }
            End::Return(value) => format!("return {}", self.operand(value)),
            End::TailCall(ref call) => format!("tail call {}", self.call(call)),
            End::TailForce(thunk) => format!("tail force {}", self.operand(thunk)),
            End::Alias { thunk, other } => format!("alias {}", self.operands(&[thunk, other])),
            End::Deoptimise => "deoptimise".into(),
            End::Open => "open".into(),
        }
    }
}
