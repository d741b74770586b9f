//! The two ways to a page: through a map, or by a direct read into the cache.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use memmap2::{Advice, Mmap};

use super::cache::PageCache;
use super::index::Stream;
use super::loader::Loader;
use super::page::{PAGE_BYTES, PAYLOAD_BYTES, PageFile, PageNumber};
use super::prefixes::PrefixCache;
use crate::backend::{DeviceReads, ReadCost};
use crate::ledger::Ledger;
use crate::{Allowance, Io};
use graphq_base::os;
use graphq_base::os::cpu::{LINE_BYTES, prefetch};
use graphq_base::os::map::{Buffer, release_store};
use graphq_base::size::MIB;
use graphq_base::{Error, Result};

/// The least cache with which direct reads work.
const MIN_CACHE_BYTES: u64 = MIB;

/// What the client of a remote store holds: its code, its threads, and its connections' buffers.
const NETWORK_BYTES: u64 = 6 * MIB;

/// Linux cuts each piece of advice to the device's read-ahead, which is this unless it was raised.
const ADVICE_BYTES: usize = 128 << 10;

pub(super) enum Pages {
    Mapped(Mapped),
    Cached(Cached),
}

pub(super) struct Cached {
    pub cache: PageCache,
    /// What fills the cache of a remote store.
    pub loader: Option<Loader>,
    /// The bytes of a cache that is too small to be of much use to waves.
    small_bytes: Option<u64>,
    prefixes: OnceLock<Option<PrefixCache>>,
}

impl Cached {
    pub fn new(bytes: u64, loader: Option<Loader>, hot_pages: u64) -> Result<Self> {
        // A prefix may spare a read, and may cost a second one: too dear a bet on a remote store.
        let is_small = loader.is_none() && bytes < PageCache::bytes_for(hot_pages) / 4;
        let small_bytes = is_small.then_some(bytes);
        Ok(Self { cache: PageCache::new(bytes)?, loader, small_bytes, prefixes: OnceLock::new() })
    }

    /// Whether waves should keep prefixes, in place of whole records and of most pages.
    #[inline]
    pub fn prefers_prefixes(&self) -> bool {
        self.small_bytes.is_some()
    }

    /// The cache of prefixes, which takes its memory from that of pages when a search first wants it.
    #[inline]
    pub fn prefixes(&self) -> Option<&PrefixCache> {
        let make = || {
            let bytes = self.small_bytes?;
            self.cache.shrink_to(bytes / 4).and_then(|()| PrefixCache::new(bytes / 4 * 3)).ok()
        };
        self.prefixes.get_or_init(make).as_ref()
    }

    /// Calls `visit` on the page's payload, if it is in memory.
    #[inline]
    pub fn visit<T>(&self, number: PageNumber, visit: impl FnOnce(&[u8]) -> T) -> Option<T> {
        self.cache.visit(number, visit)
    }
}

impl Pages {
    /// The least memory with which the pages of `file` can be read.
    pub fn least_memory(file: &PageFile) -> u64 {
        MIN_CACHE_BYTES + if file.cost().is_remote() { NETWORK_BYTES } else { 0 }
    }

    /// Picks a way to the pages, beside an index that holds `fixed` bytes. Gives the memory of both.
    /// Most queries need only `hot_pages` of the file's.
    pub fn open(
        file: &PageFile,
        io: Io,
        allowance: Allowance,
        fixed: u64,
        hot_pages: u64,
    ) -> Result<(Self, u64)> {
        if file.cost().is_remote() {
            return Self::remote(file, io, allowance, fixed + NETWORK_BYTES, hot_pages);
        }
        let fits = fixed + file.len() <= allowance.most;
        if (io == Io::Mmap || io == Io::Auto && fits)
            && let Some(map) = file.map()
        {
            let memory = if io == Io::Mmap { fixed } else { fixed + file.len() };
            return Ok((Self::Mapped(Mapped::new(map?)), memory));
        }
        let bytes = allowance.cache.saturating_sub(fixed).min(2 * file.len()).max(MIN_CACHE_BYTES);
        file.bypass_kernel_cache();
        Ok((Self::Cached(Cached::new(bytes, None, hot_pages)?), fixed + bytes))
    }

    /// A cache that holds nearly all hot pages ends nearly all requests, and is then worth the
    /// memory of the waves. A smaller one spares less than larger waves do.
    fn remote(
        file: &PageFile,
        io: Io,
        allowance: Allowance,
        fixed: u64,
        hot_pages: u64,
    ) -> Result<(Self, u64)> {
        if io == Io::Mmap {
            return Err(Error::Usage(
                "a remote store cannot be mapped; leave ‹io=mmap› out".into(),
            ));
        }
        let most = allowance.most - fixed;
        let is_worth_it = PageCache::bytes_for(hot_pages) / 8 * 7 <= most;
        let room = if is_worth_it { most } else { allowance.cache.saturating_sub(fixed).min(most) };
        let whole = PageCache::bytes_for(file.len() / PAGE_BYTES as u64);
        let bytes = (room - Loader::memory(room)).min(whole).max(MIN_CACHE_BYTES);
        let loader = Some(Loader::new(bytes, bytes >= whole));
        let memory = (fixed + bytes + Loader::memory(bytes)).min(allowance.most);
        Ok((Self::Cached(Cached::new(bytes, loader, hot_pages)?), memory))
    }

