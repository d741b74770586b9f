//! `graphq check`.

use std::path::PathBuf;
use std::process::ExitCode;

use graphq::Result;
use graphq::base::monitor::Monitor;
use graphq::base::output::Output;
use graphq::oracle::Problem;
use graphq::whole;

use crate::arguments::{SolutionArguments, StoreArguments, one_of};

/// Check a whole solution, from any program, and print its size
#[derive(clap::Args)]
#[command(after_help = "\
Any valid solution passes, so the options that choose one make no difference here.

Examples:
  graphq check matching theirs.tsv
  graphq solve color | graphq check color -")]
pub struct Check {
    /// What it should solve
    #[arg(ignore_case = true, value_parser = one_of(Problem::ALL))]
    problem: Problem,

    /// A vertex and its answer on each line, as `solve` writes them; - is standard input
    file: PathBuf,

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
    _solution: SolutionArguments,
}

impl Check {
    pub fn run(self, monitor: &Monitor) -> Result<ExitCode> {
        let memory = |info: &_| whole::check_memory(info, self.problem);
        let job = self.store.open_whole(&format!("check {}", self.problem), memory)?;
        let output = Output::create(self.output.as_deref(), &[job.store.path(), &self.file])?;
        let verdict = whole::check(&job, self.problem, &self.file, monitor)?;
        monitor.finish();
        let text =
            if self.json { format!("{:#}\n", verdict.to_json()) } else { format!("{verdict}\n") };
        let printed = output.finish_with(text.as_bytes());
        // A closed pipe must not hide a violation.
        verdict.into_result().and(printed).map(|()| ExitCode::SUCCESS)
    }
}
