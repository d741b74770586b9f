//! Query lines in, rows out.
//!
//! The *feed* cuts the queries into chunks. On a mapped store, threads answer chunks side by side.
//! On a cold one, they answer one large chunk together, as a *wave* whose queries share their
//! reads. Either way rows leave in the order of the queries, and are the same rows.

mod checkpoint;
mod cold;
mod context;
mod feed;
mod hints;
mod histogram;
mod query;
mod report;
mod row;
mod run;
mod sink;
mod summary;
mod totals;
mod warm;
pub(crate) mod waves;

pub use context::{Context, Outcome, Status, Value};
pub use feed::{Feed, Shard};
pub use query::{Ask, Kind, Query};
pub use row::{Format, RowWriter};
pub use run::{RunOptions, run};
pub use summary::Summary;
pub use totals::Totals;

use crate::Result;
use crate::base::monitor::Monitor;
use crate::engine::Job;
use crate::graph::Stop;
use crate::oracle::{Options, Problem};

/// What defines a batch's rows, beside the store and the queries.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// The solution, and the budget.
    pub options: Options,
    /// Whether the user set that budget. If not, `neighbors` is exempt: it costs what it prints.
    pub budget_is_set: bool,
    /// What is asked of each line, unless lines say so themselves.
    pub ask: Option<Ask>,
}

/// The rows of consecutive queries.
#[derive(Default)]
pub struct Rows {
    /// As the [`RowWriter`] wrote them.
    pub bytes: Vec<u8>,
    /// Their counts and costs.
    pub totals: Totals,
    /// The offset in the queries from which the next rows come, if a run could go on from here.
    /// Rows without one leave their totals to the next that have one.
    pub end: Option<u64>,
}

/// One batch of queries on one store.
pub struct Batch<'a, W> {
    /// The store and the resources.
    pub job: &'a Job,
    /// What defines the rows.
    pub settings: Settings,
    /// How they are written.
    pub writer: &'a W,
    /// For notices, and to be stopped by.
    pub monitor: &'a Monitor,
}

impl<W: RowWriter> Batch<'_, W> {
    /// Answers all that `feed` has, and hands the rows to `deliver` in order. What it has handed
    /// over is right and ends with a whole row, also if it then fails or is stopped.
    pub fn answer(
        &self,
        feed: Feed,
        mut deliver: impl FnMut(&Rows) -> Result<()> + Send,
    ) -> Result<()> {
        let deliver = |rows: &Rows| self.job.store.check_unchanged().and_then(|()| deliver(rows));
        if self.job.store.0.is_cold() {
            self.answer_in_waves(feed, deliver)
        } else {
            self.answer_in_chunks(feed, deliver)
        }
    }

    /// Looks at each chunk before it is answered: to warm the store, and to warn of dear options.
    fn forecast(&self, feed: &Feed) -> impl FnMut(&feed::Chunk) + Send + use<'_, W> {
        const BYTES_A_QUERY: u64 = 8;
        let (expected, mut seen, mut announced) = (feed.expected_bytes.unwrap_or(0), 0, 0);
        let mut warning = self.settings.options.warning(Problem::Mwm);
        move |chunk| {
            seen += chunk.text.len() as u64;
            if expected.max(seen) > 16 * announced {
                announced = expected.max(seen);
                self.job.store.expect_queries(announced / BYTES_A_QUERY);
            }
            let asks_mwm = |(_, line)| {
                Query::parse(line, self.settings.ask)
                    .is_some_and(|query| query.kind == Ok(Kind::Problem(Problem::Mwm)))
            };
            if let Some(warning) = warning.take_if(|_| query::lines(&chunk.text).any(asks_mwm)) {
                self.monitor.notice(format!("warning: {warning}"));
            }
        }
    }

    /// Appends the row of a query at `offset`. Leaves `rows` as it was if the query stops.
    #[inline]
    fn append(
        &self,
        query: &Query,
        offset: u64,
        context: &mut Context,
        rows: &mut Rows,
    ) -> Result<(), Stop> {
        let outcome = context.evaluate(query, &self.settings)?;
        if query.may_be_comment && outcome.status == Status::UnknownVertex {
            return Ok(());
        }
        let start = rows.bytes.len();
        self.writer
            .write(query, &outcome, context, &mut rows.bytes)
            .inspect_err(|_| rows.bytes.truncate(start))?;
        rows.totals.add(query, offset, &outcome, context.reader.disk_probes());
        Ok(())
    }

    /// As [`Batch::append`], with all the `memory` that queries have.
    fn append_alone(&self, query: &Query, offset: u64, memory: u64, rows: &mut Rows) -> Result<()> {
        let what = || format!("the query `{}`", query.shortened());
        Context::alone(self.job, self.settings.options, memory, what, |context| {
            self.append(query, offset, context, rows)
        })
    }
}
