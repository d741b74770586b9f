//! The whole solution. The vertices are laid out component by component, so that a thread owns a
//! range of places. No edge is held: a list is read from the store when its vertex is decided.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::{Component, eliminate};
use crate::engine::ranges;
use crate::engine::sweep::{ALL, Sweeper};
use crate::problems::Shape;
use crate::problems::component::least_ids;
use crate::problems::solution::Answers;
use crate::problems::solver::Solver;
use graphq_base::graph::{Graph, Priority, Stop, Vertex};
use graphq_base::marks::{Marks, zeros};
use graphq_base::monitor::Unit;
use graphq_base::os::cpu::prefetch;
use graphq_base::os::map::reserve_dense;
use graphq_base::{Result, parallel};
use graphq_store::Reader;

/// A layout's three arrays, the answers, and the rule's own. To make the layout takes no more.
pub(in crate::problems) const BYTES_AN_ID: u64 = 16 + super::BYTES_A_VERTEX;

/// A task has at least so many vertices, and reports its progress after as many.
const TASK: usize = 1 << 10;

/// The answers of `mis` or of `cluster`, whichever has this `shape`.
pub(in crate::problems) fn solve(solver: &Solver, shape: Shape) -> Result<Answers> {
    let sweeper = solver.sweeper;
    let (layout, mut degrees) = Layout::new(sweeper, solver.window(shape))?;
    let representatives = ranges::tabulate(sweeper.ids(), sweeper.threads, AtomicU32::new)?;
    let assigned = Marks::none(sweeper.ids());
    sweeper.monitor.begin("deciding", Some(degrees.len() as u64), Unit::Items("vertices"));
    let (mut rest, mut next) = (&mut degrees[..], 0);
    let tasks = std::iter::from_fn(|| {
        let first = next;
        next = layout.next_component(first + TASK);
        Some((first, rest.split_off_mut(..next - first)?)).filter(|_| first < next)
    });
    sweeper.share(tasks, &mut vec![(); sweeper.threads], |lane, (), (first, mut degrees)| {
        let mut component = Stored {
            sweeper,
            reader: &mut lane.reader,
            places: &layout.places,
            representatives: &representatives,
            assigned: &assigned,
            first,
            ids: &[],
            unreported: 0,
        };
        while !degrees.is_empty() {
            component.first += component.ids.len();
            component.ids =
                &layout.ids[component.first..layout.next_component(component.first + 1)];
            let own;
            (own, degrees) = degrees.split_at_mut(component.ids.len());
            eliminate(&mut component, own)?;
        }
        Ok(component.unreported as u64)
    })?;
    let representatives: Vec<_> = representatives.into_iter().map(AtomicU32::into_inner).collect();
    Ok(match shape {
        Shape::Member => {
            Answers::Members(sweeper.select(|own| representatives[own.id() as usize] == own.id()))
        }
        _ => Answers::Representatives(representatives),
    })
}

/// The places of the vertices that have a neighbour.
struct Layout {
    /// By place.
    ids: Vec<u32>,
    /// By id.
    places: Vec<u32>,
    /// The first place of each component.
    starts: Marks,
}

impl Layout {
    /// With the degree at each place. It may take `memory` more bytes meanwhile.
    fn new(sweeper: &Sweeper, memory: u64) -> Result<(Self, Vec<u32>)> {
        let (components, degrees) = (least_ids(sweeper, |_, _| true)?, degrees(sweeper)?);
        let connected = sweeper.select(|own| degrees[own.id() as usize] > 0);
        let mut sorted = Vec::with_capacity(connected.count() as usize);
        sorted.extend(connected.iter().map(|id| (components[id as usize], 0, id)));
        drop(components);
        rank(sweeper, &mut sorted, memory)?;
        parallel::sort_by_key(&mut sorted, sweeper.threads, |&entry| entry)?;

        let (count, threads) = (sorted.len(), sweeper.threads);
        let (component, id) = (|at: u32| sorted[at as usize].0, |at: u32| sorted[at as usize].2);
        let starts = Marks::of_on_threads(count, threads, |at| {
            at == 0 || component(at) != component(at - 1)
        });
        let places: Vec<AtomicU32> = zeros(sweeper.ids());
        let ids = ranges::tabulate(count, threads, |place| {
            places[id(place) as usize].store(place, Relaxed);
            id(place)
        })?;
        let degrees = ranges::tabulate(count, threads, |place| degrees[id(place) as usize])?;
        let places = places.into_iter().map(AtomicU32::into_inner).collect();
        drop(sorted);
        Ok((Self { ids, places: in_huge_pages(places), starts }, in_huge_pages(degrees)))
    }

