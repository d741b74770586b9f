//! One query's view of the graph: every call is paid for.

use std::ops::Range;

use super::linial;
use super::meter::Meter;
use super::order::{EdgeRank, Ranking, VertexRank};
use super::scratch::Stack;
use super::trace::{Event, Trace};
use super::{Options, Order};
use crate::graph::{Graph, Neighbor, Port, Stop, Vertex};

/// The scratch that every oracle may need, for the order's sake.
#[derive(Debug, Default)]
pub(crate) struct Shared {
    /// The ports that cursors have yet to hand out, each below its sort key.
    pub(crate) queue: Stack<u64>,
    /// Where ports are sorted whose keys are too long for the queue.
    pub(crate) sorting: Stack<(EdgeRank, Port)>,
    pub(crate) colors: linial::Colors,
    pub(crate) trace: Option<Box<Trace>>,
}

impl Shared {
    #[inline]
    pub(crate) fn reset(&mut self) {
        self.queue.reset();
        self.sorting.reset();
        self.colors.reset();
    }
}

/// A query under way. A `depth` is a vertex's hops from the query, along the search.
pub(crate) struct Search<'a, G: ?Sized> {
    pub(crate) graph: &'a mut G,
    pub(crate) meter: Meter,
    pub(crate) ranking: Ranking,
    pub(crate) shared: &'a mut Shared,
}

impl<G: ?Sized> Search<'_, G> {
    /// Tells the trace, if there is one.
    #[inline(always)]
    pub(crate) fn note(&mut self, event: impl FnOnce() -> Event) {
        if let Some(trace) = &mut self.shared.trace {
            trace.note(event(), self.meter.cost.probes);
        }
    }
}

impl<'a, G: Graph + ?Sized> Search<'a, G> {
    #[inline]
    pub(crate) fn new(
        graph: &'a mut G,
        options: &Options,
        limit: u64,
        shared: &'a mut Shared,
    ) -> Self {
        let meter = Meter::new(options.max_probes, limit);
        Self { graph, meter, ranking: Ranking::new(options), shared }
    }

    pub(crate) fn max_degree(&self) -> u32 {
        self.graph.max_degree()
    }

    /// The queried vertex with its class. This is free, so that an unknown vertex is reported as
    /// such under any budget.
    #[inline]
    pub(crate) fn root(&mut self, vertex: Vertex) -> Result<Neighbor, Stop> {
        self.graph.as_neighbor(vertex)
    }

    /// The queried edge's ends, the lesser in port order first.
    pub(crate) fn root_edge(&mut self, u: Vertex, v: Vertex) -> Result<(Neighbor, Neighbor), Stop> {
        let (u, v) = (self.root(u)?, self.root(v)?);
        let (low, high) = (u.min(v), u.max(v));
        self.graph.port_to(low.vertex, high)?.ok_or(Stop::NotAnEdge)?;
        self.meter.spend(1)?;
        self.meter.cost.probes += 1;
        Ok((low, high))
    }

    #[inline]
    pub(crate) fn degree(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        self.meter.spend(1)?;
        self.graph.degree(vertex).map_err(|stop| listed(stop, vertex))
    }

    #[inline]
    pub(crate) fn probe(&mut self, vertex: Vertex, port: Port) -> Result<Option<Neighbor>, Stop> {
        self.meter.spend(1)?;
        let found = self.graph.probe(vertex, port).map_err(|stop| listed(stop, vertex))?;
        // No degree reaches past this port, so callers may add 1 to any port that answered.
        let found = found.filter(|_| port.0 < u32::MAX);
        self.meter.cost.probes += u64::from(found.is_some());
        Ok(found)
    }

    /// Reads again a port that was probed and paid for, which is cheaper than having kept it.
    #[inline]
    pub(crate) fn recall(&mut self, vertex: Vertex, port: Port) -> Result<Neighbor, Stop> {
        self.graph.probe(vertex, port)?.ok_or_else(|| Stop::inconsistent(vertex))
    }

    /// The first of `ports` whose neighbour fails `holds`, which holds for a head of the list.
    pub(crate) fn first_port_not(
        &mut self,
        vertex: Vertex,
        ports: Range<u32>,
        holds: impl Fn(Neighbor) -> bool,
    ) -> Result<u32, Stop> {
        let Range { start: mut low, end: mut high } = ports;
        while low < high {
            let middle = low + (high - low) / 2;
            if self.probe(vertex, Port(middle))?.is_some_and(&holds) {
                low = middle + 1
            } else {
                high = middle
            }
        }
        Ok(low)
    }

    /// The port of `vertex` that leads back to `from`, which lists it.
    pub(crate) fn port_back(&mut self, vertex: Vertex, from: Neighbor) -> Result<Port, Stop> {
        self.meter.spend(1)?;
        let port = self.graph.port_to(vertex, from).map_err(|stop| listed(stop, vertex))?;
        self.meter.cost.probes += 1;
        port.ok_or_else(|| Stop::inconsistent(vertex))
    }

    /// A vertex's place in the order. Only [`Order::Coloring`] probes for it.
    #[inline]
    pub(crate) fn vertex_rank(&mut self, vertex: Neighbor, depth: u32) -> Result<VertexRank, Stop> {
        Ok(match self.ranking.order {
            Order::Coloring => {
                VertexRank::by_color(vertex, linial::color(self, vertex.vertex, depth)?)
            }
            _ => self.ranking.vertex(vertex),
        })
    }

    /// The place in the order of the edge from `near`, at `depth`, to its neighbour `far`.
    #[inline]
    pub(crate) fn edge_rank(
        &mut self,
        near: Neighbor,
        far: Neighbor,
        depth: u32,
    ) -> Result<EdgeRank, Stop> {
        if self.ranking.order != Order::Coloring {
            return Ok(self.ranking.edge(near, far));
        }
        let near_color = linial::color(self, near.vertex, depth)?;
        let far_color = linial::color(self, far.vertex, depth + 1)?;
        let ports = [self.port_back(near.vertex, far)?, self.port_back(far.vertex, near)?];
        Ok(EdgeRank::by_colors([near, far], [near_color, far_color], ports))
    }
}

/// A vertex that some list names must exist: if not, the fault is the graph's, not the query's.
#[cold]
pub(crate) fn listed(stop: Stop, vertex: Vertex) -> Stop {
    if matches!(stop, Stop::UnknownVertex) { Stop::inconsistent(vertex) } else { stop }
}
