//! What machine code makes of a program.

use super::*;

#[test]
fn a_self_tail_call_is_a_loop() {
    let flow =
        listing(Strategy::Value, "go n t = if n == 0 then t else go (n - 1) (t + n)", Stage::Flow);
    assert!(flow.contains("jump block0") && !flow.contains("call"), "{flow}");
}

#[test]
fn encoded_pairs_and_booleans_are_not_allocated() {
    let source = "pair a b = λs. s a b; less a b = if a < b then λt f. t else λt f. f
step p = p (λa b. less a b (λu. pair (a + 3) b) (λu. pair a (b + 2)) 0)
go n a b = if n == 0 then a + b else step (pair a b) (go (n - 1))
go 400000 0 0";
    let (answer, specialised) = run(config(Strategy::Value), source);
    let (plain_answer, plain) = run(config(Strategy::Value).specialize(false), source);
    assert_eq!((answer.as_str(), plain_answer.as_str()), ("960000", "960000"));
    assert!(
        specialised.allocated * 20 < plain.allocated,
        "{} of {}",
        specialised.allocated,
        plain.allocated
    );
    assert!(plain.calls_inlined == 0 && plain.specialisations.is_empty());
}

#[test]
fn a_hot_closure_gets_code_of_its_own() {
    let source = "compose f g x = f (g x)
tower n f = if n == 0 then f else tower (n - 1) (compose f f)
repeat n f x = if n == 0 then x else repeat (n - 1) f (f x)
main k = repeat 3000 (tower 6 (λi. i + k)) 0
main 2";
    check_both_strategies(source, "384000");
    let (_, statistics) = run(jit(config(Strategy::Value), Tiering::Eager), source);
    assert!(statistics.specialisations.iter().any(|entry| entry.hot_closure));
}

#[test]
fn closures_that_are_only_briefly_hot_earn_a_bounded_amount_of_code() {
    let workload = include_str!("../../../benches/workloads/brief-closures.lam");
    for tiering in [Tiering::Adaptive, Tiering::Eager] {
        let config = jit(config(Strategy::Value), tiering);
        let (answer, statistics) = run(config, &format!("{workload}main 20000"));
        assert_eq!(answer, "4898850");
        assert!(statistics.functions_compiled < 1000, "{}", statistics.functions_compiled);
    }
}

#[test]
fn a_deep_nest_of_virtual_objects_does_not_overflow_the_compilers_stack() {
    let nest = |open: &str, depth| format!("{}x{}", open.repeat(depth), ")".repeat(depth));
    for (cell, head) in [("(i : ", "head (a : _) = a"), ("(pair i ", "head p = p (λa b. a)")] {
        // The nest escapes to a call, and is alive at a checkpoint.
        for use_it in ["head (long i [])", "let l = long i [] in slow 2 + head l"] {
            let source = format!(
                "pair a b s = s a b; {head}; slow n = if n == 0 then 0 else slow (n - 1)
short i x = {}; long i x = {}
go i t = if i == 3000 then t else go (i + 1) (t + ({use_it}))
go 0 0",
                nest(cell, 50),
                nest("(short i ", 240)
            );
            let config = jit(config(Strategy::Value).max_stack(1 << 20), Tiering::Adaptive);
            assert_eq!(run(config, &source).0, "4498500");
        }
    }
}

#[test]
fn a_comparison_makes_a_check_for_overflow_needless() {
    let flow = |body| listing(Strategy::Value, &format!("f n = {body}"), Stage::Flow);
    assert!(!flow("if n < 2 then n + 9 else n - 9").contains("fits"));
    assert!(flow("if n < 2 then n - 9 else 0").contains("fits"));
    let source = "up n = if n <= 1152921504606846975 then n + 1 else 0
down n = if n > -1152921504606846976 then n - 2 else 0
(up 1152921504606846975, down (-1152921504606846975))";
    check_both_strategies(source, "(1152921504606846976, -1152921504606846977)");
}

