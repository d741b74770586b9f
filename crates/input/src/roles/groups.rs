//! Tables of items and their groups.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use graphq_base::group::{GroupKey, GroupKeys, Space};
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::name::MAX_NAME_BYTES;
use graphq_base::{Error, Result};
use graphq_tables::batch::Column;
use graphq_tables::budget::ReadMemory;
use graphq_tables::bytes::text::Text;
use graphq_tables::delimited::reader::TextRows;
use graphq_tables::fault::Fault;
use graphq_tables::json::JsonRows;
use graphq_tables::part::Decoder;
use graphq_tables::values::Comparison;
use graphq_tables::{
    Batch, Cell, Format, InputOptions, Resources, TableReader, stem_and_extension,
};

use super::group_columns::{Selected, select};
use super::matrix;
use crate::report::skipped_rows;
use crate::{EdgeSink, Forecast, Frame, InputReport, detect, judge};

/// Puts each item into a sink with its groups, and says what it found.
pub fn read(
    inputs: &[PathBuf],
    options: &InputOptions,
    resources: &Resources,
    sinks: &mut [&mut dyn EdgeSink],
) -> Result<String> {
    let mut report = InputReport::default();
    inputs.iter().try_for_each(|path| add_input(path, options, resources, sinks, &mut report))?;
    if options.vertices.is_some() {
        let mut options = options.clone();
        options.columns = None;
        report.tell(crate::read(&[], &options, resources, sinks)?.to_string());
    }
    Ok(report.to_string())
}

/// As [`read`], for one table.
pub fn read_table(
    table: TableReader,
    options: &InputOptions,
    monitor: &Monitor,
    sinks: &mut [&mut dyn EdgeSink],
) -> Result<String> {
    let mut report = InputReport::default();
    add_table(table, options, monitor, sinks, &mut report).map(|()| report.to_string())
}

/// As [`read`], for a sink that ends each input early with [`Error::Interrupted`].
pub fn read_starts(
    inputs: &[PathBuf],
    frame: Option<Frame>,
    options: &InputOptions,
    resources: &Resources,
    sink: &mut dyn EdgeSink,
) -> Result<InputReport> {
    let (mut report, sinks, monitor) = (InputReport::default(), &mut [sink], resources.monitor);
    let end = |outcome| match outcome {
        Err(Error::Interrupted) if !monitor.is_stopped() => Ok(()),
        outcome => outcome,
    };
    if let Some(frame) = frame {
        let table = TableReader::of_frame(frame, options, resources);
        end(add_table(table, options, monitor, sinks, &mut report))?;
    }
    inputs
        .iter()
        .try_for_each(|path| end(add_input(path, options, resources, sinks, &mut report)))?;
    Ok(report)
}

fn add_input(
    path: &Path,
    options: &InputOptions,
    resources: &Resources,
    sinks: &mut [&mut dyn EdgeSink],
    report: &mut InputReport,
) -> Result<()> {
    let mut is_matrix = false;
    let decode = &mut |mut text: Text<'static>, options: &InputOptions| {
        let mut format = format_of(&mut text, options)?;
        if format == Format::Mtx {
            report.guess([]);
            report.tell(matrix::read(&mut text, options, resources, sinks)?);
            // What is left of it is a table with no rows.
            (format, is_matrix) = (Format::Csv, true);
        }
        decoder(text, format, options)
    };
    let memory = ReadMemory::new(resources.memory);
    let table = TableReader::open_with(path, options, resources, memory, decode)?;
    if is_matrix && table.data_columns().is_empty() {
        return Ok(());
    }
    add_table(table, options, resources.monitor, sinks, report)
}

/// Rows of an item and its groups are lists of neighbours too, and are read as a table. The faults
/// of such lists count only where the file's name or an option says that it holds them.
pub(super) fn format_of(text: &mut Text<'_>, options: &InputOptions) -> Result<Format> {
    let name = text.file.clone();
    let (sample, extension) = (text.sample()?, stem_and_extension(&name).1);
    let is_said = options.format.is_some() || matches!(&*extension, "adjlist" | "lgl");
    match detect::format(sample, &name, options) {
        Ok(Format::Adjlist) | Err(_) if !is_said => {
            let mut as_table = options.clone();
            as_table.header = Some(false);
            detect::format(sample, &name, &as_table)
        }
        detected => detected,
    }
    .map_err(|fault| fault.at(&name, Some(1)))
}

