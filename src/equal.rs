//! Compares normal forms from the head, without building either.

use crate::print::Backoff;
use crate::{Context, Error, ErrorKind, Result};
use lamjit_core::machine::{Fault, Handle, MAX_WALKED_FIELDS, Pair, View};

/// Which terms count as the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Equality {
    /// Those with the same β-normal form, whatever their bound variables are called.
    #[default]
    Beta,
    /// The same, and also `λx. f x` and `f`.
    BetaEta,
}

/// What an open pair takes, with its two entries in the machine's table of handles.
const PAIR_BYTES: usize = size_of::<Pair>() + 32;

impl Context<'_> {
    /// Takes both handles, and frees each value as it is compared.
    pub(crate) fn equal(&mut self, [left, right]: [Handle; 2], up_to: Equality) -> Result<bool> {
        let mut pairs = vec![Pair { left, right, depth: 0 }];
        let same = self.without_effects(|cx| cx.compare(&mut pairs, up_to));
        pairs.iter().for_each(|pair| self.release_all(&[pair.left, pair.right]));
        same
    }

    /// Leaves in `pairs` the handles that are still to be released.
    fn compare(&mut self, pairs: &mut Vec<Pair>, up_to: Equality) -> Result<bool> {
        let (mut step, mut backoff) = (0, Backoff::default());
        let max_pairs = self.shared.config.max_stack / PAIR_BYTES;
        loop {
            // The machine passes what it can, short of the next node at which a limit may be met.
            let until_check = (Self::STRIDE - 1 - step % Self::STRIDE) as usize;
            let room =
                || until_check.min(max_pairs.saturating_sub(pairs.len()) / MAX_WALKED_FIELDS);
            if step > 0
                && !pairs.is_empty()
                && let Some(nodes) = backoff.allow(room)
            {
                let passed = self.machine.skip_equal(pairs, nodes, up_to == Equality::BetaEta);
                let passed = passed.map_err(|fault| self.explain(fault))?;
                backoff.record(passed);
                step += passed as u64;
            }
            let Some(&Pair { left, right, depth }) = pairs.last() else { return Ok(true) };
            step += 1;
            self.step(step).map_err(|fault| self.explain(fault))?;
            if pairs.len() > max_pairs {
                return Err(self.shared.stack_limit());
            }
            let left_view = self.machine.force(left).map_err(|fault| self.explain(fault))?;
            let right_view = self.machine.force(right).map_err(|fault| self.explain(fault))?;
            let fields = match (&left_view, &right_view) {
                (View::Function, other) | (other, View::Function) => {
                    let expands = up_to == Equality::BetaEta && is_symbolic(other);
                    if *other != View::Function && !expands {
                        return Ok(false);
                    }
                    pairs.pop();
                    let bodies = self.bodies(Pair { left, right, depth });
                    pairs.push(bodies.map_err(|fault| self.explain(fault))?);
                    continue;
                }
                (View::Cell, View::Cell) => {
                    return Err(Error::new(ErrorKind::Runtime, "a cell has no normal form"));
                }
                _ if left_view != right_view => return Ok(false),
                (View::Text(_), _) if !self.same_text([left, right])? => return Ok(false),
                (View::Application | View::Operation(_), _) => 2,
                (View::Data(constructor), _) => constructor.arity(),
                // One such step may take as long as millions of others.
                (View::Integer(integer), _) if i128::try_from(integer).is_err() => {
                    self.check_watch()?;
                    0
                }
                _ => 0,
            };
            pairs.pop();
            for index in (0..fields).rev() {
                let (left, right) =
                    (self.machine.field(left, index), self.machine.field(right, index));
                pairs.push(Pair { left, right, depth });
            }
            self.release_all(&[left, right]);
        }
    }

    fn same_text(&mut self, pair: [Handle; 2]) -> Result<bool> {
        let [left, right] = pair.map(|text| self.machine.read_text(text, usize::MAX));
        left.and_then(|left| Ok(left == right?)).map_err(|fault| self.explain(fault))
    }

    /// Applies both sides to the same fresh variable.
    fn bodies(&mut self, Pair { left, right, depth }: Pair) -> Result<Pair, Fault> {
        let left =
            self.apply_to_variable(left, depth).inspect_err(|_| self.machine.release(right))?;
        let right =
            self.apply_to_variable(right, depth).inspect_err(|_| self.machine.release(left))?;
        Ok(Pair { left, right, depth: depth + 1 })
    }
}

fn is_symbolic(view: &View) -> bool {
    matches!(view, View::Variable(_) | View::Free(_) | View::Application | View::Operation(_))
}
