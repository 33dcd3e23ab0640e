//! Conversions for any type that serde knows.

mod read;
mod write;

use crate::{Context, Error, FromValue, IntoValue, Result, Value};
use serde::de::DeserializeOwned;
use serde::{Serialize, de, ser};
use std::fmt::Display;

/// A Rust value that converts through serde. It needs the feature `serde`.
///
/// | serde | language |
/// | --- | --- |
/// | a struct with fields, a variant of an enum | the constructor of that name, with the fields in order |
/// | a newtype struct, a tuple or an array of one item | its content |
/// | a unit struct | `()` |
/// | a sequence, bytes | a list |
/// | a map | a list of pairs |
/// | any other tuple or array | a tuple |
/// | `char` | text of one character |
/// | a floating-point number | an error |
///
/// The rest converts as it does without serde.
///
/// ```
/// use lamjit::{Config, Engine, Serde};
///
/// #[derive(Debug, PartialEq, serde::Serialize, serde::Deserialize)]
/// enum Shape { Square(u32), Oblong { width: u32, height: u32 } }
///
/// let mut engine = Engine::new(Config::new())?;
/// engine.load("data Shape = Square side | Oblong width height\nstretch (Square s) = Oblong (2 * s) s")?;
/// let Serde(shape): Serde<Shape> = engine.call("stretch", (Serde(Shape::Square(3)),))?;
/// assert_eq!(shape, Shape::Oblong { width: 6, height: 3 });
/// # Ok::<(), lamjit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Serde<T>(pub T);

impl<T: Serialize> IntoValue for Serde<T> {
    fn into_value(self, cx: &mut Context<'_>) -> Result<Value> {
        self.0.serialize(write::Writer(cx))
    }
}

impl<T: DeserializeOwned> FromValue for Serde<T> {
    fn from_value(value: &Value, cx: &mut Context<'_>) -> Result<Self> {
        T::deserialize(read::Reader { value, cx }).map(Self)
    }
}

impl ser::Error for Error {
    fn custom<T: Display>(message: T) -> Self {
        Self::conversion(message.to_string())
    }
}

impl de::Error for Error {
    fn custom<T: Display>(message: T) -> Self {
        Self::conversion(message.to_string())
    }
}
