//! Runs hostile programs under limits. Each fails in its own way, and the engine carries on.

use lamjit::{Config, Engine, Value};
use std::time::Duration;

fn main() -> lamjit::Result<()> {
    let config = Config::new()
        .max_heap(16 << 20)
        .max_stack(1 << 20)
        .max_output(1000)
        .max_source(1000)
        .timeout(Duration::from_millis(500));
    let mut engine = Engine::new(config)?;

    for source in [
        "(λx. x x) (λx. x x)",
        "letrec grow xs = grow (0 : xs) in grow []",
        "letrec deep n = 1 + deep n in deep 0",
        "#30 (λx. (x, x)) ()",
        &"(".repeat(2000),
        "import passwords",
        "6 * 7",
    ] {
        match engine.eval::<Value>(source).and_then(|value| engine.normalize(value)) {
            Ok(text) => println!("{text}"),
            Err(error) => println!("{:?}: {error}", error.kind()),
        }
    }

    // Fuel stops a program at the same point on every run.
    let mut metered = Engine::new(Config::new().fuel(10_000))?;
    metered.load("count n = if n == 0 then 0 else count (n - 1)")?;
    for n in [100, 1_000_000] {
        let result = metered.call::<i64>("count", (n,)).map_err(|error| error.kind());
        println!("count {n}: {result:?}, with {:?} fuel left", metered.fuel_left());
    }
    Ok(())
}
