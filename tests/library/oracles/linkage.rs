//! Clusters, components, thresholds, capacities and groups, against plain sequential algorithms.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use graphq::graph::{Edge, Graph, Group, MemoryGraph, Neighbor, Port, Priority, Stop, Vertex};
use graphq::oracle::{Capacity, Options, Oracle, Order, Problem};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::augment::twin::Twin as PathTwin;
use super::shapes::{self, ranked};
use super::twins::{Twin, keyed};
use super::{Digest, solve};

type Weights = BTreeMap<Edge, f64>;

/// Few weights, so that many tie, and some that are zero or less.
fn weights(graph: &MemoryGraph, seed: u64) -> Weights {
    let weigh = |u: Vertex, v: Vertex| (keyed(keyed(seed, u.0), v.0) % 6) as f64 / 2.0 - 0.5;
    graph.edges().map(|(u, v)| (Edge::new(u, v), weigh(u, v))).collect()
}

/// The vertices of `graph` with the edges of `least` weight or more, in the order of `seed`.
fn weighted(graph: &MemoryGraph, weights: &Weights, least: f64, seed: u64) -> MemoryGraph {
    let heavy = weights.iter().filter(|(_, weight)| **weight >= least);
    let edges = heavy.map(|(edge, weight)| (edge.ends().0.0, edge.ends().1.0, *weight));
    let cut = MemoryGraph::from_weighted_edges(edges).unwrap();
    ranked(cut.with_vertices(graph.vertices().map(|v| v.0)), seed)
}

fn around(graph: &MemoryGraph, v: Vertex) -> impl Iterator<Item = Vertex> + '_ {
    graph.neighbors(v).iter().map(|far| far.vertex)
}

/// A vertex that is still free is kept, and takes its free neighbours.
fn clusters(graph: &MemoryGraph, order: &[Vertex]) -> BTreeMap<Vertex, Vertex> {
    let mut kept = BTreeMap::new();
    for &v in order {
        if !kept.contains_key(&v) {
            around(graph, v).chain([v]).for_each(|u| _ = kept.entry(u).or_insert(v));
        }
    }
    kept
}

fn components(graph: &MemoryGraph, order: &[Vertex]) -> BTreeMap<Vertex, Vertex> {
    let mut firsts = BTreeMap::new();
    for &first in order {
        let mut waiting = vec![first];
        while let Some(v) = waiting.pop() {
            if let Entry::Vacant(entry) = firsts.entry(v) {
                entry.insert(first);
                waiting.extend(around(graph, v));
            }
        }
    }
    firsts
}

/// Goes through `edges`, and gives each vertex the first in `order` of its entity.
fn entities(
    edges: &[Edge],
    order: &[Vertex],
    source: impl Fn(Vertex) -> u64,
) -> BTreeMap<Vertex, Vertex> {
    let mut all: Vec<Vec<Vertex>> = order.iter().map(|&v| vec![v]).collect();
    for (u, v) in edges.iter().map(|edge| edge.ends()) {
        let [a, b] = [u, v].map(|end| all.iter().position(|entity| entity.contains(&end)).unwrap());
        if all[a].iter().all(|&x| all[b].iter().all(|&y| source(x) != source(y))) {
            let later = all.remove(a.max(b));
            all[a.min(b)].extend(later);
        }
    }
    all.iter().flat_map(|entity| entity.iter().map(|&v| (v, entity[0]))).collect()
}

