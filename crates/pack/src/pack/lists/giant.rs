//! A list too long for a worker's memory: each of its orders is sorted
//! externally, and streamed.

use super::{ListStream, Order, Worker};
use crate::pack::piece::Place;
use crate::pack::plan::Plan;
use crate::pack::sorted::SortedGraph;
use crate::pack::sorter::{Record, Sorter};
use graphq_base::Result;
use graphq_base::graph::Class;
use graphq_store::backend::StoreWriter;
use graphq_store::codec::{Code, Encoded, Lead, List, PortEntry, WeightEntry, weight_of};

pub(super) struct Giant<'a> {
    pub graph: &'a SortedGraph,
    pub code: &'a Code,
    pub places: &'a [Place],
    pub plan: &'a Plan<'a>,
}

impl Giant<'_> {
    pub fn write(&self, order: Option<Order>, writer: &mut dyn StoreWriter) -> Result<()> {
        if self.graph.facts.weighted {
            let entry = |[port, key]: [u64; 2]| WeightEntry { key, port: PortEntry(port) };
            let first = self.write_ports(|edge| [edge.port.0, edge.key], entry, writer)?;
            self.write_weights(&split(&first, true).1, writer)?;
        } else {
            let entry = |port| WeightEntry { key: 0, port: PortEntry(port) };
            self.write_ports(|edge| edge.port.0, entry, writer)?;
        }
        order.map_or(Ok(()), |order| self.write_ordered(order, writer))
    }

    fn vertex(&self) -> u32 {
        self.places[0].first
    }

    fn degree(&self) -> u32 {
        self.places.iter().map(|place| place.arcs).sum()
    }

    /// Hands the edges to `visit` as sorted records.
    fn sort<R: Record>(
        &self,
        record: impl Fn(WeightEntry) -> R,
        mut visit: impl FnMut(R) -> Result<()>,
    ) -> Result<()> {
        let mut sorter =
            Sorter::new(self.graph.giant_memory(), self.degree().into(), &self.plan.scratch)?;
        let mut worker = Worker::default();
        for place in self.places {
            worker.load(self.graph, place)?;
            let key = |index| worker.piece.weights.get(index).copied().unwrap_or_default();
            let edges = worker.entries.iter().enumerate();
            sorter.extend(
                edges.map(|(index, &port)| record(WeightEntry { key: key(index), port })),
            )?;
        }
        sorter.drain(|records| records.iter().try_for_each(|&record| visit(record)))
    }

    /// Gives the edges of the list's record.
    fn write_ports<R: Record>(
        &self,
        record: impl Fn(WeightEntry) -> R,
        entry: impl Fn(R) -> WeightEntry,
        writer: &mut dyn StoreWriter,
    ) -> Result<Vec<WeightEntry>> {
        let (vertex, degree, mut first) = (self.vertex(), self.degree(), Vec::new());
        let mut list = ListStream::new(vertex, degree, writer, |encoded, vertex, index, block| {
            encoded.push_block(self.code, vertex, index, &split(block, false).0);
        });
        self.sort(record, |record| list.push(entry(record)))?;
        list.finish(|encoded, head| {
            encoded.push_record(self.code, vertex, degree, &split(head, false).0);
            first = head.to_vec();
        })?;
        Ok(first)
    }

    fn write_weights(&self, by_port: &[f64], writer: &mut dyn StoreWriter) -> Result<()> {
        let (vertex, degree) = (self.vertex(), self.degree());
        let mut list = ListStream::new(vertex, degree, writer, Encoded::push_heavy_block);
        let push = |[key, port]: [u64; 2]| list.push(WeightEntry { key, port: PortEntry(port) });
        self.sort(|edge| [edge.key, edge.port.0], push)?;
        list.finish(|encoded, head| {
            encoded.push_weights_record(self.code, vertex, degree, by_port, head)
        })
    }

    fn write_ordered(
        &self,
        Order { ranks, precedences }: Order,
        writer: &mut dyn StoreWriter,
    ) -> Result<()> {
        let (vertex, degree, weighted) = (self.vertex(), self.degree(), self.graph.facts.weighted);
        let mut list = ListStream::new(vertex, degree, writer, |encoded, vertex, index, block| {
            let (ports, weights) = split(block, weighted);
            encoded.push_ordered_block(List::Priorities, vertex, index, (&ports, &weights));
        });
        let (mut own, mut earlier) = (Vec::new(), 0);
        let ranked = |id: u32| u64::from(ranks[id as usize]) << 32 | u64::from(id);
        self.sort(
            |edge| [ranked(edge.port.id()), edge.key],
            |[other, key]| {
                earlier += u32::from(other < ranked(vertex));
                let class = Class(self.graph.classes[other as u32 as usize]);
                list.push(WeightEntry { key, port: PortEntry::new(class, other as u32) })
            },
        )?;
        precedences.load(&[vertex], &mut own)?;
        list.finish(|encoded, head| {
            let ((ports, weights), lead) =
                (split(head, weighted), Lead { precedence: own[0], earlier });
            encoded.push_ordered_record(self.code, vertex, degree, Some(lead), (&ports, &weights));
        })
    }
}

/// The neighbours, and their weights if those are wanted.
fn split(edges: &[WeightEntry], weighted: bool) -> (Vec<PortEntry>, Vec<f64>) {
    let weights = edges.iter().filter(|_| weighted).map(|edge| weight_of(edge.key));
    (edges.iter().map(|edge| edge.port).collect(), weights.collect())
}
