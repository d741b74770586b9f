//! Scatters arcs into buckets by their source, with no need to know the range of the ids.
//!
//! Ids are cut into stripes, which are dealt to the buckets in turn. So buckets are even for any
//! numbering, and a stripe's lists stay together.

use std::ops::Range;

use super::packing::{Packer, column};
use super::plan::Plan;
use super::spool::Spool;
use crate::Result;
use crate::os::cpu::{prefetch, with_bit_ops};
use crate::os::map::Buffer;
use crate::store::codec::bits::{mask, width_of};
use crate::store::codec::{falling, weight_of};

pub(super) const STRIPE_BITS: u32 = 10;
const MAX_BUCKETS: usize = 1 << 10;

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
    fn bucket(self, id: u32) -> usize {
        (id >> STRIPE_BITS) as usize & (self.buckets() - 1) & (MAX_BUCKETS - 1)
    }

    /// An id's rank among those of its bucket.
    #[inline(always)]
    fn local(self, id: u64) -> u64 {
        id >> (STRIPE_BITS + self.bucket_bits) << STRIPE_BITS | id & mask(STRIPE_BITS)
    }

    #[inline(always)]
    pub fn id(self, bucket: usize, local: u64) -> u32 {
        (((local >> STRIPE_BITS) << self.bucket_bits | bucket as u64) << STRIPE_BITS
            | local & mask(STRIPE_BITS)) as u32
    }
}

/// A weight as it is spilled: exact, zero for 1, and with zeros at the end for any integer.
#[inline(always)]
pub(super) fn spilled(key: u64) -> u64 {
    key ^ falling(1.0)
}

/// A bucket's last chunk. Each chunk starts with the link to the one before it, so the memory for
/// a bucket does not grow.
#[derive(Clone, Default)]
struct Link {
    bytes: Range<u64>,
    arcs: usize,
    target_width: u32,
    weighted: bool,
}

/// One thread's buckets, as they fill.
pub(super) struct Partitioner {
    /// For each bucket, a chunk of arcs as source above target.
    arcs: Buffer<u64>,
    /// Beside them, once a weight has come, the [`spilled`] weights.
    weights: Option<Buffer<u64>>,
    fill: Box<[u32; MAX_BUCKETS]>,
    chunk: usize,
    packer: Packer,
    done: Partition,
}

/// One thread's buckets, when full.
pub(super) struct Partition {
    dealing: Dealing,
    spool: Spool,
    last: Vec<Link>,
    arcs: Vec<u64>,
    id_limit: u64,
    weighted: bool,
}

/// Keeps chunks from starting in the same cache sets.
const CHUNK_PADDING: usize = 8;

impl Partitioner {
    pub fn new(plan: &Plan) -> Result<Self> {
        let dealing = Dealing { bucket_bits: plan.bucket_bits };
        let buckets = dealing.buckets();
        let stride = (plan.scatter_memory as usize / 16 / buckets).min(4096 + CHUNK_PADDING);
        let done = Partition {
            dealing,
            spool: plan.scratch.spool(),
            last: vec![Link::default(); buckets],
            arcs: vec![0; buckets],
            id_limit: 0,
            weighted: false,
        };
        let (arcs, chunk) = (Buffer::dense(buckets * stride)?, stride - CHUNK_PADDING);
        Ok(Self {
            arcs,
            weights: None,
            fill: Box::new([0; MAX_BUCKETS]),
            chunk,
            packer: Packer::default(),
            done,
        })
    }

    /// Adds both arcs of each edge, and counts the loops. A loop only declares its vertex.
    pub fn add(&mut self, edges: &[[u32; 2]], weights: Option<&[f64]>) -> Result<u64> {
        let loops = edges.iter().filter(|[from, to]| from == to).count();
        if weights.is_some() && loops < edges.len() && self.weights.is_none() {
            self.weights = Some(Buffer::dense(self.arcs.len())?);
            self.done.weighted = true;
        }
        if self.weights.is_none() {
            self.scatter::<false>(edges, &[])?;
        } else {
            self.scatter::<true>(edges, weights.unwrap_or_default())?;
        }
        Ok(loops as u64)
    }

