//! The runner for a store on disk: the queries of one large chunk make one wave.

use std::ops::Range;

use super::{Answered, AnsweredRows, Batch, Chunk, Context, Deliver, Feed, Reply, Span};
use graphq_base::budget::Share;
use graphq_base::parallel;
use graphq_base::{Error, Result};
use graphq_solve::engine::waves::{Results, Wave, Waves};

/// Replies are put back in order, and become rows, about this many bytes at a time.
const DELIVERY_BYTES: usize = 128 << 10;

/// What a row takes beside its query and its names.
const ROW_BYTES: usize = 48;

/// One thread's replies, in the order in which their queries finished.
#[derive(Default)]
struct Unordered {
    replies: Vec<Reply>,
    /// The number of each one's query.
    queries: Vec<u32>,
    names: Vec<u8>,
}

/// Which thread has a query's reply, and where.
type Place = Option<(u16, u32)>;

impl Results for Unordered {
    fn bytes(&self) -> u64 {
        let each = size_of::<Reply>() + size_of::<u32>() + size_of::<Place>();
        (self.replies.len() * each + self.names.len()) as u64
    }
}

impl Batch<'_> {
    pub(super) fn answer_in_waves(&self, feed: &mut dyn Feed, deliver: Deliver) -> Result<()> {
        let new_worker = |memory, row_limit| self.context(memory, row_limit);
        let mut waves = Waves::new(self.job, &new_worker, self.monitor);
        let mut forecast = self.forecast(feed.expected_queries());
        let share = if self.settings.is_new { Share::WAVE_ITEMS } else { Share::WAVE_QUERIES };
        let most_bytes = self.job.budget.share(share).bytes() as usize;
        while let Some(chunk) =
            feed.next(waves.size(), most_bytes, &|| self.monitor.is_stopped())?
        {
            forecast(&chunk);
            self.look_up_keys(&mut waves, &chunk)?;
            let mut done = 0;
            loop {
                // Lines far shorter than the last would overfill one wave.
                let spans: Vec<_> =
                    chunk.spans(done).take(waves.size() + waves.size() / 8).collect();
                if spans.is_empty() {
                    break;
                }
                done = self.answer_wave(&mut waves, &chunk, &spans, deliver)?;
            }
            deliver(self.rows(0, chunk.offsets.end))?;
        }
        Ok(())
    }

    /// Delivers the rows of the first of `spans`, and nearly always of all. Tells how far it came.
    fn answer_wave(
        &self,
        waves: &mut Waves<Context>,
        chunk: &Chunk,
        spans: &[Span],
        deliver: Deliver,
    ) -> Result<u32> {
        let task = |index: usize, context: &mut Context, results: &mut Unordered| {
            let Some(query) = chunk.query(spans[index]) else { return Ok(()) };
            let reply = self.reply((chunk, spans[index], &query), context, &mut results.names)?;
            results.replies.push(reply);
            results.queries.push(index as u32);
            Ok(())
        };
        let held = (chunk.bytes() + size_of_val(spans)) as u64;
        let Wave { results, count, left_over, memory_alone } =
            waves.run(spans.len(), held, |index| chunk.prefetch(spans[index]), task)?;
        let mut places: Vec<Place> = vec![None; spans.len()];
        for (lane, results) in (0..).zip(&results) {
            (0..)
                .zip(&results.queries)
                .for_each(|(at, &query)| places[query as usize] = Some((lane, at)));
        }

        let mut start = 0;
        for alone in left_over.into_iter().map(|index| index as usize) {
            self.deliver_in_order(chunk, spans, start..alone, (&places, &results), deliver)?;
            let has_company = spans.len() > 1;
            let rows = if has_company && self.planner.has_wanted() {
                None
            } else {
                match self.answer_alone(chunk, spans[alone], memory_alone) {
                    Err(Error::Memory { .. }) if has_company => None,
                    rows => Some(rows?),
                }
            };
            // It needs the memory of the others' replies too, or a solution that they wait for as
            // well. Those after it are asked again.
            let Some(rows) = rows else {
                drop((places, results));
                return self.answer_wave(waves, chunk, &spans[alone..=alone], deliver);
            };
            deliver(rows)?;
            start = alone + 1;
        }
        self.deliver_in_order(chunk, spans, start..count, (&places, &results), deliver)?;
        Ok(spans[count - 1].end)
    }

    /// Makes rows of the replies to the queries in `range`, on all threads.
    fn deliver_in_order(
        &self,
        chunk: &Chunk,
        spans: &[Span],
        mut range: Range<usize>,
        (places, results): (&[Place], &[Unordered]),
        deliver: Deliver,
    ) -> Result<()> {
        let reply = |index: usize| {
            let (lane, at) = places[index]?;
            let Unordered { replies, names, .. } = &results[usize::from(lane)];
            Some((&replies[at as usize], &names[..]))
        };
        let has_names = results.iter().any(|results| !results.names.is_empty());
        let threads = self.job.threads.min(range.len() * ROW_BYTES / DELIVERY_BYTES).max(1);
        let next = || {
            let (start, mut bytes) = (range.start, 0);
            while bytes < DELIVERY_BYTES
                && let Some(index) = range.next()
            {
                let names =
                    has_names.then(|| reply(index)).flatten().map(|(reply, _)| reply.name_bytes());
                bytes += ROW_BYTES
                    + (spans[index].end - spans[index].start) as usize
                    + names.unwrap_or(0);
            }
            Ok(Some(start..range.start).filter(|part| !part.is_empty()))
        };
        let encode = |(): &mut (), part: Range<usize>| -> Result<AnsweredRows> {
            let mut rows = self.rows(part.len(), chunk.offset(spans[part.end - 1].end));
            // Gathered first, so that their cache misses overlap.
            let replies: Vec<_> = part
                .filter_map(|at| reply(at).map(|(reply, names)| (spans[at], *reply, names)))
                .collect();
            for (span, reply, names) in replies {
                if let Some(query) = &chunk.query(span) {
                    self.put(chunk, Answered { span, query, reply: &reply, names }, &mut rows);
                }
            }
            Ok(self.prepare(rows))
        };
        parallel::in_order(&mut vec![(); threads], next, encode, deliver)
    }
}
