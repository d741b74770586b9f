//! A whole solution, and its rows: one for each vertex by rising id, or one for each pair.

mod pairs;

use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use serde_json::Value as Json;

use self::pairs::Pairs;
use super::run::{Ask, Kind};
use super::{Engine, circumstances, warn_of_weights};
use crate::jobs::{id_column, name_column};
use graphq_base::Result;
use graphq_base::backlog::Backlog;
use graphq_base::budget::{Budget, Share};
use graphq_base::graph::{Stop, Vertex};
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::output::Output;
use graphq_base::parallel;
use graphq_solve::engine::Job;
use graphq_solve::engine::names::{Wanted, are_dear, in_rounds};
use graphq_solve::oracle::Options;
use graphq_solve::problems::AnswerCell;
use graphq_solve::problems::solution::{Answers, Solution};
use graphq_solve::problems::solver;
use graphq_solve::problems::totals::Totals;
use graphq_solve::problems::{Answer, Problem};
use graphq_store::{NameRun, Reader};
use graphq_tables::rows::{Format, List, Name, Part, Table, Value, Values, Writer};

/// The most ids of one task.
const SPAN: usize = 1 << 14;

/// The names in so many rows are loaded into the processor's cache at once.
const PREFETCHED_ROWS: usize = 64;

/// A round of names ends at a multiple of this.
const ROUND_STEP: u64 = 4096;

/// A task hands in its rows at this size, however long the names are. The one who writes must then
/// make the rest, so tasks are sized to have two thirds of it.
const TASK_BYTES: usize = 768 << 10;

/// What a thread's two tasks hold, with a row of the longest names each.
const THREAD_BYTES: u64 = 2 << 20;

/// A whole solution. It displays as a line or two about its size.
#[derive(Debug)]
pub struct Solved<'a> {
    engine: &'a Engine,
    job: Job,
    solution: Solution,
    totals: Totals,
    options: Options,
    pairs: Option<Pairs>,
    /// If the rows give them: for each id, the vertices that it stands for.
    sizes: Option<Vec<u32>>,
    started: Instant,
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
        let started = Instant::now();
        options.admit(&self.info()?, problem)?;
        let job = self.whole_job(&format!("solve {problem}"), |info| {
            solver::memory(info, problem, options)
        })?;
        let options = options.on(&job.store)?;
        super::warn_of_threshold(&options, job.store.info(), monitor);
        warn_of_weights(problem, &options, job.store.info(), monitor);
        let solve = if self.proves { solver::solve_and_measure } else { solver::solve };
        let solution = solve(&job, problem, &options, monitor)?;
        Solved::new(self, job, solution, options, started)
    }

    /// As [`Engine::solve`], but the rows have the columns `source`, `target` and `weight`. There is
    /// one for each matched edge, or for each vertex that `cluster` drops and the one that stands
    /// for it. Between two id spaces a matching has the left name first, and neither has its prefix.
    pub fn solve_pairs(
        &self,
        problem: Problem,
        options: &Options,
        monitor: &Monitor,
    ) -> Result<Solved<'_>> {
        problem.admit_pairs()?;
        let solved = self.solve(problem, options, monitor)?;
        Ok(Solved { pairs: Some(Pairs::new(&solved.job, &solved.solution, monitor)?), ..solved })
    }

    /// The pattern for rows whose columns `table` gives, from an empty column for names.
    pub(super) fn pattern_of(
        &self,
        job: &Job,
        format: Format,
        table: impl FnOnce(Values) -> Result<Table>,
    ) -> Result<Part> {
        let names = if format == Format::Parquet { name_column(job)? } else { Values::text() };
        Ok(Part::new(format, table(names)?))
    }
}

impl<'a> Solved<'a> {
    pub(super) fn new(
        engine: &'a Engine,
        job: Job,
        solution: Solution,
        options: Options,
        started: Instant,
    ) -> Result<Self> {
        let totals = solution.totals(job.threads)?;
        Ok(Self { engine, job, totals, solution, options, pairs: None, sizes: None, started })
    }

    /// Gives the rows a last column `size`: the vertices that have the same answer. It refuses a
    /// problem whose answers are not clusters.
    pub fn with_sizes(self) -> Result<Self> {
        self.solution.problem.admit_sizes()?;
        Ok(Self { sizes: Some(self.solution.cluster_sizes(self.job.threads)?), ..self })
    }