    /// The first place from `place` on that starts a component, or else the end.
    fn next_component(&self, place: usize) -> usize {
        (place..self.ids.len())
            .find(|&at| self.starts.contains(at as u32))
            .unwrap_or(self.ids.len())
    }
}

/// For an array that each edge visits at random, where small pages would each miss the TLB.
fn in_huge_pages(values: Vec<u32>) -> Vec<u32> {
    let mut moved = Vec::new();
    reserve_dense(&mut moved, values.len());
    moved.extend(values);
    moved
}

/// Each id's degree under the threshold.
fn degrees(sweeper: &Sweeper) -> Result<Vec<u32>> {
    let degrees: Vec<AtomicU32> = zeros(sweeper.ids());
    sweeper.sweep("degrees", &sweeper.select(|_| true), |reader, own| {
        let mut degree = 0;
        match sweeper.min_weight {
            Some(_) => sweeper.for_each_neighbor(reader, own.id(), ALL, |_| degree += 1)?,
            None => degree = reader.degree(own.neighbor().vertex)?,
        }
        degrees[own.id() as usize].store(degree, Relaxed);
        Ok(())
    })?;
    Ok(degrees.into_iter().map(AtomicU32::into_inner).collect())
}

/// Fills in, between each vertex's component and its id, what orders it within that component.
fn rank(sweeper: &Sweeper, vertices: &mut [(u32, u64, u32)], memory: u64) -> Result<()> {
    let by_priority = sweeper.features.priorities.then(|| sweeper.places(memory)).transpose()?;
    sweeper.monitor.begin("ordering", Some(vertices.len() as u64), Unit::Items("vertices"));
    sweeper.share(vertices.chunks_mut(TASK), &mut vec![(); sweeper.threads], |lane, (), task| {
        for (_, rank, id) in &mut *task {
            *rank = match &by_priority {
                Some(places) => places[*id as usize].into(),
                None => lane.reader.name_hash(Vertex((*id).into()))?,
            };
        }
        Ok(task.len() as u64)
    })
}

/// A component whose lists are in the store.
struct Stored<'a> {
    sweeper: &'a Sweeper<'a>,
    reader: &'a mut Reader,
    places: &'a [u32],
    representatives: &'a [AtomicU32],
    /// The ids that have one. This fits the processor's cache, where the places do not.
    assigned: &'a Marks,
    /// Where it starts in the layout, and its part of that.
    first: usize,
    ids: &'a [u32],
    /// The decided vertices that the monitor has not heard of.
    unreported: usize,
}

impl Stored<'_> {
    fn vertex(&self, place: u32) -> Vertex {
        Vertex(self.ids[place as usize].into())
    }
}

impl Component for Stored<'_> {
    fn is_fixed(&mut self, place: u32) -> Result<bool, Stop> {
        Ok(self.sweeper.features.fixed && self.reader.is_fixed(self.vertex(place))?)
    }

    #[inline]
    fn score(&mut self, place: u32) -> Result<Priority, Stop> {
        match self.sweeper.store.info().scored() {
            0 => Ok(Priority::default()),
            _ => self.reader.priority_by_score(self.vertex(place)),
        }
    }

    #[inline]
    fn neighbors(&mut self, place: u32, mut take: impl FnMut(&[u32])) -> Result<(), Stop> {
        let (places, first, count) = (self.places, self.first as u32, self.ids.len() as u32);
        let mut take_all = |ids: &mut [u32]| {
            ids.iter_mut().for_each(|id| *id = places[*id as usize].wrapping_sub(first));
            ids.iter().all(|&place| place < count).then(|| take(ids)).is_some()
        };
        let (assigned, id, mut others, mut len) =
            (self.assigned, self.ids[place as usize], [0; 64], 0);
        let are_within = self.sweeper.all_neighbors(self.reader, id, ALL, |far| {
            others[len] = far.id();
            let is_free = !assigned.contains(far.id());
            prefetch(places, far.id() as usize * usize::from(is_free));
            len += usize::from(is_free);
            len < others.len() || take_all(&mut others[..std::mem::take(&mut len)])
        })? && take_all(&mut others[..len]);
        if are_within { Ok(()) } else { Err(Stop::inconsistent(self.vertex(place))) }
    }

    #[inline]
    fn assign(&mut self, place: u32, kept: u32) -> Result<(), Stop> {
        let (id, kept) = (self.ids[place as usize], self.ids[kept as usize]);
        // In this order, since an atomic change waits for all earlier stores.
        self.assigned.insert(id);
        self.representatives[id as usize].store(kept, Relaxed);
        self.unreported += 1;
        if self.unreported == TASK {
            self.sweeper.monitor.advance(std::mem::take(&mut self.unreported) as u64)?;
        }
        Ok(())
    }
}
