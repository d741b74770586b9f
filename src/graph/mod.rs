//! Graphs as an oracle sees them: through probes, one port at a time.
//!
//! [`Graph`] is the probe model. A store implements it, and so do a small graph in memory
//! ([`MemoryGraph`]) and a graph that is only a function ([`ImplicitGraph`]).

mod features;
mod ids;
mod implicit;
mod memory;
mod probe;

pub(crate) use features::Features;
pub(crate) use ids::PortEntry;
pub use ids::{Class, Edge, Group, Neighbor, Port, Priority, Vertex};
pub use implicit::ImplicitGraph;
pub use memory::MemoryGraph;
pub use probe::{Graph, Stop};
