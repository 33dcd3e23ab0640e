//! Iteration: `step (step (… start))`.

use super::history::{History, Sizes, State};
use super::quote::Quoted;
use super::value::{Iteration, Numeral, Power, Summary, Thunk, Value};
use super::{Evaluator, Next};
use crate::budget::{Failure, Result};
use crate::count::Count;
use lamjit_core::integer::words;
use lamjit_core::tuning::accelerator::MAX_SPECULATIVE_TAIL_CALLS;

impl<'a> Evaluator<'a> {
    pub(super) fn call_power(&mut self, power: &Power<'a>, start: Value<'a>) -> Result<Next<'a>> {
        let &Power { numeral: &Numeral { count, surplus, work, .. }, function } = power;
        if !self.is_lazy || !self.ignores_argument(function)? {
            self.counter.budget.reuse(work);
        }
        self.iterate_beyond(count, surplus, function, start)
    }

    /// Takes `count` turns, and then `surplus` more whose result is dropped.
    fn iterate_beyond(
        &mut self,
        count: &'a Count,
        surplus: &'a Count,
        step: Value<'a>,
        start: Value<'a>,
    ) -> Result<Next<'a>> {
        let next = self.iterate(count, step, start)?;
        if surplus == Count::ZERO {
            return Ok(next);
        }
        let result = self.run(next)?;
        let dropped = self.iterate(surplus, step, result)?;
        self.run(dropped).map(|_| Next::Value(result))
    }

    pub(super) fn iterate(
        &mut self,
        count: &'a Count,
        step: Value<'a>,
        start: Value<'a>,
    ) -> Result<Next<'a>> {
        self.spend(1)?;
        if !self.counter.is_positive(count) {
            return self.force(start).map(Next::Value);
        }
        let step = self.force(step)?;
        if count == Count::ONE {
            return self.call(step, start);
        }
        if step.is_neutral() {
            return self.chain(step, count, start).map(Next::Value);
        }
        // Every turn gives the same.
        if self.ignores_argument(step)? {
            if !self.is_lazy {
                self.counter.budget.skip(count.value.to_f64().value());
            }
            return self.call(step, start);
        }
        let summary = match step {
            Value::Numeral(numeral) => Summary::Numeral(numeral),
            Value::Power(power) => Summary::Power(power),
            Value::Closure(closure) => self.summarise(closure)?,
            _ => Summary::Other,
        };
        match summary {
            // (gᵏ)ⁿ = gᵏⁿ.
            Summary::Power(&Power { numeral, function }) => {
                let product = self.counter.multiply(count, numeral.count)?;
                let product = self.count(product);
                self.iterate_beyond(product, numeral.surplus, function, start)
            }
            // #k (#k (… g)) = #kⁿ g.
            Summary::Numeral(&base) if base.surplus == Count::ZERO => {
                let count = self.counter.power(base.count, count)?;
                let count = self.count(count);
                let numeral = self.allocate(Numeral { count, ..base });
                self.call(Value::Numeral(numeral), start)
            }
            _ => self.run_loop(count, step, start),
        }
    }

    fn run_loop(
        &mut self,
        count: &'a Count,
        step: Value<'a>,
        start: Value<'a>,
    ) -> Result<Next<'a>> {
        let rest = self.skip_turns(Iteration { count, step, start })?;
        if self.is_speculating && rest.count.value > MAX_SPECULATIVE_TAIL_CALLS.into() {
            return Err(Failure::Stuck);
        }
        if self.is_lazy { self.unfold(&rest) } else { self.take_turns(&rest) }
    }

    /// By need, the outermost turn comes first.
    pub(super) fn unfold(
        &mut self,
        &Iteration { count, step, start }: &Iteration<'a>,
    ) -> Result<Next<'a>> {
        if !self.counter.is_positive(count) {
            return self.force(start).map(Next::Value);
        }
        let count = self.count(count - Count::ONE);
        let rest = self.allocate(Iteration { count, step, start });
        let rest = self.delay(Thunk::Iteration(rest));
        self.call(step, rest)
    }

    fn take_turns(
        &mut self,
        &Iteration { count, step, mut start }: &Iteration<'a>,
    ) -> Result<Next<'a>> {
        let mut count = count.clone();
        while self.counter.is_positive(&count) {
            self.spend(1 + words(&count.value) as u64 / 16)?;
            start = self.apply(step, start)?;
            count = &count - Count::ONE;
        }
        Ok(Next::Value(start))
    }

    /// Takes turns from the inside while the states have small normal forms, and jumps wherever they show
    /// a pattern. Gives what is left.
    fn skip_turns(&mut self, mut rest: Iteration<'a>) -> Result<Iteration<'a>> {
        let (mut histories, mut sizes) = (Vec::new(), Sizes::default());
        let mut promise = rest.count.value.to_f64().value();
        while self.is_long(rest.count) {
            match self.quote_state(rest.start)? {
                Quoted::Term(term, size) if sizes.admit(size) => {
                    let mut state = State::new(term, rest.count);
                    if self.jump_from(&mut state, rest.step, &mut histories)? {
                        (rest.count, rest.start) = (state.turns_left, self.unquote(state.term)?);
                        continue;
                    }
                    // A normal form forgets how the state came about, but one that grows may lose sharing.
                    if !sizes.has_grown {
                        // A state that keeps its size shows a loop that a machine would run to its end.
                        self.counter.budget.earn(std::mem::take(&mut promise));
                        rest.start = self.unquote(term)?;
                    }
                }
                // A loop may start from a dummy that it never looks at.
                Quoted::TooLarge | Quoted::Stuck if sizes.admit_formless() => {}
                // What cannot be quoted now would most likely spoil the speculation around it later.
                Quoted::Stuck if self.is_speculating => return Err(Failure::Stuck),
                _ => break,
            }
            rest.count = self.count(rest.count - Count::ONE);
            rest.start = self.turn(rest.step, rest.start)?;
        }
        Ok(rest)
    }

    /// Says whether it has moved the state on. The first history has each turn; every other has the places
    /// where the one before has landed, which may have a pattern too, as when a remainder starts again.
    fn jump_from(
        &mut self,
        state: &mut State<'a>,
        step: Value<'a>,
        histories: &mut Vec<History<'a>>,
    ) -> Result<bool> {
        let mut level = 0;
        loop {
            histories.resize_with(histories.len().max(level + 1), History::default);
            let Some(landing) = self.jump(step, &mut histories[level], state)? else {
                return Ok(level > 0);
            };
            (*state, histories[level]) = (landing, History::default());
            level += 1;
        }
    }

    fn is_long(&mut self, count: &Count) -> bool {
        if count.is_constant() {
            count.value > self.plain_turns
        } else {
            self.counter.is_positive(count)
        }
    }

    /// By need this is a thunk, since the program may never ask for it.
    fn turn(&mut self, step: Value<'a>, start: Value<'a>) -> Result<Value<'a>> {
        if !self.is_lazy {
            return self.apply(step, start);
        }
        let turn = self.allocate(Iteration { count: Count::ONE, step, start });
        Ok(self.delay(Thunk::Iteration(turn)))
    }
}
