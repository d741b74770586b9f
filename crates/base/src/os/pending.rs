//! A file that takes its name only once it is whole.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::{PathPersistError, TempPath};

use crate::wording::verbatim;
use crate::{Error, Result};

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether two paths lead to one regular file or folder, by any links.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    let identity = |path: &Path| {
        let found = path.metadata().ok().filter(|found| found.is_file() || found.is_dir())?;
        Some((found.dev(), found.ino()))
    };
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

/// Makes a folder's entries durable. Some network file systems cannot, and need not.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error) if error.raw_os_error() == Some(libc::EIO) => Err(error),
        _ => Ok(()),
    }
}

/// Ends the name of a hidden folder in which a store is made, before a further rename places it.
pub const STAGING_SUFFIX: &str = ".graphq-import";

/// As [`sync_folder`], once a rename has put `what` into `folder`. A failure says that it is there,
/// unless it is only staged.
pub fn sync_placed(folder: &Path, what: &str) -> io::Result<()> {
    if folder.ancestors().take(2).any(|path| path.to_string_lossy().ends_with(STAGING_SUFFIX)) {
        return sync_folder(folder);
    }
    sync_folder(folder).map_err(|error| {
        let state = format!("the new {what} is in place, but a power cut may still undo that");
        io::Error::new(error.kind(), format!("{error}; {state}"))
    })
}

/// A new file beside its target. Where the file system allows, it has no name meanwhile, so that
/// not even `kill -9` leaves it behind.
#[derive(Debug)]
pub struct PendingFile {
    file: File,
    name: Option<TempPath>,
    /// None for a draft.
    target: Option<PathBuf>,
}

impl PendingFile {
    /// Starts a file that will become `target`.
    pub fn create(target: &Path) -> Result<Self> {
        let (file, name) = match nameless_in(folder_of(target)) {
            Some(file) => (file, None),
            None => {
                let named = names().tempfile_in(folder_of(target));
                let (file, name) = named.map_err(Error::io("create", target))?.into_parts();
                (file, Some(name))
            }
        };
        Ok(Self { file, name, target: Some(target.to_owned()) })
    }

    /// The same file, for a writer whose commit is to give it no name.
    pub fn draft(&self) -> io::Result<Self> {
        Ok(Self { file: self.file.try_clone()?, name: None, target: None })
    }

    /// The file, to write to.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Deletes the file that this one will replace, and takes over its permissions.
    pub fn vacate(&self) -> Result<()> {
        let old = self.target.as_ref().and_then(|path| Some((path, path.metadata().ok()?)));
        let Some((target, old)) = old else { return Ok(()) };
        let _ = self.file.set_permissions(old.permissions());
        std::fs::remove_file(target).map_err(Error::io("replace", target))
    }

    /// Makes the file durable and gives it its name. Unless `replace`, fails if that is taken.
    /// A file that it replaces hands on its permissions.
    pub fn commit(self, replace: bool) -> Result<()> {
        let Some(target) = &self.target else { return Ok(()) };
        let folder = folder_of(target);
        let place = || {
            // Some file systems have no permissions to keep.
            if let Ok(old) = target.metadata() {
                let _ = self.file.set_permissions(old.permissions());
            }
            self.file.sync_all()?;
            let name = match self.name {
                Some(name) => name,
                None => names().make_in(folder, |name| link(&self.file, name))?.into_temp_path(),
            };
            let placed =
                if replace { name.persist(target) } else { name.persist_noclobber(target) };
            placed.or_else(|refusal| place_unless_taken(refusal, target)).map_err(keep_aside)?;
            sync_placed(folder, "file")
        };
        place().map_err(Error::io("write", target))
    }
}

/// s3fs and gcsfuse have neither `RENAME_NOREPLACE` nor hard links, and so no way to claim a name
/// in one step. A look and then a rename is a smaller risk than to lose the file.
fn place_unless_taken(refusal: PathPersistError, target: &Path) -> Result<(), PathPersistError> {
    match target.symlink_metadata() {
        Err(absent) if absent.kind() == io::ErrorKind::NotFound => refusal.path.persist(target),
        _ => Err(refusal),
    }
}

/// A whole file that cannot have its name may have taken hours, so it stays under the one it has.
fn keep_aside(PathPersistError { error, path }: PathPersistError) -> io::Error {
    match path.keep() {
        Ok(kept) => {
            let kept = verbatim(kept.display());
            io::Error::new(error.kind(), format!("{error}; the finished file is kept as {kept}"))
        }
        Err(_) => error,
    }
}

fn names() -> tempfile::Builder<'static, 'static> {
    let mut names = tempfile::Builder::new();
    names.prefix(".graphq-").permissions(Permissions::from_mode(0o666));
    names
}

fn descriptor_path(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file)).into()
}

#[cfg(target_os = "linux")]
fn nameless_in(folder: &Path) -> Option<File> {
    use std::os::unix::fs::OpenOptionsExt;
    let file =
        File::options().read(true).write(true).custom_flags(libc::O_TMPFILE).open(folder).ok()?;
    descriptor_path(&file).exists().then_some(file)
}

#[cfg(not(target_os = "linux"))]
fn nameless_in(_: &Path) -> Option<File> {
    None
}

/// As open(2) prescribes for `O_TMPFILE`; `AT_EMPTY_PATH` would need a capability.
fn link(file: &File, name: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    Ok(linkat(CWD, descriptor_path(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_placed_where_no_name_can_be_claimed_but_replaces_none() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("store");
        for (text, is_placed) in [("first", true), ("second", false)] {
            let path = names().tempfile_in(&folder).unwrap().into_temp_path();
            std::fs::write(&path, text).unwrap();
            let refusal =
                PathPersistError { error: io::Error::from_raw_os_error(libc::EPERM), path };
            assert_eq!(place_unless_taken(refusal, &target).is_ok(), is_placed);
            assert_eq!(std::fs::read(&target).unwrap(), b"first");
        }
    }

    #[test]
    fn a_file_whose_name_was_taken_meanwhile_is_kept_aside() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("store");
        let pending = PendingFile::create(&target).unwrap();
        io::Write::write_all(&mut pending.file(), b"ours").unwrap();
        std::fs::write(&target, "theirs").unwrap();
        let said = pending.commit(false).unwrap_err().to_string();
        let kept = said.split("kept as ").nth(1).and_then(|rest| rest.split(';').next()).unwrap();
        assert_eq!(std::fs::read(kept).unwrap(), b"ours");
        assert_eq!(std::fs::read(target).unwrap(), b"theirs");
    }

    #[test]
    fn a_replaced_file_hands_on_its_permissions() {
        let old = tempfile::NamedTempFile::new().unwrap();
        old.as_file().set_permissions(Permissions::from_mode(0o640)).unwrap();
        PendingFile::create(old.path()).unwrap().commit(true).unwrap();
        assert_eq!(old.path().metadata().unwrap().mode() & 0o777, 0o640);
    }
}
