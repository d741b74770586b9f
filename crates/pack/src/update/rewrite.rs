//! Writes again the lists that a batch changes: those with an edit, and those of the neighbours of
//! a vertex with a new class or score, since lists are ordered by their members' classes and scores.

use std::sync::{Mutex, PoisonError};

use super::edits::{Edit, Edits};
use super::ends::{End, retire_order};
use super::look_up::LookUp;
use graphq_base::Result;
use graphq_base::graph::{Class, Graph, Port, Stop, Vertex};
use graphq_base::marks::Marks;
use graphq_base::monitor::Unit;
use graphq_base::parallel::{self, lock};
use graphq_store::backend::LEAST_WITH_DIRECTORY;
use graphq_store::codec::{
    Encoded, Lead, List, PortEntry, WeightEntry, WeightLayout, falling, is_single, weight_of,
};
use graphq_store::rocks::{Dirty, Revision};
use graphq_store::{Facts, Reader};

/// An entry of a list that can be read and edited. Entries sort in port order.
trait Editable: Copy + Ord {
    fn new(port: PortEntry, weight: f64) -> Self;

    fn port(self) -> PortEntry;

    fn weight(self) -> f64;

    /// Calls `visit` on the entries of a list, in order, some at a time. Their ids are below the limit.
    fn scan(reader: &mut Reader, vertex: Vertex, visit: impl FnMut(&[Self])) -> Result<(), Stop>;
}

impl Editable for PortEntry {
    fn new(port: PortEntry, _: f64) -> Self {
        port
    }

    fn port(self) -> PortEntry {
        self
    }

    fn weight(self) -> f64 {
        1.0
    }

    #[inline(always)]
    fn scan(
        reader: &mut Reader,
        vertex: Vertex,
        mut visit: impl FnMut(&[Self]),
    ) -> Result<(), Stop> {
        let (mut port, id_limit) = (0, reader.info().id_limit());
        while let entries @ [_, ..] = reader.ports_at_hand(vertex, Port(port), Class::TOP)? {
            if u64::from(entries.iter().fold(0, |most, entry| entry.id().max(most))) >= id_limit {
                return Err(Stop::inconsistent(vertex));
            }
            visit(entries);
            port += entries.len() as u32;
        }
        Ok(())
    }
}

/// A neighbour, and the weight's key.
type Weighted = (PortEntry, u64);

impl Editable for Weighted {
    fn new(port: PortEntry, weight: f64) -> Self {
        (port, falling(weight))
    }

    fn port(self) -> PortEntry {
        self.0
    }

    fn weight(self) -> f64 {
        weight_of(self.1)
    }

    fn scan(
        reader: &mut Reader,
        vertex: Vertex,
        mut visit: impl FnMut(&[Self]),
    ) -> Result<(), Stop> {
        let mut list = Vec::with_capacity(reader.degree(vertex)? as usize);
        reader.for_each_edge(vertex, |port, weight| list.push(Self::new(port, weight)))?;
        list.sort_unstable();
        visit(&list);
        Ok(())
    }
}

pub(super) struct Rewrite<'a> {
    revision: &'a Revision<'a>,
    edits: &'a Edits,
    /// As they are after the batch.
    facts: Facts,
    /// The old vertices that are in a new class, and those that have a new score.
    moved: Marks,
    rescored: Marks,
    /// The vertices whose lists change.
    dirty: Marks,
    /// Each hub with each of its neighbours that has moved, sorted; if hubs change by blocks.
    moved_at_hubs: Option<Vec<(u32, u32)>>,
}

/// What some edits add to the facts, wrapping.
#[derive(Default)]
struct Tally {
    fingerprint: u64,
    double_arcs: u64,
}

