//! The tasks of a wave that wait for a page, in the order in which the pages will be read.
//!
//! The store is cut into stripes, which are dealt to the buckets in turn. A thread claims the next
//! few buckets of the round, and sorts and serves them while the others serve theirs. So no thread
//! waits for a round to end, and a task whose next page lies ahead is served again in the same one.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};

use graphq_base::parallel::lock;

/// The units of a stripe. Those of a few reads, so that its ends seldom cut one.
const STRIPE: u64 = 64;

/// A bucket's blocks double from the least size to the greatest, so that little of them is empty.
const LEAST_BLOCK: usize = 256;
const BLOCK_DOUBLINGS: usize = 5;

/// Fewer tasks are not worth a thread.
pub(super) const FEWEST_TASKS: usize = 32;

/// A thread's reads run dry at the end of each claim, so it takes this many tasks if it can.
const ENOUGH_TASKS: usize = 2048;

#[derive(Clone, Copy)]
pub(super) struct Waiting<'a> {
    pub unit: u64,
    pub task: u32,
    pub log: &'a [u8],
}

impl<'a> Waiting<'a> {
    /// The bytes of the unit, the task and the log's length.
    const HEAD: usize = 14;

    fn write(self, block: &mut Vec<u8>) {
        block.extend_from_slice(&self.unit.to_ne_bytes());
        block.extend_from_slice(&self.task.to_ne_bytes());
        block.extend_from_slice(&(self.log.len() as u16).to_ne_bytes());
        block.extend_from_slice(self.log);
    }

    fn read(block: &mut &'a [u8]) -> Option<Self> {
        let (unit, rest) = block.split_first_chunk()?;
        let (task, rest) = rest.split_first_chunk()?;
        let (len, rest) = rest.split_first_chunk()?;
        let log;
        (log, *block) = rest.split_at(u16::from_ne_bytes(*len).into());
        Some(Self { unit: u64::from_ne_bytes(*unit), task: u32::from_ne_bytes(*task), log })
    }
}

#[derive(Default)]
#[repr(align(128))]
struct Bucket {
    blocks: Vec<Vec<u8>>,
    tasks: usize,
}

#[derive(Default)]
struct Round {
    next_bucket: usize,
    open_claims: usize,
    largest_claim: usize,
    is_halted: bool,
}

pub(super) struct Elevator {
    buckets: Vec<Mutex<Bucket>>,
    round: Mutex<Round>,
    changed: Condvar,
    threads: usize,
    claims_a_thread: usize,
    /// The bytes that the blocks may have, that they have, and that they have had at most.
    room: u64,
    held: AtomicU64,
    peak: AtomicU64,
}

/// The tasks of some buckets, which one thread serves.
pub(super) struct Claim<'a> {
    elevator: &'a Elevator,
    blocks: Vec<Vec<u8>>,
    tasks: usize,
}

impl Elevator {
    /// Each of the `threads` makes about `claims_a_thread` in a round.
    pub fn new(threads: usize, claims_a_thread: usize, room: u64) -> Self {
        let buckets = (0..(8 * threads).max(256)).map(|_| Mutex::default()).collect();
        let (round, changed, held, peak) = Default::default();
        Self { buckets, round, changed, threads, claims_a_thread, room, held, peak }
    }

    /// Adds a task whose unit lies at `position`, and tells whether there was room for its log.
    #[inline]
    pub fn push(&self, position: u64, waiting: Waiting) -> bool {
        if waiting.log.len() > u16::MAX.into() {
            return false;
        }
        let len = Waiting::HEAD + waiting.log.len();
        let index = position / STRIPE % self.buckets.len() as u64;
        let Bucket { blocks, tasks } = &mut *lock(&self.buckets[index as usize]);
        match blocks.last_mut() {
            Some(block) if block.len() + len <= block.capacity() => waiting.write(block),
            _ => {
                let size = len.max(LEAST_BLOCK << blocks.len().min(BLOCK_DOUBLINGS));
                let grow = |held| Some(held + size as u64).filter(|&held| held <= self.room);
                let Ok(held) = self.held.fetch_update(Relaxed, Relaxed, grow) else { return false };
                self.peak.fetch_max(held + size as u64, Relaxed);
                let mut block = Vec::with_capacity(size);
                waiting.write(&mut block);
                blocks.push(block);
            }
        }
        *tasks += 1;
        true
    }

    /// The tasks that no thread has claimed.
    pub fn waiting(&self) -> usize {
        self.buckets.iter().map(|bucket| lock(bucket).tasks).sum()
    }

