//! Keys that differ only in digits at fixed places: UUIDs, hashes, integers, `doc-000123`.
//!
//! A record of such keys holds the first digits, which they all share, and then each key's others,
//! at four bits each. So one key is read without a look at the others.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{MAX_SHAPES, shared_prefix};
use crate::codec::Malformed;
use graphq_base::varint::{read_bytes, read_field, write_field};

/// A place and a count of digits each fit a byte.
const MAX_KEY_BYTES: usize = 255;

/// In lower case, and in upper.
const DIGITS: [&[u8; 16]; 2] = [b"0123456789abcdef", b"0123456789ABCDEF"];

const NO_DIGIT: u8 = 16;

/// For each case, the digit that a byte is.
const VALUES: [[u8; 256]; 2] = {
    let (mut values, mut at) = ([[NO_DIGIT; 256]; 2], 0);
    while at < 32 {
        values[at / 16][DIGITS[at / 16][at % 16] as usize] = at as u8 % 16;
        at += 1;
    }
    values
};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Shape {
    case: usize,
    /// A key, with zero bytes for its digits.
    template: Vec<u8>,
    /// Those of the digits.
    places: Vec<u8>,
}

impl Shape {
    /// The commonest shapes among some runs of consecutive keys.
    pub fn fit(runs: &[Vec<&[u8]>]) -> Vec<Self> {
        let mut alike: BTreeMap<Self, Vec<&[&[u8]]>> = BTreeMap::new();
        for keys in runs.iter().filter(|keys| keys.len() > 1 && keys[0].len() <= MAX_KEY_BYTES) {
            let mut shapes = [0, 1].into_iter().map(|case| Self::of(keys[0], case));
            if let Some(shape) = shapes.find(|shape| shape.pack(keys, &mut Vec::new())) {
                alike.entry(shape).or_default().push(keys);
            }
        }
        let mut alike = Vec::from_iter(alike);
        alike.sort_by_key(|(_, runs)| std::cmp::Reverse(runs.len()));
        alike.truncate(MAX_SHAPES);
        alike.into_iter().map(|(shape, runs)| shape.without_constants(&runs)).collect()
    }

    fn of(key: &[u8], case: usize) -> Self {
        let is_digit = |byte: u8| VALUES[case][usize::from(byte)] != NO_DIGIT;
        Self {
            case,
            template: key.iter().map(|&byte| if is_digit(byte) { 0 } else { byte }).collect(),
            places: (0..key.len() as u8).filter(|&at| is_digit(key[usize::from(at)])).collect(),
        }
    }

    /// Moves into the template what only looks like a digit, such as a UUID's version or the end
    /// of `.pdf`. The first digits stay: they cost little, and a sample may miss their changes.
    fn without_constants(mut self, runs: &[&[&[u8]]]) -> Self {
        let shared = |keys: &&[&[u8]]| shared_prefix(keys[0], keys[keys.len() - 1]);
        let (kept, model) = (runs.iter().map(shared).max().unwrap_or(0), runs[0][0]);
        self.places.retain(|&at| {
            let at = usize::from(at);
            let varies =
                at <= kept || runs.iter().copied().flatten().any(|key| key[at] != model[at]);
            self.template[at] = if varies { 0 } else { model[at] };
            varies
        });
        self
    }

