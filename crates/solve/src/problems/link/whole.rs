//! All entities. None crosses a component, so the components come first.
//!
//! One in which no source repeats is an entity as it is. Any other that is small goes to one thread,
//! which reads its lists and sorts its edges. The large ones, and all those of a store that is not in
//! memory, go in sweeps. Each sweep collects the closest edges that can still join two entities, as
//! many as fit, and those rule out most of the rest (Filter-Kruskal).

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::entities::Entities;
use super::{BYTES_AN_ID, sources};
use crate::engine::earliest::{Earliest, Sorted};
use crate::engine::order::VertexOrder;
use crate::engine::ranges;
use crate::engine::sweep::Sweeper;
use crate::problems::matching::ranked::{Keyed, Placed, RankedEdge};
use crate::problems::solver::Solver;
use crate::problems::{Shape, component};
use graphq_base::Result;
use graphq_base::graph::{Stop, Vertex};
use graphq_base::marks::Marks;
use graphq_base::size::MIB;
use graphq_store::Reader;
use graphq_store::codec::{List, PortEntry, falling};

/// The most that a thread holds for one component.
const THREAD_BYTES: u64 = 16 * MIB;

/// A member's id, its source twice, and its place among the entities.
const BYTES_A_MEMBER: u64 = 12 + Entities::BYTES_A_VERTEX + Entities::BYTES_A_RARE_VERTEX;

/// The entities at the ends of so many edges are loaded into the processor's cache at once.
const PREFETCHED: usize = 32;

/// The first vertex of each id's entity.
pub(super) fn firsts(solver: &Solver) -> Result<Vec<u32>> {
    super::admit(solver.options.order)?;
    let sweeper = solver.sweeper;
    let window = solver.window(Shape::Representative);
    let memory = window.saturating_sub(BYTES_AN_ID * sweeper.ids() as u64).max(MIB);
    let labels = component::least_ids(sweeper, |_, _| true)?;
    let sources = sources::read(sweeper, memory, |more| lacks(solver, more))?;
    let labels = labels.into_iter().map(AtomicU32::new).collect();
    let (linker, order) = (Linker { solver, labels, memory }, solver.order()?);
    match order.ranking.order.goes_by_ends() {
        true => linker.link(sources, &order, Placed::new)?,
        false => linker.link(sources, &order, Keyed::new)?,
    }
    drop(order);
    component::firsts(solver, linker.labels.into_iter().map(AtomicU32::into_inner).collect())
}

fn lacks(solver: &Solver, bytes: u64) -> graphq_base::Error {
    solver.short_of_memory(solver.job.budget.bytes().saturating_add(bytes))
}

struct Linker<'a> {
    solver: &'a Solver<'a>,
    /// The least id of each id's component, and in the end of its entity.
    labels: Vec<AtomicU32>,
    /// The bytes beside the arrays by id.
    memory: u64,
}

/// An edge behind a number that is the lesser for a closer one.
type Weighed<E> = (u64, E);

/// One thread's room for a component.
struct Small<E> {
    members: Vec<u32>,
    sources: Vec<u32>,
    sorted_sources: Vec<u32>,
    edges: Vec<Weighed<E>>,
    entities: Entities,
}

