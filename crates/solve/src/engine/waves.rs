//! Runs many tasks on a cold store, with hundreds of reads in flight and none made twice.
//!
//! Oracles keep no state, so a task that misses a page can simply be dropped. The waiting tasks are
//! sorted by their pages, those are read in long runs, and each task runs again as its page
//! arrives. The few that would run too often finish on threads that block instead.

mod elevator;

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::Job;
use elevator::{Elevator, FEWEST_TASKS, Waiting};
use graphq_base::Result;
use graphq_base::budget::Share;
use graphq_base::graph::Stop;
use graphq_base::monitor::Monitor;
use graphq_base::os::cpu::prefetch;
use graphq_base::parallel::{self, lock};
use graphq_base::size::MIB;
use graphq_store::Reader;
use graphq_store::THREAD_MEMORY;
use graphq_store::backend::{Backend, Fetcher};
use graphq_store::ledger::TOO_LONG;

/// A task that has made this many probes costs more to run again than to block on.
const RERUN_PROBES: u64 = 4096;

/// Enough blocked threads to keep an SSD busy.
const BLOCKING_THREADS: usize = 48;

/// Waves stop growing at about this length: until one ends, none of its rows is safe.
const WAVE_TIME: Duration = Duration::from_secs(7);

/// A wave that outlasts this has met dearer tasks than the last, and is cut short: from then on,
/// the later half of its tasks is given up every so often.
const OVERTIME: Duration = Duration::from_secs(11);
const HALF_LIFE: Duration = Duration::from_millis(100);

/// A thread reads the clock for each page that it is given, and after so many probes.
const PROBES_A_LOOK: u64 = 1024;

/// The tasks whose logs and inputs are loaded into the processor's cache together.
const PREFETCHED: usize = 32;

/// What a task takes while a thread has claimed it: its place in the order, its group and its unit.
const CLAIMED_BYTES: usize = size_of::<Waiting>() + size_of::<&[Waiting]>() + size_of::<u64>();

/// A thread reports its results so many bytes at a time.
const REPORTED_BYTES: u64 = 4 << 10;

/// What a thread runs tasks with.
pub trait Worker: Send {
    fn reader(&mut self) -> &mut Reader;

    /// Those of its last task.
    fn probes(&self) -> u64;
}

/// Makes a worker for tasks that may each hold so many bytes, and leave so many in the results.
pub(crate) type NewWorker<'a, W> = &'a (dyn Fn(u64, u64) -> W + Sync);

/// Where a thread puts the results of its tasks.
pub trait Results: Default + Send {
    /// The memory that they take, now and while they are put in order.
    fn bytes(&self) -> u64;
}

impl<T: Copy + Send> Results for Vec<T> {
    fn bytes(&self) -> u64 {
        size_of_val(&self[..]) as u64
    }
}

/// A task to run: by its number, with a worker, into some results, which a stop leaves as they were.
pub trait Task<W, R>: Fn(usize, &mut W, &mut R) -> Result<(), Stop> + Sync {}

impl<W, R, F: Fn(usize, &mut W, &mut R) -> Result<(), Stop> + Sync> Task<W, R> for F {}

/// What a wave leaves.
pub struct Wave<R> {
    pub results: Vec<R>,
    /// Of the first so many tasks, none was given up. Later ones may have results or not.
    pub count: usize,
    /// The tasks, rising, that found no room beside the others, and must run alone.
    pub left_over: Vec<u32>,
    /// The memory that those may have.
    pub memory_alone: u64,
}

/// One thread's part in a wave.
#[derive(Default)]
#[repr(align(128))]
struct Lane<R> {
    results: R,
    /// The bytes of them that the room knows of.
    reported: u64,
    to_block: Vec<u32>,
    left_over: Vec<u32>,
    /// Since it last read the clock.
    probes: u64,
}

