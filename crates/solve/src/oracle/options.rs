//! The options that define the solution.

use super::{Capacity, Eps, meter};
use graphq_base::graph::Features;
use graphq_base::spelling::spelled_by_name;
use graphq_base::{Error, Result};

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
    /// The graph's own order, and the default on a graph that has one. Answers in it depend on
    /// names and scores, and never on ids.
    Priority,
    /// Large degrees first, then by a hash. It gives fewer colours, and fewer and larger clusters.
    Largest,
    /// For `mis` and `cluster`: the best score first, then the fewest neighbours that are still
    /// free, then by a hash of the name. It keeps the most vertices. A query reads its component.
    Adaptive,
}

impl Order {
    /// Every order.
    pub const ALL: &[Self] =
        &[Self::Degree, Self::Hash, Self::Coloring, Self::Priority, Self::Largest, Self::Adaptive];

    /// Its spelling after `--order`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Degree => "degree",
            Self::Hash => "hash",
            Self::Coloring => "coloring",
            Self::Priority => "priority",
            Self::Largest => "largest",
            Self::Adaptive => "adaptive",
        }
    }

    /// Refuses `kind`, which needs an order that is given beforehand, if this is not one.
    #[doc(hidden)]
    pub fn must_be_static(self, kind: &str) -> Result<()> {
        if self != Self::Adaptive {
            return Ok(());
        }
        Err(Error::Usage(format!(
            "‹order=adaptive› chooses which vertex to keep next, so it is for mis and cluster; \
             take another order for {kind}"
        )))
    }

    /// Whether its edges go by their earlier end, and then by their later one.
    #[inline]
    pub(crate) const fn goes_by_ends(self) -> bool {
        matches!(self, Self::Priority | Self::Largest)
    }
}

spelled_by_name!(Order, "order");

/// Which solution an [`Oracle`](super::Oracle) answers from, and what a query may cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Options {
    #[doc(hidden)]
    pub order: Order,
    /// If not, a graph that has priorities goes by those.
    #[doc(hidden)]
    pub is_order_set: bool,
    #[doc(hidden)]
    pub seed: u64,
    #[doc(hidden)]
    pub max_probes: u64,
    #[doc(hidden)]
    pub eps: Option<Eps>,
    #[doc(hidden)]
    pub rounds: Option<u32>,
    #[doc(hidden)]
    pub min_weight: Option<f64>,
    /// Whether that threshold is a greatest distance, negated.
    #[doc(hidden)]
    pub is_max_weight: bool,
    /// Whether the options were settled on a store of distances.
    #[doc(hidden)]
    pub is_on_distances: bool,
    #[doc(hidden)]
    pub capacity: Option<Capacity>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            order: Order::Degree,
            is_order_set: false,
            seed: 0,
            max_probes: DEFAULT_MAX_PROBES,
            eps: None,
            rounds: None,
            min_weight: None,
            is_max_weight: false,
            is_on_distances: false,
            capacity: None,
        }
    }
}

impl Options {
    /// Sets the greedy order. The default is [`Order::Priority`] on a graph that has priorities,
    /// and [`Order::Degree`] on any other.
    #[must_use]
    pub const fn order(self, order: Order) -> Self {
        Self { order, is_order_set: true, ..self }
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

    /// Lets only the edges of this weight or more exist. Every vertex stays, and all orders but
    /// [`Order::Adaptive`] keep the whole graph's degrees. For a store, take the value from
    /// `Store::threshold`, which rounds it as the store's weights were.
    #[must_use]
    pub const fn min_weight(self, weight: f64) -> Self {
        Self { min_weight: Some(weight), is_max_weight: false, ..self }
    }

    /// The threshold on a graph of distances, in place of [`Options::min_weight`]: only the edges
    /// of this weight or less exist.
    #[must_use]
    pub const fn max_weight(self, weight: f64) -> Self {
        Self { min_weight: Some(0.0 - weight), is_max_weight: true, ..self }
    }

    /// The setting that gave the threshold, for a message.
    #[doc(hidden)]
    pub const fn threshold_setting(&self) -> &'static str {
        if self.is_max_weight { "‹max_weight›" } else { "‹min_weight›" }
    }

    /// Lets a vertex take several partners in `matching` and in greedy `mwm`. Ask for them with
    /// [`Oracle::partners`](super::Oracle::partners).
    #[must_use]
    pub const fn capacity(self, capacity: Capacity) -> Self {
        Self { capacity: Some(capacity), ..self }
    }

    /// The order that holds on a graph with these features.
    #[inline]
    #[doc(hidden)]
    pub fn order_on(&self, graph: Features) -> Order {
        if graph.priorities && !self.is_order_set { Order::Priority } else { self.order }
    }

    /// Refuses an order or a threshold that a graph with these features does not support.
    pub(crate) fn suit(&self, graph: Features) -> Result<()> {
        let order = self.order_on(graph);
        let setting = self.threshold_setting();
        let problem = match self.min_weight {
            _ if order == Order::Priority && !graph.priorities => {
                "‹order=priority› needs a graph that has priorities; import it with ‹priority› and a \
                 table of scores, or with ‹stable›"
                    .into()
            }
            _ if graph.groups && !matches!(order, Order::Priority | Order::Largest) => format!(
                "a graph of groups has only the orders priority and largest; leave out \
                 ‹order={order}›, or import the pairs themselves"
            ),
            Some(weight) if !weight.is_finite() => {
                let given = if self.is_max_weight { -weight } else { weight };
format!("{setting} must be a finite number, not {given}")
            }
            Some(_) if graph.groups => {
                format!("groups have no weights; leave out {setting}, or import weighted pairs")
            }
            Some(_) if !graph.weights => {
                format!("{setting} needs a graph that has weights; import it with ‹weight_column›")
            }
            Some(_) if graph.distances && !self.is_max_weight => {
                "this graph's weights are distances, so its threshold is ‹max_weight›, not ‹min_weight›".into()
            }
            Some(_) if !graph.distances && self.is_max_weight => {
                "‹max_weight› is for a graph that was imported with ‹distances›; in this one a higher \
                 weight is closer, so take ‹min_weight›".into()
            }
            Some(_) if order == Order::Coloring => {
                format!("‹order=coloring› rests on the ports of the whole graph; take another order, or \
                 import the graph with {setting}")
            }
            _ => return Ok(()),
        };
        Err(Error::Usage(problem))
    }

    /// The bytes that suffice for any query within the budget.
    pub const fn memory_bound(&self) -> u64 {
        meter::bytes_paid_by(self.max_probes)
    }
}
