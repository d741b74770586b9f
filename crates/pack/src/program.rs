//! An import as a program asks for one: from files, from an iterator, or from many threads.

use std::fmt::{self, Display, Write};
use std::path::{Path, PathBuf};

use super::pack::{
    self, ImportOptions, ImportPreview, ImportReport, InMemory, Previewed, ScoreSink,
};
use graphq_base::monitor::Monitor;
use graphq_base::name::{MAX_NAME_BYTES, MAX_VERTICES};
use graphq_base::{Error, Result};
use graphq_input::roles::{groups, kept, scores};
use graphq_input::{EdgeSink, Frame, Name, Resources, TableReader, read_frames, shown};
use graphq_store::Score;

/// Edges between integers go on this many at a time, so that they stay in the cache.
const EDGES_AT_ONCE: usize = 2048;

/// Packs a graph into a new store, which appears only once it is whole.
///
/// ```
/// # mod graphq { pub use {graphq_base::Monitor, graphq_pack as import}; }
/// use graphq::Monitor;
/// use graphq::import::{Import, ImportOptions};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("graph.gpk");
/// let pairs = [("oak", "elm", Some(0.9)), ("elm", "ash", Some(0.7))];
/// let report = Import::new(&path, ImportOptions::default(), &Monitor::silent())
///     .with_scores([("elm", 5.0), ("oak", 1.0)])
///     .from_edges(pairs)?;
/// assert_eq!(report.info().vertices(), 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing happens until it is given the graph"]
pub struct Import<'a> {
    store: PathBuf,
    options: ImportOptions,
    monitor: &'a Monitor,
    in_memory: InMemory<'a>,
}

impl<'a> Import<'a> {
    /// An import that will write `store`.
    pub fn new(store: impl AsRef<Path>, mut options: ImportOptions, monitor: &'a Monitor) -> Self {
        options.settle_input();
        Self { store: store.as_ref().to_owned(), options, monitor, in_memory: InMemory::default() }
    }

    /// Takes the names and scores of [`ImportOptions::priority`] from `scores`, not from a file.
    pub fn with_scores<N: Display>(
        mut self,
        scores: impl IntoIterator<Item = (N, f64)> + 'a,
    ) -> Self {
        let read = |_: &Resources, sink: &mut ScoreSink| {
            for (name, score) in scores {
                let name = name.to_string();
                let wrong =
                    |why| Error::Usage(format!("the score of {} {why}", shown(name.as_bytes())));
                sink.add(name.as_bytes(), Some(Score::of_float(score).map_err(wrong)?))?;
            }
            Ok("read: scores in memory".into())
        };
        self.options.priority = None;
        self.in_memory.scores = Some(Box::new(read));
        self
    }

    /// As [`Import::with_scores`], for a table of names and scores.
    #[doc(hidden)]
    pub fn with_score_frame(mut self, frame: Frame) -> Self {
        let options = self.options.clone();
        let read = move |resources: &Resources, sink: &mut ScoreSink| {
            let table = TableReader::of_frame(frame, &scores::options(&options.input), resources);
            pack::read_score_table(table, &options, resources, sink)
        };
        self.in_memory.scores = Some(Box::new(read));
        self
    }

    /// Fixes the vertices of these `names`, as [`ImportOptions::keep`] does those of a file.
    pub fn with_fixed<N: Display>(mut self, names: impl IntoIterator<Item = N> + 'a) -> Self {
        let read = |_: &Resources, sink: &mut ScoreSink| {
            names.into_iter().try_for_each(|name| sink.add(name.to_string().as_bytes(), None))?;
            Ok("read: fixed vertices in memory".into())
        };
        self.in_memory.fixed = Some(Box::new(read));
        self
    }

