//! A whole solution, and its rows: one for each vertex, by rising id.

use std::fmt;
use std::time::Instant;

use serde_json::Value as Json;

use super::run::{Ask, Kind};
use super::{Engine, circumstances, warn_of_weights};
use crate::Result;
use crate::base::monitor::{Monitor, Unit};
use crate::base::output::Output;
use crate::base::parallel;
use crate::base::size::percent;
use crate::engine::Job;
use crate::graph::{Stop, Vertex};
use crate::oracle::{Answer, Options, Problem};
use crate::problems::solution::Solution;
use crate::problems::solver;
use crate::rows::{Format, Name, Part, Table, Value, Values, Writer};
use crate::store::Reader;

/// The ids of one task.
const SPAN: usize = 4096;

/// A task hands in its rows at this size, however long the names are.
const TASK_BYTES: usize = 256 << 10;

/// What a thread's two tasks hold, with a row of the longest names each.
const THREAD_BYTES: u64 = 2 << 20;

/// A whole solution. It displays as a line about its size.
#[derive(Debug)]
pub struct Solved<'a> {
    pub(super) engine: &'a Engine,
    pub(super) job: Job,
    pub(super) solution: Solution,
    pub(super) options: Options,
    pub(super) started: Instant,
}

impl Engine {
    /// The whole solution, from which an [`Oracle`](crate::oracle::Oracle) with the same options
    /// answers. No budget applies. It holds a few bytes for each vertex, and never all the edges.
    pub fn solve(
        &self,
        problem: Problem,
        options: &Options,
        monitor: &Monitor,
    ) -> Result<Solved<'_>> {
        let (started, options) = (Instant::now(), *options);
        let job = self.whole_job(&format!("solve {problem}"), |info| {
            (problem.definition().memory)(info, &options)
        })?;
        warn_of_weights(problem, job.store.info(), monitor);
        let solution = solver::solve(&job, problem, &options, monitor)?;
        Ok(Solved { engine: self, job, solution, options, started })
    }

    /// The pattern for rows whose columns `table` gives, from an empty column for names.
    pub(super) fn pattern_of(
        &self,
        job: &Job,
        format: Format,
        monitor: &Monitor,
        table: impl FnOnce(Values) -> Result<Table>,
    ) -> Result<Part> {
        let names = if format == Format::Parquet {
            self.name_column(job, monitor)?
        } else {
            Values::text()
        };
        Ok(Part::new(format, table(names)?))
    }
}

