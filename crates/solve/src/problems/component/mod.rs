//! `component`: the first vertex of each connected component, by priority or else by name.

mod local;
pub mod nested;
mod whole;

use super::cluster::CLUSTERS;
use super::solution::{Answers, Solution};
use super::violations::Violations;
use super::{Checker, Definition, Oracle, Problem, RestsOn, Shape, Size, Supports, Words};
use crate::engine::sweep::Sweeper;
use graphq_base::Result;
use graphq_base::graph::{Graph, Stop, Vertex};
use graphq_base::size::MIB;
use graphq_store::Reader;
pub(super) use local::Component;
pub(super) use whole::{firsts, least_ids};

pub(super) const COMPONENT: Definition = Definition {
    name: "component",
    shape: Shape::Representative,
    words: Words {
        noun: "labelling of the connected components",
        rule: "The first vertex of a connected component stands for it: by priority where the \
               store has one, and else by name.",
        rests_on: RestsOn::Component,
        cheaper: None,
        warning: None,
    },
    supports: Supports::ANY_GRAPH,
    guarantee: None,
    size: Some(Size { shortcut: Some(is_first), ..CLUSTERS }),
    memory: |info, _| {
        let places = if info.has_priorities() { 4 * info.id_limit() } else { 0 };
        let labels = Solution::memory(Shape::Representative, info.id_limit());
        Sweeper::memory(info) + labels + places + 2 * MIB
    },
    arc_nanoseconds: |_| 12.0,
    probe_nanoseconds: 30.0,
    solve: |solver| {
        firsts(solver, least_ids(solver.sweeper, |_, _| true)?).map(Answers::Representatives)
    },
    checker: Checker { takes_labels: true, ..Checker::of(check) },
};

impl Oracle {
    /// The first vertex of the connected component of `vertex`: by priority if the graph has
    /// priorities, and else by name. The query reads the whole component, so a giant one is over
    /// any usual budget.
    pub fn component<G: Graph + ?Sized>(
        &mut self,
        graph: &mut G,
        vertex: Vertex,
    ) -> Result<Vertex, Stop> {
        Ok(self.answer(graph, Problem::Component, vertex)?.vertex().unwrap_or(vertex))
    }
}

/// Whether `vertex` is the first of its component. The search ends at any earlier vertex, so it is
/// short in a giant component too.
fn is_first(oracle: &mut Oracle, reader: &mut Reader, vertex: Vertex) -> Result<bool, Stop> {
    oracle.search(reader, |search| Ok(Component::default().first(search, vertex, true)? == vertex))
}

/// Any labels will do. Each has been turned into some vertex that bears it.
fn check(sweeper: &Sweeper, answers: &Answers) -> Result<Violations> {
    let (labels, roots) = (answers.representatives(), least_ids(sweeper, |_, _| true)?);
    let mut found = Violations::default();
    for id in sweeper.select(|_| true).iter() {
        let (label, root) = (labels[id as usize], roots[id as usize]);
        if labels[root as usize] != label {
            found.note([id, root], |own, other| {
                format!("{own} and {other} are connected, but have different labels")
            });
        } else if roots[label as usize] != root {
            found.note([id, label], |own, other| {
                format!("{own} and {other} have the same label, but are not connected")
            });
        }
    }
    Ok(found)
}
