//! The first phase of `mcm` by sweeps, which is all of it by default.
//!
//! Its paths are two new edges, each from a free vertex to one end of a matched edge, and they go by
//! the later of the two and then by the earlier. So the threads collect such edges from the free
//! vertices' lists alone. One pass through them in order then pairs each with the earliest that is
//! left at the other end of its matched edge. On many threads, rounds of reservations come first.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use crate::engine::earliest::Earliest;
use crate::engine::order::VertexOrder;
use crate::engine::reservations::{self, FEWEST_THREADS, phase};
use crate::engine::sweep::{ALL, Sweeper};
use crate::oracle::Order;
use crate::problems::matching::ranked::{Keyed, Placed, RankedEdge};
use crate::problems::solution::UNMATCHED;
use graphq_base::Result;
use graphq_base::graph::Class;
use graphq_base::marks::{Marks, zeros};
use graphq_base::monitor::Monitor;
use graphq_base::parallel;
use graphq_store::codec::PortEntry;

/// No edge. It is later than all.
const NONE: u32 = u32::MAX;

/// A slot, and a few marks.
const BYTES_AN_ID: u64 = 9;

/// A new edge: its free end, and its matched end.
type Link = [u32; 2];

/// Runs the phase on the greedy matching in `partners`, and tells whether it has. It changes nothing
/// if the edges do not fit `memory`, or the order needs their ports.
pub fn run(
    sweeper: &Sweeper,
    order: &VertexOrder,
    memory: u64,
    partners: &mut Vec<u32>,
) -> Result<bool> {
    let memory = memory.saturating_sub(BYTES_AN_ID * partners.len() as u64);
    let links = match order.ranking.order {
        Order::Coloring | Order::Adaptive => None,
        Order::Degree | Order::Hash => {
            new_edges(sweeper, memory, partners, |ends| Keyed::new(order, ends))?
        }
        Order::Priority | Order::Largest => {
            new_edges(sweeper, memory, partners, |ends| Placed::new(order, ends))?
        }
    };
    let Some(links) = links else { return Ok(false) };
    *partners = flip(&links, std::mem::take(partners), (sweeper.threads, sweeper.monitor))?;
    Ok(true)
}

/// The edges that may lie on a path, in order, if they fit.
fn new_edges<E: RankedEdge>(
    sweeper: &Sweeper,
    memory: u64,
    partners: &[u32],
    rank: impl Fn([PortEntry; 2]) -> E + Sync,
) -> Result<Option<Vec<Link>>> {
    let free = sweeper
        .select(|own| partners[own.id() as usize] == UNMATCHED && own.class() != Class::default());
    let (reached, unkept) = (Marks::none(partners.len()), Marks::none(partners.len()));
    let words = (memory / 8 / sweeper.threads as u64) as usize / size_of::<u32>();
    let mut kept: Vec<_> = (0..sweeper.threads).map(|_| Kept::new(words)).collect();
    sweeper.sweep_with("augmenting", &free, &mut kept, |reader, kept, own| {
        if !kept.begin(own) {
            unkept.insert(own.id());
            return sweeper
                .for_each_neighbor(reader, own.id(), ALL, |far| reached.insert(far.id()));
        }
        sweeper.for_each_neighbor(reader, own.id(), ALL, |far| {
            reached.insert(far.id());
            kept.push(far.id());
        })
    })?;
    let useful = sweeper.select(|own| {
        let mate = partners[own.id() as usize];
        mate != UNMATCHED && reached.contains(mate)
    });

    let memory = memory - kept.iter().map(Kept::bytes).sum::<u64>();
    let most = (memory / (size_of::<E>() + size_of::<Link>()) as u64).min(NONE.into());
    let room = most.min(2 * sweeper.store.info().edges() + 2);
    let earliest = Earliest::new(room as usize, sweeper.threads);
    parallel::map(sweeper.threads, kept.into_iter().flat_map(|kept| kept.blocks), |block| {
        let mut offers = earliest.offers();
        for (own, list) in Kept::lists(&block) {
            for &far in list.iter().filter(|&&far| useful.contains(far)) {
                offers.offer(rank([own, far].map(|id| sweeper.entry(id))));
            }
        }
    })?;
    let mut offers: Vec<_> = (0..sweeper.threads).map(|_| earliest.offers()).collect();
    sweeper.sweep_with("augmenting", &unkept, &mut offers, |reader, offers, own| {
        sweeper.for_each_neighbor(reader, own.id(), ALL, |far| {
            if useful.contains(far.id()) {
                offers.offer(rank([own, far]));
            }
        })
    })?;
    drop(offers);
    if !earliest.holds_all() {
        return Ok(None);
    }
    let links = earliest.into_sorted(|edge| match edge.ends() {
        [u, v] if free.contains(u) => [u, v],
        [u, v] => [v, u],
    })?;
    Ok(Some(links.items))
}

