//! Near-maximum matchings, by size (section 5 of the paper) and by weight (sections 7 and 8).
//!
//! Both start from a greedy matching. Each round then flips the greedy independent set of the
//! intersection graph of some augmenting paths; a round of `mcm` is called a phase.
//!
//! [`path`] orders the paths, [`shortest`] and [`gainful`] find the earliest through a vertex, and
//! [`round`] chooses among them. They see the matching as a [`Board`](board::Board): a query's
//! memo in [`local`], or an array for the whole graph.

pub(crate) mod board;
mod eps;
mod gain;
pub(crate) mod gainful;
pub(crate) mod heaviest;
mod local;
mod path;
pub(crate) mod plan;
pub(crate) mod round;
pub(crate) mod shortest;

pub use eps::Eps;
pub(super) use local::{Mcm, Mwm};