#[test]
fn link_equals_its_twin() {
    for seed in 0..24 {
        let shape = shapes::skewed(90, 60 + 10 * seed, seed);
        let (weights, count) = (weights(&shape, seed), [2, 3, 7, 150, 400][seed as usize % 5]);
        let source = |v: Vertex| keyed(seed, v.0) % count;
        let sources = shape.vertices().map(|v| (v.0, source(v).to_string()));
        let mut graph = &weighted(&shape, &weights, f64::MIN, seed).with_sources(sources);
        let order =
            [Order::Degree, Order::Hash, Order::Priority, Order::Largest][seed as usize % 4];
        let least = [-1.0, 0.0, 1.0][seed as usize % 3];
        let mut edges = Twin::new(graph, order, seed).edges();
        edges.retain(|edge| weights[edge] >= least);
        edges.sort_by(|a, b| weights[b].total_cmp(&weights[a]));
        let firsts = entities(&edges, &Twin::new(graph, Order::Priority, 0).vertices(), source);
        let mut oracle = Oracle::new(options(order, seed).min_weight(least));
        for v in graph.vertices().step_by(4) {
            assert_eq!(oracle.link(&mut graph, v).unwrap(), firsts[&v], "seed {seed}, {v:?}");
        }
    }
}

#[test]
fn link_needs_sources_which_two_id_spaces_give() {
    let (path, mut oracle) =
        (MemoryGraph::from_edges([(1, 2), (2, 3)]), Oracle::new(Options::default()));
    assert!(oracle.link(&mut &path, Vertex(1)).unwrap_err().to_string().contains("no source"));
    let mut sided = &path.with_right_side([2]);
    let partner = oracle.mwm(&mut sided, Vertex(2)).unwrap().unwrap();
    assert_eq!(oracle.link(&mut sided, Vertex(2)).unwrap(), partner.min(Vertex(2)));
}

fn first_fit(graph: &MemoryGraph, order: &[Vertex]) -> BTreeMap<Vertex, u64> {
    let mut colors = BTreeMap::new();
    for &v in order {
        let used: BTreeSet<u64> =
            around(graph, v).filter_map(|u| colors.get(&u).copied()).collect();
        colors.insert(v, (1..).find(|color| !used.contains(color)).unwrap());
    }
    colors
}

fn greedy(edges: &[Edge], room: impl Fn(Vertex) -> usize) -> BTreeMap<Vertex, Vec<Vertex>> {
    let mut partners = BTreeMap::<_, Vec<_>>::new();
    for (u, v) in edges.iter().map(|edge| edge.ends()) {
        if [u, v].iter().all(|end| partners.get(end).map_or(0, Vec::len) < room(*end)) {
            partners.entry(u).or_default().push(v);
            partners.entry(v).or_default().push(u);
        }
    }
    partners
}

fn options(order: Order, seed: u64) -> Options {
    Options::default().order(order).seed(seed).max_probes(u64::MAX)
}

