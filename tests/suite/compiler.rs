//! Written programs for the optimiser, the specialiser and the collector.

use lamjit::unstable::{ConfigExt, EngineExt, Load, Options, Stage, Statistics, Tiering, dump};
use lamjit::{Backend, Config, Engine, Error, ErrorKind, Format, Strategy, Value};

const Z: &str = "Z f = (λx. f (λv. x x v)) (λx. f (λv. x x v))\n";

fn config(strategy: Strategy) -> Config {
    Config::new().strategy(strategy).max_heap(64 << 20)
}

fn jit(config: Config, tiering: Tiering) -> Config {
    config.jit_options(Options { tiering, ..Options::default() })
}

/// The printed result or the error's message, and what the machine did.
fn run(config: Config, source: &str) -> (String, Statistics) {
    let mut engine = Engine::new(config).unwrap();
    let mut output = Vec::new();
    let result = engine
        .eval::<Value>(source)
        .and_then(|value| engine.write(value, Format::Auto, &mut output));
    let text =
        result.map_or_else(|error| error.message().into(), |()| String::from_utf8(output).unwrap());
    (text.trim_end().into(), engine.statistics())
}

/// The interpreter, and the JIT in every tiering, must give an answer that starts like this.
#[track_caller]
fn check(config: Config, source: &str, expected: &str) {
    let tierings = [Tiering::Adaptive, Tiering::Cold, Tiering::Native, Tiering::Eager];
    let configs = tierings.map(|tiering| (format!("{tiering:?}"), jit(config.clone(), tiering)));
    for (name, config) in
        [("interpreter".into(), config.backend(Backend::Interpreter))].into_iter().chain(configs)
    {
        let (answer, _) = run(config, source);
        let is_right = answer == expected
            || expected.strip_suffix('…').is_some_and(|start| answer.starts_with(start));
        assert!(is_right, "{name} gives {answer}, not {expected}");
    }
}

#[track_caller]
fn check_both_strategies(source: &str, expected: &str) {
    check(config(Strategy::Value), source, expected);
    check(config(Strategy::Need), source, expected);
}

fn listing(strategy: Strategy, source: &str, stage: Stage) -> String {
    let program =
        Engine::new(config(strategy)).unwrap().load_program(source, Load::Program).unwrap();
    dump(&program, strategy, Options::default(), stage).unwrap()
}

#[test]
fn fixed_point_combinators_become_recursion() {
    let y = "λf. (λx. f (x x)) (λx. f (x x))";
    for (combinator, is_strict) in [
        ("λf. (λx. f (λv. x x v)) (λx. f (λv. x x v))", true),
        ("λf. (λx y. f (x x) y) (λx y. f (x x) y)", true),
        ("λf. (λx. x x) (λx. f (λv. x x v))", true),
        ("(λx y. y (λz. x x y z)) (λx y. y (λz. x x y z))", true),
        ("λf v. f (fix f) v", true),
        (y, false),
        ("(λx y. y (x x y)) (λx y. y (x x y))", false),
    ] {
        let source =
            format!("fix = {combinator}\nfix (λgo n. if n == 0 then 1 else n * go (n - 1)) 5");
        let is_recursion = |strategy| listing(strategy, &source, Stage::Opt).contains("letrec go");
        assert_eq!(
            (is_recursion(Strategy::Value), is_recursion(Strategy::Need)),
            (is_strict, true),
            "{combinator}"
        );
        check(config(Strategy::Need), &source, "120");
        check(
            config(Strategy::Value).max_stack(1 << 20),
            &source,
            if is_strict { "120" } else { "stack limit…" },
        );
    }
}

#[test]
fn a_combinator_that_also_runs_its_argument_is_left_alone() {
    let source = format!("{Z}fix f = (λu. Z f) (f (λa. a) (λa. a))\nfix (λs x. x + 1) 5");
    check(config(Strategy::Value), &source, "`+` needs integers…");
}

#[test]
fn the_optimiser_shrinks_inlines_and_ends() {
    let item = |strategy, source| {
        let text = listing(strategy, source, Stage::Opt);
        text[text.find("item@").unwrap()..].lines().skip(1).map(str::trim).collect::<String>()
    };
    assert_eq!(item(Strategy::Value, "double x = x + x\n(λf. f 20) (λn. double n + 2)"), "42");
    assert_eq!(
        item(Strategy::Need, "let unused = 1 / 0; a = 3 * 4 in if a < 20 then a else 0"),
        "12"
    );
    assert!(item(Strategy::Value, "let unused = 1 / 0 in 2").contains("1 / 0"));
    assert!(item(Strategy::Value, "w x = x x\nw w").ends_with("w w"));
}

#[test]
fn a_self_tail_call_is_a_loop() {
    let flow =
        listing(Strategy::Value, "go n t = if n == 0 then t else go (n - 1) (t + n)", Stage::Flow);
    assert!(flow.contains("Jump(block0") && !flow.contains("Call"), "{flow}");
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
    let workload = include_str!("../../benches/workloads/brief-closures.lam");
    for tiering in [Tiering::Adaptive, Tiering::Eager] {
        let config = jit(config(Strategy::Value), tiering);
        let (answer, statistics) = run(config, &format!("{workload}main 20000"));
        assert_eq!(answer, "4898850");
        assert!(statistics.functions_compiled < 1000, "{}", statistics.functions_compiled);
    }
}

