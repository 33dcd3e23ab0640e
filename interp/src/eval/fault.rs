//! Makes faults: their place, the values that are to blame, and their call stack.

use super::Interpreter;
use super::operate::Class;
use super::stack::{Site, Task};
use super::value::Value;
use lamjit_core::machine::{Fault, FaultKind};
use lamjit_core::{ExprId, FailureId, Module};
use std::sync::Arc;

/// The frames between two looks at the watch.
const WATCH_PERIOD: usize = 1 << 14;

impl Interpreter {
    /// A fault at a site. If a value was of the wrong kind, it is the first such among the operands.
    #[cold]
    pub(super) fn fault(
        &mut self,
        site: Option<Site>,
        kind: FaultKind,
        operands: &[Value],
    ) -> Fault {
        let misfit = kind.misfit().map(Class::Concrete);
        let culprit = operands.iter().find(|&&operand| Some(self.classify(operand)) == misfit);
        let fault = Fault::from(kind).with_values(culprit.map(|&value| self.root(value)));
        fault.at(site.map(|site| self.node_at(site)))
    }

    /// The fault of the running instruction, which is tried again if its thunk is resumed.
    #[cold]
    pub(super) fn stop_at(&mut self, site: Site, kind: FaultKind, operands: &[Value]) -> Fault {
        self.stack.frame().task = Task::Run(site);
        self.fault(Some(site), kind, operands)
    }

    #[cold]
    pub(super) fn no_match(&mut self, failure: FailureId, site: Site) -> Fault {
        let (module, _) = self.node_at(site);
        let failure = &module.failures[failure];
        let function = failure.function.map(|name| module.names[name].clone());
        let count = failure.values.len();
        let values = self.stack.top_slice(count).to_vec();
        let fault = self.stop_at(site, FaultKind::NoMatch(function), &[]);
        fault.with_values(values.into_iter().map(|value| self.root(value)))
    }

    /// Adds the calls of the frames from `floor` on. All that run code, but for the top one, wait for their
    /// last instruction.
    #[cold]
    pub(super) fn backtrace(&self, floor: usize, fault: &mut Fault) {
        if !fault.0.kind.is_traced() {
            return;
        }
        for (index, frame) in self.stack.frames[floor..].iter().rev().skip(1).enumerate() {
            if self.controls.watch.check_every(WATCH_PERIOD, index).is_err() {
                return;
            }
            if let Task::Run(Site { code, position: next @ 1.. }) = frame.task {
                let (module, expr) = self.node_at(Site { code, position: next - 1 });
                fault.0.calls.push(module, expr, 1);
            }
        }
    }

    pub(super) fn node_at(&self, site: Site) -> (&Arc<Module>, ExprId) {
        let code = self.records.code(site.code);
        (&self.records.instance(code.instance).module, code.nodes[site.position as usize])
    }
}
