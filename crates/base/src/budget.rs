//! A job's memory, and the shares in which it is handed out.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::size::{GIB, KIB, MIB};
use crate::{Error, Limits, Result, os};

/// What a process holds beside any job, at the least: its code, stacks and allocator.
pub const BASE_MEMORY: u64 = 8 * MIB;

/// The part of that which is our own code. The rest suffices for the system's libraries.
const OWN_CODE: u64 = 4 * MIB;

/// How much more the same command may hold at its next start, with its code at other addresses.
const START_SPREAD: u64 = 512 * KIB;

static HELD_AT_START: AtomicU64 = AtomicU64::new(0);

/// Counts what the process holds now, such as shared libraries or an interpreter, against the limit
/// of every job. It is for a command's start: the heap of a library's caller is not ours to count.
pub fn count_memory_at_start() {
    HELD_AT_START.store(os::memory_beside_own_code(), Relaxed);
}

/// What the process holds beside any job, had it started with `spread` more bytes.
fn base_memory(spread: u64) -> u64 {
    BASE_MEMORY.max(HELD_AT_START.load(Relaxed) + spread + OWN_CODE)
}

/// Some of a job's memory. It knows what part of the whole it is, so that a refusal can name a
/// limit that suffices.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    bytes: u64,
    /// The limit for the whole process.
    limit: u64,
    /// How far the limit must rise for each byte that this is to gain.
    price: f64,
    /// How far the limit must rise before this gains anything, since its share has a floor.
    arrears: u64,
    /// What no limit would take it beyond, since its share has a ceiling.
    most: Option<u64>,
}

impl Budget {
    /// All that `limits` leave beside the process, which may be nothing.
    pub fn whole(limits: Limits) -> Self {
        Self::for_need(limits, 0)
    }

    /// As [`Budget::whole`], or an error if that is less than `what` needs.
    pub fn of(limits: Limits, what: &str, needed: u64) -> Result<Self> {
        let whole = Self::for_need(limits, needed);
        if needed > whole.bytes { Err(whole.refuse(what, needed)) } else { Ok(whole) }
    }

    fn for_need(limits: Limits, needed: u64) -> Self {
        let (base, limit) = (base_memory(0), limits.memory());
        // What the machine lacks is of no use, and the system may refuse even to promise it.
        let bytes = limit.min(os::usable_memory().max(needed.saturating_add(base)));
        Self { limit, ..Self::fixed(bytes) }.less(base)
    }

    /// So many bytes, as if they were all that a process had to spare.
    pub fn fixed(bytes: u64) -> Self {
        let limit = bytes.saturating_add(base_memory(0));
        Self { bytes, limit, price: 1.0, arrears: 0, most: None }
    }

    #[inline]
    pub fn bytes(self) -> u64 {
        self.bytes
    }

    /// The limit for the whole process.
    pub fn limit(self) -> u64 {
        self.limit
    }

    /// What is left when `bytes` are taken, whatever the limit.
    #[must_use]
    pub fn less(self, bytes: u64) -> Self {
        let lack = self.price_of(bytes.saturating_sub(self.bytes));
        let arrears = self.arrears.saturating_add(lack);
        let most = self.most.map(|most| most.saturating_sub(bytes));
        Self { bytes: self.bytes.saturating_sub(bytes), arrears, most, ..self }
    }

    /// A part of this, within the bounds of its share.
    #[must_use]
    pub fn share(self, share: Share) -> Self {
        let earned = self.bytes / share.whole * share.parts;
        let bytes = earned.clamp(share.least, share.most);
        let most = Some(share.most).filter(|&most| most < u64::MAX);
        let part = Self { bytes, price: self.price / share.fraction(), most, ..self };
        let advanced = part.price_of(bytes.saturating_sub(earned));
        Self { arrears: self.arrears.saturating_add(advanced), ..part }
    }

    /// What is left beside one who holds `bytes`, and would take `share` of whatever were added.
    #[must_use]
    pub fn beside(self, share: Share, bytes: u64) -> Self {
        Self { price: self.price / (1.0 - share.fraction()), ..self.less(bytes) }
    }

    /// The error for something that needs `bytes` of this.
    pub fn refuse(self, what: impl Into<String>, bytes: u64) -> Error {
        if let Some(most) = self.most.filter(|&most| bytes > most) {
            return Error::limit(format!("the memory for {}, in bytes,", what.into()), most);
        }
        let more = self.price_of(bytes.saturating_sub(self.bytes)).saturating_add(self.arrears);
        let spread = base_memory(START_SPREAD) - base_memory(0);
        Error::memory(what, self.limit.saturating_add(more).saturating_add(spread), self.limit)
    }

