//! The specialiser on its own, with a world of one function.

use lamjit_core::abi::{ConstantId, ShapeId};
use lamjit_core::tuning::specialiser::{MAX_WORK, WORK_PER_CHECK};
use lamjit_core::watch::{Stop, Watch};
use lamjit_ir::closure::{Body, Function, Op, Operand};
use lamjit_specialiser::catalogue::{Catalogue, Constant, Draft, FactId, Version};
use lamjit_specialiser::program::{Code, CodeId, Layout, Link, Linked, Role};
use lamjit_specialiser::world::{Environment, World};
use lamjit_specialiser::{Effort, Policy, Refusal, specialise};
use std::sync::atomic::Ordering;

const WIDTH: u32 = 1000;

/// `λx.` builds so many wide tuples of `x`, and gives `x`.
struct Tuples(Code);

impl Tuples {
    fn new(count: u32) -> Self {
        let function =
            Function { params: vec![None], used: vec![false, true], ..Function::default() };
        let code = Code::new(CodeId::IDENTITY, function, Role::Program, true);
        let mut body = Body { slots: 2 + count, ..Body::default() };
        let fields = body.list((0..WIDTH).map(|_| Operand::slot(1)));
        body.ops.extend((2..2 + count).flat_map(|to| {
            [
                Op::Allocate { to, layout: 0, fields },
                Op::Field { to, object: Operand::slot(to), field: 0 },
            ]
        }));
        body.ops.push(Op::Return { value: Operand::slot(1), may_be_thunk: false });
        code.linked
            .get_or_init(|| Linked::new(&code, body, [Link::Layout(ShapeId::CELL)].into(), 0));
        Self(code)
    }

    /// The refusal, if any, and the steps that were taken.
    fn specialise(&self, watch: &Watch) -> (Option<Refusal>, u32) {
        let mut catalogue = Catalogue::default();
        let mut draft = catalogue.draft();
        let (callee, additions) = (draft.plain(Layout::of_code(&self.0, 0)), draft.finish());
        catalogue.append(additions);
        let policy = Policy {
            is_heap_large: false,
            effort: Effort::Full,
            speculate: true,
            evidence: 1,
            is_metered: false,
            is_hot: false,
            is_trial: false,
        };
        let (result, steps) = specialise(self, &catalogue, Version::new(callee, 1), policy, watch);
        assert!(catalogue.versions.is_empty(), "the catalogue is as it was");
        (result.err(), steps)
    }
}

impl World for Tuples {
    fn environment(&self) -> Environment {
        let unit = Layout::data(ShapeId::BIG, 0);
        Environment { is_lazy: false, has_host_functions: false, booleans: [unit; 2], unit }
    }

    fn code(&self, _: CodeId) -> &Code {
        &self.0
    }

    fn shape(&self, id: ShapeId) -> (Layout, Option<FactId>) {
        (Layout::data(id, WIDTH), None)
    }

    fn constant(&self, _: ConstantId, _: &mut Draft) -> Constant {
        unreachable!("there are no constants")
    }

    fn layout(&self, _: ConstantId) -> Option<Layout> {
        None
    }

    fn fields(&self, _: ConstantId, _: &mut Draft) -> Vec<Constant> {
        Vec::new()
    }

    fn is_evaluated(&self, _: ConstantId) -> bool {
        false
    }

    fn observe(&self, _: ConstantId, _: &mut Draft) -> Option<FactId> {
        None
    }

    fn name(&self, _: Layout) -> String {
        "tuples".into()
    }
}

#[test]
fn work_that_makes_no_code_is_under_the_budget_too() {
    assert_eq!(Tuples::new(1000).specialise(&Watch::default()).0, None);
    let (refusal, steps) = Tuples::new(2900).specialise(&Watch::default());
    assert_eq!(refusal, Some(Refusal::OverBudget));
    assert!(steps < MAX_WORK + 2 * WORK_PER_CHECK, "{steps}");
}

#[test]
fn a_stop_ends_it_soon() {
    let watch = Watch::default();
    watch.interrupt.store(true, Ordering::Relaxed);
    let (refusal, steps) = Tuples::new(1000).specialise(&watch);
    assert_eq!(refusal, Some(Refusal::Stopped(Stop::Interrupted)));
    assert!(steps < 2 * WORK_PER_CHECK, "{steps}");
}
