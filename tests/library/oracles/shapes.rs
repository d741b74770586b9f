//! Graphs to test on.

use graphq::graph::{Class, Graph, MemoryGraph, Neighbor, Port, Stop, Vertex};
use proptest::prelude::*;

use super::twins::keyed;

/// Sparse or dense, even or skewed, with small ids or ids of all 64 bits, and with priorities.
pub fn any_graph(max_vertices: u64) -> impl Strategy<Value = MemoryGraph> {
    let spread = prop::sample::select(vec![1, 1 << 40, u64::MAX, 0x9e37_79b9_7f4a_7c15]);
    (1..max_vertices, 1..16u64, any::<bool>(), spread, any::<u64>()).prop_map(
        |(n, density, skew, spread, seed)| {
            let end = |i| draw(seed, i, n, if skew { 3 } else { 1 }).wrapping_mul(spread);
            let edges = (0..n * density / 2).map(|i| (end(2 * i), end(2 * i + 1)));
            ranked(MemoryGraph::from_edges(edges).with_vertices([0]), seed)
        },
    )
}

/// With random priorities.
pub fn ranked(graph: MemoryGraph, seed: u64) -> MemoryGraph {
    let mut vertices: Vec<_> = graph.vertices().map(|v| v.0).collect();
    vertices.sort_by_key(|&v| keyed(seed ^ 0x5c04e, v));
    graph.with_priorities(vertices)
}

/// A number below `bound`; the greater `power`, the likelier a small one.
fn draw(seed: u64, index: u64, bound: u64, power: i32) -> u64 {
    let unit = (keyed(seed, index) >> 11) as f64 / (1u64 << 53) as f64;
    (unit.powi(power) * bound as f64) as u64
}

pub fn skewed(vertices: u64, edges: u64, seed: u64) -> MemoryGraph {
    let end = |i| draw(seed, i, vertices, 4);
    MemoryGraph::from_edges((0..edges).map(|i| (end(2 * i), end(2 * i + 1))))
}

/// Hubs whose neighbours all have more than 16 of their own, and a few edges on either side.
pub fn hubs_without_leaves(seed: u64) -> MemoryGraph {
    let across = (0..18).flat_map(|hub| (18..560).map(move |small| (hub, small)));
    let among = |from, bound, i: u64| {
        (from + draw(seed, 2 * i, bound, 1), from + draw(seed, 2 * i + 1, bound, 1))
    };
    let within = (0..4).map(|i| among(0, 18, i)).chain((4..200).map(|i| among(18, 542, i)));
    MemoryGraph::from_edges(across.chain(within))
}

pub fn clique(vertices: u64) -> MemoryGraph {
    MemoryGraph::from_edges((0..vertices).flat_map(|u| (0..u).map(move |v| (u, v))))
}

/// The first `hubs` ids, each joined to all the `others` that follow. It takes no memory.
pub struct Biclique {
    pub hubs: u32,
    pub others: u32,
}

impl Graph for Biclique {
    fn max_degree(&self) -> u32 {
        self.hubs.max(self.others)
    }

    fn degree(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        Ok(if vertex.0 < self.hubs.into() { self.others } else { self.hubs })
    }

    fn probe(&mut self, vertex: Vertex, port: Port) -> Result<Option<Neighbor>, Stop> {
        let first = if vertex.0 < self.hubs.into() { self.hubs } else { 0 };
        let far = self.as_neighbor(Vertex(u64::from(first) + u64::from(port.0)))?;
        Ok((port.0 < self.degree(vertex)?).then_some(far))
    }
}

/// A graph in which about one probe in `rarity` finds the wrong vertex, class or nothing.
pub struct Damaged<'a> {
    pub graph: &'a MemoryGraph,
    pub seed: u64,
    pub rarity: u64,
}

impl Graph for Damaged<'_> {
    fn max_degree(&self) -> u32 {
        self.graph.max_degree() >> (self.seed % 3)
    }

    fn degree(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        self.graph.degree(vertex)
    }

    fn probe(&mut self, vertex: Vertex, port: Port) -> Result<Option<Neighbor>, Stop> {
        let roll = |salt| keyed(keyed(keyed(self.seed, salt), vertex.0), port.0.into());
        let class = Class::of_degree(roll(2) as u32 >> (roll(3) % 32));
        Ok(self.graph.probe(vertex, port)?.and_then(|found| match roll(0) % (3 * self.rarity) {
            0 => Some(Neighbor { vertex: Vertex(roll(1) % 32), ..found }),
            1 => Some(Neighbor { class, ..found }),
            2 => None,
            _ => Some(found),
        }))
    }
}
