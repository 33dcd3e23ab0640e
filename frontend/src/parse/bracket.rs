//! Expressions in brackets: tuples, lists, ranges, operators and their sections.

use super::Parser;
use super::layout::Context;
use crate::guard::Parsed;
use crate::syntax::token::{Bracket, Infix, Kind, MINUS};
use crate::syntax::tree::{Node, NodeId, Side};
use lamjit_core::Operator;

impl Parser<'_> {
    #[inline(never)]
    pub(super) fn brackets(&mut self, bracket: Bracket) -> Parsed<NodeId> {
        let start = self.position;
        let round = bracket == Bracket::Round;
        let inside = Context { sequence: round, ..self.context.enclosed() };
        if let (true, first @ Kind::Infix(infix)) = (round, self.tokens[start + 1].kind) {
            if self.tokens[start + 2].kind == Kind::Close(bracket) {
                self.position += 3;
                return Ok(self.node(Node::Operator(infix), start));
            } else if first != MINUS {
                return self.within(inside, |parser| parser.right_section(infix));
            }
        }
        let elements = self.within(inside, |parser| parser.elements(Self::expression))?;
        if !round && self.kind() == Kind::DotDot && elements.len() <= 2 {
            return self.within(inside, |parser| parser.range(elements, start));
        }
        self.close(bracket)?;
        Ok(match elements[..] {
            [only] if round => only,
            _ if round => self.node(Node::Tuple(elements.into()), start),
            _ => self.node(Node::List(elements.into()), start),
        })
    }

    /// `(+ e)`.
    #[inline(never)]
    fn right_section(&mut self, infix: Infix) -> Parsed<NodeId> {
        let (start, partner) = (self.position, self.open()?);
        let star = Kind::Infix(Infix::Primitive(Operator::Mul));
        if self.kind() == star && self.tokens[partner - 1].kind == star {
            let help = "comments are `-- …` or `{- … -}`";
            return Err(self.expected("an expression").with_help(help).into());
        }
        self.position += 1;
        let operand = self.right_operand(infix)?;
        if let Kind::Infix(_) = self.kind() {
            let help = "put the operand of this section in brackets";
            return Err(self.expected("`)`").with_help(help).into());
        }
        self.close(Bracket::Round)?;
        Ok(self.node(Node::Section(infix, Side::Right, operand), start))
    }

    /// Whether the operand from `start` to the operator just passed is all that is in its brackets.
    pub(super) fn ends_left_section(&self, start: usize) -> bool {
        self.kind() == Kind::Close(Bracket::Round)
            && start > 0
            && self.tokens[start - 1].kind == Kind::Open(Bracket::Round, self.position as u32)
    }

    /// `(e +)`, whose closing bracket is the current token.
    #[inline(never)]
    pub(super) fn left_section(&mut self, infix: Infix, operand: NodeId, start: usize) -> NodeId {
        let span = self.tokens[start - 1].span.to(self.token().span);
        self.tree.nodes.push((Node::Section(infix, Side::Left, operand), span))
    }

    /// The rest of a range, from its `..` on.
    #[inline(never)]
    fn range(&mut self, mut bounds: Vec<NodeId>, start: usize) -> Parsed<NodeId> {
        self.position += 1;
        let (has_step, has_end) = (bounds.len() == 2, self.kind() != Kind::Close(Bracket::Square));
        if has_end {
            bounds.push(self.expression()?);
        }
        if !self.eat(Kind::Close(Bracket::Square)) {
            return Err(self.expected("the `]` that ends this range"));
        }
        Ok(self.node(Node::Range { has_step, has_end, bounds: bounds.into() }, start))
    }
}