/// The lists that one thread has decoded, as far as they fit, so that it need not do so twice.
#[repr(align(128))]
struct Kept {
    /// Each list is [`NONE`], its vertex, and its neighbours.
    blocks: Vec<Vec<u32>>,
    most_blocks: usize,
}

impl Kept {
    const BLOCK_WORDS: usize = 1 << 14;

    fn new(words: usize) -> Self {
        Self { blocks: Vec::new(), most_blocks: words / Self::BLOCK_WORDS }
    }

    /// Begins the list of `own`, if there is room for it.
    #[inline]
    fn begin(&mut self, own: PortEntry) -> bool {
        let words = 2 + own.class().top_degree() as usize;
        if self.blocks.last().is_none_or(|block| block.len() + words > Self::BLOCK_WORDS) {
            if words > Self::BLOCK_WORDS / 4 || self.blocks.len() == self.most_blocks {
                return false;
            }
            self.blocks.push(Vec::with_capacity(Self::BLOCK_WORDS));
        }
        self.push(NONE);
        self.push(own.id());
        true
    }

    #[inline]
    fn push(&mut self, word: u32) {
        if let Some(block) = self.blocks.last_mut() {
            block.push(word);
        }
    }

    fn bytes(&self) -> u64 {
        (self.blocks.len() * Self::BLOCK_WORDS * size_of::<u32>()) as u64
    }

    fn lists(block: &[u32]) -> impl Iterator<Item = (u32, &[u32])> {
        let lists = block.split(|&word| word == NONE).filter_map(<[u32]>::split_first);
        lists.map(|(own, neighbors)| (*own, neighbors))
    }
}

/// Flips the paths that the greedy algorithm takes.
fn flip(links: &[Link], partners: Vec<u32>, crew: (usize, &Monitor)) -> Result<Vec<u32>> {
    let paths = Paths {
        links,
        settled: Marks::none(partners.len()),
        slots: zeros(partners.len()),
        partners: partners.into_iter().map(AtomicU32::new).collect(),
    };
    match crew.0 >= FEWEST_THREADS {
        true => paths.flip_in_order(paths.flip_in_rounds(crew)?.collect()),
        false => paths.flip_in_order((0..links.len() as u32).collect()),
    }
    Ok(paths.partners.into_iter().map(AtomicU32::into_inner).collect())
}

/// Links go by their numbers, which are their places in the order.
struct Paths<'a> {
    links: &'a [Link],
    partners: Vec<AtomicU32>,
    /// The vertices of the flipped paths.
    settled: Marks,
    /// Two links for each id, complemented so that zeros mean none.
    slots: Vec<AtomicU64>,
}

