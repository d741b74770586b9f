//! The list codec, which both back ends share. docs/format.md gives it to the bit.
//!
//! A vertex has a list in port order, and perhaps its weights and a list in priority order. A
//! short list is one *record*. A long list's record holds its head, and the rest lies in *blocks*
//! that decode alone, so that no probe decodes more than [`BLOCK`] entries.

pub mod bits;
mod code;
mod column;
mod format1;
pub mod group_keys;
mod huffman;
mod lead;
mod ordered;
mod permutation;
mod ports;
mod roster;
mod weights;

pub use graphq_base::varint::Malformed;

use bits::{BitReader, BitWriter};
pub use code::{Code, Tally};
pub use column::as_decimals;
pub use lead::{Lead, StoredLead};
pub use ordered::{HEADS, JOINS, ORDER_KEY, decode_ordered, members_key};
pub use permutation::{PriorityLayout, ShortRecord, read_port};
pub use ports::{PortCursor, Wanted};
pub use roster::Rosters;
pub use weights::{
    MAX_DEGREE_BY_PORT, WeightEntry, WeightLayout, decode_column, falling, is_single, weight_of,
};

pub use graphq_base::graph::PortEntry;

/// The entries in a block, and the most that a record holds.
pub const BLOCK: u32 = 256;

/// The entries in a long list's record. The `degree` order seldom looks further into a hub.
pub const HEAD: u32 = 32;

/// More than any record or block takes, and less than a page.
pub(crate) const MAX_PART_BYTES: usize = 3400;

/// The kinds of list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List {
    /// A vertex's neighbours in port order. An item of a graph of groups has an empty one.
    Ports,
    /// The weights of a vertex's edges, unless its record in priority order holds them.
    Weights,
    /// A vertex's own priority, and its neighbours in that order; or an item's, and its groups.
    Priorities,
    /// A group's members in priority order, or all vertices.
    Members,
}

impl List {
    pub const COUNT: usize = 4;
}

/// The number of entries in the record of a list.
#[inline]
pub fn record_len(degree: u32) -> u32 {
    if degree <= BLOCK { degree } else { HEAD }
}

/// The number of blocks behind the record of a list.
pub(crate) fn block_count(degree: u32) -> u32 {
    (degree - record_len(degree)).div_ceil(BLOCK)
}

/// The degree with which every record starts, and a reader at its first entry.
#[inline]
pub(crate) fn read_degree<'a>(code: &Code, record: &'a [u8]) -> (u32, BitReader<'a>) {
    let mut bits = BitReader::new(record, 0);
    (code.read(&mut bits, code::DEGREE).1, bits)
}

/// An entry of a list that is all in one order. Entries sort in the order of their list.
pub trait Entry: Copy + Ord {
    const LIST: List;

    /// The neighbour, without any weight.
    fn port(self) -> PortEntry;

    /// Writes at most [`BLOCK`] sorted entries. `degree` is given for a record, and 0 for a block.
    fn encode(entries: &[Self], vertex: u32, degree: u32, code: &Code, bits: &mut BitWriter);
}

/// Which piece of a list some bytes are.
#[derive(Clone, Copy, Debug)]
pub enum Part {
    /// The `index`-th block, which in port order starts at `first`.
    Block {
        #[cfg_attr(not(feature = "rocksdb"), allow(dead_code))]
        index: u32,
        first: PortEntry,
    },
    /// The record, which comes after its list's blocks.
    Record { degree: u32 },
}

/// A [`Part`] as it waits. One thread goes through those of all lists, so it is small.
#[derive(Clone, Copy)]
struct Closed {
    key: u32,
    /// A block's index, or a record's degree.
    number: u32,
    len: u16,
    list: List,
    is_block: bool,
}

/// Encoded lists, on their way to a back end.
#[derive(Default)]
pub struct Encoded {
    bytes: Vec<u8>,
    parts: Vec<Closed>,
    /// The first entry of each block.
    firsts: Vec<PortEntry>,
    scratch: BitWriter,
    numbers: Numbers,
    by_weight: Vec<WeightEntry>,
    heaviest: Vec<f64>,
    layout: PriorityLayout,
}

/// Scratch for a column of weights.
struct Numbers(Box<[i64; BLOCK as usize]>);

impl Default for Numbers {
    fn default() -> Self {
        Self(Box::new([0; BLOCK as usize]))
    }
}

impl Encoded {
    /// For the update of a store, which may have an older layout than the default.
    pub fn with_layout(layout: PriorityLayout) -> Self {
        Self { layout, ..Self::default() }
    }

    /// Appends a whole sorted list.
    pub fn push_list<E: Entry>(&mut self, code: &Code, vertex: u32, entries: &[E]) {
        let degree = entries.len() as u32;
        let (head, tail) = entries.split_at(record_len(degree) as usize);
        for (index, block) in (0..).zip(tail.chunks(BLOCK as usize)) {
            self.push_block(code, vertex, index, block);
        }
        self.push_record(code, vertex, degree, head);
    }

    pub fn push_block<E: Entry>(&mut self, code: &Code, vertex: u32, index: u32, block: &[E]) {
        E::encode(block, vertex, 0, code, &mut self.scratch);
        self.close(E::LIST, vertex, Part::Block { index, first: block[0].port() });
    }

    pub fn push_record<E: Entry>(&mut self, code: &Code, vertex: u32, degree: u32, head: &[E]) {
        self.write_degree(code, degree);
        if degree > 0 {
            E::encode(head, vertex, degree, code, &mut self.scratch);
        }
        self.close_record(E::LIST, vertex, degree);
    }

    #[inline]
    fn write_degree(&mut self, code: &Code, degree: u32) {
        self.scratch.with_pen(|pen| code.write(pen, code::DEGREE, code::Token::number(degree)));
    }

    #[inline]
    fn close_record(&mut self, list: List, vertex: u32, degree: u32) {
        self.close(list, vertex, Part::Record { degree });
    }

    /// Ends a block of a list that is never searched.
    fn close_block(&mut self, list: List, vertex: u32, index: u32) {
        self.close(list, vertex, Part::Block { index, first: PortEntry::default() });
    }

    #[inline(always)]
    fn close(&mut self, list: List, key: u32, part: Part) {
        let len = self.scratch.take_into(&mut self.bytes);
        debug_assert!(len <= MAX_PART_BYTES);
        let (number, is_block) = match part {
            Part::Record { degree } => (degree, false),
            Part::Block { index, first } => {
                self.firsts.push(first);
                (index, true)
            }
        };
        self.parts.push(Closed { key, number, len: len as u16, list, is_block });
    }

    /// Each part with its list, vertex and bytes, in the order pushed.
    pub fn parts(&self) -> impl Iterator<Item = (List, u32, Part, &[u8])> {
        let (mut rest, mut firsts) = (&self.bytes[..], self.firsts.iter());
        self.parts.iter().map(move |&Closed { key, number, len, list, is_block }| {
            let bytes;
            (bytes, rest) = rest.split_at(len.into());
            let first = is_block.then(|| firsts.next()).flatten();
            let block = |&first| Part::Block { index: number, first };
            (list, key, first.map_or(Part::Record { degree: number }, block), bytes)
        })
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.firsts.clear();
        self.parts.clear();
    }
}

#[cfg(test)]
mod tests;
