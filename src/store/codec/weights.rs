//! A vertex's weights, which are wanted both by port and from the heaviest down.
//!
//! A short list has them by port alone, and a reader sorts them. A long one's record has the first
//! [`HEAD`] in both orders. Its blocks go on by port while a reader can sort all of them in
//! microseconds, and in longer lists by weight, with their neighbours.

use super::bits::BitReader;
use super::column::{self, Order};
use super::{BLOCK, Code, Encoded, HEAD, List, Malformed, PortEntry, format1, ordered};
use crate::base::os::cpu::with_bit_ops;

/// The greatest degree at which all weights are kept by port.
pub(crate) const MAX_DEGREE_BY_PORT: u32 = 4096;

/// Maps weights to integers, exactly, so that a heavier weight gives a smaller one.
#[inline]
pub(crate) fn falling(weight: f64) -> u64 {
    flip(weight.to_bits())
}

/// The inverse of [`falling`].
#[inline]
pub(crate) fn weight_of(key: u64) -> f64 {
    f64::from_bits(flip(key))
}

#[inline]
fn flip(bits: u64) -> u64 {
    if bits >> 63 == 0 { bits ^ (u64::MAX >> 1) } else { bits }
}

/// An edge in the list by falling weight. Ties go in port order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WeightEntry {
    /// The weight, through [`falling`].
    pub key: u64,
    pub port: PortEntry,
}

impl WeightEntry {
    #[inline(always)]
    pub fn new(port: PortEntry, weight: f64) -> Self {
        Self { key: falling(weight), port }
    }

    /// Compares as the entry does, with no branch.
    #[inline(always)]
    pub fn sort_key(&self) -> u128 {
        u128::from(self.key) << 64 | u128::from(self.port.0)
    }
}

/// Whether a 32-bit float holds the weight.
#[inline(always)]
pub(crate) fn is_single(weight: f64) -> bool {
    f64::from(weight as f32) == weight
}

impl Encoded {
    /// Appends the weights of a whole list in port order. `sorted` is for scratch.
    pub fn push_weights(
        &mut self,
        code: &Code,
        vertex: u32,
        (ports, weights): (&[PortEntry], &[f64]),
        sorted: &mut Vec<WeightEntry>,
    ) {
        let (degree, head) = (ports.len() as u32, HEAD as usize);
        if degree <= BLOCK {
            return self.push_weights_record(code, vertex, degree, weights, &[]);
        }
        sorted.clear();
        let entries =
            ports.iter().zip(weights).map(|(&port, &weight)| WeightEntry::new(port, weight));
        if degree <= MAX_DEGREE_BY_PORT {
            keep_least(entries, head, sorted);
            for (index, block) in (0..).zip(weights[head..].chunks(BLOCK as usize)) {
                self.write_column(block, Order::Any);
                self.close_block(List::Weights, vertex, index);
            }
        } else {
            sorted.extend(entries);
            sorted.sort_unstable_by_key(WeightEntry::sort_key);
            for (index, block) in (0..).zip(sorted[head..].chunks(BLOCK as usize)) {
                self.push_heavy_block(vertex, index, block);
            }
        }
        self.push_weights_record(code, vertex, degree, &weights[..head], &sorted[..head]);
    }

    /// Appends a block of a list that is longer than [`MAX_DEGREE_BY_PORT`].
    pub fn push_heavy_block(&mut self, vertex: u32, index: u32, block: &[WeightEntry]) {
        self.write_heavy(block);
        self.close_block(List::Weights, vertex, index);
    }

    /// Appends the weights of the record's ports and, for a long list, its heaviest edges.
    pub fn push_weights_record(
        &mut self,
        code: &Code,
        vertex: u32,
        degree: u32,
        by_port: &[f64],
        heaviest: &[WeightEntry],
    ) {
        self.write_degree(code, degree);
        self.write_column(by_port, Order::Any);
        self.write_heavy(heaviest);
        self.close_record(List::Weights, vertex, degree);
    }

    fn write_heavy(&mut self, entries: &[WeightEntry]) {
        if entries.is_empty() {
            return;
        }
        self.scratch
            .with_pen(|pen| ordered::write_entries(entries.iter().map(|entry| entry.port), pen));
        let mut weights = [0.0; BLOCK as usize];
        weights.iter_mut().zip(entries).for_each(|(weight, entry)| *weight = weight_of(entry.key));
        self.write_column(&weights[..entries.len()], Order::Falling);
    }

