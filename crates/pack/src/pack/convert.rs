//! A store as an import's input: the way from one back end to the other.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::{ImportOptions, ScoreSink};
use graphq_base::graph::{Features, Graph, Port, Stop, Vertex};
use graphq_base::monitor::Unit;
use graphq_base::parallel::{self, lock};
use graphq_base::remote::{Object, is_url, shown};
use graphq_base::size::Count;
use graphq_base::{Error, Result, Setting};
use graphq_input::{self as input, Doubt, DoubtKind, EdgeSink, Name, Resources, Rival};
use graphq_store::{Allowance, Io, Reader, Store, file, folder};

/// The ids of one task, and the edges that go to a sink at once.
const SPAN: u64 = 1 << 14;
const BATCH: usize = 4096;

/// Whether an input is a store of either back end.
fn is_store(path: &Path) -> bool {
    if is_url(path) {
        return Object::open(path).is_ok_and(|object| object.head().starts_with(&file::MAGIC));
    }
    folder::is_store(path) || folder::magic_of(path).is_some_and(|start| start == file::MAGIC)
}

/// An import's inputs, and its options with what they inherit from the stores among those.
pub(super) struct Sources {
    pub options: ImportOptions,
    pub files: Vec<PathBuf>,
    pub stores: Vec<PathBuf>,
    /// A line for each store that loses its scores.
    pub doubts: Vec<String>,
    /// Those of the priorities that are no stores.
    pub score_tables: Vec<PathBuf>,
    /// The stores whose scores are taken, and those whose fixed sets carry over.
    scored: Vec<PathBuf>,
    fixed: Vec<PathBuf>,
}

impl Sources {
    /// A store keeps its groups, its fixed set and its order. New scores or `stable` replace its
    /// scores.
    pub fn of(
        inputs: &[PathBuf],
        given: &ImportOptions,
        has_scores_in_memory: bool,
    ) -> Result<Self> {
        let (stores, files): (Vec<_>, Vec<_>) =
            inputs.iter().cloned().partition(|input| is_store(input));
        let (score_stores, score_tables): (Vec<_>, Vec<_>) =
            given.priorities().cloned().partition(|path| is_store(path));
        let has_tables = has_scores_in_memory || !score_tables.is_empty();
        let has_new_scores = has_tables || !score_stores.is_empty();
        if given.priority_columns.is_some() && has_new_scores && !has_tables {
            let problem = "‹priority› names a store, which has no columns for ‹priority_columns›";
            return Err(Error::Usage(problem.into()));
        }
        let infos = stores.iter().map(Store::read_info).collect::<Result<Vec<_>>>()?;
        let (mut options, mut scored, mut fixed) = (given.clone(), Vec::new(), Vec::new());
        for path in score_stores {
            let info = Store::read_info(&path)?;
            if info.scored() == 0 {
                let advice = "give a table of scores, or pass ‹stable› for an order with none";
                return Err(Error::refused(
                    path,
                    "this store has no scores for ‹priority›",
                    advice,
                ));
            }
            scored.push((path, info));
        }
        options.groups |= files.is_empty() && infos.iter().any(|info| info.has_groups());
        options.text_names |= infos.iter().any(|info| info.facts.text_names);
        options.distances |=
            !given.input.unweighted && infos.iter().any(|info| info.has_distances());
        options.settle_input();
        let mut doubts = Vec::new();
        for (path, info) in stores.iter().zip(&infos) {
            if options.distances && !given.distances && info.is_weighted() && !info.has_distances()
            {
                let problem = "its weights are no distances, and those of another store are";
                return Err(Error::refused(
                    path,
                    problem,
                    "pass ‹distances› if all are, or ‹unweighted›",
                ));
            } else if info.scored() > 0
                && (has_new_scores || given.stable)
                && !scored.iter().any(|(_, taken)| taken.fingerprint() == info.fingerprint())
            {
                let advice = match has_new_scores {
                    true => format!("pass {} too", Setting::to("priority", shown(path).display())),
                    false => "leave out ‹stable›".into(),
                };
                let taken = format!("the store's {} scores were dropped", Count(info.scored()));
                let rival = Rival::new(taken, "they should stay", advice);
                let doubt = Doubt::new(DoubtKind::Scores, "", rival);
                doubts.push(doubt.in_file(&shown(path).display().to_string()).to_string());
            }
            if info.has_groups() != options.groups {
                let (problem, advice) = match options.groups {
                    true => (
                        "this store holds edges, which cannot be mixed with groups",
                        "import it by itself",
                    ),
                    false => {
                        ("this store holds groups", "pass ‹groups›, if the other inputs do too")
                    }
                };
                return Err(Error::refused(path, problem, advice));
            }
            fixed.extend((info.fixed() > 0).then(|| path.clone()));
            if !info.has_priorities() || has_new_scores || given.stable {
                continue;
            } else if info.scored() == 0 && !info.is_lowest_first() {
                options.stable = true;
            } else {
                scored.push((path.clone(), info.clone()));
            }
        }
        for (index, (path, info)) in scored.iter().enumerate().filter(|_| !given.lowest_first) {
            if index > 0 && info.is_lowest_first() != options.lowest_first {
                let problem = "its scores run the other way than those of the store before it";
                return Err(Error::refused(path, problem, "give all scores anew with ‹priority›"));
            }
            options.lowest_first = info.is_lowest_first();
        }
        let scored = scored.into_iter().map(|(path, _)| path).collect();
        Ok(Self { options, files, stores, doubts, score_tables, scored, fixed })
    }

