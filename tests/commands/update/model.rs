//! A RocksDB store against a file store of the same graph, fresh or after any changes.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use graphq::graph::{Graph, Port};
use graphq::store::Store;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{info, on_rocksdb};
use crate::support::{Sandbox, finish, shared_graphs};

/// Two ends, and no action for `-`, or the weight of a `+` if it has one.
type Change = ([String; 2], Option<Option<f64>>);

/// The graph that a store should hold.
#[derive(Default)]
struct Model {
    vertices: BTreeSet<String>,
    edges: BTreeMap<[String; 2], f64>,
}

impl Model {
    /// Applies the changes, and gives their lines.
    fn apply(&mut self, changes: impl IntoIterator<Item = Change>) -> String {
        let mut text = String::new();
        for (mut ends, action) in changes {
            let weight = action.flatten().map(|weight| weight.to_string()).unwrap_or_default();
            let sign = if action.is_some() { '+' } else { '-' };
            writeln!(text, "{sign} {} {} {weight}", ends[0], ends[1]).unwrap();
            ends.sort();
            let Some(weight) = action else {
                self.edges.remove(&ends);
                continue;
            };
            self.vertices.extend(ends.clone());
            if ends[0] != ends[1] {
                let held = self.edges.entry(ends).or_insert(1.0);
                *held = weight.unwrap_or(*held);
            }
        }
        text
    }

    fn edge_list(&self, weighted: bool) -> String {
        let loops = self.vertices.iter().map(|name| ([name, name], 1.0));
        let edges = self.edges.iter().map(|([u, v], &weight)| ([u, v], weight));
        let line = |([u, v], weight): ([&String; 2], f64)| match weighted {
            true => format!("{u} {v} {weight}\n"),
            false => format!("{u} {v}\n"),
        };
        edges.chain(loops).map(line).collect()
    }

    /// Updates the default store, and holds it against a fresh import.
    fn update(&mut self, sandbox: &Sandbox, changes: impl IntoIterator<Item = Change>) {
        sandbox.pipe(self.apply(changes), "graphpack update -").ok();
        let weighted = self.edges.values().any(|&weight| weight != 1.0);
        sandbox
            .pipe(self.edge_list(weighted), "graphpack import - --header no -o fresh --force")
            .ok();
        assert_alike(sandbox);
    }
}

/// The default store is sound and has the graph of `fresh`. Unless it numbers its vertices in its
/// own way, every probe and sample agrees too, and so every answer.
fn assert_alike(sandbox: &Sandbox) {
    sandbox.run("graphpack verify").ok();
    let [ours, fresh] = ["graph.gpk", "fresh"].map(|store| info(sandbox, store));
    for key in ["fingerprint", "vertices", "edges", "max_degree", "degree_histogram"] {
        assert_eq!(ours[key], fresh[key], "{key}");
    }
    let [ours, fresh] = ["graph.gpk", "fresh"].map(|name| Store::open(sandbox.path(name)).unwrap());
    if ours.info().numbering() != 0 {
        return;
    }
    let (mut ours, mut fresh) = (ours.reader(), fresh.reader());
    let compared = fresh.for_each_vertex(.., |fresh, vertex| {
        assert_eq!(ours.vertex(fresh.name(vertex)?)?, vertex);
        for port in 0..=fresh.degree(vertex)? {
            let neighbor = fresh.probe(vertex, Port(port))?;
            assert_eq!(ours.probe(vertex, Port(port))?, neighbor);
            assert_eq!(ours.probe_by_weight(vertex, port)?, fresh.probe_by_weight(vertex, port)?);
            if let Some(neighbor) = neighbor {
                assert_eq!(ours.port_to(vertex, neighbor)?, Some(Port(port)));
            }
        }
        Ok(())
    });
    compared.unwrap();
    for index in 0..200 {
        assert_eq!(ours.sample_vertex(1, index).unwrap(), fresh.sample_vertex(1, index).unwrap());
        assert_eq!(ours.sample_edge(1, index).unwrap(), fresh.sample_edge(1, index).unwrap());
    }
}

