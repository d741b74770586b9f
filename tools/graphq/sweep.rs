//! `graphq sweep`.

use std::process::ExitCode;

use graphq::jobs::Thresholds;
use graphq::oracle::Problem;
use graphq::{Monitor, Result};

use crate::arguments::{SolutionArguments, StoreArguments};
use crate::common::one_of;
use crate::comparison::{ComparisonArguments, Lists, listed};

/// Choose a threshold: a row for each, with the size of the solution under it
#[derive(clap::Args)]
#[command(mut_arg("min_weight", listed("W,...")), mut_arg("max_weight", listed("W,...")))]
#[command(after_help = "\
Without --min-weight or --max-weight, twenty thresholds span the store's weights.

Examples:
  graphq sweep component --report thresholds.html
  graphq sweep cluster --min-weight 0.8,0.9,0.95")]
pub struct Sweep {
    #[command(flatten)]
    lists: Lists,

    /// What to solve
    #[arg(ignore_case = true, value_parser = one_of(Problem::ALL))]
    problem: Problem,

    #[command(flatten)]
    outputs: ComparisonArguments,

    #[command(flatten)]
    solution: SolutionArguments,

    #[command(flatten)]
    store: StoreArguments,
}

impl Sweep {
    pub fn run(self, monitor: &Monitor) -> Result<ExitCode> {
        let thresholds = match ["min_weight", "max_weight"].map(|option| self.lists.of(option)) {
            [least, _] if !least.is_empty() => Thresholds::MinWeights(least),
            [_, most] if !most.is_empty() => Thresholds::MaxWeights(most),
            _ => Thresholds::Spanning,
        };
        let (engine, mut options) = (self.store.engine(), self.solution.options());
        options.min_weight = None;
        let sweep = || engine.sweep(self.problem, &thresholds, &options, monitor);
        self.outputs.deliver(engine.path(), monitor, sweep)
    }
}
