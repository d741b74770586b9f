//! The place of the store to come, claimed before any work is done.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::ImportOptions;
use super::staging::Staging;
use crate::base::os::{PendingFile, is_same_file};
use crate::base::spelling::spelled_by_name;
use crate::store::Facts;
use crate::store::backend::StoreWriter;
use crate::store::codec::Code;
use crate::store::file::{FileWriter, MAGIC};
use crate::store::folder::{self, WriterLock};
use crate::{Error, Result};

/// The kinds of store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BackendKind {
    /// One immutable file: the fastest and the smallest.
    #[default]
    Mmap,
    /// A RocksDB folder, which takes updates.
    Rocksdb,
}

impl BackendKind {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Mmap, Self::Rocksdb];

    /// The name that users write.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mmap => "mmap",
            Self::Rocksdb => "rocksdb",
        }
    }
}

spelled_by_name!(BackendKind, "back end");

/// What the writer writes to.
enum Place {
    File(PendingFile),
    /// A folder that gets its next generation, so that its readers go on as during an update.
    #[cfg(feature = "rocksdb")]
    Folder(PathBuf, WriterLock),
}

pub(super) struct Target {
    place: Option<Place>,
    /// Where the store is made, unless it can be made under its own name.
    staging: Option<Staging>,
    /// That of a folder which a file will replace, so that no update is lost meanwhile.
    _lock: Option<WriterLock>,
    path: PathBuf,
    replace: bool,
}

impl Target {
    pub fn claim(path: &Path, inputs: &[PathBuf], options: &ImportOptions) -> Result<Self> {
        if options.backend == BackendKind::Rocksdb && !cfg!(feature = "rocksdb") {
            return Err(folder::not_built(path));
        }
        // A trailing slash would hide a file of that name.
        let path = &path.components().collect::<PathBuf>();
        let refuse = |problem: &str, advice: &str| Err(Error::refused(path, problem, advice));
        if inputs.iter().any(|input| is_same_file(input, path)) {
            return refuse("this is an input too", "give the store another name with -o");
        }
        let is_folder = folder::is_store(path);
        // A store, even a cut one, or an empty file such as `mktemp` leaves.
        let is_file = folder::magic_of(path).is_some_and(|start| MAGIC.starts_with(&start));
        if path.exists() && !is_folder && !is_file {
            return refuse("this exists, and is not a store", "remove it, or name another with -o");
        }
        if path.symlink_metadata().is_ok() && !options.force {
            let advice = "pass --force to replace it, or name another with -o";
            return refuse("this exists already", advice);
        }
        let (mut staging, mut lock) = (None, None);
        let place = match options.backend {
            #[cfg(feature = "rocksdb")]
            BackendKind::Rocksdb => {
                let folder = match is_folder {
                    true => path.to_owned(),
                    false => staging.insert(Staging::beside(path)?).create_folder()?,
                };
                let lock = WriterLock::take(&folder, path)?;
                Place::Folder(folder, lock)
            }
            _ if is_folder => {
                if let Some(name) = folder::foreign_entry(path)? {
                    let problem = format!("{name:?} in this folder is no part of the store");
                    return refuse(&problem, "move it away, or name another store with -o");
                }
                lock = Some(WriterLock::take(path, path)?);
                Place::File(PendingFile::create(&staging.insert(Staging::beside(path)?).store())?)
            }
            _ => Place::File(PendingFile::create(path)?),
        };
        let (path, replace) = (path.to_owned(), options.force);
        Ok(Self { place: Some(place), staging, _lock: lock, path, replace })
    }

    /// What the writer holds beyond [`FileWriter::MEMORY`].
    pub fn extra_memory(&self) -> u64 {
        match self.place {
            #[cfg(feature = "rocksdb")]
            Some(Place::Folder(..)) => {
                crate::store::rocks::ENGINE_MEMORY + 4 * crate::base::size::MIB
            }
            _ => 0,
        }
    }

    #[cfg_attr(not(feature = "rocksdb"), expect(unused_variables))]
    pub fn writer(&mut self, facts: &Facts, code: &Arc<Code>) -> Result<Box<dyn StoreWriter>> {
        Ok(match self.place.take().expect("a target has one writer") {
            Place::File(file) => Box::new(FileWriter::new(file, &self.path, self.replace, facts)?),
            #[cfg(feature = "rocksdb")]
            Place::Folder(folder, lock) => Box::new(crate::store::rocks::RocksWriter::new(
                &folder,
                &self.path,
                lock,
                facts,
                Arc::clone(code),
            )?),
        })
    }

    /// Gives the finished store its name, if its writer has not.
    pub fn commit(self) -> Result<()> {
        self.staging.map_or(Ok(()), |staging| staging.commit(self.replace))
    }
}
