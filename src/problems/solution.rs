//! An answer for every vertex, in arrays by id.

use serde_json::{Map, Value};

use super::{Answer, Problem, Shape};
use crate::Result;
use crate::base::marks::Marks;
use crate::engine::sweep::Sweeper;
use crate::graph::Vertex;

/// In an array of partners by id: no partner, or no such vertex.
pub(crate) const UNMATCHED: u32 = u32::MAX;

/// The whole solution of a problem on one store.
#[derive(Debug)]
pub(crate) struct Solution {
    pub(crate) problem: Problem,
    pub(crate) vertices: Marks,
    pub(crate) answers: Answers,
    /// A matching's weight, where it has been added up.
    pub(crate) weight: Option<f64>,
}

#[derive(Debug)]
pub(crate) enum Answers {
    Members(Marks),
    Partners(Vec<u32>),
    Colors(Vec<u32>),
    WideColors(Vec<u64>),
}

impl Answers {
    #[inline]
    pub fn get(&self, id: u32) -> Answer {
        match self {
            Self::Members(members) => Answer::Member(members.contains(id)),
            Self::Partners(partners) => {
                let partner = partners[id as usize];
                Answer::Partner((partner != UNMATCHED).then_some(Vertex(partner.into())))
            }
            Self::Colors(colors) => Answer::Color(colors[id as usize].into()),
            Self::WideColors(colors) => Answer::Color(colors[id as usize]),
        }
    }

    /// For a checker, whose answers have its problem's shape.
    pub(super) fn members(&self) -> &Marks {
        let Self::Members(members) = self else { unreachable!("the shape is another") };
        members
    }

    /// As [`Answers::members`].
    pub(super) fn partners(&self) -> &[u32] {
        let Self::Partners(partners) = self else { unreachable!("the shape is another") };
        partners
    }
}

impl Solution {
    /// A solution with no vertices yet, for [`Solution::set`] to fill.
    pub fn empty(problem: Problem, id_limit: u64) -> Self {
        let ids = id_limit as usize;
        let answers = match problem.definition().shape {
            Shape::Member => Answers::Members(Marks::none(ids)),
            Shape::Partner => Answers::Partners(vec![UNMATCHED; ids]),
            Shape::Color => Answers::Colors(vec![0; ids]),
            Shape::WideColor => Answers::WideColors(vec![0; ids]),
        };
        Self { problem, vertices: Marks::none(ids), answers, weight: None }
    }

    /// The bytes that a solution of this shape holds.
    pub(crate) fn memory(shape: Shape, id_limit: u64) -> u64 {
        let bytes_an_id = match shape {
            Shape::Member => 0,
            Shape::Partner | Shape::Color => 4,
            Shape::WideColor => 8,
        };
        bytes_an_id * id_limit + id_limit / 4
    }

    /// Adds a vertex.
    ///
    /// # Panics
    /// If the id is past the limit, or the answer is not of the problem's kind.
    pub fn set(&mut self, vertex: Vertex, answer: Answer) {
        let id = vertex.0 as usize;
        self.vertices.insert(id as u32);
        match (&mut self.answers, answer) {
            (Answers::Members(members), Answer::Member(true)) => members.insert(id as u32),
            (Answers::Members(members), Answer::Member(false)) => members.remove(id as u32),
            (Answers::Partners(partners), Answer::Partner(partner)) => {
                partners[id] = partner.map_or(UNMATCHED, |partner| partner.0 as u32);
            }
            (Answers::Colors(colors), Answer::Color(color)) => {
                colors[id] = color.try_into().expect("the palette ends at degree + 1");
            }
            (Answers::WideColors(colors), Answer::Color(color)) => colors[id] = color,
            _ => panic!("{answer:?} is no answer to {}", self.problem),
        }
    }

    /// Each vertex and its answer, by rising id.
    pub fn iter(&self) -> impl Iterator<Item = (Vertex, Answer)> + '_ {
        self.vertices.iter().map(|id| (Vertex(id.into()), self.answers.get(id)))
    }

    /// Adds up the weight of a valid matching.
    pub(crate) fn weigh(&mut self, sweeper: &Sweeper) -> Result<()> {
        let Answers::Partners(partners) = &self.answers else { return Ok(()) };
        // The shorter list is read.
        let lesser_ends = sweeper.select(|own| match partners[own.id() as usize] {
            UNMATCHED => false,
            partner => own < sweeper.entry(partner),
        });
        self.weight = Some(sweeper.sum("weighing", &lesser_ends, |reader, id| {
            reader.weight_between(Vertex(id.into()), Vertex(partners[id as usize].into()))
        })?);
        Ok(())
    }

    /// What it adds up to.
    pub fn totals(&self) -> Totals {
        let vertices = self.vertices.count();
        let colors = || {
            self.iter().filter_map(|(_, answer)| match answer {
                Answer::Color(color) => Some(color),
                _ => None,
            })
        };
        let measure = match &self.answers {
            Answers::Members(members) => Measure::Members(members.count()),
            Answers::Partners(partners) => {
                let matched = partners.iter().filter(|&&partner| partner != UNMATCHED).count();
                Measure::Edges { count: matched as u64 / 2, weight: self.weight }
            }
            Answers::Colors(_) | Answers::WideColors(_) => {
                let greatest = colors().max().unwrap_or(0);
                // Counting takes a bit for each colour of the palette, which can be vast.
                let distinct = (greatest <= vertices.max(1 << 22)).then(|| {
                    let used = Marks::none(greatest as usize + 1);
                    colors().for_each(|color| used.insert(color as u32));
                    used.count()
                });
                Measure::Colors { distinct, greatest }
            }
        };
        Totals { problem: self.problem, vertices, measure }
    }
}

/// The size of a solution. It displays as a phrase.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Totals {
    problem: Problem,
    vertices: u64,
    measure: Measure,
}

#[derive(Clone, Copy, Debug)]
enum Measure {
    Members(u64),
    Edges { count: u64, weight: Option<f64> },
    Colors { distinct: Option<u64>, greatest: u64 },
}

impl Totals {
    /// `problem` and `vertices`, then `size` and perhaps `weight`, or `colors` and `greatest_color`.
    pub fn to_json(&self) -> Map<String, Value> {
        let mut fields: Vec<(_, Value)> =
            vec![("problem", self.problem.name().into()), ("vertices", self.vertices.into())];
        match self.measure {
            Measure::Members(count) => fields.push(("size", count.into())),
            Measure::Edges { count, weight } => {
                fields.push(("size", count.into()));
                fields.extend(weight.map(|weight| ("weight", weight.into())));
            }
            Measure::Colors { distinct, greatest } => {
                fields.extend([("colors", distinct.into()), ("greatest_color", greatest.into())]);
            }
        }
        fields.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }
}

impl std::fmt::Display for Totals {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.measure {
            Measure::Members(count) | Measure::Edges { count, weight: None } => {
                write!(f, "size {count}")
            }
            Measure::Edges { count, weight: Some(weight) } => {
                write!(f, "size {count}, weight {weight}")
            }
            Measure::Colors { distinct: Some(distinct), greatest } => {
                write!(f, "{distinct} colours, the greatest {greatest}")
            }
            Measure::Colors { distinct: None, greatest } => write!(f, "colours up to {greatest}"),
        }?;
        write!(f, ", on {} vertices", self.vertices)
    }
}
