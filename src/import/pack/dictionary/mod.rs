//! Gives ids to names that cannot be their own, within the memory, however many there are.
//!
//! Each thread numbers the names that it meets in a table of its own, and spools its edges under
//! those numbers. When the table is full, an *epoch* ends: its names are spooled in order, and the
//! table starts afresh. One merge of all epochs gives each name its rank, which is its id, and each
//! epoch a small array from its numbers to ids. So no edge is ever sorted by name.

mod merge;
mod namer;
mod table;

use std::sync::Mutex;

pub(super) use namer::Namer;

use super::buckets::{Buckets, OpenBuckets, STRIPE_BITS};
use super::partition::Partitioner;
use super::piece::Piece;
use super::plan::Plan;
use super::sorted::SortedGraph;
use super::spool::{Spool, SpoolReader};
use crate::Result;
use crate::base::monitor::{Monitor, Unit};
use crate::base::os::map::Buffer;
use crate::base::parallel::{self, lock};
use crate::store::fingerprint::NameHash;

/// Numbers are ids if the greatest is below this plus [`SPARSENESS`] times their count. Past that,
/// the gaps would cost more, in memory and in bits an arc, than a dictionary's page for each query.
const ALWAYS_DENSE: u64 = 1 << 20;
const SPARSENESS: u64 = 8;

/// The fewest vertices whose numbers, all below `id_limit`, are their ids.
pub(crate) fn vertices_for_plain_ids(id_limit: u64) -> u64 {
    id_limit.saturating_sub(ALWAYS_DENSE).div_ceil(SPARSENESS)
}

/// The names, by id.
pub(super) struct Dictionary {
    /// Each behind its length, in two bytes.
    names: Spool,
    hashes: Spool,
}

/// The arcs under their final ids, and the dictionary if one is needed.
pub(super) fn number_vertices(
    numbered: Buckets,
    mut namers: Vec<Namer>,
    plan: &Plan,
) -> Result<(Buckets, Option<Dictionary>)> {
    let needed = vertices_for_plain_ids(numbered.id_limit);
    if namers.iter().all(Namer::is_unused) && numbered.has_vertices(needed)? {
        return Ok((numbered, None));
    }
    plan.monitor.begin("naming", Some(numbered.sizes().sum()), Unit::Items("arcs"));
    let buckets = Mutex::new(numbered.drain());
    parallel::each(&mut namers, |namer| {
        let (mut first, mut second) = (itoa::Buffer::new(), itoa::Buffer::new());
        while let Some(bucket) = { lock(&buckets).next() } {
            let arcs = bucket.arcs;
            bucket.for_each_edge(|[from, to], weight| {
                namer.add([first.format(from).as_bytes(), second.format(to).as_bytes()], weight)
            })?;
            plan.monitor.advance(arcs)?;
        }
        Ok(())
    })?;
    let spooled = parallel::each(namers, Namer::finish)?;
    let (dictionary, numbering) = merge::merge(&spooled, plan)?;

    let epochs =
        spooled.iter().flat_map(|spooled| spooled.epochs.iter().map(move |epoch| (spooled, epoch)));
    plan.monitor.begin(
        "numbering",
        Some(spooled.iter().map(|spooled| spooled.edges.len()).sum()),
        Unit::Bytes,
    );
    let epochs = Mutex::new(epochs.enumerate());
    let buckets = OpenBuckets::new(plan);
    parallel::each(0..plan.threads, |_| {
        let mut partitioner = Partitioner::new(plan, &buckets)?;
        while let Some((run, (spooled, epoch))) = { lock(&epochs).next() } {
            let ids = numbering.ids(run, epoch.names)?;
            spooled.for_each_batch(epoch, plan.monitor, |edges, weights| {
                edges
                    .as_flattened_mut()
                    .iter_mut()
                    .for_each(|number| *number = ids[*number as usize]);
                partitioner.add(edges, weights).map(drop)
            })?;
        }
        partitioner.finish()
    })?;
    Ok((buckets.seal()?, Some(dictionary)))
}

impl Dictionary {
    pub fn evict(&mut self) -> Result<()> {
        self.names.evict()?;
        self.hashes.evict()
    }

    pub fn for_each_name(self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut names = SpoolReader::new(&self.names, 0..self.names.len(), 256 << 10);
        while !names.is_at_end() {
            let len: u16 = names.value()?;
            visit(names.take(len.into())?)?;
        }
        Ok(())
    }

    fn read_hashes(&self, first: u64, hashes: &mut [u64]) -> Result<()> {
        self.hashes.read(8 * first, bytemuck::cast_slice_mut(hashes))
    }

    /// Each pass over the graph holds the hashes of as many names as fit the memory.
    pub fn fingerprint(&self, graph: &SortedGraph, monitor: &Monitor) -> Result<u64> {
        let count = graph.facts.id_limit;
        let stride = (graph.work_memory / 16).min(count).max(1);
        let (mut buffer, mut sum) = (Buffer::<u64>::dense(stride as usize)?, 0u64);
        monitor.begin("hashing", Some(count.div_ceil(stride)), Unit::Items("passes"));
        for start in (0..count).step_by(stride as usize) {
            let ids = start..count.min(start + stride);
            self.read_hashes(start, &mut buffer[..(ids.end - start) as usize])?;
            let held = &buffer[..(ids.end - start) as usize];
            let places = Mutex::new(
                graph.places.iter().take_while(|place| u64::from(place.first) < ids.end),
            );
            let edge_terms = parallel::each(0..graph.threads, |_| {
                let (mut piece, mut own, mut sum) = (Piece::default(), [0; 1 << STRIPE_BITS], 0u64);
                while let Some(place) = { lock(&places).next() } {
                    graph.load(place, &mut piece)?;
                    self.read_hashes(place.first.into(), &mut own[..place.vertices.into()])?;
                    let source = |id: u32| NameHash(own[(id - place.first) as usize]);
                    let terms = piece.edge_terms(ids.clone(), source, |id| {
                        NameHash(held[(u64::from(id) - start) as usize])
                    });
                    sum = sum.wrapping_add(terms);
                }
                Ok(sum)
            })?;
            sum = held
                .iter()
                .map(|&hash| NameHash(hash).vertex_term())
                .chain(edge_terms)
                .fold(sum, u64::wrapping_add);
            monitor.advance(1)?;
        }
        Ok(sum)
    }
}
