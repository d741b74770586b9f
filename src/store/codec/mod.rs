//! The list codec, which both back ends share. docs/format.md gives it to the bit.
//!
//! A vertex has a list in port order and, on a weighted graph, a second one by falling weight. A
//! short list is one *record*. A long list's record holds its head, and the rest lies in *blocks*
//! that decode alone, so that no probe decodes more than [`BLOCK`] entries.

pub(crate) mod bits;
mod code;
mod huffman;
mod ports;
mod roster;
mod weights;

use bits::{BitReader, BitWriter};
pub(crate) use code::{Code, Tally};
pub(crate) use ports::{PortCursor, PortEntry};
pub(crate) use roster::Rosters;
#[cfg(feature = "rocksdb")]
pub(crate) use weights::first_weight;
pub(crate) use weights::{WeightEntry, decode_weights, falling, weight_of};

/// The entries in a block, and the most that a record holds.
pub(crate) const BLOCK: u32 = 256;

/// The entries in a long list's record. The `degree` order seldom looks further into a hub.
pub(crate) const HEAD: u32 = 32;

/// More than any record or block takes, and less than a page.
pub(crate) const MAX_PART_BYTES: usize = 3400;

/// Bytes that the encoder cannot have written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Malformed;

/// Which of a vertex's two lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum List {
    Ports,
    Weights,
}

/// The number of entries in the record of a list.
#[inline]
pub(crate) fn record_len(degree: u32) -> u32 {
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

/// An entry of either list. Entries sort in the order of their list.
pub(crate) trait Entry: Copy + Ord {
    const LIST: List;

    /// The neighbour, without any weight.
    fn port(self) -> PortEntry;

    /// Writes at most [`BLOCK`] sorted entries. `degree` is given for a record, and 0 for a block.
    fn encode(entries: &[Self], vertex: u32, degree: u32, code: &Code, bits: &mut BitWriter);
}

/// Which piece of a list some bytes are.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Part {
    /// The `index`-th block, which starts at `first`.
    Block {
        #[cfg_attr(not(feature = "rocksdb"), allow(dead_code))]
        index: u32,
        first: PortEntry,
    },
    /// The record, which comes after its list's blocks.
    Record { degree: u32 },
}

/// Encoded lists, on their way to a back end.
#[derive(Default)]
pub(crate) struct Encoded {
    bytes: Vec<u8>,
    parts: Vec<(List, u32, Part, u16)>,
    scratch: BitWriter,
}

impl Encoded {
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
        self.scratch.with_pen(|pen| code.write(pen, code::DEGREE, code::Token::number(degree)));
        if degree > 0 {
            E::encode(head, vertex, degree, code, &mut self.scratch);
        }
        self.close(E::LIST, vertex, Part::Record { degree });
    }

    fn close(&mut self, list: List, vertex: u32, part: Part) {
        let bytes = self.scratch.take();
        self.bytes.extend_from_slice(bytes);
        self.parts.push((list, vertex, part, bytes.len() as u16));
    }

    /// Each part with its list, vertex and bytes, in the order pushed.
    pub fn parts(&self) -> impl Iterator<Item = (List, u32, Part, &[u8])> {
        let mut rest = &self.bytes[..];
        self.parts.iter().map(move |&(list, vertex, part, len)| {
            let bytes;
            (bytes, rest) = rest.split_at(len.into());
            (list, vertex, part, bytes)
        })
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.parts.clear();
    }
}

#[cfg(test)]
mod tests;
