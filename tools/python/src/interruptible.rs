//! Long work, without the GIL and with an ear for Ctrl-C.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use graphq::{Monitor, Progress};
use pyo3::prelude::*;

use crate::errors::{exception, with_keywords};

const POLL: Duration = Duration::from_millis(50);

/// How long work has to stop and clean up. What takes longer is
/// left to finish unheard.
const GRACE: Duration = Duration::from_secs(2);

/// Keeps a job's notices, for Python to raise as warnings on the caller's thread.
#[derive(Clone, Default)]
pub struct Notices(Arc<Mutex<Vec<String>>>);

impl Progress for Notices {
    fn notice(&self, text: &str) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(text.to_owned());
    }
}

impl Notices {
    pub fn warnings(&self) -> Vec<String> {
        let notices = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        notices
            .iter()
            .filter_map(|text| text.strip_prefix("warning: "))
            .map(with_keywords)
            .collect()
    }
}

/// As [`interruptible_with`], for work whose notices nobody hears.
pub fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Monitor) -> graphq::Result<T> + Send + 'static,
) -> PyResult<T> {
    interruptible_with(py, Monitor::silent(), work)
}

/// Runs `work` on a thread of its own, since Python handles signals only on the caller's. No
/// thread outlives a call that completes, so a process may fork between calls.
pub fn interruptible_with<T: Send + 'static>(
    py: Python<'_>,
    monitor: Monitor,
    work: impl FnOnce(&Monitor) -> graphq::Result<T> + Send + 'static,
) -> PyResult<T> {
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
