//! `first-fit`: the greedy colouring (section 4 of the paper).

use super::color::{self, COLOR};
use super::solution::Answers;
use super::solver::{self, Solver};
use super::{Answer, Definition, Local, Oracle, Problem, RestsOn, Shape, Words};
use crate::Result;
use crate::graph::{Graph, Stop, Vertex};
use crate::oracle::Options;
use crate::oracle::greedy::Greedy;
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
    guarantee: None,
    size: None,
    memory: |info, options| solver::greedy_memory(info, options, Shape::Color, 8),
    solve,
    check: color::check,
};

pub(super) type Fit = Greedy<Vertices<true>, u64>;

impl Local for Fit {
    #[inline]
    fn answer<G: Graph + ?Sized>(
        &mut self,
        search: &mut Search<G>,
        _: &Options,
        vertex: Vertex,
    ) -> Result<Answer, Stop> {
        let root = VertexVisit::new(search.root(vertex)?, 0);
        self.decide(search, &mut Vertices, &FirstFit, root, Outcome::Color).map(Answer::Color)
    }

    #[inline]
    fn reset(&mut self) {
        Greedy::reset(self);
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
    let (sweeper, order, window) = (solver.sweeper, solver.order()?, solver.window(Shape::Color));
    sweeper.survey("degrees", |_, _| Ok(()))?;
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