/// What some lanes share.
struct Room<'a> {
    clock: &'a Clock<'a>,
    /// The bytes that their results may take, and those that they do.
    for_results: u64,
    results: AtomicU64,
    /// Where tasks wait for the units of a store, unless their threads block.
    elevator: Option<(&'a Elevator, &'a dyn Backend)>,
}

/// Says which tasks are still worth running.
struct Clock<'a> {
    monitor: &'a Monitor,
    started: Instant,
    count: u32,
    /// The tasks before this are still run, as of the last look at the time.
    kept: AtomicU32,
    first_given_up: AtomicU32,
}

impl Clock<'_> {
    /// The first task is never given up, so every wave gets somewhere.
    fn look(&self) {
        if let Some(over) = self.started.elapsed().checked_sub(OVERTIME) {
            let kept = self.count.checked_shr(over.div_duration_f64(HALF_LIFE) as u32);
            self.kept.fetch_min(kept.unwrap_or(0).max(1), Relaxed);
        }
    }

    #[inline]
    fn admits(&self, task: u32) -> Result<bool> {
        if self.monitor.is_stopped() {
            return Err(graphq_base::Error::Interrupted);
        } else if task >= self.kept.load(Relaxed) {
            self.first_given_up.fetch_min(task, Relaxed);
        }
        Ok(task < self.first_given_up.load(Relaxed))
    }
}

/// The threads' readers and rings, which last from wave to wave.
pub struct Waves<'a, W> {
    job: &'a Job,
    new_worker: NewWorker<'a, W>,
    monitor: &'a Monitor,
    workers: Vec<(W, Option<Box<dyn Fetcher>>)>,
    fetch_memory: u64,
    /// For the tasks' logs and results.
    wave_memory: u64,
    size: usize,
}

impl<'a, W: Worker> Waves<'a, W> {
    pub fn new(job: &'a Job, new_worker: NewWorker<'a, W>, monitor: &'a Monitor) -> Self {
        let threads = job.threads as u64;
        let fetch_memory =
            job.budget.share(Share::WAVE_READS).bytes().min(16 * MIB + threads * MIB);
        let query_memory = job.budget.share(Share::WAVE_SEARCHES).bytes() / threads;
        let wave_memory = job.budget.share(Share::WAVE).bytes();
        let workers = (0..threads).map(|_| (new_worker(query_memory, MIB), None)).collect();
        // Each wave waits for as many round trips as its longest task, and small ones leave holes
        // between their pages that later ones must fetch one by one.
        let is_remote = job.store.backend().read_cost().is_remote();
        let size = if is_remote { (wave_memory / 256).clamp(256, 1 << 16) as usize } else { 256 };
        Self { job, new_worker, monitor, workers, fetch_memory, wave_memory, size }
    }

