//! What the fuzz targets share.

use std::path::{Path, PathBuf};

use graphq::jobs::{Engine, ExportOptions, Kind, RunOptions};
use graphq::oracle::Options;
use graphq::store::Io;
use graphq::{Limits, Monitor, Result, Size};

/// Little memory, so that a claim of a huge graph is refused and not worked through.
pub const LIMITS: Limits = Limits { memory: Some(Size(48 << 20)), threads: Some(1) };

/// The graphs of the compatibility test. They have hubs, long names, each coding of weights,
/// priorities and groups.
pub const GRAPHS: [&str; 4] =
    ["format-1/numbers", "format-1/names", "format-2/scored", "format-2/groups"];

/// A file of that test.
pub fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/compatibility").join(name)
}

/// For the store at `path`.
pub fn engine(path: &Path, io: Io) -> Engine {
    Engine::new(path, io, LIMITS)
}

/// The rows of `graphq run`, perhaps with a kind to ask, and whether of pairs.
pub fn answer(store: &Path, io: Io, queries: &[u8], ask: Option<(Kind, bool)>) -> Result<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["queries", "rows"].map(|name| folder.path().join(name));
    std::fs::write(&input, queries).unwrap();
    let mut run = RunOptions::default();
    (run.ask, run.edges) = (ask.map(|ask| ask.0), ask.is_some_and(|ask| ask.1));
    run.output = Some(output.clone());
    let options = Options::default().max_probes(3000);
    engine(store, io).run(&input, options.into(), &run, &Monitor::silent())?;
    Ok(std::fs::read(output).unwrap())
}

/// As `graphpack verify`.
pub fn verify(store: &Path) -> Result<()> {
    engine(store, Io::Auto).verify(&Monitor::silent()).map(drop)
}

/// As `graphpack export`.
pub fn export_edges(store: &Path, edges: &Path) -> Result<()> {
    let mut options = ExportOptions::default();
    options.output = Some(edges.into());
    engine(store, Io::Auto).export(&options, &Monitor::silent()).map(drop)
}
