//! Gives ids to names that cannot be their own, within the memory, however many there are.
//!
//! Each thread numbers the names that it meets in a table of its own, and spools its edges under
//! those numbers. When the table is full, an *epoch* ends: its names are spooled in order, and the
//! table starts afresh. A merge of all epochs gives each name its rank, which is its id, and each
//! epoch a small array from its numbers to ids. So no edge is ever sorted by name.

mod merge;
mod namer;
mod phrases;
mod run;
mod table;

use std::ops::Range;
use std::sync::Mutex;

pub(super) use namer::{Namer, Spooled};
pub(super) use phrases::{Matcher, Phrases, Recorder};

use super::buckets::{Buckets, OpenBuckets, STRIPE_BITS};
use super::partition::Partitioner;
use super::piece::Piece;
use super::plan::Plan;
use super::priorities::{Origin, Overlaps, ScoreTable};
use super::sorted::SortedGraph;
use super::split_spool::SplitSpool;
use super::spool::Spool;
use super::twins::Twins;
use graphq_base::Result;
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::os::map::Buffer;
use graphq_base::parallel::{self, lock};
use graphq_base::size::MIB;
use graphq_store::Sourced;
use graphq_store::backend::{SortedKeys, StoreWriter};
use graphq_store::file::vertices_for_plain_ids;
use graphq_store::fingerprint::NameHash;
use merge::Numbering;
use namer::Epoch;
use run::{Run, RunReader};

/// The names, by id.
#[derive(Default)]
pub(super) struct Dictionary {
    pub vertices: u64,
    pub sourced: Sourced,
    spools: Vec<Spool>,
    parts: Vec<Part>,
    /// The bytes of the longest key.
    longest: usize,
    hashes: SplitSpool,
}

/// The keys of some consecutive ids.
struct Part {
    first_id: u32,
    spool: usize,
    keys: Run,
}

/// The graph under its final ids.
pub(super) struct Numbered {
    /// Both arcs of each edge.
    pub buckets: Buckets,
    pub dictionary: Option<Dictionary>,
    /// All hold if the graph has no vertices.
    pub overlaps: Overlaps,
    pub twins: Twins,
    /// With a dictionary: for each namer, the ids of its [items](Namer::item).
    pub item_ids: Vec<Spool>,
}

/// Gives ids to the vertices of the graph and of the table of scores.
pub(super) fn number_vertices(
    open: OpenBuckets,
    namers: Vec<Namer>,
    scores: Option<&mut ScoreTable>,
    has_groups: bool,
    plan: &Plan,
) -> Result<Numbered> {
    let has_text = scores.as_ref().is_some_and(|scores| !scores.unnumbered.is_empty());
    if has_groups || has_text || !namers.iter().all(Namer::is_unused) {
        return through_dictionary(open.seal()?, namers, scores, has_groups, plan);
    }
    let graph_alone = open.level();
    let mut graph_is_empty = true;
    if let Some(scores) = &scores {
        let stretches = Mutex::new(scores.stretches());
        parallel::each(&scores.rows, |_| {
            let mut partitioner = Partitioner::new(plan, &open)?;
            while let Some((rows, stretch)) = { lock(&stretches).next() } {
                declare(rows.ids(stretch)?, &mut partitioner, plan)?;
            }
            partitioner.finish()
        })?;
        graph_is_empty = graph_alone.is_empty();
    }
    let mut buckets = open.seal()?;
    if !buckets.has_vertices(vertices_for_plain_ids(buckets.id_limit), plan.threads)? {
        buckets.lower_to(graph_alone);
        return through_dictionary(buckets, namers, scores, has_groups, plan);
    }
    let overlaps = match scores {
        Some(scores) if !graph_is_empty => {
            plan.work_memory(buckets.id_limit, 0, 0)?;
            scores.overlaps(buckets.id_limit, |ids| buckets.had_any(&graph_alone, ids), plan)?
        }
        _ => [true; _],
    };
    let (twins, item_ids) = Default::default();
    Ok(Numbered { buckets, dictionary: None, overlaps, twins, item_ids })
}

/// Makes vertices of some ids, by a loop at each.
fn declare(
    ids: impl IntoIterator<Item = u32>,
    partitioner: &mut Partitioner,
    plan: &Plan,
) -> Result<()> {
    partitioner.add(&Vec::from_iter(ids.into_iter().map(|id| [id, id])), None)?;
    plan.monitor.advance(0)
}

