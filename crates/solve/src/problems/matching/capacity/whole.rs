//! The whole matching with capacities, and its checker.

use crate::engine::sweep::{ALL, Sweeper};
use crate::oracle::{Capacity, Options};
use crate::problems::Shape;
use crate::problems::matching::whole::{self, Taker};
use crate::problems::solution::Answers;
use crate::problems::solver::{self, Solver};
use crate::problems::violations::{Violations, gather};
use graphq_base::Result;
use graphq_base::marks::Marks;
use graphq_store::Info;

/// How many partners each vertex may take.
pub struct Rooms {
    capacity: Capacity,
    right: Option<Marks>,
}

impl Rooms {
    /// It comes after a survey.
    pub fn new(sweeper: &Sweeper) -> Result<Self> {
        let capacity = sweeper.capacity.unwrap_or(Capacity::ONE);
        let right = (capacity.left != capacity.right).then(|| sweeper.right_side()).transpose()?;
        Ok(Self { capacity, right })
    }

    #[inline]
    pub fn of(&self, id: u32) -> u32 {
        self.capacity.of(self.right.as_ref().is_some_and(|right| right.contains(id)))
    }
}

/// Each id's partners.
#[derive(Debug)]
pub struct Lists {
    /// Where each id's list starts, and where the last ends.
    starts: Vec<usize>,
    partners: Vec<u32>,
}

impl Lists {
    /// An edge as a pair, and then in both its lists.
    pub const BYTES_AN_EDGE: u64 = 16;

    /// From pairs of an id and a partner. Each list keeps their order.
    pub fn new(ids: usize, arcs: impl DoubleEndedIterator<Item = [u32; 2]> + Clone) -> Self {
        let mut starts = vec![0; ids + 1];
        arcs.clone().for_each(|[id, _]| starts[id as usize] += 1);
        (1..=ids).for_each(|id| starts[id] += starts[id - 1]);
        let mut partners = vec![0; starts[ids]];
        for [id, partner] in arcs.rev() {
            starts[id as usize] -= 1;
            partners[starts[id as usize]] = partner;
        }
        Self { starts, partners }
    }

    #[inline]
    pub fn of(&self, id: u32) -> &[u32] {
        &self.partners[self.starts[id as usize]..self.starts[id as usize + 1]]
    }

    pub fn edges(&self) -> u64 {
        self.partners.len() as u64 / 2
    }

    /// The most edges in a matching. Between two id spaces, each has an end of the lesser capacity.
    pub fn most_edges(info: &Info, Capacity { left, right, .. }: Capacity) -> u64 {
        let ends = info.vertices() * u64::from(left.min(right));
        info.edges().min(if left == right { ends / 2 } else { ends })
    }
}

pub(in crate::problems) fn memory(info: &Info, options: &Options, capacity: Capacity) -> u64 {
    let lists = Lists::BYTES_AN_EDGE * Lists::most_edges(info, capacity);
    solver::greedy_memory(info, options, Shape::Partners, 4) + lists
}

/// The edges that were taken, in their order.
struct Taken {
    rooms: Vec<u32>,
    edges: Vec<[u32; 2]>,
    /// Those that were not kept. Only edges within an id space can make more than were foreseen.
    beyond: u64,
}

impl Taker for Taken {
    #[inline]
    fn room(&self, id: u32) -> u32 {
        self.rooms[id as usize]
    }

    fn take(&mut self, ends: [u32; 2]) {
        ends.iter().for_each(|&end| self.rooms[end as usize] -= 1);
        match self.edges.len() < self.edges.capacity() {
            true => self.edges.push(ends),
            false => self.beyond += 1,
        }
    }
}

pub(in crate::problems) fn solve(
    solver: &Solver,
    capacity: Capacity,
    by_weight: bool,
) -> Result<Answers> {
    let (sweeper, order) = (solver.sweeper, solver.order()?);
    sweeper.learn_classes()?;
    let (info, rooms) = (sweeper.store.info(), Rooms::new(sweeper)?);
    let spare = solver.job.budget.bytes() - memory(info, &solver.options, capacity);
    let most =
        (Lists::most_edges(info, capacity) + spare / 2 / Lists::BYTES_AN_EDGE).min(info.edges());
    let mut taken = Taken {
        rooms: (0..sweeper.ids() as u32).map(|id| rooms.of(id)).collect(),
        edges: Vec::with_capacity(most as usize),
        beyond: 0,
    };
    let window = solver.window(Shape::Partners) - Lists::BYTES_AN_EDGE * most;
    whole::greedy(sweeper, &order, window, by_weight && info.is_weighted(), &mut taken)?;
    if taken.beyond > 0 {
        let more = 2 * Lists::BYTES_AN_EDGE * (taken.beyond + 1);
        return Err(solver.short_of_memory(solver.job.budget.bytes() + more));
    }
    drop(taken.rooms);
    let arcs = taken.edges.iter().flat_map(|&[u, v]| [[u, v], [v, u]]);
    Ok(Answers::Lists(Lists::new(sweeper.ids(), arcs)))
}

/// Each list must be sorted by id.
pub(in crate::problems) fn check(
    sweeper: &Sweeper,
    lists: &Lists,
    is_maximal: bool,
) -> Result<Violations> {
    let rooms = Rooms::new(sweeper)?;
    let with_room =
        sweeper.select(|own| (lists.of(own.id()).len() as u64) < rooms.of(own.id()).into());
    let inspected = sweeper.select(|own| is_maximal || !lists.of(own.id()).is_empty());
    gather(sweeper, &inspected, |reader, own, found| {
        let (id, partners, room) = (own.id(), lists.of(own.id()), rooms.of(own.id()));
        let count = partners.len() as u64;
        if count > room.into() {
            found.note([id; 2], move |own, _| {
                format!("{own} has {count} partners, and room for {room}")
            });
        }
        for (index, &partner) in partners.iter().enumerate() {
            let far = sweeper.entry(partner);
            if partner == id {
                found.note([id; 2], |own, _| format!("{own} is its own partner"));
            } else if partners[..index].last() == Some(&partner) {
                found.note([id, partner], |own, other| format!("{own} names {other} twice"));
            } else if lists.of(partner).binary_search(&id).is_err() {
                found.note([id, partner], super::super::not_named_back);
            } else if own < far && !sweeper.has_edge(reader, id, far)? {
                found.note([id, partner], super::super::share_no_edge);
            }
        }
        if !is_maximal || !with_room.contains(id) {
            return Ok(());
        }
        sweeper.for_each_neighbor(reader, id, own..ALL.end, |other| {
            if with_room.contains(other.id()) && partners.binary_search(&other.id()).is_err() {
                found.note([id, other.id()], |own, other| {
                    format!(
                        "{own} and {other} are neighbours, and both have room, so it is not maximal"
                    )
                });
            }
        })
    })
}
