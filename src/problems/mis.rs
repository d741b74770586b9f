//! `mis`: the greedy independent set (section 4 of the paper).

use super::solution::Answers;
use super::solver::{self, Solver};
use super::violations::{Violations, gather};
use super::{
    Answer, Bound, Definition, Found, Local, Oracle, Problem, RestsOn, Shape, Size, Words,
};
use crate::Result;
use crate::base::marks::Marks;
use crate::engine::order::VertexOrder;
use crate::engine::sweep::{ALL, Sweeper};
use crate::graph::{Graph, Stop, Vertex};
use crate::oracle::Options;
use crate::oracle::greedy::Greedy;
use crate::oracle::items::{VertexVisit, Vertices};
use crate::oracle::rule::Independent;
use crate::oracle::search::Search;
use crate::oracle::trace::Outcome;
use crate::store::Reader;
use crate::store::codec::PortEntry;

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
    guarantee: None,
    size: Some(Size {
        counts: |_, answer| answer == Answer::Member(true),
        vertices_an_item: 1.0,
        is_weight: false,
        // The vertices outside an independent set cover all edges.
        bounds: |Found { low, vertices, .. }| {
            Bound::matching_and_cover([0.0, vertices - low], [0.0, vertices - low], vertices)
        },
    }),
    memory: |info, options| solver::greedy_memory(info, options, Shape::Member, 1),
    solve: |solver: &Solver| {
        members(solver.sweeper, &solver.order()?, solver.window(Shape::Member))
            .map(Answers::Members)
    },
    check,
};

pub(super) type Mis = Greedy<Vertices<false>, bool>;

impl Local for Mis {
    #[inline]
    fn answer<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        _: &Options,
        vertex: Vertex,
    ) -> Result<Answer, Stop> {
        let root = VertexVisit::new(search.root(vertex)?, 0);
        self.decide(search, &mut Vertices, &Independent, root, Outcome::Member).map(Answer::Member)
    }

    #[inline]
    fn reset(&mut self) {
        Greedy::reset(self);
    }
}

impl Oracle {
    /// Whether `vertex` is in the maximal independent set.
    pub fn mis<G: Graph + ?Sized>(&mut self, graph: &mut G, vertex: Vertex) -> Result<bool, Stop> {
        self.answer(graph, Problem::Mis, vertex).map(|answer| answer == Answer::Member(true))
    }
}

/// A vertex joins once all its earlier neighbours are out, and puts its neighbours out. Both facts
/// are final, so the threads' timing cannot matter. A vertex that is out is never opened again,
/// which spares nearly every hub.
fn members(sweeper: &Sweeper, order: &VertexOrder, memory: u64) -> Result<Marks> {
    let (out, mut undecided) = (Marks::none(sweeper.ids()), Marks::none(sweeper.ids()));
    let settle = |reader: &mut Reader, own: PortEntry| {
        if out.contains(own.id()) {
            return Ok(true);
        }
        let rank = order.rank(own);
        let gives_way = |_, other: PortEntry| out.contains(other.id()) || order.rank(other) > rank;
        let joins = reader.all_neighbors(own.id(), order.head(own), gives_way)?;
        if joins {
            reader.for_each_neighbor(own.id(), ALL, |_, other| out.insert(other.id()))?;
        }
        Ok(joins)
    };
    sweeper.survey("deciding", |reader, own| {
        settle(reader, own).map(|settled| {
            if !settled {
                undecided.insert(own.id())
            }
        })
    })?;
    let vertices = sweeper.store.info().vertices();
    let mut before = u64::MAX;
    loop {
        undecided.remove_all(&out);
        let left = undecided.count();
        // A few vertices, or long chains of them, are sooner done in order than by more sweeps.
        if left <= vertices / 256 || left > before / 4 * 3 {
            break;
        }
        before = left;
        sweeper.sweep("deciding", &undecided, |reader, own| {
            settle(reader, own).map(|settled| {
                if settled {
                    undecided.remove(own.id())
                }
            })
        })?;
    }
    order.walk(
        sweeper,
        undecided,
        memory,
        |_| ALL,
        |id, neighbors| {
            if !out.contains(id) {
                neighbors.iter().for_each(|&other| out.insert(other));
            }
        },
    )?;
    Ok(sweeper.select(|vertex| !out.contains(vertex.id())))
}

fn check(sweeper: &Sweeper, answers: &Answers) -> Result<Violations> {
    let (members, covered) = (answers.members(), Marks::none(sweeper.ids()));
    let mut found = gather(sweeper, members, |reader, own, found| {
        covered.insert(own.id());
        reader.for_each_neighbor(own.id(), ALL, |_, other| {
            covered.insert(other.id());
            if members.contains(other.id()) && own.id() < other.id() {
                found.note([own.id(), other.id()], |own, other| {
                    format!("{own} and {other} are neighbours, and both in the set")
                });
            }
        })
    })?;
    for id in sweeper.select(|vertex| !covered.contains(vertex.id())).iter() {
        found.note([id; 2], |own, _| {
            format!("neither {own} nor any neighbour is in the set, so it is not maximal")
        });
    }
    Ok(found)
}
