//! A query copies its component, and runs the rule on the copy.

use std::ops::Range;

use super::{BYTES_A_VERTEX, Component, eliminate};
use crate::oracle::scratch::{Memo, Slot, Stack};
use crate::oracle::search::{Search, listed};
use crate::oracle::trace::{Event, Outcome, Question};
use graphq_base::graph::{Graph, Port, Priority, Stop, Vertex};

/// Whether `root` is in the independent set.
pub(in crate::problems) fn is_member<G: Graph + ?Sized>(
    search: &mut Search<G>,
    root: Vertex,
) -> Result<bool, Stop> {
    search.note(|| Event::Begin(root, Question::Greedy));
    let is_member = representative(search, root)? == root;
    search.note(|| Event::End(Outcome::Member(is_member)));
    Ok(is_member)
}

/// `root` if it is kept, and else the neighbour that was kept first.
pub(in crate::problems) fn representative<G: Graph + ?Sized>(
    search: &mut Search<G>,
    root: Vertex,
) -> Result<Vertex, Stop> {
    if search.graph.degree(root)? == 0 || search.is_fixed(root)? {
        return Ok(root);
    }
    let (reached, arcs) = explore(search, root)?;
    let count = reached.count() as usize;
    let bytes_a_vertex = size_of::<(Priority, Vertex, u32)>() as u64 + 8 + BYTES_A_VERTEX;
    search.meter.hold(count as u64 * bytes_a_vertex)?;
    let mut by_place = Vec::with_capacity(count);
    for (slot, &vertex) in (0..).map_while(|slot| Some((slot, reached.key(Slot(slot))?))) {
        by_place.push((rank(search, vertex, reached[Slot(slot)].depth)?, vertex, slot));
    }
    by_place.sort_unstable();
    let (mut places, mut degrees) = (vec![0; count], Vec::with_capacity(count));
    for (place, &(.., slot)) in (0..).zip(&by_place) {
        places[slot as usize] = place;
        degrees.push(reached[Slot(slot)].arcs.len() as u32);
    }
    let mut copy = Copied { graph: search.graph, reached, arcs, by_place, places, kept: root };
    eliminate(&mut copy, &mut degrees)?;
    let kept = copy.kept;
    if kept != root {
        search.note(|| Event::Begin(kept, Question::Greedy));
        search.note(|| Event::End(Outcome::Member(true)));
    }
    Ok(kept)
}

struct Reached {
    depth: u32,
    /// Where its neighbours lie among all arcs.
    arcs: Range<u32>,
}

/// The component's vertices, breadth first from `root`, and the slots that their arcs lead to.
fn explore<G: Graph + ?Sized>(
    search: &mut Search<G>,
    root: Vertex,
) -> Result<(Memo<Vertex, Reached>, Stack<u32>), Stop> {
    let (mut reached, mut arcs, mut next) = (Memo::default(), Stack::default(), Slot(0));
    reached.enter(&mut search.meter, root, Reached { depth: 0, arcs: 0..0 })?;
    while let Some(&vertex) = reached.key(next) {
        let (depth, start) = (reached[next].depth, arcs.height());
        search.meter.reach(depth);
        while let Some(far) = neighbor(search, vertex, arcs.height() - start)? {
            let unread = Reached { depth: depth + 1, arcs: 0..0 };
            let (Slot(slot), _) = reached.enter(&mut search.meter, far, unread)?;
            arcs.push(&mut search.meter, slot)?;
        }
        reached[next].arcs = start..arcs.height();
        next.0 += 1;
    }
    Ok((reached, arcs))
}

/// The `index`-th of the neighbours that the threshold leaves.
fn neighbor<G: Graph + ?Sized>(
    search: &mut Search<G>,
    vertex: Vertex,
    index: u32,
) -> Result<Option<Vertex>, Stop> {
    Ok(match search.min_weight {
        Some(_) => search.probe_by_weight(vertex, index)?.map(|(far, _)| far.vertex),
        None => search.probe(vertex, Port(index))?.map(|far| far.vertex),
    })
}

/// What gives a vertex its place.
fn rank<G: Graph + ?Sized>(
    search: &mut Search<G>,
    vertex: Vertex,
    depth: u32,
) -> Result<Priority, Stop> {
    if search.graph.has_priorities() {
        return search.priority(vertex, depth);
    }
    search.meter.spend(1)?;
    let hash = search.graph.name_hash(vertex).map_err(|stop| listed(stop, vertex))?;
    Ok(Priority([hash, 0, 0, 0]))
}

struct Copied<'a, G: ?Sized> {
    graph: &'a mut G,
    reached: Memo<Vertex, Reached>,
    arcs: Stack<u32>,
    /// Each vertex with its slot.
    by_place: Vec<(Priority, Vertex, u32)>,
    /// By slot. The root has the first slot.
    places: Vec<u32>,
    /// The vertex that stands for the root.
    kept: Vertex,
}

impl<G: Graph + ?Sized> Component for Copied<'_, G> {
    fn is_fixed(&mut self, place: u32) -> Result<bool, Stop> {
        Ok(self.graph.has_fixed() && self.graph.is_fixed(self.by_place[place as usize].1)?)
    }

    fn score(&mut self, place: u32) -> Result<Priority, Stop> {
        match self.graph.has_priorities() {
            true => self.graph.priority_by_score(self.by_place[place as usize].1),
            false => Ok(Priority::default()),
        }
    }

    fn neighbors(&mut self, place: u32, mut take: impl FnMut(&[u32])) -> Result<(), Stop> {
        let Range { start, end } = self.reached[Slot(self.by_place[place as usize].2)].arcs;
        for &slot in &self.arcs[start as usize..end as usize] {
            take(&[self.places[slot as usize]]);
        }
        Ok(())
    }

    fn assign(&mut self, place: u32, kept: u32) -> Result<(), Stop> {
        if place == self.places[0] {
            self.kept = self.by_place[kept as usize].1;
        }
        Ok(())
    }
}
