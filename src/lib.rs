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

// Each folder uses only those above it. The blank lines keep them in that order.

mod base;

pub mod graph;

pub mod store;

pub mod oracle;

mod engine;

mod problems;

pub mod import;

pub mod rows;

pub mod rounds;

pub mod jobs;

pub use base::error::{Error, Result};
pub use base::limits::Limits;
pub use base::monitor::{Monitor, Progress, Unit};
pub use base::output::Output;
pub use base::size::Size;
pub use base::wording::{Setting, reword};
