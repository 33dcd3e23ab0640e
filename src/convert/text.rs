//! Text, which is copied once on its way in or out.

use super::{FromValue, IntoValue, Owned};
use crate::{Context, Result, Value};
use lamjit_core::machine::{Handle, View};

impl IntoValue for &str {
    into_value_through_handle!();

    fn into_owned(self, cx: &mut Context<'_>) -> Result<Owned> {
        cx.machine.text(self).map(Owned).map_err(|fault| cx.explain(fault))
    }
}

/// Converts by way of `&str`.
macro_rules! strings {
    ($($type:ty),*) => {$(
        impl IntoValue for $type {
            into_value_through_handle!();

            fn into_owned(self, cx: &mut Context<'_>) -> Result<Owned> {
                IntoValue::into_owned(self.as_str(), cx)
            }
        }
    )*};
}

strings!(String, &String);

impl FromValue for String {
    const ONLY_READS: bool = true;
    from_value_through_handle!();

    fn from_owned(value: Owned, cx: &mut Context<'_>) -> Result<Self> {
        let View::Text(bytes) = cx.force_or_release(value.0)? else {
            return Err(cx.mismatch("text", value.0));
        };
        cx.charge_decoded(bytes).inspect_err(|_| cx.machine.release(value.0))?;
        cx.take_text(value.0)
    }
}

impl Context<'_> {
    /// Copies out a forced text, and releases it.
    pub(crate) fn take_text(&mut self, text: Handle) -> Result<String> {
        let copy = self.machine.read_text(text, usize::MAX);
        self.machine.release(text);
        copy.map_err(|fault| self.explain(fault))
    }
}
