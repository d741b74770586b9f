//! A Parquet column of any usual type, as names or weights.

use std::io::Write;

use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType, FixedLenByteArray};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use crate::base::name::MAX_VERTICES;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Value<'a> {
    Null,
    Integer(i128),
    Float(f64),
    /// Digits, and how many of them follow the point.
    Decimal(i128, usize),
    Text(&'a [u8]),
    Uuid(&'a [u8]),
}

impl<'a> Value<'a> {
    #[inline]
    pub fn as_id(self) -> Option<u32> {
        match self {
            Self::Integer(id) if (0..MAX_VERTICES.into()).contains(&id) => Some(id as u32),
            _ => None,
        }
    }

    pub fn is_nan(self) -> bool {
        matches!(self, Self::Float(number) if number.is_nan())
    }

    /// The value as text. A whole float has no point: pandas turns ids into floats unasked.
    #[inline]
    pub fn spell(self, buffer: &'a mut Vec<u8>) -> &'a [u8] {
        buffer.clear();
        match self {
            Self::Null => {}
            Self::Text(text) => return text,
            Self::Integer(number) => buffer.extend(itoa::Buffer::new().format(number).as_bytes()),
            Self::Float(number) => drop(write!(buffer, "{number}")),
            Self::Decimal(digits, scale) => {
                let sign = if digits < 0 { "-" } else { "" };
                drop(write!(buffer, "{sign}{:01$}", digits.unsigned_abs(), scale + 1));
                buffer.insert(buffer.len() - scale, b'.');
            }
            Self::Uuid(bytes) => {
                for (index, byte) in bytes.iter().enumerate() {
                    let dash = if matches!(index, 4 | 6 | 8 | 10) { "-" } else { "" };
                    drop(write!(buffer, "{dash}{byte:02x}"));
                }
            }
        }
        buffer
    }
}

pub(super) fn is_readable(column: &ColumnDescriptor) -> bool {
    column.max_rep_level() == 0
        && !matches!(column.physical_type(), Type::BOOLEAN | Type::INT96)
        && !matches!(column.logical_type_ref(), Some(LogicalType::Float16))
        && (column.converted_type() != ConvertedType::DECIMAL || column.type_precision() <= 38)
}

#[derive(Default)]
struct Batch {
    /// For each row, how many of its optional levels are present.
    levels: Vec<i16>,
    small: Vec<i32>,
    large: Vec<i64>,
    singles: Vec<f32>,
    doubles: Vec<f64>,
    texts: Vec<ByteArray>,
    fixed: Vec<FixedLenByteArray>,
}

pub(super) struct Column {
    reader: ColumnReader,
    batch: Batch,
    /// The next row of the batch, and its next value that is not null.
    row: usize,
    value: usize,
    present_level: i16,
    unsigned: bool,
    uuid: bool,
    /// The scale of a decimal.
    scale: Option<usize>,
}

impl Column {
    pub fn new(reader: ColumnReader, column: ColumnDescPtr) -> Self {
        use ConvertedType::*;
        Self {
            reader,
            batch: Batch::default(),
            row: 0,
            value: 0,
            present_level: column.max_def_level(),
            unsigned: matches!(column.converted_type(), UINT_8 | UINT_16 | UINT_32 | UINT_64),
            uuid: matches!(column.logical_type_ref(), Some(LogicalType::Uuid)),
            scale: (column.converted_type() == DECIMAL)
                .then(|| column.type_scale().clamp(0, 38) as usize),
        }
    }

    /// Decodes the next `rows` rows.
    pub fn load(&mut self, rows: usize) -> Result<()> {
        (self.row, self.value) = (0, 0);
        let Batch { levels, small, large, singles, doubles, texts, fixed } = &mut self.batch;
        let values = match &mut self.reader {
            ColumnReader::Int32ColumnReader(reader) => load(reader, rows, levels, small),
            ColumnReader::Int64ColumnReader(reader) => load(reader, rows, levels, large),
            ColumnReader::FloatColumnReader(reader) => load(reader, rows, levels, singles),
            ColumnReader::DoubleColumnReader(reader) => load(reader, rows, levels, doubles),
            ColumnReader::ByteArrayColumnReader(reader) => load(reader, rows, levels, texts),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                load(reader, rows, levels, fixed)
            }
            _ => Ok(0),
        }?;
        let nulls = levels.iter().filter(|level| **level != self.present_level).count();
        if values + nulls != rows {
            return Err(ParquetError::General("a column has fewer rows than promised".into()));
        }
        // A value that damage left unset panics when it is read, so do that here, under the guard.
        texts.iter().chain(fixed.iter().map(|bytes| &**bytes)).for_each(|bytes| _ = bytes.data());
        Ok(())
    }

    #[inline]
    pub fn next(&mut self) -> Value<'_> {
        self.row += 1;
        if self.batch.levels.get(self.row - 1).is_some_and(|level| *level != self.present_level) {
            return Value::Null;
        }
        self.value += 1;
        let (batch, at) = (&self.batch, self.value - 1);
        let whole = |number: i128| match self.scale {
            None | Some(0) => Value::Integer(number),
            Some(scale) => Value::Decimal(number, scale),
        };
        let bytes = match self.reader {
            ColumnReader::Int32ColumnReader(_) if self.unsigned => {
                return whole((batch.small[at] as u32).into());
            }
            ColumnReader::Int64ColumnReader(_) if self.unsigned => {
                return whole((batch.large[at] as u64).into());
            }
            ColumnReader::Int32ColumnReader(_) => return whole(batch.small[at].into()),
            ColumnReader::Int64ColumnReader(_) => return whole(batch.large[at].into()),
            ColumnReader::FloatColumnReader(_) => return Value::Float(batch.singles[at].into()),
            ColumnReader::DoubleColumnReader(_) => return Value::Float(batch.doubles[at]),
            ColumnReader::ByteArrayColumnReader(_) => batch.texts[at].data(),
            _ => batch.fixed[at].data(),
        };
        if self.scale.is_some() {
            let sign = if bytes.first().is_some_and(|byte| *byte >= 0x80) { -1 } else { 0 };
            whole(bytes.iter().fold(sign, |number, byte| number << 8 | i128::from(*byte)))
        } else if self.uuid {
            Value::Uuid(bytes)
        } else {
            Value::Text(bytes)
        }
    }
}

fn load<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    levels: &mut Vec<i16>,
    values: &mut Vec<T::T>,
) -> Result<usize> {
    levels.clear();
    values.clear();
    reader.read_records(rows, Some(levels), None, values)?;
    Ok(values.len())
}
