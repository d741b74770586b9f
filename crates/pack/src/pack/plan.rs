//! Shares an import's memory among its steps and threads.

use std::path::Path;

use super::spool::Scratch;
use graphq_base::Result;
use graphq_base::budget::{Budget, Share};
use graphq_base::limits::Limits;
use graphq_base::monitor::Monitor;
use graphq_base::name::MAX_VERTICES;
use graphq_base::size::{KIB, MIB};
use graphq_store::file::FileWriter;

/// What an import needs whatever the graph, beside the process itself.
const LEAST: u64 = 22 * MIB;

/// What the sort and the lists need, beside what grows with the graph.
const LEAST_WORK: u64 = 18 * MIB;

/// With so much, a thread can deal to hundreds of buckets, and so can give all others work.
const AMPLE: u64 = 48 * MIB;

pub(super) struct Plan<'a> {
    pub threads: usize,
    pub input_memory: Budget,
    /// For unpacking compressed input on several threads.
    pub ahead_memory: u64,
    /// For each thread's buckets.
    pub scatter_memory: u64,
    /// For each thread's table of names.
    pub names_memory: u64,
    /// For each thread's phrases of the scores' names, which only an import of groups notes.
    pub phrases_memory: u64,
    pub bucket_bits: u32,
    pub scratch: Scratch,
    pub monitor: &'a Monitor,
    pub limits: Limits,
    spare: u64,
    pub reserved: u64,
    /// The most items, and the most groups of several.
    pub most_ids: u64,
}

impl<'a> Plan<'a> {
    /// `reserved` bytes are the writer's, beside [`FileWriter::MEMORY`].
    pub fn new(limits: Limits, reserved: u64, tmp: &Path, monitor: &'a Monitor) -> Result<Self> {
        let budget = Budget::of(limits, "an import", LEAST + reserved)?.less(reserved);
        let spare = budget.bytes();
        // Only plentiful memory is spent on sparing the disk, and on unpacking ahead.
        let plenty = budget.less(256 * MIB);
        let ahead_memory = plenty.share(Share::UNPACKING_AHEAD).bytes();
        let input_memory = budget.share(Share::READERS);
        let rest = spare - input_memory.bytes() - ahead_memory;
        // The spools give up to half of their share to many threads.
        let most = plenty.share(Share::SPOOLS).bytes();
        let spooled = rest.saturating_sub(limits.threads() as u64 * AMPLE).clamp(most / 2, most);
        let intake = rest - spooled;
        let threads = limits.threads().min((intake / (7 * MIB)) as usize).max(1);
        let share = intake / threads as u64 - MIB;
        let scatter_memory = (share / 4).min(128 * MIB);
        Ok(Self {
            threads,
            input_memory,
            ahead_memory,
            scatter_memory,
            names_memory: share - scatter_memory,
            phrases_memory: 0,
            bucket_bits: (scatter_memory / (16 * KIB)).ilog2().clamp(6, 10),
            scratch: Scratch::new(tmp, spooled)?,
            monitor,
            limits,
            spare,
            reserved,
            most_ids: MAX_VERTICES,
        })
    }

    pub fn expect_groups(&mut self) {
        self.phrases_memory = self.names_memory / 16;
        self.names_memory -= self.phrases_memory;
    }

    /// What is not held by spools, nor promised to them.
    pub fn unspooled(&self) -> u64 {
        self.spare - self.scratch.memory()
    }

    /// Ends the spools' allowance if it leaves too little of `work_memory`, and tells whether it
    /// did. The caller must then evict all spools.
    pub fn make_room_for(&self, work_memory: u64) -> bool {
        let is_short = work_memory < self.scratch.memory() + self.unspooled() / 2;
        if is_short {
            self.scratch.withdraw_memory();
        }
        is_short
    }

    /// The memory for sorting and writing a graph of this size, were spools to hold none. Each id
    /// takes a byte for its class, and the indexes of pieces and pages take a little more. So many
    /// bytes are held `beside` those.
    pub fn work_memory(&self, id_limit: u64, arcs: u64, beside: u64) -> Result<u64> {
        let held = id_limit + id_limit / 8 + arcs / 256 + beside;
        let what = format!("an import of {id_limit} vertex ids");
        Budget::of(self.limits, &what, held + LEAST_WORK + self.reserved)?;
        Ok(self.spare.saturating_sub(held).max(LEAST_WORK) - FileWriter::MEMORY)
    }
}
