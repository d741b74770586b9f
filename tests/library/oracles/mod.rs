//! Each oracle against the sequential algorithm, run on the whole graph in the same order.

mod adaptive;
mod augment;
mod limits;
mod linkage;
pub mod shapes;
mod twins;

use std::collections::{BTreeMap, BTreeSet};

use graphq::graph::{Edge, MemoryGraph, Vertex};
use graphq::oracle::{Answer, Options, Oracle, Order, Problem, Rule};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use twins::Twin;

fn oracle(order: Order, seed: u64) -> Oracle {
    Oracle::new(Options::default().order(order).seed(seed).max_probes(u64::MAX))
}

fn solve(
    oracle: &mut Oracle,
    mut graph: &MemoryGraph,
    problem: Problem,
) -> BTreeMap<Vertex, Answer> {
    graph.vertices().map(|v| (v, oracle.answer(&mut graph, problem, v).unwrap())).collect()
}

fn assert_colors(
    graph: &MemoryGraph,
    problem: Problem,
    oracle: &mut Oracle,
    expected: &BTreeMap<Vertex, u64>,
) {
    let delta = graph.vertices().map(|v| graph.neighbors(v).len()).max().unwrap_or(0) as u64;
    for (v, answer) in solve(oracle, graph, problem) {
        assert_eq!(answer, Answer::Color(expected[&v]), "{problem} {v:?}");
        let palette = match problem {
            Problem::Linial | Problem::LinialCv => (4 * delta + 2).pow(2),
            _ => graph.neighbors(v).len() as u64 + 1,
        };
        assert!((1..=palette).contains(&expected[&v]), "{problem} {v:?}");
    }
    assert!(graph.edges().all(|(u, v)| expected[&u] != expected[&v]), "{problem} is not proper");
}

fn assert_mis_and_matching(mut graph: &MemoryGraph, order: Order, seed: u64) {
    let (twin, mut oracle) = (Twin::new(graph, order, seed), oracle(order, seed));
    let (set, partners) = (twin.mis(), twin.matching());
    for v in graph.vertices() {
        assert_eq!(oracle.mis(&mut graph, v).unwrap(), set.contains(&v), "mis {v:?}");
        let partner = oracle.matching(&mut graph, v).unwrap();
        assert_eq!(partner, partners.get(&v).copied(), "matching {v:?}");
    }
    let edges: Vec<_> = graph.edges().collect();
    for &(u, v) in edges.iter().step_by(1 + edges.len() / 300) {
        assert_eq!(
            oracle.contains_edge(&mut graph, Problem::Matching, v, u).unwrap(),
            partners.get(&u) == Some(&v)
        );
        let earlier = std::cmp::min_by_key(u, v, |end| twin.vertex_rank(*end));
        assert_eq!(oracle.orient(&mut graph, u, v).unwrap(), earlier);
    }
}

/// A rule whose decision changes with any change in what it is told, or in the order of that.
struct Digest;

impl<Item: std::hash::Hash> Rule<Item> for Digest {
    type Decision = u64;

    fn decide(&self, item: Item, earlier: &[(Item, u64)]) -> u64 {
        use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
        BuildHasherDefault::<DefaultHasher>::default().hash_one((item, earlier))
    }
}

struct MaximalMatching;

impl Rule<Edge> for MaximalMatching {
    type Decision = bool;

    fn decide(&self, _: Edge, earlier: &[(Edge, bool)]) -> bool {
        earlier.iter().all(|(_, taken)| !taken)
    }

    fn decide_early(&self, _: Edge, so_far: &[(Edge, bool)]) -> Option<bool> {
        so_far.last()?.1.then_some(false)
    }
}

/// The sequential scheme itself, on items that are already in order.
fn sequential<Item: Copy + std::hash::Hash>(
    items: &[Item],
    adjacent: impl Fn(Item, Item) -> bool,
) -> Vec<(Item, u64)> {
    let mut decided: Vec<(Item, u64)> = Vec::new();
    for &item in items {
        let earlier: Vec<_> =
            decided.iter().copied().filter(|(other, _)| adjacent(item, *other)).collect();
        decided.push((item, Digest.decide(item, &earlier)));
    }
    decided
}

fn any_order() -> impl Strategy<Value = Order> {
    prop::sample::select(static_orders().collect::<Vec<_>>())
}

