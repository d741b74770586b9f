//! `link` in every command, against the plain algorithm; and names that come apart into their sources and ids.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::linkage::{answers, assert_refused, solved, summary};
use crate::solve::compare;
use crate::support::Sandbox;
use crate::typed_rows::parquet_rows;

type Edges = Vec<(String, String, i64)>;
type Labels = BTreeMap<String, String>;

const BACKENDS: &[&str] = if cfg!(feature = "rocksdb") { &["mmap", "rocksdb"] } else { &["mmap"] };

/// Edges within blocks of so many vertices. The weights are of both signs, and no two are equal.
fn scored_pairs(seed: u64, [vertices, block, sources, count]: [u64; 4]) -> Edges {
    let mut state = seed;
    let mut below = |bound: u64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) % bound
    };
    let names: Vec<_> = (0..vertices).map(|v| format!("t{}:{v}", below(sources))).collect();
    let pair = |_| {
        let start = below(vertices / block) * block;
        let [u, v] = [(); 2].map(|()| &names[(start + below(block)) as usize]);
        (u != v).then(|| (u.min(v).clone(), u.max(v).clone()))
    };
    let pairs: BTreeSet<_> = (0..count).filter_map(pair).collect();
    let weight = |number: i64| number * 7919 % 100_003 - 50_000;
    pairs.into_iter().zip(1..).map(|((u, v), number)| (u, v, weight(number))).collect()
}

fn imported(edges: &Edges, weigh: impl Fn(i64) -> i64, options: &str) -> Sandbox {
    let rows: String = edges.iter().map(|(u, v, w)| format!("{u} {v} {}\n", weigh(*w))).collect();
    let sandbox = Sandbox::new();
    sandbox.pipe(rows, &format!("graphpack import - -o graph.gpk {options}")).ok();
    sandbox
}

fn source(name: &str) -> &str {
    name.split_once(':').unwrap().0
}

/// The plain algorithm, on the edges of weight `least` or more.
fn twin(edges: &Edges, least: i64) -> Labels {
    let names: BTreeSet<&str> = edges.iter().flat_map(|(u, v, _)| [&**u, &**v]).collect();
    let mut firsts: BTreeMap<_, _> = names.iter().map(|&name| (name, name)).collect();
    let mut entities: BTreeMap<_, _> =
        names.iter().map(|&name| (name, BTreeMap::from([(source(name), name)]))).collect();
    let mut heavy: Vec<_> = edges.iter().filter(|edge| edge.2 >= least).collect();
    heavy.sort_by_key(|edge| -edge.2);
    for (u, v, _) in heavy {
        let (u, v) = (firsts[&**u], firsts[&**v]);
        let (first, later) = (u.min(v), u.max(v));
        if entities[later].keys().all(|source| !entities[first].contains_key(source)) {
            let members = entities.remove(later).unwrap();
            firsts.extend(members.values().map(|&name| (name, first)));
            entities.get_mut(first).unwrap().extend(members);
        }
    }
    firsts.into_iter().map(|(name, first)| (name.into(), first.into())).collect()
}

#[test]
fn link_equals_its_twin_on_few_sources_and_many() {
    let shapes = [[240, 6, 3, 400], [240, 240, 4, 500], [300, 100, 200, 700]];
    for (seed, shape) in (0..).zip(shapes) {
        let edges = scored_pairs(seed, shape);
        for backend in BACKENDS {
            let sandbox = imported(&edges, |weight| weight, &format!("--backend {backend}"));
            assert_eq!(solved(&sandbox, "link"), twin(&edges, i64::MIN));
            let cut = "link --min-weight -20000 --io direct";
            assert_eq!(solved(&sandbox, cut), twin(&edges, -20_000));
            assert!(compare(&sandbox, "link", "--min-weight -20000", 9) > 20);
        }
    }
}

#[test]
fn link_takes_the_least_distance_first() {
    let edges = scored_pairs(3, [120, 12, 3, 300]);
    let sandbox = imported(&edges, |weight| -weight, "--distances");
    assert_eq!(solved(&sandbox, "link --max-weight 100"), twin(&edges, -100));
    assert!(compare(&sandbox, "link", "--max-weight 100", 3) > 30);
}

#[test]
fn link_holds_over_many_sweeps() {
    let edges = scored_pairs(4, [1200, 1200, 60, 14_000]);
    let sandbox = imported(&edges, |weight| weight, "");
    assert_eq!(solved(&sandbox, "link --io direct"), twin(&edges, i64::MIN));
}

