//! Fetched pages on a local disk, for later runs and other processes.
//!
//! Two files serve all stores. One is a ring of pages, in which the newest overwrite the oldest,
//! so it is bounded with no accounts to keep. The other is a hash table that leads from a store
//! and a page's number to a place in the ring. Neither is trusted: an entry holds a checksum of the
//! page that starts from the store's key and the page's number. So a race between processes, a
//! crash or damage can cost a page, which is then fetched again, but cannot give a wrong one.

use std::fs::File;
use std::io::ErrorKind::{AlreadyExists, NotFound};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use bytemuck::{bytes_of_mut, cast_slice, cast_slice_mut};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::page::{PAGE_BYTES, PageNumber};
use graphq_base::hash::keyed;
use graphq_base::parallel::lock;
use graphq_base::size::MIB;
use graphq_base::{Error, Result};

const DEFAULT_BYTES: u64 = 8 << 30;
const LEAST_BYTES: u64 = MIB;

/// A page's number picks a set of the table, and its entry is any of that set's.
const WAYS: usize = 8;
const PAGES_A_SET: u64 = 4;

/// The page's checksum, and its position: the count of the pages that the ring took before it.
type Entry = [u64; 2];
type Set = [Entry; WAYS];
const SET_BYTES: u64 = size_of::<Set>() as u64;

/// The table's file starts with the next position, and has its sets from here on.
const FIRST_SET: u64 = SET_BYTES;

/// No true position comes near this, and a damaged one is cut to it.
const POSITIONS: u64 = 1 << 56;

/// How often a folder is made again that vanishes while it is opened.
const MOST_TRIES: usize = 100;

const PREFIX: &str = "graphq-cache-";

/// A folder on a local disk that keeps the pages fetched from remote stores.
///
/// Any number of stores and processes may share it, and it may be deleted at any time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cache {
    folder: PathBuf,
    size: Option<u64>,
}

impl Cache {
    /// A cache in `folder`, which is made if it is missing.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), size: None }
    }

    /// Sets the most bytes that it takes on disk, which empties a cache that had another size.
    /// The default is the size that it has, and 8 GiB for a new one.
    pub fn size(self, bytes: u64) -> Self {
        Self { size: Some(bytes), ..self }
    }

    /// Its files of any size, each with the pages of its ring.
    fn files(&self) -> Result<Vec<(u64, PathBuf)>> {
        let pages_of = |path: &Path| {
            path.extension().filter(|kind| *kind == "pages" || *kind == "table")?;
            let pages = path.file_stem()?.to_str()?.strip_prefix(PREFIX)?.parse().ok();
            pages.filter(|pages| (pages_in(LEAST_BYTES)..=pages_in(u64::MAX)).contains(pages))
        };
        let entries = self.folder.read_dir().map_err(Error::io("list", &self.folder))?;
        let paths = entries.flatten().map(|entry| entry.path());
        Ok(paths.filter_map(|path| Some((pages_of(&path)?, path))).collect())
    }
}

/// The pages of a ring that fits `bytes` with its table, and with the folder's own block.
fn pages_in(bytes: u64) -> u64 {
    (bytes.min(1 << 50) - 4 * PAGE_BYTES as u64) / (PAGE_BYTES as u64 + SET_BYTES / PAGES_A_SET)
}

/// One store's view of a [`Cache`].
pub(super) struct DiskCache {
    key: u64,
    slots: u64,
    ring: File,
    table: File,
    /// The lock on a file keeps out other processes, but not other threads.
    turn: Mutex<()>,
}

impl DiskCache {
    /// `key` must differ between any two files that differ.
    pub fn open(cache: &Cache, key: u64) -> Result<Self> {
        if cache.size.is_some_and(|bytes| bytes < LEAST_BYTES) {
            return Err(Error::Usage("‹cache_size› must be at least 1M".into()));
        }
        // The folder may be deleted between any two steps.
        let is_gone = |opened: &Result<Self>| matches!(opened, Err(Error::Io { source, .. }) if matches!(source.kind(), NotFound | AlreadyExists));
        let mut tries = std::iter::repeat_with(|| Self::open_once(cache, key)).take(MOST_TRIES);
        tries.find(|opened| !is_gone(opened)).unwrap_or_else(|| Self::open_once(cache, key))
    }

