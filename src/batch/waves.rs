//! Runs many tasks on a cold store, with hundreds of reads in flight and none made twice.
//!
//! Oracles keep no state, so a task that misses a page can simply be dropped. A *sweep* sorts the
//! waiting tasks by their pages, reads those in long runs, and runs each task again as its page
//! arrives. Every task gets at least a page further in each sweep. The few that would run too
//! often finish on threads that block instead.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::Context;
use crate::Result;
use crate::base::monitor::Monitor;
use crate::base::parallel::{self, lock};
use crate::base::size::MIB;
use crate::engine::{Job, THREAD_MEMORY};
use crate::graph::Stop;
use crate::oracle::Options;
use crate::store::backend::Fetcher;
use crate::store::ledger::TOO_LONG;

/// A task that has made this many probes costs more to run again than to block on.
const RERUN_PROBES: u64 = 4096;

/// Enough blocked threads to keep an SSD busy.
const BLOCKING_THREADS: usize = 48;

/// Waves stop growing at about this length: until one ends, none of its rows is safe.
const WAVE_TIME: Duration = Duration::from_secs(8);

/// Where a thread puts the results of its tasks.
pub(crate) trait Results: Default + Send {
    /// The memory that they take, now and while they are put in order.
    fn bytes(&self) -> u64;
}

/// A task to run: by its number, with a context, into some results, which a stop leaves as they were.
pub(crate) trait Task<R>:
    Fn(usize, &mut Context, &mut R) -> Result<(), Stop> + Sync
{
}

impl<R, F: Fn(usize, &mut Context, &mut R) -> Result<(), Stop> + Sync> Task<R> for F {}

/// What a wave leaves.
pub(crate) struct Wave<R> {
    pub results: Vec<R>,
    /// The tasks, rising, that found no room beside the others: they are for [`Context::alone`].
    pub left_over: Vec<u32>,
    /// The memory that those may have.
    pub memory_alone: u64,
}

#[derive(Clone, Copy)]
struct Waiting {
    unit: u64,
    task: u32,
    /// Its log: in which thread's arena, where, and how long.
    arena: u16,
    len: u16,
    start: u32,
}

/// One thread's part in a wave.
#[derive(Default)]
struct Lane<R> {
    results: R,
    waiting: Vec<Waiting>,
    logs: Vec<u8>,
    to_block: Vec<u32>,
    left_over: Vec<u32>,
}

/// What a lane may hold.
#[derive(Clone, Copy)]
struct Room {
    number: u16,
    results: u64,
    logs: usize,
}

/// The threads' readers and rings, which last from wave to wave.
pub(crate) struct Waves<'a> {
    job: &'a Job,
    options: Options,
    monitor: &'a Monitor,
    workers: Vec<(Context, Option<Box<dyn Fetcher>>)>,
    fetch_memory: u64,
    /// For the tasks' logs and results.
    wave_memory: u64,
    size: usize,
}

impl<'a> Waves<'a> {
    pub fn new(job: &'a Job, options: Options, monitor: &'a Monitor) -> Self {
        let threads = job.threads as u64;
        let fetch_memory = (job.memory / 8).min(16 * MIB + threads * MIB);
        let (query_memory, wave_memory) =
            (job.memory / 16 / threads, (job.memory / 4 * 3).min(3 << 30));
        let context = || Context::new(job, options, query_memory).with_row_limit(MIB as usize);
        let workers = (0..threads).map(|_| (context(), None)).collect();
        Self { job, options, monitor, workers, fetch_memory, wave_memory, size: 256 }
    }

    /// The number of tasks that the next wave should have.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Runs tasks `0..count`, for which the caller holds `held` bytes.
    pub fn run<R: Results>(
        &mut self,
        count: usize,
        held: u64,
        task: impl Task<R>,
    ) -> Result<Wave<R>> {
        let started = Instant::now();
        let mut lanes: Vec<Lane<R>> = self.workers.iter().map(|_| Lane::default()).collect();
        let peak = held + self.sweep_until_done(count, &mut lanes, &task)?;
        let to_block: Vec<u32> =
            lanes.iter_mut().flat_map(|lane| std::mem::take(&mut lane.to_block)).collect();
        let free = |lanes: &[Lane<R>]| {
            let results: u64 = lanes.iter().map(|lane| lane.results.bytes()).sum();
            self.job.memory.saturating_sub(self.fetch_memory + held + results)
        };
        lanes.extend(self.block(&to_block, free(&lanes), &task)?);

        let mut left_over: Vec<u32> =
            lanes.iter().flat_map(|lane| &lane.left_over).copied().collect();
        left_over.sort_unstable();
        let memory_alone = free(&lanes);
        let peak = peak.max(self.job.memory - self.fetch_memory - memory_alone).max(1);
        // Aim below the limits, since the next wave's tasks will differ.
        let by_memory = 0.8 * self.wave_memory as f64 / peak as f64;
        let growth = by_memory.min(WAVE_TIME.div_duration_f64(started.elapsed())).min(64.0);
        if growth < 1.0 && count > 1 || count >= self.size / 2 {
            self.size = ((count as f64 * growth) as usize).clamp(16 * self.workers.len(), 1 << 24);
        }
        Ok(Wave {
            results: lanes.into_iter().map(|lane| lane.results).collect(),
            left_over,
            memory_alone,
        })
    }

