//! Arcs in buckets by their source, with no need to know the range of the ids.
//!
//! Ids are cut into stripes, which are dealt to the buckets in turn. So buckets are even for any
//! numbering, and a stripe's lists stay together. Consecutive buckets share a spool, which goes
//! with the last of them: the step that empties the buckets can use their room for its own output.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use super::packing::{column, weights};
use super::plan::Plan;
use super::spool::{Scratch, Spool};
use graphq_base::Result;
use graphq_base::marks::Marks;
use graphq_base::parallel::{self, lock};
use graphq_store::codec::bits::mask;
use graphq_store::codec::weight_of;

pub(super) const STRIPE_BITS: u32 = 10;
pub(super) const MAX_BUCKETS: usize = 1 << 10;

/// How ids are dealt to buckets.
#[derive(Clone, Copy)]
pub(super) struct Dealing {
    bucket_bits: u32,
}

impl Dealing {
    pub fn buckets(self) -> usize {
        1 << self.bucket_bits
    }

    #[inline(always)]
    pub fn bucket(self, id: u32) -> usize {
        (id >> STRIPE_BITS) as usize & (self.buckets() - 1) & (MAX_BUCKETS - 1)
    }

    /// An id's rank among those of its bucket.
    #[inline(always)]
    pub fn local(self, id: u64) -> u64 {
        id >> (STRIPE_BITS + self.bucket_bits) << STRIPE_BITS | id & mask(STRIPE_BITS)
    }

    #[inline(always)]
    pub fn id(self, bucket: usize, local: u64) -> u32 {
        (((local >> STRIPE_BITS) << self.bucket_bits | bucket as u64) << STRIPE_BITS
            | local & mask(STRIPE_BITS)) as u32
    }
}

/// What a chunk holds: a column of each arc's source above its target, and perhaps one of weights.
pub(super) struct Contents {
    pub arcs: usize,
    pub target_width: u32,
    pub weighted: bool,
    /// Above all its targets.
    pub id_limit: u64,
}

/// Where a chunk lies. Each starts with the link to the one before it, so the memory for a bucket
/// does not grow.
#[derive(Clone, Copy, Default)]
struct Link {
    start: u64,
    len: u32,
    arcs: u16,
    target_width: u8,
    weighted: bool,
}

impl Link {
    const BYTES: usize = 16;

    fn to_bytes(self) -> [u8; Self::BYTES] {
        let word = u128::from(self.start)
            | u128::from(self.len) << 64
            | u128::from(self.arcs) << 96
            | u128::from(self.target_width) << 112
            | u128::from(self.weighted) << 120;
        word.to_ne_bytes()
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        let word: u128 = bytemuck::pod_read_unaligned(bytes);
        Self {
            start: word as u64,
            len: (word >> 64) as u32,
            arcs: (word >> 96) as u16,
            target_width: (word >> 112) as u8,
            weighted: word >> 120 != 0,
        }
    }
}

/// The buckets of one spool, as they fill.
struct Group {
    spool: Spool,
    /// For each, its last chunk and its number of arcs.
    chains: Vec<(Link, u64)>,
    id_limit: u64,
    weighted: bool,
}

/// The buckets, as all threads fill them.
pub(super) struct OpenBuckets {
    pub dealing: Dealing,
    /// Whether any weight needs more than a 32-bit float.
    pub has_doubles: AtomicBool,
    groups: Vec<Mutex<Group>>,
    scratch: Scratch,
}

/// How far each bucket was filled at some time.
pub(super) struct Level(Vec<Vec<(Link, u64)>>);

impl Level {
    pub fn is_empty(&self) -> bool {
        self.0.iter().flatten().all(|&(_, arcs)| arcs == 0)
    }
}