/// Holds every answer on `whole` under a threshold against the algorithms on the graph that the
/// threshold leaves, in the orders of the whole one.
fn assert_view(
    shape: &MemoryGraph,
    weights: &Weights,
    least: Option<f64>,
    order: Order,
    seed: u64,
) {
    let mut whole = &weighted(shape, weights, f64::MIN, seed);
    let cut = &weighted(shape, weights, least.unwrap_or(f64::MIN), seed);
    let twin = Twin::new(whole, order, seed);
    let (vertices, mut edges) = (twin.vertices(), twin.edges());
    edges.retain(|edge| least.is_none_or(|least| weights[edge] >= least));
    let options =
        least.map_or(options(order, seed), |least| options(order, seed).min_weight(least));
    let (kept, colors) = (clusters(cut, &vertices), first_fit(cut, &vertices));
    let firsts = components(cut, &Twin::new(whole, Order::Priority, 0).vertices());
    let (matching, mut oracle) = (greedy(&edges, |_| 1), Oracle::new(options));
    let pairs: Vec<_> = edges.iter().map(|edge| edge.ends()).collect();
    let small = vertices.len() < 100;
    let heaviest = PathTwin::new(cut, &pairs, true).mwm(0, 2);
    let mcm = small.then(|| PathTwin::new(cut, &pairs, false).mcm(1));
    let mwm = small.then(|| PathTwin::new(cut, &pairs, true).mwm(1, 2));
    for v in whole.vertices().take(40) {
        assert_eq!(oracle.cluster(&mut whole, v).unwrap(), kept[&v], "cluster {v:?}");
        assert_eq!(oracle.mis(&mut whole, v).unwrap(), kept[&v] == v, "mis {v:?}");
        assert_eq!(oracle.component(&mut whole, v).unwrap(), firsts[&v], "component {v:?}");
        assert_eq!(oracle.first_fit(&mut whole, v).unwrap(), colors[&v], "first-fit {v:?}");
        assert_eq!(oracle.matching(&mut whole, v).unwrap(), matching.get(&v).map(|all| all[0]));
        assert_eq!(oracle.mwm(&mut whole, v).unwrap(), heaviest.get(&v).copied(), "mwm {v:?}");
        if let (Some(mcm), Some(mwm)) = (&mcm, &mwm) {
            assert_eq!(oracle.mcm(&mut whole, v).unwrap(), mcm.get(&v).copied(), "mcm {v:?}");
            let partner = Oracle::new(options.rounds(1)).mwm(&mut whole, v).unwrap();
            assert_eq!(partner, mwm.get(&v).copied(), "mwm with a round {v:?}");
        }
        let left: BTreeSet<_> = around(cut, v).collect();
        let in_port_order: Vec<_> = around(whole, v).filter(|u| left.contains(u)).collect();
        assert_eq!(oracle.neighbors(&mut whole, v).unwrap(), in_port_order);
        assert_eq!(oracle.degree(&mut whole, v).unwrap() as usize, left.len());
        for u in around(whole, v).take(3) {
            assert_eq!(oracle.has_edge(&mut whole, u, v).unwrap(), left.contains(&u));
            let weight = left.contains(&u).then(|| weights[&Edge::new(u, v)]);
            assert_eq!(oracle.weight(&mut whole, u, v).ok(), weight);
            for problem in
                [Problem::Matching, Problem::Mcm, Problem::Mwm].into_iter().filter(|_| small)
            {
                let answer = oracle.contains_edge(&mut whole, problem, u, v);
                assert_eq!(matches!(answer, Err(Stop::NotAnEdge)), weight.is_none());
            }
        }
    }
}

fn order_under_a_threshold() -> impl Strategy<Value = Order> {
    prop::sample::select(&[Order::Degree, Order::Hash, Order::Priority, Order::Largest][..])
}

