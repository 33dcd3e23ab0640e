//! What each pass and each technique makes of a small program.
//!
//! `UPDATE_EXPECT=1 cargo test --test suite compiler::` rewrites the snapshots. Each test also says what
//! the text must show, so that no update loses a technique unnoticed.

use super::*;
use Strategy::{Need, Value};

/// The text of a stage that runs ahead of execution.
fn ahead(name: &str, strategy: Strategy, stage: Stage, source: &str) -> String {
    let text = listing(strategy, source, stage);
    assert_snapshot(name, &format!("{source}\n\n{text}"));
    text
}

/// Runs a program, and gives the last flow graph whose heading starts like this.
fn flow(name: &str, strategy: Strategy, heading: &str, source: &str) -> String {
    let (answer, statistics) = run(counted(config(strategy), Some(Stage::Flow)), source);
    assert_eq!(answer, run(config(strategy).backend(Backend::Interpreter), source).0);
    let graph = statistics.trace.rsplit("\n\n").find(|graph| graph.starts_with(heading));
    let graph = graph.unwrap_or_else(|| panic!("no {heading} in:\n{}", statistics.trace));
    assert_snapshot(name, &format!("{source}\n\n{graph}\n"));
    graph.into()
}

#[track_caller]
fn shows(text: &str, present: &[&str], absent: &[&str]) {
    present.iter().for_each(|part| assert!(text.contains(part), "no `{part}` in:\n{text}"));
    absent.iter().for_each(|part| assert!(!text.contains(part), "`{part}` in:\n{text}"));
}

#[test]
fn lowering() {
    let source = "f g x = (λy. g (y + 1)) (g x)";
    shows(&ahead("lowering-by-value", Value, Stage::Anf, source), &[], &["delay", "force"]);
    shows(&ahead("lowering-by-need", Need, Stage::Anf, source), &["delay", "force"], &[]);
    let source = "f = (λf. (λx. f (x x)) (λx. f (x x))) (λgo n. if n == 0 then 1 else go (n - 1))";
    shows(&ahead("fixed-point", Need, Stage::Opt, source), &["letrec go"], &[]);
}

#[test]
fn the_passes() {
    let source = "double x = x + x
f a = let unused = (a, a); add = λb. λc. b + c; alias = a in add (double 20) alias";
    let text = ahead("passes", Need, Stage::Passes, source);
    let last = text.rsplit("after prune: f@").next().unwrap();
    shows(&text, &["after prune: f@", "after simplify: f@", "delay"], &[]);
    shows(last, &["40"], &["unused", "double", "delay"]);
}

#[test]
fn closure_conversion() {
    let source =
        "f a b = (λx. a x, λx y. x, λx y. x, letrec even n = odd b; odd n = even n in even)";
    shows(&ahead("closures", Value, Stage::Closures, source), &["allocate", "patch"], &[]);
}

#[test]
fn sharing_in_a_binary_program() {
    // λa. a (λz. z (λx y. x) (λx y. y)) (λz. z (λx y. y) (λx y. x))
    let bits = "00010110000101100000110000010000101100000100000110";
    let source = lamjit::Source::new(bits).syntax(lamjit::Syntax::Blc);
    let mut engine = Engine::new(config(Need)).unwrap();
    let script = engine.load_script(source, Load::Program).unwrap();
    let text = engine.dump(&script, Need, Options::default(), Stage::Closures).unwrap();
    assert_snapshot("sharing", &text);
    shows(&text, &["return item@1[2]"], &["allocate", "item@5"]);
}

#[test]
fn a_guard_on_the_callee() {
    let source =
        "r = ref (λx. x + 3)\ngo n t = if n == 0 then t else go (n - 1) (deref r t)\ngo 9000 0";
    let graph = flow("callee-guard", Value, "go", source);
    shows(&graph, &["is r@1:10", "+ 3 fits"], &["call"]);
}

#[test]
fn partial_escape_analysis() {
    let source = "r = ref 0
go n = if n == 0 then 0 else let p = (n, n + 1) in (if n % 8 == 0 then assign r p else (); go (n - 1))
go 9000";
    let graph = flow("escape-analysis", Value, "go", source);
    let first_block = graph.split("block1(").next().unwrap();
    assert_eq!((graph.matches("allocate").count(), first_block.contains("allocate")), (1, false));
}