impl Linker<'_> {
    fn link<E: RankedEdge>(
        &self,
        sources: Vec<u32>,
        order: &VertexOrder,
        rank: impl Fn(&VertexOrder, [PortEntry; 2]) -> E + Sync,
    ) -> Result<()> {
        let (sweeper, rank) = (self.solver.sweeper, |ends| rank(order, ends));
        let left_over = self.link_small(&sources, &rank)?;
        if left_over.count() == 0 {
            return Ok(());
        }
        let vertices = sweeper.select(|own| left_over.contains(self.label(own.id())));
        drop(left_over);
        self.link_in_sweeps(sources, &vertices, &rank)
    }

    #[inline]
    fn label(&self, id: u32) -> u32 {
        self.labels[id as usize].load(Relaxed)
    }

    /// Links the components that a thread has room for, and gives the least ids of the others.
    fn link_small<E: RankedEdge>(
        &self,
        sources: &[u32],
        rank: &(impl Fn([PortEntry; 2]) -> E + Sync),
    ) -> Result<Marks> {
        let sweeper = self.solver.sweeper;
        let rings = self.rings()?;
        let next = |id: u32| rings[id as usize].load(Relaxed);
        let roots =
            sweeper.select(|own| self.label(own.id()) == own.id() && next(own.id()) != own.id());
        // Half is for the members and half for the edges, and a vector may be half empty.
        let quarter = (self.memory / sweeper.threads as u64).min(THREAD_BYTES) / 4;
        let most_members = (quarter / BYTES_A_MEMBER) as usize;
        let most_edges = quarter as usize / size_of::<Weighed<E>>();
        let (is_cold, left_over) = (sweeper.store.backend().is_cold(), Marks::none(sweeper.ids()));
        let mut states: Vec<_> = (0..sweeper.threads).map(|_| Small::new()).collect();
        sweeper.visit_with("linking", &roots, &mut states, |reader, small, root| {
            let ring =
                std::iter::successors(Some(root), |&id| Some(next(id)).filter(|&id| id != root));
            small.members.clear();
            small.members.extend(ring.take(most_members + 1));
            let fits = small.members.len() <= most_members;
            if fits && !small.has_repeated_source(sources) {
                return Ok(());
            }
            if fits && !is_cold && small.read_edges(sweeper, reader, most_edges, rank)? {
                return small.link(|id, least| self.labels[id as usize].store(least, Relaxed));
            }
            left_over.insert(root);
            Ok(())
        })?;
        Ok(left_over)
    }

    /// For each id, the next in a ring through its component.
    fn rings(&self) -> Result<Vec<AtomicU32>> {
        let (ids, threads) = (self.labels.len(), self.solver.sweeper.threads);
        let rings = ranges::tabulate(ids, threads, AtomicU32::new)?;
        ranges::map(ids, threads, |ids| {
            for id in (ids.start as u32..ids.end as u32).filter(|&id| self.label(id) != id) {
                let behind_root = rings[self.label(id) as usize].swap(id, Relaxed);
                rings[id as usize].store(behind_root, Relaxed);
            }
        })?;
        Ok(rings)
    }

    /// Links `vertices`, which make up whole components.
    fn link_in_sweeps<E: RankedEdge>(
        &self,
        mut sources: Vec<u32>,
        vertices: &Marks,
        rank: &(impl Fn([PortEntry; 2]) -> E + Sync),
    ) -> Result<()> {
        let sweeper = self.solver.sweeper;
        // The other ids then need no room among the rare sources.
        sources.iter_mut().zip(0..u32::MAX).for_each(|(source, id)| {
            *source = if vertices.contains(id) { *source } else { 0 };
        });
        let rare = Entities::rare_bytes(&sources);
        if rare > self.memory / 2 {
            return Err(lacks(self.solver, 2 * rare - self.memory));
        }
        let mut entities = Entities::new(&sources);
        drop(sources);
        let bytes_an_edge = size_of::<Weighed<E>>() + size_of::<[u32; 2]>();
        let most = ((self.memory - rare) / bytes_an_edge as u64).min(u32::MAX.into());
        // More edges would cost more to sort than a further sweep does.
        let mut room = most.min(vertices.count().max(1 << 12));
        let (mut pending, mut offered_before) =
            (sweeper.select(|own| vertices.contains(own.id())), None);
        let mut complete = Marks::none(sweeper.ids());
        loop {
            let earliest = Earliest::new(room as usize, sweeper.threads);
            let mut parts: Vec<_> =
                (0..sweeper.threads).map(|_| (earliest.offers(), Vec::new())).collect();
            sweeper.sweep_with("linking", &pending, &mut parts, |reader, (part, held), own| {
                let count = part.count;
                let mut offer = |held: &mut Vec<(PortEntry, u64)>| {
                    // The first sweep could rule out little, and so spares itself the look-ups.
                    if offered_before.is_some() {
                        entities.prefetch(held.iter().map(|(far, _)| far.id()));
                        held.retain(|(far, _)| entities.can_join([own.id(), far.id()]));
                    }
                    held.drain(..).for_each(|(far, key)| part.offer((key, rank([own, far]))));
                };
                for_each_later_edge(sweeper, reader, own, |far, key| {
                    held.extend((!complete.contains(far.id())).then_some((far, key)));
                    if held.len() == PREFETCHED {
                        offer(held);
                    }
                })?;
                offer(held);
                if part.count == count {
                    pending.remove(own.id());
                }
                Ok(())
            })?;
            let offered: u64 = parts.into_iter().map(|(part, _)| part.count).sum();
            let Sorted { items, resume_after } = earliest.into_sorted(|(_, edge)| edge.ends())?;
            for edges in items.chunks(1 << 16) {
                sweeper.monitor.advance(0)?;
                for edges in edges.chunks(PREFETCHED) {
                    entities.prefetch(edges.as_flattened().iter().copied());
                    edges.iter().for_each(|&ends| _ = entities.join(ends));
                }
            }
            if resume_after.is_none() {
                break;
            }
            if offered_before.replace(offered).is_some_and(|before| offered > before / 2) {
                room = most.min(4 * room);
            }
            complete =
                sweeper.select(|own| vertices.contains(own.id()) && entities.is_complete(own.id()));
            pending.remove_all(&complete);
        }
        sweeper.visit("labelling", vertices, |_, id| {
            label_entity(&entities, id, |member, least| {
                self.labels[member as usize].store(least, Relaxed)
            });
            Ok(())
        })
    }
}

