//! `graphpack generate`.

use std::path::PathBuf;

use graphq::Result;
use graphq::base::monitor::Monitor;
use graphq::base::output::Output;
use graphq::import::generate::{Family, generate};

/// Print the edge list of a synthetic graph, in constant memory
#[derive(clap::Args)]
#[command(
    subcommand_value_name = "KIND",
    subcommand_help_heading = "Kinds",
    after_help = "\
Examples:
  graphpack generate kronecker --scale 22 | graphpack import -
  graphpack generate grid --side 1000 --weights > grid.txt"
)]
pub struct Generate {
    #[command(subcommand)]
    family: Family,

    /// The same seed gives the same graph
    #[arg(long, global = true, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// Add integer weights from 1 to 2^20
    #[arg(long, global = true)]
    weights: bool,

    /// Write here, not to standard output
    #[arg(short, long, global = true, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Generate {
    pub fn run(self, monitor: &Monitor) -> Result<()> {
        // More threads than this outrun any pipe.
        let threads = graphq::base::os::usable_threads().min(8);
        let mut output = Output::create(self.output.as_deref(), &[])?;
        // In a pipeline, the bar belongs to the command that reads.
        let piped = !output.file().metadata().is_ok_and(|found| found.is_file());
        let monitor = if piped { &Monitor::silent() } else { monitor };
        generate(self.family, self.seed, self.weights, threads, monitor, |text| {
            output.write(text)
        })?;
        output.finish()
    }
}
