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

pub use graphq_solve::oracle::{Capacity, Cost, DEFAULT_MAX_PROBES, Eps, Options, Order, Rule};
pub use graphq_solve::problems::{Answer, Oracle, Partners, Problem, VertexInfo};
