//! Data whose layout is in its tag, beside data that has a header because the tags have run out.

use super::*;
use crate::spare::{TAGGED_CONSTRUCTORS, spare_constructors};

fn engine_after(config: Config, spares: usize) -> Engine {
    let mut engine = Engine::new(config).unwrap();
    assert_eq!(engine.eval::<usize>(&spare_constructors(spares)).unwrap(), spares);
    engine
}

/// The words that each `Link` takes.
fn link_words(engine: &mut Engine) -> u64 {
    let before = engine.statistics().allocated;
    let source = "data Chain = End | Link value next
build n c = if n == 0 then c else build (n - 1) (Link n c)
seq (build 100000 End) 0";
    assert_eq!(engine.eval::<i64>(source).unwrap(), 0);
    (engine.statistics().allocated - before) / 100_000 / 8
}

#[test]
fn data_has_a_header_only_once_the_tags_have_run_out() {
    for (spares, words) in [(1, 2), (TAGGED_CONSTRUCTORS - 60, 2), (TAGGED_CONSTRUCTORS, 3)] {
        assert_eq!(link_words(&mut engine_after(config(Strategy::Value), spares)), words);
    }
}

#[test]
fn retired_constructors_give_their_tags_back() {
    let mut engine = Engine::new(config(Strategy::Value)).unwrap();
    for round in 0..TAGGED_CONSTRUCTORS {
        let source =
            format!("data T = A x | B x\ncase seq (B 0) (A {round}) of A x -> x; B x -> 0");
        assert_eq!(engine.eval::<usize>(&source).unwrap(), round);
    }
    assert_eq!(link_words(&mut engine), 2);
}

#[test]
fn one_match_tells_both_kinds_from_each_other_and_from_all_else() {
    let names: Vec<_> = (0..30).map(|index| format!("C{index}")).collect();
    let each = |form: fn(&String, usize) -> String, separator| {
        names
            .iter()
            .zip(0..)
            .map(|(name, index)| form(name, index))
            .collect::<Vec<_>>()
            .join(separator)
    };
    let source = format!(
        "data T = Bare | {}
all n = [Bare, {}, n, ref n, \"text\", 1152921504606846976 + n, λx. n]
weigh t = case t of Bare -> 1000; {}; _ -> 1
sum s [] = s
sum s (t : ts) = sum (s + weigh t) ts
go n s = if n == 0 then s else go (n - 1) (sum s (all n))
go 200 0",
        each(|name, _| format!("{name} value"), " | "),
        each(|name, _| format!("{name} n"), ", "),
        each(|name, index| format!("{name} x -> x + {index}"), "; "),
    );
    let expected = 200 * (1000 + 435 + 5) + 30 * (200 * 201 / 2);
    for generator in [Generator::OnePass, Generator::Cranelift] {
        for (tiering, collects) in
            [(Tiering::Adaptive, false), (Tiering::Native, true), (Tiering::Eager, true)]
        {
            let options = Options { tiering, generator, ..Options::default() };
            let config = config(Strategy::Value).jit_options(options).collect_always(collects);
            let mut engine = engine_after(config, TAGGED_CONSTRUCTORS - 35);
            assert_eq!(engine.eval::<i64>(&source).unwrap(), expected, "{options:?}");
        }
    }
}
