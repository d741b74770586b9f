//! Stores that a release wrote must open in every later one, whole and with the same answers.
//!
//! Nothing in `tests/compatibility` may ever change. A new format gets a folder of its own there.

use std::path::{Path, PathBuf};

use crate::support::Sandbox;

/// Integer names with gaps; and text names with weights. Both have a hub with blocks and a roster.
const GRAPHS: [&str; 2] = ["numbers", "names"];

/// The options of each run whose answers are kept, in their order in `GRAPH.answers.tsv`.
const RUNS: [&str; 4] = [
    "--order degree",
    "--order hash --seed 7",
    "--order coloring",
    "--seed 1 --eps 1/4 --rounds 1",
];

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/compatibility/format-1").join(name)
}

/// Works on a copy, since reading a RocksDB store takes locks in it.
fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        std::fs::create_dir(to).unwrap();
        for name in from.read_dir().unwrap().map(|entry| entry.unwrap().file_name()) {
            copy(&from.join(&name), &to.join(&name));
        }
    } else {
        std::fs::copy(from, to).unwrap();
    }
}

/// Costs may fall, so only the query, the answer and the status are held.
fn assert_answers(sandbox: &Sandbox, graph: &str) {
    copy(&released(&format!("{graph}.queries.txt")), &sandbox.path("queries"));
    let rows = RUNS.map(|options| {
        sandbox.run(&format!("graphq run queries --max-probes 1000000000 {options}")).ok()
    });
    let answers = rows.iter().flat_map(|rows| rows.lines()).map(|row| row.rsplitn(4, '\t').last());
    let expected = std::fs::read_to_string(released(&format!("{graph}.answers.tsv"))).unwrap();
    assert_eq!(answers.clone().count(), expected.lines().count());
    answers.zip(expected.lines()).for_each(|(found, expected)| assert_eq!(found, Some(expected)));
}

fn fingerprint(sandbox: &Sandbox) -> serde_json::Value {
    serde_json::from_str::<serde_json::Value>(&sandbox.run("graphpack info --json").ok()).unwrap()["fingerprint"].take()
}

#[test]
fn released_stores_and_fresh_imports_give_the_released_answers() {
    let backends = ["gpk"].into_iter().chain(cfg!(feature = "rocksdb").then_some("rocksdb"));
    for graph in GRAPHS {
        let fresh = Sandbox::with_graph(std::fs::read(released(&format!("{graph}.csv"))).unwrap());
        assert_answers(&fresh, graph);
        for backend in backends.clone() {
            let sandbox = Sandbox::new();
            copy(&released(&format!("{graph}.{backend}")), &sandbox.path("graph.gpk"));
            sandbox.run("graphpack verify").ok();
            assert_eq!(fingerprint(&sandbox), fingerprint(&fresh));
            assert_eq!(sandbox.run("graphpack export").ok(), fresh.run("graphpack export").ok());
            assert_answers(&sandbox, graph);
        }
    }
}

/// `updated.rocksdb` is `numbers.rocksdb` after `updated.changes.txt`, which brings deletions, the
/// first weights, and names that need a dictionary.
#[cfg(feature = "rocksdb")]
#[test]
fn released_stores_take_updates_and_updated_ones_open() {
    let [now, then] = ["numbers", "updated"].map(|graph| {
        let sandbox = Sandbox::new();
        copy(&released(&format!("{graph}.rocksdb")), &sandbox.path("graph.gpk"));
        sandbox
    });
    now.pipe(std::fs::read(released("updated.changes.txt")).unwrap(), "graphpack update -").ok();
    for sandbox in [&now, &then] {
        assert_answers(sandbox, "updated");
        sandbox.pipe("+ 1 another 0.5\n", "graphpack update -").ok();
        sandbox.run("graphpack verify").ok();
    }
    assert_eq!(now.run("graphpack export").ok(), then.run("graphpack export").ok());
}

/// The graphs in `format-2`, with the options of their imports. The first has weights of every kind
/// and hubs of both layouts.
const GRAPHS_2: [(&str, &str); 2] = [
    ("scored", "--priority scores.csv"),
    ("groups", "--groups --priority scores.csv --lowest-first"),
];