#[test]
fn paths_that_know_different_functions() {
    let source = "less a b = if a < b then (if a < 0 then 0 else λt f. t) else λt f. f
go n t = if n == 0 then t else go (n - 1) (t + less (n % 3) 1 n 2)
go 9000 0";
    shows(&flow("paths-apart", Value, "go", source), &["if r"], &["call", "allocate"]);
}

#[test]
fn a_version_for_an_argument() {
    let source = "fold f n = if n == 0 then 0 else f n (fold f (n - 1))
go n = if n == 0 then 0 else fold (λa b. a * b) 20 + fold (λa b. a - b) 20 + go (n - 1)
go 9000";
    let graph = flow("versions", Value, "fold@1:1(go", source);
    shows(&graph, &[" as fold@1:1(go"], &["is a Closure"]);
}

#[test]
fn a_shape_that_says_what_was_captured() {
    let source = "r = ref 0
wrap f k = λx. f (x + k)
go n = if n == 0 then 0 else (assign r (wrap (λy. y * n) n); go (n - 1))
go 1; deref r 1; go 9000";
    let graph = flow("shapes", Value, "go", source);
    let is_refined = |line: &str| line.contains("allocate") && line.contains("{go@");
    assert!(graph.lines().any(is_refined), "{graph}");
}

#[test]
fn a_hot_closure() {
    let source = "compose f g x = f (g x)
tower n f = if n == 0 then f else tower (n - 1) (compose f f)
repeat n f x = if n == 0 then x else repeat (n - 1) f (f x)
repeat 9000 (tower 5 (λi. i + 1)) 0";
    shows(&flow("hot-closure", Value, "compose@1:1''{compose", source), &["return"], &["call"]);
}

#[test]
fn bounds_on_integers() {
    let source = "go n = if n < 2 then n else (if n < 1 then 0 else go (n - 1)) + n % 4\ngo 9000";
    shows(&flow("bounds", Value, "go", source), &[" + -1\n"], &["+ -1 fits", "< 1"]);
}

#[test]
fn objects_of_constants() {
    let source = "r = ref 0\ngo n = if n == 0 then 0 else (assign r (1, [2]); go (n - 1))\ngo 9000";
    shows(&flow("constant-objects", Value, "go", source), &[".0 = (,)"], &["allocate"]);
}

#[test]
fn cheap_eagerness() {
    let source = "pair a b = λs. s a b
go n p = if n == 0 then 0 else go (n - 1) (pair (pair n p) p)
go 9000 0";
    shows(&flow("cheap-eagerness", Need, "go", source), &["allocate pair"], &["allocate go"]);
}

#[test]
fn speculated_arithmetic() {
    let source = "go n t = if n == 0 then t else go (n - 1) (t + n * 2)\ngo 9000 0";
    shows(&flow("speculated-arithmetic", Need, "go", source), &["resolve"], &["allocate"]);
}

#[test]
fn an_argument_that_is_forced_first() {
    let source = "half n = if n % 2 == 0 then n / 2 else n - 1
go n = if n == 0 then 0 else go (half n)
all n = if n == 0 then 0 else go n + all (n - 1)
all 900";
    shows(&flow("forced-first", Need, "go", source), &["jump block0"], &["allocate"]);
}

#[test]
fn a_thunk_in_tail_position() {
    let source = "r = ref 0
go n = if n == 0 then 0 else let rest = go (n - 1) in (assign r (λu. rest); rest)
go 9000";
    shows(&flow("alias", Need, "go@2:41", source), &["alias"], &[]);
    let source = "r = ref 0
go n = if n == 0 then 0 else (assign r (λu. rest); rest) where rest = go (n - 1)
go 9000";
    shows(&flow("tail-force", Value, "go@2:1", source), &["tail force"], &[]);
}

#[test]
fn a_match_leaves_out_arms_that_never_ran() {
    let source = "data T = A x | B x | C x
get t = case t of A x -> x * 2; B x -> x * 3; C x -> x * 5
go n t u = if n == 0 then 0 else get t + go (n - 1) u t
go 9000 (A 1) (B 2)";
    shows(&flow("match", Value, "go", source), &["is A", "guard r", "is B"], &["is C", "* 5"]);
}

