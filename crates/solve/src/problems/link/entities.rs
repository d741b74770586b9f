//! Disjoint sets of vertices, in each of which no two have the same source.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hashbrown::HashTable;

use graphq_base::hash::mix;
use graphq_base::marks::zeros;
use graphq_base::os::cpu::prefetch;

/// The sources below this have a bit in each entity. The others are *rare*, and lie in a table.
const MASKED: u32 = u32::BITS;

/// The entities of some vertices, which are numbered from 0, as their sources are.
///
/// Each vertex knows its entity's *leader*, so that threads can look without writing. Where two
/// entities join, the smaller one's members are told, each at most log n times in all.
#[derive(Default)]
pub(super) struct Entities {
    nodes: Vec<Node>,
    /// The bits of all sources.
    all_masks: u32,
    /// The vertices of rare sources, by their leader and their source.
    rare: HashTable<u32>,
    /// Some pairs of leaders that share a rare source, as they then do for good. It spares many
    /// edges between two large entities a search each.
    clashes: Vec<AtomicU64>,
}

#[derive(Clone, Copy)]
struct Node {
    leader: u32,
    /// An entity's members form a ring.
    next: u32,
    source: u32,
    /// In a leader: its entity's size, and the sources in it that have a bit.
    size: u32,
    mask: u32,
}

impl Entities {
    pub const BYTES_A_VERTEX: u64 = size_of::<Node>() as u64;

    /// What a vertex of a rare source takes on top: under five cells of the table, at five bytes
    /// each, and its share of the clashes.
    pub const BYTES_A_RARE_VERTEX: u64 = 26;

    /// The bytes that vertices of these sources take, beside [`Entities::BYTES_A_VERTEX`].
    pub fn rare_bytes(sources: &[u32]) -> u64 {
        Self::BYTES_A_RARE_VERTEX * count_rare(sources) as u64
    }

    /// Makes an entity of each vertex.
    pub fn new(sources: &[u32]) -> Self {
        let mut entities = Self::default();
        entities.restart(sources);
        entities
    }

    /// As [`Entities::new`], in the room that these have.
    pub fn restart(&mut self, sources: &[u32]) {
        let alone = |(&source, vertex)| {
            let mask = 1u32.checked_shl(source).unwrap_or(0);
            Node { leader: vertex, next: vertex, source, size: 1, mask }
        };
        self.nodes.clear();
        self.nodes.extend(sources.iter().zip(0..u32::MAX).map(alone));
        self.all_masks = self.nodes.iter().fold(0, |all, node| all | node.mask);
        // A table that is at most half full never grows to make up for removals.
        let rare = count_rare(sources);
        (self.rare, self.clashes) = (HashTable::with_capacity(2 * rare), zeros(rare / 4));
        if rare > 0 {
            (0..sources.len() as u32).for_each(|vertex| self.enter(vertex));
        }
    }

    #[inline]
    pub fn leader(&self, vertex: u32) -> u32 {
        self.nodes[vertex as usize].leader
    }

    /// The entity of `vertex`, from that on.
    #[inline]
    pub fn members(&self, vertex: u32) -> impl Iterator<Item = u32> + Clone + '_ {
        let next = move |&member: &u32| {
            Some(self.nodes[member as usize].next).filter(|&next| next != vertex)
        };
        std::iter::successors(Some(vertex), next)
    }

    /// Whether two vertices lie in different entities, which share no source.
    #[inline]
    pub fn can_join(&self, ends: [u32; 2]) -> bool {
        self.unless_masks_clash(ends).is_some_and(|leaders| !self.share_a_rare_source(leaders))
    }

    /// Whether the entity of `vertex` is known to have every source, and so can join no other.
    #[inline]
    pub fn is_complete(&self, vertex: u32) -> bool {
        self.rare.is_empty() && self.nodes[self.leader(vertex) as usize].mask == self.all_masks
    }

    /// Starts to load some vertices, and then their leaders.
    #[inline]
    pub fn prefetch(&self, vertices: impl Iterator<Item = u32> + Clone) {
        vertices.clone().for_each(|vertex| prefetch(&self.nodes, vertex as usize));
        vertices.for_each(|vertex| prefetch(&self.nodes, self.leader(vertex) as usize));
    }

    /// The most members that [`Entities::can_join`] looks at.
    pub fn search_length(&self, ends: [u32; 2]) -> u32 {
        let searched = self.unless_masks_clash(ends).filter(|_| !self.rare.is_empty());
        searched.map_or(0, |[smaller, _]| self.nodes[smaller as usize].size)
    }

    /// Joins the entities of two vertices if it can, and tells whether it has.
    #[inline]
    pub fn join(&mut self, ends: [u32; 2]) -> bool {
        let leaders = self.unless_masks_clash(ends);
        let Some([smaller, larger]) = leaders.filter(|&both| !self.share_a_rare_source(both))
        else {
            return false;
        };
        let Node { next, size, mask, .. } = self.nodes[smaller as usize];
        let mut member = smaller;
        for _ in 0..size {
            self.withdraw(member);
            self.nodes[member as usize].leader = larger;
            self.enter(member);
            member = self.nodes[member as usize].next;
        }
        let leader = &mut self.nodes[larger as usize];
        (leader.size, leader.mask) = (leader.size + size, leader.mask | mask);
        self.nodes[smaller as usize].next = std::mem::replace(&mut leader.next, next);
        true
    }

    /// The leaders of two different entities, the smaller first.
    #[inline]
    fn unless_masks_clash(&self, ends: [u32; 2]) -> Option<[u32; 2]> {
        let [u, v] = ends.map(|end| self.leader(end));
        let [one, other] = [u, v].map(|leader| &self.nodes[leader as usize]);
        (u != v && one.mask & other.mask == 0).then_some(if (one.size, u) < (other.size, v) {
            [u, v]
        } else {
            [v, u]
        })
    }

    #[inline]
    fn share_a_rare_source(&self, [smaller, larger]: [u32; 2]) -> bool {
        if self.rare.is_empty() {
            return false;
        }
        let pair = pack(smaller, larger);
        let known = self.clashes.get(mix(pair) as usize % self.clashes.len().max(1));
        if known.is_some_and(|known| known.load(Relaxed) == pair) {
            return true;
        }
        let clashes = self.members(smaller).any(|member| {
            let wanted = pack(larger, self.nodes[member as usize].source);
            self.rare.find(mix(wanted), |&held| key(&self.nodes, held) == wanted).is_some()
        });
        known.filter(|_| clashes).inspect(|known| known.store(pair, Relaxed));
        clashes
    }

    #[inline]
    fn enter(&mut self, vertex: u32) {
        if self.nodes[vertex as usize].source >= MASKED {
            let hash = |&vertex: &u32| mix(key(&self.nodes, vertex));
            self.rare.insert_unique(hash(&vertex), vertex, hash);
        }
    }

    #[inline]
    fn withdraw(&mut self, vertex: u32) {
        if self.nodes[vertex as usize].source >= MASKED
            && let Ok(entry) =
                self.rare.find_entry(mix(key(&self.nodes, vertex)), |&held| held == vertex)
        {
            entry.remove();
        }
    }
}

fn count_rare(sources: &[u32]) -> usize {
    sources.iter().filter(|&&source| source >= MASKED).count()
}

/// A vertex's leader and source.
#[inline]
fn key(nodes: &[Node], vertex: u32) -> u64 {
    pack(nodes[vertex as usize].leader, nodes[vertex as usize].source)
}

#[inline]
fn pack(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}
