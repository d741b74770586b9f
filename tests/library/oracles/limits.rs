//! Budgets, memory limits, extreme shapes and damaged graphs.

use std::panic::{AssertUnwindSafe, catch_unwind};

use graphq::graph::{Graph, ImplicitGraph, MemoryGraph, Neighbor, Port, Stop, Vertex};
use graphq::oracle::{Answer, Cost, Options, Oracle, Order, Problem, Rule};

use super::shapes::{self, Biclique, Damaged};
use super::{Digest, MaximalMatching, solve};

const GREEDY_AND_COLORS: [Problem; 7] = [
    Problem::Cluster,
    Problem::Mis,
    Problem::Matching,
    Problem::Color,
    Problem::FirstFit,
    Problem::Linial,
    Problem::LinialCv,
];

fn all_kinds() -> impl Iterator<Item = (Problem, Options)> {
    let orders = |problem| {
        let without_scores = super::static_orders().filter(|&order| order != Order::Priority);
        without_scores.map(move |order| (problem, Options::default().order(order)))
    };
    GREEDY_AND_COLORS.into_iter().flat_map(orders)
}

/// An answer and its cost, where `None` is over the budget.
fn row(
    oracle: &mut Oracle,
    graph: &mut impl Graph,
    problem: Problem,
    v: Vertex,
) -> (Option<Answer>, Cost) {
    match oracle.answer(graph, problem, v) {
        Ok(answer) => (Some(answer), oracle.cost()),
        Err(Stop::OverBudget) => (None, oracle.cost()),
        Err(stop) => panic!("{problem} {v:?}: {stop}"),
    }
}

fn ring(n: u64) -> impl Graph {
    ImplicitGraph::new(2, move |Vertex(v)| {
        (v < n).then(|| [(v + 1) % n, (v + n - 1) % n].map(Vertex))
    })
}

#[test]
fn a_budget_never_changes_an_answer_and_no_query_leaves_a_trace() {
    let mut graph = &shapes::skewed(60, 120, 1);
    let (mut answered, mut refused) = (0, 0);
    for (problem, options) in all_kinds() {
        let whole = solve(&mut Oracle::new(options), graph, problem);
        for budget in [0, 7, 60, 900] {
            let options = options.max_probes(budget);
            let mut used = Oracle::new(options);
            for v in graph.vertices() {
                let (answer, cost) = row(&mut used, &mut graph, problem, v);
                assert_eq!((answer, cost), row(&mut Oracle::new(options), &mut graph, problem, v));
                assert!(answer.is_none_or(|answer| answer == whole[&v]) && cost.probes <= budget);
                *if answer.is_some() { &mut answered } else { &mut refused } += 1;
            }
        }
    }
    assert!(answered > 500 && refused > 500);
}

#[test]
fn short_memory_says_what_it_needs_and_changes_no_row() {
    let mut graph = Biclique { hubs: 3, others: 30_000 };
    let mut refusals = 0;
    for (problem, options) in all_kinds() {
        let options = options.max_probes(100_000);
        let expected = row(&mut Oracle::new(options), &mut graph, problem, Vertex(0));
        let (mut oracle, mut limit) = (Oracle::new(options), 0);
        oracle.set_memory_limit(limit);
        while let Err(Stop::OutOfMemory { needed }) = oracle.answer(&mut graph, problem, Vertex(0))
        {
            assert!(limit < needed && needed <= options.memory_bound());
            (limit, refusals) = (needed, refusals + 1);
            oracle.set_memory_limit(limit);
        }
        assert_eq!(row(&mut oracle, &mut graph, problem, Vertex(0)), expected);
    }
    assert!(refusals > 10);
}

#[test]
fn giant_hubs_cost_a_few_probes() {
    for (hubs, others) in [(1, 10_000_000), (2, 10_000_000), (20, 4_000_000_000)] {
        let (mut graph, mut oracle) = (Biclique { hubs, others }, Oracle::new(Options::default()));
        for v in [0, 1, 25, 9_999_999].map(Vertex) {
            for problem in [Problem::Mis, Problem::Matching, Problem::Color] {
                let (answer, cost) = row(&mut oracle, &mut graph, problem, v);
                assert!(answer.is_some() && cost.probes < 3000, "{hubs} {problem} {v:?} {cost:?}");
            }
            assert_eq!(oracle.mis(&mut graph, v).unwrap(), v.0 >= hubs.into());
        }
        let partner = oracle.matching(&mut graph, Vertex(0)).unwrap().unwrap();
        assert_eq!(oracle.matching(&mut graph, partner).unwrap(), Some(Vertex(0)));
    }
}

