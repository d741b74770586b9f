//! The probe model (section 2.2 of the paper): all that an oracle may ask of a graph.

use super::{Class, Group, Neighbor, Port, PortEntry, Priority, Vertex};
use crate::Error;
use crate::hash::keyed;
use crate::quote::printable;
use crate::wording::verbatim;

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

#[doc(hidden)]
impl Stop {
    /// For a probe of something that the graph does not have.
    #[cold]
    pub fn lacks(what: &str) -> Self {
        Error::Usage(format!("the graph has no {what}")).into()
    }

    /// For `link`, at a name that is not `SOURCE:id`.
    #[cold]
    pub fn has_no_source(name: &[u8]) -> Self {
        let name = verbatim(format_args!("{:.80}", printable(&String::from_utf8_lossy(name), "")));
        let problem = format!(
            "link needs every vertex to be named SOURCE:id, and `{name}` has no source; import \
             the pairs with ‹type_columns›, or those of two tables with ‹bipartite›; within one \
             table, take component"
        );
        Error::Usage(problem).into()
    }

    /// For lists that no undirected graph has, noticed at `vertex`.
    #[cold]
    pub fn inconsistent(vertex: Vertex) -> Self {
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

    /// Whether the weights stand for distances. The methods here then give `0.0 - distance`, so
    /// that the heaviest edge is the closest. `Oracle::weight` gives the distance itself.
    fn has_distances(&self) -> bool {
        false
    }

    /// The number of `vertex`'s ports.
    fn degree(&mut self, vertex: Vertex) -> Result<u32, Stop>;

    /// The neighbour at `port`, or `None` past the degree.
    fn probe(&mut self, vertex: Vertex, port: Port) -> Result<Option<Neighbor>, Stop>;

    /// The neighbours from `port` on, of classes up to `through`, that came with the one at `port`.
    /// It lets an oracle take many probes of a store at once. Other graphs keep the default.
    fn ports_at_hand(
        &mut self,
        vertex: Vertex,
        port: Port,
        through: Class,
    ) -> Result<&[PortEntry], Stop> {
        let _ = (vertex, port, through);
        Ok(&[])
    }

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

    /// The weight of the edge at `port`, or `None` past the degree.
    fn weight(&mut self, vertex: Vertex, port: Port) -> Result<Option<f64>, Stop> {
        let Some(neighbor) = self.probe(vertex, port)? else { return Ok(None) };
        if !self.is_weighted() {
            return Ok(Some(1.0));
        }
        for rank in 0..self.degree(vertex)? {
            match self.probe_by_weight(vertex, rank)? {
                Some((found, weight)) if found == neighbor => return Ok(Some(weight)),
                _ => {}
            }
        }
        Err(Stop::inconsistent(vertex))
    }

    /// Whether the vertices have an order of their own. Such a graph implements this,
    /// [`Graph::priority`], [`Graph::probe_by_priority`] and [`Graph::earlier_neighbors`].
    fn has_priorities(&self) -> bool {
        false
    }

    /// The place of `vertex` in the graph's own order. No two vertices share one.
    fn priority(&mut self, vertex: Vertex) -> Result<Priority, Stop> {
        let _ = vertex;
        Err(Stop::lacks("priorities"))
    }

    /// As [`Graph::priority`], but it may give `None` for a vertex with no neighbour, whose place
    /// costs a store one more page.
    #[doc(hidden)]
    fn priority_unless_isolated(&mut self, vertex: Vertex) -> Result<Option<Priority>, Stop> {
        self.priority(vertex).map(Some)
    }

    /// As [`Graph::priority`], but the same for vertices whose scores tie. The order `adaptive`
    /// goes by degrees among those. By default, none tie.
    fn priority_by_score(&mut self, vertex: Vertex) -> Result<Priority, Stop> {
        self.priority(vertex)
    }

    /// The `rank`-th neighbour of `vertex` in the graph's own order, from 0, or `None` past the
    /// degree.
    fn probe_by_priority(&mut self, vertex: Vertex, rank: u32) -> Result<Option<Neighbor>, Stop> {
        let _ = (vertex, rank);
        Err(Stop::lacks("priorities"))
    }

    /// The weight of the edge to the neighbour that [`Graph::probe_by_priority`] gives.
    fn weight_by_priority(&mut self, vertex: Vertex, rank: u32) -> Result<Option<f64>, Stop> {
        let Some(neighbor) = self.probe_by_priority(vertex, rank)? else { return Ok(None) };
        let port = self.port_to(vertex, neighbor)?.ok_or_else(|| Stop::inconsistent(vertex))?;
        self.weight(vertex, port)
    }

    /// How many neighbours come before `vertex` in the graph's own order.
    fn earlier_neighbors(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        let _ = vertex;
        Err(Stop::lacks("priorities"))
    }

    /// Whether any vertex is *fixed*. Those come first in the graph's own order, and `mis` and
    /// `cluster` keep them all. Such a graph has priorities, and implements [`Graph::is_fixed`].
    fn has_fixed(&self) -> bool {
        false
    }

    /// Whether `vertex` is fixed.
    fn is_fixed(&mut self, vertex: Vertex) -> Result<bool, Stop> {
        let _ = vertex;
        Ok(false)
    }

    /// Whether the vertices are items, which are neighbours if they share a group. Such a graph
    /// has no ports: it implements [`Graph::priority`], [`Graph::group`] and [`Graph::member`].
    fn has_groups(&self) -> bool {
        false
    }

    /// The `index`-th group that holds `item`, from 0, or `None` past the last.
    fn group(&mut self, item: Vertex, index: u32) -> Result<Option<Group>, Stop> {
        let _ = (item, index);
        Err(Stop::lacks("groups"))
    }

    /// The `rank`-th member of `group` in the graph's own order, from 0, or `None` past the last.
    fn member(&mut self, group: Group, rank: u32) -> Result<Option<Vertex>, Stop> {
        let _ = (group, rank);
        Err(Stop::lacks("groups"))
    }

    /// Whether the name of `u` comes before that of `v`, with integers first and in numeric order.
    fn is_named_before(&mut self, u: Vertex, v: Vertex) -> Result<bool, Stop> {
        Ok(u < v)
    }

    /// A hash of the name of `vertex`, which breaks ties in the order `adaptive` where there are no
    /// priorities. By default, its name is its id.
    fn name_hash(&mut self, vertex: Vertex) -> Result<u64, Stop> {
        Ok(keyed(0, vertex.0))
    }

    /// In a graph of two id spaces, whether `vertex` lies in the right one.
    fn is_on_the_right(&mut self, vertex: Vertex) -> Result<bool, Stop> {
        let _ = vertex;
        Err(Stop::lacks("two id spaces"))
    }

    /// The table that `vertex` comes from, for `link`. In a store, that is its name up to the first `:`.
    fn source_of(&mut self, vertex: Vertex) -> Result<Vec<u8>, Stop> {
        let _ = vertex;
        Err(Stop::lacks("sources"))
    }

    /// `vertex` as its neighbours list it.
    #[inline(always)]
    fn as_neighbor(&mut self, vertex: Vertex) -> Result<Neighbor, Stop> {
        Ok(Neighbor { class: Class::of_degree(self.degree(vertex)?), vertex })
    }
}
