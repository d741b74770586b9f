//! Batches: typed queries in, rows out.
//!
//! A *feed* cuts lines of text, or columns of ids, into chunks of queries. On a mapped store,
//! threads answer chunks side by side. On a cold one, they answer one large chunk together, as a
//! *wave* whose queries share their reads. Either way rows leave in the order of the queries, and
//! are the same rows.

mod bench;
mod checkpoint;
mod chunk;
mod cold;
mod columns;
mod context;
mod encode;
mod files;
mod hints;
mod histogram;
mod id_table;
mod ids;
mod kind;
mod lines;
mod log;
mod new;
mod plan;
mod query;
mod report;
mod rule;
mod sample;
mod sink;
mod summary;
mod totals;
mod warm;

use std::ops::Range;
use std::sync::Arc;

pub use bench::BenchOptions;
pub(crate) use chunk::{Chunk, Feed, Span};
pub(crate) use columns::Planned;
pub(crate) use context::{Context, Outcome, Reply, Unnamed};
use encode::Answered;
pub use files::{RunOptions, Shard};
pub(crate) use kind::Ask;
pub use kind::Kind;
pub use plan::Plan;
use plan::Planner;
pub(crate) use query::Query;
use rule::OwnRule;
pub use rule::{RuleAnswer, RuleItem};
pub use summary::Summary;
use totals::{COSTS, Totals};

use graphq_base::backlog::Backlog;
use graphq_base::graph::Stop;
use graphq_base::monitor::Monitor;
use graphq_base::{Error, Result};
use graphq_solve::engine::Job;
use graphq_solve::oracle::Options;
use graphq_solve::problems::Problem;
use graphq_solve::problems::support::no_capacity;
use graphq_store::Store;
use graphq_tables::rows::{Journal, Part, Table, Values};

/// What defines a batch's rows, beside the store and the queries.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// The solution, and the budget.
    pub options: Options,
    /// Whether the budget holds for `neighbors` too. By default that costs what it gives.
    pub budget_is_set: bool,
    /// How the answers are found.
    pub plan: Plan,
    /// What is asked of each line, unless lines say so themselves.
    pub(crate) ask: Option<Ask>,
    /// Whether that is asked of new items.
    pub(crate) is_new: bool,
}

impl From<Options> for Settings {
    fn from(options: Options) -> Self {
        Self { options, ..Self::default() }
    }
}

impl Settings {
    /// The settings as they hold on `store`. It refuses those that the store does not support.
    pub(crate) fn on(self, store: &Store) -> Result<Self> {
        if let Some(Ask { kind, .. }) = self.ask.filter(|_| self.is_new) {
            new::admit_settings(store, kind, &self)?;
        }
        let options = self.options.on(store)?;
        if let Some(Ask { kind, .. }) = self.ask {
            kind.allow(store.info().features(), &options)?;
            let is_matching = matches!(kind, Kind::Problem(problem) if problem.is_matching());
            if options.capacity.is_some() && !is_matching {
                return Err(no_capacity(kind.name()));
            } else if kind == Kind::Rule && self.plan != Plan::Local {
                return Err(Error::Usage("a rule has no whole solution; leave out ‹plan›".into()));
            }
        }
        Ok(Self { options, ..self })
    }
}

/// The rows of consecutive queries.
struct AnsweredRows {
    part: Part,
    totals: Totals,
    /// The offset in the queries from which the next rows come.
    end: u64,
    /// The part as the journal keeps it.
    entry: Option<std::io::Result<Vec<u8>>>,
    /// Where a query is spelt.
    scratch: Vec<u8>,
}

/// The columns of rows that start with `leading`.
fn columns(leading: Vec<(&'static str, Values)>, answer: Values) -> Table {
    let outcome = [("answer", answer), ("status", Values::Status(Vec::new()))];
    Table::new(leading.into_iter().chain(outcome).chain(COSTS.map(|cost| (cost, Values::counts()))))
}

/// One batch of queries on one store.
struct Batch<'a> {
    job: &'a Job,
    settings: Settings,
    rule: Option<&'a OwnRule>,
    /// The rows' columns and format.
    pattern: &'a Part,
    /// Whether rows start with the ids as they were given, in place of the query.
    echoes_ids: bool,
    /// Whether a summary or a plan needs the rows' totals.
    is_summed: bool,
    planner: Arc<Planner>,
    /// `None` where the rows stay in memory.
    writing: Option<Writing<'a>>,
    monitor: &'a Monitor,
}

/// What the output leaves to the workers.
#[derive(Clone, Copy)]
struct Writing<'a> {
    backlog: &'a Backlog,
    has_journal: bool,
}