    /// As [`Import::with_fixed`], for a column of names, or for the rows of `mis` or `cluster`.
    #[doc(hidden)]
    pub fn with_fixed_frame(mut self, frame: Frame, is_solution: bool) -> Self {
        let input = scores::options(&self.options.input);
        let read = move |resources: &Resources, sink: &mut ScoreSink| {
            let add = &mut |name: &[u8]| sink.add(name, None);
            match is_solution {
                true => kept::read_solution_frame(frame, resources, add),
                false => kept::read_list_frame(frame, &input, resources, add),
            }
        };
        self.in_memory.fixed = Some(Box::new(read));
        self
    }

    /// Reads files in any usual format, folders of parts, URLs, other stores, or `-` for standard input.
    pub fn from_files(self, inputs: &[impl AsRef<Path>]) -> Result<ImportReport> {
        let inputs: Vec<_> = inputs.iter().map(|input| input.as_ref().to_owned()).collect();
        pack::import_with(&inputs, &self.store, &self.options, self.monitor, self.in_memory)
    }

    /// Says how [`from_files`](Self::from_files) would read `inputs`. It reads only their start,
    /// and writes no store.
    pub fn preview(self, inputs: &[impl AsRef<Path>]) -> Result<ImportPreview> {
        let inputs = inputs.iter().map(|input| input.as_ref().to_owned()).collect();
        self.preview_with(inputs, None, None)
    }

    /// As [`Import::preview`], with frames for the graph or for its scores.
    #[doc(hidden)]
    pub fn preview_with(
        self,
        inputs: Vec<PathBuf>,
        graph: Option<Frame>,
        scores: Option<Frame>,
    ) -> Result<ImportPreview> {
        let has_scores = self.in_memory.scores.is_some() || scores.is_some();
        pack::preview(Previewed { inputs, graph, scores, has_scores }, &self.options, self.monitor)
    }

    /// Reads a table of edges or groups, and perhaps one of further vertices. Their source is
    /// refused before they are opened, if it has `declared` more vertices than the import can hold.
    #[doc(hidden)]
    pub fn from_frames(
        self,
        open: impl FnOnce() -> Result<(Frame, Option<Frame>)>,
        declared: u64,
    ) -> Result<ImportReport> {
        let (input, has_groups) = (self.options.input.clone(), self.options.groups);
        self.pack(|resources, sinks| {
            sinks[0].expect_vertices(declared)?;
            let (table, vertices) = open()?;
            if !has_groups {
                return Ok(
                    read_frames(Some(table), vertices, &input, resources, sinks)?.to_string()
                );
            }
            let table = TableReader::of_frame(table, &input, resources);
            let found = groups::read_table(table, &input, resources.monitor, sinks)?;
            let Some(vertices) = vertices else { return Ok(found) };
            Ok(format!("{found}\n{}", read_frames(None, Some(vertices), &input, resources, sinks)?))
        })
    }

    /// Takes edges, each with the names of its ends and perhaps a weight. A loop declares a vertex.
    /// With [`ImportOptions::groups`], an edge leads from an item to a group.
    pub fn from_edges<N: Display>(
        self,
        edges: impl IntoIterator<Item = (N, N, Option<f64>)>,
    ) -> Result<ImportReport> {
        self.from_threads(|shares| {
            let mut names = [String::new(), String::new()];
            edges.into_iter().try_for_each(|(from, to, weight)| {
                for (name, end) in names.iter_mut().zip([from, to]) {
                    name.clear();
                    write!(name, "{end}").map_err(|error| Error::Other(error.into()))?;
                }
                shares[0].edge(&names[0], &names[1], weight)
            })
        })
    }

    /// Lets `fill` add the graph through one [`Edges`] for each of the import's threads.
    pub fn from_threads(
        self,
        fill: impl FnOnce(&mut [Edges]) -> Result<()>,
    ) -> Result<ImportReport> {
        let monitor = self.monitor;
        self.pack(|_, sinks| {
            let mut shares: Vec<_> =
                sinks.iter_mut().map(|sink| Edges { sink: &mut **sink, monitor }).collect();
            fill(&mut shares).map(|()| "read: edges in memory".into())
        })
    }

