//! Values from C.

use crate::boundary::{answer, array, string, utf8};
use crate::engine::{lamjit_engine, lamjit_value, on_either, owned, values};
use crate::error::{Result, lamjit_error};
use lamjit::{BigInt, Church, Data, IntoValue};
use std::ffi::c_char;

fn make(
    engine: Option<&lamjit_engine>,
    value: impl IntoValue,
) -> Result<Option<Box<lamjit_value>>> {
    Ok(owned(on_either!(engine, value(value))))
}

/// Makes an integer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lamjit_int(
    engine: Option<&lamjit_engine>,
    value: i64,
    out: *mut Option<Box<lamjit_value>>,
) -> Option<Box<lamjit_error>> {
    // SAFETY: the caller's pointer is null or valid.
    unsafe { answer(out, || make(engine, value)) }
}

/// Makes an integer of any size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lamjit_decimal(
    engine: Option<&lamjit_engine>,
    digits: *const c_char,
    out: *mut Option<Box<lamjit_value>>,
) -> Option<Box<lamjit_error>> {
    // SAFETY: the caller's pointers are null or valid.
    unsafe { answer(out, || make(engine, string(digits, "digits")?.parse::<BigInt>()?)) }
}

/// Makes a Church numeral. `lamjit_normalize` with `LAMJIT_FORMAT_NAT` reads one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lamjit_numeral(
    engine: Option<&lamjit_engine>,
    count: u64,
    out: *mut Option<Box<lamjit_value>>,
) -> Option<Box<lamjit_error>> {
    // SAFETY: the caller's pointer is null or valid.
    unsafe { answer(out, || make(engine, Church(count))) }
}

/// Makes `True` or `False`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lamjit_bool(
    engine: Option<&lamjit_engine>,
    value: bool,
    out: *mut Option<Box<lamjit_value>>,
) -> Option<Box<lamjit_error>> {
    // SAFETY: the caller's pointer is null or valid.
    unsafe { answer(out, || make(engine, value)) }
}

/// Makes text from a copy of so many bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lamjit_text(
    engine: Option<&lamjit_engine>,
    text: *const c_char,
    length: usize,
    out: *mut Option<Box<lamjit_value>>,
) -> Option<Box<lamjit_error>> {
    // SAFETY: the caller's pointers are null or valid.
    unsafe { answer(out, || make(engine, utf8(array(text.cast(), length, "text")?, "text")?)) }
}

/// Makes a list.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lamjit_list(
    engine: Option<&lamjit_engine>,
    items: *const Option<&lamjit_value>,
    count: usize,
    out: *mut Option<Box<lamjit_value>>,
) -> Option<Box<lamjit_error>> {
    // SAFETY: the caller's pointers are null or valid.
    unsafe { answer(out, || make(engine, values(items, count, "items")?)) }
}

/// Makes `()`, or a tuple of 2 to 8 fields.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lamjit_tuple(
    engine: Option<&lamjit_engine>,
    fields: *const Option<&lamjit_value>,
    count: usize,
    out: *mut Option<Box<lamjit_value>>,
) -> Option<Box<lamjit_error>> {
    // SAFETY: the caller's pointers are null or valid.
    unsafe {
        answer(out, || match &values(fields, count, "fields")?[..] {
            [] => make(engine, ()),
            [a, b] => make(engine, (a, b)),
            [a, b, c] => make(engine, (a, b, c)),
            [a, b, c, d] => make(engine, (a, b, c, d)),
            [a, b, c, d, e] => make(engine, (a, b, c, d, e)),
            [a, b, c, d, e, f] => make(engine, (a, b, c, d, e, f)),
            [a, b, c, d, e, f, g] => make(engine, (a, b, c, d, e, f, g)),
            [a, b, c, d, e, f, g, h] => make(engine, (a, b, c, d, e, f, g, h)),
            _ => Err(lamjit_error::usage("a tuple from C has 0 or 2 to 8 fields")),
        })
    }
}

/// Makes data with a constructor that is in the engine's scope.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lamjit_data(
    engine: Option<&lamjit_engine>,
    constructor: *const c_char,
    fields: *const Option<&lamjit_value>,
    count: usize,
    out: *mut Option<Box<lamjit_value>>,
) -> Option<Box<lamjit_error>> {
    // SAFETY: the caller's pointers are null or valid.
    unsafe {
        answer(out, || {
            let (constructor, fields) =
                (string(constructor, "constructor")?.into(), values(fields, count, "fields")?);
            make(engine, Data { constructor, fields })
        })
    }
}
