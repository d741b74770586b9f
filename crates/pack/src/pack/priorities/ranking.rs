//! The store's own order, by a sample sort of all vertices.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;

use super::{Precedences, STRETCH, ScoreTable, threads_for};
use crate::pack::dealer::{Dealer, range_count};
use crate::pack::lists::ListStream;
use crate::pack::piece::{Piece, Place};
use crate::pack::plan::Plan;
use crate::pack::sorted::SortedGraph;
use crate::pack::sorter::Sorter;
use crate::pack::split_spool::{PartWriter, SplitSpool};
use graphq_base::Result;
use graphq_base::monitor::Unit;
use graphq_base::os::map::Buffer;
use graphq_base::parallel::{self, lock};
use graphq_store::Facts;
use graphq_store::backend::StoreWriter;
use graphq_store::codec::{Code, JOINS, ORDER_KEY, PortEntry};
use graphq_store::score::Precedence;

/// A range of so many vertices is sorted in a core's cache.
const RANGE_VERTICES: u64 = 1 << 13;

/// The sample comes from so many stretches, and has about so many vertices for each range.
const SAMPLED_STRETCHES: usize = 128;
const SAMPLES_A_RANGE: usize = 16;

/// The words of a priority. The last is the id.
type Record = [u64; 4];

pub(in crate::pack) struct Ranking {
    /// By id.
    pub ranks: Buffer<u32>,
    /// The ids, by rank.
    pub order: SplitSpool,
}

impl Ranking {
    /// The bytes of the ranks, and of the marks of any fixed vertices.
    pub fn memory(id_limit: u64, table: Option<&ScoreTable>) -> u64 {
        4 * id_limit + if table.is_some_and(ScoreTable::has_fixed) { id_limit / 8 } else { 0 }
    }

    /// Sorts the vertices, within `memory` beside the ranks. Adds their scores to `facts`, which
    /// are those of the store to come. `graph` tells which ids are vertices, unless all are.
    pub fn new(
        precedences: &Precedences,
        graph: Option<&SortedGraph>,
        memory: u64,
        facts: &mut Facts,
        plan: &Plan,
    ) -> Result<Self> {
        plan.monitor.begin("ordering", Some(2 * facts.vertices()), Unit::Items("vertices"));
        let vertices = Vertices::new(precedences, graph, facts);
        let threads = threads_for(facts.vertices(), memory, plan);
        let memory = memory / threads as u64;
        let ranges = range_count(facts.vertices() / RANGE_VERTICES, memory / 2);
        let splitters = Splitters::sample(&vertices, ranges)?;

        let stretches = Mutex::new(0..vertices.stretches());
        let dealt = parallel::each(0..threads, |_| {
            let (mut dealer, mut stretch) =
                (Dealer::new(ranges, plan.scratch.spool()), Stretch::default());
            let mut part = Facts::default();
            while let Some(index) = { lock(&stretches).next() } {
                for record in vertices.load(index, &mut stretch)? {
                    dealer.push(splitters.range_of(&record), record)?;
                }
                for precedence in &stretch.precedences {
                    part.scored += u64::from(precedence.score.is_some());
                    part.fixed += u64::from(precedence.fixed);
                    part.fingerprint = part.fingerprint.wrapping_add(precedence.term());
                }
                plan.monitor.advance(stretch.precedences.len() as u64)?;
            }
            Ok((dealer.seal()?, part))
        })?;
        let mut dealers = Vec::new();
        for (dealer, part) in dealt {
            facts.add_vertices(&part);
            dealers.push(dealer);
        }
        Self::of_ranges(&dealers, ranges, facts.id_limit, memory, plan)
    }

    /// Sorts each range, on a thread for each dealer, with `memory` for each.
    fn of_ranges(
        dealers: &[Dealer<Record>],
        ranges: usize,
        id_limit: u64,
        memory: u64,
        plan: &Plan,
    ) -> Result<Self> {
        let size = |range| dealers.iter().map(|dealer| dealer.count(range)).sum::<u64>();
        let sizes = Vec::from_iter((0..ranges).map(size));
        let largest = sizes.iter().copied().max().unwrap_or(0);
        let firsts = sizes.iter().scan(0, |rank, size| Some(std::mem::replace(rank, *rank + size)));
        let (tasks, mut ranks) =
            (Mutex::new(firsts.enumerate()), Buffer::dense(id_limit as usize)?);
        let shared_ranks = ranks.as_shared();
        let parts = parallel::each(dealers, |_| {
            let mut sorter = Sorter::new(memory / 2, largest, &plan.scratch)?;
            let (mut order, mut ids) = (PartWriter::new(plan.scratch.spool()), Vec::new());
            while let Some((range, mut rank)) = { lock(&tasks).next() } {
                for dealer in dealers {
                    dealer
                        .for_each_chunk(range, |records| sorter.extend(records.iter().copied()))?;
                }
                sorter.drain(|sorted| {
                    for some in sorted.chunks(STRETCH as usize) {
                        ids.clear();
                        ids.extend(some.iter().map(|&[.., id]| id as u32));
                        for &id in &ids {
                            shared_ranks[id as usize].store(rank as u32, Relaxed);
                            rank += 1;
                        }
                        order.append(range, bytemuck::cast_slice(&ids))?;
                    }
                    plan.monitor.advance(sorted.len() as u64)
                })?;
            }
            Ok(order)
        })?;
        Ok(Self { ranks, order: SplitSpool::join(parts)? })
    }

