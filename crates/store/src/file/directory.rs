//! A page of records, with the directory that finds one without decoding the others.

use std::ops::Range;

use super::elias_fano::{Sequence, Widths};
use super::page::PAYLOAD_BYTES;
use crate::codec::Malformed;
use graphq_base::os::cpu::{prefetch, with_bit_ops};

/// The first key, the count, and the two shapes.
const HEADER_BYTES: usize = 12;

/// Fills a page with records, by rising key.
#[derive(Default)]
pub(super) struct PageBuilder {
    first_key: u32,
    /// Less the first.
    keys: Vec<u32>,
    ends: Vec<u32>,
    records: Vec<u8>,
    /// Bytes that are sure to be free. Most records are let in on their strength.
    free: usize,
}

impl PageBuilder {
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    /// Whether a record of `len` bytes fits. If so, it must be the next to be pushed.
    #[inline]
    pub fn admits(&mut self, key: u32, len: usize) -> bool {
        // At the present widths, which the best ones can only beat, the directory grows by less.
        let gap = key.wrapping_sub(self.first_key).wrapping_sub(*self.keys.last().unwrap_or(&0));
        if let Some(free) = self.free.checked_sub(len + len / 8 + gap as usize / 8 + 8) {
            self.free = free;
            return true;
        }
        let (count, end) = (self.keys.len() + 1, self.records.len() + len);
        let span = if self.is_empty() { 0 } else { key - self.first_key };
        let directory =
            Widths::of(count, span).bytes(count) + Widths::of(count, end as u32).bytes(count);
        // Each of the directory's four parts is rounded up to bytes.
        self.free = PAYLOAD_BYTES.saturating_sub(HEADER_BYTES + directory + end + 4);
        HEADER_BYTES + directory + end <= PAYLOAD_BYTES
    }

    /// Adds a record, given in two pieces, for which there is room.
    #[inline]
    pub fn push(&mut self, key: u32, [record, suffix]: [&[u8]; 2]) {
        if self.is_empty() {
            self.first_key = key;
        }
        self.records.extend_from_slice(record);
        if !suffix.is_empty() {
            self.records.extend_from_slice(suffix);
        }
        self.keys.push(key - self.first_key);
        self.ends.push(self.records.len() as u32);
    }

    /// Writes the payload, without its padding, and starts afresh. The page is not empty.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        let (count, start) = (self.keys.len(), out.len());
        let (keys, ends) =
            (Widths::of(count, self.keys[count - 1]), Widths::of(count, self.ends[count - 1]));
        out.extend(self.first_key.to_le_bytes());
        out.extend((count as u16).to_le_bytes());
        out.extend([keys.low_width, ends.low_width]);
        out.extend(keys.high_bytes.to_le_bytes());
        out.extend(ends.high_bytes.to_le_bytes());
        keys.write(&self.keys, out);
        ends.write(&self.ends, out);
        out.append(&mut self.records);
        assert!(out.len() - start <= PAYLOAD_BYTES);
        self.keys.clear();
        self.ends.clear();
        self.free = 0;
    }
}

/// A page of records, as read.
pub(super) struct RecordPage<'a> {
    payload: &'a [u8],
    first_key: u32,
    count: usize,
    keys: Sequence<'a>,
    ends: Sequence<'a>,
    records_at: usize,
}

impl<'a> RecordPage<'a> {
    #[inline(always)]
    pub fn parse(payload: &'a [u8]) -> Result<Self, Malformed> {
        let (head, rest) = payload.split_first_chunk::<HEADER_BYTES>().ok_or(Malformed)?;
        let half = |at: usize| u16::from_le_bytes([head[at], head[at + 1]]);
        let count = usize::from(half(4));
        let key_shape = Widths { low_width: head[6], high_bytes: half(8) };
        let end_shape = Widths { low_width: head[7], high_bytes: half(10) };
        let keys = Sequence::new(rest, count, key_shape).ok_or(Malformed)?;
        let ends =
            Sequence::new(&rest[key_shape.bytes(count)..], count, end_shape).ok_or(Malformed)?;
        let first_key = u32::from_le_bytes([head[0], head[1], head[2], head[3]]);
        let records_at = HEADER_BYTES + key_shape.bytes(count) + end_shape.bytes(count);
        Ok(Self { payload, first_key, count, keys, ends, records_at })
    }

    /// Where in `payload` the record of `key` lies. The hot path of every query.
    #[inline]
    pub fn find(payload: &[u8], key: u32) -> Result<Option<Range<usize>>, Malformed> {
        // The directory's second cache line should not wait for its first.
        prefetch(payload, 64);
        with_bit_ops(
            #[inline(always)]
            || {
                let page = RecordPage::parse(payload)?;
                let (index, found) =
                    page.keys.rank(key.checked_sub(page.first_key).ok_or(Malformed)?);
                if found { page.place(index).map(Some) } else { Ok(None) }
            },
        )
    }

    #[inline(always)]
    fn place(&self, index: usize) -> Result<Range<usize>, Malformed> {
        let (start, end) = self.ends.span(index).ok_or(Malformed)?;
        let place = self.records_at + start as usize..self.records_at + end as usize;
        if index < self.count && start < end && place.end <= self.payload.len() {
            Ok(place)
        } else {
            Err(Malformed)
        }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    /// The `index`-th key and its record.
    pub fn entry(&self, index: usize) -> Result<(u32, &'a [u8]), Malformed> {
        with_bit_ops(
            #[inline(always)]
            || {
                let key = self.keys.get(index).ok_or(Malformed)? + u64::from(self.first_key);
                Ok((key.try_into().map_err(|_| Malformed)?, &self.payload[self.place(index)?]))
            },
        )
    }

    /// The entry with the greatest key that is at most `key`.
    pub fn entry_up_to(&self, key: u32) -> Result<(u32, &'a [u8]), Malformed> {
        let target = key.checked_sub(self.first_key).ok_or(Malformed)?;
        let (index, found) = with_bit_ops(
            #[inline(always)]
            || self.keys.rank(target),
        );
        self.entry(if found { index } else { index.checked_sub(1).ok_or(Malformed)? })
    }

    /// Calls `visit` on each key and the place of its record, as [`RecordPage::find`] gives it. In
    /// a damaged page, it stops where the two might disagree.
    pub fn for_each_place(&self, mut visit: impl FnMut(u32, Range<usize>)) {
        with_bit_ops(
            #[inline(always)]
            || {
                let (mut least, mut start) = (0, self.records_at);
                let (mut keys, mut ends) = (self.keys.iter(), self.ends.iter());
                while let (Some(key), Some(end)) = (keys.next(), ends.next()) {
                    let end = self.records_at + end as usize;
                    let Ok(id) = u32::try_from(key + u64::from(self.first_key)) else { break };
                    if key < least || end <= start || end > self.payload.len() {
                        break;
                    }
                    visit(id, start..end);
                    (least, start) = (key + 1, end);
                }
            },
        );
    }

    pub fn keys(&self) -> impl Iterator<Item = u32> + '_ {
        self.keys.iter().map(|key| self.first_key.wrapping_add(key as u32))
    }
}
