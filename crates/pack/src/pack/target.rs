//! The place of the store to come, claimed before any work is done.

use std::fs::Permissions;
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use super::ImportOptions;
use super::plan::Plan;
use super::staging::Staging;
use graphq_base::monitor::Monitor;
use graphq_base::os::{PendingFile, folder_of, is_same_file};
use graphq_base::remote::{Upload, is_url};
use graphq_base::spelling::spelled_by_name;
use graphq_base::wording::verbatim;
use graphq_base::{Error, Result};
use graphq_store::backend::StoreWriter;
use graphq_store::codec::Code;
use graphq_store::file::{FileWriter, MAGIC};
use graphq_store::folder::{self, WriterLock};
use graphq_store::{Facts, Info, Store};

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
    /// Where the store goes once it is whole, if that is a bucket, and the file that it is made in.
    /// That takes `path` as its name only if the upload fails.
    upload: Option<(Upload, PendingFile)>,
    path: PathBuf,
    replace: bool,
}

impl Target {
    pub fn claim(path: &Path, inputs: &[PathBuf], options: &ImportOptions) -> Result<Self> {
        if is_url(path) {
            return Self::claim_in_bucket(path, inputs, options);
        } else if options.backend == BackendKind::Rocksdb && !cfg!(feature = "rocksdb") {
            return Err(folder::not_built(path));
        }
        // A trailing slash would hide a file of that name.
        let path = &path.components().collect::<PathBuf>();
        let refuse = |problem: &str, advice: &str| Err(Error::refused(path, problem, advice));
        if inputs.iter().any(|input| is_same_file(input, path)) {
            return refuse("this is an input too", "give the store another name with ‹output›");
        }
        let is_folder = folder::is_store(path);
        // A store, even a cut one, or an empty file such as `mktemp` leaves.
        let is_file = folder::magic_of(path).is_some_and(|start| MAGIC.starts_with(&start));
        if path.exists() && !is_folder && !is_file {
            return refuse(
                "this exists, and is not a store",
                "remove it, or name another with ‹output›",
            );
        }
        if path.symlink_metadata().is_ok() && !options.force {
            let advice = "pass ‹force› to replace it, or name another with ‹output›";
            return refuse("this exists already", advice);
        }
        let (mut staging, mut lock) = (None, None);
        let place = match options.backend {
            #[cfg(feature = "rocksdb")]
            BackendKind::Rocksdb => {
                graphq_store::rocks::check_may_write(path)?;
                let folder = match is_folder {
                    true => path.to_owned(),
                    false => staging.insert(Staging::beside(path)?).create_folder()?,
                };
                let lock = WriterLock::take(&folder, path)?;
                Place::Folder(folder, lock)
            }
            _ if is_folder => {
                if let Some(name) = folder::foreign_entry(path)? {
                    let problem =
                        verbatim(format_args!("{name:?} in this folder is no part of the store"));
                    return refuse(&problem, "move it away, or name another store with ‹output›");
                }
                lock = Some(WriterLock::take(path, path)?);
                Place::File(PendingFile::create(&staging.insert(Staging::beside(path)?).store())?)
            }
            _ => Place::File(PendingFile::create(path)?),
        };
        let (path, replace) = (path.to_owned(), options.force);
        Ok(Self { place: Some(place), staging, _lock: lock, upload: None, path, replace })
    }

    fn claim_in_bucket(url: &Path, inputs: &[PathBuf], options: &ImportOptions) -> Result<Self> {
        let refuse = |problem: &str, advice: &str| Err(Error::refused(url, problem, advice));
        if options.backend == BackendKind::Rocksdb {
            return Err(Error::Usage(
                "a RocksDB store cannot lie at a URL; leave ‹backend› out".into(),
            ));
        } else if inputs.iter().any(|input| input == url) {
            return refuse("this is an input too", "give the store another name with ‹output›");
        }
        let upload = Upload::prepare(url)?;
        match upload.existing() {
            Some(head) if !MAGIC.starts_with(&head[..head.len().min(MAGIC.len())]) => {
                let advice = "remove it, or name another with ‹output›";
                return refuse("this exists, and is not a store", advice);
            }
            Some(_) if !options.force => {
                let advice = "pass ‹force› to replace it, or name another with ‹output›";
                return refuse("this exists already", advice);
            }
            _ => {}
        }
        let folder = Self::temporary_folder(url, options);
        // The URL's own name may be too long for a file, or be that of another job's store.
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let path = folder.join(format!("graphq-upload-{now}-{}.gpk", std::process::id()));
        let file = PendingFile::create(&path)?;
        // Others may read the temporary folder. Some file systems have no permissions.
        let _ = file.file().set_permissions(Permissions::from_mode(0o600));
        let place = Some(Place::File(file.draft().map_err(Error::io("write", &folder))?));
        let (upload, replace) = (Some((upload, file)), options.force);
        Ok(Self { place, staging: None, _lock: None, upload, path, replace })
    }

    /// The folder for the temporary files of the store at `path`.
    pub fn temporary_folder(path: &Path, options: &ImportOptions) -> PathBuf {
        let beside =
            || if is_url(path) { std::env::temp_dir() } else { folder_of(path).to_owned() };
        options.tmp.clone().unwrap_or_else(beside)
    }

    /// What the writer holds beyond [`FileWriter::MEMORY`].
    pub fn extra_memory(&self) -> u64 {
        match self.place {
            #[cfg(feature = "rocksdb")]
            Some(Place::Folder(..)) => {
                graphq_store::rocks::ENGINE_MEMORY + 4 * graphq_base::size::MIB
            }
            _ => 0,
        }
    }

    #[cfg_attr(not(feature = "rocksdb"), expect(unused_variables))]
    pub fn writer(
        &mut self,
        facts: &Facts,
        code: &Arc<Code>,
        plan: &Plan,
    ) -> Result<Box<dyn StoreWriter>> {
        Ok(match self.place.take().expect("a target has one writer") {
            Place::File(file) => Box::new(FileWriter::new(file, &self.path, self.replace, facts)?),
            #[cfg(feature = "rocksdb")]
            Place::Folder(folder, lock) => Box::new(graphq_store::rocks::RocksWriter::new(
                &folder,
                &self.path,
                lock,
                facts,
                Arc::clone(code),
                (plan.threads, plan.ahead_memory),
            )?),
        })
    }

    /// Gives the finished store its name, if its writer has not, and reads its counts. An upload
    /// may hold `memory` bytes.
    pub fn commit(self, memory: u64, monitor: &Monitor) -> Result<Info> {
        if let Some((upload, file)) = self.upload {
            return match upload.send(file.file(), self.replace, memory, monitor) {
                // Whoever may write to a bucket need not be allowed to read it.
                Ok(()) => Store::read_info(format!("/dev/fd/{}", file.file().as_raw_fd())),
                Err(Error::Refused { path: url, problem, mut advice, .. }) => {
                    if file.commit(false).is_ok() {
                        advice += &format!(
                            ". The finished store is kept as {}: send it with any S3 client, \
                             such as `aws s3 cp`, and then delete it",
                            verbatim(self.path.display())
                        );
                    }
                    Err(Error::refused(url, problem, advice))
                }
                Err(other) => Err(other),
            };
        }
        self.staging.map_or(Ok(()), |staging| staging.commit(self.replace))?;
        Store::read_info(&self.path)
    }
}
