//! An answer for every vertex, in arrays by id.

use super::matching::capacity::Lists;
use super::{Answer, Problem, Shape};
use crate::engine::ranges;
use crate::engine::sweep::Sweeper;
use graphq_base::Result;
use graphq_base::graph::Vertex;
use graphq_base::marks::Marks;

/// In an array of partners by id: no partner, or no such vertex.
pub(crate) const UNMATCHED: u32 = u32::MAX;

/// Two sums of the same weights, in different orders, may differ by about this share.
const ROUNDING: f64 = 1e-13;

/// The whole solution of a problem on one store.
#[derive(Debug)]
pub struct Solution {
    pub problem: Problem,
    pub vertices: Marks,
    pub answers: Answers,
    /// A matching's weight, where it has been added up.
    pub weight: Option<f64>,
    /// The share of the optimum that it has at least, where that has been worked out.
    pub proved_share: Option<f64>,
}

#[derive(Debug)]
pub enum Answers {
    Members(Marks),
    Partners(Vec<u32>),
    Colors(Vec<u32>),
    WideColors(Vec<u64>),
    Representatives(Vec<u32>),
    Lists(Lists),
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
            Self::Representatives(named) => {
                Answer::Representative(Vertex(named[id as usize].into()))
            }
            Self::Lists(_) => unreachable!("a list is no answer: see `Solution::partners`"),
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

    /// As [`Answers::members`].
    pub(super) fn representatives(&self) -> &[u32] {
        let Self::Representatives(named) = self else { unreachable!("the shape is another") };
        named
    }
}

impl Solution {
    /// A solution with no vertices yet, for [`Solution::set`] to fill.
    pub fn empty(problem: Problem, shape: Shape, id_limit: u64) -> Self {
        let ids = id_limit as usize;
        let answers = match shape {
            Shape::Member => Answers::Members(Marks::none(ids)),
            Shape::Partner => Answers::Partners(vec![UNMATCHED; ids]),
            Shape::Color => Answers::Colors(vec![0; ids]),
            Shape::WideColor => Answers::WideColors(vec![0; ids]),
            Shape::Representative => Answers::Representatives(vec![0; ids]),
            Shape::Partners => Answers::Lists(Lists::new(ids, std::iter::empty())),
        };
        Self { problem, vertices: Marks::none(ids), answers, weight: None, proved_share: None }
    }

    /// The bytes that a solution of this shape holds.
    pub fn memory(shape: Shape, id_limit: u64) -> u64 {
        let bytes_an_id = match shape {
            Shape::Member => 0,
            Shape::Partner | Shape::Color | Shape::Representative => 4,
            Shape::WideColor | Shape::Partners => 8,
        };
        bytes_an_id * id_limit + id_limit / 4
    }

    /// The bytes that it holds.
    pub fn bytes(&self, id_limit: u64) -> u64 {
        match &self.answers {
            Answers::Lists(lists) => Self::memory(Shape::Partners, id_limit) + 8 * lists.edges(),
            _ => Self::memory(self.problem.definition().shape, id_limit),
        }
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
            (Answers::Representatives(named), Answer::Representative(vertex)) => {
                named[id] = vertex.0 as u32
            }
            _ => panic!("{answer:?} is no answer to {}", self.problem),
        }
    }

    /// Each vertex and its answer, by rising id. A matching under a capacity has no such answers.
    pub fn iter(&self) -> impl Iterator<Item = (Vertex, Answer)> + '_ {
        self.vertices.iter().map(|id| (Vertex(id.into()), self.answers.get(id)))
    }

    /// In a matching, under a capacity or not, the partners of `id`.
    #[inline]
    pub fn partners(&self, id: u32) -> &[u32] {
        match &self.answers {
            Answers::Lists(lists) => lists.of(id),
            Answers::Partners(all) if all[id as usize] != UNMATCHED => &all[id as usize..][..1],
            _ => &[],
        }
    }

    /// The vertices that the answer of `id` names.
    #[inline]
    pub fn named_by(&self, id: u32) -> &[u32] {
        match &self.answers {
            Answers::Representatives(named) => &named[id as usize..][..1],
            _ => self.partners(id),
        }
    }

    /// Adds up the weight of a valid matching.
    pub fn weigh(&mut self, sweeper: &Sweeper) -> Result<()> {
        if !self.problem.is_matching() {
            return Ok(());
        }
        // The shorter list is read.
        let greater = |id: u32| {
            let partners = self.partners(id).iter();
            partners.filter(move |&&partner| sweeper.entry(id) < sweeper.entry(partner))
        };
        let lesser_ends = sweeper.select(|own| greater(own.id()).next().is_some());
        let weight = sweeper.sum("weighing", &lesser_ends, |reader, id| {
            let weigh = |&far: &u32| reader.weight_between(Vertex(id.into()), Vertex(far.into()));
            greater(id).map(weigh).sum()
        })?;
        self.weight = Some(sweeper.features.turned(weight));
        Ok(())
    }

    /// Works out what share of the optimum a valid solution has at least, if anything is maximised.
    /// That is no less than a `guarantee` that is known to hold for it.
    pub fn prove(&mut self, sweeper: &Sweeper, guarantee: Option<f64>) -> Result<()> {
        let Some(size) = self.problem.definition().size else { return Ok(()) };
        // A matching of small distances maximises nothing, and fixed vertices are not independent.
        let is_maximised = !(size.is_weight && sweeper.features.distances
            || self.problem.keeps_fixed() && sweeper.features.fixed);
        let Some(optimum) = size.optimum.filter(|_| is_maximised) else { return Ok(()) };
        let found =
            self.weight.filter(|_| size.is_weight).unwrap_or(self.size(sweeper.threads)? as f64);
        let most = optimum.at_most(sweeper, &self.answers, found)?;
        // Sums of weights can overflow, and then prove nothing.
        let share = if !found.is_finite() {
            0.0
        } else if found >= most * (1.0 - ROUNDING) {
            1.0
        } else {
            found / most
        };
        self.proved_share = Some(share.max(guarantee.unwrap_or(0.0)));
        Ok(())
    }

    /// Its members, or its matched edges.
    pub(super) fn size(&self, threads: usize) -> Result<u64> {
        Ok(match &self.answers {
            Answers::Members(members) => members.count(),
            Answers::Partners(partners) => {
                let matched = ranges::map(partners.len(), threads, |ids| {
                    partners[ids].iter().filter(|&&partner| partner != UNMATCHED).count() as u64
                })?;
                matched.iter().sum::<u64>() / 2
            }
            Answers::Lists(lists) => lists.edges(),
            _ => 0,
        })
    }
}
