//! The functions that the machine writes for itself, in the closure IR. As ordinary code, they collect
//! feedback, and are inlined and compiled together with the program.

use super::assembler::Assembler;
use super::{HOME, Linker, PackageId, Result, ShapeKind};
use lamjit_core::abi::{ConstantId, ShapeId, Tag};
use lamjit_core::machine::HostFunction;
use lamjit_core::{Constructor, Operator};
use lamjit_ir::Origin;
use lamjit_ir::anf::Constant;
use lamjit_ir::closure::{Function, Op, Operand, Pc, Primitive, Test};
use lamjit_runtime::Value;
use lamjit_specialiser::program::{CodeId, Layout, Role, Symbolic};

pub struct BuiltIns {
    /// `False` and `True`.
    pub booleans: [ConstantId; 2],
    pub unit: ConstantId,
    pub nil: ConstantId,
    pub cons: ShapeId,
    pub variable: ShapeId,
    pub free: ShapeId,
    pub application: ShapeId,
    pub operation: ShapeId,
    /// A symbolic variable, for where it does not matter which.
    pub any_variable: ConstantId,
    /// Like an alias, but the collector does not look through it, so these may form a cycle.
    pub pending: ShapeId,
    pub failed: ShapeId,
    /// `size v n` is `n` plus the nodes in the normal form of `v`.
    pub size: ConstantId,
    /// `skip v id 0` counts the applications of that variable at the top of `v`, and pairs that with the rest.
    pub skip: ConstantId,
}

impl BuiltIns {
    pub(super) fn new(linker: &mut Linker) -> Result<Self> {
        for id in (0..=ShapeId::CELL.as_u32()).map(ShapeId::from_u32) {
            linker.adopt(id, HOME, ShapeKind::BuiltIn, None)?;
        }
        let identity = linker.declare(HOME, "alias", 1, 0, Role::Program);
        Assembler::define(linker.code(identity), |code, inputs| {
            assert_eq!((identity, code.site()), (CodeId::IDENTITY, 0), "that is `Site::NONE`");
            code.give(inputs[1], true);
        });
        let pending = linker.layout(identity, 0)?;
        let (kind, layout) =
            (linker.shape(pending).kind.clone(), Layout::of_code(linker.code(identity), 0));
        linker.adopt(ShapeId::ALIAS, HOME, kind, Some(layout))?;
        let failed = linker.heap.arena.new_layout(Tag::Thunk, 1)?;

        let mut nullary = |data| linker.constructor(&data).map(|id| linker.singleton(id));
        let booleans = [nullary(Constructor::False)?, nullary(Constructor::True)?];
        let (unit, nil) = (nullary(Constructor::UNIT)?, nullary(Constructor::Nil)?);

        let mut symbolic = |name, captures, kind, application: Option<ShapeId>| {
            let code = linker.declare(HOME, name, captures, 1, Role::Symbolic(kind));
            let layout = linker.layout(code, 0)?;
            Assembler::define(linker.code(code), |code, inputs| {
                let applied = code
                    .allocate(application.unwrap_or(layout), [inputs[0], inputs[inputs.len() - 1]]);
                code.give(applied, false);
            });
            Result::<_>::Ok(layout)
        };
        let application = symbolic("application", 2, Symbolic::Application, None)?;
        let variable = symbolic("variable", 1, Symbolic::Variable, Some(application))?;
        let free = symbolic("free variable", 1, Symbolic::Free, Some(application))?;
        let operation = symbolic("operation", 3, Symbolic::Operation, Some(application))?;

        let [size, skip] = [("size", 2), ("skip", 3)]
            .map(|(name, arity)| linker.declare(HOME, name, 0, arity, Role::Program));
        let built_ins = Self {
            booleans,
            unit,
            nil,
            cons: linker.constructor(&Constructor::Cons)?,
            variable,
            free,
            application,
            operation,
            any_variable: linker.object(HOME, variable, &[Value::ZERO])?,
            pending,
            failed: linker.adopt(failed, HOME, ShapeKind::Failed, None)?,
            size: linker.closed(size)?,
            skip: linker.closed(skip)?,
        };
        let one = linker.integer(HOME, Constant::Integer(1), &1.into())?;
        let pair = linker.constructor(&Constructor::Tuple(2))?;
        Assembler::define(linker.code(size), |code, inputs| {
            built_ins.size(code, one, inputs[1], inputs[2])
        });
        Assembler::define(linker.code(skip), |code, inputs| {
            built_ins.skip(code, one, pair, &inputs[1..])
        });
        Ok(built_ins)
    }

