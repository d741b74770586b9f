//! Which problems go with which graphs and options. What does not is refused, and never ignored.

use super::{Problem, Shape};
use crate::oracle::{Options, Order};
use graphq_base::graph::Features;
use graphq_base::{Error, Result};
use graphq_store::{Info, Store};

/// What a problem supports beside plain graphs.
#[derive(Clone, Copy)]
pub struct Supports {
    pub groups: bool,
    pub min_weight: bool,
    pub capacity: bool,
    /// Whether it can be listed as edges though it is no matching: an answer is the vertex itself,
    /// or a neighbour.
    pub pairs: bool,
}

impl Supports {
    pub const NOTHING: Self =
        Self { groups: false, min_weight: false, capacity: false, pairs: false };
    /// For a problem that needs only to know which vertices are neighbours.
    pub const ANY_GRAPH: Self = Self { groups: true, min_weight: true, ..Self::NOTHING };
}

impl Options {
    /// The options as they hold on `store`: with the order settled, and the threshold rounded as
    /// the store's weights were. It refuses those that the store does not support.
    pub fn on(self, store: &Store) -> Result<Self> {
        let features = store.info().features();
        self.suit(features)?;
        if let Some(capacity) = self.capacity.filter(|capacity| capacity.is_by_side)
            && !store.has_two_sides()?
        {
            return Err(Error::Usage(format!(
                "‹capacity={capacity}› needs a graph of two id spaces; import it with ‹bipartite›, \
                 or give one number for all vertices"
            )));
        }
        let min_weight = self.min_weight.map(|weight| store.threshold(weight)).transpose()?;
        Ok(Self {
            min_weight,
            is_on_distances: features.distances,
            ..self.order(self.order_on(features))
        })
    }

    /// Refuses a job that is about `problem` alone, unless the store and all the options suit it.
    #[doc(hidden)]
    pub fn admit(&self, info: &Info, problem: Problem) -> Result<()> {
        self.admit_with(info, problem, problem.definition().supports)
    }

    /// The same for a check.
    #[doc(hidden)]
    pub fn admit_check(&self, info: &Info, problem: Problem) -> Result<()> {
        let definition = problem.definition();
        self.admit_with(info, problem, definition.checker.supports.unwrap_or(definition.supports))
    }

    fn admit_with(&self, info: &Info, problem: Problem, supports: Supports) -> Result<()> {
        self.allow_with(info.features(), problem, supports)?;
        match self.capacity {
            Some(_) if !problem.is_matching() => Err(no_capacity(problem.name())),
            _ => Ok(()),
        }
    }

    /// Refuses a query about `problem`. Only a matching minds a capacity.
    #[doc(hidden)]
    pub fn allow(&self, graph: Features, problem: Problem) -> Result<()> {
        self.allow_with(graph, problem, problem.definition().supports)
    }

    fn allow_with(&self, graph: Features, problem: Problem, supports: Supports) -> Result<()> {
        if graph.groups && !supports.groups {
            return Err(not_on_groups(problem.name()));
        }
        self.suit(graph)?;
        if !matches!(problem, Problem::Mis | Problem::Cluster) {
            self.order.must_be_static(problem.name())?;
        }
        let order = self.order_on(graph);
        if graph.fixed
            && problem.keeps_fixed()
            && matches!(order, Order::Degree | Order::Hash | Order::Coloring | Order::Largest)
        {
            return Err(Error::Usage(format!(
                "{problem} keeps this graph's fixed vertices, which do not come first in \
                 ‹order={order}›; leave that out"
            )));
        }
        if self.min_weight.is_some() && !supports.min_weight {
            return Err(Error::Usage(format!(
                "{problem} rests on the degrees and ports of the whole graph, so it takes no \
                 {0}; use first-fit, or import the graph with {0}",
                self.threshold_setting()
            )));
        }
        if graph.distances
            && problem == Problem::Mwm
            && (self.eps.is_some() || self.rounds.is_some())
        {
            let problem = "on distances mwm is greedy, and takes the least first; leave out ‹eps› and ‹rounds›";
            return Err(Error::Usage(problem.into()));
        }
        let is_augmented = || problem == Problem::Mwm && self.weighted_rounds().count > 0;
        if self.capacity.is_some()
            && problem.is_matching()
            && (!supports.capacity || is_augmented())
        {
            return Err(no_capacity(problem.name()));
        }
        Ok(())
    }
}

#[doc(hidden)]
impl Problem {
    /// Whether its solution holds all fixed vertices. To the others, those only come first.
    pub fn keeps_fixed(self) -> bool {
        matches!(self, Self::Mis | Self::Cluster)
    }

    /// Refuses to list its solution as pairs, unless those are edges.
    pub fn admit_pairs(self) -> Result<()> {
        let has_pairs =
            |problem: &Self| problem.is_matching() || problem.definition().supports.pairs;
        if has_pairs(&self) {
            return Ok(());
        }
        Err(Error::Usage(format!(
            "‹pairs› lists the edges of a solution, and {self} has none; leave it out, or solve one \
             of {}",
            names_of(has_pairs)
        )))
    }

    /// Refuses to give sizes, unless its solution parts the vertices into clusters.
    pub fn admit_sizes(self) -> Result<()> {
        let has_clusters = |problem: &Self| problem.definition().shape == Shape::Representative;
        if has_clusters(&self) {
            return Ok(());
        }
        Err(Error::Usage(format!(
            "‹sizes› gives the size of each vertex's cluster, and {self} has none; leave it out, or \
             solve one of {}",
            names_of(has_clusters)
        )))
    }
}

/// The problems that pass a test, for a message.
fn names_of(test: impl Fn(&Problem) -> bool) -> String {
    let problems = Problem::ALL.iter().filter(|problem| test(problem));
    problems.map(|problem| problem.name()).collect::<Vec<_>>().join(", ")
}

/// The error for a capacity with a kind of query that takes none.
pub fn no_capacity(kind: &str) -> Error {
    Error::Usage(format!(
        "‹capacity› is for matching, and for mwm without ‹rounds› or ‹eps›; ask one of those, or \
         leave it out for {kind}"
    ))
}

/// The error for a kind of query that needs ports or weights.
#[cold]
pub fn not_on_groups(kind: &str) -> Error {
    Error::Usage(format!(
        "a graph of groups does not answer {kind}; ask {}, edge, degree or neighbors, or import \
         the pairs themselves",
        names_of(|problem| problem.definition().supports.groups)
    ))
}
