//! The matching, as a round of augmentation sees it.

use crate::graph::{Graph, Neighbor, Stop, Vertex};
use crate::oracle::search::Search;

/// The far end of a vertex's matched edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mate {
    pub(crate) vertex: Neighbor,
    /// The edge's weight, which only `mwm` reads.
    pub(crate) weight: f64,
}

/// What a round knows about a vertex.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Standing {
    /// Paths may still use it. It has the mate that the round before left it.
    Open(Option<Mate>),
    /// This round has flipped a path through it, or will flip none.
    Settled,
}

/// Why a search for paths stopped.
#[derive(Debug)]
pub(crate) enum Halt {
    Stop(Stop),
    /// The search can go on once this earlier round has settled this vertex.
    Needs {
        round: u64,
        vertex: Neighbor,
    },
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

/// A matching under change. Rounds count from 1, and settle the two ends of a matched edge together.
pub(crate) trait Board {
    /// What `round` knows about `vertex`, which lies at `depth`.
    fn standing<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        round: u64,
        vertex: Neighbor,
        depth: u32,
    ) -> Result<Standing, Halt>;

    /// Whether `vertex` is open and has no mate, in a phase of `mcm`.
    #[inline]
    fn is_free<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        round: u64,
        vertex: Neighbor,
        depth: u32,
    ) -> Result<bool, Halt> {
        Ok(matches!(self.standing(search, round, vertex, depth)?, Standing::Open(None)))
    }

    /// The depth at which an open vertex was first reached.
    fn depth(&self, _vertex: Vertex) -> u32 {
        0
    }

    /// Settles an open vertex as it is.
    fn keep(&mut self, round: u64, vertex: Vertex);

    /// Settles a vertex on a flipped path.
    fn change(&mut self, round: u64, vertex: Vertex, mate: Option<Mate>);

    /// Whether it is known that no alternating walk finishes `stretch`.
    fn is_dead_end(&self, _stretch: Stretch) -> bool {
        false
    }

    /// Learns that no alternating walk finishes `stretch`. A board may forget it.
    fn note_dead_end<G: ?Sized>(&mut self, _: &mut Search<G>, _: Stretch) -> Result<(), Stop> {
        Ok(())
    }

    /// Whether it is known that `stretch` can finish at no free vertex but `end`.
    fn leads_only_to(&self, _stretch: Stretch, _end: Vertex) -> bool {
        false
    }
}

/// The rest of a path of `mcm`: it leaves `from` by a new edge, crosses exactly `crossings` matched
/// edges between open vertices, and finishes at a free one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stretch {
    pub(crate) round: u64,
    pub(crate) from: Vertex,
    pub(crate) crossings: u64,
}
