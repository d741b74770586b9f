//! `mcm`: a matching of nearly the greatest size (section 5 of the paper).

use super::augment::local::Augmented;
use super::augment::shortest::Shortest;
use super::augment::whole::{self, Task};
use super::solution::Answers;
use super::solver::Solver;
use super::{
    Answer, Definition, Local, Oracle, Problem, RestsOn, Shape, Supports, Words, matching,
};
use crate::Result;
use crate::graph::{Graph, Stop, Vertex};
use crate::oracle::Options;
use crate::oracle::cursor::EdgesInOrder;
use crate::oracle::order::{LONG, SHORT};
use crate::oracle::search::Search;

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
    guarantee: Some(|options| options.phases().guarantee()),
    size: Some(matching::EDGES),
    memory: |info, options| {
        matching::memory(info, options).max(whole::memory(info, options, whole::MCM_BYTES_AN_ID))
    },
    arc_nanoseconds: 120.0,
    solve,
    check: |sweeper, answers| matching::check(sweeper, answers, false),
};

#[derive(Default)]
pub(super) struct Mcm {
    by_key: Augmented<EdgesInOrder, Shortest, false, SHORT>,
    by_ends: Augmented<EdgesInOrder, Shortest, false, LONG>,
}

impl Local for Mcm {
    #[inline]
    fn answer<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        options: &Options,
        vertex: Vertex,
    ) -> Result<Answer, Stop> {
        let (root, phases) = (search.root(vertex)?, options.phases().0);
        Ok(Answer::Partner(match search.ranking.order.goes_by_ends() {
            false => self.by_key.partner(&Shortest, phases, search, root)?,
            true => self.by_ends.partner(&Shortest, phases, search, root)?,
        }))
    }

    fn contains_edge<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        options: &Options,
        [u, v]: [Vertex; 2],
    ) -> Result<bool, Stop> {
        let (ends, phases) = (search.root_edge(u, v)?, options.phases().0);
        match search.ranking.order.goes_by_ends() {
            false => self.by_key.contains(&Shortest, phases, search, ends),
            true => self.by_ends.contains(&Shortest, phases, search, ends),
        }
    }

    #[inline]
    fn reset(&mut self) {
        self.by_key.reset();
        self.by_ends.reset();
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
    let mut partners = matching::partners(solver, &order)?;
    Task::run(solver, order, whole::MCM_BYTES_AN_ID, |readers, task| {
        whole::mcm(&mut readers[0], task, &mut partners)
    })?;
    Ok(Answers::Partners(partners))
}
