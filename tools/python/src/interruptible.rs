//! Long work, without the GIL and with an ear for Ctrl-C.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use graphq::base::monitor::Monitor;
use pyo3::prelude::*;

use crate::errors::exception;

const POLL: Duration = Duration::from_millis(50);

/// How long work has to stop and clean up. Only one query with a vast budget takes longer, and is
/// left to finish unheard.
const GRACE: Duration = Duration::from_secs(2);

/// Runs `work` on a thread of its own, since Python handles signals only on the caller's. No
/// thread outlives a call that completes, so a process may fork between calls.
pub fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Monitor) -> graphq::Result<T> + Send + 'static,
) -> PyResult<T> {
    let monitor = Monitor::silent();
    let (stop, (finished, end)) = (monitor.stop_flag(), channel::<()>());
    let thread = std::thread::Builder::new().spawn(move || {
        let _hangs_up_at_the_end = finished;
        work(&monitor)
    })?;
    let end = Mutex::new(end);
    let runs_after = |time| {
        let wait = || end.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(time);
        py.detach(wait) == Err(RecvTimeoutError::Timeout)
    };
    while runs_after(POLL) {
        if let Err(raised) = py.check_signals() {
            stop.store(true, Relaxed);
            runs_after(GRACE);
            return Err(raised);
        }
    }
    let outcome = py.detach(|| thread.join());
    outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map_err(exception)
}
