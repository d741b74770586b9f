//! The net effect of a batch on a store of groups, and the lists that it changes.

use std::collections::BTreeMap;

use super::UpdateCounts;
use super::changes::Line;
use super::edits::play;
use super::ends::{Ends, Mentioned, retire_order};
use super::look_up::LookUp;
use graphq_base::graph::{Class, Stop, Vertex};
use graphq_base::monitor::Unit;
use graphq_base::name::MAX_VERTICES;
use graphq_base::{Error, Result};
use graphq_store::backend::GroupLink;
use graphq_store::codec::{Encoded, HEADS, JOINS, Lead, List, PortEntry, members_key};
use graphq_store::fingerprint::NameHash;
use graphq_store::rocks::{Base, Dirty, Revision};
use graphq_store::{Facts, GroupFacts, Reader};

/// What rewriting a list holds for each entry, and what planning does for each group.
const BYTES_AN_ENTRY: u64 = 24;
const BYTES_A_GROUP: u64 = 256;

/// What becomes of the list of a group that has an id.
#[derive(Default)]
struct GroupEdit {
    is_new: bool,
    /// Items, by rising id. One with a new score does both.
    leaving: Vec<u32>,
    joining: Vec<u32>,
}

/// An item's new entry for a group, or none.
type ItemEdit = (u32, u32, Option<Class>);

pub(super) struct GroupEdits {
    ends: Ends,
    links: Vec<(Box<[u8]>, Option<GroupLink>)>,
    lists: BTreeMap<u32, GroupEdit>,
    /// No list to rewrite is longer.
    longest: u64,
}

impl GroupEdits {
    /// Plays each membership's lines in order, and brings `facts` up to date.
    pub fn net(
        (mut lines, groups): (Vec<Line>, hashbrown::HashMap<Box<[u8]>, u32>),
        mentioned: Mentioned,
        (base, old_store): (&Base, LookUp),
        facts: &mut Facts,
        counts: &mut UpdateCounts,
    ) -> Result<Self> {
        // In this order new ids do not depend on the order of the lines.
        let mut groups = Vec::from_iter(groups);
        groups.sort_unstable();
        let mut places = vec![0; groups.len()];
        (0..).zip(&groups).for_each(|(place, (_, number))| places[*number as usize] = place);
        lines.retain_mut(|line| {
            let item = mentioned.ends[line.ends[0] as usize];
            counts.absent += u64::from(item.is_none());
            item.inspect(|item| line.ends = [item.id, places[line.ends[1] as usize]]).is_some()
        });
        lines.sort_by_key(|line| (line.ends[1], line.ends[0]));

        let ends = Ends::new(mentioned, facts, counts);
        let mut edits = Self { ends, links: Vec::new(), lists: BTreeMap::new(), longest: 1 };
        let (mut reader, mut totals) = (base.store.reader(), facts.groups.unwrap_or_default());
        let by_group = || lines.chunk_by(|a, b| a.ends[1] == b.ends[1]);
        let by_membership = |a: &Line, b: &Line| a.ends == b.ends;
        let count = by_group().count() + lines.chunk_by(by_membership).count();
        old_store.monitor.begin("comparing", Some(count as u64), Unit::Items("look-ups"));
        let links = old_store
            .all(by_group(), |_, lines| Ok(base.link(&groups[lines[0].ends[1] as usize].0)?))?;
        let memberships = by_group().zip(&links).flat_map(|(lines, &link)| {
            lines.chunk_by(by_membership).map(move |lines| (lines[0].ends[0], link))
        });
        let mut were_members = old_store
            .all(memberships, |reader, (item, link)| edits.is_member(item, link, reader))?
            .into_iter();
        for (lines, link) in by_group().zip(links) {
            let name = std::mem::take(&mut groups[lines[0].ends[1] as usize].0);
            let (hash, mut edit) = (NameHash::of_group(&name), GroupEdit::default());
            for (lines, was_member) in lines.chunk_by(by_membership).zip(&mut were_members) {
                let item = lines[0].ends[0];
                if play(lines, was_member, counts).0 != was_member {
                    let term = edits.ends[item].precedence.hash.membership_term(hash);
                    let term = if was_member { term.wrapping_neg() } else { term };
                    facts.fingerprint = facts.fingerprint.wrapping_add(term);
                    if was_member { &mut edit.leaving } else { &mut edit.joining }.push(item);
                }
            }
            edits
                .relink(name, link, edit, &mut totals, &mut reader)
                .map_err(|stop| reader.failure(stop))?;
            old_store.monitor.advance(0)?;
        }
        facts.groups = Some(totals);
        Ok(edits)
    }