    pub(super) fn write_column(&mut self, weights: &[f64], order: Order) {
        if weights.is_empty() {
            return;
        }
        let Self { scratch, numbers, .. } = self;
        with_bit_ops(
            #[inline(always)]
            || {
                scratch.with_pen(
                    #[inline(always)]
                    |pen| column::write(weights, order, &mut numbers.0, pen),
                );
            },
        );
    }
}

/// Leaves the least `count` of at least as many entries in the empty `kept`, in order.
fn keep_least(
    entries: impl Iterator<Item = WeightEntry>,
    count: usize,
    kept: &mut Vec<WeightEntry>,
) {
    let mut bound = u128::MAX;
    for entry in entries {
        if entry.sort_key() < bound {
            kept.push(entry);
            if kept.len() == 3 * count {
                bound = kept.select_nth_unstable_by_key(count, WeightEntry::sort_key).1.sort_key();
                kept.truncate(count);
            }
        }
    }
    kept.sort_unstable_by_key(WeightEntry::sort_key);
    kept.truncate(count);
}

/// Replaces `weights` by a column of `count`, at least one, that ends within `len` bytes.
pub(crate) fn decode_column(
    bits: &mut BitReader,
    len: usize,
    count: u32,
    weights: &mut Vec<f64>,
) -> Result<(), Malformed> {
    weights.resize(count as usize, 0.0);
    if column::read(bits, Order::Any, weights).is_err() || bits.position() > 8 * len {
        weights.clear();
        return Err(Malformed);
    }
    Ok(())
}

/// How a store keeps its weights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum WeightLayout {
    /// Every list a second time, by falling weight.
    Format1,
    #[default]
    Format2,
}

impl WeightLayout {
    /// Whether the weight at `port` is kept by port.
    #[inline(always)]
    pub fn has_by_port(self, degree: u32, port: u32) -> bool {
        self == Self::Format2 && (degree <= MAX_DEGREE_BY_PORT || port < HEAD)
    }

    /// Whether the `rank`-th heaviest edge is kept by weight.
    #[inline(always)]
    pub fn has_by_weight(self, degree: u32, rank: u32) -> bool {
        self == Self::Format1 || degree > MAX_DEGREE_BY_PORT || degree > BLOCK && rank < HEAD
    }

    /// Fills the empty `out` with the `count` edges, at least one, that a part keeps by weight. They
    /// end within `len` bytes.
    pub fn decode_heavy(
        self,
        mut bits: BitReader,
        (len, count): (usize, u32),
        is_record: bool,
        out: &mut Vec<WeightEntry>,
    ) -> Result<(), Malformed> {
        let mut decode = || {
            if self == Self::Format1 {
                return format1::decode_weights(bits, len, count, out);
            }
            let weights = &mut [0.0; BLOCK as usize][..count as usize];
            if is_record {
                column::read(&mut bits, Order::Any, weights)?;
            }
            ordered::read_entries(&mut bits, count, |port| out.push(WeightEntry { key: 0, port }))?;
            column::read(&mut bits, Order::Falling, weights)?;
            out.iter_mut().zip(weights).for_each(|(entry, weight)| entry.key = falling(*weight));
            if bits.position() <= 8 * len { Ok(()) } else { Err(Malformed) }
        };
        decode().inspect_err(|_| out.clear())
    }

    /// The greatest weight of a list that is not empty, from its record behind the degree. It is
    /// nonsense if the record is.
    #[cfg(feature = "rocksdb")]
    pub fn heaviest(self, mut bits: BitReader, degree: u32) -> f64 {
        if self == Self::Format1 {
            return format1::first_weight(bits);
        }
        let weights = &mut [0.0; BLOCK as usize][..super::record_len(degree) as usize];
        let mut read = column::read(&mut bits, Order::Any, weights);
        if degree > BLOCK {
            read = read.and(ordered::read_entries(&mut bits, HEAD, drop));
            read = read.and(column::read(&mut bits, Order::Falling, weights));
        }
        read.map_or(0.0, |()| weights.iter().fold(f64::MIN, |most, &weight| most.max(weight)))
    }
}
