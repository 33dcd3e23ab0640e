//! Church encodings. A value is decoded by applying it to symbolic variables and reading the result.

use super::integer::out_of_range;
use super::{FromValue, IntoValue, Owned, Owner};
use crate::{BigInt, Context, Error, ErrorKind, Result, Value};
use lamjit_arithmetic::{Ingredient, Recipe};
use lamjit_core::integer::{Integer, words};
use lamjit_core::machine::{FaultKind, Handle, View};
use lamjit_core::source::Source;
use std::sync::atomic::Ordering;

/// A Rust value in its Church encoding.
///
/// | type | encoding |
/// | --- | --- |
/// | `Church<u64>`, `Church<BigInt>` | `λf x. f (… (f x))`; `λf. f` also decodes as 1 |
/// | `Church<bool>` | `λt f. t` or `λt f. f` |
/// | `Church<(A, B)>` | `λs. s a b` |
/// | `Church<Vec<T>>` | `λc n. c a (c b n)`, the right fold |
///
/// Fields and items convert by their own types: a list of numerals is a `Church<Vec<Church<u64>>>`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Church<T>(pub T);

/// Set in the ids of the decoders' variables, to keep them apart from read-back's levels.
const DECODER_VARIABLE: u32 = 1 << 31;

impl Context<'_> {
    /// Applies `value` to `N` fresh variables. Gives their ids and the result.
    fn open<const N: usize>(
        &mut self,
        mut value: Handle,
        what: &str,
    ) -> Result<([u32; N], Handle)> {
        let first = self.shared.symbols.fetch_add(N as u32, Ordering::Relaxed);
        let ids = std::array::from_fn(|index| first.wrapping_add(index as u32) | DECODER_VARIABLE);
        if self.force_or_release(value)? != View::Function {
            return Err(self.mismatch(what, value));
        }
        for id in ids {
            let applied = self.without_effects(|cx| cx.apply_to_variable(value, id));
            value = applied.map_err(|fault| match fault.0.kind {
                FaultKind::NotAFunction(_) if fault.0.location.is_none() => {
                    self.release_all(&fault.0.values);
                    not_encoded(what)
                }
                _ => self.explain(fault),
            })?;
        }
        Ok((ids, value))
    }

    /// Forces part of an encoding, and releases it unless it is an application.
    fn inspect(&mut self, value: Handle) -> Result<View> {
        let view = self.without_effects(|cx| cx.force_or_release(value))?;
        if view != View::Application {
            self.machine.release(value);
        }
        Ok(view)
    }

    /// Takes apart `head a` for `N = 1` or `head a b` for `N = 2`, given a forced application.
    fn arguments_of<const N: usize>(
        &mut self,
        application: Handle,
        head: u32,
        what: &str,
    ) -> Result<[Handle; N]> {
        let mut arguments = [application; N];
        let mut function = application;
        for index in (0..N).rev() {
            [function, arguments[index]] = self.split(function);
            let expected = if index == 0 { View::Variable(head) } else { View::Application };
            let error = match self.inspect(function) {
                Ok(view) if view == expected => continue,
                Ok(View::Application) => {
                    self.machine.release(function);
                    not_encoded(what)
                }
                Ok(_) => not_encoded(what),
                Err(error) => error,
            };
            self.release_all(&arguments[index..]);
            return Err(error);
        }
        Ok(arguments)
    }

    /// Walks `λc n. c … (c … n)`, where `c` takes `N` arguments of which the last is the rest. `visit`
    /// takes the handles of the others.
    fn walk_fold<const N: usize>(
        &mut self,
        value: Handle,
        what: &str,
        mut visit: impl FnMut(&mut Self, &[Handle]) -> Result<()>,
    ) -> Result<Integer> {
        let ([step, end], mut rest) = self.open(value, what)?;
        let (mut skipped, mut length) = (Integer::ZERO, 0);
        // Fuel is counted by the walk below, so that it is the same with and without a short cut.
        if N == 1 && self.shared.config.fuel.is_none() {
            let counted = self.without_effects(|cx| cx.machine.skip_applications(rest, step));
            (skipped, rest) = counted.map_err(|fault| self.explain(fault))?;
        }
        loop {
            match self.inspect(rest)? {
                View::Application => {}
                View::Variable(id) if id == end => return Ok(skipped + length),
                _ => return Err(not_encoded(what)),
            }
            let arguments = self.arguments_of::<N>(rest, step, what)?;
            rest = arguments[N - 1];
            length += 1;
            visit(self, &arguments[..N - 1])
                .and_then(|()| self.step(length).map_err(|fault| self.explain(fault)))
                .inspect_err(|_| self.machine.release(rest))?;
        }
    }

    pub(crate) fn count_numeral(&mut self, numeral: Handle) -> Result<Integer> {
        self.walk_fold::<1>(numeral, "a Church numeral", |_, _| Ok(()))
    }

    /// Builds a numeral from its binary digits, the highest first.
    fn build_numeral(&mut self, digits: impl Iterator<Item = bool>) -> Result<Owned> {
        let mut numeral = self.combine(ZERO, &[])?;
        for (index, digit) in digits.skip_while(|digit| !digit).enumerate() {
            let watched = self.machine.controls().watch.check_every(1024, index + 1);
            watched.map_err(Error::stopped).inspect_err(|_| self.machine.release(numeral))?;
            numeral = self.combine(DOUBLE, &[numeral])?;
            if digit {
                numeral = self.combine(SUCCESSOR, &[numeral])?;
            }
        }
        Ok(Owned(numeral))
    }

    /// Hands each item of a Church list to `visit`, which takes the handle.
    pub(crate) fn walk_church_list(
        &mut self,
        list: Handle,
        mut visit: impl FnMut(&mut Self, Handle) -> Result<()>,
    ) -> Result<()> {
        let each = |cx: &mut Self, item: &[Handle]| cx.without_effects(|cx| visit(cx, item[0]));
        self.walk_fold::<2>(list, "a Church list", each).map(drop)
    }

    /// Applies a combinator to the arguments, which this takes.
    pub(crate) fn combine(&mut self, which: Combinator, arguments: &[Handle]) -> Result<Handle> {
        let function = self.combinator(which).inspect_err(|_| self.release_all(arguments))?;
        let function = self.machine.duplicate(function);
        self.machine.apply_owned(function, arguments).map_err(|fault| self.explain(fault))
    }

    /// Each is loaded once, for a module that a host function loads stays until the outermost call ends.
    fn combinator(&mut self, (index, text): Combinator) -> Result<Handle> {
        let place = &self.shared.combinators[index];
        if let Some(&handle) = place.get() {
            return Ok(handle);
        }
        let source = Source { has_positions: false, ..Source::new("<host>", text) };
        let handle = self.evaluate_apart(source)?;
        Ok(*place.get_or_init(|| handle))
    }
}

