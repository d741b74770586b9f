//! `graphpack export`.

use std::path::PathBuf;

use graphq::jobs::{ExportFormat, ExportOptions};
use graphq::{Monitor, Result};

use crate::CachedStore;
use crate::common::{LimitArguments, one_of};

/// Write a store's graph as an edge list, Parquet, METIS or Matrix Market; or its items and groups
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphpack export -o edges.tsv.gz
  graphpack export -o pairs.parquet --priority-out scores.parquet
  graphpack export roads.gpk --format metis -o roads.graph --names-out roads.names")]
pub struct Export {
    #[command(flatten)]
    store: CachedStore,

    /// Write here, not to standard output; a name in .gz, .zst, .bz2 or .xz is compressed
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// What to write; metis and mtx number the vertices from 1 [default: parquet for an output of
    /// that name, else edges]
    #[arg(long, ignore_case = true, value_parser = one_of(ExportFormat::ALL))]
    format: Option<ExportFormat>,

    /// With metis or mtx, write the name of vertex i on row i of this file
    #[arg(long, value_name = "FILE")]
    names_out: Option<PathBuf>,

    /// Write each vertex's name and score to this table, for `import --priority`
    #[arg(long, value_name = "FILE")]
    priority_out: Option<PathBuf>,

    /// Write the fixed vertices to this table, for `import --keep`
    #[arg(long, value_name = "FILE")]
    keep_out: Option<PathBuf>,

    /// Leave the weights out
    #[arg(long)]
    unweighted: bool,

    #[command(flatten)]
    limits: LimitArguments,
}

impl Export {
    pub fn run(self, monitor: &Monitor) -> Result<()> {
        let mut options = ExportOptions::default();
        (options.output, options.format) = (self.output, self.format);
        (options.names_out, options.unweighted) = (self.names_out, self.unweighted);
        (options.priority_out, options.keep_out) = (self.priority_out, self.keep_out);
        monitor.notice(self.store.engine(self.limits).export(&options, monitor)?);
        Ok(())
    }
}
