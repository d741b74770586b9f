//! The commands, through the real binaries.

mod export;
mod inputs;
mod rounds;
mod support;
