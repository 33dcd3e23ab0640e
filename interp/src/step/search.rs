//! The orders of reduction: which redex comes next.

use super::kinds::{Analysis, Kind, spine};
use super::redex::{Verdict, fields};
use super::{Form, Order, StepOptions};
use lamjit_core::term::{Budget, Node, Subterm, TermError};

/// A position, and the step that applies there.
pub type Found = Option<(usize, Verdict)>;

/// The next redex of a term. `is_result` tells the stepper's own term from a binding in the heap.
pub fn search(
    analysis: &Analysis,
    options: StepOptions,
    is_result: bool,
    budget: &Budget,
) -> Result<Found, TermError> {
    let root = analysis.term.root();
    let mut search = Search::new(analysis, options);
    let found = match options.order {
        // As when a result is printed, the fields of data are evaluated too.
        Order::Name | Order::Need if is_result => fields(root).find_map(|part| search.head(part)),
        Order::Name | Order::Need => search.head(root),
        _ => search.everywhere(budget)?,
    };
    let weak_eta = options.eta && options.order.is_weak() && analysis.is_eta_redex(root);
    Ok(found.or(weak_eta.then_some((0, Verdict::Simplifies))))
}

/// The positions at which a step can be taken without an error, in order. A weak order has none under a
/// binder, since it may move an operand to the heap.
pub fn all(
    analysis: &Analysis,
    options: StepOptions,
    budget: &Budget,
) -> Result<Vec<usize>, TermError> {
    let (search, is_weak) = (Search::new(analysis, options), options.order.is_weak());
    let mut positions = Vec::new();
    for term in analysis.term.root().descendants().filter(|term| !is_weak || term.depth() == 0) {
        budget.tick(term.position())?;
        if options.eta && analysis.is_eta_redex(term) {
            positions.push(term.position());
        } else if let Some(name) = search.folded(term).filter(|_| !is_weak) {
            positions.push(name.position());
        } else if let verdict @ (Verdict::Simplifies | Verdict::Unfolds) = analysis.inspect(term) {
            positions.push(search.place(term, verdict).0);
        }
    }
    positions.sort_unstable();
    Ok(positions)
}

pub fn form(analysis: &Analysis, budget: &Budget) -> Result<Form, TermError> {
    let search = || Search::new(analysis, StepOptions::default());
    let root = analysis.term.root();
    let is_lambda = |part: &Subterm| matches!(part.node(), Node::Lambda(..));
    let body = root.descendants().find(|part| !is_lambda(part)).unwrap_or(root);
    Ok(if search().head(root).is_some() {
        Form::Reducible
    } else if search().head(body).is_some() || search().folded(body).is_some() {
        Form::WeakHeadNormal
    } else if search().everywhere(budget)?.is_some() {
        Form::HeadNormal
    } else if root.descendants().any(|part| analysis.kind(part) == Kind::Pending) {
        Form::Stuck
    } else {
        Form::Normal
    })
}

enum Task<'a> {
    /// Looks for a redex in the sub-term.
    Visit(Subterm<'a>),
    /// Looks whether the sub-term is itself one.
    Try(Subterm<'a>),
}

struct Search<'a> {
    analysis: &'a Analysis<'a>,
    options: StepOptions,
    /// The positions that are known to have no redex at their head.
    resting: Vec<bool>,
    /// The first step that is taken only where there is no other.
    last_resort: Found,
}

impl<'a> Search<'a> {
    fn new(analysis: &'a Analysis<'a>, options: StepOptions) -> Self {
        let resting = vec![false; analysis.term.nodes().len()];
        Self { analysis, options, resting, last_resort: None }
    }

    /// The step that `term` needs first, to become a value.
    fn head(&mut self, mut term: Subterm<'a>) -> Found {
        while !std::mem::replace(&mut self.resting[term.position()], true) {
            match self.analysis.inspect(term) {
                Verdict::Needs(position) => term = self.analysis.term.at(position),
                Verdict::Rests => break,
                verdict => return Some(self.place(term, verdict)),
            }
        }
        None
    }

    /// An applied name without equations is unfolded on its own.
    fn place(&self, term: Subterm, verdict: Verdict) -> (usize, Verdict) {
        let at_head = *term.node() == Node::Apply
            && matches!(verdict, Verdict::Unfolds)
            && self.analysis.kind(term.down(1)) == Kind::Function(0);
        (term.position() + usize::from(at_head), verdict)
    }

