//! Puts lists in port order and by weight, encodes them in parallel, and writes them in order.

use super::buckets::STRIPE_BITS;
use super::piece::{LEAST_CAPACITY, Piece, Place};
use super::plan::Plan;
use super::sorted::{BYTES_AN_ARC, SortedGraph};
use super::sorter::{Record, Sorter};
use crate::Result;
use crate::base::monitor::Unit;
use crate::base::os::cpu::prefetch;
use crate::base::parallel;
use crate::graph::Class;
use crate::store::backend::StoreWriter;
use crate::store::codec::{
    BLOCK, Code, Encoded, Entry, HEAD, PortEntry, Rosters, Tally, WeightEntry,
};

/// About how many arcs the code is fitted to.
const SAMPLE_ARCS: u64 = 1 << 21;

/// One thread's buffers.
#[derive(Default)]
struct Worker {
    piece: Piece,
    /// For each of the piece's targets.
    entries: Vec<PortEntry>,
    ports: Vec<PortEntry>,
    weights: Vec<WeightEntry>,
}

impl Worker {
    /// The classes are looked up in a loop of their own, so that their cache misses overlap.
    fn load(&mut self, graph: &SortedGraph, place: &Place) -> Result<()> {
        graph.load(place, &mut self.piece)?;
        let classes = &graph.classes[..];
        self.entries.clear();
        let targets = &self.piece.targets[..];
        self.entries.extend(targets.iter().enumerate().map(|(index, &id)| {
            prefetch(classes, targets[(index + 48).min(targets.len() - 1)] as usize);
            PortEntry::new(Class(classes[id as usize]), id)
        }));
        Ok(())
    }

    fn encode(&mut self, code: &Code, out: &mut Encoded, weighted: bool) {
        for (vertex, list) in self.piece.lists() {
            out.push_list(
                code,
                vertex,
                in_port_order(&self.entries[list.clone()], &mut self.ports),
            );
            if weighted {
                let edges = self.piece.weights[list.clone()].iter().zip(&self.entries[list]);
                self.weights.clear();
                self.weights.extend(edges.map(|(&key, &port)| WeightEntry { key, port }));
                self.weights.sort_unstable_by_key(|entry| {
                    u128::from(entry.key) << 64 | u128::from(entry.port.0)
                });
                out.push_list(code, vertex, &self.weights);
            }
        }
    }
}

/// Sorts entries that are sorted by id, by counting their classes.
fn in_port_order<'a>(entries: &[PortEntry], sorted: &'a mut Vec<PortEntry>) -> &'a [PortEntry] {
    if sorted.len() < entries.len() {
        sorted.resize(entries.len(), PortEntry::default());
    }
    let sorted = &mut sorted[..entries.len()];
    if entries.len() <= 8 {
        // Each entry's place is the number of those before it: no branch to mispredict.
        entries.iter().for_each(|entry| {
            sorted[entries.iter().filter(|other| *other < entry).count()] = *entry
        });
        return sorted;
    }
    let mut places = [0u32; Class::COUNT.next_power_of_two()];
    let class = |entry: &PortEntry| usize::from(entry.class().0) % Class::COUNT.next_power_of_two();
    entries.iter().for_each(|entry| places[class(entry)] += 1);
    places[..Class::COUNT]
        .iter_mut()
        .fold(0, |start, place| start + std::mem::replace(place, start));
    for entry in entries {
        sorted[places[class(entry)] as usize] = *entry;
        places[class(entry)] += 1;
    }
    sorted
}

/// Fits the code to every so-manyth stripe. How memory has cut the stripes into pieces makes no
/// difference: of a long list, only as much is taken as its first piece is sure to hold.
pub(super) fn fit_code(graph: &SortedGraph) -> Result<Code> {
    let step = (2 * graph.facts.edges).div_ceil(SAMPLE_ARCS).max(1) as usize;
    let stripes = graph.places.chunk_by(|a, b| a.first >> STRIPE_BITS == b.first >> STRIPE_BITS);
    let rosters = Rosters::of_graph(&graph.classes, &graph.facts.classes);
    let (mut worker, mut tally) = (Worker::default(), Tally::new(rosters));
    for parts in stripes.step_by(step).flat_map(|stripe| stripe.chunk_by(|a, b| a.first == b.first))
    {
        worker.load(graph, &parts[0])?;
        for (vertex, list) in worker.piece.lists() {
            let entries = &worker.entries[list.start..list.end.min(list.start + LEAST_CAPACITY)];
            tally.add_list(vertex, in_port_order(entries, &mut worker.ports));
        }
    }
    Ok(tally.into_code())
}

