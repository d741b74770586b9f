//! A graph held in memory.

use std::collections::{BTreeMap, HashMap};

use super::{Class, Edge, Graph, Neighbor, Port, Stop, Vertex};
use crate::{Error, Result};

/// A small graph in memory. A shared reference to it is a [`Graph`], so threads can share one.
///
/// It reads edges as an import does: both directions are one edge, a repeated edge keeps its
/// greatest weight, and a loop only declares its vertex.
///
/// ```
/// use graphq::graph::{Graph, MemoryGraph, Vertex};
///
/// let graph = MemoryGraph::from_edges([(1, 2), (2, 1), (2, 3)]).with_vertices([9]);
/// assert_eq!(graph.vertices().count(), 4);
/// assert_eq!((&graph).degree(Vertex(2))?, 2);
/// # Ok::<(), graphq::graph::Stop>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct MemoryGraph {
    /// In rising order.
    vertices: Vec<Vertex>,
    lists: hashbrown::HashMap<Vertex, List>,
    max_degree: u32,
    weighted: bool,
}

#[derive(Clone, Debug, Default)]
struct List {
    by_port: Vec<Neighbor>,
    /// Empty in an unweighted graph.
    by_weight: Vec<(Neighbor, f64)>,
}

impl MemoryGraph {
    /// The unweighted graph with these edges.
    pub fn from_edges(edges: impl IntoIterator<Item = (u64, u64)>) -> Self {
        Self::build(edges.into_iter().map(|(u, v)| (u, v, 1.0)), false)
    }

    /// The graph with these weighted edges. It fails if a weight is not finite.
    pub fn from_weighted_edges(edges: impl IntoIterator<Item = (u64, u64, f64)>) -> Result<Self> {
        let edges: Vec<_> = edges.into_iter().collect();
        if let Some((u, v, weight)) = edges.iter().find(|(_, _, weight)| !weight.is_finite()) {
            let problem = format!("the edge {u} {v} weighs {weight}; give it a finite weight");
            return Err(Error::Usage(problem));
        }
        Ok(Self::build(edges.into_iter(), true))
    }

    /// Adds these vertices, without edges, where the graph lacks them.
    #[must_use]
    pub fn with_vertices(mut self, vertices: impl IntoIterator<Item = u64>) -> Self {
        for vertex in vertices {
            self.lists.entry(Vertex(vertex)).or_default();
        }
        self.vertices = self.lists.keys().copied().collect();
        self.vertices.sort_unstable();
        self
    }

    /// Every vertex, by rising id.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = Vertex> + Clone + '_ {
        self.vertices.iter().copied()
    }

    /// Every edge once, the lesser id first.
    pub fn edges(&self) -> impl Iterator<Item = (Vertex, Vertex)> + '_ {
        self.vertices().flat_map(|u| {
            self.neighbors(u).iter().map(move |v| (u, v.vertex)).filter(|(u, v)| u < v)
        })
    }

    /// The neighbours of `vertex` in port order: none if it is unknown.
    pub fn neighbors(&self, vertex: Vertex) -> &[Neighbor] {
        self.lists.get(&vertex).map_or(&[], |list| &list.by_port)
    }

    fn build(edges: impl Iterator<Item = (u64, u64, f64)>, weighted: bool) -> Self {
        let mut weights = BTreeMap::new();
        let mut loops = Vec::new();
        for (u, v, weight) in edges {
            if u == v {
                loops.push(u);
                continue;
            }
            let kept = weights.entry(Edge::new(Vertex(u), Vertex(v))).or_insert(weight);
            *kept = std::cmp::max_by(*kept, weight, f64::total_cmp);
        }
        let arcs = weights.iter().flat_map(|(edge, &weight)| {
            let (u, v) = edge.ends();
            [(u, v, weight), (v, u, weight)]
        });
        let mut degrees = HashMap::<Vertex, u32>::new();
        for (from, _, _) in arcs.clone() {
            *degrees.entry(from).or_default() += 1;
        }
        let mut lists = hashbrown::HashMap::<Vertex, List>::new();
        for (from, vertex, weight) in arcs {
            let neighbor = Neighbor { class: Class::of_degree(degrees[&vertex]), vertex };
            let list = lists.entry(from).or_default();
            list.by_port.push(neighbor);
            list.by_weight.extend(weighted.then_some((neighbor, weight)));
        }
        for list in lists.values_mut() {
            list.by_port.sort_unstable();
            list.by_weight.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        }
        let max_degree = degrees.into_values().max().unwrap_or(0);
        Self { vertices: Vec::new(), lists, max_degree, weighted }.with_vertices(loops)
    }

    #[inline]
    fn list(&self, vertex: Vertex) -> Result<&List, Stop> {
        self.lists.get(&vertex).ok_or(Stop::UnknownVertex)
    }
}

impl Graph for &MemoryGraph {
    fn max_degree(&self) -> u32 {
        self.max_degree
    }

    fn is_weighted(&self) -> bool {
        self.weighted
    }

    #[inline]
    fn degree(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        Ok(self.list(vertex)?.by_port.len() as u32)
    }

    #[inline]
    fn probe(&mut self, vertex: Vertex, port: Port) -> Result<Option<Neighbor>, Stop> {
        Ok(self.list(vertex)?.by_port.get(port.0 as usize).copied())
    }

    fn probe_by_weight(
        &mut self,
        vertex: Vertex,
        rank: u32,
    ) -> Result<Option<(Neighbor, f64)>, Stop> {
        if self.weighted {
            Ok(self.list(vertex)?.by_weight.get(rank as usize).copied())
        } else {
            Ok(self.probe(vertex, Port(rank))?.map(|neighbor| (neighbor, 1.0)))
        }
    }
}
