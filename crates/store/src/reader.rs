//! A store as a graph: probes become reads of records and blocks, decoded on demand.

mod blocks;
mod priorities;
mod scan;
mod weights;

use std::ops::Range;
use std::sync::Arc;

use super::backend::{Prefix, Source, Span};
use super::codec::{
    self, BLOCK, Code, HEAD, List, Malformed, PortCursor, PortEntry, PriorityLayout, ShortRecord,
    StoredLead, Wanted, WeightLayout,
};
use super::file::InPlace;
use super::ledger::Ledger;
use super::open_lists::{OpenLists, OpenPart, PartKey};
use super::{NameBatch, Store};
use graphq_base::graph::{Class, Graph, Group, Neighbor, Port, Priority, Stop, Vertex};
use graphq_base::name::source_and_id;
use graphq_base::os::cpu::with_bit_ops;
use graphq_base::{Error, Result};

/// One thread's view of a [`Store`].
pub struct Reader {
    pub(super) store: Store,
    pub(super) source: Box<dyn Source>,
    /// The way to records, in place of `source`, if the store is mapped.
    in_place: Option<InPlace>,
    #[doc(hidden)]
    pub ledger: Ledger,
    /// Names that have been read ahead.
    #[doc(hidden)]
    pub names: Option<Arc<NameBatch>>,
    code: Arc<Code>,
    open: OpenLists,
    id_limit: u64,
    max_degree: u32,
    /// For each kind of list, a length that none reaches.
    length_limits: [u64; List::COUNT],
    weighted: bool,
    distances: bool,
    layout: WeightLayout,
    lookups: weights::Lookups,
    has_priorities: bool,
    priority_layout: PriorityLayout,
    has_weights_with_priorities: bool,
    lowest_first: bool,
    has_fixed: bool,
    has_groups: bool,
    group_limit: u64,
    heads: priorities::Heads,
    has_directories: bool,
    /// The block that a directory gave last, and whose list that is.
    last_span: (u32, Span),
}

impl Reader {
    /// The most bytes that a reader holds, apart from its count of disk probes.
    #[doc(hidden)]
    pub const MEMORY: u64 =
        OpenLists::MAX_BYTES + weights::SCRATCH_BYTES + super::file::SOURCE_BYTES;

    pub(super) fn new(store: Store) -> Self {
        let facts = &store.info().facts;
        let (degrees, group_limit) = (u64::from(facts.max_degree) + 1, store.info().group_limit());
        let length_limits = match facts.groups {
            None => [degrees, degrees, degrees, facts.vertices() + 1],
            Some(_) => [0, 0, group_limit + 1, facts.vertices() + 1],
        };
        // An item may share a group with every other.
        let max_degree =
            facts.groups.map_or(facts.max_degree, |_| facts.vertices().saturating_sub(1) as u32);
        Self {
            source: Arc::clone(&store.0).source(),
            in_place: Arc::clone(&store.0).in_place(),
            ledger: Ledger::default(),
            names: None,
            code: Arc::clone(store.0.code()),
            open: OpenLists::new(),
            id_limit: facts.id_limit,
            max_degree,
            length_limits,
            weighted: facts.weighted,
            distances: facts.distances,
            layout: facts.weight_layout,
            lookups: Default::default(),
            has_priorities: facts.priorities,
            priority_layout: facts.priority_layout(),
            has_weights_with_priorities: facts.has_weights_with_priorities(),
            lowest_first: facts.lowest_first,
            has_fixed: facts.fixed > 0,
            has_groups: facts.groups.is_some(),
            group_limit,
            heads: Default::default(),
            has_directories: facts.has_directories(),
            last_span: Default::default(),
            store,
        }
    }

    /// Closes all lists, and counts disk probes from zero.
    #[inline]
    pub fn start_query(&mut self) {
        self.open.clear();
        self.lookups = Default::default();
        self.heads.clear();
        self.last_span.1.len = 0;
        self.ledger.start_query();
    }

