//! A graph held in memory.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{Class, Edge, Graph, Group, Neighbor, Port, Priority, Stop, Vertex};
use crate::{Error, Result};

/// A small graph in memory. A shared reference to it is a [`Graph`], so threads can share one.
///
/// It reads edges as an import does: both directions are one edge, a repeated edge keeps its
/// greatest weight, and a loop only declares its vertex.
///
/// ```
/// # use graphq_base as graphq;
/// use graphq::graph::{Graph, MemoryGraph, Vertex};
///
/// let graph = MemoryGraph::from_edges([(1, 2), (2, 1), (2, 3)]).with_vertices([9]);
/// assert_eq!(graph.vertices().count(), 4);
/// assert_eq!((&graph).degree(Vertex(2))?, 2);
/// # Ok::<(), graphq::graph::Stop>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct MemoryGraph {
    /// In rising order.
    vertices: Vec<Vertex>,
    lists: hashbrown::HashMap<Vertex, List>,
    max_degree: u32,
    weighted: bool,
    has_priorities: bool,
    has_fixed: bool,
    /// In a graph of groups, the members of each, earliest first.
    groups: Option<Vec<Vec<Vertex>>>,
    has_two_sides: bool,
}

#[derive(Clone, Debug, Default)]
struct List {
    by_port: Vec<Neighbor>,
    /// Empty in an unweighted graph.
    by_weight: Vec<(Neighbor, f64)>,
    /// The same weights, by port.
    weights: Vec<f64>,
    /// Empty in a graph without priorities.
    by_priority: Vec<Neighbor>,
    /// Its place among the vertices that were given one. The others follow by id.
    place: Option<u64>,
    is_fixed: bool,
    groups: Vec<Group>,
    is_on_the_right: bool,
    source: Option<String>,
}

impl MemoryGraph {
    /// The unweighted graph with these edges.
    pub fn from_edges(edges: impl IntoIterator<Item = (u64, u64)>) -> Self {
        Self::build(edges.into_iter().map(|(u, v)| (u, v, 1.0)), false)
    }

    /// The graph with these weighted edges. It fails if a weight is not finite.
    pub fn from_weighted_edges(edges: impl IntoIterator<Item = (u64, u64, f64)>) -> Result<Self> {
        let edges: Vec<_> = edges.into_iter().collect();
        if let Some((u, v, weight)) = edges.iter().find(|(_, _, weight)| !weight.is_finite()) {
            let problem = format!("the edge {u} {v} weighs {weight}; give it a finite weight");
            return Err(Error::Usage(problem));
        }
        Ok(Self::build(edges.into_iter(), true))
    }

    /// The graph in which two items are neighbours if they share a group, from pairs of an item and
    /// a group. Until [`with_priorities`](Self::with_priorities), the items go by rising id.
    ///
    /// It has no ports, so [`edges`](Self::edges) and [`neighbors`](Self::neighbors) give nothing.
    pub fn from_groups(memberships: impl IntoIterator<Item = (u64, u64)>) -> Self {
        let mut groups = BTreeMap::<u64, BTreeSet<Vertex>>::new();
        for (item, group) in memberships {
            groups.entry(group).or_default().insert(Vertex(item));
        }
        let mut lists = hashbrown::HashMap::<Vertex, List>::new();
        for (group, members) in (0..).zip(groups.values()) {
            members
                .iter()
                .for_each(|&item| lists.entry(item).or_default().groups.push(Group(group)));
        }
        let groups = Some(groups.into_values().map(Vec::from_iter).collect());
        Self { lists, groups, ..Self::default() }.with_priorities([])
    }

    /// Gives the graph an order of its own: these vertices first, as they come, and then the others
    /// by rising id. Each of them is a vertex, with or without edges.
    #[must_use]
    pub fn with_priorities(mut self, earliest_first: impl IntoIterator<Item = u64>) -> Self {
        self.lists.values_mut().for_each(|list| list.place = None);
        for (place, vertex) in (0..).zip(earliest_first) {
            self.lists.entry(Vertex(vertex)).or_default().place.get_or_insert(place);
        }
        self.sorted_by_priority()
    }

    /// Fixes these vertices: they come before all others in the graph's own order, which it now
    /// has, and `mis` and `cluster` keep them all. Each of them is a vertex.
    #[must_use]
    pub fn with_fixed(mut self, vertices: impl IntoIterator<Item = u64>) -> Self {
        for vertex in vertices {
            self.lists.entry(Vertex(vertex)).or_default().is_fixed = true;
            self.has_fixed = true;
        }
        self.sorted_by_priority()
    }

