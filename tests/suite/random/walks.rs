//! Searches of trees, with every kind of comparison, and sums over trees, at the edge of small integers.

use super::generator::pick;
use super::harness::seeds;
use super::hot::{check, comparison};
use fastrand::Rng;

const LARGEST_SMALL: i64 = (1 << 60) - 1;

fn search(rng: &mut Rng) -> String {
    // Where the depth changes on one side only, the two turns differ in more than the child.
    let depth = pick(rng, &["d", "d", "d", "(d + 1)"]);
    let mut arms = [&format!("find x l {depth}"), "find x r d", "k + d"];
    let count = rng.usize(2..=3);
    rng.shuffle(&mut arms[..count]);
    let guarded =
        arms[..count - 1].iter().map(|arm| format!("if {} then {arm} else ", comparison(rng)));
    let guarded: String = guarded.collect();
    let late = pick(rng, &["n", "n", "1152921504606846976", "Leaf"]);
    format!(
        "data Tree = Leaf n | Node left key right
grow a b = if a >= b then Leaf a else let k = (a + b) / 2 in Node (grow a k) k (grow (k + 1) b)
find x t d = case t of Leaf n -> n - d; Node l k r -> {guarded}{}
go n s t = if n == 0 then s else go (n - 1) ((s * 3 + find (if n < 3 then {late} else n * 37 % 64) t 0) % 1000003) t
go {} 0 (grow 0 {})",
        arms[count - 1],
        rng.u32(100..500),
        pick(rng, &[8, 40, 64]),
    )
}

/// Adds and subtracts these terms and some constants, in any order and grouping.
fn sum(rng: &mut Rng, terms: &[&str]) -> String {
    let mut parts: Vec<_> = terms.iter().map(ToString::to_string).collect();
    for _ in 0..rng.u32(1..3) {
        let size = if rng.u32(..12) == 0 { LARGEST_SMALL - rng.i64(0..9) } else { rng.i64(0..9) };
        parts.push(format!("({})", size * pick(rng, &[1, 1, -1])));
    }
    rng.shuffle(&mut parts);
    while parts.len() > 1 {
        let index = rng.usize(1..parts.len());
        let right = parts.remove(index);
        parts[index - 1] =
            format!("({} {} {right})", parts[index - 1], pick(rng, &["+", "+", "-"]));
    }
    parts.remove(0)
}

fn walk(rng: &mut Rng) -> String {
    // These come only after the code has been compiled: sums that just fit or just do not, and faults.
    let edge = format!("Leaf ({})", (LARGEST_SMALL - rng.i64(0..30)) * pick(rng, &[1, -1]));
    let late = pick(rng, &[&edge, &edge, &edge, "Leaf End", "(1, 2)"]);
    format!(
        "data Tree = End | Leaf n | One next | Two left right | Pair left right
grow odd s d
  | d == 0 = if s % 7 == 0 then odd else if s % 3 == 0 then End else Leaf (s % 5)
  | s % 5 == 0 = One (grow odd (s * 31 % 1009) (d - 1))
  | otherwise = (if s % 2 == 0 then Two else Pair) (grow odd (s * 17 % 1009) (d - 1)) (grow odd (s * 29 % 1009) (d - 1))
walk End = {}
walk (Leaf n) = {}
walk (One t) = {}
walk (Two l r) = {}
walk (Pair l r) = {}
go n s t = if n == 0 then s else go (n - 1) (walk t) t
go 150 0 (grow End {} 5)
[{}]",
        sum(rng, &[]),
        sum(rng, &["n"]),
        sum(rng, &["walk t"]),
        sum(rng, &["walk l", "walk r"]),
        sum(rng, &["walk l", "walk r"]),
        rng.u32(1..1009),
        (0..6).map(|_| format!("walk (grow ({late}) {} 3)", rng.u32(1..1009))).collect::<Vec<_>>().join(", "),
    )
}

#[test]
fn the_jit_agrees_on_searches() {
    let converted = check(search, " = if ");
    assert!(converted >= seeds(60).count() / 20, "only {converted} chose a child without a branch");
}

#[test]
fn the_jit_agrees_on_sums_over_trees() {
    let checked = check(walk, " fits");
    assert!(checked >= seeds(60).count() / 2, "only {checked} had arithmetic compiled");
}
