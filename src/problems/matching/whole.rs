//! The greedy matching.
//!
//! A sweep collects the earliest edges whose ends are both free, as many as fit, and the greedy
//! algorithm runs on those. That rules out most other edges before the next sweep meets them. In
//! [`Order::Degree`] the levels go one by one, and only an edge's lesser end is opened.

use crate::Result;
use crate::base::marks::Marks;
use crate::engine::earliest::Earliest;
use crate::engine::order::VertexOrder;
use crate::engine::sweep::{ALL, Sweeper};
use crate::graph::Class;
use crate::oracle::Order;
use crate::oracle::order::{TOP_LEVEL, level};
use crate::problems::solution::UNMATCHED;
use crate::store::codec::PortEntry;

/// Each id's partner. The edges held take at most `memory` bytes.
pub(super) fn partners(sweeper: &Sweeper, order: &VertexOrder, memory: u64) -> Result<Vec<u32>> {
    let (partners, matched) = (vec![UNMATCHED; sweeper.ids()], Marks::none(sweeper.ids()));
    let mut greedy = Greedy { sweeper, memory, partners, matched };
    if order.ranking.order != Order::Coloring {
        // In the other order, the survey has given the colours.
        sweeper.survey("degrees", |_, _| Ok(()))?;
    }
    let by_key = |own: PortEntry, _, far: PortEntry| {
        Some(Keyed::new(order.ranking.edge_key(own.neighbor(), far.neighbor()), own, far))
    };
    let by_colors = |own: PortEntry, port, far: PortEntry| {
        let colors = [own, far].map(|end| order.colors[end.id() as usize]);
        (colors[0] < colors[1]).then_some(Colored { colors, port, low: own, high: far.id() })
    };
    match order.ranking.order {
        Order::Degree => (1..=TOP_LEVEL).try_for_each(|current| {
            greedy.extend(|class| level(class) == current, |own| own, by_key)
        }),
        Order::Hash => greedy.extend(|_| true, |own| own, by_key),
        Order::Coloring => greedy.extend(|_| true, |_| ALL.start, by_colors),
    }?;
    Ok(greedy.partners)
}

/// An edge. Two that share an end compare as their [`EdgeRank`](crate::oracle::order::EdgeRank)s do.
trait RankedEdge: Ord + Copy + Send + Sync {
    fn ends(self) -> [u32; 2];
}

/// An edge's key, then its ends in port order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Keyed(u128);

impl Keyed {
    #[inline]
    fn new(key: u32, lesser: PortEntry, greater: PortEntry) -> Self {
        Self(u128::from(key) << 96 | u128::from(lesser.0) << 48 | u128::from(greater.0))
    }
}

impl RankedEdge for Keyed {
    #[inline]
    fn ends(self) -> [u32; 2] {
        [(self.0 >> 48) as u32, self.0 as u32]
    }
}

/// An edge in [`Order::Coloring`], as its end of lower colour sees it. The far port would tell
/// apart only edges that share the far end, where the ports are in the order of `low`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Colored {
    colors: [u64; 2],
    port: u32,
    low: PortEntry,
    high: u32,
}

impl RankedEdge for Colored {
    #[inline]
    fn ends(self) -> [u32; 2] {
        [self.low.id(), self.high]
    }
}

struct Greedy<'a> {
    sweeper: &'a Sweeper<'a>,
    memory: u64,
    partners: Vec<u32>,
    /// Whether an id has a partner, in few enough bytes to stay in the cache.
    matched: Marks,
}

impl Greedy<'_> {
    /// Goes through the edges that `rank` gives for the vertices of some classes. It reads each
    /// list from the entry that `from` names.
    fn extend<E: RankedEdge>(
        &mut self,
        takes_part: impl Fn(Class) -> bool,
        from: impl Fn(PortEntry) -> PortEntry + Sync,
        rank: impl Fn(PortEntry, u32, PortEntry) -> Option<E> + Sync,
    ) -> Result<()> {
        let Self { sweeper, memory, partners, matched } = self;
        let mut pending = sweeper.select(|vertex| takes_part(vertex.class()));
        let most = *memory / size_of::<E>() as u64;
        // More edges would cost more to sort than a further sweep does.
        let mut room = most.min(sweeper.store.info().vertices().max(1 << 12));
        let mut offered_before = u64::MAX;
        loop {
            pending.remove_all(matched);
            let share = room as usize / sweeper.threads;
            let mut parts: Vec<_> = (0..sweeper.threads).map(|_| Earliest::new(share)).collect();
            sweeper.sweep_with("matching", &pending, &mut parts, |reader, part, own| {
                let offered = part.offered;
                reader.for_each_neighbor(own.id(), from(own)..ALL.end, |port, far| {
                    if !matched.contains(far.id())
                        && let Some(edge) = rank(own, port, far)
                    {
                        part.offer(edge);
                    }
                })?;
                if part.offered == offered {
                    pending.remove(own.id());
                }
                Ok(())
            })?;
            let offered = parts.iter().map(|part| part.offered).sum();
            let take = |edge: E| {
                let [u, v] = edge.ends();
                if !matched.contains(u) && !matched.contains(v) {
                    (partners[u as usize], partners[v as usize]) = (v, u);
                    matched.insert(u);
                    matched.insert(v);
                }
            };
            if Earliest::merge(parts, take)? {
                return Ok(());
            }
            // The earliest edges can crowd round a few hubs, and then rule out little.
            if offered > offered_before / 2 {
                room = most.min(4 * room);
            }
            offered_before = offered;
        }
    }
}