    /// The distinct pages (on RocksDB, keys) needed since [`Reader::start_query`], cached or not.
    #[inline]
    pub fn disk_probes(&self) -> u64 {
        self.ledger.distinct_units()
    }

    /// The vertex of this name, or [`Stop::UnknownVertex`].
    pub fn vertex(&mut self, name: impl AsRef<[u8]>) -> Result<Vertex, Stop> {
        let vertex = self.vertex_if_any(name.as_ref())?;
        // The record that a query in the store's default order opens first.
        let list = if self.has_priorities { List::Priorities } else { List::Ports };
        self.open_record(list, self.id(vertex)?).map(|_| vertex)
    }

    /// As [`Reader::vertex`], but may leave an unknown name to the first probe, and spare a page.
    #[inline]
    #[doc(hidden)]
    pub fn vertex_if_any(&mut self, name: &[u8]) -> Result<Vertex, Stop> {
        let id = self.source.id_of(&mut self.ledger, name)?.ok_or(Stop::UnknownVertex)?;
        Ok(Vertex(id.into()))
    }

    /// The name of a vertex of this store.
    pub fn name(&mut self, vertex: Vertex) -> Result<String, Stop> {
        let mut name = Vec::new();
        self.write_name(vertex, &mut name)?;
        Ok(String::from_utf8_lossy(&name).into_owned())
    }

    /// Appends the name of a vertex of this store.
    #[inline]
    #[doc(hidden)]
    pub fn write_name(&mut self, vertex: Vertex, out: &mut Vec<u8>) -> Result<(), Stop> {
        let id = self.id(vertex)?;
        if let Some(name) = self.names.as_ref().and_then(|names| names.get(id)) {
            out.extend_from_slice(name);
            return Ok(());
        }
        self.source.name_of(&mut self.ledger, id, out)
    }

    /// Calls `visit` on each vertex whose id lies in `ids`, by rising id. `..` visits them all.
    pub fn for_each_vertex(
        &mut self,
        ids: impl std::ops::RangeBounds<u64>,
        mut visit: impl FnMut(&mut Self, Vertex) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let Range { start: mut next, end } = clamp(&ids, self.id_limit);
        let mut batch = Vec::new();
        while next < end {
            batch.clear();
            self.source.vertices_from(&mut self.ledger, next as u32, &mut batch)?;
            for id in batch.iter().map(|&id| u64::from(id)).take_while(|&id| id < end) {
                visit(self, Vertex(id))?;
            }
            next = batch.last().map_or(end, |&last| next.max(last.into()) + 1);
        }
        Ok(())
    }

    /// The error that a stop means where no budget or user's name is involved, as in a scan.
    #[doc(hidden)]
    pub fn failure(&self, stop: Stop) -> Error {
        match stop {
            Stop::Failed(error) => *error,
            other => Error::damaged(
                self.store.path().to_owned(),
                "a list that `graphpack verify` will name",
                format!("it leads to {other}"),
            ),
        }
    }

    #[doc(hidden)]
    pub fn info(&self) -> &super::Info {
        self.store.info()
    }

    /// The stop for nonsense in a list.
    #[cold]
    #[doc(hidden)]
    pub fn damage(&self, list: List, key: Vertex, problem: &str) -> Stop {
        let key = key.0 as u32;
        let is_open = self.open.find(PartKey::record(list, key)).is_some();
        self.source
            .damaged(if is_open { list } else { self.first_shelf(list) }, key, problem)
            .into()
    }

    /// Where the search for a list's record starts.
    #[inline(always)]
    fn first_shelf(&self, list: List) -> List {
        if list == List::Weights && self.has_weights_with_priorities {
            List::Priorities
        } else {
            list
        }
    }

    /// The number of entries in a list.
    #[doc(hidden)]
    pub fn length(&mut self, list: List, key: u32) -> Result<u32, Stop> {
        let record = self.open_record(list, key)?;
        Ok(self.open.get(record).degree)
    }

