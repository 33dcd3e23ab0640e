//! Gives a program Rust functions, which may fail or call back in, and lets it print.

use lamjit::{Config, Engine, Error, Value};
use std::io::{self, Write};

fn main() -> lamjit::Result<()> {
    let config = Config::new().on_print(|text| io::stdout().write_all(text.as_bytes()));
    let mut engine = Engine::new(config)?;

    engine.register("sqrt", |_, (n,): (i64,)| {
        n.checked_isqrt().ok_or_else(|| Error::host(format!("{n} has no square root")))
    })?;

    // The context calls a function that the program passed in.
    engine.register("sortOn", |cx, (key, items): (Value, Vec<i64>)| {
        let keyed = items.into_iter().map(|item| Ok((cx.apply(&key, (item,))?, item)));
        let mut keyed: Vec<(i64, i64)> = keyed.collect::<lamjit::Result<_>>()?;
        keyed.sort_unstable();
        Ok(keyed.into_iter().map(|(_, item)| item).collect::<Vec<_>>())
    })?;

    engine.load("print (sqrt 1764)\nprint (sortOn (λn. n % 10) [19, 25, 31])")?;

    if let Err(error) = engine.load("sqrt (-1)") {
        println!("{:?}: {error}", error.kind());
    }
    Ok(())
}
