//! Elias–Fano sequences that fit a page: rising numbers in about 2 + log(mean gap) bits each.
//!
//! A page holds so few that counting bits word by word beats any index of them.

use crate::codec::bits::{mask, word_at};

/// The sizes of a sequence's two parts.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Widths {
    /// The low bits of each number, which are written as they are.
    pub low_width: u8,
    /// The bytes of the high parts, which are written in unary.
    pub high_bytes: u16,
}

impl Widths {
    /// For `count` numbers, at least one, of which the last is `last`.
    #[inline]
    pub fn of(count: usize, last: u32) -> Self {
        let low_width = (last | 1).ilog2().saturating_sub(count.ilog2());
        // One bit fewer for each number pays if the high parts grow by less.
        let low_width =
            low_width - u32::from(low_width > 0 && ((last >> low_width) as usize) < count);
        let high_bits = count + (last >> low_width) as usize;
        Self { low_width: low_width as u8, high_bytes: high_bits.div_ceil(8) as u16 }
    }

    #[inline(always)]
    pub fn bytes(self, count: usize) -> usize {
        usize::from(self.high_bytes) + (count * usize::from(self.low_width)).div_ceil(8)
    }

    pub fn write(self, numbers: &[u32], out: &mut Vec<u8>) {
        let (start, width) = (out.len(), u32::from(self.low_width));
        let end = start + self.bytes(numbers.len());
        out.resize(end + 8, 0);
        // Each word is built in a register and stored whole, so that no load waits for a store.
        let (highs, mut word, mut open) = (&mut out[start..], 0u64, 0);
        for (index, &number) in numbers.iter().enumerate() {
            let high = (number >> width) as usize + index;
            word = if high / 64 == open { word } else { 0 } | 1 << (high % 64);
            open = high / 64;
            highs[8 * open..][..8].copy_from_slice(&word.to_le_bytes());
        }
        let (lows, mut word) = (&mut highs[self.high_bytes.into()..], 0u64);
        for (index, &number) in numbers.iter().enumerate().take_while(|_| width > 0) {
            let at = index * width as usize;
            word |= (u64::from(number) & mask(width)) << (at % 8);
            lows[at / 8..][..8].copy_from_slice(&word.to_le_bytes());
            word >>= (at as u32 % 8 + width) & !7;
        }
        out.truncate(end);
    }
}

/// A sequence within a page. On damaged bytes it gives nonsense or `None`, in bounded time.
#[derive(Clone, Copy)]
pub(super) struct Sequence<'a> {
    /// From the sequence's first byte to the end of the page.
    bytes: &'a [u8],
    count: usize,
    shape: Widths,
}

impl<'a> Sequence<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8], count: usize, shape: Widths) -> Option<Self> {
        (shape.low_width < 32 && shape.bytes(count) <= bytes.len()).then_some(Self {
            bytes,
            count,
            shape,
        })
    }

    #[inline(always)]
    fn low(&self, index: usize) -> u64 {
        let at = index * usize::from(self.shape.low_width);
        word_at(self.bytes, usize::from(self.shape.high_bytes) + at / 8) >> (at % 8)
            & mask(self.shape.low_width.into())
    }

    /// The position of the one (or, if `invert` is all ones, the zero) with `rank` others before it.
    #[inline(always)]
    fn select(&self, invert: u64, mut rank: usize) -> Option<usize> {
        let mut at = 0;
        while at < usize::from(self.shape.high_bytes) {
            let word = word_at(self.bytes, at) ^ invert;
            match rank.checked_sub(word.count_ones() as usize) {
                Some(rest) => (rank, at) = (rest, at + 8),
                None => return Some(8 * at + select_in_word(word, rank as u32) as usize),
            }
        }
        None
    }

    #[inline(always)]
    fn number(&self, index: usize, position: usize) -> u64 {
        ((position - index) as u64) << self.shape.low_width | self.low(index)
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<u64> {
        Some(self.number(index, self.select(0, index)?))
    }

    /// The number before the `index`-th (or 0), and that one.
    #[inline(always)]
    pub fn span(&self, index: usize) -> Option<(u64, u64)> {
        let Some(before) = index.checked_sub(1) else { return Some((0, self.get(0)?)) };
        let position = self.select(0, before)?;
        let following = word_at(self.bytes, position / 8) >> (position % 8) >> 1;
        let end = match following {
            0 => self.get(index)?,
            _ => self.number(index, position + 1 + following.trailing_zeros() as usize),
        };
        Some((self.number(before, position), end))
    }

    /// How many numbers lie below `target`, and whether the next one equals it.
    #[inline(always)]
    pub fn rank(&self, target: u32) -> (usize, bool) {
        let (high, low) = (
            (target >> self.shape.low_width) as usize,
            u64::from(target) & mask(self.shape.low_width.into()),
        );
        // Past the last one come other bytes, whose zeros give an index beyond the count.
        let start = match high.checked_sub(1) {
            Some(zeros) => self.select(u64::MAX, zeros).map(|position| position + 1),
            None => Some(0),
        };
        let Some(start) = start else { return (self.count, false) };
        for (index, position) in (start - high..self.count).zip(start..) {
            if self.bytes.get(position / 8).is_none_or(|byte| byte >> (position % 8) & 1 == 0) {
                return (index, false);
            }
            let found = self.low(index);
            if found >= low {
                return (index, found == low);
            }
        }
        (self.count, false)
    }

    #[inline(always)]
    pub fn iter(&self) -> Numbers<'a> {
        Numbers { sequence: *self, index: 0, word: 0, next_byte: 0 }
    }
}

