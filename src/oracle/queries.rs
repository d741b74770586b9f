//! The oracle: a method for each kind of query.

use std::fmt;

use super::augment::{Mcm, Mwm};
use super::color::Coloring;
use super::greedy::Greedy;
use super::items::{Edges, VertexVisit, Vertices};
use super::matching::Matching;
use super::rule::{FirstFit, Independent};
use super::search::{Search, Shared};
use super::trace::{Outcome, Trace};
use super::vectors::Vectors;
use super::{Cost, Options, Problem, Rule, linial};
use crate::Error;
use crate::graph::{Edge, Graph, Stop, Vertex};

/// What a solution says about one vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Answer {
    /// Whether it is in the set.
    Member(bool),
    /// Its partner in the matching, if it has one.
    Partner(Option<Vertex>),
    /// Its colour, from 1.
    Color(u64),
}

/// Answers queries, one at a time, on any [`Graph`].
///
/// It keeps small buffers between queries, but no knowledge: use one for each thread, and all
/// agree. A query that cannot be answered ends with a [`Stop`], never with a guess.
pub struct Oracle {
    options: Options,
    memory_limit: u64,
    cost: Cost,
    shared: Shared,
    scratch: Scratch,
    /// Stays set if a graph or a rule panics, and leaves its query's memo behind.
    under_way: bool,
}

/// Each oracle's own scratch. A query resets the part that it used.
#[derive(Default)]
pub(super) struct Scratch {
    mis: Greedy<Vertices<false>, bool>,
    first_fit: Greedy<Vertices<true>, u64>,
    matching: Matching,
    color: Coloring,
    vectors: Vectors,
    pub(super) mcm: Mcm,
    pub(super) mwm: Mwm,
}

impl Oracle {
    /// An oracle for the solutions that `options` define.
    pub fn new(options: Options) -> Self {
        Self {
            options,
            memory_limit: u64::MAX,
            cost: Cost::default(),
            shared: Shared::default(),
            scratch: Scratch::default(),
            under_way: false,
        }
    }

    /// The options that it was made with.
    pub fn options(&self) -> Options {
        self.options
    }

    /// Ends a query with [`Stop::OutOfMemory`] before its scratch passes `bytes`, not counting a
    /// few buffers of up to 16 KiB. Without a limit, only the budget bounds the scratch.
    pub fn set_memory_limit(&mut self, bytes: u64) {
        self.memory_limit = bytes;
    }

    /// What the last query cost, up to its answer or its [`Stop`].
    #[inline]
    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// Records in `trace` the decisions of the one query that `ask` makes.
    pub(crate) fn traced<T>(
        &mut self,
        trace: Trace,
        ask: impl FnOnce(&mut Self) -> T,
    ) -> (T, Trace) {
        self.shared.trace = Some(Box::new(trace));
        let answer = ask(self);
        let mut trace = self.shared.trace.take().unwrap_or_default();
        trace.finish(self.cost.probes);
        (answer, *trace)
    }

    /// Runs one query. `reset` must reset all the scratch that `ask` uses.
    #[inline]
    pub(super) fn query<G: Graph + ?Sized, T>(
        &mut self,
        graph: &mut G,
        ask: impl FnOnce(&mut Search<G>, &mut Scratch) -> Result<T, Stop>,
        reset: impl FnOnce(&mut Scratch),
    ) -> Result<T, Stop> {
        if std::mem::replace(&mut self.under_way, true) {
            self.start_afresh();
        }
        let mut search = Search::new(graph, &self.options, self.memory_limit, &mut self.shared);
        let answer = ask(&mut search, &mut self.scratch);
        // The first probe of all has reached a neighbour, even if the search left it at that.
        search.meter.reach(u32::from(search.meter.cost.probes > 0));
        self.cost = search.meter.cost;
        reset(&mut self.scratch);
        self.shared.reset();
        self.under_way = false;
        answer
    }

    #[cold]
    fn start_afresh(&mut self) {
        (self.shared, self.scratch) = Default::default();
    }

    /// Whether `vertex` is in the maximal independent set.
    pub fn mis<G: Graph + ?Sized>(&mut self, graph: &mut G, vertex: Vertex) -> Result<bool, Stop> {
        let ask = |search: &mut Search<G>, scratch: &mut Scratch| {
            let root = VertexVisit::new(search.root(vertex)?, 0);
            scratch.mis.decide(search, &mut Vertices, &Independent, root, Outcome::Member)
        };
        self.query(graph, ask, |scratch| scratch.mis.reset())
    }

    /// The partner of `vertex` in the maximal matching.
    pub fn matching<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<Option<Vertex>, Stop> {
        let ask = |search: &mut Search<G>, scratch: &mut Scratch| {
            let root = search.root(vertex)?;
            Ok(scratch.matching.partner(search, root, 0)?.map(|partner| partner.vertex))
        };
        self.query(graph, ask, |scratch| scratch.matching.reset())
    }

