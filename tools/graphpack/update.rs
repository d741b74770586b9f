//! `graphpack update`.

use std::path::PathBuf;

use crate::common::LimitArguments;
use graphq::Monitor;
use graphq::Result;
use graphq::import::update;

use crate::StoreArgument;

/// Change the edges, groups or scores of a RocksDB store, all or nothing
#[derive(clap::Args)]
#[command(
    allow_missing_positional = true,
    after_help = "\
Lines are applied in order:
  + U V [WEIGHT]   adds the edge and any new vertex, or sets the weight of the edge
  - U V            deletes the edge, and keeps both vertices
  = V SCORE        on a store with priorities, sets the score of V; null is none
  + ITEM GROUP     on a store of groups, adds the membership and any new item
  - ITEM GROUP     deletes the membership. A group of the second of several columns is 2:GROUP

Examples:
  graphpack update friends.rocks changes.txt
  echo '+ alice bob' | graphpack update -"
)]
pub struct Update {
    #[command(flatten)]
    store: StoreArgument,

    /// The file of changes, or - for standard input
    #[arg(value_name = "CHANGES")]
    changes: PathBuf,

    #[command(flatten)]
    limits: LimitArguments,
}

impl Update {
    pub fn run(self, monitor: &Monitor) -> Result<()> {
        monitor.notice(update(&self.store.path, &self.changes, self.limits.into(), monitor)?);
        Ok(())
    }
}
