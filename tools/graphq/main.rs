//! `graphq`: answers questions about a store.

mod arguments;
mod bench;
mod check;
#[path = "../common/mod.rs"]
mod common;
mod comparison;
mod estimate;
mod explain;
mod rounds;
mod run;
mod solve;
mod sweep;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

/// Answers questions about a packed graph, each from a few pages, all from one whole solution
#[derive(Parser)]
#[command(
    name = "graphq",
    version,
    after_help = "\
Examples:
  graphq run queries.txt
  echo 'matching 42' | graphq run -
  graphq solve mis -o mis.tsv && graphq check mis mis.tsv

Exit codes: 0 done, 1 failed, 2 wrong usage, 3 done, but some queries are not ok"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Show no progress, notices or summary
    #[arg(short, long, global = true)]
    quiet: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    Run(run::Run),
    Solve(solve::Solve),
    Check(check::Check),
    Rounds(rounds::Rounds),
    Estimate(estimate::Estimate),
    Explain(explain::Explain),
    Sweep(sweep::Sweep),
    Bench(bench::Bench),
    Completions(common::help::Completions),
    Man(common::help::Man),
}

pub fn main() -> ExitCode {
    start(std::env::args_os().collect())
}

/// The wheel compiles this file as a library, and enters here.
pub fn start(arguments: Vec<OsString>) -> ExitCode {
    let Cli { command, quiet } = common::parse(arguments);
    common::main(quiet, |monitor| match command {
        Command::Run(command) => command.run(monitor),
        Command::Solve(command) => command.run(quiet, monitor),
        Command::Check(command) => command.run(monitor),
        Command::Rounds(command) => command.run(monitor),
        Command::Estimate(command) => command.run(monitor),
        Command::Explain(command) => command.run(monitor),
        Command::Sweep(command) => command.run(monitor),
        Command::Bench(command) => command.run(monitor),
        Command::Completions(command) => command.run(Cli::command()).map(|()| ExitCode::SUCCESS),
        Command::Man(command) => command.run(Cli::command()).map(|()| ExitCode::SUCCESS),
    })
}
