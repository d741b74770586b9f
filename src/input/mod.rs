//! Bytes to edges: decompression, encodings, detection, and a file for each format.

mod budget;
mod chunks;
mod columns;
mod compression;
mod encoding;
mod fault;
mod files;
mod job;
mod numbered;
mod options;
mod outlet;
mod report;
mod sink;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod text;

use std::path::{Path, PathBuf};

pub use encoding::{TextReader, decode_legacy, open_text};
pub use options::{Decimal, Format, InputOptions, Names, Quotes};
pub use report::InputReport;
pub(crate) use sink::{EdgeSink, Name};

use crate::monitor::Monitor;
use crate::{Error, Result};

/// What the readers may use.
pub(crate) struct Resources<'a> {
    /// All that buffers, decompressors and label maps may hold: a quarter of `--memory`, and at
    /// least 8 MiB. An [`Error::Memory`] names four times the need.
    pub memory: u64,
    /// Where unnamed temporary files go.
    pub tmp: &'a Path,
    pub monitor: &'a Monitor,
}

/// Reads the graph in `inputs` into `sinks`, one for each thread.
pub(crate) fn read(
    inputs: &[PathBuf],
    options: &InputOptions,
    resources: &Resources<'_>,
    sinks: &mut [&mut dyn EdgeSink],
) -> Result<InputReport> {
    let mut job = job::Job::new(options, resources, sinks);
    for path in inputs {
        let name = files::display_name(path);
        let stream = match path == Path::new("-") {
            true => stream::Stream::new(std::io::stdin()),
            false => {
                stream::Stream::new(std::fs::File::open(path).map_err(Error::io("open", path))?)
            }
        };
        let decoded = compression::decompress(stream, &name, &job.budget)
            .and_then(|(stream, _)| encoding::decode(stream, None))
            .map_err(|error| fault::read_error(error, &name, None))?;
        let mut text = text::Text::new(decoded.stream, &name, job.budget.free());
        let kind = table::read(&mut job, &mut text)?;
        job.report.file(kind);
    }
    Ok(job.report)
}
