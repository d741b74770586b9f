//! A vertex's score, and the place that it gives the vertex in a store's own order.

use std::fmt;

use super::fingerprint::NameHash;
use graphq_base::graph::Priority;

/// The significant digits of a score, as in IEEE 754's decimal128. They fit 113 bits.
const DIGITS: u32 = 34;
const DIGIT_BITS: u32 = 113;

/// The greatest power of ten in a score, either way.
const MAX_EXPONENT: i64 = 8000;
const EXPONENT_BIAS: i64 = 1 << 13;

const ZERO: u128 = 1 << 127;
const INFINITE: u128 = 0x3fff << DIGIT_BITS;

const POWERS: [u128; 39] = {
    let (mut powers, mut at) = ([1; 39], 1);
    while at < powers.len() {
        powers[at] = 10 * powers[at - 1];
        at += 1;
    }
    powers
};

/// A decimal number of up to 34 digits, or an infinity. Scores compare exactly, whatever they were
/// made from: a float counts as its shortest decimal, and a timestamp as seconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Score(
    /// [`ZERO`] plus or minus the magnitude, which is the exponent above 34 digits. It is never 0
    /// or all ones.
    u128,
);

/// Why a value is no score.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadScore {
    /// It has no place in an order.
    #[error("is NaN")]
    NaN,
    /// It is some other text.
    #[error("is neither a number nor an ISO 8601 timestamp")]
    NotANumber,
    /// It could not be compared exactly.
    #[error("passes the limit of 34 significant digits, or that of 10^±8000")]
    TooLong,
}

/// A finite score taken apart.
#[derive(Clone, Copy, Debug)]
pub struct Decimal {
    pub negative: bool,
    pub digits: u128,
    /// The power of ten of the last digit.
    pub exponent: i64,
}

impl Score {
    /// An integer.
    pub fn of_integer(number: i128) -> Result<Self, BadScore> {
        Self::of_decimal(number, 0)
    }

    /// `digits`, of which the last `places` follow the point.
    pub fn of_decimal(digits: i128, places: u8) -> Result<Self, BadScore> {
        let (negative, exponent) = (digits < 0, -i64::from(places));
        Self::of_parts(Decimal { negative, digits: digits.unsigned_abs(), exponent })
    }

    /// An instant, in nanoseconds since 1970.
    pub fn of_timestamp(nanoseconds: i128) -> Result<Self, BadScore> {
        Self::of_decimal(nanoseconds, 9)
    }

    /// A 64-bit float, as the shortest decimal that reads back as it.
    pub fn of_float(number: f64) -> Result<Self, BadScore> {
        Self::parse(ryu::Buffer::new().format(number).as_bytes())
    }

    /// A 32-bit float, as the shortest decimal that reads back as it.
    pub fn of_single(number: f32) -> Result<Self, BadScore> {
        match shortest_decimal(number) {
            Some(parts) => Self::of_parts(parts),
            None => Self::parse(ryu::Buffer::new().format(number).as_bytes()),
        }
    }

    /// A number in text, such as `-12`, `0.25`, `1e-9` or `inf`.
    pub fn parse(text: &[u8]) -> Result<Self, BadScore> {
        let (negative, text) = signed(text.trim_ascii());
        if text.eq_ignore_ascii_case(b"inf") || text.eq_ignore_ascii_case(b"infinity") {
            return Ok(Self::infinite(negative));
        } else if text.eq_ignore_ascii_case(b"nan") {
            return Err(BadScore::NaN);
        }
        let (figures, power) = cut(text, |byte| matches!(byte, b'e' | b'E'));
        let (whole, fraction) = cut(figures, |byte| *byte == b'.');
        let (fraction, (is_small, power)) =
            (fraction.unwrap_or_default(), signed(power.unwrap_or(b"0")));
        let figures = || whole.iter().chain(fraction);
        if figures().next().is_none()
            || power.is_empty()
            || !figures().chain(power).all(u8::is_ascii_digit)
        {
            return Err(BadScore::NotANumber);
        }
        let power =
            power.iter().fold(0, |power, byte| (10 * power + i64::from(byte - b'0')).min(1 << 40));
        let (count, zeros) =
            (figures().count(), figures().rev().take_while(|byte| **byte == b'0').count());
        let append =
            |digits: u128, byte: &u8| digits.checked_mul(10)?.checked_add((byte - b'0').into());
        let digits = figures().take(count - zeros).try_fold(0, append).ok_or(BadScore::TooLong)?;
        let exponent = if is_small { -power } else { power } + zeros as i64 - fraction.len() as i64;
        Self::of_parts(Decimal { negative, digits, exponent })
    }

