//! The check of a store's own order, and of its groups.

use super::{Totals, hash_of_edge};
use crate::backend::GroupLink;
use crate::codec::group_keys::place_of;
use crate::codec::{HEADS, List, ORDER_KEY, PortEntry, members_key};
use crate::fingerprint::NameHash;
use crate::score::Precedence;
use crate::{Facts, GroupFacts, Reader, Store};
use graphq_base::graph::{Graph, Priority, Stop, Vertex};
use graphq_base::group::GroupKey;
use graphq_base::hash::keyed;
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::{Error, Result};

/// The vertices' precedences: by id in memory if they fit, and else read one by one.
struct Precedences {
    held: Vec<Precedence>,
    lowest_first: bool,
}

impl Precedences {
    fn get(&self, reader: &mut Reader, id: u32) -> Result<Precedence, Stop> {
        match self.held.get(id as usize) {
            Some(precedence) => Ok(*precedence),
            None => Ok(reader.lead(Vertex(id.into()))?.precedence),
        }
    }

    fn priority(&self, reader: &mut Reader, id: u32) -> Result<Priority, Stop> {
        Ok(self.get(reader, id)?.priority(id, self.lowest_first))
    }

    /// Sees that a list is in priority order, and calls `visit` on each member.
    fn check_order(
        &self,
        reader: &mut Reader,
        (list, key): (List, u32),
        mut visit: impl FnMut(&mut Reader, u32, Priority) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let mut before = None;
        for rank in 0..reader.length(list, key)? {
            let id = match list {
                List::Members => reader.entries_from(list, key, rank)?[0].id(),
                _ => edge_by_priority(reader, Vertex(key.into()), rank)?.0.id(),
            };
            let priority = self.priority(reader, id)?;
            if before.replace(priority) >= Some(priority) {
                return Err(reader.damage(
                    list,
                    Vertex(key.into()),
                    "a list is not in priority order",
                ));
            }
            visit(reader, rank, priority)?;
        }
        Ok(())
    }
}

fn edge_by_priority(
    reader: &mut Reader,
    vertex: Vertex,
    rank: u32,
) -> Result<(PortEntry, f64), Stop> {
    let edge =
        reader.entry_by_priority(vertex, rank)?.zip(reader.weight_by_priority(vertex, rank)?);
    edge.ok_or_else(|| Stop::inconsistent(vertex))
}

fn id_of(Priority([.., id]): Priority) -> u32 {
    id as u32
}

fn hash_of_membership(item: u32, group: u32, is_first: bool) -> u64 {
    keyed(is_first.into(), u64::from(item) << 32 | u64::from(group))
}

impl Store {
    /// Gives the counts of the scores and of the fixed vertices, and what they and the groups add to the fingerprint.
    pub(super) fn verify_priorities(
        &self,
        threads: usize,
        memory: u64,
        monitor: &Monitor,
    ) -> Result<Facts> {
        let (facts, mut reader) = (&self.info().facts, self.reader());
        let held = facts.id_limit.min(memory / 2 / size_of::<Precedence>() as u64);
        let mut precedences = Precedences {
            held: vec![Precedence::default(); held as usize],
            lowest_first: facts.lowest_first,
        };
        let read = reader.for_each_vertex(..held, |reader, vertex| {
            precedences.held[vertex.0 as usize] = reader.lead(vertex)?.precedence;
            Ok(())
        });
        read.map_err(|stop| reader.failure(stop))?;
        let mut totals = self.scan("priorities", threads, monitor, |reader, vertex, totals| {
            check_vertex(reader, vertex, &precedences, totals)
        })?;
        let checked = check_stored_order(&mut reader, &precedences, &mut totals, monitor)
            .and_then(|()| check_groups(&mut reader, &precedences, &mut totals, monitor));
        if checked.map_err(|stop| reader.failure(stop))? != facts.groups || totals.imbalance != 0 {
            return Err(Error::damaged(
                self.path().to_owned(),
                "its order or its groups",
                "they do not agree with its vertices, or with its header",
            ));
        }
        Ok(totals.facts)
    }
}

