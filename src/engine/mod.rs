//! Joins a store, a view of it, and the memory; and reads it in bulk, in sweeps and in waves.

pub(crate) mod earliest;
mod lane;
pub(crate) mod linial;
pub(crate) mod names;
pub(crate) mod order;
pub(crate) mod sweep;
pub(crate) mod waves;

use crate::base::limits::{BASE_MEMORY, Limits};
use crate::base::remote::is_url;
use crate::base::size::{MIB, Size};
use crate::base::wording::verbatim;
use crate::store::{Allowance, Io, Location, Reader, Store};
use crate::{Error, Result};

impl Limits {
    /// Opens a store for a job that needs `reserved` bytes of its own, and shares out the rest.
    pub(crate) fn open(&self, location: impl Into<Location>, io: Io, reserved: u64) -> Result<Job> {
        let location = location.into();
        let spare =
            self.spare("this job", reserved.saturating_add(THREAD_MEMORY + 2 * MIB))? - reserved;
        // A store that would leave the queries next to nothing is better read directly. One whose
        // pages each cost a request may take more.
        let least = if is_url(&location.path) { 14 * MIB } else { 48 * MIB };
        let left_by_a_map =
            (spare / 8).max(least).min(spare / 2).min(spare - 2 * MIB).max(THREAD_MEMORY);
        let allowance = Allowance { most: spare - left_by_a_map, cache: spare / 4 };
        let store = Store::open_within(location, io, allowance).map_err(|error| match error {
            Error::Memory { what, needed, .. } => {
                let beside = (needed / 7).max(needed.min(least)).max(THREAD_MEMORY);
                Error::Memory {
                    what,
                    needed: BASE_MEMORY + reserved + needed + beside + MIB,
                    allowed: self.memory(),
                }
            }
            other => other,
        })?;
        let left = spare - store.memory();
        let threads = self.threads().min((left / (4 * THREAD_MEMORY)) as usize).max(1);
        Ok(Job {
            store,
            threads,
            memory: reserved + left - threads as u64 * THREAD_MEMORY,
            allowed: self.memory(),
        })
    }

    /// As [`Limits::open`]. If the job does not fit, the error names it as `what`, and gives a
    /// figure that suffices.
    pub(crate) fn open_for(
        &self,
        what: &str,
        location: impl Into<Location>,
        io: Io,
        reserved: u64,
    ) -> Result<Job> {
        let location = &location.into();
        self.open(location, io, reserved).map_err(|error| {
            let Error::Memory { needed, allowed, .. } = error else { return error };
            // The store's index may need more again.
            let needed =
                match (Self { memory: Some(Size(needed)), ..*self }).open(location, io, reserved) {
                    Err(Error::Memory { needed, .. }) => needed,
                    _ => needed,
                };
            Error::Memory {
                what: format!("{what} on {}", verbatim(location.name().display())),
                needed,
                allowed,
            }
        })
    }
}

/// What a thread that reads a store holds: its reader, its stack, and its allocator's arena.
pub(crate) const THREAD_MEMORY: u64 = Reader::MEMORY + (128 << 10);

/// An open store, and what is left for the work on it.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    /// The store.
    pub store: Store,
    /// As many as were asked for and as the memory feeds. Each may have a reader.
    pub threads: usize,
    /// The bytes beside the process, the store and the threads, the reserved ones included.
    pub memory: u64,
    /// The bytes for the whole process, for messages.
    pub allowed: u64,
}

impl Job {
    /// A reader, for one thread. Jobs get theirs from nowhere else.
    pub fn reader(&self) -> Reader {
        self.store.reader()
    }

    /// A reader that has some names at hand.
    pub fn reader_with(&self, names: &names::Names) -> Reader {
        let mut reader = self.reader();
        reader.names.clone_from(names);
        reader
    }

    /// The error for a job that would need `bytes` of its own.
    pub(crate) fn short_of_memory(&self, what: String, bytes: u64) -> Error {
        // The store's cache takes a quarter of whatever is added.
        let more = bytes.saturating_sub(self.memory).saturating_mul(4) / 3;
        Error::Memory { what, needed: self.allowed.saturating_add(more), allowed: self.allowed }
    }
}
