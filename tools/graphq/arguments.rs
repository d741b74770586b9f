//! The options that several subcommands take.

use std::path::{Path, PathBuf};

use graphq::jobs::{Engine, Settings};
use graphq::oracle::{Capacity, DEFAULT_MAX_PROBES, Eps, Options, Order};
use graphq::rows::Format;
use graphq::store::Io;
use graphq::{Output, Result};

use crate::common::{CacheArguments, DEFAULT_STORE, LimitArguments, STORE_VARIABLE, one_of};

/// Which store, and with what resources.
#[derive(clap::Args)]
#[command(next_help_heading = "Store and resources")]
pub struct StoreArguments {
    /// The store: a path, or an http://, https:// or s3:// URL
    #[arg(long, value_name = "STORE", env = STORE_VARIABLE, hide_env_values = true, default_value = DEFAULT_STORE)]
    pub store: PathBuf,

    /// Map the store, or read it past the kernel's cache; auto maps one that fits the memory
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(Io::ALL))]
    io: Io,

    #[command(flatten)]
    limits: LimitArguments,

    #[command(flatten)]
    cache: CacheArguments,
}

impl StoreArguments {
    pub fn engine(&self) -> Engine {
        Engine::new(self.cache.of(&self.store), self.io, self.limits.into())
    }
}

/// What defines the solution, and what a query may cost.
#[derive(clap::Args)]
#[command(next_help_heading = "The solution")]
pub struct SolutionArguments {
    /// The greedy order: small degrees first, random, the paper's by Linial's colours, the store's
    /// priorities, large degrees first, or for mis and cluster the fewest free neighbours first
    /// [default: priority if the store has one, else degree]
    #[arg(long, ignore_case = true, value_parser = one_of(Order::ALL))]
    order: Option<Order>,

    /// Only edges of weight W or more exist; every vertex stays
    #[arg(long, value_name = "W", allow_hyphen_values = true)]
    min_weight: Option<f64>,

    /// On a store of distances, only edges of weight W or less exist
    #[arg(long, value_name = "W", allow_hyphen_values = true, conflicts_with = "min_weight")]
    max_weight: Option<f64>,

    /// For matching and greedy mwm: up to N partners each, or L=N,R=M for two id spaces
    #[arg(long, value_name = "N")]
    capacity: Option<Capacity>,

    /// The seed of every hash
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// For mcm and mwm: prove 1 - E of the optimum; like 0.25 or 1/3 [default: 1/3 for mcm]
    #[arg(long, value_name = "E", allow_hyphen_values = true)]
    eps: Option<Eps>,

    /// For mwm and mcm: rounds of augmenting paths after the greedy start [default: 0 for mwm]
    #[arg(long, value_name = "R")]
    rounds: Option<u32>,

    /// The budget of one query, in steps [default: 2000000, and any whole list for neighbors]
    #[arg(long, value_name = "N")]
    max_probes: Option<u64>,
}

impl SolutionArguments {
    pub fn options(&self) -> Options {
        let budget = self.max_probes.unwrap_or(DEFAULT_MAX_PROBES);
        let options = Options::default().seed(self.seed).max_probes(budget);
        let options = self.order.map_or(options, |order| options.order(order));
        let options = self.min_weight.map_or(options, |weight| options.min_weight(weight));
        let options = self.max_weight.map_or(options, |weight| options.max_weight(weight));
        let options = self.capacity.map_or(options, |capacity| options.capacity(capacity));
        let options = self.eps.map_or(options, |eps| options.eps(eps));
        self.rounds.map_or(options, |rounds| options.rounds(rounds))
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::from(self.options());
        settings.budget_is_set = self.max_probes.is_some();
        settings
    }
}

/// The format of rows.
#[derive(clap::Args)]
pub struct FormatArgument {
    /// How rows are written [default: parquet for an output of that name, else tsv]
    #[arg(long, ignore_case = true, value_parser = one_of(Format::ALL))]
    pub format: Option<Format>,
}

/// Where the result and its summary go.
#[derive(clap::Args)]
pub struct OutputArguments {
    /// Write here, not to standard output; a name in .gz or .zst is compressed
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Write the result's figures, its options and its cost here, as JSON
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,
}

impl OutputArguments {
    /// Opens both, so that a wrong path fails before the work and not after it.
    pub fn create(&self, store: &Path) -> Result<(Output, SummaryFile)> {
        let output = self.output.as_deref();
        let taken: Vec<_> =
            output.filter(|path| path.as_os_str() != "-").into_iter().chain([store]).collect();
        let summary = self.summary.as_deref().map(|path| Output::create(Some(path), &taken));
        let summary = SummaryFile(summary.transpose()?);
        Ok((Output::create(output, &[store])?, summary))
    }
}

/// The file of `--summary`, if that was given.
pub struct SummaryFile(Option<Output>);

impl SummaryFile {
    pub fn is_wanted(&self) -> bool {
        self.0.is_some()
    }

    pub fn write(self, json: &serde_json::Value) -> Result<()> {
        self.0.map_or(Ok(()), |file| file.finish_with(format!("{json:#}\n").as_bytes()))
    }
}
