//! Any bytes as a graph. They are refused, or give a sound store whose export imports as the same.

#![no_main]

use std::path::Path;

use graphq::Monitor;
use graphq::Result;
use graphq::import::{Import, ImportOptions};
use graphq::store::{Info, Store};
use graphq_fuzz::{LIMITS, export_edges, verify};

/// A header may declare millions of lonely vertices, which only slow the search.
const MOST_VERTICES: u64 = 5000;

fn pack(input: &Path, store: &Path, groups: bool) -> Result<Info> {
    let mut options = ImportOptions::default();
    (options.force, options.groups, options.limits) = (true, groups, LIMITS);
    Import::new(store, options, &Monitor::silent()).from_files(&[input])?;
    Ok(Store::read_info(store).unwrap())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let [input, store, edges] =
        ["input", "graph.gpk", "edges"].map(|name| folder.path().join(name));
    std::fs::write(&input, data).unwrap();
    if data.len().is_multiple_of(4)
        && pack(&input, &store, true).is_ok_and(|info| info.vertices() <= MOST_VERTICES)
    {
        verify(&store).unwrap();
    }
    let Ok(first) = pack(&input, &store, false) else { return };
    if first.vertices() <= MOST_VERTICES {
        verify(&store).unwrap();
        export_edges(&store, &edges).unwrap();
        assert_eq!(pack(&edges, &store, false).unwrap().fingerprint(), first.fingerprint());
    }
});
