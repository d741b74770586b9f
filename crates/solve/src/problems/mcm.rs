//! `mcm`: a matching of nearly the greatest size (section 5 of the paper).

use super::augment::local::InAnyOrder;
use super::augment::shortest::Shortest;
use super::augment::whole::{self, Task};
use super::solution::Answers;
use super::solver::Solver;
use super::{
    Answer, Checker, Definition, Guarantee, Local, Oracle, Problem, RestsOn, Shape, Supports,
    Words, matching,
};
use crate::oracle::Options;
use crate::oracle::cursor::EdgesInOrder;
use crate::oracle::search::Search;
use graphq_base::Result;
use graphq_base::graph::{Graph, Stop, Vertex};

pub(super) const MCM: Definition = Definition {
    name: "mcm",
    shape: Shape::Partner,
    words: Words {
        noun: "matching",
        rule: "From the greedy matching, each phase flips augmenting paths, the earliest first.",
        rests_on: RestsOn::Paths,
        cheaper: Some("take a larger ‹eps›"),
        warning: None,
    },
    supports: Supports { min_weight: true, ..Supports::NOTHING },
    guarantee: Some(Guarantee::Chosen(|options| options.phases().guarantee())),
    size: Some(matching::EDGES),
    memory: |info, options| {
        matching::memory(info, options).max(whole::memory(info, options, whole::MCM_BYTES_AN_ID))
    },
    arc_nanoseconds: |info| matching::arc_nanoseconds(info) + 6.0,
    probe_nanoseconds: 40.0,
    solve,
    checker: Checker::of(|sweeper, answers| matching::check(sweeper, answers, false)),
};

pub(super) type Mcm = InAnyOrder<EdgesInOrder, EdgesInOrder, Shortest, false>;

impl Local for Mcm {
    #[inline]
    fn answer<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        options: &Options,
        vertex: Vertex,
    ) -> Result<Answer, Stop> {
        let (root, phases) = (search.root(vertex)?, options.phases().0);
        self.partner(&Shortest, phases, search, root).map(Answer::Partner)
    }

    fn contains_edge<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        options: &Options,
        [u, v]: [Vertex; 2],
    ) -> Result<bool, Stop> {
        let (ends, phases) = (search.root_edge(u, v)?, options.phases().0);
        self.contains(&Shortest, phases, search, ends)
    }

    #[inline]
    fn reset(&mut self) {
        InAnyOrder::reset(self);
    }
}

impl Oracle {
    /// The partner of `vertex` in the matching of nearly the greatest size.
    /// [`Options::guarantee`] says how nearly.
    pub fn mcm<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<Option<Vertex>, Stop> {
        self.answer(graph, Problem::Mcm, vertex).map(Answer::partner)
    }
}

fn solve(solver: &Solver) -> Result<Answers> {
    let order = solver.order()?;
    let mut partners = matching::partners(solver, &order, false)?;
    let is_begun = solver.options.phases().0 > 0
        && whole::first_phase::run(
            solver.sweeper,
            &order,
            solver.window(Shape::Partner),
            &mut partners,
        )?;
    Task::run(solver, order, whole::MCM_BYTES_AN_ID, |readers, task| {
        whole::mcm(&mut readers[0], task, &mut partners, is_begun.into())
    })?;
    Ok(Answers::Partners(partners))
}
