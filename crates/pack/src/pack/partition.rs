//! One thread's scatter of arcs: it gathers a chunk for each bucket, and packs it once it is full.

use std::sync::atomic::Ordering::Relaxed;

use super::buckets::{Contents, MAX_BUCKETS, OpenBuckets};
use super::packing::Packer;
use super::plan::Plan;
use graphq_base::Result;
use graphq_base::os::cpu::{prefetch, with_bit_ops};
use graphq_base::os::map::Buffer;
use graphq_store::codec::bits::{mask, width_of};
use graphq_store::codec::{falling, is_single};

pub(super) struct Partitioner<'a> {
    /// For each bucket, a chunk of arcs as source above target.
    arcs: Buffer<u64>,
    /// Beside them, once a weight has come, the weights through [`falling`].
    weights: Option<Buffer<u64>>,
    /// Whether a weight has come that no 32-bit float holds.
    has_doubles: bool,
    fill: Box<[u32; MAX_BUCKETS]>,
    /// The arcs of a chunk: now, and at most.
    chunk: usize,
    largest_chunk: usize,
    edges: usize,
    packer: Packer,
    buckets: &'a OpenBuckets,
}

/// Keeps chunks from starting in the same cache sets.
const CHUNK_PADDING: usize = 8;

/// Chunks start at this size, and double once each has been filled so many times. Else many threads
/// with little to do would touch more memory than all their arcs take.
const FIRST_CHUNK: usize = 512;
const FILLS: usize = 8;

impl<'a> Partitioner<'a> {
    pub fn new(plan: &Plan, buckets: &'a OpenBuckets) -> Result<Self> {
        let count = buckets.dealing.buckets();
        let stride = (plan.scatter_memory as usize / 16 / count).min(4096 + CHUNK_PADDING);
        Ok(Self {
            arcs: Buffer::dense(count * stride)?,
            weights: None,
            has_doubles: false,
            fill: Box::new([0; MAX_BUCKETS]),
            chunk: FIRST_CHUNK.min(stride - CHUNK_PADDING),
            largest_chunk: stride - CHUNK_PADDING,
            edges: 0,
            packer: Packer::default(),
            buckets,
        })
    }

    /// Adds both arcs of each edge, and counts the loops. A loop only declares its vertex.
    pub fn add(&mut self, edges: &[[u32; 2]], weights: Option<&[f64]>) -> Result<u64> {
        let loops = edges.iter().filter(|[from, to]| from == to).count();
        if weights.is_some() && loops < edges.len() && self.weights.is_none() {
            let keys = self.weights.insert(Buffer::dense(self.arcs.len())?);
            // The arcs that have come so far weigh 1.
            for (chunk, &fill) in keys.chunks_mut(self.chunk + CHUNK_PADDING).zip(&*self.fill) {
                chunk[..fill as usize].fill(falling(1.0));
            }
        }
        self.edges += edges.len();
        if self.chunk < self.largest_chunk
            && 2 * self.edges > FILLS * self.chunk * self.buckets.dealing.buckets()
        {
            self.spill_all()?;
            self.chunk = self.largest_chunk.min(2 * self.chunk);
        }
        if self.weights.is_none() {
            self.scatter::<false>(edges, &[])?;
        } else {
            let weights = weights.unwrap_or_default();
            let is_double =
                |([from, to], &weight): (&[u32; 2], _)| from != to && !is_single(weight);
            self.has_doubles = self.has_doubles || edges.iter().zip(weights).any(is_double);
            self.scatter::<true>(edges, weights)?;
        }
        Ok(loops as u64)
    }

    #[inline(always)]
    fn scatter<const WEIGHTED: bool>(&mut self, edges: &[[u32; 2]], weights: &[f64]) -> Result<()> {
        let (dealing, chunk) = (self.buckets.dealing, self.chunk);
        let mut next = 0;
        while next < edges.len() {
            let (arcs, fill) = (&mut self.arcs[..], &mut *self.fill);
            let keys = self.weights.as_deref_mut().unwrap_or_default();
            let mut buckets = [0; 2];
            for &[a, b] in &edges[next..] {
                let weight = falling(weights.get(next).copied().unwrap_or(1.0));
                next += 1;
                buckets = [dealing.bucket(a), dealing.bucket(b)];
                for (bucket, from, to) in [(buckets[0], a, b), (buckets[1], b, a)] {
                    // Both arcs may go to a bucket with room for one: the padding takes the other.
                    let at = bucket * (chunk + CHUNK_PADDING) + fill[bucket] as usize;
                    arcs[at] = u64::from(from) << 32 | u64::from(to);
                    // No processor follows a thousand streams by itself.
                    prefetch(arcs, at + 8);
                    if WEIGHTED {
                        keys[at] = weight;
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
        let (arcs, dealing) = (&self.arcs[place.clone()], self.buckets.dealing);
        // Every id is some arc's target, so of the sources a bound will do.
        let greatest = arcs.iter().fold(0, |greatest, &arc| greatest.max(arc as u32));
        let sources = arcs.iter().fold(0, |any, &arc| any | arc) >> 32;
        let target_width = width_of(greatest.into());
        let keys =
            arcs.iter().map(|&arc| dealing.local(arc >> 32) << target_width | arc & mask(32));
        self.packer.column(dealing.local(sources) << target_width | mask(target_width), keys);
        if let Some(weights) = &self.weights {
            self.packer.weights(&weights[place]);
        }
        let (weighted, id_limit) = (self.weights.is_some(), u64::from(greatest) + 1);
        let contents = Contents { arcs: arcs.len(), target_width, weighted, id_limit };
        self.buckets.append(bucket, self.packer.take(), contents)
    }

    pub fn finish(mut self) -> Result<()> {
        self.buckets.has_doubles.fetch_or(self.has_doubles, Relaxed);
        self.spill_all()
    }

    fn spill_all(&mut self) -> Result<()> {
        for bucket in 0..self.buckets.dealing.buckets() {
            if self.fill[bucket] > 0 {
                self.spill(bucket)?;
            }
        }
        Ok(())
    }
}