impl Solved<'_> {
    /// Each vertex and its answer, by rising id.
    pub fn iter(&self) -> impl Iterator<Item = (Vertex, Answer)> + '_ {
        self.solution.iter()
    }

    /// The columns `vertex` and `answer`, under the vertices' names.
    pub fn table(&self, monitor: &Monitor) -> Result<Table> {
        let pattern = self.pattern(Format::Parquet, monitor)?;
        let mut all = pattern.fresh(self.job.store.info().vertices() as usize).table;
        self.for_each_part(&pattern, monitor, |part| {
            all.append(&part.table);
            Ok(())
        })?;
        Ok(all)
    }

    /// Writes those columns. The default format is Parquet for an output of that name, and else TSV.
    pub fn write(&self, output: Output, format: Option<Format>, monitor: &Monitor) -> Result<()> {
        let pattern = self.pattern(Format::of(Some(output.name()), format), monitor)?;
        let mut writer = Writer::start(output, &pattern, self.spare())?;
        self.for_each_part(&pattern, monitor, |part| writer.write(part))?;
        writer.finish(monitor)
    }

    /// Its size, the options that define it, and what it has cost until now.
    pub fn to_json(&self) -> Json {
        let (mut fields, seconds) =
            (self.solution.totals().to_json(), self.started.elapsed().as_secs_f64());
        fields.extend(circumstances(
            &self.job.store,
            self.solution.problem,
            &self.options,
            seconds,
        ));
        fields.into()
    }

    fn spare(&self) -> u64 {
        let held = Solution::memory(
            self.solution.problem.definition().shape,
            self.job.store.info().id_limit(),
        );
        self.job.memory.saturating_sub(held)
    }

    fn pattern(&self, format: Format, monitor: &Monitor) -> Result<Part> {
        let ask = Ask { kind: Kind::Problem(self.solution.problem), pairs: false };
        self.engine.pattern_of(&self.job, format, monitor, |names| {
            Ok(Table::new([("vertex", names.clone()), ("answer", ask.answers(|| Ok(names))?)]))
        })
    }

    fn for_each_part(
        &self,
        pattern: &Part,
        monitor: &Monitor,
        mut take: impl FnMut(&Part) -> Result<()> + Send,
    ) -> Result<()> {
        let (store, ids) = (&self.job.store, self.job.store.info().id_limit());
        store.check_unchanged()?;
        monitor.begin("writing", Some(ids), Unit::Items("ids"));
        let threads = self.job.threads.min((self.spare() / 2 / THREAD_BYTES) as usize).max(1);
        let mut namers: Vec<_> = (0..threads).map(|_| Namer::new(&self.job)).collect();
        let (mut finisher, mut starts) = (Namer::new(&self.job), (0..ids as usize).step_by(SPAN));
        parallel::in_order(
            &mut namers,
            || Ok(starts.next().map(|start| self.solution.vertices.within(start..start + SPAN))),
            |namer, mut ids| Ok((self.part(pattern, namer, &mut ids)?, ids)),
            |(mut part, mut rest)| loop {
                store.check_unchanged()?;
                take(&part)?;
                if part.bytes() < TASK_BYTES {
                    return monitor.advance(SPAN as u64);
                }
                part = self.part(pattern, &mut finisher, &mut rest)?;
            },
        )?;
        monitor.finish();
        Ok(())
    }

    /// The rows of `ids`, or of as many as fill a task.
    fn part(
        &self,
        pattern: &Part,
        namer: &mut Namer,
        ids: &mut impl Iterator<Item = u32>,
    ) -> Result<Part> {
        let mut part = pattern.fresh(SPAN);
        while part.bytes() < TASK_BYTES
            && let Some(id) = ids.next()
        {
            namer.put(Vertex(id.into()), &mut part)?;
            match self.solution.answers.get(id) {
                Answer::Member(member) => part.put(Value::Bool(member)),
                Answer::Partner(Some(partner)) => namer.put(partner, &mut part)?,
                Answer::Partner(None) => part.put(Value::Null),
                Answer::Color(color) => part.put(Value::Count(color)),
            }
            part.end_row();
        }
        Ok(part)
    }
}

impl fmt::Display for Solved<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (problem, seconds) = (self.solution.problem, self.started.elapsed().as_secs_f64());
        write!(f, "{problem}: {}, in {seconds:.2} s", self.solution.totals())?;
        self.options
            .guarantee(problem)
            .map_or(Ok(()), |share| write!(f, "; at least {} of the optimum", percent(share)))
    }
}

/// Puts vertices into rows, by their names.
pub(super) struct Namer {
    pub reader: Reader,
    is_numbered: bool,
    name: Vec<u8>,
}

impl Namer {
    pub fn new(job: &Job) -> Self {
        Self {
            reader: job.reader(),
            is_numbered: !job.store.info().has_dictionary(),
            name: Vec::new(),
        }
    }

    #[inline]
    pub fn put(&mut self, vertex: Vertex, part: &mut Part) -> Result<()> {
        if self.is_numbered {
            part.put(Value::Name(Name::Unsigned(vertex.0)));
            return Ok(());
        }
        self.name.clear();
        let named: Result<(), Stop> = self.reader.write_name(vertex, &mut self.name);
        named.map_err(|stop| self.reader.failure(stop))?;
        part.put(Value::Name(Name::Text(&self.name)));
        Ok(())
    }
}