    /// A hint that the next queries will open these records first.
    #[inline]
    #[doc(hidden)]
    pub fn prefetch(&mut self, list: List, ids: &[u32]) {
        let list = self.first_shelf(list);
        match &self.in_place {
            Some(in_place) => in_place.prefetch(list, ids),
            None => self.source.prefetch(list, ids),
        }
    }

    /// A hint that the names of these vertices will be written next.
    #[doc(hidden)]
    pub fn prefetch_names(&self, ids: &[u32]) {
        if let Some(names) = &self.names {
            names.prefetch(ids);
        } else if let Some(in_place) = &self.in_place {
            in_place.prefetch_names(ids);
        }
    }

    /// The neighbours from `port` on that are decoded with it: at least one, unless past the degree.
    #[inline(always)]
    pub(crate) fn ports_from(&mut self, vertex: Vertex, port: u32) -> Result<&[PortEntry], Stop> {
        self.ports_through(vertex, port, Class::ISOLATED)
    }

    /// The part of a probe that is too long to be inlined. A whole word comes back from it faster
    /// than a [`Neighbor`], whose class the processor cannot forward from a store of one byte.
    #[inline(never)]
    fn entry_or_zero(&mut self, vertex: Vertex, port: u32) -> Result<PortEntry, Stop> {
        Ok(self.ports_from(vertex, port)?.first().copied().unwrap_or_default())
    }

    /// As [`Reader::ports_from`], with all up to the class `through` that its record or block has.
    #[inline(always)]
    fn ports_through(
        &mut self,
        vertex: Vertex,
        port: u32,
        through: Class,
    ) -> Result<&[PortEntry], Stop> {
        let id = self.id(vertex)?;
        let Some((slot, index)) = self.open_entry(List::Ports, id, port)? else { return Ok(&[]) };
        Ok(&self.decoded(id, slot, Wanted { index, through })?[index..])
    }

    #[inline(always)]
    pub(crate) fn id(&self, vertex: Vertex) -> Result<u32, Stop> {
        if vertex.0 < self.id_limit { Ok(vertex.0 as u32) } else { Err(Stop::UnknownVertex) }
    }

    /// The slot of the part that holds a list's `rank`-th entry, and the entry's index in it.
    #[inline(always)]
    fn open_entry(
        &mut self,
        list: List,
        id: u32,
        rank: u32,
    ) -> Result<Option<(usize, usize)>, Stop> {
        let record = self.open_record(list, id)?;
        let degree = self.open.get(record).degree;
        if rank < codec::record_len(degree) {
            Ok(Some((record, rank as usize)))
        } else if rank < degree {
            self.open_block_at(list, id, record, rank).map(Some)
        } else {
            Ok(None)
        }
    }

    #[inline(always)]
    fn open_record(&mut self, list: List, id: u32) -> Result<usize, Stop> {
        if self.first_shelf(list) != list {
            let record = self.open_on_shelf(List::Priorities, id)?;
            if self.priority_layout.is_short(self.open.get(record).degree) {
                return Ok(record);
            }
        }
        self.open_on_shelf(list, id)
    }

    #[inline(always)]
    fn open_on_shelf(&mut self, list: List, id: u32) -> Result<usize, Stop> {
        match self.open.find(PartKey::record(list, id)) {
            Some(slot) => Ok(slot),
            None => self.load_record(list, id),
        }
    }

