//! Joins a store, a view of it, and the memory; and reads it in bulk, in sweeps, walks and waves.

pub mod earliest;
mod lane;
pub mod linial;
pub mod minima;
pub mod names;
pub mod order;
pub(crate) mod ranges;
pub(crate) mod reservations;
pub mod sweep;
pub mod walk;
pub mod waves;

use graphq_base::budget::{Budget, Share};
use graphq_base::limits::Limits;
use graphq_base::remote::is_url;
use graphq_base::size::{GIB, MIB, Size};
use graphq_base::wording::verbatim;
use graphq_base::{Error, Result};
use graphq_store::{Allowance, Io, Location, Reader, Store, THREAD_MEMORY};

/// With so much, a wave and its queries reach their ceilings.
const LARGEST_WAVE: u64 = 4 * GIB;

/// What a store that is read directly may hold. Larger waves spare more reads than a larger cache
/// does, so the cache gets most of the memory only where waves can grow no further.
fn page_cache(spare: Budget) -> u64 {
    let large = spare.less(LARGEST_WAVE).share(Share::LARGE_PAGE_CACHE);
    spare.share(Share::PAGE_CACHE).bytes().max(large.bytes())
}

impl Job {
    /// Opens a store for a job that needs `reserved` bytes of its own, and shares out the rest.
    fn share_out(
        limits: Limits,
        location: impl Into<Location>,
        io: Io,
        reserved: u64,
    ) -> Result<Job> {
        let location = location.into();
        let whole =
            Budget::of(limits, "this job", reserved.saturating_add(THREAD_MEMORY + 2 * MIB))?;
        let unreserved = whole.less(reserved);
        let spare = unreserved.bytes();
        // A store that would leave the queries next to nothing is better read directly. One whose
        // pages each cost a request may take more.
        let least = if is_url(&location.path) { 14 * MIB } else { 48 * MIB };
        let left_by_a_map = unreserved
            .share(Share::BESIDE_A_MAP)
            .bytes()
            .max(least)
            .min(spare / 2)
            .min(spare - 2 * MIB)
            .max(THREAD_MEMORY);
        let allowance = Allowance { most: spare - left_by_a_map, cache: page_cache(unreserved) };
        let store = Store::open_within(location, io, allowance).map_err(|error| match error {
            Error::Memory { what, needed, .. } => {
                let beside = (needed / 7).max(needed.min(least)).max(THREAD_MEMORY);
                unreserved.refuse(what, needed + beside + MIB)
            }
            other => other,
        })?;
        let left = spare - store.memory();
        let threads = limits.threads().min((left / (4 * THREAD_MEMORY)) as usize).max(1);
        store.backend().close_on(threads);
        let has_large_cache = store.backend().is_cold()
            && store.memory().min(allowance.cache) > unreserved.share(Share::PAGE_CACHE).bytes();
        let share = if has_large_cache { Share::LARGE_PAGE_CACHE } else { Share::PAGE_CACHE };
        let budget = whole.beside(share, store.memory()).less(threads as u64 * THREAD_MEMORY);
        Ok(Job { store, threads, budget })
    }

    /// Opens a store beside `reserved` bytes. If the job does not fit, the error names it as `what`, and gives a
    /// figure that suffices.
    pub fn open(
        limits: Limits,
        what: &str,
        location: impl Into<Location>,
        io: Io,
        reserved: u64,
    ) -> Result<Job> {
        let location = &location.into();
        Self::share_out(limits, location, io, reserved).map_err(|error| {
            let Error::Memory { needed, allowed, .. } = error else { return error };
            // The store's index may need more again.
            let needed = match Self::share_out(
                Limits { memory: Some(Size(needed)), ..limits },
                location,
                io,
                reserved,
            ) {
                Err(Error::Memory { needed, .. }) => needed,
                _ => needed,
            };
            Error::memory(
                format!("{what} on {}", verbatim(location.name().display())),
                needed,
                allowed,
            )
        })
    }
}

/// An open store, and what is left for the work on it.
#[derive(Clone, Debug)]
pub struct Job {
    /// The store.
    pub store: Store,
    /// As many as were asked for and as the memory feeds. Each may have a reader.
    pub threads: usize,
    /// What the process, the store and the threads leave, the reserved bytes included.
    pub budget: Budget,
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

    /// The same job, without `bytes` of its memory.
    pub fn less(&self, bytes: u64) -> Self {
        Self { budget: self.budget.less(bytes), ..self.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cache_takes_most_of_a_large_memory_and_a_quarter_of_a_small_one() {
        assert_eq!(page_cache(Budget::fixed(GIB)), GIB / 4);
        assert!((200 * GIB..224 * GIB).contains(&page_cache(Budget::fixed(256 * GIB))));
    }
}
