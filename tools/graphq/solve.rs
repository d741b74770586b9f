//! `graphq solve`.

use std::process::ExitCode;

use graphq::jobs::Engine;
use graphq::oracle::Problem;
use graphq::{Monitor, Result};

use crate::arguments::{FormatArgument, OutputArguments, SolutionArguments, StoreArguments};
use crate::common::one_of;

/// Print the whole solution: every vertex, with the answer that `run` would give
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphq solve mis -o mis.parquet
  graphq solve cluster --min-weight 0.9 --sizes -o kept.parquet
  graphq solve mwm --capacity L=1,R=3 --pairs -o links.parquet
  graphq solve mwm --eps 0.25 --store roads.gpk --memory 1G")]
pub struct Solve {
    /// What to solve
    #[arg(ignore_case = true, value_parser = one_of(Problem::ALL))]
    problem: Problem,

    /// For a matching or cluster: a row of source, target and weight for each matched edge, or for
    /// each dropped vertex and the one that stands for it
    #[arg(long)]
    pairs: bool,

    /// For cluster, component or link: a further column with the size of each vertex's cluster
    #[arg(long)]
    sizes: bool,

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
    pub fn run(self, quiet: bool, monitor: &Monitor) -> Result<ExitCode> {
        if self.sizes {
            self.problem.admit_sizes()?;
        }
        let mut engine = self.store.engine();
        let (output, summary) = self.outputs.create(engine.path())?;
        if quiet && !summary.is_wanted() {
            engine = engine.without_proofs();
        }
        let solve = if self.pairs { Engine::solve_pairs } else { Engine::solve };
        let solved = solve(&engine, self.problem, &self.solution.options(), monitor)?;
        let solved = if self.sizes { solved.with_sizes()? } else { solved };
        solved.write(output, self.rows.format, monitor)?;
        summary.write(&solved.to_json())?;
        monitor.notice(solved);
        Ok(ExitCode::SUCCESS)
    }
}
