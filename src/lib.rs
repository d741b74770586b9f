//! Answers questions about a graph that is larger than memory, each from a few probes.

mod error;
mod fields;
mod hash;
mod parallel;
#[cfg(test)]
mod testing;

pub mod graph;

pub mod oracle;

pub mod rounds;

pub mod store;

pub use error::{Error, Result};

// The hidden modules serve this package's commands and its Python binding. They are no part of
// the library's API, and may change in any release.

#[doc(hidden)]
pub mod export;

#[doc(hidden)]
pub mod batch;

#[doc(hidden)]
pub mod explain;

#[doc(hidden)]
pub mod generate;

#[doc(hidden)]
pub mod input;

#[doc(hidden)]
pub mod monitor;

#[doc(hidden)]
pub mod name;

#[doc(hidden)]
pub mod os;

#[doc(hidden)]
pub mod output;

#[doc(hidden)]
pub mod pack;

#[doc(hidden)]
pub mod quote;

#[doc(hidden)]
pub mod resources;

#[doc(hidden)]
pub mod size;

#[doc(hidden)]
pub mod whole;
