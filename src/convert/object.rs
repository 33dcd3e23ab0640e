//! Rust values that programs hold without seeing inside them.

use super::{FromValue, IntoValue, Owned};
use crate::{Context, Error, Result, Value};
use lamjit_core::machine::View;
use std::any::{Any, type_name};
use std::sync::Arc;

/// A Rust value that a program can keep and pass on, but not look into.
///
/// The engine drops its reference when a collection finds that nothing reaches the value, at the latest in
/// [`Engine::collect`](crate::Engine::collect) or when it is dropped itself. Each conversion makes a new
/// value, which is equal only to itself. A [`Value`] inside an object stays alive as long as the object does,
/// so a cycle through one lasts as long as the engine.
///
/// ```
/// use lamjit::{Config, Engine, Object};
/// use std::path::PathBuf;
///
/// let mut engine = Engine::new(Config::new())?;
/// engine.define("home", Object::new(PathBuf::from("/home/ada")))?;
/// engine.register("depth", |_, (path,): (Object<PathBuf>,)| Ok(path.iter().count()))?;
/// assert_eq!(engine.eval::<usize>("depth home")?, 3);
/// # Ok::<(), lamjit::Error>(())
/// ```
#[derive(Debug, derive_more::Deref)]
#[deref(forward)]
pub struct Object<T>(pub Arc<T>);

impl<T> Object<T> {
    /// An object that owns `content`.
    pub fn new(content: T) -> Self {
        Self(Arc::new(content))
    }
}

impl<T> Clone for Object<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Any + Send + Sync> IntoValue for Object<T> {
    into_value_through_handle!();

    fn into_owned(self, cx: &mut Context<'_>) -> Result<Owned> {
        let objects = &cx.shared.objects;
        let ticket = objects.insert(self.0);
        let Owned(number) = ticket.number.into_owned(cx)?;
        let object = cx.construct(objects.constructor(), &[number])?;
        cx.machine.attach(object, Box::new(ticket));
        Ok(Owned(object))
    }
}

impl<T: Any + Send + Sync> FromValue for Object<T> {
    from_value_through_handle!();

    fn from_owned(Owned(object): Owned, cx: &mut Context<'_>) -> Result<Self> {
        let objects = &cx.shared.objects;
        if !matches!(cx.force_or_release(object)?, View::Data(it) if objects.is_their(&it)) {
            return Err(cx.mismatch("an object of the host's", object));
        }
        let content = cx.decode_field(object, 0).map(|number| objects.get(number));
        cx.machine.release(object);
        content?.and_then(|content| content.downcast().ok()).map(Self).ok_or_else(|| {
            Error::conversion(format!("the object is not of the type `{}`", type_name::<T>()))
        })
    }
}