    pub(crate) fn infinite(negative: bool) -> Self {
        Self::of_magnitude(negative, INFINITE)
    }

    fn of_magnitude(negative: bool, magnitude: u128) -> Self {
        Self(if negative { ZERO - magnitude } else { ZERO + magnitude })
    }

    #[inline]
    pub(crate) fn of_parts(parts: Decimal) -> Result<Self, BadScore> {
        let Decimal { negative, digits, exponent } = parts;
        if digits == 0 {
            return Ok(Self(ZERO));
        }
        // 1233 / 4096 is just below the logarithm of 2.
        let least = ((128 - digits.leading_zeros()) * 1233) >> 12;
        let count = least + u32::from(digits >= POWERS[least as usize]);
        let digits = match DIGITS.checked_sub(count) {
            Some(missing) => digits * POWERS[missing as usize],
            None if digits % POWERS[(count - DIGITS) as usize] == 0 => {
                digits / POWERS[(count - DIGITS) as usize]
            }
            None => return Err(BadScore::TooLong),
        };
        let leading = exponent + i64::from(count) - 1;
        if leading.abs() > MAX_EXPONENT {
            return Err(BadScore::TooLong);
        }
        Ok(Self::of_magnitude(negative, ((leading + EXPONENT_BIAS) as u128) << DIGIT_BITS | digits))
    }

    pub(crate) fn is_negative(self) -> bool {
        self.0 < ZERO
    }

    /// With no zero at the end of its digits; `None` for an infinity.
    #[doc(hidden)]
    pub fn parts(self) -> Option<Decimal> {
        let (negative, magnitude) = (self.is_negative(), self.0.abs_diff(ZERO));
        match magnitude {
            INFINITE => return None,
            0 => return Some(Decimal { negative, digits: 0, exponent: 0 }),
            _ => {}
        }
        let mut digits = magnitude & ((1 << DIGIT_BITS) - 1);
        let mut exponent = (magnitude >> DIGIT_BITS) as i64 - EXPONENT_BIAS - i64::from(DIGITS - 1);
        for zeros in [32, 16, 8, 4, 2, 1] {
            if digits.trailing_zeros() >= zeros && digits.is_multiple_of(POWERS[zeros as usize]) {
                digits /= POWERS[zeros as usize];
                exponent += i64::from(zeros);
            }
        }
        Some(Decimal { negative, digits, exponent })
    }

    /// Two words that compare as scores do, and are zero for none.
    #[inline]
    #[doc(hidden)]
    pub fn to_words(score: Option<Self>) -> [u64; 2] {
        let key = score.map_or(0, |score| score.0);
        [(key >> 64) as u64, key as u64]
    }

    /// The inverse of [`Score::to_words`].
    #[inline]
    #[doc(hidden)]
    pub fn from_words([high, low]: [u64; 2]) -> Option<Self> {
        Some(Self(u128::from(high) << 64 | u128::from(low))).filter(|score| score.0 != 0)
    }

    /// Two words that are the less, the earlier a vertex with this score comes.
    #[inline]
    #[doc(hidden)]
    pub fn place(score: Option<Self>, lowest_first: bool) -> [u64; 2] {
        let words = Self::to_words(score);
        if lowest_first && score.is_some() { words } else { words.map(|word| !word) }
    }
}

