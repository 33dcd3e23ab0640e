//! Programs that hand many values to one function, in a later piece than the function's own.

use super::TIERINGS;
use super::harness::seeds;
use fastrand::Rng;
use lamjit::unstable::{ConfigExt, Options};
use lamjit::{Backend, Config, Engine, Strategy, Value};
use lamjit_core::tuning::ir::{PIECE_NODES, WIDE_PARAMETERS};

/// A function of integers, as an argument: constant or not, and now and then with an effect or a fault.
fn argument(rng: &mut Rng) -> String {
    let number = rng.u32(1..9);
    match rng.u32(..40) {
        0..12 => format!("(λn. n + {number})"),
        12..18 => format!("(λn. n * x + {number})"),
        18..22 => "double".into(),
        22..26 => "lazily".into(),
        26..30 => "same".into(),
        30..34 => format!("(fix (λgo n. if n > {number} then go (n / 2) else n))"),
        34..39 => format!("(assign log (deref log * 3 % 1009 + {number}); same)"),
        _ => format!("(seq ({number} / (x - 30)) same)"),
    }
}

fn body(rng: &mut Rng, count: usize, depth: u32) -> String {
    let function = format!("p{}", rng.usize(..count));
    if depth == 0 {
        return format!("({function} {})", rng.u32(..9));
    }
    let [a, b] = [(); 2].map(|()| body(rng, count, depth - 1));
    match rng.u32(..3) {
        0 => format!("({function} {a} - {b})"),
        1 => format!("(if {a} % 2 == 0 then {b} else {function} 1)"),
        _ => format!("(twice (λn. {function} n % 1009 + {a}) {b})"),
    }
}

/// A binding that is too large to share a piece with what comes before it.
fn padding() -> String {
    format!("let padding = λu. u{} in", " 0".repeat(PIECE_NODES.into()))
}

fn program(rng: &mut Rng) -> String {
    let count = rng.usize(WIDE_PARAMETERS - 1..3 * WIDE_PARAMETERS);
    let params: String = (0..count).map(|index| format!(" p{index}")).collect();
    let arguments: Vec<_> = (0..count).map(|_| argument(rng)).collect();
    let free = ["0", "0", "0", "0", "x", "same 1"][rng.usize(..6)];
    let is_cut = rng.u32(..4) == 0;
    let body =
        format!("{} {} + {free}", if is_cut { padding() } else { "".into() }, body(rng, count, 3));
    let (all, (last, first)) = (arguments.join(" "), arguments.split_last().unwrap());
    let call = match rng.u32(..8) {
        0 => format!("same (k {}) {last}", first.join(" ")),
        1 => format!("k {all} - k {all}"),
        2 => format!("twice (λx. k {all} % 29) x"),
        3 => format!("1 + k {all}"),
        _ => format!("k {all}"),
    };
    format!(
        "log = ref 0
double n = 2 * n
lazily = (assign log 5; double)
twice f n = f (f n)
fix f = (λx. f (λv. x x v)) (λx. f (λv. x x v))
start x = let same = λn. n in let k = λ{params}. ({body}) in {} {call}
go x = if x == 0 then 0 else start x + go (x - 1)
let result = go {} in seq result (result, deref log)",
        padding(),
        rng.u32(1..40),
    )
}

fn answer(config: Config, source: &str) -> Result<String, String> {
    let mut engine = Engine::new(config).unwrap();
    let text = engine.eval::<Value>(source).and_then(|value| engine.normalize(value));
    text.map_err(|error| format!("{:?}: {error}", error.kind()))
}

#[test]
fn the_jit_agrees_on_calls_of_wide_functions() {
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let source = program(rng);
        let config = Config::new().strategy([Strategy::Value, Strategy::Need][rng.usize(..2)]);
        let expected = answer(config.clone().backend(Backend::Interpreter), &source);
        assert!(expected.as_ref().err().is_none_or(|error| error.contains("zero")), "{expected:?}");
        for tiering in TIERINGS {
            let jit = config.clone().jit_options(Options { tiering, ..Options::default() });
            assert_eq!(answer(jit, &source), expected, "seed {seed}, {tiering:?}\n{source}");
        }
    }
}