impl<E: RankedEdge> Small<E> {
    fn new() -> Self {
        let (members, sources, sorted_sources, edges, entities) = Default::default();
        Self { members, sources, sorted_sources, edges, entities }
    }

    /// It sorts the members, and looks up their sources.
    fn has_repeated_source(&mut self, sources: &[u32]) -> bool {
        self.members.sort_unstable();
        self.sources.clear();
        self.sources.extend(self.members.iter().map(|&id| sources[id as usize]));
        self.sorted_sources.clone_from(&self.sources);
        self.sorted_sources.sort_unstable();
        self.sorted_sources.windows(2).any(|pair| pair[0] == pair[1])
    }

    /// Tells whether they are fewer than `most`.
    fn read_edges(
        &mut self,
        sweeper: &Sweeper,
        reader: &mut Reader,
        most: usize,
        rank: &impl Fn([PortEntry; 2]) -> E,
    ) -> Result<bool, Stop> {
        self.edges.clear();
        for ids in self.members.chunks(16) {
            reader.prefetch(List::Ports, ids);
            if sweeper.features.weights {
                reader.prefetch(List::Weights, ids);
            }
            for own in ids.iter().map(|&id| sweeper.entry(id)) {
                for_each_later_edge(sweeper, reader, own, |far, key| {
                    if self.edges.len() < most {
                        self.edges.push((key, rank([own, far])));
                    }
                })?;
            }
            if self.edges.len() == most {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Kruskal's algorithm. It tells each member the least id of its entity.
    fn link(&mut self, label: impl Fn(u32, u32)) -> Result<(), Stop> {
        let Self { members, sources, edges, entities, .. } = self;
        edges.sort_unstable();
        entities.restart(sources);
        let number = |id: u32| match members.binary_search(&id) {
            Ok(number) => Ok(number as u32),
            Err(_) => Err(Stop::inconsistent(Vertex(id.into()))),
        };
        for [u, v] in edges.iter().map(|(_, edge)| edge.ends()) {
            entities.join([number(u)?, number(v)?]);
        }
        for number in 0..members.len() as u32 {
            label_entity(entities, number, |member, least| {
                label(members[member as usize], members[least as usize])
            });
        }
        Ok(())
    }
}

/// Calls `visit` on the edges that the threshold leaves, and whose other end is later in port order.
#[inline]
fn for_each_later_edge(
    sweeper: &Sweeper,
    reader: &mut Reader,
    own: PortEntry,
    mut visit: impl FnMut(PortEntry, u64),
) -> Result<(), Stop> {
    reader.for_each_edge(own.neighbor().vertex, |far, weight| {
        if far > own && sweeper.is_heavy(weight) {
            visit(far, falling(weight));
        }
    })
}

/// If `vertex` leads an entity, it tells each member the least of them.
#[inline]
fn label_entity(entities: &Entities, vertex: u32, label: impl Fn(u32, u32)) {
    if entities.leader(vertex) == vertex {
        let least = entities.members(vertex).fold(vertex, u32::min);
        entities.members(vertex).for_each(|member| label(member, least));
    }
}
