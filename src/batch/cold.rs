//! The runner for a store on disk: the queries of one large chunk make one wave.

use super::feed::Chunk;
use super::query::lines;
use super::waves::{Results, Wave, Waves};
use super::{Batch, Context, Feed, Query, RowWriter, Rows};
use crate::{Error, Result};

type Deliver<'a> = &'a mut dyn FnMut(&Rows) -> Result<()>;

/// Rows are put back in order and handed on this many bytes at a time.
const DELIVERY_BYTES: usize = 256 << 10;

/// One thread's rows, in the order in which their queries finished.
#[derive(Default)]
struct Unordered {
    rows: Rows,
    /// Each row's query, and where the row ends.
    ends: Vec<[u32; 2]>,
}

impl Results for Unordered {
    fn bytes(&self) -> u64 {
        (self.rows.bytes.len() + self.ends.len() * (size_of::<[u32; 2]>() + size_of::<&[u8]>()))
            as u64
    }
}

impl<W: RowWriter> Batch<'_, W> {
    pub(super) fn answer_in_waves(
        &self,
        mut feed: Feed,
        mut deliver: impl FnMut(&Rows) -> Result<()>,
    ) -> Result<()> {
        let mut waves = Waves::new(self.job, self.settings.options, self.monitor);
        let (mut forecast, mut bytes_a_line) = (self.forecast(&feed), 8.0);
        let most_text = (self.job.memory / 8).min(1 << 30) as usize;
        let size = |waves: &Waves, bytes_a_line: f64| {
            ((waves.size() as f64 * bytes_a_line) as usize).min(most_text)
        };
        while let Some(chunk) =
            feed.next(size(&waves, bytes_a_line), &|| self.monitor.is_stopped())?
        {
            forecast(&chunk);
            // Lines far shorter than the last would overfill one wave.
            let mut spans = lines(&chunk.text).filter(|(_, line)| !line.is_empty()).peekable();
            let mut queries = 0;
            while spans.peek().is_some() {
                let most = waves.size() + waves.size() / 8;
                let wave: Vec<[u32; 2]> = spans
                    .by_ref()
                    .take(most)
                    .map(|(at, line)| [at as u32, line.len() as u32])
                    .collect();
                let end = spans
                    .peek()
                    .map_or(chunk.offsets.end, |(at, _)| chunk.offsets.start + *at as u64);
                self.answer_all(&mut waves, &chunk, &wave, end, &mut deliver)?;
                queries += wave.len();
            }
            bytes_a_line = (chunk.text.len() as f64 / queries.max(1) as f64).min(4096.0);
        }
        Ok(())
    }

    /// One wave; but it is cut around a query that needs the memory of the others' rows too.
    fn answer_all(
        &self,
        waves: &mut Waves,
        chunk: &Chunk,
        mut spans: &[[u32; 2]],
        end: u64,
        deliver: Deliver,
    ) -> Result<()> {
        while let Some((index, _)) = self.answer_wave(waves, chunk, spans, end, deliver)? {
            let offset = |index: usize| {
                spans.get(index).map_or(end, |span| chunk.offsets.start + u64::from(span[0]))
            };
            // The rows before it are out, but not their totals.
            let mut totals = |rows: &Rows| {
                deliver(&Rows { bytes: Vec::new(), totals: rows.totals.clone(), end: rows.end })
            };
            let before =
                self.answer_wave(waves, chunk, &spans[..index], offset(index), &mut totals)?;
            before.map_or(Ok(()), |(_, error)| Err(error))?;
            let alone =
                self.answer_wave(waves, chunk, &spans[index..=index], offset(index + 1), deliver)?;
            alone.map_or(Ok(()), |(_, error)| Err(error))?;
            spans = &spans[index + 1..];
        }
        Ok(())
    }

    /// If a query does not fit, delivers the rows before it, and gives its place and its error.
    fn answer_wave(
        &self,
        waves: &mut Waves,
        chunk: &Chunk,
        spans: &[[u32; 2]],
        end: u64,
        deliver: Deliver,
    ) -> Result<Option<(usize, Error)>> {
        let offset = |index: usize| chunk.offsets.start + u64::from(spans[index][0]);
        let query = |index: usize| {
            let [at, len] = spans[index].map(|number| number as usize);
            Query::parse(&chunk.text[at..][..len], self.settings.ask)
        };
        let task = |index: usize, context: &mut Context, results: &mut Unordered| {
            let Some(query) = query(index) else { return Ok(()) };
            self.append(&query, offset(index), context, &mut results.rows)?;
            results.ends.push([index as u32, results.rows.bytes.len() as u32]);
            Ok(())
        };
        let held = (chunk.text.len() + size_of_val(spans)) as u64;
        let Wave { results, left_over, memory_alone } = waves.run(spans.len(), held, task)?;

        let (mut in_order, mut rows) = (vec![&[][..]; spans.len()], Rows::default());
        for Unordered { rows: Rows { bytes, .. }, ends } in &results {
            ends.iter().fold(0, |start, &[index, end]| {
                in_order[index as usize] = &bytes[start..end as usize];
                end as usize
            });
        }
        let mut left_over = left_over.into_iter().peekable();
        for (index, row) in in_order.into_iter().enumerate() {
            if left_over.next_if_eq(&(index as u32)).is_some()
                && let Some(query) = query(index)
            {
                self.monitor.advance(0)?;
                match self.append_alone(&query, offset(index), memory_alone, &mut rows) {
                    Err(error @ Error::Memory { .. }) => {
                        deliver(&Rows { bytes: rows.bytes, ..Rows::default() })?;
                        return Ok(Some((index, error)));
                    }
                    other => other?,
                }
            }
            rows.bytes.extend_from_slice(row);
            if rows.bytes.len() >= DELIVERY_BYTES {
                deliver(&Rows { bytes: std::mem::take(&mut rows.bytes), ..Rows::default() })?;
            }
        }
        results.iter().for_each(|results| rows.totals.merge(&results.rows.totals));
        rows.end = Some(end);
        deliver(&rows).map(|()| None)
    }
}
