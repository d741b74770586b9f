//! A batch from a file or a pipe of queries, to a file or a pipe of rows.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::checkpoint::hash_lines;
use super::id_table::IdTable;
use super::ids::IdFeed;
use super::lines::LineFeed;
use super::sink::Sink;
use super::{Ask, Batch, Feed, Kind, OwnRule, Planner, Settings, Summary, Writing, columns};
use crate::jobs::{BATCH_MEMORY, Engine};
use crate::jobs::{id_column, name_column};
use graphq_base::backlog::Backlog;
use graphq_base::budget::{Budget, Share};
use graphq_base::input_file::InputFile;
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::output::{is_stream, protect};
use graphq_base::size::Count;
use graphq_base::{Error, Result};
use graphq_base::{remote, stop};
use graphq_input::roles::new_items;
use graphq_input::{InputOptions, PARQUET_START, Resources, open_text};
use graphq_solve::engine::Job;
use graphq_solve::problems::Problem;
use graphq_tables::rows::{Format, Given, Part, Physical, Values};

/// One of several parts of the queries, spelt `I/N` with I from 0. Text is cut by bytes, and a
/// line belongs to the part that it starts in. A table is cut by rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub(super) index: u64,
    pub(super) count: u64,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = |(index, count): (&str, &str)| {
            Some(Self { index: index.parse().ok()?, count: count.parse().ok()? })
        };
        let shard = text.split_once('/').and_then(parse).filter(|shard| shard.index < shard.count);
        shard.ok_or_else(|| "write I/N, with I from 0 to N - 1".into())
    }
}

impl Shard {
    pub(super) fn of(self, len: u64) -> Range<u64> {
        let cut =
            |index: u64| (u128::from(len) * u128::from(index) / u128::from(self.count)) as u64;
        cut(self.index)..cut(self.index + 1)
    }
}

/// How a run reads its queries, and where its rows go.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// What to ask of each line, or of each row of a table. Without it, lines are whole queries.
    pub ask: Option<Kind>,
    /// With `ask`: each is a pair of vertices.
    pub edges: bool,
    /// With `ask`: the queries are a table, and this is its column of ids, or `A,B` for pairs.
    /// Parquet with no other columns needs none.
    pub column: Option<String>,
    /// The file of rows. The default is standard output.
    pub output: Option<PathBuf>,
    /// The default is Parquet for an output of that name, and else TSV.
    pub format: Option<Format>,
    /// The only part of the queries to answer.
    pub shard: Option<Shard>,
    /// Go on where an earlier run with the same output stopped, or start if there was none.
    pub resume: bool,
    /// With `ask`, on a store of groups: each row of the table is a new item with all its groups,
    /// which these options read as they would for an import. It is answered as if it alone had been
    /// added, after all others.
    pub new: Option<InputOptions>,
}

impl RunOptions {
    /// Refuses what cannot work, before any file is touched.
    fn admit(&self, queries: &Path, is_table: bool, rule: Option<&OwnRule>) -> Result<Option<Ask>> {
        let wrong = |message: &str| Err(Error::Usage(message.into()));
        if (self.resume || self.shard.is_some()) && is_stream(queries) {
            return wrong("‹resume› and ‹shard› need the queries in a file, not a pipe");
        } else if self.resume && self.output.as_deref().is_none_or(is_stream) {
            return wrong("‹resume› needs ‹output› with a file");
        } else if let Some(rule) = rule {
            return Ok(Some(rule.ask));
        } else if self.new.is_some() && (self.ask.is_none() || self.edges || self.column.is_some())
        {
            return wrong(
                "‹new› takes ‹ask›, as in ‹ask=mis›, and the ‹columns› of its items and their groups, but no ‹edges›",
            );
        } else if self.ask.is_none() && (is_table || self.edges) {
            return wrong(
                "a table or a list of pairs holds only ids; say what to ask of them, as in ‹ask=mis›",
            );
        }
        let names_two = self.column.as_ref().is_some_and(|column| column.contains(','));
        self.ask.map(|kind| Ask::new(kind, self.edges || names_two && kind.takes(2))).transpose()
    }
}

/// Whether `path` is Parquet, or a folder of parts.
fn is_table(path: &Path) -> Result<bool> {
    if remote::is_url(path) {
        return Ok(
            remote::list(path)?.is_some() || InputFile::open(path)?.starts_with(PARQUET_START)
        );
    }
    let is_empty = path.metadata().is_ok_and(|file| file.is_file() && file.len() == 0);
    if is_empty && Format::of(Some(path), None) == Format::Parquet {
        let problem = "this file is empty, and even Parquet with no rows is not";
        return Err(Error::refused(path, problem, "write or copy it again"));
    }
    let is_parquet = || InputFile::open(path).is_ok_and(|file| file.starts_with(PARQUET_START));
    Ok(path.is_dir() || !is_stream(path) && is_parquet())
}

