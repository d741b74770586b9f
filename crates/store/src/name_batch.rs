//! The names of many vertices, read in one pass through the dictionary.

use super::Reader;
use graphq_base::Result;
use graphq_base::graph::Vertex;
use graphq_base::monitor::Monitor;
use graphq_base::os::cpu::prefetch;
use graphq_base::parallel;

/// A [`Reader`] that has one looks here first. It need not have every name that was asked for.
pub struct NameBatch {
    /// Rising. Each thread has read the names of `per_share` of them.
    ids: Vec<u32>,
    /// For each 2^`shift` ids, the place of the first in `ids`. A search of all would miss the
    /// processor's cache at every step.
    fence: Vec<u32>,
    shift: u32,
    per_share: usize,
    shares: Vec<Share>,
}

struct Share {
    /// Where each name starts, and where the last ends.
    starts: Vec<u32>,
    text: Vec<u8>,
}

impl NameBatch {
    /// What it holds for a name, beside its text.
    pub const BYTES_A_NAME: u64 = 9;

    /// Reads the names of rising `ids`, a share with each reader, as far as `text_bytes` last.
    pub fn read(
        ids: Vec<u32>,
        readers: Vec<Reader>,
        text_bytes: u64,
        monitor: &Monitor,
    ) -> Result<Self> {
        let room = (text_bytes / readers.len() as u64).min(u32::MAX.into()) as usize;
        let per_share = ids.len().div_ceil(readers.len()).max(1);
        let shares = parallel::each(ids.chunks(per_share).zip(readers), |(ids, mut reader)| {
            let (mut starts, mut text) =
                (Vec::with_capacity(ids.len() + 1), Vec::with_capacity(room));
            let mut name = Vec::new();
            starts.push(0);
            for &id in ids {
                name.clear();
                reader
                    .write_name(Vertex(id.into()), &mut name)
                    .map_err(|stop| reader.failure(stop))?;
                if text.len() + name.len() > room {
                    break;
                }
                text.extend_from_slice(&name);
                starts.push(text.len() as u32);
                if starts.len().is_multiple_of(256) {
                    monitor.advance(0)?;
                }
            }
            Ok(Share { starts, text })
        })?;
        let last = u64::from(ids.last().copied().unwrap_or(0));
        let shift = (8 * last / (ids.len() as u64 + 1) + 1).ilog2();
        let mut fence = vec![0; (last >> shift) as usize + 2];
        ids.iter().for_each(|&id| fence[(u64::from(id) >> shift) as usize + 1] += 1);
        (1..fence.len()).for_each(|at| fence[at] += fence[at - 1]);
        Ok(Self { ids, fence, shift, per_share, shares })
    }

    #[inline]
    pub fn get(&self, id: u32) -> Option<&[u8]> {
        let &[start, end] = self.fence.get(self.fence_place(id)..)?.first_chunk()?;
        let (some, start) = (&self.ids[start as usize..end as usize], start as usize);
        let (share, index) = self.locate(start + some.binary_search(&id).ok()?)?;
        let end = *share.starts.get(index + 1)?;
        Some(&share.text[share.starts[index] as usize..end as usize])
    }

    /// Starts to load the names of `ids`. Each step is taken for all, so that their misses overlap.
    pub fn prefetch(&self, ids: &[u32]) {
        ids.iter().for_each(|&id| prefetch(&self.fence, self.fence_place(id)));
        for &start in ids.iter().filter_map(|&id| self.fence.get(self.fence_place(id))) {
            prefetch(&self.ids, start as usize);
            self.locate(start as usize).inspect(|(share, index)| prefetch(&share.starts, *index));
        }
        for name in ids.iter().filter_map(|&id| self.get(id)) {
            prefetch(name, 0);
            prefetch(name, name.len().saturating_sub(1));
        }
    }

    #[inline]
    fn fence_place(&self, id: u32) -> usize {
        (u64::from(id) >> self.shift) as usize
    }

    /// The share with the name at this place in `ids`, and its index there.
    #[inline]
    fn locate(&self, place: usize) -> Option<(&Share, usize)> {
        Some((self.shares.get(place / self.per_share)?, place % self.per_share))
    }

    /// The mean length of its names, if it has any.
    pub fn mean_len(&self) -> Option<u64> {
        let names: usize = self.shares.iter().map(|share| share.starts.len() - 1).sum();
        let bytes: usize = self.shares.iter().map(|share| share.text.len()).sum();
        (bytes as u64).checked_div(names as u64)
    }
}
