//! The solvers against the oracles, which the library's tests hold against the global algorithms.

use super::*;
use crate::oracle::order::Ranking;
use crate::problems::{Answer, Oracle, Problem};
use graphq_base::graph::{MemoryGraph, Port, PortEntry};
use graphq_base::hash::keyed;

/// Some lists are scanned from their start, some after a few probes, and some never.
impl suitor::Scan for &MemoryGraph {
    fn prefers_scan(&mut self, vertex: Vertex, rank: u32) -> Result<bool, Stop> {
        Ok(rank >= [0, 1, 3, u32::MAX][keyed(vertex.0, 0) as usize % 4])
    }

    fn scan(&mut self, vertex: Vertex, mut visit: impl FnMut(PortEntry, f64)) -> Result<(), Stop> {
        for (port, far) in (0..).zip(self.neighbors(vertex)) {
            let weight = self.weight(vertex, Port(port))?.unwrap();
            visit(PortEntry::new(far.class, far.vertex.0 as u32), weight);
        }
        Ok(())
    }
}

fn ask_all(mut graph: &MemoryGraph, problem: Problem, options: Options) -> Vec<u32> {
    let (mut oracle, ids) = (Oracle::new(options.max_probes(u64::MAX)), id_limit(graph));
    let ask = |id| match oracle.answer(&mut graph, problem, Vertex(id)) {
        Ok(Answer::Partner(Some(partner))) => partner.0 as u32,
        Ok(_) | Err(Stop::UnknownVertex) => UNMATCHED,
        Err(stop) => panic!("{stop}"),
    };
    (0..ids.into()).map(ask).collect()
}

fn id_limit(graph: &MemoryGraph) -> u32 {
    graph.vertices().last().map_or(0, |last| last.0 as u32 + 1)
}

fn solve(graph: &MemoryGraph, problem: Problem, options: Options) -> Vec<u32> {
    solve_within(graph, problem, options, u64::MAX).unwrap()
}

fn solve_within(
    mut graph: &MemoryGraph,
    problem: Problem,
    options: Options,
    most_ties: u64,
) -> Option<Vec<u32>> {
    let monitor = &Monitor::silent();
    let mut places = Vec::new();
    if options.order == Order::Largest {
        let (ranking, mut sorted) = (Ranking::new(&options), Vec::from_iter(graph.vertices()));
        sorted.sort_by_key(|&v| ranking.by_degree(v, graph.neighbors(v).len() as u32));
        places.resize(id_limit(graph) as usize, 0);
        (0..).zip(sorted).for_each(|(place, v)| places[v.0 as usize] = place);
    }
    let (id_limit, places) = (id_limit(graph), &places);
    let task = Task { options, id_limit, places, spare_memory: 0, most_ties, monitor };
    let matching = || ask_all(graph, Problem::Matching, options);
    if problem == Problem::Mwm {
        return mwm(&mut [graph; 3], task, (!graph.is_weighted()).then(matching)).unwrap();
    }
    let mut partners = matching();
    mcm(&mut graph, task, &mut partners, 0).unwrap();
    Some(partners)
}

/// Mostly short edges, which make blossoms and long augmenting paths, and a few to low ids.
fn random_edges(seed: u64) -> impl Iterator<Item = (u64, u64)> {
    let ids = 2 + keyed(!seed, 0) % 120;
    (0..ids * (4 + seed % 5) / 4).map(move |i| {
        let hash = keyed(seed, i);
        let (u, step) = (hash % ids, hash >> 32);
        (u, if step % 8 == 0 { step / 8 % (ids / 4 + 1) } else { u + 1 + step / 8 % 4 })
    })
}

fn some_options(seed: u64) -> Options {
    Options::default()
        .order([Order::Degree, Order::Hash, Order::Coloring, Order::Largest][seed as usize / 8 % 4])
        .seed(seed)
}

#[test]
fn mcm_equals_the_oracle() {
    for seed in 0..300 {
        let graph = MemoryGraph::from_edges(random_edges(seed));
        let options = some_options(seed).rounds(seed as u32 % 11);
        let expected = ask_all(&graph, Problem::Mcm, options);
        assert_eq!(solve(&graph, Problem::Mcm, options), expected, "{seed}");
    }
}

