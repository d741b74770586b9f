//! `color`: a colouring by rounds of random tries, and the checker of all colourings.

mod degrees;
pub(super) mod groups;
mod local;
pub(super) mod palettes;
mod resume;
pub mod tries;
mod whole;

use super::solution::Answers;
use super::solver;
use super::violations::{Violations, gather};
use super::{Answer, Checker, Definition, Oracle, Problem, RestsOn, Shape, Supports, Words};
use crate::engine::sweep::{ALL, Sweeper};
use graphq_base::Result;
use graphq_base::graph::{Graph, Stop, Vertex};
pub(super) use local::Coloring;

pub(super) const COLOR: Definition = Definition {
    name: "color",
    shape: Shape::Color,
    words: Words {
        noun: "proper colouring within degree + 1",
        rule: "In each round a vertex tries a colour, and keeps it unless a neighbour has it or an \
               earlier one tries it.",
        rests_on: RestsOn::Tries,
        cheaper: None,
        warning: None,
    },
    supports: Supports::NOTHING,
    guarantee: None,
    size: None,
    memory: |info, options| solver::greedy_memory(info, options, Shape::Color, 1),
    arc_nanoseconds: |_| 40.0,
    probe_nanoseconds: 30.0,
    solve: |solver| {
        let window = solver.window(Shape::Color);
        whole::by_tries(solver.sweeper, &solver.order()?, window).map(Answers::Colors)
    },
    checker: Checker { supports: Some(Supports::ANY_GRAPH), ..Checker::of(check) },
};

impl Oracle {
    /// A colour from 1 to the degree of `vertex` + 1, which is cheap to find among hubs too.
    pub fn color<G: Graph + ?Sized>(&mut self, graph: &mut G, vertex: Vertex) -> Result<u64, Stop> {
        self.answer(graph, Problem::Color, vertex).map(Answer::color)
    }
}

pub(super) fn check(sweeper: &Sweeper, answers: &Answers) -> Result<Violations> {
    if sweeper.features.groups {
        return groups::check(sweeper, answers);
    }
    let is_within_degree = matches!(answers, Answers::Colors(_));
    gather(sweeper, &sweeper.select(|_| true), |reader, own, found| {
        let (id, mut degree) = (own.id(), u64::from(reader.degree(own.neighbor().vertex)?));
        if sweeper.min_weight.is_some() {
            degree = 0;
            sweeper.for_each_neighbor(reader, id, ALL, |_| degree += 1)?;
        }
        let color = answers.get(id).color();
        if is_within_degree && color > degree + 1 {
            found.note([id; 2], move |own, _| past_the_palette(own, color, degree));
        }
        sweeper.for_each_neighbor(reader, id, own..ALL.end, |other| {
            if answers.get(other.id()).color() == color {
                found.note([id, other.id()], move |own, other| {
                    format!("{own} and {other} are neighbours, and both have colour {color}")
                });
            }
        })
    })
}

fn past_the_palette(own: &str, color: u64, degree: u64) -> String {
    format!("{own} has colour {color}, past the palette of its degree, {degree}, + 1")
}