impl<'a> Rewrite<'a> {
    /// Finds the lists to write, and may hold `spare` bytes to write less. `facts` are those after
    /// the batch.
    pub fn plan(
        revision: &'a Revision<'a>,
        edits: &'a Edits,
        facts: &Facts,
        (old_store, spare): (LookUp, u64),
    ) -> Result<Self> {
        let [mut moved, mut rescored, mut dirty] = [(); 3].map(|()| revision.marks(facts.id_limit));
        edits.arcs.iter().for_each(|arc| dirty.add(arc.from));
        for end in edits.ends.all() {
            if end.is_new || end.is_rescored {
                dirty.add(end.id);
            }
            if end.is_rescored {
                rescored.add(end.id);
            }
            if !end.is_new && Class::of_degree(end.old_degree) != Class::of_degree(end.degree) {
                moved.add(end.id);
            }
        }
        let moved_at_hubs = Mutex::new(facts.has_directories().then(Vec::new));
        if facts.weighted && !revision.store.info().is_weighted() {
            // The first weight gives every vertex a second list.
            let mut reader = revision.store.reader();
            let marked = reader.for_each_vertex(.., |_, vertex| {
                dirty.add(vertex.0 as u32);
                Ok(())
            });
            marked.map_err(|stop| reader.failure(stop))?;
        } else {
            let count = moved.count() + rescored.count();
            old_store.monitor.begin("planning", Some(count), Unit::Items("vertices"));
            old_store.all(
                moved.iter().chain(rescored.iter()).take(count as usize),
                |reader, id| {
                    PortEntry::scan(reader, Vertex(id.into()), |some| {
                        some.iter().for_each(|to| dirty.insert(to.id()));
                        let hubs = some
                            .iter()
                            .filter(|to| to.class().top_degree() >= LEAST_WITH_DIRECTORY);
                        let mut all = lock(&moved_at_hubs);
                        all.iter_mut()
                            .for_each(|pairs| pairs.extend(hubs.clone().map(|hub| (hub.id(), id))));
                        // A vector that doubles holds up to three times its length.
                        all.take_if(|pairs| 3 * size_of_val(&pairs[..]) as u64 > spare);
                    })
                },
            )?;
        }
        let mut moved_at_hubs = moved_at_hubs.into_inner().unwrap_or_else(PoisonError::into_inner);
        if let Some(pairs) = &mut moved_at_hubs {
            parallel::sort_by_key(pairs, old_store.threads, |&pair| pair)?;
        }
        Ok(Self { revision, edits, facts: facts.clone(), moved, rescored, dirty, moved_at_hubs })
    }

    /// Writes the names and the lists, and completes `facts`.
    pub fn run(&self, threads: usize, facts: &mut Facts) -> Result<()> {
        self.edits.ends.write_names(self.revision)?;
        let mut order = self.revision.marks(1);
        retire_order(&self.edits.ends, &mut order, facts);
        let emptied = |_: &mut Reader, key, out: &mut Encoded, (): &mut ()| {
            out.push_ordered(self.revision.code(), key, None, (&[], &[]));
            Ok(())
        };
        self.revision.rewrite(
            Dirty { lists: &[List::Members], keys: &order, threads: 1 },
            facts,
            emptied,
            drop,
        )?;
        let kinds = [
            (List::Ports, true),
            (List::Weights, facts.weighted),
            (List::Priorities, facts.priorities),
        ];
        let lists: Vec<_> =
            kinds.into_iter().filter_map(|(list, is_kept)| is_kept.then_some(list)).collect();
        let (mut fingerprint, mut double_arcs) = (facts.fingerprint, facts.double_arcs);
        self.revision.rewrite(
            Dirty { lists: &lists, keys: &self.dirty, threads },
            facts,
            |reader, vertex, encoded, tally| self.encode(reader, vertex, encoded, tally),
            |tally: Tally| {
                fingerprint = fingerprint.wrapping_add(tally.fingerprint);
                double_arcs = double_arcs.wrapping_add(tally.double_arcs);
            },
        )?;
        facts.fingerprint = fingerprint;
        if facts.weight_layout == WeightLayout::Format2 {
            facts.double_arcs = double_arcs.min(2 * facts.edges);
        }
        Ok(())
    }