    fn pack(
        self,
        read: impl FnOnce(&Resources, &mut [&mut dyn EdgeSink]) -> Result<String>,
    ) -> Result<ImportReport> {
        pack::pack(&self.store, &self.options, self.monitor, self.in_memory, read)
    }
}

impl fmt::Debug for Import<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Import").field(&self.options).finish()
    }
}

/// Takes one thread's share of a graph, in any order. Repeats are merged, and loops dropped.
///
/// A name is UTF-8 of 1 to 65,000 bytes, and an integer stands for its digits. A weight is finite;
/// an edge with none weighs 1 if others have them.
pub struct Edges<'a> {
    sink: &'a mut dyn EdgeSink,
    monitor: &'a Monitor,
}

impl Edges<'_> {
    /// Refuses so many vertices at once, if the import could not hold them.
    pub fn expect_vertices(&mut self, count: u64) -> Result<()> {
        self.sink.expect_vertices(count)
    }

    /// Adds a vertex, which may have no edge.
    pub fn vertex(&mut self, name: impl AsRef<[u8]>) -> Result<()> {
        self.go_on()?;
        self.sink.vertex(checked(name.as_ref())?)
    }

    /// Adds an edge, and its ends as vertices.
    pub fn edge(
        &mut self,
        from: impl AsRef<[u8]>,
        to: impl AsRef<[u8]>,
        weight: Option<f64>,
    ) -> Result<()> {
        self.go_on()?;
        require_finite(weight.as_slice())?;
        self.sink.edge(checked(from.as_ref())?, checked(to.as_ref())?, weight)
    }

    /// Adds many edges between integers, much faster. The columns have one length.
    pub fn columns(&mut self, from: &[i64], to: &[i64], weights: Option<&[f64]>) -> Result<()> {
        if to.len() != from.len() || weights.is_some_and(|weights| weights.len() != from.len()) {
            return Err(Error::Usage("the columns of the edges differ in length".into()));
        }
        let mut edges = Vec::with_capacity(EDGES_AT_ONCE);
        for start in (0..from.len()).step_by(EDGES_AT_ONCE) {
            let rows = start..from.len().min(start + EDGES_AT_ONCE);
            let (from, to, weights) =
                (&from[rows.clone()], &to[rows.clone()], weights.map(|all| &all[rows]));
            if from.iter().chain(to).all(|&name| (name as u64) < MAX_VERTICES) {
                self.go_on()?;
                require_finite(weights.unwrap_or_default())?;
                edges.clear();
                edges.extend(from.iter().zip(to).map(|(&from, &to)| [from as u32, to as u32]));
                self.sink.numbered_edges(&edges, weights)?;
                continue;
            }
            let [mut left, mut right] = [itoa::Buffer::new(); 2];
            for (row, (&from, &to)) in from.iter().zip(to).enumerate() {
                self.edge(
                    left.format(from),
                    right.format(to),
                    weights.map(|weights| weights[row]),
                )?;
            }
        }
        Ok(())
    }

    fn go_on(&self) -> Result<()> {
        if self.monitor.is_stopped() { Err(Error::Interrupted) } else { Ok(()) }
    }
}

impl fmt::Debug for Edges<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Edges").finish_non_exhaustive()
    }
}

fn checked(name: &[u8]) -> Result<Name<'_>> {
    let problem = match name.len() {
        0 => "is empty".into(),
        len if len > MAX_NAME_BYTES => format!("passes the limit of {MAX_NAME_BYTES} bytes"),
        _ if str::from_utf8(name).is_err() => "is not UTF-8".into(),
        _ => return Ok(Name::Text(name)),
    };
    Err(Error::Usage(format!("the name {} {problem}", shown(name))))
}

fn require_finite(weights: &[f64]) -> Result<()> {
    let wrong = weights.iter().find(|weight| !weight.is_finite());
    wrong.map_or(Ok(()), |weight| {
        Err(Error::Usage(format!("a weight is finite, and {weight} is not")))
    })
}
