//! The components under many thresholds, from one reading of the store.
//!
//! The thresholds are *levels*, from the tightest down, and the components of each lie within those
//! of the next. A union-find whose links bear a level holds them all, and takes the edges in any
//! order, so no edge is kept or sorted. It is the triplet merge tree of Smirnov and Morozov.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use crate::engine::sweep::{ALL, Sweeper};
use crate::engine::{Job, ranges};
use crate::problems::Problem;
use crate::problems::totals::Totals;
use graphq_base::Result;
use graphq_base::graph::Class;
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::size::MIB;
use graphq_store::Info;
use graphq_store::codec::PortEntry;

/// From `level` on, an id is connected to `parent`, which is a lesser id.
#[derive(Clone, Copy)]
struct Link {
    level: u32,
    parent: u32,
}

impl Link {
    /// That of an id that is the least of its component at every level.
    const NONE: Self = Self { level: u32::MAX, parent: 0 };

    #[inline]
    fn word(self) -> u64 {
        u64::from(self.level) << 32 | u64::from(self.parent)
    }
}

/// Each id's link. At any level, the links up to it make a union-find of that level's components.
///
/// What a link once said stays true, and follows from the links of that id and lesser ones. So a
/// stale read costs time and nothing else.
struct MergeTree(Vec<AtomicU64>);

impl MergeTree {
    fn new(ids: usize) -> Self {
        Self((0..ids).map(|_| Link::NONE.word().into()).collect())
    }

    #[inline]
    fn link(&self, id: u32) -> Link {
        let word = self.0[id as usize].load(Relaxed);
        Link { level: (word >> 32) as u32, parent: word as u32 }
    }

    #[inline]
    fn replace(&self, id: u32, old: Link, new: Link) -> bool {
        self.0[id as usize].compare_exchange(old.word(), new.word(), Relaxed, Relaxed).is_ok()
    }

    /// The root of `id` at `level`, and its link. On its way it skips each parent that is linked no
    /// later than its child, so that a path comes to have at most one step for each level.
    #[inline]
    fn root(&self, mut id: u32, level: u32) -> (u32, Link) {
        let mut link = self.link(id);
        while link.level <= level {
            let above = self.link(link.parent);
            if above.level <= link.level {
                self.replace(id, link, Link { parent: above.parent, ..link });
            }
            (id, link) = (link.parent, above);
        }
        (id, link)
    }

    /// Connects two ids from `level` on.
    #[inline]
    fn join(&self, [mut u, mut v]: [u32; 2], mut level: u32) {
        loop {
            let (one, other) = (self.root(u, level), self.root(v, level));
            if one.0 == other.0 {
                return;
            }
            let ((low, _), (high, later)) =
                if one.0 < other.0 { (one, other) } else { (other, one) };
            if self.replace(high, later, Link { level, parent: low }) {
                if later.level == Link::NONE.level {
                    return;
                }
                // What the displaced link said must still follow.
                (u, v, level) = (low, later.parent, later.level);
            }
        }
    }

    /// Adds the `sizes` of the components that end at `level` to those that take them in. Gives the
    /// change in the number of components of each class of size, and the greatest new size.
    fn merge_sizes(
        &self,
        level: u32,
        sizes: &[AtomicU32],
        threads: usize,
    ) -> Result<Vec<([i64; Class::COUNT], u32)>> {
        ranges::map(sizes.len(), threads, |ids| {
            let (mut change, mut largest) = ([0; Class::COUNT], 0);
            for id in ids.filter(|&id| self.link(id as u32).level == level) {
                let (root, _) = self.root(id as u32, level);
                let size = sizes[id].load(Relaxed);
                let before = sizes[root as usize].fetch_add(size, Relaxed);
                for (size, by) in [(size, -1), (before, -1), (before + size, 1)] {
                    change[usize::from(Class::of_degree(size).0)] += by;
                }
                largest = largest.max(before + size);
            }
            (change, largest)
        })
    }
}

/// The least bytes with which [`totals`] works.
pub fn memory(info: &Info) -> u64 {
    Sweeper::memory(info) + 12 * info.id_limit() + 2 * MIB
}

