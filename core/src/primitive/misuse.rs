//! The faults of primitives and of ordering, which name the offending value.

use super::{Outline, Store, rope};
use crate::Constructor;
use crate::literal::quoted;
use crate::machine::FaultKind;

/// The most of a text that a message shows.
const SHOWN_BYTES: usize = 40;

/// The fault of finding `value` where something else was `wanted`.
#[cold]
pub fn unexpected<S: Store>(store: &S, wanted: &str, value: S::Value) -> FaultKind {
    match store.outline(value) {
        Outline::Symbolic => FaultKind::Stuck,
        _ => FaultKind::Described(format!("{wanted}, but got {}", noun(store, value))),
    }
}

/// What a message calls a value. This evaluates nothing.
pub fn noun<S: Store>(store: &S, value: S::Value) -> String {
    match store.outline(value) {
        Outline::Flat(_) | Outline::Joined(..) => match excerpt(store, value, SHOWN_BYTES) {
            Ok(start) => format!("the text {}", quoted(&start)),
            Err(_) => "text".into(),
        },
        Outline::Integer(integer) => match i128::try_from(&*integer) {
            Ok(integer) => format!("the integer {integer}"),
            Err(_) => "a big integer".into(),
        },
        Outline::Data(Constructor::Cons) => "a list".into(),
        Outline::Data(Constructor::Tuple(fields @ 1..)) => format!("a tuple of {fields}"),
        Outline::Data(constructor) if constructor.arity() > 0 => format!("`{constructor} …`"),
        Outline::Data(constructor) => format!("`{constructor}`"),
        Outline::Function => "a function".into(),
        Outline::Cell => "a cell".into(),
        Outline::Symbolic => "a variable".into(),
    }
}

/// The start of a text, with `…` for whatever passes `max_bytes`.
pub fn excerpt<S: Store>(store: &S, text: S::Value, max_bytes: usize) -> Result<String, FaultKind> {
    let start = rope::read(store, text, max_bytes)?;
    Ok(if Some(start.len()) == rope::length(store, text) { start } else { start + "…" })
}
