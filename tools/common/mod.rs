//! What the two commands share: start-up, exit codes and completions.

use std::io::Write;
use std::process::ExitCode;

use graphq::base::monitor::Monitor;
use graphq::base::output::Output;
use graphq::{Error, Result};

/// The variable that names the default store, and the default without it.
pub const STORE_VARIABLE: &str = "GRAPHQ_STORE";
pub const DEFAULT_STORE: &str = "graph.gpk";

/// Runs a subcommand, and turns its failure into one message and an exit code.
pub fn main(quiet: bool, run: impl FnOnce(&Monitor) -> Result<ExitCode>) -> ExitCode {
    graphq::base::os::prepare_process();
    hide_caught_panics();
    let monitor = if quiet { Monitor::silent() } else { Monitor::on_stderr() };
    let outcome = run(&monitor);
    monitor.finish();
    match outcome {
        Ok(code) => code,
        Err(error) if error.is_closed_pipe() => ExitCode::SUCCESS,
        Err(error) => fail(&error, if matches!(error, Error::Usage(_)) { 2 } else { 1 }),
    }
}

/// A damaged Parquet file can make its decoder panic, which the library reports as an error.
fn hide_caught_panics() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !graphq::import::input::is_catching_panics() {
            usual(panic);
        }
    }));
}

/// Says what went wrong, and gives the exit code.
pub fn fail(error: &Error, code: u8) -> ExitCode {
    // With stderr closed, the exit code is all that can be said.
    let _ = writeln!(
        std::io::stderr(),
        "error: {}",
        graphq::reword(error, graphq::base::wording::as_flag)
    );
    ExitCode::from(code)
}

/// Print a script that completes this command in a shell
#[derive(clap::Args)]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self, mut command: clap::Command) -> Result<()> {
        let (name, mut script) = (command.get_name().to_owned(), Vec::new());
        clap_complete::generate(self.shell, &mut command, name, &mut script);
        Output::stdout()?.finish_with(&script)
    }
}
