//! `graphpack import`.

use std::path::PathBuf;

use crate::common::LimitArguments;
use graphq::Monitor;
use graphq::import::pack::{BackendKind, ImportOptions, import};
use graphq::{Error, Result};

use crate::common::{DEFAULT_STORE, STORE_VARIABLE};
use crate::input::{InputArguments, one_of};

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

    /// The kind of store: one immutable file, which is the fastest and the smallest, or a RocksDB
    /// folder, which `graphpack update` can change
    #[arg(long, default_value_t, value_parser = one_of(BackendKind::ALL, BackendKind::name))]
    backend: BackendKind,

    /// Replace an existing store, once the new one is whole
    #[arg(long)]
    force: bool,

    /// The folder for temporary files [default: the store's]
    #[arg(long, value_name = "DIR")]
    tmp: Option<PathBuf>,

    #[command(flatten)]
    limits: LimitArguments,

    #[command(flatten)]
    input: InputArguments,
}

impl Import {
    pub fn run(self, monitor: &Monitor) -> Result<()> {
        if self.output.as_os_str() == "-" {
            return Err(Error::Usage(
                "a store cannot go to standard output; give -o a path".into(),
            ));
        }
        let mut options = ImportOptions::default();
        options.backend = self.backend;
        options.force = self.force;
        options.tmp = self.tmp;
        options.limits = self.limits.into();
        options.input = self.input.into();
        monitor.notice(import(&self.inputs, &self.output, &options, monitor)?);
        Ok(())
    }
}
