//! Writes again the lists that a batch changes: those with an edit, and those of the neighbours of
//! a vertex that has changed its class, since a list is ordered by its members' classes.

use std::ops::Range;

use super::super::RocksStore;
use super::super::engine::Writable;
use super::super::layout::{self, CHUNK_BLOCKS, Key, SKIP_BLOCKS};
use super::super::packer::{Packer, Sink};
use super::super::ranks::{self, Summary};
use super::edits::{Edit, Edits};
use crate::Result;
use crate::base::marks::Marks;
use crate::base::monitor::{Monitor, Unit};
use crate::base::parallel;
use crate::graph::{Class, Graph, Stop, Vertex};
use crate::store::codec::{
    self, BLOCK, Encoded, Entry, List, Malformed, PortEntry, WeightEntry, falling, weight_of,
};
use crate::store::{Facts, Reader, Store};

/// The groups of one task.
const TASK_GROUPS: usize = 32;

/// An entry of a list that can be read and edited.
trait Editable: Entry {
    fn new(port: PortEntry, weight: f64) -> Self;

    fn weight(self) -> f64;

    /// Calls `visit` on the entries of a list, in order, some at a time. Their ids are below the limit.
    fn scan(reader: &mut Reader, vertex: u32, visit: impl FnMut(&[Self])) -> Result<(), Stop>;
}

impl Editable for PortEntry {
    fn new(port: PortEntry, _: f64) -> Self {
        port
    }

    fn weight(self) -> f64 {
        1.0
    }

    #[inline(always)]
    fn scan(reader: &mut Reader, vertex: u32, mut visit: impl FnMut(&[Self])) -> Result<(), Stop> {
        let (mut port, id_limit) = (0, reader.store.info().id_limit());
        while let entries @ [_, ..] = reader.ports_from(Vertex(vertex.into()), port)? {
            if u64::from(entries.iter().fold(0, |most, entry| entry.id().max(most))) >= id_limit {
                return Err(Stop::inconsistent(Vertex(vertex.into())));
            }
            visit(entries);
            port += entries.len() as u32;
        }
        Ok(())
    }
}

impl Editable for WeightEntry {
    fn new(port: PortEntry, weight: f64) -> Self {
        Self { key: falling(weight), port }
    }

    fn weight(self) -> f64 {
        weight_of(self.key)
    }

    #[inline(always)]
    fn scan(reader: &mut Reader, vertex: u32, mut visit: impl FnMut(&[Self])) -> Result<(), Stop> {
        let mut rank = 0;
        while let Some((other, weight)) = reader.probe_by_weight(Vertex(vertex.into()), rank)? {
            if other.vertex.0 >= reader.store.info().id_limit() {
                return Err(Stop::inconsistent(Vertex(vertex.into())));
            }
            visit(&[Self::new(PortEntry::new(other.class, other.vertex.0 as u32), weight)]);
            rank += 1;
        }
        Ok(())
    }
}

pub(super) struct Rewrite<'a> {
    store: &'a Store,
    base: &'a RocksStore,
    edits: &'a Edits,
    database: &'a Writable<'a>,
    weighted: bool,
    /// The vertices that had edges and are in a new class, and those whose lists change.
    moved: Marks,
    dirty: Marks,
}

/// One thread's buffers, and what its task adds to the fingerprint.
struct Worker {
    reader: Reader,
    encoded: Encoded,
    packer: Packer,
    fingerprint: u64,
}

impl<'a> Rewrite<'a> {
    /// Finds the lists to write. `facts` are those after the batch.
    pub fn plan(
        store: &'a Store,
        base: &'a RocksStore,
        edits: &'a Edits,
        facts: &Facts,
        database: &'a Writable<'a>,
    ) -> Result<Self> {
        // Groups are rewritten whole, and the last may reach past the ids.
        let ids = facts.id_limit.next_multiple_of(1 << base.head().group_bits) as usize;
        let (mut moved, mut dirty) = (Marks::none(ids), Marks::none(ids));
        edits.arcs.iter().for_each(|arc| dirty.add(arc.from));
        for end in edits.ends.values() {
            if end.is_new {
                dirty.add(end.id);
            } else if Class::of_degree(end.old_degree) != Class::of_degree(end.degree) {
                moved.add(end.id);
            }
        }
        let mut reader = store.reader();
        let marked = if facts.weighted && !base.info.is_weighted() {
            // The first weight gives every vertex a second list.
            reader.for_each_vertex(.., |_, vertex| {
                dirty.add(vertex.0 as u32);
                Ok(())
            })
        } else {
            moved.iter().try_for_each(|id| {
                PortEntry::scan(&mut reader, id, |some| {
                    some.iter().for_each(|to| dirty.add(to.id()))
                })
            })
        };
        marked.map_err(|stop| reader.failure(stop))?;
        Ok(Self { store, base, edits, database, weighted: facts.weighted, moved, dirty })
    }

