//! Cheap upper bounds on the optimum of this very graph. They often prove far more than the
//! guarantee that holds on every graph.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::matching::capacity::Rooms;
use super::mis;
use super::solution::Answers;
use crate::engine::ranges;
use crate::engine::sweep::{ALL, Sweeper};
use graphq_base::Result;
use graphq_base::graph::{Class, Graph, Stop, Vertex};
use graphq_base::marks::{Marks, zeros};
use graphq_base::monitor::Unit;
use graphq_base::size::MIB;
use graphq_store::codec::PortEntry;
use graphq_store::{Info, Reader};

/// On a graph of so many edges, a matching with this share of its bound gets no better bound. An
/// independent set would give one only if it had most of the vertices, which is rare there.
const MANY_EDGES: u64 = 1 << 20;
const ENOUGH: f64 = 0.9;

/// What a problem seeks the greatest of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Optimum {
    IndependentSet,
    MatchingSize,
    MatchingWeight,
}

impl Optimum {
    /// The bytes that [`Optimum::at_most`] takes beside its sweeper and the solution.
    pub fn memory(info: &Info) -> u64 {
        match info.has_groups() {
            true => 8 * info.id_limit() + info.group_limit() / 8,
            false => window(info),
        }
    }

    /// A bound on the optimum, given a valid solution and its `size`. It comes after a survey.
    pub fn at_most(self, sweeper: &Sweeper, answers: &Answers, size: f64) -> Result<f64> {
        let vertices = sweeper.store.info().vertices();
        match self {
            Self::IndependentSet if sweeper.features.groups => {
                Ok(groups_in_a_cover(sweeper)? as f64)
            }
            Self::IndependentSet => {
                Ok((vertices - edges_in_a_matching(sweeper, answers.members())?) as f64)
            }
            _ => of_matching(sweeper, self == Self::MatchingWeight, size),
        }
    }
}

fn window(info: &Info) -> u64 {
    2 * MIB + info.vertices() + 8 * u64::from(info.max_degree())
}

/// A matched edge has both ends among the vertices, and one in any vertex cover.
fn of_matching(sweeper: &Sweeper, by_weight: bool, size: f64) -> Result<f64> {
    let by_weight = by_weight && sweeper.features.weights;
    let rooms = Rooms::new(sweeper)?;
    // The most that the edges at some vertices can bring, counted at each.
    let most_among = |is_in: &(dyn Fn(u32) -> bool + Sync)| {
        let ids = sweeper.select(|own| own.class() != Class::default() && is_in(own.id()));
        if !by_weight && sweeper.capacity.is_none() && sweeper.min_weight.is_none() {
            return Ok(ids.count() as f64);
        }
        sweeper.sum("bounding", &ids, |reader, id| {
            most_at(reader, Vertex(id.into()), rooms.of(id), sweeper.min_weight, by_weight)
        })
    };
    let half = most_among(&|_| true)? / 2.0;
    let mut most = if by_weight { half } else { half.floor() };
    if size < most
        && sweeper.store.has_two_sides()?
        && let right = sweeper.right_side()?
        && do_all_edges_cross(sweeper, &right)?
    {
        most = most
            .min(most_among(&|id| right.contains(id))?)
            .min(most_among(&|id| !right.contains(id))?);
    }
    let enough = if sweeper.store.info().edges() > MANY_EDGES { ENOUGH * most } else { most };
    if size < enough && !by_weight {
        let set = mis::members_by_degree(sweeper, window(sweeper.store.info()))?;
        most = most.min(most_among(&|id| !set.contains(id))?);
    }
    Ok(most)
}

/// The most that `room` edges of `vertex` can bring: their number, or their weight.
pub fn most_at(
    reader: &mut Reader,
    vertex: Vertex,
    room: u32,
    min_weight: Option<f64>,
    by_weight: bool,
) -> Result<f64, Stop> {
    if !by_weight && min_weight.is_none() {
        return Ok(reader.degree(vertex)?.min(room).into());
    }
    let mut sum = 0.0;
    for rank in 0..room {
        match reader.probe_by_weight(vertex, rank)? {
            Some((_, weight)) if min_weight.is_none_or(|least| weight >= least) => {
                sum += if by_weight { weight.max(0.0) } else { 1.0 };
            }
            _ => break,
        }
    }
    Ok(sum)
}

