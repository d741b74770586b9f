//! Columns of ids as queries: those that a program hands in, and those that an [`IdTable`] reads.

use std::ops::Range;
use std::sync::Arc;

use super::chunk::Content;
use super::id_table::IdTable;
use super::new::Keys;
use super::{Ask, Chunk, Feed, Query, Totals};
use graphq_base::Result;
use graphq_base::monitor::Monitor;
use graphq_base::os::cpu::prefetch;
use graphq_store::Info;
use graphq_tables::rows::{Column, Name, Values};

/// The arguments of some queries: one column, or two.
#[derive(Clone)]
pub(super) struct Ids {
    pub names: Vec<Column>,
    /// For each column, the values as they were given, unless those are the names.
    pub given: Vec<Option<Column>>,
    /// If the ids are those of new items.
    pub keys: Option<Keys>,
    /// What counts against the job's memory.
    pub held_bytes: usize,
}

impl Ids {
    /// A row's one argument, if that is a number. Such a query is much quicker to build.
    #[inline(always)]
    pub fn number(&self, row: usize) -> Option<u64> {
        match &self.names[..] {
            [Column { values: Values::Signed(ids), missing, .. }] if !missing[row] => {
                ids[row].try_into().ok()
            }
            _ => None,
        }
    }

    /// A missing id is the empty name, which no vertex has.
    #[inline(always)]
    pub fn query(&self, ask: Ask, row: usize) -> Query<'_> {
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

    pub fn len(&self) -> usize {
        self.names[0].len()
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
        let held = Ids { given: vec![None; names.len()], names, keys: None, held_bytes: 0 };
        let rows = held.len() as u64;
        Self { ask, held: held.into(), row: 0, offsets: 0..rows, expected: Some(rows), table: None }
    }

    /// The table's rows within `offsets`, for a job of so many `threads`.
    pub fn of_table(
        ask: Ask,
        mut table: IdTable,
        offsets: Range<u64>,
        threads: usize,
    ) -> Result<Self> {
        let rows = table.reader.row_count();
        let expected = rows.map(|rows| rows.min(offsets.end).saturating_sub(offsets.start));
        table.reader.stop_before(offsets.end);
        table.reader.skip(offsets.start)?;
        // One thread decodes ids for some twenty that answer, and the others are seldom idle.
        table.reader.decode_on(threads / 4, offsets.end.saturating_sub(offsets.start));
        Ok(Self {
            ask,
            held: table.empty.clone().into(),
            row: 0,
            offsets,
            expected,
            table: Some(table),
        })
    }

    /// What is left to say once all rows of a table have these `totals`.
    pub fn conclude(&self, info: &Info, totals: &Totals, monitor: &Monitor) -> Result<()> {
        self.table.as_ref().map_or(Ok(()), |table| table.conclude(info, totals, monitor))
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
        if let Some(table) = self.table.as_mut().filter(|_| self.row == self.held.len()) {
            (self.held, self.row) = (table.read(queries, left, most_bytes)?.into(), 0);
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
