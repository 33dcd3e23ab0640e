//! The order of values.

use super::misuse::noun;
use super::{Outline, Store, rope};
use crate::Operator;
use crate::machine::FaultKind;
use std::cmp::Ordering;

/// Orders two evaluated values for `operator`, without looking at the fields of data.
#[inline(never)]
pub fn order<S: Store>(
    store: &S,
    operator: Operator,
    left: S::Value,
    right: S::Value,
) -> Result<Ordering, FaultKind> {
    use Outline::*;
    let order = match (store.outline(left), store.outline(right)) {
        (Integer(a), Integer(b)) => Some(a.cmp(&b)),
        (Flat(_) | Joined(..), Flat(_) | Joined(..)) => Some(rope::compare(store, left, right)?),
        (Data(a), Data(b)) => a.order(b),
        _ => None,
    };
    order.ok_or_else(|| {
        let [left, right] = [left, right].map(|value| noun(store, value));
        FaultKind::Described(format!("`{}` cannot order {left} and {right}", operator.symbol()))
    })
}
