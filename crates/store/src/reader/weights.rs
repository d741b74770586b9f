//! A vertex's weights, by port and from the heaviest down. A store keeps most of them in only one
//! of these orders, and the other is *derived* here, a part at a time.

use super::{Reader, part_of, part_ranks};
use crate::codec::bits::BitReader;
use crate::codec::{self, BLOCK, List, MAX_DEGREE_BY_PORT, PortEntry, WeightEntry, weight_of};
use crate::open_lists::{OpenPart, PartKey};
use graphq_base::graph::{Class, Features, Graph, Neighbor, Port, Stop, Vertex};

static ONES: [f64; BLOCK as usize] = [1.0; BLOCK as usize];

/// The parts by port that one pass over a list by weight derives.
const PARTS_A_PASS: u32 = 16;

/// So many of a hub's weights are read at their edges' other ends, before a pass is made.
const FEW_LOOKUPS: u32 = 16;

/// Past this degree, a pass costs more than reading all its weights at the other ends.
const MAX_DEGREE_FOR_PASSES: u32 = 1 << 18;

/// So many of a short list's heaviest edges are picked one by one, before the rest is sorted.
const FEW_PICKS: usize = 4;

/// The most that deriving holds.
pub(super) const SCRATCH_BYTES: u64 = 16 * MAX_DEGREE_BY_PORT as u64;

/// The hub whose weights were last read at their other ends.
#[derive(Clone, Copy, Default)]
pub(super) struct Lookups {
    hub: u32,
    count: u32,
    weight: f64,
}

#[doc(hidden)]
impl Reader {
    /// The weight between two neighbours as users know it: a distance is not negated.
    pub fn given_weight(&mut self, near: Vertex, far: Vertex) -> Result<f64, Stop> {
        Ok(Features::of(self).turned(self.weight_between(near, far)?))
    }

    /// The weights from `port` on that are decoded with it: at least one, unless past the degree.
    #[inline]
    pub(crate) fn weights_from(&mut self, vertex: Vertex, port: u32) -> Result<&[f64], Stop> {
        if !self.weighted {
            return Ok(&ONES[..self.ports_from(vertex, port)?.len()]);
        }
        let id = self.id(vertex)?;
        let record = self.open_record(List::Weights, id)?;
        let degree = self.open.get(record).degree;
        if degree > MAX_DEGREE_BY_PORT
            && port < degree
            && !self.layout.has_by_port(degree, port)
            && self.look_at_other_end(id, degree, port)?
        {
            return Ok(std::slice::from_ref(&self.lookups.weight));
        }
        self.own_weights_from(id, degree, port)
    }

    #[inline]
    fn own_weights_from(&mut self, id: u32, degree: u32, port: u32) -> Result<&[f64], Stop> {
        if port >= degree {
            return Ok(&[]);
        }
        let (part, index) = part_of(degree, port);
        let slot = if self.layout.has_by_port(degree, port) {
            self.open_column(id, port)?
        } else {
            match self.open.find(PartKey::derived(List::Ports, id, part)) {
                Some(slot) => slot,
                None => self.derive_by_port(id, degree, part)?,
            }
        };
        Ok(&self.open.get(slot).values[index..])
    }

    /// The slot of the part that keeps the weight at `port`, with its column decoded.
    #[inline]
    fn open_column(&mut self, id: u32, port: u32) -> Result<usize, Stop> {
        let Some((slot, _)) = self.open_entry(List::Weights, id, port)? else {
            return Err(self.malformed(List::Weights, id));
        };
        self.column(List::Weights, id, slot).map(|_| slot)
    }

    /// The column of weights at which an open part's decoding has arrived.
    #[inline]
    pub(super) fn column(&mut self, list: List, id: u32, slot: usize) -> Result<&[f64], Stop> {
        let part = self.open.get(slot);
        if part.values.is_empty() {
            let (len, mut bits) = (part.len(), BitReader::new(&part.bytes, part.next_bit));
            if codec::decode_column(&mut bits, len, part.count, &mut part.values).is_err() {
                return Err(self.malformed(list, id));
            }
        }
        Ok(&self.open.get(slot).values)
    }

