//! Lists in the store's own order: a vertex's neighbours, an item's groups, a group's members.

use std::sync::Arc;

use super::Reader;
use crate::backend::GroupLink;
use crate::codec::bits::BitReader;
use crate::codec::{self, HEADS, Lead, List, Malformed, PortEntry, members_key};
use crate::fingerprint::NameHash;
use crate::score::{Precedence, Score};
use graphq_base::graph::{Group, Stop, Vertex};
use graphq_base::group::GroupKey;

/// The groups whose first members a query can remember.
const HEAD_SLOTS: usize = 256;

/// The groups that the items of this query are first in, as their own records say. Most items that
/// are kept head all their groups, which then need not be read.
#[derive(Default)]
pub(super) struct Heads {
    /// The query, the group and its first member.
    slots: Vec<(u64, u32, u32)>,
    query: u64,
}

impl Heads {
    #[inline]
    pub fn clear(&mut self) {
        self.query += 1;
    }

    fn slot(group: u32) -> usize {
        (group.wrapping_mul(0x9e37_79b1) >> (32 - HEAD_SLOTS.ilog2())) as usize
    }

    fn insert(&mut self, group: u32, item: u32) {
        self.slots.resize(HEAD_SLOTS, (u64::MAX, 0, 0));
        self.slots[Self::slot(group)] = (self.query, group, item);
    }

    fn get(&self, group: u32) -> Option<u32> {
        let &(query, found, item) = self.slots.get(Self::slot(group))?;
        ((query, found) == (self.query, group)).then_some(item)
    }
}

impl Reader {
    /// The slot of a vertex's record in priority order.
    #[inline]
    pub(super) fn open_lead(&mut self, vertex: Vertex) -> Result<usize, Stop> {
        if !self.has_priorities {
            return Err(Stop::lacks("priorities"));
        }
        self.open_record(List::Priorities, self.id(vertex)?)
    }

    /// What places a vertex in the store's order, and how many neighbours come before it. For a
    /// vertex with no neighbour it may have to read the name, which [`Reader::score`] never does.
    #[inline]
    #[doc(hidden)]
    pub fn lead(&mut self, vertex: Vertex) -> Result<Lead, Stop> {
        let (record, id) = (self.open_lead(vertex)?, vertex.0 as u32);
        let lead = &self.open.get(record).lead;
        let (earlier, hash, fixed, score) = (lead.earlier, lead.hash, lead.fixed, lead.score());
        let score = score.map_err(|Malformed| self.malformed(List::Priorities, id))?;
        let hash = hash.map_or_else(|| self.hash_of_name(vertex), Ok)?;
        Ok(Lead { precedence: Precedence { fixed, score, hash }, earlier })
    }

    #[inline]
    #[doc(hidden)]
    pub fn score(&mut self, vertex: Vertex) -> Result<Option<Score>, Stop> {
        let record = self.open_lead(vertex)?;
        let score = self.open.get(record).lead.score();
        score.map_err(|Malformed| self.malformed(List::Priorities, vertex.0 as u32))
    }

    #[inline(never)]
    pub(super) fn hash_of_name(&mut self, vertex: Vertex) -> Result<NameHash, Stop> {
        if !self.info().has_dictionary() {
            return Ok(NameHash::of_number(vertex.0 as u32));
        }
        let mut name = Vec::new();
        self.write_name(vertex, &mut name).map(|()| NameHash::of(&name))
    }

    /// The slot of the part with an ordered list's `rank`-th entry, decoded, and the entry's index.
    #[inline]
    fn open_ordered(
        &mut self,
        list: List,
        key: u32,
        rank: u32,
    ) -> Result<Option<(usize, usize)>, Stop> {
        let Some((slot, index)) = self.open_entry(list, key, rank)? else { return Ok(None) };
        let are_groups = self.has_groups && list == List::Priorities;
        let (part, limit) =
            (self.open.get(slot), if are_groups { self.group_limit } else { self.id_limit });
        if part.ports.is_empty() {
            let (size, mut bits) =
                ((part.len(), part.count), BitReader::new(&part.bytes, part.next_bit));
            if codec::decode_ordered(&mut bits, size, limit, &mut part.ports).is_err() {
                return Err(self.malformed(list, key));
            }
            part.next_bit = bits.position();
        }
        Ok(Some((slot, index)))
    }

