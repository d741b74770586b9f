//! Where a store is.

use std::path::{Path, PathBuf};

use super::Cache;
use crate::base::remote::shown;

/// A store's path or URL and, for a URL, the [`Cache`] that keeps its pages on a local disk.
/// Any path or string converts to one.
///
/// ```no_run
/// use graphq::store::{Cache, Location, OpenOptions, Store};
///
/// let location = Location::from("s3://corpus/graph.gpk").cache(Cache::new("/scratch/graphq"));
/// let store = Store::open_at(location, OpenOptions::default())?;
/// # Ok::<(), graphq::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Location {
    pub(crate) path: PathBuf,
    pub(crate) cache: Option<Cache>,
}

impl Location {
    /// Sets the cache. A local store needs none, and refuses to open with one.
    pub fn cache(self, cache: impl Into<Option<Cache>>) -> Self {
        Self { cache: cache.into(), ..self }
    }

    /// The path or URL as it was given, with any secrets that it holds.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl<P: AsRef<Path>> From<P> for Location {
    fn from(path: P) -> Self {
        Self { path: path.as_ref().to_owned(), cache: None }
    }
}

impl From<&Location> for Location {
    fn from(location: &Location) -> Self {
        location.clone()
    }
}

impl std::fmt::Debug for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Location").field(&shown(&self.path)).field(&self.cache).finish()
    }
}