    /// Writes the lists and the tree of sums, and completes `facts`.
    pub fn run(&self, threads: usize, facts: &mut Facts, monitor: &Monitor) -> Result<()> {
        let bits = self.base.head().group_bits;
        let mut last = None;
        let groups = self.dirty.iter().map(|id| id >> bits);
        let mut groups = groups.filter(move |&group| last.replace(group) != Some(group));
        monitor.begin("rewriting", Some(groups.clone().count() as u64), Unit::Items("keys"));
        let worker = |_| Worker {
            reader: self.store.reader(),
            encoded: Encoded::default(),
            packer: Packer::new(self.base.code.clone(), bits),
            fingerprint: 0,
        };
        let before = |key| {
            ranks::children(&self.base.value(key)?).map_err(|Malformed| self.base.malformed(key))
        };
        let mut tree = ranks::Builder::default();
        parallel::in_order(
            &mut (0..threads).map(worker).collect::<Vec<_>>(),
            || {
                let task: Vec<_> = groups.by_ref().take(TASK_GROUPS).collect();
                Ok(Some(task).filter(|task| !task.is_empty()))
            },
            |worker, task| {
                for group in task {
                    let written = self.group::<PortEntry>(worker, group).and_then(|()| {
                        if self.weighted {
                            self.group::<WeightEntry>(worker, group)
                        } else {
                            Ok(())
                        }
                    });
                    written.map_err(|stop| worker.reader.failure(stop))?;
                }
                worker.packer.close(&mut Changed(self))?;
                let summaries = std::mem::take(&mut worker.packer.summaries);
                Ok((summaries, std::mem::take(&mut worker.fingerprint)))
            },
            |(summaries, terms): (Vec<(u32, Summary)>, u64)| {
                facts.fingerprint = facts.fingerprint.wrapping_add(terms);
                summaries.iter().try_for_each(|&(group, sum)| tree.set(group, sum, &before))?;
                monitor.advance(summaries.len() as u64)
            },
        )?;
        let (nodes, total) = tree.finish(&before)?;
        if (total.vertices, total.arcs) != (facts.vertices(), 2 * facts.edges) {
            let problem = "its counts are not those of its lists";
            return Err(super::super::damaged(&self.base.path, "its head", problem));
        }
        facts.max_degree = total.max_degree;
        facts.max_weight = f64::from_bits(total.max_weight);
        nodes.iter().try_for_each(|(key, node)| Changed(self).put(&key.bytes(), node))
    }

    /// Writes one kind of list for a group. Records that stay are copied as they are.
    fn group<E: Editable>(&self, worker: &mut Worker, group: u32) -> Result<(), Stop> {
        let bits = self.base.head().group_bits;
        let old = self.base.value(Key::records(E::LIST, group))?;
        for slot in 0..1 << bits {
            let (vertex, record) = (group << bits | slot, layout::part(&old, slot));
            let old_degree =
                (!record.is_empty()).then(|| codec::read_degree(&self.base.code, record).0);
            if self.dirty.contains(vertex) {
                let entries = self.edited::<E>(worker, vertex)?;
                self.write(worker, vertex, &entries)?;
                self.delete_tail(E::LIST, vertex, entries.len() as u32..old_degree.unwrap_or(0))?;
            } else if !record.is_empty() {
                worker.packer.record(E::LIST, vertex, record, &mut Changed(self))?;
            }
        }
        Ok(())
    }