    /// The next tasks. It waits for some as long as another thread's claim may leave any.
    pub fn claim(&self) -> Option<Claim<'_>> {
        let mut round = lock(&self.round);
        let waiting = loop {
            match self.waiting() {
                _ if round.is_halted => return None,
                0 if round.open_claims == 0 => {
                    self.changed.notify_all();
                    return None;
                }
                0 => round = self.changed.wait(round).unwrap_or_else(PoisonError::into_inner),
                waiting => break waiting,
            }
        };
        let share = waiting.div_ceil(self.threads).max(FEWEST_TASKS).min(waiting);
        let wanted = (share / self.claims_a_thread).max(ENOUGH_TASKS).min(share);
        let mut claim = Claim { elevator: self, blocks: Vec::new(), tasks: 0 };
        while claim.tasks < wanted {
            let mut bucket = std::mem::take(&mut *lock(&self.buckets[round.next_bucket]));
            claim.blocks.append(&mut bucket.blocks);
            claim.tasks += bucket.tasks;
            round.next_bucket = (round.next_bucket + 1) % self.buckets.len();
        }
        round.open_claims += 1;
        round.largest_claim = round.largest_claim.max(claim.tasks);
        if claim.tasks < waiting {
            self.changed.notify_one();
        }
        Some(claim)
    }

    /// Gives out no more tasks.
    pub fn halt(&self) {
        lock(&self.round).is_halted = true;
        self.changed.notify_all();
    }

    /// The most bytes that the waiting tasks have taken.
    pub fn peak(&self) -> u64 {
        self.peak.load(Relaxed)
    }

    /// No more tasks than this were in claims at once.
    pub fn most_claimed(&self) -> usize {
        self.threads * lock(&self.round).largest_claim
    }
}

impl Claim<'_> {
    /// Its tasks, by rising unit.
    pub fn sorted(&self) -> Vec<Waiting<'_>> {
        let mut tasks = Vec::with_capacity(self.tasks);
        for mut block in self.blocks.iter().map(Vec::as_slice) {
            tasks.extend(std::iter::from_fn(|| Waiting::read(&mut block)));
        }
        tasks.sort_unstable_by_key(|waiting| waiting.unit);
        tasks
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let bytes: usize = self.blocks.drain(..).map(|block| block.capacity()).sum();
        self.elevator.held.fetch_sub(bytes as u64, Relaxed);
        lock(&self.elevator.round).open_claims -= 1;
        if std::thread::panicking() {
            self.elevator.halt();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use graphq_base::hash::{below, keyed};
    use graphq_base::parallel;

    /// Each task waits `task % 9 + 1` times, and its log counts them.
    #[test]
    fn every_task_is_served_once_each_time_that_it_waits() {
        for threads in [1, 3, 64] {
            let elevator = Elevator::new(threads, 4, u64::MAX);
            let push = |task: u32, waits: usize| {
                let unit = below(keyed(task.into(), waits as u64), 50_000);
                assert!(elevator.push(unit, Waiting { unit, task, log: &vec![task as u8; waits] }));
            };
            (0..10_000).for_each(|task| push(task, 0));
            let done = parallel::each(0..threads, |_| {
                let mut done = Vec::new();
                while let Some(claim) = elevator.claim() {
                    for Waiting { unit, task, log } in claim.sorted() {
                        assert_eq!(unit, below(keyed(task.into(), log.len() as u64), 50_000));
                        assert!(log.iter().all(|&byte| byte == task as u8));
                        match log.len() == task as usize % 9 {
                            true => done.push(task),
                            false => push(task, log.len() + 1),
                        }
                    }
                }
                Ok(done)
            });
            let mut done = done.unwrap().concat();
            done.sort_unstable();
            assert!(done.into_iter().eq(0..10_000));
            assert_eq!(elevator.held.into_inner(), 0);
        }
    }

    #[test]
    fn a_log_is_refused_beyond_the_room_or_the_longest() {
        let with = |log| Waiting { unit: 0, task: 0, log };
        assert!(!Elevator::new(1, 1, u64::MAX).push(0, with(&[0; 1 << 16])));
        let elevator = Elevator::new(1, 1, 10_000);
        let admitted = (0..1000).filter(|_| elevator.push(0, with(&[0; 86]))).count();
        assert!((50..=100).contains(&admitted) && elevator.peak() <= 10_000);
        assert_eq!(elevator.claim().unwrap().sorted().len(), admitted);
    }
}
