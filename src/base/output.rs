//! Where a command's result goes: standard output, or a file that appears only once it is whole.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use crate::base::os::{PendingFile, folder_of, is_same_file};
use crate::{Error, Result};

/// Whether a path stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether a path is a pipe, a device or an open descriptor, which can be neither renamed nor read twice.
pub fn is_stream(path: &Path) -> bool {
    let descriptors = ["/dev/stdin", "/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self"];
    is_dash(path)
        || descriptors.iter().any(|name| path.starts_with(name))
        || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// Refuses an output that would overwrite one of the job's other files, or lie inside its store.
/// Behind `-`, which among `others` is standard input, may stand any of those files.
pub fn protect(output: &Path, others: &[&Path]) -> Result<()> {
    let output = if is_dash(output) { Path::new("/dev/stdout") } else { output };
    if output.metadata().is_ok_and(|found| !found.is_file()) {
        return Ok(());
    }
    let folder = folder_of(output);
    let real = output.canonicalize().or_else(|_| folder.canonicalize()).unwrap_or_default();
    let clashes = |other: &&Path| {
        let same_name =
            output.file_name() == other.file_name() && is_same_file(folder, folder_of(other));
        same_name || real.ancestors().chain([output]).any(|place| is_same_file(place, other))
    };
    let others =
        others.iter().map(|&path| if is_dash(path) { "/dev/stdin".as_ref() } else { path });
    match others.into_iter().find(clashes) {
        Some(other) => Err(Error::refused(
            output,
            format!("writing this would destroy {}", other.display()),
            "name another output",
        )),
        None => Ok(()),
    }
}

/// An unbuffered output, whose errors name it.
#[derive(Debug)]
pub struct Output {
    file: File,
    pending: Option<PendingFile>,
    name: PathBuf,
}

impl Output {
    /// Standard output, without the standard library's lock and its search for line ends.
    pub fn stdout() -> Result<Self> {
        let name = PathBuf::from("standard output");
        let file =
            io::stdout().as_fd().try_clone_to_owned().map_err(Error::io("write", &name))?.into();
        Ok(Self { file, pending: None, name })
    }

    /// Opens `path`, or standard output for `-` or none. It may not be any of `others`.
    pub fn create(path: Option<&Path>, others: &[&Path]) -> Result<Self> {
        let path = path.unwrap_or(Path::new("-"));
        protect(path, others)?;
        if is_dash(path) {
            return Self::stdout();
        }
        if path.is_dir() {
            return Err(Error::refused(path, "this is a folder", "name a file"));
        }
        let name = path.to_owned();
        // A rename would replace a device or a pipe, not write to it.
        if is_stream(path) {
            return Ok(Self {
                file: File::create(path).map_err(Error::io("create", path))?,
                pending: None,
                name,
            });
        }
        let pending = PendingFile::create(&path.canonicalize().unwrap_or_else(|_| name.clone()))?;
        let file = pending.file().try_clone().map_err(Error::io("create", path))?;
        Ok(Self { file, pending: Some(pending), name })
    }

    /// Writes to a file that is open already, in place.
    pub fn in_place(file: File, path: &Path) -> Self {
        Self { file, pending: None, name: path.to_owned() }
    }

    /// The file behind it.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Writes all of `bytes`.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(Error::io("write", &self.name))
    }

    /// Gives a new file its name.
    pub fn finish(self) -> Result<()> {
        self.pending.map_or(Ok(()), |pending| pending.commit(true))
    }

    /// Writes `bytes` as the whole output.
    pub fn finish_with(mut self, bytes: &[u8]) -> Result<()> {
        self.write(bytes)?;
        self.finish()
    }
}
