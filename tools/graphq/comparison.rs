//! What `sweep` and `bench` share: options that take lists, and where their rows and plots go.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Arg, ArgAction, ArgMatches, Command};
use graphq::jobs::Comparison;
use graphq::{Monitor, Output, Result};

use crate::arguments::FormatArgument;

/// Lets an option that other commands take once have a list.
pub fn listed(names: &'static str) -> impl FnOnce(Arg) -> Arg {
    move |option| option.value_delimiter(',').action(ArgAction::Append).value_name(names)
}

/// The values of the [`listed`] options. It must stand before the fields that declare those, which
/// take the first value and drop the others.
pub struct Lists(ArgMatches);

impl Lists {
    pub fn of<T: Copy + Send + Sync + 'static>(&self, option: &str) -> Vec<T> {
        self.0.get_many(option).into_iter().flatten().copied().collect()
    }
}

impl clap::FromArgMatches for Lists {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|lists| *self = lists)
    }
}

impl clap::Args for Lists {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

/// Where the rows and the plots go.
#[derive(clap::Args)]
pub struct ComparisonArguments {
    /// Write the rows here, not to standard output; a name in .gz or .zst is compressed
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    rows: FormatArgument,

    /// Plot them here, on one page that needs nothing else
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl ComparisonArguments {
    /// Opens the files first, so that a wrong path fails before the work and not after it.
    pub fn deliver(
        &self,
        store: &Path,
        monitor: &Monitor,
        compare: impl FnOnce() -> Result<Comparison>,
    ) -> Result<ExitCode> {
        let output = self.output.as_deref();
        let taken: Vec<_> =
            output.filter(|path| path.as_os_str() != "-").into_iter().chain([store]).collect();
        let report = self.report.as_deref().map(|path| Output::create(Some(path), &taken));
        let (report, output) = (report.transpose()?, Output::create(output, &[store])?);
        let comparison = compare()?;
        comparison.write(output, self.rows.format, monitor)?;
        report.map_or(Ok(()), |file| file.finish_with(comparison.to_html().as_bytes()))?;
        monitor.notice(comparison);
        Ok(ExitCode::SUCCESS)
    }
}
