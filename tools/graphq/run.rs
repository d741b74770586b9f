//! `graphq run`.

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use graphq::base::monitor::Monitor;
use graphq::batch::{Ask, RunOptions, Settings, run};
use graphq::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::arguments::{SolutionArguments, StoreArguments};

/// Answer a file of queries, a row each, in their order
#[derive(clap::Args)]
#[command(after_help = "\
Queries:
  mis V, color V, first-fit V, linial V, linial-cv V
  matching V, mcm V, mwm V           V's partner; with U V, whether that edge is in the matching
  degree V, neighbors V, probe V I, edge U V, orient U V

Examples:
  graphq run queries.txt --summary summary.json
  graphq run ids.txt --ask mcm --eps 0.25 --format jsonl
  graphq run queries.txt --shard 3/100 -o part-003.tsv --resume")]
pub struct Run {
    #[command(flatten)]
    options: RunOptions,

    #[command(flatten)]
    solution: SolutionArguments,

    #[command(flatten)]
    store: StoreArguments,
}

impl Run {
    pub fn run(self, monitor: &Monitor) -> Result<ExitCode> {
        self.options.check()?;
        let ask = self.options.ask.map(|kind| Ask::new(kind, self.options.edges)).transpose()?;
        let settings = Settings {
            options: self.solution.options(),
            budget_is_set: self.solution.max_probes.is_some(),
            ask,
        };
        let job = self.store.open(RUN_MEMORY)?;
        let signal = stop_on_signals(monitor).map_err(|error| Error::Other(error.into()))?;
        match run(&job, settings, &self.options, monitor) {
            Ok(summary) => {
                monitor.notice(&summary);
                Ok(ExitCode::from(if summary.totals.all_ok() { 0 } else { 3 }))
            }
            Err(error) if monitor.is_stopped() => {
                Ok(crate::common::fail(&error, 128 + signal.load(Relaxed) as u8))
            }
            Err(error) => Err(error),
        }
    }
}

/// The least that a run holds, for its text, its rows and one query.
const RUN_MEMORY: u64 = 3 << 20;

/// The first signal lets the run end at a row's end, and is noted. A second Ctrl-C ends it at
/// once; a second SIGTERM does not, since schedulers may send one to the job and one to each task.
fn stop_on_signals(monitor: &Monitor) -> std::io::Result<Arc<AtomicUsize>> {
    let received = Arc::new(AtomicUsize::new(0));
    for signal in [SIGINT, SIGTERM] {
        flag::register_usize(signal, Arc::clone(&received), signal as usize)?;
        if signal == SIGINT {
            flag::register_conditional_default(signal, monitor.stop_flag())?;
        }
        flag::register(signal, monitor.stop_flag())?;
    }
    Ok(received)
}
