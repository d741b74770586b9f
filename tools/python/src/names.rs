//! The columns of names that Python hands in.

use graphq::rows::{Column, Values};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

/// A column of names. It is a copy, so that Python may change its arrays while the GIL is free.
pub enum Names {
    Integers(Vec<i64>),
    /// As Arrow lays out strings. A missing name is empty, as no vertex's is.
    Text {
        offsets: Vec<i64>,
        bytes: Vec<u8>,
    },
}

impl<'py> FromPyObject<'_, 'py> for Names {
    type Error = PyErr;

    fn extract(column: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let py = column.py();
        if !column.is_instance_of::<PyTuple>() {
            return column.extract::<PyBuffer<i64>>()?.to_vec(py).map(Self::Integers);
        }
        let (offsets, bytes): (PyBuffer<i64>, PyBuffer<u8>) = column.extract()?;
        Ok(Self::Text { offsets: offsets.to_vec(py)?, bytes: bytes.to_vec(py)? })
    }
}

impl Names {
    pub fn len(&self) -> usize {
        match self {
            Self::Integers(integers) => integers.len(),
            Self::Text { offsets, .. } => offsets.len().saturating_sub(1),
        }
    }

    #[inline]
    pub fn get<'a>(&'a self, row: usize, digits: &'a mut itoa::Buffer) -> &'a [u8] {
        match self {
            Self::Integers(integers) => digits.format(integers[row]).as_bytes(),
            Self::Text { offsets, bytes } => {
                &bytes[offsets[row] as usize..offsets[row + 1] as usize]
            }
        }
    }
}

impl From<Names> for Column {
    fn from(names: Names) -> Self {
        Self::from(match names {
            Names::Integers(integers) => Values::Signed(integers),
            Names::Text { offsets, bytes } => Values::Text { offsets, bytes },
        })
    }
}
