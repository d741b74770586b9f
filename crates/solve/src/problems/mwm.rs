//! `mwm`: a matching of nearly the greatest weight (sections 7 and 8 of the paper).

use super::augment::gainful::Gainful;
use super::augment::heaviest::HeaviestFirst;
use super::augment::heaviest_by_ends::HeaviestByEnds;
use super::augment::local::InAnyOrder;
use super::augment::whole::{self, Task};
use super::matching::local::Matching;
use super::optimum::Optimum;
use super::solution::Answers;
use super::solver::Solver;
use super::{
    Answer, Bound, Checker, Definition, Found, Guarantee, Local, Oracle, Problem, RestsOn, Shape,
    Size, Supports, Words, matching,
};
use crate::oracle::Options;
use crate::oracle::search::Search;
use graphq_base::Result;
use graphq_base::graph::{Graph, Stop, Vertex};

pub(super) const MWM: Definition = Definition {
    name: "mwm",
    shape: Shape::Partner,
    words: Words {
        noun: "matching",
        rule: "From the greedy matching by falling weight, each round flips paths and cycles that gain.",
        rests_on: RestsOn::Paths,
        cheaper: Some("take fewer ‹rounds› in place of ‹eps›"),
        warning: Some(warning),
    },
    supports: Supports { min_weight: true, capacity: true, ..Supports::NOTHING },
    guarantee: Some(Guarantee::Chosen(|options| options.weighted_rounds().guarantee())),
    size: Some(Size {
        is_weight: true,
        optimum: Some(Optimum::MatchingWeight),
        bounds: |Found { low, optimum, .. }| {
            let (key, phrase) = ("maximum_weight", "the maximum weight of a matching");
            vec![Bound { key, phrase, range: [low, optimum] }]
        },
        ..matching::EDGES
    }),
    memory: |info, options| {
        matching::memory(info, options).max(whole::memory(info, options, whole::MWM_BYTES_AN_ID))
    },
    arc_nanoseconds: |_| 70.0,
    probe_nanoseconds: 30.0,
    solve,
    checker: Checker::of(|sweeper, answers| matching::check(sweeper, answers, false)),
};

#[derive(Default)]
pub(super) struct Mwm {
    augmented: InAnyOrder<HeaviestFirst, HeaviestByEnds, Gainful, true>,
    /// With no weights and no rounds, the solution is that of `matching`, which is cheaper.
    plain: Matching,
}

impl Local for Mwm {
    #[inline]
    fn answer<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        options: &Options,
        vertex: Vertex,
    ) -> Result<Answer, Stop> {
        let rounds = options.weighted_rounds();
        if rounds.count == 0 && !search.graph.is_weighted() {
            return self.plain.answer(search, options, vertex);
        }
        let root = search.root_by_weight(vertex)?;
        self.augmented.partner(&rounds.finder(), rounds.count, search, root).map(Answer::Partner)
    }

    fn contains_edge<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        options: &Options,
        [u, v]: [Vertex; 2],
    ) -> Result<bool, Stop> {
        let rounds = options.weighted_rounds();
        if rounds.count == 0 && !search.graph.is_weighted() {
            return self.plain.contains_edge(search, options, [u, v]);
        }
        let ends = search.root_edge_by_weight(u, v)?;
        self.augmented.contains(&rounds.finder(), rounds.count, search, ends)
    }

    #[inline]
    fn reset(&mut self) {
        self.augmented.reset();
        self.plain.reset();
    }
}

impl Oracle {
    /// The partner of `vertex` in the matching of nearly the greatest weight, which has no edge of
    /// weight zero or less. [`Options::guarantee`] says how nearly.
    pub fn mwm<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<Option<Vertex>, Stop> {
        self.answer(graph, Problem::Mwm, vertex).map(Answer::partner)
    }
}

fn solve(solver: &Solver) -> Result<Answers> {
    if let Some(capacity) = solver.options.capacity {
        return matching::capacity::solve(solver, capacity, true);
    }
    let improve = |order, greedy| {
        Task::run(solver, order, whole::MWM_BYTES_AN_ID, |readers, task| {
            whole::mwm(readers, task, greedy)
        })
    };
    solver.sweeper.learn_classes()?;
    // Suitor is some three times as fast as the sweeps, unless many weights tie.
    let is_weighted = solver.sweeper.features.weights;
    if is_weighted && let Some(partners) = improve(solver.order()?, None)? {
        return Ok(Answers::Partners(partners));
    }
    let order = solver.order()?;
    let greedy = matching::partners(solver, &order, is_weighted)?;
    Ok(Answers::Partners(improve(order, Some(greedy))?.expect("it has its start")))
}

fn warning(options: &Options) -> Option<String> {
    let eps = options.eps.filter(|_| options.rounds.is_none())?;
    let rounds = match options.weighted_rounds().count {
        0 | 1 => return None,
        u64::MAX => "countless".to_owned(),
        count => count.to_string(),
    };
    Some(format!(
        "mwm with ‹eps={eps}› takes {rounds} nested rounds, so queries outside small components \
         will be over-budget; use ‹rounds=1›, or `graphq solve mwm ‹eps={eps}›`"
    ))
}
