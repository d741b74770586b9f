//! The plain sequential algorithms, written from the definitions in docs/algorithms.md and
//! sharing no code with the oracles. They also pin the answers, which no release may change.

use std::collections::{BTreeMap, BTreeSet};

use graphq::graph::{Edge, Graph, MemoryGraph, Vertex};
use graphq::oracle::Order;

type Colors = BTreeMap<Vertex, u64>;

fn mix(x: u64) -> u64 {
    let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

pub fn keyed(key: u64, value: u64) -> u64 {
    mix(value.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(key))
}

fn around(graph: &MemoryGraph, v: Vertex) -> impl Iterator<Item = Vertex> + '_ {
    graph.neighbors(v).iter().map(|neighbor| neighbor.vertex)
}

fn port(graph: &MemoryGraph, from: Vertex, to: Vertex) -> u64 {
    around(graph, from).position(|v| v == to).unwrap() as u64
}

pub struct Twin<'a> {
    graph: &'a MemoryGraph,
    order: Order,
    key: u64,
    linial: Colors,
}

impl<'a> Twin<'a> {
    pub fn new(graph: &'a MemoryGraph, order: Order, seed: u64) -> Self {
        let linial = if order == Order::Coloring { linial(graph) } else { Colors::new() };
        Self { graph, order, key: mix(seed), linial }
    }

    fn degree(&self, v: Vertex) -> u64 {
        self.graph.neighbors(v).len() as u64
    }

    /// The greatest degree in the vertex's class.
    fn top(&self, v: Vertex) -> u64 {
        if self.degree(v) <= 4 { self.degree(v) } else { self.degree(v).next_power_of_two() }
    }

    pub fn vertex_rank(&self, v: Vertex) -> [u64; 4] {
        let hash = keyed(self.key, v.0) >> 32;
        match self.order {
            Order::Degree => [self.top(v), hash, 0, v.0],
            Order::Hash => [0, hash, self.top(v), v.0],
            Order::Largest => [!self.degree(v), keyed(self.key, v.0), 0, 0],
            Order::Priority => { self.graph }.priority(v).unwrap().0,
            _ => [0, self.linial[&v], self.top(v), v.0],
        }
    }

    fn edge_rank(&self, edge: Edge) -> ([u64; 4], [(u64, Vertex); 2]) {
        let (u, v) = edge.ends();
        let hash = keyed(keyed(self.key, u.0), v.0);
        let mut ends = [(self.top(u), u), (self.top(v), v)];
        ends.sort();
        let [(low_top, _), (high_top, high)] = ends;
        let key = match self.order {
            Order::Degree => {
                let level = if low_top > 16 { 5 } else { low_top.min(4) };
                let to_hub = low_top == 1 || (high_top > 256 && high_top >= 32 * low_top);
                let hash = if to_hub { keyed(self.key, high.0) } else { hash };
                [level, to_hub.into(), hash >> 36, 0]
            }
            Order::Hash => [hash >> 32, 0, 0, 0],
            _ => {
                let (u, v) = if self.linial[&u] < self.linial[&v] { (u, v) } else { (v, u) };
                [self.linial[&u], self.linial[&v], port(self.graph, u, v), port(self.graph, v, u)]
            }
        };
        (key, ends)
    }

    pub fn vertices(&self) -> Vec<Vertex> {
        let mut vertices: Vec<_> = self.graph.vertices().collect();
        vertices.sort_by_cached_key(|v| self.vertex_rank(*v));
        vertices
    }

    pub fn edges(&self) -> Vec<Edge> {
        let mut edges: Vec<_> = self.graph.edges().map(|(u, v)| Edge::new(u, v)).collect();
        if matches!(self.order, Order::Priority | Order::Largest) {
            edges.sort_by_cached_key(|edge| {
                let [u, v] = <[_; 2]>::from(edge.ends()).map(|end| self.vertex_rank(end));
                (u.min(v), u.max(v))
            });
        } else {
            edges.sort_by_cached_key(|edge| self.edge_rank(*edge));
        }
        edges
    }

    pub fn mis(&self) -> BTreeSet<Vertex> {
        let mut set = BTreeSet::new();
        for v in self.vertices() {
            if around(self.graph, v).all(|u| !set.contains(&u)) {
                set.insert(v);
            }
        }
        set
    }

    pub fn matching(&self) -> BTreeMap<Vertex, Vertex> {
        let mut partners = BTreeMap::new();
        for (u, v) in self.edges().into_iter().map(Edge::ends) {
            if !partners.contains_key(&u) && !partners.contains_key(&v) {
                partners.extend([(u, v), (v, u)]);
            }
        }
        partners
    }

    /// Colours the vertices that `colors` lacks.
    pub fn first_fit(&self, mut colors: Colors) -> Colors {
        for v in self.vertices() {
            let free = |color: &u64| around(self.graph, v).all(|u| colors.get(&u) != Some(color));
            let color = colors.get(&v).copied().or_else(|| (1..).find(free));
            colors.insert(v, color.unwrap());
        }
        colors
    }

    /// The colours kept in the rounds of `color`.
    pub fn tries(&self) -> Colors {
        let mut kept = Colors::new();
        for round in 0..16 {
            let tried = |v: Vertex| {
                let top = self.top(v);
                let root =
                    (0..).map(|power| 1u64 << power).find(|root| 2 * root * root > top).unwrap();
                let floor = if top > 256 { root } else { 0 };
                let width = (2 * root * (1 << round)).min(top + 1 - floor);
                let hash = keyed(keyed(!self.key, v.0), round);
                floor + 1 + ((u128::from(hash) * u128::from(width)) >> 64) as u64
            };
            let uncolored = self.graph.vertices().filter(|v| !kept.contains_key(v));
            let tries: Colors = uncolored.map(|v| (v, tried(v))).collect();
            let clash = |v, color, u| {
                kept.get(&u) == Some(color)
                    || (tries.get(&u) == Some(color) && self.vertex_rank(u) < self.vertex_rank(v))
            };
            let winners = tries.iter().filter(|&(&v, color)| {
                *color <= self.degree(v) + 1 && !around(self.graph, v).any(|u| clash(v, color, u))
            });
            let winners: Vec<_> = winners.collect();
            kept.extend(winners);
        }
        kept
    }
}

