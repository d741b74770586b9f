//! What one query has read: the count of its disk probes and, in a wave, a log to replay.
//!
//! A query that misses a page in a wave is dropped, and run again when the page has come. It
//! cannot pin the pages that it has used, or few queries would fit a wave. So it keeps only what it
//! took from each, some tens of bytes, and its next run takes the same from the log.

use hashbrown::HashSet;

use graphq_base::graph::Stop;
use graphq_base::os::fibers;
use graphq_base::varint::{read_field, write_field};

/// So few units are searched faster than they are hashed.
const FEW: usize = 16;

/// A table of up to so many units is kept for the next query.
const KEPT: usize = 1024;

/// What a hashed unit can take, while its table doubles.
const BYTES_A_UNIT: u64 = 32;

/// A *unit* is what a back end reads at once: a page, or a key's value.
#[derive(Default)]
pub struct Ledger {
    counting: bool,
    interleaved: bool,
    few: Vec<u64>,
    many: HashSet<u64>,
    memory_limit: Option<u64>,
    replay: Option<Replay>,
}

#[derive(Default)]
struct Replay {
    log: Vec<u8>,
    position: usize,
    offered_unit: Option<u64>,
    offered: Vec<u8>,
    wanted: u64,
}

/// The most that a query's log may hold. Past it, running again costs more than blocking.
const MAX_LOG_BYTES: usize = 16 << 10;

/// What [`Ledger::suspended`] gives for a query that has outgrown its log.
pub const TOO_LONG: u64 = u64::MAX;

impl Ledger {
    /// Starts to count, from zero.
    #[inline]
    pub fn start_query(&mut self) {
        self.counting = true;
        self.few.clear();
        if !self.many.is_empty() {
            self.forget_many();
        }
    }

    fn forget_many(&mut self) {
        if self.many.capacity() > KEPT { self.many = HashSet::new() } else { self.many.clear() }
    }

    /// From now on, its queries share a thread with others, and take turns with them at each cache
    /// miss. A reader that may be used under a lock must not.
    pub fn interleave(&mut self) {
        self.interleaved = true;
    }

    #[inline(always)]
    pub fn is_interleaved(&self) -> bool {
        self.interleaved
    }

    /// Ends the turn of a query that [is interleaved](Ledger::is_interleaved).
    #[inline(always)]
    pub fn pause(&self) {
        debug_assert!(self.interleaved);
        fibers::pause();
    }

    pub fn set_memory_limit(&mut self, bytes: u64) {
        self.memory_limit = Some(bytes);
    }

    #[inline]
    pub fn distinct_units(&self) -> u64 {
        (self.few.len() + self.many.len()) as u64
    }

    /// Those that have been counted.
    pub fn units(&self) -> impl Iterator<Item = u64> {
        self.few.iter().chain(&self.many).copied()
    }

    /// Counts `unit`, and appends to `out` what `take` appends given the unit's bytes.
    ///
    /// `visit` finds those bytes and calls its last argument on them. It may block only if its
    /// first argument says so, and else gives `false` where it would have to.
    #[inline(always)]
    pub fn extract(
        &mut self,
        unit: u64,
        out: &mut Vec<u8>,
        mut take: impl FnMut(&[u8], &mut Vec<u8>) -> Result<(), Stop>,
        visit: impl FnOnce(bool, &mut dyn FnMut(&[u8]) -> Result<(), Stop>) -> Result<bool, Stop>,
    ) -> Result<(), Stop> {
        self.touch(unit)?;
        let Some(replay) = &mut self.replay else {
            return visit(true, &mut |bytes| take(bytes, out)).map(drop);
        };
        let mut rest = &replay.log[replay.position..];
        if let Ok(taken) = read_field(&mut rest) {
            out.extend_from_slice(taken);
            replay.position = replay.log.len() - rest.len();
            return Ok(());
        }
        let start = out.len();
        if replay.log.len() > MAX_LOG_BYTES {
            replay.wanted = TOO_LONG;
            return Err(Stop::Waiting);
        } else if replay.offered_unit == Some(unit) {
            take(&replay.offered, out)?;
        } else if !visit(false, &mut |bytes| take(bytes, out))? {
            replay.wanted = unit;
            return Err(Stop::Waiting);
        }
        write_field(&mut replay.log, &out[start..]);
        replay.position = replay.log.len();
        Ok(())
    }

    /// In a wave, lets `find` append what would be taken from `unit`, if that has to be waited for.
    /// Tells whether it did. If not, [`Ledger::extract`] must follow.
    #[inline(always)]
    pub fn recall(
        &mut self,
        unit: u64,
        out: &mut Vec<u8>,
        find: impl FnOnce(&mut Vec<u8>) -> bool,
    ) -> Result<bool, Stop> {
        let (Some(replay), start) = (&mut self.replay, out.len()) else { return Ok(false) };
        let is_new = replay.position == replay.log.len() && replay.log.len() <= MAX_LOG_BYTES;
        if !is_new || replay.offered_unit == Some(unit) || !find(out) {
            return Ok(false);
        }
        write_field(&mut replay.log, &out[start..]);
        replay.position = replay.log.len();
        self.touch(unit).map(|()| true)
    }

    #[inline(always)]
    pub fn is_in_wave(&self) -> bool {
        self.replay.is_some()
    }

    /// Counts a unit that is read some other way than by [`Ledger::extract`].
    #[inline(always)]
    pub fn touch(&mut self, unit: u64) -> Result<(), Stop> {
        if !self.counting || self.few.contains(&unit) {
            Ok(())
        } else if self.few.len() < FEW {
            self.few.push(unit);
            Ok(())
        } else {
            self.touch_one_of_many(unit)
        }
    }

    fn touch_one_of_many(&mut self, unit: u64) -> Result<(), Stop> {
        let needed = self.many.len() as u64 * BYTES_A_UNIT;
        if self.memory_limit.is_some_and(|limit| needed > limit) {
            return Err(Stop::OutOfMemory { needed });
        }
        self.many.insert(unit);
        Ok(())
    }

    /// From now on a read that would block ends the query with [`Stop::Waiting`]. The next query
    /// replays `log`, which is empty for its first run.
    pub fn resume(&mut self, log: &[u8]) {
        let replay = self.replay.get_or_insert_default();
        replay.log.clear();
        replay.log.extend_from_slice(log);
        replay.position = 0;
    }

    /// Puts a fetched unit at hand, so that the queries that waited for it are sure to advance.
    pub fn offer(&mut self, unit: u64, bytes: &[u8]) {
        let replay = self.replay.get_or_insert_default();
        replay.offered_unit = Some(unit);
        replay.offered.clear();
        replay.offered.extend_from_slice(bytes);
    }

    /// After [`Stop::Waiting`]: the unit that the query waits for, or [`TOO_LONG`], and its log.
    pub fn suspended(&self) -> (u64, &[u8]) {
        self.replay.as_ref().map_or((TOO_LONG, &[]), |replay| (replay.wanted, &replay.log))
    }
}
