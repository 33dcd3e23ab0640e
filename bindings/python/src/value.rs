//! `lamjit.Value`.

use crate::engine::Engine;
use crate::entry::enter;
use crate::integer;
use crate::request::{Request, inputs};
use lamjit::Format;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use pyo3::{PyTraverseError, PyVisit};

/// A function, or any other value that stays in its engine. It keeps that engine alive.
#[pyclass(module = "lamjit", frozen)]
pub struct Value {
    pub(crate) inner: lamjit::Value,
    pub(crate) engine: Py<Engine>,
}

#[pymethods]
impl Value {
    #[pyo3(signature = (*args, returns = None))]
    fn __call__<'py>(
        &self,
        args: &Bound<'py, PyTuple>,
        returns: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let engine = self.engine.bind(args.py());
        Request::Apply(&self.inner, inputs(args, engine)?).answer(engine, returns)
    }

    /// The number of nodes in its normal form, which is counted and not built.
    fn size<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let size = enter(self.engine.bind(py), |access| {
            let mut line = Vec::new();
            access.whole()?.write(&self.inner, Format::Size, &mut line)?;
            String::from_utf8_lossy(&line).trim_end().parse()
        });
        integer::to_python(py, &size?)
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.engine)
    }
}