    /// Reads a hub's weight in its neighbour's list, if that is the cheaper way.
    fn look_at_other_end(&mut self, hub: u32, degree: u32, port: u32) -> Result<bool, Stop> {
        let count = if self.lookups.hub == hub { self.lookups.count } else { 0 };
        let derived = PartKey::derived(List::Ports, hub, part_of(degree, port).0);
        if count >= FEW_LOOKUPS && degree <= MAX_DEGREE_FOR_PASSES
            || self.open.find(derived).is_some()
        {
            return Ok(false);
        }
        let (vertex, other) = (Vertex(hub.into()), self.entry_at(hub, port)?.neighbor());
        if other.class.top_degree() > MAX_DEGREE_BY_PORT {
            return Ok(false);
        }
        let own = self.as_neighbor(vertex)?;
        let back = self.port_to(other.vertex, own)?.ok_or_else(|| Stop::inconsistent(vertex))?;
        let id = self.id(other.vertex)?;
        let record = self.open_record(List::Weights, id)?;
        let other_degree = self.open.get(record).degree;
        let found = self.own_weights_from(id, other_degree, back.0)?.first();
        let weight = *found.ok_or_else(|| Stop::inconsistent(vertex))?;
        self.lookups = Lookups { hub, count: count.saturating_add(1), weight };
        Ok(true)
    }

    /// The entry at a port that the list of weights says is there.
    #[inline]
    fn entry_at(&mut self, id: u32, port: u32) -> Result<PortEntry, Stop> {
        let vertex = Vertex(id.into());
        self.ports_from(vertex, port)?.first().copied().ok_or_else(|| Stop::inconsistent(vertex))
    }

    /// Opens the weights of `first` and some later parts by port, and gives the first one's slot.
    fn derive_by_port(&mut self, id: u32, degree: u32, first: u32) -> Result<usize, Stop> {
        let parts = first..(first + PARTS_A_PASS).min(codec::block_count(degree) + 1);
        let start = part_ranks(degree, first).start;
        let ports = start..part_ranks(degree, parts.end - 1).end;
        let entries: Vec<_> =
            ports.map(|port| self.entry_at(id, port)).collect::<Result<_, _>>()?;
        let (wanted, mut weights) =
            (entries[0]..=entries[entries.len() - 1], vec![f64::NAN; entries.len()]);
        let mut rank = 0;
        while rank < degree {
            let heavy = self.heavy_from(id, rank)?;
            for entry in heavy.iter().filter(|entry| wanted.contains(&entry.port)) {
                if let Ok(place) = entries.binary_search(&entry.port) {
                    weights[place] = weight_of(entry.key);
                }
            }
            rank += heavy.len() as u32;
        }
        if weights.iter().any(|weight| weight.is_nan()) {
            return Err(Stop::inconsistent(Vertex(id.into())));
        }
        let mut slot = 0;
        for part in parts.rev() {
            let ranks = part_ranks(degree, part);
            let own = &weights[(ranks.start - start) as usize..(ranks.end - start) as usize];
            self.open.vacate().values.extend_from_slice(own);
            slot = self.open.admit(PartKey::derived(List::Ports, id, part));
        }
        Ok(slot)
    }

    /// At least one edge, from a `rank` that is kept by weight.
    #[inline]
    pub(super) fn heavy_from(&mut self, id: u32, rank: u32) -> Result<&[WeightEntry], Stop> {
        let Some((slot, index)) = self.open_entry(List::Weights, id, rank)? else {
            return Err(self.malformed(List::Weights, id));
        };
        let part = self.open.get(slot);
        if part.weights.is_empty() {
            let (size, degree) =
                ((part.len(), part.count), (rank as usize == index).then_some(part.degree));
            let bits = BitReader::new(&part.bytes, part.next_bit);
            if self.layout.decode_heavy(bits, size, degree, &mut part.weights).is_err() {
                return Err(self.malformed(List::Weights, id));
            }
        }
        Ok(&self.open.get(slot).weights[index..])
    }

    /// The `rank`-th heaviest edge of a vertex of a weighted store.
    #[inline]
    pub(super) fn heavy_edge(&mut self, id: u32, rank: u32) -> Result<Option<WeightEntry>, Stop> {
        let record = self.open_record(List::Weights, id)?;
        let degree = self.open.get(record).degree;
        if rank >= degree {
            return Ok(None);
        } else if self.layout.has_by_weight(degree, rank) {
            return Ok(Some(self.heavy_from(id, rank)?[0]));
        }
        // These entries have port numbers in place of neighbours, which sort alike.
        let (part, index) = part_of(degree, rank);
        let slot = match self.open.find(PartKey::derived(List::Weights, id, part)) {
            Some(slot) => slot,
            None if degree <= BLOCK => self.derive_unsorted(id)?,
            None => self.derive_by_weight(id, degree, part)?,
        };
        let OpenPart { weights, sorted, .. } = self.open.get(slot);
        if degree <= BLOCK && *sorted <= index {
            *sorted = sort_some(weights, *sorted, index);
        }
        let WeightEntry { key, port: PortEntry(port) } = weights[index];
        Ok(Some(WeightEntry { key, port: self.entry_at(id, port as u32)? }))
    }