#[test]
fn data_of_constants_is_not_allocated() {
    let source =
        "r = ref 0\ngo n = if n == 0 then deref r else (assign r (1, [2]); go (n - 1))\ngo 400000";
    let (answer, statistics) = run(config(Strategy::Value), source);
    assert_eq!(answer, "(1, [2])");
    assert!(statistics.allocated < 1 << 20, "{}", statistics.allocated);
}

#[test]
fn machine_code_hands_over_when_things_change() {
    let source = "go n f t = if n == 0 then t else seq t (go (n - 1) (if n == 2000 then λx. x * 3 else f) (f t))
go 9000 (λx. x + 1) 0 % 1000000007";
    check_both_strategies(source, "179945620");
    check_both_strategies("go n = 1 / n + go (n - 1)\ngo 9000", "division by zero");
}

#[test]
fn arithmetic_is_right_at_the_edges_of_small_integers() {
    let numbers: [i128; 9] = [0, 1, -1, 7, -8, 1000003, (1 << 60) - 1, -(1 << 60), 1 << 60];
    let floor = |a: i128, b: i128| (a * b.signum()).div_euclid(b.abs());
    for b in numbers.into_iter().filter(|&b| b != 0) {
        let results = numbers.map(|a| {
            format!("({}, {}, {}, {}, {})", a + b, a - b, a * b, floor(a, b), a - b * floor(a, b))
        });
        let list = format!("[{}]", results.join(", "));
        let source = format!(
            "import list\nall a b = (a + b, a - b, a * b, a / b, a % b)\n\
             fixed a = (a + ({b}), a - ({b}), a * ({b}), a / ({b}), a % ({b}))\n\
             (zipWith all {numbers:?} {:?}, map fixed {numbers:?})",
            [b; 9]
        );
        check(config(Strategy::Value), &source, &format!("({list}, {list})"));
    }
}

#[test]
fn a_sum_may_turn_out_big_after_a_call_or_in_a_normal_form() {
    let (largest, count) = ((1_i64 << 60) - 1, 3000);
    let source = format!(
        "depth n = if n == 0 then 0 else 1 + depth (n - 1)
late x = let sum = x + 2 in if depth 3 == 3 then sum else 0
go n = if n == 0 then late {largest} else (late n; go (n - 1))
go {count}"
    );
    check_both_strategies(&source, &(largest + 2).to_string());

    let first = largest - count + 1;
    let source = format!(
        "from n = if n > {largest} then [] else (λu. n + 2) : from (n + 1)\nλv. from {first}"
    );
    let items: Vec<_> = (first..=largest).map(|n| format!("λu. {}", n + 2)).collect();
    check_both_strategies(&source, &format!("λv. [{}]", items.join(", ")));
}

/// Closures of `width` fields, nested so that as a tree they have `width` to the fourth nodes.
fn wide_closures(width: usize) -> String {
    let names: Vec<_> = (0..width).map(|index| format!("x{index}")).collect();
    let all = |name: &str| vec![name; width].join(" ");
    format!(
        "sum {} u = {} u\nuse f n = if n < 0 then f n + use f (n + 1) else n
test i = let a = sum {}; b = sum {}; c = sum {}; d = sum {} in use d i
loop i s = if i == 5000 then s else loop (i + 1) (s + test i)
sum {} 1 + loop 0 0",
        names.join(" "),
        names.join(" u + "),
        all("i"),
        all("a"),
        all("b"),
        all("c"),
        all("(λu. u)")
    )
}

#[test]
fn the_specialisers_work_grows_slowly_with_the_width_of_closures() {
    for width in [10, 40, 120, 400] {
        let (answer, statistics) =
            run(counted(config(Strategy::Value), None), &wide_closures(width));
        assert_eq!(answer, (12_497_500 + width).to_string());
        assert!(statistics.specialiser_steps < 1000 * width as u64, "{statistics:?}");
    }
}

