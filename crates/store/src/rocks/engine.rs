//! How RocksDB is set up, and what its errors mean.

use std::io;
use std::path::Path;
use std::sync::OnceLock;

use rocksdb::{
    BlockBasedIndexType, BlockBasedOptions, Cache, ColumnFamilyDescriptor, DB, DBCompactionStyle,
    DBCompressionType, DEFAULT_COLUMN_FAMILY_NAME, ErrorKind, LogLevel, Options,
    WaitForCompactOptions, WriteOptions,
};

use super::generation::{Draft, Lease};
use super::head::Head;
use super::layout::{self, Key};
use super::packer::Sink;
use graphq_base::size::MIB;
use graphq_base::{Error, Result};

/// What RocksDB holds beside its caches and buffers: mostly its code.
pub const ENGINE_MEMORY: u64 = 6 * MIB;

/// The size at which a table file is ended. Its index is held in memory until then.
pub(super) const TABLE_BYTES: u64 = 128 * MIB;

/// The sorted runs at which RocksDB merges some. A look-up asks the filter of each.
const RUNS: i32 = 8;

/// The process that has RocksDB's threads. They are global, and the first open starts them.
static HAS_THREADS: OnceLock<u32> = OnceLock::new();

/// Refuses to write in the child of a fork, where a flush would wait for its parent's threads.
pub fn check_may_write(store: &Path) -> Result<()> {
    if HAS_THREADS.get().is_none_or(|&owner| owner == std::process::id()) {
        return Ok(());
    }
    let problem = "RocksDB cannot write in a process that was forked after its parent had used it";
    Err(Error::refused(
        store,
        problem,
        "write in the parent, or start workers with `spawn` or `forkserver`",
    ))
}

/// The options of every open. Indexes are cut into blocks that live in the block cache, so that
/// opening is instant and `cache_bytes` bounds them. Filters serve the runs that updates add.
pub(super) fn options(cache_bytes: u64, filters: bool) -> Options {
    HAS_THREADS.get_or_init(std::process::id);
    let mut table = BlockBasedOptions::default();
    table.set_block_cache(&Cache::new_lru_cache(cache_bytes as usize));
    // Fixed, so that a newer RocksDB writes what this one reads.
    table.set_format_version(6);
    table.set_index_type(BlockBasedIndexType::TwoLevelIndexSearch);
    table.set_cache_index_and_filter_blocks(true);
    table.set_pin_top_level_index_and_filter(true);
    table.set_partition_filters(true);
    if filters {
        table.set_bloom_filter(10.0, false);
    }
    let mut options = Options::default();
    options.set_block_based_table_factory(&table);
    options.set_merge_operator_associative("graphq.overlay", |_, old, patches| {
        layout::overlay(old.into_iter().chain(patches)).ok()
    });
    // Lists are dense already: zstd pays for names and for regular graphs, and only in the run
    // that stays. RocksDB keeps a block as it is unless that saves an eighth.
    options.set_compression_type(DBCompressionType::None);
    options.set_bottommost_compression_type(DBCompressionType::Zstd);
    options.set_compression_options(-14, 1, 0, 0);
    // Runs of like size are merged, so that small updates never rewrite the import's large run.
    options.set_compaction_style(DBCompactionStyle::Universal);
    options.set_level_zero_file_num_compaction_trigger(RUNS);
    // By default, age alone would have the first update after 30 days rewrite the whole store.
    options.set_ttl(0);
    options.set_periodic_compaction_seconds(0);
    options.set_target_file_size_base(TABLE_BYTES);
    options.set_optimize_filters_for_hits(true);
    options.set_max_open_files(open_files());
    options.set_max_file_opening_threads(1);
    options.set_table_cache_num_shard_bits(2);
    options.set_skip_stats_update_on_db_open(true);
    options.set_stats_dump_period_sec(0);
    options.set_stats_persist_period_sec(0);
    options.set_log_level(LogLevel::Fatal);
    options
}

/// RocksDB's share of the files that the process may have open.
fn open_files() -> i32 {
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    (limit.unwrap_or(u64::MAX) / 4).clamp(20, 4096) as i32
}

/// Opens a generation to read. That takes no lock of RocksDB's, and writes no log.
pub(super) fn open(store: &Path, lease: &Lease, cache_bytes: u64, direct: bool) -> Result<DB> {
    let mut options = options(cache_bytes, true);
    options.set_use_direct_reads(direct);
    // With every table open from the start, even moving or removing the store does no harm.
    if lease.tables <= (open_files() as usize / 2).min(256) {
        options.set_max_open_files(-1);
    }
    let family = ColumnFamilyDescriptor::new(DEFAULT_COLUMN_FAMILY_NAME, options.clone());
    let whole = "its database";
    let db = DB::open_cf_descriptors_read_only(&options, &lease.folder, [family], false);
    let stamped = db.and_then(|db| Ok((db.get(Key::STAMP.bytes())?, db)));
    match stamped {
        Ok((stamp, db)) if stamp.as_deref() == Some(&lease.head.stamp()) => Ok(db),
        Ok(_) => Err(super::damaged(store, whole, "it is not the one that its head names")),
        // A file system may refuse `O_DIRECT`.
        Err(_) if direct => open(store, lease, cache_bytes, false),
        Err(error) => Err(failure("read", store, whole, error)),
    }
}