    fn load_record(&mut self, list: List, id: u32) -> Result<usize, Stop> {
        let part = self.open.vacate();
        let (bytes, len) = match &mut self.in_place {
            Some(in_place) => {
                part.in_map =
                    in_place.record(&mut self.ledger, list, id)?.ok_or(Stop::UnknownVertex)?;
                let bytes = &in_place.bytes()[part.in_map.start..];
                if list != List::Ports {
                    part.bytes.extend_from_slice(&bytes[..part.in_map.len()]);
                    part.bytes.extend_from_slice(&OpenPart::PADDING);
                }
                (bytes, part.in_map.len())
            }
            None => {
                let (source, ledger) = (&mut self.source, &mut self.ledger);
                let prefix = match list {
                    List::Ports => source.prefix(ledger, id, &mut part.bytes)?,
                    _ => Prefix::of_record(source.record(ledger, list, id, &mut part.bytes)?),
                };
                if prefix == Prefix::Missing {
                    return Err(Stop::UnknownVertex);
                }
                part.is_cut = prefix == Prefix::Cut;
                part.bytes.extend_from_slice(&OpenPart::PADDING);
                (&part.bytes[..], part.len())
            }
        };
        let (degree, mut bits) = codec::read_degree(&self.code, bytes);
        if list == List::Priorities {
            let Ok(lead) = StoredLead::read(&mut bits, self.priority_layout, id, degree) else {
                return Err(self.malformed(list, id));
            };
            part.lead = lead;
            if !self.has_groups && self.priority_layout.is_short(degree) {
                part.short = ShortRecord::locate(&mut bits, degree);
            }
        }
        if bits.position() > 8 * len {
            return Err(self.malformed(list, id));
        }
        (part.degree, part.count, part.next_bit) =
            (degree, codec::record_len(degree), bits.position());
        part.cursor = PortCursor::new(part.next_bit, part.count, id, degree);
        if u64::from(degree) >= self.length_limits[list as usize] {
            let is_port = self.has_groups && list == List::Ports;
            return Err(if is_port { priorities::no_edges() } else { self.malformed(list, id) });
        }
        Ok(self.open.admit(PartKey::record(list, id)))
    }

    /// Reads all of a record of ports that was cut.
    #[cold]
    fn complete(&mut self, id: u32, slot: usize) -> Result<(), Stop> {
        let part = self.open.get(slot);
        part.bytes.clear();
        let read = self.source.record(&mut self.ledger, List::Ports, id, &mut part.bytes);
        part.bytes.extend_from_slice(&OpenPart::PADDING);
        read.map(|_| part.is_cut = false)
    }

    /// The ports of an open part that are decoded, with those that are `wanted`, which it has.
    #[inline(always)]
    fn decoded(&mut self, id: u32, slot: usize, wanted: Wanted) -> Result<&[PortEntry], Stop> {
        let part = self.open.get(slot);
        if !wanted.is_among(&part.ports, part.count as usize) {
            self.decode(id, slot, wanted)?;
        }
        Ok(&self.open.get(slot).ports)
    }

    #[inline]
    fn decode(&mut self, id: u32, slot: usize, wanted: Wanted) -> Result<(), Stop> {
        let decoded = with_bit_ops(
            #[inline(always)]
            || self.open.get(slot).decode_ports(&self.code, map_of(&self.in_place), wanted),
        );
        match decoded {
            Ok(()) => Ok(()),
            Err(Malformed) => self.decode_past_cut(id, slot, wanted),
        }
    }

    /// Where the bytes of a part have run out, they may only have been cut.
    #[cold]
    #[inline(never)]
    fn decode_past_cut(&mut self, id: u32, slot: usize, wanted: Wanted) -> Result<(), Stop> {
        if !self.open.get(slot).is_cut {
            return Err(self.malformed(List::Ports, id));
        }
        self.complete(id, slot)?;
        self.decode(id, slot, wanted)
    }

    /// Where `target` is, or would be, among the entries of an open part.
    fn search(
        &mut self,
        id: u32,
        slot: usize,
        target: PortEntry,
    ) -> Result<Result<usize, usize>, Stop> {
        if self.open.get(slot).count == 0 {
            return Ok(Err(0));
        }
        let wanted = Wanted { index: 0, through: target.class() };
        Ok(self.decoded(id, slot, wanted)?.binary_search(&target))
    }

    #[cold]
    fn malformed(&self, list: List, id: u32) -> Stop {
        self.damage(list, Vertex(id.into()), "a list cannot be decoded")
    }
}

/// The store's map, or nothing.
#[inline(always)]
fn map_of(in_place: &Option<InPlace>) -> &[u8] {
    in_place.as_ref().map_or(&[], InPlace::bytes)
}

