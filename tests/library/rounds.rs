//! The distributed model: programs against the oracles, and each simulation against the other.

use std::collections::BTreeSet;

use graphq::graph::{Graph, ImplicitGraph, MemoryGraph, Port, Stop, Vertex};
use graphq::oracle::{Answer, Options, Oracle, Order, Problem};
use graphq::rounds::{Gather, Network, Node, OrientBy, Program, Run, Simulator, Step};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::oracles::shapes::{Damaged, any_graph, clique, hubs_without_leaves, skewed};

fn network(graph: &MemoryGraph) -> Network {
    Network::new(&mut { graph }, graph.vertices()).unwrap()
}

fn ring(vertices: u64) -> MemoryGraph {
    MemoryGraph::from_edges((0..vertices).map(|v| (v, (v + 1) % vertices)))
}

/// With many ties, and some weights of zero or less.
fn weighted(graph: &MemoryGraph) -> MemoryGraph {
    let edges = graph.edges().zip(0..).map(|((u, v), i)| (u.0, v.0, f64::from(i * i % 7 - 1)));
    MemoryGraph::from_weighted_edges(edges).unwrap().with_vertices(graph.vertices().map(|v| v.0))
}

fn any_options() -> impl Strategy<Value = Options> {
    let orders = &[Order::Degree, Order::Hash, Order::Coloring, Order::Largest][..];
    (prop::sample::select(orders), any::<u64>(), 0..2u32).prop_map(|(order, seed, rounds)| {
        Options::default().order(order).seed(seed).rounds(rounds).max_probes(u64::MAX)
    })
}

fn assert_answers(mut graph: &MemoryGraph, problem: Problem, options: Options) -> Run<Answer> {
    let run = Simulator::default().solve(&network(graph), problem, options).unwrap();
    let mut oracle = Oracle::new(options);
    let expected = graph.vertices().map(|v| oracle.answer(&mut graph, problem, v).unwrap());
    assert_eq!(run.outputs, expected.collect::<Vec<_>>(), "{problem} {options:?}");
    run
}

fn assert_proper(graph: &MemoryGraph, run: &Run<Answer>, palette: u64) {
    let vertices: Vec<_> = graph.vertices().collect();
    let color = |vertex| run.outputs[vertices.binary_search(&vertex).unwrap()];
    assert!(graph.edges().all(|(u, v)| color(u) != color(v)));
    assert!(
        graph.vertices().all(|v| matches!(color(v), Answer::Color(c) if 0 < c && c <= palette))
    );
}

fn assert_delta_plus_one(graph: &MemoryGraph) {
    let run = Simulator::default().delta_plus_one(&network(graph)).unwrap();
    let delta = graph.max_degree();
    assert_proper(graph, &run, u64::from(delta) + 1);
    assert!(run.rounds <= 5 * delta + 6, "{} rounds at Δ {delta}", run.rounds);
}

