//! An evaluator's values, as the operations on text and the order of values see them.

use crate::Constructor;
use crate::integer::Integer;
use crate::machine::FaultKind;
use crate::watch::Watch;
use std::borrow::Cow;

/// The outermost part of an evaluated value.
pub enum Outline<'a, V> {
    /// Text in one piece.
    Flat(&'a str),
    /// Two texts, neither of them empty, and their bytes together.
    Joined(V, V, usize),
    /// An integer.
    Integer(Cow<'a, Integer>),
    /// Data.
    Data(&'a Constructor),
    /// A function.
    Function,
    /// A mutable cell.
    Cell,
    /// A variable, or what waits for one.
    Symbolic,
}

/// Reads and makes the values of one evaluator. None of them moves or dies while it is in use.
pub trait Store {
    /// Names a value.
    type Value: Copy;

    /// Looks at an evaluated value.
    fn outline(&self, value: Self::Value) -> Outline<'_, Self::Value>;

    /// The fields of data, which may be unevaluated.
    fn fields(&mut self, data: Self::Value) -> Vec<Self::Value>;

    /// Makes an integer.
    fn small(&mut self, integer: u32) -> Self::Value;

    /// Makes text in one piece.
    fn flat(&mut self, text: &str) -> Result<Self::Value, FaultKind>;

    /// Makes [`Outline::Joined`] text.
    fn joined(
        &mut self,
        left: Self::Value,
        right: Self::Value,
        bytes: usize,
    ) -> Result<Self::Value, FaultKind>;

    /// The most bytes that one object may take.
    fn max_bytes(&self) -> usize;

    /// Stops long operations.
    fn watch(&self) -> &Watch;
}
