//! Who is next to whom, under a threshold and among groups too.

use super::Oracle;
use super::support::not_on_groups;
use crate::oracle::scratch::{Memo, Slot, Stack};
use crate::oracle::search::Search;
use graphq_base::graph::{Graph, Group, Neighbor, Port, Stop, Vertex};

impl Oracle {
    /// How many neighbours `vertex` has. Among groups, that takes reading all its groups.
    pub fn degree<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<u32, Stop> {
        self.search(graph, |search| {
            if search.graph.has_groups() {
                return Ok(fellows(search, vertex)?.count() - 1);
            }
            heavy_edges(search, vertex)
        })
    }

    /// The neighbours of `vertex` in port order, or among groups by rising id.
    pub fn neighbors<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<Vec<Vertex>, Stop> {
        self.search(graph, |search| {
            let mut found = Stack::default();
            if search.graph.has_groups() {
                let fellows = fellows(search, vertex)?;
                for &vertex in (1..).map_while(|slot| fellows.key(Slot(slot))) {
                    found.push(&mut search.meter, Neighbor { vertex, ..Neighbor::default() })?;
                }
            } else {
                for index in 0..heavy_edges(search, vertex)? {
                    let far = match search.min_weight {
                        Some(_) => search.probe_by_weight(vertex, index)?.map(|(far, _)| far),
                        None => search.probe(vertex, Port(index))?,
                    };
                    found
                        .push(&mut search.meter, far.ok_or_else(|| Stop::inconsistent(vertex))?)?;
                }
            }
            found.sort_unstable();
            search.meter.hold(size_of::<Vertex>() as u64 * u64::from(found.height()))?;
            Ok(found.iter().map(|far| far.vertex).collect())
        })
    }

    /// Whether `u` and `v` are neighbours.
    pub fn has_edge<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        u: Vertex,
        v: Vertex,
    ) -> Result<bool, Stop> {
        self.search(graph, |search| match search.graph.has_groups() {
            true => share_a_group(search, u, v),
            false => Ok(shorter_port(search, u, v)?.is_some()),
        })
    }

    /// The weight of the edge between `u` and `v`: 1 in a graph without weights.
    pub fn weight<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        u: Vertex,
        v: Vertex,
    ) -> Result<f64, Stop> {
        self.search(graph, |search| {
            if search.graph.has_groups() {
                return Err(not_on_groups("weight").into());
            }
            let (near, port) = shorter_port(search, u, v)?.ok_or(Stop::NotAnEdge)?;
            let weight =
                search.graph.weight(near, port)?.ok_or_else(|| Stop::inconsistent(near))?;
            Ok(search.features().turned(weight))
        })
    }
}

/// The end with the shorter list, and its port to the other end.
fn shorter_port<G: Graph + ?Sized>(
    search: &mut Search<G>,
    u: Vertex,
    v: Vertex,
) -> Result<Option<(Vertex, Port)>, Stop> {
    let (u, v) = (search.graph.as_neighbor(u)?, search.graph.as_neighbor(v)?);
    search.pay_for_probe()?;
    let near = u.min(v).vertex;
    Ok(search.port_to(near, u.max(v))?.map(|port| (near, port)))
}

/// The number of edges at `vertex` that the threshold leaves. They head its list by weight.
pub(super) fn heavy_edges<G: Graph + ?Sized>(
    search: &mut Search<G>,
    vertex: Vertex,
) -> Result<u32, Stop> {
    let (mut low, mut high, mut stride) = (0, search.graph.degree(vertex)?, 0u32);
    while search.min_weight.is_some() && low < high {
        // It gallops, so that a hub with few such edges stays in its first page.
        let middle = low + stride.min((high - low) / 2);
        match search.probe_by_weight(vertex, middle)? {
            Some(_) => low = middle + 1,
            None => high = middle,
        }
        stride = stride.saturating_mul(2) | 1;
    }
    Ok(high)
}

/// `item` first, and then all that share a group with it.
fn fellows<G: Graph + ?Sized>(
    search: &mut Search<G>,
    item: Vertex,
) -> Result<Memo<Vertex, ()>, Stop> {
    search.graph.priority_unless_isolated(item)?;
    let (mut found, mut index) = (Memo::default(), 0);
    found.enter(&mut search.meter, item, ())?;
    while let Some(group) = search.group(item, index)? {
        let mut rank = 0;
        while let Some(member) = search.member(group, rank)? {
            found.enter(&mut search.meter, member, ())?;
            rank += 1;
        }
        index += 1;
    }
    Ok(found)
}

fn share_a_group<G: Graph + ?Sized>(
    search: &mut Search<G>,
    u: Vertex,
    v: Vertex,
) -> Result<bool, Stop> {
    search.graph.priority_unless_isolated(u).and(search.graph.priority_unless_isolated(v))?;
    let mut groups = Memo::<Group, Vertex>::default();
    for item in [u, v] {
        let mut index = 0;
        while let Some(group) = search.group(item, index)? {
            let (slot, _) = groups.enter(&mut search.meter, group, item)?;
            if groups[slot] != item {
                return Ok(true);
            }
            index += 1;
        }
    }
    Ok(false)
}
