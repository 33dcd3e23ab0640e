//! Conversions through serde.

use super::*;
use ::serde::{Deserialize, Serialize};
use lamjit::Serde;
use std::collections::BTreeMap;

const TYPES: &str = "
data Maybe = Nothing | Just x
data Order = Order id lines notes
data Line = Free | Fixed price | Range low high | Bundle parts discount";

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Id(u128);

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Order {
    id: Id,
    lines: Vec<Line>,
    notes: BTreeMap<String, (char, bool, [i8; 1], ())>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Line {
    Free,
    Fixed(u64),
    Range(i64, i128),
    Bundle { parts: Vec<Line>, discount: Option<u8> },
}

#[test]
fn every_shape_goes_there_and_back() {
    let bundle = Line::Bundle { parts: vec![Line::Free, Line::Fixed(u64::MAX)], discount: Some(5) };
    let notes = BTreeMap::from([("größe".into(), ('λ', true, [-1], ()))]);
    let order = Order { id: Id(u128::MAX), lines: vec![Line::Range(-1, 1 << 70), bundle], notes };
    let text = format!(
        r#"Order {} [Range (-1) {}, Bundle [Free, Fixed {}] (Just 5)] [("größe", ("λ", True, -1, ()))]"#,
        u128::MAX,
        1i128 << 70,
        u64::MAX
    );
    on_all(strict(), |engine| {
        engine.load(TYPES)?;
        assert_eq!(engine.normalize(Serde(&order))?, text);
        assert_eq!(engine.eval::<Serde<Order>>(&text)?.0, order);
        Ok(())
    });
}

#[test]
fn a_misfit_is_a_conversion_error_and_a_cycle_meets_a_limit() {
    on_both(lazy(), |engine| {
        fails(engine.value(Serde(Line::Free)), ErrorKind::Conversion);
        fails(engine.value(Serde(0.5)), ErrorKind::Conversion);
        engine.load(TYPES)?;
        for source in ["Nothing", "Fixed (-1)", "Fixed (λx. x)", "Bundle [] 3", "1"] {
            fails(engine.eval::<Serde<Line>>(source), ErrorKind::Conversion);
        }
        fails(engine.eval::<Serde<Order>>("Range 1 2"), ErrorKind::Conversion);
        fails(engine.eval::<Serde<(u8, u8)>>("(1, 2, 3)"), ErrorKind::Conversion);
        fails(
            engine.eval::<Serde<Line>>("letrec b = Bundle [b] Nothing in b"),
            ErrorKind::StackLimit,
        );
        for source in ["data T = Free x\nFree 1", "data T = Range a b c\nRange 1 2 3"] {
            fails(engine.eval::<Serde<Line>>(source), ErrorKind::Conversion);
        }
        Ok(())
    });
}
