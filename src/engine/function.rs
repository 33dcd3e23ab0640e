//! Functions of the language whose types the host has stated.

use crate::convert::{Owned, Owner};
use crate::{Arguments, Context, Engine, FromValue, IntoValue, Result, Value};
use lamjit_arithmetic::Recipe;
use lamjit_core::machine::View;
use std::marker::PhantomData;
use std::ops::Deref;

/// A function that takes the tuple `A` and gives an `R`. It derefs to its [`Value`], for
/// [`Context::apply`].
///
/// Decoding one checks that the value is a function. The language has no types, so what it gives is checked
/// at each call.
///
/// ```
/// use lamjit::{Config, Engine, Function};
///
/// let mut engine = Engine::new(Config::new())?;
/// let add: Function<(i64, i64), i64> = engine.eval("λa b. a + b")?;
/// assert_eq!(add.call(&mut engine, (2, 3))?, 5);
/// # Ok::<(), lamjit::Error>(())
/// ```
#[derive(derive_more::Debug)]
#[debug("Function {{ .. }}")]
pub struct Function<A, R>(Value, PhantomData<fn(A) -> R>);

impl<A: Arguments, R: FromValue> Function<A, R> {
    /// Applies it, in the engine that made it.
    #[inline]
    pub fn call(&self, engine: &mut Engine, args: A) -> Result<R> {
        engine.apply(&self.0, args)
    }
}

impl<A, R> Clone for Function<A, R> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<A, R> Deref for Function<A, R> {
    type Target = Value;

    fn deref(&self) -> &Value {
        &self.0
    }
}

impl<A, R> FromValue for Function<A, R> {
    fn from_value(value: &Value, cx: &mut Context<'_>) -> Result<Self> {
        Self::from_recipe(Owned(cx.duplicate(value)?), Recipe::new(), cx)
    }

    fn from_recipe(Owned(value): Owned, recipe: Recipe, cx: &mut Context<'_>) -> Result<Self> {
        if cx.force_or_release(value)? != View::Function {
            return Err(cx.mismatch("a function", value));
        }
        Ok(Self(cx.wrap_with(value, recipe), PhantomData))
    }
}

impl<A, R> IntoValue for &Function<A, R> {
    fn into_value(self, cx: &mut Context<'_>) -> Result<Value> {
        cx.value(&self.0)
    }

    fn describe_origin(&self, recipe: &mut Recipe, owner: &Owner) {
        self.0.describe_origin(recipe, owner);
    }
}

impl<A, R> IntoValue for Function<A, R> {
    fn into_value(self, cx: &mut Context<'_>) -> Result<Value> {
        cx.value(self.0)
    }

    fn describe_origin(&self, recipe: &mut Recipe, owner: &Owner) {
        self.0.describe_origin(recipe, owner);
    }
}
