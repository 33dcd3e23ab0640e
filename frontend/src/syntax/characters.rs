//! Classes of characters, and the look-alikes that slides and word processors put in their place.

use std::borrow::Cow;

/// The plain character that `character` stands for.
pub fn plain(character: char) -> char {
    let shifted = |first: char, to: char| {
        char::from_u32(character as u32 - first as u32 + to as u32).unwrap_or(character)
    };
    match character {
        '\0'..='\x7F' => character,
        '𝛌' | '𝜆' | '𝝀' | '𝝺' | '𝞴' => 'λ',
        '⟶' | '↦' | '⟼' | '➔' | '➝' | '\u{F0E0}' => '→',
        '−' | '‐' | '‑' | '‒' | '–' => '-',
        '×' | '∗' | '⋅' | '·' => '*',
        '÷' | '∕' => '/',
        '∖' | '⧵' => '\\',
        '∣' => '|',
        '∶' => ':',
        '⩽' => '≤',
        '⩾' => '≥',
        '≔' | '≜' | '≝' => '≡',
        '’' | '‘' | '′' | 'ʹ' | 'ʼ' => '\'',
        '\u{2126}' => 'Ω',
        'µ' => 'μ',
        // Mathematical italics, whose `h` lies elsewhere, and full-width forms.
        '𝐴'..='𝑍' => shifted('𝐴', 'A'),
        '𝑎'..='𝑧' => shifted('𝑎', 'a'),
        'ℎ' => 'h',
        '！'..='～' => shifted('！', '!'),
        _ => character,
    }
}

/// Whether a character takes no room and only separates.
pub fn is_invisible(character: char) -> bool {
    matches!(character, '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2060}' | '\u{FEFF}' | '\x1A')
}

/// Whether a plain character may be part of a name.
#[inline]
pub fn is_in_name(character: char) -> bool {
    if character.is_ascii() {
        return character.is_ascii_alphanumeric() || matches!(character, '_' | '\'');
    }
    character != 'λ' && (character.is_alphanumeric() || unicode_ident::is_xid_continue(character))
}

/// The run of name characters that starts `text`, made plain, and its length in `text`.
#[inline]
pub fn leading_word(text: &str) -> (Cow<'_, str>, usize) {
    let length = text.find(|character| !is_in_name(plain(character))).unwrap_or(text.len());
    let word = &text[..length];
    (if word.is_ascii() { word.into() } else { word.chars().map(plain).collect() }, length)
}