    fn is_member(
        &self,
        item: u32,
        link: Option<GroupLink>,
        reader: &mut Reader,
    ) -> Result<bool, Stop> {
        let Some(GroupLink::Shared(group)) = link.filter(|_| !self.ends.is_new(item)) else {
            return Ok(link == Some(GroupLink::Lone(item)));
        };
        let mut indexes = 0..reader.length(List::Priorities, item)?;
        while !indexes.is_empty() {
            let middle = indexes.start.midpoint(indexes.end);
            match reader.groups_from(Vertex(item.into()), middle)?[0].id().cmp(&group) {
                std::cmp::Ordering::Less => indexes.start = middle + 1,
                std::cmp::Ordering::Greater => indexes.end = middle,
                std::cmp::Ordering::Equal => return Ok(true),
            }
        }
        Ok(false)
    }

    /// Notes what a group's name leads to after `edit`. A group gets an id with its second member,
    /// and keeps it until it has none.
    fn relink(
        &mut self,
        name: Box<[u8]>,
        old: Option<GroupLink>,
        mut edit: GroupEdit,
        totals: &mut GroupFacts,
        reader: &mut Reader,
    ) -> Result<(), Stop> {
        totals.memberships = (totals.memberships + edit.joining.len() as u64)
            .saturating_sub(edit.leaving.len() as u64);
        if let Some(GroupLink::Lone(item)) = old
            && edit.leaving.pop().is_none()
        {
            edit.joining.insert(edit.joining.partition_point(|&other| other < item), item);
        }
        let new = match (old, &edit.joining[..]) {
            (Some(GroupLink::Shared(_)), []) if edit.leaving.is_empty() => old,
            (Some(GroupLink::Shared(group)), joining) => {
                let stays =
                    reader.length(List::Members, members_key(group))? as usize > edit.leaving.len();
                let link = old.filter(|_| stays || !joining.is_empty());
                self.lists.insert(group, edit);
                link
            }
            (_, []) => None,
            (_, &[item]) => Some(GroupLink::Lone(item)),
            _ if totals.id_limit == MAX_VERTICES => {
                return Err(Error::limit("the number of groups' ids", totals.id_limit).into());
            }
            _ => {
                self.lists.insert(totals.id_limit as u32, GroupEdit { is_new: true, ..edit });
                totals.id_limit += 1;
                Some(GroupLink::Shared(totals.id_limit as u32 - 1))
            }
        };
        if new != old {
            totals.count =
                (totals.count + u64::from(new.is_some())).saturating_sub(old.is_some().into());
            self.links.push((name, new));
        }
        Ok(())
    }

    /// Has each item with a new score leave and join its groups. `afford` refuses too many bytes.
    pub fn add_reorderings(
        &mut self,
        reader: &mut Reader,
        afford: impl Fn(u64) -> Result<()>,
    ) -> Result<()> {
        let mut plan = || {
            let mut rescored: Vec<_> =
                self.ends.all().filter(|end| end.is_rescored).map(|end| end.id).collect();
            rescored.sort_unstable();
            let mut moves = Vec::new();
            for item in rescored {
                let count = reader.length(List::Priorities, item)?;
                afford((moves.len() as u64 + u64::from(count)) * BYTES_A_GROUP)?;
                self.longest = self.longest.max(count.into());
                for index in 0..count {
                    moves.push((reader.groups_from(Vertex(item.into()), index)?[0].id(), item));
                }
            }
            let planned = moves.len() as u64 * BYTES_A_GROUP;
            moves.retain(|(group, item)| {
                self.lists.get(group).is_none_or(|edit| edit.leaving.binary_search(item).is_err())
            });
            for (group, item) in moves {
                let edit = self.lists.entry(group).or_default();
                edit.leaving.push(item);
                edit.joining.push(item);
            }
            for (&group, edit) in &mut self.lists {
                edit.leaving.sort_unstable();
                let old = if edit.is_new {
                    0
                } else {
                    reader.length(List::Members, members_key(group))?
                };
                self.longest = self.longest.max(u64::from(old) + edit.joining.len() as u64);
            }
            Ok(afford(planned + self.thread_memory())?)
        };
        plan().map_err(|stop| reader.failure(stop))
    }

    pub fn thread_memory(&self) -> u64 {
        self.longest * BYTES_AN_ENTRY
    }

    pub fn is_empty(&self) -> bool {
        self.links.is_empty() && self.lists.is_empty() && !self.ends.change_the_order()
    }