/// Items in a few groups each, and the same graph with its cliques written out.
pub fn groups_and_cliques(items: u64, groups: u64, each: u64, seed: u64) -> [MemoryGraph; 2] {
    let rows =
        (0..items * each).map(|i| (keyed(seed, 2 * i) % items, keyed(seed, 2 * i + 1) % groups));
    let rows: Vec<_> = rows.collect();
    let pairs = rows.iter().flat_map(|a| rows.iter().filter(|b| a.1 == b.1).map(|b| (a.0, b.0)));
    [MemoryGraph::from_groups(rows.clone()), MemoryGraph::from_edges(pairs)]
        .map(|graph| ranked(graph.with_vertices([items]), seed))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(14),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_order_equals_its_twins(graph in shapes::any_graph(20), order in super::any_order(), seed: u64) {
        assert_view(&graph, &weights(&graph, seed), None, order, seed);
    }

    #[test]
    fn a_threshold_is_the_graph_that_it_leaves(
        graph in shapes::any_graph(24),
        order in order_under_a_threshold(),
        least in prop::sample::select(&[-1.0, 0.0, 0.7, 1.0, 2.0, 9.0][..]),
        seed: u64,
    ) {
        assert_view(&graph, &weights(&graph, seed), Some(least), order, seed);
    }

    #[test]
    fn capacities_equal_their_twins(
        shape in shapes::any_graph(30),
        order in super::any_order(),
        (left, right) in (1..4u32, 1..5u32),
        seed: u64,
    ) {
        let (weights, is_right) = (weights(&shape, seed), |v: Vertex| keyed(!seed, v.0).is_multiple_of(2));
        let side = shape.vertices().filter(|v| is_right(*v)).map(|v| v.0);
        let mut graph = &weighted(&shape, &weights, f64::MIN, seed).with_right_side(side);
        let mut edges = Twin::new(graph, order, seed).edges();
        let mut options = options(order, seed).capacity(Capacity::by_side(left, right).unwrap());
        if seed % 3 == 0 && order != Order::Coloring {
            options = options.min_weight(0.0);
            edges.retain(|edge| weights[edge] >= 0.0);
        }
        let mut oracle = Oracle::new(options);
        for problem in [Problem::Matching, Problem::Mwm] {
            if problem == Problem::Mwm {
                edges.retain(|edge| weights[edge] > 0.0);
                edges.sort_by(|a, b| weights[b].total_cmp(&weights[a]));
            }
            let expected = greedy(&edges, |v| if is_right(v) { right } else { left } as usize);
            let of = |v| expected.get(&v).map_or(&[][..], Vec::as_slice);
            for v in graph.vertices() {
                prop_assert_eq!(&oracle.partners(&mut graph, problem, v).unwrap()[..], of(v));
            }
            for (u, v) in edges.iter().map(|edge| edge.ends()) {
                prop_assert_eq!(oracle.contains_edge(&mut graph, problem, v, u).unwrap(), of(u).contains(&v));
            }
        }
    }

    #[test]
    fn fixed_vertices_equal_their_twin(items in 1..40u64, groups in 1..60u64, share in 1..5u64, seed: u64) {
        let is_fixed = |v: &Vertex| keyed(!seed, v.0).is_multiple_of(share);
        let graphs = groups_and_cliques(items, groups, 2, seed).map(|graph| {
            let fixed = Vec::from_iter(graph.vertices().filter(is_fixed).map(|v| v.0));
            graph.with_fixed(fixed)
        });
        let mut cliques = &graphs[1];
        let mut order = Vec::from_iter(cliques.vertices());
        order.sort_by_key(|&v| cliques.priority(v).unwrap());
        assert!(order.is_sorted_by_key(|v| !is_fixed(v)));
        let mut kept = BTreeMap::from_iter(order.iter().copied().filter(is_fixed).map(|v| (v, v)));
        for &v in &order {
            if *kept.entry(v).or_insert(v) == v {
                around(cliques, v).for_each(|u| _ = kept.entry(u).or_insert(v));
            }
        }
        let mut oracle = Oracle::new(Options::default());
        for mut graph in &graphs {
            for (&v, &own) in &kept {
                assert_eq!(oracle.cluster(&mut graph, v).unwrap(), own);
                assert_eq!(oracle.mis(&mut graph, v).unwrap(), own == v);
            }
        }
    }

    #[test]
    fn groups_equal_their_cliques(items in 1..40u64, groups in 1..60u64, each in 1..5u64, seed: u64) {
        let [grouped, cliques] = groups_and_cliques(items, groups, each, seed);
        let (mut grouped, mut cliques, mut oracle) = (&grouped, &cliques, Oracle::new(Options::default()));
        for problem in [Problem::Mis, Problem::Cluster, Problem::Component, Problem::FirstFit] {
            prop_assert_eq!(solve(&mut oracle, grouped, problem), solve(&mut oracle, cliques, problem));
        }
        for v in cliques.vertices() {
            let expected: BTreeSet<_> = around(cliques, v).collect();
            prop_assert_eq!(oracle.neighbors(&mut grouped, v).unwrap(), Vec::from_iter(expected.clone()));
            prop_assert_eq!(oracle.degree(&mut grouped, v).unwrap() as usize, expected.len());
            for u in cliques.vertices().take(5) {
                prop_assert_eq!(oracle.has_edge(&mut grouped, u, v).unwrap(), expected.contains(&u));
            }
            let digest = oracle.decide(&mut cliques, &Digest, v).unwrap();
            prop_assert_eq!(oracle.decide(&mut grouped, &Digest, v).unwrap(), digest);
        }
    }
}

