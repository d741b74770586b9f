//! What a graph has beside its edges.

use super::Graph;

/// It decides which options and problems a graph supports.
#[derive(Clone, Copy, Debug)]
pub struct Features {
    pub weights: bool,
    pub distances: bool,
    /// A graph of groups always has them.
    pub priorities: bool,
    pub groups: bool,
    /// Whether any vertex is fixed.
    pub fixed: bool,
}

impl Features {
    #[inline]
    pub fn of<G: Graph + ?Sized>(graph: &G) -> Self {
        let groups = graph.has_groups();
        let (weights, distances) = (graph.is_weighted(), graph.has_distances());
        let (priorities, fixed) = (groups || graph.has_priorities(), graph.has_fixed());
        Self { weights, distances, priorities, groups, fixed }
    }

    /// Turns a user's weight into the one that the graph holds, and back. A distance is held
    /// negated, so that the heaviest edge is always the closest. Its zero has no sign.
    #[inline]
    pub fn turned(self, weight: f64) -> f64 {
        if self.distances { 0.0 - weight } else { weight }
    }

    /// Greedy `mwm` takes only edges that are heavier than this.
    #[inline]
    pub fn worthless(self) -> f64 {
        if self.distances { f64::NEG_INFINITY } else { 0.0 }
    }
}
