//! The two commands, in the interpreter's process.

use std::ffi::OsString;
use std::process::ExitCode;

use pyo3::prelude::*;

/// The exit code of a Rust program that panics.
const PANICKED: u8 = 101;

#[pyfunction]
pub fn run_graphq(arguments: Vec<OsString>) {
    run(graphq_command::start, arguments)
}

#[pyfunction]
pub fn run_graphpack(arguments: Vec<OsString>) {
    run(graphpack_command::start, arguments)
}

/// Ends the process itself, since the interpreter has nothing to clean up.
fn run(start: fn(Vec<OsString>) -> ExitCode, arguments: Vec<OsString>) -> ! {
    let ended = std::panic::catch_unwind(|| start(arguments)).ok();
    // An `ExitCode` does not tell its number.
    let code = (0..=u8::MAX).find(|&code| Some(code.into()) == ended).unwrap_or(PANICKED);
    std::process::exit(code.into())
}