    pub fn has_scores(&self) -> bool {
        !self.scored.is_empty() || !self.score_tables.is_empty()
    }

    /// Whether a store among the inputs has a fixed set.
    pub fn has_fixed(&self) -> bool {
        !self.fixed.is_empty()
    }

    /// Puts the graph into the sinks, and says what it was.
    pub fn read(&self, resources: &Resources, sinks: &mut [&mut dyn EdgeSink]) -> Result<String> {
        let Self { options, files, stores, .. } = self;
        let mut found = Vec::new();
        for store in stores {
            found.push(read(store, options, files.is_empty(), resources, sinks)?);
        }
        if options.groups {
            found.push(input::roles::groups::read(files, &options.input, resources, sinks)?);
        } else if stores.is_empty() || !files.is_empty() || options.input.vertices.is_some() {
            found.push(input::read(files, &options.input, resources, sinks)?.to_string());
        }
        found.extend_from_slice(&self.doubts);
        Ok(found.join("\n"))
    }

    /// Copies the stores' scores.
    pub fn read_scores(&self, resources: &Resources, sink: &mut ScoreSink) -> Result<()> {
        for path in &self.scored {
            let store = open(path, resources, 1)?;
            let (mut reader, mut name) = (store.reader(), Vec::new());
            resources.monitor.begin(
                "scores",
                Some(store.info().vertices()),
                Unit::Items("vertices"),
            );
            let copied = reader.for_each_vertex(.., |reader, vertex| {
                name.clear();
                reader.write_name(vertex, &mut name)?;
                sink.add(&name, reader.score(vertex)?)?;
                Ok(resources.monitor.advance(1)?)
            });
            copied.map_err(|stop| reader.failure(stop))?;
            store.check_unchanged()?;
        }
        Ok(())
    }

    /// Copies the stores' fixed sets.
    pub fn read_fixed(&self, resources: &Resources, sink: &mut ScoreSink) -> Result<()> {
        for path in &self.fixed {
            let store = open(path, resources, 1)?;
            resources.monitor.begin("fixed", Some(store.info().fixed()), Unit::Items("vertices"));
            let mut reader = store.reader();
            let copied = reader.for_each_fixed(|reader, vertex| {
                sink.add(reader.name(vertex)?.as_bytes(), None)?;
                Ok(resources.monitor.advance(1)?)
            });
            copied.map_err(|stop| reader.failure(stop))?;
            store.check_unchanged()?;
        }
        Ok(())
    }
}

fn open(path: &Path, resources: &Resources, threads: usize) -> Result<Store> {
    let budget = resources.memory.less(threads as u64 * Reader::MEMORY);
    let allowance = Allowance { most: budget.bytes(), cache: budget.bytes() };
    Store::open_within(path, Io::Auto, allowance).map_err(|error| match error {
        // More memory may bring more threads, whose readers take up to an eighth of it.
        Error::Memory { what, needed, .. } => {
            resources.memory.refuse(what, needed + Reader::MEMORY.max(needed.div_ceil(7)))
        }
        other => other,
    })
}

