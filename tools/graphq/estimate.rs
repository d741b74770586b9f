//! `graphq estimate`.

use std::process::ExitCode;

use graphq::jobs::Precision;
use graphq::oracle::Problem;
use graphq::{Monitor, Result, reword};

use crate::arguments::{OutputArguments, SolutionArguments, StoreArguments};
use crate::common::one_of;
use crate::common::terminal::as_flag;

/// Estimate a solution's size or its number of clusters from samples, with a confidence interval
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphq estimate mis --error 0.001
  graphq estimate cluster --min-weight 0.9
  graphq estimate mcm --confidence 0.99 --json")]
pub struct Estimate {
    /// mis, matching or mcm for a size, mwm for a weight, or cluster, component or link for a number
    #[arg(ignore_case = true, value_parser = one_of(Problem::ALL), hide_possible_values = true)]
    problem: Problem,

    /// The interval's half-width, as a share of the number of vertices n; for mwm, of n/2 times
    /// the greatest weight
    #[arg(long, value_name = "E", default_value_t = Precision::default().error, allow_hyphen_values = true)]
    error: f64,

    /// The least chance that the interval holds the truth
    #[arg(long, value_name = "C", default_value_t = Precision::default().confidence, allow_hyphen_values = true)]
    confidence: f64,

    /// Draws other vertices of the same solution [default: --seed]
    #[arg(long, value_name = "S")]
    sample_seed: Option<u64>,

    /// Print the estimate, its options and its cost as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    outputs: OutputArguments,

    #[command(flatten)]
    solution: SolutionArguments,

    #[command(flatten)]
    store: StoreArguments,
}

impl Estimate {
    pub fn run(self, monitor: &Monitor) -> Result<ExitCode> {
        let (engine, mut precision) = (self.store.engine(), Precision::default());
        (precision.error, precision.confidence) = (self.error, self.confidence);
        precision.sample_seed = self.sample_seed;
        let (output, summary) = self.outputs.create(engine.path())?;
        let estimate =
            engine.estimate(self.problem, &self.solution.options(), precision, monitor)?;
        let json = estimate.to_json();
        summary.write(&json)?;
        let text = if self.json { format!("{json:#}\n") } else { reword(&estimate, as_flag) };
        output.finish_with(text.as_bytes())?;
        Ok(ExitCode::from(if estimate.over_budget == 0 { 0 } else { 3 }))
    }
}
