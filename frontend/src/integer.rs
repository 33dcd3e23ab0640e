//! The language's arithmetic on integers of any size.

use crate::core::Operator;
use crate::machine::FaultKind;
use crate::watch::{Stop, Watch};

pub use dashu_int::{IBig as Integer, Sign, UBig as Natural};

/// What an operator gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome<N> {
    /// The result of arithmetic.
    Number(N),
    /// The result of a comparison.
    Truth(bool),
}

/// Applies `operator` to machine integers; `None` on overflow or division by zero.
#[inline]
pub fn apply_small(operator: Operator, a: i64, b: i64) -> Option<Outcome<i64>> {
    let rounds_up = |remainder: i64| remainder != 0 && (remainder < 0) != (b < 0);
    Some(match operator {
        Operator::Add => Outcome::Number(a.checked_add(b)?),
        Operator::Sub => Outcome::Number(a.checked_sub(b)?),
        Operator::Mul => Outcome::Number(a.checked_mul(b)?),
        Operator::Div => Outcome::Number(a.checked_div(b)? - i64::from(rounds_up(a % b))),
        Operator::Rem => {
            let remainder = a.checked_rem(b)?;
            Outcome::Number(if rounds_up(remainder) { remainder + b } else { remainder })
        }
        _ => Outcome::Truth(operator.holds(a.cmp(&b))),
    })
}

/// Applies `operator`, refusing a result of more than `max_bytes` before computing it.
pub fn apply(
    operator: Operator,
    a: &Integer,
    b: &Integer,
    max_bytes: usize,
    watch: &Watch,
) -> Result<Outcome<Integer>, FaultKind> {
    watch.check()?;
    let bytes = |n: &Integer| size_of_val(n.as_sign_words().1);
    Ok(match operator {
        Operator::Add => Outcome::Number(a + b),
        Operator::Sub => Outcome::Number(a - b),
        Operator::Mul if bytes(a) + bytes(b) > max_bytes => return Err(FaultKind::HeapLimit),
        Operator::Mul => Outcome::Number(a * b),
        Operator::Div | Operator::Rem if b.is_zero() => return Err(FaultKind::DivisionByZero),
        Operator::Div | Operator::Rem => {
            let mut quotient = a / b;
            let mut remainder = a - &quotient * b;
            if !remainder.is_zero() && remainder.sign() != b.sign() {
                quotient -= Integer::ONE;
                remainder += b;
            }
            Outcome::Number(if operator == Operator::Div { quotient } else { remainder })
        }
        _ => Outcome::Truth(operator.holds(a.cmp(b))),
    })
}

/// The decimal digits of `number`, with its sign.
pub fn to_decimal(number: &Integer, watch: &Watch) -> Result<String, Stop> {
    watch.check()?;
    Ok(number.to_string())
}

/// The number that a run of ASCII digits spells.
pub(crate) fn from_digits(digits: &str, _watch: &Watch) -> Result<Integer, Stop> {
    Ok(digits.parse().expect("only digits"))
}