    #[inline(always)]
    fn scatter<const WEIGHTED: bool>(&mut self, edges: &[[u32; 2]], weights: &[f64]) -> Result<()> {
        let (dealing, chunk) = (self.done.dealing, self.chunk);
        let mut next = 0;
        while next < edges.len() {
            let (arcs, fill) = (&mut self.arcs[..], &mut *self.fill);
            let spilled_weights = self.weights.as_deref_mut().unwrap_or_default();
            let mut buckets = [0; 2];
            for &[a, b] in &edges[next..] {
                let weight = spilled(falling(weights.get(next).copied().unwrap_or(1.0)));
                next += 1;
                buckets = [dealing.bucket(a), dealing.bucket(b)];
                for (bucket, from, to) in [(buckets[0], a, b), (buckets[1], b, a)] {
                    // Both arcs may go to a bucket with room for one: the padding takes the other.
                    let at = bucket * (chunk + CHUNK_PADDING) + fill[bucket] as usize;
                    arcs[at] = u64::from(from) << 32 | u64::from(to);
                    // No processor follows a thousand streams by itself.
                    prefetch(arcs, at + 8);
                    if WEIGHTED {
                        spilled_weights[at] = weight;
                    }
                    fill[bucket] += 1;
                }
                if fill[buckets[0]].max(fill[buckets[1]]) as usize >= chunk {
                    break;
                }
            }
            for bucket in buckets {
                if self.fill[bucket] as usize >= chunk {
                    self.spill(bucket)?;
                }
            }
        }
        Ok(())
    }

    fn spill(&mut self, bucket: usize) -> Result<()> {
        with_bit_ops(
            #[inline(always)]
            || self.pack_chunk(bucket),
        )
    }

    #[inline(always)]
    fn pack_chunk(&mut self, bucket: usize) -> Result<()> {
        let start = bucket * (self.chunk + CHUNK_PADDING);
        let place = start..start + std::mem::take(&mut self.fill[bucket]) as usize;
        let (arcs, done) = (&self.arcs[place.clone()], &mut self.done);
        let (dealing, before) = (done.dealing, &done.last[bucket]);
        // Every id is some arc's target, so of the sources a bound will do.
        let greatest = arcs.iter().fold(0, |greatest, &arc| greatest.max(arc as u32));
        let sources = arcs.iter().fold(0, |any, &arc| any | arc) >> 32;
        let target_width = width_of(greatest.into());
        let link = [
            before.bytes.start,
            before.bytes.end,
            before.arcs as u64,
            before.target_width.into(),
            before.weighted.into(),
        ];
        self.packer.numbers(&link);
        let keys =
            arcs.iter().map(|&arc| dealing.local(arc >> 32) << target_width | arc & mask(32));
        self.packer.column(dealing.local(sources) << target_width | mask(target_width), keys);
        if let Some(weights) = &self.weights {
            self.packer.numbers(&weights[place]);
        }
        let bytes = done.spool.append(self.packer.take())?;
        done.last[bucket] = Link { bytes, arcs: arcs.len(), target_width, weighted: done.weighted };
        done.arcs[bucket] += arcs.len() as u64;
        done.id_limit = done.id_limit.max(u64::from(greatest) + 1);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Partition> {
        for bucket in 0..self.done.dealing.buckets() {
            if self.fill[bucket] > 0 {
                self.spill(bucket)?;
            }
        }
        self.done.spool.seal()?;
        Ok(self.done)
    }
}

/// The arcs of one chunk.
pub(super) struct Chunk<'a> {
    bytes: &'a [u8],
    link: &'a Link,
}