    /// Each vertex and its answer, by rising id. Under a capacity, a vertex comes once for each of
    /// its partners, or once with none.
    pub fn iter(&self) -> impl Iterator<Item = (Vertex, Answer)> + '_ {
        let vertex = |id: u32| Vertex(id.into());
        self.solution.vertices.iter().flat_map(move |id| {
            let (several, single) = match &self.solution.answers {
                Answers::Lists(lists) if lists.of(id).is_empty() => {
                    (&[][..], Some(Answer::Partner(None)))
                }
                Answers::Lists(lists) => (lists.of(id), None),
                answers => (&[][..], Some(answers.get(id))),
            };
            let several =
                several.iter().map(move |&partner| Answer::Partner(Some(vertex(partner))));
            several.chain(single).map(move |answer| (vertex(id), answer))
        })
    }

    /// The columns `vertex` and `answer`, or those of pairs, under the vertices' names. Where those
    /// are `SOURCE:id`, columns such as `vertex_source` and `vertex_id` follow.
    pub fn table(&self, monitor: &Monitor) -> Result<Table> {
        let pattern = self.pattern(Format::Parquet)?;
        pattern.clone().into_table().gather(self.job.store.info().vertices() as usize, |add| {
            self.for_each_part(&pattern, &Backlog::default(), monitor, |part| {
                add(&part.into_table());
                Ok(())
            })
        })
    }

    /// Writes those columns. The default format is Parquet for an output of that name, and else TSV.
    pub fn write(&self, output: Output, format: Option<Format>, monitor: &Monitor) -> Result<()> {
        let pattern = self.pattern(Format::noted(Some(output.name()), format, monitor))?;
        let (threads, for_names) = self.shares();
        let for_writer = self.spare().less(threads as u64 * THREAD_BYTES + for_names);
        let backlog = &Backlog::new(threads, for_writer.bytes());
        let mut writer = Writer::start(output, &pattern, (backlog, for_writer.limit()))?;
        self.for_each_part(&pattern, backlog, monitor, |part| writer.write(part))?;
        writer.finish(monitor)
    }

    /// Its size, the options that define it, and what it has cost until now.
    pub fn to_json(&self) -> Json {
        let (mut fields, seconds) = (self.totals.to_json(), self.started.elapsed().as_secs_f64());
        fields.extend(circumstances(
            &self.job.store,
            self.solution.problem,
            &self.options,
            seconds,
        ));
        fields.into()
    }

    fn spare(&self) -> Budget {
        let sizes = self.sizes.as_deref().map_or(0, size_of_val) as u64;
        self.job.budget.less(self.solution.bytes(self.job.store.info().id_limit()) + sizes)
    }

    /// The threads that make rows, and the bytes for a round of names. The rest is the writer's.
    fn shares(&self) -> (usize, u64) {
        let (spare, are_dear) = (self.spare(), are_dear(&self.job));
        // Where names are dear, memory spares more time in long rounds than in threads.
        let for_threads = spare.bytes() / if are_dear { 4 } else { 2 };
        let threads = self.job.threads.min((for_threads / THREAD_BYTES) as usize).max(1);
        let for_names = spare.share(Share::NAMES).less(threads as u64 * THREAD_BYTES).bytes();
        (threads, if are_dear { for_names } else { 0 })
    }

    fn pattern(&self, format: Format) -> Result<Part> {
        let ask = Ask { kind: Kind::Problem(self.solution.problem), pairs: false };
        let pattern = self.engine.pattern_of(&self.job, format, |names| {
            let mut table = match &self.pairs {
                Some(pairs) => pairs.table(names),
                None => Table::new([
                    ("vertex", names.clone()),
                    ("answer", ask.answers(&self.options, || Ok(names))?),
                ]),
            };
            table.columns.extend(self.sizes.is_some().then(|| ("size", Values::counts().into())));
            Ok(table)
        })?;
        let has_whole_names = self.pairs.as_ref().is_none_or(Pairs::have_whole_names);
        Ok(pattern.with_split_names(id_column(&self.job), |_| has_whole_names))
    }

    fn for_each_part(
        &self,
        pattern: &Part,
        backlog: &Backlog,
        monitor: &Monitor,
        mut take: impl FnMut(Part) -> Result<()> + Send,
    ) -> Result<()> {
        let (store, ids) = (&self.job.store, self.job.store.info().id_limit());
        store.check_unchanged()?;
        monitor.begin("writing", Some(ids), Unit::Items("ids"));
        let (threads, for_names) = self.shares();
        // A row's own name comes in the dictionary's order, and is cheap.
        let gather = |span: Range<u64>, wanted: &mut Wanted| {
            for id in self.solution.vertices.within(span.start as usize..span.end as usize) {
                self.others(id).for_each(|other| wanted.push(other));
            }
            Ok(())
        };
        let span = AtomicUsize::new(256);
        in_rounds(&self.job, (for_names, ROUND_STEP), monitor, gather, |round, names| {
            let namer = || Namer::new(self.job.reader_with(&names));
            let mut namers: Vec<_> = (0..threads).map(|_| namer()).collect();
            let (mut finisher, mut left) = (namer(), round.start as usize..round.end as usize);
            let next = || {
                let ids = left.start..left.end.min(left.start + span.load(Relaxed));
                left.start = ids.end;
                Ok(Some(ids).filter(|ids| !ids.is_empty()))
            };
            let make = |namer: &mut Namer, ids: Range<usize>| {
                backlog.help();
                let (count, mut rest) = (ids.len(), self.solution.vertices.within(ids));
                let mut part = self.part(pattern.fresh(count), namer, &mut rest)?;
                let fitting = count * (TASK_BYTES / 3 * 2) / part.bytes().max(1);
                span.store(fitting.clamp(64, SPAN) / 64 * 64, Relaxed);
                part.split_names();
                Ok((part, rest.peekable(), count))
            };
            parallel::in_order(&mut namers, next, make, |(mut part, mut rest, count)| {
                loop {
                    store.check_unchanged()?;
                    take(part)?;
                    if rest.peek().is_none() {
                        return monitor.advance(count as u64);
                    }
                    part = self.part(pattern.clone(), &mut finisher, &mut rest)?;
                }
            })
        })?;
        monitor.finish();
        Ok(())
    }

    /// The other vertices that the rows of `id` name.
    fn others(&self, id: u32) -> impl Iterator<Item = u32> {
        self.solution.named_by(id).iter().copied().filter(move |&other| other != id)
    }

    /// Adds the rows of `ids`, or of as many as fill a task.
    fn part(
        &self,
        mut part: Part,
        namer: &mut Namer,
        ids: &mut (impl Iterator<Item = u32> + Clone),
    ) -> Result<Part> {
        let (mut rows, mut soon) = (0, Vec::new());
        while part.bytes() < TASK_BYTES
            && let Some(id) = ids.next()
        {
            if !namer.is_numbered && rows % PREFETCHED_ROWS == 0 {
                soon.clear();
                ids.clone()
                    .take(PREFETCHED_ROWS)
                    .for_each(|id| soon.extend(self.others(id).take(4)));
                namer.reader.prefetch_names(&soon);
            }
            rows += 1;
            if let Some(pairs) = &self.pairs {
                for target in pairs.targets(&self.solution, id) {
                    pairs.put([id, target], namer, &mut part)?;
                    self.end_row(id, &mut part);
                }
                continue;
            }
            namer.put_in_turn(Vertex(id.into()), &mut part)?;
            match &self.solution.answers {
                Answers::Lists(lists) => namer.put_list(lists.of(id), &mut part)?,
                answers => match answers.get(id).cell() {
                    AnswerCell::Bool(member) => part.put(Value::Bool(member)),
                    AnswerCell::Vertex(Some(other)) => namer.put(other, &mut part)?,
                    AnswerCell::Vertex(None) => part.put(Value::Null),
                    AnswerCell::Number(color) => part.put(Value::Count(color)),
                },
            }
            self.end_row(id, &mut part);
        }
        Ok(part)
    }

    #[inline]
    fn end_row(&self, id: u32, part: &mut Part) {
        if let Some(sizes) = &self.sizes {
            part.put(Value::Count(sizes[self.solution.named_by(id)[0] as usize].into()));
        }
        part.end_row();
    }
}

