//! One query's view of the graph: every call is paid for.

use std::ops::Range;

use super::linial;
use super::meter::Meter;
use super::order::{EdgeRank, Ranking};
use super::scratch::Stack;
use super::trace::{Event, Trace};
use super::{Options, Order};
use graphq_base::graph::{Features, Graph, Group, Neighbor, Port, Priority, Stop, Vertex};

/// The scratch that every oracle may need, for the order's sake.
#[derive(Debug, Default)]
pub struct Shared {
    /// The ports that cursors have yet to hand out, each below its sort key.
    pub(crate) queue: Stack<u64>,
    /// Where ports are sorted whose keys are too long for the queue.
    pub(crate) sorting: Stack<(EdgeRank, Port)>,
    /// The same for the indices of neighbours that go by their own places.
    pub(crate) by_place: Stack<(Priority, u32)>,
    pub colors: linial::Colors,
    pub trace: Option<Box<Trace>>,
}

impl Shared {
    #[inline]
    pub(crate) fn reset(&mut self) {
        self.queue.reset();
        self.sorting.reset();
        self.by_place.reset();
        self.colors.reset();
    }
}

/// A query under way. A `depth` is a vertex's hops from the query, along the search.
///
/// Under a threshold, ports, degrees and classes stay those of the whole graph. A list by weight
/// ends early, and whoever reads another list must ask [`Search::is_heavy`] of each edge.
pub struct Search<'a, G: ?Sized> {
    pub graph: &'a mut G,
    pub(crate) meter: Meter,
    pub(crate) ranking: Ranking,
    pub min_weight: Option<f64>,
    /// Whether there is no threshold, and the order sorts ports by a key.
    pub is_plain: bool,
    /// For a solver, in an order that goes by ends: each id's place, from 0. Else it is empty.
    pub places: &'a [u32],
    pub(crate) shared: &'a mut Shared,
}

impl<G: ?Sized> Search<'_, G> {
    /// Tells the trace, if there is one.
    #[inline(always)]
    pub fn note(&mut self, event: impl FnOnce() -> Event) {
        if let Some(trace) = &mut self.shared.trace {
            trace.note(event(), self.meter.cost.probes);
        }
    }
}

impl<'a, G: Graph + ?Sized> Search<'a, G> {
    #[inline]
    pub fn new(graph: &'a mut G, options: &Options, limit: u64, shared: &'a mut Shared) -> Self {
        let meter = Meter::new(options.max_probes, limit);
        let (order, min_weight) = (options.order_on(Features::of(graph)), options.min_weight);
        let is_plain = min_weight.is_none() && !order.goes_by_ends();
        let ranking = Ranking { order, ..Ranking::new(options) };
        Self { graph, meter, ranking, min_weight, is_plain, places: &[], shared }
    }

    #[inline]
    pub(crate) fn features(&self) -> Features {
        Features::of(self.graph)
    }

    pub fn max_degree(&self) -> u32 {
        self.graph.max_degree()
    }

    /// The queried vertex with its class. This is free, so that an unknown vertex is reported as
    /// such under any budget.
    #[inline(always)]
    pub fn root(&mut self, vertex: Vertex) -> Result<Neighbor, Stop> {
        if self.ranking.order == Order::Priority {
            // In a store, the record that this opens tells the degree too.
            self.graph.priority_unless_isolated(vertex)?;
        }
        self.graph.as_neighbor(vertex)
    }

    /// The queried edge's ends, the lesser in port order first.
    pub(crate) fn root_edge(&mut self, u: Vertex, v: Vertex) -> Result<(Neighbor, Neighbor), Stop> {
        let (u, v) = (self.root(u)?, self.root(v)?);
        let (low, high) = (u.min(v), u.max(v));
        self.port_to(low.vertex, high)?.ok_or(Stop::NotAnEdge)?;
        self.pay_for_probe()?;
        Ok((low, high))
    }

    #[inline]
    pub(crate) fn pay_for_probe(&mut self) -> Result<(), Stop> {
        self.meter.spend(1)?;
        self.meter.cost.probes += 1;
        Ok(())
    }

    /// The port of `vertex` that leads to `target`, if the threshold leaves that edge. It is free.
    #[inline]
    pub fn port_to(&mut self, vertex: Vertex, target: Neighbor) -> Result<Option<Port>, Stop> {
        match self.graph.port_to(vertex, target)? {
            Some(port) if self.is_heavy(vertex, port)? => Ok(Some(port)),
            _ => Ok(None),
        }
    }

    /// Whether the threshold, if there is one, leaves the edge at a port that was probed.
    #[inline]
    pub(crate) fn is_heavy(&mut self, vertex: Vertex, port: Port) -> Result<bool, Stop> {
        let Some(least) = self.min_weight else { return Ok(true) };
        Ok(self.graph.weight(vertex, port)?.ok_or_else(|| Stop::inconsistent(vertex))? >= least)
    }

    #[inline]
    pub fn degree(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        self.meter.spend(1)?;
        self.graph.degree(vertex).map_err(|stop| listed(stop, vertex))
    }

    #[inline(always)]
    pub fn probe(&mut self, vertex: Vertex, port: Port) -> Result<Option<Neighbor>, Stop> {
        self.read(
            vertex,
            port.0,
            #[inline(always)]
            |graph| graph.probe(vertex, port),
        )
    }

    /// The `rank`-th heaviest edge of `vertex`, if the threshold leaves it.
    #[inline]
    pub fn probe_by_weight(
        &mut self,
        vertex: Vertex,
        rank: u32,
    ) -> Result<Option<(Neighbor, f64)>, Stop> {
        let found = self.read(vertex, rank, |graph| graph.probe_by_weight(vertex, rank))?;
        Ok(found.filter(|&(_, weight)| self.min_weight.is_none_or(|least| weight >= least)))
    }

