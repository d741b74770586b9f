//! Uses all that the first release made public, as a program of that time did. It may never change.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use graphq::graph::{Class, Edge, Graph, ImplicitGraph, MemoryGraph, Neighbor, Port, Stop, Vertex};
use graphq::oracle::{
    Answer, Cost, DEFAULT_MAX_PROBES, Eps, Options, Oracle, Order, Problem, Rule,
};
use graphq::rounds::{
    Ball, Gather, Network, News, Node, OrientBy, Orientation, Program, Run, Simulator, Step,
};
use graphq::store::{Info, Io, OpenOptions, Reader, Store};
use graphq::{Error, Result};

/// Compiles only if each type has the traits.
macro_rules! have {
    ($($type:ty),+: $($bounds:tt)+) => {{
        fn has<T: $($bounds)+>() {}
        $(has::<$type>();)+
    }};
}

fn types_have_their_traits() {
    have!(Vertex, Port, Class, Neighbor: Copy + Debug + Default + Ord + Hash + Send + Sync);
    have!(Edge: Copy + Debug + Ord + Hash + Send + Sync);
    have!(Order, Io, OrientBy: Copy + Debug + Default + Eq + Hash + Display + FromStr<Err = Error>);
    have!(Problem, Eps: Copy + Debug + Eq + Hash + Display + FromStr<Err = Error>);
    have!(Answer: Copy + Debug + Eq + Hash + Send + Sync);
    have!(Cost: Copy + Debug + Default + Eq);
    have!(Options: Copy + Debug + Default + PartialEq + Send + Sync + UnwindSafe);
    have!(OpenOptions: Copy + Debug + Default + Send + Sync);
    have!(Step<u8>: Copy + Debug + Eq);
    have!(Run<u8>: Clone + Debug + Eq);
    have!(MemoryGraph, Simulator: Clone + Debug + Default + Send + Sync + UnwindSafe + RefUnwindSafe);
    have!(Store, Info, Network, News, Orientation: Clone + Debug + Send + Sync);
    have!(Oracle: Debug + Send + Sync + UnwindSafe);
    have!(Reader: Graph + Debug + Send);
    have!(Ball: Graph + Debug + Default);
    have!(Error, Stop: std::error::Error + Send + Sync + 'static);
    have!(Stop: From<Error>);
}

/// A triangle of a user's own, with only the methods that a graph had to have.
struct Triangle;

impl Graph for Triangle {
    fn max_degree(&self) -> u32 {
        2
    }

    fn degree(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        if vertex.0 < 3 { Ok(2) } else { Err(Stop::UnknownVertex) }
    }

    fn probe(&mut self, vertex: Vertex, port: Port) -> Result<Option<Neighbor>, Stop> {
        let class = Class::of_degree(self.degree(vertex)?);
        let other = (0..3).filter(|&id| id != vertex.0).nth(port.0 as usize);
        Ok(other.map(|id| Neighbor { class, vertex: Vertex(id) }))
    }
}

struct CountEarlier;

impl<Item> Rule<Item> for CountEarlier {
    type Decision = usize;

    fn decide(&self, _: Item, earlier: &[(Item, usize)]) -> usize {
        earlier.len()
    }

    fn decide_early(&self, _: Item, _: &[(Item, usize)]) -> Option<usize> {
        None
    }
}

#[test]
fn graphs_and_oracles() -> Result<(), Stop> {
    types_have_their_traits();
    const OPTIONS: fn() -> Options = || Options::default().order(Order::Hash).seed(3);
    const TOP: u32 = Class::of_degree(5).top_degree() + Class::of_degree(5).least_degree();
    const NAMES: [&str; 4] = [
        Order::Coloring.name(),
        Problem::LinialCv.name(),
        Io::Mmap.name(),
        OrientBy::Linial.name(),
    ];
    assert_eq!((TOP, NAMES), (13, ["coloring", "linial-cv", "mmap", "linial"]));
    assert_eq!(Order::ALL[..3], [Order::Degree, Order::Hash, Order::Coloring]);
    use Problem::*;
    assert_eq!(Problem::ALL[..8], [Mis, Matching, Mcm, Mwm, Color, FirstFit, Linial, LinialCv]);
    assert_eq!((LinialCv as u8, Order::Coloring as u8, Mwm.is_matching()), (7, 2, true));

    let options = OPTIONS().eps(Eps::new(1, 4)?).rounds(1).max_probes(DEFAULT_MAX_PROBES);
    assert_eq!(options.guarantee(Mcm), Some(0.75));
    let (graph, mut oracle): (&mut dyn Graph, _) = (&mut Triangle, Oracle::new(options));
    oracle.set_memory_limit(1 << 30);
    let (u, v) = Edge::new(Vertex(1), Vertex(0)).ends();
    let far = graph.as_neighbor(v)?;
    assert_eq!(
        (graph.port_to(u, far)?, graph.probe_by_weight(u, 0)?),
        (Some(Port(0)), Some((far, 1.0)))
    );
    assert!(!graph.is_weighted() && oracle.options() == options);
    assert_eq!(Answer::Member(oracle.mis(graph, u)?), oracle.answer(graph, Mis, u)?);
    let partners = [oracle.matching(graph, u)?, oracle.mcm(graph, u)?, oracle.mwm(graph, u)?];
    for (problem, partner) in [Matching, Mcm, Mwm].into_iter().zip(partners) {
        assert_eq!(oracle.answer(graph, problem, u)?, Answer::Partner(partner));
        assert_eq!(oracle.contains_edge(graph, problem, u, v)?, partner == Some(v));
    }
    let colors = [
        oracle.color(graph, u)?,
        oracle.first_fit(graph, u)?,
        oracle.linial(graph, u)?,
        oracle.linial_cv(graph, u)?,
    ];
    for (problem, color) in [Color, FirstFit, Linial, LinialCv].into_iter().zip(colors) {
        assert_eq!(oracle.answer(graph, problem, u)?, Answer::Color(color));
    }
    let [at_u, at_v] =
        [oracle.decide(graph, &CountEarlier, u)?, oracle.decide(graph, &CountEarlier, v)?];
    assert_eq!(oracle.orient(graph, u, v)?, if at_u < at_v { u } else { v });
    assert!(oracle.decide_edge(graph, &CountEarlier, u, v)? < 3);
    let Cost { probes, radius, .. } = oracle.cost();
    assert!(probes > 0 && radius > 0);
    assert!(matches!(oracle.mis(graph, Vertex(9)), Err(Stop::UnknownVertex)));

    let mut path = ImplicitGraph::new(1, |Vertex(id)| (id < 2).then_some([Vertex(id ^ 1)]));
    assert_eq!(oracle.matching(&mut path, u)?, Some(v));
    let weighted = MemoryGraph::from_weighted_edges([(0, 1, 2.0)])?.with_vertices([5]);
    assert_eq!((weighted.vertices().len(), weighted.edges().next()), (3, Some((u, v))));
    assert_eq!((weighted.neighbors(u).len(), oracle.mwm(&mut &weighted, u)?), (1, Some(v)));
    Ok(())
}

#[test]
fn stores_and_errors() -> Result<(), Stop> {
    let path =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/compatibility/format-1/numbers.gpk");
    let store = Store::open_with(&path, OpenOptions::default().io(Io::Direct).memory(1 << 24))?;
    assert_eq!((store.path(), &Io::ALL[..3]), (&*path, &[Io::Auto, Io::Mmap, Io::Direct][..]));
    let (info, fingerprint): (&Info, String) =
        (store.info(), Store::read_info(&path)?.fingerprint());
    assert_eq!(
        (info.backend(), info.format_version(), info.fingerprint()),
        ("mmap", 1, fingerprint)
    );
    assert!(
        !info.is_weighted()
            && info.bytes() > info.edges()
            && info.edges() > info.max_degree().into()
    );
    let (mut reader, mut count) = (Store::open(&path)?.reader(), 0u64);
    reader.for_each_vertex(.., |reader, vertex| {
        reader.start_query();
        let name: String = reader.name(vertex)?;
        count += u64::from(reader.vertex(name)? == vertex && reader.disk_probes() > 0);
        Ok(())
    })?;
    assert_eq!(count, info.vertices());
    store.check_unchanged()?;

    let place = |error: Error| -> Option<PathBuf> {
        match error {
            Error::Io { action: _, path, source: _, .. }
            | Error::Damaged { path, place: _, problem: _, .. }
            | Error::Refused { path, problem: _, advice: _, .. } => Some(path),
            Error::Input { file, line: _, problem: _, advice: _, .. } => Some(file.into()),
            Error::Memory { what, needed: _, allowed: _, .. }
            | Error::Limit { what, limit: _, .. }
            | Error::Usage(what) => Some(what.into()),
            Error::Interrupted | Error::Other(_) => None,
            _ => None,
        }
    };
    assert_eq!(Store::open("absent.gpk").err().and_then(place), Some("absent.gpk".into()));
    let failed = Stop::Failed(Box::new(Error::Other("ours".into())));
    let stops =
        [Stop::NotAnEdge, Stop::OverBudget, Stop::OutOfMemory { needed: 1 }, Stop::Waiting, failed];
    assert_eq!(stops[4].to_string(), "ours");
    Ok(())
}

/// Halts with the weights of its edges, once it has heard from each neighbour.
struct Greet;

impl Program for Greet {
    type State = ();
    type PortState = ();
    type Message = Vertex;
    type Output = f64;

    fn step(&self, node: &mut Node<Vertex>, (): &mut (), _: &mut [()]) -> Result<Step<f64>, Stop> {
        node.hold(0)?;
        match node.round() {
            0 if node.degree() == node.max_degree() => node.broadcast(node.vertex()),
            0 => node.send(Port(0), node.vertex()),
            1 => return Ok(Step::Halt(node.received().map(|(port, _)| node.weight(port)).sum())),
            2 => return Ok(Step::Serve(0.0)),
            _ => return Ok(Step::Wait),
        }
        Ok(Step::Continue)
    }
}

#[test]
fn rounds() -> Result<(), Stop> {
    let ring = MemoryGraph::from_edges((0..6).map(|id| (id, (id + 1) % 6)));
    let network = Network::new(&mut &ring, ring.vertices())?;
    let simulator = Simulator::default().memory(1 << 30).max_rounds(1000);
    let Run { outputs, rounds, messages, .. } = simulator.run(&network, &Greet)?;
    assert_eq!((outputs, rounds, messages), (vec![2.0; network.vertices().len()], 1, 12));
    assert_eq!(simulator.query(&mut &ring, &Greet, Vertex(0), 1)?, Some(2.0));
    let gather = Gather::new(|ball: &mut Ball, vertex| {
        Oracle::new(Options::default()).answer(ball, Problem::Mis, vertex)
    });
    assert_eq!(
        simulator.run(&network, &gather)?.outputs,
        simulator.solve(&network, Problem::Mis, Options::default())?.outputs
    );
    for colors in [simulator.cole_vishkin(&network)?, simulator.delta_plus_one(&network)?] {
        assert_ne!(colors.outputs[0], colors.outputs[1]);
    }
    assert_eq!(OrientBy::ALL[..2], [OrientBy::Linial, OrientBy::DeltaPlusOne]);
    let arcs = simulator.orient(&network, OrientBy::DeltaPlusOne)?;
    assert_eq!(ring.vertices().flat_map(|vertex| arcs.successors(vertex)).count(), 6);
    assert!(
        arcs.rounds > 0 && arcs.messages > 0 && arcs.radius <= arcs.reach && arcs.reach_is_exact
    );
    Ok(())
}