    /// Opens a short list's weights, to be sorted as far as they are probed.
    fn derive_unsorted(&mut self, id: u32) -> Result<usize, Stop> {
        let column = self.open_column(id, 0)?;
        self.with_values(column, |reader, values| {
            let part = reader.open.vacate();
            part.weights.extend(numbered(0, values));
            part.sorted = 0;
        });
        Ok(self.open.admit(PartKey::derived(List::Weights, id, 0)))
    }

    /// Opens a part by weight of a list that is kept by port, and the one after it.
    fn derive_by_weight(&mut self, id: u32, degree: u32, first: u32) -> Result<usize, Stop> {
        let mut all = Vec::with_capacity(degree as usize);
        while all.len() < degree as usize {
            let slot = self.open_column(id, all.len() as u32)?;
            all.extend(numbered(all.len() as u64, &self.open.get(slot).values));
        }
        let parts = first..(first + 2).min(codec::block_count(degree) + 1);
        let [start, end] = [part_ranks(degree, first).start, part_ranks(degree, parts.end - 1).end]
            .map(|rank| rank as usize);
        all.select_nth_unstable_by_key(end - 1, WeightEntry::sort_key);
        all[..end].select_nth_unstable_by_key(start, WeightEntry::sort_key);
        all[start..end].sort_unstable_by_key(WeightEntry::sort_key);
        let mut slot = 0;
        for part in parts.rev() {
            let ranks = part_ranks(degree, part);
            self.open
                .vacate()
                .weights
                .extend_from_slice(&all[ranks.start as usize..ranks.end as usize]);
            slot = self.open.admit(PartKey::derived(List::Weights, id, part));
        }
        Ok(slot)
    }

    /// The weight of an edge that exists.
    pub fn weight_between(&mut self, near: Vertex, far: Vertex) -> Result<f64, Stop> {
        if !self.weighted {
            return Ok(1.0);
        }
        let (id, mut rank) = (self.id(near)?, 0);
        let record = self.open_record(List::Weights, id)?;
        let degree = self.open.get(record).degree;
        // A matched edge is mostly among the heaviest, and then the other end need not be opened.
        while rank < codec::record_len(degree) && self.layout.has_by_weight(degree, rank) {
            let entry = self.heavy_from(id, rank)?[0];
            if entry.port.neighbor().vertex == far {
                return Ok(weight_of(entry.key));
            }
            rank += 1;
        }
        let port = if degree <= BLOCK {
            let is_far = |entry: PortEntry| u64::from(entry.id()) == far.0;
            let mut ports = (0..degree)
                .map(|port| self.entry_at(id, port).map(|entry| is_far(entry).then_some(port)));
            ports.find_map(Result::transpose).transpose()?
        } else {
            let target = self.as_neighbor(far)?;
            self.port_to(near, target)?.map(|port| port.0)
        };
        let weights = self.weights_from(near, port.ok_or_else(|| Stop::inconsistent(near))?)?;
        weights.first().copied().ok_or_else(|| Stop::inconsistent(near))
    }

    /// The least and the greatest weight at a vertex of a weighted store, or with no edge the
    /// opposite infinities. It decodes no list in port order.
    pub fn weight_range_at(&mut self, vertex: Vertex) -> Result<[f64; 2], Stop> {
        let (id, mut port) = (self.id(vertex)?, 0);
        let degree = self.length(List::Weights, id)?;
        let mut range = [f64::INFINITY, f64::NEG_INFINITY];
        if degree > 0 && !self.layout.has_by_port(degree, degree - 1) {
            range[0] = weight_of(self.heavy_from(id, degree - 1)?[0].key);
            range[1] = weight_of(self.heavy_from(id, 0)?[0].key);
            return Ok(range);
        }
        while let weights @ [_, ..] = self.own_weights_from(id, degree, port)? {
            range = weights.iter().fold(range, |[least, most], &it| [least.min(it), most.max(it)]);
            port += weights.len() as u32;
        }
        Ok(range)
    }