/// The numbers of a [`Sequence`], in order.
pub(super) struct Numbers<'a> {
    sequence: Sequence<'a>,
    index: usize,
    /// The ones that are left of the eight bytes of high parts before `next_byte`.
    word: u64,
    next_byte: usize,
}

impl Iterator for Numbers<'_> {
    type Item = u64;

    #[inline(always)]
    fn next(&mut self) -> Option<u64> {
        let Sequence { bytes, count, shape } = self.sequence;
        while self.word == 0 && self.next_byte < shape.high_bytes.into() {
            self.word = word_at(bytes, self.next_byte);
            self.next_byte += 8;
        }
        if self.word == 0 || self.index == count {
            return None;
        }
        let position = 8 * (self.next_byte - 8) + self.word.trailing_zeros() as usize;
        self.word &= self.word - 1;
        self.index += 1;
        Some(self.sequence.number(self.index - 1, position))
    }
}

/// The position of the set bit of `word` that has `rank` set bits below it, by Vigna's broadword
/// method. PDEP would save a few cycles on some processors, and take hundreds on AMD's before Zen 3.
#[inline(always)]
fn select_in_word(word: u64, rank: u32) -> u32 {
    const BYTES: u64 = 0x0101_0101_0101_0101;
    static IN_BYTE: [[u8; 8]; 256] = {
        let (mut table, mut at) = ([[0; 8]; 256], 0usize);
        while at < 8 * 256 {
            let (byte, bit) = (at / 8, at % 8);
            if byte >> bit & 1 == 1 {
                table[byte][(byte & ((1 << bit) - 1)).count_ones() as usize] = bit as u8;
            }
            at += 1;
        }
        table
    };
    let pairs = word - (word >> 1 & (0x55 * BYTES));
    let nibbles = (pairs & (0x33 * BYTES)) + (pairs >> 2 & (0x33 * BYTES));
    let sums = ((nibbles + (nibbles >> 4)) & (0x0f * BYTES)).wrapping_mul(BYTES);
    let passed = ((u64::from(rank | 0x80) * BYTES) - sums) & (0x80 * BYTES);
    let shift = 8 * passed.count_ones() % 64;
    let rest = rank - u32::from((sums << 8 >> shift) as u8);
    shift + u32::from(IN_BYTE[usize::from((word >> shift) as u8)][rest as usize % 8])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(graphq_base::testing::seeded(200))]

        #[test]
        fn agrees_with_a_sorted_vector(
            numbers in proptest::collection::btree_set(prop_oneof![0..300u32, 0..5000u32, any::<u32>()], 1..200),
            dense: bool,
            after: u8,
        ) {
            let numbers: Vec<u32> = numbers.into_iter().filter(|&n| !dense || n < 300).collect();
            prop_assume!(!numbers.is_empty());
            let (shape, mut bytes) = (Widths::of(numbers.len(), numbers[numbers.len() - 1]), Vec::new());
            shape.write(&numbers, &mut bytes);
            bytes.extend([after; 16]);
            let sequence = Sequence::new(&bytes, numbers.len(), shape).unwrap();
            prop_assert!(sequence.iter().eq(numbers.iter().map(|&n| u64::from(n))));
                for (index, &number) in numbers.iter().enumerate() {
                    let before = index.checked_sub(1).map_or(0, |before| numbers[before]);
                    assert_eq!(sequence.span(index), Some((before.into(), number.into())));
                    for target in [number, number.wrapping_add(1), number.wrapping_add(70), number / 2] {
                        let found = numbers.binary_search(&target);
                        assert_eq!(sequence.rank(target), (found.unwrap_or_else(|i| i), found.is_ok()));
                    }
                }
        }
    }

    #[test]
    fn select_in_word_equals_its_plain_twin() {
        for word in (0..500).map(graphq_base::hash::mix).chain([1, 1 << 63, u64::MAX]) {
            for (rank, position) in (0..).zip(graphq_base::marks::ones(word)) {
                assert_eq!(select_in_word(word, rank) as usize, position);
            }
        }
    }
}
