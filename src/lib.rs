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

#[doc(hidden)]
pub mod base;

pub mod graph;

pub mod store;

pub mod oracle;

#[doc(hidden)]
pub mod engine;

mod problems;

#[doc(hidden)]
pub mod import;

#[doc(hidden)]
pub mod batch;

#[doc(hidden)]
pub mod whole;

#[doc(hidden)]
pub mod jobs;

pub mod rounds;

pub use base::error::{Error, Result};
pub use base::wording::{Setting, reword};
