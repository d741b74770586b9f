//! `--memory` and `--threads`, which every long job takes.

use std::path::Path;

use crate::size::{MIB, Size};
use crate::store::{Allowance, Io, Reader, Store};
use crate::{Error, Result, os};

/// What a process holds before any job: its code, stacks and allocator.
pub const BASE_MEMORY: u64 = 8 * MIB;

/// The memory and threads of a job.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Limits {
    /// The most memory for the whole process, like 512M or 4GiB [default: half of what the machine
    /// or its cgroup allows]
    #[arg(long, value_name = "SIZE")]
    pub memory: Option<Size>,

    /// The threads that compute [default: the cores that the process may use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
}

impl Limits {
    /// The bytes for the whole process.
    pub fn memory(&self) -> u64 {
        self.memory.map_or_else(|| os::usable_memory() / 2, |size| size.0)
    }

    /// The threads asked for.
    pub fn threads(&self) -> usize {
        self.threads.map_or_else(os::usable_threads, |threads| threads.max(1).into())
    }

    /// The bytes beside [`BASE_MEMORY`], or an error if those are fewer than `what` needs.
    pub fn spare(&self, what: &str, needed: u64) -> Result<u64> {
        let (needed, allowed) = (needed.saturating_add(BASE_MEMORY), self.memory());
        if needed > allowed {
            return Err(Error::Memory { what: what.to_owned(), needed, allowed });
        }
        // What the machine lacks is of no use, and the system may refuse even to promise it.
        Ok(allowed.min(os::usable_memory().max(needed)) - BASE_MEMORY)
    }

    /// Opens a store for a job that needs `reserved` bytes of its own, and shares out the rest.
    pub fn open(&self, path: &Path, io: Io, reserved: u64) -> Result<Job> {
        let spare =
            self.spare("this job", reserved.saturating_add(THREAD_MEMORY + 2 * MIB))? - reserved;
        // A store that would leave the queries next to nothing is better read directly.
        let left_by_a_map =
            (spare / 8).max(48 * MIB).min(spare / 2).min(spare - 2 * MIB).max(THREAD_MEMORY);
        let allowance = Allowance { most: spare - left_by_a_map, cache: spare / 4 };
        let store = Store::open_within(path, io, allowance).map_err(|error| match error {
            Error::Memory { what, needed, .. } => {
                let beside = (needed / 7).max(needed.min(48 * MIB)).max(THREAD_MEMORY);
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
}

/// What a thread that reads a store holds: its reader, its stack, and its allocator's arena.
pub const THREAD_MEMORY: u64 = Reader::MEMORY + (128 << 10);

/// An open store, and what is left for the work on it.
#[derive(Clone, Debug)]
pub struct Job {
    /// The store.
    pub store: Store,
    /// As many as were asked for and as the memory feeds. Each may have a reader.
    pub threads: usize,
    /// The bytes beside the process, the store and the threads, the reserved ones included.
    pub memory: u64,
    /// The bytes for the whole process, for messages.
    pub allowed: u64,
}
