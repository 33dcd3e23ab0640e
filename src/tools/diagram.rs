//! Lambda diagrams, in John Tromp's notation, as SVG.
//!
//! An abstraction is a horizontal bar over its body. A variable is a vertical line that hangs from
//! its binder's bar. An application is a link from the leftmost line of the function to that of the
//! argument, below both. A free variable hangs from the top edge, in grey.

use super::Stepper;
use lamjit_core::term::{Budget, Node, Term, TermError};
use std::fmt::Write;

/// In units of a line's thickness: the distance between variables, and between bars.
const COLUMN: u64 = 4;
const ROW: u64 = 2;
const MARGIN: u64 = 2;

/// A line is this many pixels thick in a small diagram, and a large one shrinks to fit this size.
const MAX_SCALE: f64 = 8.0;
const MAX_PIXELS: f64 = 1600.0;

/// Draws the term that a stepper has reached, with its names and numerals spelled out, if that is pure.
pub fn draw_present_term(stepper: &Stepper, budget: &Budget) -> Result<Option<String>, TermError> {
    let term = stepper.expanded(budget)?.spell_numerals(budget)?.to_pure(budget)?;
    let is_pure = |node: &Node| {
        matches!(node, Node::Bound(_) | Node::Free(_) | Node::Lambda(..) | Node::Apply)
    };
    term.nodes().iter().all(is_pure).then(|| draw(&term, budget)).transpose()
}

/// Draws a pure term.
pub fn draw(term: &Term, budget: &Budget) -> Result<String, TermError> {
    let layout = Layout::of(term);
    let [mut black, mut grey] = [String::new(), String::new()];
    // The row of each binder in scope, by level.
    let mut bars = Vec::new();
    for part in term.root().descendants() {
        let position = part.position();
        budget.tick(position)?;
        budget.admit_bytes(black.len() + grey.len())?;
        let left = layout.columns[position] * COLUMN;
        let foot = layout.feet[position] * ROW + 1;
        match part.node() {
            Node::Apply => {
                let right = layout.columns[part.child(1).position()] * COLUMN;
                let row = layout.bottoms[position] - 1;
                rectangle(&mut black, left + 1, row * ROW, right - left + 1, 1);
            }
            Node::Bound(index) => {
                let top = bars[(part.depth() - 1 - index) as usize] * ROW;
                rectangle(&mut black, left + 1, top, 1, foot - top);
            }
            Node::Free(_) => rectangle(&mut grey, left + 1, 0, 1, foot),
            _ => {
                let (row, right) = (u64::from(part.depth()), layout.columns[part.range().end]);
                bars.truncate(part.depth() as usize);
                bars.push(row + layout.top);
                rectangle(&mut black, left, (row + layout.top) * ROW, right * COLUMN - left - 1, 1);
            }
        }
    }
    let width = layout.columns[term.nodes().len()] * COLUMN - 1 + 2 * MARGIN;
    let height = layout.feet[0] * ROW + 1 + 2 * MARGIN;
    Ok(document(width, height, &black, &grey))
}

/// Where each node of a term stands, in columns and rows.
struct Layout {
    /// The first row of bars; above it there is room for free variables to show.
    top: u64,
    /// The number of variables before each position, and before the end.
    columns: Vec<u64>,
    /// The first row below each sub-term.
    bottoms: Vec<u64>,
    /// The row down to which each sub-term's leftmost line runs.
    feet: Vec<u64>,
}

impl Layout {
    fn of(term: &Term) -> Self {
        let count = term.nodes().len();
        let top = u64::from(term.nodes().iter().any(|node| matches!(node, Node::Free(_))));
        let mut columns = vec![0];
        for (position, node) in term.nodes().iter().enumerate() {
            columns.push(columns[position] + u64::from(node.arity() == 0));
        }
        let mut bottoms = vec![0; count];
        for part in term.root().descendants().rev() {
            let below = part.children().map(|child| bottoms[child.position()]).max();
            bottoms[part.position()] = match below {
                Some(below) => below + u64::from(*part.node() == Node::Apply),
                None => u64::from(part.depth()) + top,
            };
        }
        let mut feet = vec![bottoms[0]; count];
        for part in term.root().descendants().filter(|part| part.node().arity() > 0) {
            let position = part.position();
            feet[position + 1] = feet[position];
            if *part.node() == Node::Apply {
                feet[part.child(1).position()] = bottoms[position] - 1;
            }
        }
        Self { top, columns, bottoms, feet }
    }
}

fn rectangle(path: &mut String, left: u64, top: u64, width: u64, height: u64) {
    writeln!(path, "M{left} {top}h{width}v{height}h-{width}z").expect("a string takes any text");
}

fn document(width: u64, height: u64, black: &str, grey: &str) -> String {
    let scale = (MAX_PIXELS / width.max(height) as f64).min(MAX_SCALE);
    // Whole pixels keep the edges sharp.
    let scale = if scale >= 1.0 { scale.floor() } else { scale };
    let [pixels_wide, pixels_high] = [width, height].map(|side| (side as f64 * scale).ceil());
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{pixels_wide}\" \
         height=\"{pixels_high}\" viewBox=\"-{MARGIN} -{MARGIN} {width} {height}\">\n\
         <rect x=\"-{MARGIN}\" y=\"-{MARGIN}\" width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n"
    );
    for (path, colour) in [(grey, "#999"), (black, "black")] {
        // XML readers refuse very long attributes.
        for piece in path.lines().collect::<Vec<_>>().chunks(1000) {
            svg += &format!("<path fill=\"{colour}\" d=\"{}\"/>\n", piece.concat());
        }
    }
    svg + "</svg>"
}
