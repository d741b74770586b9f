//! `color`: a colouring by rounds of random tries, and the checker of all colourings.

mod local;
pub(crate) mod tries;
mod whole;

use super::solution::Answers;
use super::solver;
use super::violations::{Violations, gather};
use super::{Answer, Definition, Oracle, Problem, RestsOn, Shape, Words};
use crate::Result;
use crate::engine::sweep::{ALL, Sweeper};
use crate::graph::{Graph, Stop, Vertex};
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
    guarantee: None,
    size: None,
    memory: |info, options| solver::greedy_memory(info, options, Shape::Color, 1),
    solve: |solver| {
        let window = solver.window(Shape::Color);
        whole::by_tries(solver.sweeper, &solver.order()?, window).map(Answers::Colors)
    },
    check,
};

impl Oracle {
    /// A colour from 1 to the degree of `vertex` + 1, which is cheap to find among hubs too.
    pub fn color<G: Graph + ?Sized>(&mut self, graph: &mut G, vertex: Vertex) -> Result<u64, Stop> {
        self.answer(graph, Problem::Color, vertex).map(Answer::color)
    }
}

pub(super) fn check(sweeper: &Sweeper, answers: &Answers) -> Result<Violations> {
    let is_within_degree = matches!(answers, Answers::Colors(_));
    gather(sweeper, &sweeper.select(|_| true), |reader, own, found| {
        let (id, degree) = (own.id(), reader.degree(own.neighbor().vertex)?);
        let color = answers.get(id).color();
        if is_within_degree && color > u64::from(degree) + 1 {
            found.note([id; 2], move |own, _| {
                format!("{own} has colour {color}, past the palette of its degree, {degree}, + 1")
            });
        }
        reader.for_each_neighbor(id, own..ALL.end, |_, other| {
            if answers.get(other.id()).color() == color {
                found.note([id, other.id()], move |own, other| {
                    format!("{own} and {other} are neighbours, and both have colour {color}")
                });
            }
        })
    })
}
