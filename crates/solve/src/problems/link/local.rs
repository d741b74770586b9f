//! Reads the whole component, and runs Kruskal's algorithm on it.

use super::entities::Entities;
use crate::oracle::Options;
use crate::oracle::order::{EdgeRank, LONG};
use crate::oracle::scratch::{Memo, Slot, Stack};
use crate::oracle::search::Search;
use crate::problems::{Answer, Local};
use graphq_base::graph::{Class, Graph, Neighbor, Priority, Stop, Vertex};
use graphq_store::codec::falling;

/// A vertex's number is its slot in `reached`, and a source's its slot in `source_names`.
#[derive(Default)]
pub struct Link {
    /// Each vertex's class and depth. Its entries are the search's queue too.
    reached: Memo<Vertex, (Class, u32)>,
    source_names: Memo<Vec<u8>, ()>,
    sources: Stack<u32>,
    /// In an order that goes by ends, each vertex's place.
    places: Stack<Priority>,
    /// Each edge's ends, behind a number that is the lesser for a closer edge.
    edges: Stack<(u64, [u32; 2])>,
}

impl Local for Link {
    fn answer<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        _: &Options,
        root: Vertex,
    ) -> Result<Answer, Stop> {
        super::admit(search.ranking.order)?;
        self.read_component(search, root)?;
        self.sort_edges(search)?;
        let nodes = Entities::BYTES_A_VERTEX * self.sources.len() as u64;
        search.meter.hold(nodes + Entities::rare_bytes(&self.sources))?;
        let mut entities = Entities::new(&self.sources);
        for &(_, ends) in self.edges.iter() {
            search.meter.spend(entities.search_length(ends).into())?;
            entities.join(ends);
        }
        let mut first = root;
        for member in entities.members(0).skip(1) {
            let (Neighbor { vertex, .. }, depth) = reached(&self.reached, member);
            let is_first = match search.graph.has_priorities() {
                true => search.priority(vertex, depth)? < search.priority(first, 0)?,
                false => search.graph.is_named_before(vertex, first)?,
            };
            first = if is_first { vertex } else { first };
        }
        Ok(Answer::Representative(first))
    }

    fn reset(&mut self) {
        self.reached.reset();
        self.source_names.reset();
        self.sources.reset();
        self.places.reset();
        self.edges.reset();
    }
}

impl Link {
    fn read_component<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        root: Vertex,
    ) -> Result<(), Stop> {
        let class = search.root(root)?.class;
        self.reached.enter(&mut search.meter, root, (class, 0))?;
        let mut own = 0;
        while own < self.reached.count() {
            let (Neighbor { class, vertex }, depth) = reached(&self.reached, own);
            search.meter.reach(depth);
            self.read_source(search, vertex)?;
            if search.min_weight.is_none() {
                search.meter.foresee(class.least_degree().into())?;
            }
            // A leaf's one edge is that by which it was reached.
            let (is_read, mut rank) = (class != Class::LEAF || depth == 0, 0);
            while is_read && let Some((far, weight)) = search.probe_by_weight(vertex, rank)? {
                let (Slot(far), _) =
                    self.reached.enter(&mut search.meter, far.vertex, (far.class, depth + 1))?;
                if own < far {
                    self.edges.push(&mut search.meter, (falling(weight), [own, far]))?;
                }
                rank += 1;
            }
            own += 1;
        }
        Ok(())
    }

    fn read_source<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        vertex: Vertex,
    ) -> Result<(), Stop> {
        let name = search.source_of(vertex)?;
        let bytes = name.capacity() as u64;
        let (Slot(source), is_new) = self.source_names.enter(&mut search.meter, name, ())?;
        search.meter.hold(if is_new { bytes } else { 0 })?;
        self.sources.push(&mut search.meter, source)
    }

    /// From the closest down, and then in the order of edges.
    fn sort_edges<G: Graph + ?Sized>(&mut self, search: &mut Search<G>) -> Result<(), Stop> {
        let ranking = search.ranking;
        if ranking.order.goes_by_ends() && self.edges.len() > 1 {
            for number in 0..self.reached.count() {
                let (vertex, depth) = reached(&self.reached, number);
                let place = search.place(vertex, depth)?;
                self.places.push(&mut search.meter, place)?;
            }
        }
        let rank = |ends: [u32; 2]| -> EdgeRank<LONG> {
            let [u, v] = ends.map(|end| reached(&self.reached, end).0);
            match ranking.order.goes_by_ends() {
                true => EdgeRank::by_ends([u, v], ends.map(|end| self.places[end as usize])),
                false => ranking.edge(u, v),
            }
        };
        self.edges.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| rank(a.1).cmp(&rank(b.1))));
        Ok(())
    }
}

/// The vertex of this number, and its depth.
fn reached(all: &Memo<Vertex, (Class, u32)>, number: u32) -> (Neighbor, u32) {
    let (class, depth) = all[Slot(number)];
    (Neighbor { class, vertex: *all.key(Slot(number)).expect("it has a value") }, depth)
}
