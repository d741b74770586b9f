//! `graphpack sample`.

use std::path::PathBuf;

use graphq::jobs::SampleOptions;
use graphq::rows::Format;
use graphq::{Monitor, Output, Result};

use crate::CachedStore;
use crate::common::{LimitArguments, one_of};

/// Print uniformly random vertices or edges, with repeats, a line each
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphpack sample --count 1000000 > ids.txt && graphq run ids.txt --ask mis
  graphpack sample --count 10 --edges | graphq run - --ask matching --edges")]
pub struct Sample {
    #[command(flatten)]
    store: CachedStore,

    /// How many
    #[arg(short = 'n', long, value_name = "N")]
    count: u64,

    /// Draw edges, not vertices
    #[arg(long)]
    edges: bool,

    /// The same seed gives the same sample
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// Write here, not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// How rows are written [default: parquet for an output of that name, else tsv]
    #[arg(long, ignore_case = true, value_parser = one_of(Format::ALL))]
    format: Option<Format>,

    #[command(flatten)]
    limits: LimitArguments,
}

impl Sample {
    pub fn run(self, monitor: &Monitor) -> Result<()> {
        let mut options = SampleOptions::default();
        (options.count, options.edges) = (self.count, self.edges);
        (options.seed, options.format) = (self.seed, self.format);
        let output = Output::create(self.output.as_deref(), &[&self.store.store.path])?;
        self.store.engine(self.limits).sample(&options, output, monitor)
    }
}
