//! Answers questions about a graph that is larger than memory, each from a few probes.

mod error;
mod hash;
mod parallel;

pub mod graph;

pub mod oracle;

pub use error::{Error, Result};

// The hidden modules serve this package's commands and its Python binding. They are no part of
// the library's API, and may change in any release.

#[doc(hidden)]
pub mod input;

#[doc(hidden)]
pub mod monitor;

#[doc(hidden)]
pub mod name;

#[doc(hidden)]
pub mod quote;

#[doc(hidden)]
pub mod size;
