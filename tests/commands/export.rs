//! `graphpack export`, and that what it writes imports as the same graph.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::Sandbox;

fn info(sandbox: &Sandbox, store: &str) -> serde_json::Value {
    serde_json::from_str(&sandbox.run(&format!("graphpack info {store} --json")).ok()).unwrap()
}

/// Exports the default store, imports that from a pipe, and gives the text.
#[track_caller]
pub fn round_trip(sandbox: &Sandbox) -> String {
    let text = sandbox.run("graphpack export").ok();
    sandbox.pipe(&text, "graphpack import - -o again.gpk --force").ok();
    let [before, after] = ["graph.gpk", "again.gpk"].map(|store| info(sandbox, store));
    for key in ["fingerprint", "vertices", "edges", "weighted"] {
        assert_eq!(
            before[key],
            after[key],
            "{key} of {:?}",
            text.chars().take(300).collect::<String>()
        );
    }
    text
}

/// The same through a file, whose bytes it gives.
#[track_caller]
fn round_trip_through(sandbox: &Sandbox, file: &str) -> Vec<u8> {
    sandbox.run(&format!("graphpack export -o {file}")).ok();
    sandbox.run(&format!("graphpack import {file} -o again.gpk --force")).ok();
    let [before, after] = ["graph.gpk", "again.gpk"].map(|store| info(sandbox, store));
    assert_eq!(before["fingerprint"], after["fingerprint"], "{file}");
    sandbox.read(file)
}

fn with_edges(edges: &[(impl AsRef<str>, impl AsRef<str>, Option<f64>)]) -> Sandbox {
    let mut table = Vec::new();
    for (from, to, weight) in edges {
        table.extend(quoted(from.as_ref()));
        table.push(b',');
        table.extend(quoted(to.as_ref()));
        table.extend(weight.map_or("\n".into(), |weight| format!(",{weight:e}\n")).bytes());
    }
    let sandbox = Sandbox::new();
    sandbox
        .pipe(table, "graphpack import - --format csv --delimiter , --header no --encoding utf-8")
        .ok();
    sandbox
}

#[test]
fn writes_each_edge_once_and_an_isolated_vertex_as_a_loop() {
    assert_eq!(round_trip(&Sandbox::with_graph("2 1\n1 2\n2 5\n9 9\n")), "1\t2\n2\t5\n9\t9\n");
    assert_eq!(round_trip(&Sandbox::with_graph("b a 0.1\nc c 7\n")), "a\tb\t0.1\nc\tc\t1\n");
    assert_eq!(round_trip(&Sandbox::with_graph("")), "");
}

#[test]
fn names_that_look_like_something_else() {
    for (from, to) in [
        ("source", "target"),
        ("Person.id", "Tag.id"),
        ("#a", "% bip"),
        ("%%MatrixMarket matrix coordinate real general", "x"),
        ("*Vertices", "3"),
        ("p edge 2 1", "q"),
        ("graph [", "z"),
        ("AdjacencyGraph", "b"),
        ("<html>", "<z></z>"),
        ("1,2", "3,4"),
        ("1 2", "3 4"),
        (" a\t", "\"b\"\r\nc "),
        ("\u{feff}a", "\u{feff}b"),
        ("a\0b\0c\0d\0", "b\0c\0d\0e\0"),
        ("PK\x03\x04", "z"),
        ("Not", "found"),
        ("(1", "2)"),
        ("a|b", "{'c': 1}"),
    ] {
        round_trip(&with_edges(&[(from, to, None)]));
    }
}

#[test]
fn the_extension_chooses_compression_and_never_the_format() {
    let sandbox = Sandbox::with_graph("1 2 5\n3 3 1\n");
    for (file, start) in [
        ("g.csv", &b"1\t2\t5\n3\t3\t1\n"[..]),
        ("g.tsv.gz", b"\x1f\x8b"),
        ("g.zst", b"\x28\xb5"),
        ("g.csv.bz2", b"BZh"),
        ("g.tsv.xz", b"\xfd7z"),
    ] {
        assert!(round_trip_through(&sandbox, file).starts_with(start), "{file}");
    }
    for file in ["g.tar.gz", "g.zip --format mtx"] {
        sandbox.run(&format!("graphpack export -o {file}")).exits(2);
    }
}

#[test]
fn an_edge_list_under_a_misleading_name() {
    let sandbox = Sandbox::with_graph("1 2\n2 3\n");
    assert!(sandbox.run("graphpack export -o g.graph").stderr.contains("--format metis"));
    sandbox.run("graphpack import g.graph -o again.gpk").ok();
    assert_eq!(
        info(&sandbox, "again.gpk")["fingerprint"],
        info(&sandbox, "graph.gpk")["fingerprint"]
    );
}

