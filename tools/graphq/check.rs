//! `graphq check`.

use std::path::PathBuf;
use std::process::ExitCode;

use graphq::jobs::CheckOptions;
use graphq::oracle::Problem;
use graphq::{Monitor, Output, Result};

use crate::arguments::{SolutionArguments, StoreArguments};
use crate::common::one_of;

/// Check a whole solution, from any program, and print its size
#[derive(clap::Args)]
#[command(after_help = "\
Any valid solution passes, so of the solution's options only the threshold and --capacity count.
For cluster, a vertex may name any kept neighbour; for component and link, any labels will do.

Examples:
  graphq check matching theirs.tsv
  graphq solve color | graphq check color -")]
pub struct Check {
    /// What it should solve
    #[arg(ignore_case = true, value_parser = one_of(Problem::ALL))]
    problem: Problem,

    /// A table of the vertices and their answers, such as `solve` and `run` write; - is standard input
    file: PathBuf,

    /// The column of the vertices [default: `vertex`, or the one that holds them]
    #[arg(long, value_name = "NAME")]
    column: Option<String>,

    /// The column of the answers [default: `answer`, or the one that holds such values]
    #[arg(long, value_name = "NAME")]
    answer_column: Option<String>,

    /// Print the verdict as JSON
    #[arg(long)]
    json: bool,

    /// Write the verdict here, not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    store: StoreArguments,

    /// A script can pass `solve` and `check` the same options.
    #[command(flatten)]
    solution: SolutionArguments,
}

impl Check {
    pub fn run(self, monitor: &Monitor) -> Result<ExitCode> {
        let engine = self.store.engine();
        let output = Output::create(self.output.as_deref(), &[engine.path(), &self.file])?;
        let mut options = CheckOptions::default();
        (options.column, options.answer_column) = (self.column, self.answer_column);
        options.solution = self.solution.options();
        let verdict = engine.check(self.problem, &self.file, &options, monitor)?;
        let text =
            if self.json { format!("{:#}\n", verdict.to_json()) } else { format!("{verdict}\n") };
        let printed = output.finish_with(text.as_bytes());
        if let Some(details) = verdict.details().filter(|_| !self.json) {
            monitor.notice(details);
        }
        // A closed pipe must not hide a violation.
        verdict.into_result().and(printed).map(|()| ExitCode::SUCCESS)
    }
}