fn assert_orientation(graph: &MemoryGraph, by: OrientBy) {
    let network = network(graph);
    let orientation = Simulator::default().orient(&network, by).unwrap();
    let points = |u, v| orientation.successors(u).any(|to| to == v);
    assert!(graph.edges().all(|(u, v)| points(u, v) != points(v, u)));
    let (mut radius, mut reach) = (0, 0);
    for start in graph.vertices() {
        // The ends of all directed paths of each length.
        let (mut ends, mut reached, mut length) = (BTreeSet::from([start]), BTreeSet::new(), 0);
        while !ends.is_empty() {
            assert!(length == 0 || !ends.contains(&start), "a cycle");
            reached.extend(ends.iter().copied());
            ends = ends.iter().flat_map(|end| orientation.successors(*end)).collect();
            (radius, length) = (radius.max(length), length + 1);
        }
        reach = reach.max(reached.len() as u32);
    }
    assert_eq!((orientation.radius, orientation.reach), (radius, reach));
    assert!(orientation.reach_is_exact);
    match by {
        OrientBy::Linial => assert_eq!(orientation.rounds, 3),
        _ => assert!(radius <= graph.max_degree()),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_problem_has_the_oracles_answers(graph in any_graph(24), options in any_options()) {
        for problem in Problem::ALL.iter().filter(|problem| !matches!(problem, Problem::Component | Problem::Link)) {
            assert_answers(&graph, *problem, options);
        }
        assert_answers(&weighted(&graph), Problem::Mwm, options);
    }

    #[test]
    fn gathering_in_place_is_the_run_that_copies_balls(
        (vertices, seed) in (2..70u64, any::<u64>()),
        options in any_options(),
    ) {
        let graph = weighted(&skewed(2 * vertices, vertices * 3 / 2, seed).with_vertices([999]));
        let (network, options) = (network(&graph), options.rounds(1));
        for problem in [Problem::Mcm, Problem::Mwm, Problem::Color, Problem::LinialCv] {
            let program = Gather::new(|ball, v| Oracle::new(options).answer(ball, problem, v));
            let copied = Simulator::default().run(&network, &program).unwrap();
            prop_assert_eq!(Simulator::default().solve(&network, problem, options).unwrap(), copied);
        }
    }

    #[test]
    fn a_program_answers_from_the_ball_of_its_rounds(
        graph in any_graph(16),
        options in any_options(),
    ) {
        let (graph, simulator) = (weighted(&graph), Simulator::default());
        let program = Gather::new(|ball, v| Oracle::new(options.rounds(0)).mwm(ball, v));
        let run = simulator.run(&network(&graph), &program).unwrap();
        let ask = |rounds| -> Option<Vec<_>> {
            let query = |v| simulator.query(&mut &graph, &program, v, rounds).unwrap();
            graph.vertices().map(query).collect()
        };
        prop_assert_eq!(ask(run.rounds), Some(run.outputs));
        prop_assert_eq!(run.rounds.checked_sub(1).and_then(ask), None);
    }

    #[test]
    fn delta_plus_one_is_proper(graph in any_graph(400)) {
        assert_delta_plus_one(&graph);
    }

    #[test]
    fn orientations_are_acyclic_and_measured_right(graph in any_graph(120)) {
        assert_orientation(&graph, OrientBy::Linial);
        assert_orientation(&graph, OrientBy::DeltaPlusOne);
    }

    #[test]
    fn cole_vishkin_colors_any_paths_and_rings(
        ids in prop::collection::hash_set(any::<u64>().prop_map(|id| id >> (id % 64)), 1..600),
        length in 1..40usize,
    ) {
        let ids: Vec<_> = ids.into_iter().collect();
        let edges = ids.chunks(length).flat_map(|part| {
            let closing = (part[0] % 2 == 0).then(|| (part[0], part[part.len() - 1]));
            part.windows(2).map(|pair| (pair[0], pair[1])).chain(closing)
        });
        let graph = MemoryGraph::from_edges(edges).with_vertices(ids.iter().copied());
        let run = Simulator::default().cole_vishkin(&network(&graph)).unwrap();
        assert_proper(&graph, &run, 3);
        prop_assert!(run.rounds <= 8);
    }

    #[test]
    fn lists_that_contradict_each_other_make_no_network(seed in any::<u64>()) {
        let graph = skewed(30, 90, seed);
        let mut damaged = Damaged { graph: &graph, seed: seed / 3 * 3, rarity: 150 };
        let is_whole = graph.vertices().all(|v| {
            let mut ports = (0..).map(Port).zip(graph.neighbors(v));
            ports.all(|(port, far)| damaged.probe(v, port).unwrap() == Some(*far))
        });
        prop_assert_eq!(Network::new(&mut damaged, graph.vertices()).is_ok(), is_whole);
    }
}

#[test]
fn hubs_and_cliques_get_the_oracles_answers() {
    for graph in [hubs_without_leaves(1), skewed(1500, 4000, 2), clique(40), ring(0)] {
        for options in [Order::Degree, Order::Hash].map(|order| Options::default().order(order)) {
            assert_answers(&graph, Problem::Mis, options);
            assert_answers(&graph, Problem::Matching, options);
        }
        assert_delta_plus_one(&graph);
    }
}

#[test]
fn rounds_stay_flat_on_growing_rings_in_the_order_by_colors() {
    let networks = [1_000, 50_000].map(|vertices| network(&ring(vertices)));
    for problem in [Problem::Mis, Problem::Matching, Problem::FirstFit, Problem::Linial] {
        let options = Options::default().order(Order::Coloring);
        let rounds =
            |network| Simulator::default().solve(network, problem, options).unwrap().rounds;
        assert!(rounds(&networks[1]) <= rounds(&networks[0]) + 2, "{problem}");
    }
}

#[test]
fn a_chain_as_long_as_the_graph_takes_few_messages() {
    const EDGES: u64 = 50_000;
    let path = MemoryGraph::from_weighted_edges((1..=EDGES).map(|v| (v - 1, v, v as f64))).unwrap();
    let run =
        Simulator::default().solve(&network(&path), Problem::Mwm, Options::default()).unwrap();
    assert!(u64::from(run.rounds) >= EDGES && run.messages < 5 * EDGES, "{}", run.rounds);
    assert_eq!(run.outputs[..2], [Answer::Partner(None), Answer::Partner(Some(Vertex(2)))]);
}

/// A program without a state.
struct Stateless(fn(&mut Node<u32>) -> Step<u32>);

impl Program for Stateless {
    type State = ();
    type PortState = ();
    type Message = u32;
    type Output = u32;

    fn step(&self, node: &mut Node<u32>, _: &mut (), _: &mut [()]) -> Result<Step<u32>, Stop> {
        Ok(self.0(node))
    }
}

#[test]
fn a_message_takes_a_round_a_hop_on_an_endless_path() {
    let hops_from_0 = Stateless(|node| {
        if node.vertex() != Vertex(0) && node.received().len() == 0 {
            return Step::Wait;
        }
        node.broadcast(0);
        Step::Halt(node.round())
    });
    let run = Simulator::default().run(&network(&ring(6)), &hops_from_0).unwrap();
    assert_eq!((run.outputs, run.rounds, run.messages), (vec![0, 1, 2, 3, 2, 1], 3, 10));

    let mut endless =
        ImplicitGraph::new(2, |Vertex(v)| Some([v.wrapping_sub(1), v.wrapping_add(1)].map(Vertex)));
    let simulator = Simulator::default().memory(1 << 20);
    let mut ask = |rounds| simulator.query(&mut endless, &hops_from_0, Vertex(9), rounds);
    assert_eq!((ask(8).unwrap(), ask(9).unwrap(), ask(50).unwrap()), (None, Some(9), Some(9)));
    assert!(matches!(ask(u32::MAX), Err(Stop::OutOfMemory { .. })));
}

#[test]
fn faulty_programs_and_graphs_end_with_the_reason() {
    let (graph, simulator) = (clique(4), Simulator::default().max_rounds(100));
    let reason = |step| simulator.run(&network(&graph), &Stateless(step)).unwrap_err().to_string();
    assert!(reason(|_| Step::Wait).contains("4 vertices wait for ever"));
    assert!(reason(|_| Step::Continue).contains("rounds passes the limit of 100"));
    let stammer = |node: &mut Node<u32>| {
        node.broadcast(1);
        node.send(Port(0), 2);
        Step::Wait
    };
    assert!(reason(stammer).contains("two messages over one port"));
    assert!(simulator.cole_vishkin(&network(&graph)).unwrap_err().to_string().contains("degree"));
    let part = Network::new(&mut &graph, graph.vertices().skip(1));
    assert!(part.unwrap_err().to_string().contains("not among the vertices"));
}

#[test]
fn balls_grow_up_to_the_memory_or_the_component() {
    let (network, elsewhere) =
        (network(&ring(200)), Gather::new(|ball, _| ball.degree(Vertex(200))));
    let run = |bytes| Simulator::default().memory(bytes).run(&network, &elsewhere);
    assert!(matches!(run(100), Err(Stop::OutOfMemory { needed }) if needed > 10_000));
    assert!(matches!(run(1 << 20), Err(Stop::OutOfMemory { needed }) if needed > 1 << 20));
    assert!(matches!(run(1 << 30), Err(Stop::UnknownVertex)));
}
