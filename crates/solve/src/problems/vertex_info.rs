//! Rules that see degrees and weights.

use std::hash::{Hash, Hasher};

use super::Oracle;
use super::adjacency::heavy_edges;
use super::support::not_on_groups;
use crate::oracle::Rule;
use crate::oracle::cursor::EarlierNeighbors;
use crate::oracle::greedy::{Greedy, Items};
use crate::oracle::search::Search;
use crate::oracle::trace::Outcome;
use graphq_base::graph::{Graph, Neighbor, Stop, Vertex};

/// What a `Rule<VertexInfo>` sees of a vertex. Two are equal if they are of the same vertex.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct VertexInfo {
    /// The vertex.
    pub vertex: Vertex,
    /// The number of its neighbours, earlier or later, that the threshold leaves.
    pub degree: u32,
    /// Of an earlier neighbour: the weight of its edge to the vertex that is being decided, which is
    /// 1 in a graph without weights. Of that vertex itself: 0.
    pub weight: f64,
}

impl PartialEq for VertexInfo {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.vertex == other.vertex
    }
}

impl Eq for VertexInfo {}

impl Hash for VertexInfo {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.vertex.hash(state);
    }
}

impl Oracle {
    /// As [`decide`](Self::decide), for a rule that sees degrees and weights. In a weighted graph,
    /// each weight costs one more probe.
    pub fn decide_with_info<G: Graph + ?Sized, R: Rule<VertexInfo> + ?Sized>(
        &mut self,
        graph: &mut G,
        rule: &R,
        vertex: Vertex,
    ) -> Result<R::Decision, Stop> {
        self.search(graph, |search| {
            search.ranking.order.must_be_static("a rule")?;
            if search.graph.has_groups() {
                return Err(not_on_groups("a rule with degrees and weights").into());
            }
            let root = search.root(vertex)?;
            let root = Visit::new(search, root, 0.0, 0)?;
            Greedy::default()
                .decide(search, &mut WithInfo, &Pathless(rule), root, |_| Outcome::Done)
        })
    }
}

/// Hides the weight of the edge by which the search came to a vertex, since that depends on the query.
struct Pathless<'a, R: ?Sized>(&'a R);

impl<R: Rule<VertexInfo> + ?Sized> Rule<VertexInfo> for Pathless<'_, R> {
    type Decision = R::Decision;

    fn decide(&self, item: VertexInfo, earlier: &[(VertexInfo, R::Decision)]) -> R::Decision {
        self.0.decide(VertexInfo { weight: 0.0, ..item }, earlier)
    }

    fn decide_early(
        &self,
        item: VertexInfo,
        so_far: &[(VertexInfo, R::Decision)],
    ) -> Option<R::Decision> {
        self.0.decide_early(VertexInfo { weight: 0.0, ..item }, so_far)
    }
}

struct WithInfo;

struct Visit {
    info: VertexInfo,
    own: Neighbor,
    depth: u32,
    earlier: EarlierNeighbors,
}

impl Visit {
    fn new<G: Graph + ?Sized>(
        search: &mut Search<G>,
        own: Neighbor,
        weight: f64,
        depth: u32,
    ) -> Result<Self, Stop> {
        let info =
            VertexInfo { vertex: own.vertex, degree: heavy_edges(search, own.vertex)?, weight };
        Ok(Self { info, own, depth, earlier: EarlierNeighbors::default() })
    }
}

impl Items for WithInfo {
    type Item = VertexInfo;
    type Visit = Visit;

    fn item(visit: &Visit) -> VertexInfo {
        visit.info
    }

    fn place(visit: &Visit) -> (Vertex, u32) {
        (visit.own.vertex, visit.depth)
    }

    fn next_earlier<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        Visit { own, depth, earlier, .. }: &mut Visit,
    ) -> Result<Option<Visit>, Stop> {
        let Some(far) = earlier.next::<true, G>(search, *own, *depth)? else { return Ok(None) };
        let mut weight = 1.0;
        if search.graph.is_weighted() {
            let port = search.port_back(own.vertex, far)?;
            let held = search.graph.weight(own.vertex, port)?;
            weight = search.features().turned(held.ok_or_else(|| Stop::inconsistent(own.vertex))?);
        }
        Visit::new(search, far, weight, *depth + 1).map(Some)
    }
}