/// Adds to the imbalance each membership, and each vertex if the store lists them all.
fn check_vertex(
    reader: &mut Reader,
    vertex: Vertex,
    precedences: &Precedences,
    totals: &mut Totals,
) -> Result<(), Stop> {
    let (lead, id) = (reader.lead(vertex)?, vertex.0 as u32);
    let fault = |reader: &Reader, problem| Err(reader.damage(List::Priorities, vertex, problem));
    if lead.precedence.hash != NameHash::of(reader.name(vertex)?.as_bytes()) {
        return fault(reader, "a priority is not that of its vertex's name");
    }
    totals.facts.fixed += u64::from(lead.precedence.fixed);
    totals.facts.scored += u64::from(lead.precedence.score.is_some());
    totals.facts.fingerprint = totals.facts.fingerprint.wrapping_add(lead.precedence.term());
    if reader.info().facts.has_order {
        totals.imbalance = totals.imbalance.wrapping_add(keyed(2, vertex.0));
    }
    if reader.has_groups() {
        let mut before = None;
        for index in 0..reader.length(List::Priorities, id)? {
            let entry = reader.groups_from(vertex, index)?[0];
            if before.replace(entry.id()) >= Some(entry.id()) {
                return fault(reader, "an item's groups are not in order");
            }
            let hash = hash_of_membership(id, entry.id(), entry.class() == HEADS);
            totals.imbalance = totals.imbalance.wrapping_add(hash);
        }
        return Ok(());
    }
    let (own, mut earlier, mut edges) = (precedences.priority(reader, id)?, 0, 0u64);
    precedences.check_order(reader, (List::Priorities, id), |reader, rank, priority| {
        earlier += u32::from(priority < own);
        let (entry, weight) = edge_by_priority(reader, vertex, rank)?;
        edges = edges.wrapping_add(hash_of_edge(entry.neighbor(), weight));
        Ok(())
    })?;
    reader.for_each_edge(vertex, |entry, weight| {
        edges = edges.wrapping_sub(hash_of_edge(entry.neighbor(), weight))
    })?;
    let lengths = [reader.length(List::Ports, id)?, reader.length(List::Priorities, id)?];
    if edges != 0 || earlier != lead.earlier || lengths[0] != lengths[1] {
        return fault(reader, "a vertex's lists in port order and in priority order differ");
    }
    Ok(())
}

/// Takes each vertex that it lists off the imbalance.
fn check_stored_order(
    reader: &mut Reader,
    precedences: &Precedences,
    totals: &mut Totals,
    monitor: &Monitor,
) -> Result<(), Stop> {
    if !reader.info().facts.has_order {
        return Ok(());
    }
    monitor.begin("order", Some(reader.info().vertices()), Unit::Items("vertices"));
    precedences.check_order(reader, (List::Members, ORDER_KEY), |_, rank, priority| {
        totals.imbalance = totals.imbalance.wrapping_sub(keyed(2, id_of(priority).into()));
        if rank % 1024 == 1023 {
            monitor.advance(1024)?;
        }
        Ok(())
    })
}

/// Format 2 has the groups by the bytes of their names.
fn order_of(name: &[u8], is_indexed: bool) -> (u64, GroupKey<'_>) {
    let key = GroupKey::of(name);
    if is_indexed { (place_of(key), key) } else { (0, GroupKey::Text(name)) }
}

/// Counts the groups, and takes each membership of a shared one off the imbalance.
fn check_groups(
    reader: &mut Reader,
    precedences: &Precedences,
    totals: &mut Totals,
    monitor: &Monitor,
) -> Result<Option<GroupFacts>, Stop> {
    let Some(stated) = reader.info().facts.groups else { return Ok(None) };
    monitor.begin("groups", Some(stated.count), Unit::Items("groups"));
    let (mut found, mut last) =
        (GroupFacts { id_limit: stated.id_limit, ..GroupFacts::default() }, Vec::new());
    let (mut greatest, is_indexed) = (None, reader.info().format_version() >= 3);
    reader.store.reader().source.for_each_group(&mut |name, link| {
        let follows = last.is_empty() || order_of(name, is_indexed) > order_of(&last, is_indexed);
        if !follows || name.is_empty() || str::from_utf8(name).is_err() {
            return Err(reader.damage(
                List::Members,
                Vertex(0),
                "the groups' names are out of order",
            ));
        }
        // A look-up decodes half a page, and each full page has some of these.
        if is_indexed
            && found.count % 16 == 0
            && reader.find_group(GroupKey::of(name))? != Some(link)
        {
            let problem = "a name does not lead to its group";
            return Err(reader.damage(List::Members, Vertex(0), problem));
        }
        name.clone_into(&mut last);
        let (hash, before) = (NameHash::of_group(name), found.memberships);
        let mut add = |item: NameHash| {
            totals.facts.fingerprint =
                totals.facts.fingerprint.wrapping_add(item.membership_term(hash));
            found.memberships += 1;
        };
        match link {
            GroupLink::Lone(item) => add(precedences.get(reader, item)?.hash),
            GroupLink::Shared(group) if u64::from(group) < stated.id_limit => {
                greatest = greatest.max(Some(group));
                precedences.check_order(
                    reader,
                    (List::Members, members_key(group)),
                    |reader, rank, priority| {
                        add(precedences.get(reader, id_of(priority))?.hash);
                        let hash = hash_of_membership(id_of(priority), group, rank == 0);
                        totals.imbalance = totals.imbalance.wrapping_sub(hash);
                        Ok(())
                    },
                )?;
            }
            GroupLink::Shared(_) => {}
        }
        found.count += u64::from(found.memberships > before);
        if found.count % 1024 == 0 {
            monitor.advance(1024)?;
        }
        Ok(())
    })?;
    // Groups that an update has emptied keep their lists.
    for group in greatest.map_or(0, |group| group + 1)..stated.id_limit as u32 {
        reader.length(List::Members, members_key(group))?;
    }
    Ok(Some(found))
}
