//! `first-fit`: the greedy colouring (section 4 of the paper).

use super::color::{self, COLOR};
use super::solution::Answers;
use super::solver::{self, Solver};
use super::{Answer, Definition, Local, Oracle, Problem, RestsOn, Shape, Supports, Words};
use crate::Result;
use crate::graph::{Graph, Stop, Vertex};
use crate::oracle::Options;
use crate::oracle::greedy::Greedy;
use crate::oracle::groups::{ItemVisit, Members};
use crate::oracle::items::{VertexVisit, Vertices};
use crate::oracle::rule::{FirstFit, least_free_color};
use crate::oracle::search::Search;
use crate::oracle::trace::Outcome;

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
        let palettes = color::groups::BYTES_A_GROUP * info.group_limit();
        solver::greedy_memory(info, options, Shape::Color, 8) + palettes
    },
    arc_nanoseconds: 25.0,
    solve,
    check: color::check,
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

fn solve(solver: &Solver) -> Result<Answers> {
    if solver.sweeper.features.groups {
        return color::groups::first_fit(solver).map(Answers::Colors);
    }
    let (sweeper, order, window) = (solver.sweeper, solver.order()?, solver.window(Shape::Color));
    sweeper.learn_classes()?;
    let (mut colors, all) = (vec![0; sweeper.ids()], sweeper.select(|_| true));
    let head = |vertex| order.head(vertex);
    order.walk(sweeper, all, window, head, |id, neighbors| fit(&mut colors, id, neighbors))?;
    Ok(Answers::Colors(colors))
}

/// Gives `id` the least colour that no neighbour has. A vertex with none yet has 0.
pub(super) fn fit(colors: &mut [u32], id: u32, neighbors: &[u32]) {
    let used = neighbors.iter().map(|&other| colors[other as usize].into());
    colors[id as usize] = least_free_color(used) as u32;
}