/// Each vertex's cluster in the order `adaptive`. `rank` gives a score, the lesser the better, and
/// what breaks the last ties.
pub fn adaptive(
    graph: &MemoryGraph,
    fixed: &BTreeSet<Vertex>,
    rank: impl Fn(Vertex) -> (u64, u64),
) -> BTreeMap<Vertex, Vertex> {
    let mut kept = BTreeMap::new();
    while let Some(best) = graph.vertices().filter(|v| !kept.contains_key(v)).min_by_key(|&v| {
        let free_neighbors = around(graph, v).filter(|u| !kept.contains_key(u)).count();
        let is_loose = !fixed.contains(&v);
        (is_loose, rank(v).0, is_loose.then_some(free_neighbors), rank(v).1)
    }) {
        for v in around(graph, best).filter(|u| !fixed.contains(u)).chain([best]) {
            kept.entry(v).or_insert(best);
        }
    }
    kept
}

fn primes() -> impl Iterator<Item = u64> {
    (2..).filter(|n| (2..*n).all(|divisor| n % divisor != 0))
}

/// Gives each vertex the first point of its polynomial that lies on no neighbour's.
fn distinguishing_points(
    graph: &MemoryGraph,
    q: u64,
    polynomials: &BTreeMap<Vertex, Vec<u64>>,
) -> Colors {
    let value = |v, x| polynomials[&v].iter().rev().fold(0, |sum, digit| (sum * x + digit) % q);
    let point =
        |v| (0..q).find(|x| around(graph, v).all(|u| value(u, *x) != value(v, *x))).unwrap();
    graph.vertices().map(|v| (v, point(v) * q + value(v, point(v)))).collect()
}

fn two_linial_steps(graph: &MemoryGraph, mut colors: Colors) -> Colors {
    let (delta, mut palette) = (u64::from(graph.max_degree()), 1u128 << 64);
    for _ in 0..2 {
        let serves = |q: u64, d: u32| {
            q > u64::from(d) * delta && u128::from(q).saturating_pow(d + 1) >= palette
        };
        let q = primes().find(|q| (1..64).any(|d| serves(*q, d))).unwrap();
        let digits = |color: u64| {
            std::iter::successors(Some(color), |rest| Some(rest / q))
                .take(64)
                .map(|rest| rest % q)
                .collect()
        };
        let polynomials = colors.iter().map(|(v, color)| (*v, digits(*color))).collect();
        (colors, palette) = (distinguishing_points(graph, q, &polynomials), u128::from(q * q));
    }
    colors.into_iter().map(|(v, color)| (v, color + 1)).collect()
}

pub fn linial(graph: &MemoryGraph) -> Colors {
    two_linial_steps(graph, graph.vertices().map(|v| (v, v.0)).collect())
}

/// 3-colours the paths and cycles in which each edge leads from its first end to its second.
fn cole_vishkin(arcs: &[(Vertex, Vertex)]) -> Colors {
    let mut colors: Colors = arcs.iter().flat_map(|&(u, v)| [(u, u.0), (v, v.0)]).collect();
    let successors: BTreeMap<_, _> = arcs.iter().copied().collect();
    let predecessors: BTreeMap<_, _> = arcs.iter().map(|&(u, v)| (v, u)).collect();
    for _ in 0..4 {
        let recolor = |(v, own): (&Vertex, &u64)| {
            let next = successors.get(v).map_or(own ^ 1, |next| colors[next]);
            let bit = (0..64).find(|bit| (own ^ next) >> bit & 1 == 1).unwrap();
            (*v, 2 * bit + (own >> bit & 1))
        };
        colors = colors.iter().map(recolor).collect();
    }
    for dropped in [5, 4, 3] {
        for (v, _) in colors.clone().into_iter().filter(|(_, color)| *color == dropped) {
            let used = [&successors, &predecessors].map(|side| side.get(&v).map(|u| colors[u]));
            colors.insert(v, (0..3).find(|color| !used.contains(&Some(*color))).unwrap());
        }
    }
    assert!(colors.values().all(|color| *color < 3));
    colors
}

pub fn linial_cv(graph: &MemoryGraph) -> Colors {
    let mut parts = BTreeMap::<_, Vec<_>>::new();
    for (u, v) in graph.edges() {
        let (i, j) = (port(graph, u, v), port(graph, v, u));
        parts.entry((i.min(j), i.max(j))).or_default().push(if i < j { (u, v) } else { (v, u) });
    }
    let in_part: BTreeMap<_, _> =
        parts.iter().map(|(part, arcs)| (*part, cole_vishkin(arcs))).collect();
    let digit = |v, u| {
        let (i, j) = (port(graph, v, u), port(graph, u, v));
        1 + 3 * j + if i == j { u64::from(v > u) } else { in_part[&(i.min(j), i.max(j))][&v] }
    };
    let vectors = graph.vertices().map(|v| (v, around(graph, v).map(|u| digit(v, u)).collect()));
    let delta = u64::from(graph.max_degree()).max(1);
    let q = primes().find(|q| *q > delta * (delta - 1) && *q > 3 * delta).unwrap();
    two_linial_steps(graph, distinguishing_points(graph, q, &vectors.collect()))
}
