//! Any settings of an import, with a table, a table of scores and a list of vertices to keep or to
//! add. They are refused, or give a sound store whose export imports as the same.

#![no_main]

use graphq::Monitor;
use graphq::import::{Import, ImportOptions};
use graphq_fuzz::{Case, LIMITS, assert_round_trip};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some(case) = Case::parse(data) else { return };
    let folder = tempfile::tempdir().unwrap();
    let [table, scores, list] = [0, 1, 2].map(|number| {
        let path = folder.path().join(format!("input-{number}"));
        std::fs::write(&path, case.file(number)).unwrap();
        path
    });
    let mut options = ImportOptions::default();
    (options.input, options.limits) = (case.input_options(), LIMITS);
    options.input.vertices = case.has("vertices").then(|| list.clone());
    (options.keep, options.input.column) = (case.has("keep").then_some(list), case.get("column"));
    options.priority = case.has("priority").then_some(scores);
    options.priority_columns = case.get("priority_columns");
    (options.stable, options.lowest_first) = (case.has("stable"), case.has("lowest_first"));
    (options.groups, options.distances) = (case.has("groups"), case.has("distances"));
    (options.min_weight, options.max_weight) = (case.get("min_weight"), case.get("max_weight"));
    options.merge = case.get("merge");

    if case.has("dry_run") {
        let (store, monitor) = (folder.path().join("graph.gpk"), Monitor::silent());
        let preview = Import::new(&store, options, &monitor).preview(&[table]);
        drop(preview.map(|preview| preview.to_string()));
        assert!(!store.exists());
    } else {
        assert_round_trip(&table, options);
    }
});
