//! Gathers entries, from a person at a terminal or from a pipe.

use super::command::{self, needs_more};
use super::editor::Editor;
use crate::failure::{Failure, Result};
use crate::interrupt;
use lamjit::{Engine, Syntax};
use std::io::{self, BufRead, BufReader, IsTerminal, Stdin};

pub enum Reader {
    Terminal(Box<Editor>),
    Pipe(BufReader<Stdin>),
}

impl Reader {
    pub fn open() -> Result<Self> {
        Ok(if io::stdin().is_terminal() {
            Self::Terminal(Box::new(Editor::open().map_err(unreadable)?))
        } else {
            Self::Pipe(BufReader::with_capacity(1 << 20, io::stdin()))
        })
    }

    /// The next entry, until the input ends.
    pub fn next(&mut self, engine: &Engine, syntax: Syntax) -> Result<Option<String>> {
        match self {
            Self::Terminal(editor) => editor.read(engine.names(), syntax).map_err(unreadable),
            Self::Pipe(input) => {
                interrupt::blocking(|| read_entry(input, syntax)).map_err(unreadable)
            }
        }
    }
}

fn unreadable(error: impl std::fmt::Display) -> Failure {
    Failure::usage(format!("cannot read standard input: {error}"))
}

/// As in a file, an entry runs on over lines that are indented further. But the writer may be
/// waiting for the answer, so only an unfinished entry waits for a line that has not come yet.
fn read_entry(input: &mut BufReader<Stdin>, syntax: Syntax) -> io::Result<Option<String>> {
    let indent = |line: &[u8]| line.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    let mut entry = Vec::new();
    while input.read_until(b'\n', &mut entry)? > 0 {
        let next = input.buffer();
        if entry.trim_ascii().is_empty() {
            entry.clear();
        } else if is_command(next)
            || indent(next) <= indent(&entry)
                && !needs_more(&String::from_utf8_lossy(&entry), syntax)
        {
            break;
        }
    }
    Ok((!entry.is_empty()).then(|| String::from_utf8_lossy(entry.trim_ascii_end()).into_owned()))
}

/// Whether text starts with a command, rather than with the `:` of a list.
fn is_command(text: &[u8]) -> bool {
    let word = text.split(u8::is_ascii_whitespace).next().unwrap_or_default();
    word.len() > 1 && str::from_utf8(word).is_ok_and(|word| command::find(word).is_some())
}