#[test]
fn hubs_under_a_threshold_equal_their_twins() {
    let spokes = (0..2).flat_map(|hub| (2..4300).map(move |v| (hub, v)));
    let graph = MemoryGraph::from_edges(spokes.chain((2..60).map(|v| (v, v + 1))));
    let mut weights = weights(&graph, 1);
    for (seed, order) in (0..).zip([Order::Degree, Order::Hash, Order::Priority, Order::Largest]) {
        weights.iter_mut().step_by(500).for_each(|(_, weight)| *weight = 3.0);
        (0..2).for_each(|hub| _ = weights.insert(Edge::new(Vertex(hub), Vertex(7)), 3.0));
        assert_view(&graph, &weights, Some(2.5), order, seed);
    }
    assert_view(&graph, &weights, Some(2.0), Order::Degree, 0);
}

#[test]
fn a_hub_with_few_heavy_edges_costs_only_those() {
    let edges = (1..50_000).map(|v| (0, v, if v % 10_000 == 0 { 0.9 } else { 0.1 }));
    let mut star = &MemoryGraph::from_weighted_edges(edges).unwrap().with_priorities(1..50_000);
    for order in [Order::Degree, Order::Hash, Order::Priority, Order::Largest] {
        let mut oracle =
            Oracle::new(Options::default().order(order).min_weight(0.5).max_probes(40));
        for problem in [Problem::Cluster, Problem::Component, Problem::Matching, Problem::Mwm] {
            oracle.answer(&mut star, problem, Vertex(0)).unwrap();
        }
        assert_eq!(oracle.degree(&mut star, Vertex(0)).unwrap(), 4);
    }
}

#[test]
fn priorities_are_the_default_unless_an_order_is_set() {
    let mut star = &MemoryGraph::from_edges([(0, 1), (0, 2)]).with_priorities([0]);
    assert!(Oracle::new(Options::default()).mis(&mut star, Vertex(0)).unwrap());
    assert!(
        !Oracle::new(Options::default().order(Order::Degree)).mis(&mut star, Vertex(0)).unwrap()
    );
}

#[test]
fn answers_by_priority_depend_on_no_id_and_on_no_unrelated_edge() {
    let problems = [Problem::Mis, Problem::Cluster, Problem::Component, Problem::FirstFit];
    for seed in 0..12 {
        let weights = weights(&shapes::skewed(24, 50, seed), seed);
        // Other ids, in another order, give other ports. Light edges to new vertices give other classes.
        let build = |id: fn(u64) -> u64, light: u64| {
            let edges = weights
                .iter()
                .map(|(edge, weight)| (id(edge.ends().0.0), id(edge.ends().1.0), *weight));
            let extra = (0..light).map(|i| (id(keyed(seed, i) % 24), 1000 + i, -7.0));
            let graph =
                MemoryGraph::from_weighted_edges(edges.chain(extra).chain([(500, 501, 1.0)]));
            graph.unwrap().with_priorities((0..24).map(|v| id(v * 7 % 24)))
        };
        let (mut before, mut after) = (&build(|v| v, 0), &build(|v| 99 - v, 30));
        let mut oracle = Oracle::new(Options::default().rounds(seed as u32 % 3).min_weight(-1.0));
        for problem in problems.into_iter().chain([Problem::Matching, Problem::Mcm, Problem::Mwm]) {
            for v in 0..24 {
                use graphq::oracle::Answer::{Partner, Representative};
                let expected = match oracle.answer(&mut before, problem, Vertex(v)).unwrap() {
                    Partner(Some(Vertex(u))) => Partner(Some(Vertex(99 - u))),
                    Representative(Vertex(u)) => Representative(Vertex(99 - u)),
                    other => other,
                };
                assert_eq!(oracle.answer(&mut after, problem, Vertex(99 - v)).unwrap(), expected);
            }
        }
    }
}