#[test]
fn a_comparison_makes_a_check_for_overflow_needless() {
    let flow = |body| listing(Strategy::Value, &format!("f n = {body}"), Stage::Flow);
    assert!(!flow("if n < 2 then n + 9 else n - 9").contains("Guard(Compute"));
    assert!(flow("if n < 2 then n - 9 else 0").contains("Guard(Compute"));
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
fn a_recursive_group_is_complete_before_any_of_it_runs() {
    let source = "make n = letrec f x = λk. k x t; t = f n in f 0
go i a = if i == 0 then a else seq a (go (i - 1) (a + make 1 (λx r. r (λy s. s (λz u. z)))))
go 9000 0";
    check_both_strategies(source, "9000");
}

#[test]
fn a_thunk_that_gives_itself_is_a_loop() {
    for source in ["letrec x = x in x", "id x = x\nletrec a = id b; b = id a in a"] {
        check_both_strategies(source, "infinite loop…");
    }
}

#[test]
fn a_stream_of_numbers_builds_no_chain_of_sums() {
    let source = "from n = n : from (n + 1)
drop n list = if n == 0 then list else case list of _ : rest -> drop (n - 1) rest
case drop 500000 (from 0) of first : _ -> first";
    let (answer, _) = run(config(Strategy::Need).max_heap(8 << 20), source);
    assert_eq!(answer, "500000");
}

#[test]
fn a_chain_of_thunks_in_tail_position_takes_no_stack() {
    let source =
        "loop n = if n == 0 then 7 else (let r = loop (n - 1) in if n < 0 then (r, r) else r)
x = loop 100000
(x + 1, x + 2)";
    check(config(Strategy::Need).max_stack(64 << 10), source, "(8, 9)");
}

#[test]
fn deep_frames_keep_their_objects_across_collections() {
    // Each frame holds a young pair, and makes garbage on the way down and on the way back.
    let source = "waste n = if n == 0 then 0 else seq (λu. n) (fst (waste (n - 1), [n]))
down n = if n == 0 then 0 else let p = (n, [n]) in seq p (waste 2 + down (n - 1) + waste 2 + first p)
first (a, [b]) = a + b
";
    check_both_strategies(&format!("{source}down 60000 + down 1500"), "3602311500");
    for strategy in [Strategy::Value, Strategy::Need] {
        check(config(strategy).collect_always(true), &format!("{source}down 300"), "90300");
    }
}

#[test]
fn old_objects_keep_the_young_ones_that_are_written_to_them() {
    let source = "r = ref []
fill n = if n == 0 then () else let old = deref r in (old; assign r ((n, n) : old); fill (n - 1))
sum [] t = t
sum ((a, b) : rest) t = seq t (sum rest (t + a + b))
";
    check_both_strategies(&format!("{source}(fill 90000; sum (deref r) 0)"), "8100090000");
    check(
        config(Strategy::Value).collect_always(true),
        &format!("{source}(fill 900; sum (deref r) 0)"),
        "810900",
    );
}

#[test]
fn frames_and_closures_keep_nothing_dead_alive() {
    let source = "upTo n xs = if n == 0 then xs else upTo (n - 1) (n : xs)
second a b = b
go n = if n == 0 then 0 else let k = second (upTo 5000 []) in go (n - 1) + k 1
go 200";
    check(config(Strategy::Value).max_heap(8 << 20), source, "200");
}

#[test]
fn a_call_whose_argument_fails_is_paid_for() {
    let source = "sum n = if n == 0 then 1 / n else add (sum (n - 1)) n
add a b = if a < 0 then add b a else a + b
sum 300";
    let used = [Tiering::Cold, Tiering::Native, Tiering::Eager].map(|tiering| {
        let mut engine = Engine::new(jit(config(Strategy::Need).fuel(1000), tiering)).unwrap();
        assert_eq!(engine.eval::<i64>(source).unwrap_err().kind(), ErrorKind::Runtime);
        1000 - engine.fuel_left().unwrap()
    });
    assert_eq!(used, [602; 3]);
}

#[test]
fn fuel_ends_a_comparison_of_cyclic_data() {
    let mut engine = Engine::new(config(Strategy::Need).fuel(100_000)).unwrap();
    let error = engine.eval::<bool>("letrec xs = 1 : xs in xs == xs").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::FuelLimit);
}

#[test]
fn a_stop_may_come_in_the_middle_of_a_collection() {
    for tiering in [Tiering::Cold, Tiering::Native, Tiering::Eager] {
        let config = config(Strategy::Need).fuel(7).collect_always(true);
        let mut engine = Engine::new(jit(config, tiering)).unwrap();
        engine.load("import list\nfrom n = n : from (n + 1)\nnumbers = take 200 (from 1)").unwrap();
        engine.load("total = sum numbers + length numbers").unwrap();
        let attempts: Vec<_> = (0..2000).map(|_| engine.get::<i64>("total").ok()).collect();
        assert_eq!((attempts[0], attempts[1999]), (None, Some(20_300)));
    }
}

#[test]
fn a_host_function_that_is_tried_again_is_still_blamed_on_its_call() {
    let mut engine = Engine::new(config(Strategy::Value)).unwrap();
    engine.register("refuse", |_, (_,): (i64,)| Err::<i64, _>(Error::host("no"))).unwrap();
    engine.load("\nanswer = 1 + refuse 0").unwrap();
    for _ in 0..2 {
        let error = engine.get::<i64>("answer").unwrap_err();
        assert_eq!(error.position().map(|at| (at.line, at.column)), Some((2, 14)));
    }
}

#[test]
fn strict_code_resumes_a_thunk_after_any_number_of_faults() {
    for tiering in [Tiering::Native, Tiering::Eager] {
        let mut engine = Engine::new(jit(config(Strategy::Value).fuel(700), tiering)).unwrap();
        engine.load("sum n = if n == 0 then 0 else n + sum (n - 1)\ntotal = sum 30000").unwrap();
        let attempts: Vec<_> = (0..60).map(|_| engine.get::<i64>("total").ok()).collect();
        assert_eq!((attempts[0], attempts[59]), (None, Some(450_015_000)));
    }
}
