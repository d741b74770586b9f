//! The vertices that a table from Python names, by the library's rules for any table.

use std::path::Path;

use graphq::Monitor;
use graphq::rows::{Column, Values};
use graphq_base::budget::Budget;
use graphq_tables::rows::{Name, Value};
use graphq_tables::{Batch, Cell, ColumnKind, Frame, InputOptions, Resources, TableReader};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::arrow::stream;
use crate::errors::exception;

/// The names in a table's one column.
#[pyfunction]
pub fn names(table: &Bound<'_, PyAny>) -> PyResult<Vec<Option<String>>> {
    let column = columns_of_names(table)?.remove(0);
    Ok((0..column.len()).map(|row| column.text(row)).collect())
}

/// They are copies, so that Python may change its arrays while the GIL is free.
pub fn columns_of_names(table: &Bound<'_, PyAny>) -> PyResult<Vec<Column>> {
    let frame = Frame::new("the vertices", Box::new(stream(table)?)).map_err(exception)?;
    let monitor = Monitor::silent();
    let resources = Resources::new(Budget::fixed(u64::MAX), Path::new(""), &monitor);
    let reader = TableReader::of_frame(frame, &InputOptions::default(), &resources);
    let empty = |column| {
        let what = match reader.kind(column) {
            ColumnKind::Integer { bits: 64, signed: false } => {
                return Ok(Values::Unsigned(Vec::new()).into());
            }
            ColumnKind::Integer { .. } => return Ok(Values::counts().into()),
            ColumnKind::Bool => "True or False",
            ColumnKind::Timestamp => "a date or a time",
            ColumnKind::List(_) | ColumnKind::Other => "a value of this type",
            _ => return Ok(Values::text().into()),
        };
        let problem = format!("a vertex is named by an integer or a string, not by {what}");
        Err(PyTypeError::new_err(problem))
    };
    let columns = (0..reader.headings().len()).map(empty).collect::<PyResult<_>>()?;
    read(reader, columns).map_err(exception)
}

fn read(mut reader: TableReader, mut columns: Vec<Column>) -> graphq::Result<Vec<Column>> {
    reader.select(&Vec::from_iter(0..columns.len()))?;
    while let Some(batch) = reader.next_batch()? {
        for (index, names) in columns.iter_mut().enumerate() {
            extend(names, batch, index)?;
        }
    }
    Ok(columns)
}

/// Every value gets a row, so text that can be no name is not refused here.
fn extend(names: &mut Column, batch: &Batch, index: usize) -> graphq::Result<()> {
    if let (Values::Signed(all), Some(more)) = (&mut names.values, batch.integers(index)) {
        all.extend_from_slice(more);
        names.missing.resize(all.len(), false);
        return Ok(());
    }
    let mut buffer = Vec::new();
    for row in 0..batch.len() {
        names.push(match batch.cell(row, index) {
            Cell::Null => Value::Null,
            Cell::Float(number) if number.is_nan() => Value::Null,
            Cell::Single(number) if number.is_nan() => Value::Null,
            Cell::Text(text) | Cell::Binary(text @ []) => Value::Name(Name::Text(text)),
            _ => Value::Name(Name::Text(batch.name(row, index, &mut buffer)?)),
        });
    }
    Ok(())
}