#[test]
fn link_breaks_ties_alike_in_every_order() {
    let edges = scored_pairs(5, [150, 15, 4, 400]);
    for backend in BACKENDS {
        let sandbox =
            imported(&edges, |weight| weight % 2, &format!("--stable --backend {backend}"));
        for order in ["degree", "hash --seed 3 --io direct", "priority --io direct", "largest"] {
            assert!(compare(&sandbox, "link", &format!("--order {order}"), 4) > 30);
        }
    }
}

#[test]
fn between_two_tables_link_is_greedy_mwm() {
    let rows = (0..200).map(|n| format!("{} {} {}\n", n * 7 % 31, n * n % 37, 1 + n % 3));
    let sandbox = Sandbox::new();
    sandbox.pipe(rows.collect::<String>(), "graphpack import - --bipartite").ok();
    let first = |(own, partner): (String, String)| match partner.is_empty() {
        true => (own.clone(), own),
        false => (own.clone(), own.min(partner)),
    };
    let matched: Labels = solved(&sandbox, "mwm").into_iter().map(first).collect();
    assert_eq!(solved(&sandbox, "link"), matched);
}

/// Two people in three tables, and an edge between the two.
const PEOPLE: &str = "a:1 b:1 0.9\nb:1 c:1 0.8\nc:1 a:2 0.7\na:2 b:2 0.6\nc:9 c:9 1\n";

#[test]
fn check_rejects_a_single_wrong_link() {
    let sandbox = Sandbox::with_graph(PEOPLE);
    let right = "vertex,answer\na:1,x\nb:1,x\nc:1,x\na:2,y\nb:2,y\nc:9,z\n";
    assert!(
        sandbox.pipe(right, "graphq check link -").ok().contains("3 entities, the largest of 3")
    );
    // Another linkage is valid too.
    sandbox.pipe(right.replace("c:1,x", "c:1,y"), "graphq check link -").ok();
    for (row, wrong, words) in [
        ("a:2,y", "a:2,x", "has its source twice"),
        ("c:9,z", "c:9,y", "are not connected within it"),
        ("c:1,x", "c:1,w", "could still join"),
    ] {
        sandbox.pipe(right.replace(row, wrong), "graphq check link -").fails_with(&[words]);
    }
    sandbox.pipe(right, "graphq check link - --min-weight 0.65").fails_with(&["not connected"]);
}

#[test]
fn link_is_explained_estimated_and_planned() {
    let sandbox = Sandbox::with_graph(PEOPLE);
    for plan in ["local", "whole"] {
        let found =
            answers(&sandbox, "link c:1\nlink b:2\nlink c:9\nlink d\n", &format!("--plan {plan}"));
        assert_eq!(found, ["a:1", "a:2", "c:9", "unknown-vertex"]);
    }
    assert_eq!(answers(&sandbox, "link c:1\n", "--max-probes 5"), ["over-budget"]);
    let words = sandbox.run("graphq explain link c:1").ok();
    assert!(
        words.contains("first by name of all that") && words.contains("same source"),
        "{words}"
    );
    sandbox.write("estimate.json", sandbox.run("graphq estimate link --json").ok());
    assert_eq!(sandbox.json("estimate.json")["estimate"].as_f64(), Some(3.0));
    assert_eq!(summary(&sandbox, "solve link")["clusters"], 3);
}

#[test]
fn link_says_what_to_do_without_sources() {
    for edges in ["1 2\n", "https://a.example https://b.example\n", "a:1 b\n"] {
        let (sandbox, name) = (Sandbox::with_graph(edges), edges.split(' ').next().unwrap());
        let table = format!("vertex,answer\n{}", edges.replace([' ', '\n'], ",x\n"));
        for command in ["solve link", "estimate link", &format!("explain link {name}")] {
            assert_refused(&sandbox, "", command, "--type-columns");
        }
        assert_refused(&sandbox, &format!("link {name}\n"), "run -", "--type-columns");
        assert_refused(&sandbox, &table, "check link -", "--type-columns");
    }
    let sandbox = Sandbox::with_graph("a:1 a:2\n");
    assert!(sandbox.run("graphq solve link").stderr.contains("[one-source]"));
    assert_refused(&sandbox, "", "solve link --order coloring", "leave it out");
    assert_refused(&sandbox, "", "rounds link", "graphq solve link");
}