#[test]
fn mwm_equals_the_oracle() {
    for seed in 0..200 {
        let weight = |u, v| (keyed(u, v) % [2, 5, 1000][seed as usize / 3 % 3]) as f64 / 10.0;
        let graph = match seed % 7 {
            0 => MemoryGraph::from_edges(random_edges(seed)),
            _ => {
                let edges = random_edges(seed).map(|(u, v)| (u, v, weight(u, v)));
                MemoryGraph::from_weighted_edges(edges).unwrap()
            }
        };
        let options = match seed as u32 % 8 {
            7 => some_options(seed).eps("0.25".parse().unwrap()),
            rounds => some_options(seed).rounds(rounds / 2),
        };
        let options =
            if seed % 7 > 4 { options.order(Order::Degree).min_weight(0.1) } else { options };
        let expected = ask_all(&graph, Problem::Mwm, options);
        assert_eq!(solve(&graph, Problem::Mwm, options), expected, "{seed}");
    }
}

#[test]
fn mwm_equals_the_oracle_where_lists_are_long() {
    for seed in 0..24 {
        let noise = |u, v| (keyed(seed, 64 * u + v) % [1, 3, 9, 40][seed as usize % 4]) as f64;
        let pairs = (0..44 + seed % 2).flat_map(|u| (0..u).map(move |v| (u, v)));
        let edges = pairs.filter(|&(u, v)| seed < 8 || !keyed(u, v + seed).is_multiple_of(8));
        let edges = edges.map(|(u, v)| (u, v, (u + v + 1) as f64 / 10.0 + noise(u, v) / 30.0));
        let graph = MemoryGraph::from_weighted_edges(edges).unwrap();
        let options = Options::default().seed(seed).rounds(1 + seed as u32 / 12);
        assert_eq!(
            solve(&graph, Problem::Mwm, options),
            ask_all(&graph, Problem::Mwm, options),
            "{seed}"
        );
    }
}

#[test]
fn the_rounds_end_once_nothing_can_change() {
    for seed in 0..40 {
        let graph = MemoryGraph::from_edges(random_edges(seed));
        for problem in [Problem::Mcm, Problem::Mwm] {
            let enough = solve(&graph, problem, Options::default().rounds(64));
            assert_eq!(solve(&graph, problem, Options::default().rounds(u32::MAX)), enough);
        }
    }
}

#[test]
fn rising_weights_make_one_long_chain() {
    // A path that gets heavier: each path and each offer gives way to the next.
    let units = 60_000;
    let unit = |i: u64| {
        let weight = (units + i) as f64;
        [
            (3 * i + 1, 3 * i + 2, 1.5 * weight),
            (3 * i, 3 * i + 1, weight),
            (3 * i + 2, 3 * i + 3, weight),
        ]
    };
    let graph = MemoryGraph::from_weighted_edges((0..units).flat_map(unit)).unwrap();
    let partners = solve(&graph, Problem::Mwm, Options::default().rounds(1));
    for i in 0..units as u32 {
        let is_flipped = i % 2 == 1;
        assert_eq!(partners[3 * i as usize + 1], if is_flipped { 3 * i } else { 3 * i + 2 });
    }
    let path = (0..units).map(|i| (i, i + 1, (1 + i) as f64));
    let partners =
        solve(&MemoryGraph::from_weighted_edges(path).unwrap(), Problem::Mwm, Options::default());
    assert!(
        partners[0] == UNMATCHED
            && (1..units as u32).step_by(2).all(|i| partners[i as usize] == i + 1)
    );
}

#[test]
fn suitor_gives_up_on_a_clique_only_if_its_weights_tie() {
    let pairs = || (0..120).flat_map(|u| (0..u).map(move |v| (u, v)));
    let most_ties = suitor::TIES_AN_EDGE * pairs().count() as u64;
    for distinct in [1, 1 << 40] {
        let edges = pairs().map(|(u, v)| (u, v, (1 + keyed(u, v) % distinct) as f64));
        let clique = MemoryGraph::from_weighted_edges(edges).unwrap();
        let options = Options::default().order(Order::Largest);
        assert_eq!(solve_within(&clique, Problem::Mwm, options, most_ties).is_some(), distinct > 1);
    }
}

#[test]
fn an_unweighted_clique_has_nothing_to_search_for() {
    for size in [60, 61] {
        let clique = MemoryGraph::from_edges((0..size).flat_map(|u| (0..u).map(move |v| (u, v))));
        let partners = solve(&clique, Problem::Mwm, Options::default().eps("0.1".parse().unwrap()));
        assert_eq!(partners[..size as usize].iter().filter(|&&to| to != UNMATCHED).count(), 60);
    }
}
