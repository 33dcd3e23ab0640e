//! Proves a guess about a loop by one symbolic pass through its period, and skips all the periods that the
//! proof covers.

use super::Evaluator;
use super::history::{Guess, History, State};
use super::quote::Quoted;
use super::term::Term;
use super::value::Value;
use crate::budget::{Failure, Result};
use crate::count::{Affine, Count, Pass, Recurrence, Unknown};
use lamjit_core::integer::Integer;
use lamjit_core::tuning::accelerator::MAX_UNKNOWNS;

/// What a symbolic pass has shown: wherever the guards hold, the period leads from `before` to `after`.
struct Period<'a> {
    before: Vec<Affine>,
    after: Vec<Affine>,
    guards: Vec<Affine>,
    /// The calls of outer symbols that it makes, by value.
    calls: Vec<&'a Term<'a>>,
    pass: Pass,
    unknowns: usize,
    work: f64,
}

impl<'a> Evaluator<'a> {
    /// Adds a state to the history. If that allows a jump, gives the state in which it lands.
    pub(super) fn jump(
        &mut self,
        step: Value<'a>,
        history: &mut History<'a>,
        state: &State<'a>,
    ) -> Result<Option<State<'a>>> {
        let (guesses, steps) = history.push(state.clone());
        self.counter.budget.allocate(size_of_val(state) + size_of_val(&state.counts[..]));
        self.spend(steps)?;
        for guess in guesses {
            let most = state.turns_left.quotient(&guess.period.value, &mut self.counter.budget)?;
            if most.value < Integer::from(2) {
                continue;
            }
            if let Some((periods, term)) = self.follow(step, state, &guess, most)? {
                let turns = periods.scaled(&guess.period.value, &mut self.counter.budget)?;
                let turns_left = self.count(state.turns_left - &turns);
                self.counter.require(turns_left.clone());
                self.loops_skipped += 1;
                return Ok(Some(State::new(term, turns_left)));
            }
        }
        Ok(None)
    }

    /// A number of periods, up to `most`, and the state after them.
    fn follow(
        &mut self,
        step: Value<'a>,
        state: &State<'a>,
        guess: &Guess,
        most: Count,
    ) -> Result<Option<(Count, &'a Term<'a>)>> {
        // The loop has come back to the very same state, which is its own proof.
        if guess.period.is_constant() && guess.changes.iter().all(|change| change == Count::ZERO) {
            self.counter.budget.skip(state.turns_left.value.to_f64().value());
            self.counter.require(most.clone());
            return Ok(Some((most, state.term)));
        }
        let Some(mut period) = self.run_period(step, state, guess)? else { return Ok(None) };
        let Some(rows) = period.rows(guess) else { return Ok(None) };
        let recurrence = Recurrence::new(rows, &mut self.counter)?;
        let guards = std::mem::take(&mut period.guards);
        let Some(periods) = recurrence.periods(guards, most, &mut self.counter)? else {
            return Ok(None);
        };
        let Some(calls) = self.lengths_of_calls(&period, &recurrence) else { return Ok(None) };

        self.counter.budget.skip(periods.value.to_f64().value() * period.work);
        let last = recurrence.solve(&(&periods - Count::ONE), &mut self.counter)?;
        // The longest chain of calls includes all shorter ones, and is made in the first period or the last.
        for (call, length) in period.calls.iter().zip(calls) {
            for length in [length.at(&last, &mut self.counter.budget)?, length.constant] {
                let call = self.with_counts(call, vec![length]);
                self.unquote(call)?;
            }
        }
        let counts = period.after.iter().map(|count| count.at(&last, &mut self.counter.budget));
        let counts = counts.collect::<Result<_>>()?;
        Ok(Some((periods, self.with_counts(state.term, counts))))
    }

    /// Runs a period from a state whose changing counts are unknown.
    fn run_period(
        &mut self,
        step: Value<'a>,
        state: &State<'a>,
        guess: &Guess,
    ) -> Result<Option<Period<'a>>> {
        let changing = guess.changes.iter().filter(|change| *change != Count::ZERO).count();
        let unknowns = if guess.is_progression { 1 } else { changing };
        if unknowns > MAX_UNKNOWNS {
            return Ok(None);
        }
        let (pass, spent) = (self.counter.begin_pass(), self.counter.budget.spent);
        let meter = self.counter.budget.start_meter();
        let mut fresh = (0..).map(|index| Unknown { pass, index });
        let before =
            Vec::from_iter(state.counts.iter().zip(&guess.changes).map(|(&count, change)| {
                match (change == Count::ZERO, guess.is_progression) {
                    (true, _) => count.clone(),
                    // The one unknown is the number of periods. So a test of parity, say, can be seen to hold.
                    (_, true) => count.varied(Unknown { pass, index: 0 }, change.value.clone()),
                    (_, false) => count.varied(fresh.next().expect("it is endless"), Integer::ONE),
                }
            }));
        let start = self.with_counts(state.term, before.clone());
        let turns = self.count(guess.period.value.clone().into());
        let outcome = self.speculate(|evaluator| {
            let (end, calls) = evaluator.scope(|evaluator| {
                let start = evaluator.unquote(start)?;
                let next = evaluator.iterate(turns, step, start)?;
                evaluator.run(next)
            })?;
            let Quoted::Term(end, _) = evaluator.quote_state(end)? else {
                return Err(Failure::Stuck);
            };
            Ok((end, evaluator.quote_calls(&calls)?))
        });
        let guards = self.counter.end_pass();
        let work =
            self.counter.budget.read_meter(meter) + (self.counter.budget.spent - spent) as f64;
        let split = |count: &Count| count.split(pass, unknowns);
        Ok(outcome?.filter(|(end, _)| end.has_shape_of(start)).map(|(end, calls)| Period {
            before: before.iter().map(split).collect(),
            after: end.counts().into_iter().map(split).collect(),
            guards: guards.iter().map(split).collect(),
            calls,
            pass,
            unknowns,
            work,
        }))
    }

    /// The length of each chain of calls, if nothing else in it changes and that changes one way.
    fn lengths_of_calls(
        &mut self,
        period: &Period<'a>,
        recurrence: &Recurrence,
    ) -> Option<Vec<Affine>> {
        let lengths = period.calls.iter().map(|call| {
            let counts = call.counts();
            let (length, others) = counts.split_first()?;
            let length = length.split(period.pass, period.unknowns);
            let is_fixed = others.iter().all(|count| count.pass() < Some(period.pass));
            (is_fixed && recurrence.is_monotone(&length, &mut self.counter)).then_some(length)
        });
        lengths.collect()
    }

    /// Replaces the first counts of a term.
    fn with_counts(&mut self, term: &'a Term<'a>, counts: Vec<Count>) -> &'a Term<'a> {
        self.counter.budget.allocate(3 * counts.len() * size_of::<Term>());
        let counts = Vec::from_iter(counts.into_iter().map(|count| self.count(count)));
        term.with_counts(&mut counts.into_iter(), self.arena)
    }
}

impl Period<'_> {
    /// The unknowns that make `before` into `after`, if there are any.
    fn rows(&self, guess: &Guess) -> Option<Vec<Affine>> {
        let mut rows = Vec::new();
        for ((before, after), change) in self.before.iter().zip(&self.after).zip(&guess.changes) {
            let added = &after.constant - &before.constant;
            if change != Count::ZERO && !guess.is_progression {
                rows.push(Affine { constant: added, coefficients: after.coefficients.clone() });
            } else if added != *change || after.coefficients != before.coefficients {
                return None;
            }
        }
        let next_period =
            || Affine { constant: Count::ONE.clone(), coefficients: vec![Integer::ONE] };
        rows.extend(guess.is_progression.then(next_period));
        Some(rows)
    }
}
