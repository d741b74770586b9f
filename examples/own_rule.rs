//! Makes greedy algorithms of your own local: on a graph that exists only as a function, and as a
//! batch on a store.

use graphq::graph::{ImplicitGraph, Vertex};
use graphq::import::{Import, ImportOptions};
use graphq::jobs::{Engine, RunOptions};
use graphq::oracle::{Options, Oracle, Rule, VertexInfo};
use graphq::store::Io;
use graphq::{Limits, Monitor};

/// Each transmitter takes the least channel that is at least two away from its earlier neighbours'.
struct Channels;

impl Rule for Channels {
    type Decision = u32;

    fn decide(&self, _: Vertex, earlier: &[(Vertex, u32)]) -> u32 {
        let is_clear = |channel: &u32| earlier.iter().all(|(_, used)| used.abs_diff(*channel) >= 2);
        (1..).find(is_clear).expect("there are more channels than neighbours")
    }
}

/// A transmitter is on unless the earlier ones that are on disturb it too much. One that serves
/// more neighbours bears more.
#[derive(Debug)]
struct Interference {
    tolerance: f64,
}

impl Rule<VertexInfo> for Interference {
    type Decision = bool;

    fn decide(&self, own: VertexInfo, earlier: &[(VertexInfo, bool)]) -> bool {
        let noise: f64 = earlier.iter().filter(|(_, on)| *on).map(|(other, _)| other.weight).sum();
        noise <= self.tolerance * f64::from(own.degree)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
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

    // A line of them in a store, where the nearer disturb each other more.
    let (folder, monitor) = (tempfile::tempdir()?, Monitor::silent());
    let [store, ids] = ["line.gpk", "ids.txt"].map(|name| folder.path().join(name));
    let edges = (0..10_000).flat_map(|id| [(id, id + 1, Some(1.0)), (id, id + 2, Some(0.25))]);
    Import::new(&store, ImportOptions::default(), &monitor).from_edges(edges)?;
    std::fs::write(&ids, "5000\n5001\n5002\n5003\n")?;

    // It is read cold, and the rows go to standard output, as those of `graphq run` do.
    let engine = Engine::new(store, Io::Direct, Limits::default());
    let (rule, settings) = (Interference { tolerance: 0.2 }, Options::default().into());
    println!("{}", engine.run_rule(rule, &ids, settings, &RunOptions::default(), &monitor)?);
    Ok(())
}