impl Chunk<'_> {
    pub fn len(&self) -> usize {
        self.link.arcs
    }

    /// Each arc's source, as its rank in the bucket, and its target.
    #[inline(always)]
    pub fn arcs(&self) -> impl ExactSizeIterator<Item = (u64, u64)> {
        let width = self.link.target_width;
        column(&mut { self.bytes }, self.len()).map(move |key| (key >> width, key & mask(width)))
    }

    /// Each arc's weight, through [`falling`], if the chunk has any.
    #[inline(always)]
    pub fn weights(&self) -> Option<impl ExactSizeIterator<Item = u64>> {
        let mut bytes = self.bytes;
        drop(column(&mut bytes, self.len()));
        self.link.weighted.then(|| column(&mut bytes, self.len()).map(spilled))
    }
}

/// All threads' buckets.
pub(super) struct Buckets {
    partitions: Vec<Partition>,
    pub dealing: Dealing,
    pub id_limit: u64,
    pub weighted: bool,
}

impl Buckets {
    /// There is at least one partition.
    pub fn new(partitions: Vec<Partition>) -> Self {
        Self {
            dealing: partitions[0].dealing,
            id_limit: partitions.iter().map(|partition| partition.id_limit).max().unwrap_or(0),
            weighted: partitions.iter().any(|partition| partition.weighted),
            partitions,
        }
    }

    pub fn arcs_in(&self, bucket: usize) -> u64 {
        self.partitions.iter().map(|partition| partition.arcs[bucket]).sum()
    }

    pub fn arcs(&self) -> u64 {
        (0..self.dealing.buckets()).map(|bucket| self.arcs_in(bucket)).sum()
    }

    pub fn evict(&mut self) -> Result<()> {
        self.partitions.iter_mut().try_for_each(|partition| partition.spool.evict())
    }

    pub fn for_each_chunk(
        &self,
        bucket: usize,
        mut visit: impl FnMut(Chunk) -> Result<()>,
    ) -> Result<()> {
        let mut copy = Vec::new();
        for partition in &self.partitions {
            let mut link = partition.last[bucket].clone();
            while link.arcs > 0 {
                let mut bytes = partition.spool.get(link.bytes.clone(), &mut copy)?;
                let mut fields = column(&mut bytes, 5);
                let [start, end, arcs, width, weighted] =
                    std::array::from_fn(|_| fields.next().unwrap_or(0));
                visit(Chunk { bytes, link: &link })?;
                link = Link {
                    bytes: start..end,
                    arcs: arcs as usize,
                    target_width: width as u32,
                    weighted: weighted == 1,
                };
            }
        }
        Ok(())
    }

    /// Gives back the edges of a bucket's arcs that do not lead down.
    pub fn for_each_edge(
        &self,
        bucket: usize,
        mut visit: impl FnMut([u32; 2], Option<f64>) -> Result<()>,
    ) -> Result<()> {
        self.for_each_chunk(bucket, |chunk| {
            let mut weights = chunk.weights();
            chunk.arcs().try_for_each(|(local, to)| {
                let weight = weights.as_mut().and_then(Iterator::next).map(weight_of);
                let edge = [self.dealing.id(bucket, local), to as u32];
                if edge[0] <= edge[1] { visit(edge, weight) } else { Ok(()) }
            })
        })
    }

    /// Whether there are at least `wanted` vertices. It reads no more buckets than it must.
    pub fn has_vertices(&self, wanted: u64) -> Result<bool> {
        if wanted > self.arcs() {
            return Ok(false);
        }
        let locals = self.dealing.local(self.id_limit) as usize + (1 << STRIPE_BITS);
        let (mut seen, mut found) = (vec![0u64; locals.div_ceil(64)], 0);
        for bucket in 0..self.dealing.buckets() {
            if found >= wanted {
                break;
            }
            self.for_each_chunk(bucket, |chunk| {
                chunk.arcs().for_each(|(local, _)| seen[local as usize / 64] |= 1 << (local % 64));
                Ok(())
            })?;
            found += seen
                .iter_mut()
                .map(|word| u64::from(std::mem::take(word).count_ones()))
                .sum::<u64>();
        }
        Ok(found >= wanted)
    }
}