/// The orders that every problem takes.
fn static_orders() -> impl Iterator<Item = Order> {
    Order::ALL.iter().copied().filter(|&order| order != Order::Adaptive)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn mis_matching_and_orient_equal_their_twins(graph in shapes::any_graph(80), order in any_order(), seed: u64) {
        assert_mis_and_matching(&graph, order, seed);
    }

    #[test]
    fn greedy_colorings_equal_their_twins(graph in shapes::any_graph(60), order in any_order(), seed: u64) {
        let (twin, mut oracle) = (Twin::new(&graph, order, seed), oracle(order, seed));
        assert_colors(&graph, Problem::FirstFit, &mut oracle, &twin.first_fit(BTreeMap::new()));
        assert_colors(&graph, Problem::Color, &mut oracle, &twin.first_fit(twin.tries()));
    }

    #[test]
    fn linial_colorings_equal_their_twins(graph in shapes::any_graph(30), order in any_order(), seed: u64) {
        let mut oracle = oracle(order, seed);
        assert_colors(&graph, Problem::Linial, &mut oracle, &twins::linial(&graph));
        assert_colors(&graph, Problem::LinialCv, &mut oracle, &twins::linial_cv(&graph));
    }

    #[test]
    fn a_rule_sees_what_the_sequential_scheme_shows_it(graph in shapes::any_graph(24), order in any_order(), seed: u64) {
        let (twin, mut oracle) = (Twin::new(&graph, order, seed), oracle(order, seed));
        let edges: BTreeSet<_> = graph.edges().map(|(u, v)| Edge::new(u, v)).collect();
        for (v, expected) in sequential(&twin.vertices(), |u, v| edges.contains(&Edge::new(u, v))) {
            prop_assert_eq!(oracle.decide(&mut &graph, &Digest, v).unwrap(), expected);
        }
        let ends = |edge: Edge| <[Vertex; 2]>::from(edge.ends());
        let touch = |a, b| ends(a).iter().any(|end| ends(b).contains(end));
        for (edge, expected) in sequential(&twin.edges(), touch) {
            let (u, v) = edge.ends();
            prop_assert_eq!(oracle.decide_edge(&mut &graph, &Digest, u, v).unwrap(), expected);
            prop_assert_eq!(
                oracle.decide_edge(&mut &graph, &MaximalMatching, u, v).unwrap(),
                oracle.contains_edge(&mut &graph, Problem::Matching, u, v).unwrap()
            );
        }
    }
}

#[test]
fn hubs_equal_their_twins() {
    for seed in 0..3 {
        for graph in [shapes::skewed(1500, 9000, seed), shapes::hubs_without_leaves(seed)] {
            assert_mis_and_matching(&graph, Order::Degree, seed);
            let (twin, mut oracle) =
                (Twin::new(&graph, Order::Degree, seed), oracle(Order::Degree, seed));
            assert_colors(&graph, Problem::Color, &mut oracle, &twin.first_fit(twin.tries()));
        }
    }
    assert_mis_and_matching(&shapes::skewed(600, 3000, 0), Order::Hash, 0);
}

#[test]
fn color_finishes_the_vertices_that_lose_every_round() {
    let clique = shapes::ranked(shapes::clique(34), 0);
    for order in static_orders() {
        let twin = Twin::new(&clique, order, 0);
        assert!(twin.tries().len() + 2 <= 34, "the test needs two neighbours left over");
        assert_colors(
            &clique,
            Problem::Color,
            &mut oracle(order, 0),
            &twin.first_fit(twin.tries()),
        );
    }
}

#[test]
fn linial_colorings_hold_on_long_paths_and_rings() {
    for spread in [1, 1 << 20, 0x9e37_79b9_7f4a_7c15_u64] {
        // Rising ids put the whole ring into one part; the leaves break it into many.
        let id = |v: u64| v.wrapping_mul(spread);
        let ring = (0..300).map(|v| (id(v), id((v + 1) % 300)));
        let leaves = (0..300).step_by(2).map(|v| (id(v), id(v + 300)));
        for graph in
            [MemoryGraph::from_edges(ring.clone()), MemoryGraph::from_edges(ring.chain(leaves))]
        {
            let mut oracle = oracle(Order::Coloring, 0);
            assert_colors(&graph, Problem::Linial, &mut oracle, &twins::linial(&graph));
            assert_colors(&graph, Problem::LinialCv, &mut oracle, &twins::linial_cv(&graph));
        }
    }
}

#[test]
fn names_read_back_in_any_case_and_spelling() {
    for &problem in Problem::ALL {
        assert_eq!(problem.to_string().to_uppercase().parse::<Problem>().unwrap(), problem);
    }
    assert_eq!("Colour".parse::<Problem>().unwrap(), Problem::Color);
    assert_eq!("colouring".parse::<Order>().unwrap(), Order::Coloring);
    assert!("random".parse::<Order>().unwrap_err().to_string().contains("degree, hash, coloring"));
}