    /// Writes the list of all vertices. It comes before any other list of members.
    pub fn write_order(&self, code: &Code, writer: &mut dyn StoreWriter) -> Result<()> {
        let (count, mut ids) = (self.order.len() / 4, vec![0u32; 1 << 14]);
        let mut list = ListStream::members(ORDER_KEY, count as u32, writer);
        for first in (0..count).step_by(ids.len()) {
            ids.truncate((count - first) as usize);
            self.order.read(4 * first, bytemuck::cast_slice_mut(&mut ids))?;
            ids.iter().try_for_each(|&id| list.push(PortEntry::new(JOINS, id)))?;
        }
        list.finish_ordered(code, None)
    }
}

/// All vertices, in stretches of a stripe or less.
struct Vertices<'a> {
    precedences: &'a Precedences<'a>,
    /// The place of each stretch's ids, unless every id is a vertex.
    places: Option<(&'a SortedGraph, Vec<&'a Place>)>,
    id_limit: u64,
    lowest_first: bool,
}

#[derive(Default)]
struct Stretch {
    piece: Piece,
    precedences: Vec<Precedence>,
}

impl<'a> Vertices<'a> {
    fn new(precedences: &'a Precedences, graph: Option<&'a SortedGraph>, facts: &Facts) -> Self {
        let places = graph.filter(|_| facts.vertices() < facts.id_limit).map(|graph| {
            let lists = graph.places.chunk_by(|a, b| a.first == b.first);
            (graph, lists.map(|parts| &parts[0]).collect())
        });
        Self { precedences, places, id_limit: facts.id_limit, lowest_first: facts.lowest_first }
    }

    fn stretches(&self) -> usize {
        let stripes = self.id_limit.div_ceil(STRETCH.into()) as usize;
        self.places.as_ref().map_or(stripes, |(_, places)| places.len())
    }

    fn load<'s>(
        &'s self,
        index: usize,
        Stretch { piece, precedences }: &'s mut Stretch,
    ) -> Result<impl Iterator<Item = Record> + 's> {
        if let Some((graph, places)) = &self.places {
            piece.load_ids(&graph.spools, places[index])?;
        } else {
            piece.ids.clear();
            piece.ids.extend((index as u32 * STRETCH..self.id_limit as u32).take(STRETCH as usize));
        }
        self.precedences.load(&piece.ids, precedences)?;
        // The sort is fast on the first word, which should therefore differ.
        let has_scores = self.precedences.scores.len() > 0;
        Ok(piece.ids.iter().zip(&*precedences).map(move |(&id, precedence)| {
            let mut words = precedence.priority(id, self.lowest_first).0;
            if !has_scores {
                words[0] = u64::from(!precedence.fixed) << 63 | precedence.hash.0 >> 1;
            }
            words
        }))
    }
}

/// The least record of each range but the first.
struct Splitters {
    records: Vec<Record>,
    /// Their first words, which mostly decide, and are searched without a branch.
    words: Vec<u64>,
}

impl Splitters {
    fn sample(vertices: &Vertices, ranges: usize) -> Result<Self> {
        let (mut sample, mut stretch) = (Vec::new(), Stretch::default());
        let stretches = vertices.stretches().min(SAMPLED_STRETCHES).min(4 * (ranges - 1));
        for number in 0..stretches {
            let records = vertices.load(number * vertices.stretches() / stretches, &mut stretch)?;
            let step = (stretches * STRETCH as usize).div_ceil(ranges * SAMPLES_A_RANGE);
            sample.extend(records.step_by(step));
        }
        sample.sort_unstable();
        let records = (1..ranges).filter_map(|range| sample.get(range * sample.len() / ranges));
        let records = Vec::from_iter(records.copied());
        Ok(Self { words: records.iter().map(|record| record[0]).collect(), records })
    }

    #[inline]
    fn range_of(&self, record: &Record) -> usize {
        let range = self.words.partition_point(|&word| word < record[0]);
        if self.words.get(range) != Some(&record[0]) {
            return range;
        }
        range + self.records[range..].partition_point(|splitter| splitter <= record)
    }
}
