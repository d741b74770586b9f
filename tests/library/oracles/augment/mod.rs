//! `mcm` and `mwm` against their global algorithms, and against the optimum.

mod limits;
pub mod twin;

use graphq::graph::{Edge, Graph, MemoryGraph, Stop, Vertex};
use graphq::oracle::{Answer, Options, Oracle, Order, Problem};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::twins::keyed;
use super::{any_order, shapes, solve};
use twin::{Partners, Twin};

fn options(order: Order, seed: u64) -> Options {
    Options::default().order(order).seed(seed).max_probes(u64::MAX)
}

fn twin(graph: &MemoryGraph, order: Order, seed: u64, problem: Problem) -> Twin {
    let edges = super::Twin::new(graph, order, seed).edges();
    let edges: Vec<_> = edges.into_iter().map(Edge::ends).collect();
    Twin::new(graph, &edges, problem == Problem::Mwm)
}

/// Makes a weight from a hash.
type Scale = fn(u64) -> f64;

const FEW_VALUES: Scale = |hash| (hash % 3 + 1) as f64;
const ALIKE: Scale = |hash| (hash % 500 + 1000) as f64;
const SCALES: &[Scale] = &[
    |_| 2.5,
    FEW_VALUES,
    ALIKE,
    |hash| [-1.0, -0.0, 0.0, 1.0, 2.0, 3.0][hash as usize % 6],
    // Sums that tie on paper, and differ in their last bits.
    |hash| (hash % 6 + 1) as f64 / 10.0,
    |hash| 10f64.powi(hash as i32 % 7) * (1.0 + (hash >> 62) as f64 / 7.0),
    |hash| [1e6, 1e6 + 1e-6, 1e-6, 2e-6, 2e6][hash as usize % 5],
];

fn weighted(graph: &MemoryGraph, seed: u64, scale: impl Fn(u64) -> f64) -> MemoryGraph {
    let edges = graph.edges().map(|(u, v)| (u.0, v.0, scale(keyed(keyed(seed, u.0), v.0))));
    let weighted = MemoryGraph::from_weighted_edges(edges).unwrap();
    let weighted = weighted.with_vertices(graph.vertices().map(|v| v.0));
    if graph.has_priorities() { shapes::ranked(weighted, seed) } else { weighted }
}

/// Sparse graphs have the longest augmenting paths, and short chords give them blossoms.
fn sparse_graph(max_vertices: u64) -> impl Strategy<Value = MemoryGraph> {
    (2..max_vertices, 0..6u64, any::<u64>()).prop_map(|(n, chords, seed)| {
        let path = (1..n).filter(|&v| !keyed(!seed, v).is_multiple_of(16)).map(|v| (v - 1, v));
        let chord = |hash: u64| (hash % n, (hash % n + 2 + (hash >> 32) % (n / 2)) % n);
        let edges = path.chain((0..n * chords / 6).map(|i| chord(keyed(seed, i))));
        shapes::ranked(MemoryGraph::from_edges(edges), seed)
    })
}

fn small_graph() -> impl Strategy<Value = MemoryGraph> {
    prop_oneof![3 => sparse_graph(15), 1 => shapes::any_graph(9)]
}

fn any_weights(graph: impl Strategy<Value = MemoryGraph>) -> impl Strategy<Value = MemoryGraph> {
    (graph, 0..=SCALES.len(), any::<u64>()).prop_map(|(graph, scale, seed)| {
        SCALES.get(scale).map_or(graph.clone(), |scale| weighted(&graph, seed, scale))
    })
}