    /// A vertex's new list.
    fn edited<E: Editable>(&self, worker: &mut Worker, vertex: u32) -> Result<Vec<E>, Stop> {
        let (ends, edits) = (&self.edits.ends, self.edits.of(vertex));
        let entry = |id: u32, weight| {
            E::new(PortEntry::new(Class::of_degree(ends[&id].degree), id), weight)
        };
        // Each edge counts once: at its lesser end, in the list that knows its weight.
        let term =
            |to: u32, weight| match vertex < to && (E::LIST == List::Weights) == self.weighted {
                true => ends[&vertex].hash.edge_term(ends[&to].hash, weight),
                false => 0,
            };
        let (mut arrivals, mut maybe_gone, mut going) = (Vec::new(), [0u64; 64], 0usize);
        for &Edit { to, existed, weight, .. } in edits {
            if let Some(weight) = weight {
                arrivals.push(entry(to, weight));
                worker.fingerprint = worker.fingerprint.wrapping_add(term(to, weight));
            }
            maybe_gone[to as usize / 64 % 64] |= u64::from(existed) << (to % 64);
            going += usize::from(existed);
        }

        let mut list = Vec::new();
        if !ends.get(&vertex).is_some_and(|end| end.is_new) {
            list.reserve(worker.reader.degree(Vertex(vertex.into()))? as usize + arrivals.len());
            let may_change = |old: &E| {
                let id = old.port().id();
                (maybe_gone[id as usize / 64 % 64] >> (id % 64) & 1 == 1) | self.moved.contains(id)
            };
            E::scan(&mut worker.reader, vertex, |mut rest| {
                while let Some(at) = rest.iter().position(may_change) {
                    let (old, id) = (rest[at], rest[at].port().id());
                    list.extend_from_slice(&rest[..at]);
                    rest = &rest[at + 1..];
                    if edits.binary_search_by_key(&id, |edit| edit.to).is_ok() {
                        worker.fingerprint =
                            worker.fingerprint.wrapping_sub(term(id, old.weight()));
                        going = going.wrapping_sub(1);
                    } else if self.moved.contains(id) {
                        arrivals.push(entry(id, old.weight()));
                    } else {
                        list.push(old);
                    }
                }
                list.extend_from_slice(rest);
            })?;
        }
        merge(&mut list, arrivals);
        if going != 0 || !list.is_sorted_by(|a, b| a < b) {
            let problem = "an edge is not listed alike at both ends";
            return Err(worker.reader.source.damaged(E::LIST, vertex, problem).into());
        }
        Ok(list)
    }

    fn write<E: Entry>(&self, worker: &mut Worker, vertex: u32, entries: &[E]) -> Result<()> {
        let (Worker { encoded, packer, .. }, code) = (worker, &*self.base.code);
        let degree = entries.len() as u32;
        let (head, tail) = entries.split_at(codec::record_len(degree) as usize);
        for (index, block) in (0..).zip(tail.chunks(BLOCK as usize)) {
            encoded.push_block(code, vertex, index, block);
            packer.lists(encoded, &mut Changed(self))?;
            encoded.clear();
        }
        encoded.push_record(code, vertex, degree, head);
        packer.lists(encoded, &mut Changed(self))?;
        encoded.clear();
        Ok(())
    }

    /// Deletes the keys that a list needs no more, now that it has lost these ranks.
    fn delete_tail(&self, list: List, vertex: u32, lost: Range<u32>) -> Result<()> {
        let keys = |blocks_a_key| {
            let count = |degree| codec::block_count(degree).div_ceil(blocks_a_key);
            count(lost.start)..count(lost.end)
        };
        let chunks = keys(CHUNK_BLOCKS).map(|chunk| Key::blocks(list, vertex, chunk));
        let skips = keys(SKIP_BLOCKS).filter(|_| list == List::Ports);
        chunks
            .chain(skips.map(|index| Key::skips(vertex, index)))
            .try_for_each(|key| self.database.delete(key))
    }
}

/// Writes a value unless the cache shows that it is there. A hub's list is often the same up to
/// its first edit, and past its last.
struct Changed<'a>(&'a Rewrite<'a>);

impl Sink for Changed<'_> {
    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let old = Key::parse(key).and_then(|key| self.0.base.cache.get(key));
        // The last bytes tell most values apart, with no need to unpack.
        let old = old.filter(|old| old.last() == value.last());
        if old.is_some_and(|old| layout::unpack(value).is_ok_and(|new| old == new)) {
            return Ok(());
        }
        { self.0.database }.put(key, value)
    }
}

/// Merges a few entries into a sorted list, in place.
fn merge<E: Entry>(list: &mut Vec<E>, mut few: Vec<E>) {
    few.sort_unstable();
    let mut end = list.len();
    list.extend_from_slice(&few);
    for (before, &entry) in few.iter().enumerate().rev() {
        let at = list[..end].partition_point(|other| *other < entry);
        list.copy_within(at..end, at + before + 1);
        list[at + before] = entry;
        end = at;
    }
}
