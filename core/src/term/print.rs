//! Printing a stored term: its tokens, and the layout of the forms that a normal form lacks.

use super::{Budget, Node, Pattern, Subterm, Term, TermError, names};
use crate::lexical::APPEND;
use crate::literal::quoted;
use crate::print::Precedence::{Atom, Comparison, Cons, Loose, Sum};
use crate::print::{BEYOND, Form, Names, PrintError, Printer, Symbol, Token, Window};
use crate::{Constructor, Primitive};
use std::ops::Range;

/// How bound variables are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// `λf x. f x`, which parses back.
    Named,
    /// The same, with all binders different from each other and from the free names.
    Distinct,
    /// `λ λ 2 1`, for pure terms.
    DeBruijn,
}

/// A printed term.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Printed {
    /// One line, without its line break.
    pub text: String,
    /// The bytes of `text` to highlight.
    pub mark: Option<Range<usize>>,
}

/// The position of a sub-term, and the bytes of its text.
pub type Mark = (usize, Range<usize>);

impl Term {
    /// Prints the term, and finds the text of the sub-term at position `mark`.
    pub fn print(
        &self,
        notation: Notation,
        mark: Option<usize>,
        budget: &Budget,
    ) -> Result<Printed, TermError> {
        let (text, mut marks) = self.print_marking(notation, mark.as_slice(), budget)?;
        Ok(Printed { text, mark: marks.pop().map(|(_, bytes)| bytes) })
    }

    /// Prints the term, and finds the sub-terms at the sorted `positions` that have a text of their own.
    pub fn print_marking(
        &self,
        notation: Notation,
        positions: &[usize],
        budget: &Budget,
    ) -> Result<(String, Vec<Mark>), TermError> {
        let mut marked = Vec::new();
        let mut window = Window::default();
        window.names = Names::first_fit();
        let names = names::choose(self, &mut window.names, notation == Notation::Distinct, budget)?;
        let mut layout = Layout { notation, names, window, pending: vec![self.root()], bytes: 0 };
        while let Some(part) = layout.pending.pop() {
            budget.tick(layout.window.tokens.len())?;
            if positions.binary_search(&part.position).is_ok() {
                marked.push(part.position);
                layout.window.tokens.push(Token::Mark);
            }
            let first = layout.pending.len();
            let token = layout.token(part, budget)?;
            layout.window.tokens.push(token);
            layout.pending[first..].reverse();
        }

        let (mut printer, mut text) = (Printer::new(false), String::new());
        printer.nameless = notation == Notation::DeBruijn;
        loop {
            let pause_at = text.len() + Printer::PIECE;
            let done = printer.write(&mut layout.window, &mut text, pause_at, &budget.watch);
            budget.admit_bytes(text.len())?;
            match done {
                Ok(true) => return Ok((text, marked.into_iter().zip(printer.marks).collect())),
                Ok(false) => {}
                Err(PrintError::Stopped(stop)) => return Err(stop.into()),
                Err(PrintError::Unwritable(why)) => unreachable!("in a single window, {why}"),
            }
        }
    }
}

struct Layout<'a> {
    notation: Notation,
    /// The name at each position that has one.
    names: Vec<Option<Symbol>>,
    window: Window,
    /// The sub-terms that still need tokens. Methods append to it in the order of the text.
    pending: Vec<Subterm<'a>>,
    /// The text that the forms and the literals hold.
    bytes: usize,
}

