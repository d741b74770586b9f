//! A store as an import's input: the way from one back end to the other.

use std::path::Path;
use std::sync::Mutex;

use super::ImportOptions;
use crate::base::monitor::Unit;
use crate::base::parallel::{self, lock};
use crate::base::size::MIB;
use crate::graph::{Graph, Port, Stop, Vertex};
use crate::import::input::{EdgeSink, Name, Resources};
use crate::store::{Allowance, Io, Reader, Store, file, folder};
use crate::{Error, Result};

/// The ids of one task, and the edges that go to a sink at once.
const SPAN: u64 = 1 << 14;
const BATCH: usize = 4096;

/// Whether an input is a store of either back end.
pub(super) fn is_store(path: &Path) -> bool {
    folder::is_store(path) || folder::magic_of(path).is_some_and(|start| start == file::MAGIC)
}

/// Puts a store's graph into the sinks, and says what it was.
pub(super) fn read(
    path: &Path,
    options: &ImportOptions,
    resources: &Resources,
    sinks: &mut [&mut dyn EdgeSink],
) -> Result<String> {
    let (allowed, options) = (options.limits.memory(), &options.input);
    if options.bipartite || options.columns.is_some() || options.weight_column.is_some() {
        return Err(Error::Usage(format!(
            "{} is a store, and has no columns for --bipartite, --columns or --weight-column",
            path.display()
        )));
    }
    let threads = sinks.len().min((resources.memory / (8 * Reader::MEMORY)) as usize).max(1);
    let readers = threads as u64 * Reader::MEMORY;
    let most = resources.memory.saturating_sub(readers);
    let store = Store::open_within(path, Io::Auto, Allowance { most, cache: most });
    let store = store.map_err(|error| match error {
        // The readers of an import have a quarter of what the process and the writer leave.
        Error::Memory { what, needed, .. } => {
            Error::Memory { what, needed: 4 * (needed + readers) + 20 * MIB, allowed }
        }
        other => other,
    })?;
    let (info, monitor) = (store.info(), resources.monitor);
    store.expect_queries(info.vertices());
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
    store.check_unchanged()?;
    Ok(format!("{}: a store ({})", path.display(), info.backend()))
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
        let degree = reader.degree(vertex)?;
        if degree == 0 {
            self.sink.vertex(Name::Text(&self.names[0]))?;
        }
        for rank in 0..degree {
            let found = match self.weighted {
                true => reader.probe_by_weight(vertex, rank)?,
                false => reader.probe(vertex, Port(rank))?.map(|other| (other, 1.0)),
            };
            let Some((other, weight)) = found.filter(|(other, _)| other.vertex > vertex) else {
                continue;
            };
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
