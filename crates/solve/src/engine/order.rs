//! The order of the vertices.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::linial;
use super::sweep::{ALL, Members, Sweeper};
use crate::oracle::order::Ranking;
use crate::oracle::{Options, Order};
use graphq_base::graph::{Class, Graph, Vertex};
use graphq_base::marks::{Marks, zeros};
use graphq_base::parallel;
use graphq_base::size::Count;
use graphq_base::{Error, Result};
use graphq_store::Info;
use graphq_store::codec::PortEntry;

/// In [`Order::Largest`] on groups, the most that the squares of the groups' sizes may add up to.
const MOST_PAIRS: u64 = 10_000_000_000;

/// A vertex's place in an order: the lesser is the earlier.
pub type Rank = (u64, PortEntry);

/// The ranks of [`Ranking`], or those that an order needs a table for.
pub struct VertexOrder {
    pub ranking: Ranking,
    /// In [`Order::Coloring`], each id's `linial` colour.
    pub colors: Vec<u64>,
    /// In an order that goes by ends, each id's place, from 0.
    pub places: Vec<u32>,
}

impl VertexOrder {
    /// For options that are [settled](Options::on). It may take `memory` bytes meanwhile.
    pub fn new(sweeper: &Sweeper, options: &Options, memory: u64) -> Result<Self> {
        let mut order =
            Self { ranking: Ranking::new(options), colors: Vec::new(), places: Vec::new() };
        match options.order {
            Order::Coloring => order.colors = linial::from_ids(sweeper)?,
            Order::Largest => order.places = largest_first(sweeper, order.ranking)?,
            Order::Priority => order.places = sweeper.places(memory)?,
            Order::Degree | Order::Hash => {}
            Order::Adaptive => options.order.must_be_static("this problem")?,
        }
        Ok(order)
    }

    /// The most bytes of its tables, and of making them.
    pub fn memory(info: &Info, options: &Options) -> u64 {
        info.id_limit()
            * match options.order_on(info.features()) {
                Order::Coloring => linial::BYTES_AN_ID,
                Order::Largest => 12,
                Order::Priority => 4,
                Order::Degree | Order::Hash | Order::Adaptive => 0,
            }
    }

    /// It compares as a search's [places](crate::oracle::search::Search::place) do.
    #[inline]
    pub fn rank(&self, vertex: PortEntry) -> Rank {
        match self.ranking.order {
            Order::Degree | Order::Hash => (self.ranking.vertex(vertex.neighbor()).key, vertex),
            Order::Coloring => (self.colors[vertex.id() as usize], vertex),
            _ => (self.places[vertex.id() as usize].into(), vertex),
        }
    }

    /// The part of a vertex's list that holds all its earlier neighbours.
    #[inline]
    pub fn head(&self, vertex: PortEntry) -> Range<PortEntry> {
        match self.ranking.order {
            Order::Degree => ALL.start..PortEntry::new(Class(vertex.class().0 + 1), 0),
            Order::Largest => PortEntry::new(vertex.class(), 0)..ALL.end,
            _ => ALL,
        }
    }

    /// The test for coming before `own`.
    #[inline]
    pub fn precedes(&self, own: PortEntry) -> impl Fn(PortEntry) -> bool {
        let (rank, by_class) = (self.rank(own), self.ranking.order == Order::Degree);
        move |far| by_class && far.class() < own.class() || self.rank(far) < rank
    }
}

/// Each id's place in [`Order::Largest`].
fn largest_first(sweeper: &Sweeper, ranking: Ranking) -> Result<Vec<u32>> {
    let degrees: Vec<AtomicU32> = zeros(sweeper.ids());
    if sweeper.features.groups {
        count_fellows(sweeper, &degrees)?;
    } else {
        sweeper.survey("degrees", |reader, own| {
            degrees[own.id() as usize].store(reader.degree(own.neighbor().vertex)?, Relaxed);
            Ok(())
        })?;
    }
    let mut places: Vec<_> = degrees.into_iter().map(AtomicU32::into_inner).collect();
    let mut sorted = Vec::with_capacity(sweeper.store.info().vertices() as usize);
    sorted.extend(sweeper.select(|_| true).iter().map(|id| (id, places[id as usize])));
    parallel::sort_by_key(&mut sorted, sweeper.threads, |&(id, degree)| {
        ranking.by_degree(Vertex(id.into()), degree)
    })?;
    (0..).zip(sorted).for_each(|(place, (id, _))| places[id as usize] = place);
    Ok(places)
}

/// Notes how many other items share a group with each.
fn count_fellows(sweeper: &Sweeper, degrees: &[AtomicU32]) -> Result<()> {
    let mut sums = vec![0u64; sweeper.threads];
    sweeper.sweep_groups("sizes", &mut sums, |members, sum| {
        *sum = sum.saturating_add(u64::from(members.count()?).pow(2));
        Ok(())
    })?;
    let pairs = sums.into_iter().fold(0, u64::saturating_add);
    if pairs > MOST_PAIRS {
        let what = format!(
            "take ‹order=priority› for groups so large: for ‹order=largest›, the sum of the squares \
             of their sizes, {},",
            Count(pairs)
        );
        return Err(Error::limit(what, MOST_PAIRS));
    }
    sweeper.learn_classes()?;
    // A bit an id for each thread fits where the items are sorted afterwards.
    let mut states: Vec<_> =
        (0..sweeper.threads.min(64)).map(|_| (Marks::none(sweeper.ids()), Vec::new())).collect();
    let all = sweeper.select(|_| true);
    sweeper.sweep_with("degrees", &all, &mut states, |reader, (met, groups), own| {
        groups.clear();
        sweeper.for_each_group(reader, own.id(), |group| groups.push(group))?;
        let mut degree = 0;
        for &group in &*groups {
            Members::of(reader, group).for_each(|id| {
                degree += u32::from(id != own.id() && !met.contains(id));
                met.add(id);
            })?;
        }
        degrees[own.id() as usize].store(degree, Relaxed);
        for &group in &*groups {
            Members::of(reader, group).for_each(|id| met.take_out(id))?;
        }
        // One task may hold many items of large groups, so it looks whether to stop.
        Ok(sweeper.monitor.advance(0)?)
    })
}
