//! The options that several subcommands take.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use graphq::Result;
use graphq::oracle::{DEFAULT_MAX_PROBES, Eps, Options, Order, Problem};
use graphq::output::{Output, protect};
use graphq::resources::{Job, Limits};
use graphq::store::{Info, Io};

use crate::common::{DEFAULT_STORE, STORE_VARIABLE};

/// Which store, and with what resources.
#[derive(clap::Args)]
#[command(next_help_heading = "Store and resources")]
pub struct StoreArguments {
    /// The store
    #[arg(long, value_name = "STORE", env = STORE_VARIABLE, default_value = DEFAULT_STORE)]
    pub store: PathBuf,

    /// How the store is read
    #[arg(long, value_enum, default_value_t)]
    pub io: Io,

    #[command(flatten)]
    pub limits: Limits,
}

impl StoreArguments {
    /// Opens the store, for a job that needs `reserved` bytes of its own.
    pub fn open(&self, reserved: u64) -> Result<Job> {
        self.limits.open(&self.store, self.io, reserved)
    }

    /// Opens the store, for the job `what`, whose own bytes depend on the graph.
    pub fn open_whole(&self, what: &str, memory: impl FnOnce(&Info) -> u64) -> Result<Job> {
        graphq::whole::open(&self.limits, (&self.store, self.io), what, memory)
    }
}

/// What defines the solution, and what a query may cost.
#[derive(clap::Args)]
#[command(next_help_heading = "The solution")]
pub struct SolutionArguments {
    /// The greedy order: small degrees first, random, or the paper's, by Linial's colours
    #[arg(long, default_value_t, ignore_case = true, value_parser = orders())]
    order: Order,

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
    pub max_probes: Option<u64>,
}

fn orders() -> impl TypedValueParser<Value = Order> {
    let name = |order: &Order| match order {
        Order::Coloring => clap::builder::PossibleValue::new(order.name()).alias("colouring"),
        _ => order.name().into(),
    };
    PossibleValuesParser::new(Order::ALL.iter().map(name)).try_map(|name| name.parse::<Order>())
}

pub fn problems() -> impl TypedValueParser<Value = Problem> {
    let name = |problem: &Problem| match problem {
        Problem::Color => clap::builder::PossibleValue::new(problem.name()).alias("colour"),
        _ => problem.name().into(),
    };
    PossibleValuesParser::new(Problem::ALL.iter().map(name)).try_map(|name| name.parse::<Problem>())
}

impl SolutionArguments {
    pub fn options(&self) -> Options {
        let budget = self.max_probes.unwrap_or(DEFAULT_MAX_PROBES);
        let options = Options::default().order(self.order).seed(self.seed).max_probes(budget);
        let options = self.eps.map_or(options, |eps| options.eps(eps));
        self.rounds.map_or(options, |rounds| options.rounds(rounds))
    }
}

/// Opens `-o` and `--summary`, so that a wrong path fails before the work and not after it.
pub fn create_outputs(
    output: &Option<PathBuf>,
    summary: &Option<PathBuf>,
    store: &Path,
) -> Result<(Output, Option<Output>)> {
    if let (Some(summary), Some(output)) = (summary, output) {
        protect(summary, &[output])?;
    }
    let summary =
        summary.as_deref().map(|path| Output::create(Some(path), &[store])).transpose()?;
    Ok((Output::create(output.as_deref(), &[store])?, summary))
}
