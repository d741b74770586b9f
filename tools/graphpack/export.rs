//! `graphpack export`.

use graphq::Result;
use graphq::base::monitor::Monitor;
use graphq::jobs::export::{ExportOptions, export};

use crate::StoreArgument;

/// Write a store's graph as an edge list, METIS or Matrix Market
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphpack export -o edges.tsv.gz
  graphpack export roads.gpk --format metis -o roads.graph --names-out roads.names")]
pub struct Export {
    #[command(flatten)]
    store: StoreArgument,

    #[command(flatten)]
    options: ExportOptions,
}

impl Export {
    pub fn run(self, monitor: &Monitor) -> Result<()> {
        monitor.notice(export(&self.store.path, &self.options, monitor)?);
        Ok(())
    }
}
