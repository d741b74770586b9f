//! `graphq run`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use clap::builder::BoolishValueParser;
use graphq::import::{DoubtKind, InputOptions, Numbers, Quotes};
use graphq::jobs::{Kind, Plan, RunOptions, Shard};
use graphq::{Error, Monitor, Output, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::arguments::{FormatArgument, SolutionArguments, StoreArguments};
use crate::common::one_of;
use crate::common::terminal::as_flag;

/// Answer a file of queries, a row each, in their order
#[derive(clap::Args)]
#[command(after_help = "\
Queries:
  mis V, color V, first-fit V, linial V, linial-cv V
  matching V, mcm V, mwm V           V's partner; with U V, whether that edge is in the matching
  cluster V, component V             the kept neighbour, or first connected vertex, that stands for V
  link V                             the first vertex of V's entity, which has one of each source at most
  degree V, neighbors V, probe V I, edge U V, weight U V, orient U V

Examples:
  graphq run queries.txt --summary summary.json
  graphq run ids.txt --ask mcm --eps 0.25 --format jsonl
  graphq run docs.parquet --column doc_id --ask mis -o keep.parquet
  graphq run today/ --new --columns id,band0,band1 --ask cluster -o today.parquet
  graphq run queries.txt --shard 3/100 -o part-003.tsv --resume")]
pub struct Run {
    /// The queries, one a line; a table of ids, for --ask; or - for standard input
    #[arg(value_name = "QUERIES")]
    queries: PathBuf,

    /// Take each line or row as a vertex, and ask KIND of it
    #[arg(long, value_name = "KIND")]
    ask: Option<Kind>,

    /// With --ask: take each as a pair of vertices
    #[arg(long, requires = "ask")]
    edges: bool,

    /// With --ask: the column of ids in a Parquet or CSV table, or A,B for pairs. With --new:
    /// ITEM,G1,G2... as for an import
    #[arg(long, visible_alias = "columns", value_name = "NAME", requires = "ask")]
    column: Option<String>,

    /// Write the rows here, not to standard output; a name in .gz or .zst is compressed
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    rows: FormatArgument,

    /// Write the counts and costs here, as JSON
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,

    /// Write them here as a page, with histograms and the dearest queries
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    /// Ask the oracles, solve once and look the answers up, or take the cheaper of the two
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(Plan::ALL))]
    plan: Plan,

    /// Answer only the I-th (from 0) of N parts of the file
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,

    /// Go on where an earlier run with the same -o stopped, or start if there was none
    #[arg(long, requires = "output")]
    resume: bool,

    /// On a store of groups: take each row as a new item with all its groups, and answer as if it
    /// alone had been added, after all others
    #[arg(long, requires = "ask", conflicts_with = "edges")]
    new: bool,

    #[command(flatten)]
    solution: SolutionArguments,

    #[command(flatten)]
    store: StoreArguments,

    #[command(flatten)]
    items: ItemArguments,
}

/// Those flags of an import that can matter to the spelling of a key.
#[derive(clap::Args)]
#[command(next_help_heading = "With --new, as for `graphpack import`")]
#[group(requires = "new", multiple = true)]
struct ItemArguments {
    /// The words that stand for no group, or `none`
    #[arg(long, value_name = "WORD,...", allow_negative_numbers = true)]
    missing: Option<String>,

    /// The sign that parts several groups in one cell, or `space`, or `none`
    #[arg(long, value_name = "C")]
    lists: Option<String>,

    /// Whether 2.0 names the group 2
    #[arg(long, value_parser = one_of(Numbers::ALL))]
    numbers: Option<Numbers>,

    /// Only such rows have groups; may be repeated
    #[arg(long = "where", value_name = "COLUMN>=VALUE")]
    conditions: Vec<String>,

    /// The character between columns, or `tab`, or `space`
    #[arg(long, value_name = "C", value_parser = InputOptions::parse_delimiter)]
    delimiter: Option<u8>,

    /// Whether the first row names the columns
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,

    /// The text's encoding
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    /// The characters that start a comment line, or `none`
    #[arg(long, value_name = "CHARS")]
    comments: Option<String>,

    /// How a quote is written inside a quoted cell
    #[arg(long, value_parser = one_of(Quotes::ALL))]
    quotes: Option<Quotes>,

    /// Make each doubt about the reading an error
    #[arg(long)]
    strict: bool,

    /// Raise no doubt of this kind; may be repeated
    #[arg(long, value_name = "KIND", value_delimiter = ',', value_parser = one_of(DoubtKind::ALL))]
    allow: Vec<DoubtKind>,
}

impl ItemArguments {
    fn with_columns(self, columns: Option<String>) -> InputOptions {
        let mut input = InputOptions::default();
        (input.columns, input.conditions) = (columns, self.conditions);
        (input.missing, input.lists, input.numbers) = (self.missing, self.lists, self.numbers);
        (input.delimiter, input.header) = (self.delimiter, self.header);
        (input.encoding, input.comments) = (self.encoding, self.comments);
        input.quotes = self.quotes.unwrap_or_default();
        (input.strict, input.allow) = (self.strict, self.allow);
        input
    }
}

impl Run {
    pub fn run(self, monitor: &Monitor) -> Result<ExitCode> {
        let engine = self.store.engine();
        let is_file = |path: &&Path| path.as_os_str() != "-";
        let mut taken = vec![engine.path(), &self.queries];
        taken.extend(self.output.as_deref().filter(is_file));
        let mut files = Vec::new();
        for path in [self.summary.as_deref(), self.report.as_deref()] {
            files.push(path.map(|path| Output::create(Some(path), &taken)).transpose()?);
            taken.extend(path.filter(is_file));
        }

        let mut options = RunOptions::default();
        (options.ask, options.edges, options.column) = (self.ask, self.edges, self.column);
        (options.output, options.format) = (self.output, self.rows.format);
        (options.shard, options.resume) = (self.shard, self.resume);
        options.new = self.new.then(|| self.items.with_columns(options.column.take()));
        let mut settings = self.solution.settings();
        settings.plan = self.plan;
        let signal = stop_on_signals(monitor).map_err(|error| Error::Other(error.into()))?;
        let summary = match engine.run(&self.queries, settings, &options, monitor) {
            Err(error) if monitor.is_stopped() => {
                return Ok(crate::common::fail(&error, 128 + signal.load(Relaxed) as u8));
            }
            outcome => outcome?,
        };
        let texts = [format!("{:#}\n", summary.to_json(as_flag)), summary.to_html(as_flag)];
        for (file, text) in files.into_iter().zip(texts) {
            file.map_or(Ok(()), |file| file.finish_with(text.as_bytes()))?;
        }
        monitor.notice(&summary);
        Ok(ExitCode::from(if summary.all_ok() { 0 } else { 3 }))
    }
}

/// The first signal lets the run end at a row's end, and is noted. A second Ctrl-C ends it at
/// once; a second SIGTERM does not, since schedulers may send one to the job and one to each task.
fn stop_on_signals(monitor: &Monitor) -> std::io::Result<Arc<AtomicUsize>> {
    let received = Arc::new(AtomicUsize::new(0));
    for signal in [SIGINT, SIGTERM] {
        flag::register_usize(signal, Arc::clone(&received), signal as usize)?;
        if signal == SIGINT {
            flag::register_conditional_default(signal, monitor.stop_flag())?;
        }
        flag::register(signal, monitor.stop_flag())?;
    }
    Ok(received)
}
