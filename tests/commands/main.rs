//! The commands, through the real binaries.

mod export;
mod inputs;
mod support;
