//! Decision trees against a naive matcher: the same equation wins, and the same values are forced
//! in the same order.

use super::check_under;
use fastrand::Rng;
use lamjit::Strategy;

/// A pattern, or without wildcards a value. Constructor n has n fields.
enum Shape {
    Wildcard,
    Integer(u8),
    Data(Vec<Shape>),
}

impl Shape {
    fn draw(rng: &mut Rng, depth: u32, wildcards_in_ten: u8) -> Self {
        if rng.u8(..10) < wildcards_in_ten {
            Self::Wildcard
        } else if depth == 0 || rng.bool() {
            Self::Integer(rng.u8(..2))
        } else {
            Self::Data(
                (0..rng.u8(..3)).map(|_| Self::draw(rng, depth - 1, wildcards_in_ten)).collect(),
            )
        }
    }

    /// As a pattern of variables, or as an expression whose parts print their paths when forced.
    fn text(&self, path: u32, traced: bool) -> String {
        let plain = match self {
            Self::Wildcard => format!("v{path}"),
            Self::Integer(n) => n.to_string(),
            Self::Data(fields) => {
                let texts = fields.iter().zip(1..).map(|(f, i)| f.text(path * 100 + i, traced));
                format!("(C{} {})", fields.len(), texts.collect::<Vec<_>>().join(" "))
            }
        };
        if traced { format!("(print {path}; {plain})") } else { plain }
    }

    fn matches(&self, value: &Self, path: u32, trace: &mut Vec<u32>) -> bool {
        if !matches!(self, Self::Wildcard) && !trace.contains(&path) {
            trace.push(path);
        }
        match (self, value) {
            (Self::Wildcard, _) => true,
            (Self::Integer(a), Self::Integer(b)) => a == b,
            (Self::Data(a), Self::Data(b)) => a.len() == b.len() && all_match(a, b, path, trace),
            _ => false,
        }
    }
}

fn all_match(patterns: &[Shape], values: &[Shape], path: u32, trace: &mut Vec<u32>) -> bool {
    (patterns.iter().zip(values).zip(1..))
        .all(|((pattern, value), index)| pattern.matches(value, path * 100 + index, trace))
}

fn row_text(shapes: &[Shape], traced: bool) -> String {
    shapes.iter().zip(1..).map(|(shape, path)| shape.text(path, traced) + " ").collect()
}

#[test]
fn matching_forces_what_a_naive_matcher_does() {
    const GUARD: u32 = 9_000_000;
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        // The larger matrices pass the budget of one tree.
        let (width, height) = if seed % 4 == 0 { (12, 24) } else { (3, 6) };
        let draw = |rng: &mut Rng, wildcards| -> Vec<_> {
            (0..width).map(|_| Shape::draw(rng, 2, wildcards)).collect()
        };
        let values = draw(rng, 0);
        let mut program = String::from("data T = C0 | C1 a | C2 a b\n");
        let (mut trace, mut winner) = (Vec::new(), None);
        for row in 0..height {
            let (patterns, guard) =
                (draw(rng, 7), rng.choice([None, Some(true), Some(false)]).unwrap());
            let test =
                guard.map(|holds| format!("| (print {}; {} == 1)", GUARD + row, u8::from(holds)));
            program +=
                &format!("f {}{} = {row}\n", row_text(&patterns, false), test.unwrap_or_default());
            if winner.is_none() && all_match(&patterns, &values, 0, &mut trace) {
                trace.extend(guard.map(|_| GUARD + row));
                winner = (guard != Some(false)).then_some(row);
            }
        }
        program += &format!("f {}= {height}\nf {}", "_ ".repeat(width), row_text(&values, true));
        trace.push(winner.unwrap_or(height));
        let expected: Vec<_> = trace.iter().map(u32::to_string).collect();
        check_under(Strategy::Need, &program, &expected.join(" "));
    }
}

#[test]
fn a_shared_equation_gets_its_own_variables() {
    let program = "f 0 (a, 0) = a\nf n (a, b) | a < b = [n, a, b]\nf n p = (p, n)\n";
    super::check(
        &format!("{program}(f 0 (1, 2), f 3 (4, 5), f 0 (2, 1), f 6 7)"),
        "([0, 1, 2], [3, 4, 5], ((2, 1), 0), (7, 6))",
    );
}
