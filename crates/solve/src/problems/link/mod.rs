//! `link`: Kruskal's algorithm, in which no entity may hold two vertices of one source.

mod check;
mod entities;
mod local;
mod sources;
mod whole;

use super::cluster::CLUSTERS;
use super::solution::Answers;
use super::solver::greedy_memory;
use super::{Checker, Definition, Oracle, Problem, RestsOn, Shape, Supports, Words};
use crate::oracle::Order;
use entities::Entities;
use graphq_base::graph::{Graph, Stop, Vertex};
use graphq_base::{Error, Result};
pub(super) use local::Link;

/// An id's source, and its place among the entities.
const BYTES_AN_ID: u64 = 4 + Entities::BYTES_A_VERTEX;

pub(super) const LINK: Definition = Definition {
    name: "link",
    shape: Shape::Representative,
    words: Words {
        noun: "linkage",
        rule: "From the closest down, each edge joins the entities of its ends, unless both hold a \
               vertex of the same source. The first vertex of an entity stands for it.",
        rests_on: RestsOn::OrderedComponent,
        cheaper: None,
        warning: None,
    },
    supports: Supports { min_weight: true, ..Supports::NOTHING },
    guarantee: None,
    size: Some(CLUSTERS),
    memory: |info, options| {
        greedy_memory(info, options, Shape::Representative, 8) + BYTES_AN_ID * info.id_limit()
    },
    arc_nanoseconds: |_| 40.0,
    probe_nanoseconds: 60.0,
    solve: |solver| whole::firsts(solver).map(Answers::Representatives),
    checker: Checker { takes_labels: true, bytes_an_id: BYTES_AN_ID, ..Checker::of(check::check) },
};

impl Oracle {
    /// The first vertex of the entity of `vertex`, as for [`Oracle::component`]. From the closest
    /// down, each edge joins the entities of its ends, unless both hold a vertex of the same
    /// [source](Graph::source_of). The query reads the whole component.
    ///
    /// ```
    /// # use graphq_solve::as_published as graphq;
    /// use graphq::graph::{MemoryGraph, Vertex};
    /// use graphq::oracle::{Options, Oracle};
    ///
    /// let graph = MemoryGraph::from_weighted_edges([(1, 2, 0.9), (2, 3, 0.8), (3, 4, 0.7)])?
    ///     .with_sources([(1, "crm"), (2, "shop"), (3, "bank"), (4, "crm")]);
    /// let mut oracle = Oracle::new(Options::default());
    /// assert_eq!(oracle.link(&mut &graph, Vertex(3))?, Vertex(1));
    /// assert_eq!(oracle.link(&mut &graph, Vertex(4))?, Vertex(4));
    /// # Ok::<(), graphq::graph::Stop>(())
    /// ```
    pub fn link<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<Vertex, Stop> {
        Ok(self.answer(graph, Problem::Link, vertex)?.vertex().unwrap_or(vertex))
    }
}

/// Refuses the order that would only add to the cost.
fn admit(order: Order) -> Result<()> {
    if order != Order::Coloring {
        return Ok(());
    }
    let problem = "‹order=coloring› serves to keep a query near its vertex, and link reads the \
                   whole component; leave it out";
    Err(Error::Usage(problem.into()))
}
