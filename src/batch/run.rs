//! `graphq run`: a file or a pipe of queries, to a file or a pipe of rows.

use std::path::{Path, PathBuf};

use serde_json::{Map, json};

use super::checkpoint::{Checkpoint, hash_queries};
use super::sink::Sink;
use super::{Batch, Feed, Format, Kind, Settings, Shard, Summary};
use crate::base::monitor::{Monitor, Unit};
use crate::base::output::{Output, is_dash, is_stream, protect};
use crate::engine::Job;
use crate::{Error, Result};

/// Where a run's queries come from, and where its results go.
#[derive(Clone, Debug, clap::Args)]
pub struct RunOptions {
    /// The queries, one a line, or - for standard input
    #[arg(value_name = "QUERIES")]
    pub queries: PathBuf,

    /// Take each line as a vertex, and ask KIND of it
    #[arg(long, value_name = "KIND")]
    pub ask: Option<Kind>,

    /// With --ask: take each line as a pair of vertices
    #[arg(long, requires = "ask")]
    pub edges: bool,

    /// Write the rows here, not to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// The format of the rows
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,

    /// Write the counts and costs here, as JSON
    #[arg(long, value_name = "FILE")]
    pub summary: Option<PathBuf>,

    /// Write them here as a page, with histograms and the dearest queries
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,

    /// Answer only the I-th (from 0) of N parts of the file
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,

    /// Go on where an earlier run with the same -o stopped, or start if there was none
    #[arg(long, requires = "output")]
    pub resume: bool,
}

impl RunOptions {
    /// Refuses what cannot work, before any file is touched.
    pub fn check(&self) -> Result<()> {
        if (self.resume || self.shard.is_some()) && is_stream(&self.queries) {
            return Err(Error::Usage(
                "--resume and --shard need the queries in a file, not a pipe".into(),
            ));
        }
        if self.resume && self.output.as_deref().is_none_or(is_stream) {
            return Err(Error::Usage("--resume needs -o with a file".into()));
        }
        Ok(())
    }

    fn protect(&self, store: &Path) -> Result<()> {
        let mut taken = vec![store, &self.queries];
        let rows = self.output.as_deref().unwrap_or(Path::new("-"));
        for output in
            [Some(rows), self.summary.as_deref(), self.report.as_deref()].into_iter().flatten()
        {
            protect(output, &taken)?;
            taken.extend(Some(output).filter(|output| !is_dash(output)));
        }
        Ok(())
    }
}

/// Answers the queries, and writes the rows, the summary and the report.
pub fn run(
    job: &Job,
    settings: Settings,
    options: &RunOptions,
    monitor: &Monitor,
) -> Result<Summary> {
    options.protect(job.store.path())?;
    let queries = Some(options.queries.as_path()).filter(|path| !is_stream(path));
    let offsets = match (queries, options.shard) {
        (Some(path), Some(shard)) => shard.bytes(Feed::text_len(path)?),
        _ => 0..u64::MAX,
    };
    let create = |path: &Option<PathBuf>| {
        path.as_deref().map(|path| Output::create(Some(path), &[])).transpose()
    };
    let (summary_file, report_file) = (create(&options.summary)?, create(&options.report)?);
    let mut sink = match options.output.as_deref().filter(|path| !is_stream(path)) {
        Some(output) => {
            let hash = queries.map(|path| hash_queries(path, offsets.clone())).transpose()?;
            let checkpoint =
                hash.map(|hash| Checkpoint::new(output, identity(job, &settings, options, hash)));
            Sink::of_file(output, checkpoint, options.resume, offsets.start)?
        }
        None => Sink::of_stream(Output::create(options.output.as_deref(), &[])?, offsets.start),
    };
    let (start, resumed) = (sink.progress.queries_offset, sink.progress.totals.queries());
    let feed = match queries {
        Some(path) => Feed::of_file(path, start..offsets.end)?,
        None => Feed::of_stream(&options.queries),
    };
    if resumed > 0 {
        monitor.notice(format!("resuming after {} rows", indicatif::HumanCount(resumed)));
    }
    // A bar would run through rows that go to the same terminal.
    let shows_bar = !sink.is_terminal();
    if shows_bar {
        monitor.begin("answering", feed.expected_bytes, Unit::Bytes);
    }
    let batch = Batch { job, settings, writer: &options.format, monitor };
    let header = if options.shard.is_none_or(|shard| shard.index == 0) {
        options.format.header()
    } else {
        b""
    };
    let answered = sink.start(header).and_then(|()| {
        batch.answer(feed, |rows| {
            let before = sink.progress.queries_offset;
            sink.take(rows)?;
            monitor.advance(if shows_bar { sink.progress.queries_offset - before } else { 0 })
        })
    });
    monitor.finish();
    if let Err(error) = answered.and_then(|()| sink.finish()) {
        sink.suspend();
        let is_passing =
            matches!(error, Error::Interrupted | Error::Io { .. } | Error::Memory { .. });
        if is_passing && sink.is_resumable() {
            return Err(Error::Resumable {
                rows: sink.progress.totals.queries(),
                cause: Box::new(error),
            });
        }
        return Err(error);
    }

    let summary = Summary::new(job, settings, options.shard, sink.seconds(), sink.progress.totals);
    summary_file
        .map(|file| file.finish_with(format!("{:#}\n", summary.to_json()).as_bytes()))
        .transpose()?;
    report_file.map(|file| file.finish_with(summary.to_html().as_bytes())).transpose()?;
    Ok(summary)
}

/// All that the rows depend on.
fn identity(
    job: &Job,
    settings: &Settings,
    options: &RunOptions,
    queries: serde_json::Value,
) -> Map<String, serde_json::Value> {
    let info = job.store.info();
    let mut identity = Map::new();
    identity.insert(
        "store".into(),
        json!([
            info.fingerprint(),
            info.numbering(),
            info.is_weighted(),
            info.backend(),
            info.format_version()
        ]),
    );
    identity.insert("--shard".into(), json!(options.shard.map(|shard| [shard.index, shard.count])));
    identity.insert("file of queries".into(), queries);
    identity.insert("--format".into(), json!(options.format == Format::Jsonl));
    identity.insert("--max-probes for neighbors".into(), json!(settings.budget_is_set));
    identity.extend(
        settings
            .to_json()
            .into_iter()
            .map(|(key, value)| (format!("--{}", key.replace('_', "-")), value)),
    );
    identity
}