pub(super) fn decoder(
    text: Text<'static>,
    format: Format,
    options: &InputOptions,
) -> Result<Decoder<'static>> {
    let fault = match format {
        Format::Edges | Format::Csv | Format::Tsv | Format::Adjlist => {
            return Ok(Decoder::Text(TextRows::new(text, options)?.into()));
        }
        Format::Jsonl => return JsonRows::new(text).map(Decoder::Json),
        Format::Parquet => Fault::new("this is no Parquet file", "leave out ‹format›"),
        Format::Mtx => {
            Fault::new("this is a matrix among tables", "name it as an input of its own")
        }
        _ => Fault::new(
            format!("this is a graph ({}), which has no groups", format.title()),
            "leave out ‹groups›, or pass ‹format=csv› if each row is an item and its groups",
        ),
    };
    Err(fault.at(&text.file, None))
}

fn add_table(
    mut table: TableReader,
    options: &InputOptions,
    monitor: &Monitor,
    sinks: &mut [&mut dyn EdgeSink],
    report: &mut InputReport,
) -> Result<()> {
    crate::Doubt::of_tables(table.passed_over()).into_iter().for_each(|doubt| report.warn(doubt));
    let Some(Selected { bands, conditions, .. }) = select(&mut table, options, report)? else {
        report.tell("read: an empty table".into());
        return Ok(());
    };
    judge(&report.to_string(), options)?;
    let rows = table.row_count();
    if let Some(rows) = rows {
        // A row that is skipped or left out, or a number that stands for none, gives no membership.
        let is_certain =
            !options.skip_bad_lines && options.missing.is_none() && conditions.is_empty();
        sinks[0].expect_groups(Forecast {
            items: (bands.len() > 1).then_some(rows),
            memberships: rows.saturating_mul(bands.len() as u64),
            certain_memberships: if is_certain { table.integer_cells(1) } else { 0 },
        })?;
    }
    monitor.begin("reading", rows, Unit::Items("rows"));
    let skipped = AtomicU64::new(0);
    let decode = &mut |mut text: Text<'static>, options: &InputOptions| {
        let format = format_of(&mut text, options)?;
        decoder(text, format, options)
    };
    let outcome = table.each_batch_with(decode, sinks, |sink, batch| {
        let mut reader = RowReader::new(batch, bands.clone(), &conditions, options);
        let mut buffer = Vec::new();
        for row in 0..batch.len() {
            match reader.add(row, &mut buffer, *sink)? {
                Ok(()) => {}
                Err(_) if options.skip_bad_lines => _ = skipped.fetch_add(1, Relaxed),
                Err(error) => return Err(error),
            }
        }
        monitor.advance(batch.len() as u64)
    });
    let skipped = skipped.into_inner();
    let bad_names = (skipped > 0).then(|| format!("rows with a bad name skipped: {skipped}"));
    table.notes().into_iter().chain(bad_names).for_each(|note| report.note(note));
    if skipped + table.skipped() > 0 {
        report.warn(skipped_rows(skipped + table.skipped()).in_file(table.name()));
    }
    outcome
}

