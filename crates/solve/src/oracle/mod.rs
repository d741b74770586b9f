//! What every oracle is made of: orders, the greedy recursion, and the meter.

mod capacity;
pub mod cole_vishkin;
pub(crate) mod cursor;
mod eps;
pub mod greedy;
pub mod groups;
mod item_degrees;
pub mod items;
pub mod linial;
pub(crate) mod meter;
mod options;
pub mod order;
pub(crate) mod polynomial;
pub mod rule;
pub mod scratch;
pub mod search;
pub mod trace;
pub(crate) mod vectors;

pub use capacity::Capacity;
pub use eps::Eps;
pub use meter::Cost;
pub use options::{DEFAULT_MAX_PROBES, Options, Order};
pub use rule::Rule;
