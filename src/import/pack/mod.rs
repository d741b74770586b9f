//! Edges to sorted lists, within a memory budget.
//!
//! 1. *Intake*: each thread scatters the arcs that it reads into buckets, by source.
//! 2. Names that cannot be ids go through the *dictionary*, and their arcs are scattered again.
//! 3. *Sort*: each bucket is sorted by itself and loses its repeats. That gives the degrees.
//! 4. *Lists*: with every class known, lists are put in port order, encoded and written.
//!
//! No step merges across threads, and the store's bytes do not depend on threads or memory.

mod buckets;
mod convert;
mod dictionary;
mod intake;
mod lists;
mod packing;
mod partition;
mod piece;
mod plan;
mod radix;
mod report;
mod sorted;
pub(crate) mod sorter;
pub(crate) mod spool;
mod staging;
mod target;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

#[cfg(feature = "rocksdb")]
pub(crate) use dictionary::vertices_for_plain_ids;
pub use report::ImportReport;
pub use target::BackendKind;

use crate::Result;
use crate::base::limits::Limits;
use crate::base::monitor::Monitor;
use crate::base::os;
use crate::base::parallel;
use crate::import::input::{self, EdgeSink, InputOptions, Resources};
use crate::store::Store;
use buckets::OpenBuckets;
use intake::Intake;
use plan::Plan;
use sorted::SortedGraph;
use target::Target;

/// How to import.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The kind of store.
    pub backend: BackendKind,
    /// Replaces an existing store, once the new one is whole.
    pub force: bool,
    /// The folder for temporary files, by default the store's.
    pub tmp: Option<PathBuf>,
    /// Memory and threads.
    pub limits: Limits,
    /// How to read the inputs.
    pub input: InputOptions,
}

/// Packs the graph in `inputs` into a new store.
pub fn import(
    inputs: &[PathBuf],
    store: &Path,
    options: &ImportOptions,
    monitor: &Monitor,
) -> Result<ImportReport> {
    pack(inputs, store, options, monitor, |resources, sinks| {
        let (stores, files): (Vec<_>, Vec<_>) =
            inputs.iter().cloned().partition(|input| convert::is_store(input));
        let mut found = Vec::new();
        for store in &stores {
            found.push(convert::read(store, options, resources, sinks)?);
        }
        if stores.is_empty() || !files.is_empty() || options.input.vertices.is_some() {
            found.push(input::read(&files, &options.input, resources, sinks)?.to_string());
        }
        Ok(found.join("\n"))
    })
}

/// Packs what `read` puts into the sinks. It says what it found, for the report.
pub fn pack(
    inputs: &[PathBuf],
    store: &Path,
    options: &ImportOptions,
    monitor: &Monitor,
    read: impl FnOnce(&Resources, &mut [&mut dyn EdgeSink]) -> Result<String>,
) -> Result<ImportReport> {
    let started = Instant::now();
    // Without any slash at the end.
    let store = store.components().as_path();
    let mut target = Target::claim(store, inputs, options)?;
    let tmp = options.tmp.as_deref().unwrap_or(os::folder_of(store));
    let plan = Plan::new(options.limits, target.extra_memory(), tmp, monitor)?;

    let buckets = OpenBuckets::new(&plan);
    let mut intakes: Vec<_> =
        (0..plan.threads).map(|_| Intake::new(&plan, &buckets)).collect::<Result<_>>()?;
    let mut sinks: Vec<_> = intakes.iter_mut().map(|intake| intake as &mut dyn EdgeSink).collect();
    let detected = read(&Resources { memory: plan.input_memory, tmp, monitor }, &mut sinks)?;
    let (edges_read, loops) =
        intakes.iter().fold((0, 0), |sum, intake| (sum.0 + intake.edges, sum.1 + intake.loops));

    let namers = parallel::each(intakes, Intake::finish)?;
    let (buckets, mut dictionary) = dictionary::number_vertices(buckets.seal()?, namers, &plan)?;
    let graph = SortedGraph::sort(buckets, dictionary.as_mut(), &plan)?;

    let code = Arc::new(lists::fit_code(&graph)?);
    let mut writer = target.writer(&graph.facts, &code)?;
    if let Some(dictionary) = dictionary {
        dictionary.for_each_name(|name| writer.name(name))?;
    }
    lists::write(&graph, &code, &mut *writer, &plan)?;
    monitor.advance(0)?;
    writer.finish(&graph.facts, &code)?;
    target.commit()?;
    monitor.finish();

    Ok(ImportReport {
        path: store.to_owned(),
        info: Store::read_info(store)?,
        detected,
        edges_read,
        loops,
        seconds: started.elapsed().as_secs_f64(),
        temporary_bytes: plan.scratch.peak_disk_bytes(),
    })
}
