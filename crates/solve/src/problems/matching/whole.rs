//! The greedy matching.
//!
//! A sweep collects the earliest edges whose ends both have room, as many as fit, and the greedy
//! algorithm runs on those. That rules out most other edges before the next sweep meets them. In
//! [`Order::Degree`] the levels go one by one, and only an edge's lesser end is opened.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::ranked::{Colored, Keyed, Placed, RankedEdge};
use super::reserving::Reservations;
use crate::engine::earliest::{Earliest, Offers, Sorted};
use crate::engine::order::VertexOrder;
use crate::engine::reservations::FEWEST_THREADS;
use crate::engine::sweep::{ALL, Sweeper};
use crate::engine::walk::{Walker, walk};
use crate::oracle::Order;
use crate::oracle::order::{TOP_LEVEL, level};
use crate::problems::solution::UNMATCHED;
use graphq_base::Result;
use graphq_base::graph::{Class, Graph, Port, Stop};
use graphq_base::marks::Marks;
use graphq_store::Reader;
use graphq_store::codec::PortEntry;
use graphq_store::codec::falling;

/// What keeps the edges that the greedy algorithm takes.
pub(super) trait Taker: Sync {
    /// How many more partners `id` may take.
    fn room(&self, id: u32) -> u32;

    fn take(&mut self, ends: [u32; 2]);

    /// Where each id has room for one partner, the array in which all threads may enter those.
    fn partners(&self) -> Option<&[AtomicU32]> {
        None
    }
}

/// Each id's one partner.
impl Taker for Vec<AtomicU32> {
    #[inline]
    fn room(&self, id: u32) -> u32 {
        (self[id as usize].load(Relaxed) == UNMATCHED).into()
    }

    #[inline]
    fn take(&mut self, [u, v]: [u32; 2]) {
        self[u as usize].store(v, Relaxed);
        self[v as usize].store(u, Relaxed);
    }

    fn partners(&self) -> Option<&[AtomicU32]> {
        Some(self)
    }
}

/// Goes through the edges in order, or through those of positive weight `by_weight` first. The
/// edges held take at most `memory` bytes.
pub(super) fn greedy(
    sweeper: &Sweeper,
    order: &VertexOrder,
    memory: u64,
    by_weight: bool,
    taker: &mut dyn Taker,
) -> Result<()> {
    sweeper.learn_classes()?;
    let for_reservations = Reservations::BYTES_AN_ID * sweeper.ids() as u64;
    let reserves = sweeper.threads >= FEWEST_THREADS
        && taker.partners().is_some()
        && for_reservations <= memory / 4;
    let mut greedy = Greedy {
        sweeper,
        memory: memory - if reserves { for_reservations } else { 0 },
        by_weight,
        taker,
        full: Marks::none(sweeper.ids()),
        reservations: reserves.then(|| Reservations::new(sweeper.ids())),
    };
    let by_key = |own, _, far| Some(Keyed::new(order, [own, far]));
    let by_colors = |own: PortEntry, port, far: PortEntry| {
        let colors = [own, far].map(|end| order.colors[end.id() as usize]);
        (colors[0] < colors[1]).then_some(Colored { colors, port, low: own, high: far.id() })
    };
    let by_ends = |own, _, far| Some(Placed::new(order, [own, far]));
    match order.ranking.order {
        Order::Degree if !by_weight => (1..=TOP_LEVEL).try_for_each(|current| {
            greedy.extend(|class| level(class) == current, |own| own, by_key)
        }),
        Order::Degree | Order::Hash => greedy.extend(|_| true, |own| own, by_key),
        Order::Coloring => greedy.extend(|_| true, |_| ALL.start, by_colors),
        Order::Priority | Order::Largest if by_weight => {
            greedy.extend(|_| true, |own| own, by_ends)
        }
        Order::Priority | Order::Largest => greedy.walk(order, memory),
        Order::Adaptive => Order::Adaptive.must_be_static("a matching"),
    }
}