pub(super) fn write(
    graph: &SortedGraph,
    code: &Code,
    writer: &mut dyn StoreWriter,
    plan: &Plan,
) -> Result<()> {
    plan.monitor.begin("writing", Some(2 * graph.facts.edges), Unit::Items("arcs"));
    let mut workers: Vec<Worker> = (0..graph.threads).map(|_| Worker::default()).collect();
    let held = BYTES_AN_ARC * (graph.piece_capacity * graph.threads) as u64;
    let mut rest = &graph.places[..];
    // A task is all the parts of one list, or whole pieces up to the size of one.
    let next = || {
        let Some(first) = rest.first() else { return Ok(None) };
        let mut size = 0;
        let joins = |place: &&Place| {
            size += place.arcs as usize + usize::from(place.vertices);
            if first.is_part {
                place.first == first.first
            } else {
                !place.is_part && size <= graph.piece_capacity
            }
        };
        Ok(rest.split_off(..rest.iter().take_while(joins).count().max(1)))
    };
    let encode = |worker: &mut Worker, places| {
        let mut encoded = Encoded::default();
        for place in <[Place]>::iter(places).filter(|place| !place.is_part) {
            worker.load(graph, place)?;
            worker.encode(code, &mut encoded, graph.facts.weighted);
        }
        Ok((places, encoded))
    };
    parallel::in_order(&mut workers, next, encode, |(places, encoded): (&[Place], _)| {
        if places[0].is_part {
            let giant = Giant {
                graph,
                code,
                places,
                memory: graph.work_memory.saturating_sub(held) / 2,
                plan,
            };
            giant.write(writer, |_, port| port.0, PortEntry)?;
            if graph.facts.weighted {
                giant.write(
                    writer,
                    |key, port| [key, port.0],
                    |[key, port]| WeightEntry { key, port: PortEntry(port) },
                )?;
            }
        }
        writer.lists(&encoded)?;
        plan.monitor.advance(places.iter().map(|place| u64::from(place.arcs)).sum())
    })
}

/// A list too long for a piece, and perhaps for the memory: it is sorted externally, and streamed.
struct Giant<'a> {
    graph: &'a SortedGraph,
    code: &'a Code,
    places: &'a [Place],
    memory: u64,
    plan: &'a Plan<'a>,
}

impl Giant<'_> {
    fn write<R: Record, E: Entry>(
        &self,
        writer: &mut dyn StoreWriter,
        record: impl Fn(u64, PortEntry) -> R,
        entry: impl Fn(R) -> E,
    ) -> Result<()> {
        let (vertex, degree) =
            (self.places[0].first, self.places.iter().map(|place| place.arcs).sum::<u32>());
        let (mut sorter, mut worker) =
            (Sorter::new(self.memory, degree.into(), &self.plan.scratch)?, Worker::default());
        for place in self.places {
            worker.load(self.graph, place)?;
            let weight = |index| worker.piece.weights.get(index).copied().unwrap_or_default();
            sorter.extend(
                worker.entries.iter().enumerate().map(|(index, &port)| record(weight(index), port)),
            )?;
        }
        let (mut head, mut block, mut encoded, mut seen) =
            (Vec::new(), Vec::new(), Encoded::default(), 0);
        sorter.drain(|records| {
            for &record in records {
                seen += 1;
                if seen <= HEAD { &mut head } else { &mut block }.push(entry(record));
                if block.len() == BLOCK as usize || seen == degree {
                    encoded.push_block(self.code, vertex, (seen - HEAD - 1) / BLOCK, &block);
                    writer.lists(&encoded)?;
                    encoded.clear();
                    block.clear();
                }
            }
            Ok(())
        })?;
        encoded.push_record(self.code, vertex, degree, &head);
        writer.lists(&encoded)
    }
}
