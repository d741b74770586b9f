//! The oracle: what every query has in common, and the rules of a user's own.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::support::not_on_groups;
use super::{Answer, Local, Problem, Scratch};
use crate::oracle::greedy::Greedy;
use crate::oracle::groups::{ItemVisit, Members};
use crate::oracle::items::{Edges, VertexVisit, Vertices};
use crate::oracle::order::{LONG, SHORT};
use crate::oracle::search::{Search, Shared};
use crate::oracle::trace::{Outcome, Trace};
use crate::oracle::{Capacity, Cost, Options, Order, Rule};
use graphq_base::graph::{Edge, Features, Graph, Stop, Vertex};

/// Answers queries, one at a time, on any [`Graph`].
///
/// It keeps small buffers between queries, but no knowledge: use one for each thread, and all
/// agree. A query that cannot be answered ends with a [`Stop`], never with a guess.
pub struct Oracle {
    options: Options,
    /// Whether the options suit every problem, on every graph without groups, distances or
    /// fixed vertices.
    suits_all: bool,
    memory_limit: u64,
    stop: Option<Arc<AtomicBool>>,
    cost: Cost,
    shared: Shared,
    scratch: Scratch,
    /// Stays set if a graph or a rule panics, and leaves its query's memo behind.
    under_way: bool,
}