impl OpenBuckets {
    pub fn new(plan: &Plan) -> Self {
        let dealing = Dealing { bucket_bits: plan.bucket_bits };
        // Enough spools that threads seldom meet, and few enough for their buffers and descriptors.
        let count = (2 * plan.threads).next_power_of_two().clamp(8, 256).min(dealing.buckets() / 4);
        let group = |_| {
            let chains = vec![Default::default(); dealing.buckets() / count];
            Mutex::new(Group { spool: plan.scratch.spool(), chains, id_limit: 0, weighted: false })
        };
        let (groups, scratch) = ((0..count).map(group).collect(), plan.scratch.clone());
        Self { dealing, has_doubles: false.into(), groups, scratch }
    }

    pub fn level(&self) -> Level {
        Level(self.groups.iter().map(|group| lock(group).chains.clone()).collect())
    }

    /// Adds a chunk of fewer than 2^16 arcs.
    pub fn append(&self, bucket: usize, columns: &[u8], contents: Contents) -> Result<()> {
        let size = self.dealing.buckets() / self.groups.len();
        let mut held = lock(&self.groups[bucket / size]);
        let group = &mut *held;
        let (last, arcs) = &mut group.chains[bucket % size];
        let start = group.spool.append(&last.to_bytes())?.start;
        *last = Link {
            start,
            len: (group.spool.append(columns)?.end - start) as u32,
            arcs: contents.arcs as u16,
            target_width: contents.target_width as u8,
            weighted: contents.weighted,
        };
        *arcs += contents.arcs as u64;
        group.id_limit = group.id_limit.max(contents.id_limit);
        group.weighted |= contents.weighted;
        let end = group.spool.len();
        drop(held);
        self.scratch.look_ahead(start..end)
    }

    /// Adds a chunk of fewer than 2^16 records that are no arcs.
    pub fn append_bytes(&self, bucket: usize, bytes: &[u8], records: usize) -> Result<()> {
        let contents = Contents { arcs: records, target_width: 0, weighted: false, id_limit: 0 };
        self.append(bucket, bytes, contents)
    }

    pub fn seal(self) -> Result<Buckets> {
        let (dealing, has_doubles) = (self.dealing, self.has_doubles.into_inner());
        let mut sealed =
            Buckets { groups: Vec::new(), dealing, id_limit: 0, weighted: false, has_doubles };
        for group in self.groups {
            let mut group = group.into_inner().unwrap_or_else(PoisonError::into_inner);
            group.spool.seal()?;
            sealed.id_limit = sealed.id_limit.max(group.id_limit);
            sealed.weighted |= group.weighted;
            sealed.groups.push(group);
        }
        Ok(sealed)
    }
}

/// The buckets, when full.
pub(super) struct Buckets {
    groups: Vec<Group>,
    pub dealing: Dealing,
    pub id_limit: u64,
    pub weighted: bool,
    pub has_doubles: bool,
}

impl Buckets {
    /// Forgets the arcs that came after `level`.
    pub fn lower_to(&mut self, level: Level) {
        self.groups.iter_mut().zip(level.0).for_each(|(group, chains)| group.chains = chains);
    }