    fn size(&self, code: &mut Assembler, one: ConstantId, value: Operand, before: Operand) {
        let [size, any_variable, one] =
            [self.size, self.any_variable, one].map(|id| code.constant(id));
        let (value, counted) = (code.force(value), code.binary(Operator::Add, before, one));
        // Whatever is neither a function nor an application counts as a symbolic term of the same size.
        let count_skeleton = |code: &mut Assembler| {
            let skeleton = code.primitive(Primitive::Skeleton, &[value]);
            code.tail_call(size, &[skeleton, before]);
        };
        code.when(Test::Callable, value, |code| {
            code.when_is(self.application, value, |code| {
                let (head, argument) = (code.field(value, 0), code.field(value, 1));
                code.when_is(self.variable, head, |code| {
                    let counted = code.binary(Operator::Add, counted, one);
                    code.tail_call(size, &[argument, counted]);
                });
                let counted = code.call(size, &[head, counted]);
                code.tail_call(size, &[argument, counted]);
            });
            code.when_is(self.variable, value, |code| code.give(counted, false));
            code.when_is(self.free, value, |code| code.give(counted, false));
            code.when_is(self.operation, value, count_skeleton);
            let body = code.call(value, &[any_variable]);
            code.tail_call(size, &[body, counted]);
        });
        count_skeleton(code);
    }

    fn skip(&self, code: &mut Assembler, one: ConstantId, pair: ShapeId, params: &[Operand]) {
        let [skip, one] = [self.skip, one].map(|id| code.constant(id));
        let (value, id, count) = (code.force(params[0]), params[1], params[2]);
        code.when(Test::Callable, value, |code| {
            code.when_is(self.application, value, |code| {
                let head = code.field(value, 0);
                code.when_is(self.variable, head, |code| {
                    let number = code.field(head, 0);
                    let is_same = code.binary(Operator::Eq, number, id);
                    code.when(Test::True, is_same, |code| {
                        let (rest, count) =
                            (code.field(value, 1), code.binary(Operator::Add, count, one));
                        code.tail_call(skip, &[rest, id, count]);
                    });
                });
            });
        });
        let result = code.allocate(pair, [count, value]);
        code.give(result, false);
    }
}

impl Linker<'_, '_> {
    pub(super) fn declare(
        &mut self,
        package: PackageId,
        name: &str,
        captures: u32,
        arity: usize,
        role: Role,
    ) -> CodeId {
        let mut used = vec![true; 1 + captures as usize + arity];
        used[0] = matches!(role, Role::Symbolic(_));
        let function = Function {
            name: Some(name.into()),
            at: None,
            captures,
            params: vec![None; arity],
            used,
        };
        self.add_code(package, None, function, role)
    }

    pub fn host_function(&mut self, arity: usize, host: HostFunction) -> Result<ConstantId> {
        self.has_host_functions = true;
        let package = self.add_temporary();
        self.packages[package].host = Some(host);
        let id = self.declare(package, "host function", 0, arity, Role::Host);
        Assembler::define(self.code(id), |code, inputs| {
            let result = code.primitive(Primitive::Host, inputs);
            code.give(result, false);
        });
        self.closed(id)
    }

    /// Makes a function that does the operator or primitive at `pc` to its arguments, unless there is one.
    pub(super) fn wrap_operation(&mut self, (within, pc): (CodeId, Pc)) -> Result<()> {
        let (package, body) = (self.code(within).package, &self.linked(within).body);
        if self.packages[package].operations.contains_key(&(within, pc)) {
            return Ok(());
        }
        let (op, mut arity) = (body.ops[pc as usize], 0);
        body.for_each_operand(&op, |_| arity += 1);
        // Its caller's frame stands for it in a call stack.
        let at = op
            .site()
            .and_then(|site| Some(Origin::hidden(body.sites[site as usize].as_ref()?.expr)));
        let id = self.declare(package, "operation", 0, arity, Role::Operation);
        Assembler::define(self.code(id), |code, inputs| {
            code.at = at;
            let result = match op {
                Op::Binary { operator, .. } => code.binary(operator, inputs[1], inputs[2]),
                Op::Primitive { primitive, .. } => code.primitive(primitive, &inputs[1..]),
                _ => unreachable!("machine code does all other operations itself"),
            };
            code.give(result, false);
        });
        let function = self.closed(id)?;
        self.packages[package].operations.insert((within, pc), function);
        Ok(())
    }
}
