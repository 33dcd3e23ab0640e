//! Defines functions once, calls them from Rust, and converts values both ways.

use lamjit::{BigInt, Church, Config, Engine, Term, Value};

fn main() -> lamjit::Result<()> {
    let mut engine = Engine::new(Config::new())?;
    engine.load(
        "factorial n = if n == 0 then 1 else n * factorial (n - 1)\n\
         add m n = λf x. m f (n f x)\n\
         swap (a, b) = (b, a)",
    )?;

    let large: BigInt = engine.call("factorial", (30,))?;
    println!("30! = {large}");

    let swapped: (Vec<i64>, bool) = engine.call("swap", ((true, vec![1, 2]),))?;
    println!("swapped: {swapped:?}");

    // A `Value` holds anything, here a partly applied function.
    let add_two: Value = engine.call("add", (Church(2),))?;
    let Church(five): Church<u64> = engine.apply(&add_two, (Church(3),))?;
    println!("2 + 3 = {five}, by {}", engine.normalize(&add_two)?);

    // A term built in Rust sees the definitions too.
    let double = Term::lambda("n", Term::var("add").apply(Term::var("n")).apply(Term::var("n")));
    let Church(doubled): Church<u64> = engine.eval(&double.apply(Term::numeral(21)))?;
    println!("2 × 21 = {doubled}");
    Ok(())
}
