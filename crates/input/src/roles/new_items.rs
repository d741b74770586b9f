//! Tables in which each row is one item with all its groups. Keys are spelt as an import spells them.

use std::collections::HashMap;
use std::path::Path;

use graphq_base::group::GroupKeys;
use graphq_base::{Error, Result};
use graphq_tables::budget::ReadMemory;
use graphq_tables::bytes::text::Text;
use graphq_tables::{Batch, Cell, ColumnKind, Format, InputOptions, Resources, TableReader, shown};

use super::group_columns::{Selected, select};
use super::groups::{RowReader, decoder, format_of};
use crate::{Doubt, InputReport, judge};

/// Opens a table of groups, of which nothing is selected yet.
pub fn open(path: &Path, options: &InputOptions, resources: &Resources) -> Result<TableReader> {
    let decode =
        &mut |mut text: Text<'static>, options: &InputOptions| match format_of(&mut text, options)?
        {
            Format::Mtx => Err(several_rows("a matrix has a row for each group")),
            format => decoder(text, format, options),
        };
    TableReader::open_with(path, options, resources, ReadMemory::new(resources.memory), decode)
}

/// How a table's rows give items. In its batches, the items are in column 0.
pub struct ItemRows {
    selected: Selected,
    options: InputOptions,
    /// What the first rows say against this reading, a line each.
    pub doubts: Vec<String>,
}

impl ItemRows {
    /// Selects the columns of `table` that `options` name.
    pub fn select(table: &mut TableReader, options: &InputOptions) -> Result<Self> {
        options.check()?;
        if options.skip_bad_lines {
            let problem = "each new item gets a row, so ‹new› takes no ‹skip_bad_lines›";
            return Err(Error::Usage(problem.into()));
        }
        let mut report = InputReport::default();
        Doubt::of_tables(table.passed_over()).into_iter().for_each(|doubt| report.warn(doubt));
        table.keep_empty_rows();
        let selected = select(table, options, &mut report)?.ok_or_else(|| {
            Error::refused(table.name(), "this table has no columns", "write it with its header")
        })?;
        let mut rows = Self { selected, options: options.clone(), doubts: Vec::new() };
        if let ColumnKind::List(_) = table.kind(rows.item_column()) {
            return Err(lists_items());
        } else if let Some(item) = rows.spread_item(table) {
            return Err(several_rows(&format!("{} has several", shown(item.as_bytes()))));
        }
        let summary = judge(&report.to_string(), options)?;
        let doubts = summary.lines().filter(|line| line.starts_with(crate::WARNING));
        rows.doubts = doubts.map(String::from).collect();
        Ok(rows)
    }

    /// An item to which the first rows give different cells in their only column of groups.
    fn spread_item(&self, table: &TableReader) -> Option<String> {
        let &[groups] = self.group_columns() else { return None };
        let (items, groups) = (table.first_cells(self.item_column()), table.first_cells(groups));
        let mut seen = HashMap::new();
        let mut rows = items.iter().zip(&groups).filter(|(item, _)| !item.is_empty());
        rows.find(|&(item, group)| seen.insert(item, group).is_some_and(|other| other != group))
            .map(|(item, _)| item.clone())
    }

    pub fn item_column(&self) -> usize {
        self.selected.columns[0]
    }

    pub fn group_columns(&self) -> &[usize] {
        &self.selected.columns[1..=self.selected.bands.len()]
    }

    /// Calls `visit` on the groups of each of the first `rows` of `batch`.
    pub fn for_each(
        &self,
        batch: &Batch,
        rows: usize,
        mut visit: impl FnMut(&GroupKeys),
    ) -> Result<()> {
        let Selected { bands, conditions, .. } = &self.selected;
        let mut reader = RowReader::new(batch, bands.clone(), conditions, &self.options);
        (0..rows).try_for_each(|row| match batch.cell(row, 0) {
            Cell::List(_) => Err(lists_items()),
            _ => reader.groups(row).map(&mut visit),
        })
    }
}

fn lists_items() -> Error {
    several_rows("this table lists several items in a row")
}

fn several_rows(problem: &str) -> Error {
    Error::Usage(format!(
        "‹new› takes one row for each item, and {problem}; give each item all its groups in one \
         row, in a column for each band or as a list"
    ))
}