    /// Appends rising keys, if they all have this shape and that suits them better than symbols.
    pub fn pack(&self, keys: &[&[u8]], out: &mut Vec<u8>) -> bool {
        if keys.iter().any(|key| key.len() != self.template.len()) {
            return false;
        }
        let prefix = shared_prefix(keys[0], keys[keys.len() - 1]);
        let (shared, own) =
            self.places.split_at(self.places.partition_point(|&at| usize::from(at) < prefix));
        let count = shared.len() + keys.len() * own.len();
        // As symbols, a key takes two bytes, and one for each two that it adds.
        let added = keys.windows(2).map(|pair| pair[1].len() - shared_prefix(pair[0], pair[1]));
        if count > 4 * keys.len() + keys[0].len() + added.sum::<usize>() || !self.fits(keys) {
            return false;
        }
        let (start, values) = (out.len(), &VALUES[self.case]);
        out.resize(start + 2 + count, 0);
        out[start] = shared.len() as u8;
        // The digits are written a byte each, and then moved together.
        let (mut room, mut whole) = (&mut out[start + 1..], [0; MAX_KEY_BYTES + 1]);
        for (key, places) in
            [(keys[0], shared)].into_iter().chain(keys.iter().map(|key| (*key, own)))
        {
            // No place can lie outside this copy, which spares a check for each.
            whole[..key.len()].copy_from_slice(key);
            let digits = room.split_off_mut(..places.len()).expect("all were counted");
            for (digit, &at) in digits.iter_mut().zip(places) {
                *digit = values[usize::from(whole[usize::from(at)])];
            }
        }
        if out[start + 1..].iter().fold(0, |any, digit| any | digit) & NO_DIGIT != 0 {
            out.truncate(start);
            return false;
        }
        let pairs = out[start + 1..].as_chunks().0.iter().map(|[low, high]| low | high << 4);
        let packed = Vec::from_iter(pairs);
        out.truncate(start + 1);
        out.extend_from_slice(&packed);
        true
    }

    /// Whether keys of its length have the template's bytes wherever it has no digit.
    fn fits(&self, keys: &[&[u8]]) -> bool {
        let mut masks = [u8::MAX; MAX_KEY_BYTES];
        self.places.iter().for_each(|&at| masks[usize::from(at)] = 0);
        keys.iter().all(|key| {
            let bytes = key.iter().zip(&self.template).zip(&masks);
            bytes.fold(0, |wrong, ((byte, wanted), mask)| wrong | (byte ^ wanted) & mask) == 0
        })
    }

    /// Hands `take` some of the keys that [`Shape::pack`] wrote, by their indices.
    #[inline]
    pub fn unpack(
        &self,
        packed: &[u8],
        indices: Range<usize>,
        mut take: impl FnMut(&[u8]),
    ) -> Result<(), Malformed> {
        let (&shared, packed) = packed.split_first().ok_or(Malformed)?;
        let (shared, own) = self.places.split_at_checked(shared.into()).ok_or(Malformed)?;
        if shared.len() + indices.end * own.len() > 2 * packed.len() {
            return Err(Malformed);
        }
        // No place can lie outside this key, which spares a check for each.
        let (mut key, len, digits) =
            ([0; MAX_KEY_BYTES + 1], self.template.len(), DIGITS[self.case]);
        key[..len].copy_from_slice(&self.template);
        let spell = |key: &mut [u8; MAX_KEY_BYTES + 1], mut places: &[u8], first: usize| {
            let mut put = |at: u8, digit: u8| key[usize::from(at)] = digits[usize::from(digit)];
            if first % 2 == 1
                && let Some(&at) = places.split_off_first()
            {
                put(at, packed[first / 2] >> 4);
            }
            let (bytes, (pairs, odd)) = (&packed[first.div_ceil(2)..], places.as_chunks());
            for (&[low, high], byte) in pairs.iter().zip(bytes) {
                put(low, byte & 15);
                put(high, byte >> 4);
            }
            odd.iter().for_each(|&at| put(at, bytes[pairs.len()] & 15));
        };
        spell(&mut key, shared, 0);
        for index in indices {
            spell(&mut key, own, shared.len() + index * own.len());
            take(&key[..len]);
        }
        Ok(())
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.case as u8);
        write_field(out, &self.template);
        write_field(out, &self.places);
    }

    pub fn parse(bytes: &mut &[u8]) -> Result<Self, Malformed> {
        let case = usize::from(read_bytes(bytes, 1)?[0]);
        let (template, places) = (read_field(bytes)?, read_field(bytes)?);
        let is_sound = case < DIGITS.len()
            && (1..=MAX_KEY_BYTES).contains(&template.len())
            && places.is_sorted_by(|a, b| a < b)
            && places.iter().all(|&at| usize::from(at) < template.len());
        is_sound
            .then(|| Self { case, template: template.into(), places: places.into() })
            .ok_or(Malformed)
    }
}