impl Engine {
    /// Answers the queries in a file or at a URL, or for `-` on standard input, and writes a row for each, in
    /// their order. They are lines of text, or the ids in a table.
    ///
    /// If it is stopped or fails, [`Error::Resumable`] says that a later run can go on.
    pub fn run(
        &self,
        queries: &Path,
        settings: Settings,
        options: &RunOptions,
        monitor: &Monitor,
    ) -> Result<Summary> {
        self.run_with(None, queries, settings, options, monitor)
    }

    pub(super) fn run_with(
        &self,
        rule: Option<&OwnRule>,
        queries: &Path,
        settings: Settings,
        options: &RunOptions,
        monitor: &Monitor,
    ) -> Result<Summary> {
        let _heeding = stop::heed(Some(monitor.stop_flag()));
        let is_table = options.column.is_some() || options.new.is_some() || is_table(queries)?;
        let (ask, output) = (options.admit(queries, is_table, rule)?, options.output.as_deref());
        let settings = Settings { ask, is_new: options.new.is_some(), ..settings };
        let format = Format::noted(output, options.format, monitor);
        let whole = Budget::whole(self.limits);
        let (room, for_table) =
            (whole.share(Share::TEXT_WINDOW), whole.share(Share::QUERY_READERS));
        let reading = match is_table {
            true => for_table.bytes(),
            false if is_stream(queries) => 0,
            false => open_text(queries, room)?.window_bytes()?,
        };
        let mut job = self.batch_job(&settings, reading + format.memory(output))?;
        let settings = settings.on(&job.store)?;
        job = job.less(reading + format.memory(output));
        let planner = Arc::new(Planner::new(&settings, &mut job, BATCH_MEMORY));
        let writing = if format.memory(output) > 0 {
            job.budget.less(BATCH_MEMORY).share(Share::BATCH_WRITER).bytes()
        } else {
            0
        };
        job = job.less(writing);
        let job = &job;
        protect(output.unwrap_or(Path::new("-")), &[&self.path, queries])?;

        let tmp = std::env::temp_dir();
        let resources = Resources::new(for_table, &tmp, monitor);
        let echoes_ids = format == Format::Parquet && ask.is_some();
        let open_table = || {
            let open = |ask| match &options.new {
                None => {
                    IdTable::open(queries, options.column.as_deref(), (ask, echoes_ids), &resources)
                }
                Some(input) => {
                    let reader = new_items::open(queries, input, &resources)?;
                    IdTable::of_new_items(reader, input, (ask, echoes_ids, echoes_ids), job)
                }
            };
            ask.filter(|_| is_table).map(open).transpose()
        };
        let mut table = open_table()?;
        let offsets = match (options.shard, table.as_ref().map(|table| table.reader.row_count())) {
            (None, _) => 0..u64::MAX,
            (Some(shard), None) => shard.of(LineFeed::text_len(queries, room)?),
            (Some(shard), Some(Some(rows))) => shard.of(rows),
            (Some(shard), Some(None)) => {
                // Text is read to count its rows, and then opened again.
                let rows = table.take().map_or(Ok(0), |mut table| table.reader.skip(u64::MAX))?;
                table = open_table()?;
                shard.of(rows)
            }
        };
        table.iter().flat_map(IdTable::doubts).for_each(|doubt| monitor.notice(doubt));
        let (pattern, given) = &self.pattern(job, format, (&settings, rule), table.as_ref())?;
        let identity = || {
            let hash = match &table {
                Some(table) => json!(table.reader.digest(offsets.clone())?),
                None => hash_lines(queries, room, offsets.clone())?,
            };
            let mut identity = identity(job, &settings, options, format, hash);
            identity.insert("rule".into(), json!(rule.map(|rule| rule.identity)));
            Ok(identity)
        };
        let identity = (!is_stream(queries)).then_some(identity);
        let backlog = &Backlog::new(job.threads, writing);
        let means = (backlog, job.budget.limit());
        let mut sink = Sink::open(options, (pattern, given), means, identity, offsets.start)?;

        let (offsets, resumed) =
            (sink.progress.queries_offset..offsets.end, sink.progress.totals.queries());
        if resumed > 0 {
            monitor.notice(format!("resuming after {} rows", Count(resumed)));
        }
        let writing = Some(Writing { backlog, has_journal: sink.has_journal() });
        let batch = Batch {
            job,
            settings,
            rule,
            pattern,
            echoes_ids,
            is_summed: true,
            planner,
            writing,
            monitor,
        };
        batch.warn();
        for &problem in
            Problem::ALL.iter().filter(|&&problem| sink.progress.totals.looked_up(problem) > 0)
        {
            batch.planner.want(problem, || "the run that it resumes chose so".into());
        }
        let answered = match table.zip(ask) {
            Some((table, ask)) => {
                IdFeed::of_table(ask, table, offsets, job.threads).and_then(|mut feed| {
                    let total = feed.expected_queries();
                    batch.drain(&mut feed, (total, Unit::Items("rows")), &mut sink)?;
                    feed.conclude(job.store.info(), &sink.progress.totals, monitor)
                })
            }
            None if is_stream(queries) => batch.drain(
                &mut LineFeed::of_stream(queries, room, ask),
                (None, Unit::Bytes),
                &mut sink,
            ),
            None => LineFeed::of_file(queries, room, ask, offsets).and_then(|mut feed| {
                let total = feed.expected_bytes;
                batch.drain(&mut feed, (total, Unit::Bytes), &mut sink)
            }),
        };
        if let Err(error) = answered.and_then(|()| sink.finish(monitor)) {
            return Err(sink.suspend(error));
        }

        let (seconds, account) = (sink.seconds(), batch.planner.account(&sink.progress.totals));
        Ok(Summary::new(job, settings, options.shard, seconds, (sink.progress.totals, account)))
    }

