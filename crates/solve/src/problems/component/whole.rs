//! All components, by a union-find that the threads share during one sweep.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::engine::ranges;
use crate::engine::sweep::{ALL, Sweeper};
use crate::problems::Shape;
use crate::problems::solver::Solver;
use graphq_base::Result;
use graphq_base::graph::{Class, Graph, Vertex};
use graphq_base::os::cpu::prefetch;
use graphq_store::Reader;

/// Each id's parent, which is a lesser id, or at a root its own.
///
/// A parent only ever gives way to one of its ancestors, so a stale read costs time and nothing
/// else. The roots at the end are the least ids, whatever the timing was.
struct Forest(Vec<AtomicU32>);

impl Forest {
    /// It halves the path on its way.
    #[inline]
    fn root(&self, mut id: u32) -> u32 {
        loop {
            let parent = self.0[id as usize].load(Relaxed);
            let above = self.0[parent as usize].load(Relaxed);
            if above == parent {
                return parent;
            }
            self.0[id as usize].store(above, Relaxed);
            id = above;
        }
    }

    /// Joins two trees, and returns what was then their root.
    #[inline]
    fn join(&self, u: u32, v: u32) -> u32 {
        loop {
            let (u, v) = (self.root(u), self.root(v));
            let (low, high) = (u.min(v), u.max(v));
            if u == v || self.0[high as usize].compare_exchange(high, low, Relaxed, Relaxed).is_ok()
            {
                return low;
            }
        }
    }
}

/// The cache misses of a list of this length overlap by themselves.
const LONG_LIST: u32 = 32;

/// One thread's pairs that are still to be joined. They wait until their cells are in the cache.
#[derive(Clone, Default)]
#[repr(align(128))]
struct Queue(Vec<[u32; 2]>);

impl Queue {
    #[inline]
    fn push(&mut self, pair: [u32; 2], forest: &Forest) {
        pair.iter().for_each(|&id| prefetch(&forest.0, id as usize));
        self.0.push(pair);
        if self.0.len() == 128 {
            self.work_off(forest);
        }
    }

    fn work_off(&mut self, forest: &Forest) {
        let parent = |id: u32| forest.0[id as usize].load(Relaxed);
        self.0.as_flattened().iter().for_each(|&id| prefetch(&forest.0, parent(id) as usize));
        for [u, v] in self.0.drain(..) {
            if parent(u) != parent(v) {
                forest.join(u, v);
            }
        }
    }
}

/// The least id in each id's component, where among pairs only the edges count whose ends pass
/// `counts`. It learns which ids are vertices, too.
pub fn least_ids(sweeper: &Sweeper, counts: impl Fn(u32, u32) -> bool + Sync) -> Result<Vec<u32>> {
    let forest = Forest(ranges::tabulate(sweeper.ids(), sweeper.threads, AtomicU32::new)?);
    let mut queues = vec![Queue::default(); sweeper.threads];
    if sweeper.features.groups {
        sweeper.learn_vertices()?;
        sweeper.sweep_groups("joining", &mut queues, |members, queue| {
            let mut first = None;
            members.for_each(|id| match first {
                Some(first) => queue.push([first, id], &forest),
                None => first = Some(id),
            })
        })?;
    } else {
        sweeper.survey_with("joining", &mut queues, |reader, queue, own| {
            // Each edge is met at its end that is later in port order, in the head of that list.
            let (mut root, is_short) = (own.id(), own.class() < Class::of_degree(LONG_LIST));
            sweeper.for_each_neighbor(reader, own.id(), ALL.start..own, |other| {
                let (own, other) = (own.id(), other.id());
                if is_short && counts(own, other) {
                    queue.push([own, other], &forest);
                // In a dense graph, nearly every edge finds its ends joined already.
                } else if forest.0[other as usize].load(Relaxed) != root && counts(own, other) {
                    root = forest.join(root, other);
                }
            })
        })?;
    }
    queues.iter_mut().for_each(|queue| queue.work_off(&forest));
    // No path is halved here, or a cell that has its root might get a mere ancestor again.
    let parent = |id: u32| forest.0[id as usize].load(Relaxed);
    sweeper.visit("labelling", &sweeper.select(|own| parent(own.id()) != own.id()), |_, id| {
        let mut root = parent(id);
        while parent(root) != root {
            root = parent(root);
        }
        forest.0[id as usize].store(root, Relaxed);
        Ok(())
    })?;
    Ok(forest.0.into_iter().map(AtomicU32::into_inner).collect())
}

/// The first vertex of each id's set, given the least id in it.
pub fn firsts(solver: &Solver, roots: Vec<u32>) -> Result<Vec<u32>> {
    let (sweeper, store) = (solver.sweeper, solver.sweeper.store);
    if !sweeper.features.priorities && store.ids_follow_names()? {
        return Ok(roots);
    }
    let places = || sweeper.places(solver.window(Shape::Representative));
    let places = sweeper.features.priorities.then(places).transpose()?;
    let is_before = |reader: &mut Reader, u: u32, v: u32| match &places {
        Some(places) => Ok(places[u as usize] < places[v as usize]),
        None => reader.is_named_before(Vertex(u.into()), Vertex(v.into())),
    };
    // A root's own cell comes to hold its set's first vertex.
    let others = sweeper.select(|own| roots[own.id() as usize] != own.id());
    let cells: Vec<_> = roots.into_iter().map(AtomicU32::new).collect();
    let cell_of_root = |id: u32| &cells[cells[id as usize].load(Relaxed) as usize];
    sweeper.visit("naming", &others, |reader, id| {
        let cell = cell_of_root(id);
        let mut first = cell.load(Relaxed);
        while is_before(reader, id, first)?
            && let Err(now) = cell.compare_exchange(first, id, Relaxed, Relaxed)
        {
            first = now;
        }
        Ok(())
    })?;
    sweeper.visit("labelling", &others, |_, id| {
        cells[id as usize].store(cell_of_root(id).load(Relaxed), Relaxed);
        Ok(())
    })?;
    Ok(cells.into_iter().map(AtomicU32::into_inner).collect())
}
