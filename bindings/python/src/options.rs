//! The arguments that say what to read, and how.

use lamjit::{Source, Syntax};
use lamjit_command::choices::{self, Choices};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

/// Looks up a word, which is spelled as on the command line.
pub fn choose<T: Copy>(what: &str, choices: Choices<T>, word: &str) -> PyResult<T> {
    choices::find(choices, word).ok_or_else(|| {
        let known = choices::spellings(choices).join(", ");
        PyValueError::new_err(format!("unknown {what} {word:?}: choose from {known}"))
    })
}

/// A program in a `str` or in `bytes`.
pub fn source<'a>(text: &'a Bound<'_, PyAny>, syntax: &str) -> PyResult<Source<'a>> {
    let syntax: Syntax = choose("syntax", choices::SYNTAXES, syntax)?;
    if let Ok(text) = text.cast::<PyString>() {
        Ok(Source::new(text.to_str()?).syntax(syntax))
    } else if let Ok(bytes) = text.cast::<PyBytes>() {
        Ok(Source::new(bytes.as_bytes()).syntax(syntax))
    } else {
        let found = text.get_type().name()?;
        Err(PyTypeError::new_err(format!("expected source text, but got {found}")))
    }
}
