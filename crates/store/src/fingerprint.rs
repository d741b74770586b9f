//! The fingerprint of a graph: a wrapping sum of a term for each vertex, edge, score, fixed
//! vertex and membership.
//!
//! Terms depend on names and weights, not on ids, so threads add them in any order, an update
//! adds and subtracts them, and both back ends agree. It guards against mistakes, not forgers.

use graphq_base::hash::{keyed, mix};
use graphq_base::name::as_number;

/// The hash of a vertex's name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NameHash(pub u64);

impl NameHash {
    pub fn of(name: &[u8]) -> Self {
        as_number(name).map_or_else(|| Self(xxhash_rust::xxh3::xxh3_64(name)), Self::of_number)
    }

    #[inline]
    pub fn of_number(name: u32) -> Self {
        Self(keyed(0, name.into()))
    }

    /// Groups have names of their own, apart from the vertices'.
    pub fn of_group(name: &[u8]) -> Self {
        Self(xxhash_rust::xxh3::xxh3_64_with_seed(name, 1))
    }

    /// `score` is given as its two words.
    #[inline]
    pub fn score_term(self, [high, low]: [u64; 2]) -> u64 {
        mix(self.0 ^ mix(high ^ mix(low)))
    }

    /// That of the one number that is no score's.
    #[inline]
    pub fn fixed_term(self) -> u64 {
        self.score_term([u64::MAX; 2])
    }

    /// For an item and a group, either way round.
    #[inline]
    pub fn membership_term(self, other: Self) -> u64 {
        self.edge_term(other, 1.0)
    }

    #[inline]
    pub fn vertex_term(self) -> u64 {
        mix(!self.0)
    }

    /// An edge without a weight weighs 1.
    #[inline]
    pub fn edge_term(self, other: Self, weight: f64) -> u64 {
        mix(self.0.wrapping_add(other.0) ^ mix(weight.to_bits()))
    }
}