    /// Gives the most bytes that were held.
    fn sweep_until_done<R: Results>(
        &mut self,
        count: usize,
        lanes: &mut [Lane<R>],
        task: &impl Task<R>,
    ) -> Result<u64> {
        let (monitor, store, threads) = (self.monitor, &self.job.store, lanes.len());
        let share = self.wave_memory / threads as u64;
        let room = |number: usize| Room {
            number: number as u16,
            results: share / 2,
            logs: share as usize / 4,
        };
        let fetch_memory = self.fetch_memory / threads as u64;
        // A thread for a handful of tasks costs more than it gives.
        let part_len = |tasks: usize| tasks.div_ceil(threads).max(32);

        let starts = (0..count).step_by(part_len(count));
        parallel::each(
            self.workers.iter_mut().zip(&mut *lanes).zip(starts).enumerate(),
            |(number, (((context, _), lane), start))| {
                (start..count.min(start + part_len(count))).try_for_each(|index| {
                    context.reader.ledger.resume(&[]);
                    lane.attempt(index as u32, context, task, room(number), monitor)
                })
            },
        )?;
        let mut peak = 0;
        loop {
            let mut waiting = std::mem::take(&mut lanes[0].waiting);
            lanes[1..]
                .iter_mut()
                .for_each(|lane| waiting.extend(std::mem::take(&mut lane.waiting)));
            if waiting.is_empty() {
                return Ok(peak);
            }
            waiting.sort_unstable_by_key(|waiting| waiting.unit);
            let logs: Vec<Vec<u8>> =
                lanes.iter_mut().map(|lane| std::mem::take(&mut lane.logs)).collect();
            let parts = self
                .workers
                .iter_mut()
                .zip(&mut *lanes)
                .zip(waiting.chunks(part_len(waiting.len())));
            parallel::each(parts.enumerate(), |(number, (((context, fetcher), lane), part))| {
                let groups: Vec<&[Waiting]> = part.chunk_by(|a, b| a.unit == b.unit).collect();
                let units: Vec<u64> = groups.iter().map(|group| group[0].unit).collect();
                let fetcher = fetcher.get_or_insert_with(|| store.0.clone().fetcher(fetch_memory));
                fetcher.fetch(&units, &mut |index, bytes| {
                    context.reader.ledger.offer(units[index], bytes);
                    groups[index].iter().try_for_each(|waiting| {
                        let log = &logs[usize::from(waiting.arena)][waiting.start as usize..]
                            [..waiting.len.into()];
                        context.reader.ledger.resume(log);
                        lane.attempt(waiting.task, context, task, room(number), monitor)
                    })
                })
            })?;
            // The waiting are held twice while they are gathered, and grouped while they are run.
            let all_logs =
                logs.iter().chain(lanes.iter().map(|lane| &lane.logs)).map(Vec::len).sum::<usize>();
            let results = lanes.iter().map(|lane| lane.results.bytes()).sum::<u64>();
            peak = peak.max((3 * size_of_val(&waiting[..]) + all_logs) as u64 + results);
        }
    }

    fn block<R: Results>(
        &self,
        tasks: &[u32],
        memory: u64,
        task: &impl Task<R>,
    ) -> Result<Vec<Lane<R>>> {
        let fed = ((memory / (3 * THREAD_MEMORY)) as usize).max(1);
        let threads = BLOCKING_THREADS.max(self.job.threads).min(fed).min(tasks.len());
        let share = (memory / threads.max(1) as u64).saturating_sub(THREAD_MEMORY);
        // Results are addressed in 32 bits.
        let results = (share / 8).min(1 << 30);
        let (queue, &Self { job, options, monitor, .. }) = (Mutex::new(tasks.iter()), self);
        parallel::each(0..threads, |_| {
            let mut context =
                Context::new(job, options, share / 4 * 3).with_row_limit(results as usize);
            let (mut lane, room) = (Lane::default(), Room { number: 0, results, logs: 0 });
            while let Some(&index) = { lock(&queue).next() } {
                lane.attempt(index, &mut context, task, room, monitor)?;
            }
            Ok(lane)
        })
    }
}

impl<R: Results> Lane<R> {
    #[inline]
    fn attempt(
        &mut self,
        index: u32,
        context: &mut Context,
        task: &impl Task<R>,
        room: Room,
        monitor: &Monitor,
    ) -> Result<()> {
        if monitor.is_stopped() {
            return Err(crate::Error::Interrupted);
        } else if self.results.bytes() > room.results {
            self.left_over.push(index);
            return Ok(());
        }
        match task(index as usize, context, &mut self.results) {
            Ok(()) => {}
            Err(Stop::Waiting) => {
                let (unit, log) = context.reader.ledger.suspended();
                // Before its oracle has run, a task sees the cost of the one before; hence the log.
                let is_dear = !log.is_empty() && context.oracle.cost().probes > RERUN_PROBES;
                match u16::try_from(log.len()) {
                    Ok(len)
                        if unit != TOO_LONG
                            && !is_dear
                            && self.logs.len() + log.len() <= room.logs =>
                    {
                        self.waiting.push(Waiting {
                            unit,
                            task: index,
                            arena: room.number,
                            len,
                            start: self.logs.len() as u32,
                        });
                        self.logs.extend_from_slice(log);
                    }
                    _ => self.to_block.push(index),
                }
            }
            Err(Stop::OutOfMemory { .. }) if room.logs > 0 => self.to_block.push(index),
            Err(Stop::OutOfMemory { .. }) => self.left_over.push(index),
            Err(other) => return Err(context.reader.failure(other)),
        }
        Ok(())
    }
}
