//! The global algorithms of sections 5 and 7, written plainly: list every path, sort, take greedily.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use graphq::graph::{Graph, MemoryGraph, Vertex};

pub type Partners = BTreeMap<Vertex, Vertex>;

/// Weights in these tests are multiples of 2^-80 below 2^40, so integers add them exactly.
const ONE: f64 = (1u128 << 80) as f64;

/// An edge as one of its ends lists it.
#[derive(Clone, Copy)]
struct Arc {
    to: Vertex,
    /// Its place in the order of `matching`.
    place: usize,
    weight: i128,
}

pub struct Twin {
    edges: Vec<(Vertex, Vertex, i128)>,
    arcs: BTreeMap<Vertex, Vec<Arc>>,
}

/// An alternating path or cycle.
#[derive(Clone, Default)]
struct Path {
    vertices: Vec<Vertex>,
    new_edges: Vec<usize>,
    gain: i128,
}

impl Twin {
    /// `edges` are those of `graph`, in the order of `matching`. Weightless ones are left out
    /// `by_weight`, and otherwise all weigh 1.
    pub fn new(mut graph: &MemoryGraph, edges: &[(Vertex, Vertex)], by_weight: bool) -> Self {
        let mut weights = BTreeMap::new();
        for u in graph.vertices() {
            for (v, weight) in (0..).map_while(|rank| graph.probe_by_weight(u, rank).unwrap()) {
                weights.insert((u, v.vertex), (if by_weight { weight } else { 1.0 } * ONE) as i128);
            }
        }
        let mut edges: Vec<_> = edges.iter().map(|&(u, v)| (u, v, weights[&(u, v)])).collect();
        edges.retain(|&(_, _, weight)| weight > 0);
        let mut arcs = BTreeMap::<_, Vec<_>>::new();
        for (place, &(u, v, weight)) in edges.iter().enumerate() {
            arcs.entry(u).or_default().push(Arc { to: v, place, weight });
            arcs.entry(v).or_default().push(Arc { to: u, place, weight });
        }
        Self { edges, arcs }
    }

    pub fn mcm(&self, phases: usize) -> Partners {
        let mut partners = self.greedy();
        for phase in 1..=phases {
            let mut paths = self.augmenting_paths(&partners, phase + 1);
            paths.retain(|path| path.new_edges.len() == phase + 1);
            self.flip(&mut partners, paths);
        }
        partners
    }

    pub fn mwm(&self, rounds: usize, new_edges: usize) -> Partners {
        let mut partners = self.greedy();
        for _ in 0..rounds {
            let paths = self.augmenting_paths(&partners, new_edges);
            if paths.is_empty() {
                break;
            }
            self.flip(&mut partners, paths);
        }
        partners
    }

    /// The weight of a matching, as a share of the optimum, which takes 2^n steps to find.
    pub fn share_of_optimum(&self, partners: &Partners) -> f64 {
        let vertices: Vec<_> = self.arcs.keys().collect();
        let mut best = vec![0; 1 << vertices.len()];
        for set in 1..best.len() {
            let rest = set & (set - 1);
            let arcs = self.arcs[vertices[set.trailing_zeros() as usize]].iter();
            let with_arc = arcs.filter_map(|arc| {
                let other = 1 << vertices.binary_search(&&arc.to).unwrap();
                (rest & other != 0).then(|| arc.weight + best[rest ^ other])
            });
            best[set] = with_arc.fold(best[rest], i128::max);
        }
        let matched = self.edges.iter().filter(|(u, v, _)| partners.get(u) == Some(v));
        let weight: i128 = matched.map(|edge| edge.2).sum();
        best.pop().filter(|&best| best > 0).map_or(1.0, |best| weight as f64 / best as f64)
    }

    fn greedy(&self) -> Partners {
        let mut edges = self.edges.clone();
        edges.sort_by_key(|&(_, _, weight)| Reverse(weight));
        let mut partners = Partners::new();
        for (u, v, _) in edges {
            if !partners.contains_key(&u) && !partners.contains_key(&v) {
                partners.extend([(u, v), (v, u)]);
            }
        }
        partners
    }

    /// Every augmenting path and cycle with up to `most` new edges, some of them several times.
    fn augmenting_paths(&self, partners: &Partners, most: usize) -> Vec<Path> {
        let mut found = Vec::new();
        for &start in self.arcs.keys() {
            let path = Path { vertices: vec![start], ..Path::default() };
            self.extend(partners, path, partners.contains_key(&start), most, &mut found);
        }
        found.retain(|path| path.gain > 0);
        found
    }

    fn extend(
        &self,
        partners: &Partners,
        path: Path,
        old: bool,
        most: usize,
        found: &mut Vec<Path>,
    ) {
        let last = path.vertices[path.vertices.len() - 1];
        if !old && path.new_edges.len() == most {
            return;
        }
        for arc in
            self.arcs[&last].iter().filter(|arc| (partners.get(&last) == Some(&arc.to)) == old)
        {
            let mut longer = path.clone();
            longer.vertices.push(arc.to);
            longer.gain += if old { -arc.weight } else { arc.weight };
            longer.new_edges.extend((!old).then_some(arc.place));
            if !path.vertices.contains(&arc.to) {
                if old || !partners.contains_key(&arc.to) {
                    found.push(longer.clone());
                }
                self.extend(partners, longer, !old, most, found);
            } else if arc.to == path.vertices[0] && partners.contains_key(&arc.to) {
                found.push(longer);
            }
        }
    }

    fn flip(&self, partners: &mut Partners, mut paths: Vec<Path>) {
        paths.sort_by_cached_key(|path| {
            let nearest = path.gain as f64;
            let gain = if (nearest as i128) < path.gain { nearest.next_up() } else { nearest };
            let mut latest_first = path.new_edges.clone();
            latest_first.sort_by_key(|&place| Reverse(place));
            (Reverse(gain.to_bits()), latest_first.len(), latest_first)
        });
        let mut used = BTreeSet::new();
        for path in paths {
            if path.vertices.iter().all(|vertex| !used.contains(vertex)) {
                for vertex in path.vertices {
                    used.insert(vertex);
                    partners.remove(&vertex);
                }
                for (u, v, _) in path.new_edges.iter().map(|&place| self.edges[place]) {
                    partners.extend([(u, v), (v, u)]);
                }
            }
        }
    }
}
