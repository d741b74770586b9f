//! The graph as a sweep sees it: the edges that a threshold leaves, or the members of groups. Every
//! id that comes from here is below its limit.

use std::ops::Range;

use super::Sweeper;
use crate::engine::format_one::FormatOne as _;
use crate::graph::{Graph, Group, Port, Stop, Vertex};
use crate::store::Reader;
use crate::store::codec::PortEntry;

impl Sweeper<'_> {
    /// Whether an edge of this weight exists.
    #[inline]
    pub fn is_heavy(&self, weight: f64) -> bool {
        self.min_weight.is_none_or(|least| weight >= least)
    }

    /// Whether `holds` for each port of `id` whose entry is `wanted`. It stops at the first that fails.
    #[inline]
    pub fn all_neighbors(
        &self,
        reader: &mut Reader,
        id: u32,
        wanted: Range<PortEntry>,
        mut holds: impl FnMut(u32, PortEntry) -> bool,
    ) -> Result<bool, Stop> {
        if self.min_weight.is_none() {
            return reader.all_neighbors(id, wanted, holds);
        }
        self.all_edges(reader, id, wanted, |port, far, _| holds(port, far))
    }

    /// Calls `visit` on each port of `id` whose entry is `wanted`.
    #[inline]
    pub fn for_each_neighbor(
        &self,
        reader: &mut Reader,
        id: u32,
        wanted: Range<PortEntry>,
        mut visit: impl FnMut(u32, PortEntry),
    ) -> Result<(), Stop> {
        let go_on = |port, entry| {
            visit(port, entry);
            true
        };
        self.all_neighbors(reader, id, wanted, go_on).map(drop)
    }

    /// As [`Sweeper::all_neighbors`], with each edge's weight.
    pub fn all_edges(
        &self,
        reader: &mut Reader,
        id: u32,
        wanted: Range<PortEntry>,
        mut holds: impl FnMut(u32, PortEntry, f64) -> bool,
    ) -> Result<bool, Stop> {
        let (vertex, mut port) = (Vertex(id.into()), 0);
        while let Some(&far) = reader.ports_from(vertex, port)?.first()
            && far < wanted.end
        {
            if far >= wanted.start {
                let weight = reader.weight(vertex, Port(port))?;
                let weight = weight.filter(|_| (far.id() as usize) < self.ids());
                let weight = weight.ok_or_else(|| Stop::inconsistent(vertex))?;
                if self.is_heavy(weight) && !holds(port, far, weight) {
                    return Ok(false);
                }
            }
            port += 1;
        }
        Ok(true)
    }

    /// The weight of the edge between two vertices, if it exists. It reads the shorter list.
    pub fn weight(&self, reader: &mut Reader, [u, v]: [u32; 2]) -> Result<Option<f64>, Stop> {
        let (u, v) = (self.entry(u).neighbor(), self.entry(v).neighbor());
        let near = u.min(v).vertex;
        let Some(port) = reader.port_to(near, u.max(v))? else { return Ok(None) };
        Ok(reader.weight(near, port)?.filter(|&weight| self.is_heavy(weight)))
    }

    /// Whether `id` has an edge to `far`.
    pub fn has_edge(&self, reader: &mut Reader, id: u32, far: PortEntry) -> Result<bool, Stop> {
        if self.min_weight.is_some() {
            return Ok(self.weight(reader, [id, far.id()])?.is_some());
        }
        Ok(reader.port_to(Vertex(id.into()), far.neighbor())?.is_some())
    }

    /// Calls `visit` on each group that holds an item.
    #[inline]
    pub fn for_each_group(
        &self,
        reader: &mut Reader,
        id: u32,
        mut visit: impl FnMut(u32),
    ) -> Result<(), Stop> {
        let (item, limit, mut index) = (Vertex(id.into()), self.store.info().group_limit(), 0);
        while let Some(group) = reader.group(item, index)? {
            if group.0 >= limit {
                return Err(Stop::inconsistent(item));
            }
            visit(group.0 as u32);
            index += 1;
        }
        Ok(())
    }

    /// Whether `holds` for each member of a group, earliest first. It stops at the first that fails.
    #[inline]
    pub fn all_members(
        &self,
        reader: &mut Reader,
        group: u32,
        mut holds: impl FnMut(u32) -> bool,
    ) -> Result<bool, Stop> {
        let mut rank = 0;
        while let Some(member) = reader.member(Group(group.into()), rank)? {
            if member.0 >= self.ids() as u64 {
                return Err(Stop::inconsistent(member));
            } else if !holds(member.0 as u32) {
                return Ok(false);
            }
            rank += 1;
        }
        Ok(true)
    }

    /// Calls `visit` on each member of a group, earliest first.
    #[inline]
    pub fn for_each_member(
        &self,
        reader: &mut Reader,
        group: u32,
        mut visit: impl FnMut(u32),
    ) -> Result<(), Stop> {
        let go_on = |id| {
            visit(id);
            true
        };
        self.all_members(reader, group, go_on).map(drop)
    }
}