    fn open_once(cache: &Cache, key: u64) -> Result<Self> {
        std::fs::create_dir_all(&cache.folder).map_err(Error::io("make", &cache.folder))?;
        let files = cache.files()?;
        let existing = files.iter().map(|(pages, _)| *pages).min();
        let slots = cache.size.map(pages_in).or(existing).unwrap_or(pages_in(DEFAULT_BYTES));
        for (_, other) in files.iter().filter(|(pages, _)| *pages != slots) {
            // Another process may have been first. One that still uses the file keeps it open.
            let _ = std::fs::remove_file(other);
        }
        let open = |kind: &str| {
            let path = cache.folder.join(format!("{PREFIX}{slots}.{kind}"));
            let file =
                File::options().read(true).write(true).create(true).truncate(false).open(&path);
            file.map_err(Error::io("open", path))
        };
        Ok(Self { key, slots, ring: open("pages")?, table: open("table")?, turn: Mutex::new(()) })
    }

    fn sets(&self) -> u64 {
        self.slots / PAGES_A_SET
    }

    /// Consecutive pages have consecutive sets, so that a run's entries are written at once.
    fn set_of(&self, number: PageNumber) -> u64 {
        (self.key % self.sets() + number.0) % self.sets()
    }

    /// A hash of the page's identity, which tells its entry from the others, above one of its bytes.
    fn checksum(&self, number: PageNumber, page: &[u8]) -> u64 {
        let identity = keyed(self.key, number.0);
        identity >> 32 << 32 | xxh3_64_with_seed(page, identity) >> 32
    }

    fn is_entry_of(&self, number: PageNumber, entry: &Entry) -> bool {
        entry[0] >> 32 == keyed(self.key, number.0) >> 32
    }

    /// Fills `page`, if that page is here and whole.
    pub fn get(&self, number: PageNumber, page: &mut [u8]) -> bool {
        let mut set = Set::default();
        let at = FIRST_SET + self.set_of(number) * SET_BYTES;
        self.table.read_exact_at(cast_slice_mut(&mut set), at).is_ok()
            && set.iter().filter(|entry| self.is_entry_of(number, entry)).any(|&[sum, position]| {
                self.ring.read_exact_at(page, position % self.slots * PAGE_BYTES as u64).is_ok()
                    && self.checksum(number, page) == sum
            })
    }

    /// Keeps whole `pages` from `first` on. A cache that cannot be written only keeps less.
    pub fn put(&self, mut first: PageNumber, mut pages: &[u8]) {
        while !pages.is_empty() {
            let room = (self.sets() - self.set_of(first)) as usize * PAGE_BYTES;
            let piece;
            (piece, pages) = pages.split_at(room.min(pages.len()));
            let _ = self.put_in_consecutive_sets(first, piece);
            first = first.plus((piece.len() / PAGE_BYTES) as u64);
        }
    }

    fn put_in_consecutive_sets(&self, first: PageNumber, pages: &[u8]) -> std::io::Result<()> {
        let count = pages.len() / PAGE_BYTES;
        let start = self.take_positions(count as u64)?;
        let slot = start % self.slots;
        let (last, wrapped) = pages.split_at(count.min((self.slots - slot) as usize) * PAGE_BYTES);
        self.ring.write_all_at(last, slot * PAGE_BYTES as u64)?;
        self.ring.write_all_at(wrapped, 0)?;

        let (mut sets, at) =
            (vec![Set::default(); count], FIRST_SET + self.set_of(first) * SET_BYTES);
        // What lies past the end of the file is empty.
        self.table.read_at(cast_slice_mut(&mut sets), at)?;
        for ((index, page), set) in (0..).zip(pages.chunks(PAGE_BYTES)).zip(&mut sets) {
            let (number, position) = (first.plus(index), start + index);
            // Its own old entry goes first, then an empty one, then the one farthest from now.
            let worth_least = |entry: &&mut Entry| {
                (self.is_entry_of(number, entry), entry[0] == 0, entry[1].abs_diff(position))
            };
            if let Some(entry) = set.iter_mut().max_by_key(worth_least) {
                *entry = [self.checksum(number, page), position];
            }
        }
        self.table.write_all_at(cast_slice(&sets), at)
    }

