//! Jobs on the whole graph.

pub(crate) mod augment;
