//! `graphpack verify`.

use graphq::{Monitor, Result};

use crate::CachedStore;
use crate::common::LimitArguments;

/// Read a whole store, and check its checksums, order and symmetry
#[derive(clap::Args)]
#[command(after_help = "Example:\n  graphpack verify roads.gpk")]
pub struct Verify {
    #[command(flatten)]
    store: CachedStore,

    #[command(flatten)]
    limits: LimitArguments,
}

impl Verify {
    pub fn run(self, monitor: &Monitor) -> Result<()> {
        monitor.notice(self.store.engine(self.limits).verify(monitor)?);
        Ok(())
    }
}
