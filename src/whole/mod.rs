//! Jobs on the whole graph: [`solve`] it, [`check`] a solution, or estimate a solution's size.
//!
//! They keep a few bytes for each id, and never all the edges. docs/whole-graph.md has the methods.

mod augment;
mod check;
mod color;
mod earliest;
mod linial;
mod marks;
mod matching;
mod mis;
mod order;
mod rows;
mod solution;
mod solve;
mod sweep;

use std::path::Path;

use serde_json::{Map, Value};

use augment::UNMATCHED;
pub use check::{Verdict, check, check_memory};
pub use rows::Format;
pub use solution::{Solution, Totals};
pub use solve::{solve, solve_memory};

use crate::oracle::{Options, Problem};
use crate::resources::{BASE_MEMORY, Job, Limits, THREAD_MEMORY};
use crate::size::Size;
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
    let beside = BASE_MEMORY + job.store.memory() + job.threads as u64 * THREAD_MEMORY;
    // The store's cache takes a quarter of whatever is added.
    let more = bytes.saturating_sub(job.memory).saturating_mul(4) / 3;
    let allowed = beside + job.memory;
    Error::Memory { what, needed: allowed.saturating_add(more), allowed }
}

/// For a summary: the store, the options that define the solution, its guarantee, and the cost.
pub fn circumstances(
    store: &Store,
    problem: Problem,
    options: &Options,
    seconds: f64,
) -> Map<String, Value> {
    let reads = store.0.device_reads();
    let fields: [(_, Value); _] = [
        ("guarantee", options.guarantee(problem).into()),
        ("fingerprint", store.info().fingerprint().into()),
        ("order", options.order.name().into()),
        ("seed", options.seed.into()),
        ("eps", options.eps.map(|eps| eps.to_string()).into()),
        ("rounds", options.rounds.into()),
        ("seconds", seconds.into()),
        ("device_reads", reads.requests.into()),
        ("device_bytes", reads.bytes.into()),
        ("peak_memory", crate::os::peak_memory().into()),
    ];
    fields.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}
