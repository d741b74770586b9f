//! Files as people have them, through `graphpack import`. The readers' own tests have the dialects.

use std::io::Write;

use crate::export::round_trip;
use crate::support::{Sandbox, finish, shared_graphs};

#[test]
fn public_graphs_have_their_counts_and_round_trip() {
    let Some(folder) = shared_graphs("public_graphs_have_their_counts_and_round_trip") else {
        return;
    };
    let expected = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    for row in expected.lines().skip(1) {
        let (cells, sandbox): (Vec<_>, _) = (row.split('\t').collect(), Sandbox::new());
        let mut import = sandbox.command(&format!("graphpack import {}", cells[6]));
        import.arg(folder.join(cells[0]));
        let outcome = finish(import, "");
        if cells[1] == "error" {
            outcome.fails_with(&[cells[0], "line"]);
            assert!(sandbox.files().is_empty());
            continue;
        }
        outcome.ok();
        let info = sandbox.run("graphpack info --json").ok();
        let info: serde_json::Value = serde_json::from_str(&info).unwrap();
        let counts = ["vertices", "edges", "max_degree"].map(|key| info[key].to_string());
        assert_eq!(counts, cells[1..4], "{}", cells[0]);
        round_trip(&sandbox);
    }
}

#[test]
fn public_tables_give_their_graph_or_their_refusal() {
    let Some(folder) = shared_graphs("public_tables_give_their_graph_or_their_refusal") else {
        return;
    };
    for line in std::fs::read_to_string(folder.join("tables/expected.jsonl")).unwrap().lines() {
        let (case, sandbox): (serde_json::Value, _) = (line.parse().unwrap(), Sandbox::new());
        let mut import = sandbox.command("graphpack import");
        import.arg(case["input"].as_str().unwrap()).arg("-o").arg(sandbox.path("graph.gpk"));
        import.current_dir(folder.join("tables"));
        let outcome = finish(import, "");
        let says = |key: &str| {
            case[key]
                .as_str()
                .map(|part| outcome.stderr.to_lowercase().contains(&part.to_lowercase()))
        };
        if outcome.code != Some(0) || (case["edges"].is_null() && case["notice"].is_null()) {
            assert_eq!((outcome.code, says("error")), (Some(1), Some(true)), "{}", outcome.stderr);
            continue;
        }
        assert_ne!(says("notice"), Some(false), "{}", outcome.stderr);
        let Some(edges) = case["edges"].as_array() else { continue };
        let cell = |cell: &serde_json::Value| cell.as_str().map_or(cell.to_string(), str::to_owned);
        let row = |edge: &serde_json::Value| {
            edge.as_array().unwrap().iter().map(cell).collect::<Vec<_>>().join("\t") + "\n"
        };
        let plain = format!(
            "# edges, tab-separated, no header\n{}",
            edges.iter().map(row).collect::<String>()
        );
        let fingerprint = |sandbox: &Sandbox| {
            sandbox.run("graphpack info --json").ok().parse::<serde_json::Value>().unwrap()["fingerprint"].take()
        };
        assert_eq!(
            fingerprint(&sandbox),
            fingerprint(&Sandbox::with_graph(plain)),
            "{}",
            case["input"]
        );
    }
}

#[test]
fn names_that_a_table_would_respell_survive_an_export() {
    let many: String = (0..2000).map(|n| format!("{n}\t{}\n", n + 1)).collect();
    for edges in [
        many + "9999\tNULL\n9999\tNA\n9999\t2.0\n9999\t1e+05\n",
        "1\t[2, 3]\n".into(),
        "1\t2 3\n1\t4 5\n".into(),
        "0.5\t1.5\n2.5\t3.5\n4.5\t5.5\n".into(),
        "2020-01-01\t2020-01-02\t0.5\n2020-01-02\t2020-01-03\t1.5\n".into(),
    ] {
        let sandbox = Sandbox::with_graph(format!("# edges, tab-separated, no header\n{edges}"));
        round_trip(&sandbox);
        sandbox.run("graphpack export -o edges.parquet").ok();
        sandbox.run("graphpack import edges.parquet -o again.gpk --force").ok();
        let [before, after] = ["graph.gpk", "again.gpk"].map(|store| {
            let info = sandbox.run(&format!("graphpack info {store} --json")).ok();
            let info: serde_json::Value = serde_json::from_str(&info).unwrap();
            info["fingerprint"].as_str().unwrap().to_owned()
        });
        assert_eq!(before, after);
    }
}

#[test]
fn names_that_look_alike_get_a_warning() {
    for (edges, pair) in [
        ("a,Caf\u{e9}\nCafe\u{301},b\n", Some(r#""Caf\u{e9}" and "Cafe\u{301}""#)),
        ("a,New York\nNew\u{a0}York,b\n", Some(r#""New York" and "New\u{a0}York""#)),
        ("a,x\u{200b}\nx\u{feff},b\n", Some("look alike")),
        ("a,Cafe\u{301}\nNew\u{a0}York,b\n", None),
    ] {
        let summary = Sandbox::new().pipe(format!("from,to\n{edges}"), "graphpack import -").stderr;
        assert_eq!(summary.contains(pair.unwrap_or("look alike")), pair.is_some(), "{summary}");
    }
}

#[test]
fn ids_that_a_float_or_an_index_would_lose() {
    let edges = "5\t18446744073709551615\n9007199254740992\t9007199254740993\n";
    assert_eq!(round_trip(&Sandbox::with_graph(edges)), edges);
}

#[test]
fn a_zip_from_a_pipe() {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file("out.g", zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(b"% bip\n1 1\n").unwrap();
    let sandbox = Sandbox::with_graph(zip.finish().unwrap().into_inner());
    assert_eq!(sandbox.files(), ["graph.gpk"]);
    assert_eq!(round_trip(&sandbox), "L:1\tR:1\n");
}

#[test]
fn the_summary_says_what_was_detected() {
    let table = b"Sales\nFrom;To;Weight\ncaf\xe9;bar;1,5\nbroken\n";
    let summary = Sandbox::new().pipe(table, "graphpack import - --skip-bad-lines").stderr;
    for part in
        ["';'", "weights from \"Weight\"", "decimal commas", "Windows-1252", "title", "skipped: 1"]
    {
        assert!(summary.contains(part), "{part}: {summary}");
    }
}

#[test]
fn bad_input_is_named_and_leaves_no_store() {
    let sandbox = Sandbox::new();
    for (content, words) in [
        ("1 2 1\n2 3 nan\n", ["line 2", "not finite"]),
        ("p edge 1000000000000000 1\ne 1 2\n", ["line 1", "limit"]),
        ("p edge 3 2\ne 1 2\n", ["line 2", "promises 2"]),
        ("<html><body>Gone</body></html>", ["line 1", "HTML"]),
    ] {
        sandbox.write("g.txt", content);
        sandbox
            .run("graphpack import g.txt --memory 64M")
            .fails_with(&["g.txt", words[0], words[1]]);
        assert_eq!(sandbox.files(), ["g.txt"]);
    }
    for options in ["-", "--encoding klingon", "--columns 1", "--delimiter ab"] {
        sandbox.run(&format!("graphpack import - {options}")).exits(2);
    }
}