#[test]
fn the_branches_of_an_endless_tree_are_not_built_early() {
    let source = "node v l r = λk. k v l r
tree f = node (f 0) (tree (λi. f (2 * i + 1))) (tree (λi. f (2 * i + 2)))
at t i = t (λv l r. if i == 0 then v else if i % 2 == 1 then at l (i / 2) else at r (i / 2 - 1))
go n s = if n == 0 then s else seq s (go (n - 1) (s + at (tree (λx. x + n)) (n * 48271)))
go 9000 0";
    let (answer, specialised) = run(counted(config(Strategy::Need), None), source);
    let (plain_answer, plain) = run(config(Strategy::Need).specialize(false), source);
    assert_eq!((answer.as_str(), plain_answer.as_str()), ("1955233224000", "1955233224000"));
    assert!(specialised.allocated < 2 * plain.allocated, "{specialised:?} {plain:?}");
}

#[test]
fn building_early_backs_off_when_the_results_are_no_longer_wanted() {
    // At first both branches of each tree are walked; later only one path is.
    let source = "node v l r = λk. k v l r
tree f = node (f 0) (tree (λi. f (2 * i + 1))) (tree (λi. f (2 * i + 2)))
at t i = t (λv l r. if i == 0 then v else if i % 2 == 1 then at l (i / 2) else at r (i / 2 - 1))
all d t = t (λv l r. if d == 0 then v else all (d - 1) l + all (d - 1) r)
use n t = if n > 30000 then all 6 t else at t (n * 48271)
go n s = if n == 0 then s else seq s (go (n - 1) (s + use n (tree (λx. x + n))))
go 30400 0";
    let (answer, specialised) = run(counted(config(Strategy::Need), None), source);
    let (plain_answer, plain) = run(config(Strategy::Need).specialize(false), source);
    assert_eq!(answer, plain_answer);
    assert!(specialised.allocated < plain.allocated * 5 / 4, "{specialised:?} {plain:?}");
}

#[test]
fn melding_does_not_make_a_tree_of_shared_parts() {
    let levels = (1..=40).map(|n| format!("p{n} = N p{0} p{0}; q{n} = N q{0} q{0}", n - 1));
    let source = format!(
        "data T = N a b
f x k y = let p0 = N y y; q0 = N y y; {} in if x < k then N p40 q40 else N q40 p40
go n s = if n == 0 then s else case f (n * 7 % 10) 5 n of N a b -> go (n - 1) (s + 1)
go 100000 0",
        levels.collect::<Vec<_>>().join("; ")
    );
    let (answer, statistics) = run(counted(config(Strategy::Value), None), &source);
    assert_eq!(answer, "100000");
    assert!(statistics.specialiser_steps < 100_000, "{statistics:?}");
}

#[test]
fn melding_guards_nothing_for_the_arm_that_is_not_real() {
    // What one arm adds to is an integer only when that arm is taken.
    for arms in ["pick v + 1 else Box (pick v)", "v + 1 else Box v", "pick (v + 1) else pick v"] {
        let source = format!(
            "data T = Box value
r = ref 0
pick t = (assign r t; t)
f x v = if x < 5 then {arms}
go n v w = if n == 0 then 0 else (assign r (f (n % 2 * 9) v); go (n - 1) w v)
go 100000 1 (Box 1)"
        );
        let (answer, statistics) = run(counted(config(Strategy::Value), None), &source);
        assert_eq!(answer, "0");
        assert!(statistics.guard_failures < 10, "{arms}: {statistics:?}");
    }
}

#[test]
fn a_long_chain_of_likely_thunks_is_not_built_early() {
    // Each left branch is wanted five times in six, but six in a row never are.
    let source = "node v l r = λk. k v l r
tree f = node (f 0) (tree (λi. f (2 * i + 1))) (tree (λi. f (2 * i + 2)))
at t d = t (λv l r. if d == 0 then v else if d % 6 == 0 then at r (d - 1) else at l (d - 1))
go n s = if n == 0 then s else seq s (go (n - 1) (s + at (tree (λx. x + n)) 35))
go 9000 0";
    let (answer, specialised) = run(counted(config(Strategy::Need), None), source);
    let (plain_answer, plain) = run(config(Strategy::Need).specialize(false), source);
    assert_eq!((answer.as_str(), plain_answer.as_str()), ("314146219855500", "314146219855500"));
    assert!(specialised.allocated < plain.allocated, "{specialised:?} {plain:?}");
}
