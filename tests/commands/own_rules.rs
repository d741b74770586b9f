//! A user's rule as a batch, against the commands and against the plain sequential pass.

use std::collections::BTreeMap;

use graphq::graph::{Edge, Vertex};
use graphq::jobs::{Engine, Kind, Plan, RunOptions, Settings};
use graphq::oracle::{Options, Rule, VertexInfo};
use graphq::rows::Values;
use graphq::store::Io;
use graphq::{Limits, Monitor};
use graphq_base::hash::{below, keyed};

use crate::support::Sandbox;

const VERTICES: u64 = 120;

/// A store in which lesser names come first, and its edges with the lesser end first.
fn weighted(seed: u64) -> (Sandbox, BTreeMap<[u64; 2], f64>) {
    let edge = |n| {
        let [u, v, weight] = [0, 1, 2].map(|part| below(keyed(3 * seed + part, n), VERTICES));
        (u < v).then_some(([u, v], (1 + weight % 8) as f64))
    };
    let (sandbox, edges) = (Sandbox::new(), BTreeMap::from_iter((0..500).filter_map(edge)));
    let rows =
        String::from_iter(edges.iter().map(|([u, v], weight)| format!("{u} {v} {weight}\n")));
    sandbox.write("scores", String::from_iter((0..VERTICES).map(|id| format!("{id} {id}\n"))));
    sandbox.pipe(rows, "graphpack import - --priority scores --lowest-first").ok();
    (sandbox, edges)
}

fn engine(sandbox: &Sandbox, io: Io) -> Engine {
    Engine::new(sandbox.path("graph.gpk"), io, Limits::default())
}

/// The least colour from this one on that no earlier neighbour has.
#[derive(Debug)]
struct FirstFit(u64);

impl Rule for FirstFit {
    type Decision = u64;

    fn decide(&self, _: Vertex, earlier: &[(Vertex, u64)]) -> u64 {
        (self.0..).find(|color| earlier.iter().all(|(_, used)| used != color)).unwrap()
    }
}

#[derive(Debug)]
struct Matching;

impl Rule<Edge> for Matching {
    type Decision = bool;

    fn decide(&self, _: Edge, earlier: &[(Edge, bool)]) -> bool {
        earlier.iter().all(|(_, taken)| !taken)
    }
}

/// Depends on all that a rule can see, and on the order in which it comes.
#[derive(Debug)]
struct Digest;

fn digest(degree: u32, earlier: impl Iterator<Item = (u32, f64, u32)>) -> u32 {
    earlier.fold(degree, |sum, (degree, weight, decision)| {
        keyed(u64::from(sum) << 32 | u64::from(decision), weight.to_bits() + u64::from(degree))
            as u32
    })
}

impl Rule<VertexInfo> for Digest {
    type Decision = u32;

    fn decide(&self, own: VertexInfo, earlier: &[(VertexInfo, u32)]) -> u32 {
        assert_eq!(own.weight, 0.0);
        digest(
            own.degree,
            earlier.iter().map(|(far, decision)| (far.degree, far.weight, *decision)),
        )
    }
}

#[test]
fn a_rule_gives_the_rows_and_costs_of_the_same_built_in_problem_warm_and_cold() {
    let ((sandbox, _), monitor) = (weighted(1), &Monitor::silent());
    sandbox.write("ids", String::from_iter((0..=VERTICES).map(|id| format!("{id}\n"))));
    let built_in = sandbox.run("graphq run ids --ask first-fit --order hash").exits(3);
    let mut options = RunOptions::default();
    (options.output, options.resume) = (Some(sandbox.path("rows.tsv")), true);
    let (ids, settings) =
        (&sandbox.path("ids"), Settings::from(Options::default().order("hash".parse().unwrap())));
    let run = |io, first, settings, options: &RunOptions| {
        engine(&sandbox, io).run_rule(FirstFit(first), ids, settings, options, monitor)
    };
    for io in [Io::Mmap, Io::Direct] {
        let _ = std::fs::remove_file(sandbox.path("rows.tsv"));
        assert!(!run(io, 1, settings, &options).unwrap().all_ok());
        let rows = String::from_utf8(sandbox.read("rows.tsv")).unwrap();
        assert_eq!(rows, built_in.replace("first-fit", "rule"));
    }
    let refusal = |first, settings, options: &RunOptions| {
        run(Io::Auto, first, settings, options).unwrap_err().to_string()
    };
    assert!(refusal(2, settings, &options).contains("another rule"));
    options.resume = false;
    assert!(refusal(1 << 63, settings, &options).contains("below 2^63"));
    let mut whole = settings;
    whole.plan = Plan::Whole;
    assert!(refusal(1, whole, &options).contains("no whole solution"));
}

#[test]
fn a_rule_on_edges_is_asked_of_pairs() {
    let ((sandbox, edges), monitor) = (weighted(2), &Monitor::silent());
    let pairs = || edges.keys().chain([&[3, 3]]);
    let columns = Vec::from([0, 1].map(|end| pairs().map(|pair| pair[end] as i64).collect()));
    let (engine, settings) = (engine(&sandbox, Io::Direct), Settings::default());
    let kind: Kind = "matching".parse().unwrap();
    let built_in = engine.ask(kind, columns.clone(), settings, monitor).unwrap();
    assert!(engine.ask_rule(Matching, columns[..1].to_vec(), settings, monitor).is_err());
    let own = engine.ask_rule(Matching, columns, settings, monitor).unwrap();
    assert_eq!(own.column("answer"), built_in.column("answer"));
    assert_eq!(own.column("status"), built_in.column("status"));
}

#[test]
fn a_rule_sees_the_degrees_and_weights_that_a_sequential_pass_would() {
    for (seed, least, io) in
        [(3, None, Io::Mmap), (4, Some(3.0), Io::Mmap), (5, Some(6.0), Io::Direct)]
    {
        let (sandbox, mut edges) = weighted(seed);
        edges.retain(|_, weight| least.is_none_or(|least| *weight >= least));
        let degree = |id| edges.keys().filter(|ends| ends.contains(&id)).count() as u32;
        let mut expected: Vec<i64> = Vec::new();
        for id in 0..VERTICES {
            let earlier = edges.iter().filter(|([_, later], _)| *later == id);
            let seen = earlier
                .map(|(&[far, _], &weight)| (degree(far), weight, expected[far as usize] as u32));
            expected.push(digest(degree(id), seen).into());
        }
        let options =
            least.map_or(Options::default(), |least| Options::default().min_weight(least));
        let ids = vec![(0..VERTICES as i64).collect()];
        let rows = engine(&sandbox, io).ask_rule(Digest, ids, options.into(), &Monitor::silent());
        assert_eq!(rows.unwrap().column("answer").unwrap().values, Values::Signed(expected));
    }
}
