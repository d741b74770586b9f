//! Stateless oracles: each answers one question about a whole solution from a few probes.
//!
//! A greedy algorithm decides each vertex or edge from its earlier neighbours. An [`Oracle`]
//! follows only those, so all its answers agree with one solution that is never computed.
//!
//! ```
//! use graphq::graph::{ImplicitGraph, Vertex};
//! use graphq::oracle::{Options, Oracle};
//!
//! // A ring of a trillion vertices, which exists only as this function.
//! const N: u64 = 1_000_000_000_000;
//! let mut ring = ImplicitGraph::new(2, |Vertex(v)| {
//!     (v < N).then(|| [Vertex((v + 1) % N), Vertex((v + N - 1) % N)])
//! });
//!
//! let mut oracle = Oracle::new(Options::default());
//! let left = oracle.mis(&mut ring, Vertex(41))?;
//! let middle = oracle.mis(&mut ring, Vertex(42))?;
//! let right = oracle.mis(&mut ring, Vertex(43))?;
//! assert_eq!(middle, !left && !right); // independent, and maximal
//! assert!(oracle.cost().probes < 20);
//! # Ok::<(), graphq::graph::Stop>(())
//! ```
//!
//! A greedy algorithm of your own becomes local as a [`Rule`].

mod capacity;
pub(crate) mod cole_vishkin;
pub(crate) mod cursor;
mod eps;
pub(crate) mod greedy;
pub(crate) mod groups;
pub(crate) mod items;
pub(crate) mod linial;
pub(crate) mod meter;
mod options;
pub(crate) mod order;
pub(crate) mod polynomial;
pub(crate) mod rule;
pub(crate) mod scratch;
pub(crate) mod search;
pub(crate) mod trace;
pub(crate) mod vectors;

pub use capacity::Capacity;
pub use eps::Eps;
pub use meter::Cost;
pub use options::{DEFAULT_MAX_PROBES, Options, Order};
pub use rule::Rule;

// These are built on this folder, and only shown here.
pub use crate::problems::{Answer, Oracle, Partners, Problem};