    /// The `index`-th edge of a vertex of this degree, in whichever order is the cheapest to read.
    #[inline]
    pub fn nth_edge(
        &mut self,
        vertex: Vertex,
        degree: u32,
        index: u32,
    ) -> Result<Option<(Neighbor, f64)>, Stop> {
        if !self.layout.has_by_port(degree, degree.saturating_sub(1)) {
            return self.probe_by_weight(vertex, index);
        }
        Ok(self.probe(vertex, Port(index))?.zip(self.weight(vertex, Port(index))?))
    }

    /// Calls `visit` on each edge of `vertex`, as [`Reader::nth_edge`] has them. Every id that it
    /// hands out is below the limit.
    #[inline]
    pub fn for_each_edge(
        &mut self,
        vertex: Vertex,
        mut visit: impl FnMut(PortEntry, f64),
    ) -> Result<(), Stop> {
        let degree = self.degree(vertex)?;
        if self.weighted && (1..=BLOCK).contains(&degree) && self.layout.has_by_port(degree, 0) {
            return self.for_each_edge_of_record(vertex, visit);
        }
        for index in 0..degree {
            let found = self
                .nth_edge(vertex, degree, index)?
                .filter(|(other, _)| other.vertex.0 < self.id_limit);
            let (other, weight) = found.ok_or_else(|| Stop::inconsistent(vertex))?;
            visit(PortEntry::new(other.class, other.vertex.0 as u32), weight);
        }
        Ok(())
    }

    /// The same for a short list with weights by port, whose two records are decoded at once.
    #[inline]
    fn for_each_edge_of_record(
        &mut self,
        vertex: Vertex,
        mut visit: impl FnMut(PortEntry, f64),
    ) -> Result<(), Stop> {
        let (id_limit, column) = (self.id_limit, self.open_column(self.id(vertex)?, 0)?);
        self.with_values(column, |reader, weights| {
            let ports = reader.ports_through(vertex, 0, Class::TOP)?;
            if ports.len() != weights.len()
                || ports.iter().any(|far| u64::from(far.id()) >= id_limit)
            {
                return Err(Stop::inconsistent(vertex));
            }
            ports.iter().zip(weights).for_each(|(&far, &weight)| visit(far, weight));
            Ok(())
        })
    }

    /// Lends the weights of an open column to `work`, which may open one other part.
    #[inline]
    fn with_values<T>(&mut self, column: usize, work: impl FnOnce(&mut Self, &[f64]) -> T) -> T {
        let values = std::mem::take(&mut self.open.get(column).values);
        let done = work(self, &values);
        // If that has closed the column, they do no harm: the part in its slot has no weights by port.
        self.open.get(column).values = values;
        done
    }

    /// Whether the `rank`-th heaviest edge is found only by sorting a list that fits its record.
    #[inline]
    pub fn needs_short_sort(&mut self, vertex: Vertex, rank: u32) -> Result<bool, Stop> {
        let degree = self.length(List::Weights, self.id(vertex)?)?;
        Ok(degree <= BLOCK && !self.layout.has_by_weight(degree, rank))
    }
}

/// Sorts a short list of [`numbered`] weights at least up to `rank`, given how many are `sorted`.
/// Gives how many are now.
fn sort_some(entries: &mut [WeightEntry], sorted: usize, rank: usize) -> usize {
    if rank < FEW_PICKS {
        for place in sorted..=rank {
            let heaviest = (place..entries.len()).min_by_key(|&at| entries[at].sort_key());
            entries.swap(place, heaviest.unwrap_or(place));
        }
        return rank + 1;
    }
    // Words sort twice as fast as entries. The port stands in for the weight's last bits, which
    // seldom decide; where they do, the second sort finds the entries nearly in order.
    let (mut keys, mut words) = ([0; BLOCK as usize], [0; BLOCK as usize]);
    let words = &mut words[..entries.len()];
    for (word, entry) in words.iter_mut().zip(&*entries) {
        keys[usize::from(entry.port.0 as u8)] = entry.key;
        *word = entry.key & !0xff | entry.port.0;
    }
    words.sort_unstable();
    for (entry, &word) in entries.iter_mut().zip(&*words) {
        *entry = WeightEntry { key: keys[usize::from(word as u8)], port: PortEntry(word & 0xff) };
    }
    entries.sort_unstable_by_key(WeightEntry::sort_key);
    entries.len()
}

/// Weights with their port numbers, from `first` on.
fn numbered(first: u64, weights: &[f64]) -> impl Iterator<Item = WeightEntry> + '_ {
    weights.iter().zip(first..).map(|(&weight, port)| WeightEntry::new(PortEntry(port), weight))
}
