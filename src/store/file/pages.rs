//! The two ways to a page: through a map, or by a direct read into the cache.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use memmap2::{Advice, Mmap};

use super::cache::PageCache;
use super::page::{PAGE_BYTES, PAYLOAD_BYTES, PageFile, PageNumber};
use crate::base::os;
use crate::base::os::map::{Buffer, map_store};
use crate::store::backend::DeviceReads;
use crate::{Error, Result};

pub(super) enum Pages {
    Mapped(Mapped),
    Cached(PageCache),
}

impl Pages {
    pub fn mapped(file: &PageFile) -> Result<Self> {
        let map = map_store(&file.disk.file, file.len()).map_err(Error::io("map", file.path()))?;
        let checked =
            (0..(map.len() / PAGE_BYTES).div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
        Ok(Self::Mapped(Mapped { map, checked, faults_before: os::faulted_reads() }))
    }

    pub fn cached(bytes: u64) -> Result<Self> {
        PageCache::new(bytes).map(Self::Cached)
    }

    /// Asks the kernel to read mapped pages ahead of their use.
    pub fn will_need(&self, first: PageNumber, pages: u64) {
        if let Self::Mapped(Mapped { map, .. }) = self {
            // Only a hint.
            let _ = map.advise_range(
                Advice::WillNeed,
                first.offset() as usize,
                pages as usize * PAGE_BYTES,
            );
        }
    }
}

pub(super) struct Mapped {
    map: Mmap,
    /// A bit for each page whose checksum has held. Threads that race check a page twice.
    checked: Box<[AtomicU64]>,
    faults_before: (u64, u64),
}

impl Mapped {
    /// A payload that may not have been checked, for a prefetch only.
    #[inline(always)]
    pub fn unchecked(&self, number: PageNumber) -> &[u8] {
        &self.map[number.offset() as usize..][..PAYLOAD_BYTES]
    }

    #[inline(always)]
    pub fn payload(&self, file: &PageFile, number: PageNumber) -> Result<&[u8]> {
        let (word, bit) = (&self.checked[(number.0 / 64) as usize], 1 << (number.0 % 64));
        let page = &self.map[number.offset() as usize..][..PAGE_BYTES];
        if word.load(Relaxed) & bit == 0 {
            file.checked(number, page)?;
            word.fetch_or(bit, Relaxed);
        }
        Ok(&page[..PAYLOAD_BYTES])
    }

    pub fn device_reads(&self) -> DeviceReads {
        let (faults, bytes) = os::faulted_reads();
        DeviceReads { requests: faults - self.faults_before.0, bytes: bytes - self.faults_before.1 }
    }
}

/// The most pages that a scan reads at once.
pub(super) const READ_AHEAD_PAGES: u64 = 32;

/// One thread's blocking reads. It notices a scan of a stream, and then reads ahead.
#[derive(Default)]
pub(super) struct BlockingReads {
    buffer: Option<Buffer<u8>>,
    /// By stream: the page after the last read, and that read's length.
    last: [(u64, u64); 6],
}

impl BlockingReads {
    /// Reads the page `number` of a stream, which has `run` consecutive pages from there on.
    pub fn read(
        &mut self,
        file: &PageFile,
        cache: &PageCache,
        (stream, run): (usize, u64),
        number: PageNumber,
    ) -> Result<&[u8]> {
        let (expected, window) = self.last[stream];
        let scanning = (expected..expected + window.min(4)).contains(&number.0);
        let window = if scanning { (2 * window).min(READ_AHEAD_PAGES) } else { 1 };
        let count = window.min(run);
        self.last[stream] = (number.0 + count, window);
        let buffer = match &mut self.buffer {
            Some(buffer) => buffer,
            empty => empty.insert(Buffer::zeroed(READ_AHEAD_PAGES as usize * PAGE_BYTES)?),
        };
        let pages = &mut buffer[..count as usize * PAGE_BYTES];
        file.read(number, pages)?;
        // A bad page that nobody has asked for is no error yet.
        for (ahead, page) in (0..).zip(pages.chunks(PAGE_BYTES)).skip(1) {
            if let Ok(payload) = file.checked(number.plus(ahead), page) {
                cache.insert(number.plus(ahead), payload);
            }
        }
        let payload = file.checked(number, &pages[..PAGE_BYTES])?;
        cache.insert(number, payload);
        Ok(payload)
    }
}
