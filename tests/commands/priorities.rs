//! Questions on stores with priorities or groups, on each back end that is built.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use crate::linkage::{answers, assert_refused, solved, summary};
use crate::solve::{compare, mixed_graph};
use crate::support::Sandbox;

const STABLE: [&str; 7] = ["mis", "cluster", "component", "first-fit", "matching", "mcm", "mwm"];

pub fn backends() -> impl Iterator<Item = &'static str> {
    ["mmap"].into_iter().chain(cfg!(feature = "rocksdb").then_some("rocksdb"))
}

pub fn hash(seed: u64, value: u64) -> u64 {
    let product = (value + 1 + (seed << 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product ^ product >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32
}

/// Edges between `doc0`, `doc2` and so on, each once, with few weights.
pub fn edges(seed: u64, vertices: u64) -> BTreeMap<(String, String), i64> {
    let edge = |line: &str| {
        let [u, v, weight] = line.split(' ').collect::<Vec<_>>()[..] else { unreachable!() };
        ((format!("doc{}", u.min(v)), format!("doc{}", u.max(v))), weight.parse().unwrap())
    };
    mixed_graph(seed, vertices).lines().map(edge).filter(|((u, v), _)| u != v).collect()
}

pub fn text(edges: &BTreeMap<(String, String), i64>) -> String {
    edges.iter().map(|((u, v), weight)| format!("{u} {v} {weight}\n")).collect()
}

/// So many scores for `doc0`, `doc2` and so on, from so many values.
pub fn scores(vertices: u64, values: u64) -> String {
    let rows = (0..vertices).map(|v| format!("doc{},{}\n", 2 * v, hash(1, v) % values));
    ["id,score\n".to_owned()].into_iter().chain(rows).collect()
}

pub fn imported(rows: &str, scores: &str, options: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("scores.csv", scores);
    sandbox.pipe(rows, &format!("graphpack import - --priority scores.csv {options}")).ok();
    sandbox
}

/// Items in up to three groups each, one of them large.
pub fn memberships(seed: u64, items: u64) -> BTreeSet<(u64, u64)> {
    let groups = |item| {
        (0..hash(seed, item) % 4).map(move |i| (2 * item, hash(seed + i + 1, item) % (items / 2)))
    };
    (0..items).flat_map(groups).chain((0..items).step_by(2).map(|item| (2 * item, 9999))).collect()
}

pub fn grouped(rows: &BTreeSet<(u64, u64)>, scores: &str, backend: &str) -> Sandbox {
    let rows: String = rows.iter().map(|(item, group)| format!("doc{item} g{group}\n")).collect();
    imported(&rows, scores, &format!("--groups --backend {backend}"))
}

#[test]
fn clusters_are_those_of_the_sequential_algorithm() {
    let (edges, vertices) = (edges(2, 150), 151);
    // Distinct scores, so that the order is plain to see.
    let score = |v: u64| v * 37 % vertices;
    let rows = (0..vertices).map(|v| format!("doc{},{}\n", 2 * v, score(v))).collect::<String>();
    let mut order = Vec::from_iter(0..vertices);
    order.sort_by_key(|&v| std::cmp::Reverse(score(v)));
    let mut expected = BTreeMap::new();
    for own in order.iter().map(|v| format!("doc{}", 2 * v)) {
        if !expected.contains_key(&own) {
            let heavy =
                edges.iter().filter(|((u, v), weight)| **weight >= 2 && (*u == own || *v == own));
            for other in heavy.flat_map(|((u, v), _)| [u, v]).chain([&own]) {
                expected.entry(other.clone()).or_insert(own.clone());
            }
        }
    }
    for backend in backends() {
        let sandbox =
            imported(&text(&edges), &format!("id,score\n{rows}"), &format!("--backend {backend}"));
        assert_eq!(solved(&sandbox, "cluster --min-weight 2"), expected);
        assert_eq!(compare(&sandbox, "cluster", "--min-weight 2", 1), 151);
    }
}

#[test]
fn solve_equals_run_and_a_threshold_equals_an_import_with_it() {
    for (seed, backend) in (1..).zip(backends()) {
        let (edges, scores) = (text(&edges(seed, 90)), scores(70, 9));
        let whole = imported(&edges, &scores, &format!("--backend {backend}"));
        let cut = imported(&edges, &scores, "--min-weight 2");
        let further = ["mwm --rounds 1", "mwm --capacity 2", "matching --capacity 3"];
        for arguments in STABLE.into_iter().chain(further) {
            let (problem, options) = arguments.split_once(' ').unwrap_or((arguments, ""));
            assert!(compare(&whole, problem, options, 1) > 70);
            assert!(
                compare(&whole, problem, &format!("{options} --min-weight 2 --io direct"), 1) > 70
            );
            assert_eq!(
                solved(&whole, &format!("{arguments} --min-weight 2")),
                solved(&cut, arguments)
            );
        }
        assert!(compare(&whole, "color", "", 1) > 70);
        assert_eq!(summary(&whole, "solve mis")["options"]["order"], "priority");
        assert_refused(&whole, "", "rounds mis", "--order degree");
    }
}

#[test]
fn an_order_that_is_given_goes_before_the_priorities() {
    let edges = text(&edges(3, 80));
    let (plain, stable) = (Sandbox::with_graph(&edges), Sandbox::new());
    stable.pipe(&edges, "graphpack import - --stable").ok();
    assert_eq!(solved(&stable, "mis --order degree"), solved(&plain, "mis"));
    assert_ne!(solved(&stable, "mis"), solved(&plain, "mis"));
    assert_eq!(
        stable.run("graphq rounds mis --order degree").ok(),
        plain.run("graphq solve mis").ok()
    );
}

#[test]
fn an_unrelated_edge_changes_no_stable_answer() {
    let edges = edges(5, 120);
    let [before, after] = ["", "aaa aab 3\n"].map(|more| {
        let sandbox = Sandbox::new();
        sandbox.pipe(text(&edges) + more, "graphpack import - --stable").ok();
        sandbox
    });
    for problem in STABLE.into_iter().chain(["mwm --rounds 2", "mcm --eps 0.2"]) {
        let mut later = solved(&after, problem);
        later.retain(|vertex, _| vertex.starts_with("doc"));
        assert_eq!(later, solved(&before, problem), "{problem}");
    }
    let queries: String = edges.keys().map(|(u, v)| format!("orient {u} {v}\n")).collect();
    assert_eq!(answers(&before, &queries, ""), answers(&after, &queries, ""));
}

#[test]
fn groups_equal_their_cliques_written_out() {
    for (seed, backend) in (1..).zip(backends()) {
        let (rows, scores) = (memberships(seed, 160), scores(150, 20));
        let mut pairs = String::new();
        for (a, b) in
            rows.iter().flat_map(|a| rows.iter().filter(|b| a.1 == b.1).map(move |b| (a, b)))
        {
            writeln!(pairs, "doc{} doc{}", a.0, b.0).unwrap();
        }
        let (groups, cliques) = (grouped(&rows, &scores, backend), imported(&pairs, &scores, ""));
        for problem in ["mis", "cluster", "component", "first-fit"] {
            assert_eq!(
                solved(&groups, &format!("{problem} --io direct")),
                solved(&cliques, problem)
            );
            assert!(compare(&groups, problem, "", 1) >= 150);
        }
        let queries = (0..60).map(|v| format!("degree doc{0}\nedge doc{0} doc4\n", 2 * v));
        let queries = queries.collect::<String>() + "degree nobody\nmis nobody\nedge doc0 nobody\n";
        assert_eq!(answers(&groups, &queries, ""), answers(&cliques, &queries, ""));
        let [ours, theirs] = [&groups, &cliques].map(|sandbox| {
            answers(sandbox, "neighbors doc4\n", "")[0]
                .split(' ')
                .map(String::from)
                .collect::<BTreeSet<_>>()
        });
        assert_eq!(ours, theirs);
        for command in ["solve mis", "estimate mis"] {
            assert!(
                (0.5..=1.0).contains(&summary(&groups, command)["proved_share"].as_f64().unwrap())
            );
        }
        for problem in ["cluster", "component"] {
            let clusters = &summary(&groups, &format!("solve {problem}"))["clusters"];
            assert_eq!(&summary(&groups, &format!("estimate {problem}"))["estimate"], clusters);
        }
    }
}

#[test]
fn chains_of_groups_are_clustered_whether_or_not_rounds_reach_their_ends() {
    for length in [9, 300] {
        let rows = (0..length).flat_map(|link| [(link, link), (link + 1, link)]).collect();
        let scores: String = (0..=length).map(|item| format!("doc{item} {item}\n")).collect();
        let solution = grouped(&rows, &scores, "mmap").run("graphq solve cluster").ok();
        let kept = |item| format!("doc{item}\tdoc{}", item + (length - item) % 2);
        let expected: BTreeSet<_> = (0..=length).map(kept).collect();
        assert_eq!(solution.lines().skip(1).map(String::from).collect::<BTreeSet<_>>(), expected);
    }
}

#[test]
fn groups_are_checked_explained_and_refused_what_they_lack() {
    let sandbox = imported("a x\nb x\nb y\nc y\nd z\n", "id,score\na,3\nb,2\nc,1\n", "--groups");
    let check = |problem: &str, cells: [&str; 4]| {
        let rows = ["a", "b", "c", "d"].iter().zip(cells).map(|(v, cell)| format!("{v}\t{cell}\n"));
        sandbox.pipe(rows.collect::<String>(), &format!("graphq check {problem} -"))
    };
    check("mis", ["0", "1", "0", "1"]).ok();
    check("mis", ["1", "1", "0", "1"]).fails_with(&["both in the set"]);
    check("mis", ["1", "0", "0", "1"]).fails_with(&["not maximal"]);
    check("cluster", ["a", "c", "c", "d"]).ok();
    check("cluster", ["a", "d", "c", "d"]).fails_with(&["not its neighbour"]);
    check("component", ["1", "1", "2", "3"]).fails_with(&["different labels"]);
    check("first-fit", ["1", "3", "2", "1"]).ok();
    check("first-fit", ["1", "2", "2", "1"]).fails_with(&["both have colour 2"]);
    check("first-fit", ["3", "2", "1", "1"]).fails_with(&["past the palette"]);

    let why = sandbox.run("graphq explain cluster b").ok();
    assert!(
        why.contains("b is dropped for a, with which it shares a group")
            && why.contains("in 1 group")
    );
    assert_eq!(
        sandbox.run("graphq solve cluster --pairs").ok(),
        "source\ttarget\tweight\nb\ta\t\n"
    );
    for (queries, command, advice) in [
        ("", "solve matching", "ask mis, first-fit, cluster, component"),
        ("", "estimate mwm", "import the pairs"),
        ("color a\n", "run -", "does not answer color"),
        ("probe a 1\n", "run -", "does not answer probe"),
        ("", "run - --ask weight", "does not answer weight"),
        ("", "explain orient a b", "does not answer orient"),
        ("", "solve mis --order degree", "leave out --order degree"),
        ("", "solve mis --min-weight 1", "groups have no weights"),
        ("", "rounds mis", "graphq solve"),
    ] {
        assert_refused(&sandbox, queries, command, advice);
    }
}

#[test]
fn a_large_group_costs_its_head_and_is_coloured_without_its_clique() {
    let rows: String =
        (0..30_000).map(|item| format!("{item} 0\n{item} {}\n", 1 + item / 3)).collect();
    let sandbox = imported(&rows, "id,score\n7,1\n", "--groups");
    assert_eq!(answers(&sandbox, "cluster 29999\nmis 15000\n", "--max-probes 20"), ["7", "false"]);
    assert_eq!(summary(&sandbox, "solve first-fit -o colors.tsv")["colors"], 30_000);
    sandbox.run("graphq check first-fit colors.tsv").ok();
}

#[test]
fn a_chain_of_priorities_is_over_budget_and_solved() {
    let edges: String = (0..20_000).map(|v| format!("{v} {}\n", v + 1)).collect();
    let scores: String = (0..=20_000).map(|v| format!("{v},{}\n", -v)).collect();
    let sandbox = imported(&edges, &format!("id,score\n{scores}"), "");
    let queries = "cluster 19999\nmatching 19999\ncluster 3\n";
    assert_eq!(
        answers(&sandbox, queries, "--max-probes 5000"),
        ["over-budget", "over-budget", "2"]
    );
    let parsed = |(v, answer): (String, String)| (v.parse::<u32>().unwrap(), answer.parse().ok());
    assert!(
        solved(&sandbox, "cluster")
            .into_iter()
            .map(parsed)
            .all(|(v, kept)| kept == Some(v / 2 * 2))
    );
    let partner = |v| (v < 20_000).then_some(v ^ 1);
    assert!(
        solved(&sandbox, "matching").into_iter().map(parsed).all(|(v, found)| found == partner(v))
    );
}

#[test]
fn a_hub_under_a_threshold_is_solved_as_it_is_asked() {
    let mut edges = String::new();
    for (hub, v) in (0..2).flat_map(|hub| (2..4400).map(move |v| (hub, v))) {
        writeln!(edges, "{hub} {v} {}", hash(hub, v) % 1000).unwrap();
    }
    let sandbox = imported(&edges, "id,score\n900,1\n", "");
    for options in ["--min-weight 997", "--min-weight 600 --order degree"] {
        for problem in ["cluster", "component", "matching"] {
            assert!(compare(&sandbox, problem, options, 997) >= 5);
        }
    }
}

#[cfg(feature = "rocksdb")]
#[test]
fn an_updated_store_answers_as_a_fresh_import() {
    let (mut edges, mut scores) = (edges(6, 80), scores(81, 7));
    let updated = imported(&text(&edges), &scores, "--backend rocksdb");
    let mut changes = "= doc40 99\n= brand-new 50\n".to_owned();
    scores += "doc40,99\nbrand-new,50\n";
    for (u, v) in edges.keys().step_by(9).cloned().collect::<Vec<_>>() {
        writeln!(changes, "- {u} {v}").unwrap();
        edges.remove(&(u, v));
    }
    for (u, v) in [("brand-new", "doc0"), ("aardvark", "doc2"), ("aardvark", "brand-new")] {
        writeln!(changes, "+ {u} {v} 4").unwrap();
        edges.insert((u.into(), v.into()), 4);
    }
    updated.pipe(changes, "graphpack update -").ok();
    let fresh = imported(&text(&edges), &scores, "");
    for problem in STABLE {
        assert_eq!(solved(&updated, problem), solved(&fresh, problem), "{problem}");
        assert!(compare(&updated, problem, "--min-weight 1", 1) > 80);
    }

    let (mut rows, mut changes) = (memberships(3, 80), String::new());
    let updated = grouped(&rows, &self::scores(84, 7), "rocksdb");
    for row @ (item, group) in rows.iter().step_by(3).copied().collect::<Vec<_>>() {
        writeln!(changes, "- doc{item} g{group}").unwrap();
        rows.remove(&row);
    }
    for row @ (item, group) in [(162, 5000), (4, 5000), (164, 9999), (166, 6000)] {
        writeln!(changes, "+ doc{item} g{group}").unwrap();
        rows.insert(row);
    }
    updated.pipe(changes, "graphpack update -").ok();
    let fresh = grouped(&rows, &self::scores(84, 7), "mmap");
    for problem in ["mis", "cluster", "component", "first-fit"] {
        assert_eq!(solved(&updated, problem), solved(&fresh, problem), "{problem}");
        assert_eq!(compare(&updated, problem, "", 1), 84);
    }
}
