//! Graphs as an oracle sees them: through probes, one port at a time.

mod ids;
mod probe;

pub use ids::{Class, Neighbor, Port, Vertex};
pub use probe::{Graph, Stop};