    fn sorted_by_priority(mut self) -> Self {
        let places: HashMap<_, _> =
            self.lists.iter().map(|(&vertex, list)| (vertex, list.priority(vertex))).collect();
        for list in self.lists.values_mut() {
            list.by_priority.clone_from(&list.by_port);
            list.by_priority.sort_unstable_by_key(|neighbor| places[&neighbor.vertex]);
        }
        for members in self.groups.iter_mut().flatten() {
            members.sort_unstable_by_key(|member| places[member]);
        }
        Self { has_priorities: true, ..self }.with_vertices([])
    }

    /// Gives the graph two id spaces: these vertices are the right one, and all others the left.
    #[must_use]
    pub fn with_right_side(mut self, vertices: impl IntoIterator<Item = u64>) -> Self {
        for vertex in vertices {
            self.lists.entry(Vertex(vertex)).or_default().is_on_the_right = true;
        }
        Self { has_two_sides: true, ..self }.with_vertices([])
    }

    /// Gives vertices their sources. With two id spaces, the others have `L` or `R`.
    #[must_use]
    pub fn with_sources<S: Into<String>>(
        mut self,
        sources: impl IntoIterator<Item = (u64, S)>,
    ) -> Self {
        for (vertex, source) in sources {
            self.lists.entry(Vertex(vertex)).or_default().source = Some(source.into());
        }
        self.with_vertices([])
    }

    /// Adds these vertices, without edges, where the graph lacks them.
    #[must_use]
    pub fn with_vertices(mut self, vertices: impl IntoIterator<Item = u64>) -> Self {
        for vertex in vertices {
            self.lists.entry(Vertex(vertex)).or_default();
        }
        self.vertices = self.lists.keys().copied().collect();
        self.vertices.sort_unstable();
        self
    }

    /// Every vertex, by rising id.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = Vertex> + Clone + '_ {
        self.vertices.iter().copied()
    }

    /// Every edge once, the lesser id first.
    pub fn edges(&self) -> impl Iterator<Item = (Vertex, Vertex)> + '_ {
        self.vertices().flat_map(|u| {
            self.neighbors(u).iter().map(move |v| (u, v.vertex)).filter(|(u, v)| u < v)
        })
    }

    /// The neighbours of `vertex` in port order: none if it is unknown.
    pub fn neighbors(&self, vertex: Vertex) -> &[Neighbor] {
        self.lists.get(&vertex).map_or(&[], |list| &list.by_port)
    }

    fn build(edges: impl Iterator<Item = (u64, u64, f64)>, weighted: bool) -> Self {
        let mut weights = BTreeMap::new();
        let mut loops = Vec::new();
        for (u, v, weight) in edges {
            if u == v {
                loops.push(u);
                continue;
            }
            let kept = weights.entry(Edge::new(Vertex(u), Vertex(v))).or_insert(weight);
            *kept = std::cmp::max_by(*kept, weight, f64::total_cmp);
        }
        let arcs = weights.iter().flat_map(|(edge, &weight)| {
            let (u, v) = edge.ends();
            [(u, v, weight), (v, u, weight)]
        });
        let mut degrees = HashMap::<Vertex, u32>::new();
        for (from, _, _) in arcs.clone() {
            *degrees.entry(from).or_default() += 1;
        }
        let mut lists = hashbrown::HashMap::<Vertex, List>::new();
        for (from, vertex, weight) in arcs {
            let neighbor = Neighbor { class: Class::of_degree(degrees[&vertex]), vertex };
            let list = lists.entry(from).or_default();
            list.by_port.push(neighbor);
            list.by_weight.extend(weighted.then_some((neighbor, weight)));
        }
        for list in lists.values_mut() {
            list.by_port.sort_unstable();
            list.by_weight.sort_unstable_by_key(|(neighbor, _)| *neighbor);
            list.weights = list.by_weight.iter().map(|(_, weight)| *weight).collect();
            list.by_weight.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        }
        let max_degree = degrees.into_values().max().unwrap_or(0);
        Self { lists, max_degree, weighted, ..Self::default() }.with_vertices(loops)
    }

    #[inline]
    fn list(&self, vertex: Vertex) -> Result<&List, Stop> {
        self.lists.get(&vertex).ok_or(Stop::UnknownVertex)
    }

    #[inline]
    fn ports(&self, vertex: Vertex) -> Result<&[Neighbor], Stop> {
        if self.groups.is_some() {
            return Err(Stop::lacks("ports, as it is made of groups"));
        }
        Ok(&self.list(vertex)?.by_port)
    }

    fn list_in_order(&self, vertex: Vertex) -> Result<&List, Stop> {
        if self.has_priorities { self.list(vertex) } else { Err(Stop::lacks("priorities")) }
    }
}

