//! The runner for a mapped store: each thread answers chunks of its own.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};
use std::time::{Duration, Instant};

use super::feed::Chunk;
use super::query::lines;
use super::{Batch, Context, Feed, Query, RowWriter, Rows};
use crate::Result;
use crate::base::name::as_number;
use crate::base::parallel;
use crate::graph::Stop;

/// Chunks are sized to take about this long, so that threads stay even whatever queries cost.
const CHUNK_TIME: Duration = Duration::from_millis(8);
const MAX_CHUNK_BYTES: usize = 256 << 10;

/// The queries whose first cache misses are taken together.
const PREFETCHED: usize = 32;

impl<W: RowWriter> Batch<'_, W> {
    pub(super) fn answer_in_chunks(
        &self,
        mut feed: Feed,
        mut deliver: impl FnMut(&Rows) -> Result<()> + Send,
    ) -> Result<()> {
        let threads = self.job.threads as u64;
        // Two chunks for each thread may wait their turn, each with its text and its rows.
        let row_limit = (self.job.memory / 48 / threads).min(16 << 20) as usize;
        let memory = self.job.memory - 5 * threads * row_limit as u64;
        let beside_others = || {
            Context::new(self.job, self.settings.options, memory / threads)
                .with_row_limit(row_limit)
        };
        let mut contexts: Vec<_> = (0..threads).map(|_| beside_others()).collect();
        let (size, failed, turn) = (AtomicUsize::new(1), AtomicBool::new(false), RwLock::new(()));
        let mut forecast = self.forecast(&feed);
        let next = || {
            let chunk = feed
                .next(size.load(Relaxed), &|| failed.load(Relaxed) || self.monitor.is_stopped())?;
            Ok(chunk.inspect(|chunk| forecast(chunk)))
        };
        let answer = |context: &mut Context, chunk: Chunk| {
            let _beside_others = turn.read().unwrap_or_else(PoisonError::into_inner);
            let (started, mut rows) = (Instant::now(), Rows::default());
            let done = self
                .answer_some(&chunk, 0, row_limit, context, &mut rows)
                .inspect_err(|_| failed.store(true, Relaxed))?;
            let load = started
                .elapsed()
                .div_duration_f64(CHUNK_TIME)
                .max(2.0 * rows.bytes.len() as f64 / row_limit as f64);
            let fitting = (done as f64 / load.max(0.125)) as usize;
            size.store(fitting.clamp(1, MAX_CHUNK_BYTES.min(row_limit / 2)), Relaxed);
            Ok((chunk, done, rows))
        };
        let mut finish = |(chunk, mut done, mut rows): (Chunk, usize, Rows)| {
            deliver(&rows)?;
            while done < chunk.text.len() {
                // The next query, or its row, was too large to have beside others.
                self.monitor.advance(0)?;
                let _alone = turn.write().unwrap_or_else(PoisonError::into_inner);
                let line = lines(&chunk.text[done..]).next().map_or(&[][..], |(_, line)| line);
                rows = Rows::default();
                if let Some(query) = Query::parse(line, self.settings.ask) {
                    self.append_alone(
                        &query,
                        chunk.offsets.start + done as u64,
                        memory,
                        &mut rows,
                    )?;
                }
                done = self.answer_some(
                    &chunk,
                    done + line.len(),
                    row_limit,
                    &mut beside_others(),
                    &mut rows,
                )?;
                deliver(&rows)?;
            }
            Ok(())
        };
        parallel::in_order(&mut contexts, next, answer, |answered| {
            finish(answered).inspect_err(|_| failed.store(true, Relaxed))
        })
    }

    /// Answers a chunk's lines from `from` on, until one needs more memory, the rows pass their
    /// limit, or the job is stopped. Tells how far it came.
    fn answer_some(
        &self,
        chunk: &Chunk,
        from: usize,
        row_limit: usize,
        context: &mut Context,
        rows: &mut Rows,
    ) -> Result<usize> {
        let parse = |(at, line)| Some((from + at, Query::parse(line, self.settings.ask)?));
        let mut queries = lines(&chunk.text[from..]).filter_map(parse);
        let (mut group, mut ids) = (Vec::with_capacity(PREFETCHED), Vec::with_capacity(PREFETCHED));
        rows.bytes.reserve(row_limit.min(4 * chunk.text.len()));
        loop {
            group.clear();
            group.extend(queries.by_ref().take(PREFETCHED));
            if group.is_empty() {
                rows.end = Some(chunk.offsets.end);
                return Ok(chunk.text.len());
            }
            if context.is_numbered {
                ids.clear();
                ids.extend(group.iter().filter_map(|(_, query)| {
                    query.number.or_else(|| as_number(&query.arguments()[0]))
                }));
                context.reader.prefetch(&ids);
            }
            for (at, query) in &group {
                let offset = chunk.offsets.start + *at as u64;
                rows.end = Some(offset);
                if rows.bytes.len() > row_limit || self.monitor.is_stopped() {
                    return Ok(*at);
                }
                match self.append(query, offset, context, rows) {
                    Ok(()) => {}
                    Err(Stop::OutOfMemory { .. }) => return Ok(*at),
                    Err(other) => return Err(context.reader.failure(other)),
                }
            }
        }
    }
}