/// Each `GRAPH.rocksdb` was imported without the last rows of its input, and then updated to have them.
#[test]
fn stores_of_format_2_and_fresh_imports_give_the_same_answers_for_good() {
    let file = |name: &str| released(&format!("../format-2/{name}"));
    for (graph, options) in GRAPHS_2 {
        let sandbox = Sandbox::new();
        copy(&file("scores.csv"), &sandbox.path("scores.csv"));
        let input = std::fs::read(file(&format!("{graph}.csv"))).unwrap();
        sandbox.pipe(input, &format!("graphpack import - {options}")).ok();
        let (queries, answers) =
            (file(&format!("{graph}.queries.txt")), file(&format!("{graph}.answers.tsv")));
        let (queries, answers) =
            (std::fs::read(queries).unwrap(), std::fs::read_to_string(answers).unwrap());
        let kept = ["gpk"].into_iter().chain(cfg!(feature = "rocksdb").then_some("rocksdb"));
        kept.clone()
            .for_each(|backend| copy(&file(&format!("{graph}.{backend}")), &sandbox.path(backend)));
        for store in kept.chain(["graph.gpk"]) {
            let rows = sandbox.pipe(&queries, &format!("graphq run - --store {store}")).ok();
            assert!(
                rows.lines().filter_map(|row| row.rsplitn(4, '\t').last()).eq(answers.lines()),
                "{graph} {store}"
            );
            sandbox.run(&format!("graphpack verify {store}")).ok();
            let info = sandbox.run(&format!("graphpack info {store}")).ok();
            assert!(info.contains(fingerprint(&sandbox).as_str().unwrap()));
        }
    }
}

/// An update writes the layout of format 2 there, and that of format 3 in the converted store.
#[cfg(feature = "rocksdb")]
#[test]
fn stores_of_format_2_take_updates_as_their_conversions_do() {
    let batches = [
        ("scored", "= 0 0.25\n= 2 -7\n= alone 3\n- 0 3\n+ 0 new 0.5\n+ 1 new 2\n"),
        ("groups", "= alone 3\n+ new fresh\n+ newer fresh\n= newer 0.25\n"),
    ];
    for (graph, changes) in batches {
        let sandbox = Sandbox::new();
        copy(&released(&format!("../format-2/{graph}.rocksdb")), &sandbox.path("old"));
        sandbox.run("graphpack import old -o new --backend rocksdb").ok();
        let [old, new] = ["old", "new"].map(|store| {
            sandbox.pipe(changes, &format!("graphpack update {store} -")).ok();
            sandbox.run(&format!("graphpack verify {store}")).ok();
            let info = sandbox.run(&format!("graphpack info {store} --json")).ok();
            serde_json::from_str::<serde_json::Value>(&info).unwrap()
        });
        assert_eq!([&old["format_version"], &new["format_version"]], [2, 3]);
        assert_eq!(old["fingerprint"], new["fingerprint"]);
    }
}

/// `patched.rocksdb` is a star, after two updates that changed its hub's blocks alone.
#[cfg(feature = "rocksdb")]
#[test]
fn a_store_with_patches_and_a_directory_opens_and_takes_updates() {
    let leaves = (1..=3000).filter(|leaf| ![40, 1500].contains(leaf)).chain(3001..3004);
    let star: String = leaves.map(|leaf| format!("0 {leaf}\n")).collect();
    let sandbox = Sandbox::with_graph(star + "40 40\n1500 1500\n700 701\n");
    copy(&released("../format-2/patched.rocksdb"), &sandbox.path("patched"));
    assert!(sandbox.run("graphpack export patched").ok() == sandbox.run("graphpack export").ok());
    sandbox.pipe("+ 0 40\n", "graphpack update patched -").ok();
    sandbox.run("graphpack verify patched").ok();
}

/// The graphs in `format-3`, with the options of their imports and the commands whose answers are kept.
///
/// `names` has names of each packed form, weights, scores of each form, a fixed set and a hub.
/// `sources` has distances between three sources. `groups` has numbers and texts as keys, groups of
/// one, and a group with blocks.
const GRAPHS_3: [(&str, &str, [&str; 3]); 3] = [
    (
        "names",
        "--priority names.scores.csv --keep names.keep.txt",
        [
            "run names.queries.txt",
            "run names.ids.txt --ask mwm --min-weight 0.5",
            "run names.ids.txt --ask cluster --order adaptive",
        ],
    ),
    (
        "sources",
        "--columns left_id,right_id --type-columns left_source,right_source \
         --weight-column distance --distances",
        [
            "run sources.queries.txt",
            "solve link --sizes --max-weight 2",
            "solve mis --order adaptive",
        ],
    ),
    (
        "groups",
        "--groups --columns id,band0,band1,band2 --priority groups.scores.csv --lowest-first \
         --keep groups.keep.txt --allow scores",
        [
            "run groups.queries.txt",
            "run groups.new.csv --new --columns id,band0,band1,band2 --ask cluster",
            "run groups.new.csv --new --columns id,band0,band1,band2 --ask degree",
        ],
    ),
];

/// With a copy of the files in `folders`.
fn sandbox_of(folders: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    for entry in folders.iter().flat_map(|name| released("..").join(name).read_dir().unwrap()) {
        let entry = entry.unwrap();
        copy(&entry.path(), &sandbox.path(entry.file_name().to_str().unwrap()));
    }
    sandbox
}

