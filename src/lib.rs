//! Answers questions about a graph that is larger than memory, each from a few probes.
//!
//! Is this vertex in the independent set? Who is its partner in the matching? An
//! [`Oracle`](oracle::Oracle) answers each such question alone and keeps nothing, and yet all its
//! answers agree with one whole solution. The algorithms are those of Even, Medina and Ron,
//! "Best of Two Local Models" (arXiv 1402.3796).
//!
//! - [`import`] packs files, or any edges, into a store.
//! - [`jobs`] answers batches of queries on a store, solves it whole, checks and estimates.
//! - [`rows`] has the tables that those give.
//! - [`graph`] has the probe trait, a graph in memory, and an adapter for implicit graphs.
//! - [`store`] opens a store as such a graph.
//! - [`oracle`] has the oracles, and makes one of any greedy [`Rule`](oracle::Rule).
//! - [`rounds`] simulates the distributed model.

#![warn(missing_docs)]

pub mod graph;
pub mod import;
pub mod jobs;
pub mod oracle;
pub mod rounds;
pub mod rows;
pub mod store;

#[doc(hidden)]
pub use graphq_base::budget::count_memory_at_start;
pub use graphq_base::{
    Error, Limits, Monitor, Output, Progress, Result, Setting, Size, Unit, reword,
};