    /// The number of tasks that the next wave should have.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Runs tasks `0..count`, for which the caller holds `held` bytes. `foresee` is told of a task
    /// shortly before it runs again, and may prefetch its input.
    pub fn run<R: Results>(
        &mut self,
        count: usize,
        held: u64,
        foresee: impl Fn(usize) + Sync,
        task: impl Task<W, R>,
    ) -> Result<Wave<R>> {
        let (started, monitor) = (Instant::now(), self.monitor);
        let [kept, first_given_up] = [count as u32; 2].map(AtomicU32::new);
        let clock = &Clock { monitor, started, count: count as u32, kept, first_given_up };
        let mut lanes: Vec<Lane<R>> = self.workers.iter().map(|_| Lane::default()).collect();
        let (half, threads) = (self.wave_memory / 2, lanes.len());
        let backend = &**self.job.store.backend();
        // Each claim on a remote store costs a round trip.
        let claims_a_thread = if backend.read_cost().is_remote() { 1 } else { 4 };
        let elevator = &Elevator::new(threads, claims_a_thread, half);
        let room = &Room {
            clock,
            for_results: half,
            results: 0.into(),
            elevator: Some((elevator, backend)),
        };
        self.start(room, &mut lanes, &task)?;
        self.serve(elevator, room, &mut lanes, &foresee, &task)?;
        let results = lanes.iter().map(|lane| lane.results.bytes()).sum::<u64>();
        let claimed = (elevator.most_claimed().min(count) * CLAIMED_BYTES) as u64;
        let peak = held + elevator.peak() + claimed + results;
        // The tasks that find the room for results full run alone, and those that find no room to
        // wait block.
        let shut_out = lanes.iter().map(|lane| lane.left_over.len()).sum::<usize>();
        let by_rooms = half as f64 / results.max(elevator.peak()).max(1) as f64
            * ((count - shut_out) as f64 / count as f64);
        let mut to_block: Vec<u32> =
            lanes.iter_mut().flat_map(|lane| std::mem::take(&mut lane.to_block)).collect();
        let free = |lanes: &[Lane<R>]| {
            let results: u64 = lanes.iter().map(|lane| lane.results.bytes()).sum();
            self.job.budget.bytes().saturating_sub(self.fetch_memory + held + results)
        };
        to_block.sort_unstable();
        lanes.extend(self.block(clock, &to_block, free(&lanes), &task)?);

        let mut left_over: Vec<u32> =
            lanes.iter().flat_map(|lane| &lane.left_over).copied().collect();
        let done = clock.first_given_up.load(Relaxed);
        left_over.retain(|&task| task < done);
        left_over.sort_unstable();
        let memory_alone = free(&lanes);
        let peak = peak.max(self.job.budget.bytes() - self.fetch_memory - memory_alone).max(1);
        // Aim below the limits, since the next wave's tasks will differ.
        let by_memory = 0.8 * (self.wave_memory as f64 / peak as f64).min(by_rooms);
        let growth = by_memory.min(WAVE_TIME.div_duration_f64(started.elapsed())).min(64.0);
        if (done as usize) < count {
            self.size = 16 * self.workers.len();
        } else if growth < 1.0 && count > 1 || count >= self.size / 2 {
            self.size = ((count as f64 * growth) as usize).clamp(16 * self.workers.len(), 1 << 24);
        }
        Ok(Wave {
            results: lanes.into_iter().map(|lane| lane.results).collect(),
            count: done as usize,
            left_over,
            memory_alone,
        })
    }

    /// Runs each task until it ends or waits.
    fn start<R: Results>(
        &mut self,
        room: &Room,
        lanes: &mut [Lane<R>],
        task: &impl Task<W, R>,
    ) -> Result<()> {
        let count = room.clock.count;
        let step = (count as usize / (8 * lanes.len())).clamp(FEWEST_TASKS, 1024);
        let starts = Mutex::new((0..count).step_by(step));
        let threads = self.workers.iter_mut().zip(lanes).take((count as usize).div_ceil(step));
        parallel::each(threads, |((worker, _), lane)| {
            while let Some(start) = { lock(&starts).next() } {
                for index in start..count.min(start + step as u32) {
                    worker.reader().ledger.resume(&[]);
                    lane.attempt(index, worker, task, room)?;
                }
            }
            Ok(())
        })
        .map(drop)
    }

