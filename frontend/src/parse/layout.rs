//! Where lines and columns end things.
//!
//! The layout is consulted only where an expression could end. After a keyword, `=`, `.`, `->` or
//! an operator it cannot, so the next line carries on whatever its column.
//!
//! A line ends a binding or an arm if it looks like the start of another. Its column only decides
//! between nested blocks, so the width of a tab seldom matters.

use super::Parser;
use crate::guard::Parsed;
use crate::syntax::token::{Bracket, Infix, Kind, MINUS, UNCLOSED};
use lamjit_core::lexical::Keyword::Underscore;

/// What surrounds the expression being parsed. The default is the inside of brackets.
#[derive(Clone, Copy, Default)]
pub struct Context {
    /// A token in the first column starts the next item.
    pub item: bool,
    /// `;` sequences.
    pub sequence: bool,
    /// `=` compares.
    pub condition: bool,
    /// The column of the innermost block of bindings, or 0.
    pub bindings: u32,
    /// The column of the innermost block of arms, or 0.
    pub arms: u32,
}

impl Context {
    /// For a part that only a bracket or a keyword ends.
    pub fn enclosed(self) -> Self {
        Self { condition: self.condition, ..Self::default() }
    }

    fn column(&mut self, entry: Entry) -> &mut u32 {
        match entry {
            Entry::Binding => &mut self.bindings,
            Entry::Arm => &mut self.arms,
        }
    }
}

/// What a block is made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    Binding,
    Arm,
}

impl Parser<'_> {
    /// Whether the current token may belong to the expression before it.
    #[inline]
    pub(super) fn continues(&self) -> bool {
        !self.token().starts_line || self.line_continues()
    }

    fn line_continues(&self) -> bool {
        let (token, context) = (self.token(), self.context);
        if self.starts_item(self.position) {
            return false;
        }
        if matches!(token.kind, Kind::Infix(_)) && token.column < context.arms {
            return false;
        }
        if context.bindings == 0 && context.arms == 0 {
            return true;
        }
        match self.entry_in_block(self.position) {
            Some(Entry::Binding) => context.bindings == 0,
            Some(Entry::Arm) => context.arms == 0,
            None => true,
        }
    }

    pub(super) fn starts_item(&self, position: usize) -> bool {
        let token = &self.tokens[position];
        self.context.item && token.starts_line && token.column == 1
    }

    /// Only an entry that is aligned with its block may spread its left side over lines.
    fn entry_in_block(&self, position: usize) -> Option<Entry> {
        let column = self.tokens[position].column;
        let aligned = column == self.context.bindings || column == self.context.arms;
        self.entry_at(position, if aligned { column } else { u32::MAX })
    }

    /// What the tokens from `start` on are the left side of. Lines that are not indented beyond
    /// `margin` are no part of it.
    pub(super) fn entry_at(&self, start: usize, margin: u32) -> Option<Entry> {
        let mut position = start;
        loop {
            let token = &self.tokens[position];
            let later = position > start;
            match token.kind {
                Kind::Equals | Kind::Defines if later => return Some(Entry::Binding),
                Kind::Arrow if later => return Some(Entry::Arm),
                Kind::Bar if later => return Some(self.guarded_entry(position)),
                _ if later && token.starts_line && token.column <= margin => return None,
                Kind::Name(_) | Kind::Integer(_) | Kind::Text(_) | Kind::Keyword(Underscore) => {
                    position += 1
                }
                MINUS | Kind::Infix(Infix::Cons) => position += 1,
                Kind::Open(_, partner) if partner != UNCLOSED => position = partner as usize + 1,
                _ => return None,
            }
        }
    }

    /// What the guard that starts with the `|` at `position` belongs to.
    fn guarded_entry(&self, mut position: usize) -> Entry {
        loop {
            position = match self.tokens[position + 1].kind {
                Kind::Name(_)
                | Kind::Integer(_)
                | Kind::Numeral(_)
                | Kind::Text(_)
                | Kind::Infix(_) => position + 1,
                Kind::Open(_, partner) if partner != UNCLOSED => partner as usize,
                Kind::Arrow => return Entry::Arm,
                _ => return Entry::Binding,
            }
        }
    }

    /// Whether the current token is the `|` of one more guard of such an entry.
    pub(super) fn at_guard(&self, entry: Entry) -> bool {
        self.kind() == Kind::Bar && self.guarded_entry(self.position) == entry
    }

    /// Parses entries, separated by `;` or by lines, with or without braces around them.
    pub(super) fn block<T>(
        &mut self,
        entry: Entry,
        parse: fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let around = self.context;
        let braces = matches!(self.kind(), Kind::Open(Bracket::Curly, _));
        if braces {
            self.open()?;
            self.context = around.enclosed();
        }
        self.context.sequence = false;
        let column = self.token().column;
        let outer_column = std::mem::replace(self.context.column(entry), column);
        let mut entries = vec![parse(self)?];
        while let Some(next) = self.next_entry(entry, outer_column) {
            self.position = next;
            entries.push(parse(self)?);
        }
        self.context = around;
        if braces {
            self.eat(Kind::Semicolon);
            self.close(Bracket::Curly)?;
        }
        Ok(entries)
    }

    /// Where the innermost block's next entry starts, if it has one.
    fn next_entry(&mut self, entry: Entry, outer_column: u32) -> Option<usize> {
        let next = self.position + usize::from(self.kind() == Kind::Semicolon);
        let token = &self.tokens[next];
        let belongs = if !token.starts_line {
            next > self.position
        } else if entry == Entry::Binding && self.starts_item(next) {
            false
        } else {
            token.column == *self.context.column(entry) || token.column > outer_column
        };
        let found =
            if token.starts_line { self.entry_in_block(next) } else { self.entry_at(next, 1) };
        (belongs && found == Some(entry)).then_some(next)
    }
}
