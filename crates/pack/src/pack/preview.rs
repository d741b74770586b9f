//! How an import would read its inputs, told from their start.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::PathBuf;

use graphq_base::budget::{Budget, Share};
use graphq_base::monitor::Monitor;
use graphq_base::size::MIB;
use graphq_base::wording::verbatim;
use graphq_base::{Error, Result, Setting};
use graphq_input::roles::{groups, kept, scores};
use graphq_input::{Doubt, doubt_kind, judge, read_starts, shown};
use graphq_input::{EdgeSink, Frame, InputReport, Name, Resources, TableReader, WARNING};

use super::ImportOptions;
use super::convert::{self, Sources};
use super::twins::Twins;

/// The edges that are shown.
const SHOWN: usize = 10;
/// The edges that are read of the first input, and of each further one.
const FIRST_EDGES: u64 = 1 << 18;
const FURTHER_EDGES: u64 = 1 << 10;
/// Of more inputs than this, the later ones are not opened.
const MOST_INPUTS: usize = 64;
/// The bytes of names that are held.
const MOST_BYTES: usize = 4 * MIB as usize;

/// How an import would read its inputs.
#[derive(Debug)]
pub struct ImportPreview {
    summary: String,
    edges: Vec<(String, String, Option<f64>)>,
    settings: Vec<Setting>,
    has_groups: bool,
}

impl ImportPreview {
    /// What each input was taken for, a line at a time.
    pub fn reading(&self) -> impl Iterator<Item = &str> {
        self.summary.lines().filter(|line| !line.is_empty() && !line.starts_with(WARNING))
    }

    /// The first edges with their weights, or the first items with their groups.
    pub fn edges(&self) -> &[(String, String, Option<f64>)] {
        &self.edges
    }

    /// As [`ImportReport::warnings`](super::ImportReport::warnings), as far as the start shows them.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.summary.lines().filter_map(|line| line.strip_prefix(WARNING))
    }

    /// The settings that, added to the given ones, keep this reading and leave nothing to guess.
    pub fn settings(&self) -> &[Setting] {
        &self.settings
    }
}

impl fmt::Display for ImportPreview {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.reading().try_for_each(|line| writeln!(f, "{line}"))?;
        let unit = if self.has_groups { "items and their groups" } else { "edges" };
        writeln!(f, "the first {unit}:{}", if self.edges.is_empty() { " none" } else { "" })?;
        for (from, to, weight) in &self.edges {
            let [from, to] = [from, to].map(|name| shown(name.as_bytes()));
            let weight =
                weight.map_or(String::new(), |weight| verbatim(format_args!("  {weight}")));
            writeln!(f, "  {from}  {to}{weight}")?;
        }
        self.warnings().try_for_each(|doubt| writeln!(f, "{WARNING}{doubt}"))
    }
}

/// What an import is given.
pub(crate) struct Previewed {
    pub inputs: Vec<PathBuf>,
    pub graph: Option<Frame>,
    pub scores: Option<Frame>,
    /// Whether the program gives scores that are in no file.
    pub has_scores: bool,
}

pub(crate) fn preview(
    given: Previewed,
    options: &ImportOptions,
    monitor: &Monitor,
) -> Result<ImportPreview> {
    let inputs = &given.inputs[..given.inputs.len().min(MOST_INPUTS)];
    let sources = Sources::of(inputs, options, given.has_scores)?;
    sources.options.check(&given.inputs, given.has_scores || sources.has_scores())?;
    let Sources { options, files, stores, doubts, score_tables, .. } = sources;
    let tmp = options.tmp.clone().unwrap_or_else(std::env::temp_dir);
    let memory = Budget::whole(options.limits).share(Share::READERS);
    let resources = &Resources { memory, tmp: &tmp, monitor: &monitor.aside(), ahead: 0 };
    let mut input = options.input.clone();
    input.strict = false;
    let (vertices, column) = (input.vertices.take(), input.column.take());
    let named = [&given.inputs[..], vertices.as_slice()].concat();

    let (mut start, mut lines) = (Start::new(options.groups), Vec::new());
    for store in &stores {
        match convert::read(store, &options, files.is_empty(), resources, &mut [&mut start]) {
            Err(Error::Interrupted) if !monitor.is_stopped() => {}
            outcome => drop(outcome?),
        }
        lines.push(format!(
            "read: the store {}",
            verbatim(graphq_base::remote::shown(store).display())
        ));
    }
    let graph = match options.groups {
        true => groups::read_starts(&files, given.graph, &input, resources, &mut start)?,
        false => read_starts(&files, &named, given.graph, &input, resources, &mut start)?,
    };
    // A store has no columns, and refuses options that speak of them.
    let mut reports = vec![if stores.is_empty() { graph } else { graph.without_guesses() }];
    if vertices.is_some() {
        let mut input = input.clone();
        (input.vertices, input.column, input.columns) = (vertices, column, None);
        reports
            .push(read_starts(&[], &named, None, &input, resources, &mut start)?.without_guesses());
    }
    let settings = (options.priority_columns.as_deref(), input.decimal);
    let frame =
        given.scores.map(|frame| TableReader::of_frame(frame, &scores::options(&input), resources));
    let tables =
        score_tables.iter().take(MOST_INPUTS).map(|path| scores::open(path, &input, resources));
    let (mut scored, has_one) =
        (None, options.priorities().count() + usize::from(frame.is_some()) == 1);
    for table in tables.chain(frame.map(Ok)) {
        let (report, names) = scores::read_start(table?, settings)?;
        // One setting cannot spell out the columns of several tables.
        reports.push(if has_one { report } else { report.without_guesses() });
        scored = names.filter(|_| has_one);
    }
    reports.push(start.doubts(scored));
    if let Some(path) = &options.keep {
        let (mut input, mut count) = (options.keep_input(), 0);
        input.strict = false;
        let add = &mut |_: &[u8]| {
            count += 1;
            if count < FIRST_EDGES { Ok(()) } else { Err(Error::Interrupted) }
        };
        lines.push(
            match kept::read(path, (&input, options.input.column.as_deref()), resources, add) {
                Err(Error::Interrupted) if !monitor.is_stopped() => {
                    format!("keep: {FIRST_EDGES} vertices or more")
                }
                found => found?.trim_end().to_owned(),
            },
        );
    }

    lines.extend(reports.iter().map(InputReport::to_string));
    lines.extend(doubts);
    let summary = judge(&lines.join("\n"), &options.input)?;
    let settled =
        Vec::from_iter(reports.iter().flat_map(InputReport::settled).map(Doubt::to_string));
    let left = summary.lines().filter(|line| !settled.iter().any(|settled| settled == line));
    let allowed = BTreeSet::from_iter(left.filter_map(doubt_kind));
    let guesses = reports.iter().flat_map(InputReport::guesses).cloned();
    let settings = guesses.chain(allowed.iter().map(|kind| Setting::to("allow", kind))).collect();
    Ok(ImportPreview { summary, edges: start.edges, settings, has_groups: options.groups })
}

