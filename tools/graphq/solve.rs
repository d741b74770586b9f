//! `graphq solve`.

use std::process::ExitCode;

use graphq::oracle::Problem;
use graphq::{Monitor, Result};

use crate::arguments::{FormatArgument, OutputArguments, SolutionArguments, StoreArguments};
use crate::common::one_of;

/// Print the whole solution: every vertex, with the answer that `run` would give
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphq solve mis -o mis.parquet
  graphq solve mwm --eps 0.25 --store roads.gpk --memory 1G")]
pub struct Solve {
    /// What to solve
    #[arg(ignore_case = true, value_parser = one_of(Problem::ALL))]
    problem: Problem,

    #[command(flatten)]
    outputs: OutputArguments,

    #[command(flatten)]
    rows: FormatArgument,

    #[command(flatten)]
    solution: SolutionArguments,

    #[command(flatten)]
    store: StoreArguments,
}

impl Solve {
    pub fn run(self, monitor: &Monitor) -> Result<ExitCode> {
        let engine = self.store.engine();
        let (output, summary) = self.outputs.create(engine.path())?;
        let solved = engine.solve(self.problem, &self.solution.options(), monitor)?;
        solved.write(output, self.rows.format, monitor)?;
        summary.write(&solved.to_json())?;
        monitor.notice(solved);
        Ok(ExitCode::SUCCESS)
    }
}
