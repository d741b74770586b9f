//! The check of a store's own order, and of its groups.

use super::chains::{Chains, held_precedences};
use super::{Totals, hash_of_edge};
use crate::backend::GroupLink;
use crate::codec::group_keys::place_of;
use crate::codec::{HEADS, List, ORDER_KEY, PortEntry, members_key};
use crate::fingerprint::NameHash;
use crate::{Facts, GroupFacts, Reader, Store};
use graphq_base::graph::{Graph, Stop, Vertex};
use graphq_base::group::GroupKey;
use graphq_base::hash::keyed;
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::{Error, Result, parallel};

fn edge_by_priority(
    reader: &mut Reader,
    vertex: Vertex,
    rank: u32,
) -> Result<(PortEntry, f64), Stop> {
    let edge =
        reader.entry_by_priority(vertex, rank)?.zip(reader.weight_by_priority(vertex, rank)?);
    edge.ok_or_else(|| Stop::inconsistent(vertex))
}

/// Calls `visit` on each member of a list of members, which `chains` checks the order of.
fn check_members(
    reader: &mut Reader,
    (key, group): (u32, Option<NameHash>),
    chains: &mut Chains,
    mut visit: impl FnMut(u32, u32) -> Result<(), Stop>,
) -> Result<(), Stop> {
    for rank in 0..reader.length(List::Members, key)? {
        let id = reader.entries_from(List::Members, key, rank)?[0].id();
        chains.add(reader, id, (rank > 0).then_some((List::Members, key)), group)?;
        visit(rank, id)?;
    }
    Ok(())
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
        // The rest is for the threads' scans.
        let memory = memory / 4 * 3;
        let held = held_precedences(self, memory)?;
        let chains = |_| Chains::new(self, &held, memory / threads as u64);
        let mut all_chains: Vec<_> = (0..threads).map(chains).collect();
        let mut totals = self.scan_with("priorities", &mut all_chains, monitor, check_vertex)?;
        parallel::each(all_chains, |chains| {
            let mut reader = self.reader();
            chains.finish(&mut reader).map_err(|stop| reader.failure(stop))
        })?;
        let mut chains = Chains::new(self, &held, memory);
        let checked = check_stored_order(&mut reader, &mut chains, &mut totals, monitor)
            .and_then(|()| check_groups(&mut reader, &mut chains, &mut totals, monitor))
            .and_then(|groups| Ok((groups, chains.finish(&mut reader)?)));
        let (groups, terms) = checked.map_err(|stop| reader.failure(stop))?;
        totals.facts.fingerprint = totals.facts.fingerprint.wrapping_add(terms);
        if groups != facts.groups || totals.imbalance != 0 {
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
    totals: &mut Totals,
    chains: &mut Chains,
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
    // The vertex itself must fit into its list, behind those that are said to be earlier.
    let (degree, mut edges) = (reader.length(List::Priorities, id)?, 0u64);
    let follows_in = |place: u32| (place > 0).then_some((List::Priorities, id));
    for rank in 0..=degree {
        if rank == lead.earlier {
            chains.add(reader, id, follows_in(rank), None)?;
        }
        if rank < degree {
            let (entry, weight) = edge_by_priority(reader, vertex, rank)?;
            edges = edges.wrapping_add(hash_of_edge(entry.neighbor(), weight));
            let place = rank + u32::from(rank >= lead.earlier);
            chains.add(reader, entry.id(), follows_in(place), None)?;
        }
    }
    reader.for_each_edge(vertex, |entry, weight| {
        edges = edges.wrapping_sub(hash_of_edge(entry.neighbor(), weight))
    })?;
    if edges != 0 || lead.earlier > degree || reader.length(List::Ports, id)? != degree {
        return fault(reader, "a vertex's lists in port order and in priority order differ");
    }
    Ok(())
}

/// Takes each vertex that it lists off the imbalance.
fn check_stored_order(
    reader: &mut Reader,
    chains: &mut Chains,
    totals: &mut Totals,
    monitor: &Monitor,
) -> Result<(), Stop> {
    if !reader.info().facts.has_order {
        return Ok(());
    }
    monitor.begin("order", Some(reader.info().vertices()), Unit::Items("vertices"));
    check_members(reader, (ORDER_KEY, None), chains, |rank, id| {
        totals.imbalance = totals.imbalance.wrapping_sub(keyed(2, id.into()));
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
    chains: &mut Chains,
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
        match link {
            GroupLink::Lone(item) => {
                chains.add(reader, item, None, Some(hash))?;
                found.memberships += 1;
            }
            GroupLink::Shared(group) if u64::from(group) < stated.id_limit => {
                greatest = greatest.max(Some(group));
                check_members(reader, (members_key(group), Some(hash)), chains, |rank, item| {
                    found.memberships += 1;
                    let hash = hash_of_membership(item, group, rank == 0);
                    totals.imbalance = totals.imbalance.wrapping_sub(hash);
                    Ok(())
                })?;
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
