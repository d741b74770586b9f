//! Jobs on the whole graph: solve it, check a solution, or estimate a solution's size.
//!
//! They keep a few bytes for each id, and never all the edges. docs/whole-graph.md has the methods.

use std::path::Path;

use serde_json::{Map, Value, json};

pub use crate::jobs::check::{Verdict, check, check_memory};
pub use crate::jobs::estimate::{Estimate, Precision, estimate};
pub use crate::problems::solution::{Solution, Totals};

/// Solves.
pub fn solve(
    job: &Job,
    problem: Problem,
    options: &Options,
    monitor: &crate::base::monitor::Monitor,
) -> Result<Solution> {
    crate::problems::solver::solve(job, problem, options, monitor)
}

/// The least bytes with which [`solve`] works.
pub fn solve_memory(info: &Info, problem: Problem, options: &Options) -> u64 {
    (problem.definition().memory)(info, options)
}

use crate::base::limits::Limits;
use crate::base::size::Size;
pub use crate::batch::Format;
use crate::engine::Job;
use crate::oracle::{Options, Problem};
use crate::store::{Info, Io, Store};
use crate::{Error, Result};

/// Opens a store for a job whose own bytes `memory` works out. If they do not fit, it fails before
/// any work, names the job as `what`, and gives a figure that suffices.
pub fn open(
    limits: &Limits,
    (path, io): (&Path, Io),
    what: &str,
    memory: impl FnOnce(&Info) -> u64,
) -> Result<Job> {
    let reserved = memory(&Store::read_info(path)?);
    let allowed = limits.memory();
    limits.open(path, io, reserved).map_err(|error| {
        let Error::Memory { needed, .. } = error else { return error };
        // The store's index may need more again.
        let needed =
            match (Limits { memory: Some(Size(needed)), ..*limits }).open(path, io, reserved) {
                Err(Error::Memory { needed, .. }) => needed,
                _ => needed,
            };
        Error::Memory { what: format!("{what} on {}", path.display()), needed, allowed }
    })
}

/// For a summary: the store, the options that define the solution, its guarantee, and the cost.
pub fn circumstances(
    store: &Store,
    problem: Problem,
    options: &Options,
    seconds: f64,
) -> Map<String, Value> {
    let (reads, eps) = (store.0.device_reads(), options.eps.map(|eps| eps.to_string()));
    let (order, seed, rounds) = (options.order.name(), options.seed, options.rounds);
    let fields = [
        ("guarantee", json!(options.guarantee(problem))),
        ("fingerprint", json!(store.info().fingerprint())),
        ("options", json!({ "order": order, "seed": seed, "eps": eps, "rounds": rounds })),
        ("seconds", json!(seconds)),
        ("device_reads", json!(reads.requests)),
        ("device_bytes", json!(reads.bytes)),
        ("peak_memory", json!(crate::base::os::peak_memory())),
    ];
    fields.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}
