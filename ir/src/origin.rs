//! Where an operation comes from. This is all that a call stack needs, and only a fault reads it.

use lamjit_core::ExprId;
use std::sync::Arc;

/// The node that an operation was made from, and the calls that it has been inlined into.
#[derive(Clone, Debug)]
pub struct Origin {
    /// Where a fault is reported.
    pub expr: ExprId,
    /// Whether the function that it was written in waits for it: it is not in tail position there.
    pub is_awaited: bool,
    /// The calls around it that would wait if they had not been inlined.
    pub callers: Callers,
}

/// A list of calls, the innermost first. It is a rope, so that inlining costs the same at any depth.
#[derive(Clone, Debug, Default)]
pub struct Callers(Option<Arc<Rope>>);

#[derive(Debug)]
enum Rope {
    One(ExprId),
    Both(Callers, Callers),
}

impl Origin {
    /// The origin of an operation that no call stack shows.
    pub fn hidden(expr: ExprId) -> Self {
        Self { expr, is_awaited: false, callers: Callers::default() }
    }

    /// The calls that wait while this operation runs.
    pub fn waiting(&self) -> Callers {
        Callers(self.is_awaited.then(|| Arc::new(Rope::One(self.expr)))).inside(&self.callers)
    }

    /// The origin of a copy that is inlined under these calls.
    pub(crate) fn inside(&self, outer: &Callers) -> Self {
        Self { callers: self.callers.clone().inside(outer), ..*self }
    }
}

impl Callers {
    fn inside(self, outer: &Self) -> Self {
        match (&self.0, &outer.0) {
            (_, None) => self,
            (None, _) => outer.clone(),
            _ => Self(Some(Arc::new(Rope::Both(self, outer.clone())))),
        }
    }

    /// Visits the calls in order.
    pub fn for_each(&self, visit: &mut impl FnMut(ExprId)) {
        match self.0.as_deref() {
            None => {}
            Some(Rope::One(call)) => visit(*call),
            Some(Rope::Both(inner, outer)) => {
                inner.for_each(visit);
                outer.for_each(visit);
            }
        }
    }
}
