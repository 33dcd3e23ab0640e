//! The operations on counts that are not linear, and the guards that they need.

use super::linear::{Count, Pass, Unknown};
use crate::budget::{Budget, Failure, Result, bits};
use dashu_int::ops::BitTest;
use lamjit_core::integer::{Integer, Sign};

/// A number that costs too much to compute is a *stand-in*, 2 to this power, plus an unknown excess.
const STAND_IN_BITS: usize = 1024;

/// A number of fewer bits is always computed. So an excess is far larger than its stand-in.
pub const MIN_EXCESS_BITS: f64 = 2.0 * STAND_IN_BITS as f64;

/// The pass that the excesses belong to. It lasts for the whole attempt.
const EXCESS: Pass = 0;

/// Does arithmetic, and records what that has assumed of the unknowns.
pub struct Counter {
    pub budget: Budget,
    /// For each pass after [`EXCESS`], counts that must not be negative.
    guards: Vec<Vec<Count>>,
    /// For each excess, a lower bound on its bits.
    excesses: Vec<f64>,
    /// Whether something was assumed of an excess that may be false.
    doubts_excess: bool,
}

impl Counter {
    pub fn new(budget: Budget) -> Self {
        Self { budget, guards: Vec::new(), excesses: Vec::new(), doubts_excess: false }
    }

    pub fn begin_pass(&mut self) -> Pass {
        self.guards.push(Vec::new());
        self.guards.len()
    }

    /// Gives the guards on the unknowns of the innermost pass, which are not used again.
    pub fn end_pass(&mut self) -> Vec<Count> {
        self.guards.pop().unwrap_or_default()
    }

    /// Records that a count is not negative, as its value is not.
    pub fn require(&mut self, guard: Count) {
        debug_assert!(guard.value.sign() == Sign::Positive);
        match guard.pass() {
            None => {}
            Some(EXCESS) => self.doubts_excess |= !has_rising_slopes(&guard),
            Some(pass) => {
                let guards = &mut self.guards[pass - 1];
                self.budget.allocate(guard.bytes() * guards.len().min(1));
                self.budget.spent += guards.len() as u64 / 4;
                match guards.iter_mut().find(|other| other.slopes() == guard.slopes()) {
                    Some(other) if other.value <= guard.value => {}
                    Some(other) => *other = guard,
                    None => guards.push(guard),
                }
            }
        }
    }

    /// Whether `a ≥ b`.
    pub fn at_least(&mut self, a: &Count, b: &Count) -> bool {
        let holds = a.value >= b.value;
        if a.slopes() != b.slopes() {
            self.require(if holds { a - b } else { &(b - a) - Count::ONE });
        }
        holds
    }

    pub fn is_positive(&mut self, count: &Count) -> bool {
        self.at_least(count, Count::ONE)
    }

    pub fn equal(&mut self, a: &Count, b: &Count) -> bool {
        if a.value < b.value {
            self.at_least(a, b)
        } else {
            self.at_least(b, a) && self.at_least(a, b)
        }
    }

