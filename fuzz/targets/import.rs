//! Any bytes as a graph. They are refused, or give a sound store whose export imports as the same.

#![no_main]

use graphq::import::ImportOptions;
use graphq_fuzz::assert_round_trip;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("input");
    std::fs::write(&input, data).unwrap();
    let mut options = ImportOptions::default();
    assert_round_trip(&input, options.clone());
    if data.len().is_multiple_of(4) {
        options.groups = true;
        assert_round_trip(&input, options);
    }
});