    #[inline]
    pub(crate) fn probe_by_priority(
        &mut self,
        vertex: Vertex,
        rank: u32,
    ) -> Result<Option<Neighbor>, Stop> {
        self.read(vertex, rank, |graph| graph.probe_by_priority(vertex, rank))
    }

    /// As [`Search::probe_by_priority`], with `Some(None)` for an edge below the threshold. The
    /// weight is read first, since a store may need another page for the neighbour.
    #[inline]
    pub(crate) fn probe_heavy_by_priority(
        &mut self,
        vertex: Vertex,
        rank: u32,
    ) -> Result<Option<Option<Neighbor>>, Stop> {
        let least = self.min_weight;
        self.read(vertex, rank, |graph| {
            if let Some(least) = least
                && graph.weight_by_priority(vertex, rank)?.is_some_and(|weight| weight < least)
            {
                return Ok(Some(None));
            }
            Ok(graph.probe_by_priority(vertex, rank)?.map(Some))
        })
    }

    pub fn group(&mut self, item: Vertex, index: u32) -> Result<Option<Group>, Stop> {
        self.read(item, index, |graph| graph.group(item, index))
    }

    pub fn member(&mut self, group: Group, rank: u32) -> Result<Option<Vertex>, Stop> {
        self.read(Vertex(group.0), rank, |graph| graph.member(group, rank))
    }

    /// Pays for the entry at `index` in one of the lists of `owner`.
    #[inline(always)]
    fn read<T>(
        &mut self,
        owner: Vertex,
        index: u32,
        entry: impl FnOnce(&mut G) -> Result<Option<T>, Stop>,
    ) -> Result<Option<T>, Stop> {
        self.meter.spend(1)?;
        let found = entry(self.graph).map_err(|stop| listed(stop, owner))?;
        // No list reaches past this index, so callers may add 1 to any that answered.
        let found = found.filter(|_| index < u32::MAX);
        self.meter.cost.probes += u64::from(found.is_some());
        Ok(found)
    }

    /// It is free, as it comes with the first probe by priority.
    #[inline]
    pub fn earlier_neighbors(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        self.graph.earlier_neighbors(vertex).map_err(|stop| listed(stop, vertex))
    }

    /// It is free, as it comes with the first probe by priority.
    #[inline]
    pub fn is_fixed(&mut self, vertex: Vertex) -> Result<bool, Stop> {
        Ok(self.graph.has_fixed()
            && self.graph.is_fixed(vertex).map_err(|stop| listed(stop, vertex))?)
    }

    /// The place of `vertex`, which lies at `depth`, in the graph's own order.
    #[inline]
    pub fn priority(&mut self, vertex: Vertex, depth: u32) -> Result<Priority, Stop> {
        self.meter.spend(1)?;
        self.meter.reach(depth);
        self.graph.priority(vertex).map_err(|stop| listed(stop, vertex))
    }

    pub(crate) fn source_of(&mut self, vertex: Vertex) -> Result<Vec<u8>, Stop> {
        self.meter.spend(1)?;
        self.graph.source_of(vertex).map_err(|stop| listed(stop, vertex))
    }

    /// As [`Search::recall`], in the list by weight.
    pub(crate) fn recall_by_weight(&mut self, vertex: Vertex, rank: u32) -> Result<Neighbor, Stop> {
        Ok(self.graph.probe_by_weight(vertex, rank)?.ok_or_else(|| Stop::inconsistent(vertex))?.0)
    }

    /// Reads again a port that was probed and paid for, which is cheaper than having kept it.
    #[inline(always)]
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

    /// A vertex's place in the order. [`Order::Degree`] and [`Order::Hash`] open no list for it.
    #[inline]
    pub fn place(&mut self, of: Neighbor, depth: u32) -> Result<Priority, Stop> {
        if let Some(&place) = self.places.get(of.vertex.0 as usize) {
            return Ok(Priority([place.into(), 0, 0, 0]));
        }
        Ok(match self.ranking.order {
            Order::Degree | Order::Hash => Priority::of_key(self.ranking.vertex(of).key, of),
            Order::Coloring => Priority::of_key(linial::color(self, of.vertex, depth)?, of),
            _ if !self.places.is_empty() => return Err(Stop::inconsistent(of.vertex)),
            Order::Priority => self.priority(of.vertex, depth)?,
            Order::Adaptive => return Err(Stop::lacks("places in the order adaptive")),
            Order::Largest => {
                let mut degree = of.class.top_degree();
                if of.class.least_degree() < degree {
                    self.meter.reach(depth);
                    degree = self.degree(of.vertex)?;
                }
                self.ranking.by_degree(of.vertex, degree)
            }
        })
    }

    /// The place in the order of the edge from `near`, at `depth`, to its neighbour `far`. An order
    /// that goes by ends needs a [long](super::order::LONG) rank, unless there are `places`.
    #[inline]
    pub(crate) fn edge_rank<const N: usize>(
        &mut self,
        near: Neighbor,
        far: Neighbor,
        depth: u32,
    ) -> Result<EdgeRank<N>, Stop> {
        match self.ranking.order {
            Order::Degree | Order::Hash => Ok(self.ranking.edge(near, far)),
            _ => self.probe_for_edge_rank(near, far, depth),
        }
    }

    fn probe_for_edge_rank<const N: usize>(
        &mut self,
        near: Neighbor,
        far: Neighbor,
        depth: u32,
    ) -> Result<EdgeRank<N>, Stop> {
        if self.ranking.order.goes_by_ends() {
            let places = [self.place(near, depth)?, self.place(far, depth.saturating_add(1))?];
            return Ok(EdgeRank::by_ends([near, far], places));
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