#[test]
fn a_match_tests_the_frequent_constructor_first() {
    let source = "data T = A x | B x
get t = case t of A x -> x * 2; B x -> x * 3
go n s t u v = if n == 0 then s else go (n - 1) (s + get t) u v t
go 9000 0 (A 1) (B 2) (B 3)";
    let graph = flow("match-order", Value, "go", source);
    assert!(graph.find("is B").unwrap() < graph.find("is A").unwrap(), "{graph}");
}

#[test]
fn an_encoded_match_builds_no_arm() {
    let source = "a = λa b c d e f. a 1; b = λa b c d e f. b 2; c = λa b c d e f. c 3
d = λa b c d e f. d 4; e = λa b c d e f. e 5; f = λa b c d e f. f 6
get s t = t (λx. s + x) (λx. s - x) (λx. s + 2) (λx. s + 3) (λx. s + 4) (λx. s + 5)
go n s t u v w x y = if n == 0 then s else go (n - 1) (get s t) u v w x y t
go 90000 0 a b c d e f";
    shows(&flow("encoded-match", Value, "go", source), &["is a@", "is f@"], &["allocate", "call"]);
}

#[test]
fn a_loop_through_an_arm_allocates_nothing() {
    let source = "nil = λn c. n 0; cons h t = λn c. c h t
upTo n = if n == 0 then nil else cons n (upTo (n - 1))
sum s xs = xs (λu. s) (λh t. if h % 2 == 0 then sum (s + h) t else sum (s - h) t)
sum 0 (upTo 90000)";
    shows(&flow("loop-through-arm", Value, "sum@3:1", source), &["jump block0"], &["allocate"]);
}

#[test]
fn a_match_needs_no_other_test_of_the_tag() {
    let source = "data Colour = Red | Black
go n s c d = if n == 0 then s else go (n - 1) (case c of Red -> s + 1; Black -> s + 2) d c
go 9000 0 Red Black";
    shows(&flow("match-by-tag", Value, "go", source), &["is Red", "is Black"], &["is a Data"]);
}

#[test]
fn data_that_is_built_as_it_was_matched_is_not_allocated() {
    let source =
        "go n t = if n == 0 then t else case t of (a, b) -> go (n - 1) (a, b)\ngo 9000 (1, 2)";
    shows(&flow("reuse", Value, "go", source), &["jump block0"], &["allocate"]);
}

#[test]
fn melded_arms_make_one_call() {
    let source = "data Tree = Leaf | Node left key right
data Order = Less | Same | More
order a b = if a < b then Less else if a > b then More else Same
add x Leaf = Node Leaf x Leaf
add x (Node l k r) = case order x k of Less -> Node (add x l) k r; More -> Node l k (add x r); Same -> Node l k r
go n t = if n == 0 then 0 else go (n - 1) (add (n * n % 1009) t)
go 300 Leaf";
    let graph = flow("melding", Value, "add", source);
    assert!(graph.contains(" = if ") && graph.matches("call").count() == 1, "{graph}");
}

