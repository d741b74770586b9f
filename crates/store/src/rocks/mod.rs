//! The RocksDB store: a folder that `graphpack update` can change. See docs/rocksdb.md.

mod cache;
mod directory;
mod engine;
mod fetch;
mod generation;
mod head;
mod import;
mod layout;
mod packer;
mod ranks;
mod revision;
mod source;
mod verify;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

pub use engine::{ENGINE_MEMORY, check_may_write};
pub use head::Head;
pub use import::RocksWriter;
pub use revision::{Base, Dirty, Locked, Names, Revision};

use super::backend::{Backend, DeviceReads, Fetcher, Source};
use super::codec::{Code, List, Malformed};
use super::{Allowance, Info, Io};
use cache::{Cache, ENTRY_BYTES, SLOT_BYTES};
use generation::Lease;
use graphq_base::monitor::Monitor;
use graphq_base::os;
use graphq_base::size::MIB;
use graphq_base::{Error, Result};
use layout::{Key, Kind, NAME_BITS, Value};

/// The least that RocksDB's cache and ours take together.
const MIN_CACHE_BYTES: u64 = 2 * MIB;

/// One generation of a store, open to read.
pub(crate) struct RocksStore {
    db: rocksdb::DB,
    /// After the database, so that it ends later.
    lease: Lease,
    path: PathBuf,
    info: Info,
    code: Arc<Code>,
    cache: Cache,
    mode: Mode,
    memory: u64,
    preloaded: AtomicBool,
    keys_read: AtomicU64,
    bytes_read_before: u64,
}

/// How values are read and kept.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// All fit, and stay once read.
    Resident,
    /// The last used stay, and the kernel's cache does the rest.
    Buffered,
    /// The last used stay; reads bypass the kernel's cache, and queries run in waves.
    Direct,
}

pub fn read_info(path: &Path) -> Result<Info> {
    let lease = Lease::take(path)?;
    Ok(lease.head.info(lease.bytes))
}

fn damaged(store: &Path, place: impl std::fmt::Display, problem: &str) -> Error {
    Error::damaged(store.to_owned(), place.to_string(), problem)
}

/// The kinds of value that most queries need, and the number of groups of each.
fn resident_groups(head: &Head) -> Vec<(Kind, u64)> {
    let groups = |bits: u32| head.facts.id_limit.div_ceil(1 << bits);
    let mut kinds = vec![(Kind::PortRecords, groups(head.group_bits))];
    kinds.extend(head.facts.weighted.then(|| (Kind::WeightRecords, groups(head.group_bits))));
    kinds.extend(head.facts.priorities.then(|| (Kind::PriorityRecords, groups(head.group_bits))));
    kinds.extend(
        head.facts.groups.map(|all| (Kind::MemberRecords, (all.id_limit >> head.group_bits) + 1)),
    );
    kinds.extend(head.facts.dictionary.then(|| (Kind::Names, groups(NAME_BITS))));
    kinds
}

/// About what all values take when unpacked. Should they take more, the cache keeps fewer.
fn resident_bytes(lease: &Lease) -> u64 {
    let (facts, kinds) = (&lease.head.facts, resident_groups(&lease.head));
    let groups: u64 = kinds.iter().map(|(_, groups)| groups).sum();
    // Each id has an offset in each kind, and zstd has taken a few bytes more off its parts.
    let names = facts.id_limit - lease.head.plain_limit;
    let lists = facts.id_limit * kinds.len() as u64 + facts.groups.map_or(0, |all| all.id_limit);
    let unpacking = 8 * lists + 32 * names;
    lease.bytes + lease.bytes / 4 + unpacking + groups * (SLOT_BYTES + ENTRY_BYTES)
}

/// What RocksDB's block cache could use: the indexes, and the keys of the dictionary.
fn index_bytes(lease: &Lease) -> u64 {
    MIB + lease.bytes / 64 + 48 * (lease.head.facts.id_limit - lease.head.plain_limit)
}

impl RocksStore {
    pub fn open(path: &Path, io: Io, allowance: Allowance) -> Result<Self> {
        let needed = ENGINE_MEMORY + MIN_CACHE_BYTES;
        if needed > allowance.most {
            let what = format!("the RocksDB store {}", path.display());
            return Err(Error::memory(what, needed, allowance.most));
        }
        let lease = Lease::take(path)?;
        let whole = MIN_CACHE_BYTES + resident_bytes(&lease) + index_bytes(&lease);
        let most = allowance.most - ENGINE_MEMORY;
        let (mode, bytes) = match io {
            Io::Auto | Io::Mmap if whole <= most => (Mode::Resident, whole),
            Io::Mmap => (Mode::Buffered, allowance.cache),
            // The kernel's cache can hold such a store, as it would a mapped file.
            Io::Auto if lease.bytes <= most / 2 => (Mode::Buffered, most - lease.bytes),
            Io::Auto | Io::Direct => (Mode::Direct, allowance.cache.min(whole)),
        };
        Self::open_as(path, lease, mode, bytes.clamp(MIN_CACHE_BYTES, most))
    }

