//! The library's columns as NumPy arrays, and a single value as a plain object.

use graphq::rows::{Column, Table, Values};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};

use crate::array::array;

/// Each column by its name, as its values and which of them are missing. Nothing is copied.
pub fn arrays(py: Python<'_>, table: Table) -> PyResult<Bound<'_, PyDict>> {
    let columns = PyDict::new(py);
    for (name, column) in table.into_columns() {
        columns.set_item(name, (values(py, column.values)?, array(py, column.missing)?))?;
    }
    Ok(columns)
}

/// A word for their kind, then their parts.
fn values(py: Python<'_>, all: Values) -> PyResult<Bound<'_, PyAny>> {
    match all {
        Values::Bool(all) => ("plain", array(py, all)?).into_bound_py_any(py),
        Values::Signed(all) => ("plain", array(py, all)?).into_bound_py_any(py),
        Values::Unsigned(all) => ("plain", array(py, all)?).into_bound_py_any(py),
        Values::Float(all) => ("plain", array(py, all)?).into_bound_py_any(py),
        Values::Status(all) => {
            let codes: Vec<_> = all.into_iter().map(|status| status as i8).collect();
            ("status", array(py, codes)?).into_bound_py_any(py)
        }
        Values::Text { offsets, bytes } => {
            ("text", array(py, offsets)?, array(py, bytes)?).into_bound_py_any(py)
        }
        Values::Port { vertices, ports } => {
            ("port", array(py, ports)?, values(py, *vertices)?).into_bound_py_any(py)
        }
        Values::List { offsets, vertices } => {
            ("list", array(py, offsets)?, values(py, *vertices)?).into_bound_py_any(py)
        }
        _ => Err(unknown()),
    }
}

/// The value in a column of one row.
pub fn only<'py>(py: Python<'py>, column: &Column) -> PyResult<Bound<'py, PyAny>> {
    if column.missing[0] { Ok(py.None().into_bound(py)) } else { item(py, &column.values, 0) }
}

fn item<'py>(py: Python<'py>, all: &Values, index: usize) -> PyResult<Bound<'py, PyAny>> {
    let span = |offsets: &[i64]| offsets[index] as usize..offsets[index + 1] as usize;
    match all {
        Values::Bool(all) => all[index].into_bound_py_any(py),
        Values::Signed(all) => all[index].into_bound_py_any(py),
        Values::Unsigned(all) => all[index].into_bound_py_any(py),
        Values::Float(all) => all[index].into_bound_py_any(py),
        Values::Status(all) => all[index].name().into_bound_py_any(py),
        Values::Text { offsets, bytes } => {
            String::from_utf8_lossy(&bytes[span(offsets)]).into_bound_py_any(py)
        }
        Values::Port { vertices, ports } => {
            (item(py, vertices, index)?, ports[index]).into_bound_py_any(py)
        }
        Values::List { offsets, vertices } => {
            let names = span(offsets).map(|index| item(py, vertices, index));
            PyList::new(py, names.collect::<PyResult<Vec<_>>>()?).map(Bound::into_any)
        }
        _ => Err(unknown()),
    }
}

fn unknown() -> PyErr {
    PyRuntimeError::new_err("this package is older than its library; build it again")
}