/// What Ryū would print, for a float between about 10^-19 and 10^7. There 128 bits hold it exactly.
#[inline]
fn shortest_decimal(number: f32) -> Option<Decimal> {
    let (fraction, biased) = (number.to_bits() & 0x7f_ffff, number.to_bits() >> 23 & 0xff);
    // In units of 2^-shift, which are quarters of its last bit.
    let shift = 152u32.checked_sub(biased).filter(|shift| (3..=88).contains(shift))?;
    let quarters = u128::from(fraction | 1 << 23) << 2;
    let places = ((shift * 1233) >> 12) + 2;
    let scaled = |quarters: u128| quarters * POWERS[places as usize];
    // The decimals that read back as it. Those halfway to a neighbour do if it is even.
    let (below, is_odd) = (if fraction == 0 { 1 } else { 2 }, u128::from(fraction & 1));
    let mut least = ((scaled(quarters - below) + is_odd - 1) >> shift) as u64 + 1;
    let mut most = ((scaled(quarters + 2) - is_odd) >> shift) as u64;
    let (mut digits, mut dropped) = ((scaled(quarters) >> shift) as u64, 0);
    while least.div_ceil(10) <= most / 10 {
        (least, most, digits, dropped) = (least.div_ceil(10), most / 10, digits / 10, dropped + 1);
    }
    let halfway = (u128::from(2 * digits + 1) * POWERS[dropped]) << (shift - 1);
    digits += u64::from(scaled(quarters) + u128::from(digits & 1) > halfway);
    let (digits, exponent) = (digits.clamp(least, most).into(), dropped as i64 - i64::from(places));
    Some(Decimal { negative: number < 0.0, digits, exponent })
}

fn signed(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    }
}

/// What precedes the first mark, and what follows it if there is one.
fn cut(text: &[u8], is_mark: impl Fn(&u8) -> bool) -> (&[u8], Option<&[u8]>) {
    text.iter().position(is_mark).map_or((text, None), |at| (&text[..at], Some(&text[at + 1..])))
}

/// A spelling that [`Score::parse`] reads back.
impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_negative() { "-" } else { "" })?;
        let Some(Decimal { digits, exponent, .. }) = self.parts() else {
            return f.write_str("inf");
        };
        let places = exponent.unsigned_abs() as usize;
        match exponent {
            0..=20 => write!(f, "{digits}{:0<places$}", ""),
            -38..0 => write!(f, "{}.{:0places$}", digits / POWERS[places], digits % POWERS[places]),
            _ => write!(f, "{digits}e{exponent}"),
        }
    }
}

/// All that places a vertex in a store's own order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Precedence {
    /// A fixed vertex comes before all others, whatever its score.
    pub fixed: bool,
    pub score: Option<Score>,
    /// That of its name, which breaks ties between equal scores.
    pub hash: NameHash,
}

impl Precedence {
    /// One bit that is clear if the vertex is fixed, then the score's place, the hash and the id.
    /// Ids follow the names' bytes, and so settle the order where even the hashes are equal.
    #[inline]
    pub fn priority(self, id: u32, lowest_first: bool) -> Priority {
        let [high, low] = Score::place(self.score, lowest_first);
        let shifted = |before: u64, word: u64| before << 63 | word >> 1;
        Priority([
            shifted((!self.fixed).into(), high),
            shifted(high, low),
            shifted(low, self.hash.0),
            self.hash.0 << 63 | u64::from(id),
        ])
    }