impl fmt::Display for Solved<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (problem, seconds) = (self.solution.problem, self.started.elapsed().as_secs_f64());
        write!(f, "{problem}: {}, in {seconds:.2} s", self.totals)?;
        self.totals.details().map_or(Ok(()), |details| write!(f, "\n{details}"))?;
        let hint = self.options.adaptive_hint(self.job.store.info(), problem);
        hint.map_or(Ok(()), |hint| write!(f, "\nhint: {hint}"))
    }
}

/// Puts vertices into rows, by their names.
pub(super) struct Namer {
    pub reader: Reader,
    is_numbered: bool,
    name: Vec<u8>,
    /// The names about the last row's own. Most vertices of a corpus stand for themselves.
    run: NameRun,
}

impl Namer {
    pub fn new(reader: Reader) -> Self {
        Self {
            is_numbered: !reader.info().has_dictionary(),
            reader,
            name: Vec::new(),
            run: NameRun::default(),
        }
    }

    #[inline]
    pub fn put(&mut self, vertex: Vertex, part: &mut Part) -> Result<()> {
        if self.is_numbered {
            part.put(Value::Name(Name::Unsigned(vertex.0)));
            return Ok(());
        }
        part.put(Value::Name(Name::Text(self.spell(vertex)?)));
        Ok(())
    }

    /// The cheaper [`Namer::put`], for vertices that come by rising id.
    #[inline]
    fn put_in_turn(&mut self, vertex: Vertex, part: &mut Part) -> Result<()> {
        if !self.is_numbered {
            self.run.reach(&mut self.reader, vertex).map_err(|stop| self.reader.failure(stop))?;
        }
        self.put(vertex, part)
    }

    fn put_list(&mut self, ids: &[u32], part: &mut Part) -> Result<()> {
        let mut list = Vec::new();
        for &id in ids {
            List::append(&mut list, self.spell(Vertex(id.into()))?);
        }
        part.put(Value::List(List(&list)));
        Ok(())
    }

    #[inline]
    fn spell(&mut self, vertex: Vertex) -> Result<&[u8]> {
        if let Some(name) = self.run.get(vertex) {
            return Ok(name);
        }
        self.name.clear();
        let named: Result<(), Stop> = self.reader.write_name(vertex, &mut self.name);
        named.map_err(|stop| self.reader.failure(stop))?;
        Ok(&self.name)
    }
}