/// Scored pairs as Splink writes them, and a table of all records, of which one has no pair.
fn three_tables(options: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let headings = "source_dataset_l,unique_id_l,source_dataset_r,unique_id_r,p";
    sandbox.write("pairs.csv", format!("{headings}\ncrm,1,shop,1,0.9\nshop,1,bank,5,0.8\n"));
    sandbox.write("records.csv", "table,id,trust\ncrm,1,3\nshop,1,2\nbank,5,1\nbank,-7,1\n");
    let types = "--type-columns source_dataset_l,source_dataset_r --weight-column p";
    sandbox.run(&format!("graphpack import pairs.csv -o graph.gpk {types} {options}")).ok();
    sandbox
}

/// Some columns of the Parquet that a command writes.
fn columns(sandbox: &Sandbox, command: &str, headings: &str) -> Value {
    sandbox.run(&format!("graphq {command} -o rows.parquet"));
    let cell = |row: &Value, heading| row.get(heading).cloned().unwrap_or(json!("absent"));
    let cells =
        |row: &Value| Value::from_iter(headings.split(' ').map(|heading| cell(row, heading)));
    parquet_rows(sandbox, "rows.parquet").iter().map(cells).collect()
}

#[test]
fn parquet_gives_sources_and_ids_apart() {
    let all = "vertex_source vertex_id answer_source answer_id";
    for backend in BACKENDS {
        let scores = "--priority records.csv --priority-columns table+id,trust";
        let sandbox = three_tables(&format!("{scores} --backend {backend}"));
        let [lone, bank, crm, shop] = [
            json!(["bank", -7, "bank", -7]),
            json!(["bank", 5, "crm", 1]),
            json!(["crm", 1, "crm", 1]),
            json!(["shop", 1, "crm", 1]),
        ];
        assert_eq!(columns(&sandbox, "solve link --sizes", all), json!([lone, bank, crm, shop]));
        sandbox.run("graphq check link rows.parquet").ok();
        let apart = "--column vertex_source+vertex_id --answer-column answer_source+answer_id";
        sandbox.run(&format!("graphq check link rows.parquet {apart}")).ok();
        for io in ["mmap", "direct"] {
            let run = format!("run records.csv --ask link --column table+id --io {io}");
            assert_eq!(columns(&sandbox, &run, all), json!([crm, shop, bank, lone]));
        }
        assert!(sandbox.run("graphq solve link").ok().starts_with("vertex\tanswer\n"));
    }
}

#[test]
fn only_names_come_apart() {
    let sandbox = three_tables("--vertices records.csv --column table+id");
    sandbox.write("ids", "bank:5\nbank:x\nnobody\n");
    let rows = columns(&sandbox, "run ids --ask mwm", "vertex_source vertex_id answer_id");
    assert_eq!(rows, json!([["bank", 5, null], ["bank", null, null], [null, null, null]]));
    assert_eq!(columns(&sandbox, "solve mis", "vertex_id answer_id")[0], json!([-7, "absent"]));
    let pairs = columns(&sandbox, "solve mwm --pairs", "source source_id target_source");
    assert_eq!(pairs, json!([["crm:1", 1, "shop"]]));
    sandbox.run("graphpack import rows.parquet -o again.gpk --strict").ok();
    assert!(sandbox.run("graphpack export again.gpk").ok().contains("crm:1\tshop:1\t0.9"));
    for (edge, id) in [
        ("a:1 b:07", json!("1")),
        ("a:1 b:18446744073709551615", json!(1)),
        ("a:x:y b:1", json!("x:y")),
        ("a:1 b", json!("absent")),
        ("https://a.example https://b.example", json!("absent")),
    ] {
        let sandbox = Sandbox::with_graph(format!("{edge}\n"));
        assert_eq!(columns(&sandbox, "solve mis", "vertex_id")[0], json!([id]), "{edge}");
    }
}

#[test]
fn vertices_without_their_type_are_a_doubt() {
    let import = "graphpack import pairs.csv --type-columns 1,3 --vertices records.csv --force";
    let outcome = three_tables("").run(&format!("{import} --column id --unweighted --strict"));
    outcome.fails_with(&["--column TYPE+ID", "[id-spaces]"]);
}

#[cfg(feature = "rocksdb")]
#[test]
fn an_update_may_bring_new_sources_and_ids() {
    let sandbox = three_tables("--backend rocksdb");
    sandbox.pipe("+ app:x crm:1 0.5\n+ crm:2 shop:1 1\n", "graphpack update graph.gpk -").ok();
    let firsts = solved(&sandbox, "link");
    assert_eq!(["crm:1", "shop:1"].map(|name| &firsts[name]), ["app:x", "bank:5"]);
    assert_eq!(compare(&sandbox, "link", "", 1), 5);
    assert_eq!(columns(&sandbox, "solve link", "vertex_id")[0], json!(["5"]));
}