    /// Reads the pages that tasks wait for, and runs those again, until none waits.
    fn serve<R: Results>(
        &mut self,
        elevator: &Elevator,
        room: &Room,
        lanes: &mut [Lane<R>],
        foresee: &(impl Fn(usize) + Sync),
        task: &impl Task<W, R>,
    ) -> Result<()> {
        let (backend, memory) = (self.job.store.backend(), self.fetch_memory / lanes.len() as u64);
        let threads = self.workers.iter_mut().zip(lanes);
        let threads = threads.take(elevator.waiting().div_ceil(FEWEST_TASKS));
        parallel::each(threads, |((worker, fetcher), lane)| {
            while let Some(claim) = elevator.claim() {
                let waiting = claim.sorted();
                let groups: Vec<&[Waiting]> = waiting.chunk_by(|a, b| a.unit == b.unit).collect();
                let units: Vec<u64> = groups.iter().map(|group| group[0].unit).collect();
                let fetcher = fetcher.get_or_insert_with(|| backend.clone().fetcher(memory));
                let fetched = fetcher.fetch(&units, &mut |index, bytes| {
                    worker.reader().ledger.offer(units[index], bytes);
                    room.clock.look();
                    for soon in groups[index].chunks(PREFETCHED) {
                        for waiting in soon {
                            prefetch(waiting.log, 0);
                            foresee(waiting.task as usize);
                        }
                        for waiting in soon {
                            worker.reader().ledger.resume(waiting.log);
                            lane.attempt(waiting.task, worker, task, room)?;
                        }
                    }
                    Ok(())
                });
                fetched.inspect_err(|_| elevator.halt())?;
            }
            Ok(())
        })
        .map(drop)
    }

    fn block<R: Results>(
        &self,
        clock: &Clock,
        tasks: &[u32],
        memory: u64,
        task: &impl Task<W, R>,
    ) -> Result<Vec<Lane<R>>> {
        let fed = ((memory / (3 * THREAD_MEMORY)) as usize).max(1);
        let threads = BLOCKING_THREADS.max(self.job.threads).min(fed).min(tasks.len());
        let share = (memory / threads.max(1) as u64).saturating_sub(THREAD_MEMORY);
        // Results are addressed in 32 bits.
        let results = (share / 8).min(1 << 30);
        let (queue, new_worker) = (Mutex::new(tasks.iter()), self.new_worker);
        let for_results = (results * threads as u64).min(1 << 30);
        let room = &Room { clock, for_results, results: 0.into(), elevator: None };
        parallel::each(0..threads, |_| {
            let (mut worker, mut lane) = (new_worker(share / 4 * 3, results), Lane::default());
            while let Some(&index) = { lock(&queue).next() } {
                clock.look();
                lane.attempt(index, &mut worker, task, room)?;
            }
            Ok(lane)
        })
    }
}

impl<R: Results> Lane<R> {
    #[inline]
    fn attempt<W: Worker>(
        &mut self,
        index: u32,
        worker: &mut W,
        task: &impl Task<W, R>,
        room: &Room,
    ) -> Result<()> {
        if !room.clock.admits(index)? {
            return Ok(());
        } else if room.results.load(Relaxed) > room.for_results {
            self.left_over.push(index);
            return Ok(());
        }
        let outcome = task(index as usize, worker, &mut self.results);
        self.probes += 1 + worker.probes() + worker.reader().disk_probes();
        if self.probes >= PROBES_A_LOOK {
            self.probes = 0;
            room.clock.look();
        }
        match outcome {
            Ok(()) => {
                let unreported = self.results.bytes() - self.reported;
                if unreported >= REPORTED_BYTES {
                    room.results.fetch_add(unreported, Relaxed);
                    self.reported += unreported;
                }
            }
            Err(Stop::Waiting) => {
                let probes = worker.probes();
                let (unit, log) = worker.reader().ledger.suspended();
                // Before its oracle has run, a task sees the cost of the one before; hence the log.
                let is_dear = !log.is_empty() && probes > RERUN_PROBES;
                let waits = room.elevator.is_some_and(|(elevator, backend)| {
                    let waiting = Waiting { unit, task: index, log };
                    unit != TOO_LONG && !is_dear && elevator.push(backend.position(unit), waiting)
                });
                if !waits {
                    self.to_block.push(index);
                }
            }
            Err(Stop::OutOfMemory { .. }) if room.elevator.is_some() => self.to_block.push(index),
            Err(Stop::OutOfMemory { .. }) => self.left_over.push(index),
            Err(other) => return Err(worker.reader().failure(other)),
        }
        Ok(())
    }
}