    /// Whether the edge between `u` and `v` is in the maximal matching.
    pub(super) fn in_matching<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        u: Vertex,
        v: Vertex,
    ) -> Result<bool, Stop> {
        let ask = |search: &mut Search<G>, scratch: &mut Scratch| {
            let ends = search.root_edge(u, v)?;
            scratch.matching.contains(search, ends)
        };
        self.query(graph, ask, |scratch| scratch.matching.reset())
    }

    /// The end to which the edge between `u` and `v` points: the earlier one. No cycle is directed.
    pub fn orient<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        u: Vertex,
        v: Vertex,
    ) -> Result<Vertex, Stop> {
        let ask = |search: &mut Search<G>, _: &mut Scratch| {
            let (u, v) = search.root_edge(u, v)?;
            Ok(search.vertex_rank(u, 0)?.min(search.vertex_rank(v, 0)?).vertex.vertex)
        };
        self.query(graph, ask, |_| ())
    }

    /// A colour from 1 to the degree of `vertex` + 1, which is cheap to find among hubs too.
    pub fn color<G: Graph + ?Sized>(&mut self, graph: &mut G, vertex: Vertex) -> Result<u64, Stop> {
        let ask = |search: &mut Search<G>, scratch: &mut Scratch| {
            let root = search.root(vertex)?;
            scratch.color.color(search, root)
        };
        self.query(graph, ask, |scratch| scratch.color.reset())
    }

    /// The greedy colour of `vertex`, from 1 to its degree + 1. It needs every earlier neighbour,
    /// so it is cheap on roads and meshes only.
    pub fn first_fit<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<u64, Stop> {
        let ask = |search: &mut Search<G>, scratch: &mut Scratch| {
            let root = VertexVisit::new(search.root(vertex)?, 0);
            scratch.first_fit.decide(search, &mut Vertices, &FirstFit, root, Outcome::Color)
        };
        self.query(graph, ask, |scratch| scratch.first_fit.reset())
    }

    /// A colour from 1 to (4Δ+2)², by two of Linial's steps: about Δ² probes, within radius 2.
    /// Neither the order nor the seed matters.
    pub fn linial<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<u64, Stop> {
        let ask = |search: &mut Search<G>, _: &mut Scratch| {
            search.root(vertex)?;
            linial::color(search, vertex, 0)
        };
        self.query(graph, ask, |_| ())
    }

    /// A colour from 1 to (4Δ+2)², by the paper's construction: Cole and Vishkin's steps in each
    /// part of the edges, then three of Linial's. Neither the order nor the seed matters.
    pub fn linial_cv<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<u64, Stop> {
        let ask = |search: &mut Search<G>, scratch: &mut Scratch| {
            search.root(vertex)?;
            linial::color_by_vectors(search, &mut scratch.vectors, vertex)
        };
        self.query(graph, ask, |scratch| scratch.vectors.reset())
    }

    /// What `rule` decides about `vertex` when it visits all vertices in order.
    pub fn decide<G: Graph + ?Sized, R: Rule + ?Sized>(
        &mut self,
        graph: &mut G,
        rule: &R,
        vertex: Vertex,
    ) -> Result<R::Decision, Stop> {
        let ask = |search: &mut Search<G>, _: &mut Scratch| {
            let root = VertexVisit::new(search.root(vertex)?, 0);
            Greedy::default().decide(search, &mut Vertices::<true>, rule, root, |_| Outcome::Done)
        };
        self.query(graph, ask, |_| ())
    }

    /// What `rule` decides about the edge between `u` and `v` when it visits all edges in order.
    pub fn decide_edge<G: Graph + ?Sized, R: Rule<Edge> + ?Sized>(
        &mut self,
        graph: &mut G,
        rule: &R,
        u: Vertex,
        v: Vertex,
    ) -> Result<R::Decision, Stop> {
        let ask = |search: &mut Search<G>, _: &mut Scratch| {
            let (mut edges, ends) = (Edges::default(), search.root_edge(u, v)?);
            let root = edges.visit(search, ends.into(), 0)?;
            Greedy::default().decide(search, &mut edges, rule, root, |_| Outcome::Done)
        };
        self.query(graph, ask, |_| ())
    }

    /// What the solution of `problem` says about `vertex`.
    #[inline]
    pub fn answer<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        problem: Problem,
        vertex: Vertex,
    ) -> Result<Answer, Stop> {
        match problem {
            Problem::Mis => self.mis(graph, vertex).map(Answer::Member),
            Problem::Matching => self.matching(graph, vertex).map(Answer::Partner),
            Problem::Color => self.color(graph, vertex).map(Answer::Color),
            Problem::Mcm => self.mcm(graph, vertex).map(Answer::Partner),
            Problem::Mwm => self.mwm(graph, vertex).map(Answer::Partner),
            Problem::FirstFit => self.first_fit(graph, vertex).map(Answer::Color),
            Problem::Linial => self.linial(graph, vertex).map(Answer::Color),
            Problem::LinialCv => self.linial_cv(graph, vertex).map(Answer::Color),
        }
    }

    /// Whether the edge between `u` and `v` is in the solution of `problem`, which must be
    /// [a matching](Problem::is_matching).
    pub fn contains_edge<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        problem: Problem,
        u: Vertex,
        v: Vertex,
    ) -> Result<bool, Stop> {
        match problem {
            Problem::Matching => self.in_matching(graph, u, v),
            Problem::Mcm => self.in_mcm(graph, u, v),
            Problem::Mwm => self.in_mwm(graph, u, v),
            _ => {
                self.cost = Cost::default();
                Err(Error::Usage(format!("{problem} has no edges; ask it about a vertex")).into())
            }
        }
    }
}

impl fmt::Debug for Oracle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Oracle").field("options", &self.options).finish_non_exhaustive()
    }
}
