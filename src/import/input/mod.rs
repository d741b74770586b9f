//! Bytes to edges: decompression, encodings, detection, and a file for each format.

mod ahead;
mod archive;
mod budget;
mod chunks;
mod clashes;
mod columns;
mod compression;
mod cutters;
mod detect;
mod encoding;
mod ends;
mod fault;
mod files;
mod formats;
mod frames;
mod job;
mod lake;
mod members;
mod numbered;
mod options;
mod outlet;
mod records;
mod report;
mod sink;
mod spool;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod twins;
mod values;

use std::path::{Path, PathBuf};

pub use columns::{Chosen, FrameMeaning};
pub(crate) use encoding::{TextRoom, decode_legacy, open_text};
pub(crate) use fault::{read_error, shown};
pub(crate) use files::display_name;
pub(crate) use files::{DETECTION_BYTES, reads_as_plain_edges};
pub(crate) use members::stem_and_extension;
pub use options::{Decimal, Format, InputOptions, Names, Numbers, Quotes};
pub(crate) use records::parquet::PARQUET_START;
pub use records::parquet::is_catching_panics;
pub(crate) use records::{Batch, TableReader};
pub use report::InputReport;
pub use sink::{EdgeSink, Name};
pub(crate) use table::PLAIN_EDGES;
pub(crate) use twins::Twins;
pub(crate) use values::{Cell, ColumnKind, bracketed_items, is_respelled};

use crate::Result;
use crate::base::monitor::Monitor;

/// What the readers may use.
pub struct Resources<'a> {
    /// All that buffers, decompressors and label maps may hold: a quarter of `memory`, and at
    /// least 8 MiB. An [`Error::Memory`](crate::Error::Memory) names the `memory` that would give enough.
    pub memory: u64,
    /// Where unnamed temporary files go.
    pub tmp: &'a Path,
    /// For progress, and to be stopped by.
    pub monitor: &'a Monitor,
    /// Further bytes, into which other threads may unpack what is read next.
    pub(crate) ahead: u64,
}

impl<'a> Resources<'a> {
    pub(crate) fn new(memory: u64, tmp: &'a Path, monitor: &'a Monitor) -> Self {
        Self { memory, tmp, monitor, ahead: 0 }
    }
}

/// Reads the graph in `inputs` into `sinks`, one for each thread.
pub(crate) fn read(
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