impl List {
    fn priority(&self, vertex: Vertex) -> Priority {
        Priority([(!self.is_fixed).into(), self.place.unwrap_or(u64::MAX), 0, vertex.0])
    }
}

impl Graph for &MemoryGraph {
    fn max_degree(&self) -> u32 {
        self.max_degree
    }

    fn is_weighted(&self) -> bool {
        self.weighted
    }

    #[inline]
    fn degree(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        Ok(self.ports(vertex)?.len() as u32)
    }

    #[inline]
    fn probe(&mut self, vertex: Vertex, port: Port) -> Result<Option<Neighbor>, Stop> {
        Ok(self.ports(vertex)?.get(port.0 as usize).copied())
    }

    fn probe_by_weight(
        &mut self,
        vertex: Vertex,
        rank: u32,
    ) -> Result<Option<(Neighbor, f64)>, Stop> {
        if self.weighted {
            Ok(self.list(vertex)?.by_weight.get(rank as usize).copied())
        } else {
            Ok(self.probe(vertex, Port(rank))?.map(|neighbor| (neighbor, 1.0)))
        }
    }

    fn weight(&mut self, vertex: Vertex, port: Port) -> Result<Option<f64>, Stop> {
        let weight = self.list(vertex)?.weights.get(port.0 as usize).copied();
        Ok(self.probe(vertex, port)?.map(|_| weight.unwrap_or(1.0)))
    }

    fn has_priorities(&self) -> bool {
        self.has_priorities
    }

    fn priority(&mut self, vertex: Vertex) -> Result<Priority, Stop> {
        Ok(self.list_in_order(vertex)?.priority(vertex))
    }

    /// The vertices that were given no place tie.
    fn priority_by_score(&mut self, vertex: Vertex) -> Result<Priority, Stop> {
        Ok(Priority([self.list_in_order(vertex)?.place.unwrap_or(u64::MAX), 0, 0, 0]))
    }

    fn probe_by_priority(&mut self, vertex: Vertex, rank: u32) -> Result<Option<Neighbor>, Stop> {
        Ok(self.list_in_order(vertex)?.by_priority.get(rank as usize).copied())
    }

    fn earlier_neighbors(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        let list = self.list_in_order(vertex)?;
        let is_earlier =
            |far: &Neighbor| self.lists[&far.vertex].priority(far.vertex) < list.priority(vertex);
        Ok(list.by_priority.partition_point(is_earlier) as u32)
    }

    fn has_fixed(&self) -> bool {
        self.has_fixed
    }

    fn is_fixed(&mut self, vertex: Vertex) -> Result<bool, Stop> {
        Ok(self.list(vertex)?.is_fixed)
    }

    fn has_groups(&self) -> bool {
        self.groups.is_some()
    }

    fn group(&mut self, item: Vertex, index: u32) -> Result<Option<Group>, Stop> {
        Ok(self.list(item)?.groups.get(index as usize).copied())
    }

    fn member(&mut self, group: Group, rank: u32) -> Result<Option<Vertex>, Stop> {
        let members = self.groups.as_ref().and_then(|groups| groups.get(group.0 as usize));
        Ok(members.and_then(|members| members.get(rank as usize)).copied())
    }

    fn is_on_the_right(&mut self, vertex: Vertex) -> Result<bool, Stop> {
        if !self.has_two_sides {
            return Err(Stop::lacks("two id spaces"));
        }
        Ok(self.list(vertex)?.is_on_the_right)
    }

    fn source_of(&mut self, vertex: Vertex) -> Result<Vec<u8>, Stop> {
        let list = self.list(vertex)?;
        let side = self.has_two_sides.then_some(if list.is_on_the_right { "R" } else { "L" });
        let source = list.source.as_deref().or(side);
        source.map(Vec::from).ok_or_else(|| Stop::lacks(&format!("source for {}", vertex.0)))
    }
}