fn plain(u: u32, v: u32, action: Option<Option<f64>>) -> Change {
    ([u, v].map(|end| end.to_string()), action)
}

const ADD: Option<Option<f64>> = Some(None);

/// A batch among few vertices, so that lines meet and degrees cross their classes' bounds.
fn batch(named: bool, weighted: bool) -> impl Strategy<Value = Vec<Change>> {
    let name = prop_oneof![4 => 0..3u64, 8 => 0..40u64, 2 => 0..100_000u64, 1 => 100..108u64];
    let name = name.prop_map(move |number| match number {
        100..104 if named => format!("v{number}"),
        104..108 if named => (1u64 << ((number - 103) * 14)).to_string(),
        _ => number.to_string(),
    });
    let weight = proptest::option::of(-2..6)
        .prop_map(move |half| half.filter(|_| weighted).map(|half: i32| f64::from(half) / 2.0));
    let change = ([name.clone(), name], proptest::option::weighted(0.6, weight));
    proptest::collection::vec(change, 1..300)
}

proptest! {
    #![proptest_config(Config {
        cases: 12, rng_seed: RngSeed::Fixed(7), failure_persistence: None, max_shrink_iters: 50,
        ..Config::default()
    })]

    #[test]
    fn any_batches_leave_what_a_fresh_import_gives(
        batches in proptest::collection::vec(
            (proptest::bool::weighted(0.2), proptest::bool::weighted(0.3))
                .prop_flat_map(|(named, weighted)| batch(named, weighted)),
            5,
        )
    ) {
        let mut model = Model::default();
        model.apply(batches[0].iter().cloned().chain([plain(0, 1, ADD)]));
        let weighted = model.edges.values().any(|&weight| weight != 1.0);
        let sandbox = Sandbox::new();
        sandbox.pipe(model.edge_list(weighted), "graphpack import - --header no --backend rocksdb").ok();
        for batch in &batches[1..] {
            model.update(&sandbox, batch.iter().cloned());
        }
    }
}

#[test]
fn hubs_grow_and_shrink_across_blocks_and_keys() {
    let (mut model, sandbox) = (Model::default(), on_rocksdb("0 1\n"));
    model.apply([plain(0, 1, ADD)]);
    let star = |hub, leaves: std::ops::Range<u32>, action| {
        leaves.map(move |leaf| plain(hub, leaf, action))
    };
    model.update(&sandbox, star(0, 1..257, ADD));
    model.update(&sandbox, star(0, 257..258, ADD));
    model.update(&sandbox, star(0, 258..5000, ADD).chain(star(1, 2000..4100, ADD)));
    model.update(&sandbox, star(1, 2000..2060, None).chain(star(0, 7..9, Some(Some(2.5)))));
    model.update(&sandbox, star(0, 100..5000, None));
    assert_eq!(info(&sandbox, "graph.gpk")["max_degree"], 2041);
    model.update(&sandbox, star(0, 0..100, None).chain(star(1, 0..5000, None)));
    assert_eq!(info(&sandbox, "graph.gpk")["edges"], 0);
}

#[test]
fn a_hub_with_several_keys_of_skips_is_searched_and_cut() {
    let star = |leaves: std::ops::Range<u32>, sign: &str| -> String {
        leaves.map(|leaf| format!("{sign}0 {leaf}\n")).collect()
    };
    let sandbox = on_rocksdb(star(1..270_000, ""));
    sandbox.pipe(star(1..270_000, ""), "graphpack import - -o fresh").ok();
    assert_alike(&sandbox);
    sandbox.pipe(star(130_000..270_000, "- "), "graphpack update -").ok();
    let loops: String = (1..270_000).map(|leaf| format!("{leaf} {leaf}\n")).collect();
    sandbox.pipe(star(1..130_000, "") + &loops, "graphpack import - -o fresh --force").ok();
    assert_alike(&sandbox);
}