    /// Assumes that a count is its value, whatever the unknowns. This is the way out of all that is not linear.
    pub fn pin<'c>(&mut self, count: &'c Count) -> &'c Integer {
        if !count.is_constant() {
            self.equal(count, &count.value.clone().into());
        }
        &count.value
    }

    pub fn multiply(&mut self, a: &Count, b: &Count) -> Result<Count> {
        let is_linear = a.is_constant() || b.is_constant();
        let affords = |counter: &Self| counter.affords(bits(&a.value) + bits(&b.value));
        if is_at_least_its_value(a) && is_at_least_its_value(b) && !(is_linear && affords(self)) {
            return Ok(self.stand_in(self.bits(a) + self.bits(b)));
        }
        // An outer loop is more likely to leave its factor alone. An excess is never pinned truly.
        let order = |count: &Count| (count.pass() == Some(EXCESS), count.pass());
        let (fixed, free) = if order(a) <= order(b) { (a, b) } else { (b, a) };
        free.scaled(self.pin(fixed), &mut self.budget)
    }

    /// The exponent is positive, and the base is not negative.
    pub fn power(&mut self, base: &Count, exponent: &Count) -> Result<Count> {
        if base.value <= Integer::ONE {
            return Ok(self.pin(base).clone().into());
        }
        let [base_bits, exponent_bits] = [base, exponent].map(|count| {
            self.pin_from_below(count);
            self.bits(count)
        });
        let times = exponent.value.to_f64().value().max(exponent_bits.exp2());
        let is_stand_in = !base.is_constant() && is_at_least_its_value(base);
        if is_stand_in || !self.affords(base_bits * times) {
            return Ok(self.stand_in(base_bits * times));
        }
        let mut power = Integer::ONE;
        for place in (0..exponent.value.bit_len()).rev() {
            power = self.budget.multiply(&power, &power)?;
            if exponent.value.bit(place) {
                power = self.budget.multiply(&power, &base.value)?;
            }
        }
        Ok(power.into())
    }

    /// The quotient, rounded down, and the remainder.
    pub fn divide(&mut self, a: &Count, b: &Count) -> Result<(Count, Count)> {
        let divisor = self.pin(b);
        if divisor.is_zero() {
            return Err(Failure::Stuck);
        }
        let quotient = a.quotient(divisor, &mut self.budget)?;
        let remainder = a - &quotient.scaled(divisor, &mut self.budget)?;
        let sign = divisor.signum();
        let magnitude = remainder.scaled(&sign, &mut self.budget)?;
        self.require(&Count::from(divisor * sign - 1) - &magnitude);
        self.require(magnitude);
        Ok((quotient, remainder))
    }

    /// Pins a positive count, unless it is a stand-in. Either way it is then at least its value.
    pub fn pin_from_below(&mut self, count: &Count) {
        if !is_at_least_its_value(count) {
            self.pin(count);
        }
    }

    pub fn affords(&self, bits: f64) -> bool {
        bits < MIN_EXCESS_BITS || self.budget.affords(bits)
    }

    /// Stands for a positive number of at least so many bits.
    pub fn stand_in(&mut self, bits: f64) -> Count {
        debug_assert!(bits >= MIN_EXCESS_BITS);
        let excess = Unknown { pass: EXCESS, index: self.excesses.len() };
        self.excesses.push(bits);
        Count::from(Integer::ONE << STAND_IN_BITS).varied(excess, Integer::ONE)
    }

    /// A lower bound on the bits of a count that is pinned, or at least its value.
    fn bits(&self, count: &Count) -> f64 {
        let excesses = count.slopes().iter().filter(|_| is_at_least_its_value(count));
        excesses.map(|(excess, _)| self.excesses[excess.index]).fold(bits(&count.value), f64::max)
    }

    /// Whether a count of the answer stands in for more than `max_bytes`. If not, it is its value.
    pub fn is_too_large(&mut self, count: &Count, max_bytes: usize) -> Result<bool> {
        self.budget.allocate(count.bytes());
        match count.is_constant() {
            true => Ok(false),
            false if self.bits(count) / 8.0 > max_bytes as f64 => Ok(true),
            false => Err(self.for_want_of_a_number()),
        }
    }

    /// Fails unless all that was done holds for any excess.
    pub fn check_excesses(&self) -> Result<()> {
        if self.doubts_excess { Err(self.for_want_of_a_number()) } else { Ok(()) }
    }

    fn for_want_of_a_number(&self) -> Failure {
        let fits = |bits: &f64| bits / 8.0 < self.budget.allowance.bytes as f64;
        if self.excesses.iter().any(fits) { Failure::Exhausted } else { Failure::Full }
    }
}

fn has_rising_slopes(count: &Count) -> bool {
    count.slopes().iter().all(|(_, slope)| slope.sign() == Sign::Positive)
}

/// Whether it is positive, and a constant or else a constant plus excesses.
fn is_at_least_its_value(count: &Count) -> bool {
    count.value > Integer::ZERO
        && count.pass().is_none_or(|pass| pass == EXCESS)
        && has_rising_slopes(count)
}