    /// Of a list of members, or an item's list of groups: the entries that are decoded with `rank`.
    #[inline]
    pub(crate) fn entries_from(
        &mut self,
        list: List,
        key: u32,
        rank: u32,
    ) -> Result<&[PortEntry], Stop> {
        let found = self.open_ordered(list, key, rank)?;
        Ok(found.map_or(&[], |(slot, index)| &self.open.get(slot).ports[index..]))
    }

    /// Fills the empty `out` with a list of members, or an item's list of groups.
    #[cfg(feature = "rocksdb")]
    pub fn read_whole(
        &mut self,
        list: List,
        key: u32,
        out: &mut Vec<PortEntry>,
    ) -> Result<(), Stop> {
        out.reserve(self.length(list, key)? as usize + 1);
        while let entries @ [_, ..] = self.entries_from(list, key, out.len() as u32)? {
            out.extend_from_slice(entries);
        }
        Ok(())
    }

    /// The id of a vertex that has neighbours in priority order.
    #[inline]
    pub(super) fn ordered_id(&self, vertex: Vertex) -> Result<u32, Stop> {
        match (self.has_priorities, self.has_groups) {
            (true, false) => self.id(vertex),
            (false, _) => Err(Stop::lacks("priorities")),
            (_, true) => Err(no_edges()),
        }
    }

    /// The `rank`-th neighbour in priority order. Its id is below the limit.
    #[inline]
    #[doc(hidden)]
    pub fn entry_by_priority(
        &mut self,
        vertex: Vertex,
        rank: u32,
    ) -> Result<Option<PortEntry>, Stop> {
        let id = self.ordered_id(vertex)?;
        let record = self.open_record(List::Priorities, id)?;
        let (part, layout) = (self.open.get(record), self.priority_layout);
        let (degree, listed) = (part.degree, layout.listed_len(part.degree));
        if rank >= degree {
            return Ok(None);
        } else if rank >= listed {
            let (port, id_limit) = (self.port_by_priority(id, record, rank)?, self.id_limit);
            let entry = self.ports_from(vertex, port)?.first().copied();
            let entry = entry.filter(|entry| u64::from(entry.id()) < id_limit);
            return entry.map(Some).ok_or_else(|| Stop::inconsistent(vertex));
        } else if !layout.is_short(degree) {
            return Ok(self.entries_from(List::Priorities, id, rank)?.first().copied());
        }
        if part.ports.is_empty() {
            let (size, mut bits) =
                ((part.len(), listed), BitReader::new(&part.bytes, part.short.listed));
            if codec::decode_ordered(&mut bits, size, self.id_limit, &mut part.ports).is_err() {
                return Err(self.malformed(List::Priorities, id));
            }
        }
        Ok(Some(part.ports[rank as usize]))
    }

    /// The port of the `rank`-th neighbour, which lies in a short list or behind those listed.
    #[inline]
    fn port_by_priority(&mut self, id: u32, record: usize, rank: u32) -> Result<u32, Stop> {
        let part = self.open.get(record);
        let degree = part.degree;
        let ((slot, index), start) = match self.priority_layout.is_short(degree) {
            true => ((record, rank as usize), part.short.ports),
            false => (self.open_block_at(List::Priorities, id, record, rank)?, 0),
        };
        let part = self.open.get(slot);
        codec::read_port((&part.bytes, part.len()), start, index, degree)
            .map_err(|Malformed| self.malformed(List::Priorities, id))
    }

    /// The weight of the edge that [`Reader::entry_by_priority`] gives. It decodes no port list.
    #[inline]
    pub(super) fn ordered_weight(
        &mut self,
        vertex: Vertex,
        rank: u32,
    ) -> Result<Option<f64>, Stop> {
        let id = self.ordered_id(vertex)?;
        let record = self.open_record(List::Priorities, id)?;
        let (degree, layout) = (self.open.get(record).degree, self.priority_layout);
        if rank >= degree || !self.weighted {
            return Ok((rank < degree).then_some(1.0));
        }
        let (slot, index) = if layout.is_short(degree) {
            (record, self.port_by_priority(id, record, rank)? as usize)
        } else if rank < layout.listed_len(degree) {
            let found = self.open_ordered(List::Priorities, id, rank)?;
            found.ok_or_else(|| Stop::inconsistent(vertex))?
        } else {
            let port = self.port_by_priority(id, record, rank)?;
            let weight = self.weights_from(vertex, port)?.first().copied();
            return weight.map(Some).ok_or_else(|| Stop::inconsistent(vertex));
        };
        Ok(Some(self.column(List::Priorities, id, slot)?[index]))
    }