#[test]
fn only_names_that_an_import_would_not_take_as_ids_change_the_numbering() {
    let (mut model, sandbox) = (Model::default(), on_rocksdb("0 1\n"));
    model.apply([plain(0, 1, ADD)]);
    let state = || {
        let info = Store::read_info(sandbox.path("graph.gpk")).unwrap();
        (info.id_limit(), info.numbering() != 0)
    };
    model.update(&sandbox, [plain(1, 1_000_000, ADD)]);
    assert_eq!(state(), (1_000_001, false));
    model.update(&sandbox, [plain(1, 4_000_000_000, ADD), plain(5, 1_000_001, ADD)]);
    assert_eq!(state(), (1_000_003, true));
    // This number is now the id of another name.
    model.update(&sandbox, [plain(6, 1_000_002, ADD), (["007".into(), "7".into()], ADD)]);
    assert_eq!(state(), (1_000_005, true));
    model.update(&sandbox, (0..70).map(|n| ([format!("n{n}"), "4000000000".into()], ADD)));
}

#[test]
fn either_back_end_imports_as_the_other() {
    let edges = Sandbox::new().run("graphpack generate kronecker --scale 11 --weights").ok();
    let named: String = edges.lines().map(|line| format!("v{line}\n")).collect();
    for edges in [edges, named] {
        let sandbox = Sandbox::new();
        sandbox.pipe(edges, "graphpack import - -o fresh").ok();
        sandbox.run("graphpack import fresh --backend rocksdb").ok();
        assert_alike(&sandbox);
        assert_same_rows(&sandbox);
        sandbox.run("graphpack import graph.gpk -o back").ok();
        assert!(sandbox.read("back") == sandbox.read("fresh"));
        assert_eq!(info(&sandbox, "graph.gpk")["backend"], "rocksdb");
    }
}

/// Each kind of query on some vertices and edges, warm and in cold waves, as `fresh` answers it.
fn assert_same_rows(sandbox: &Sandbox) {
    let mut queries = "mis no-such-vertex\n".to_owned();
    let mut ask = |sample: &str, kinds: &str| {
        for line in sandbox.run(&format!("graphpack sample fresh {sample}")).ok().lines() {
            kinds.split(' ').for_each(|kind| match kind {
                "probe" => writeln!(queries, "probe {line} 1").unwrap(),
                _ => writeln!(queries, "{kind} {line}").unwrap(),
            });
        }
    };
    ask("-n 12", "degree neighbors probe mis matching mcm mwm color first-fit linial linial-cv");
    ask("-n 12 --edges", "edge orient matching mcm mwm");
    sandbox.write("queries", queries);
    let rows = |options: &str| -> Vec<serde_json::Value> {
        let run = format!("graphq run queries --format jsonl --max-probes 5000 {options}");
        sandbox.run(&run).exits(3).lines().map(|row| serde_json::from_str(row).unwrap()).collect()
    };
    let mut all = ["", "--store fresh", "--io direct"].map(rows);
    assert_eq!(all[0], all[2]);
    all.iter_mut().flatten().for_each(|row| row["disk_probes"] = 0.into());
    assert_eq!(all[0], all[1]);
}

#[test]
fn public_graphs_get_the_same_answers_on_both_back_ends() {
    let Some(folder) = shared_graphs("public_graphs_get_the_same_answers_on_both_back_ends") else {
        return;
    };
    let expected = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let rows = expected.lines().skip(1).map(|row| row.split('\t').collect::<Vec<_>>());
    // The largest take most of a minute in a debug build.
    let is_quick = |edges: &str| edges.parse().is_ok_and(|edges| (1..150_000).contains(&edges));
    for cells in rows.filter(|cells| is_quick(cells[2])) {
        let sandbox = Sandbox::new();
        let mut import = sandbox.command(&format!("graphpack import -o fresh {}", cells[6]));
        import.arg(folder.join(cells[0]));
        finish(import, "").ok();
        sandbox.run("graphpack import fresh --backend rocksdb").ok();
        let [ours, fresh] = ["graph.gpk", "fresh"].map(|store| info(&sandbox, store));
        assert_eq!(ours["fingerprint"], fresh["fingerprint"], "{}", cells[0]);
        assert_same_rows(&sandbox);
    }
}