    fn encode(
        &self,
        reader: &mut Reader,
        vertex: u32,
        out: &mut Encoded,
        tally: &mut Tally,
    ) -> Result<(), Stop> {
        let code = self.revision.code();
        let (ports, weights) = if self.facts.weighted {
            split(self.edited(reader, vertex, tally)?)
        } else if self.edit_blocks(reader, vertex, out, tally)? {
            return Ok(());
        } else {
            (self.edited(reader, vertex, tally)?, Vec::new())
        };
        out.push_list(code, vertex, &ports);
        if self.facts.priorities {
            let (lead, order) = self.ordered(reader, vertex, &ports)?;
            // Where no weights follow on their own shelf, an empty record there replaces any old one.
            let is_short = self.facts.priority_layout().is_short(ports.len() as u32);
            if self.facts.weighted && (is_short || ports.is_empty()) {
                out.push_weights(code, vertex, (&[], &[]));
            }
            out.push_priorities(code, (vertex, lead), (&ports, &weights), &order);
        } else if self.facts.weight_layout == WeightLayout::Format1 {
            let edges =
                ports.into_iter().zip(weights).map(|(port, weight)| WeightEntry::new(port, weight));
            let mut by_weight = Vec::from_iter(edges);
            by_weight.sort_unstable_by_key(WeightEntry::sort_key);
            out.push_list(code, vertex, &by_weight);
        } else if self.facts.weighted {
            out.push_weights(code, vertex, (&ports, &weights));
        }
        Ok(())
    }

    /// Changes only the blocks of a hub's list that must change, if it can, and says whether it has.
    fn edit_blocks(
        &self,
        reader: &mut Reader,
        vertex: u32,
        out: &mut Encoded,
        tally: &mut Tally,
    ) -> Result<bool, Stop> {
        let (ends, edits) = (&self.edits.ends, self.edits.of(vertex));
        let Some(pairs) = self.moved_at_hubs.as_deref().filter(|_| !ends.is_new(vertex)) else {
            return Ok(false);
        };
        if reader.degree(Vertex(vertex.into()))? < LEAST_WITH_DIRECTORY {
            return Ok(false);
        }
        let own = pairs[pairs.partition_point(|pair| pair.0 < vertex)..]
            .iter()
            .take_while(|pair| pair.0 == vertex);
        let moved = own
            .map(|pair| pair.1)
            .filter(|id| edits.binary_search_by_key(id, |edit| edit.to).is_err());
        let entries = |is_in: fn(&&Edit) -> bool, degree: fn(&End) -> u32| {
            let ids = edits.iter().filter(is_in).map(|edit| edit.to).chain(moved.clone());
            let mut entries = Vec::from_iter(
                ids.map(|id| PortEntry::new(Class::of_degree(degree(&ends[id])), id)),
            );
            entries.sort_unstable();
            entries
        };
        let gone = entries(|edit| edit.existed, |end| end.old_degree);
        let come = entries(|edit| edit.weight.is_some(), |end| end.degree);
        let is_done = self.revision.edit_blocks(reader, vertex, [&gone, &come], out)?;
        for edit in edits.iter().filter(|_| is_done) {
            let times = u64::from(edit.weight.is_some()).wrapping_sub(edit.existed.into());
            self.count(tally, [vertex, edit.to], 1.0, times);
        }
        Ok(is_done)
    }

    /// Adds an arc so many `times`, wrapping.
    fn count(&self, tally: &mut Tally, [from, to]: [u32; 2], weight: f64, times: u64) {
        let [own, other] = [from, to].map(|id| self.edits.ends[id].precedence.hash);
        // In the fingerprint each edge counts once, at its lesser end.
        let term = own.edge_term(other, weight).wrapping_mul(times) * u64::from(from < to);
        tally.fingerprint = tally.fingerprint.wrapping_add(term);
        tally.double_arcs = tally.double_arcs.wrapping_add(times * u64::from(!is_single(weight)));
    }

    /// The entry of a vertex that the batch mentions.
    fn entry<E: Editable>(&self, id: u32, weight: f64) -> E {
        E::new(PortEntry::new(Class::of_degree(self.edits.ends[id].degree), id), weight)
    }

