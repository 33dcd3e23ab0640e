//! `convert`: the same term in another notation.

use super::{combinators, diagram, latex, shrink};
use lamjit_core::term::{Budget, Definitions, Node, Notation, Term, TermError};
use lamjit_core::{ExprId, Module};
use std::iter::repeat_n;
use std::sync::Arc;

/// A notation for terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// The language's own syntax.
    Named,
    /// The same, with all binders different from each other and from the free variables.
    Distinct,
    /// De Bruijn indices, from 1. Free variables keep their names.
    DeBruijn,
    /// Binary lambda calculus, as ASCII `0` and `1`.
    Blc,
    /// Binary lambda calculus, eight bits to a byte.
    Blc8,
    /// The combinators S, K and I.
    Ski,
    /// Mathematics in LaTeX, without the `$`.
    Latex,
    /// A lambda diagram.
    Svg,
}

/// The bytes to write for an expression. All formats but `Blc8` are text that ends in a line break.
///
/// Definitions and numerals are spelled out. `Named` and `Distinct` write recursion as `letrec`; the
/// others know only the pure calculus, and write it with Y. So does a term that `shrinks`.
pub fn convert(
    module: &Arc<Module>,
    expr: ExprId,
    format: Format,
    shrinks: bool,
    budget: &Budget,
) -> Result<Vec<u8>, TermError> {
    let (term, definitions) = Definitions::read(module, expr, budget)?;
    check_expressible(&definitions, format, shrinks)?;
    let term = definitions.expand(&term, budget)?.spell_numerals(budget)?;
    let is_named = matches!(format, Format::Named | Format::Distinct);
    let term = if is_named && !shrinks { term } else { term.to_pure(budget)? };
    let term = if shrinks { shrink::shrink(term, budget)? } else { term };
    let print = |notation| term.print(notation, None, budget).map(|printed| printed.text.into());
    let mut output = match format {
        Format::Named => print(Notation::Named)?,
        Format::Distinct => print(Notation::Distinct)?,
        Format::DeBruijn => print(Notation::DeBruijn)?,
        Format::Blc => ascii_bits(&term, budget)?,
        Format::Blc8 => return Ok(ascii_bits(&term, budget)?.chunks(8).map(pack).collect()),
        Format::Ski => combinators::write(&term, budget)?,
        Format::Latex => latex::typeset(&term.print(Notation::Named, None, budget)?.text).into(),
        Format::Svg => diagram::draw(&term, budget)?.into(),
    };
    output.push(b'\n');
    Ok(output)
}

fn check_expressible(
    definitions: &Definitions,
    format: Format,
    shrinks: bool,
) -> Result<(), TermError> {
    let (notation, closed) = match format {
        Format::Named | Format::Distinct if shrinks => ("a term that is shrunk", false),
        Format::Named | Format::Distinct => {
            let Some((name, location)) = definitions.first_unwritable.clone() else {
                return Ok(());
            };
            let message = format!("`{name}` cannot be spelled out: it needs a built-in operation");
            return Err(TermError::Inexpressible { message, location });
        }
        Format::Ski => ("combinatory logic", true),
        Format::Latex => ("the textbook notation", false),
        Format::DeBruijn => ("de Bruijn notation", false),
        Format::Blc | Format::Blc8 => ("binary lambda calculus", true),
        Format::Svg => ("a lambda diagram", false),
    };
    let (message, location) = match (&definitions.first_impure, &definitions.first_free) {
        (Some((what, location)), _) => (
            format!("{notation} cannot express {what}: it has only variables, λ and application"),
            location,
        ),
        (None, Some((name, location))) if closed => {
            (format!("{notation} cannot express the free variable `{name}`"), location)
        }
        _ => return Ok(()),
    };
    Err(TermError::Inexpressible { message, location: location.clone() })
}

/// The number of bits that a node of a pure, closed term takes.
pub(super) fn bit_count(node: &Node) -> u64 {
    match node {
        Node::Bound(index) => u64::from(*index) + 2,
        _ => 2,
    }
}

fn ascii_bits(term: &Term, budget: &Budget) -> Result<Vec<u8>, TermError> {
    // Indices are unary, so the text may be far larger than the term.
    let count: u64 = term.nodes().iter().map(bit_count).sum();
    budget.admit_bytes(usize::try_from(count).unwrap_or(usize::MAX))?;
    let mut bits = Vec::with_capacity(count as usize + 1);
    for (turn, node) in term.nodes().iter().enumerate() {
        budget.tick(turn)?;
        match node {
            Node::Bound(index) => bits.extend(repeat_n(b'1', *index as usize + 1).chain(*b"0")),
            Node::Apply => bits.extend(b"01"),
            _ => bits.extend(b"00"),
        }
    }
    Ok(bits)
}

/// Up to eight ASCII bits as a byte, highest first.
fn pack(bits: &[u8]) -> u8 {
    bits.iter().enumerate().map(|(index, bit)| (bit - b'0') << (7 - index)).sum()
}
