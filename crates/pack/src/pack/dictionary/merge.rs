//! Merges the epochs' sorted names into ranks, on all threads.
//!
//! Sampled splitters cut the keys into ranges. A thread merges one range of all epochs, and ranks
//! its names from 0. The sizes of the ranges before it then turn those ranks into ids.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;
use std::sync::Mutex;

use super::namer::{Epoch, Spooled};
use super::run::{Run, RunReader, RunWriter, digits};
use super::{Dictionary, Part};
use crate::pack::plan::Plan;
use crate::pack::priorities::{Origin, Overlaps};
use crate::pack::split_spool::{PartWriter, SplitSpool};
use crate::pack::spool::{Spool, SpoolReader};
use crate::pack::twins::Twins;
use graphq_base::budget::Budget;
use graphq_base::hash::{below, keyed};
use graphq_base::monitor::Unit;
use graphq_base::name::MAX_VERTICES;
use graphq_base::parallel::{self, lock};
use graphq_base::size::{KIB, MIB};
use graphq_base::{Error, Result};
use graphq_store::Sourced;
use graphq_store::file::{name_of_key, shared_prefix};
use graphq_store::fingerprint::NameHash;

/// So many ranges for each thread even out their sizes.
const RANGES_A_THREAD: usize = 8;
const SAMPLES_A_RANGE: usize = 16;

/// Any bytes can part two ranges, so long keys are cut.
const SPLITTER_BYTES: usize = 256;

/// For each epoch, the id of each of its numbers.
pub(super) struct Numbering {
    /// The ranks that each thread has given.
    spools: Vec<Spool>,
    /// For each epoch, those of its keys, in their order.
    chunks: Vec<Vec<Chunk>>,
    pub overlaps: Overlaps,
}

#[derive(Clone)]
struct Chunk {
    thread: usize,
    bytes: Range<u64>,
    first_id: u32,
}

impl Numbering {
    /// `index` counts the epochs of all namers.
    pub fn ids(&self, index: usize, spooled: &Spooled, epoch: &Epoch) -> Result<Vec<u32>> {
        let (mut ids, mut copy) = (vec![0; epoch.keys.len as usize], Vec::new());
        let mut numbers = SpoolReader::new(&spooled.numbers, epoch.numbers.clone(), 64 << 10);
        for chunk in &self.chunks[index] {
            let ranks = self.spools[chunk.thread].get(chunk.bytes.clone(), &mut copy)?;
            let numbers = numbers.take(ranks.len())?.as_chunks().0;
            for (number, rank) in numbers.iter().zip(ranks.as_chunks().0) {
                ids[u32::from_ne_bytes(*number) as usize] =
                    chunk.first_id + u32::from_ne_bytes(*rank);
            }
        }
        Ok(ids)
    }
}