impl Oracle {
    /// An oracle for the solutions that `options` define.
    pub fn new(options: Options) -> Self {
        Self {
            options,
            suits_all: !matches!(options.order, Order::Priority | Order::Adaptive)
                && options.min_weight.is_none()
                && options.capacity.is_none(),
            memory_limit: u64::MAX,
            stop: None,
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

    /// Ends a long query, as interrupted, soon after `flag` is raised.
    #[doc(hidden)]
    pub fn set_stop_flag(&mut self, flag: Arc<AtomicBool>) {
        self.stop = Some(flag);
    }

    /// What the last query cost, up to its answer or its [`Stop`].
    #[inline]
    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// For work that asks no oracle, and must not be judged by the last query.
    #[doc(hidden)]
    pub fn forget_cost(&mut self) {
        self.cost = Cost::default();
    }

    /// Runs `ask` with no budget. The limit on memory still holds.
    #[doc(hidden)]
    pub fn without_budget<T>(&mut self, ask: impl FnOnce(&mut Self) -> T) -> T {
        let budget = std::mem::replace(&mut self.options.max_probes, u64::MAX);
        let answer = ask(self);
        self.options.max_probes = budget;
        answer
    }

    /// Records in `trace` the decisions of the one query that `ask` makes.
    #[doc(hidden)]
    pub fn traced<T>(&mut self, trace: Trace, ask: impl FnOnce(&mut Self) -> T) -> (T, Trace) {
        self.shared.trace = Some(Box::new(trace));
        let answer = ask(self);
        let mut trace = self.shared.trace.take().unwrap_or_default();
        trace.finish(self.cost.probes);
        (answer, *trace)
    }

    /// Runs one query. `reset` must reset all the scratch that `ask` uses.
    #[inline]
    fn query<G: Graph + ?Sized, T>(
        &mut self,
        graph: &mut G,
        ask: impl FnOnce(&mut Search<G>, &mut Scratch, &Options) -> Result<T, Stop>,
        reset: impl FnOnce(&mut Scratch),
    ) -> Result<T, Stop> {
        if std::mem::replace(&mut self.under_way, true) {
            self.start_afresh();
        }
        let mut search = Search::new(graph, &self.options, self.memory_limit, &mut self.shared);
        search.meter.stop = self.stop.take();
        let answer = ask(&mut search, &mut self.scratch, &self.options);
        self.stop = search.meter.stop.take();
        // The first probe of all has reached a neighbour, even if the search left it at that.
        search.meter.reach(u32::from(search.meter.cost.probes > 0));
        self.cost = search.meter.cost;
        reset(&mut self.scratch);
        self.shared.reset();
        self.under_way = false;
        answer
    }

    /// Runs one query that brings its own scratch, and that every graph has an answer to.
    pub(super) fn search<G: Graph + ?Sized, T>(
        &mut self,
        graph: &mut G,
        ask: impl FnOnce(&mut Search<G>) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        self.cost = Cost::default();
        self.options.suit(Features::of(graph))?;
        self.query(graph, |search, _, _| ask(search), |_| ())
    }

    /// Refuses a problem that does not go with the graph and the options. Else it gives the
    /// capacity, if there is one that the problem minds.
    #[inline]
    pub(super) fn allow<G: Graph + ?Sized>(
        &mut self,
        graph: &G,
        problem: Problem,
    ) -> Result<Option<Capacity>, Stop> {
        if self.suits_all && !graph.has_groups() && !graph.has_distances() && !graph.has_fixed() {
            return Ok(None);
        }
        self.cost = Cost::default();
        self.options.allow(Features::of(graph), problem)?;
        Ok(self.options.capacity.filter(|_| problem.is_matching()))
    }

    #[cold]
    fn start_afresh(&mut self) {
        (self.shared, self.scratch) = Default::default();
    }

    #[inline]
    pub(super) fn of_vertex<G: Graph + ?Sized, L: Local>(
        &mut self,
        graph: &mut G,
        local: impl Fn(&mut Scratch) -> &mut L,
        vertex: Vertex,
    ) -> Result<Answer, Stop> {
        self.query(
            graph,
            |search, all, options| local(all).answer(search, options, vertex),
            |all| local(all).reset(),
        )
    }

    pub(super) fn of_edge<G: Graph + ?Sized, L: Local>(
        &mut self,
        graph: &mut G,
        local: impl Fn(&mut Scratch) -> &mut L,
        ends: [Vertex; 2],
    ) -> Result<bool, Stop> {
        self.query(
            graph,
            |search, all, options| local(all).contains_edge(search, options, ends),
            |all| local(all).reset(),
        )
    }

    /// The end to which the edge between `u` and `v` points: the earlier one. No cycle is directed.
    pub fn orient<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        u: Vertex,
        v: Vertex,
    ) -> Result<Vertex, Stop> {
        self.search(graph, |search| {
            if search.graph.has_groups() {
                return Err(not_on_groups("orient").into());
            }
            search.ranking.order.must_be_static("orient")?;
            let (u, v) = search.root_edge(u, v)?;
            Ok(if search.place(u, 0)? <= search.place(v, 0)? { u.vertex } else { v.vertex })
        })
    }

    /// What `rule` decides about `vertex` when it visits all vertices in order.
    pub fn decide<G: Graph + ?Sized, R: Rule + ?Sized>(
        &mut self,
        graph: &mut G,
        rule: &R,
        vertex: Vertex,
    ) -> Result<R::Decision, Stop> {
        let done = |_| Outcome::Done;
        self.search(graph, |search| {
            search.ranking.order.must_be_static("a rule")?;
            if search.graph.has_groups() {
                let root = ItemVisit::root(search, vertex)?;
                return Greedy::default().decide(search, &mut Members::default(), rule, root, done);
            }
            let root = VertexVisit::new(search.root(vertex)?, 0);
            Greedy::default().decide(search, &mut Vertices::<true>, rule, root, done)
        })
    }

    /// What `rule` decides about the edge between `u` and `v` when it visits all edges in order.
    pub fn decide_edge<G: Graph + ?Sized, R: Rule<Edge> + ?Sized>(
        &mut self,
        graph: &mut G,
        rule: &R,
        u: Vertex,
        v: Vertex,
    ) -> Result<R::Decision, Stop> {
        self.search(graph, |search| match search.ranking.order.goes_by_ends() {
            _ if search.graph.has_groups() => Err(not_on_groups("a rule on edges").into()),
            true => decide_edge::<LONG, G, R>(search, rule, u, v),
            false => decide_edge::<SHORT, G, R>(search, rule, u, v),
        })
    }
}

fn decide_edge<const N: usize, G: Graph + ?Sized, R: Rule<Edge> + ?Sized>(
    search: &mut Search<G>,
    rule: &R,
    u: Vertex,
    v: Vertex,
) -> Result<R::Decision, Stop> {
    search.ranking.order.must_be_static("a rule")?;
    let (mut edges, ends) = (Edges::<N>::default(), search.root_edge(u, v)?);
    let root = edges.visit(search, ends.into(), 0)?;
    Greedy::default().decide(search, &mut edges, rule, root, |_| Outcome::Done)
}

impl fmt::Debug for Oracle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Oracle").field("options", &self.options).finish_non_exhaustive()
    }
}
