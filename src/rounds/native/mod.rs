//! The algorithms that are written as node programs. Colours count from 0 until they are output.

mod cole_vishkin;
mod greedy;
mod introductions;
mod linial;
mod matching;
mod reduction;

pub(super) use cole_vishkin::ColeVishkin;
pub(super) use greedy::{Greedy, VertexRule};
pub(super) use linial::Linial;
pub(super) use matching::Matching;
pub(super) use reduction::DeltaPlusOne;