/// The epochs of `spooled` count from 0, and have these rising `origins`.
pub(super) fn merge(
    spooled: &[Spooled],
    origins: &[Origin],
    plan: &Plan,
) -> Result<(Dictionary, Numbering, Twins)> {
    let runs: Vec<_> =
        super::epochs(spooled).map(|(spooled, epoch)| (&spooled.keys, &epoch.keys)).collect();
    let (count, entries) =
        (runs.len() as u64, runs.iter().map(|(_, run)| u64::from(run.len)).sum::<u64>());
    let longest = spooled.iter().map(|spooled| spooled.longest_key).max().unwrap_or(0);
    // For each run, a thread holds a key, a buffer for the next ones, and one for their ranks.
    let (shared, own) = (MIB + entries / 16, MIB + count * 2 * longest as u64);
    let least = own + count * 8 * KIB;
    Budget::of(plan.limits, "the merge of so many names", shared + least + plan.reserved)?;
    let memory = plan.unspooled().saturating_sub(shared);
    let splitters = splitters(&runs, plan.threads)?;
    let threads = ((memory / least) as usize).clamp(1, plan.threads).min(splitters.len());
    let buffer = ((memory / threads as u64).saturating_sub(own) / (2 * count.max(1)))
        .clamp(4 * KIB, 64 * KIB) as usize;

    plan.monitor.begin("ranking", Some(entries), Unit::Items("names"));
    let tasks = Mutex::new(0..splitters.len());
    let mergers = parallel::each(0..threads, |thread| {
        let [keys, hashes, ranks, unusual] = [(); 4].map(|()| plan.scratch.spool());
        let hashes = PartWriter::new(hashes);
        let mut merger = Merger { thread, keys, hashes, ranks, unusual, buffer, origins };
        let mut merged = Vec::new();
        while let Some(range) = { lock(&tasks).next() } {
            let bounds = (&splitters[range][..], splitters.get(range + 1).map(Vec::as_slice));
            merged.push(merger.merge(range, bounds, &runs, plan)?);
        }
        [&mut merger.keys, &mut merger.ranks, &mut merger.unusual]
            .into_iter()
            .try_for_each(Spool::seal)?;
        Ok((merger, merged))
    })?;
    let (mergers, merged): (Vec<_>, Vec<_>) = mergers.into_iter().unzip();
    let mut merged = Vec::from_iter(merged.into_iter().flatten());
    merged.sort_unstable_by_key(|merged| merged.range);

    let mut dictionary = Dictionary { longest, sourced: Sourced::ALL, ..Dictionary::default() };
    let (mut chunks, mut twins) = (vec![Vec::new(); runs.len()], Twins::default());
    let (mut names, mut overlaps) = (0, Overlaps::default());
    for merged in merged.into_iter().filter(|merged| merged.keys.len > 0) {
        let (thread, first_id) = (merged.thread, names as u32);
        names += u64::from(merged.keys.len);
        if names > MAX_VERTICES {
            return Err(too_many());
        }
        for (run, bytes) in merged.chunks {
            chunks[run].push(Chunk { thread, bytes, first_id });
        }
        let mut name = Vec::new();
        if let Some(mut rest) =
            merged.unusual.seek(&mergers[thread].unusual, &[], buffer, &mut name)?
        {
            while twins.see(name_of_key(&name)) && rest.next(&mut name)? {}
        }
        overlaps = std::array::from_fn(|origin| overlaps[origin] || merged.overlaps[origin]);
        dictionary.vertices += merged.vertices;
        dictionary.sourced = dictionary.sourced.and(merged.sourced);
        dictionary.parts.push(Part { first_id, spool: thread, keys: merged.keys });
    }
    if names == 0 {
        dictionary.sourced = Sourced::default();
    }
    let (mut hashes, mut spools) = (Vec::new(), Vec::new());
    for merger in mergers {
        dictionary.spools.push(merger.keys);
        hashes.push(merger.hashes);
        spools.push(merger.ranks);
    }
    dictionary.hashes = SplitSpool::join(hashes)?;
    Ok((dictionary, Numbering { spools, chunks, overlaps }, twins))
}

fn too_many() -> Error {
    Error::limit("the number of vertices", MAX_VERTICES)
}

/// The least key of each range.
fn splitters(runs: &[(&Spool, &Run)], threads: usize) -> Result<Vec<Vec<u8>>> {
    let ends = runs.iter().scan(0, |end, (_, run)| {
        *end += run.blocks();
        Some(*end)
    });
    let ends = Vec::from_iter(ends);
    let blocks = ends.last().copied().unwrap_or(0);
    // To enter a run costs up to a block, so a range should have a few of each.
    let ranges = (RANGES_A_THREAD * threads).min(blocks / (2 * runs.len()).max(1));
    let pick = |number: usize| {
        let block = below(keyed(0, number as u64), blocks as u64) as usize;
        let index = ends.partition_point(|&end| end <= block);
        let (spool, run) = runs[index];
        let key = run.first_key(spool, run.blocks() - (ends[index] - block))?;
        Ok(key[..key.len().min(SPLITTER_BYTES)].to_vec())
    };
    let mut sample: Vec<_> = (0..ranges * SAMPLES_A_RANGE).map(pick).collect::<Result<_>>()?;
    sample.sort_unstable();
    let inner = sample.into_iter().step_by(SAMPLES_A_RANGE).skip(1);
    let mut splitters = Vec::from_iter([Vec::new()].into_iter().chain(inner));
    splitters.dedup();
    Ok(splitters)
}

