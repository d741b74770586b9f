//! The order `adaptive`, and `largest` on groups, against the plain sequential algorithms.

use std::collections::{BTreeMap, BTreeSet};

use graphq::graph::{MemoryGraph, Stop, Vertex};
use graphq::oracle::{Options, Oracle, Order, Problem};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::linkage::groups_and_cliques;
use super::twins::{adaptive, keyed};
use super::{Digest, oracle, shapes, solve};

fn weight(u: Vertex, v: Vertex, seed: u64) -> f64 {
    (keyed(keyed(seed, u.0), v.0) % 4) as f64
}

fn assert_answers(mut graph: &MemoryGraph, options: Options, expected: &BTreeMap<Vertex, Vertex>) {
    let mut oracle = Oracle::new(options.order(Order::Adaptive));
    for (&v, &kept) in expected.iter().step_by(1 + expected.len() / 16) {
        assert_eq!(oracle.cluster(&mut graph, v).unwrap(), kept, "cluster {v:?}");
        assert_eq!(oracle.mis(&mut graph, v).unwrap(), kept == v, "mis {v:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(25),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn adaptive_equals_its_twin(shape in shapes::any_graph(40), least in 0..4u8, seed: u64) {
        let build = |least: u8| {
            let edges = shape.edges().map(|(u, v)| (u.0, v.0, weight(u, v, seed)));
            let heavy = MemoryGraph::from_weighted_edges(edges.filter(|edge| edge.2 >= least.into()));
            heavy.unwrap().with_vertices(shape.vertices().map(|v| v.0))
        };
        let (whole, cut, none) = (build(0), build(least), BTreeSet::new());
        let options = Options::default().seed(seed);
        let expected = adaptive(&cut, &none, |v| (0, keyed(0, v.0)));
        assert_answers(&cut, options, &expected);
        assert_answers(&whole, options.min_weight(least.into()), &expected);

        // A few have a place. The others tie, and then go by id.
        let placed = Vec::from_iter(shape.vertices().filter(|v| keyed(seed, v.0).is_multiple_of(8)));
        let place = |v| placed.iter().position(|&other| other == v).unwrap_or(usize::MAX) as u64;
        let ranked = whole.with_priorities(placed.iter().map(|v| v.0));
        let expected = adaptive(&cut, &none, |v| (place(v), v.0));
        assert_answers(&ranked, options.min_weight(least.into()), &expected);

        let fixed = BTreeSet::from_iter(shape.vertices().filter(|v| keyed(!seed, v.0).is_multiple_of(6)));
        let expected = adaptive(&cut, &fixed, |v| (place(v), v.0));
        let graph = ranked.with_fixed(fixed.iter().map(|v| v.0));
        assert_answers(&graph, options.min_weight(least.into()), &expected);
    }

    #[test]
    fn adaptive_equals_priority_where_no_scores_tie(shape in shapes::any_graph(20), seed: u64) {
        let graph = shape.clone().with_priorities({
            let mut all = Vec::from_iter(shape.vertices().map(|v| v.0));
            all.sort_by_key(|&v| keyed(seed, v));
            all
        });
        let [adaptive, priority] = [Order::Adaptive, Order::Priority]
            .map(|order| solve(&mut oracle(order, 0), &graph, Problem::Cluster));
        prop_assert_eq!(adaptive, priority);
    }

    #[test]
    fn largest_on_groups_equals_largest_on_their_cliques(
        items in 1..20u64,
        groups in 1..30u64,
        each in 1..4u64,
        seed: u64,
    ) {
        let [grouped, cliques] = groups_and_cliques(items, groups, each, seed);
        let mut oracle = oracle(Order::Largest, seed);
        for problem in [Problem::Mis, Problem::Cluster, Problem::FirstFit] {
            prop_assert_eq!(solve(&mut oracle, &grouped, problem), solve(&mut oracle, &cliques, problem));
        }
        for v in cliques.vertices().take(4) {
            let digest = oracle.decide(&mut &cliques, &Digest, v).unwrap();
            prop_assert_eq!(oracle.decide(&mut &grouped, &Digest, v).unwrap(), digest);
        }
    }
}

#[test]
fn an_adaptive_query_costs_its_own_component() {
    let mut graph =
        &MemoryGraph::from_edges((10..3000).map(|v| (v, v + 1)).chain([(0, 1), (1, 2)]));
    let mut oracle = Oracle::new(Options::default().order(Order::Adaptive).max_probes(1000));
    assert!(matches!(oracle.mis(&mut graph, Vertex(10)), Err(Stop::OverBudget)));
    assert!(matches!(oracle.mis(&mut graph, Vertex(5)), Err(Stop::UnknownVertex)));
    assert!(oracle.mis(&mut graph, Vertex(0)).unwrap());
    assert_eq!((oracle.cost().probes, oracle.cost().radius), (4, 2));
}

#[test]
fn adaptive_is_for_mis_and_cluster_alone() {
    let (mut graph, [u, v]) = (&MemoryGraph::from_edges([(0, 1)]), [0, 1].map(Vertex));
    let mut oracle = oracle(Order::Adaptive, 0);
    let others = Problem::ALL.iter().filter(|one| !matches!(one, Problem::Mis | Problem::Cluster));
    let mut refusals: Vec<_> =
        others.map(|&problem| oracle.answer(&mut graph, problem, u).unwrap_err()).collect();
    refusals.push(oracle.orient(&mut graph, u, v).unwrap_err());
    refusals.push(oracle.decide(&mut graph, &Digest, u).unwrap_err());
    refusals.push(oracle.decide_edge(&mut graph, &Digest, u, v).unwrap_err());
    for refusal in refusals {
        assert!(refusal.to_string().contains("is for mis and cluster"), "{refusal}");
    }
}