    /// Asks the kernel to read runs of mapped pages ahead of their use. That takes a while even if
    /// it has them all, so a thread of its own asks, and the job starts meanwhile.
    pub fn will_need(&self, runs: Vec<(PageNumber, u64)>) {
        let Self::Mapped(Mapped { map, .. }) = self else { return };
        let map = Arc::downgrade(map);
        let advise = move || {
            for (first, pages) in runs {
                let Some(map) = map.upgrade() else { return };
                let (start, end) = (first.offset() as usize, first.plus(pages).offset() as usize);
                for at in (start..end).step_by(ADVICE_BYTES) {
                    let _ = map.advise_range(Advice::WillNeed, at, ADVICE_BYTES.min(end - at));
                }
            }
        };
        // Only a hint, so no failure matters.
        let _ = std::thread::Builder::new().spawn(advise);
    }

    pub fn check_unchanged(&self, file: &PageFile) -> Result<()> {
        file.check_unchanged(|| match self {
            Self::Mapped(mapped) => mapped.recheck(file),
            Self::Cached(_) => Ok(()),
        })
    }

    pub fn read_cost(&self, file: &PageFile) -> ReadCost {
        match self {
            Self::Mapped(_) => ReadCost::MEMORY,
            Self::Cached(_) => file.cost(),
        }
    }
}

pub(super) struct Mapped {
    map: Arc<Mmap>,
    /// A bit for each page whose checksum has held. Threads that race check a page twice.
    checked: Box<[AtomicU64]>,
    faults_before: (u64, u64),
    closing_threads: AtomicUsize,
}

impl Drop for Mapped {
    fn drop(&mut self) {
        let used: u64 =
            self.checked.iter().map(|word| u64::from(word.load(Relaxed).count_ones())).sum();
        let threads = (*self.closing_threads.get_mut()).min(used as usize / Self::PAGES_A_THREAD);
        if threads > 1 {
            release_store(&self.map, threads);
        }
    }
}

impl Mapped {
    /// The bytes of a page in which its directory usually lies.
    pub const DIRECTORY: Range<usize> = 0..3 * LINE_BYTES;

    /// To release fewer used pages is not worth a thread.
    const PAGES_A_THREAD: usize = 1024;

    fn new(map: Mmap) -> Self {
        let checked =
            (0..(map.len() / PAGE_BYTES).div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
        let faults_before = os::faulted_reads();
        Self { map: Arc::new(map), checked, faults_before, closing_threads: 1.into() }
    }

    pub fn close_on(&self, threads: usize) {
        self.closing_threads.store(threads, Relaxed);
    }

    /// Checks again each page that has been used.
    fn recheck(&self, file: &PageFile) -> Result<()> {
        let is_checked = |number: u64| {
            self.checked[number as usize / 64].load(Relaxed) >> (number % 64) & 1 == 1
        };
        let mut used = (0..).zip(self.map.chunks(PAGE_BYTES)).filter(|page| is_checked(page.0));
        used.try_for_each(|(number, page)| file.checked(PageNumber(number), page).map(drop))
    }

    pub fn map(&self) -> Arc<Mmap> {
        Arc::clone(&self.map)
    }

    /// Lets the thread's other queries run, if it has any, while some bytes of a page are loaded.
    #[inline(always)]
    pub fn wait_for(&self, ledger: &Ledger, number: PageNumber, bytes: Range<usize>) {
        if ledger.is_interleaved() {
            let lines = (bytes.start / LINE_BYTES * LINE_BYTES..bytes.end).step_by(LINE_BYTES);
            lines.for_each(|at| prefetch(&self.map, number.offset() as usize + at));
            ledger.pause();
        }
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
    last: Vec<(u64, u64)>,
}

impl BlockingReads {
    /// Reads the `index`-th page of the store's `which`-th stream, which is the page `number`.
    pub fn read(
        &mut self,
        file: &PageFile,
        Cached { cache, loader, .. }: &Cached,
        (which, stream, index): (usize, &Stream, u64),
        number: PageNumber,
    ) -> Result<&[u8]> {
        let buffer = match &mut self.buffer {
            Some(buffer) => buffer,
            empty => empty.insert(Buffer::zeroed(READ_AHEAD_PAGES as usize * PAGE_BYTES)?),
        };
        if let Some(loader) = loader {
            loader.read(
                (file, cache),
                (which, stream, index),
                number,
                &mut buffer[..PAGE_BYTES],
            )?;
            return Ok(&buffer[..PAYLOAD_BYTES]);
        }
        if self.last.len() <= which {
            self.last.resize(which + 1, (0, 0));
        }
        let (expected, window) = self.last[which];
        let scanning = (expected..expected + window.min(4)).contains(&number.0);
        let window = if scanning { (2 * window).min(READ_AHEAD_PAGES) } else { 1 };
        let count = window.min(stream.run_from(index));
        self.last[which] = (number.0 + count, window);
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
