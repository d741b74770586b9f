//! Each row of `sweep` has the counts of `solve`'s summary.

use serde_json::Value;

use crate::solve::mixed_graph;
use crate::support::Sandbox;

pub fn rows(sandbox: &Sandbox, line: &str) -> Vec<Value> {
    let rows = sandbox.run(&format!("{line} --format jsonl")).ok();
    rows.lines().map(|row| serde_json::from_str(row).unwrap()).collect()
}

/// Holds every row against `solve`, and gives the thresholds.
#[track_caller]
fn compare(sandbox: &Sandbox, problem: &str, option: &str, list: Option<&str>) -> Vec<f64> {
    let given = list.map_or(String::new(), |list| format!("{option} {list}"));
    let rows = rows(sandbox, &format!("graphq sweep {problem} {given}"));
    for row in &rows {
        let threshold = &row["threshold"];
        sandbox.run(&format!("graphq solve {problem} {option} {threshold} --summary s.json")).ok();
        let summary = sandbox.json("s.json");
        assert!(row.as_object().unwrap().len() >= 3, "{row}");
        for (key, value) in row.as_object().unwrap().iter().skip(1) {
            assert_eq!(value.as_f64(), summary[key].as_f64(), "{problem} at {threshold}: {key}");
        }
    }
    rows.iter().map(|row| row["threshold"].as_f64().unwrap()).collect()
}

#[test]
fn every_row_equals_solve() {
    let sandbox = Sandbox::with_graph(mixed_graph(3, 400));
    for problem in ["component", "cluster", "mis", "matching", "mwm", "first-fit"] {
        let thresholds = compare(&sandbox, problem, "--min-weight", Some("-1,4,2.5,9,4,0"));
        assert_eq!(thresholds, [-1.0, 4.0, 2.5, 9.0, 4.0, 0.0]);
    }
    let header = |problem| sandbox.run(&format!("graphq sweep {problem} --min-weight 1")).ok();
    assert!(
        header("cluster").starts_with("threshold\tvertices\tsize\tclusters\tlargest_cluster\n")
    );
    assert!(header("mwm").starts_with("threshold\tvertices\tsize\tweight\n"));
}

#[test]
fn long_lists_give_the_same_components() {
    // One hub's weights are kept by port, and the other's by weight.
    let spoke = |hub, leaf: u32| format!("{hub} {} {}\n", leaf + 2, (leaf * 7 + hub) % 11);
    let spokes =
        (0..5000).map(|leaf| spoke(0, leaf)).chain((4800..5200).map(|leaf| spoke(1, leaf)));
    let sandbox = Sandbox::with_graph(spokes.collect::<String>());
    compare(&sandbox, "component", "--min-weight", Some("2,6,10"));
}

#[test]
fn link_is_swept_and_has_sizes() {
    let sandbox = Sandbox::with_graph("a:1 b:1 3\nb:1 a:2 2\nb:1 c:1 1\n");
    compare(&sandbox, "link", "--min-weight", Some("1,2,4"));
    assert!(sandbox.run("graphq solve link --sizes").ok().contains("a:2\ta:2\t1\nb:1\ta:1\t3\n"));
}

#[test]
fn twenty_thresholds_span_the_weights_or_the_distances() {
    let edges = Sandbox::new().run("graphpack generate duplicates --vertices 500 --weights").ok();
    let rows = edges.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let weights = || rows.clone().filter(|row| row[0] != row[1]).map(|row| row[2].parse().unwrap());
    let range = [f64::min, f64::max].map(|pick| weights().reduce(pick).unwrap());
    for (import, option) in [("", "--min-weight"), ("--distances", "--max-weight")] {
        let sandbox = Sandbox::new();
        sandbox.pipe(&edges, &format!("graphpack import - {import}")).ok();
        let thresholds = compare(&sandbox, "component --io direct", option, None);
        assert_eq!((thresholds.len(), [thresholds[0], thresholds[19]]), (20, range));
        assert!(thresholds.is_sorted());
        compare(&sandbox, "cluster", option, Some("0.9"));
        let other = if import.is_empty() { "--max-weight" } else { "--min-weight" };
        let refused = sandbox.run(&format!("graphq sweep component {other} 0.5,0.9"));
        assert!(refused.stderr.contains(option), "{}", refused.stderr);
        refused.exits(2);
    }
}

#[test]
fn a_store_that_does_not_record_its_weights_is_read_for_them() {
    let old = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/compatibility/format-2/scored.gpk");
    let sandbox = Sandbox::new();
    sandbox.write("old.gpk", std::fs::read(old).unwrap());
    sandbox.run("graphpack import old.gpk").ok();
    let swept = rows(&sandbox, "graphq sweep component --store old.gpk");
    assert_eq!((swept.len(), swept), (20, rows(&sandbox, "graphq sweep component")));
}

#[test]
fn odd_weights_give_thresholds_and_a_plot() {
    let cases =
        [("1 2 0.9\n2 3 0.9\n", 1), ("1 2 -1e308\n2 3 1e308\n", 20), ("1 2 0\n2 3 1e-300\n", 20)];
    for (edges, count) in cases {
        let sandbox = Sandbox::with_graph(edges);
        let rows = rows(&sandbox, "graphq sweep component --report r.html");
        assert_eq!((rows.len(), &rows[0]["clusters"]), (count, &1.into()));
        let page = String::from_utf8(sandbox.read("r.html")).unwrap();
        assert!(page.matches("<circle").count() == 2 * count && !page.contains("NaN"));
    }
}

#[test]
fn what_has_no_thresholds_is_wrong_usage() {
    let (plain, weighted) = (Sandbox::with_graph("1 2\n"), Sandbox::with_graph("1 2 3\n"));
    for (sandbox, line, words) in [
        (&plain, "component", "--weight-column"),
        (&weighted, "color", "use first-fit"),
        (&weighted, "mis --min-weight 1,nan", "finite"),
        (&weighted, "mis --min-weight 1,,2", "--min-weight"),
        (&weighted, "mis -o x --report x", "x"),
    ] {
        let refused = sandbox.run(&format!("graphq sweep {line}"));
        assert!(refused.stderr.contains(words), "{line}: {}", refused.stderr);
        assert!(refused.code != Some(0) && sandbox.files() == ["graph.gpk"], "{line}");
    }
}

#[test]
fn reports_keep_a_path_as_text() {
    let sandbox = Sandbox::new();
    sandbox.pipe("1 2 3\n", "graphpack import - -o <img>&.gpk").ok();
    for command in ["sweep mis", "bench --ask mis --count 5"] {
        sandbox
            .run(&format!("graphq {command} --store <img>&.gpk --report r.html -o r.parquet"))
            .ok();
        let page = String::from_utf8(sandbox.read("r.html")).unwrap();
        assert!(page.contains("&lt;img&gt;&amp;.gpk") && !page.contains("<img"));
        assert!(sandbox.read("r.parquet").starts_with(b"PAR1"));
    }
}