/// The first three columns, which leave the costs out.
fn without_costs(rows: &str) -> String {
    rows.lines().map(|row| Vec::from_iter(row.split('\t').take(3)).join("\t") + "\n").collect()
}

/// Each `GRAPH.rocksdb` was imported without the last rows of its input, and then updated to have them.
#[test]
fn stores_of_format_3_and_fresh_imports_give_the_same_answers_for_good() {
    let sandbox = sandbox_of(&["format-3"]);
    for (graph, options, commands) in GRAPHS_3 {
        sandbox.run(&format!("graphpack import {graph}.csv {options} --force")).ok();
        let expected = String::from_utf8(sandbox.read(&format!("{graph}.answers.tsv"))).unwrap();
        let assert_answers = |store: &str| {
            let rows = commands.map(|line| sandbox.run(&format!("graphq {line} --store {store}")));
            let answers = rows.each_ref().map(|rows| without_costs(&rows.stdout));
            assert!(answers.concat() == expected, "{graph} {store}: {rows:?}");
        };
        assert_answers("graph.gpk");
        for backend in ["gpk"].into_iter().chain(cfg!(feature = "rocksdb").then_some("rocksdb")) {
            let store = format!("{graph}.{backend}");
            assert_answers(&store);
            sandbox.run(&format!("graphpack verify {store}")).ok();
            let info = sandbox.run(&format!("graphpack info {store} --json")).ok();
            let info: serde_json::Value = serde_json::from_str(&info).unwrap();
            assert_eq!(info["format_version"], 3);
            assert_eq!(info["fingerprint"], fingerprint(&sandbox));
        }
    }
}

#[cfg(feature = "rocksdb")]
#[test]
fn stores_of_format_3_take_updates_as_their_conversions_do() {
    let sandbox = sandbox_of(&["format-3"]);
    for (graph, changes) in [
        ("names", "= hub 0.25\n- hub v0003\n+ half new 0.5\n"),
        ("sources", "+ crm:1 web:1 0\n+ crm:1 shop:1 7\n"),
        ("groups", "+ new 1:7\n+ new 3:late\n- d000 1:7\n= d299 3\n"),
    ] {
        sandbox.run(&format!("graphpack import {graph}.gpk --backend rocksdb -o {graph}.new")).ok();
        let [kept, converted] = ["rocksdb", "new"].map(|store| {
            sandbox.pipe(changes, &format!("graphpack update {graph}.{store} -")).ok();
            sandbox.run(&format!("graphpack verify {graph}.{store}")).ok();
            sandbox.run(&format!("graphpack export {graph}.{store}")).ok()
        });
        assert!(kept == converted, "{graph}");
        assert!(kept != sandbox.run(&format!("graphpack export {graph}.gpk")).ok(), "{graph}");
    }
}

/// `checkpoint-3` holds what this run left, on a store of format 3, when its disk filled.
#[test]
fn a_run_of_new_items_that_a_release_began_is_finished() {
    let sandbox = sandbox_of(&["format-3", "checkpoint-3"]);
    let run = "graphq run groups.csv --new --columns id,band0,band1,band2 --ask cluster --store groups.gpk";
    let resumed = sandbox.run(&format!("{run} -o rows.tsv --resume --summary resumed.json"));
    assert!(resumed.stderr.contains("resuming after 117 rows"), "{}", resumed.stderr);
    resumed.ok();
    let whole = sandbox.run(&format!("{run} --summary whole.json")).ok();
    let rows = String::from_utf8(sandbox.read("rows.tsv")).unwrap();
    assert_eq!(without_costs(&rows), without_costs(&whole));
    for summary in ["resumed.json", "whole.json"] {
        assert_eq!(sandbox.json(summary)["kinds"]["cluster"]["statuses"]["ok"], 304);
    }
}

/// `checkpoint-1` holds what the first release left of this run when its disk filled.
#[test]
fn a_run_that_a_release_began_is_finished() {
    let sandbox = Sandbox::new();
    for name in [
        "numbers.gpk",
        "numbers.queries.txt",
        "../checkpoint-1/rows.tsv",
        "../checkpoint-1/.rows.tsv.resume",
    ] {
        copy(&released(name), &sandbox.path(name.rsplit('/').next().unwrap()));
    }
    let run = "graphq run numbers.queries.txt --store numbers.gpk --max-probes 1000000000";
    let resumed = sandbox.run(&format!("{run} -o rows.tsv --resume --summary resumed.json"));
    assert!(resumed.stderr.contains("resuming after 45 rows"), "{}", resumed.stderr);
    assert!(
        sandbox.read("rows.tsv")
            == sandbox.run(&format!("{run} --summary whole.json")).ok().as_bytes()
    );
    for key in ["statuses", "probes", "guarantees"] {
        assert_eq!(sandbox.json("resumed.json")[key], sandbox.json("whole.json")[key]);
    }
}
