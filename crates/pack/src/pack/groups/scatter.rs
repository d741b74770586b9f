//! One thread's way into the buckets, for records of a few words.

use crate::pack::buckets::{Bucket, OpenBuckets};
use crate::pack::packing::{Packer, column};
use crate::pack::sorter::{Record, Sorter};
use graphq_base::Result;
use graphq_base::os::cpu::{prefetch, with_bit_ops};
use graphq_base::os::map::Buffer;

/// A record whose words are packed apart, each in as few bytes as a chunk allows.
pub(super) trait Words: Record {
    fn pack(chunk: &[Self], packer: &mut Packer);

    fn unpack(bytes: &[u8], count: usize) -> impl ExactSizeIterator<Item = Self>;
}

impl Words for u64 {
    #[inline(always)]
    fn pack(chunk: &[Self], packer: &mut Packer) {
        packer.numbers(chunk);
    }

    #[inline(always)]
    fn unpack(mut bytes: &[u8], count: usize) -> impl ExactSizeIterator<Item = Self> {
        column(&mut bytes, count)
    }
}

/// The most records of a chunk. The odd few keep chunks from starting in the same cache sets.
const MAX_CHUNK: usize = 1024 + 8;

pub(super) struct Scatter<'a, R> {
    /// A chunk for each bucket.
    records: Buffer<R>,
    fill: Vec<u32>,
    chunk: usize,
    packer: Packer,
    buckets: &'a OpenBuckets,
}

impl<'a, R: Words> Scatter<'a, R> {
    /// It touches no more memory than is worth while for about so many `expected` records.
    pub fn new(memory: u64, expected: u64, buckets: &'a OpenBuckets) -> Result<Self> {
        let count = buckets.dealing.buckets();
        let useful = (expected as usize / count / 8).clamp(MAX_CHUNK / 4, MAX_CHUNK);
        let chunk = (memory as usize / size_of::<R>() / count).clamp(8, useful);
        let (records, fill) = (Buffer::dense(count * chunk)?, vec![0; count]);
        Ok(Self { records, fill, chunk, packer: Packer::default(), buckets })
    }

    #[inline(always)]
    pub fn push(&mut self, bucket: usize, record: R) -> Result<()> {
        let (records, fill) = (&mut self.records[..], &mut self.fill[bucket]);
        let at = bucket * self.chunk + *fill as usize;
        records[at] = record;
        // No processor follows a thousand streams by itself.
        prefetch(records, at + 64 / size_of::<R>());
        *fill += 1;
        if *fill as usize == self.chunk { self.spill(bucket) } else { Ok(()) }
    }

    #[inline(never)]
    fn spill(&mut self, bucket: usize) -> Result<()> {
        let count = std::mem::take(&mut self.fill[bucket]) as usize;
        let chunk = &self.records[bucket * self.chunk..][..count];
        with_bit_ops(
            #[inline(always)]
            || R::pack(chunk, &mut self.packer),
        );
        self.buckets.append_bytes(bucket, self.packer.take(), count)
    }

    pub fn finish(mut self) -> Result<()> {
        for bucket in 0..self.fill.len() {
            if self.fill[bucket] > 0 {
                self.spill(bucket)?;
            }
        }
        Ok(())
    }
}

/// Gives `sorter` all that was scattered to `bucket`.
pub(super) fn load<R: Words>(bucket: &Bucket, sorter: &mut Sorter<R>) -> Result<()> {
    bucket.for_each_chunk(|chunk| {
        with_bit_ops(
            #[inline(always)]
            || sorter.extend(R::unpack(chunk.bytes, chunk.len())),
        )
    })
}
