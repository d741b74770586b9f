//! Vertex names: the columns that Python hands in, and the type in which they go back.

use std::ops::Range;

use graphq::base::monitor::Monitor;
use graphq::graph::{Stop, Vertex};
use graphq::store::{Reader, Store};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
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

/// The one type that holds every name of a store.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NameType {
    Signed,
    Unsigned,
    Text,
}

impl NameType {
    const ALL: [Self; 3] = [Self::Signed, Self::Unsigned, Self::Text];

    pub fn name(self) -> &'static str {
        ["int64", "uint64", "str"][self as usize]
    }

    pub fn named(name: &str) -> PyResult<Self> {
        let found = Self::ALL.into_iter().find(|known| known.name() == name);
        found.ok_or_else(|| PyValueError::new_err(format!("{name:?} is no type of names")))
    }

    /// Reads a few hundred names, and all that are negative integers.
    pub fn of(store: &Store, monitor: &Monitor) -> graphq::Result<Self> {
        if !store.info().has_dictionary() {
            return Ok(Self::Signed);
        }
        let mut survey =
            Survey { reader: store.reader(), name: Vec::new(), monitor, extremes: [0; 2] };
        let integers = survey.all_integers(store).map_err(|stop| survey.reader.failure(stop))?;
        store.check_unchanged()?;
        Ok(match survey.extremes {
            [least, most] if integers && least >= i64::MIN.into() && most <= i64::MAX.into() => {
                Self::Signed
            }
            [0, most] if integers && most <= u64::MAX.into() => Self::Unsigned,
            _ => Self::Text,
        })
    }
}

/// The integer that `name` is the one spelling of: `-7`, but not `07`, `+7` or `-0`.
#[inline]
pub fn integer(name: &[u8]) -> Option<i128> {
    match name {
        [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => {
            str::from_utf8(name).ok()?.parse().ok()
        }
        _ => None,
    }
}

struct Survey<'a> {
    reader: Reader,
    name: Vec<u8>,
    monitor: &'a Monitor,
    /// The least and the greatest of zero and the integers seen.
    extremes: [i128; 2],
}

impl Survey<'_> {
    /// A dictionary starts with its names of up to 20 digits, by length and then by bytes. So of
    /// each length only the first can show a leading zero, and the last is the greatest.
    fn all_integers(&mut self, store: &Store) -> Result<bool, Stop> {
        let (mut start, end) = (0, store.info().id_limit());
        let is_sorted = store.info().numbering() == 0;
        if end > 0 && !self.is_integer(end - 1)? {
            return Ok(false);
        }
        for digits in (1..=20).filter(|_| is_sorted) {
            let run = start..self.end_of_run(start..end, digits)?;
            if run.is_empty() {
                continue;
            }
            if !self.is_integer(run.start)? || !self.is_integer(run.end - 1)? {
                return Ok(false);
            }
            start = run.end;
        }
        for id in start..end {
            if !self.is_integer(id)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The first of `ids` whose name is not just so many digits.
    fn end_of_run(&mut self, mut ids: Range<u64>, digits: usize) -> Result<u64, Stop> {
        while !ids.is_empty() {
            let middle = ids.start.midpoint(ids.end);
            let name = self.name(middle)?;
            if name.len() == digits && name.iter().all(u8::is_ascii_digit) {
                ids.start = middle + 1;
            } else {
                ids.end = middle;
            }
        }
        Ok(ids.start)
    }

    fn is_integer(&mut self, id: u64) -> Result<bool, Stop> {
        let Some(number) = integer(self.name(id)?) else { return Ok(false) };
        self.extremes = [self.extremes[0].min(number), self.extremes[1].max(number)];
        Ok(true)
    }

    fn name(&mut self, id: u64) -> Result<&[u8], Stop> {
        if self.monitor.is_stopped() {
            return Err(graphq::Error::Interrupted.into());
        }
        self.name.clear();
        self.reader.start_query();
        self.reader.write_name(Vertex(id), &mut self.name)?;
        Ok(&self.name)
    }
}
