//! No engine takes stack for a tail call, and compiled code keeps alive nothing that the interpreter drops.

use super::*;
use crate::contexts::{self, fill, prelude};

/// Enough for the adaptive tier to compile a loop, and then to pass `STACK` with the least of frames.
const TURNS: u32 = 6000;
const STACK: usize = 32 << 10;
const HEAP: usize = 4 << 20;

/// The interpreter, and each tiering of the JIT as it is, without the optimiser, and metered.
fn engines(strategy: Strategy) -> Vec<(String, Config)> {
    let config = Config::new().accelerate(false).strategy(strategy).max_stack(STACK).max_heap(HEAP);
    let mut engines = vec![("interpreter".into(), config.clone().backend(Backend::Interpreter))];
    for tiering in [Tiering::Adaptive, Tiering::Baseline, Tiering::Native, Tiering::Eager] {
        let unoptimised = Options { tiering, optimise: false, ..Options::default() };
        engines.extend([
            (format!("{tiering:?}"), jit(config.clone(), tiering)),
            (format!("{tiering:?} unoptimised"), config.clone().jit_options(unoptimised)),
            (format!("{tiering:?} metered"), jit(config.clone(), tiering).fuel(1 << 40)),
        ]);
    }
    // By name there is only the interpreter.
    engines.truncate(if strategy == Strategy::Name { 1 } else { usize::MAX });
    engines
}

/// The engines on which the program does not end as expected, each with how it does end.
fn misfits(strategy: Strategy, program: &str, expected: Result<bool, ErrorKind>) -> Vec<String> {
    let source = prelude(strategy) + program;
    let misfit = |(name, config)| {
        let mut engine = Engine::new(config).unwrap();
        engine.register("host", |_, (value,): (Value,)| Ok(value)).unwrap();
        let result = engine.eval::<bool>(&source);
        let is_right = result.as_ref().copied().map_err(Error::kind) == expected;
        (!is_right).then(|| format!("{name}: {:?}", result.map_err(|error| error.kind())))
    };
    engines(strategy).into_iter().filter_map(misfit).collect()
}

/// The program that `program` makes of each context must end as expected on every engine.
#[track_caller]
fn check_all(
    strategy: Strategy,
    contexts: &[impl AsRef<str>],
    program: fn(Strategy, &str) -> String,
    expected: Result<bool, ErrorKind>,
) {
    let mut report = String::new();
    for context in contexts.iter().map(AsRef::as_ref) {
        let misfits = misfits(strategy, &program(strategy, context), expected);
        if !misfits.is_empty() {
            report += &format!("\n{context:.200}\n    {}", misfits.join(", "));
        }
    }
    assert!(report.is_empty(), "under {strategy:?}:{report}");
}

/// A loop that goes round through the hole.
fn tail_loop(strategy: Strategy, context: &str) -> String {
    match strategy {
        // A counter would be a chain of subtractions, which takes stack itself.
        Strategy::Name => format!("#{TURNS} (λgo n. {}) (λn. True) 1", fill(context, "go n")),
        _ => format!("go n = if n == 0 then True else {}\ngo {TURNS}", fill(context, "go (n - 1)")),
    }
}

/// A loop that walks a tiny stream in each turn but the last, when the stream is twice the heap.
fn streaming_loop(_: Strategy, context: &str) -> String {
    format!(
        "use n xs = {}\n\
         go n = n == 0 || seq (use n (stream (1 / n * {}))) (go (n - 1))\n\
         go 3500",
        fill(context, "walk xs n"),
        2 * HEAP
    )
}

fn as_it_is(_: Strategy, program: &str) -> String {
    program.into()
}

#[test]
fn tail_positions_take_no_stack_by_value() {
    check_all(Strategy::Value, &contexts::tail_positions(), tail_loop, Ok(true));
}

#[test]
fn delayed_tail_positions_take_no_stack_by_value() {
    check_all(Strategy::Value, &contexts::delayed_tail_positions(), tail_loop, Ok(true));
}

fn all_tail_positions() -> Vec<String> {
    use contexts::{delayed_tail_positions, lazy_tail_positions, tail_positions};
    [tail_positions(), delayed_tail_positions(), lazy_tail_positions()].concat()
}

