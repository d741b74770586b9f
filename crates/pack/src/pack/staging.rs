//! A hidden folder beside a store to come, in which that is made where one rename cannot put it in
//! place: a folder cannot be nameless as a file can, nor be renamed over a file or under one.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

use graphq_base::os::{STAGING_SUFFIX, folder_of, sync_placed};
use graphq_base::wording::verbatim;
use graphq_base::{Error, Result};
use graphq_store::folder::{self, WriterLock};

/// In the hidden folder: the new store, and the old one where the two cannot be exchanged.
const NEW: &str = "new";
const OLD: &str = "old";

/// Its name follows from the store's, so the next import clears away what a killed one has left.
pub(super) struct Staging {
    folder: PathBuf,
    target: PathBuf,
    _lock: WriterLock,
}

fn remove(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    }
}

impl Staging {
    pub fn beside(target: &Path) -> Result<Self> {
        let Some(name) = target.file_name() else {
            return Err(Error::refused(
                target,
                "this path ends in no name",
                "give ‹output› another",
            ));
        };
        let hidden = OsString::from_iter([".".as_ref(), name, STAGING_SUFFIX.as_ref()]);
        let folder = folder_of(target).join(hidden);
        match fs::create_dir(&folder) {
            Err(_) if folder.symlink_metadata().is_ok_and(|found| found.is_dir()) => {}
            created => created.map_err(Error::io("create", target))?,
        }
        let _lock = WriterLock::take(&folder, target)?;
        let staging = Self { folder, target: target.to_owned(), _lock };
        staging.clear().map_err(Error::io("clear", &staging.folder))?;
        Ok(staging)
    }

    fn clear(&self) -> io::Result<()> {
        // Between the two renames of a replacement, the old store has no other name.
        let old = self.folder.join(OLD);
        if old.exists() && self.target.symlink_metadata().is_err() {
            fs::rename(old, &self.target)?;
        }
        [NEW, OLD].iter().try_for_each(|name| remove(&self.folder.join(name)))
    }

    /// Where to make the store.
    pub fn store(&self) -> PathBuf {
        self.folder.join(NEW)
    }

    #[cfg(feature = "rocksdb")]
    pub fn create_folder(&self) -> Result<PathBuf> {
        fs::create_dir(self.store()).map_err(Error::io("create", &self.target))?;
        Ok(self.store())
    }

    /// Gives the store its name, durably. Unless `replace`, fails if that is taken.
    pub fn commit(self, replace: bool) -> Result<()> {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        let (new, old, target) = (self.store(), self.folder.join(OLD), &self.target);
        let place = || {
            match target.symlink_metadata() {
                Err(_) => fs::rename(&new, target)?,
                // Something else may have taken the name since it was claimed.
                Ok(found) if !replace || found.is_dir() && !folder::is_store(target) => {
                    return Err(io::ErrorKind::AlreadyExists.into());
                }
                Ok(_) if renameat_with(CWD, &new, CWD, target, RenameFlags::EXCHANGE).is_ok() => {}
                Ok(_) => {
                    fs::rename(target, &old)?;
                    fs::rename(&new, target).inspect_err(|_| drop(fs::rename(&old, target)))?;
                }
            }
            Ok(())
        };
        let placed = place().map_err(|error| self.keep_aside(error));
        placed
            .and_then(|()| sync_placed(folder_of(target), "store"))
            .map_err(Error::io("write", target))
    }

    /// A whole store that cannot have its name may have taken hours, so it gets another.
    fn keep_aside(&self, error: io::Error) -> io::Error {
        let rename = |name: &Path| match name.symlink_metadata() {
            Ok(_) => Err(io::ErrorKind::AlreadyExists.into()),
            Err(_) => fs::rename(self.store(), name),
        };
        let mut names = tempfile::Builder::new();
        let names = names.prefix("graphq-").disable_cleanup(true);
        let Ok(kept) = names.make_in(folder_of(&self.target), rename) else { return error };
        let kept = verbatim(kept.path().display());
        io::Error::new(error.kind(), format!("{error}; the finished store is kept as {kept}"))
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // What cannot be removed now, the next import tries again.
        let _ = self.clear();
        let _ = fs::remove_file(self.folder.join(folder::WRITER_FILE));
        let _ = fs::remove_dir(&self.folder);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_store_whose_name_was_taken_meanwhile_is_kept_under_another() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("graph");
        let staging = Staging::beside(&target).unwrap();
        fs::create_dir(staging.store()).unwrap();
        fs::write(staging.store().join("table"), "ours").unwrap();
        fs::write(&target, "theirs").unwrap();
        let message = staging.commit(false).unwrap_err().to_string();
        let kept = message.split_once("is kept as ").unwrap().1;
        let kept = Path::new(kept.split(';').next().unwrap());
        assert_eq!(fs::read(kept.join("table")).unwrap(), b"ours");
        assert_eq!(fs::read(target).unwrap(), b"theirs");
    }
}
