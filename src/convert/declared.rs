//! The constructors of `data` items, which the host knows by name.

use super::data::Cloned;
use super::{FromValue, IntoValue, Owned};
use crate::{Arguments, Context, Error, Result, Value};
use lamjit_core::Constructor;
use lamjit_core::machine::{Handle, View};
use lamjit_frontend::Binding;

pub(super) const NONE: &str = "Nothing";
pub(super) const SOME: &str = "Just";

/// A constructor of a `data` item, with its fields.
///
/// To become a value, its name must be that of a constructor in the engine's scope.
///
/// ```
/// use lamjit::{Config, Data, Engine};
///
/// let mut engine = Engine::new(Config::new())?;
/// let shape: Data = engine.eval("data Shape = Circle r | Square side\nCircle 3")?;
/// assert_eq!(shape.constructor, "Circle");
/// assert_eq!(engine.normalize(Data { constructor: "Square".into(), ..shape })?, "Square 3");
/// # Ok::<(), lamjit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Data {
    /// Its name.
    pub constructor: String,
    /// Its fields, which a lazy strategy may not have evaluated yet.
    pub fields: Vec<Value>,
}

impl Context<'_> {
    /// Gives the fields of forced data, and releases it.
    pub(super) fn take_fields(&mut self, data: Handle, count: usize) -> Result<Vec<Value>> {
        let mut fields = Vec::new();
        let pushed = (0..count).try_for_each(|index| {
            let field = self.machine.field(data, index);
            self.push_item(&mut fields, field)
        });
        self.machine.release(data);
        pushed.map(|()| fields)
    }

    /// Builds data with the constructor that has this name in the engine's scope.
    pub(super) fn declared(&mut self, name: &str, fields: impl Arguments) -> Result<Owned> {
        let Ok(Binding::Constructor(constructor)) = self.look_up(name) else {
            let error = Error::conversion(format!("no constructor `{name}` is in scope"));
            return Err(error.with_help("load a source that declares or imports it first"));
        };
        let (fields, arity) = (self.gather(fields)?.0, constructor.arity());
        if fields.len() != arity {
            self.release_all(&fields);
            let message = format!("`{name}` has {arity} fields, but is given {}", fields.len());
            return Err(Error::conversion(message));
        }
        self.construct(&constructor, &fields).map(Owned)
    }
}

impl IntoValue for &Data {
    into_value_through_handle!();

    fn into_owned(self, cx: &mut Context<'_>) -> Result<Owned> {
        cx.declared(&self.constructor, &self.fields[..])
    }
}

impl IntoValue for Data {
    fn into_value(self, cx: &mut Context<'_>) -> Result<Value> {
        (&self).into_value(cx)
    }
}

impl FromValue for Data {
    from_value_through_handle!();

    fn from_owned(Owned(data): Owned, cx: &mut Context<'_>) -> Result<Self> {
        let declared = match cx.force_or_release(data)? {
            View::Data(object) if cx.shared.objects.is_their(&object) => None,
            View::Data(Constructor::Declared(declared)) => Some(declared),
            _ => None,
        };
        let declared = declared.ok_or_else(|| cx.mismatch("a declared constructor", data))?;
        let fields = cx.take_fields(data, declared.arity as usize)?;
        Ok(Self { constructor: declared.name.to_string(), fields })
    }
}

impl<T: IntoValue> IntoValue for Option<T> {
    into_value_through_handle!();

    fn into_owned(self, cx: &mut Context<'_>) -> Result<Owned> {
        match self {
            None => cx.declared(NONE, ()),
            Some(content) => cx.declared(SOME, (content,)),
        }
    }
}

impl<T: IntoValue + Clone> IntoValue for &Option<T> {
    fn into_value(self, cx: &mut Context<'_>) -> Result<Value> {
        self.as_ref().map(Cloned).into_value(cx)
    }
}

impl<T: FromValue> FromValue for Option<T> {
    const ONLY_READS: bool = T::ONLY_READS;
    from_value_through_handle!();

    fn from_owned(Owned(data): Owned, cx: &mut Context<'_>) -> Result<Self> {
        let content = match cx.force_or_release(data)? {
            View::Data(Constructor::Declared(it)) if (&*it.name, it.arity) == (NONE, 0) => None,
            View::Data(Constructor::Declared(it)) if (&*it.name, it.arity) == (SOME, 1) => {
                Some(Owned(cx.machine.field(data, 0)))
            }
            _ => return Err(cx.mismatch("`Nothing` or `Just`", data)),
        };
        cx.machine.release(data);
        content.map(|content| T::from_owned(content, cx)).transpose()
    }
}