impl<'a> Layout<'a> {
    fn token(&mut self, term: Subterm<'a>, budget: &Budget) -> Result<Token, TermError> {
        let mut children = Vec::new();
        let mut child = |before: &str, place, part| children.push((before.to_owned(), place, part));
        let (precedence, end) = match term.node() {
            Node::Apply if is_append(term) => {
                child("", Sum, term.child(0).child(1));
                child(" ++ ", Cons, term.child(1));
                (Cons, "")
            }
            Node::Primitive(Primitive::Join) => {
                child("", Sum, term.child(0));
                child(" ++ ", Cons, term.child(1));
                (Cons, "")
            }
            Node::Text(text) => {
                self.bytes += text.len();
                budget.admit_bytes(self.bytes)?;
                return Ok(self.window.text(text.to_string()));
            }
            Node::Let => {
                child(&format!("let {} = ", self.text(term.child(1))), Loose, term.child(0));
                child(" in ", Loose, term.child(1).down(1));
                (Loose, "")
            }
            &Node::LetRec(count) => {
                let group = term.down(1 + count as usize);
                for (index, value) in group.children().take(count as usize).enumerate() {
                    let before = if index == 0 { "letrec" } else { ";" };
                    child(
                        &format!("{before} {} = ", self.text(term.down(1 + index))),
                        Loose,
                        value,
                    );
                }
                child(" in ", Loose, group.child(count as usize));
                (Loose, "")
            }
            Node::If { .. } => {
                for (word, part) in ["if ", " then ", " else "].into_iter().zip(term.children()) {
                    child(word, Loose, part);
                }
                (Loose, "")
            }
            Node::Seq => {
                child("(", Comparison, term.child(0));
                child("; ", Loose, term.child(1));
                (Atom, ")")
            }
            Node::Case(patterns) => {
                child("case ", Comparison, term.child(0));
                for (index, arm) in term.children().skip(1).enumerate() {
                    let (pattern, body) = match patterns.get(index) {
                        Some(pattern) => (self.pattern(pattern, arm), arm.down(pattern.fields())),
                        None if index > 0 && matches!(arm.node(), Node::Fail(_)) => break,
                        None => ("_".into(), arm),
                    };
                    let before = if index == 0 { " of {" } else { ";" };
                    child(&format!("{before} {pattern} -> "), Loose, body);
                }
                (Loose, " }")
            }
            // The language has no word for failure, but it has matches that fail.
            Node::Fail(_) => (Loose, "case False of { True -> () }"),
            _ => return Ok(self.plain_token(term)),
        };
        self.bytes += children.iter().map(|(before, ..)| before.len()).sum::<usize>();
        budget.admit_bytes(self.bytes)?;
        self.pending.extend(children.iter().map(|&(.., part)| part));
        let mut intern = |text: &str| self.window.intern(text.into());
        let children = children.iter().map(|(before, place, _)| (intern(before), *place)).collect();
        let form = Form { precedence, children, end: intern(end) };
        self.window.forms.push(form);
        Ok(Token::Form(self.window.forms.len() - 1))
    }

    /// The token for a node that the printer lays out by itself.
    fn plain_token(&mut self, term: Subterm<'a>) -> Token {
        self.pending.extend(term.children());
        match (term.node(), term.level()) {
            (_, Some(level)) if self.notation == Notation::DeBruijn => {
                Token::Bound { level, next: BEYOND }
            }
            (Node::Lambda(..), _) => {
                Token::Lambda { name: self.name(term), level: term.depth(), end: BEYOND }
            }
            (Node::Apply, _) => Token::Apply,
            (Node::Integer(value), _) => self.window.integer((**value).clone()),
            (Node::Numeral(count), _) => {
                Token::Text(self.window.intern(format!("#{count}").into()))
            }
            (Node::Binary(operator), _) => Token::Operator(*operator),
            (Node::Construct(constructor), _) => self.window.data(constructor),
            (node @ (Node::Effect(_) | Node::Primitive(_)), _) => {
                Token::Named { name: self.name(term), fields: node.arity() as u32, next: BEYOND }
            }
            _ => Token::Text(self.name(term)),
        }
    }

    fn pattern(&self, pattern: &Pattern, arm: Subterm) -> String {
        let fields: Vec<_> =
            (0..pattern.fields()).map(|field| self.text(arm.down(field))).collect();
        match pattern {
            Pattern::Integer(value) => value.to_string(),
            Pattern::Text(text) => quoted(text),
            Pattern::Constructor(Constructor::Tuple(_)) => format!("({})", fields.join(", ")),
            Pattern::Constructor(Constructor::Cons) => fields.join(" : "),
            Pattern::Constructor(other) => [&[&*other.to_string()], &*fields].concat().join(" "),
        }
    }

    fn name(&self, term: Subterm) -> Symbol {
        self.names[term.position].expect("binders and variables have names")
    }

    fn text(&self, binder: Subterm) -> &str {
        self.window.names.text(self.name(binder))
    }
}

/// Whether an application gives `++` its second operand.
fn is_append(application: Subterm<'_>) -> bool {
    *application.down(1).node() == Node::Apply
        && matches!(application.down(2).node(), Node::Defined(_, name) if &**name == APPEND)
}
