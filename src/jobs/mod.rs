//! Whole jobs on a store: batches of queries, whole solutions, checks and estimates.
//!
//! An [`Engine`] joins a store with the memory and the threads that its jobs may use.
//!
//! ```no_run
//! use graphq::jobs::{Engine, Kind};
//! use graphq::oracle::{Options, Problem};
//! use graphq::store::Io;
//! use graphq::{Limits, Monitor};
//!
//! let engine = Engine::new("graph.gpk", Io::Auto, Limits::default());
//! let (options, monitor) = (Options::default(), Monitor::silent());
//!
//! let ids = (0..1000).collect();
//! let rows = engine.ask(Kind::Problem(Problem::Mis), vec![ids], options.into(), &monitor)?;
//! println!("{:?}", rows.column("answer"));
//!
//! println!("{}", engine.solve(Problem::Matching, &options, &monitor)?);
//! # Ok::<(), graphq::Error>(())
//! ```

mod check;
mod comparison;
mod estimate;
mod explain;
mod export;
mod page;
mod plot;
pub(crate) mod run;
mod sample;
mod simulate;
mod solve;
mod sweep;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

pub use check::{CheckOptions, Verdict};
pub use comparison::Comparison;
pub use estimate::{Estimate, Precision};
pub use explain::{Explanation, Extent, Rendering};
pub use export::{ExportFormat, ExportOptions};
pub use run::{
    BenchOptions, Kind, Plan, RuleAnswer, RuleItem, RunOptions, Settings, Shard, Summary,
};
pub use sample::SampleOptions;
use serde_json::{Map, Value, json};
pub use simulate::{Algorithm, Simulated};
pub use solve::Solved;
pub use sweep::Thresholds;

use graphq_base::limits::Limits;
use graphq_base::monitor::Monitor;
use graphq_base::parallel::lock;
use graphq_base::size::{Count, MIB};
use graphq_base::{Error, Result};
use graphq_solve::engine::Job;
use graphq_solve::oracle::Options;
use graphq_solve::problems::Problem;
use graphq_store::{Info, Io, Location, NameType, Store};
use graphq_tables::rows::Values;

/// The least that a batch holds: its queries, its rows and one search.
const BATCH_MEMORY: u64 = 3 * MIB;

/// A store, and the resources for jobs on it. Threads may share one.
///
/// The first job opens the store, and later ones use it again. Each job keeps within the
/// [`Limits`] by itself, so one that needs more room than the open store leaves opens it anew.
pub struct Engine {
    location: Location,
    /// What messages call it.
    path: PathBuf,
    io: Io,
    limits: Limits,
    proves: bool,
    first: Mutex<Option<Job>>,
    /// Kept from one single query to the next, since setting it up costs more than most do.
    context: Mutex<Option<run::Context>>,
    /// Kept from one batch under [`Plan::Whole`] to the next, until another job needs the memory.
    solved: Mutex<Option<run::Planned>>,
}

impl Engine {
    /// An engine for the store at a path, a URL or a [`Location`], which it does not look at yet.
    pub fn new(location: impl Into<Location>, io: Io, limits: Limits) -> Self {
        let (first, context, solved) = Default::default();
        let location = location.into().pinned();
        Self { path: location.name(), location, io, limits, proves: true, first, context, solved }
    }

    /// Spares [`Engine::solve`] the sweeps that only its summary needs. That then has no
    /// `proved_share` and no `weight`.
    #[must_use]
    pub fn without_proofs(self) -> Self {
        Self { proves: false, ..self }
    }

    /// The store, opened now if no job has yet.
    pub fn store(&self) -> Result<Store> {
        self.job("this job", self.io, BATCH_MEMORY).map(|job| job.store)
    }

    /// Reads every byte of the store, and checks its checksums, order and symmetry.
    pub fn verify(&self, monitor: &Monitor) -> Result<String> {
        let job = self.job("verify", self.io, 0)?;
        job.store.verify(job.threads, job.budget.bytes(), monitor)?;
        monitor.finish();
        let info = job.store.info();
        let (count, unit) =
            if info.has_groups() { (info.groups(), "groups") } else { (info.edges(), "edges") };
        let [vertices, count] = [info.vertices(), count].map(Count);
        Ok(format!("{} is sound: {vertices} vertices, {count} {unit}", self.path.display()))
    }

    fn info(&self) -> Result<Info> {
        let kept = lock(&self.first).as_ref().map(|job| job.store.info().clone());
        kept.map_or_else(|| Store::read_info_at(&self.location), Ok)
    }

    /// The store with `reserved` bytes beside it, for the job `what`. All jobs get theirs here.
    fn job(&self, what: &str, io: Io, reserved: u64) -> Result<Job> {
        // Whoever holds the lock is about to replace the solution.
        drop(self.solved.try_lock().map(|mut solved| solved.take()));
        let mut first = lock(&self.first);
        let Some(first) = first.as_ref() else {
            return Ok(first
                .insert(Job::open(self.limits, what, &self.location, io, reserved)?)
                .clone());
        };
        // To touch a map past the end of a cut file would end the process.
        first.store.check_unchanged()?;
        let fits = reserved <= first.budget.bytes();
        if fits && (io == self.io || first.store.backend().is_cold()) {
            return Ok(first.clone());
        }
        let identity = |job: &Job| (job.store.info().fingerprint(), job.store.info().numbering());
        match Job::open(self.limits, what, &self.location, io, reserved) {
            Ok(anew) if identity(&anew) == identity(first) => Ok(anew),
            _ if fits => Ok(first.clone()),
            Ok(_) => Err(Error::refused(&self.path, "this is now another graph", "open it again")),
            Err(error) => Err(error),
        }
    }

