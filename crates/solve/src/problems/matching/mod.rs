//! `matching`: the greedy matching, and what all matchings share.

pub mod capacity;
pub mod local;
pub(super) mod ranked;
mod reserving;
mod whole;

use std::sync::atomic::AtomicU32;

use super::optimum::Optimum;
use super::solution::{Answers, UNMATCHED};
use super::solver::{self, Solver};
use super::violations::{Violations, gather};
use super::{
    Answer, Bound, Checker, Definition, Found, Guarantee, Local, Oracle, Problem, RestsOn, Shape,
    Size, Supports, Words,
};
use crate::engine::order::VertexOrder;
use crate::engine::ranges;
use crate::engine::sweep::{ALL, Sweeper};
use crate::oracle::Options;
use crate::oracle::order::{TOP_LEVEL, level};
use crate::oracle::search::Search;
use graphq_base::Result;
use graphq_base::graph::{Class, Graph, Stop, Vertex};
use graphq_base::marks::Marks;
use graphq_store::Info;
use local::Matching;

pub(super) const MATCHING: Definition = Definition {
    name: "matching",
    shape: Shape::Partner,
    words: Words {
        noun: "maximal matching",
        rule: "A vertex takes its earliest edge whose far end is not matched by an earlier one.",
        rests_on: RestsOn::Order,
        cheaper: None,
        warning: None,
    },
    supports: Supports { min_weight: true, capacity: true, ..Supports::NOTHING },
    guarantee: Some(Guarantee::OfAnySolution(0.5)),
    size: Some(EDGES),
    memory,
    arc_nanoseconds,
    probe_nanoseconds: 30.0,
    solve: |solver| match solver.options.capacity {
        Some(capacity) => capacity::solve(solver, capacity, false),
        None => partners(solver, &solver.order()?, false).map(Answers::Partners),
    },
    checker: Checker::of(|sweeper, answers| check(sweeper, answers, true)),
};

/// The size of a maximal matching. Its ends cover all edges, and a cover needs one end of each.
pub(super) const EDGES: Size = Size {
    counts: |_, answer| answer.partner().is_some(),
    shortcut: None,
    vertices_an_item: 2.0,
    is_weight: false,
    optimum: Some(Optimum::MatchingSize),
    bounds: |Found { low, high, optimum, vertices }| {
        Bound::matching_and_cover([low, optimum], [low, vertices.min(2.0 * high)], vertices)
    },
};

impl Local for Matching {
    #[inline]
    fn answer<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        _: &Options,
        vertex: Vertex,
    ) -> Result<Answer, Stop> {
        let root = search.root(vertex)?;
        Ok(Answer::Partner(self.partner(search, root, 0)?.map(|partner| partner.vertex)))
    }

    fn contains_edge<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        _: &Options,
        [u, v]: [Vertex; 2],
    ) -> Result<bool, Stop> {
        let ends = search.root_edge(u, v)?;
        self.contains(search, ends)
    }

    #[inline]
    fn reset(&mut self) {
        Matching::reset(self);
    }
}

impl Oracle {
    /// The partner of `vertex` in the maximal matching.
    pub fn matching<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<Option<Vertex>, Stop> {
        self.answer(graph, Problem::Matching, vertex).map(Answer::partner)
    }
}

/// Vertices of small degree are matched first, and then their neighbours are never opened.
pub(super) fn arc_nanoseconds(info: &Info) -> f64 {
    let classes = (0..).map(Class).zip(info.facts.classes);
    let dense: u64 =
        classes.filter(|&(class, _)| level(class) == TOP_LEVEL).map(|(_, count)| count).sum();
    45.0 * (dense as f64 / info.vertices().max(1) as f64).max(0.25)
}

pub(super) fn memory(info: &Info, options: &Options) -> u64 {
    match options.capacity {
        Some(capacity) => capacity::memory(info, options, capacity),
        None => solver::greedy_memory(info, options, Shape::Partner, 2),
    }
}

/// Each id's partner in the greedy matching, which may take the heaviest edges first.
pub(super) fn partners(solver: &Solver, order: &VertexOrder, by_weight: bool) -> Result<Vec<u32>> {
    let sweeper = solver.sweeper;
    let mut partners =
        ranges::tabulate(sweeper.ids(), sweeper.threads, |_| AtomicU32::new(UNMATCHED))?;
    whole::greedy(sweeper, order, solver.window(Shape::Partner), by_weight, &mut partners)?;
    Ok(partners.into_iter().map(AtomicU32::into_inner).collect())
}

pub(super) fn check(sweeper: &Sweeper, answers: &Answers, is_maximal: bool) -> Result<Violations> {
    if let Answers::Lists(lists) = answers {
        return capacity::check(sweeper, lists, is_maximal);
    }
    let partners = answers.partners();
    let free = Marks::of(partners.len(), |id| partners[id as usize] == UNMATCHED);
    let inspected = sweeper.select(|vertex| is_maximal || !free.contains(vertex.id()));
    gather(sweeper, &inspected, |reader, own, found| {
        let (id, partner) = (own.id(), partners[own.id() as usize]);
        if partner == UNMATCHED {
            return sweeper.for_each_neighbor(reader, id, own..ALL.end, |other| {
                if free.contains(other.id()) {
                    found.note([id, other.id()], |own, other| {
                        format!("{own} and {other} are neighbours, and both unmatched, so it is not maximal")
                    });
                }
            });
        }
        // The end with the shorter list looks for the edge.
        let far = sweeper.entry(partner);
        if partner == id {
            found.note([id; 2], |own, _| format!("{own} is its own partner"));
        } else if partners[partner as usize] != id {
            found.note([id, partner], not_named_back);
        } else if own < far && !sweeper.has_edge(reader, id, far)? {
            found.note([id, partner], share_no_edge);
        }
        Ok(())
    })
}

fn not_named_back(own: &str, other: &str) -> String {
    format!("{own} has the partner {other}, which does not name it back")
}

fn share_no_edge(own: &str, other: &str) -> String {
    format!("{own} and {other} are partners, but share no edge")
}
