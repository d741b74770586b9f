//! What a store holds beside edges: its scores, fixed set and groups, as tables that import as the same.

use super::lines::quote_name;
use graphq_base::Result;
use graphq_base::backlog::Backlog;
use graphq_base::graph::{Stop, Vertex};
use graphq_base::marks::Marks;
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::output::Output;
use graphq_base::varint::{read_field, read_varint, write_field, write_varint};
use graphq_input::is_respelled;
use graphq_solve::engine::Job;
use graphq_solve::engine::names::Wanted;
use graphq_store::{Reader, Score};
use graphq_tables::rows::{Format, Name, Part, Table, Value, Values, Writer};

/// The bytes of the rows that are written at once.
const PART_BYTES: usize = 256 << 10;

/// A table of two columns, of which the first names vertices: tab-separated, or Parquet.
pub(super) struct TwoColumns<'a> {
    job: &'a Job,
    monitor: &'a Monitor,
    writer: Writer,
    pattern: Part,
    rows: Part,
    count: u64,
    name: Vec<u8>,
    /// Whether an import could take a cell of the text for a number, a list or a missing value.
    has_odd_cells: bool,
}

impl<'a> TwoColumns<'a> {
    /// With the type of the `names`, it is Parquet.
    pub fn start(
        job: &'a Job,
        output: Output,
        names: Option<Values>,
        ([first, second], values): ([&'static str; 2], Values),
        backlog: &Backlog,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let format = if names.is_some() { Format::Parquet } else { Format::Tsv };
        let table = Table::new([(first, names.unwrap_or_else(Values::text)), (second, values)]);
        let pattern = Part::new(format, table);
        let (writer, rows) =
            (Writer::start(output, &pattern, (backlog, job.budget.limit()))?, pattern.clone());
        Ok(Self {
            job,
            monitor,
            writer,
            pattern,
            rows,
            count: 0,
            name: Vec::new(),
            has_odd_cells: false,
        })
    }

    /// Adds a row. Its `text` has the `value` in Parquet.
    fn add(
        &mut self,
        reader: &mut Reader,
        vertex: Vertex,
        text: &[u8],
        value: Value,
    ) -> Result<(), Stop> {
        self.name.clear();
        reader.write_name(vertex, &mut self.name)?;
        if self.rows.format == Format::Parquet {
            self.rows.put(Value::Name(Name::Text(&self.name)));
            self.rows.put(value);
            self.rows.end_row();
        } else {
            self.has_odd_cells |= is_respelled(&self.name);
            for (cell, end) in [(&self.name[..], b'\t'), (text, b'\n')] {
                let start = self.rows.text.len();
                self.rows.text.extend_from_slice(cell);
                quote_name(&mut self.rows.text, start);
                self.rows.text.push(end);
            }
        }
        self.count += 1;
        if self.rows.bytes() >= PART_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.job.store.check_unchanged()?;
        self.writer.write(std::mem::replace(&mut self.rows, self.pattern.clone()))?;
        self.monitor.advance(std::mem::take(&mut self.count))
    }

    /// Tells whether any cell is odd.
    fn finish(mut self) -> Result<bool> {
        self.flush()?;
        self.writer.finish(self.monitor).map(|()| self.has_odd_cells)
    }

    fn add_membership(
        &mut self,
        reader: &mut Reader,
        item: Vertex,
        group: &[u8],
    ) -> Result<(), Stop> {
        self.has_odd_cells |= self.rows.format == Format::Tsv
            && (is_respelled(group) || group.iter().any(|byte| b" ,;|[{(".contains(byte)));
        self.add(reader, item, group, Value::Name(Name::Text(group)))
    }

    /// Adds the memberships that have waited for their items' names.
    fn add_round(&mut self, wanted: &mut Wanted, waiting: &mut Vec<u8>) -> Result<(), Stop> {
        let (mut reader, mut rest) =
            (self.job.reader_with(&wanted.read(self.monitor)?), &waiting[..]);
        while let (Ok(item), Ok(group)) = (read_varint(&mut rest), read_field(&mut rest)) {
            self.add_membership(&mut reader, Vertex(item), group)?;
        }
        waiting.clear();
        Ok(())
    }

    /// A row for each membership, and one with no group for each item that is in none. It holds a
    /// bit for each item and `for_names` bytes, and tells whether any cell is odd.
    pub fn write_groups(mut self, for_names: u64) -> Result<bool> {
        let (info, mut reader) = (self.job.store.info(), self.job.reader());
        self.monitor.begin("writing", Some(info.memberships()), Unit::Items("rows"));
        let (mut members, mut waiting) = (Marks::none(info.id_limit() as usize), Vec::new());
        let mut wanted = Wanted::new(self.job, for_names / 2);
        let mut written = reader.for_each_membership(|reader, item, group| {
            members.add(item.0 as u32);
            let Some(wanted) = &mut wanted else { return self.add_membership(reader, item, group) };
            wanted.push(item.0 as u32);
            write_varint(&mut waiting, item.0);
            write_field(&mut waiting, group);
            let is_full = wanted.is_full() || waiting.len() as u64 >= for_names / 3;
            if is_full { self.add_round(wanted, &mut waiting) } else { Ok(()) }
        });
        if let Some(wanted) = &mut wanted {
            written = written.and_then(|()| self.add_round(wanted, &mut waiting));
        }
        let add_lone = |reader: &mut Reader, item: Vertex| match members.contains(item.0 as u32) {
            true => Ok(()),
            false => self.add(reader, item, b"", Value::Null),
        };
        written
            .and_then(|()| reader.for_each_vertex(.., add_lone))
            .map_err(|stop| reader.failure(stop))?;
        self.finish()
    }

    /// A row for each vertex, with its number from 1, as METIS and Matrix Market have it.
    pub fn write_numbers(self) -> Result<()> {
        let mut number = 0;
        let written = self.write_vertices("naming", |table, reader, vertex| {
            number += 1;
            table.add(reader, vertex, &[], Value::Count(number))
        });
        written.map(drop)
    }

    /// A row for each vertex. Tells whether any cell is odd.
    pub fn write_scores(self, is_float: bool) -> Result<bool> {
        self.write_vertices("scores", |table, reader, vertex| {
            let score = reader.score(vertex)?;
            let text = score.map_or(String::new(), |score| score.to_string());
            let value = match score.filter(|_| is_float).and_then(as_float) {
                Some(float) => Value::Weight(float),
                None => score.map_or(Value::Null, |_| Value::Name(Name::Text(text.as_bytes()))),
            };
            table.add(reader, vertex, text.as_bytes(), value)
        })
    }

    /// A row for each fixed vertex, as `solve mis` has it. Those rows keep any name exactly.
    pub fn write_fixed(mut self) -> Result<()> {
        let (mut reader, fixed) = (self.job.reader(), self.job.store.info().fixed());
        self.monitor.begin("fixed", Some(fixed), Unit::Items("vertices"));
        let written = reader
            .for_each_fixed(|reader, vertex| self.add(reader, vertex, b"true", Value::Bool(true)));
        written.map_err(|stop| reader.failure(stop))?;
        self.finish().map(drop)
    }

    fn write_vertices(
        mut self,
        stage: &'static str,
        mut add: impl FnMut(&mut Self, &mut Reader, Vertex) -> Result<(), Stop>,
    ) -> Result<bool> {
        let (mut reader, vertices) = (self.job.reader(), self.job.store.info().vertices());
        self.monitor.begin(stage, Some(vertices), Unit::Items("vertices"));
        let written = reader.for_each_vertex(.., |reader, vertex| add(&mut self, reader, vertex));
        written.map_err(|stop| reader.failure(stop))?;
        self.finish()
    }
}

/// The float that imports as this very score, if any does.
fn as_float(score: Score) -> Option<f64> {
    score.to_string().parse().ok().filter(|&number| Score::of_float(number) == Ok(score))
}

/// The type of a column that holds each score exactly: integers, floats, or else text.
pub(super) fn score_column(job: &Job, monitor: &Monitor) -> Result<Values> {
    let (mut reader, mut are_integers, mut are_floats) = (job.reader(), true, true);
    let surveyed = reader.for_each_vertex(.., |reader, vertex| {
        if let Some(score) = reader.score(vertex)? {
            are_integers = are_integers && score.to_string().parse::<i64>().is_ok();
            are_floats = are_floats && as_float(score).is_some();
        }
        if vertex.0 % 4096 == 0 {
            monitor.advance(0)?;
        }
        Ok(())
    });
    surveyed.map_err(|stop| reader.failure(stop))?;
    Ok(match (are_integers, are_floats) {
        (true, _) => Values::Signed(Vec::new()),
        (_, true) => Values::Float(Vec::new()),
        _ => Values::text(),
    })
}