impl Batch<'_> {
    /// Answers all that `feed` has, and hands the rows to `deliver` in order. What it has handed
    /// over is right, also if it then fails or is stopped.
    fn answer(
        &self,
        feed: &mut dyn Feed,
        mut deliver: impl FnMut(AnsweredRows) -> Result<()> + Send,
    ) -> Result<()> {
        if let Some(Ask { kind: Kind::Problem(problem), .. }) = self.settings.ask
            && self.settings.plan == Plan::Whole
            && feed.expected_queries() != Some(0)
        {
            self.planner.want(problem, String::new);
        }
        let feed = &mut self.sample(feed)?;
        self.planner.solve_wanted(self.monitor)?;
        let offsets = feed.offsets();
        self.dispatch(feed, &mut |rows| {
            let ahead = |all: &Range<u64>| {
                all.end.saturating_sub(rows.end) as f64
                    / rows.end.saturating_sub(all.start).max(1) as f64
            };
            if !self.settings.is_new {
                self.planner.observe(&rows.totals, offsets.as_ref().map(ahead), self.monitor);
            }
            self.job.store.check_unchanged().and_then(|()| deliver(rows))
        })
    }

    fn dispatch(&self, feed: &mut dyn Feed, deliver: Deliver) -> Result<()> {
        if self.job.store.backend().is_cold() {
            self.answer_in_waves(feed, deliver)
        } else {
            self.answer_in_chunks(feed, deliver)
        }
    }

    fn context(&self, memory: u64, row_limit: u64) -> Context {
        let mut context = Context::new(self.job, self.settings.options, memory, self.monitor);
        context.planner = (!self.planner.is_local()).then(|| Arc::clone(&self.planner));
        context.rule = self.rule.map(|rule| Arc::clone(&rule.decide));
        context.with_row_limit(row_limit)
    }

    fn rows(&self, expected: usize, start: u64) -> AnsweredRows {
        AnsweredRows {
            part: self.pattern.fresh(expected),
            totals: Totals::default(),
            end: start,
            entry: None,
            scratch: Vec::new(),
        }
    }

    /// Does a worker's share of the writing, so that the one who delivers `rows` need only append.
    fn prepare(&self, mut rows: AnsweredRows) -> AnsweredRows {
        if let Some(writing) = self.writing {
            rows.entry = writing.has_journal.then(|| Journal::entry(&rows.part));
            writing.backlog.help();
        }
        rows.part.split_names();
        rows
    }

    /// Looks at each chunk before it is answered: to warm the store, and to warn of its problems.
    fn forecast(&self, expected: Option<u64>) -> impl FnMut(&Chunk) + Send + use<'_> {
        let (store, ask) = (&self.job.store, self.settings.ask);
        let (expected, mut seen, mut announced) = (expected.unwrap_or(0), 0, 0);
        let may_warn =
            |problem: &Problem| ask.is_none() && problem.definition().words.warning.is_some();
        let mut unwarned: Vec<_> = Problem::ALL.iter().copied().filter(may_warn).collect();
        move |chunk| {
            seen += chunk.count as u64;
            if expected.max(seen) > 16 * announced {
                announced = expected.max(seen);
                store.expect_queries(announced);
            }
            for problem in unwarned.extract_if(.., |problem| chunk.asks(*problem)) {
                self.warn_of(problem);
            }
        }
    }

    /// The warnings that are known before any query is read.
    fn warn(&self) {
        super::warn_of_threshold(&self.settings.options, self.job.store.info(), self.monitor);
        if let Some(Ask { kind: Kind::Problem(problem), .. }) = self.settings.ask {
            self.warn_of(problem);
        }
    }

    /// What queries cannot afford is no concern of a plan that may solve.
    fn warn_of(&self, problem: Problem) {
        let (options, info) = (&self.settings.options, self.job.store.info());
        match self.settings.plan {
            _ if !self.planner.is_first_mention(problem) => {}
            Plan::Local => super::warn_of_queries(problem, options, info, self.monitor),
            _ => super::warn_of_weights(problem, options, info, self.monitor),
        }
    }

    /// Answers one of a chunk's queries, and appends the names in its answer to `names`.
    #[inline]
    fn reply(
        &self,
        (chunk, span, query): (&Chunk, Span, &Query),
        context: &mut Context,
        names: &mut Vec<u8>,
    ) -> Result<Reply, Stop> {
        match chunk.new_item(span) {
            None => context.reply(query, &self.settings, names),
            Some(item) => context.reply_to_new(query, item, &self.settings, names),
        }
    }

    /// Answers a query, and adds its row. Leaves `rows` as it was if the query stops.
    #[inline]
    fn append(
        &self,
        (chunk, span, query): (&Chunk, Span, &Query),
        context: &mut Context,
        names: &mut Vec<u8>,
        rows: &mut AnsweredRows,
    ) -> Result<(), Stop> {
        names.clear();
        let reply = &self.reply((chunk, span, query), context, names)?;
        self.put(chunk, Answered { span, query, reply, names }, rows);
        Ok(())
    }

    /// The row of a query that needs all the `memory` that queries have.
    fn answer_alone(&self, chunk: &Chunk, span: Span, memory: u64) -> Result<AnsweredRows> {
        self.monitor.advance(0)?;
        let mut rows = self.rows(1, chunk.offset(span.end));
        let Some(query) = chunk.query(span) else { return Ok(rows) };
        loop {
            self.planner.solve_wanted(self.monitor)?;
            let what = || format!("the query `{}`", query.shortened());
            let answered = self.context(memory, u64::MAX).alone(self.job, what, |context| {
                self.append((chunk, span, &query), context, &mut Vec::new(), &mut rows)
            });
            match answered {
                Err(Error::Memory { .. }) if self.planner.has_wanted() => {}
                answered => return answered.map(|()| rows),
            }
        }
    }
}

/// Takes rows in order.
type Deliver<'a> = &'a mut (dyn FnMut(AnsweredRows) -> Result<()> + Send);