    fn price_of(self, bytes: u64) -> u64 {
        (bytes as f64 * self.price).ceil() as u64
    }
}

/// A fraction of a [`Budget`], with a floor and a ceiling in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    parts: u64,
    whole: u64,
    least: u64,
    most: u64,
}

impl Share {
    /// For decompressors and parsers, of all that a job has to spare.
    pub const READERS: Self = Self::of(1, 4).at_least(8 * MIB);
    /// As [`Share::READERS`], for a table of queries, which is never read far ahead.
    pub const QUERY_READERS: Self = Self::READERS.at_most(GIB);
    /// For the decompressor of a text, whose window is what its file says.
    pub const TEXT_WINDOW: Self = Self::of(1, 2);

    /// For chunks that would otherwise go to disk, of what an import has in plenty.
    pub const SPOOLS: Self = Self::of(5, 8);
    /// For unpacking on several threads, of what an import has in plenty.
    pub const UNPACKING_AHEAD: Self = Self::of(1, 32);
    /// For the readers of a table of changes. Their floor is RocksDB's, which is not open yet.
    pub const UPDATE_READERS: Self = Self::READERS.at_least(16 * MIB);
    /// For an update's threads, and again for its groups, of what its changes leave.
    pub const UPDATE_WORK: Self = Self::of(1, 3);
    /// For the plan of an update's new lists, of what its changes leave.
    pub const UPDATE_PLAN: Self = Self::of(1, 16);

    /// For the pages of a store that is read directly.
    pub const PAGE_CACHE: Self = Self::of(1, 4);
    /// For those pages on a large machine, of what is beyond the needs of the largest wave.
    pub const LARGE_PAGE_CACHE: Self = Self::of(7, 8);
    /// What a mapped store leaves to the job. One that would leave less is read directly.
    pub const BESIDE_A_MAP: Self = Self::of(1, 8);

    /// For the logs and results of a wave's queries, which are addressed in 32 bits.
    pub const WAVE: Self = Self::of(3, 4).at_most(3 * GIB);
    /// For the text of a wave's queries.
    pub const WAVE_QUERIES: Self = Self::of(1, 8).at_most(GIB);
    /// For new items with their keys, of a wave's share. Each such chunk may read all pages of keys.
    pub const WAVE_ITEMS: Self = Self::of(3, 8).at_most(GIB);
    /// For a wave's reads in flight.
    pub const WAVE_READS: Self = Self::of(1, 8);
    /// For the searches that a wave's threads are running.
    pub const WAVE_SEARCHES: Self = Self::of(1, 16);
    /// For one chunk of rows on each thread of a warm batch.
    pub const CHUNKS: Self = Self::of(1, 48);
    /// For the blocks of a batch's rows that are being encoded or compressed.
    pub const BATCH_WRITER: Self = Self::of(1, 8);
    /// For the names in the rows of a solution or an export. The rest is the writer's.
    pub const NAMES: Self = Self::of(3, 4);

    const fn of(parts: u64, whole: u64) -> Self {
        Self { parts, whole, least: 0, most: u64::MAX }
    }

    const fn at_least(self, least: u64) -> Self {
        Self { least, ..self }
    }

    const fn at_most(self, most: u64) -> Self {
        Self { most, ..self }
    }

    fn fraction(self) -> f64 {
        self.parts as f64 / self.whole as f64
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn the_limit_that_a_refusal_names_suffices(
            limit in 0..200u64, held in 0..40u64, lack in 1..100 * MIB,
        ) {
            let readers = |limit: u64| {
                let limits = Limits { memory: Some(crate::Size(limit)), threads: None };
                Budget::whole(limits).less(held * MIB).share(Share::READERS)
            };
            let wanted = readers(limit * MIB).bytes() + lack;
            let Error::Memory { needed, .. } = readers(limit * MIB).refuse("it", wanted) else {
                unreachable!()
            };
            prop_assert!((wanted..wanted + 4).contains(&readers(needed).bytes()));
        }
    }

    #[test]
    fn no_limit_is_named_for_more_than_a_share_can_have() {
        let readers = Budget::fixed(GIB).share(Share::QUERY_READERS);
        assert!(matches!(readers.refuse("it", GIB), Error::Memory { .. }));
        assert!(matches!(readers.refuse("it", GIB + 1), Error::Limit { limit: GIB, .. }));
    }
}
