//! Some consecutive rows, as text or as columns.

use super::split::Split;
use super::{Format, Status, Table, Value, Values, text};

/// Takes rows cell by cell. One with no rows is the pattern for all the parts of a result.
#[derive(Clone, Debug)]
pub struct Part {
    /// With Parquet, the rows go to `table`. Else that only names the columns, and they go to `text`.
    pub format: Format,
    pub table: Table,
    pub text: Vec<u8>,
    /// Whether a spreadsheet would run a cell of `text`.
    pub has_formula: bool,
    column: usize,
    /// The columns that `table` has yet to gain.
    split: Option<Split>,
}

impl Part {
    pub fn new(format: Format, table: Table) -> Self {
        Self { format, table, text: Vec::new(), has_formula: false, column: 0, split: None }
    }

    /// For a table that stays in memory.
    pub fn of_columns(table: Table) -> Self {
        Self::new(Format::Parquet, table)
    }

    /// Has typed rows end with the source and the id of each name, if there is a column for `ids`.
    /// Only the columns whose place is `wanted` count.
    #[must_use]
    pub fn with_split_names(self, ids: Option<Values>, wanted: impl Fn(usize) -> bool) -> Self {
        let ids = ids.filter(|_| self.format == Format::Parquet);
        Self { split: ids.and_then(|ids| Split::new(&self.table, ids, wanted)), ..self }
    }

    /// Adds those columns, after the last row. A worker calls it to spare the one who writes.
    pub fn split_names(&mut self) {
        if let Some(split) = self.split.take() {
            split.apply(&mut self.table);
        }
    }

    /// Its typed rows, with all their columns.
    pub fn into_table(mut self) -> Table {
        self.split_names();
        self.table
    }

    /// An empty part like this pattern, with room for about so many rows.
    pub fn fresh(&self, rows: usize) -> Self {
        let mut part = self.clone();
        match self.format {
            Format::Parquet => part.table.reserve(rows),
            _ => part.text.reserve(6 * self.table.columns.len() * rows),
        }
        part
    }

    /// What comes before the first row of text.
    pub fn header(&self) -> Vec<u8> {
        let names: Vec<_> = self.table.columns.iter().map(|(name, _)| *name).collect();
        if self.format == Format::Tsv { (names.join("\t") + "\n").into() } else { Vec::new() }
    }

    /// About what it holds once it is complete.
    pub fn bytes(&self) -> usize {
        match self.format {
            Format::Parquet => self.table.bytes() * if self.split.is_some() { 3 } else { 1 },
            _ => self.text.len(),
        }
    }

    /// Adds the row's next cell.
    #[inline(always)]
    pub fn put(&mut self, value: Value) {
        match self.format {
            Format::Tsv => {
                self.has_formula |= text::tsv(&mut self.text, value);
                return self.text.push(b'\t');
            }
            Format::Jsonl => self.put_json(value),
            Format::Parquet => self.table.columns[self.column].1.push(value),
        }
        self.column += 1;
    }

    /// Adds a cell of TSV that `write` appends, and in which nothing can need quotes.
    #[inline(always)]
    pub fn put_words(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        debug_assert_eq!(self.format, Format::Tsv);
        write(&mut self.text);
        self.text.push(b'\t');
    }

    /// Adds a status and three counts. Most rows of a run end alike, and take one copy.
    #[inline(always)]
    pub fn put_costs(&mut self, status: Status, costs: [u64; 3]) {
        if self.format == Format::Tsv && status == Status::Ok && costs.iter().all(|&cost| cost < 10)
        {
            let [a, b, c] = costs.map(|cost| b'0' + cost as u8);
            return self.text.extend_from_slice(&[b'o', b'k', b'\t', a, b'\t', b, b'\t', c, b'\t']);
        }
        self.put(Value::Status(status));
        for cost in costs {
            self.put(Value::Count(cost));
        }
    }

    fn put_json(&mut self, value: Value) {
        self.text.extend_from_slice(if self.column == 0 { b"{\"" } else { b",\"" });
        self.text.extend_from_slice(self.table.columns[self.column].0.as_bytes());
        self.text.extend_from_slice(b"\":");
        text::json(&mut self.text, value);
    }

    #[inline(always)]
    pub fn end_row(&mut self) {
        match self.format {
            Format::Tsv => *self.text.last_mut().expect("a row has cells") = b'\n',
            Format::Jsonl => self.text.extend_from_slice(b"}\n"),
            Format::Parquet => {}
        }
        self.column = 0;
    }
}
