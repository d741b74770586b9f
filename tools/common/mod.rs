//! What the two commands share: start-up, exit codes and arguments.

pub mod help;
mod process;
pub mod terminal;

use std::ffi::OsString;
use std::fmt::Display;
use std::io::ErrorKind::BrokenPipe;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::str::FromStr;
use std::sync::OnceLock;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use graphq::store::{Cache, Location};
use graphq::{Error, Limits, Monitor, Result, Size};
use terminal::Terminal;

/// The variable that names the default store, and the default without it.
pub const STORE_VARIABLE: &str = "GRAPHQ_STORE";
pub const DEFAULT_STORE: &str = "graph.gpk";

/// Runs a subcommand, and turns its failure into one message and an exit code.
pub fn main(quiet: bool, run: impl FnOnce(&Monitor) -> Result<ExitCode>) -> ExitCode {
    process::prepare();
    hide_caught_panics();
    let monitor = if quiet { Monitor::silent() } else { Monitor::new(Terminal::new()) };
    let outcome = run(&monitor);
    monitor.finish();
    match outcome {
        Ok(code) => code,
        // That the reader of our output has gone is no failure of ours.
        Err(Error::Io { source, .. }) if source.kind() == BrokenPipe => ExitCode::SUCCESS,
        Err(error) => fail(&error, if matches!(error, Error::Usage(_)) { 2 } else { 1 }),
    }
}

/// A damaged Parquet file can make its decoder panic, which the library reports as an error.
fn hide_caught_panics() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !graphq::import::is_catching_panics() {
            usual(panic);
        }
    }));
}

/// Says what went wrong, and gives the exit code.
pub fn fail(error: &Error, code: u8) -> ExitCode {
    Monitor::new(Terminal::new()).notice(format!("error: {error}"));
    ExitCode::from(code)
}

/// The memory and threads of a job.
#[derive(Clone, Copy, clap::Args)]
pub struct LimitArguments {
    /// The most memory for the whole process, like 512M or 4GiB [default: half of what the machine
    /// or its cgroup allows]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Size>,

    /// The threads that compute [default: the cores that the process may use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

/// A command has one job, so its limits are the process's, and set up the allocator too.
impl From<LimitArguments> for Limits {
    fn from(LimitArguments { memory, threads }: LimitArguments) -> Self {
        let limits = Self { memory, threads };
        process::keep_freed_memory(limits);
        limits
    }
}

/// Where to keep what is fetched from a store at a URL.
#[derive(clap::Args)]
pub struct CacheArguments {
    /// For a store at a URL: keep fetched pages in this folder, for later runs and other processes
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,

    /// The most that the cache takes on disk, like 20G [default: what it has now, or 8GiB]
    #[arg(long, value_name = "SIZE", requires = "cache")]
    cache_size: Option<Size>,
}

impl CacheArguments {
    pub fn of(&self, store: &Path) -> Location {
        let sized =
            |cache: Cache| self.cache_size.iter().fold(cache, |cache, size| cache.size(size.0));
        Location::from(store).cache(self.cache.as_ref().map(Cache::new).map(sized))
    }
}

static ARGUMENTS: OnceLock<Vec<OsString>> = OnceLock::new();

/// The command's name and its arguments. Under an interpreter, those of the process are others.
pub fn arguments() -> &'static [OsString] {
    ARGUMENTS.get().map_or(&[], Vec::as_slice)
}

/// As [`clap::Parser::parse_from`], but a complaint does not quote the secrets in a URL.
pub fn parse<T: clap::Parser>(arguments: Vec<OsString>) -> T {
    T::try_parse_from(ARGUMENTS.get_or_init(|| arguments)).unwrap_or_else(|error| {
        let text = error.to_string();
        match terminal::without_secrets(text.clone()) {
            same if same == text => error.exit(),
            hidden => terminal::say(hidden.trim_end()),
        }
        std::process::exit(error.exit_code())
    })
}

/// Takes the names of `all`, which the help lists, and their British spellings.
pub fn one_of<T>(all: &[T]) -> impl TypedValueParser<Value = T> + use<T>
where
    T: Display + FromStr<Err = Error> + Clone + Send + Sync + 'static,
{
    let spelling = |value: &T| {
        let name = value.to_string();
        PossibleValue::new(&name).alias(name.replace("color", "colour"))
    };
    PossibleValuesParser::new(all.iter().map(spelling)).try_map(|name| name.parse::<T>())
}
