//! Columns of ids as queries: those that a program hands in, and those of a table in a file.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::chunk::Content;
use super::{Ask, Chunk, Feed, Query};
use crate::base::os::cpu::prefetch;
use crate::import::input::{Batch, Cell, ColumnKind, InputOptions, Resources, TableReader, shown};
use crate::rows::{Column, Name, Physical, Value, Values};
use crate::{Error, Result};

/// The arguments of some queries: one column, or two.
#[derive(Clone)]
pub(super) struct Ids {
    names: Vec<Column>,
    /// For each column, the values as they were given, unless those are the names.
    given: Vec<Option<Column>>,
    /// What counts against the job's memory.
    pub held_bytes: usize,
}

impl Ids {
    /// Hands a row's query to `take`. A usual one is built in its place: see [`Query::parse_for`].
    #[inline(always)]
    pub fn query<'a, T>(&'a self, ask: Ask, row: usize, take: impl FnOnce(Query<'a>) -> T) -> T {
        match &self.names[..] {
            [Column { values: Values::Signed(ids), missing }] if ids[row] >= 0 && !missing[row] => {
                take(Query::of_number(ask.kind, ids[row] as u64))
            }
            _ => take(self.any_query(ask, row)),
        }
    }

    /// A missing id is the empty name, which no vertex has.
    fn any_query(&self, ask: Ask, row: usize) -> Query<'_> {
        let name = |index: usize| {
            let column = self.names.get(index).filter(|column| !column.missing[row]);
            column.and_then(|column| column.values.name(row)).unwrap_or(Name::Text(b""))
        };
        Query::of(ask, [name(0), name(1)])
    }

    #[inline]
    pub fn prefetch(&self, row: usize) {
        prefetch(&self.names[0].missing, row);
        if let Values::Signed(words) | Values::Text { offsets: words, .. } = &self.names[0].values {
            prefetch(words, row);
        }
    }

    #[inline]
    pub fn given(&self, index: usize) -> &Column {
        self.given[index].as_ref().unwrap_or(&self.names[index])
    }

    fn len(&self) -> usize {
        self.names[0].len()
    }

    fn extend(&mut self, batch: &Batch, rows: usize) -> Result<()> {
        let mut buffer = Vec::new();
        for (index, (names, given)) in self.names.iter_mut().zip(&mut self.given).enumerate() {
            if let (Values::Signed(all), Some(more)) = (&mut names.values, batch.integers(index)) {
                all.extend_from_slice(&more[..rows]);
                names.missing.resize(all.len(), false);
                continue;
            }
            for row in 0..rows {
                let cell = batch.cell(row, index);
                names.push(match cell {
                    Cell::Null => Value::Null,
                    Cell::Text([]) | Cell::Binary([]) => Value::Name(Name::Text(b"")),
                    _ => Value::Name(Name::Text(batch.name(row, index, &mut buffer)?)),
                });
                if names.missing.last() == Some(&true) && !matches!(cell, Cell::Null) {
                    let problem = "this id is not of the type that the first part's are";
                    return Err(batch.error(row, problem, "give all parts one type"));
                }
                match (given.as_mut(), cell) {
                    (None, _) => {}
                    (Some(given), Cell::Binary(bytes) | Cell::Uuid(bytes)) => {
                        given.push(Value::Name(Name::Text(bytes)))
                    }
                    (Some(given @ Column { values: Values::Float(_), .. }), _) => {
                        given.push(cell.as_float().map_or(Value::Null, Value::Weight));
                    }
                    (Some(given), Cell::Integer(whole)) => {
                        given.push(Value::Name(Name::Text(&whole.to_be_bytes())))
                    }
                    (Some(given), _) => given.push(Value::Null),
                }
            }
        }
        self.held_bytes =
            self.names.iter().chain(self.given.iter().flatten()).map(Column::bytes).sum();
        Ok(())
    }
}

/// Hands out the rows of some columns, and then those that a table still has.
pub(super) struct IdFeed {
    ask: Ask,
    held: Arc<Ids>,
    /// The first of those that is not yet handed out.
    row: usize,
    /// Its offset, and that from which rows are no longer ours.
    offsets: Range<u64>,
    expected: Option<u64>,
    table: Option<IdTable>,
}

impl IdFeed {
    pub fn of_columns(ask: Ask, names: Vec<Column>) -> Self {
        let held = Ids { given: vec![None; names.len()], names, held_bytes: 0 };
        let rows = held.len() as u64;
        Self { ask, held: held.into(), row: 0, offsets: 0..rows, expected: Some(rows), table: None }
    }

    /// The table's rows within `offsets`.
    pub fn of_table(ask: Ask, mut table: IdTable, offsets: Range<u64>) -> Result<Self> {
        let rows = table.reader.row_count();
        let expected = rows.map(|rows| rows.min(offsets.end).saturating_sub(offsets.start));
        table.reader.skip(offsets.start)?;
        Ok(Self {
            ask,
            held: table.empty.clone().into(),
            row: 0,
            offsets,
            expected,
            table: Some(table),
        })
    }

