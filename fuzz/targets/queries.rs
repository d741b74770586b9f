//! Any settings of a run or a sweep, and any bytes as queries, as a table of ids or as one of new
//! items. Mapped and direct reads give the same rows.

#![no_main]

use std::path::Path;

use graphq::jobs::{RunOptions, Thresholds};
use graphq::oracle::{Options, Problem};
use graphq::store::Io;
use graphq::{Monitor, Result};
use graphq_fuzz::{Case, GRAPHS, answer, engine, released};

fn run(case: &Case, store: &Path, io: Io, mut options: Options) -> Result<String> {
    options = case.get("min_weight").map_or(options, |least| options.min_weight(least));
    options = case.get("max_weight").map_or(options, |most| options.max_weight(most));
    let mut run = RunOptions::default();
    (run.ask, run.edges) = (case.get("ask"), case.has("edges"));
    (run.column, run.shard) = (case.get("column"), case.get("shard"));
    run.new = case.has("new").then(|| case.input_options());
    answer(store, io, case.file(0), options, &run).map(|rows| String::from_utf8(rows).unwrap())
}

fn sweep(case: &Case, store: &Path, io: Io, options: Options, problem: Problem) -> Result<String> {
    let thresholds = match ["min_weight", "max_weight"].map(|name| case.all(name)) {
        [least, _] if !least.is_empty() => Thresholds::MinWeights(least),
        [_, most] if !most.is_empty() => Thresholds::MaxWeights(most),
        _ => Thresholds::Spanning,
    };
    Ok(engine(store, io).sweep(problem, &thresholds, &options, &Monitor::silent())?.to_html())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some(case) = Case::parse(data) else { return };
    let graph = GRAPHS[case.get("store").unwrap_or(0) % GRAPHS.len()];
    let store = released(&format!("{graph}.gpk"));
    let mut options = Options::default();
    options = case.get("order").map_or(options, |order| options.order(order));
    options = case.get("capacity").map_or(options, |capacity| options.capacity(capacity));
    let rows = |io| match case.get("sweep") {
        Some(problem) => sweep(&case, &store, io, options, problem).ok(),
        None => run(&case, &store, io, options).ok(),
    };
    assert_eq!(rows(Io::Mmap), rows(Io::Direct));
});