    /// Whether any of `ids` had an arc at `level`. It reads no more buckets than it must.
    pub fn had_any(&self, level: &Level, ids: &Marks) -> Result<bool> {
        let spools = self.groups.iter().zip(&level.0);
        let chains =
            spools.flat_map(|(group, chains)| chains.iter().map(|chain| (&group.spool, chain.0)));
        for (bucket, (spool, last)) in chains.enumerate() {
            let mut found = false;
            for_each_chunk(spool, last, |chunk| {
                found = found
                    || chunk.arcs().any(|(local, _)| ids.contains(self.dealing.id(bucket, local)));
                Ok(())
            })?;
            if found {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The number of arcs in each.
    pub fn sizes(&self) -> impl Iterator<Item = u64> {
        self.groups.iter().flat_map(|group| &group.chains).map(|&(_, arcs)| arcs)
    }

    pub fn evict(&mut self) -> Result<()> {
        self.groups.iter_mut().try_for_each(|group| group.spool.evict())
    }

    /// Gives the buckets away, in order.
    pub fn drain(self) -> impl Iterator<Item = Bucket> + Send {
        let chains = self.groups.into_iter().flat_map(|Group { spool, chains, .. }| {
            let count = chains.len();
            std::iter::repeat_n(Arc::new(spool), count).zip(chains)
        });
        chains.enumerate().map(move |(number, (spool, (last, arcs)))| Bucket {
            number,
            arcs,
            dealing: self.dealing,
            spool,
            last,
        })
    }

    /// Whether there are at least `wanted` vertices. It reads few more buckets than it must.
    pub fn has_vertices(&self, wanted: u64, threads: usize) -> Result<bool> {
        if wanted == 0 || wanted > self.sizes().sum() {
            return Ok(wanted == 0);
        }
        let locals = self.dealing.local(self.id_limit) as usize + (1 << STRIPE_BITS);
        let chains = self.groups.iter().flat_map(|Group { spool, chains, .. }| {
            chains.iter().map(move |&(last, _)| (spool, last))
        });
        let (chains, found) = (Mutex::new(chains), AtomicU64::new(0));
        parallel::each(0..threads, |_| {
            while found.load(Relaxed) < wanted
                && let Some((spool, last)) = { lock(&chains).next() }
            {
                let mut seen = Marks::none(locals);
                for_each_chunk(spool, last, |chunk| {
                    chunk.arcs().for_each(|(local, _)| seen.add(local as u32));
                    Ok(())
                })?;
                found.fetch_add(seen.count(), Relaxed);
            }
            Ok(())
        })?;
        Ok(found.into_inner() >= wanted)
    }
}

/// A full bucket.
pub(super) struct Bucket {
    pub number: usize,
    pub arcs: u64,
    dealing: Dealing,
    spool: Arc<Spool>,
    last: Link,
}

impl Bucket {
    pub fn for_each_chunk(&self, visit: impl FnMut(Chunk) -> Result<()>) -> Result<()> {
        for_each_chunk(&self.spool, self.last, visit)
    }

    /// Gives back the edges of its arcs that do not lead down.
    pub fn for_each_edge(
        self,
        mut visit: impl FnMut([u32; 2], Option<f64>) -> Result<()>,
    ) -> Result<()> {
        for_each_chunk(&self.spool, self.last, |chunk| {
            let mut weights = chunk.weights();
            chunk.arcs().try_for_each(|(local, to)| {
                let weight = weights.as_mut().and_then(Iterator::next).map(weight_of);
                let edge = [self.dealing.id(self.number, local), to as u32];
                if edge[0] <= edge[1] { visit(edge, weight) } else { Ok(()) }
            })
        })
    }
}

fn for_each_chunk(
    spool: &Spool,
    mut link: Link,
    mut visit: impl FnMut(Chunk) -> Result<()>,
) -> Result<()> {
    let mut copy = Vec::new();
    while link.arcs > 0 {
        let whole = spool.get(link.start..link.start + u64::from(link.len), &mut copy)?;
        let (before, bytes) = whole.split_at(Link::BYTES);
        visit(Chunk { bytes, link: &link })?;
        link = Link::from_bytes(before);
    }
    Ok(())
}

/// The arcs of one chunk.
pub(super) struct Chunk<'a> {
    pub bytes: &'a [u8],
    link: &'a Link,
}

impl Chunk<'_> {
    pub fn len(&self) -> usize {
        self.link.arcs as usize
    }

    /// Each arc's source, as its rank in the bucket, and its target.
    #[inline(always)]
    pub fn arcs(&self) -> impl ExactSizeIterator<Item = (u64, u64)> {
        let width: u32 = self.link.target_width.into();
        column(&mut { self.bytes }, self.len()).map(move |key| (key >> width, key & mask(width)))
    }

    /// Each arc's weight, through `falling`, if the chunk has any.
    #[inline(always)]
    pub fn weights(&self) -> Option<impl ExactSizeIterator<Item = u64>> {
        let mut bytes = self.bytes;
        drop(column(&mut bytes, self.len()));
        self.link.weighted.then(|| weights(&mut bytes, self.len()))
    }
}