    /// What the score, and being fixed, add to the fingerprint.
    #[inline]
    pub fn term(self) -> u64 {
        let score =
            self.score.map_or(0, |score| self.hash.score_term(Score::to_words(Some(score))));
        if self.fixed { score.wrapping_add(self.hash.fixed_term()) } else { score }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn parse(text: &str) -> Score {
        Score::parse(text.as_bytes()).unwrap()
    }

    #[test]
    fn scores_of_every_kind_compare_exactly() {
        let rising = "-inf -1e8000 -9007199254740993 -9007199254740992 -1 -1e-8000 0 1e-400 0.1 \
            0.10000000000000001 1 1700000000.123456788 1700000000.123456789 9007199254740992 \
            9007199254740993 9999999999999999999999999999999999 1e34 Infinity";
        let scores: Vec<_> = rising.split_whitespace().map(parse).collect();
        assert!(scores.is_sorted_by(|a, b| a < b));
        assert!(scores.iter().all(|score| parse(&score.to_string()) == *score));
        for text in ["1500", "1.5e3", "+001500.000", "15000E-1", "1500."] {
            assert_eq!(Ok(parse(text)), Score::of_timestamp(1_500_000_000_000));
        }
        assert_eq!(parse("-0.0"), parse("0e99999999999999999999"));
        assert_eq!(Score::of_single(0.1), Score::of_float(0.1));
        assert_eq!(Score::of_integer(10i128.pow(38)), Ok(parse("1e38")));
    }

    #[test]
    fn a_single_gives_the_score_of_its_text() {
        // Each exponent, with the fractions at its ends, and with few bits, which make ties.
        let fractions = (0..64).flat_map(|n| [n, 0x7f_ffff - n, n << 17, n << 11, n * 130_003]);
        for bits in fractions.flat_map(|fraction| (0..511).map(move |top| top << 23 | fraction)) {
            let number = f32::from_bits(bits);
            let of_text = || Score::parse(ryu::Buffer::new().format(number).as_bytes());
            assert!(
                shortest_decimal(number).is_none() || Score::of_single(number) == of_text(),
                "{number}"
            );
        }
    }

    #[test]
    fn what_cannot_be_compared_is_refused() {
        for text in ["", "-", ".", "e5", "1e", "1.2.3", "1e1.5", "0x10", "--1"] {
            assert_eq!(Score::parse(text.as_bytes()), Err(BadScore::NotANumber), "{text}");
        }
        for text in ["1e8001", "1e-8001", &"1".repeat(35), &"9".repeat(80)] {
            assert_eq!(Score::parse(text.as_bytes()), Err(BadScore::TooLong), "{text}");
        }
        assert_eq!(Score::of_float(f64::NAN), Err(BadScore::NaN));
    }

    #[test]
    fn a_priority_goes_by_being_fixed_then_by_score_hash_and_id() {
        let scores = [
            Some(parse("inf")),
            Some(parse(&"9".repeat(34))),
            Some(parse(&format!("{}8", "9".repeat(33)))),
            Some(parse("-inf")),
            None,
        ];
        let mut priorities = Vec::new();
        for (fixed, score) in
            [true, false].into_iter().flat_map(|fixed| scores.map(|it| (fixed, it)))
        {
            for hash in [0, 1, 2, u64::MAX].map(NameHash) {
                let precedence = Precedence { fixed, score, hash };
                priorities.extend([0, u32::MAX].map(|id| precedence.priority(id, false)));
            }
        }
        assert!(priorities.is_sorted_by(|a, b| a < b));
    }

    proptest! {
        #![proptest_config(graphq_base::testing::seeded(500))]

        #[test]
        fn floats_and_integers_keep_their_order(a: f64, b: f64, m: i64, shift in 0..64u32) {
            let [x, y] = [a, b].map(|number| Score::of_float(number).unwrap());
            prop_assert_eq!(Some(x.cmp(&y)), a.partial_cmp(&b));
            prop_assert_eq!(x.to_string().parse::<f64>(), Ok(a));
            let [x, y] = [m, m >> shift].map(|number| Score::of_integer(number.into()).unwrap());
            prop_assert_eq!(x.cmp(&y), m.cmp(&(m >> shift)));
            prop_assert_eq!(y.to_string(), (m >> shift).to_string());
        }
    }
}
