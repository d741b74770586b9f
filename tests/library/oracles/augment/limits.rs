//! What `mcm` and `mwm` cost at hubs, and how they end where they cannot be afforded.

use graphq::graph::{ImplicitGraph, MemoryGraph, Stop, Vertex};
use graphq::oracle::{Options, Oracle, Problem};

use super::shapes::{self, Damaged};
use super::{ALIKE, FEW_VALUES, solve, weighted};

const BOTH: [Problem; 2] = [Problem::Mcm, Problem::Mwm];

fn with_eps(eps: &str) -> Options {
    Options::default().eps(eps.parse().unwrap())
}

#[test]
fn a_budget_never_changes_an_answer_and_no_query_leaves_a_trace() {
    let mut graph = &weighted(&shapes::skewed(60, 120, 1), 0, FEW_VALUES);
    let (mut answered, mut refused) = (0, 0);
    for (problem, rounds) in BOTH.into_iter().flat_map(|problem| [(problem, 0), (problem, 2)]) {
        let options = Options::default().rounds(rounds);
        let whole = solve(&mut Oracle::new(options), graph, problem);
        for budget in [0, 7, 60, 900] {
            let mut used = Oracle::new(options.max_probes(budget));
            for v in graph.vertices() {
                let mut fresh = Oracle::new(used.options());
                let answer = used.answer(&mut graph, problem, v).ok();
                assert_eq!(answer, fresh.answer(&mut graph, problem, v).ok());
                assert!(used.cost() == fresh.cost() && used.cost().probes <= budget);
                assert!(answer.is_none_or(|answer| answer == whole[&v]));
                *if answer.is_some() { &mut answered } else { &mut refused } += 1;
            }
        }
    }
    assert!(answered > 100 && refused > 100);
}

#[test]
fn a_tiny_eps_is_over_budget_within_the_memory_bound() {
    let mut graph = &weighted(&shapes::skewed(301, 6000, 0), 0, ALIKE);
    for eps in ["0.001", "1e-5", "1e-38"] {
        let options = with_eps(eps).max_probes(200_000);
        let mut oracle = Oracle::new(options);
        oracle.set_memory_limit(options.memory_bound());
        for problem in BOTH {
            let stop = oracle.answer(&mut graph, problem, Vertex(0));
            assert!(matches!(stop, Err(Stop::OverBudget)), "{problem} {eps}: {stop:?}");
        }
    }
}

#[test]
fn nested_rounds_need_no_native_stack() {
    let n = 1 << 40;
    let around = move |Vertex(v)| Some([(v + 1) % n, (v + n - 1) % n].map(Vertex));
    let deep = move || {
        let mut oracle = Oracle::new(Options::default().rounds(300).max_probes(u64::MAX));
        let mut ring = ImplicitGraph::new(2, around);
        let partner = oracle.mwm(&mut ring, Vertex(n / 2)).unwrap();
        (partner, oracle.cost().radius)
    };
    let thread = std::thread::Builder::new().stack_size(64 << 10).spawn(deep);
    let (partner, radius) = thread.unwrap().join().unwrap();
    assert!(partner.is_none_or(|partner| partner.0.abs_diff(n / 2) == 1) && radius > 100);
}

#[test]
fn a_clique_does_not_make_mcm_try_every_path() {
    let clique = &shapes::clique(25);
    let answers = solve(&mut Oracle::new(with_eps("0.1")), clique, Problem::Mcm);
    assert_eq!(answers, solve(&mut Oracle::new(Options::default()), clique, Problem::Matching));
}

#[test]
fn a_hub_stops_early() {
    // Each spoke has a second neighbour, whose leaf keeps it busy; but the first spoke's is free.
    let spokes = (1..20_000).flat_map(|i| [(0, 3 * i), (3 * i, 3 * i + 1), (3 * i + 1, 3 * i + 2)]);
    let triangle = [(0, 1), (1, 2), (2, 0)];
    let graph = MemoryGraph::from_edges(spokes.chain(triangle));
    let mut oracle = Oracle::new(Options::default().max_probes(200));
    for graph in [graph.clone(), weighted(&graph, 0, |_| 2.5), weighted(&graph, 0, ALIKE)] {
        for problem in BOTH {
            assert!(oracle.answer(&mut &graph, problem, Vertex(0)).is_ok(), "{problem}");
        }
    }
}

#[test]
fn ties_cost_mwm_what_they_cost_matching() {
    for graph in [shapes::skewed(1500, 9000, 0), shapes::hubs_without_leaves(0)] {
        let graph = weighted(&graph, 0, |_| 2.5);
        let mut oracle = Oracle::new(Options::default());
        let [matching, mwm] = [Problem::Matching, Problem::Mwm].map(|problem| {
            let probes = |v| oracle.answer(&mut &graph, problem, v).map(|_| oracle.cost().probes);
            graph.vertices().step_by(5).map(probes).sum::<Result<u64, _>>().unwrap()
        });
        assert!(mwm <= matching + matching / 5, "{mwm} probes, against {matching}");
    }
}

#[test]
fn a_damaged_graph_ends_each_query() {
    let graph = shapes::skewed(32, 90, 0);
    let mut oracle = Oracle::new(with_eps("0.2").rounds(2).max_probes(20_000));
    let mut failures = 0;
    for seed in 0..60 {
        let mut damaged = Damaged { graph: &graph, seed, rarity: 30 };
        for (v, problem) in graph.vertices().zip(BOTH.into_iter().cycle()) {
            let answer = oracle.answer(&mut damaged, problem, v);
            failures += u32::from(matches!(answer, Err(Stop::Failed(_))));
        }
    }
    assert!(failures > 0);
}
