//! `mcm` and `mwm` for the whole graph. The oracles' own finders and chooser run on arrays by id,
//! a round at a time, so the answers are the same. Lists are read at random, and none is kept.

mod distances;
pub(crate) mod first_phase;
mod hungarian;
mod suitor;
mod table;
#[cfg(test)]
mod tests;

use crate::engine::order::VertexOrder;
use crate::engine::sweep::Sweeper;
use crate::oracle::search::{Search, Shared};
use crate::oracle::{Options, Order};
use crate::problems::augment::shortest::Shortest;
use crate::problems::solution::UNMATCHED;
use crate::problems::solver::Solver;
use graphq_base::graph::{Class, Graph, Neighbor, Stop, Vertex};
use graphq_base::marks::Marks;
use graphq_base::monitor::{Monitor, Unit};
use graphq_store::{Info, Reader};
use table::Table;

/// Suffices for the bounds and the paths under way, unless they have thousands of edges each.
const PATH_BYTES: u64 = 16 << 20;
/// The most that the memo of colours takes for a vertex, while it doubles.
const COLOR_BYTES: u64 = 160;

/// What the solvers need besides the graph.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub options: Options,
    /// Every id is below this.
    pub id_limit: u32,
    /// In an order that goes by ends, each id's place.
    pub places: &'a [u32],
    /// The bytes that are free beyond [`memory`].
    pub(crate) spare_memory: u64,
    /// The ties between weights that the Suitor algorithm may look at.
    pub most_ties: u64,
    pub monitor: &'a Monitor,
}

pub(crate) const MCM_BYTES_AN_ID: u64 = table::BYTES_AN_ID + distances::BYTES_AN_ID;
pub(crate) const MWM_BYTES_AN_ID: u64 = table::BYTES_AN_ID + suitor::BYTES_AN_ID;

/// The bytes that [`mcm`] or [`mwm`] needs, the partners included, the graph's readers not.
pub fn memory(info: &Info, options: &Options, bytes_an_id: u64) -> u64 {
    let by_ends = options.order_on(info.features()).goes_by_ends();
    let places = if by_ends { VertexOrder::memory(info, options) } else { 0 };
    Sweeper::memory(info)
        + places
        + bytes_an_id * info.id_limit()
        + scratch_bytes(options, info.id_limit())
}

fn scratch_bytes(options: &Options, id_limit: u64) -> u64 {
    PATH_BYTES + if options.order == Order::Coloring { COLOR_BYTES * id_limit } else { 0 }
}

impl<'t> Task<'t> {
    /// Gives `work` a reader for each thread, and what is left of the solver's memory.
    pub fn run<T>(
        solver: &Solver,
        order: VertexOrder,
        bytes_an_id: u64,
        work: impl FnOnce(&mut [Reader], Task) -> Result<T, Stop>,
    ) -> graphq_base::Result<T> {
        let &Solver { job, options, sweeper, .. } = solver;
        let (info, monitor) = (job.store.info(), sweeper.monitor);
        let least = memory(info, &options, bytes_an_id);
        let (id_limit, spare_memory) = (info.id_limit() as u32, job.budget.bytes() - least);
        let mut readers: Vec<_> = (0..job.threads).map(|_| job.reader()).collect();
        // A search works out the colours that it needs by itself.
        drop(order.colors);
        let places = &order.places;
        let most_ties = suitor::TIES_AN_EDGE * info.edges();
        let task = Task { options, id_limit, places, spare_memory, most_ties, monitor };
        let done = work(&mut readers, task);
        done.map_err(|stop| match stop {
            Stop::OutOfMemory { needed } => {
                solver.short_of_memory(job.budget.bytes().max(least.saturating_add(needed)))
            }
            other => readers[0].failure(other),
        })
    }

    fn search<'a, G: Graph>(&self, graph: &'a mut G, shared: &'a mut Shared) -> Search<'a, G>
    where
        't: 'a,
    {
        let limit =
            scratch_bytes(&self.options, self.id_limit.into()).saturating_add(self.spare_memory);
        let mut search = Search::new(graph, &self.options.max_probes(u64::MAX), limit, shared);
        search.meter.stop = Some(self.monitor.stop_flag());
        search.places = self.places;
        search
    }
}