/// What `component` adds up to under each of some settled `thresholds`, in their order.
pub fn totals(job: &Job, thresholds: &[f64], monitor: &Monitor) -> Result<Vec<Totals>> {
    let mut levels = thresholds.to_vec();
    levels.sort_by(|a, b| b.total_cmp(a));
    levels.dedup();
    let level_of = |weight: f64| levels.partition_point(|&least| weight < least);
    let Some(&loosest) = levels.last() else { return Ok(Vec::new()) };

    job.store.expect_queries(u64::MAX);
    let spare = job.budget.less(memory(job.store.info())).bytes();
    let (mut sweeper, _) = Sweeper::new(job, spare, monitor);
    sweeper.min_weight = Some(loosest);
    let tree = MergeTree::new(sweeper.ids());
    // A link holds at the level of any weight below its own level's ceiling.
    let ceilings = [&[f64::INFINITY], &levels[..levels.len() - 1], &[f64::NEG_INFINITY]].concat();
    sweeper.survey("joining", |reader, own| {
        // Each edge is met at its end that is later in port order, in the head of that list.
        let join = |other: PortEntry, weight| {
            // In a dense graph, nearly every edge finds its ends under one parent already.
            let above = |id: u32| {
                let Link { level, parent } = tree.link(id);
                let is_linked = weight < ceilings[levels.len().min(level as usize)];
                std::hint::select_unpredictable(is_linked, parent, id)
            };
            if above(own.id()) != above(other.id()) {
                tree.join([own.id(), other.id()], level_of(weight) as u32);
            }
            true
        };
        reader.all_heavy_neighbors(own.id(), (ALL.start..own, loosest), join).map(drop)
    })?;
    job.store.check_unchanged()?;

    let alone = |id: usize| u32::from(sweeper.is_vertex(id as u32)).into();
    let sizes: Vec<AtomicU32> = (0..sweeper.ids()).map(alone).collect();
    let vertices = sweeper.select(|_| true).count();
    let (mut by_size, mut largest) = ([0; Class::COUNT], u32::from(vertices > 0));
    by_size[usize::from(Class::of_degree(1).0)] = vertices as i64;
    let mut by_level = Vec::new();
    monitor.begin("counting", Some(levels.len() as u64), Unit::Items("thresholds"));
    for level in 0..levels.len() as u32 {
        for (change, greatest) in tree.merge_sizes(level, &sizes, job.threads)? {
            by_size.iter_mut().zip(change).for_each(|(count, by)| *count += by);
            largest = largest.max(greatest);
        }
        let by_size = by_size.map(|count| count.max(0) as u32);
        by_level.push(Totals::of_clusters(Problem::Component, vertices, largest, by_size));
        monitor.advance(1)?;
    }
    Ok(thresholds.iter().map(|&threshold| by_level[level_of(threshold)]).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use graphq_base::hash::{below, keyed};
    use graphq_base::parallel;

    #[test]
    fn each_level_has_the_components_of_its_edges_whatever_the_threads() {
        for seed in 0..60 {
            let (ids, levels) = (2 + 7 * seed, 1 + seed % 9);
            let draw = |index, bound| below(keyed(seed, index), bound) as u32;
            let edge = |at| ([draw(3 * at, ids), draw(3 * at + 1, ids)], draw(3 * at + 2, levels));
            let edges: Vec<_> = (0..2 * ids).map(edge).collect();
            let tree = MergeTree::new(ids as usize);
            parallel::each(edges.chunks(edges.len().div_ceil(4)), |edges| {
                edges.iter().for_each(|&(ends, level)| tree.join(ends, level));
                Ok(())
            })
            .unwrap();
            let mut least: Vec<_> = (0..ids as u32).collect();
            for level in 0..levels as u32 {
                for (ends, _) in edges.iter().filter(|edge| edge.1 == level) {
                    let [a, b] = ends.map(|id| least[id as usize]);
                    least.iter_mut().filter(|id| **id == a.max(b)).for_each(|id| *id = a.min(b));
                }
                assert!((0..).zip(&least).all(|(id, &least)| tree.root(id, level).0 == least));
            }
        }
    }
}
