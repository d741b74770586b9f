//! What the fuzz targets share.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use graphq::Result;
use graphq::base::limits::Limits;
use graphq::base::monitor::Monitor;
use graphq::base::size::{MIB, Size};
use graphq::batch::{Ask, Batch, Feed, Format, Settings};
use graphq::jobs::export::{ExportOptions, export};
use graphq::oracle::Options;
use graphq::store::{Io, Store};

/// Little memory, so that a claim of a huge graph is refused and not worked through.
pub const LIMITS: Limits = Limits { memory: Some(Size(32 * MIB)), threads: Some(1) };

/// A file of the compatibility test. Its stores have hubs, weights and long names.
pub fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/compatibility/format-1").join(name)
}

/// The rows of `graphq run`.
pub fn answer(store: &Path, io: Io, queries: &[u8], ask: Option<Ask>) -> Result<Vec<u8>> {
    let (job, mut all) = (LIMITS.open(store, io, 0)?, Vec::new());
    let options = Options::default().max_probes(3000);
    let settings = Settings { options, budget_is_set: false, ask };
    let batch = Batch { job: &job, settings, writer: &Format::Tsv, monitor: &Monitor::silent() };
    batch.answer(Feed::of_reader(Cursor::new(queries.to_vec()), None), |rows| {
        all.extend_from_slice(&rows.bytes);
        Ok(())
    })?;
    Ok(all)
}

/// As `graphpack verify`.
pub fn verify(store: &Path) -> Result<()> {
    Store::open(store)?.verify(1, MIB, &Monitor::silent())
}

/// As `graphpack export`.
pub fn export_edges(store: &Path, edges: &Path) -> Result<()> {
    let options =
        ExportOptions { output: Some(edges.into()), limits: LIMITS, ..Default::default() };
    export(store, &options, &Monitor::silent()).map(drop)
}
