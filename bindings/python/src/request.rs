//! What a caller asks an engine for, and the type that it wants back.

use crate::engine::Engine;
use crate::entry::{Access, enter};
use crate::input::Input;
use crate::output::{Node, Output, numeral_class};
use crate::{term, value};
use lamjit::{Church, FromValue, Result, Source, Value};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyTuple};

/// Something to evaluate.
pub enum Request<'a> {
    Eval(Source<'a>),
    Call(&'a str, Vec<Input>),
    Apply(&'a Value, Vec<Input>),
}

impl Request<'_> {
    /// Evaluates it, and converts the result to the type `returns`, or else to whichever fits.
    pub fn answer<'py>(
        self,
        engine: &Bound<'py, Engine>,
        returns: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = engine.py();
        let output = match returns {
            None => enter(engine, |access| self.run::<Output>(access))?,
            Some(class) if class.is(py.get_type::<PyInt>()) => self.leaf(engine, Node::Integer)?,
            Some(class) if class.is(numeral_class(py)?) => {
                self.leaf(engine, |Church(count)| Node::Numeral(count))?
            }
            Some(class) if class.is(py.get_type::<term::Term>()) => {
                self.leaf(engine, Node::Term)?
            }
            Some(class) if class.is(py.get_type::<value::Value>()) => {
                self.leaf(engine, Node::Value)?
            }
            Some(other) => {
                let message = format!("`returns` is int, Numeral, Term or Value, not {other:?}");
                return Err(PyTypeError::new_err(message));
            }
        };
        output.into_python(engine)
    }

    fn leaf<T: FromValue + Send>(
        self,
        engine: &Bound<'_, Engine>,
        node: impl FnOnce(T) -> Node,
    ) -> PyResult<Output> {
        enter(engine, |access| self.run(access)).map(|result| node(result).into())
    }

    fn run<T: FromValue>(self, mut access: Access<'_, '_>) -> Result<T> {
        match self {
            Self::Eval(source) => access.whole()?.eval(source),
            Self::Call(name, inputs) => match (&values(inputs, &mut access)?[..], access) {
                (arguments, Access::Whole(engine)) => engine.call(name, arguments),
                (arguments, Access::Callback(cx)) => cx.call(name, arguments),
            },
            Self::Apply(function, inputs) => match (&values(inputs, &mut access)?[..], access) {
                (arguments, Access::Whole(engine)) => engine.apply(function, arguments),
                (arguments, Access::Callback(cx)) => cx.apply(function, arguments),
            },
        }
    }
}

/// Reads the arguments of a call.
pub fn inputs(arguments: &Bound<'_, PyTuple>, engine: &Bound<'_, Engine>) -> PyResult<Vec<Input>> {
    arguments.iter().map(|argument| Input::new(&argument, engine)).collect()
}

fn values(inputs: Vec<Input>, access: &mut Access<'_, '_>) -> Result<Vec<Value>> {
    let convert = |input: Input| match access {
        Access::Whole(engine) => input.into_argument(engine),
        Access::Callback(cx) => cx.value(input),
    };
    inputs.into_iter().map(convert).collect()
}