fn epochs(spooled: &[Spooled]) -> impl Iterator<Item = (&Spooled, &Epoch)> {
    spooled.iter().flat_map(|spooled| spooled.epochs.iter().map(move |epoch| (spooled, epoch)))
}

fn through_dictionary(
    numbered: Buckets,
    mut namers: Vec<Namer>,
    mut scores: Option<&mut ScoreTable>,
    has_groups: bool,
    plan: &Plan,
) -> Result<Numbered> {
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
    let mut spooled = parallel::each(namers, Namer::finish)?;
    let (graph_namers, graph_epochs) = (spooled.len(), epochs(&spooled).count());
    let (mut score_rows, mut origins) = (Vec::new(), vec![Origin::Graph; graph_epochs]);
    if let Some(scores) = &mut scores {
        plan.monitor.begin("naming", Some(scores.len()), Unit::Items("scores"));
        let spelled = parallel::each(std::mem::take(&mut scores.rows), |rows| {
            let (mut namer, mut digits) = (Namer::new(plan), itoa::Buffer::new());
            for stretch in rows.stretches() {
                let numbers = rows.ids(stretch)?;
                numbers
                    .iter()
                    .try_for_each(|&number| namer.item(digits.format(number).as_bytes()))?;
                plan.monitor.advance(numbers.len() as u64)?;
            }
            Ok((rows, namer.finish()?))
        })?;
        scores.unnumbered.extend(spelled);
        scores.unnumbered.sort_by_key(|(rows, _)| rows.origin);
        for (rows, names) in scores.unnumbered.drain(..) {
            origins.extend(names.epochs.iter().map(|_| rows.origin));
            score_rows.push(rows);
            spooled.push(names);
        }
    }
    let (dictionary, numbering, twins) = merge::merge(&spooled, &origins, plan)?;
    // The next step's files need the room.
    spooled.iter_mut().for_each(|spooled| spooled.keys = plan.scratch.spool());
    let has_excerpts = spooled.iter().any(|spooled| !spooled.excerpts.is_empty());
    let mut overlaps =
        if graph_epochs > 0 || has_excerpts { numbering.overlaps } else { [true; _] };
    overlaps[Origin::Scores as usize] |= has_excerpts;

    let total = spooled.iter().map(|spooled| spooled.edges + spooled.items).sum();
    plan.monitor.begin("numbering", Some(total), Unit::Items("rows"));
    let mut item_ids = number_items(&spooled, &numbering, plan)?;
    let score_ids = item_ids.split_off(graph_namers);
    // The scores may have names that no edge has. An item needs no loop to be written.
    let declared = if score_ids.is_empty() || has_groups { 0 } else { dictionary.vertices };
    score_rows.iter_mut().zip(score_ids).for_each(|(rows, ids)| rows.ids = ids);
    let to_splice = item_ids.iter_mut().zip(&spooled).filter(|(_, of)| !of.excerpts.is_empty());
    parallel::each(to_splice, |(ids, of)| {
        let own = std::mem::replace(ids, plan.scratch.spool_on_disk());
        let rows_of = |sequence| score_rows.iter().find(|rows| rows.sequence == sequence);
        let ids_of = |sequence: Option<_>| sequence.and_then(rows_of).map_or(&own, |it| &it.ids);
        phrases::splice(&of.excerpts, ids_of, ids)
    })?;
    if let Some(scores) = scores {
        scores.rows = score_rows;
    }

    let epochs = Mutex::new(epochs(&spooled).enumerate().filter(|(_, (of, _))| of.edges > 0));
    let stripes = Mutex::new((0..declared as u32).step_by(1 << STRIPE_BITS));
    let buckets = OpenBuckets::new(plan);
    parallel::each(0..plan.threads, |_| {
        let mut partitioner = Partitioner::new(plan, &buckets)?;
        while let Some((index, (spooled, epoch))) = { lock(&epochs).next() } {
            let ids = numbering.ids(index, spooled, epoch)?;
            spooled.for_each_batch(epoch, &ids, plan.monitor, |batch| {
                let weights = Some(&batch.weights[..]).filter(|weights| !weights.is_empty());
                partitioner.add(&batch.edges, weights).map(drop)
            })?;
        }
        while let Some(first) = { lock(&stripes).next() } {
            declare((first..declared as u32).take(1 << STRIPE_BITS), &mut partitioner, plan)?;
        }
        partitioner.finish()
    })?;
    let mut buckets = buckets.seal()?;
    buckets.id_limit = dictionary.hashes.len() / 8;
    Ok(Numbered { buckets, dictionary: Some(dictionary), overlaps, twins, item_ids })
}

