//! Progress, notices and errors on standard error, in the words of the command line.

use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use graphq::store::Location;
use graphq::{Progress, Setting, Unit, reword};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Writes notices to standard error, and a bar too if that is a terminal.
pub struct Terminal {
    bar: ProgressBar,
    /// Outside a stage, a bar would run into rows that go to the same terminal.
    is_in_stage: AtomicBool,
}

impl Terminal {
    pub fn new() -> Self {
        let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr_with_hz(8));
        Self { bar, is_in_stage: false.into() }
    }
}

impl Progress for Terminal {
    fn begin(&self, stage: &'static str, total: Option<u64>, unit: Unit) {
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
        self.is_in_stage.store(true, Relaxed);
    }

    fn advance(&self, units: u64) {
        if self.is_in_stage.load(Relaxed) {
            self.bar.inc(units);
        }
    }

    fn finish(&self) {
        if self.is_in_stage.swap(false, Relaxed) {
            self.bar.finish_and_clear();
        }
    }

    fn notice(&self, text: &str) {
        if self.is_in_stage.load(Relaxed) { self.bar.suspend(|| say(text)) } else { say(text) }
    }
}

/// A closed standard error must not end the job.
pub fn say(message: impl Display) {
    let _ = writeln!(std::io::stderr(), "{}", without_secrets(reword(message, as_flag)));
}

/// The library hides the secrets of the URLs that it opens. This hides those of any other argument.
pub fn without_secrets(text: String) -> String {
    let arguments = super::arguments().iter().filter_map(|argument| argument.to_str());
    arguments.fold(text, |text, argument| {
        let value = argument.strip_prefix("--").and_then(|option| Some(option.split_once('=')?.1));
        let value = value.unwrap_or(argument);
        let name = Location::from(value).name().display().to_string();
        if name == value { text } else { text.replace(value, &name) }
    })
}

/// A setting as a flag of the commands, ready to paste into a shell.
pub fn as_flag(Setting { name, value, .. }: Setting) -> String {
    let flag = if name == "output" { "-o".into() } else { format!("--{}", name.replace('_', "-")) };
    match value {
        None => flag,
        Some(value) if value.starts_with('-') => format!("{flag}={}", for_shell(&value)),
        Some(value) => format!("{flag} {}", for_shell(&value)),
    }
}

/// An argument, in quotes if a shell needs them.
pub fn for_shell(argument: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.,:/=+@%".contains(c);
    match !argument.is_empty() && argument.chars().all(is_plain) {
        true => argument.to_owned(),
        false => format!("'{}'", argument.replace('\'', "'\\''")),
    }
}
