//! `graphq rounds`.

use std::process::ExitCode;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use graphq::jobs::Algorithm;
use graphq::oracle::Problem;
use graphq::rounds::OrientBy;
use graphq::{Error, Monitor, Result};

use crate::arguments::{FormatArgument, OutputArguments, SolutionArguments, StoreArguments};
use crate::common::one_of;

/// Simulate the distributed algorithm, and count its synchronous rounds and its messages
///
/// It prints what `solve` prints, and for orient a row for each edge. Unlike the other commands,
/// it holds the whole graph in memory.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphq rounds mis --order coloring -o mis.tsv --summary mis.json
  graphq rounds orient --by delta-plus-one -o arcs.tsv")]
pub struct Rounds {
    /// What to solve; cole-vishkin takes paths and rings only
    #[arg(ignore_case = true, value_parser = algorithms())]
    problem: Algorithm,

    /// For orient: the colouring whose lower end each edge points to [default: linial]
    #[arg(long, value_name = "COLORING", ignore_case = true, value_parser = one_of(OrientBy::ALL))]
    by: Option<OrientBy>,

    #[command(flatten)]
    outputs: OutputArguments,

    #[command(flatten)]
    rows: FormatArgument,

    #[command(flatten)]
    solution: SolutionArguments,

    #[command(flatten)]
    store: StoreArguments,
}

fn algorithms() -> impl TypedValueParser<Value = Algorithm> {
    let spelling = |algorithm: Algorithm| {
        let is_color = algorithm == Algorithm::Solve(Problem::Color);
        PossibleValue::new(algorithm.name()).aliases(is_color.then_some("colour"))
    };
    PossibleValuesParser::new(Algorithm::all().map(spelling)).try_map(move |name| {
        Algorithm::all().find(|known| spelling(*known).matches(&name, true)).ok_or("unknown")
    })
}

impl Rounds {
    pub fn run(self, monitor: &Monitor) -> Result<ExitCode> {
        let algorithm = match (self.problem, self.by) {
            (Algorithm::Orient(_), Some(by)) => Algorithm::Orient(by),
            (_, Some(_)) => return Err(Error::Usage("--by goes with `rounds orient` only".into())),
            (algorithm, None) => algorithm,
        };
        let (engine, options) = (self.store.engine(), self.solution.options());
        let (output, summary) = self.outputs.create(engine.path())?;
        let simulated =
            engine.simulate(algorithm, &options, (output, self.rows.format), monitor)?;
        summary.write(&simulated.to_json())?;
        monitor.notice(simulated);
        Ok(ExitCode::SUCCESS)
    }
}
