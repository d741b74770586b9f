//! Jobs on the whole graph: solve it, check a solution, or estimate a solution's size.
//!
//! They keep a few bytes for each id, and never all the edges. docs/whole-graph.md has the methods.

mod augment;
mod check;
mod color;
mod earliest;
mod estimate;
mod interval;
mod lane;
mod linial;
mod matching;
mod mis;
mod order;
mod rows;
mod solution;
mod solve;
mod sweep;

use std::path::Path;

use serde_json::{Map, Value, json};

use augment::UNMATCHED;
pub use check::{Verdict, check, check_memory};
pub use estimate::{Estimate, Precision, estimate};
pub use solution::{Solution, Totals};
pub use solve::{solve, solve_memory};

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

/// The error for a job that would need `bytes` of its own.
pub(crate) fn short_of_memory(job: &Job, what: String, bytes: u64) -> Error {
    // The store's cache takes a quarter of whatever is added.
    let more = bytes.saturating_sub(job.memory).saturating_mul(4) / 3;
    Error::Memory { what, needed: job.allowed.saturating_add(more), allowed: job.allowed }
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