/// Takes the start of each input, and then interrupts its reader.
struct Start {
    edges: Vec<(String, String, Option<f64>)>,
    /// Whether each has an edge.
    names: BTreeMap<Vec<u8>, bool>,
    bytes: usize,
    /// What is still wanted of the present input, where an edge counts as 64 vertices, since a
    /// header may declare all vertices before the first edge.
    left: u64,
    /// Whether `names` holds all of the graph.
    is_whole: bool,
    /// Whether an edge leads to a group, which is no vertex.
    has_groups: bool,
}

impl Start {
    fn new(has_groups: bool) -> Self {
        Self {
            edges: Vec::new(),
            names: BTreeMap::new(),
            bytes: 0,
            left: 64 * FIRST_EDGES,
            is_whole: true,
            has_groups,
        }
    }

    fn spend(&mut self, cost: u64) -> Result<()> {
        self.left = self.left.saturating_sub(cost);
        if self.left > 0 {
            return Ok(());
        }
        (self.left, self.is_whole) = (64 * FURTHER_EDGES, false);
        Err(Error::Interrupted)
    }

    fn hold(&mut self, name: &[u8], has_edge: bool) {
        if self.bytes > MOST_BYTES {
            self.is_whole = false;
        } else if let Some(known) = self.names.get_mut(name) {
            *known |= has_edge;
        } else {
            self.bytes += name.len() + 48;
            self.names.insert(name.to_vec(), has_edge);
        }
    }

    /// Those that the packer raises. `scored` has the names of the scores, if it has them all.
    fn doubts(&mut self, scored: Option<Vec<Vec<u8>>>) -> InputReport {
        let (mut report, mut twins) = (InputReport::default(), Twins::default());
        scored.iter().flatten().for_each(|name| self.hold(name, false));
        if let Some(scored) = scored.filter(|_| self.is_whole) {
            let isolated = self.names.values().filter(|has_edge| !**has_edge).count() as u64;
            let [rows, vertices] = [scored.len(), self.names.len()].map(|count| count as u64);
            let doubt = scores::few_scored(rows, vertices, (!self.has_groups).then_some(isolated));
            doubt.into_iter().for_each(|doubt| report.warn(doubt));
        }
        self.names
            .keys()
            .filter(|name| Twins::is_unusual(name))
            .for_each(|name| _ = twins.see(name));
        let doubt = twins.doubt(|plain| self.names.contains_key(plain.as_bytes()));
        doubt.into_iter().for_each(|doubt| report.warn(doubt));
        report
    }
}

fn spelled<'a>(name: Name<'a>, digits: &'a mut itoa::Buffer) -> &'a [u8] {
    match name {
        Name::Number(number) => digits.format(number).as_bytes(),
        Name::Text(text) => text,
    }
}

impl EdgeSink for Start {
    fn expect_vertices(&mut self, _: u64) -> Result<()> {
        Ok(())
    }

    fn vertex(&mut self, name: Name<'_>) -> Result<()> {
        self.hold(spelled(name, &mut itoa::Buffer::new()), false);
        self.spend(if matches!(name, Name::Number(_)) { 1 } else { 64 })
    }

    fn edge(&mut self, from: Name<'_>, to: Name<'_>, weight: Option<f64>) -> Result<()> {
        let [mut left, mut right] = [itoa::Buffer::new(); 2];
        let names = [spelled(from, &mut left), spelled(to, &mut right)];
        if self.edges.len() < SHOWN {
            let [from, to] = names.map(|name| String::from_utf8_lossy(name).into_owned());
            self.edges.push((from, to, weight));
        }
        let vertices = if self.has_groups { &names[..1] } else { &names };
        vertices.iter().for_each(|name| self.hold(name, names[0] != names[1]));
        self.spend(64)
    }

    fn numbered_edges(&mut self, edges: &[[u32; 2]], weights: Option<&[f64]>) -> Result<()> {
        edges.iter().enumerate().try_for_each(|(at, &[from, to])| {
            self.edge(Name::Number(from), Name::Number(to), weights.map(|weights| weights[at]))
        })
    }
}
