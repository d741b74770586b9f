//! The place of the store to come, claimed before any work is done.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::ImportOptions;
use crate::os::{PendingFile, is_same_file};
use crate::store::Facts;
use crate::store::backend::StoreWriter;
use crate::store::file::{FileWriter, MAGIC};
use crate::{Error, Result};

/// The kinds of store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum BackendKind {
    /// One immutable file: the fastest and the smallest
    #[default]
    Mmap,
    /// A RocksDB folder, which `graphpack update` can change
    Rocksdb,
}

pub(super) struct Target {
    pending: PendingFile,
    path: PathBuf,
    replace: bool,
}

impl Target {
    pub fn claim(path: &Path, inputs: &[PathBuf], options: &ImportOptions) -> Result<Self> {
        if options.backend == BackendKind::Rocksdb {
            return Err(Error::refused(
                path,
                "this build has no RocksDB back end",
                "use --backend mmap",
            ));
        }
        if inputs.iter().any(|input| is_same_file(input, path)) {
            return Err(Error::refused(
                path,
                "this is an input too",
                "give the store another name with -o",
            ));
        }
        if path.exists() && !is_replaceable(path) {
            return Err(Error::refused(
                path,
                "this exists, and is not a store",
                "remove it, or name another with -o",
            ));
        }
        if path.symlink_metadata().is_ok() && !options.force {
            return Err(Error::refused(
                path,
                "this exists already",
                "pass --force to replace it, or name another with -o",
            ));
        }
        Ok(Self {
            pending: PendingFile::create(path)?,
            path: path.to_owned(),
            replace: options.force,
        })
    }

    pub fn writer(self, facts: &Facts) -> Result<Box<dyn StoreWriter>> {
        Ok(Box::new(FileWriter::new(self.pending, &self.path, self.replace, facts)?))
    }
}

/// A store, even a cut one, or an empty file such as `mktemp` leaves.
fn is_replaceable(path: &Path) -> bool {
    let mut start = Vec::new();
    path.is_file()
        && std::fs::File::open(path)
            .and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut start))
            .is_ok()
        && MAGIC.starts_with(&start)
}
