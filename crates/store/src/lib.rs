//! Packed graphs on disk: the codec, the two back ends, and the [`Reader`] that probes them.

pub mod backend;
mod bytes;
pub mod codec;
pub mod file;
pub mod fingerprint;
#[cfg_attr(not(feature = "rocksdb"), allow(dead_code))]
pub mod folder;
mod info;
pub mod ledger;
mod location;
mod member_run;
mod name_batch;
mod name_run;
mod open_lists;
mod order;
mod reader;
#[cfg(feature = "rocksdb")]
pub mod rocks;
mod sample;
pub mod score;
mod sourced;
mod survey;
mod verify;

use std::path::Path;
use std::sync::Arc;

pub use file::Cache;
pub use info::Info;
pub use info::{Facts, GroupFacts};
pub use location::Location;
pub use member_run::MemberRun;
pub use name_batch::NameBatch;
pub use name_run::NameRun;
pub use reader::Reader;
pub use score::{BadScore, Score};
pub use sourced::Sourced;
pub use survey::NameType;

use backend::Backend;
use graphq_base::os;
use graphq_base::spelling::spelled_by_name;
use graphq_base::{Error, Result};

/// How a store's pages are read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Io {
    /// Map a store that fits the memory, and read a larger one directly.
    #[default]
    Auto,
    /// Map the store, whatever its size. Mapped pages do not count as memory.
    Mmap,
    /// Bypass the kernel's page cache, and keep a bounded one of our own.
    Direct,
}

impl Io {
    /// Every way.
    pub const ALL: &[Self] = &[Self::Auto, Self::Mmap, Self::Direct];

    /// Its spelling after `--io`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Mmap => "mmap",
            Self::Direct => "direct",
        }
    }
}

spelled_by_name!(Io, "way to read a store");

/// How to open a store.
#[derive(Clone, Copy, Debug, Default)]
pub struct OpenOptions {
    io: Io,
    memory: Option<u64>,
}

impl OpenOptions {
    /// Sets how pages are read.
    pub fn io(self, io: Io) -> Self {
        Self { io, ..self }
    }

    /// Sets the bytes that the store may hold: its fence arrays, and its pages, mapped or cached.
    /// The default is half of what the machine, or its control group, allows.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }
}

/// An open store. Clones are cheap, and share its pages.
#[derive(Clone)]
pub struct Store(#[doc(hidden)] pub Arc<dyn Backend>);

impl Store {
    /// Opens the store at `path`, of either back end. Pages are checked as they are first used.
    /// The path of a file store may be an `http://`, `https://` or `s3://` URL.
    ///
    /// A file store that fits the memory is mapped. If another program *cuts* a mapped file, the
    /// next read past its new end raises `SIGBUS`, which ends the process unless it handles that
    /// signal. Where that may happen, open the store with [`Io::Direct`], which gives an error
    /// instead. To replace a store by a rename, or to delete it, does no harm either way.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, OpenOptions::default())
    }

    /// Opens the store at `path` with the given options.
    pub fn open_with(path: impl AsRef<Path>, options: OpenOptions) -> Result<Self> {
        Self::open_at(path, options)
    }

    /// As [`Store::open_with`], for a URL that may have a [`Cache`].
    pub fn open_at(location: impl Into<Location>, options: OpenOptions) -> Result<Self> {
        let memory = options.memory.unwrap_or_else(|| os::usable_memory() / 2);
        Self::open_within(location, options.io, Allowance { most: memory, cache: memory })
    }

    #[doc(hidden)]
    pub fn open_within(
        location: impl Into<Location>,
        io: Io,
        allowance: Allowance,
    ) -> Result<Self> {
        let location = &location.into();
        let path = &location.path;
        if location.cache.is_some() && !graphq_base::remote::is_url(path) {
            let problem =
                format!("‹cache› is for a store at a URL, and {} is local", path.display());
            return Err(Error::Usage(problem));
        } else if is_rocksdb(path)? {
            #[cfg(feature = "rocksdb")]
            return Ok(Self(Arc::new(rocks::RocksStore::open(path, io, allowance)?)));
        }
        Ok(Self(Arc::new(file::FileStore::open(location, io, allowance)?)))
    }

    /// The counts of the store at `path`, from its header alone.
    pub fn read_info(path: impl AsRef<Path>) -> Result<Info> {
        Self::read_info_at(&path.into())
    }

    #[doc(hidden)]
    pub fn read_info_at(location: &Location) -> Result<Info> {
        if is_rocksdb(&location.path)? {
            #[cfg(feature = "rocksdb")]
            return rocks::read_info(&location.path);
        }
        file::read_info(location)
    }

    /// The store's counts.
    pub fn info(&self) -> &Info {
        self.0.info()
    }

    /// The path that it was opened by, or its URL without any password or query string.
    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// A reader, for one thread.
    pub fn reader(&self) -> Reader {
        Reader::new(self.clone())
    }

    /// Fails if the store has been overwritten or cut in place since it was opened, in which case
    /// answers since the last such check are void. A rename over it does no harm, nor does `touch`.
    pub fn check_unchanged(&self) -> Result<()> {
        self.0.check_unchanged()
    }

    #[doc(hidden)]
    pub fn backend(&self) -> &Arc<dyn Backend> {
        &self.0
    }

    /// The most bytes that the store will hold, readers aside.
    #[doc(hidden)]
    pub fn memory(&self) -> u64 {
        self.0.memory()
    }

    /// Announces about how many lists will be opened. If many, a mapped store is read in long runs.
    #[doc(hidden)]
    pub fn expect_queries(&self, count: u64) {
        self.0.expect_queries(count);
    }
}

impl std::fmt::Debug for Store {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Store").field(&self.path()).finish()
    }
}

/// What a thread that reads a store holds: its reader, its stack, and its allocator's arena.
pub const THREAD_MEMORY: u64 = Reader::MEMORY + (128 << 10);

/// A store's share of a job's memory, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// The most that it may hold. [`Io::Auto`] maps a store that fits.
    pub most: u64,
    /// What it should hold if it is read directly, fence arrays included.
    pub cache: u64,
}

/// Whether `path` is a RocksDB store. Any other folder is an error, as is any store that this
/// build cannot open.
pub fn is_rocksdb(path: &Path) -> Result<bool> {
    if !path.is_dir() {
        Ok(false)
    } else if !folder::is_store(path) {
        path.read_dir().map_err(Error::io("open", path))?;
        Err(Error::refused(path, "this folder is not a store", "check the path"))
    } else if cfg!(feature = "rocksdb") {
        Ok(true)
    } else {
        Err(folder::not_built(path))
    }
}