    /// Writes the groups, and then the items, whose records say which groups they are first in.
    pub fn write(&self, revision: &Revision, threads: usize, facts: &mut Facts) -> Result<()> {
        self.ends.write_names(revision)?;
        self.links.iter().try_for_each(|(name, link)| revision.set_link(name, *link))?;
        let mut keys = revision.marks(facts.groups.unwrap_or_default().id_limit + 1);
        self.lists.keys().for_each(|&group| keys.add(members_key(group)));
        let mut edits = Vec::new();
        retire_order(&self.ends, &mut keys, facts);
        revision.rewrite(
            Dirty { lists: &[List::Members], keys: &keys, threads },
            facts,
            |reader, key, out, edits| {
                let members = key
                    .checked_sub(1)
                    .map_or(Ok(Vec::new()), |group| self.members(group, reader, edits))?;
                out.push_ordered(revision.code(), key, None, (&members, &[]));
                Ok(())
            },
            |mut more: Vec<ItemEdit>| edits.append(&mut more),
        )?;

        // Of an item's edits for one group, the last counts.
        edits.reverse();
        edits.sort_by_key(|&(item, group, _)| (item, group));
        edits.dedup_by_key(|&mut (item, group, _)| (item, group));
        let mut keys = revision.marks(facts.id_limit);
        edits.iter().for_each(|&(item, ..)| keys.add(item));
        self.ends
            .all()
            .filter(|end| end.is_new || end.is_rescored)
            .for_each(|end| keys.add(end.id));
        let encode = |reader: &mut Reader, item, out: &mut Encoded, (): &mut ()| {
            let own = &edits[edits.partition_point(|edit| edit.0 < item)..];
            let groups =
                self.groups(item, &own[..own.partition_point(|edit| edit.0 == item)], reader)?;
            let lead = Lead { precedence: self.ends.precedence(item, reader)?, earlier: 0 };
            out.push_list::<PortEntry>(revision.code(), item, &[]);
            out.push_ordered(revision.code(), item, Some(lead), (&groups, &[]));
            Ok(())
        };
        revision.rewrite(
            Dirty { lists: &[List::Ports, List::Priorities], keys: &keys, threads },
            facts,
            encode,
            drop,
        )
    }

    /// A group's new list. Appends what that changes for its items.
    fn members(
        &self,
        group: u32,
        reader: &mut Reader,
        edits: &mut Vec<ItemEdit>,
    ) -> Result<Vec<PortEntry>, Stop> {
        let (edit, mut members) = (&self.lists[&group], Vec::new());
        if !edit.is_new {
            reader.read_whole(List::Members, members_key(group), &mut members)?;
        }
        let (old_first, old_len) = (members.first().map(|first| first.id()), members.len());
        members.retain(|member| edit.leaving.binary_search(&member.id()).is_err());
        if members.len() + edit.leaving.len() != old_len {
            let item = Vertex(edit.leaving[0].into());
            return Err(reader.damage(
                List::Priorities,
                item,
                "an item and its group do not list each other",
            ));
        }
        let joining = edit.joining.iter().map(|&item| PortEntry::new(JOINS, item)).collect();
        self.ends.merge_by_priority(&mut members, joining, |member| member.id(), reader)?;
        let first = members.first().map(|first| first.id());
        edits.extend(
            old_first.filter(|_| first != old_first).map(|item| (item, group, Some(JOINS))),
        );
        edits.extend(edit.leaving.iter().map(|&item| (item, group, None)));
        edits.extend(edit.joining.iter().map(|&item| (item, group, Some(JOINS))));
        let is_touched = |item: &u32| first != old_first || edit.joining.contains(item);
        edits.extend(first.filter(is_touched).map(|item| (item, group, Some(HEADS))));
        Ok(members)
    }

    /// An item's new list, given its edits by rising group.
    fn groups(
        &self,
        item: u32,
        edits: &[ItemEdit],
        reader: &mut Reader,
    ) -> Result<Vec<PortEntry>, Stop> {
        let mut groups = Vec::new();
        if !self.ends.is_new(item) {
            reader.read_whole(List::Priorities, item, &mut groups)?;
        }
        groups.retain(|entry| edits.binary_search_by_key(&entry.id(), |edit| edit.1).is_err());
        groups.extend(
            edits.iter().filter_map(|&(_, group, class)| Some(PortEntry::new(class?, group))),
        );
        groups.sort_unstable_by_key(|entry| entry.id());
        Ok(groups)
    }
}
