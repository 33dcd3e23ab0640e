//! Comparisons whose arms are alike, or nearly so, with faults and big integers that come once they are melded.

use super::generator::pick;
use super::harness::seeds;
use super::hot::{check, comparison};
use fastrand::Rng;

/// Fills the holes: `T` with a tree, `N` with a number and `R` with a call of the function itself.
fn fill(rng: &mut Rng, pattern: &str) -> String {
    let numbers = ["k", "k", "x", "3", "(k + 1)", "(x - k)", "(k + d)", "d"];
    let hole = |letter| match letter {
        'R' => format!(
            "(edit {} {} {})",
            pick(rng, &["x", "x", "(x + 1)"]),
            pick(rng, &["l", "r"]),
            pick(rng, &numbers)
        ),
        'T' => pick(rng, &["l", "r", "l", "r", "t", "(Bin l k r)", "(Bin r k l)", "(Tip k)"])
            .to_string(),
        'N' => pick(rng, &numbers).to_string(),
        _ => letter.to_string(),
    };
    pattern.chars().map(hole).collect()
}

fn program(rng: &mut Rng) -> String {
    let families: [&[&str]; 6] = [
        &["Bin R N T", "Bin T N R"],
        &["join R N T", "join T N R", "join R N R"],
        &["R"],
        &["T", "Bin T N T"],
        &["Bin R N R", "Bin (Bin R N T) N R"],
        &["join (join T N R) N T", "join T N (join R N T)"],
    ];
    let family = pick(rng, &families);
    let [a, b, c] = [(); 3].map(|()| {
        let patterns = if rng.u32(..8) == 0 { pick(rng, &families) } else { family };
        let pattern = pick(rng, patterns);
        fill(rng, pattern)
    });
    let (first, second) = (comparison(rng), comparison(rng));
    let choice = match rng.u32(..5) {
        0 | 1 => format!("if {first} then {a} else {b}"),
        2 => format!("if {first} then {a} else if {second} then {b} else {c}"),
        3 => format!("case order x k of Less -> {a}; More -> {b}; _ -> {c}"),
        _ => format!(
            "case order x k of Less -> {a}; Same -> {c}; o -> let e = {b} in {}",
            pick(rng, &["e", "seq o e"])
        ),
    };
    let context = pick(rng, &["@", "@", "@", "Bin (@) k l", "join r d (@)"]);
    let late = [
        "Tip 1152921504606846975",
        "Tip 1152921504606846976",
        "7",
        "Bin 1 2 3",
        "Bin (Tip 1) () (Tip 2)",
    ];
    let probes = (0..8).map(|_| {
        let (x, d) = (rng.u32(..16), pick(rng, &["0", "0", "0", "1152921504606846975", "()"]));
        format!("total (edit {x} (grow ({}) 0 16) {d})\n", pick(rng, &late))
    });
    let probes: String = probes.collect();
    format!(
        "data Tree = Tip n | Bin left key right
data Order = Less | Same | More
order a b = if a < b then Less else if a > b then More else Same
grow tip a b = if a >= b then (if a % 3 == 0 then tip else Tip a) else let k = (a + b) / 2 in Bin (grow tip a k) k (grow tip (k + 1) b)
join l k r = case l of Tip n -> Bin r (k + n) l; Bin _ _ _ -> Bin l k r
edit x t d = case t of Tip n -> Tip (n + d); Bin l k r -> {}
total t = case t of Tip n -> n; Bin l k r -> case l of Tip n -> n - k; Bin _ j _ -> j + 2 * total r
go n s t = if n == 0 then s else go (n - 1) ((s * 3 + total (edit (n * 7 % 17) t 1)) % 1000003) t
go {} 0 (grow (Tip 0) 0 16)
{probes}",
        context.replace('@', &choice),
        rng.u32(100..300),
    )
}

#[test]
fn the_jit_agrees_on_melded_arms() {
    let melded = check(program, " = if ");
    assert!(melded >= seeds(60).count() / 6, "only {melded} had arms melded");
}
