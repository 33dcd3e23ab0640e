//! The library `text` on joins of every shape, against Rust's strings and the printer.

use super::generator::{Program, Recipe};
use super::harness::{Case, Series, same, seeds};
use super::{Setup, TIERINGS, pure_recipe};
use fastrand::Rng;
use lamjit::unstable::ConfigExt;
use lamjit::{Backend, Config, Engine, Strategy};
use lamjit_core::tuning::text::MERGED_BYTES;

/// An expression, and its text. Some pieces are merged when they are joined, and some are too long.
fn rope(rng: &mut Rng, depth: u32) -> (String, String) {
    if depth == 0 || rng.u32(..5) == 0 {
        let length = if rng.u32(..4) == 0 { rng.usize(..MERGED_BYTES) } else { rng.usize(..4) };
        let piece = String::from_iter(
            (0..length).map(|_| rng.choice("aab \n\"λ€😀".chars().collect::<Vec<_>>()).unwrap()),
        );
        return (format!("{piece:?}"), piece);
    }
    let [(a, left), (b, right)] = [(); 2].map(|()| rope(rng, depth - 1));
    (format!("({a} ++ {b})"), left + &right)
}

/// The same text, joined at other places.
fn rejoined(rng: &mut Rng, text: &str) -> String {
    if text.len() < 8 || rng.u32(..4) == 0 {
        return format!("{text:?}");
    }
    let (left, right) = text.split_at(text.floor_char_boundary(rng.usize(..=text.len())));
    format!("({} ++ {})", rejoined(rng, left), rejoined(rng, right))
}

/// An expression of `t`, and how its value prints.
fn question(rng: &mut Rng, text: &str) -> (String, String) {
    let start = &text[..text.floor_char_boundary(rng.usize(..=text.len() + 8))];
    let other = start.to_owned() + ["", "", "b", "€"][rng.usize(..4)];
    let (from, to) = (rng.usize(..9), rng.usize(..300));
    let ask =
        |question: &str, answer: &dyn std::fmt::Debug| (question.into(), format!("{answer:?}"));
    match rng.u32(..12) {
        0 => ask("codes t", &Vec::from_iter(text.chars().map(u32::from))),
        1 => ask("(fromCodes (codes t), textLength t)", &(text, text.chars().count())),
        2 => ask("words t", &Vec::from_iter(text.split_whitespace())),
        3 => ask("lines t", &Vec::from_iter(text.lines())),
        4 => ask("splitOn \"aa\" t", &Vec::from_iter(text.split("aa"))),
        5 => ask(
            "(trim t, toUpper t, show t)",
            &(text.trim(), text.to_uppercase(), format!("{text:?}")),
        ),
        6 => ask(
            &format!("slice {from} {to} t"),
            &String::from_iter(text.chars().take(to).skip(from)),
        ),
        7 => ask(&format!("case t of {{ {other:?} -> 1; _ -> 0 }}"), &u8::from(text == other)),
        _ => {
            let [a, b, c] = [(); 3].map(|()| rejoined(rng, &other));
            let question = format!("(bit (t < {a}), bit (t == {b}), bit ([t] > [{c}]))");
            ask(
                &question,
                &(u8::from(*text < *other), u8::from(text == other), u8::from(*text > *other)),
            )
        }
    }
}

#[test]
fn text_behaves_as_a_string() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let (source, text) = rope(rng, 4);
        let (question, expected) = question(rng, &text);
        let program = format!("import text\nbit b = if b then 1 else 0\nt = {source}\n{question}");
        let strategy = [Strategy::Value, Strategy::Need][rng.usize(..2)];
        let config = Config::new().strategy(strategy).collect_always(rng.bool());
        let jits = TIERINGS
            .map(|tiering| config.clone().jit_options(Setup::draw(rng, tiering, 0).options));
        for config in [config.backend(Backend::Interpreter)].into_iter().chain(jits) {
            let mut engine = Engine::new(config.clone()).unwrap();
            let value: lamjit::Value = engine.eval(&program).unwrap();
            assert_eq!(
                engine.normalize(value).unwrap(),
                expected,
                "seed {seed}, {config:?}\n{program}"
            );
        }
    }
}

#[test]
fn show_writes_what_the_printer_does() {
    let recipe = |rng: &mut Rng| Recipe { terms: false, ..pure_recipe(rng) };
    let text = |program: &Program| {
        let items = program.items.join(", ");
        format!("import text\n{}all = [{items}]\nall\nprint (show all)\n", program.definitions)
    };
    Series { programs: 80, recipe, text }.check(|case: Case| {
        let oracle = case.oracle()?;
        if let [value, shown] = &oracle.outcomes[..]
            && let Ok(written) = &value.result
        {
            same(written, &shown.printed, "shown")?;
        }
        let setup = Setup::draw(&mut Rng::with_seed(case.seed), TIERINGS[2], oracle.oracle_work());
        same(&oracle.outcomes, &case.run(setup.config(case))?.outcomes, setup)
    });
}