/// One thread's output.
struct Merger<'a> {
    thread: usize,
    keys: Spool,
    hashes: PartWriter,
    ranks: Spool,
    /// The keys of names that may have a twin.
    unusual: Spool,
    buffer: usize,
    origins: &'a [Origin],
}

/// What has become of a range.
#[derive(Default)]
struct Merged {
    range: usize,
    thread: usize,
    keys: Run,
    vertices: u64,
    sourced: Sourced,
    unusual: Run,
    /// Runs, and where the ranks of their next keys lie.
    chunks: Vec<(usize, Range<u64>)>,
    overlaps: Overlaps,
}

/// A run's next key. Its first digits spare most comparisons a look at it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Head {
    digits: u64,
    key: Vec<u8>,
    source: usize,
}

struct Source<'a> {
    run: usize,
    rest: RunReader<'a>,
    ranks: Vec<u32>,
}

impl Merger<'_> {
    /// Merges the keys from `least` on that lie before `limit`.
    fn merge(
        &mut self,
        range: usize,
        (least, limit): (&[u8], Option<&[u8]>),
        runs: &[(&Spool, &Run)],
        plan: &Plan,
    ) -> Result<Merged> {
        let is_within = |key: &[u8]| limit.is_none_or(|limit| key < limit);
        let depth = shared_prefix(least, limit.unwrap_or_default());
        let digits = |key: &[u8]| u64::from_be_bytes(digits(key, depth));
        let (mut sources, mut heads) = (Vec::new(), BinaryHeap::new());
        for (run, (spool, keys)) in runs.iter().enumerate() {
            let mut key = Vec::new();
            if let Some(rest) =
                keys.seek(spool, least, self.buffer, &mut key)?.filter(|_| is_within(&key))
            {
                heads.push(Reverse(Head { digits: digits(&key), key, source: sources.len() }));
                sources.push(Source { run, rest, ranks: Vec::with_capacity(self.buffer / 4) });
            }
        }
        let mut merged =
            Merged { range, thread: self.thread, sourced: Sourced::ALL, ..Merged::default() };
        let (mut keys, mut unusual) = (RunWriter::default(), RunWriter::default());
        let (mut last_digits, mut first_origin) = (0, Origin::Graph);
        while let Some(mut top) = heads.peek_mut() {
            let Reverse(head) = &mut *top;
            let source = &mut sources[head.source];
            let origin = self.origins[source.run];
            if head.digits != last_digits || head.key != keys.last() {
                if u64::from(keys.len()) == MAX_VERTICES {
                    return Err(too_many());
                }
                let name = name_of_key(&head.key);
                let hash = NameHash::of(name);
                merged.vertices += 1;
                merged.sourced.add_name(name);
                if Twins::is_unusual(name) {
                    unusual.push(&head.key, &mut self.unusual)?;
                }
                self.hashes.append(range, &hash.0.to_ne_bytes())?;
                keys.push(&head.key, &mut self.keys)?;
                // Equal keys come by rising run, so the graph's come first.
                (last_digits, first_origin) = (head.digits, origin);
            }
            merged.overlaps[origin as usize] |= first_origin < origin;
            source.ranks.push(keys.len() - 1);
            let has_next = source.rest.next(&mut head.key)? && is_within(&head.key);
            if source.ranks.len() == self.buffer / 4 || !has_next {
                merged
                    .chunks
                    .push((source.run, self.ranks.append(bytemuck::cast_slice(&source.ranks))?));
                plan.monitor.advance(source.ranks.len() as u64)?;
                source.ranks.clear();
            }
            if has_next {
                head.digits = digits(&head.key);
            } else {
                PeekMut::pop(top);
            }
        }
        merged.keys = keys.finish(&mut self.keys)?;
        merged.unusual = unusual.finish(&mut self.unusual)?;
        Ok(merged)
    }
}
