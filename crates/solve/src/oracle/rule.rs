//! Sequential algorithms, as rules (section 4 of the paper).

use graphq_base::graph::Vertex;

/// A greedy algorithm: it visits the vertices, or the edges, in order, and decides each from the
/// decisions of its earlier neighbours. Two edges are neighbours if they share an end.
///
/// [`Oracle::decide`](super::Oracle::decide) and [`decide_edge`](super::Oracle::decide_edge) make
/// any rule local. Its methods must depend on their arguments and on fixed data alone.
/// A `Rule<VertexInfo>` also sees degrees and weights, and `Engine::run_rule` runs any as a batch.
///
/// # Example
///
/// A set in which no vertex has more than one earlier neighbour, so that it induces a forest:
///
/// ```
/// # use graphq_solve::as_published as graphq;
/// use graphq::graph::{MemoryGraph, Vertex};
/// use graphq::oracle::{Options, Oracle, Rule};
///
/// struct InducedForest;
///
/// impl Rule for InducedForest {
///     type Decision = bool;
///
///     fn decide(&self, _: Vertex, earlier: &[(Vertex, bool)]) -> bool {
///         earlier.iter().filter(|(_, taken)| *taken).count() <= 1
///     }
///
///     // Optional: two taken neighbours settle it, so the rest need not be explored.
///     fn decide_early(&self, vertex: Vertex, so_far: &[(Vertex, bool)]) -> Option<bool> {
///         (!self.decide(vertex, so_far)).then_some(false)
///     }
/// }
///
/// let clique = MemoryGraph::from_edges((0..6).flat_map(|u| (0..u).map(move |v| (u, v))));
/// let mut oracle = Oracle::new(Options::default());
/// let mut taken = 0;
/// for vertex in clique.vertices() {
///     taken += u32::from(oracle.decide(&mut &clique, &InducedForest, vertex)?);
/// }
/// assert_eq!(taken, 2);
/// # Ok::<(), graphq::graph::Stop>(())
/// ```
pub trait Rule<Item = Vertex> {
    /// What is decided about a vertex or an edge.
    type Decision: Copy;

    /// Decides `item` from all its earlier neighbours, which come earliest first.
    fn decide(&self, item: Item, earlier: &[(Item, Self::Decision)]) -> Self::Decision;

    /// Called whenever one more earlier neighbour is known, as the last of `so_far`. If the others
    /// cannot matter, it may return what [`decide`](Self::decide) would, and save their cost.
    fn decide_early(
        &self,
        item: Item,
        so_far: &[(Item, Self::Decision)],
    ) -> Option<Self::Decision> {
        let _ = (item, so_far);
        None
    }
}

/// Takes an item unless an earlier neighbour is taken: on vertices a maximal independent set, on
/// edges a maximal matching.
pub(crate) struct Independent;

impl<Item> Rule<Item> for Independent {
    type Decision = bool;

    #[inline]
    fn decide(&self, _: Item, earlier: &[(Item, bool)]) -> bool {
        earlier.iter().all(|(_, taken)| !taken)
    }

    #[inline]
    fn decide_early(&self, _: Item, so_far: &[(Item, bool)]) -> Option<bool> {
        so_far.last().is_some_and(|(_, taken)| *taken).then_some(false)
    }
}

/// Gives a vertex the least colour that no earlier neighbour has.
pub(crate) struct FirstFit;

impl Rule for FirstFit {
    type Decision = u64;

    fn decide(&self, _: Vertex, earlier: &[(Vertex, u64)]) -> u64 {
        least_free_color(earlier.iter().map(|(_, color)| *color))
    }
}

/// The least colour from 1 that is not among `used`.
pub(crate) fn least_free_color(used: impl Iterator<Item = u64> + Clone) -> u64 {
    // A window of colours at a time needs no allocation, and one window nearly always does.
    const WORDS: usize = 16;
    const WINDOW: u64 = 64 * WORDS as u64;
    let mut first = 1;
    loop {
        let mut taken = [0u64; WORDS];
        for offset in used.clone().map(|color| color.wrapping_sub(first)).filter(|at| *at < WINDOW)
        {
            taken[offset as usize / 64] |= 1 << (offset % 64);
        }
        if let Some(word) = taken.iter().position(|word| *word != u64::MAX) {
            return first + 64 * word as u64 + u64::from(taken[word].trailing_ones());
        }
        first += WINDOW;
    }
}
