//! Programs that build and search trees of data, where the comparisons go either way, and whose matches mix
//! constructors that have fields with some that have none.

use super::harness::seeds;
use super::{GENERATORS, TIERINGS};
use fastrand::Rng;
use lamjit::unstable::{Clock, ConfigExt, Options};
use lamjit::{Backend, Config, Engine, Strategy, Value};

fn program(rng: &mut Rng) -> String {
    let mut arms = vec!["Red -> 1", "Black -> 2", "Shade n -> n", "Leaf -> 4"];
    rng.shuffle(&mut arms);
    arms.truncate(rng.usize(1..=4));
    arms.extend((rng.u32(..6) > 0).then_some("_ -> 5"));
    // These come only after the code has been compiled.
    let late = ["Leaf", "7", "(λx. x)", "(Shade 9)", "(2, 3)", "Red"][rng.usize(..6)];
    let (rounds, keys) = (rng.u32(50..400), rng.u32(10..2000));
    let (less, greater) = [("<", ">"), ("<=", ">="), (">", "<")][rng.usize(..3)];
    format!(
        "data Colour = Red | Black | Shade n
data Tree = Leaf | Node colour left key right
weight colour = case colour of {}
paint n = if n < {} then {late} else if n % {} == 0 then Red else if n % 5 == 0 then Shade n else Black
add c x Leaf = Node c Leaf x Leaf
add c x (Node d l k r)
  | x {less} k = Node d (add c x l) k r
  | x {greater} k = Node d l k (add c x r)
  | otherwise = Node c l k r
find x Leaf = 0
find x (Node c l k r) = if x {less} k then find x l else if x {greater} k then find x r else weight c
total Leaf = 0
total (Node c l k r) = total l + weight c + total r
go 0 _ sum tree = (sum, total tree)
go n seed sum tree = go (n - 1) (seed * 48271 % 2147483647) (sum + find (n % {keys}) tree) (add (paint n) (seed % {keys}) tree)
go {rounds} {} 0 Leaf",
        arms.join("; "),
        rng.u32(..20),
        rng.u32(1..4),
        rng.u32(1..1000),
    )
}

fn answer(config: Config, source: &str) -> Result<String, String> {
    let mut engine = Engine::new(config).unwrap();
    let text = engine.eval::<Value>(source).and_then(|value| engine.normalize(value));
    text.map_err(|error| error.message().into())
}

#[test]
fn the_jit_agrees_on_trees() {
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let source = program(rng);
        let config = Config::new().strategy([Strategy::Value, Strategy::Need][rng.usize(..2)]);
        let expected = answer(config.clone().backend(Backend::Interpreter), &source);
        assert!(
            expected.as_ref().err().is_none_or(|error| error.contains("match")),
            "{expected:?}"
        );
        for &tiering in &TIERINGS[1..] {
            let generator = GENERATORS[rng.usize(..GENERATORS.len())];
            let options =
                Options { tiering, generator, clock: Clock::Counted, ..Options::default() };
            let jit = config.clone().jit_options(options).collect_always(rng.u32(..20) == 0);
            assert_eq!(answer(jit, &source), expected, "seed {seed}, {options:?}\n{source}");
        }
    }
}
