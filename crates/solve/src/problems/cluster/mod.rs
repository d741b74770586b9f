//! `cluster`: the greedy independent set, and for each dropped vertex its earliest kept neighbour.
//! In a random order, this is the pivot algorithm of Ailon, Charikar and Newman.

mod groups;

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::mis::{self, Fixed, Mis};
use super::solution::Answers;
use super::solver::Solver;
use super::violations::Violations;
use super::{
    Answer, Checker, Definition, Local, Oracle, Problem, RestsOn, Shape, Size, Supports, Words,
};
use crate::engine::ranges;
use crate::engine::sweep::Sweeper;
use crate::oracle::search::Search;
use crate::oracle::{Options, Order};
use graphq_base::Result;
use graphq_base::graph::{Graph, Stop, Vertex};
use graphq_base::marks::Marks;
use graphq_store::Reader;

pub(super) const CLUSTER: Definition = Definition {
    name: "cluster",
    shape: Shape::Representative,
    words: Words {
        noun: "clustering around a maximal independent set",
        rule: "A vertex is kept unless an earlier neighbour is, and then the earliest of those \
               stands for it.",
        rests_on: RestsOn::Order,
        cheaper: None,
        warning: None,
    },
    supports: Supports { pairs: true, ..Supports::ANY_GRAPH },
    guarantee: None,
    size: Some(CLUSTERS),
    memory: |info, options| mis::memory(info, options, Shape::Representative),
    arc_nanoseconds: |_| 8.0,
    probe_nanoseconds: 45.0,
    solve,
    checker: Checker::of(check),
};

/// Each cluster has one vertex that stands for itself.
pub(super) const CLUSTERS: Size = Size {
    counts: |vertex, answer| answer == Answer::Representative(vertex),
    shortcut: None,
    vertices_an_item: 1.0,
    is_weight: false,
    optimum: None,
    bounds: |_| Vec::new(),
};

#[derive(Default)]
pub(super) struct Cluster(Mis);

impl Local for Cluster {
    fn answer<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        _: &Options,
        vertex: Vertex,
    ) -> Result<Answer, Stop> {
        if search.ranking.order == Order::Adaptive {
            return super::adaptive::local::representative(search, vertex)
                .map(Answer::Representative);
        }
        let kept = self.0.earliest_member_before(search, vertex)?;
        Ok(Answer::Representative(kept.unwrap_or(vertex)))
    }

    fn reset(&mut self) {
        self.0.reset();
    }
}

impl Oracle {
    /// The kept vertex that stands for `vertex`: itself if it is in [`mis`](Self::mis), and else its
    /// earliest neighbour that is.
    pub fn cluster<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<Vertex, Stop> {
        // Not through `answer`, which would compile every oracle for each kind of graph.
        self.allow(graph, Problem::Cluster)?;
        Ok(self.of_vertex(graph, |all| &mut all.cluster, vertex)?.vertex().unwrap_or(vertex))
    }
}

fn solve(solver: &Solver) -> Result<Answers> {
    let (sweeper, order) = (solver.sweeper, solver.order()?);
    // A dropped vertex has a kept neighbour that is earlier, so none is left standing for itself.
    let earliest = ranges::tabulate(sweeper.ids(), sweeper.threads, AtomicU32::new)?;
    let rank = |id| order.rank(sweeper.entry(id));
    let fixed = Fixed::first_in(&order, sweeper);
    let claim = |kept: u32, other: u32| {
        // Most are claimed by one vertex only, and then no rank is looked up.
        let is_earlier = |known| known == other || known != kept && rank(kept) < rank(known);
        let lower = |known| is_earlier(known).then_some(kept);
        let _ = earliest[other as usize].fetch_update(Relaxed, Relaxed, lower);
    };
    let are_groups_in_order = sweeper.features.groups && solver.options.order == Order::Priority;
    if are_groups_in_order && groups::claim_in_rounds(sweeper, fixed, &earliest, claim)? {
        sweeper.learn_vertices()?;
    } else {
        let kept = mis::members(sweeper, &order, solver.window(Shape::Representative))?;
        mis::around_members(sweeper, "clustering", &kept, |(), own, other| {
            if !kept.contains(other) {
                claim(own, other);
            }
        })?;
    }
    Ok(Answers::Representatives(earliest.into_iter().map(AtomicU32::into_inner).collect()))
}

fn check(sweeper: &Sweeper, answers: &Answers) -> Result<Violations> {
    let named = answers.representatives();
    let kept = sweeper.select(|vertex| named[vertex.id() as usize] == vertex.id());
    let (reached, fixed) = (Marks::none(sweeper.ids()), mis::fixed_vertices(sweeper)?);
    let parts =
        mis::around_members(sweeper, "checking", &kept, |found: &mut Violations, own, other| {
            if kept.contains(other) && !(fixed.contains(own) && fixed.contains(other)) {
                found.note([own, other], |own, other| {
                    format!("{own} and {other} are neighbours, and both stand for themselves")
                });
            } else if named[other as usize] == own {
                reached.insert(other);
            }
        })?;
    let mut found = Violations::merge(parts);
    // Where a group has two kept items, only the first has reached its members.
    let are_all_reached = found.count == 0 || !sweeper.features.groups;
    for id in fixed.iter().filter(|&id| !kept.contains(id)) {
        reached.insert(id);
        found.note([id, named[id as usize]], |own, other| {
            format!("{own} is fixed, and names {other}")
        });
    }
    let mut reader = sweeper.job.reader();
    for id in sweeper.select(|own| !kept.contains(own.id()) && !reached.contains(own.id())).iter() {
        let other = named[id as usize];
        if !kept.contains(other) {
            found.note([id, other], |own, other| {
                format!("{own} names {other}, which does not stand for itself")
            });
            continue;
        }
        // A fixed item is rightly kept behind the first of a group, and has not reached it either.
        let is_neighbor = sweeper.features.groups
            && fixed.contains(other)
            && share_a_group(sweeper, &mut reader, [id, other])
                .map_err(|stop| reader.failure(stop))?;
        if are_all_reached && !is_neighbor {
            found.note([id, other], |own, other| {
                format!("{own} names {other}, which is not its neighbour")
            });
        }
    }
    Ok(found)
}

fn share_a_group(
    sweeper: &Sweeper,
    reader: &mut Reader,
    [one, other]: [u32; 2],
) -> Result<bool, Stop> {
    let (mut rising, mut is_shared) = (Vec::new(), false);
    sweeper.for_each_group(reader, one, |group| rising.push(group))?;
    sweeper
        .for_each_group(reader, other, |group| is_shared |= rising.binary_search(&group).is_ok())?;
    Ok(is_shared)
}