fn clamp(ids: &impl std::ops::RangeBounds<u64>, limit: u64) -> Range<u64> {
    use std::ops::Bound::{Excluded, Included, Unbounded};
    let start = match ids.start_bound() {
        Included(&id) => id,
        Excluded(&id) => id.saturating_add(1),
        Unbounded => 0,
    };
    let end = match ids.end_bound() {
        Included(&id) => id.saturating_add(1),
        Excluded(&id) => id,
        Unbounded => limit,
    };
    start..end.min(limit)
}

/// The part that holds a list's `rank`-th entry, where the record is part 0, and the index in it.
#[inline(always)]
fn part_of(degree: u32, rank: u32) -> (u32, usize) {
    match rank.checked_sub(codec::record_len(degree)) {
        None => (0, rank as usize),
        Some(behind) => (1 + behind / BLOCK, (behind % BLOCK) as usize),
    }
}

/// The ranks that a part holds.
fn part_ranks(degree: u32, part: u32) -> Range<u32> {
    let Some(block) = part.checked_sub(1) else { return 0..codec::record_len(degree) };
    let Span { first, len, .. } = Span::regular(degree, block);
    first..first + len
}

impl Graph for Reader {
    #[inline]
    fn max_degree(&self) -> u32 {
        self.max_degree
    }

    #[inline]
    fn is_weighted(&self) -> bool {
        self.weighted
    }

    #[inline]
    fn has_distances(&self) -> bool {
        self.distances
    }

    #[inline(always)]
    fn degree(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        let id = self.id(vertex)?;
        let has_two_lists = self.has_priorities && !self.has_groups;
        let slot =
            match has_two_lists.then(|| self.open.find(PartKey::record(List::Priorities, id))) {
                Some(Some(slot)) => slot,
                _ => self.open_record(List::Ports, id)?,
            };
        Ok(self.open.get(slot).degree)
    }

    #[inline(always)]
    fn probe(&mut self, vertex: Vertex, port: Port) -> Result<Option<Neighbor>, Stop> {
        let record = self.open.find(PartKey::record(List::Ports, self.id(vertex)?));
        let entry = match record.and_then(|slot| self.open.get(slot).ports.get(port.0 as usize)) {
            Some(&entry) => entry,
            None => self.entry_or_zero(vertex, port.0)?,
        };
        Ok((entry != PortEntry::default()).then(|| entry.neighbor()))
    }

    #[inline]
    fn ports_at_hand(
        &mut self,
        vertex: Vertex,
        port: Port,
        through: Class,
    ) -> Result<&[PortEntry], Stop> {
        let ports = self.ports_through(vertex, port.0, through)?;
        // Decoding has mostly stopped just behind them.
        let later = ports.iter().rev().take_while(|entry| entry.class() > through).count();
        Ok(&ports[..ports.len() - later])
    }

    fn port_to(&mut self, vertex: Vertex, target: Neighbor) -> Result<Option<Port>, Stop> {
        let id = self.id(vertex)?;
        let record = self.open_record(List::Ports, id)?;
        let Ok(target_id) = self.id(target.vertex) else { return Ok(None) };
        let target = PortEntry::new(target.class, target_id);
        let degree = self.open.get(record).degree;
        match self.search(id, record, target)? {
            Ok(index) => return Ok(Some(Port(index as u32))),
            Err(index) if degree <= BLOCK || index < HEAD as usize => return Ok(None),
            Err(_) => {}
        }
        let span = self.span_around(id, record, target)?;
        let block = self.open_block(List::Ports, id, record, span)?;
        let found = self.search(id, block, target)?;
        Ok(found.ok().map(|offset| Port(span.first + offset as u32)))
    }

    #[inline]
    fn probe_by_weight(
        &mut self,
        vertex: Vertex,
        rank: u32,
    ) -> Result<Option<(Neighbor, f64)>, Stop> {
        if !self.weighted {
            return Ok(self.probe(vertex, Port(rank))?.map(|neighbor| (neighbor, 1.0)));
        }
        let found = self.heavy_edge(self.id(vertex)?, rank)?;
        Ok(found.map(|entry| (entry.port.neighbor(), codec::weight_of(entry.key))))
    }

