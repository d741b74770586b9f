//! What the jobs on a whole graph ask of a reader.

use std::ops::Range;

use super::Reader;
use crate::graph::{Stop, Vertex};
use crate::store::codec::{BLOCK, HEAD, List, PortEntry, WeightLayout};

impl Reader {
    /// Whether `holds` for each port of `id` whose entry is `wanted`. It stops at the first that
    /// fails, and reads no block outside the range. Every id that it hands out is below the limit.
    #[inline]
    pub(crate) fn all_neighbors(
        &mut self,
        id: u32,
        wanted: Range<PortEntry>,
        mut holds: impl FnMut(u32, PortEntry) -> bool,
    ) -> Result<bool, Stop> {
        let record = self.open_record(List::Ports, id)?;
        let (degree, id_limit, mut port) = (self.open.get(record).degree, self.id_limit, 0);
        if degree > BLOCK && wanted.start > PortEntry::default() {
            let long = self.long_list(List::Ports, id, record);
            let block = self.source.find_block(&mut self.ledger, long, wanted.start)?;
            port = if block == 0 { 0 } else { HEAD + block * BLOCK };
        }
        while port < degree {
            for &entry in self.ports_from(Vertex(id.into()), port)? {
                if entry >= wanted.end {
                    return Ok(true);
                } else if u64::from(entry.id()) >= id_limit {
                    return Err(Stop::inconsistent(Vertex(id.into())));
                } else if entry >= wanted.start && !holds(port, entry) {
                    return Ok(false);
                }
                port += 1;
            }
        }
        Ok(true)
    }

    /// Calls `visit` on each port of `id` whose entry is `wanted`.
    #[inline]
    pub(crate) fn for_each_neighbor(
        &mut self,
        id: u32,
        wanted: Range<PortEntry>,
        mut visit: impl FnMut(u32, PortEntry),
    ) -> Result<(), Stop> {
        let go_on = |port, entry| {
            visit(port, entry);
            true
        };
        self.all_neighbors(id, wanted, go_on).map(drop)
    }

    /// About `most` units that the records of some rising `ids` need, and that are not in memory.
    /// With them comes the first id that they may not serve.
    pub(crate) fn units_to_fetch(
        &self,
        list: List,
        ids: impl Iterator<Item = u32>,
        most: usize,
    ) -> (Vec<u64>, u32) {
        let (mut units, mut end) = (Vec::new(), 0);
        // Weights by port say nothing of their neighbours.
        let needs_ports = list == List::Weights && self.layout == WeightLayout::Format2;
        for id in ids {
            if units.len() >= most || end == u32::MAX {
                break;
            } else if id >= end {
                let (unit, mut next) = self.source.unit_to_fetch(list, id);
                units.extend(unit);
                if needs_ports {
                    let (unit, also_next) = self.source.unit_to_fetch(List::Ports, id);
                    units.extend(unit);
                    next = next.min(also_next);
                }
                end = next.max(id + 1);
            }
        }
        units.sort_unstable();
        units.dedup();
        (units, end)
    }

    /// The vertex with `rank` vertices before it, which are fewer than the store has.
    pub(crate) fn nth_vertex(&mut self, rank: u64) -> Result<Vertex, Stop> {
        Ok(Vertex(self.source.nth_vertex(&mut self.ledger, rank)?.into()))
    }
}
