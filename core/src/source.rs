//! Source text and positions in it.

use std::fmt;
use std::sync::Arc;

/// A named, decoded source file.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Source {
    /// What messages call the file.
    pub name: String,
    /// The text that spans index.
    pub text: String,
    /// Whether faults are reported with a position. Without one, equal functions are interchangeable.
    pub has_positions: bool,
    /// Whether it comes with lamjit, so that a fault in it is to be traced on to the user's own source.
    pub is_library: bool,
}

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    /// The first byte.
    pub start: u32,
    /// One past the last byte.
    pub end: u32,
}

/// A span together with its file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    /// The file.
    pub source: Arc<Source>,
    /// The place in it.
    pub span: Span,
}

impl Source {
    /// A source from text that is already decoded.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into(), has_positions: true, is_library: false }
    }

    /// A source that comes with lamjit.
    pub fn library(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { is_library: true, ..Self::new(name, text) }
    }

    /// The source of a module that has no text, such as a binary program.
    pub fn without_positions(name: impl Into<String>) -> Self {
        Self { has_positions: false, ..Self::new(name, "") }
    }

    /// The line and the column, in characters, of a byte offset; both count from 1.
    pub fn line_column(&self, offset: u32) -> (usize, usize) {
        let before = &self.text[..self.text.floor_char_boundary(offset as usize)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = before.bytes().filter(|&byte| byte == b'\n').count() + 1;
        (line, before[line_start..].trim_start_matches('\u{FEFF}').chars().count() + 1)
    }
}

impl Span {
    /// The bytes from `start` to `end` of a text that is shorter than 4 GiB.
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    /// The span as an index into its text.
    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Shows `file:line:column`.
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, column) = self.source.line_column(self.span.start);
        write!(f, "{}:{line}:{column}", self.source.name)
    }
}
