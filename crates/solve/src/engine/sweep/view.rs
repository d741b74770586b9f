//! The graph as a sweep sees it: the edges that a threshold leaves, or the members of groups. Every
//! id that comes from here is below its limit.

use std::ops::Range;

use super::Sweeper;
use graphq_base::graph::{Graph, Stop, Vertex};
use graphq_store::Reader;
use graphq_store::codec::{List, PortEntry, members_key};

impl Sweeper<'_> {
    /// Whether an edge of this weight exists.
    #[inline]
    pub fn is_heavy(&self, weight: f64) -> bool {
        self.min_weight.is_none_or(|least| weight >= least)
    }

    /// Whether `holds` for each neighbour of `id` whose entry is `wanted`. It stops at the first
    /// that fails. They come in port order, unless there is a threshold.
    #[inline]
    pub fn all_neighbors(
        &self,
        reader: &mut Reader,
        id: u32,
        wanted: Range<PortEntry>,
        mut holds: impl FnMut(PortEntry) -> bool,
    ) -> Result<bool, Stop> {
        match self.min_weight {
            None => reader.all_neighbors(id, wanted, |_, far| holds(far)),
            Some(least) => reader.all_heavy_neighbors(id, (wanted, least), |far, _| holds(far)),
        }
    }

    /// Calls `visit` on each neighbour of `id` whose entry is `wanted`.
    #[inline]
    pub fn for_each_neighbor(
        &self,
        reader: &mut Reader,
        id: u32,
        wanted: Range<PortEntry>,
        mut visit: impl FnMut(PortEntry),
    ) -> Result<(), Stop> {
        let go_on = |far| {
            visit(far);
            true
        };
        self.all_neighbors(reader, id, wanted, go_on).map(drop)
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
        let mut index = 0;
        while let groups @ [_, ..] = reader.groups_from(Vertex(id.into()), index)? {
            groups.iter().for_each(|group| visit(group.id()));
            index += groups.len() as u32;
        }
        Ok(())
    }
}

/// The members of a group, earliest first.
pub struct Members<'a> {
    pub group: u32,
    pub(super) reader: &'a mut Reader,
    /// All of them, if the sweep has them at hand.
    pub(super) decoded: Option<&'a [PortEntry]>,
}

impl<'a> Members<'a> {
    pub fn of(reader: &'a mut Reader, group: u32) -> Self {
        Self { group, reader, decoded: None }
    }

    #[inline]
    pub fn count(&mut self) -> Result<u32, Stop> {
        match self.decoded {
            Some(all) => Ok(all.len() as u32),
            None => self.reader.length(List::Members, members_key(self.group)),
        }
    }

    /// The first that passes `test`. It tries none behind that.
    #[inline]
    pub fn find(&mut self, mut test: impl FnMut(u32) -> bool) -> Result<Option<u32>, Stop> {
        let mut among = |some: &[PortEntry]| some.iter().map(|it| it.id()).find(|&id| test(id));
        if let Some(all) = self.decoded {
            return Ok(among(all));
        }
        let mut rank = 0;
        while let some @ [_, ..] = self.reader.members_from(self.group, rank)? {
            if let found @ Some(_) = among(some) {
                return Ok(found);
            }
            rank += some.len() as u32;
        }
        Ok(None)
    }

    #[inline]
    pub fn for_each(&mut self, mut visit: impl FnMut(u32)) -> Result<(), Stop> {
        let go_on = |id| {
            visit(id);
            false
        };
        self.find(go_on).map(drop)
    }
}