impl Paths<'_> {
    #[inline]
    fn slot(&self, id: u32) -> [u32; 2] {
        unpack(self.slots[id as usize].load(Relaxed))
    }

    #[inline]
    fn set_slot(&self, id: u32, links: [u32; 2]) {
        self.slots[id as usize].store(pack(links), Relaxed);
    }

    #[inline]
    fn free_end(&self, link: u32) -> u32 {
        self.links[link as usize][0]
    }

    #[inline]
    fn mate(&self, matched: u32) -> u32 {
        self.partners[matched as usize].load(Relaxed)
    }

    #[inline]
    fn is_open(&self, link: u32) -> bool {
        self.links[link as usize].iter().all(|&end| !self.settled.contains(end))
    }

    fn flip(&self, path: [u32; 2]) {
        for [u, v] in path.map(|link| self.links[link as usize]) {
            self.partners[u as usize].store(v, Relaxed);
            self.partners[v as usize].store(u, Relaxed);
            [u, v].into_iter().for_each(|end| self.settled.insert(end));
        }
    }

    /// A matched vertex's slot gets its two earliest links. With those, each link finds its earliest
    /// path, and reserves its free end for it. A path that gets both its free ends is the earliest
    /// through its matched edge too, since each of its links has chosen the other.
    fn flip_in_rounds(&self, crew: (usize, &Monitor)) -> Result<impl Iterator<Item = u32>> {
        let stranded = Marks::none(self.links.len());
        let enter = phase(|link| {
            let slot = &self.slots[self.links[link as usize][1] as usize];
            let _ = slot.fetch_update(Relaxed, Relaxed, |word| {
                let [first, second] = unpack(word);
                (link < second).then(|| pack([first.min(link), first.max(link)]))
            });
            true
        });
        let reserve = phase(|link| {
            let [free, matched] = self.links[link as usize];
            let leads_on = |&other: &u32| other != NONE && self.free_end(other) != free;
            let other = self.slot(self.mate(matched)).into_iter().find(leads_on);
            let path = other.map(|other| pack([link.max(other), link.min(other)]));
            match path {
                Some(path) => _ = self.slots[free as usize].fetch_max(path, Relaxed),
                None => stranded.insert(link),
            }
            true
        });
        let commit = phase(|link| {
            let path @ [later, earlier] = self.slot(self.free_end(link));
            if later == link && self.slot(self.free_end(earlier)) == path {
                self.flip(path);
            }
            true
        });
        let clear = phase(|link| {
            let used =
                self.links[link as usize].into_iter().filter(|&end| self.slot(end)[0] != NONE);
            used.for_each(|end| self.set_slot(end, [NONE; 2]));
            self.is_open(link) && !stranded.contains(link)
        });
        let count = self.links.len() as u32;
        reservations::run((count, count), crew, &[&enter, &reserve, &commit, &clear])
    }

    /// Each matched vertex's slot heads a list of its links, by their places among `left`.
    fn flip_in_order(&self, left: Vec<u32>) {
        let link = |place: u32| self.links[left[place as usize] as usize];
        let (places, mut next) = (0..left.len() as u32, vec![NONE; left.len()]);
        for place in places.clone().rev() {
            let [_, matched] = link(place);
            next[place as usize] = self.slot(matched)[0];
            self.set_slot(matched, [place, NONE]);
        }
        for place in places.filter(|&place| self.is_open(left[place as usize])) {
            let [free, matched] = link(place);
            // The lists lose their settled edges as they are read, so each is passed over once.
            let open_from = |next: &[u32], mut at: u32| {
                while at < place && self.settled.contains(link(at)[0]) {
                    at = next[at as usize];
                }
                at
            };
            let mate = self.mate(matched);
            let mut other = open_from(&next, self.slot(mate)[0]);
            self.set_slot(mate, [other, NONE]);
            if other < place && link(other)[0] == free {
                let second = open_from(&next, next[other as usize]);
                (next[other as usize], other) = (second, second);
            }
            if other < place {
                self.flip([place, other].map(|place| left[place as usize]));
            }
        }
    }
}

/// The earlier the links, the greater the word.
#[inline]
fn pack([first, second]: [u32; 2]) -> u64 {
    !(u64::from(first) << 32 | u64::from(second))
}

#[inline]
fn unpack(word: u64) -> [u32; 2] {
    [(!word >> 32) as u32, !word as u32]
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use graphq_base::hash::{below, keyed};

    #[test]
    fn rounds_flip_what_one_pass_in_order_does() {
        for (matched, free) in [(30_000, 30_000), (4000, 30_000), (30_000, 3000), (300, 300)] {
            let pick = |seed, at, ids: u32| below(keyed(seed, at), ids.into()) as u32;
            let (links, mut seen) = (0..40_000, HashSet::new());
            let links = links.map(|at| [matched + pick(1, at, free), pick(2, at, matched)]);
            let links: Vec<_> = links.filter(|&link| seen.insert(link)).collect();
            let before: Vec<_> = (0..matched + free)
                .map(|id| if id < matched { id ^ 1 } else { UNMATCHED })
                .collect();
            let after = |threads| flip(&links, before.clone(), (threads, &Monitor::silent()));
            let in_order = after(1).unwrap();
            assert!(in_order != before && after(8).unwrap() == in_order, "{matched} {free}");
        }
    }
}
