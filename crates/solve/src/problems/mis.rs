//! `mis`: the greedy independent set (section 4 of the paper).
//!
//! Fixed vertices come first and all join, so only they can be neighbours within the set.

use std::ops::Range;

use super::optimum::Optimum;
use super::solution::Answers;
use super::solver::{self, Solver};
use super::violations::Violations;
use super::{
    Answer, Bound, Checker, Definition, Found, Local, Oracle, Problem, RestsOn, Shape, Size,
    Supports, Words,
};
use crate::engine::order::VertexOrder;
use crate::engine::sweep::{ALL, Sweeper};
use crate::engine::walk::{Walker, walk};
use crate::oracle::cursor::EarlierNeighbors;
use crate::oracle::greedy::{Greedy, Items, UnlessFixed};
use crate::oracle::groups::{ItemVisit, Members};
use crate::oracle::items::{VertexVisit, Vertices};
use crate::oracle::rule::Independent;
use crate::oracle::search::Search;
use crate::oracle::trace::Outcome;
use crate::oracle::{Options, Order};
use graphq_base::Result;
use graphq_base::graph::{Graph, Stop, Vertex};
use graphq_base::marks::Marks;
use graphq_store::codec::PortEntry;
use graphq_store::{Info, Reader};

pub(super) const MIS: Definition = Definition {
    name: "mis",
    shape: Shape::Member,
    words: Words {
        noun: "maximal independent set",
        rule: "A vertex is in the set unless an earlier neighbour is.",
        rests_on: RestsOn::Order,
        cheaper: None,
        warning: None,
    },
    supports: Supports::ANY_GRAPH,
    guarantee: None,
    size: Some(Size {
        counts: |_, answer| answer == Answer::Member(true),
        shortcut: None,
        vertices_an_item: 1.0,
        is_weight: false,
        optimum: Some(Optimum::IndependentSet),
        // The vertices outside an independent set cover all edges.
        bounds: |Found { low, vertices, .. }| {
            Bound::matching_and_cover([0.0, vertices - low], [0.0, vertices - low], vertices)
        },
    }),
    memory: |info, options| memory(info, options, Shape::Member),
    arc_nanoseconds: |_| 5.0,
    probe_nanoseconds: 45.0,
    solve: |solver: &Solver| {
        members(solver.sweeper, &solver.order()?, solver.window(Shape::Member))
            .map(Answers::Members)
    },
    checker: Checker::of(check),
};

#[derive(Default)]
pub(super) struct Mis {
    vertices: Greedy<UnlessFixed<Vertices<false>>, bool>,
    items: Greedy<UnlessFixed<Members>, bool>,
    members: UnlessFixed<Members>,
}

impl Mis {
    /// The earliest neighbour that keeps `vertex` out of the set. Only here must they come in exact order.
    pub(super) fn earliest_member_before<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        vertex: Vertex,
    ) -> Result<Option<Vertex>, Stop> {
        let (rule, traced) = (&Independent, Outcome::Member);
        if search.graph.has_groups() {
            let mut root = ItemVisit::root(search, vertex)?;
            while let Some(earlier) = self.members.next_earlier(search, &mut root)? {
                let item = Members::item(&earlier);
                if self.items.decide(search, &mut self.members, rule, earlier, traced)? {
                    return Ok(Some(item));
                }
            }
            return Ok(None);
        }
        let (root, mut neighbors) = (search.root(vertex)?, EarlierNeighbors::default());
        if search.is_fixed(vertex)? {
            return Ok(None);
        }
        while let Some(earlier) = neighbors.next::<true, G>(search, root, 0)? {
            if self.vertices.decide(
                search,
                &mut UnlessFixed(Vertices),
                rule,
                VertexVisit::new(earlier, 1),
                traced,
            )? {
                return Ok(Some(earlier.vertex));
            }
        }
        Ok(None)
    }
}

impl Local for Mis {
    #[inline]
    fn answer<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        _: &Options,
        vertex: Vertex,
    ) -> Result<Answer, Stop> {
        if search.ranking.order == Order::Adaptive {
            return super::adaptive::local::is_member(search, vertex).map(Answer::Member);
        }
        let (rule, traced) = (&Independent, Outcome::Member);
        Ok(Answer::Member(if search.graph.has_groups() {
            let root = ItemVisit::root(search, vertex)?;
            self.items.decide(search, &mut self.members, rule, root, traced)?
        } else {
            let mut root = VertexVisit::new(search.root(vertex)?, 0);
            match root.is_member_at_a_glance(search)? {
                Some(is_member) => is_member,
                None => {
                    self.vertices.decide(search, &mut UnlessFixed(Vertices), rule, root, traced)?
                }
            }
        }))
    }

    #[inline]
    fn reset(&mut self) {
        self.vertices.reset();
        self.items.reset();
        self.members.0.reset();
    }
}

