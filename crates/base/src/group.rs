//! The names of groups of items. Most are numbers, and are never spelt unless they are hashed.

/// What a group's name stands for. Each name has one key, and each key one name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GroupKey<'a> {
    /// An integer in its only spelling, such as `-7`, perhaps behind its band, as in `2:-7`.
    Number { space: Space, magnitude: u64 },
    /// Any other name.
    Text(&'a [u8]),
}

/// What tells numbers of one magnitude apart: their band, and their sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Space(pub u16);

impl Space {
    /// That of no number, which stands for text where spaces are stored.
    pub const TEXT: Self = Self(1);

    /// The names in later bands are text.
    pub const MAX_BAND: usize = (u16::MAX >> 2) as usize;

    /// Band 0 is that of names with no band. The low bits are mostly zeros, which pack to nothing.
    #[inline(always)]
    pub fn new(band: usize, is_negative: bool) -> Self {
        debug_assert!(band <= Self::MAX_BAND);
        Self((band as u16) << 2 | u16::from(is_negative) << 1)
    }
}

/// Room for the name of any [`GroupKey::Number`].
pub type Digits = [u8; 32];

impl<'a> GroupKey<'a> {
    #[inline]
    pub fn of(name: &'a [u8]) -> Self {
        Self::of_number(name).unwrap_or(Self::Text(name))
    }

    #[inline]
    fn of_number(name: &[u8]) -> Option<Self> {
        let (band, signed) = match name.iter().take(6).position(|&byte| byte == b':') {
            Some(colon) => {
                let is_band = |band: &u64| (1..=Space::MAX_BAND as u64).contains(band);
                (natural(&name[..colon]).filter(is_band)?, &name[colon + 1..])
            }
            None => (0, name),
        };
        let (is_negative, digits) =
            signed.strip_prefix(b"-").map_or((false, signed), |d| (true, d));
        let magnitude = natural(digits).filter(|&magnitude| magnitude > 0 || !is_negative)?;
        Some(Self::Number { space: Space::new(band as usize, is_negative), magnitude })
    }

    #[inline(always)]
    pub fn name<'b>(self, digits: &'b mut Digits) -> &'b [u8]
    where
        'a: 'b,
    {
        let (Space(space), magnitude) = match self {
            Self::Number { space, magnitude } => (space, magnitude),
            Self::Text(name) => return name,
        };
        let mut start = spell(magnitude, digits);
        // The sign of a hash cannot be predicted.
        digits[start - 1] = b'-';
        start -= usize::from(space >> 1 & 1);
        let mut prepend = |byte: u8| {
            start -= 1;
            digits[start] = byte;
        };
        let mut band = space >> 2;
        if band > 0 {
            prepend(b':');
        }
        while band > 0 {
            prepend(b'0' + (band % 10) as u8);
            band /= 10;
        }
        &digits[start..]
    }
}

/// The number that `digits` spell, if they have no leading zero.
#[inline]
fn natural(digits: &[u8]) -> Option<u64> {
    if matches!(digits, [] | [b'0', _, ..]) {
        return None;
    }
    digits.iter().try_fold(0u64, |number, byte| {
        let digit = Some(byte.wrapping_sub(b'0')).filter(|&digit| digit < 10)?;
        number.checked_mul(10)?.checked_add(digit.into())
    })
}

/// Writes `number` at the end of `digits`, and tells where it starts. The length of a hash cannot
/// be predicted, so this takes no branch on it.
#[inline(always)]
fn spell(number: u64, digits: &mut Digits) -> usize {
    static FOURS: [[u8; 4]; 10_000] = {
        let (mut fours, mut at) = ([[0; 4]; 10_000], 0);
        while at < 40_000 {
            fours[at / 4][at % 4] = b'0' + (at / 4 / 10usize.pow(3 - at as u32 % 4) % 10) as u8;
            at += 1;
        }
        fours
    };
    const EIGHT: u64 = 100_000_000;
    let (top, middle, low) = (number / EIGHT / EIGHT, number / EIGHT % EIGHT, number % EIGHT);
    let [top, middle, low] = [top, middle, low].map(|part| part as u32);
    let parts = [top, middle / 10_000, middle % 10_000, low / 10_000, low % 10_000];
    for (four, part) in digits.as_chunks_mut().0[3..].iter_mut().zip(parts) {
        *four = FOURS[part as usize];
    }
    const POWERS: [u64; 20] = {
        let (mut powers, mut at) = ([1; 20], 1);
        while at < 20 {
            powers[at] = 10 * powers[at - 1];
            at += 1;
        }
        powers
    };
    // 1233 / 4096 is the decimal logarithm of 2.
    let guess = (((number | 1).ilog2() + 1) as usize * 1233) >> 12;
    digits.len() - guess - usize::from(number | 1 >= POWERS[guess])
}

/// Some keys, by column.
#[derive(Debug, Default)]
pub struct GroupKeys {
    pub spaces: Vec<u16>,
    /// Each number's magnitude, or each text's length.
    pub values: Vec<u64>,
    pub texts: Vec<u8>,
}

impl GroupKeys {
    #[inline(always)]
    pub fn push(&mut self, key: GroupKey) {
        let (space, value) = match key {
            GroupKey::Number { space, magnitude } => (space, magnitude),
            GroupKey::Text(name) => {
                self.texts.extend_from_slice(name);
                (Space::TEXT, name.len() as u64)
            }
        };
        self.spaces.push(space.0);
        self.values.push(value);
    }

    #[inline]
    pub fn clear(&mut self) {
        self.spaces.clear();
        self.values.clear();
        self.texts.clear();
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = GroupKey<'_>> {
        let mut texts = &self.texts[..];
        self.spaces.iter().zip(&self.values).map(move |(&space, &value)| match Space(space) {
            Space::TEXT => {
                let name;
                (name, texts) = texts.split_at(value as usize);
                GroupKey::Text(name)
            }
            space => GroupKey::Number { space, magnitude: value },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::mix;

    #[test]
    fn a_number_is_spelt_as_the_standard_library_spells_it_and_read_back() {
        let powers = (0..20).map(|power| 10u64.pow(power)).chain((0..64).map(|bit| 1 << bit));
        let random = (0..4000).map(|seed| mix(seed) >> (seed % 64));
        for magnitude in powers.flat_map(|n| [n - 1, n]).chain(random).chain([u64::MAX]) {
            for (band, prefix) in [(0, ""), (9, "9:"), (10, "10:-"), (0, "-"), (16_383, "16383:-")]
            {
                let name = format!("{prefix}{magnitude}");
                let space = Space::new(band, prefix.ends_with('-'));
                let key = GroupKey::Number { space, magnitude };
                if !name.ends_with("-0") {
                    assert_eq!(key.name(&mut Digits::default()), name.as_bytes());
                    assert_eq!(GroupKey::of(name.as_bytes()), key);
                }
            }
        }
    }

    #[test]
    fn any_other_spelling_is_text() {
        for name in
            "07 +7 -0 - 0:7 01:7 16384:7 :7 7: 1:2:3 -1:7 7.0 18446744073709551616".split(' ')
        {
            assert_eq!(GroupKey::of(name.as_bytes()), GroupKey::Text(name.as_bytes()));
        }
    }
}