    /// As [`Engine::job`], for one whose own bytes depend on the graph.
    fn whole_job(&self, what: &str, memory: impl Fn(&Info) -> u64) -> Result<Job> {
        let job = self.job(what, self.io, memory(&self.info()?))?;
        if memory(job.store.info()) > job.budget.bytes() {
            return Err(Error::refused(
                &self.path,
                "it was replaced while it was opened",
                "try again",
            ));
        }
        Ok(job)
    }

    /// The path of the store, or its URL without any password or query string.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Engine").field(&self.path).finish()
    }
}

/// An empty column for the store's names.
fn name_column(job: &Job) -> Result<Values> {
    job.store.name_type().map(empty_column)
}

/// An empty column for the ids in the store's names, if those are all `SOURCE:id`.
fn id_column(job: &Job) -> Option<Values> {
    job.store.info().facts.sourced.id_type().map(empty_column)
}

fn empty_column(of: NameType) -> Values {
    match of {
        NameType::Signed => Values::Signed(Vec::new()),
        NameType::Unsigned => Values::Unsigned(Vec::new()),
        NameType::Text => Values::text(),
    }
}

/// Warns if the store has edges, and none of them passes the threshold.
fn warn_of_threshold(options: &Options, info: &Info, monitor: &Monitor) {
    let (closest, end) = match info.has_distances() {
        true => (info.weight_range().map(|[least, _]| least), "below"),
        false => (Some(info.greatest_weight().unwrap_or(0.0)), "above"),
    };
    if let Some((least, closest)) = options.min_weight.zip(closest)
        && info.edges() > 0
        && info.features().turned(closest) < least
    {
        monitor.notice(format!(
            "warning: no edge passes {}, since no weight is {end} {closest}; if that is not meant, \
             give it on the scale of the weights [threshold]",
            options.threshold_setting()
        ));
    }
}

/// Warns if `problem` is about weights, and the store has none or some that it passes over.
fn warn_of_weights(problem: Problem, options: &Options, info: &Info, monitor: &Monitor) {
    if !problem.definition().size.is_some_and(|size| size.is_weight) || info.has_distances() {
        return;
    }
    // Where the least weight is unknown, a threshold below zero shows that the user expects such.
    let lightest = info.weight_range().map(|[least, _]| least).or(options.min_weight);
    if lightest.is_some_and(|weight| weight < 0.0)
        && options.min_weight.is_none_or(|least| least < 0.0)
    {
        monitor.notice(format!(
            "warning: {problem} passes over the edges below zero, which would lower the total; if they \
             should match, add a constant to the weights, and otherwise pass ‹min_weight=0› [negative-weights]"
        ));
    } else if !info.is_weighted() {
        monitor.notice(format!(
            "warning: the store has no weights, so {problem} counts each edge as 1; \
             an import with ‹weight_column› gives it some"
        ));
    }
}

/// The warnings that come before queries of `problem`.
fn warn_of_queries(problem: Problem, options: &Options, info: &Info, monitor: &Monitor) {
    warn_of_weights(problem, options, info, monitor);
    if let Some(warning) = options.warning(problem) {
        monitor.notice(format!("warning: {warning}"));
    }
}

/// The options that define a solution, for a summary.
fn options_json(options: &Options) -> Map<String, Value> {
    let threshold = match options.min_weight {
        Some(least) if options.is_max_weight => Some(("max_weight", json!(0.0 - least))),
        _ => None,
    };
    let mut all = object([
        ("order", json!(options.order.name())),
        ("seed", json!(options.seed)),
        ("eps", json!(options.eps.map(|eps| eps.to_string()))),
        ("rounds", json!(options.rounds)),
        ("min_weight", json!(options.min_weight.filter(|_| !options.is_max_weight))),
        ("capacity", json!(options.capacity.map(|capacity| capacity.to_string()))),
    ]);
    all.extend(object(threshold));
    all
}

/// For a summary: the store, the options that define the solution, its guarantee, and the cost.
fn circumstances(
    store: &Store,
    problem: Problem,
    options: &Options,
    seconds: f64,
) -> Map<String, Value> {
    let reads = store.backend().device_reads();
    object([
        ("guarantee", json!(options.guarantee(problem))),
        ("fingerprint", json!(store.info().fingerprint())),
        ("options", options_json(options).into()),
        ("seconds", json!(seconds)),
        ("device_reads", json!(reads.requests)),
        ("device_bytes", json!(reads.bytes)),
        ("peak_memory", json!(graphq_base::os::peak_memory())),
    ])
}

fn object(fields: impl IntoIterator<Item = (&'static str, Value)>) -> Map<String, Value> {
    fields.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}