    /// Opens it with `bytes` for the two caches.
    fn open_as(path: &Path, lease: Lease, mode: Mode, bytes: u64) -> Result<Self> {
        let code = Code::parse(&lease.head.code)
            .map_err(|Malformed| damaged(path, "its head", "the code cannot be decoded"))?;
        let (blocks, tables) = match mode {
            Mode::Resident => (index_bytes(&lease), resident_groups(&lease.head)),
            Mode::Buffered | Mode::Direct => (index_bytes(&lease).min(bytes / 2), Vec::new()),
        };
        Ok(Self {
            db: engine::open(path, &lease, blocks, mode == Mode::Direct)?,
            path: path.to_owned(),
            info: lease.head.info(lease.bytes),
            code: Arc::new(code),
            cache: Cache::new(bytes - blocks, &tables),
            mode,
            memory: ENGINE_MEMORY + bytes,
            preloaded: false.into(),
            keys_read: 0.into(),
            bytes_read_before: os::faulted_reads().1,
            lease,
        })
    }

    #[inline(always)]
    fn head(&self) -> &Head {
        &self.lease.head
    }

    /// A key's value, unpacked, from the cache or else from RocksDB.
    fn value(&self, key: Key) -> Result<Value> {
        if let Some(value) = self.cache.get(key) {
            return Ok(value);
        }
        let found = self.db.get_pinned(key.bytes()).map_err(|error| self.failure(key, error))?;
        self.keep(key, found.as_deref())
    }

    /// Unpacks and caches what RocksDB has given for `key`.
    fn keep(&self, key: Key, packed: Option<&[u8]>) -> Result<Value> {
        self.keys_read.fetch_add(1, Relaxed);
        let unpacked = packed.map(layout::unpack).transpose();
        let value = unpacked.map_err(|Malformed| self.malformed(key))?.unwrap_or_default();
        self.cache.insert(key, &value);
        Ok(value)
    }

    /// Calls `visit` on each key from `first` on and its value, in long reads, while it says so.
    fn scan(
        &self,
        first: &[u8],
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<bool>,
    ) -> Result<()> {
        let mut options = rocksdb::ReadOptions::default();
        options.fill_cache(false);
        let mut entries = self.db.raw_iterator_opt(options);
        entries.seek(first);
        while let Some((key, value)) = entries.item()
            && visit(key, value)?
        {
            entries.next();
        }
        entries.status().map_err(|error| self.failure("a table", error))
    }

    fn failure(&self, place: impl std::fmt::Display, error: rocksdb::Error) -> Error {
        engine::failure("read", &self.path, place, error)
    }

    #[cold]
    fn bad_link(&self) -> Error {
        damaged(&self.path, "the groups' names", "a value cannot be decoded")
    }

    #[cold]
    fn malformed(&self, key: Key) -> Error {
        damaged(&self.path, key, "its value is missing or cannot be decoded")
    }
}

impl Backend for RocksStore {
    fn info(&self) -> &Info {
        &self.info
    }

    fn path(&self) -> &Path {
        &self.path
    }

    fn code(&self) -> &Arc<Code> {
        &self.code
    }

    fn plain_limit(&self) -> u64 {
        self.head().plain_limit
    }

    fn memory(&self) -> u64 {
        self.memory
    }

    fn source(self: Arc<Self>) -> Box<dyn Source> {
        Box::new(source::RocksSource::new(self))
    }

    fn is_cold(&self) -> bool {
        self.mode == Mode::Direct
    }

    fn fetcher(self: Arc<Self>, memory: u64) -> Box<dyn Fetcher> {
        Box::new(fetch::BatchFetcher::new(self, memory))
    }

    fn position(&self, unit: u64) -> u64 {
        Key(unit).major().into()
    }

    fn expect_queries(&self, count: u64) {
        let groups = self.info.id_limit() >> self.head().group_bits;
        if self.mode == Mode::Resident && count >= groups / 4 && !self.preloaded.swap(true, Relaxed)
        {
            // Whatever cannot be read now is reported by the query that needs it.
            let _ = self.scan(&Key::records(List::Ports, 0).bytes(), |key, value| {
                let key =
                    Key::parse(key).filter(|key| key.kind_byte() == Kind::PortRecords as usize);
                key.map_or(Ok(false), |key| self.keep(key, Some(value)).map(|_| true))
            });
        }
    }

    /// A generation never changes, and each block is held against its checksum as it is read.
    fn check_unchanged(&self) -> Result<()> {
        Ok(())
    }

    fn verify_checksums(&self, monitor: &Monitor) -> Result<()> {
        verify::verify(self, monitor)
    }

    fn device_reads(&self) -> DeviceReads {
        let bytes = os::faulted_reads().1.saturating_sub(self.bytes_read_before);
        // RocksDB does not say which keys the kernel's cache served; no read is below a page.
        DeviceReads { requests: self.keys_read.load(Relaxed).min(bytes.div_ceil(4096)), bytes }
    }
}
