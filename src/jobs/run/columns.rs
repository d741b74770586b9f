//! A batch from columns to columns, all in memory.

use std::sync::Arc;

use super::id_table::IdTable;
use super::ids::IdFeed;
use super::{Ask, Batch, Context, Feed, Kind, OwnRule, Plan, Planner, Settings, Totals, columns};
use crate::jobs::{BATCH_MEMORY, Engine};
use crate::jobs::{id_column, name_column};
use graphq_base::budget::{Budget, Share};
use graphq_base::monitor::Monitor;
use graphq_base::parallel::lock;
use graphq_base::{Error, Result};
use graphq_input::{Frame, InputOptions, Resources, TableReader};
use graphq_solve::engine::Job;
use graphq_solve::problems::Problem;
use graphq_tables::rows::{Column, Part, Table, Values};

/// What a batch starts from.
#[derive(Clone)]
pub(crate) struct Planned {
    job: Job,
    /// As they hold on the store.
    settings: Settings,
    planner: Arc<Planner>,
}

impl Engine {
    /// Asks `kind` of each vertex in one column of names, or of each pair in two.
    ///
    /// The table has a row for each, in order, with the columns `query`, `answer`, `status`,
    /// `probes`, `disk_probes` and `radius`. A missing name is that of an unknown vertex. Where
    /// names are `SOURCE:id`, an answer that is one gives `answer_source` and `answer_id` too. The
    /// columns that go in and come out do not count against the engine's memory. Under
    /// [`Plan::Whole`], consecutive calls with the same settings share one solution.
    pub fn ask(
        &self,
        kind: Kind,
        arguments: Vec<Column>,
        settings: Settings,
        monitor: &Monitor,
    ) -> Result<Table> {
        self.ask_with(Ask::of(kind, arguments.len())?, None, arguments, settings, monitor)
    }

    pub(super) fn ask_with(
        &self,
        ask: Ask,
        rule: Option<&OwnRule>,
        arguments: Vec<Column>,
        settings: Settings,
        monitor: &Monitor,
    ) -> Result<Table> {
        let rows = arguments[0].len();
        let holds_names = |column: &Column| {
            let is_name = |row| column.values.name(row).is_some();
            column.len() == rows
                && column.values.len() == rows
                && (matches!(column.values, Values::Signed(_)) || (0..rows).all(is_name))
        };
        if !arguments.iter().all(holds_names) {
            return Err(Error::Usage("give columns of one length, of integers or of text".into()));
        }
        let settings = Settings { ask: Some(ask), ..settings };
        let Planned { job, settings, planner } = match (ask.kind, settings.plan) {
            (Kind::Problem(problem), Plan::Whole) if rows > 0 => {
                self.solved_for(problem, settings, monitor)?
            }
            _ => self.plan(settings)?,
        };
        let job = &job;
        let answer = match rule {
            Some(rule) => rule.answers(job)?,
            None => ask.answers(&settings.options, || name_column(job))?,
        };
        let pattern = &Part::of_columns(columns(vec![("query", Values::text())], answer))
            .with_split_names(id_column(job), |_| true);
        let is_summed = settings.plan != Plan::Local;
        let batch = Batch {
            job,
            settings,
            rule,
            pattern,
            echoes_ids: false,
            is_summed,
            planner,
            writing: None,
            monitor,
        };
        batch.warn();
        let mut feed = IdFeed::of_columns(ask, arguments);
        if rows == 1 && rule.is_none() && batch.planner.is_local() {
            return self.ask_one(&batch, &mut feed);
        }
        pattern.clone().into_table().gather(rows, |add| {
            batch.answer(&mut feed, |rows| {
                add(&rows.part.into_table());
                monitor.advance(0)
            })
        })
    }

    fn plan(&self, settings: Settings) -> Result<Planned> {
        let mut job = self.batch_job(&settings, 0)?;
        let settings = settings.on(&job.store)?;
        let planner = Planner::new(&settings, &mut job, BATCH_MEMORY).into();
        Ok(Planned { job, settings, planner })
    }

    /// A plan that has its solution. Threads that ask at once wait for the first to find it.
    fn solved_for(
        &self,
        problem: Problem,
        settings: Settings,
        monitor: &Monitor,
    ) -> Result<Planned> {
        let mut solved = lock(&self.solved);
        if let Some(kept) = &*solved {
            kept.job.store.check_unchanged()?;
            let settings = settings.on(&kept.job.store)?;
            if (settings.ask, settings.options) == (kept.settings.ask, kept.settings.options) {
                return Ok(Planned { settings, ..kept.clone() });
            }
        }
        *solved = None;
        let planned = self.plan(settings)?;
        planned.planner.want(problem, String::new);
        planned.planner.solve_wanted(monitor)?;
        Ok(solved.insert(planned).clone())
    }

