//! `first-fit`: the greedy colouring (section 4 of the paper).

pub(super) mod whole;

use super::color::{self, COLOR};
use super::solver;
use super::{Answer, Checker, Definition, Local, Oracle, Problem, RestsOn, Shape, Supports, Words};
use crate::oracle::Options;
use crate::oracle::greedy::Greedy;
use crate::oracle::groups::{ItemVisit, Members};
use crate::oracle::items::{VertexVisit, Vertices};
use crate::oracle::rule::FirstFit;
use crate::oracle::search::Search;
use crate::oracle::trace::Outcome;
use graphq_base::graph::{Graph, Stop, Vertex};

pub(super) const FIRST_FIT: Definition = Definition {
    name: "first-fit",
    shape: Shape::Color,
    words: Words {
        noun: COLOR.words.noun,
        rule: "A vertex takes the least colour that no earlier neighbour has.",
        rests_on: RestsOn::Order,
        cheaper: Some("ask `color`, which is cheap among hubs too"),
        warning: None,
    },
    supports: Supports::ANY_GRAPH,
    guarantee: None,
    size: None,
    memory: |info, options| {
        let palettes = color::palettes::BYTES_A_GROUP * info.group_limit();
        solver::greedy_memory(info, options, Shape::Color, 8) + palettes
    },
    arc_nanoseconds: |_| 30.0,
    probe_nanoseconds: 250.0,
    solve: whole::solve,
    checker: Checker::of(color::check),
};

#[derive(Default)]
pub(super) struct Fit {
    vertices: Greedy<Vertices<true>, u64>,
    items: Greedy<Members, u64>,
    members: Members,
}

impl Local for Fit {
    #[inline]
    fn answer<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        _: &Options,
        vertex: Vertex,
    ) -> Result<Answer, Stop> {
        Ok(Answer::Color(if search.graph.has_groups() {
            let root = ItemVisit::root(search, vertex)?;
            self.items.decide(search, &mut self.members, &FirstFit, root, Outcome::Color)?
        } else {
            let root = VertexVisit::new(search.root(vertex)?, 0);
            self.vertices.decide(search, &mut Vertices, &FirstFit, root, Outcome::Color)?
        }))
    }

    #[inline]
    fn reset(&mut self) {
        self.vertices.reset();
        self.items.reset();
        self.members.reset();
    }
}

impl Oracle {
    /// The greedy colour of `vertex`, from 1 to its degree + 1. It needs every earlier neighbour,
    /// so it is cheap on roads and meshes only.
    pub fn first_fit<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<u64, Stop> {
        self.answer(graph, Problem::FirstFit, vertex).map(Answer::color)
    }
}
