//! How a long job shows its progress, and learns that it should stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::{Error, Result};

/// What a stage's progress is counted in.
#[derive(Clone, Copy, Debug)]
pub enum Unit {
    /// Bytes, shown with binary prefixes.
    Bytes,
    /// Anything else, by its plural name.
    Items(&'static str),
}

/// A progress bar, a channel for notices, and a stop flag. Clones share all three.
#[derive(Clone, Debug)]
pub struct Monitor {
    bar: ProgressBar,
    quiet: bool,
    stop: Arc<AtomicBool>,
}

impl Monitor {
    /// Shows nothing.
    pub fn silent() -> Self {
        Self { bar: ProgressBar::hidden(), quiet: true, stop: Arc::default() }
    }

    /// Writes notices to standard error, and a bar too if that is a terminal.
    pub fn on_stderr() -> Self {
        let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr_with_hz(8));
        Self { bar, quiet: false, stop: Arc::default() }
    }

    /// Starts a stage of `total` units, if that is known.
    pub fn begin(&self, stage: &'static str, total: Option<u64>, unit: Unit) {
        let count = match unit {
            Unit::Bytes => "{bytes}, {bytes_per_sec}".to_owned(),
            Unit::Items(name) => format!("{{human_pos}} {name}, {{per_sec:0}}"),
        };
        let template = match total {
            Some(_) => format!("{stage:10} {{wide_bar}} {count}, {{eta}} left"),
            None => format!("{stage:10} {{spinner}} {count}"),
        };
        if let Ok(style) = ProgressStyle::with_template(&template) {
            self.bar.set_style(style);
        }
        self.bar.reset();
        match total {
            Some(total) => self.bar.set_length(total),
            None => self.bar.unset_length(),
        }
    }

    /// Counts work done, and fails once the job has been asked to stop. Call it by the batch.
    pub fn advance(&self, units: u64) -> Result<()> {
        self.bar.inc(units);
        if self.is_stopped() { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Tells the user something, on a line of its own.
    pub fn notice(&self, text: impl std::fmt::Display) {
        use std::io::Write;
        if !self.quiet {
            // A closed stderr must not end the job.
            self.bar.suspend(|| {
                drop(writeln!(
                    std::io::stderr(),
                    "{}",
                    crate::reword(text, super::wording::as_flag)
                ))
            });
        }
    }

    /// Removes the bar.
    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }

    /// The flag that asks the job to stop, for a signal handler or another thread to raise.
    pub fn stop_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.stop)
    }

    /// Whether the job has been asked to stop.
    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}