    /// As [`Engine::run`] with [`new`](super::RunOptions::new) items, from a frame to columns.
    #[doc(hidden)]
    pub fn ask_new(
        &self,
        kind: Kind,
        (items, input): (Frame, &InputOptions),
        settings: Settings,
        monitor: &Monitor,
    ) -> Result<Table> {
        let ask = Ask::new(kind, false)?;
        let reading = Budget::whole(self.limits).share(Share::QUERY_READERS);
        let settings = Settings { ask: Some(ask), is_new: true, ..settings };
        let mut job = self.batch_job(&settings, reading.bytes())?.less(reading.bytes());
        let settings = settings.on(&job.store)?;
        let planner = Planner::new(&settings, &mut job, BATCH_MEMORY).into();
        let (job, tmp) = (&job, std::env::temp_dir());
        let reader = TableReader::of_frame(items, input, &Resources::new(reading, &tmp, monitor));
        let table = IdTable::of_new_items(reader, input, (ask, false, true), job)?;
        table.doubts().iter().for_each(|doubt| monitor.notice(doubt));
        let names = || table.answer_names().map_or_else(|| name_column(job), Ok);
        let answer = ask.answers(&settings.options, names)?;
        let pattern = &Part::of_columns(columns(vec![("query", Values::text())], answer));
        let batch = Batch {
            job,
            settings,
            rule: None,
            pattern,
            echoes_ids: false,
            is_summed: true,
            planner,
            writing: None,
            monitor,
        };
        let (mut feed, mut totals) =
            (IdFeed::of_table(ask, table, 0..u64::MAX, job.threads)?, Totals::default());
        let rows = pattern.table.clone().gather(0, |add| {
            batch.answer(&mut feed, |rows| {
                add(&rows.part.table);
                totals.merge(&rows.totals);
                monitor.advance(0)
            })
        })?;
        feed.conclude(job.store.info(), &totals, monitor).map(|()| rows)
    }

    /// The store for a batch that holds `more` bytes of its own, and with room for its plan.
    pub(super) fn batch_job(&self, settings: &Settings, more: u64) -> Result<Job> {
        let with = |solving: u64| self.job("this job", self.io, BATCH_MEMORY + more + solving);
        match settings.plan {
            Plan::Local => with(0),
            plan => match with(Planner::memory(settings, &self.info()?)) {
                Err(Error::Memory { .. }) if plan == Plan::Auto => with(0),
                job => job,
            },
        }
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
            let context = kept.get_or_insert_with(|| batch.context(job.budget.bytes(), u64::MAX));
            context.oracle.set_stop_flag(batch.monitor.stop_flag());
            chunk.query(span).is_some_and(|query| {
                batch.append((chunk, span, &query), context, &mut Vec::new(), &mut rows).is_ok()
            })
        });
        // Another thread has the context, or the query failed: this way has the message for that.
        if !is_done {
            rows = batch.answer_alone(chunk, span, job.budget.bytes())?;
        }
        job.store.check_unchanged().map(|()| rows.part.into_table())
    }
}

#[cfg(test)]
mod tests {
    use graphq_base::Limits;
    use graphq_store::Io;

    use super::*;
    use crate::import::{Import, ImportOptions};

    #[test]
    fn whole_batches_share_a_solution_until_another_job_comes() {
        let (folder, monitor) = (tempfile::tempdir().unwrap(), &Monitor::silent());
        let path = folder.path().join("graph.gpk");
        let edges = (0..100).map(|at| (at, at + 1, None));
        Import::new(&path, ImportOptions::default(), monitor).from_edges(edges).unwrap();
        let engine = Engine::new(&path, Io::Auto, Limits::default());
        let ask = |plan, seed| {
            let mut settings = Settings { plan, ..Settings::default() };
            settings.options = settings.options.seed(seed);
            let ids = vec![(0..100).collect()];
            let rows = engine.ask(Kind::Problem(Problem::Mis), ids, settings, monitor).unwrap();
            let planner = lock(&engine.solved).as_ref().map(|kept| Arc::clone(&kept.planner));
            (rows.column("answer").cloned(), planner)
        };
        let [(one, first), (_, again), (other, reseeded)] =
            [1, 1, 2].map(|seed| ask(Plan::Whole, seed));
        assert!(Arc::ptr_eq(first.as_ref().unwrap(), &again.unwrap()));
        assert!(!Arc::ptr_eq(&first.unwrap(), &reseeded.unwrap()));
        for (seed, whole) in [(1, one), (2, other)] {
            let (local, kept) = ask(Plan::Local, seed);
            assert!(local == whole && kept.is_none());
        }
    }
}
