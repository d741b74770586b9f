//! `graphq estimate`.

use std::process::ExitCode;
use std::time::Instant;

use graphq::Result;
use graphq::base::monitor::Monitor;
use graphq::oracle::Problem;
use graphq::whole::{self, Precision};

use crate::arguments::{OutputArguments, SolutionArguments, StoreArguments, one_of};

/// Estimate the size of mis or of a matching from samples, with a confidence interval
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphq estimate mis --error 0.001
  graphq estimate mcm --confidence 0.99 --json")]
pub struct Estimate {
    /// mis, matching or mcm for a size, or mwm for a weight
    #[arg(ignore_case = true, value_parser = one_of(Problem::ALL), hide_possible_values = true)]
    problem: Problem,

    #[command(flatten)]
    precision: Precision,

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
        let (start, problem, options) = (Instant::now(), self.problem, self.solution.options());
        let StoreArguments { store, io, limits } = &self.store;
        let job = self.precision.open(problem, limits, store, *io)?;
        let (output, summary) = self.outputs.create(store)?;
        if let Some(warning) = options.warning(problem) {
            monitor.notice(format!("warning: {warning}"));
        }
        let estimate = whole::estimate(&job, problem, &options, self.precision, monitor)?;
        monitor.finish();
        let (mut fields, seconds) = (estimate.to_json(), start.elapsed().as_secs_f64());
        fields.extend(whole::circumstances(&job.store, problem, &options, seconds));
        let json = fields.into();
        summary.write(&json)?;
        let text = if self.json { format!("{json:#}\n") } else { estimate.to_string() };
        output.finish_with(text.as_bytes())?;
        Ok(ExitCode::from(if estimate.over_budget == 0 { 0 } else { 3 }))
    }
}
