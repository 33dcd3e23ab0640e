//! Integers of any size. They cross as bytes, since Python limits the length of decimal text.

use lamjit::BigInt;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBytes, PyInt};

/// Reads an `int`.
pub fn from_python(integer: &Bound<'_, PyAny>) -> PyResult<BigInt> {
    if let Ok(small) = integer.extract::<i64>() {
        return Ok(small.into());
    }
    let py = integer.py();
    let bits: usize = integer.call_method0(intern!(py, "bit_length"))?.extract()?;
    let signed = [("signed", true)].into_py_dict(py)?;
    let bytes = integer.call_method("to_bytes", (bits / 8 + 1, "little"), Some(&signed))?;
    Ok(BigInt::from_le_bytes(bytes.extract()?))
}

/// Makes an `int`.
pub fn to_python<'py>(py: Python<'py>, integer: &BigInt) -> PyResult<Bound<'py, PyAny>> {
    if let Ok(small) = i64::try_from(integer) {
        return Ok(PyInt::new(py, small).into_any());
    }
    let bytes = PyBytes::new(py, &integer.to_le_bytes());
    let signed = [("signed", true)].into_py_dict(py)?;
    py.get_type::<PyInt>().call_method("from_bytes", (bytes, "little"), Some(&signed))
}
