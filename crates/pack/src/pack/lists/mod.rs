//! Puts lists in port order and in priority order, encodes them in parallel, and writes them in order.

mod giant;
mod stream;

use std::ops::Range;
use std::sync::Mutex;

pub(super) use stream::ListStream;

use super::buckets::STRIPE_BITS;
use super::piece::{LEAST_CAPACITY, Piece, Place};
use super::plan::Plan;
use super::priorities::Precedences;
use super::sorted::SortedGraph;
use giant::Giant;
use graphq_base::Result;
use graphq_base::graph::Class;
use graphq_base::monitor::Unit;
use graphq_base::os::cpu::prefetch;
use graphq_base::parallel::{self, lock};
use graphq_store::backend::StoreWriter;
use graphq_store::codec::{
    Code, Encoded, Lead, MAX_DEGREE_BY_PORT, PortEntry, Rosters, Tally, weight_of,
};
use graphq_store::score::Precedence;

// A list that is streamed has its weights by weight, and is listed whole in priority order.
const _: () = assert!(LEAST_CAPACITY > MAX_DEGREE_BY_PORT as usize);

/// The store's own order.
#[derive(Clone, Copy)]
pub(super) struct Order<'a> {
    /// By id.
    pub ranks: &'a [u32],
    pub precedences: &'a Precedences<'a>,
}

/// About how many arcs the code is fitted to, and the most threads that share those.
const SAMPLE_ARCS: u64 = 1 << 21;
const SAMPLE_THREADS: usize = 8;

/// One thread's buffers.
#[derive(Default)]
struct Worker {
    piece: Piece,
    /// For each of the piece's targets.
    entries: Vec<PortEntry>,
    /// For each of them too: its rank in the store's order.
    ranks: Vec<u32>,
    /// For each of the piece's vertices.
    precedences: Vec<Precedence>,
    /// The list at hand, in port order.
    ports: Vec<PortEntry>,
    weights: Vec<f64>,
    /// Its neighbours' ranks, each above its port; and those ports in priority order.
    ranked: Vec<u64>,
    by_priority: Vec<u32>,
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

    /// Puts a list of the piece in port order, with its weights if it has any.
    #[inline]
    fn in_port_order(&mut self, list: Range<usize>) {
        let entries = &self.entries[list.clone()];
        self.ports.resize(list.len(), PortEntry::default());
        let ports = &mut self.ports[..];
        let Some(keys) = self.piece.weights.get(list).filter(|keys| !keys.is_empty()) else {
            self.weights.clear();
            return place_by_class(entries, |from, to| ports[to] = entries[from]);
        };
        self.weights.resize(keys.len(), 0.0);
        let weights = &mut self.weights[..];
        place_by_class(entries, |from, to| {
            (ports[to], weights[to]) = (entries[from], weight_of(keys[from]))
        });
    }

    /// Puts the ports of a list of the piece in priority order. Gives how many come before `own`.
    fn in_priority_order(&mut self, list: Range<usize>, own: u32) -> u32 {
        let (ranks, ranked) = (&self.ranks[list.clone()], &mut self.ranked);
        ranked.resize(list.len(), 0);
        place_by_class(&self.entries[list], |from, port| {
            ranked[port] = u64::from(ranks[from]) << 32 | port as u64
        });
        ranked.sort_unstable();
        self.by_priority.clear();
        self.by_priority.extend(ranked.iter().map(|&both| both as u32));
        ranked.partition_point(|other| other >> 32 < own.into()) as u32
    }

    fn encode(
        &mut self,
        code: &Code,
        out: &mut Encoded,
        weighted: bool,
        order: Option<Order>,
    ) -> Result<()> {
        if let Some(Order { ranks, precedences }) = order {
            precedences.load(&self.piece.ids, &mut self.precedences)?;
            let targets = &self.piece.targets[..];
            self.ranks.clear();
            self.ranks.extend(targets.iter().enumerate().map(|(index, &id)| {
                prefetch(ranks, targets[(index + 48).min(targets.len() - 1)] as usize);
                ranks[id as usize]
            }));
        }
        let mut end = 0;
        for index in 0..self.piece.ids.len() {
            let (vertex, start) = (self.piece.ids[index], end);
            end += self.piece.degrees[index] as usize;
            self.in_port_order(start..end);
            out.push_list(code, vertex, &self.ports);
            if let Some(order) = order {
                let earlier = self.in_priority_order(start..end, order.ranks[vertex as usize]);
                let lead = Lead { precedence: self.precedences[index], earlier };
                let edges = (&self.ports[..], &self.weights[..]);
                out.push_priorities(code, (vertex, lead), edges, &self.by_priority);
            } else if weighted {
                out.push_weights(code, vertex, (&self.ports, &self.weights));
            }
        }
        Ok(())
    }
}