#[test]
fn tail_positions_take_no_stack_by_need() {
    check_all(Strategy::Need, &all_tail_positions(), tail_loop, Ok(true));
}

#[test]
fn tail_positions_take_no_stack_by_name() {
    check_all(Strategy::Name, &all_tail_positions(), tail_loop, Ok(true));
}

#[test]
fn a_thunk_that_a_host_function_gives_back_is_forced_in_tail_position() {
    check_all(Strategy::Name, &["host @"], tail_loop, Ok(true));
    check_all(Strategy::Need, &["host @"], tail_loop, Ok(true));
}

#[test]
fn a_loop_inside_a_definition_or_a_library_takes_no_stack() {
    let programs = [
        "go n = n == 0 || go (n - 1)\nresult = go 6000\nresult",
        "even 0 = True\neven n = odd (n - 1)\nodd 0 = False\nodd n = even (n - 1)\neven 6000",
        "go = opaque (λn. n == 0 || go (n - 1))\ngo 6000",
        "xs = #6000 (λs. 1 : s) []\nall (λx. x > 0) xs && not (elem 2 xs) && length xs == 6000",
        "xs = #6000 (λs. 1 : s) []\nlast xs == nth 5999 xs && drop 6000 xs == dropWhile (K True) xs",
    ];
    for strategy in [Strategy::Value, Strategy::Need] {
        check_all(strategy, &programs, as_it_is, Ok(true));
    }
}

#[test]
fn a_binding_that_needs_itself_in_tail_position_is_still_a_loop() {
    let loops = [
        "letrec x = x in x",
        "letrec x = let y = x in y in x",
        "letrec a = b; b = c; c = b in a",
        "letrec a = b; b = c; c = not b in a",
        "letrec a = f 0; f u = letrec b = a in b in a",
        "a = letrec b = a in b\na",
    ];
    // Each of these is finished with a binding before it uses it again.
    let others = [
        "letrec a = b; b = c; c = True in a && b && a && c",
        "a = letrec b = λu. b in b\nlet f = a in seq (f 0) (seq (f 0) True)",
    ];
    for strategy in [Strategy::Value, Strategy::Need, Strategy::Name] {
        check_all(strategy, &loops, as_it_is, Err(ErrorKind::Runtime));
        check_all(strategy, &others, as_it_is, Ok(true));
    }
}

#[test]
fn a_stream_is_dropped_after_its_last_use_by_value() {
    check_all(Strategy::Value, &contexts::last_uses(), streaming_loop, Ok(true));
}

#[test]
fn a_stream_is_dropped_after_its_last_use_by_need() {
    check_all(Strategy::Need, &contexts::last_uses(), streaming_loop, Ok(true));
}

#[test]
fn an_argument_that_is_forced_first_does_not_keep_the_others() {
    check_all(Strategy::Need, &contexts::lazy_last_uses(), streaming_loop, Ok(true));
}

#[test]
fn a_comparison_drops_what_it_has_compared() {
    let contexts = ["xs == xs", "(n, xs) /= (n, stream (1 / n * 9000000))"];
    check_all(Strategy::Need, &contexts, streaming_loop, Ok(true));
}

/// Without this, the limits might be too wide for the other tests to fail.
#[test]
fn the_limits_are_met_by_a_frame_for_each_turn_and_by_a_whole_stream() {
    for strategy in [Strategy::Value, Strategy::Need, Strategy::Name] {
        check_all(strategy, &["@ && True"], tail_loop, Err(ErrorKind::StackLimit));
    }
    for strategy in [Strategy::Value, Strategy::Need] {
        check_all(strategy, &["@ + walk xs 0"], streaming_loop, Err(ErrorKind::HeapLimit));
    }
}

#[test]
fn melded_arms_do_not_keep_what_only_the_other_needs() {
    let program = |_, arms: &str| {
        format!(
            "first a b = if a == 0 then b else first (a - 1) b
use n xs ys = if n % 2 == 1 then {arms}
go n = n == 0 || seq (use n (stream (1 / n * {})) (stream 1)) (go (n - 1))
go 3500",
            2 * HEAP
        )
    };
    let arms =
        ["first (walk xs 0) ys else first (walk ys 0) xs", "(walk xs 0, 0) else (walk ys 0, xs)"];
    check_all(Strategy::Value, &arms, program, Ok(true));
}