#[test]
fn a_search_prefetches_more_once_the_heap_is_large() {
    let source = |size: u32| {
        format!("data Tree = Leaf | Node left key right
grow low high = if low >= high then Leaf else Node (grow low k) k (grow (k + 1) high) where k = (low + high) / 2
find x t = case t of Leaf -> 0; Node l k r -> if x < k then find x l else find x r
go n t = if n == 0 then 0 else find (n * 37 % 64) t + go (n - 1) t
let small = grow 0 64; before = go 9000 small; large = grow 0 {size} in (before, go 900000 small, find 0 large)")
    };
    let trace = |size| run(counted(config(Value), Some(Stage::Flow)), &source(size)).1.trace;
    shows(&trace(64), &["prefetch 1 "], &["prefetch 4 "]);
    shows(&trace(800_000), &["prefetch 1 ", "prefetch 4 "], &[]);
}

#[test]
fn the_likelier_arm_gets_the_budget_wherever_it_stands() {
    let body = |sign| ["x * x % 7"; 15].join(sign);
    let [often, seldom] = ["often", "seldom"].map(|f| format!("{f} ({f} ({f} ({f} n)))"));
    for choice in
        [format!("== 0 then {seldom} else {often}"), format!("/= 0 then {often} else {seldom}")]
    {
        let source = format!(
            "often x = {}\nseldom x = {}\ngo n s = if n == 0 then s else go (n - 1) (s + if n % 5 {choice})\ngo 400000 0",
            body(" + "),
            body(" - ")
        );
        let (_, statistics) = run(counted(config(Value), Some(Stage::Flow)), &source);
        let graph =
            statistics.trace.split("\n\n").filter(|graph| graph.starts_with("go")).nth(1).unwrap();
        assert!(
            graph.matches("call often").count() < graph.matches("call seldom").count(),
            "{graph}"
        );
    }
}

#[test]
fn a_search_prefetches_both_children_and_chooses_one_without_a_branch() {
    let source = "data Tree = Leaf | Node left key right
grow low high = if low >= high then Leaf else Node (grow low k) k (grow (k + 1) high) where k = (low + high) / 2
find x t = case t of Leaf -> 0; Node l k r -> if x < k then find x l else find x r
go n t = if n == 0 then 0 else find (n * 37 % 64) t + go (n - 1) t
go 9000 (grow 0 64)";
    let graph = flow("prefetch", Value, "find", source);
    assert_eq!(["prefetch", " = if ", "jump"].map(|part| graph.matches(part).count()), [2, 1, 1]);
}

#[test]
fn the_constants_of_a_sum_are_added_once() {
    let source = "r = ref (λx. x)
go n = if n == 0 then 0 else (assign r (λx. x); 1 + deref r n + 2 + deref r n + 3 + go (n - 1))
go 9000";
    shows(&flow("pending-sum", Value, "go@2:1", source), &["+ 6 fits"], &["+ 1 fits", "+ 3 fits"]);
}

#[test]
fn a_walk_over_a_tree_is_unrolled_into_every_child() {
    let source = "data Tree = Leaf | Node left right
grow n = if n < 2 then Leaf else Node (grow (n - 1)) (grow (n - 2))
size t = case t of Leaf -> 1; Node l r -> size l + size r
go n t = if n == 0 then 0 else size t + go (n - 1) t
go 900 (grow 18)";
    let (_, statistics) = run(counted(config(Value), Some(Stage::Flow)), source);
    let mut graphs = statistics.trace.split("\n\n").filter(|graph| graph.starts_with("size"));
    let (first, last) = (graphs.next().unwrap(), graphs.last().unwrap());
    // The root, its two children and their four.
    assert!(first.matches("is Node").count() < 7 && last.matches("is Node").count() >= 7, "{last}");
}

#[test]
fn a_recursive_function_needs_no_thunk() {
    let source = "f g = g ((λf. (λx. f (x x)) (λx. f (x x))) (λgo n. go (go n)))";
    let text = ahead("fixed-point-argument", Need, Stage::Opt, source);
    let before_body = text.split("letrec go").next().unwrap();
    shows(&text, &["letrec go"], &[]);
    shows(before_body, &[], &["delay"]);
}

/// The parameters of a function that is just wide enough, and a binding that cuts off what follows it.
fn wide_and_padding() -> (String, String) {
    use lamjit_core::tuning::ir::{PIECE_NODES, WIDE_PARAMETERS};
    let params = (0..WIDE_PARAMETERS).map(|index| format!(" p{index}")).collect();
    (params, format!("let padding = λu. u{} in", " 0".repeat(PIECE_NODES.into())))
}

#[test]
fn constants_reach_a_wide_function_from_a_later_piece() {
    let (params, padding) = wide_and_padding();
    let numbers = params.replace('p', "70");
    let source = format!("f x = let k = λ{params}. p3 + p4 in {padding} k{numbers}");
    shows(&listing(Need, &source, Stage::Opt), &["1407"], &[]);
}

#[test]
fn a_wide_function_that_is_handed_itself_is_not_lowered_for_ever() {
    let (params, padding) = wide_and_padding();
    let source = format!(
        "let k = λself next n{params}. if n == 0 then 0 else self next next (n - 1){params}
in {padding} k k k 90000{}",
        params.replace('p', "")
    );
    let (answer, statistics) = run(counted(config(Value), Some(Stage::Closures)), &source);
    assert!(answer == "0" && statistics.trace.lines().count() < 200, "{}", statistics.trace);
}
