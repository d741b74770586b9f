//! Makes a greedy algorithm of your own local, on a graph that exists only as a function.

use graphq::graph::{ImplicitGraph, Stop, Vertex};
use graphq::oracle::{Options, Oracle, Rule};

/// Each transmitter takes the least channel that is at least two away from its earlier neighbours'.
struct Channels;

impl Rule for Channels {
    type Decision = u32;

    fn decide(&self, _: Vertex, earlier: &[(Vertex, u32)]) -> u32 {
        let is_clear = |channel: &u32| earlier.iter().all(|(_, used)| used.abs_diff(*channel) >= 2);
        (1..).find(is_clear).expect("there are more channels than neighbours")
    }
}

fn main() -> Result<(), Stop> {
    // A trillion transmitters on a ring, each within reach of two on either side.
    const COUNT: u64 = 1_000_000_000_000;
    let mut ring = ImplicitGraph::new(4, |Vertex(id)| {
        (id < COUNT).then(|| [1, 2, COUNT - 1, COUNT - 2].map(|step| Vertex((id + step) % COUNT)))
    });
    let mut oracle = Oracle::new(Options::default());
    for id in COUNT / 2..COUNT / 2 + 8 {
        let channel = oracle.decide(&mut ring, &Channels, Vertex(id))?;
        println!("transmitter {id} takes channel {channel}, after {} probes", oracle.cost().probes);
    }
    Ok(())
}
