//! The options that define the solution.

use super::{Eps, meter};
use crate::base::spelling::spelled_by_name;

/// The default budget of a query, in steps.
pub const DEFAULT_MAX_PROBES: u64 = 2_000_000;

/// The order in which the greedy algorithms visit vertices and edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// Small degrees first, then by a hash. It stays cheap among hubs, and gives larger solutions.
    #[default]
    Degree,
    /// By a hash alone: the classic random order.
    Hash,
    /// By Linial's colours, as in the paper. It has no seed, and suits graphs of small Δ.
    Coloring,
}

impl Order {
    /// Every order.
    pub const ALL: &[Self] = &[Self::Degree, Self::Hash, Self::Coloring];

    /// Its spelling after `--order`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Degree => "degree",
            Self::Hash => "hash",
            Self::Coloring => "coloring",
        }
    }
}

spelled_by_name!(Order, "order");

/// Which solution an [`Oracle`](super::Oracle) answers from, and what a query may cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Options {
    pub(crate) order: Order,
    pub(crate) seed: u64,
    pub(crate) max_probes: u64,
    pub(crate) eps: Option<Eps>,
    pub(crate) rounds: Option<u32>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            order: Order::Degree,
            seed: 0,
            max_probes: DEFAULT_MAX_PROBES,
            eps: None,
            rounds: None,
        }
    }
}

impl Options {
    /// Sets the greedy order.
    #[must_use]
    pub const fn order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Sets the seed of every hash. The default is 0.
    #[must_use]
    pub const fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets a query's budget, in steps: probes, and other work that can grow without one. Each
    /// step also pays for 16 bytes of scratch. The budget never changes an answer.
    #[must_use]
    pub const fn max_probes(self, max_probes: u64) -> Self {
        Self { max_probes, ..self }
    }

    /// The bytes that suffice for any query within the budget.
    pub const fn memory_bound(&self) -> u64 {
        meter::bytes_paid_by(self.max_probes)
    }
}
