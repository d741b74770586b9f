//! The order of the vertices, and a walk through some of them in that order.

use std::ops::Range;

use super::earliest::Earliest;
use super::linial;
use super::sweep::{ALL, Sweeper};
use crate::Result;
use crate::base::marks::Marks;
use crate::base::monitor::Unit;
use crate::base::os::map::Buffer;
use crate::graph::Class;
use crate::oracle::order::Ranking;
use crate::oracle::{Options, Order};
use crate::store::Reader;
use crate::store::codec::{List, PortEntry};

/// What a walk keeps for a vertex beside its list: its rank, and the place of that list.
const BYTES_A_STEP: u64 = 16 + 24;

/// The lists that one thread loads at a time.
const LISTS_A_TASK: usize = 4096;

/// The ranks of [`Ranking`], or in [`Order::Coloring`] every vertex's `linial` colour.
pub(crate) struct VertexOrder {
    pub ranking: Ranking,
    pub colors: Vec<u64>,
}

impl VertexOrder {
    pub fn new(sweeper: &Sweeper, options: &Options) -> Result<Self> {
        let by_color = options.order == Order::Coloring;
        let colors = if by_color { linial::from_ids(sweeper)? } else { Vec::new() };
        Ok(Self { ranking: Ranking::new(options), colors })
    }

    /// It compares as a [`VertexRank`](crate::oracle::order::VertexRank) does.
    #[inline]
    pub fn rank(&self, vertex: PortEntry) -> (u64, PortEntry) {
        match self.ranking.order {
            Order::Coloring => (self.colors[vertex.id() as usize], vertex),
            _ => (self.ranking.vertex(vertex.neighbor()).key, vertex),
        }
    }

    /// The part of a vertex's list that holds all its earlier neighbours.
    #[inline]
    pub fn head(&self, vertex: PortEntry) -> Range<PortEntry> {
        match self.ranking.order {
            Order::Degree => ALL.start..PortEntry::new(Class(vertex.class().0 + 1), 0),
            _ => ALL,
        }
    }

    /// Calls `decide` on the `pending` vertices in order, each with the `wanted` part of its list.
    ///
    /// The lists of as many vertices as fit `memory` are loaded together, by id and in parallel. So
    /// each list is read once, however long the chains of dependence are.
    pub fn walk(
        &self,
        sweeper: &Sweeper,
        pending: Marks,
        memory: u64,
        wanted: impl Fn(PortEntry) -> Range<PortEntry> + Sync,
        mut decide: impl FnMut(u32, &[u32]),
    ) -> Result<()> {
        let (count, max_degree) = (pending.count(), sweeper.store.info().max_degree());
        sweeper.monitor.begin("in order", Some(count), Unit::Items("vertices"));
        // A list's length, and room for its entries.
        let words = |vertex: PortEntry| 1 + vertex.class().top_degree().min(max_degree) as usize;
        let room = (memory / 2 / BYTES_A_STEP).min(count + 1);
        let mut capacity = (memory - room * BYTES_A_STEP) as usize / 4;
        if !sweeper.store.0.is_cold() {
            // Pages that are in memory can be visited again for nothing.
            capacity = capacity.min(4 << 20);
        }
        let mut lists = Buffer::<u32>::zeroed(capacity.max(1 + max_degree as usize))?;
        loop {
            let mut earliest = Earliest::new(room as usize);
            pending.iter().for_each(|id| earliest.offer(self.rank(sweeper.entry(id))));
            let batch = earliest.into_sorted();
            if batch.is_empty() {
                return Ok(());
            }
            let mut rest = &batch[..];
            while !rest.is_empty() {
                let mut free = &mut lists[..];
                let mut places = Vec::with_capacity(rest.len());
                places.extend(rest.iter().map_while(|&(_, vertex)| {
                    Some((vertex, free.split_off_mut(..words(vertex))?))
                }));
                let window;
                (window, rest) = rest.split_at(places.len());
                load(sweeper, places, &wanted)?;
                let mut at = 0;
                for &(_, vertex) in window {
                    decide(vertex.id(), &lists[at + 1..][..lists[at] as usize]);
                    pending.remove(vertex.id());
                    at += words(vertex);
                }
            }
        }
    }
}

/// Fills each vertex's place with the length of the `wanted` part of its list, and that part's ids.
fn load(
    sweeper: &Sweeper,
    mut places: Vec<(PortEntry, &mut [u32])>,
    wanted: impl Fn(PortEntry) -> Range<PortEntry> + Sync,
) -> Result<()> {
    places.sort_unstable_by_key(|(vertex, _)| vertex.id());
    let per_task = places.len().div_ceil(8 * sweeper.threads).clamp(1, LISTS_A_TASK);
    let fill = |reader: &mut Reader, (vertex, place): &mut (PortEntry, &mut [u32])| {
        let mut len = 0;
        reader.for_each_neighbor(vertex.id(), wanted(*vertex), |_, neighbor| {
            if let Some(word) = place.get_mut(len + 1) {
                (*word, len) = (neighbor.id(), len + 1);
            }
        })?;
        place[0] = len as u32;
        Ok(())
    };
    sweeper.share(places.chunks_mut(per_task), &mut vec![(); sweeper.threads], |lane, (), task| {
        lane.visit_all(List::Ports, task, |(vertex, _)| vertex.id(), fill)
    })
}
