//! Whether all of a store's names are `SOURCE:id`, and what their ids are. The header records that,
//! since only a look at every name could tell.

use super::NameType;
use super::survey::integer;
use graphq_base::name::source_and_id;

/// What holds for all of some names. The default claims nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sourced(u8);

const HAS_SOURCE: u8 = 1;
const IS_SIGNED: u8 = 2;
const IS_UNSIGNED: u8 = 4;

impl Sourced {
    /// Where there is no name yet.
    pub const ALL: Self = Self(HAS_SOURCE | IS_SIGNED | IS_UNSIGNED);

    #[inline]
    pub fn add_name(&mut self, name: &[u8]) {
        if self.0 == 0 {
            return;
        }
        self.0 &= source_and_id(name).map_or(0, |(_, id)| {
            let Some(id) = integer(id) else { return HAS_SOURCE };
            let bit = |fits: bool, bit: u8| if fits { bit } else { 0 };
            HAS_SOURCE
                | bit(i64::try_from(id).is_ok(), IS_SIGNED)
                | bit(u64::try_from(id).is_ok(), IS_UNSIGNED)
        });
    }

    /// What holds for the names of both.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// The narrowest type that holds all ids, if every name has a source.
    pub fn id_type(self) -> Option<NameType> {
        let has = |bit: u8| self.0 & bit != 0;
        has(HAS_SOURCE).then_some(match (has(IS_SIGNED), has(IS_UNSIGNED)) {
            (true, _) => NameType::Signed,
            (_, true) => NameType::Unsigned,
            _ => NameType::Text,
        })
    }

    /// As the header's flags hold it.
    pub(crate) fn flags(self) -> u64 {
        u64::from(self.0) << 16
    }

    /// Takes it out of those flags.
    pub(crate) fn take(flags: &mut u64) -> Self {
        let found = Self((*flags >> 16) as u8).and(Self::ALL);
        *flags ^= found.flags();
        found
    }
}