    /// Reserves the ring's next `count` places, and gives the position of the first.
    fn take_positions(&self, count: u64) -> std::io::Result<u64> {
        let _turn = lock(&self.turn);
        // Where a file system has no locks, two processes may take one place, and one lose a page.
        let _ = self.table.lock();
        let mut next = 0u64;
        let taken = self.table.read_at(bytes_of_mut(&mut next), 0).and_then(|_| {
            next %= POSITIONS;
            self.table.write_all_at(&(next + count).to_ne_bytes(), 0)
        });
        let _ = self.table.unlock();
        taken.map(|()| next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use graphq_base::hash::below;

    fn page(key: u64, number: u64) -> Vec<u8> {
        keyed(key, number).to_le_bytes().repeat(PAGE_BYTES / 8)
    }

    fn put(cache: &DiskCache, numbers: std::ops::Range<u64>) {
        let pages: Vec<_> = numbers.clone().map(|number| page(cache.key, number)).collect();
        cache.put(PageNumber(numbers.start), &pages.concat());
    }

    /// How many of `numbers` are there. Each of those must be right.
    fn count(cache: &DiskCache, numbers: std::ops::Range<u64>) -> usize {
        let mut found = [0; PAGE_BYTES];
        let is_there = |&number: &u64| {
            let is_there = cache.get(PageNumber(number), &mut found);
            assert!(!is_there || found[..] == page(cache.key, number));
            is_there
        };
        numbers.filter(is_there).count()
    }

    fn bytes_in(folder: &Path) -> u64 {
        folder.read_dir().unwrap().map(|entry| entry.unwrap().metadata().unwrap().len()).sum()
    }

    #[test]
    fn the_newest_pages_stay_within_the_size() {
        let folder = tempfile::tempdir().unwrap();
        let settings = Cache::new(folder.path());
        let cache = DiskCache::open(&settings.clone().size(2 * MIB), 1).unwrap();
        (0..20).for_each(|run| put(&cache, 100 * run..100 * run + 100));
        assert_eq!((count(&cache, 0..1400), count(&cache, 1500..2000)), (0, 500));
        assert!(bytes_in(folder.path()) <= 2 * MIB);
        assert_eq!(count(&DiskCache::open(&settings, 1).unwrap(), 1500..2000), 500);
        assert_eq!(count(&DiskCache::open(&settings, 2).unwrap(), 0..2000), 0);
        put(&DiskCache::open(&settings.size(MIB), 1).unwrap(), 0..1000);
        assert!(bytes_in(folder.path()) <= MIB);
    }

    #[test]
    fn a_folder_may_be_deleted_while_it_is_opened() {
        let parent = tempfile::tempdir().unwrap();
        let folder = parent.path().join("cache");
        std::thread::scope(|scope| {
            // Fewer deletions than tries, so that the outcome does not depend on the timing.
            let delete = || (0..MOST_TRIES).for_each(|_| drop(std::fs::remove_dir_all(&folder)));
            for _ in 0..20 {
                let deleter = scope.spawn(delete);
                while !deleter.is_finished() {
                    let cache = DiskCache::open(&Cache::new(&folder), 1).unwrap();
                    put(&cache, 0..1);
                    assert_eq!(count(&cache, 0..1), 1);
                }
            }
        });
    }

    #[test]
    fn races_and_damage_lose_pages_and_never_give_a_wrong_one() {
        let folder = tempfile::tempdir().unwrap();
        let settings = Cache::new(folder.path()).size(MIB);
        std::thread::scope(|scope| {
            for thread in 0..4 {
                let cache = DiskCache::open(&settings, thread % 2).unwrap();
                scope.spawn(move || {
                    let mut found = 0;
                    for step in 0..200 {
                        let draw = |what, bound| below(keyed(keyed(thread, step), what), bound);
                        let run = draw(0, 300)..draw(0, 300) + 1 + draw(1, 20);
                        put(&cache, run.clone());
                        let junk = draw(2, u64::MAX).to_le_bytes();
                        cache.ring.write_all_at(&junk, draw(3, MIB / 2)).unwrap();
                        cache.table.write_all_at(&junk, draw(4, 800) * 8).unwrap();
                        found += count(&cache, run);
                    }
                    assert!(found > 1000, "{found}");
                });
            }
        });
        assert!(bytes_in(folder.path()) <= MIB);
    }
}