/// The cells of a column of groups.
enum Cells<'a> {
    Integers(&'a [i64]),
    Naturals(&'a [u64]),
    /// Each must be spelt, or is a list.
    Other,
}

/// Turns the cells of a batch's rows into the keys of their groups.
pub(super) struct RowReader<'a> {
    batch: &'a Batch,
    /// For each column behind the item's, its band and its cells.
    columns: Vec<(usize, Cells<'a>)>,
    conditions: &'a [(usize, Comparison)],
    keys: GroupKeys,
    name: Vec<u8>,
    buffer: Vec<u8>,
}

impl<'a> RowReader<'a> {
    pub fn new(
        batch: &'a Batch,
        bands: Range<usize>,
        conditions: &'a [(usize, Comparison)],
        options: &InputOptions,
    ) -> Self {
        let cells = |(band, column): (usize, &'a Column)| match column {
            _ if options.missing.is_some() || band > Space::MAX_BAND => (band, Cells::Other),
            Column { integers, .. } if !integers.is_empty() => (band, Cells::Integers(integers)),
            Column { naturals, .. } if !naturals.is_empty() => (band, Cells::Naturals(naturals)),
            _ => (band, Cells::Other),
        };
        let (keys, name, buffer) = Default::default();
        let columns = bands.zip(&batch.columns[1..]).map(cells).collect();
        Self { batch, columns, conditions, keys, name, buffer }
    }

    /// Adds the row's item, or each in its list. The inner error is that of a bad row, which adds
    /// nothing.
    #[inline]
    fn add(
        &mut self,
        row: usize,
        buffer: &mut Vec<u8>,
        sink: &mut dyn EdgeSink,
    ) -> Result<Result<()>> {
        let batch = self.batch;
        let list @ Cell::List(_) = batch.cell(row, 0) else {
            return match batch.name(row, 0, buffer).and_then(|name| Ok((name, self.groups(row)?))) {
                Ok((name, groups)) => sink.item(name, groups).map(Ok),
                Err(error) => Ok(Err(error)),
            };
        };
        let items =
            || list.items().filter(|item| !batch.columns[0].spelling.lacks_cell(*item, true));
        let checked = items().try_for_each(|item| batch.item_name(row, 0, item, buffer).map(drop));
        let groups = match checked.and_then(|()| self.groups(row)) {
            Ok(groups) => groups,
            Err(error) => return Ok(Err(error)),
        };
        items()
            .try_for_each(|item| sink.item(batch.item_name(row, 0, item, buffer)?, groups))
            .map(Ok)
    }

    #[inline]
    pub fn groups(&mut self, row: usize) -> Result<&GroupKeys> {
        self.keys.clear();
        for (column, comparison) in self.conditions {
            let holds = comparison.holds(self.batch.cell(row, *column));
            if !holds.map_err(|fault| self.batch.error(row, fault.problem, fault.advice))? {
                return Ok(&self.keys);
            }
        }
        for index in 0..self.columns.len() {
            let (band, ref cells) = self.columns[index];
            let (is_negative, magnitude) = match cells {
                Cells::Integers(all) => (all[row] < 0, all[row].unsigned_abs()),
                Cells::Naturals(all) => (false, all[row]),
                Cells::Other => {
                    self.add_cell(row, 1 + index, band)?;
                    continue;
                }
            };
            self.keys.push(GroupKey::Number { space: Space::new(band, is_negative), magnitude });
        }
        Ok(&self.keys)
    }

    fn add_cell(&mut self, row: usize, column: usize, band: usize) -> Result<()> {
        let (batch, cell) = (self.batch, self.batch.cell(row, column));
        // A missing group is none, and must not join all the items that lack one.
        if batch.lacks(row, column) {
            return Ok(());
        }
        let spelling = &batch.columns[column].spelling;
        for group in cell.items().filter(|group| !spelling.lacks_cell(*group, true)) {
            self.name.clear();
            if band > 0 {
                self.name.extend_from_slice(itoa::Buffer::new().format(band).as_bytes());
                self.name.push(b':');
            }
            self.name.extend_from_slice(match cell {
                Cell::List(_) => batch.item_name(row, column, group, &mut self.buffer)?,
                _ => batch.name(row, column, &mut self.buffer)?,
            });
            if self.name.len() > MAX_NAME_BYTES {
                let problem = format!("a group's name passes the limit of {MAX_NAME_BYTES} bytes");
                return Err(batch.error(row, problem, "use a hash of it"));
            }
            self.keys.push(GroupKey::of(&self.name));
        }
        Ok(())
    }
}