/// Names alone make the sides, and nothing keeps an edge from lying within one.
fn do_all_edges_cross(sweeper: &Sweeper, right: &Marks) -> Result<bool> {
    let mut parts = vec![true; sweeper.threads];
    sweeper.sweep_with(
        "bounding",
        &sweeper.select(|_| true),
        &mut parts,
        |reader, cross, own| {
            let crosses = |far: PortEntry| right.contains(far.id()) != right.contains(own.id());
            *cross = *cross && sweeper.all_neighbors(reader, own.id(), ALL.start..own, crosses)?;
            Ok(())
        },
    )?;
    Ok(!parts.contains(&false))
}

/// The size of a maximal matching that takes one sweep: by rising id, each free vertex outside an
/// `independent` set takes its first free neighbour. Every edge has such an end.
///
/// The threads look up candidates for a block of vertices at a time. A first one is cheap to decode
/// and mostly suffices, so they look for more only where vertices often lose theirs to others.
fn edges_in_a_matching(sweeper: &Sweeper, independent: &Marks) -> Result<u64> {
    const BLOCK: usize = 1 << 16;
    const MOST_CANDIDATES: usize = 4;
    type Choice = (u32, u32, [u32; MOST_CANDIDATES]);
    let (mut matched, mut reader) = (Marks::none(sweeper.ids()), sweeper.job.reader());
    let look =
        |(matched, wanted): (&Marks, u32), reader: &mut Reader, (id, count, free): &mut Choice| {
            *count = 0;
            sweeper.all_neighbors(reader, *id, ALL, |far| {
                if !matched.contains(far.id()) {
                    free[*count as usize] = far.id();
                    *count += 1;
                }
                *count < wanted
            })?;
            Ok::<_, Stop>(())
        };
    let outside = sweeper.select(|own| !independent.contains(own.id()));
    sweeper.monitor.begin("bounding", None, Unit::Items("vertices"));
    let mut wanted = 1;
    for start in (0..sweeper.ids()).step_by(BLOCK) {
        let free = outside.within(start..start + BLOCK).filter(|&id| !matched.contains(id));
        let mut block: Vec<Choice> = free.map(|id| (id, 0, [0; MOST_CANDIDATES])).collect();
        let (vertices, tasks) = (block.len(), block.chunks_mut(BLOCK / 256));
        let threads = sweeper.threads.min(tasks.len());
        sweeper.share(tasks, &mut vec![(); threads], |lane, (), task| {
            lane.visit_all(
                sweeper.lists(),
                task,
                |choice| choice.0,
                |reader, choice| look((&matched, wanted), reader, choice),
            )
        })?;
        let mut losses = 0;
        for mut choice in block {
            while !matched.contains(choice.0) {
                let (id, count, free) = choice;
                match free[..count as usize].iter().find(|&&far| !matched.contains(far)) {
                    Some(&far) => [id, far].into_iter().for_each(|end| matched.add(end)),
                    None if count < wanted => break,
                    None => {
                        losses += 1;
                        look((&matched, wanted), &mut reader, &mut choice)
                            .map_err(|stop| reader.failure(stop))?;
                    }
                }
            }
        }
        if losses > vertices / 16 {
            wanted = (2 * wanted).min(MOST_CANDIDATES as u32);
        }
    }
    Ok(matched.count() / 2)
}

/// Each item picks its largest group, or else counts as a group of its own.
fn groups_in_a_cover(sweeper: &Sweeper) -> Result<u64> {
    let picks: Vec<AtomicU64> = zeros(sweeper.ids());
    sweeper.sweep_groups("bounding", &mut vec![(); sweeper.threads], |members, ()| {
        let pick = u64::from(members.count()?) << 32 | u64::from(members.group);
        members.for_each(|id| _ = picks[id as usize].fetch_max(pick, Relaxed))
    })?;
    let picked = Marks::none(sweeper.store.info().group_limit() as usize);
    let alone = ranges::map(sweeper.ids(), sweeper.threads, |ids| {
        let mut alone = 0;
        for id in ids.filter(|&id| sweeper.is_vertex(id as u32)) {
            match picks[id].load(Relaxed) {
                0 => alone += 1,
                pick => picked.insert(pick as u32),
            }
        }
        alone
    })?;
    Ok(alone.iter().sum::<u64>() + picked.count())
}