/// Puts a store's graph into the sinks, and says what it was.
pub(super) fn read(
    path: &Path,
    all_options: &ImportOptions,
    is_without_files: bool,
    resources: &Resources,
    sinks: &mut [&mut dyn EdgeSink],
) -> Result<String> {
    let options = &all_options.input;
    // Beside a store of groups, today's table may need its columns named.
    let has_columns = options.columns.is_some() && (is_without_files || !all_options.groups);
    let has_conditions = !options.conditions.is_empty();
    if options.bipartite || has_columns || has_conditions || options.weight_column.is_some() {
        return Err(Error::Usage(format!(
            "{} is a store, and has no columns for ‹bipartite›, ‹columns›, ‹where› or ‹weight_column›",
            shown(path).display()
        )));
    }
    let threads =
        sinks.len().min((resources.memory.bytes() / (8 * Reader::MEMORY)) as usize).max(1);
    let store = open(path, resources, threads)?;
    let (info, monitor) = (store.info(), resources.monitor);
    store.expect_queries(info.vertices());
    if info.is_weighted() && !options.unweighted {
        sinks[0].expect_weights();
    }
    monitor.begin("reading", Some(info.id_limit()), Unit::Items("ids"));
    let starts = Mutex::new((0..info.id_limit()).step_by(SPAN as usize));
    parallel::each(&mut sinks[..threads], |sink| {
        let mut reader = store.reader();
        let mut copier = Copier {
            sink: &mut **sink,
            id_limit: info.id_limit(),
            named: info.has_dictionary(),
            weighted: info.is_weighted() && !options.unweighted,
            abs: options.abs,
            edges: Vec::new(),
            weights: Vec::new(),
            names: Default::default(),
        };
        while let Some(start) = { lock(&starts).next() } {
            let copied = reader.for_each_vertex(start..start + SPAN, |reader, vertex| {
                copier.vertex(reader, vertex)
            });
            copied.map_err(|stop| reader.failure(stop))?;
            monitor.advance(SPAN)?;
        }
        copier.flush()
    })?;
    if info.has_groups() {
        monitor.begin("reading", Some(info.memberships()), Unit::Items("memberships"));
        let (mut reader, mut item) = (store.reader(), Vec::new());
        let copied = reader.for_each_membership(|reader, vertex, group| {
            item.clear();
            reader.write_name(vertex, &mut item)?;
            sinks[0].edge(Name::Text(&item), Name::Text(group), None)?;
            Ok(monitor.advance(1)?)
        });
        copied.map_err(|stop| reader.failure(stop))?;
    }
    store.check_unchanged()?;
    Ok(format!("{}: a store ({})", store.path().display(), info.backend()))
}

struct Copier<'a> {
    sink: &'a mut dyn EdgeSink,
    id_limit: u64,
    named: bool,
    weighted: bool,
    abs: bool,
    edges: Vec<[u32; 2]>,
    weights: Vec<f64>,
    names: [Vec<u8>; 2],
}

impl Copier<'_> {
    /// Copies a vertex, and its edges to greater ids.
    fn vertex(&mut self, reader: &mut Reader, vertex: Vertex) -> Result<(), Stop> {
        self.names[0].clear();
        reader.write_name(vertex, &mut self.names[0])?;
        let degree = if reader.has_groups() { 0 } else { reader.degree(vertex)? };
        if degree == 0 {
            self.sink.vertex(Name::Text(&self.names[0]))?;
        }
        for rank in 0..degree {
            let found = match self.weighted {
                true => reader.nth_edge(vertex, degree, rank)?,
                false => reader.probe(vertex, Port(rank))?.map(|other| (other, 1.0)),
            };
            let Some((other, weight)) = found.filter(|(other, _)| other.vertex > vertex) else {
                continue;
            };
            let weight = Features::of(reader).turned(weight);
            let weight = self.weighted.then(|| if self.abs { weight.abs() } else { weight });
            if self.named {
                let [own, name] = &mut self.names;
                name.clear();
                reader.write_name(other.vertex, name)?;
                self.sink.edge(Name::Text(own), Name::Text(name), weight)?;
            } else if other.vertex.0 < self.id_limit {
                self.edges.push([vertex.0 as u32, other.vertex.0 as u32]);
                self.weights.extend(weight);
                if self.edges.len() == BATCH {
                    self.flush()?;
                }
            } else {
                return Err(Stop::UnknownVertex);
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let weights = Some(&self.weights[..]).filter(|weights| !weights.is_empty());
        self.sink.numbered_edges(&self.edges, weights)?;
        self.edges.clear();
        self.weights.clear();
        Ok(())
    }
}
