//! What a store holds beside edges: its scores, fixed set and groups, as tables that import as the same.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::lines::{Lines, quote_name};
use super::scan::Scan;
use graphq_base::backlog::Backlog;
use graphq_base::graph::{Stop, Vertex};
use graphq_base::marks::Marks;
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::output::Output;
use graphq_base::varint::{read_field, read_varint, write_field, write_varint};
use graphq_base::{Result, parallel};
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

    fn add(
        &mut self,
        reader: &mut Reader,
        vertex: Vertex,
        text: &[u8],
        value: Value,
    ) -> Result<(), Stop> {
        self.name.clear();
        reader.write_name(vertex, &mut self.name)?;
        self.has_odd_cells |= put_row(&mut self.rows, &self.name, text, value);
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
    pub fn write_numbers(mut self) -> Result<()> {
        let (mut reader, vertices) = (self.job.reader(), self.job.store.info().vertices());
        self.monitor.begin("naming", Some(vertices), Unit::Items("vertices"));
        let mut number = 0;
        let written = reader.for_each_vertex(.., |reader, vertex| {
            number += 1;
            self.add(reader, vertex, &[], Value::Count(number))
        });
        written.map_err(|stop| reader.failure(stop))?;
        self.finish().map(drop)
    }

    /// A row for each vertex. Tells whether any cell is odd.
    pub fn write_scores(mut self, scan: &Scan, is_float: bool) -> Result<bool> {
        let scores = Scores { is_float, has_odd_cells: false.into() };
        scan.run_with("scores", &scores, &self.pattern, |rows| self.writer.write(rows))?;
        self.writer.finish(self.monitor).map(|()| scores.has_odd_cells.into_inner())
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
}

/// Adds a row, whose `text` has the `value` in Parquet. Tells whether its name is an odd cell.
fn put_row(rows: &mut Part, name: &[u8], text: &[u8], value: Value) -> bool {
    if rows.format == Format::Parquet {
        rows.put(Value::Name(Name::Text(name)));
        rows.put(value);
        rows.end_row();
        return false;
    }
    for (cell, end) in [(name, b'\t'), (text, b'\n')] {
        let start = rows.text.len();
        rows.text.extend_from_slice(cell);
        quote_name(&mut rows.text, start);
        rows.text.push(end);
    }
    is_respelled(name)
}

struct Scores {
    is_float: bool,
    has_odd_cells: AtomicBool,
}

impl Lines for Scores {
    const HAS_ARCS: bool = false;

    fn spell(&self, reader: &mut Reader, vertex: Vertex, text: &mut Vec<u8>) -> Result<(), Stop> {
        reader.write_name(vertex, text)
    }

    fn own_row(
        &self,
        reader: &mut Reader,
        vertex: Vertex,
        name: &[u8],
        rows: &mut Part,
    ) -> Result<(), Stop> {
        let score = reader.score(vertex)?;
        let text = score.map_or(String::new(), |score| score.to_string());
        let value = match score.filter(|_| self.is_float).and_then(as_float) {
            Some(float) => Value::Weight(float),
            None => score.map_or(Value::Null, |_| Value::Name(Name::Text(text.as_bytes()))),
        };
        if put_row(rows, name, text.as_bytes(), value) && !self.has_odd_cells.load(Relaxed) {
            self.has_odd_cells.store(true, Relaxed);
        }
        Ok(())
    }
}

/// The float that imports as this very score, if any does.
fn as_float(score: Score) -> Option<f64> {
    score.to_string().parse().ok().filter(|&number| Score::of_float(number) == Ok(score))
}

/// The type of a column that holds each score exactly: integers, floats, or else text.
pub(super) fn score_column(job: &Job, monitor: &Monitor) -> Result<Values> {
    const SPAN: u64 = 1 << 15;
    let starts = (0..job.store.info().id_limit()).step_by(SPAN as usize);
    let surveyed = parallel::map(job.threads, starts, |start| {
        monitor.advance(0)?;
        let (mut reader, mut are_integers, mut are_floats) = (job.reader(), true, true);
        let surveyed = reader.for_each_vertex(start..start + SPAN, |reader, vertex| {
            if let Some(score) = reader.score(vertex)? {
                are_integers = are_integers && score.to_string().parse::<i64>().is_ok();
                are_floats = are_floats && as_float(score).is_some();
            }
            Ok(())
        });
        surveyed.map(|()| (are_integers, are_floats)).map_err(|stop| reader.failure(stop))
    })?;
    let spans = surveyed.into_iter().collect::<Result<Vec<_>>>()?;
    let (are_integers, are_floats) =
        (spans.iter().all(|span| span.0), spans.iter().all(|span| span.1));
    Ok(match (are_integers, are_floats) {
        (true, _) => Values::Signed(Vec::new()),
        (_, true) => Values::Float(Vec::new()),
        _ => Values::text(),
    })
}
