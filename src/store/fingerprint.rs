//! The fingerprint of a graph: a wrapping sum of a term for each vertex and for each edge.
//!
//! Terms depend on names and weights, not on ids, so threads add them in any order, an update
//! adds and subtracts them, and both back ends agree. It guards against mistakes, not forgers.

use crate::base::hash::{keyed, mix};
use crate::base::name::as_number;

/// The hash of a vertex's name.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NameHash(pub u64);

impl NameHash {
    pub fn of(name: &[u8]) -> Self {
        as_number(name).map_or_else(|| Self(xxhash_rust::xxh3::xxh3_64(name)), Self::of_number)
    }

    #[inline]
    pub fn of_number(name: u32) -> Self {
        Self(keyed(0, name.into()))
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
