//! Answers questions about a graph that is larger than memory, each from a few probes.
//!
//! Is this vertex in the independent set? Who is its partner in the matching? An
//! [`Oracle`](oracle::Oracle) answers each such question alone and keeps nothing, and yet all its
//! answers agree with one whole solution. The algorithms are those of Even, Medina and Ron,
//! "Best of Two Local Models" (arXiv 1402.3796).
//!
//! - [`graph`] has the probe trait, a graph in memory, and an adapter for implicit graphs.
//! - [`store`] opens what `graphpack import` wrote, as such a graph.
//! - [`oracle`] has the oracles, and makes one of any greedy [`Rule`](oracle::Rule).
//! - [`rounds`] simulates the distributed model.

mod error;
mod fields;
mod hash;
mod marks;
mod parallel;
mod spelling;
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
