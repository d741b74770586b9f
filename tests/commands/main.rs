//! The commands, through the real binaries.

mod check;
mod estimate;
mod explain;
mod export;
mod inputs;
mod rounds;
mod solve;
mod support;
mod update;
