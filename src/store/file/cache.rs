//! The one thing that queries share: a bounded cache of raw, checked pages.

use std::sync::Mutex;

use lru::LruCache;

use super::page::{PAGE_BYTES, PAYLOAD_BYTES, PageNumber};
use crate::Result;
use crate::base::hash::{below, mix};
use crate::base::os::map::Buffer;
use crate::base::parallel::lock;

/// A page, and its entry in the LRU list.
const BYTES_A_PAGE: u64 = PAGE_BYTES as u64 + 96;

/// Cut into shards, each with a lock of its own, so that threads seldom meet.
pub(super) struct PageCache(Vec<Mutex<Shard>>);

#[repr(align(128))]
struct Shard {
    frames: Buffer<[u8; PAGE_BYTES]>,
    frame_of: LruCache<PageNumber, usize>,
}

impl PageCache {
    pub fn new(bytes: u64) -> Result<Self> {
        let pages = bytes / BYTES_A_PAGE;
        let shards = (pages / 64).clamp(1, 16 * crate::base::os::usable_threads() as u64);
        let shard = |_| {
            let frames = Buffer::zeroed((pages / shards).max(1) as usize)?;
            Ok(Mutex::new(Shard { frames, frame_of: LruCache::unbounded() }))
        };
        (0..shards).map(shard).collect::<Result<_>>().map(Self)
    }

    fn shard(&self, number: PageNumber) -> &Mutex<Shard> {
        &self.0[below(mix(number.0), self.0.len() as u64) as usize]
    }

    /// Calls `visit` on the page's payload, if it is here.
    pub fn visit<T>(&self, number: PageNumber, visit: impl FnOnce(&[u8]) -> T) -> Option<T> {
        let mut shard = lock(self.shard(number));
        let frame = *shard.frame_of.get(&number)?;
        Some(visit(&shard.frames[frame][..PAYLOAD_BYTES]))
    }

    pub fn insert(&self, number: PageNumber, payload: &[u8]) {
        let mut shard = lock(self.shard(number));
        if shard.frame_of.contains(&number) {
            return;
        }
        let used = shard.frame_of.len();
        let evicted = if used == shard.frames.len() { shard.frame_of.pop_lru() } else { None };
        let frame = evicted.map_or(used, |(_, frame)| frame);
        shard.frames[frame][..PAYLOAD_BYTES].copy_from_slice(payload);
        shard.frame_of.put(number, frame);
    }
}
