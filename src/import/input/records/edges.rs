//! Edges from a table that is read in batches.

use super::{BATCH_ROWS, Batch, Part, Source};
use crate::Result;
use crate::import::input::columns::Columns;
use crate::import::input::fault::{Failure, Parsed};
use crate::import::input::job::Job;
use crate::import::input::outlet::{Outlet, finite};

pub(in crate::import::input) fn read(
    job: &mut Job<'_>,
    mut part: Part<'_>,
    _progress: bool,
) -> Result<String> {
    let (name, headings) = (part.name.clone(), part.headings.clone());
    let is_data = |column: &usize| !headings[*column].starts_with("__index_level_");
    let filled: Vec<_> = (0..headings.len()).filter(is_data).collect();
    let columns =
        Columns::choose(job.options, &headings, &filled).map_err(|f| f.at(&name, None))?;
    let used: Vec<_> = columns.ends.into_iter().chain(columns.weight).map(|c| (c, None)).collect();
    job.set_spaces(&name, columns.two_spaces(&headings))?;
    let selection = part.select(&used, job.options)?;
    let (mut batch, mut buffers) = (selection.batch(&name), Default::default());
    loop {
        part.fill(&selection, &mut batch, BATCH_ROWS, &mut |fault, _| Some(fault))?;
        job.monitor.advance(0)?;
        if batch.len() == 0 {
            let kind =
                if matches!(part.source, Source::Parquet(_)) { "Parquet" } else { "JSON Lines" };
            return Ok(format!("{kind}, {}", columns.describe(&headings)));
        }
        for row in 0..batch.len() {
            let outcome = edge(&batch, row, &mut buffers, job.out());
            job.out().tolerate(outcome, 1).map_err(|failure| match failure {
                Failure::Line(fault) => batch.error(row, fault.problem, fault.advice),
                Failure::Fatal(error) => *error,
            })?;
        }
    }
}

fn edge(
    batch: &Batch,
    row: usize,
    [left, right]: &mut [Vec<u8>; 2],
    out: &mut Outlet<'_>,
) -> Parsed {
    let weight = (batch.columns.len() > 2).then(|| batch.cell(row, 2));
    let weight = weight.map(|cell| finite(cell.as_float(), cell.spell(left))).transpose()?;
    let name = |column: usize, buffer| {
        let name = batch.columns[column].spelling.name(batch.cell(row, column), true, buffer);
        name.map_err(|fault| Failure::Line(fault.into()))
    };
    out.named(name(0, left)?, name(1, right)?, weight)
}