#[test]
fn a_hopeless_linial_coloring_gives_up_before_it_reads_the_hub() {
    let mut star = Biclique { hubs: 1, others: 10_000_000 };
    let mut oracle = Oracle::new(Options::default().order(Order::Coloring));
    for problem in [Problem::Linial, Problem::LinialCv, Problem::Mis, Problem::Matching] {
        for v in [Vertex(0), Vertex(5)] {
            let (answer, cost) = row(&mut oracle, &mut star, problem, v);
            assert!(answer.is_none() && cost.probes < 10, "{problem} {cost:?}");
        }
    }
}

#[test]
fn costs_stay_flat_on_rings_whose_ids_rise() {
    for (problem, options) in all_kinds() {
        let mut oracle = Oracle::new(options);
        for n in [1_000, 1 << 62] {
            let mut graph = ring(n);
            for v in (0..100).map(|i| Vertex(n / 100 * i + i % 10)) {
                let (answer, cost) = row(&mut oracle, &mut graph, problem, v);
                assert!(
                    answer.is_some() && cost.probes < 300 && cost.radius < 16,
                    "{problem} {cost:?}"
                );
            }
        }
    }
}

#[test]
fn linial_keeps_its_palette_for_any_greatest_degree() {
    let powers = (6..32).flat_map(|power| [(1 << power) - 1, 1 << power]);
    for delta in (2..64).chain(powers).chain([u32::MAX]) {
        let mut pair = ImplicitGraph::new(delta, |Vertex(v)| Some([Vertex(v ^ 1 << 63)]));
        let mut oracle = Oracle::new(Options::default());
        for problem in [Problem::Linial, Problem::LinialCv] {
            let ends = [u64::MAX, u64::MAX >> 1]
                .map(|v| oracle.answer(&mut pair, problem, Vertex(v)).unwrap());
            let [Answer::Color(a), Answer::Color(b)] = ends else { panic!("{ends:?}") };
            assert!(a != b && u128::from(a.max(b)) <= (4 * u128::from(delta) + 2).pow(2));
        }
    }
}

#[test]
fn a_chain_as_long_as_the_graph_needs_no_call_stack() {
    // A path laid out in the order itself: each vertex depends on the one before.
    let ring = MemoryGraph::from_edges((0..100_000).map(|v| (v, (v + 1) % 100_000)));
    let chain = super::Twin::new(&ring, Order::Hash, 0).vertices();
    let path = MemoryGraph::from_edges(chain.windows(2).map(|pair| (pair[0].0, pair[1].0)));
    let mut oracle = Oracle::new(Options::default().order(Order::Hash));
    assert!(!oracle.mis(&mut &path, chain[99_999]).unwrap());
    assert_eq!(oracle.cost().radius, 99_999);
}

#[test]
fn unknown_vertices_and_absent_edges_are_told_apart() {
    let mut graph = &MemoryGraph::from_edges([(1, 2), (2, 3)]);
    let mut oracle = Oracle::new(Options::default().max_probes(0));
    for problem in GREEDY_AND_COLORS {
        assert!(matches!(oracle.answer(&mut graph, problem, Vertex(9)), Err(Stop::UnknownVertex)));
    }
    for (u, v) in [(1, 3), (2, 2)] {
        assert!(matches!(oracle.orient(&mut graph, Vertex(u), Vertex(v)), Err(Stop::NotAnEdge)));
        assert!(matches!(
            oracle.contains_edge(&mut graph, Problem::Matching, Vertex(u), Vertex(v)),
            Err(Stop::NotAnEdge)
        ));
    }
    assert!(matches!(oracle.orient(&mut graph, Vertex(1), Vertex(9)), Err(Stop::UnknownVertex)));
}