struct Greedy<'a> {
    sweeper: &'a Sweeper<'a>,
    memory: u64,
    by_weight: bool,
    taker: &'a mut dyn Taker,
    /// The ids with no room, in few enough bytes to stay in the cache.
    full: Marks,
    reservations: Option<Reservations>,
}

impl<'a> Greedy<'a> {
    #[inline]
    fn offer(&mut self, ends: [u32; 2]) {
        if ends[0] != ends[1] && ends.iter().all(|&end| !self.full.contains(end)) {
            self.taker.take(ends);
            ends.into_iter()
                .filter(|&end| self.taker.room(end) == 0)
                .for_each(|end| self.full.add(end));
        }
    }

    /// Goes through some edges in order.
    fn offer_all(&mut self, edges: &[[u32; 2]]) -> Result<()> {
        let crew = (self.sweeper.threads, self.sweeper.monitor);
        match self.reservations.as_ref().zip(self.taker.partners()) {
            Some((reservations, partners)) => reservations
                .run(edges, (partners, &self.full), crew)?
                .for_each(|number| self.offer(edges[number as usize])),
            None => edges.iter().for_each(|&edge| self.offer(edge)),
        }
        Ok(())
    }

    fn walk(self, order: &'a VertexOrder, memory: u64) -> Result<()> {
        let sweeper = self.sweeper;
        let pending = sweeper.select(|own| own.class() != Class::default());
        walk(sweeper, order, &pending, memory, &mut ByEnds { greedy: self, places: &order.places })
    }

    /// Goes through the edges that `rank` gives for the vertices of some classes. It reads each
    /// list from the entry that `from` names.
    fn extend<E: RankedEdge>(
        &mut self,
        takes_part: impl Fn(Class) -> bool + Sync,
        from: impl Fn(PortEntry) -> PortEntry + Sync,
        rank: impl Fn(PortEntry, u32, PortEntry) -> Option<E> + Sync,
    ) -> Result<()> {
        let sweeper = self.sweeper;
        let pending = sweeper.select(|vertex| takes_part(vertex.class()));
        if !self.by_weight {
            return self.sweep_until_done(
                pending,
                |reader, own, full, part: &mut Offers<E>, last| {
                    let mut offer = |port, far: PortEntry| {
                        if !full.contains(far.id())
                            && let Some(edge) =
                                rank(own, port, far).filter(|&edge| Some(edge) > last)
                        {
                            part.offer(edge);
                        }
                        true
                    };
                    let wanted = from(own)..ALL.end;
                    // Only the order of colours minds the ports, and it takes no threshold.
                    match sweeper.min_weight {
                        None => {
                            let mut observer = sweeper.minima.as_ref().map(|all| all.observer(own));
                            reader.all_neighbors(own.id(), wanted, |port, far| {
                                observer.iter_mut().for_each(|observe| observe(port, far));
                                offer(port, far)
                            })
                        }
                        Some(_) => {
                            sweeper.all_neighbors(reader, own.id(), wanted, |far| offer(0, far))
                        }
                    }
                    .map(drop)
                },
            );
        }
        self.sweep_until_done(pending, |reader, own, full, part, last| {
            let vertex = own.neighbor().vertex;
            let degree = reader.degree(vertex)?;
            for index in 0..degree {
                let found = match E::MINDS_PORTS {
                    true => {
                        reader.probe(vertex, Port(index))?.zip(reader.weight(vertex, Port(index))?)
                    }
                    false => reader.nth_edge(vertex, degree, index)?,
                };
                let found = found.filter(|(far, _)| far.vertex.0 < sweeper.ids() as u64);
                let (far, weight) = found.ok_or_else(|| Stop::inconsistent(vertex))?;
                let far = PortEntry::new(far.class, far.vertex.0 as u32);
                if weight > sweeper.features.worthless()
                    && sweeper.is_heavy(weight)
                    && far >= from(own)
                    && !full.contains(far.id())
                {
                    let edge = rank(own, index, far).map(|edge| (Reverse(!falling(weight)), edge));
                    edge.filter(|&edge| Some(edge) > last).inspect(|&edge| part.offer(edge));
                }
            }
            Ok(())
        })
    }