    /// An item's shared groups from the `index`-th on that are decoded with it, by rising id. Each
    /// entry's id is a group's, and its class is [`HEADS`] if the item is that group's first member.
    #[inline]
    #[doc(hidden)]
    pub fn groups_from(&mut self, item: Vertex, index: u32) -> Result<&[PortEntry], Stop> {
        if !self.has_groups {
            return Err(Stop::lacks("groups"));
        }
        self.entries_from(List::Priorities, self.id(item)?, index)
    }

    /// A group's members in priority order from `rank` on that are decoded with it.
    #[inline]
    #[doc(hidden)]
    pub fn members_from(&mut self, group: u32, rank: u32) -> Result<&[PortEntry], Stop> {
        if u64::from(group) >= self.group_limit {
            return Err(Stop::lacks(if self.has_groups { "such group" } else { "groups" }));
        }
        self.entries_from(List::Members, members_key(group), rank)
    }

    /// The only item or the id of the group with this key, if that has a member.
    #[doc(hidden)]
    pub fn find_group(&mut self, key: GroupKey) -> Result<Option<GroupLink>, Stop> {
        if !self.has_groups {
            return Err(Stop::lacks("groups"));
        }
        let link = self.source.group_link(&mut self.ledger, key)?;
        link.map(|link| self.checked_link(link)).transpose()
    }

    fn checked_link(&self, link: GroupLink) -> Result<GroupLink, Stop> {
        match link.is_within(self.info()) {
            true => Ok(link),
            false => Err(self.damage(List::Members, Vertex(0), "a group's key leads nowhere")),
        }
    }

    /// Calls `visit` on the groups' names as they are stored, until it declines. No wave may ask.
    #[doc(hidden)]
    pub fn for_each_key_while(&mut self, mut visit: impl FnMut(&[u8]) -> bool) -> Result<(), Stop> {
        let visit = &mut |name: &[u8], _| visit(name).then_some(()).ok_or(Stop::OverBudget);
        match self.source.for_each_group(visit) {
            Err(Stop::OverBudget) => Ok(()),
            outcome => outcome,
        }
    }

    /// Calls `visit` on each member of each group, with the group's name. No wave may ask.
    #[doc(hidden)]
    pub fn for_each_membership(
        &mut self,
        mut visit: impl FnMut(&mut Self, Vertex, &[u8]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        Arc::clone(&self.store.0).source().for_each_group(&mut |name, link| {
            let group = match self.checked_link(link)? {
                GroupLink::Lone(item) => return visit(self, Vertex(item.into()), name),
                GroupLink::Shared(group) => group,
            };
            let mut rank = 0;
            while let Some(member) = self.members_from(group, rank)?.first().copied() {
                visit(self, member.neighbor().vertex, name)?;
                rank += 1;
            }
            Ok(())
        })
    }

    #[inline]
    pub(super) fn nth_group(&mut self, item: Vertex, index: u32) -> Result<Option<Group>, Stop> {
        let Some(&entry) = self.groups_from(item, index)?.first() else { return Ok(None) };
        if entry.class() == HEADS {
            self.heads.insert(entry.id(), item.0 as u32);
        }
        Ok(Some(Group(entry.id().into())))
    }

    #[inline]
    pub(super) fn nth_member(&mut self, group: Group, rank: u32) -> Result<Option<Vertex>, Stop> {
        let group = u32::try_from(group.0).unwrap_or(u32::MAX);
        let member = match self.heads.get(group).filter(|_| rank == 0) {
            None => self.members_from(group, rank)?.first().map(|entry| entry.id()),
            head => head,
        };
        Ok(member.map(|id| Vertex(id.into())))
    }
}

#[cold]
pub(super) fn no_edges() -> Stop {
    Stop::lacks("ports or edges of its own, since its vertices are joined by groups")
}
