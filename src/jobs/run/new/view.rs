//! A store of groups with one item more, which comes after all others.

use graphq_base::graph::{Graph, Group, Neighbor, Port, Priority, Stop, Vertex};
use graphq_base::group::GroupKey;
use graphq_store::Reader;
use graphq_store::backend::GroupLink;

/// The new item. No store has this id.
pub(super) const NEW: Vertex = Vertex(1 << 32);

/// The new item's groups are numbered from here on, behind all of a store's.
const FIRST_GROUP: u64 = 1 << 32;

/// A group of the store that the new item joins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Joined {
    /// Its earliest member, which mostly settles the query.
    first: u32,
    /// Its id, unless it has no other member.
    shared: Option<u32>,
}

impl Joined {
    /// The group of this key, if the store has one.
    pub fn find(reader: &mut Reader, key: GroupKey) -> Result<Option<Self>, Stop> {
        Ok(match reader.find_group(key)? {
            None => None,
            Some(GroupLink::Lone(first)) => Some(Self { first, shared: None }),
            Some(GroupLink::Shared(group)) => {
                let first = reader.members_from(group, 0)?.first();
                first.map(|first| Self { first: first.id(), shared: Some(group) })
            }
        })
    }

    fn old_member(self, reader: &mut Reader, rank: u32) -> Result<Option<Vertex>, Stop> {
        match self.shared {
            _ if rank == 0 => Ok(Some(Vertex(self.first.into()))),
            Some(group) => reader.member(Group(group.into()), rank),
            None => Ok(None),
        }
    }
}

/// The old items' lists stay as they are: an oracle reads those only up to the item itself.
pub(super) struct WithNewItem<'a> {
    pub reader: &'a mut Reader,
    pub groups: &'a [Joined],
}

impl Graph for WithNewItem<'_> {
    fn max_degree(&self) -> u32 {
        self.reader.max_degree().saturating_add(1)
    }

    fn degree(&mut self, _: Vertex) -> Result<u32, Stop> {
        Err(Stop::lacks("ports"))
    }

    fn probe(&mut self, _: Vertex, _: Port) -> Result<Option<Neighbor>, Stop> {
        Err(Stop::lacks("ports"))
    }

    fn has_priorities(&self) -> bool {
        true
    }

    fn priority(&mut self, item: Vertex) -> Result<Priority, Stop> {
        if item == NEW { Ok(Priority([u64::MAX; 4])) } else { self.reader.priority(item) }
    }

    fn has_fixed(&self) -> bool {
        self.reader.has_fixed()
    }

    fn is_fixed(&mut self, item: Vertex) -> Result<bool, Stop> {
        Ok(item != NEW && self.reader.is_fixed(item)?)
    }

    fn has_groups(&self) -> bool {
        true
    }

    fn group(&mut self, item: Vertex, index: u32) -> Result<Option<Group>, Stop> {
        if item != NEW {
            return self.reader.group(item, index);
        }
        Ok(self.groups.get(index as usize).map(|_| Group(FIRST_GROUP + u64::from(index))))
    }

    fn member(&mut self, group: Group, rank: u32) -> Result<Option<Vertex>, Stop> {
        let Some(index) = group.0.checked_sub(FIRST_GROUP) else {
            return self.reader.member(group, rank);
        };
        let joined = self.groups[index as usize];
        Ok(match joined.old_member(self.reader, rank)? {
            None => joined.old_member(self.reader, rank - 1)?.map(|_last| NEW),
            old => old,
        })
    }
}