    #[inline]
    fn weight(&mut self, vertex: Vertex, port: Port) -> Result<Option<f64>, Stop> {
        Ok(self.weights_from(vertex, port.0)?.first().copied())
    }

    #[inline]
    fn has_priorities(&self) -> bool {
        self.has_priorities
    }

    #[inline]
    fn priority(&mut self, vertex: Vertex) -> Result<Priority, Stop> {
        Ok(self.lead(vertex)?.precedence.priority(vertex.0 as u32, self.lowest_first))
    }

    #[inline]
    fn priority_unless_isolated(&mut self, vertex: Vertex) -> Result<Option<Priority>, Stop> {
        let record = self.open_lead(vertex)?;
        (self.open.get(record).degree > 0).then(|| self.priority(vertex)).transpose()
    }

    #[inline]
    fn priority_by_score(&mut self, vertex: Vertex) -> Result<Priority, Stop> {
        let [high, low] = super::score::Score::place(self.score(vertex)?, self.lowest_first);
        Ok(Priority([high, low, 0, 0]))
    }

    #[inline]
    fn probe_by_priority(&mut self, vertex: Vertex, rank: u32) -> Result<Option<Neighbor>, Stop> {
        Ok(self.entry_by_priority(vertex, rank)?.map(PortEntry::neighbor))
    }

    #[inline]
    fn weight_by_priority(&mut self, vertex: Vertex, rank: u32) -> Result<Option<f64>, Stop> {
        self.ordered_weight(vertex, rank)
    }

    #[inline]
    fn earlier_neighbors(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        let record = self.open_record(List::Priorities, self.ordered_id(vertex)?)?;
        Ok(self.open.get(record).lead.earlier)
    }

    #[inline]
    fn has_fixed(&self) -> bool {
        self.has_fixed
    }

    #[inline]
    fn is_fixed(&mut self, vertex: Vertex) -> Result<bool, Stop> {
        if !self.has_fixed {
            return Ok(false);
        }
        let record = self.open_lead(vertex)?;
        Ok(self.open.get(record).lead.fixed)
    }

    #[inline]
    fn has_groups(&self) -> bool {
        self.has_groups
    }

    /// A group that has only ever held this item is left out.
    #[inline]
    fn group(&mut self, item: Vertex, index: u32) -> Result<Option<Group>, Stop> {
        self.nth_group(item, index)
    }

    #[inline]
    fn member(&mut self, group: Group, rank: u32) -> Result<Option<Vertex>, Stop> {
        self.nth_member(group, rank)
    }

    fn is_on_the_right(&mut self, vertex: Vertex) -> Result<bool, Stop> {
        if !self.store.has_two_sides()? {
            return Err(Stop::lacks("two id spaces"));
        }
        let mut name = Vec::new();
        self.write_name(vertex, &mut name).map(|()| name.starts_with(b"R:"))
    }

    fn source_of(&mut self, vertex: Vertex) -> Result<Vec<u8>, Stop> {
        let mut name = Vec::new();
        self.write_name(vertex, &mut name)?;
        Ok(source_and_id(&name).ok_or_else(|| Stop::has_no_source(&name))?.0.to_vec())
    }

    fn name_hash(&mut self, vertex: Vertex) -> Result<u64, Stop> {
        Ok(self.hash_of_name(vertex)?.0)
    }

    fn is_named_before(&mut self, u: Vertex, v: Vertex) -> Result<bool, Stop> {
        if self.store.ids_follow_names()? {
            return Ok(u < v);
        }
        let (u, v) = (self.name(u)?, self.name(v)?);
        Ok(super::survey::compare_names(u.as_bytes(), v.as_bytes()).is_lt())
    }
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Reader").field(&self.store.path()).finish()
    }
}
