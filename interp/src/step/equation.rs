//! Choosing the equation that a call matches, so that the whole match is one step.

use super::kinds::{Analysis, Kind};
use super::redex::{Verdict, no_match};
use lamjit_core::Primitive;
use lamjit_core::term::{Node, Pattern, Subterm, Term};

/// Follows the decision tree of `function`, as far as it tests `arguments` and their fields.
/// Gives a right side, with the part of the arguments that each variable around it stands for.
/// The error says why no equation can be chosen.
pub fn select<'a>(
    function: &'a Term,
    arguments: &[Subterm<'a>],
    analysis: &Analysis,
) -> Result<(Subterm<'a>, Vec<Subterm<'a>>), Verdict> {
    let mut term = function.root().down(arguments.len());
    let mut values = arguments.to_vec();
    loop {
        let operand = term.children().next().and_then(Subterm::level);
        match (term.node(), operand.map(|level| values[level as usize])) {
            (Node::Case(_), Some(value)) => match analysis.kind(value) {
                Kind::Pending => return Err(Verdict::Needs(value.position())),
                Kind::Symbolic => return Err(Verdict::Rests),
                _ => {
                    let (arm, fields) = matching_arm(term, value);
                    values.extend(fields);
                    term = arm;
                }
            },
            (Node::Fail(function), _) => return Err(no_match(function)),
            _ => return Ok((term, values)),
        }
    }
}

/// A right side that only applies a primitive to its variables, which is then part of the same step.
pub fn as_primitive<'a>(
    body: Subterm,
    values: &[Subterm<'a>],
) -> Option<(Primitive, Vec<Subterm<'a>>)> {
    let &Node::Primitive(primitive) = body.node() else { return None };
    let operands = body.children().map(|operand| Some(values[operand.level()? as usize]));
    Some((primitive, operands.collect::<Option<_>>()?))
}

/// The body of the arm of `case` that `value` takes, and the fields that the arm binds.
pub fn matching_arm<'a>(case: Subterm<'a>, value: Subterm<'a>) -> (Subterm<'a>, Vec<Subterm<'a>>) {
    let Node::Case(patterns) = case.node() else { unreachable!("only a `case` has arms") };
    let index = patterns.iter().position(|pattern| match (pattern, value.node()) {
        (Pattern::Integer(wanted), Node::Integer(found)) => *wanted == **found,
        (Pattern::Text(wanted), Node::Text(found)) => wanted == found,
        (Pattern::Constructor(wanted), Node::Construct(found)) => wanted == found,
        _ => false,
    });
    match index {
        Some(index) => {
            (case.child(1 + index).down(patterns[index].fields()), value.children().collect())
        }
        None => (case.child(1 + patterns.len()), Vec::new()),
    }
}
