//! Tables and the formats of graphs, read as edges.

mod backlog;
mod chunks;
mod clashes;
mod cutters;
mod decision;
mod detect;
mod files;
mod formats;
mod job;
mod numbered;
mod outlet;
mod passed_over;
mod reading;
mod report;
pub mod roles;
mod sink;
mod spool;
mod table;
mod task;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

pub use decision::{Doubt, DoubtKind, Rival, WARNING, doubt_kind, judge};
pub use files::{DETECTION_BYTES, reads_as_plain_edges};
pub use graphq_tables::{
    Batch, Cell, ColumnKind, Decimal, Format, Frame, InputOptions, Names, Numbers, PARQUET_START,
    PLAIN_EDGES, Quotes, Resources, TableReader, bracketed_items, decode_legacy, display_name,
    is_catching_panics, is_respelled, open_text, read_error, shown, stem_and_extension,
    values::notation::Notation, values::whole_number,
};
pub use reading::columns::Chosen;
pub use reading::frames::FrameMeaning;
pub use report::InputReport;
pub use sink::{EdgeSink, Forecast, Name};

use graphq_base::monitor::Unit;
use graphq_base::{Error, Result};
use graphq_tables::files::listing::with_headers_first;
use graphq_tables::files::members::Content;

/// Reads the graph in `inputs` into `sinks`, one for each thread.
pub fn read(
    inputs: &[PathBuf],
    options: &InputOptions,
    resources: &Resources<'_>,
    sinks: &mut [&mut dyn EdgeSink],
) -> Result<InputReport> {
    options.check()?;
    let mut job = job::Job::new(options, resources, sinks)?;
    files::read_all(&mut job, inputs)?;
    job.finish()
}

/// As [`read`], for frames of edges and of further vertices.
pub fn read_frames(
    edges: Option<Frame>,
    vertices: Option<Frame>,
    options: &InputOptions,
    resources: &Resources<'_>,
    sinks: &mut [&mut dyn EdgeSink],
) -> Result<InputReport> {
    options.check()?;
    let mut job = job::Job::new(options, resources, sinks)?;
    job.monitor.begin("reading", None, Unit::Bytes);
    for (frame, content) in [(edges, Content::Graph), (vertices, Content::Vertices)] {
        frame.map(|frame| files::read_frame(&mut job, frame, content)).transpose()?;
    }
    job.finish()
}

/// As [`read`] and [`read_frames`], for a sink that ends each input early with
/// [`Error::Interrupted`]. Give it either the graph, or options that name a list of vertices.
/// `named` are all of those paths, the ones that another call reads included.
pub fn read_starts(
    inputs: &[PathBuf],
    named: &[PathBuf],
    frame: Option<Frame>,
    options: &InputOptions,
    resources: &Resources<'_>,
    sink: &mut dyn EdgeSink,
) -> Result<InputReport> {
    options.check()?;
    let sinks = &mut [sink];
    let mut job = job::Job::new(options, resources, sinks)?;
    job.named = named;
    let end = |job: &mut job::Job<'_>, name: &str, outcome| match outcome {
        Err(Error::Interrupted) if !resources.monitor.is_stopped() => {
            job.abandon_file(name);
            Ok(())
        }
        outcome => outcome,
    };
    if let Some(frame) = frame {
        let outcome = files::read_frame(&mut job, frame, Content::Graph);
        end(&mut job, "the table", outcome)?;
    }
    for input in with_headers_first(inputs) {
        let outcome = files::read_all(&mut job, std::slice::from_ref(&input));
        end(&mut job, &display_name(&input), outcome)?;
    }
    if let Some(vertices) = options.vertices.as_deref() {
        let outcome = files::read_all(&mut job, &[]);
        end(&mut job, &display_name(vertices), outcome)?;
    }
    job.finish()
}
