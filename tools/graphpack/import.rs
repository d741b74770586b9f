//! `graphpack import`.

use std::path::PathBuf;

use graphq::import::{BackendKind, Import as Packing, ImportOptions, Merge};
use graphq::{Error, Monitor, Result};

use crate::common::{DEFAULT_STORE, LimitArguments, STORE_VARIABLE, one_of};
use crate::dry_run;
use crate::input::InputArguments;

/// Pack a graph into a store
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  graphpack import roads.gr.xz
  graphpack import hits.tsv --dry-run
  graphpack import edges.csv --columns buyer,seller --weight-column amount -o trade.gpk
  graphpack import pairs.parquet --weight-column similarity --priority docs.parquet
  graphpack import pairs.parquet --priority docs.parquet --keep benchmark.txt
  graphpack import minhash.parquet --groups --columns id,band1,band2,band3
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
    #[arg(long, default_value_t, value_parser = one_of(BackendKind::ALL))]
    backend: BackendKind,

    /// Replace an existing store, once the new one is whole
    #[arg(long)]
    force: bool,

    /// Read only the start of the inputs and write nothing. Print the reading, the first edges, the
    /// doubts, and the command with every guess spelt out
    #[arg(long)]
    dry_run: bool,

    /// With --dry-run, print one JSON object, whose key `options` lists the arguments to add
    #[arg(long, requires = "dry_run")]
    json: bool,

    /// The folder for temporary files [default: the store's]
    #[arg(long, value_name = "DIR")]
    tmp: Option<PathBuf>,

    /// A table of names and scores, which gives the store the order `priority`: higher scores
    /// first, and vertices with no score last. A score is a number or a timestamp. It may be
    /// repeated, and may name a store, whose scores it takes
    #[arg(long, value_name = "FILE")]
    priority: Vec<PathBuf>,

    /// Each such table's columns of names and of scores, by heading or by number from 1
    #[arg(long, value_name = "NAME,SCORE")]
    priority_columns: Option<String>,

    /// Fix these vertices: they come first, and mis and cluster keep them all. A list of names, or
    /// what `graphq solve` wrote for mis or cluster, of which the kept ones count
    #[arg(long, value_name = "FILE")]
    keep: Option<PathBuf>,

    /// Put lower scores first
    #[arg(long)]
    lowest_first: bool,

    /// Give the store the order `priority` with no scores, so that answers survive a new import of
    /// a changed graph
    #[arg(long)]
    stable: bool,

    /// A row is an item and its group, or a list of groups; items that share one are neighbours.
    /// With --columns ITEM,G1,G2... each further column numbers groups of its own
    #[arg(long)]
    groups: bool,

    /// Drop lighter edges, and keep their vertices
    #[arg(long, value_name = "W", allow_hyphen_values = true)]
    min_weight: Option<f64>,

    /// What repeated edges weigh, before the threshold [default: max, or min with --distances]
    #[arg(long, value_parser = one_of(Merge::ALL))]
    merge: Option<Merge>,

    /// A lower weight is closer. The store records that, and its threshold is --max-weight
    #[arg(long)]
    distances: bool,

    /// With --distances, drop longer edges, and keep their vertices
    #[arg(long, value_name = "W", allow_hyphen_values = true)]
    max_weight: Option<f64>,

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
        options.more_priorities = self.priority;
        options.keep = self.keep;
        options.priority_columns = self.priority_columns;
        options.lowest_first = self.lowest_first;
        options.stable = self.stable;
        options.groups = self.groups;
        options.min_weight = self.min_weight;
        options.max_weight = self.max_weight;
        options.merge = self.merge;
        options.distances = self.distances;
        options.limits = self.limits.into();
        options.input = self.input.into();
        let packing = Packing::new(&self.output, options, monitor);
        if self.dry_run {
            return dry_run::print(&packing.preview(&self.inputs)?, self.json);
        }
        monitor.notice(packing.from_files(&self.inputs)?);
        Ok(())
    }
}
