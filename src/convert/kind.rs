//! What sort of thing a value is.

use super::{FromValue, Owned};
use crate::{Context, Result, Value};
use lamjit_core::Constructor;
use lamjit_core::machine::View;

/// What sort of thing a value is. Decoding one evaluates only the outermost part of the value.
///
/// ```
/// use lamjit::{Config, Engine, Kind};
///
/// let kinds: Vec<Kind> = Engine::new(Config::new())?.eval("[1, [], λx. x]")?;
/// assert_eq!(kinds, [Kind::Integer, Kind::List, Kind::Function]);
/// # Ok::<(), lamjit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// An integer of any size.
    Integer,
    /// Text.
    Text,
    /// `True` or `False`.
    Boolean,
    /// A tuple of so many fields; `()` has none.
    Tuple(usize),
    /// `[]`, or a head and a tail.
    List,
    /// A constructor of a `data` item; see [`Data`](crate::Data).
    Data,
    /// A function, be it the program's or the host's.
    Function,
    /// A cell from `ref`.
    Cell,
    /// An [`Object`](crate::Object) of any type.
    Object,
    /// A free variable, or an application or an operation that waits for one.
    Symbolic,
}

impl FromValue for Kind {
    from_value_through_handle!();

    fn from_owned(Owned(value): Owned, cx: &mut Context<'_>) -> Result<Self> {
        let view = cx.force_or_release(value)?;
        cx.machine.release(value);
        Ok(match view {
            View::Integer(_) => Self::Integer,
            View::Text(_) => Self::Text,
            View::Data(Constructor::True | Constructor::False) => Self::Boolean,
            View::Data(Constructor::Tuple(fields)) => Self::Tuple(fields as usize),
            View::Data(Constructor::Nil | Constructor::Cons) => Self::List,
            View::Data(object) if cx.shared.objects.is_their(&object) => Self::Object,
            View::Data(Constructor::Declared(_)) => Self::Data,
            View::Function => Self::Function,
            View::Cell => Self::Cell,
            View::Variable(_) | View::Free(_) | View::Application | View::Operation(_) => {
                Self::Symbolic
            }
        })
    }
}
