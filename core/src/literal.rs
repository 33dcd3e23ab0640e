//! The escapes of text literals, on which the parser and the printer must agree.

use crate::lexical::is_invisible;
use std::fmt::Write;

/// Haskell's names for the characters from U+0000 on.
const CONTROL_NAMES: &str = "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI \
                             DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US SP";

/// Why a backslash starts no escape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadEscape {
    /// It has none of the forms.
    Unknown,
    /// Its number is a surrogate, or above U+10FFFF.
    NoCodePoint,
}

/// Reads the escape that `text` starts with, after its backslash. Gives its character, which `\&` lacks, and
/// its length.
pub fn read_escape(text: &str) -> (Result<Option<char>, BadEscape>, usize) {
    let Some(first) = text.chars().next() else { return (Err(BadEscape::Unknown), 0) };
    let character = match first {
        '"' | '\'' | '\\' => first,
        'n' => '\n',
        't' => '\t',
        'r' => '\r',
        'a' => '\x07',
        'b' => '\x08',
        'v' => '\x0B',
        'f' => '\x0C',
        'e' => '\x1B',
        '&' => return (Ok(None), 1),
        '0'..='9' => return read_number(text, 0, 10),
        'o' => return read_number(text, 1, 8),
        'x' => return read_number(text, 1, 16),
        'u' => return read_unicode(text),
        _ => return read_name(text).unwrap_or((Err(BadEscape::Unknown), first.len_utf8())),
    };
    (Ok(Some(character)), 1)
}

type Escape = (Result<Option<char>, BadEscape>, usize);

/// Takes all the digits from `start` on.
fn read_number(text: &str, start: usize, radix: u32) -> Escape {
    let length = text[start..].chars().take_while(|digit| digit.is_digit(radix)).count();
    let code = u32::from_str_radix(&text[start..start + length], radix).ok();
    let trouble = if length == 0 { BadEscape::Unknown } else { BadEscape::NoCodePoint };
    (code.and_then(char::from_u32).map(Some).ok_or(trouble), start + length)
}

/// `u{3bb}`, or `u03bb` with just four digits.
fn read_unicode(text: &str) -> Escape {
    let is_braced = text.starts_with("u{");
    let (character, end) = match is_braced {
        true => read_number(text, 2, 16),
        false => read_number(&text[..text.floor_char_boundary(5)], 1, 16),
    };
    match is_braced {
        true if text[end..].starts_with('}') => (character, end + 1),
        false if end == 5 => (character, end),
        _ => (Err(BadEscape::Unknown), end),
    }
}

/// `SOH` comes before `SO`, so the longer name wins.
fn read_name(text: &str) -> Option<Escape> {
    let mut names = CONTROL_NAMES.split(' ').zip('\0'..).chain([("DEL", '\x7F')]);
    let (name, character) = names.find(|(name, _)| text.starts_with(name))?;
    Some((Ok(Some(character)), name.len()))
}

/// Appends `text` as it stands between quotes.
pub fn push_escaped(literal: &mut String, text: &str) {
    for character in text.chars() {
        match character {
            '"' | '\\' | '\n' | '\t' | '\r' => literal.extend(character.escape_default()),
            _ if is_unseen(character) => _ = write!(literal, "{}", character.escape_unicode()),
            _ => literal.push(character),
        }
    }
}

/// Whether a character would not show, or would end the line.
fn is_unseen(character: char) -> bool {
    character.is_control()
        || is_invisible(character)
        || matches!(character, '\u{2028}' | '\u{2029}')
}

/// The literal for `text`.
pub fn quoted(text: &str) -> String {
    let mut literal = String::from('"');
    push_escaped(&mut literal, text);
    literal + "\""
}
