//! A store's generations. Each is a whole RocksDB database, which never changes once the head
//! names it: RocksDB leaves a read-only open beside a writer undefined.
//!
//! A writer makes a checkpoint of the current generation (its tables by hard links), changes that,
//! and renames a new head into place. Until then nothing that anyone reads has been touched, so a
//! crash needs no recovery and RocksDB needs no write-ahead log.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::head::Head;
use crate::folder::{GENERATION_PREFIX, WriterLock, generation_of};
use graphq_base::os::{sync_folder, sync_placed};
use graphq_base::{Error, Result};

/// Each reader of a generation holds a shared lock on this file in it.
const READERS_FILE: &str = "READERS";

fn folder_of(store: &Path, generation: u64) -> PathBuf {
    store.join(format!("{GENERATION_PREFIX}{generation}"))
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    folder.read_dir()?.map(|entry| Ok(entry?.path())).collect()
}

fn generations(store: &Path) -> io::Result<Vec<u64>> {
    Ok(entries(store)?.iter().filter_map(|path| generation_of(path.file_name()?)).collect())
}

fn is_table(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "sst")
}

/// A generation that stays on disk while this is held.
pub(super) struct Lease {
    pub head: Head,
    pub folder: PathBuf,
    /// Its size on disk, and its number of table files.
    pub bytes: u64,
    pub tables: usize,
    _lock: File,
}

impl Lease {
    /// The current generation. It writes nothing, so a store may be read-only.
    pub fn take(store: &Path) -> Result<Self> {
        let mut head = Head::read(store)?;
        loop {
            // RocksDB may open a table much later, when the working folder has changed.
            let folder = std::path::absolute(folder_of(store, head.generation));
            let folder = folder.map_err(Error::io("open", store))?;
            // Where a file system has no locks, no writer gets its own either.
            let lock =
                File::open(folder.join(READERS_FILE)).inspect(|file| drop(file.lock_shared()));
            // Only a generation that the head no longer names is ever removed.
            let again = Head::read(store)?;
            if again != head {
                head = again;
                continue;
            }
            let measure = || {
                let (_lock, files) = (lock?, entries(&folder)?);
                let sizes = files.iter().map(|file| Ok(file.metadata()?.len()));
                let bytes = sizes.sum::<io::Result<u64>>()?;
                let tables = files.iter().filter(|file| is_table(file)).count();
                Ok::<_, io::Error>(Self { head, folder: folder.clone(), bytes, tables, _lock })
            };
            return measure().map_err(|error| match error.kind() {
                io::ErrorKind::NotFound => {
                    super::damaged(store, folder.display(), "files are missing")
                }
                _ => Error::io("open", &folder)(error),
            });
        }
    }
}

/// The generation to come. It is removed unless it is published.
pub(super) struct Draft {
    store: PathBuf,
    pub number: u64,
    pub folder: PathBuf,
    published: bool,
    _lock: WriterLock,
}

impl Draft {
    /// Starts an empty one, after clearing away what killed writers have left.
    pub fn create(store: &Path, lock: WriterLock) -> Result<Self> {
        let current = Head::read(store).ok().map(|head| head.generation);
        let create = || {
            if let Some(current) = current {
                sweep(store, current);
            }
            let last = generations(store)?.into_iter().chain(current).max().unwrap_or(0);
            let number = last.wrapping_add(1);
            let folder = folder_of(store, number);
            fs::create_dir(&folder)?;
            Ok(Self { store: store.to_owned(), number, folder, published: false, _lock: lock })
        };
        create().map_err(Error::io("write to", store))
    }

    /// Makes it a checkpoint of `base`. RocksDB's own call for that needs `base` open for writing.
    pub fn copy_from(&self, base: &Lease) -> Result<()> {
        let copy = || {
            for from in entries(&base.folder)? {
                let Some(name) = from.file_name().and_then(|name| name.to_str()) else { continue };
                let to = self.folder.join(name);
                let is_state =
                    ["CURRENT", "IDENTITY"].contains(&name) || name.starts_with("MANIFEST-");
                // Some file systems have no hard links, and Linux allows none to another's file.
                if is_state || is_table(&from) && fs::hard_link(&from, &to).is_err() {
                    fs::copy(&from, &to)?;
                    File::open(&to)?.sync_all()?;
                }
            }
            Ok(())
        };
        copy().map_err(Error::io("write to", &self.store))
    }

    /// Makes it the store's current generation, durably. Its database is closed, and RocksDB has
    /// synced each table and manifest that it wrote.
    pub fn publish(mut self, head: &Head) -> Result<()> {
        let mut publish = || {
            File::create(self.folder.join(READERS_FILE))?;
            sync_folder(&self.folder)?;
            sync_folder(&self.store)?;
            head.write(&self.store)?;
            self.published = true;
            sync_placed(&self.store, "graph")
        };
        publish().map_err(Error::io("write to", &self.store))?;
        sweep(&self.store, self.number);
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.published {
            // What cannot be removed now, the next writer tries again.
            let _ = fs::remove_dir_all(&self.folder);
        }
    }
}

/// Removes the other generations that nobody reads. Any that remain cost only space.
fn sweep(store: &Path, current: u64) {
    for number in generations(store).into_iter().flatten().filter(|&number| number != current) {
        let folder = folder_of(store, number);
        // NFS gives an exclusive lock only to a file that is open for writing.
        let readers = File::options().write(true).open(folder.join(READERS_FILE));
        let unread = match &readers {
            Ok(file) => file.try_lock().is_ok(),
            Err(error) => error.kind() == io::ErrorKind::NotFound,
        };
        if unread {
            let _ = fs::remove_dir_all(folder);
        }
    }
}