#[test]
fn a_damaged_graph_ends_every_query_even_without_a_budget() {
    let mut noticed = 0;
    for seed in 0..12 {
        let graph = &shapes::skewed(32, 20 + 8 * seed, seed);
        let mut damaged = Damaged { graph, seed, rarity: 2 + 3 * seed };
        for (problem, options) in all_kinds() {
            let mut oracle = Oracle::new(options.max_probes(u64::MAX));
            for v in graph.vertices() {
                let answer = oracle.answer(&mut damaged, problem, v);
                assert!(!matches!(answer, Err(Stop::UnknownVertex)), "{problem} {v:?}");
                noticed += u32::from(matches!(answer, Err(Stop::Failed(_))));
            }
            for (u, v) in graph.edges().take(4) {
                noticed += u32::from(oracle.decide_edge(&mut damaged, &Digest, u, v).is_err());
                noticed +=
                    u32::from(oracle.decide_edge(&mut damaged, &MaximalMatching, u, v).is_err());
            }
        }
    }
    assert!(noticed > 0);
}

/// Makes a query wait, or panic, after so many probes.
struct Interrupted<'a> {
    graph: &'a MemoryGraph,
    probes_left: u32,
    panics: bool,
}

impl Graph for Interrupted<'_> {
    fn max_degree(&self) -> u32 {
        self.graph.max_degree()
    }

    fn degree(&mut self, vertex: Vertex) -> Result<u32, Stop> {
        self.graph.degree(vertex)
    }

    fn probe(&mut self, vertex: Vertex, port: Port) -> Result<Option<Neighbor>, Stop> {
        if self.panics && self.probes_left == 0 {
            std::panic::resume_unwind(Box::new(()));
        }
        self.probes_left = self.probes_left.checked_sub(1).ok_or(Stop::Waiting)?;
        self.graph.probe(vertex, port)
    }
}

#[test]
fn an_interrupted_query_can_be_asked_again() {
    let (mut graph, v) = (&shapes::skewed(20, 30, 3), Vertex(0));
    for (problem, options) in all_kinds() {
        let expected = row(&mut Oracle::new(options), &mut graph, problem, v);
        let mut oracle = Oracle::new(options);
        for probes_left in 0..expected.1.probes.min(40) as u32 / 3 {
            let panics = probes_left % 2 == 1;
            let mut interrupted = Interrupted { graph, probes_left, panics };
            let ended =
                catch_unwind(AssertUnwindSafe(|| oracle.answer(&mut interrupted, problem, v)));
            assert!(matches!(ended, Err(_) | Ok(Err(Stop::Waiting))));
            assert_eq!(row(&mut oracle, &mut graph, problem, v), expected);
        }
    }
}

#[test]
fn an_implicit_graph_is_the_same_graph() {
    let graph = shapes::skewed(3000, 6000, 2);
    // In reverse, twice over, and with a loop.
    let untidy = |v| graph.neighbors(v).iter().rev().flat_map(move |u| [u.vertex, u.vertex, v]);
    let mut implicit = ImplicitGraph::new((&graph).max_degree(), |v| Some(untidy(v)));
    for v in graph.vertices() {
        let listed = (0..).map_while(|port| implicit.probe(v, Port(port)).unwrap());
        assert_eq!(listed.collect::<Vec<_>>(), graph.neighbors(v));
    }
}

#[test]
fn an_implicit_graph_that_breaks_its_promises_is_refused() {
    let message = |stop: Stop| stop.to_string();
    let mut one_way = ImplicitGraph::new(1, |Vertex(v)| Some([Vertex(v + 1)]));
    assert!(one_way.degree(Vertex(0)).map_err(message).unwrap_err().contains("both ends"));
    let mut too_wide = ImplicitGraph::new(1, |Vertex(v)| Some([Vertex(v ^ 1), Vertex(v ^ 2)]));
    assert!(too_wide.degree(Vertex(0)).map_err(message).unwrap_err().contains("limit of 1"));
}

#[test]
fn a_rule_can_be_a_trait_object() {
    let (rule, mut graph): (&dyn Rule<Decision = u64>, _) = (&Digest, ring(100));
    let mut oracle = Oracle::new(Options::default());
    let by_object = oracle.decide(&mut graph as &mut dyn Graph, rule, Vertex(7)).unwrap();
    assert_eq!(by_object, oracle.decide(&mut graph, &Digest, Vertex(7)).unwrap());
}