#[test]
fn priorities_along_a_path_are_over_budget_and_never_wrong() {
    let mut path = &MemoryGraph::from_edges((0..20_000).map(|v| (v, v + 1))).with_priorities([]);
    let (last, options) = (Vertex(20_000), Options::default());
    for problem in [Problem::Mis, Problem::Cluster, Problem::Component, Problem::Matching] {
        let answer = Oracle::new(options.max_probes(5000)).answer(&mut path, problem, last);
        assert!(matches!(answer, Err(Stop::OverBudget)), "{problem}");
    }
    assert_eq!(Oracle::new(options).cluster(&mut path, last).unwrap(), last);
}

/// One group of all the items below this, earliest first. It takes no memory.
struct OneGroup(u32);

impl Graph for OneGroup {
    fn max_degree(&self) -> u32 {
        0
    }

    fn degree(&mut self, _: Vertex) -> Result<u32, Stop> {
        unreachable!("groups have no ports")
    }

    fn probe(&mut self, _: Vertex, _: Port) -> Result<Option<Neighbor>, Stop> {
        unreachable!("groups have no ports")
    }

    fn has_groups(&self) -> bool {
        true
    }

    fn priority(&mut self, item: Vertex) -> Result<Priority, Stop> {
        Ok(Priority([item.0, 0, 0, 0]))
    }

    fn group(&mut self, _: Vertex, index: u32) -> Result<Option<Group>, Stop> {
        Ok((index == 0).then_some(Group(0)))
    }

    fn member(&mut self, _: Group, rank: u32) -> Result<Option<Vertex>, Stop> {
        Ok((rank < self.0).then_some(Vertex(rank.into())))
    }
}

#[test]
fn a_giant_group_costs_its_head() {
    let (mut group, mut oracle) =
        (OneGroup(10_000_000), Oracle::new(Options::default().max_probes(10)));
    assert_eq!(oracle.cluster(&mut group, Vertex(9_999_999)).unwrap(), Vertex(0));
    assert!(!oracle.mis(&mut group, Vertex(9_999_999)).unwrap());
}

#[test]
fn what_is_not_supported_says_what_to_do() {
    let plain = MemoryGraph::from_edges([(0, 1)]);
    let weighted = MemoryGraph::from_weighted_edges([(0, 1, 1.0)]).unwrap();
    let groups = MemoryGraph::from_groups([(0, 5), (1, 5)]);
    let (none, two) = (Options::default(), Capacity::new(2).unwrap());
    for (mut graph, options, problem, advice) in [
        (&plain, none.order(Order::Priority), Problem::Mis, "‹stable›"),
        (&plain, none.min_weight(1.0), Problem::Mis, "‹weight_column›"),
        (&weighted, none.min_weight(f64::NAN), Problem::Mis, "finite"),
        (&weighted, none.min_weight(1.0), Problem::Color, "use first-fit"),
        (&weighted, none.min_weight(1.0).order(Order::Coloring), Problem::Mis, "another order"),
        (&plain, none.capacity(two), Problem::Mcm, "is for matching"),
        (&plain, none.capacity(two).rounds(1), Problem::Mwm, "without ‹rounds›"),
        (&plain, none.capacity(two), Problem::Matching, "Oracle::partners"),
        (&groups, none, Problem::Matching, "ask mis, first-fit, cluster, component"),
        (&groups, none.order(Order::Degree), Problem::Mis, "leave out ‹order=degree›"),
    ] {
        let refusal = Oracle::new(options).answer(&mut graph, problem, Vertex(0)).unwrap_err();
        assert!(refusal.to_string().contains(advice), "{refusal}");
    }
}