    /// The rows' columns. Only Parquet has types, and only under `ask` is there one kind of answer.
    fn pattern(
        &self,
        job: &Job,
        format: Format,
        (settings, rule): (&Settings, Option<&OwnRule>),
        table: Option<&IdTable>,
    ) -> Result<(Part, Vec<Given>)> {
        let Some(ask) = settings.ask.filter(|_| format == Format::Parquet) else {
            let table = columns(vec![("query", Values::text())], Values::text());
            return Ok((Part::new(format, table), Vec::new()));
        };
        let (mut leading, mut types) = (Vec::new(), Vec::new());
        for (index, &heading) in ask.headings().iter().enumerate() {
            let (values, given) = match table.and_then(|table| table.types[index].clone()) {
                Some(given) => given,
                None if heading == "port" => (Values::counts(), Given::default()),
                None => (name_column(job)?, Given::default()),
            };
            leading.push((heading, values));
            types.push(given);
        }
        let names = || table.and_then(IdTable::answer_names).map_or_else(|| name_column(job), Ok);
        let answer = match rule {
            Some(rule) => rule.answers(job)?,
            None => ask.answers(&settings.options, names)?,
        };
        let is_text =
            |place: usize| types.get(place).is_none_or(|given| given.physical == Physical::Usual);
        let part = Part::new(format, columns(leading, answer));
        // A new item's name need not be of the store's kind.
        let ids = id_column(job).filter(|_| !settings.is_new);
        Ok((part.with_split_names(ids, is_text), types))
    }
}

impl Batch<'_> {
    /// Answers all of `feed`, whose offsets count `unit`s, into `sink`.
    fn drain(
        &self,
        feed: &mut dyn Feed,
        (total, unit): (Option<u64>, Unit),
        sink: &mut Sink,
    ) -> Result<()> {
        // A bar would run through rows that go to the same terminal.
        let shows_bar = !sink.is_terminal();
        if shows_bar {
            self.monitor.begin("answering", total, unit);
        }
        let answered = sink.start().and_then(|()| {
            self.answer(feed, |rows| {
                let done = rows.end - sink.progress.queries_offset;
                sink.take(rows)?;
                self.monitor.advance(if shows_bar { done } else { 0 })
            })
        });
        self.monitor.finish();
        answered
    }
}

/// All that the rows depend on. Checkpoints hold these keys, and read a missing one as null.
fn identity(
    job: &Job,
    settings: &Settings,
    options: &RunOptions,
    format: Format,
    queries: Value,
) -> Map<String, Value> {
    let info = job.store.info();
    let store = json!([
        info.fingerprint(),
        info.numbering(),
        info.is_weighted(),
        info.backend(),
        info.format_version()
    ]);
    let format = if format == Format::Parquet {
        json!(format.name())
    } else {
        json!(format == Format::Jsonl)
    };
    let mut identity = crate::jobs::object([
        ("store", store),
        ("--shard", json!(options.shard.map(|shard| [shard.index, shard.count]))),
        ("file of queries", queries),
        ("--column", json!(options.column)),
        ("reading of new items", json!(options.new.as_ref().map(InputOptions::identity))),
        ("--format", format),
        ("--max-probes for neighbors", json!(settings.budget_is_set)),
    ]);
    let settings = settings.to_json().into_iter();
    identity.extend(settings.map(|(key, value)| (format!("--{}", key.replace('_', "-")), value)));
    identity
}
