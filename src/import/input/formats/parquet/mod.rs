//! Parquet: a table of edges, its row groups read in parallel, and only the columns in use.

mod guard;
mod values;

use std::fs::File;

use parquet::file::reader::{FileReader, SerializedFileReader};

pub use self::guard::is_catching_panics;
use self::guard::{GuardedFile, guarded};
use self::values::{Column, Value};
use crate::Result;
use crate::base::parallel::in_order;
use crate::import::input::columns::Columns;
use crate::import::input::fault::{Failure, Fault, MEND_OR_SKIP, Parsed, bad, shown};
use crate::import::input::job::{Job, report_remarks};
use crate::import::input::outlet::{MEND_WEIGHT, Outlet, Tally, finite};
use crate::import::input::text::float;

const BATCH: usize = 1024;

/// A gene is called PAR1 too, so the first field of a Thrift header must follow.
pub(in crate::import::input) fn is_parquet(head: &[u8]) -> bool {
    head.starts_with(b"PAR1\x15")
}

/// `progress` says whether the bar has yet to count the file's bytes.
pub(in crate::import::input) fn read(
    job: &mut Job<'_>,
    name: &str,
    file: File,
    progress: bool,
) -> Result<String> {
    let source = GuardedFile::new(file, name, job.budget.clone())?;
    let reader = guarded(name, || SerializedFileReader::new(source.clone()))?;
    let (metadata, groups) = (reader.metadata().file_metadata(), reader.metadata().row_groups());
    let schema = metadata.schema_descr().columns();
    let headings: Vec<_> = schema.iter().map(|column| column.path().string()).collect();
    let is_data = |column: &usize| !headings[*column].starts_with("__index_level_");
    let filled: Vec<_> = (0..headings.len()).filter(is_data).collect();
    let columns = Columns::choose(job.options, &headings, &filled).map_err(|f| f.at(name, None))?;
    let used: Vec<_> = columns.ends.into_iter().chain(columns.weight).collect();
    if let Some(&column) = used.iter().find(|column| !values::is_readable(&schema[**column])) {
        let problem = format!(
            "the column {} holds neither numbers nor text",
            shown(headings[column].as_bytes())
        );
        return Err(Fault::new(problem, "choose with --columns and --weight-column").at(name, None));
    }
    job.set_spaces(name, columns.two_spaces(&headings))?;
    if let Some(doubt) = columns.doubt(&headings).filter(|_| job.options.columns.is_none()) {
        job.report.note(format!("{name}: {doubt}"));
    }

    // No page is larger than its chunk, so threads are added only where any page would fit.
    let chunks =
        groups.iter().flat_map(|group| used.iter().filter_map(|c| group.columns().get(*c)));
    let largest = chunks.map(|chunk| chunk.uncompressed_size().max(1) as u64).max().unwrap_or(1);
    let fitting = job.budget.free() / largest.saturating_mul(guard::PAGES_HELD);
    let threads = job.outlets.len().min(fitting.max(1) as usize);
    source.share(threads as u64);

    let (mut tasks, mut row, monitor) = (0..groups.len(), 1, job.monitor);
    let bytes_per_group = if progress { source.size() / groups.len().max(1) as u64 } else { 0 };
    in_order(
        &mut job.outlets[..threads],
        || Ok(tasks.next()),
        |out, group| {
            let open = |column: &usize| {
                let values = reader.get_row_group(group)?.get_column_reader(*column)?;
                Ok(Column::new(values, schema[*column].clone()))
            };
            let mut columns: Vec<_> = guarded(name, || used.iter().map(open).collect())?;
            let outcome = read_group(name, &mut columns, groups[group].num_rows(), out, || {
                monitor.advance(0)
            });
            Ok((std::mem::take(&mut out.tally), outcome))
        },
        |(tally, outcome): (Tally, Parsed)| {
            report_remarks(&mut job.report, &tally, name, row);
            row += tally.lines;
            outcome.map_err(|mut failure| {
                if let Failure::Line(fault) = &mut failure {
                    fault.problem = format!("row {row}: {}", fault.problem);
                }
                failure.at(name, None)
            })?;
            monitor.advance(bytes_per_group)
        },
    )?;
    Ok(format!("Parquet, {}", columns.describe(&headings)))
}

fn read_group(
    name: &str,
    columns: &mut [Column],
    rows: i64,
    out: &mut Outlet<'_>,
    check_stop: impl Fn() -> Result<()>,
) -> Parsed {
    let mut spelled = [Vec::new(), Vec::new()];
    while (out.tally.lines as i64) < rows {
        check_stop()?;
        let batch = BATCH.min((rows as u64 - out.tally.lines) as usize);
        guarded(name, || columns.iter_mut().try_for_each(|column| column.load(batch)))?;
        for _ in 0..batch {
            let mut values = columns.iter_mut().map(Column::next);
            let ends = [(); 2].map(|()| values.next().unwrap_or(Value::Null));
            let outcome = edge(ends, values.next(), &mut spelled, out);
            out.tolerate(outcome, 1)?;
            out.tally.lines += 1;
        }
    }
    Ok(out.flush()?)
}

#[inline]
fn edge(
    [from, to]: [Value<'_>; 2],
    weight: Option<Value<'_>>,
    [left, right]: &mut [Vec<u8>; 2],
    out: &mut Outlet<'_>,
) -> Parsed {
    let weight = match weight {
        None => None,
        Some(Value::Null) => return bad("the weight is null", MEND_WEIGHT),
        Some(Value::Float(weight)) if weight.is_finite() => Some(weight),
        Some(Value::Integer(weight)) => Some(weight as f64),
        Some(other) => {
            let word = other.spell(left);
            Some(finite(float(word.trim_ascii()), word)?)
        }
    };
    match (from.as_id(), to.as_id()) {
        (Some(from), Some(to)) => Ok(out.numbered([from, to], weight)?),
        _ if from == Value::Null || to == Value::Null => bad("an endpoint is null", MEND_OR_SKIP),
        _ if from.is_nan() || to.is_nan() => bad("an endpoint is NaN", MEND_OR_SKIP),
        _ => out.named(from.spell(left), to.spell(right), weight),
    }
}
