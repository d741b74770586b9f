//! The runner for a mapped store: each thread answers chunks of its own.

mod crew;

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};
use std::time::{Duration, Instant};

use super::{Answered, AnsweredRows, Batch, Chunk, Context, Deliver, Feed};
use crew::Crew;
use graphq_base::Result;
use graphq_base::budget::Share;
use graphq_base::graph::Stop;
use graphq_base::{os, parallel};

/// Chunks are sized to take about this long, so that threads stay even whatever queries cost.
const CHUNK_TIME: Duration = Duration::from_millis(8);
const MAX_CHUNK_BYTES: usize = 256 << 10;
const MAX_CHUNK_QUERIES: usize = 32 << 10;

/// The queries that a crew is given at once. Near their end, fewer are left to take turns. But if
/// they are so cheap that a chunk has many, it counts for more that they stay in a core's cache.
fn group_len(chunk: &Chunk) -> usize {
    if chunk.count > MAX_CHUNK_QUERIES / 4 { 64 } else { 512 }
}

/// What one thread answers queries with. Its own context takes those that its crew has left.
struct Worker {
    crew: Crew,
    context: Context,
}

impl Batch<'_> {
    pub(super) fn answer_in_chunks(&self, feed: &mut dyn Feed, deliver: Deliver) -> Result<()> {
        let threads = self.job.threads as u64;
        // Two chunks for each thread may wait their turn, each with its queries and its rows.
        let row_limit =
            (self.job.budget.share(Share::CHUNKS).bytes() / threads).min(16 << 20) as usize;
        let memory = self.job.budget.bytes() - 5 * threads * row_limit as u64;
        let beside_others = || {
            let (crew, left) = Crew::new(self, memory / threads, row_limit as u64 / 2);
            Worker { crew, context: self.context(left, row_limit as u64 / 2) }
        };
        // Each thread makes its own.
        let mut workers: Vec<_> = (0..threads).map(|_| None).collect();
        let (size, failed, turn) = (AtomicUsize::new(1), AtomicBool::new(false), RwLock::new(()));
        // Threads that share a core each get only a part of the time that passes.
        let chunk_time =
            CHUNK_TIME * self.job.threads.div_ceil(os::usable_threads()).min(32) as u32;
        let mut forecast = self.forecast(feed.expected_queries());
        let next = || {
            let is_halted = || failed.load(Relaxed) || self.monitor.is_stopped();
            let chunk =
                feed.next(size.load(Relaxed), MAX_CHUNK_BYTES.min(row_limit / 2), &is_halted)?;
            Ok(chunk.inspect(|chunk| forecast(chunk)))
        };
        let answer = |worker: &mut Option<Box<Worker>>, chunk: Chunk| {
            let worker = worker.get_or_insert_with(|| beside_others().into());
            let _beside_others = turn.read().unwrap_or_else(PoisonError::into_inner);
            let started = Instant::now();
            let (rows, done) = self
                .answer_some(&chunk, 0, row_limit, worker)
                .inspect_err(|_| failed.store(true, Relaxed))?;
            let load = started
                .elapsed()
                .div_duration_f64(chunk_time)
                .max(2.0 * rows.part.bytes() as f64 / row_limit as f64);
            let queries = chunk.count as f64 * f64::from(done) / f64::from(chunk.len());
            // A few queries may be cheap by luck, and a chunk that is far too long stalls the others.
            let (fitting, last) = ((queries / load.max(0.125)) as usize, size.load(Relaxed));
            size.store(
                fitting.min((3 * last + fitting).div_ceil(4)).clamp(1, MAX_CHUNK_QUERIES),
                Relaxed,
            );
            Ok((chunk, self.prepare(rows), done))
        };
        let mut finish = |(chunk, mut rows, mut done): (Chunk, AnsweredRows, u32)| {
            deliver(rows)?;
            // The next query, or its row, was too large to have beside others.
            while let Some(span) = chunk.spans(done).next() {
                // This waits only for chunks under way, which take no other lock. A solver that it
                // starts gets threads of its own, and none of those asks for a turn.
                let _alone = turn.write().unwrap_or_else(PoisonError::into_inner);
                deliver(self.answer_alone(&chunk, span, memory)?)?;
                (rows, done) =
                    self.answer_some(&chunk, span.end, row_limit, &mut beside_others())?;
                deliver(rows)?;
            }
            Ok(())
        };
        parallel::in_order(&mut workers, next, answer, |answered| {
            finish(answered).inspect_err(|_| failed.store(true, Relaxed))
        })?;
        parallel::map(self.job.threads, workers.into_iter().flatten(), drop).map(drop)
    }

    /// Answers a chunk's queries from the place `from` on, until one needs more memory, the rows
    /// pass their limit, or the job is stopped. Tells how far it came.
    fn answer_some(
        &self,
        chunk: &Chunk,
        from: u32,
        row_limit: usize,
        Worker { crew, context }: &mut Worker,
    ) -> Result<(AnsweredRows, u32)> {
        let (mut spans, mut group, len) = (chunk.spans(from), Vec::new(), group_len(chunk));
        let (mut rows, mut names) =
            (self.rows(chunk.count.min(row_limit / 64), chunk.offsets.end), Vec::new());
        loop {
            group.clear();
            while group.len() < len
                && let Some(span) = spans.next()
            {
                chunk.push_query(span, &mut group);
            }
            if group.is_empty() {
                return Ok((rows, chunk.len()));
            }
            crew.answer(self, chunk, &group);
            // The crew's names are few enough to be added to rows that are not yet full.
            let (mut answered, mut rest) = (Vec::with_capacity(group.len()), &group[..]);
            while let Some((span, query)) = rest.first() {
                let is_full = rows.part.bytes() > row_limit;
                answered.clear();
                answered.extend(rest.iter().zip(group.len() - rest.len()..).map_while(
                    |((span, query), index)| {
                        let (reply, names) = crew.reply(index)?;
                        Some(Answered { span: *span, query, reply, names })
                    },
                ));
                if !is_full && !answered.is_empty() {
                    self.put_all(chunk, &answered, &mut rows);
                    rest = &rest[answered.len()..];
                    continue;
                } else if !is_full && !self.monitor.is_stopped() {
                    rest = &rest[1..];
                    match self.append((chunk, *span, query), context, &mut names, &mut rows) {
                        Ok(()) => continue,
                        Err(Stop::OutOfMemory { .. }) => {}
                        Err(_) if self.monitor.is_stopped() => {}
                        Err(other) => return Err(context.reader.failure(other)),
                    }
                }
                return Ok((AnsweredRows { end: chunk.offset(span.start), ..rows }, span.start));
            }
        }
    }
}
