//! The result of a sweep or a bench: a few rows of figures, and their plots.

use std::fmt;

use super::{page, plot};
use graphq_base::Result;
use graphq_base::backlog::Backlog;
use graphq_base::monitor::Monitor;
use graphq_base::output::Output;
use graphq_tables::rows::{Format, Part, Table, Value, Values, Writer};

/// A row of figures for each of several settings. It displays as a line about what was compared.
#[derive(Debug)]
pub struct Comparison {
    pub(super) table: Table,
    /// The report, up to the end of its plots.
    pub(super) plots: String,
    /// The options that all rows share.
    pub(super) options: serde_json::Map<String, serde_json::Value>,
    pub(super) closing_line: String,
    /// The memory of the process.
    pub(super) limit: u64,
}

impl Comparison {
    /// The rows.
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// Writes them. The default format is Parquet for an output of that name, and else TSV.
    pub fn write(&self, output: Output, format: Option<Format>, monitor: &Monitor) -> Result<()> {
        let format = Format::noted(Some(output.name()), format, monitor);
        let mut part = Part::new(format, self.table.clone());
        let mut writer = Writer::start(output, &part, (&Backlog::default(), self.limit))?;
        for row in (0..self.table.len()).filter(|_| format != Format::Parquet) {
            for (_, column) in &self.table.columns {
                part.put(match column.values {
                    Values::Signed(ref counts) if !column.missing[row] => {
                        Value::Count(counts[row] as u64)
                    }
                    _ => column.get(row),
                });
            }
            part.end_row();
        }
        writer.write(part)?;
        writer.finish(monitor)
    }

    /// The plots and the rows as one page, with no script and nothing to fetch.
    pub fn to_html(&self) -> String {
        let columns = || self.table.columns.iter();
        let heads: Vec<_> = columns().map(|(name, _)| name.replace('_', " ")).collect();
        let rows = (0..self.table.len()).map(|row| {
            // The first column is a setting, which must not be rounded.
            let figures = columns().enumerate().map(|(index, (name, column))| {
                let figure = number(&self.table, name, row).filter(|_| index > 0).map(plot::figure);
                figure.or_else(|| column.text(row)).unwrap_or_default()
            });
            figures.collect()
        });
        let rows = page::table("rows", &Vec::from_iter(heads.iter().map(String::as_str)), rows);
        let options = page::table("solution", &[], page::options(self.options.clone()));
        format!(
            "{}<h2>The rows</h2>\n<div class=\"wide\">{rows}</div>\n<h2>In all rows</h2>\n{options}</html>\n",
            self.plots
        )
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.closing_line)
    }
}

/// A cell, if it holds a number.
pub(super) fn number(table: &Table, column: &str, row: usize) -> Option<f64> {
    match &table.column(column).filter(|column| !column.missing[row])?.values {
        Values::Signed(counts) => Some(counts[row] as f64),
        Values::Float(numbers) => Some(numbers[row]),
        _ => None,
    }
}

/// Adds a row, with a value for each column.
pub(super) fn push<'a>(table: &mut Table, row: impl IntoIterator<Item = Value<'a>>) {
    table.columns.iter_mut().zip(row).for_each(|((_, column), value)| column.push(value));
}
