//! What a vertex's record in priority order says of the vertex itself.

use super::bits::{BitReader, Pen, width_of};
use super::column::{unzigzag, zigzag};
use super::{Malformed, PriorityLayout};
use crate::fingerprint::NameHash;
use crate::score::{Decimal, Precedence, Score};

/// A vertex's place in the store's order, and among its neighbours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lead {
    pub precedence: Precedence,
    /// How many of the entries come before the vertex itself; 0 for an item.
    pub earlier: u32,
}

/// A [`Lead`] as it is read. Most queries want only `earlier`, so the score is left in its parts.
#[derive(Clone, Copy, Debug, Default)]
pub struct StoredLead {
    pub earlier: u32,
    /// Format 3 has none for a vertex with an empty list, which no query compares with another.
    pub hash: Option<NameHash>,
    pub fixed: bool,
    score: StoredScore,
}

#[derive(Clone, Copy, Debug, Default)]
enum StoredScore {
    #[default]
    Missing,
    Finite(Decimal),
    Infinite {
        negative: bool,
    },
}

/// The kinds of score in the general form.
const NO_SCORE: u64 = 0;
const FINITE: u64 = 1;
const INFINITE: u64 = 2;

/// In format 3, the tag of a score in the general form. [`NO_SCORE`] and the [`SHORT_FORMS`] have
/// the others.
const GENERAL: u64 = 3;

/// In format 3, what precedes the score of a fixed vertex: [`GENERAL`], and the kind that no score
/// has. So other vertices pay nothing for it.
const FIXED: u64 = GENERAL | 3 << 2;

/// A form with fixed widths for a score's decimal places and its digits.
#[derive(Clone, Copy)]
struct ShortForm {
    places: u32,
    digits: u32,
}

/// By their tags from 1. They hold the shortest decimals of most floats of 32 and of 64 bits, in
/// about as many bits. To store the floats would cost a conversion to decimal at each comparison.
const SHORT_FORMS: [ShortForm; 2] =
    [ShortForm { places: 4, digits: 27 }, ShortForm { places: 5, digits: 57 }];

impl ShortForm {
    /// Whether it holds a score, in fewer bits than the general form does.
    fn suits(self, Decimal { digits, exponent, .. }: Decimal) -> bool {
        let general = 13 + width_of(zigzag(exponent)) + width_of(digits as u64);
        (0..1 << self.places).contains(&-exponent)
            && digits >> self.digits == 0
            && self.places + self.digits < general
    }
}

impl Lead {
    pub(super) fn write(self, layout: PriorityLayout, vertex: u32, degree: u32, pen: &mut Pen) {
        let Precedence { fixed, score, hash } = self.precedence;
        pen.write(self.earlier.into(), width_of(degree.into()));
        if degree > 0 || layout == PriorityLayout::Format2 {
            let has_hash = hash != NameHash::of_number(vertex);
            pen.write(has_hash.into(), 1);
            if has_hash {
                pen.write_wide(hash.0, 64);
            }
        }
        if fixed {
            pen.write(FIXED, 4);
        }
        let Some(score) = score else { return pen.write(NO_SCORE, 2) };
        let (sign, parts) = (u64::from(score.is_negative()) << 2, score.parts());
        if layout == PriorityLayout::Format3 {
            if let Some(parts) = parts
                && let Some((tag, form)) =
                    (1..).zip(SHORT_FORMS).find(|(_, form)| form.suits(parts))
            {
                pen.write(tag | sign | parts.exponent.unsigned_abs() << 3, 3 + form.places);
                return pen.write_wide(parts.digits as u64, form.digits);
            }
            pen.write(GENERAL, 2);
        }
        let Some(Decimal { digits, exponent, .. }) = parts else {
            return pen.write(INFINITE | sign, 3);
        };
        let (width, exponent) = (128 - digits.leading_zeros(), zigzag(exponent));
        pen.write(FINITE | sign | u64::from(width) << 3 | u64::from(width_of(exponent)) << 10, 14);
        pen.write(exponent, width_of(exponent));
        pen.write_wide(digits as u64, width.min(64));
        pen.write_wide((digits >> 64) as u64, width.saturating_sub(64));
    }
}

