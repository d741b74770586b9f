//! `graphpack verify`.

use graphq::Result;
use graphq::base::limits::Limits;
use graphq::base::monitor::Monitor;
use graphq::store::Io;
use indicatif::HumanCount;

use crate::StoreArgument;

/// Read a whole store, and check its checksums, order and symmetry
#[derive(clap::Args)]
#[command(after_help = "Example:\n  graphpack verify roads.gpk")]
pub struct Verify {
    #[command(flatten)]
    store: StoreArgument,

    #[command(flatten)]
    limits: Limits,
}

impl Verify {
    pub fn run(self, monitor: &Monitor) -> Result<()> {
        let job = self.limits.open(&self.store.path, Io::Auto, 0)?;
        job.store.verify(job.threads, job.memory, monitor)?;
        monitor.finish();
        let [vertices, edges] =
            [job.store.info().vertices(), job.store.info().edges()].map(HumanCount);
        monitor.notice(format!(
            "{} is sound: {vertices} vertices, {edges} edges",
            self.store.path.display()
        ));
        Ok(())
    }
}