/// Holds every `stride`-th vertex, and as many edges, against `expected`.
fn assert_answers(
    mut graph: &MemoryGraph,
    problem: Problem,
    options: Options,
    expected: &Partners,
    stride: usize,
) {
    let mut oracle = Oracle::new(options);
    for u in graph.vertices().step_by(stride) {
        let partner = expected.get(&u).copied();
        assert_eq!(
            oracle.answer(&mut graph, problem, u).unwrap(),
            Answer::Partner(partner),
            "{u:?}"
        );
        assert!(partner.is_none_or(|v| expected[&v] == u));
        if let Some(v) = graph.neighbors(u).last().map(|last| last.vertex) {
            assert_eq!(
                oracle.contains_edge(&mut graph, problem, u, v).unwrap(),
                partner == Some(v)
            );
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn mcm_meets_its_guarantee(graph in small_graph(), order in any_order(), seed: u64, inverse in 2..=10usize) {
        let options = options(order, seed).eps(format!("1/{inverse}").parse().unwrap());
        let twin = twin(&graph, order, seed, Problem::Mcm);
        let expected = twin.mcm(inverse - 2);
        assert_answers(&graph, Problem::Mcm, options, &expected, 1);
        let guarantee = options.guarantee(Problem::Mcm).unwrap();
        prop_assert_eq!(guarantee, (inverse - 1) as f64 / inverse as f64);
        prop_assert!(twin.share_of_optimum(&expected) >= guarantee);
    }

    #[test]
    fn mwm_meets_its_guarantee(
        graph in any_weights(small_graph()),
        order in any_order(),
        seed: u64,
        (eps, rounds, new_edges) in prop::sample::select(vec![(0.5, 0, 2), (0.45, 4, 2), (0.3, 22, 3), (0.25, 32, 4)]),
    ) {
        let options = options(order, seed).eps(eps.to_string().parse().unwrap());
        let twin = twin(&graph, order, seed, Problem::Mwm);
        let expected = twin.mwm(rounds, new_edges);
        assert_answers(&graph, Problem::Mwm, options, &expected, 1);
        let guarantee = options.guarantee(Problem::Mwm).unwrap();
        prop_assert!(guarantee >= 1.0 - eps && twin.share_of_optimum(&expected) >= guarantee);
    }

    #[test]
    fn mcm_equals_its_twin_on_long_paths(graph in sparse_graph(70), order in any_order(), seed: u64, phases in 1..=8u32) {
        let expected = twin(&graph, order, seed, Problem::Mcm).mcm(phases as usize);
        assert_answers(&graph, Problem::Mcm, options(order, seed).rounds(phases), &expected, 3);
    }

    #[test]
    fn both_equal_their_twins_where_paths_compete(
        graph in any_weights(prop_oneof![sparse_graph(80), shapes::any_graph(40)]),
        order in any_order(),
        seed: u64,
        rounds in 0..3u32,
    ) {
        let options = options(order, seed).rounds(rounds);
        let expected = twin(&graph, order, seed, Problem::Mwm).mwm(rounds as usize, 2);
        assert_answers(&graph, Problem::Mwm, options, &expected, 2);
        let expected = twin(&graph, order, seed, Problem::Mcm).mcm(rounds as usize);
        assert_answers(&graph, Problem::Mcm, options, &expected, 2);
    }

    #[test]
    fn mwm_is_the_same_at_both_ends_of_the_floats(graph in small_graph(), seed: u64) {
        let solve_at = |scale: f64| {
            let graph = weighted(&graph, seed, |hash| ALIKE(hash) * scale);
            solve(&mut Oracle::new(Options::default().rounds(2)), &graph, Problem::Mwm)
        };
        prop_assert_eq!(solve_at(1.0), solve_at(2f64.powi(1013)));
        prop_assert_eq!(solve_at(1.0), solve_at(0f64.next_up()));
    }
}

/// A few hubs without leaves: each small vertex has two or three neighbours.
fn hubs_among_paths(seed: u64) -> MemoryGraph {
    let spokes = (4..1500).map(|v| (keyed(seed, v) % 4, v));
    let rim = (4..1500).map(|v| (v, 4 + keyed(!seed, v) % 1496));
    MemoryGraph::from_edges(spokes.chain(rim).chain([(0, 1), (2, 3)]))
}

#[test]
fn hubs_equal_their_twins() {
    let graph = hubs_among_paths(0);
    for (seed, order) in [(0, Order::Degree), (1, Order::Degree), (2, Order::Hash)] {
        let options = options(order, seed).rounds(1);
        let expected = twin(&graph, order, seed, Problem::Mcm).mcm(1);
        assert_answers(&graph, Problem::Mcm, options, &expected, 7);
        for graph in [graph.clone(), weighted(&graph, seed, FEW_VALUES)] {
            let expected = twin(&graph, order, seed, Problem::Mwm).mwm(1, 2);
            assert_answers(&graph, Problem::Mwm, options, &expected, 7);
        }
    }
    for graph in [graph, shapes::hubs_without_leaves(0), shapes::skewed(1500, 9000, 0)] {
        for scale in &SCALES[..3] {
            let graph = weighted(&graph, 0, scale);
            let expected = twin(&graph, Order::Degree, 0, Problem::Mwm).mwm(0, 2);
            assert_answers(&graph, Problem::Mwm, Options::default(), &expected, 3);
        }
    }
}

#[test]
fn long_lists_of_ties_equal_their_twins() {
    for seed in 0..24 {
        // A dense core, and many small vertices that compete for it.
        let core = shapes::skewed(16, 60, seed);
        let fringe = (0..420).map(|i| (keyed(seed, i) % 16, 16 + keyed(!seed, i) % 110));
        let edges = core.edges().map(|(u, v)| (u.0, v.0)).chain(fringe);
        let heavy_core =
            |(u, v)| (u, v, (keyed(u, v) % (1 + seed % 3) + if v < 16 { 3 } else { 2 }) as f64);
        let graph = match seed % 4 {
            0 => MemoryGraph::from_edges(edges),
            _ => MemoryGraph::from_weighted_edges(edges.map(heavy_core)).unwrap(),
        };
        let order = [Order::Degree, Order::Hash][seed as usize / 3 % 2];
        let expected = twin(&graph, order, seed, Problem::Mwm).mwm(2, 2);
        assert_answers(&graph, Problem::Mwm, options(order, seed).rounds(2), &expected, 5);
    }
}

#[test]
fn a_round_of_mwm_flips_a_cycle() {
    let square = [(0, 1, 10.0), (1, 2, 9.0), (2, 3, 7.0), (3, 0, 9.0)];
    let graph = MemoryGraph::from_weighted_edges(square).unwrap();
    let partner =
        |rounds| Oracle::new(Options::default().rounds(rounds)).mwm(&mut &graph, Vertex(0));
    assert_eq!((partner(0).unwrap(), partner(1).unwrap()), (Some(Vertex(1)), Some(Vertex(3))));
}

#[test]
fn unknown_vertices_and_edges_are_named_under_any_budget() {
    let mut graph = &weighted(&hubs_among_paths(0), 0, ALIKE);
    let mut oracle = Oracle::new(Options::default().max_probes(0));
    for problem in [Problem::Mcm, Problem::Mwm] {
        let unknown = oracle.answer(&mut graph, problem, Vertex(9999));
        assert!(matches!(unknown, Err(Stop::UnknownVertex)));
        for (u, v) in [(0, 2), (4, 5), (4, 4)] {
            let absent = oracle.contains_edge(&mut graph, problem, Vertex(u), Vertex(v));
            assert!(matches!(absent, Err(Stop::NotAnEdge)));
        }
    }
}