    pub fn notes(&self) -> Vec<String> {
        self.table.as_ref().map_or_else(Vec::new, |table| table.reader.notes())
    }
}

impl Feed for IdFeed {
    fn next(
        &mut self,
        queries: usize,
        most_bytes: usize,
        _: &dyn Fn() -> bool,
    ) -> Result<Option<Chunk>> {
        let left =
            self.offsets.end.saturating_sub(self.offsets.start).try_into().unwrap_or(usize::MAX);
        if let Some(IdTable { reader, empty, .. }) =
            self.table.as_mut().filter(|_| self.row == self.held.len())
        {
            let mut ids = empty.clone();
            while ids.len() < queries.min(left)
                && ids.held_bytes < most_bytes.max(1)
                && let Some(batch) = reader.next_batch()?
            {
                ids.extend(batch, batch.len().min(left - ids.len()))?;
            }
            (self.held, self.row) = (ids.into(), 0);
        }
        // A remnant goes with the rows before it, and makes no wave of its own.
        let held = self.held.len() - self.row;
        let count = if held <= queries + queries / 8 { held } else { queries };
        let (content, start) = (Content::Ids(Arc::clone(&self.held), self.row), self.offsets.start);
        self.row += count;
        self.offsets.start += count as u64;
        let offsets = start..self.offsets.start;
        Ok((count > 0).then_some(Chunk { content, ask: Some(self.ask), count, offsets }))
    }

    fn expected_queries(&self) -> Option<u64> {
        self.expected
    }

    fn offsets(&self) -> Option<Range<u64>> {
        self.expected.map(|rows| self.offsets.start..self.offsets.start + rows)
    }
}

/// A table in a file, with its columns of ids chosen.
pub(super) struct IdTable {
    reader: TableReader,
    empty: Ids,
    /// For each column, the type in which it was given, if the format has types.
    pub types: Vec<Option<(Values, Physical)>>,
}

impl IdTable {
    /// `wanted` names the columns, unless the table has just as many as `ask` takes.
    pub fn open(
        path: &Path,
        wanted: Option<&str>,
        ask: Ask,
        resources: &Resources,
    ) -> Result<Self> {
        let mut reader = TableReader::open(path, &InputOptions::default(), resources)?;
        let columns = match wanted {
            Some(wanted) => {
                let names = wanted.splitn(ask.arguments(), ',');
                names.map(|name| reader.find(name)).collect::<Result<_>>()?
            }
            None => reader.data_columns(),
        };
        let refusal = |problem: &str| {
            let headings: Vec<_> =
                reader.headings().iter().take(40).map(|name| shown(name.as_bytes())).collect();
            let advice = match ask.pairs {
                true => "name the two columns of ids, as in ‹column=A,B›",
                false => "name the column of ids, with ‹column›",
            };
            Error::refused(
                reader.name(),
                format!("{problem}: it has {}", headings.join(", ")),
                advice,
            )
        };
        if columns.len() != ask.arguments() {
            return Err(refusal("it is not clear which of its columns hold the ids"));
        }
        let (mut empty, mut types) =
            (Ids { names: Vec::new(), given: Vec::new(), held_bytes: 0 }, Vec::new());
        for &column in &columns {
            let is_whole = |cell: &String| {
                cell.parse::<f64>().ok().is_none_or(|x| x.is_nan() || x.fract() == 0.0)
            };
            let (values, physical) = match *reader.kind(column) {
                ColumnKind::Integer { bits: 64, signed: false } => {
                    (Values::Unsigned(Vec::new()), Physical::Usual)
                }
                ColumnKind::Integer { bits, signed } => {
                    (Values::counts(), Physical::Integer { bits, signed })
                }
                ColumnKind::Text | ColumnKind::Untyped => (Values::text(), Physical::Usual),
                ColumnKind::Binary => (Values::text(), Physical::Binary),
                ColumnKind::Uuid => (Values::text(), Physical::Uuid),
                ColumnKind::Decimal => (Values::text(), Physical::Decimal),
                ColumnKind::Float { bits } if reader.first_cells(column).iter().all(is_whole) => (
                    Values::Float(Vec::new()),
                    if bits == 32 { Physical::Float32 } else { Physical::Usual },
                ),
                _ => {
                    return Err(refusal("ids are integers or text, and that column holds neither"));
                }
            };
            let is_respelt = matches!(values, Values::Float(_))
                || matches!(physical, Physical::Binary | Physical::Uuid | Physical::Decimal);
            empty.names.push(if is_respelt { Values::text() } else { values.clone() }.into());
            empty.given.push(is_respelt.then(|| values.clone().into()));
            types.push((*reader.kind(column) != ColumnKind::Untyped).then_some((values, physical)));
        }
        reader.select(&columns)?;
        Ok(Self { reader, empty, types })
    }

    /// Its rows. Text is read to find out.
    pub fn count(mut self) -> Result<u64> {
        self.reader.row_count().map_or_else(|| self.reader.skip(u64::MAX), Ok)
    }
}