    /// `collect` offers a vertex's edges that lead to none of the full vertices, and that come after
    /// the last edge gone through.
    fn sweep_until_done<E: RankedEdge>(
        &mut self,
        mut pending: Marks,
        collect: impl Fn(&mut Reader, PortEntry, &Marks, &mut Offers<E>, Option<E>) -> Result<(), Stop>
        + Sync,
    ) -> Result<()> {
        let (sweeper, bytes_an_edge) = (self.sweeper, size_of::<E>() + size_of::<[u32; 2]>());
        let most = (self.memory / bytes_an_edge as u64).min(u32::MAX.into());
        // More edges would cost more to sort than a further sweep does.
        let mut room = most.min(sweeper.store.info().vertices().max(1 << 12));
        let (mut offered_before, mut last) = (u64::MAX, None);
        loop {
            let full = &self.full;
            pending.remove_all(full);
            let earliest = Earliest::new(room as usize, sweeper.threads);
            let mut parts: Vec<_> = (0..sweeper.threads).map(|_| earliest.offers()).collect();
            sweeper.sweep_with("matching", &pending, &mut parts, |reader, part, own| {
                let offered = part.count;
                collect(reader, own, full, part, last)?;
                if part.count == offered {
                    pending.remove(own.id());
                }
                Ok(())
            })?;
            let offered = parts.into_iter().map(|part| part.count).sum();
            let Sorted { items, resume_after } = earliest.into_sorted(E::ends)?;
            self.offer_all(&items)?;
            last = resume_after;
            if last.is_none() {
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

/// In an order that goes by ends, each vertex in turn takes its earliest later neighbours.
struct ByEnds<'a> {
    greedy: Greedy<'a>,
    places: &'a [u32],
}

impl ByEnds<'_> {
    /// A digest puts so many neighbours in order. Nearly always, one of them is still free.
    const LIKELY: usize = 4;

    /// Moves the neighbours that have room to the front, and counts them. The first `count` of those
    /// are the earliest, in order.
    #[inline]
    fn bring_forward(&self, list: &mut [u32], count: usize) -> usize {
        let (place, mut free) = (|far: &u32| self.places[*far as usize], 0);
        for at in 0..list.len() {
            list[free] = list[at];
            free += usize::from(!self.greedy.full.contains(list[at]));
        }
        if count < free {
            list[..free].select_nth_unstable_by_key(count, place);
        }
        list[..count.min(free)].sort_unstable_by_key(place);
        free
    }
}

impl Walker for ByEnds<'_> {
    #[inline]
    fn is_decided(&self, id: u32) -> bool {
        self.greedy.full.contains(id)
    }

    #[inline]
    fn wanted(&self, own: PortEntry) -> (Range<PortEntry>, impl Fn(PortEntry) -> bool) {
        let place = |vertex: PortEntry| self.places[vertex.id() as usize];
        let own = place(own);
        (ALL, move |far| !self.greedy.full.contains(far.id()) && place(far) > own)
    }

    #[inline]
    fn digest(&self, _: u32, list: &mut [u32]) -> Option<usize> {
        Some(self.bring_forward(list, Self::LIKELY)).filter(|&free| free > 0)
    }

    #[inline]
    fn decide(&mut self, id: u32, list: &mut [u32]) {
        let (likely, others) = list.split_at_mut(list.len().min(Self::LIKELY));
        likely.iter().for_each(|&far| self.greedy.offer([id, far]));
        if !self.is_decided(id) {
            let room = self.greedy.taker.room(id) as usize;
            let free = self.bring_forward(others, room);
            others[..free.min(room)].iter().for_each(|&far| self.greedy.offer([id, far]));
        }
    }
}
