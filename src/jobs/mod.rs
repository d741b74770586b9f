//! What can be done with a store.

pub mod explain;
pub mod export;
