//! What the jobs on a whole graph ask of a reader.

use std::ops::Range;

use super::Reader;
use crate::codec::{BLOCK, HEAD, List, PortEntry, WeightLayout, weight_of};
use graphq_base::graph::{Class, Stop, Vertex};

#[doc(hidden)]
impl Reader {
    /// Whether `holds` for each port of `id` whose entry is `wanted`. It stops at the first that
    /// fails, and reads no block outside the range. Every id that it hands out is below the limit.
    #[inline]
    pub fn all_neighbors(
        &mut self,
        id: u32,
        wanted: Range<PortEntry>,
        mut holds: impl FnMut(u32, PortEntry) -> bool,
    ) -> Result<bool, Stop> {
        let record = self.open_record(List::Ports, id)?;
        let (degree, id_limit, mut port) = (self.open.get(record).degree, self.id_limit, 0);
        if degree > BLOCK && wanted.start > PortEntry::default() {
            let span = self.span_around(id, record, wanted.start)?;
            port = if span.first == HEAD { 0 } else { span.first };
        }
        // Each step decodes the rest of a group, and the first neighbour of the next.
        let mut class = Class::ISOLATED;
        while port < degree {
            for &entry in self.ports_through(Vertex(id.into()), port, class)? {
                if entry >= wanted.end {
                    return Ok(true);
                } else if u64::from(entry.id()) >= id_limit {
                    return Err(Stop::inconsistent(Vertex(id.into())));
                } else if entry >= wanted.start && !holds(port, entry) {
                    return Ok(false);
                }
                (port, class) = (port + 1, entry.class());
            }
        }
        Ok(true)
    }

    /// As [`Reader::all_neighbors`], for the edges of weight `least` or more. They come in the
    /// order that is cheapest to read, and so with their weights in place of their ports.
    pub fn all_heavy_neighbors(
        &mut self,
        id: u32,
        (wanted, least): (Range<PortEntry>, f64),
        mut holds: impl FnMut(PortEntry, f64) -> bool,
    ) -> Result<bool, Stop> {
        let (vertex, id_limit, mut index) = (Vertex(id.into()), self.id_limit, 0);
        let record = self.open_record(List::Weights, id)?;
        let degree = self.open.get(record).degree;
        let mut passes = |far: PortEntry, weight| match u64::from(far.id()) < id_limit {
            true => Ok(!wanted.contains(&far) || holds(far, weight)),
            false => Err(Stop::inconsistent(vertex)),
        };
        if !self.layout.has_by_port(degree, degree.saturating_sub(1)) {
            while index < degree {
                for edge in self.heavy_from(id, index)? {
                    if weight_of(edge.key) < least {
                        return Ok(true);
                    } else if !passes(edge.port, weight_of(edge.key))? {
                        return Ok(false);
                    }
                    index += 1;
                }
            }
            return Ok(true);
        }
        let mut copied = [0.0; 64];
        while index < degree {
            let weights = self.weights_from(vertex, index)?;
            let weights = &weights[..weights.len().min(64)];
            copied[..weights.len()].copy_from_slice(weights);
            let bit = |(at, weight): (usize, &f64)| u64::from(*weight >= least) << at;
            let mut heavy = weights.iter().enumerate().map(bit).fold(0, |all, bit| all | bit);
            let next = index + weights.len().max(1) as u32;
            // Where no edge is heavy, no neighbour is decoded.
            while heavy != 0 {
                let first = heavy.trailing_zeros();
                let entries = self.ports_from(vertex, index + first)?;
                if entries.first().ok_or_else(|| Stop::inconsistent(vertex))? >= &wanted.end {
                    return Ok(true);
                }
                while heavy != 0
                    && let Some(&far) = entries.get((heavy.trailing_zeros() - first) as usize)
                {
                    if !passes(far, copied[heavy.trailing_zeros() as usize % 64])? {
                        return Ok(false);
                    }
                    heavy &= heavy - 1;
                }
            }
            index = next;
        }
        Ok(true)
    }

    /// About `most` units that the records of some rising `ids` need, and that are not in memory.
    /// With them comes the first id that they may not serve.
    pub fn units_to_fetch(
        &self,
        list: List,
        ids: impl Iterator<Item = u32>,
        most: usize,
    ) -> (Vec<u64>, u32) {
        let (mut units, mut end) = (Vec::new(), 0);
        // Weights by port say nothing of their neighbours.
        let needs_ports = list == List::Weights && self.layout == WeightLayout::Format2;
        let first = Some(self.first_shelf(list)).filter(|&first| first != list);
        let shelves = [Some(list), first, needs_ports.then_some(List::Ports)];
        for id in ids {
            if units.len() >= most || end == u32::MAX {
                break;
            } else if id >= end {
                let mut next = u32::MAX;
                for shelf in shelves.into_iter().flatten() {
                    let (unit, next_here) = self.source.unit_to_fetch(shelf, id);
                    units.extend(unit);
                    next = next.min(next_here);
                }
                end = next.max(id + 1);
            }
        }
        units.sort_unstable();
        units.dedup();
        (units, end)
    }

    /// The vertex with `rank` vertices before it, which are fewer than the store has.
    pub fn nth_vertex(&mut self, rank: u64) -> Result<Vertex, Stop> {
        Ok(Vertex(self.source.nth_vertex(&mut self.ledger, rank)?.into()))
    }
}