impl StoredLead {
    #[inline]
    pub fn read(
        bits: &mut BitReader,
        layout: PriorityLayout,
        vertex: u32,
        degree: u32,
    ) -> Result<Self, Malformed> {
        let earlier = bits.read(width_of(degree.into())) as u32;
        let hash = (degree > 0 || layout == PriorityLayout::Format2).then(|| match bits.read(1) {
            0 => NameHash::of_number(vertex),
            _ => NameHash(bits.read_wide(64)),
        });
        let fixed = layout == PriorityLayout::Format3 && bits.peek() & 0xf == FIXED;
        if fixed {
            bits.skip(4);
        }
        let tag = if layout == PriorityLayout::Format3 { bits.read(2) } else { GENERAL };
        let score = match tag {
            NO_SCORE => StoredScore::Missing,
            GENERAL => read_general(bits)?,
            _ => {
                let form = SHORT_FORMS[tag as usize - 1];
                let (negative, places) = (bits.read(1) == 1, bits.read(form.places) as i64);
                let digits = bits.read_wide(form.digits).into();
                StoredScore::Finite(Decimal { negative, digits, exponent: -places })
            }
        };
        if earlier > degree { Err(Malformed) } else { Ok(Self { earlier, hash, fixed, score }) }
    }

    #[inline]
    pub fn score(&self) -> Result<Option<Score>, Malformed> {
        match self.score {
            StoredScore::Missing => Ok(None),
            StoredScore::Finite(parts) => Score::of_parts(parts).map(Some).map_err(|_| Malformed),
            StoredScore::Infinite { negative } => Ok(Some(Score::infinite(negative))),
        }
    }
}

#[inline]
fn read_general(bits: &mut BitReader) -> Result<StoredScore, Malformed> {
    match bits.read(2) {
        NO_SCORE => Ok(StoredScore::Missing),
        INFINITE => Ok(StoredScore::Infinite { negative: bits.read(1) == 1 }),
        FINITE => {
            let [sign, width, exponent_width] = [1, 7, 4].map(|width| bits.read(width) as u32);
            let exponent = unzigzag(bits.read(exponent_width));
            let low = bits.read_wide(width.min(64));
            let high = bits.read_wide(width.saturating_sub(64));
            let digits = u128::from(high) << 64 | u128::from(low);
            Ok(StoredScore::Finite(Decimal { negative: sign == 1, digits, exponent }))
        }
        _ => Err(Malformed),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::codec::bits::BitWriter;

    /// The bits that a lead takes, having seen that it comes back.
    fn round_trip(layout: PriorityLayout, degree: u32, fixed: bool, score: Option<Score>) -> usize {
        let (hash, mut writer) = (NameHash::of(b"a name"), BitWriter::default());
        let lead = Lead { precedence: Precedence { fixed, score, hash }, earlier: degree / 2 };
        writer.with_pen(|pen| lead.write(layout, 7, degree, pen));
        let bytes = writer.take();
        let mut bits = BitReader::new(bytes, 0);
        let found = StoredLead::read(&mut bits, layout, 7, degree).unwrap();
        let has_hash = degree > 0 || layout == PriorityLayout::Format2;
        assert_eq!((found.earlier, found.hash), (lead.earlier, has_hash.then_some(hash)));
        assert_eq!((found.fixed, found.score().unwrap()), (fixed, score));
        assert_eq!(bits.position().div_ceil(8), bytes.len());
        bits.position()
    }

    #[test]
    fn a_vertex_with_no_neighbours_costs_little_more_than_its_score() {
        let bits = |score: Option<Score>| round_trip(PriorityLayout::Format3, 0, false, score);
        assert_eq!(round_trip(PriorityLayout::Format3, 0, true, None), 6);
        assert_eq!(bits(None), 2);
        assert_eq!(bits(Score::of_integer(5).ok()), 19);
        assert_eq!(bits(Score::of_single(1.0 / 3.0).ok()), 34);
        assert_eq!(bits(Score::of_float(-1.0 / 3.0).ok()), 65);
        assert_eq!(bits(Score::of_float(f64::INFINITY).ok()), 5);
    }

    proptest! {
        #![proptest_config(graphq_base::testing::seeded(2000))]

        #[test]
        fn leads_come_back_in_both_layouts(
            (digits, shift) in (any::<i128>(), prop_oneof![16..128u32, Just(69), Just(70), Just(99), Just(100)]),
            exponent in -35..4i64,
            degree in prop_oneof![0..3u32, any::<u32>()],
        ) {
            let digits = digits >> shift;
            let parts = Decimal { negative: digits < 0, digits: digits.unsigned_abs(), exponent };
            let score = Some(Score::of_parts(parts).unwrap());
            round_trip(PriorityLayout::Format2, degree, false, score);
            round_trip(PriorityLayout::Format3, degree, false, score);
            round_trip(PriorityLayout::Format3, degree, true, score);
        }
    }
}
