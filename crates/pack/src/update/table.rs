//! A table of new edges, memberships or scores as changes, read as an import reads it.

use std::path::Path;

use super::UpdateOptions;
use super::changes::{Action, Changes};
use crate::pack::score_of;
use graphq_base::budget::{Budget, Share};
use graphq_base::monitor::Monitor;
use graphq_base::output::is_dash;
use graphq_base::{Error, Result};
use graphq_input::roles::{groups, scores};
use graphq_input::{DoubtKind, EdgeSink, InputOptions, Name, Resources, judge};
use graphq_store::Facts;
use graphq_tables::bytes::stream::Stream;
use graphq_tables::bytes::text::{Text, lines, words};
use graphq_tables::{Cell, display_name, open_text};

const EXTENSIONS: [&str; 6] = ["csv", "tsv", "parquet", "pq", "jsonl", "ndjson"];

/// Whether an option or its name says that `path` is a table. Lines of changes may have any name.
pub(super) fn is_table(path: &Path, options: &UpdateOptions, room: Budget) -> Result<bool> {
    if options.scores
        || options.priority_columns.is_some()
        || options.input != InputOptions::default()
    {
        return Ok(true);
    } else if is_dash(path) {
        return Ok(false);
    } else if path.is_dir() {
        return Ok(true);
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    // A pipe cannot be looked into twice.
    let is_pipe = path.exists() && !path.is_file();
    if is_pipe || !name.split('.').skip(1).any(|extension| EXTENSIONS.contains(&extension)) {
        return Ok(false);
    }
    let mut text = Text::new(Stream::new(open_text(path, room)?), &display_name(path), 0);
    let mut firsts = lines(text.sample()?.bytes).filter_map(|line| words(line).next());
    let first = firsts.find(|word| !word.starts_with(b"#"));
    Ok(first.is_some_and(|word| !matches!(word, b"+" | b"-" | b"=")))
}

/// Gives the changes, and what the readers found.
pub(super) fn read(
    path: &Path,
    facts: &Facts,
    options: &UpdateOptions,
    room: Budget,
    monitor: &Monitor,
) -> Result<(Changes, String)> {
    let mut input = options.input.clone();
    if input.column.is_some() && input.vertices.is_none() {
        return Err(Error::Usage("‹column› chooses from the table of ‹vertices›".into()));
    }
    input.numbers = input.numbers.or(options.numbers);
    input.missing = input.missing.or(options.missing.clone());
    input.decimal = input.decimal.or(options.decimal);
    input.allow.extend(facts.distances.then_some(DoubtKind::Distances));
    let (tmp, inputs) = (&std::env::temp_dir(), &[path.to_owned()]);
    // While they are read, the changes hold under half of what they count for.
    let resources = &Resources::new(room.share(Share::UPDATE_READERS), tmp, monitor);
    let mut sink = Sink { changes: Changes::new(facts), memory: room.bytes(), key: Vec::new() };

    let has_scores = options.scores || options.priority_columns.is_some();
    let is_for_edges = input.weight_column.is_some()
        || !input.conditions.is_empty()
        || input.type_columns.is_some()
        || input.abs
        || input.bipartite;
    let found = if is_for_edges && (has_scores || facts.groups.is_some()) {
        let problem = "‹weight_column›, ‹where›, ‹type_columns›, ‹abs› and ‹bipartite› are for tables of edges";
        return Err(Error::Usage(problem.into()));
    } else if has_scores && (input.columns.is_some() || input.vertices.is_some()) {
        let problem =
            "a table of scores takes ‹priority_columns›, and neither ‹columns› nor ‹vertices›";
        return Err(Error::Usage(problem.into()));
    } else if has_scores && !facts.priorities {
        let problem = "the store has no priorities; import it again with ‹priority› or ‹stable›";
        return Err(Error::Usage(problem.into()));
    } else if has_scores {
        let add = |sink: &mut Sink, name: &[u8], cell: Cell| {
            Ok(sink.add(Action::Score(score_of(cell)?), Name::Text(name), None)?)
        };
        let settings = (options.priority_columns.as_deref(), input.decimal);
        let table = scores::open(path, &input, resources)?;
        scores::read(table, settings, monitor, std::slice::from_mut(&mut sink), add)?.report
    } else if facts.groups.is_some() {
        groups::read(inputs, &input, resources, &mut [&mut sink])?
    } else {
        graphq_input::read(inputs, &input, resources, &mut [&mut sink])?.to_string()
    };

    // The last line wins, and of repeated rows an import keeps the closest, or the best score.
    let turned = |weight| facts.features().turned(weight);
    sink.changes.lines.sort_unstable_by(|a, b| match (a.action, b.action) {
        (Action::Score(Some(a)), Action::Score(Some(b))) if facts.lowest_first => b.cmp(&a),
        (Action::Score(a), Action::Score(b)) => a.cmp(&b),
        (Action::Weigh(a), Action::Weigh(b)) => turned(a).total_cmp(&turned(b)),
        (a, b) => matches!(a, Action::Weigh(_)).cmp(&matches!(b, Action::Weigh(_))),
    });
    Ok((sink.changes, judge(&found, &input)?))
}

struct Sink {
    changes: Changes,
    memory: u64,
    key: Vec<u8>,
}

impl Sink {
    fn add(&mut self, action: Action, first: Name, second: Option<Name>) -> Result<()> {
        fn spelled(name: Name<'_>) -> std::borrow::Cow<'_, [u8]> {
            match name {
                Name::Number(number) => number.to_string().into_bytes().into(),
                Name::Text(text) => text.into(),
            }
        }
        self.changes.add(action, (spelled(first), second.map(spelled)), self.memory, &mut self.key)
    }
}

impl EdgeSink for Sink {
    fn expect_vertices(&mut self, _: u64) -> Result<()> {
        Ok(())
    }

    fn vertex(&mut self, name: Name<'_>) -> Result<()> {
        match self.changes.has_groups {
            true => self.add(Action::Declare, name, None),
            false => self.add(Action::Add, name, Some(name)),
        }
    }

    fn edge(&mut self, from: Name<'_>, to: Name<'_>, weight: Option<f64>) -> Result<()> {
        self.add(weight.map_or(Action::Add, Action::Weigh), from, Some(to))
    }

    fn numbered_edges(&mut self, edges: &[[u32; 2]], weights: Option<&[f64]>) -> Result<()> {
        edges.iter().enumerate().try_for_each(|(at, &[from, to])| {
            self.edge(Name::Number(from), Name::Number(to), weights.map(|weights| weights[at]))
        })
    }
}
