//! The oracle: what every query has in common, and the rules of a user's own.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::{Answer, Local, Scratch};
use crate::graph::{Edge, Graph, Stop, Vertex};
use crate::oracle::greedy::Greedy;
use crate::oracle::items::{Edges, VertexVisit, Vertices};
use crate::oracle::search::{Search, Shared};
use crate::oracle::trace::{Outcome, Trace};
use crate::oracle::{Cost, Options, Rule};

/// Answers queries, one at a time, on any [`Graph`].
///
/// It keeps small buffers between queries, but no knowledge: use one for each thread, and all
/// agree. A query that cannot be answered ends with a [`Stop`], never with a guess.
pub struct Oracle {
    options: Options,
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
    pub(crate) fn set_stop_flag(&mut self, flag: Arc<AtomicBool>) {
        self.stop = Some(flag);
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
        let ask = |search: &mut Search<G>, _: &mut Scratch, _: &Options| {
            let (u, v) = search.root_edge(u, v)?;
            Ok(search.vertex_rank(u, 0)?.min(search.vertex_rank(v, 0)?).vertex.vertex)
        };
        self.query(graph, ask, |_| ())
    }

    /// What `rule` decides about `vertex` when it visits all vertices in order.
    pub fn decide<G: Graph + ?Sized, R: Rule + ?Sized>(
        &mut self,
        graph: &mut G,
        rule: &R,
        vertex: Vertex,
    ) -> Result<R::Decision, Stop> {
        let ask = |search: &mut Search<G>, _: &mut Scratch, _: &Options| {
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
        let ask = |search: &mut Search<G>, _: &mut Scratch, _: &Options| {
            let (mut edges, ends) = (Edges::default(), search.root_edge(u, v)?);
            let root = edges.visit(search, ends.into(), 0)?;
            Greedy::default().decide(search, &mut edges, rule, root, |_| Outcome::Done)
        };
        self.query(graph, ask, |_| ())
    }
}

impl fmt::Debug for Oracle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Oracle").field("options", &self.options).finish_non_exhaustive()
    }
}
