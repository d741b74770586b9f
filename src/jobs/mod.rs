//! What can be done with a store.

pub mod check;
pub mod estimate;
pub mod explain;
pub mod export;
mod solve;