impl Oracle {
    /// Whether `vertex` is in the maximal independent set.
    pub fn mis<G: Graph + ?Sized>(&mut self, graph: &mut G, vertex: Vertex) -> Result<bool, Stop> {
        self.answer(graph, Problem::Mis, vertex).map(|answer| answer == Answer::Member(true))
    }
}

/// For [`members`], beside answers of this shape.
pub(super) fn memory(info: &Info, options: &Options, shape: Shape) -> u64 {
    solver::greedy_memory(info, options, shape, 1) + info.group_limit() / 8
}

/// The fixed vertices, told by their places in an order that has them first.
#[derive(Clone, Copy, Default)]
pub(super) struct Fixed<'a> {
    places: &'a [u32],
    count: u32,
}

impl<'a> Fixed<'a> {
    pub fn first_in(order: &'a VertexOrder, sweeper: &Sweeper) -> Self {
        Self { places: &order.places, count: sweeper.store.info().fixed() as u32 }
    }

    #[inline]
    pub fn contains(self, id: u32) -> bool {
        self.count > 0 && self.places[id as usize] < self.count
    }
}

/// The items in order. One joins unless a group of its own has a member already.
struct GroupWalker<'a> {
    fixed: Fixed<'a>,
    taken: Marks,
    members: Marks,
}

impl GroupWalker<'_> {
    #[inline]
    fn may_join(&self, id: u32, groups: &[u32]) -> bool {
        groups.iter().all(|&group| !self.taken.contains(group)) || self.fixed.contains(id)
    }
}

impl Walker for GroupWalker<'_> {
    #[inline]
    fn digest(&self, id: u32, groups: &mut [u32]) -> Option<usize> {
        if groups.is_empty() {
            self.members.insert(id);
            return None;
        }
        self.may_join(id, groups).then_some(groups.len())
    }

    #[inline]
    fn decide(&mut self, id: u32, groups: &mut [u32]) {
        if self.may_join(id, groups) {
            self.members.add(id);
            groups.iter().for_each(|&group| self.taken.add(group));
        }
    }
}

fn members_of_groups(sweeper: &Sweeper, order: &VertexOrder, memory: u64) -> Result<Marks> {
    sweeper.learn_classes()?;
    let groups = sweeper.store.info().group_limit();
    let mut walker = GroupWalker {
        fixed: Fixed::first_in(order, sweeper),
        taken: Marks::none(groups as usize),
        members: Marks::none(sweeper.ids()),
    };
    walk(sweeper, order, &sweeper.select(|_| true), memory - groups / 8, &mut walker)?;
    Ok(walker.members)
}

/// The greedy independent set.
pub(super) fn members(sweeper: &Sweeper, order: &VertexOrder, memory: u64) -> Result<Marks> {
    if sweeper.features.groups {
        return members_of_groups(sweeper, order, memory);
    }
    grow(sweeper, order, Fixed::first_in(order, sweeper), memory)
}

fn grow(sweeper: &Sweeper, order: &VertexOrder, fixed: Fixed, memory: u64) -> Result<Marks> {
    let (out, undecided) = (&Marks::none(sweeper.ids()), Marks::none(sweeper.ids()));
    let growth = Growth { sweeper, order, fixed, out };
    sweeper.survey("deciding", |reader, own| {
        if !growth.settle(reader, own)? {
            undecided.insert(own.id());
        }
        Ok(())
    })?;
    growth.finish(undecided, memory)
}

/// The independent set in the order `degree`, with no vertex fixed, from what the sweeps for
/// another problem have noted of it.
pub(super) fn members_by_degree(sweeper: &Sweeper, memory: u64) -> Result<Marks> {
    let order = &VertexOrder::new(sweeper, &Options::default().order(Order::Degree), 0)?;
    let fixed = Fixed::default();
    let Some(minima) = &sweeper.minima else { return grow(sweeper, order, fixed, memory) };
    let undecided = sweeper.select(|own| !minima.vertices.contains(own.id()));
    Growth { sweeper, order, fixed, out: &minima.neighbors }.finish(undecided, memory)
}

/// A vertex joins once all its earlier neighbours are out, and puts its neighbours out. Both facts
/// are final, so the threads' timing cannot matter. A vertex that is out is never opened again,
/// which spares nearly every hub.
struct Growth<'a> {
    sweeper: &'a Sweeper<'a>,
    order: &'a VertexOrder,
    fixed: Fixed<'a>,
    out: &'a Marks,
}