#[test]
fn a_hub_and_long_names_outgrow_a_part() {
    let hub = "\"".repeat(65_000);
    let edges: Vec<_> =
        (0..30).map(|leaf| (&hub, format!("{}{leaf}", &hub[2..]), Some(leaf.into()))).collect();
    round_trip(&with_edges(&edges));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: std::env::var("GRAPHQ_FUZZ_ROUNDS").map_or(25, |rounds| rounds.parse().unwrap()),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn any_names_and_weights_come_back(
        names in prop::collection::vec("([0-3]|[ \t\r\n,;|#%\"\\\\.\\x00\\x1aé{-]|from|to|id|nan|c|e){1,4}", 6),
        edges in prop::collection::vec((0..6usize, 0..6usize, any::<f64>()), 1..7),
        weighted: bool,
    ) {
        let edge = |&(from, to, weight): &(usize, usize, f64)| (&names[from], &names[to], weighted.then_some(weight));
        round_trip(&with_edges(&edges.iter().map(edge).collect::<Vec<_>>()));
    }
}

#[test]
fn metis_and_matrix_market_renumber() {
    let sandbox = Sandbox::with_graph("10 20 3\n20 40 5\n35 35 1\n");
    let metis = sandbox.run("graphpack export --format metis --names-out names").ok();
    assert_eq!(metis, "4 2 1\n2 3\n4 5 1 3\n\n2 5\n");
    assert_eq!(sandbox.read("names"), b"10\n20\n35\n40\n");
    let matrix = sandbox.run("graphpack export --format mtx").ok();
    assert_eq!(matrix, "%%MatrixMarket matrix coordinate real symmetric\n4 4 2\n2 1 3\n4 2 5\n");
    for text in [metis, matrix] {
        assert_eq!(round_trip(&Sandbox::with_graph(text)), "1\t2\t3\n2\t4\t5\n3\t3\t1\n");
    }
}

#[test]
fn metis_refuses_weights_before_it_writes() {
    for weight in ["0.5", "0", "-2", "1e300"] {
        let sandbox = Sandbox::with_graph(format!("1 2 1\n2 3 {weight}\n"));
        let outcome = sandbox.run("graphpack export --format metis");
        assert_eq!(outcome.stdout, "");
        outcome.fails_with(&["\"2\" \"3\"", "--unweighted"]);
        assert_eq!(
            sandbox.run("graphpack export --format metis --unweighted").ok(),
            "3 2\n2\n1 3\n2\n"
        );
    }
}

#[test]
fn never_overwrites_the_store() {
    let sandbox = Sandbox::with_graph("1 2\n");
    let store = sandbox.read("graph.gpk");
    for outputs in ["-o graph.gpk", "--names-out ./graph.gpk", "-o x --names-out x"] {
        sandbox.run(&format!("graphpack export --format mtx {outputs}")).fails_with(&["destroy"]);
    }
    assert_eq!((sandbox.read("graph.gpk"), sandbox.files()), (store, vec!["graph.gpk".into()]));
}

fn quoted(name: &str) -> Vec<u8> {
    format!("\"{}\"", name.replace('"', "\"\"")).into()
}

#[test]
fn names_beyond_the_cache_are_read_in_batches_and_give_the_same_rows() {
    // 13 MB of names that share no prefix, with partners all over the dictionary.
    let name = |n: u64| {
        format!("{:x}{}", n.wrapping_mul(0x9e37_79b9_7f4a_7c15), "x".repeat(100 + n as usize % 200))
    };
    let pairs = (0..60_000).map(|n| format!("{} {}\n", name(n), name((7 * n + 1) % 60_000)));
    let sandbox = Sandbox::with_graph(pairs.collect::<String>());
    sandbox.run("graphpack sample --count 30000 --edges -o some").ok();
    sandbox.run("graphpack import some --groups -o groups.gpk").ok();
    for line in ["graphpack export", "graphpack export groups.gpk", "graphq solve matching --pairs"]
    {
        assert!(
            sandbox.run(&format!("{line} --memory 26M")).ok() == sandbox.run(line).ok(),
            "{line}"
        );
    }
    sandbox.run("graphq solve matching --io direct --memory 30M --threads 2 --summary summary.json -o rows").ok();
    assert!(sandbox.json("summary.json")["device_reads"].as_u64().unwrap() < 10_000);
}

#[test]
fn names_that_mislead_detection_come_back_with_their_groups_and_scores() {
    let controls = format!("a{}", r"\u0000\u0002".repeat(20));
    let cases = [
        [(controls.as_str(), "g"), ("b", "g"), ("c", "g")],
        [("11 2", "#2 3 4"), ("12 3", "#2 3 4"), ("13 4", "#2 3 4")],
        [("Boston", ""), ("Salem", ""), ("New York", "")],
    ];
    for rows in cases {
        let sandbox = Sandbox::new();
        let groups = rows.map(|(item, group)| format!(r#"{{"item":"{item}","group":"{group}"}}"#));
        sandbox.write("groups.jsonl", groups.join("\n"));
        sandbox.write("scores.jsonl", format!(r#"{{"name":"{}","score":1}}"#, rows[2].0));
        let import = "graphpack import --groups --lists none";
        sandbox.run(&format!("{import} groups.jsonl --priority scores.jsonl")).ok();
        sandbox.run("graphpack export -o groups.tsv --priority-out scores.tsv").ok();
        sandbox.run(&format!("{import} groups.tsv --priority scores.tsv -o back.gpk")).ok();
        let [first, back] = ["graph.gpk", "back.gpk"].map(|store| info(&sandbox, store));
        assert_eq!(back["fingerprint"], first["fingerprint"], "{rows:?}");
    }
}
