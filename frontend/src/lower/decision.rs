//! Rows of tests to decision trees.
//!
//! The reference is the naive matcher: take the rows from the top, and each row's tests from left to
//! right. A tree is that matcher, run ahead of time with a memory of what it has learnt. It therefore
//! forces what Haskell would, in that order, but looks at no value twice.
//!
//! Such a tree can be exponentially large. One that passes a budget is given up, and each half of
//! its rows gets a tree of its own, the first falling through to the second.

use crate::guard::{Guard, Parsed};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;
use std::ops::Range;

lamjit_core::ids! {
    /// A value that is being matched, or a field of one, at any depth.
    Place "place";
    /// A constructor or a literal at one place.
    Shape "shape";
    DecisionId "decision";
}

/// What one equation or arm demands.
#[derive(Clone)]
pub struct Row {
    /// In the order of the source, so a field comes after the test that reveals it.
    pub tests: Vec<(Place, Shape)>,
    /// Whether its guards may all fail.
    pub may_fall_through: bool,
}

pub enum Decision {
    Switch {
        place: Place,
        arms: Vec<(Shape, DecisionId)>,
        default: DecisionId,
    },
    /// The patterns of a row match. `fallback` is for a row that may fall through.
    Take {
        row: usize,
        fallback: Option<DecisionId>,
    },
    /// None of this tree's rows matches.
    Exit,
}

/// The decisions among some consecutive rows.
pub struct DecisionTree {
    pub rows: Range<usize>,
    pub decisions: PrimaryMap<DecisionId, Decision>,
    pub root: DecisionId,
}

/// Trees to be tried in order.
pub fn plan(rows: &[Row], guard: &Guard) -> Parsed<Vec<DecisionTree>> {
    let demands = (rows.iter().enumerate())
        .flat_map(|(index, row)| row.tests.iter().map(move |&(at, shape)| ((index, at), shape)))
        .collect();
    let (known, decisions) = Default::default();
    let mut builder = Builder { rows, demands, guard, known, decisions, budget: 0 };
    let mut trees = Vec::new();
    let mut pending = Vec::from_iter(Some(0..rows.len()));
    while let Some(range) = pending.pop() {
        // A single row always fits.
        let size: usize = rows[range.clone()].iter().map(|row| row.tests.len() + 1).sum();
        builder.budget = 12 * size as isize + 200;
        let cursors: Vec<_> = range.clone().map(|row| Cursor { row, next: 0 }).collect();
        let root = builder.decide(&cursors)?;
        let decisions = std::mem::take(&mut builder.decisions);
        if builder.budget >= 0 {
            trees.push(DecisionTree { rows: range, decisions, root });
        } else {
            let middle = range.start.midpoint(range.end);
            pending.extend([middle..range.end, range.start..middle]);
        }
    }
    Ok(trees)
}

/// A row, and how many of its tests are known to pass.
#[derive(Clone, Copy)]
struct Cursor {
    row: usize,
    next: usize,
}

#[derive(Clone, Copy, Default)]
enum Knowledge {
    #[default]
    Nothing,
    Is(Shape),
    /// It has none of the shapes that the remaining rows ask for.
    Other,
}

enum Progress {
    Failed,
    Matched,
    Needs(Place),
}

struct Builder<'a> {
    rows: &'a [Row],
    /// The shape that a row asks for at a place.
    demands: FxHashMap<(usize, Place), Shape>,
    guard: &'a Guard<'a>,
    /// What the switches above the current decision have found.
    known: SecondaryMap<Place, Knowledge>,
    decisions: PrimaryMap<DecisionId, Decision>,
    /// Once this is negative, the tree is cut short and thrown away.
    budget: isize,
}

impl Builder<'_> {
    fn decide(&mut self, mut cursors: &[Cursor]) -> Parsed<DecisionId> {
        self.guard.step()?;
        let decision = loop {
            let ([first, rest @ ..], 0..) = (cursors, self.budget) else { break Decision::Exit };
            match self.advance(&mut { *first }) {
                Progress::Failed => cursors = rest,
                Progress::Needs(place) => break self.switch(place, cursors)?,
                Progress::Matched => {
                    let falls = self.rows[first.row].may_fall_through;
                    let fallback = if falls { Some(self.decide(rest)?) } else { None };
                    break Decision::Take { row: first.row, fallback };
                }
            }
        };
        Ok(self.decisions.push(decision))
    }

    /// Passes the tests whose outcome is known.
    fn advance(&mut self, cursor: &mut Cursor) -> Progress {
        loop {
            self.budget -= 1;
            let Some(&(place, shape)) = self.rows[cursor.row].tests.get(cursor.next) else {
                return Progress::Matched;
            };
            match self.known[place] {
                Knowledge::Nothing => return Progress::Needs(place),
                Knowledge::Is(found) if found == shape => cursor.next += 1,
                Knowledge::Is(_) | Knowledge::Other => return Progress::Failed,
            }
        }
    }

    fn switch(&mut self, place: Place, cursors: &[Cursor]) -> Parsed<Decision> {
        let (branches, others) = self.partition(place, cursors)?;
        let mut arms = Vec::new();
        for (shape, cursors) in branches {
            self.known[place] = Knowledge::Is(shape);
            arms.push((shape, self.decide(&cursors)?));
        }
        self.known[place] = Knowledge::Other;
        let default = self.decide(&others)?;
        self.known[place] = Knowledge::Nothing;
        Ok(Decision::Switch { place, arms, default })
    }

    /// The rows that remain for each shape of `place`, and for any other. A row that must force
    /// something else first remains everywhere, even where it is doomed.
    #[inline(never)]
    fn partition(&mut self, place: Place, cursors: &[Cursor]) -> Parsed<(Branches, Vec<Cursor>)> {
        let mut branches = Branches::new();
        let mut index_of = FxHashMap::default();
        let mut others = Vec::new();
        for &(mut cursor) in cursors {
            self.guard.step()?;
            let progress = self.advance(&mut cursor);
            if self.budget < 0 {
                break;
            } else if matches!(progress, Progress::Failed) {
                continue;
            }
            let branch = self.demands.get(&(cursor.row, place)).map(|&shape| {
                *index_of.entry(shape).or_insert_with(|| {
                    self.budget -= others.len() as isize;
                    branches.push((shape, others.clone()));
                    branches.len() - 1
                })
            });
            match (progress, branch) {
                (Progress::Needs(next), Some(branch)) if next == place => {
                    branches[branch].1.push(cursor);
                }
                (progress, _) => {
                    self.budget -= branches.len() as isize;
                    branches.iter_mut().for_each(|(_, cursors)| cursors.push(cursor));
                    others.push(cursor);
                    if matches!(progress, Progress::Matched)
                        && !self.rows[cursor.row].may_fall_through
                    {
                        break;
                    }
                }
            }
        }
        Ok((branches, others))
    }
}

type Branches = Vec<(Shape, Vec<Cursor>)>;
