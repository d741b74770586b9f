//! A batch from columns to columns, all in memory.

use super::ids::IdFeed;
use super::{Ask, Batch, Context, Feed, Kind, Settings, columns};
use crate::base::monitor::Monitor;
use crate::jobs::{BATCH_MEMORY, Engine};
use crate::rows::{Column, Part, Table, Values};
use crate::{Error, Result};

impl Engine {
    /// Asks `kind` of each vertex in one column of names, or of each pair in two.
    ///
    /// The table has a row for each, in order, with the columns `query`, `answer`, `status`,
    /// `probes`, `disk_probes` and `radius`. A missing name is that of an unknown vertex. The
    /// columns that go in and come out do not count against the engine's memory.
    pub fn ask(
        &self,
        kind: Kind,
        arguments: Vec<Column>,
        settings: Settings,
        monitor: &Monitor,
    ) -> Result<Table> {
        let (ask, rows) = (Ask::of(kind, arguments.len())?, arguments[0].len());
        let holds_names = |column: &Column| {
            let is_name = |row| column.values.name(row).is_some();
            column.len() == rows && column.values.len() == rows && (0..rows).all(is_name)
        };
        if !arguments.iter().all(holds_names) {
            return Err(Error::Usage("give columns of one length, of integers or of text".into()));
        }
        let job = &self.job("this job", self.io, BATCH_MEMORY)?;
        let settings = Settings { ask: Some(ask), ..settings }.on(&job.store)?;
        let answer = ask.answers(&settings.options, || self.name_column(job, monitor))?;
        let pattern = &Part::of_columns(columns(vec![("query", Values::text())], answer));
        let batch = Batch { job, settings, pattern, echoes_ids: false, monitor };
        batch.warn();
        let mut feed = IdFeed::of_columns(ask, arguments);
        if rows == 1 {
            return self.ask_one(&batch, &mut feed);
        }
        let mut all = pattern.fresh(rows).table;
        batch.answer(&mut feed, |rows| {
            all.append(&rows.part.table);
            monitor.advance(0)
        })?;
        Ok(all)
    }

    /// On the caller's thread, since to start others takes longer than most queries.
    fn ask_one(&self, batch: &Batch, feed: &mut IdFeed) -> Result<Table> {
        let (job, mut rows) = (batch.job, batch.rows(1, 0));
        let chunk = &feed.next(1, usize::MAX, &|| false)?.expect("there is one row");
        let span = chunk.spans(0).next().expect("there is one row");
        let is_done = self.context.try_lock().is_ok_and(|mut kept| {
            kept.take_if(|context: &mut Context| {
                context.oracle.options() != batch.settings.options
            });
            let context = kept.get_or_insert_with(|| batch.context(job.memory, u64::MAX));
            context.oracle.set_stop_flag(batch.monitor.stop_flag());
            chunk.query(span).is_some_and(|query| {
                batch.append((chunk, span, &query), context, &mut Vec::new(), &mut rows).is_ok()
            })
        });
        // Another thread has the context, or the query failed: this way has the message for that.
        if !is_done {
            rows = batch.answer_alone(chunk, span, job.memory)?;
        }
        job.store.check_unchanged().map(|()| rows.part.table)
    }
}
