//! `graphq bench`.

use std::process::ExitCode;

use graphq::jobs::{BenchOptions, Kind};
use graphq::{Monitor, Result};

use crate::arguments::{SolutionArguments, StoreArguments};
use crate::comparison::{ComparisonArguments, Lists, listed};

/// Measure the rate and the probes of sampled queries, for each combination of some options
#[derive(clap::Args)]
#[command(mut_arg("order", listed("ORDER,...")), mut_arg("eps", listed("E,...")))]
#[command(mut_arg("io", listed("IO,...")), mut_arg("threads", listed("N,...")))]
#[command(after_help = "\
A mapped store is timed warm, and one that is read directly from an empty cache.

Examples:
  graphq bench --ask mis,matching --order degree,hash
  graphq bench --ask mcm --eps 1/2,1/3,1/4 --count 1000
  graphq bench --ask cluster --io mmap,direct --threads 1,8,64 --report bench.html")]
pub struct Bench {
    #[command(flatten)]
    lists: Lists,

    /// The kinds of query, as for `run`; edge, weight and orient are asked of sampled edges
    #[arg(long, value_name = "KIND,...", value_delimiter = ',', required = true)]
    ask: Vec<Kind>,

    /// The queries of each row: those of `graphpack sample` under the same --seed
    #[arg(long, value_name = "N", default_value_t = BenchOptions::default().count)]
    count: u64,

    #[command(flatten)]
    outputs: ComparisonArguments,

    #[command(flatten)]
    solution: SolutionArguments,

    #[command(flatten)]
    store: StoreArguments,
}

impl Bench {
    pub fn run(self, monitor: &Monitor) -> Result<ExitCode> {
        let (engine, mut bench) = (self.store.engine(), BenchOptions::default());
        (bench.kinds, bench.count) = (self.ask, self.count);
        (bench.orders, bench.eps) = (self.lists.of("order"), self.lists.of("eps"));
        (bench.io, bench.threads) = (self.lists.of("io"), self.lists.of("threads"));
        let measure = || engine.bench(&bench, self.solution.settings(), monitor);
        self.outputs.deliver(engine.path(), monitor, measure)
    }
}