impl Growth<'_> {
    #[inline]
    fn put_out(&self, id: u32) {
        if !self.fixed.contains(id) {
            self.out.insert(id);
        }
    }

    /// Tells whether `own` is decided now.
    #[inline]
    fn settle(&self, reader: &mut Reader, own: PortEntry) -> Result<bool, Stop> {
        let Self { sweeper, order, fixed, out } = self;
        if out.contains(own.id()) {
            return Ok(true);
        }
        let is_earlier = order.precedes(own);
        let gives_way = |other: PortEntry| out.contains(other.id()) || !is_earlier(other);
        let joins = fixed.contains(own.id())
            || sweeper.all_neighbors(reader, own.id(), order.head(own), gives_way)?;
        if joins {
            sweeper.for_each_neighbor(reader, own.id(), ALL, |other| self.put_out(other.id()))?;
        }
        Ok(joins)
    }

    /// Decides the rest, and gives all members.
    fn finish(mut self, mut undecided: Marks, memory: u64) -> Result<Marks> {
        let (sweeper, mut before) = (self.sweeper, u64::MAX);
        loop {
            undecided.remove_all(self.out);
            let left = undecided.count();
            // A few vertices, or long chains of them, are sooner done in order than by more sweeps.
            if left <= sweeper.store.info().vertices() / 256 || left > before / 4 * 3 {
                break;
            }
            before = left;
            sweeper.sweep("deciding", &undecided, |reader, own| {
                if self.settle(reader, own)? {
                    undecided.remove(own.id());
                }
                Ok(())
            })?;
        }
        walk(sweeper, self.order, &undecided, memory, &mut self)?;
        Ok(sweeper.select(|vertex| !self.out.contains(vertex.id())))
    }
}

impl Walker for Growth<'_> {
    #[inline]
    fn is_decided(&self, id: u32) -> bool {
        self.out.contains(id)
    }

    #[inline]
    fn wanted(&self, _: PortEntry) -> (Range<PortEntry>, impl Fn(PortEntry) -> bool) {
        (ALL, |far| !self.out.contains(far.id()))
    }

    #[inline]
    fn decide(&mut self, id: u32, neighbors: &mut [u32]) {
        if !self.out.contains(id) {
            neighbors.iter().for_each(|&other| self.put_out(other));
        }
    }
}

/// Calls `visit` on each member with each of its neighbours, and returns the threads' states. Two
/// members that are neighbours come once. Only the first member of a group is taken as such.
pub(super) fn around_members<S: Default + Send>(
    sweeper: &Sweeper,
    stage: &'static str,
    members: &Marks,
    visit: impl Fn(&mut S, u32, u32) + Sync,
) -> Result<Vec<S>> {
    let mut states: Vec<_> = (0..sweeper.threads).map(|_| S::default()).collect();
    if sweeper.features.groups {
        sweeper.sweep_groups(stage, &mut states, |group, state| {
            let Some(own) = group.find(|id| members.contains(id))? else { return Ok(()) };
            group.for_each(|other| {
                if other != own {
                    visit(state, own, other);
                }
            })
        })?;
    } else {
        sweeper.sweep_with(stage, members, &mut states, |reader, state, own| {
            sweeper.for_each_neighbor(reader, own.id(), ALL, |other| {
                if own.id() < other.id() || !members.contains(other.id()) {
                    visit(state, own.id(), other.id());
                }
            })
        })?;
    }
    Ok(states)
}

/// The store's fixed vertices, for a check, which has no order.
pub(super) fn fixed_vertices(sweeper: &Sweeper) -> Result<Marks> {
    let (mut fixed, mut reader) = (Marks::none(sweeper.ids()), sweeper.job.reader());
    let read = reader.for_each_fixed(|_, vertex| {
        fixed.add(vertex.0 as u32);
        Ok(sweeper.monitor.advance(0)?)
    });
    read.map_err(|stop| reader.failure(stop))?;
    Ok(fixed)
}

fn check(sweeper: &Sweeper, answers: &Answers) -> Result<Violations> {
    let (members, mut covered) = (answers.members(), Marks::none(sweeper.ids()));
    covered.copy_from(members);
    let fixed = fixed_vertices(sweeper)?;
    let parts =
        around_members(sweeper, "checking", members, |found: &mut Violations, own, other| {
            covered.insert(other);
            if members.contains(other) && !(fixed.contains(own) && fixed.contains(other)) {
                found.note([own, other], |own, other| {
                    format!("{own} and {other} are neighbours, and both in the set")
                });
            }
        })?;
    let mut found = Violations::merge(parts);
    for id in fixed.iter().filter(|&id| !members.contains(id)) {
        covered.insert(id);
        found.note([id; 2], |own, _| format!("{own} is fixed, and not in the set"));
    }
    for id in sweeper.select(|vertex| !covered.contains(vertex.id())).iter() {
        found.note([id; 2], |own, _| {
            format!("neither {own} nor any neighbour is in the set, so it is not maximal")
        });
    }
    Ok(found)
}
