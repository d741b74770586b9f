//! `graphq solve`.

use std::process::ExitCode;
use std::time::Instant;

use graphq::Result;
use graphq::base::monitor::Monitor;
use graphq::oracle::Problem;
use graphq::whole::{self, Format};

use crate::arguments::{OutputArguments, SolutionArguments, StoreArguments, one_of};

/// Print the whole solution: every vertex, with the answer that `run` would give
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphq solve mis -o mis.tsv
  graphq solve mwm --eps 0.25 --store roads.gpk --memory 1G")]
pub struct Solve {
    /// What to solve
    #[arg(ignore_case = true, value_parser = one_of(Problem::ALL))]
    problem: Problem,

    #[command(flatten)]
    outputs: OutputArguments,

    /// How rows are written
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    solution: SolutionArguments,

    #[command(flatten)]
    store: StoreArguments,
}

impl Solve {
    pub fn run(self, monitor: &Monitor) -> Result<ExitCode> {
        let (start, problem, options) = (Instant::now(), self.problem, self.solution.options());
        let memory = |info: &_| whole::solve_memory(info, problem, &options);
        let job = self.store.open_whole(&format!("solve {problem}"), memory)?;
        let (mut output, summary) = self.outputs.create(job.store.path())?;

        let solution = whole::solve(&job, problem, &options, monitor)?;
        solution.write(&job, self.format, &mut output, monitor)?;
        output.finish()?;

        let (totals, seconds) = (solution.totals(), start.elapsed().as_secs_f64());
        let mut fields = totals.to_json();
        fields.extend(whole::circumstances(&job.store, problem, &options, seconds));
        summary.write(&fields.into())?;
        let guarantee = options.guarantee(problem).map_or(String::new(), |share| {
            format!("; at least {} % of the optimum", (1000.0 * share).floor() / 10.0)
        });
        monitor.finish();
        monitor.notice(format!("{problem}: {totals}, in {seconds:.2} s{guarantee}"));
        Ok(ExitCode::SUCCESS)
    }
}
