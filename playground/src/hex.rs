//! Packed bits in an editor, which holds only text.

use crate::problem::Problem;

/// The bytes that pairs of hexadecimal digits stand for. White space means nothing.
pub fn decode(text: &str) -> Result<Vec<u8>, Problem> {
    let (mut bytes, mut high) = (Vec::new(), None);
    for (offset, character) in text.char_indices().filter(|(_, it)| !it.is_whitespace()) {
        let place = offset..offset + character.len_utf8();
        let Some(digit) = character.to_digit(16) else {
            return Err(Problem::new("expected a hexadecimal digit").at(text, place));
        };
        match high.take() {
            Some((high, _)) => bytes.push((high * 16 + digit) as u8),
            None => high = Some((digit, place)),
        }
    }
    match high {
        Some((_, place)) => Err(Problem::new("this byte lacks its second digit").at(text, place)),
        None => Ok(bytes),
    }
}