/// What encodings and tasks are built from: a place in `Shared::combinators`, and a term.
pub(crate) type Combinator = (usize, &'static str);

const ZERO: Combinator = (0, "λf x. x");
const SUCCESSOR: Combinator = (1, "λn f x. f (n f x)");
const DOUBLE: Combinator = (2, "λn f x. n f (n f x)");
const TRUE: Combinator = (3, "λt f. t");
const FALSE: Combinator = (4, "λt f. f");
const PAIR: Combinator = (5, "λa b s. s a b");
const NIL: Combinator = (6, "λc n. n");
const CONS: Combinator = (7, "λhead tail c n. c head (tail c n)");

/// The bits of little-endian bytes, the highest first.
fn binary_digits(bytes: &[u8]) -> impl Iterator<Item = bool> {
    bytes.iter().rev().flat_map(|byte| (0..8).rev().map(move |place| byte >> place & 1 == 1))
}

fn not_encoded(what: &str) -> Error {
    Error::new(ErrorKind::Conversion, format!("the value is not {what}"))
}

impl IntoValue for Church<u64> {
    into_value_through_handle!();

    fn into_owned(self, cx: &mut Context<'_>) -> Result<Owned> {
        cx.build_numeral(binary_digits(&self.0.to_le_bytes()))
    }

    fn describe_origin(&self, recipe: &mut Recipe, _: &Owner) {
        recipe.push(Ingredient::Numeral(self.0.into()));
    }
}

impl FromValue for Church<u64> {
    const ONLY_READS: bool = true;
    from_value_through_handle!();

    fn from_owned(value: Owned, cx: &mut Context<'_>) -> Result<Self> {
        cx.count_numeral(value.0)?.try_into().map(Self).map_err(|_| out_of_range("u64"))
    }
}

impl IntoValue for Church<BigInt> {
    into_value_through_handle!();

    fn into_owned(self, cx: &mut Context<'_>) -> Result<Owned> {
        if self.0.0 < Integer::ZERO {
            return Err(Error::new(ErrorKind::Conversion, "a Church numeral cannot be negative"));
        }
        cx.build_numeral(binary_digits(&self.0.to_le_bytes()))
    }

    fn describe_origin(&self, recipe: &mut Recipe, _: &Owner) {
        let count = Some(self.0.0.clone()).filter(|count| *count >= Integer::ZERO);
        recipe.push(count.map_or(Ingredient::Unknown, Ingredient::Numeral));
    }
}

impl FromValue for Church<BigInt> {
    const ONLY_READS: bool = true;
    from_value_through_handle!();

    fn from_owned(value: Owned, cx: &mut Context<'_>) -> Result<Self> {
        let count = cx.count_numeral(value.0)?;
        cx.charge_decoded(size_of::<usize>() * words(&count))?;
        Ok(Self(BigInt(count)))
    }
}

impl IntoValue for Church<bool> {
    into_value_through_handle!();

    fn into_owned(self, cx: &mut Context<'_>) -> Result<Owned> {
        cx.combine(if self.0 { TRUE } else { FALSE }, &[]).map(Owned)
    }
}

impl FromValue for Church<bool> {
    const ONLY_READS: bool = true;
    from_value_through_handle!();

    fn from_owned(value: Owned, cx: &mut Context<'_>) -> Result<Self> {
        let what = "a Church boolean";
        let ([yes, no], chosen) = cx.open(value.0, what)?;
        let view = cx.force_or_release(chosen)?;
        cx.machine.release(chosen);
        match view {
            View::Variable(id) if id == yes || id == no => Ok(Self(id == yes)),
            _ => Err(not_encoded(what)),
        }
    }
}

impl<A: IntoValue, B: IntoValue> IntoValue for Church<(A, B)> {
    fn into_value(self, cx: &mut Context<'_>) -> Result<Value> {
        let pair = cx.combine(PAIR, &[])?;
        cx.apply_owned(pair, self.0)
    }
}

impl<A: FromValue, B: FromValue> FromValue for Church<(A, B)> {
    const ONLY_READS: bool = A::ONLY_READS && B::ONLY_READS;
    from_value_through_handle!();

    fn from_owned(value: Owned, cx: &mut Context<'_>) -> Result<Self> {
        let what = "a Church pair";
        let ([selector], body) = cx.open(value.0, what)?;
        if cx.inspect(body)? != View::Application {
            return Err(not_encoded(what));
        }
        let [a, b] = cx.arguments_of(body, selector, what)?;
        cx.without_effects(|cx| {
            let a = A::from_owned(Owned(a), cx).inspect_err(|_| cx.machine.release(b))?;
            Ok(Self((a, B::from_owned(Owned(b), cx)?)))
        })
    }
}

impl<T: IntoValue> IntoValue for Church<Vec<T>> {
    into_value_through_handle!();

    fn into_owned(self, cx: &mut Context<'_>) -> Result<Owned> {
        let nil = cx.combine(NIL, &[])?;
        cx.build_list(self.0.into_iter(), nil, |cx, fields| cx.combine(CONS, &fields))
    }
}

impl<T: FromValue> FromValue for Church<Vec<T>> {
    const ONLY_READS: bool = T::ONLY_READS;
    from_value_through_handle!();

    fn from_owned(value: Owned, cx: &mut Context<'_>) -> Result<Self> {
        let mut items = Vec::new();
        cx.walk_church_list(value.0, |cx, item| cx.push_item(&mut items, item))?;
        Ok(Self(items))
    }
}
