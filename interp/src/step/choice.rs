//! All the redexes of the present term, for a user who picks the next one.

use super::kinds::Analysis;
use super::{Next, Step, Stepper, search};
use lamjit_core::term::{Notation, Term, TermError};
use std::ops::Range;

/// A printed term, and the steps that can be taken in it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Choices {
    /// The line that [`Stepper::show`] gives.
    pub text: String,
    /// From left to right, each before those that it contains.
    pub redexes: Vec<Redex>,
}

/// A place where a step can be taken.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Redex {
    /// Where it is in [`Choices::text`].
    pub bytes: Range<usize>,
    /// Whether it is the one that the order takes.
    pub is_next: bool,
    owner: Option<u32>,
    position: usize,
}

impl Stepper {
    /// The present term with every redex. A weak order offers none under a binder, and a step that is an
    /// error is offered only where the order takes it.
    pub fn choices(&self) -> Result<Choices, TermError> {
        self.show_marking(|owner| {
            if owner.is_some_and(|id| !self.heap.entry(id).is_thunk()) {
                return Ok(Vec::new());
            }
            let analysis = Analysis::of(self.term_of(owner), &self.heap, &self.budget);
            search::all(&analysis, self.options, &self.budget)
        })
    }

    /// As [`step`](Self::step), at the redex of this index in [`choices`](Self::choices), if there is one.
    pub fn step_at(&mut self, index: usize) -> Result<Option<Step>, TermError> {
        match self.choices()?.redexes.get(index) {
            None => return Ok(None),
            Some(Redex { is_next: true, .. }) => {}
            Some(&Redex { owner, position, .. }) => {
                self.next = Some(Next { owner, position, fault: None });
            }
        }
        self.step()
    }

    /// Prints the term and the entries of the heap that it uses. In each it marks the next redex, and
    /// those at the sorted positions that `others` gives.
    pub(super) fn show_marking(
        &self,
        others: impl Fn(Option<u32>) -> Result<Vec<usize>, TermError>,
    ) -> Result<Choices, TermError> {
        let append = |line: &mut Choices, term: &Term, owner| {
            let next = self.next.as_ref().filter(|next| next.owner == owner).map(|it| it.position);
            let mut positions = others(owner)?;
            positions.extend(next);
            positions.sort();
            let (text, marks) = term.print_marking(Notation::Named, &positions, &self.budget)?;
            let start = line.text.len();
            line.redexes.extend(marks.into_iter().map(|(position, bytes)| Redex {
                bytes: start + bytes.start..start + bytes.end,
                is_next: next == Some(position),
                owner,
                position,
            }));
            line.text += &text;
            Ok::<_, TermError>(())
        };
        let mut line = Choices::default();
        append(&mut line, &self.term, None)?;
        for (index, id) in self.heap.used_by(&self.term).into_iter().enumerate() {
            let entry = self.heap.entry(id);
            line.text.extend([if index == 0 { "  where " } else { "; " }, &entry.name, " = "]);
            append(&mut line, &entry.shown(&self.budget)?, Some(id))?;
        }
        Ok(line)
    }
}
