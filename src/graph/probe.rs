//! The probe model (section 2.2 of the paper): all that an oracle may ask of a graph.

use super::{Class, Neighbor, Port, Vertex};
use crate::Error;

/// Why a query ended without an answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Stop {
    /// The graph has no such vertex.
    #[error("no such vertex")]
    UnknownVertex,
    /// The query is about an edge that the graph lacks.
    #[error("no such edge")]
    NotAnEdge,
    /// The query used up its steps.
    #[error("the query is over its budget")]
    OverBudget,
    /// The query needs more memory than it was given. With more, it may be answered.
    #[error("the query needs at least {needed} bytes of memory")]
    OutOfMemory {
        /// What it would hold after its next step.
        needed: u64,
    },
    /// The graph has yet to fetch what was probed, and the query should be asked again later.
    #[error("the query waits for a read")]
    Waiting,
    /// The graph could not be read.
    #[error(transparent)]
    Failed(Box<Error>),
}

impl Stop {
    /// For lists that no undirected graph has, noticed at `vertex`.
    #[cold]
    pub(crate) fn inconsistent(vertex: Vertex) -> Self {
        let problem = format!(
            "the graph's lists contradict each other near the vertex of id {}; each edge must be \
             listed at both ends, in port order (`graphpack verify` checks a store)",
            vertex.0
        );
        Error::Other(problem.into()).into()
    }
}

impl From<Error> for Stop {
    #[cold]
    fn from(error: Error) -> Self {
        Self::Failed(Box::new(error))
    }
}

/// A simple undirected graph that answers probes.
///
/// Each list is in port order, that of [`Neighbor`]. Methods take `&mut self` so that a graph can
/// cache and count, but must always give the same answers.
pub trait Graph {
    /// Δ, the greatest degree.
    fn max_degree(&self) -> u32;

    /// Whether the edges have weights of their own. If not, each weighs 1.
    ///
    /// A weighted graph implements both this and [`Graph::probe_by_weight`].
    fn is_weighted(&self) -> bool {
        false
    }

    /// The number of `vertex`'s ports.
    fn degree(&mut self, vertex: Vertex) -> Result<u32, Stop>;

    /// The neighbour at `port`, or `None` past the degree.
    fn probe(&mut self, vertex: Vertex, port: Port) -> Result<Option<Neighbor>, Stop>;

    /// The port of `vertex` that leads to `target`, or `None` if they share no edge.
    fn port_to(&mut self, vertex: Vertex, target: Neighbor) -> Result<Option<Port>, Stop> {
        let (mut low, mut high) = (0, self.degree(vertex)?);
        while low < high {
            let middle = low + (high - low) / 2;
            match self.probe(vertex, Port(middle))? {
                Some(found) if found == target => return Ok(Some(Port(middle))),
                Some(found) if found < target => low = middle + 1,
                _ => high = middle,
            }
        }
        Ok(None)
    }

    /// The `rank`-th heaviest edge of `vertex`, from 0, with its finite weight, or `None` past the
    /// degree. Equal weights (by [`f64::total_cmp`]) come in port order.
    ///
    /// Its weights count only if [`Graph::is_weighted`]. The default serves unweighted graphs alone.
    fn probe_by_weight(
        &mut self,
        vertex: Vertex,
        rank: u32,
    ) -> Result<Option<(Neighbor, f64)>, Stop> {
        if self.is_weighted() {
            let problem = "the graph says that it is weighted, and gives no weights; implement \
                           `Graph::probe_by_weight`";
            return Err(Error::Usage(problem.into()).into());
        }
        Ok(self.probe(vertex, Port(rank))?.map(|neighbor| (neighbor, 1.0)))
    }

    /// `vertex` as its neighbours list it.
    fn as_neighbor(&mut self, vertex: Vertex) -> Result<Neighbor, Stop> {
        Ok(Neighbor { class: Class::of_degree(self.degree(vertex)?), vertex })
    }
}