    /// A vertex's new list, in port order.
    fn edited<E: Editable>(
        &self,
        reader: &mut Reader,
        vertex: u32,
        tally: &mut Tally,
    ) -> Result<Vec<E>, Stop> {
        let (ends, edits) = (&self.edits.ends, self.edits.of(vertex));
        let mut count = |to, weight, times| self.count(tally, [vertex, to], weight, times);
        let (mut arrivals, mut maybe_gone, mut going) = (Vec::new(), [0u64; 64], 0usize);
        for &Edit { to, existed, weight, .. } in edits {
            if let Some(weight) = weight {
                arrivals.push(self.entry(to, weight));
                count(to, weight, 1);
            }
            maybe_gone[to as usize / 64 % 64] |= u64::from(existed) << (to % 64);
            going += usize::from(existed);
        }

        let (mut list, own) = (Vec::new(), Vertex(vertex.into()));
        if !ends.is_new(vertex) {
            list.reserve(reader.degree(own)? as usize + arrivals.len());
            let may_change = |old: &E| {
                let id = old.port().id();
                (maybe_gone[id as usize / 64 % 64] >> (id % 64) & 1 == 1) | self.moved.contains(id)
            };
            E::scan(reader, own, |mut rest| {
                while let Some(at) = rest.iter().position(may_change) {
                    let (old, id) = (rest[at], rest[at].port().id());
                    list.extend_from_slice(&rest[..at]);
                    rest = &rest[at + 1..];
                    if edits.binary_search_by_key(&id, |edit| edit.to).is_ok() {
                        count(id, old.weight(), 1u64.wrapping_neg());
                        going = going.wrapping_sub(1);
                    } else if self.moved.contains(id) {
                        arrivals.push(self.entry(id, old.weight()));
                    } else {
                        list.push(old);
                    }
                }
                list.extend_from_slice(rest);
            })?;
        }
        arrivals.sort_unstable();
        merge(&mut list, &arrivals, |list, arrival| {
            Ok(list.partition_point(|other| other < arrival))
        })?;
        if going != 0 || !list.is_sorted_by(|a, b| a.port() < b.port()) {
            return Err(reader.damage(
                List::Ports,
                own,
                "an edge is not listed alike at both ends",
            ));
        }
        Ok(list)
    }

    /// A vertex's new `ports` in priority order.
    fn ordered(
        &self,
        reader: &mut Reader,
        vertex: u32,
        ports: &[PortEntry],
    ) -> Result<(Lead, Vec<u32>), Stop> {
        let (ends, edits, own) = (&self.edits.ends, self.edits.of(vertex), Vertex(vertex.into()));
        let added = edits.iter().filter_map(|edit| Some(self.entry(edit.to, edit.weight?)));
        let (mut list, mut arrivals) = (Vec::new(), Vec::from_iter(added));
        let mut rank = 0;
        while !ends.is_new(vertex)
            && let Some(old) = reader.entry_by_priority(own, rank)?
        {
            let id = old.id();
            let entry = if self.moved.contains(id) { self.entry(id, 1.0) } else { old };
            if edits.binary_search_by_key(&id, |edit| edit.to).is_err() {
                if self.rescored.contains(id) { &mut arrivals } else { &mut list }.push(entry);
            }
            rank += 1;
        }
        let id = |entry: &PortEntry| entry.id();
        ends.merge_by_priority(&mut list, arrivals, id, reader)?;
        let earlier = ends.count_before(&list, id, ends.priority(vertex, reader)?, reader)? as u32;
        let order = list.iter().filter_map(|entry| Some(ports.binary_search(entry).ok()? as u32));
        let order = Vec::from_iter(order);
        if order.len() != ports.len() || list.len() != ports.len() {
            let problem = "a vertex's lists in port order and in priority order differ";
            return Err(reader.damage(List::Priorities, own, problem));
        }
        Ok((Lead { precedence: ends.precedence(vertex, reader)?, earlier }, order))
    }
}

fn split(list: Vec<Weighted>) -> (Vec<PortEntry>, Vec<f64>) {
    list.into_iter().map(|entry| (entry.port(), entry.weight())).unzip()
}

/// Merges a few sorted entries into a sorted list, in place. `place` says where one belongs.
pub(super) fn merge<E: Copy>(
    list: &mut Vec<E>,
    few: &[E],
    mut place: impl FnMut(&[E], &E) -> Result<usize, Stop>,
) -> Result<(), Stop> {
    let mut end = list.len();
    list.extend_from_slice(few);
    for (before, entry) in few.iter().enumerate().rev() {
        let at = place(&list[..end], entry)?;
        list.copy_within(at..end, at + before + 1);
        list[at + before] = *entry;
        end = at;
    }
    Ok(())
}