/// Tells `place` where each of some entries, which are sorted by id, lies in port order.
#[inline(always)]
fn place_by_class(entries: &[PortEntry], mut place: impl FnMut(usize, usize)) {
    if entries.len() <= 8 {
        // Each entry's place is the number of those before it: no branch to mispredict.
        for (from, entry) in entries.iter().enumerate() {
            place(from, entries.iter().filter(|other| *other < entry).count());
        }
        return;
    }
    // Near-duplicates mostly share one class, and then each count would wait for the one before.
    if entries.iter().all(|entry| entry.class() == entries[0].class()) {
        return (0..entries.len()).for_each(|at| place(at, at));
    }
    let mut places = [0u32; Class::COUNT.next_power_of_two()];
    let class = |entry: &PortEntry| usize::from(entry.class().0) % Class::COUNT.next_power_of_two();
    entries.iter().for_each(|entry| places[class(entry)] += 1);
    places[..Class::COUNT]
        .iter_mut()
        .fold(0, |start, place| start + std::mem::replace(place, start));
    for (from, entry) in entries.iter().enumerate() {
        place(from, places[class(entry)] as usize);
        places[class(entry)] += 1;
    }
}

/// Fits the code to every so-manyth stripe. How memory has cut the stripes into pieces makes no
/// difference: of a long list, only as much is taken as its first piece is sure to hold.
pub(super) fn fit_code(graph: &SortedGraph) -> Result<Code> {
    let step = (2 * graph.facts.edges).div_ceil(SAMPLE_ARCS).max(1) as usize;
    let stripes = graph.places.chunk_by(|a, b| a.first >> STRIPE_BITS == b.first >> STRIPE_BITS);
    let rosters = Rosters::of_graph(&graph.classes, &graph.facts.classes);
    let mut total = Tally::new(rosters);
    let sample = Mutex::new(
        stripes.step_by(step).flat_map(|stripe| stripe.chunk_by(|a, b| a.first == b.first)),
    );
    let tallies =
        parallel::each(vec![total.clone(); graph.threads.min(SAMPLE_THREADS)], |mut tally| {
            let mut worker = Worker::default();
            while let Some(parts) = { lock(&sample).next() } {
                worker.load(graph, &parts[0])?;
                for (vertex, list) in worker.piece.lists().collect::<Vec<_>>() {
                    worker.in_port_order(list.start..list.end.min(list.start + LEAST_CAPACITY));
                    tally.add_list(vertex, &worker.ports);
                }
            }
            Ok(tally)
        })?;
    tallies.iter().for_each(|tally| total.absorb(tally));
    Ok(total.into_code())
}

/// A task is all the parts of one list, or whole pieces up to the size of one.
pub(super) fn tasks(graph: &SortedGraph) -> impl Iterator<Item = &[Place]> + Send {
    let mut rest = &graph.places[..];
    std::iter::from_fn(move || {
        let (first, mut size) = (rest.first()?, 0);
        let joins = |place: &&Place| {
            size += place.arcs as usize + usize::from(place.vertices);
            if first.is_part {
                place.first == first.first
            } else {
                !place.is_part && size <= graph.piece_capacity
            }
        };
        rest.split_off(..rest.iter().take_while(joins).count().max(1))
    })
}

pub(super) fn write(
    graph: &SortedGraph,
    code: &Code,
    order: Option<Order>,
    writer: &mut dyn StoreWriter,
    plan: &Plan,
) -> Result<()> {
    plan.monitor.begin("writing", Some(graph.arcs), Unit::Items("arcs"));
    let mut workers: Vec<Worker> = (0..graph.threads).map(|_| Worker::default()).collect();
    let mut tasks = tasks(graph);
    let encode = |worker: &mut Worker, places| {
        let mut encoded = Encoded::default();
        for place in <[Place]>::iter(places).filter(|place| !place.is_part) {
            worker.load(graph, place)?;
            worker.encode(code, &mut encoded, graph.facts.weighted, order)?;
        }
        Ok((places, encoded))
    };
    // Plain lists encode to so little that more of them can wait for their turn.
    parallel::in_order_within(
        if graph.facts.weighted || order.is_some() { 2 } else { 6 },
        &mut workers,
        || Ok(tasks.next()),
        encode,
        |(places, encoded): (&[Place], _)| {
            if places[0].is_part {
                Giant { graph, code, places, plan }.write(order, writer)?;
            }
            writer.lists(&encoded)?;
            plan.monitor.advance(places.iter().map(|place| u64::from(place.arcs)).sum())
        },
    )
}