/// For each namer, the ids of its items.
fn number_items(spooled: &[Spooled], numbering: &Numbering, plan: &Plan) -> Result<Vec<Spool>> {
    let mut item_ids = Vec::from_iter(spooled.iter().map(|_| plan.scratch.spool_on_disk()));
    let first_epochs = spooled
        .iter()
        .scan(0, |count, of| Some(std::mem::replace(count, *count + of.epochs.len())));
    let namers = spooled.iter().zip(first_epochs).zip(&mut item_ids);
    let namers = Vec::from_iter(namers.filter(|((spooled, _), _)| spooled.items > 0));
    let (threads, namers) = (plan.threads.min(namers.len()), Mutex::new(namers.into_iter()));
    parallel::each(0..threads, |_| {
        while let Some(((spooled, first_epoch), out)) = { lock(&namers).next() } {
            for (index, epoch) in (first_epoch..).zip(&spooled.epochs) {
                let ids = numbering.ids(index, spooled, epoch)?;
                spooled.for_each_batch(epoch, &ids, plan.monitor, |batch| {
                    out.append(bytemuck::cast_slice(&batch.items)).map(drop)
                })?;
            }
            out.seal()?;
        }
        Ok(())
    })?;
    Ok(item_ids)
}

/// Reads the keys, by id.
pub(super) struct KeyReader<'a> {
    spools: &'a [Spool],
    later_parts: &'a [Part],
    rest: RunReader<'a>,
    key: Vec<u8>,
}

impl KeyReader<'_> {
    /// The next, which there is.
    #[inline]
    fn next_key(&mut self) -> Result<&[u8]> {
        while !self.rest.next(&mut self.key)? {
            let part = self.later_parts.split_off_first().expect("no id is past the last");
            self.rest = part.keys.read_from(&self.spools[part.spool], 0, &mut self.key)?;
        }
        Ok(&self.key)
    }
}

impl SortedKeys for Dictionary {
    fn count(&self) -> u32 {
        self.vertices as u32
    }

    fn longest(&self) -> usize {
        self.longest
    }

    fn for_each(&self, ids: Range<u32>, visit: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let Some(mut keys) = self.keys_from(ids.start)? else { return Ok(()) };
        ids.into_iter().try_for_each(|_| visit(keys.next_key()?))
    }
}

impl Dictionary {
    pub fn evict(&mut self) -> Result<()> {
        self.spools.iter_mut().try_for_each(Spool::evict)?;
        self.hashes.evict()
    }

    /// `None` if there are no keys at all.
    pub fn keys_from(&self, id: u32) -> Result<Option<KeyReader<'_>>> {
        let (parts, later_parts) =
            self.parts.split_at(self.parts.partition_point(|part| part.first_id <= id));
        let (Some(part), mut key) = (parts.last(), Vec::new()) else { return Ok(None) };
        let rest = part.keys.read_from(&self.spools[part.spool], id - part.first_id, &mut key)?;
        Ok(Some(KeyReader { spools: &self.spools, later_parts, rest, key }))
    }

    /// Writes the vertices' names, on the threads that `memory` can feed.
    pub fn write_names(
        &self,
        writer: &mut dyn StoreWriter,
        memory: u64,
        plan: &Plan,
    ) -> Result<()> {
        writer.names(self, ((memory / (6 * MIB)) as usize).clamp(1, plan.threads))
    }

    pub fn read_hashes(&self, first: u64, hashes: &mut [u64]) -> Result<()> {
        self.hashes.read(8 * first, bytemuck::cast_slice_mut(hashes))
    }

    /// The terms of the vertices, and of the edges. Each pass over the graph holds the hashes of as many names as fit the memory.
    pub fn fingerprint(&self, graph: &SortedGraph, monitor: &Monitor) -> Result<u64> {
        let count = self.vertices;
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
