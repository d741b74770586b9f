//! `graphpack import`.

use std::path::PathBuf;

use graphq::base::monitor::Monitor;
use graphq::import::pack::{ImportOptions, import};
use graphq::{Error, Result};

use crate::common::{DEFAULT_STORE, STORE_VARIABLE};

/// Pack a graph into a store
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphpack import roads.gr.xz
  graphpack import edges.csv --columns buyer,seller --weight-column amount -o trade.gpk
  graphpack import part-files/ --memory 2G --tmp /var/tmp
  graphpack import graph.gpk --backend rocksdb -o graph.rocks")]
pub struct Import {
    /// Files, folders of part files, stores, or - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,

    /// The store to write
    #[arg(short, long, visible_alias = "store", value_name = "STORE", env = STORE_VARIABLE, default_value = DEFAULT_STORE)]
    output: PathBuf,

    #[command(flatten)]
    options: ImportOptions,
}

impl Import {
    pub fn run(self, monitor: &Monitor) -> Result<()> {
        if graphq::base::output::is_dash(&self.output) {
            return Err(Error::Usage(
                "a store cannot go to standard output; give -o a path".into(),
            ));
        }
        monitor.notice(import(&self.inputs, &self.output, &self.options, monitor)?);
        Ok(())
    }
}