/// RocksDB's error as one of ours.
#[cold]
pub(super) fn failure(
    action: &'static str,
    store: &Path,
    place: impl std::fmt::Display,
    error: rocksdb::Error,
) -> Error {
    // Its messages may quote damaged bytes.
    let message = error.as_ref().replace(char::is_control, " ");
    // The C interface gives only text, which ends with that of `strerror`.
    let cause = [libc::ENOSPC, libc::EDQUOT, libc::EFBIG, libc::EACCES, libc::EROFS, libc::EMFILE]
        .map(io::Error::from_raw_os_error)
        .into_iter()
        .find(|cause| {
            cause.to_string().split(" (").next().is_some_and(|text| message.contains(text))
        });
    let missing = message.contains("No such file");
    match cause {
        Some(cause) => Error::io(action, store)(cause),
        None if error.kind() == ErrorKind::IOError && !missing => {
            Error::io(action, store)(io::Error::other(message))
        }
        None => super::damaged(store, place, &message),
    }
}

/// A draft's database, open for writing.
pub(super) struct Writable<'a> {
    pub db: DB,
    folder: &'a Path,
    store: &'a Path,
    unlogged: WriteOptions,
}

impl<'a> Writable<'a> {
    /// It holds two buffers of `buffer_bytes`. `store` is for messages.
    pub fn open(store: &'a Path, draft: &'a Draft, buffer_bytes: u64) -> Result<Self> {
        let mut options = options(MIB, true);
        options.create_if_missing(true);
        options.set_write_buffer_size(buffer_bytes as usize);
        options.set_manifest_preallocation_size(0);
        options.set_compaction_readahead_size(256 << 10);
        options.set_bytes_per_sync(4 * MIB);
        let mut unlogged = WriteOptions::new();
        unlogged.disable_wal(true);
        unlogged.set_no_slowdown(true);
        let db = DB::open(&options, &draft.folder).map_err(write_failure(store))?;
        Ok(Self { db, folder: &draft.folder, store, unlogged })
    }

    /// Replaces the parts of a value that `patch` has.
    pub fn patch(&self, key: Key, patch: &[u8]) -> Result<()> {
        self.write(|| self.db.merge_opt(key.bytes(), patch, &self.unlogged))
    }

    pub fn delete(&self, key: &[u8]) -> Result<()> {
        self.write(|| self.db.delete_opt(key, &self.unlogged))
    }

    /// Waits out a stall here, where a failure in the background ends the wait. In RocksDB's own
    /// wait (`DBImpl::DelayWrite`), a full disk would hold the write until there is room again.
    fn write(&self, attempt: impl Fn() -> Result<(), rocksdb::Error>) -> Result<()> {
        loop {
            match attempt() {
                Err(error) if error.kind() == ErrorKind::Incomplete => {}
                outcome => return outcome.map_err(write_failure(self.store)),
            }
            let mut briefly = WaitForCompactOptions::default();
            briefly.set_timeout(1000);
            match self.db.wait_for_compact(&briefly) {
                Err(error) if error.kind() == ErrorKind::TimedOut => {}
                outcome => outcome.map_err(write_failure(self.store))?,
            }
        }
    }

    /// Stamps the database as that of `head`, puts all in tables, and closes it.
    pub fn close(self, head: &Head) -> Result<()> {
        (&self).put(&Key::STAMP.bytes(), &head.stamp())?;
        let settle = || {
            self.db.flush()?;
            self.db.wait_for_compact(&WaitForCompactOptions::default())?;
            // RocksDB looks at wasted space only once there are many runs, however large each is.
            let files = self.db.live_files()?;
            let bottom = files.iter().map(|file| file.level).max();
            let size = |file: &rocksdb::LiveFile| file.size as u64;
            let settled = files.iter().filter(|file| file.level > 0 && Some(file.level) == bottom);
            if files.iter().map(size).sum::<u64>() > 2 * settled.map(size).sum::<u64>() + MIB {
                self.db.compact_range::<&[u8], &[u8]>(None, None);
            }
            // This also reports a failure of that compaction.
            self.db.wait_for_compact(&WaitForCompactOptions::default())
        };
        settle().map_err(write_failure(self.store))?;
        drop(self.db);
        // It holds only a list of the options, and is larger than a small graph.
        let _ = std::fs::remove_file(self.folder.join("LOG"));
        Ok(())
    }
}

impl Sink for &Writable<'_> {
    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        self.write(|| self.db.put_opt(key, value, &self.unlogged))
    }
}

/// For `map_err`.
pub(super) fn write_failure(store: &Path) -> impl FnOnce(rocksdb::Error) -> Error {
    move |error| failure("write to", store, "its database", error)
}