/// Turns `partners`, which holds the greedy matching after `done` phases, into the solution of `mcm`.
pub(crate) fn mcm(
    graph: &mut impl Graph,
    task: Task,
    partners: &mut [u32],
    done: u64,
) -> Result<(), Stop> {
    let phases = task.options.phases().0;
    if phases == done {
        return Ok(());
    }
    let classes = classes(graph, task)?;
    let mut shared = Shared::default();
    let mut search = task.search(graph, &mut shared);
    let mut table = Table::new(partners, classes, Vec::new(), task);
    for phase in done + 1..=phases {
        // They need the same memory, and never at the same time.
        table.distances = Vec::new();
        hungarian::retire_trees(&mut table, &mut search, phase)?;
        let free = table.free_vertices();
        if free.count() < 2 {
            break;
        }
        distances::measure(&mut table, &mut search, &free, phase)?;
        table.run_round(&Shortest, &mut search, phase, &free)?;
    }
    Ok(())
}

/// The solution of `mwm`, with a thread for each of `graphs`. It starts from the `greedy`
/// matching. Without one it looks for that itself, and gives nothing if too many weights tie.
pub fn mwm<G: suitor::Scan + Send>(
    graphs: &mut [G],
    task: Task,
    greedy: Option<Vec<u32>>,
) -> Result<Option<Vec<u32>>, Stop> {
    let (rounds, is_weighted) = (task.options.weighted_rounds(), graphs[0].is_weighted());
    let (mut partners, classes, weights) = match greedy {
        Some(partners) if rounds.count == 0 => return Ok(Some(partners)),
        Some(partners) => {
            let classes = classes(&mut graphs[0], task)?;
            let weights = matched_weights(&mut graphs[0], task, &partners, &classes)?;
            (partners, classes, weights)
        }
        None => match suitor::greedy(graphs, task)? {
            Some(greedy) => greedy,
            None => return Ok(None),
        },
    };
    let mut shared = Shared::default();
    let mut search = task.search(&mut graphs[0], &mut shared);
    let has_edges = Marks::of(classes.len(), |id| classes[id as usize] != Class::default());
    let mut table = Table::new(&mut partners, classes, weights, task);
    // Where all edges weigh the same, only a path between two free vertices gains.
    let mut seeds = if is_weighted { has_edges } else { table.free_vertices() };
    // A path that avoids all that a round changed was there before, and that round would have
    // flipped it. So each round starts only from the changes of the last.
    for round in 1..=rounds.count {
        if seeds.count() == 0 || !is_weighted && table.free_vertices().count() < 2 {
            break;
        }
        seeds = table.run_round(&rounds.finder(), &mut search, round, &seeds)?;
    }
    Ok(Some(partners))
}

/// The weight of each id's edge in the greedy matching, if the graph has weights.
fn matched_weights(
    graph: &mut impl Graph,
    task: Task,
    partners: &[u32],
    classes: &[Class],
) -> Result<Vec<f64>, Stop> {
    if !graph.is_weighted() {
        return Ok(Vec::new());
    }
    let (mut shared, mut weights) = (Shared::default(), vec![0.0; partners.len()]);
    let mut search = task.search(graph, &mut shared);
    let end = |id: u32| Neighbor { class: classes[id as usize], vertex: Vertex(id.into()) };
    for (id, &partner) in (0..).zip(partners) {
        if id < partner && partner != UNMATCHED {
            let weight = search.greedy_weight(end(id), end(partner))?;
            (weights[id as usize], weights[partner as usize]) = (weight, weight);
        }
    }
    Ok(weights)
}

/// Each id's class. An id that is no vertex counts as isolated.
fn classes(graph: &mut impl Graph, task: Task) -> Result<Vec<Class>, Stop> {
    task.monitor.begin("degrees", Some(task.id_limit.into()), Unit::Items("ids"));
    let mut classes = Vec::with_capacity(task.id_limit as usize);
    for id in 0..task.id_limit {
        if id % 4096 == 4095 {
            task.monitor.advance(4096)?;
        }
        classes.push(match graph.degree(Vertex(id.into())) {
            Err(Stop::UnknownVertex) => Class::default(),
            degree => Class::of_degree(degree?),
        });
    }
    Ok(classes)
}
