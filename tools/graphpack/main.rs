//! `graphpack`: makes and inspects stores.

#[path = "../common/mod.rs"]
mod common;
mod dry_run;
mod export;
mod generate;
mod import;
mod info;
mod input;
mod sample;
mod update;
mod verify;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use graphq::jobs::Engine;
use graphq::store::Io;

/// Packs graphs into the compressed, port-ordered stores that graphq queries
#[derive(Parser)]
#[command(
    name = "graphpack",
    version,
    after_help = "\
Examples:
  graphpack import soc-Slashdot.txt.gz
  graphpack generate kronecker --scale 20 | graphpack import - -o kronecker.gpk
  graphpack sample --count 1000 | graphq run - --ask mis"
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
    Import(Box<import::Import>),
    Update(Box<update::Update>),
    Info(info::Info),
    Verify(verify::Verify),
    Export(export::Export),
    Sample(sample::Sample),
    Generate(generate::Generate),
    Completions(common::help::Completions),
    Man(common::help::Man),
}

/// The store that a subcommand reads.
#[derive(clap::Args)]
struct StoreArgument {
    /// The store: a path, or an http://, https:// or s3:// URL
    #[arg(value_name = "STORE", env = common::STORE_VARIABLE, hide_env_values = true, default_value = common::DEFAULT_STORE)]
    path: PathBuf,
}

/// The store of a subcommand that reads its lists.
#[derive(clap::Args)]
struct CachedStore {
    #[command(flatten)]
    store: StoreArgument,

    #[command(flatten)]
    cache: common::CacheArguments,
}

impl CachedStore {
    fn engine(&self, limits: common::LimitArguments) -> Engine {
        Engine::new(self.cache.of(&self.store.path), Io::Auto, limits.into())
    }
}

pub fn main() -> ExitCode {
    start(std::env::args_os().collect())
}

/// The wheel compiles this file as a library, and enters here.
pub fn start(arguments: Vec<OsString>) -> ExitCode {
    let Cli { command, quiet } = common::parse(arguments);
    common::main(quiet, |monitor| {
        match command {
            Command::Import(command) => command.run(monitor),
            Command::Update(command) => command.run(monitor),
            Command::Info(command) => command.run(),
            Command::Verify(command) => command.run(monitor),
            Command::Export(command) => command.run(monitor),
            Command::Sample(command) => command.run(monitor),
            Command::Generate(command) => command.run(monitor),
            Command::Completions(command) => command.run(Cli::command()),
            Command::Man(command) => command.run(Cli::command()),
        }
        .map(|()| ExitCode::SUCCESS)
    })
}
