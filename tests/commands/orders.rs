//! The order `adaptive`, `largest` on groups, and colourings of large groups, on each back end.

use std::collections::{BTreeMap, BTreeSet};

use crate::linkage::{answers, assert_refused, solved, summary};
use crate::priorities::{backends, edges, grouped, hash, imported, memberships, scores, text};
use crate::solve::compare;
use crate::support::{Sandbox, shared_graphs};

/// The rule as the manual states it, on integer names. The higher score is the better.
fn twin(
    edges: &[(u64, u64)],
    vertices: u64,
    fixed: &BTreeSet<u64>,
    score: impl Fn(u64) -> Option<u64>,
) -> BTreeMap<String, String> {
    let name_hash = |v: u64| {
        let x = (v + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ x >> 31
    };
    let mut around = vec![BTreeSet::new(); vertices as usize];
    for (u, v) in edges.iter().flat_map(|&(u, v)| [(u, v), (v, u)]).filter(|(u, v)| u != v) {
        around[u as usize].insert(v);
    }
    let (mut free, mut kept) = (BTreeSet::from_iter(0..vertices), BTreeMap::new());
    while let Some(&best) = free.iter().min_by_key(|&&v| {
        let degree = (!fixed.contains(&v)).then(|| around[v as usize].intersection(&free).count());
        (!fixed.contains(&v), std::cmp::Reverse(score(v)), degree, name_hash(v))
    }) {
        for &v in around[best as usize].difference(fixed).chain([&best]) {
            if free.remove(&v) {
                kept.insert(v.to_string(), best.to_string());
            }
        }
    }
    kept
}

/// A hub, a dense part and a sparse one, with weights from 0 to 3. A loop declares each vertex.
fn weighted_edges(seed: u64, vertices: u64) -> Vec<(u64, u64, u64)> {
    let edge = |i: u64| {
        let u = hash(seed + 1, i) % [1, 20, vertices, vertices, vertices][i as usize % 5];
        (u, hash(seed + 2, i) % if i % 5 == 1 { 20 } else { vertices }, hash(seed + 3, i) % 4)
    };
    (0..3 * vertices).map(edge).chain((0..vertices).map(|v| (v, v, 0))).collect()
}

fn rows(edges: &[(u64, u64, u64)], weight: impl Fn(u64) -> u64) -> String {
    edges.iter().map(|&(u, v, given)| format!("{u} {v} {}\n", weight(given))).collect()
}

fn heavy(edges: &[(u64, u64, u64)], least: u64) -> Vec<(u64, u64)> {
    edges.iter().filter(|edge| edge.2 >= least).map(|edge| (edge.0, edge.1)).collect()
}

#[test]
fn adaptive_equals_its_twin_under_thresholds_and_distances() {
    for (seed, backend) in (0..2).flat_map(|seed| backends().map(move |backend| (seed, backend))) {
        let (edges, sandbox) = (weighted_edges(10 * seed, 120), Sandbox::new());
        let (weight, import, threshold): (fn(u64) -> u64, _, _) = match seed {
            0 => (|weight| weight, "", "--min-weight 3"),
            _ => (|weight| 3 - weight, "--distances", "--max-weight 0"),
        };
        let import = format!("graphpack import - {import} --backend {backend}");
        sandbox.pipe(rows(&edges, weight), &import).ok();
        for (least, view) in [(0, ""), (3, threshold)] {
            let view = format!("--order adaptive {view}");
            let expected = twin(&heavy(&edges, least), 120, &BTreeSet::new(), |_| None);
            assert_eq!(solved(&sandbox, &format!("cluster {view}")), expected);
            assert_eq!(compare(&sandbox, "cluster", &view, 6), 20);
            assert_eq!(compare(&sandbox, "mis", &view, 6), 20);
        }
    }
}

#[test]
fn adaptive_goes_by_scores_first() {
    let edges = weighted_edges(20, 120);
    let score = |v: u64| hash(7, v).is_multiple_of(2).then(|| hash(8, v) % 3);
    let scores: String = (0..120).filter_map(|v| Some(format!("{v},{}\n", score(v)?))).collect();
    for backend in backends() {
        for (ends, best) in [("", 0), ("--lowest-first", 2)] {
            let (scores, import) =
                (format!("id,score\n{scores}"), format!("{ends} --backend {backend}"));
            let sandbox = imported(&rows(&edges, |weight| weight), &scores, &import);
            let merit = |v| score(v).map(|score| score.abs_diff(best));
            let expected = twin(&heavy(&edges, 2), 120, &BTreeSet::new(), merit);
            assert_eq!(solved(&sandbox, "cluster --order adaptive --min-weight 2"), expected);
            assert_eq!(compare(&sandbox, "cluster", "--order adaptive --min-weight 2", 6), 20);
        }
    }
}

#[test]
fn adaptive_keeps_the_fixed_vertices_first() {
    let (edges, fixed) = (weighted_edges(30, 120), BTreeSet::from_iter((0..120).step_by(9)));
    assert!(heavy(&edges, 1).iter().any(|(u, v)| u != v && fixed.contains(u) && fixed.contains(v)));
    let scores: String = (0..120).map(|v| format!("{v},{}\n", hash(8, v) % 2)).collect();
    for (backend, is_scored) in backends().flat_map(|backend| [(backend, false), (backend, true)]) {
        let sandbox = Sandbox::new();
        sandbox.write("keep.txt", fixed.iter().map(|v| format!("{v}\n")).collect::<String>());
        sandbox.write("scores.csv", format!("id,score\n{scores}"));
        let priority = if is_scored { "--priority scores.csv" } else { "" };
        let import = format!("graphpack import - --keep keep.txt {priority} --backend {backend}");
        sandbox.pipe(rows(&edges, |weight| weight), &import).ok();
        let expected = twin(&heavy(&edges, 1), 120, &fixed, |v| is_scored.then(|| hash(8, v) % 2));
        assert_eq!(solved(&sandbox, "cluster --order adaptive --min-weight 1"), expected);
        for problem in ["mis", "cluster"] {
            assert_eq!(compare(&sandbox, problem, "--order adaptive --min-weight 1", 6), 20);
        }
    }
}

#[test]
fn adaptive_rests_on_names_and_not_on_ids_seeds_or_threads() {
    // More vertices than one task has, in many components.
    let rows: String = (0..2500u64)
        .map(|i| format!("n{} n{}\n", hash(1, i) % 6 + i / 9 * 6, hash(2, i) % 6 + i / 9 * 6))
        .collect();
    let plain = Sandbox::with_graph(&rows);
    let expected = solved(&plain, "cluster --order adaptive --threads 1");
    assert!(compare(&plain, "cluster", "--order adaptive --io direct", 20) > 70);
    for backend in backends() {
        let grown = Sandbox::new();
        let import = format!("graphpack import - --stable --backend {backend}");
        grown.pipe(format!("a b\n{rows}"), &import).ok();
        let mut found = solved(&grown, "cluster --order adaptive --seed 5 --threads 4");
        found.retain(|name, _| name.starts_with('n'));
        assert!(found == expected);
    }
}

#[test]
fn adaptive_equals_priority_where_no_scores_tie() {
    let sandbox = imported(&text(&edges(2, 150)), &scores(151, 1 << 30), "");
    assert_eq!(solved(&sandbox, "cluster --order adaptive"), solved(&sandbox, "cluster"));
}

#[test]
fn adaptive_is_explained_estimated_and_pointed_to() {
    // Under the threshold `b` is the centre of a path, but its whole degree is the least.
    let light = ["a", "c"].map(|end| (0..3).map(move |i| format!("{end} x{i} 0\n")));
    let light: String = light.into_iter().flatten().collect();
    let sandbox = Sandbox::with_graph(format!("a b 1\nb c 1\n{light}"));
    let view = "--min-weight 1 --order adaptive";
    assert_eq!(summary(&sandbox, "solve mis --min-weight 1")["size"], 4);
    assert_eq!(summary(&sandbox, &format!("solve mis {view}"))["size"], 5);
    let estimate = sandbox.run(&format!("graphq estimate mis {view} --json")).ok();
    assert_eq!(serde_json::from_str::<serde_json::Value>(&estimate).unwrap()["estimate"], 5);
    let explained = sandbox.run(&format!("graphq explain mis b {view}")).ok();
    for words in ["b is out", "is in the set", "fewest free neighbours", "Order: adaptive."] {
        assert!(explained.contains(words), "{explained}");
    }
    for (options, points) in
        [("--min-weight 1", true), ("--min-weight 0", false), ("", false), (view, false)]
    {
        for command in ["solve mis", "run -"] {
            let said = sandbox.pipe("mis a\n", &format!("graphq {command} {options}")).stderr;
            assert_eq!(said.contains("--order adaptive"), points, "{command} {options}: {said}");
        }
    }
    let said = sandbox.pipe("mis a\n", "graphq run - --order adaptive --max-probes 3").stderr;
    assert!(said.contains("reads its whole component"), "{said}");
    let auto = answers(&sandbox, "mis b\n", &format!("{view} --max-probes 3 --plan auto"));
    assert_eq!(auto, ["false"]);
}

#[test]
fn adaptive_is_refused_where_it_means_nothing() {
    let sandbox = Sandbox::with_graph("1 2\n");
    for (queries, command, advice) in [
        ("", "solve matching", "is for mis and cluster"),
        ("", "estimate component", "is for mis and cluster"),
        ("1\n", "run - --ask first-fit", "is for mis and cluster"),
        ("orient 1 2\n", "run -", "is for mis and cluster"),
        ("color 1\n", "run - --plan whole", "is for mis and cluster"),
        ("", "rounds mis", "use `graphq solve`"),
    ] {
        assert_refused(&sandbox, queries, &format!("{command} --order adaptive"), advice);
    }
    let groups = grouped(&memberships(1, 10), &scores(10, 3), "mmap");
    assert_refused(&groups, "", "solve mis --order adaptive", "import the pairs");
}

#[test]
fn largest_on_groups_equals_largest_on_their_cliques() {
    let (rows, scores) = (memberships(4, 60), scores(60, 5));
    let fellows = |&(item, group): &(u64, u64)| {
        let fellows = rows.iter().filter(move |other| other.1 == group);
        fellows.map(move |other| format!("doc{item} doc{}\n", other.0))
    };
    let cliques = imported(&rows.iter().flat_map(fellows).collect::<String>(), &scores, "");
    for backend in backends() {
        let groups = grouped(&rows, &scores, backend);
        for problem in ["mis", "cluster", "first-fit"] {
            let (view, solve) = ("--order largest --seed 3", |sandbox, view| {
                solved(sandbox, &format!("{problem} {view}"))
            });
            assert_eq!(solve(&groups, view), solve(&cliques, view));
            assert_eq!(compare(&groups, problem, view, 3), 20);
        }
    }
}

#[test]
fn largest_refuses_groups_past_its_limit() {
    let rows: String = (0..100_001).map(|item| format!("{item} 0\n")).collect();
    let sandbox = Sandbox::new();
    sandbox.pipe(rows, "graphpack import - --groups").ok();
    let outcome = sandbox.run("graphq solve first-fit --order largest");
    outcome.fails_with(&["10,000,200,001", "limit of 10000000000", "--order priority"]);
}

#[test]
fn check_knows_the_exact_degrees_among_large_groups_that_overlap() {
    let rows = (0..600).map(|item| format!("{item} {}\n{item} {}\n", item % 3, (item + 1) % 3));
    let sandbox = Sandbox::new();
    // One more item, by itself, makes 601 a colour that some degree might allow.
    sandbox.pipe(rows.collect::<String>() + "600 9\n", "graphpack import - --groups").ok();
    let colors = sandbox.run("graphq solve first-fit").ok();
    sandbox.pipe(&colors, "graphq check first-fit -").ok();
    let verdict = sandbox.pipe(colors.replace("\t600\n", "\t601\n"), "graphq check color -");
    verdict.fails_with(&["1 violation", "past the palette of its degree, 599"]);
}

#[test]
fn orders_reach_their_sizes_on_public_graphs() {
    let Some(graphs) = shared_graphs("orders_reach_their_sizes_on_public_graphs") else { return };
    let figures = |file: &str, import: &str, solve: &str| {
        let (sandbox, file) = (Sandbox::new(), graphs.join("large").join(file));
        sandbox.run(&format!("graphpack import {} {import}", file.display())).ok();
        let figures = summary(&sandbox, &format!("solve {solve} -o solved.tsv"));
        sandbox.run(&format!("graphq check {solve} solved.tsv")).ok();
        figures
    };
    let kept = figures("bcsstk29.graph.gz", "", "mis --order adaptive");
    assert!(kept["size"].as_u64().unwrap() >= 1290, "{kept}");
    let colored = figures("bayer10.mtx.gz", "--groups", "first-fit --order largest");
    assert!(colored["colors"].as_u64().unwrap() <= 30, "{colored}");
}