    /// The name at the head of `term`, if that is a function that gets too few arguments to step.
    fn folded(&self, term: Subterm<'a>) -> Option<Subterm<'a>> {
        let nodes = self.analysis.term.nodes();
        let is_applied = term.position() > 0 && nodes[term.position() - 1] == Node::Apply;
        match (term.node(), self.analysis.kind(term)) {
            _ if is_applied => None,
            (Node::Apply | Node::Defined(..) | Node::Shared(..), Kind::Function(_)) => {
                Some(spine(term).0)
            }
            (Node::Numeral(count), _) if self.options.eta && count.is_one() => Some(term),
            _ => None,
        }
    }

    fn everywhere(mut self, budget: &Budget) -> Result<Found, TermError> {
        // The flag says that the sub-term is in a branch that may never be taken.
        let mut tasks = vec![(Task::Visit(self.analysis.term.root()), false)];
        for turn in 0.. {
            budget.tick(turn)?;
            match tasks.pop() {
                None => break,
                Some((Task::Visit(term), in_branch)) => {
                    let first = tasks.len();
                    self.plan(term, in_branch, &mut tasks);
                    tasks[first..].reverse();
                }
                Some((Task::Try(term), in_branch)) => {
                    if let Some(found) = self.attempt(term, in_branch) {
                        return Ok(Some(found));
                    }
                }
            }
        }
        Ok(self.last_resort)
    }

    fn is_outermost(&self) -> bool {
        matches!(self.options.order, Order::Normal | Order::RightmostOutermost)
    }

    /// Appends `term` and its children, in the order in which they are searched.
    fn plan(&self, term: Subterm<'a>, in_branch: bool, tasks: &mut Vec<(Task<'a>, bool)>) {
        let order = self.options.order;
        let visit = |part| (Task::Visit(part), in_branch);
        let itself = (Task::Try(term), in_branch);
        let start = tasks.len();
        match term.node() {
            Node::Lambda(..) if order.is_weak() => {}
            Node::LetRec(_) => tasks.push(itself),
            Node::If { .. } | Node::Case(_) | Node::Let | Node::Seq => {
                tasks.push(visit(term.child(0)));
                tasks.insert(start + usize::from(!self.is_outermost()), itself);
                let branches = term.children().skip(1).filter(|_| !order.is_weak());
                tasks.extend(branches.map(|branch| (Task::Visit(branch), true)));
            }
            // All the arguments are evaluated before any is passed.
            Node::Apply if order == Order::Value => {
                let (head, arguments) = spine(term);
                let calls = (0..arguments.len()).rev().map(|depth| term.down(depth));
                tasks.extend([head].into_iter().chain(arguments).map(visit));
                tasks.extend(calls.map(|call| (Task::Try(call), in_branch)));
            }
            _ => {
                tasks.extend(term.children().map(visit));
                if matches!(order, Order::RightmostOutermost | Order::RightmostInnermost) {
                    tasks[start..].reverse();
                }
                tasks.insert(if self.is_outermost() { start } else { tasks.len() }, itself);
            }
        }
    }

    fn attempt(&mut self, term: Subterm<'a>, in_branch: bool) -> Found {
        let order = self.options.order;
        if self.options.eta && self.analysis.is_eta_redex(term) {
            return Some((term.position(), Verdict::Simplifies));
        }
        if let Some(name) = self.folded(term).filter(|_| !in_branch && !order.is_weak()) {
            // Unfolding may drop an argument that has no normal form.
            let is_urgent = self.is_outermost() && *term.node() == Node::Apply;
            return self.offer((name.position(), Verdict::Unfolds), is_urgent);
        }
        let found = match self.analysis.inspect(term) {
            Verdict::Needs(_) if order == Order::Normal && !in_branch => self.head(term)?,
            Verdict::Needs(_) | Verdict::Rests => return None,
            verdict => self.place(term, verdict),
        };
        match found.1 {
            Verdict::Simplifies => Some(found),
            // Else every recursive function would unfold for ever.
            _ if in_branch => None,
            // The function that holds the error may yet be dropped.
            Verdict::Fails(_) => self.offer(found, order == Order::Normal || term.depth() == 0),
            _ => Some(found),
        }
    }

    fn offer(&mut self, found: (usize, Verdict), is_urgent: bool) -> Found {
        if is_urgent {
            return Some(found);
        }
        self.last_resort.get_or_insert(found);
        None
    }
}
