//! Clusters, components, thresholds, capacities and proved shares, in every command.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde_json::{Value, json};

use crate::solve::{compare, mixed_graph};
use crate::support::Sandbox;

/// Two chains of near-duplicates, a light edge between them, and a document by itself.
pub const DOCUMENTS: &str = "a b 0.95\nb c 0.92\nc d 0.97\nd e 0.5\ne f 0.9\ng g 1\n";

const ON_ANY_VIEW: [&str; 7] =
    ["mis", "cluster", "component", "first-fit", "matching", "mcm", "mwm"];

/// The answers of `solve`, by vertex.
pub fn solved(sandbox: &Sandbox, arguments: &str) -> BTreeMap<String, String> {
    let rows = sandbox.run(&format!("graphq solve {arguments}")).ok();
    let cells = rows.lines().skip(1).map(|row| row.split_once('\t').unwrap());
    cells.map(|(vertex, answer)| (vertex.to_owned(), answer.to_owned())).collect()
}

/// The answer of each query, or else its status.
pub fn answers(sandbox: &Sandbox, queries: &str, options: &str) -> Vec<String> {
    let rows = sandbox.pipe(queries, &format!("graphq run - {options}")).stdout;
    let answer = |row: &str| match row.split('\t').collect::<Vec<_>>()[1..3] {
        [answer, "ok"] => answer.to_owned(),
        ref cells => cells[1].to_owned(),
    };
    rows.lines().skip(1).map(answer).collect()
}

pub fn summary(sandbox: &Sandbox, command: &str) -> Value {
    sandbox.run(&format!("graphq {command} --summary summary.json")).ok();
    sandbox.json("summary.json")
}

/// It is wrong usage, and the message has this advice.
#[track_caller]
pub fn assert_refused(sandbox: &Sandbox, queries: &str, command: &str, advice: &str) {
    let outcome = sandbox.pipe(queries, &format!("graphq {command}"));
    assert!(outcome.stderr.contains(advice), "{command}: {}", outcome.stderr);
    outcome.exits(2);
}

fn table(rows: &str) -> String {
    rows.split(',').map(|row| row.trim().replacen(' ', "\t", 1) + "\n").collect()
}

#[test]
fn solve_equals_run_under_thresholds_and_capacities() {
    let sandbox = Sandbox::with_graph(mixed_graph(4, 120));
    for (order, least) in [("degree", 1), ("hash", 0), ("largest", 2)] {
        let view = format!("--order {order} --min-weight {least} --threads {}", least + 1);
        for problem in ON_ANY_VIEW {
            assert!(compare(&sandbox, problem, &view, 1) > 100);
        }
        assert!(compare(&sandbox, "mwm", &format!("{view} --rounds 1"), 1) > 100);
        assert!(compare(&sandbox, "mwm", &format!("{view} --capacity 2"), 1) > 100);
    }
    assert!(compare(&sandbox, "mcm", "--eps 0.15 --min-weight 1", 1) > 50);
    for order in ["degree", "hash", "coloring", "largest"] {
        for problem in ["matching", "mwm"] {
            assert!(compare(&sandbox, problem, &format!("--order {order} --capacity 3"), 1) > 100);
        }
    }
}

#[test]
fn capacities_hold_over_many_sweeps() {
    let sandbox = Sandbox::generated("regular --vertices 1500 --degree 30 --weights");
    for options in ["--capacity 9", "--capacity 9 --order largest --io direct"] {
        for problem in ["matching", "mwm"] {
            assert!(compare(&sandbox, problem, options, 300) >= 5);
        }
    }
}

#[test]
fn answers_the_new_queries() {
    let sandbox = Sandbox::with_graph(DOCUMENTS);
    let queries = "cluster b\ncluster g\ncomponent f\nweight c b\nweight a c\nweight d e\nweight a z\n\
                   degree d\nneighbors d\nedge d e\nmatching d e\n";
    let whole = ["a", "g", "a", "0.92", "not-an-edge", "0.5", "unknown-vertex", "2", "c e", "true"];
    assert_eq!(answers(&sandbox, queries, "")[..10], whole);
    let cut = [
        "a",
        "g",
        "e",
        "0.92",
        "not-an-edge",
        "not-an-edge",
        "unknown-vertex",
        "1",
        "c",
        "false",
        "not-an-edge",
    ];
    assert_eq!(answers(&sandbox, queries, "--min-weight 0.9"), cut);
    assert_eq!(
        answers(&sandbox, "mwm c\nmwm b c\nmis a\n", "--capacity 2"),
        ["d b", "true", "true"]
    );
    let row = sandbox.pipe("mwm c\n", "graphq run - --capacity 2 --format jsonl").ok();
    assert_eq!(serde_json::from_str::<Value>(&row).unwrap()["answer"], json!(["d", "b"]));
}

#[test]
fn a_component_goes_by_its_least_name_with_integers_in_numeric_order() {
    let sandbox = Sandbox::with_graph("100000000000 9\n9 10\n-3 -20\n-20 5\nb a\na 70\n");
    let firsts = solved(&sandbox, "component");
    assert_eq!(["10", "5", "b"].map(|vertex| &firsts[vertex]), ["9", "-20", "70"]);
    assert_eq!(compare(&sandbox, "component", "", 1), 9);
}

#[test]
fn a_giant_component_is_over_budget_but_solved_and_estimated() {
    let sandbox = Sandbox::generated("regular --vertices 5000 --degree 6");
    assert_eq!(answers(&sandbox, "component 7\n", "--max-probes 9000"), ["over-budget"]);
    assert_eq!(summary(&sandbox, "solve component")["largest_cluster"], 5000);
    let estimate = sandbox.run("graphq estimate component --error 0.05 --json").ok();
    let estimate: Value = serde_json::from_str(&estimate).unwrap();
    assert!(estimate["low"].as_u64() <= Some(1) && estimate["high"].as_u64() < Some(250));
}

#[test]
fn summaries_count_the_clusters() {
    let sandbox = Sandbox::with_graph(DOCUMENTS);
    let figures = summary(&sandbox, "solve component --min-weight 0.9");
    assert_eq!((&figures["clusters"], &figures["largest_cluster"]), (&json!(3), &json!(4)));
    let class = |size: u32| json!({ "min_size": size, "max_size": size, "clusters": 1 });
    assert_eq!(figures["size_histogram"], json!([class(1), class(2), class(4)]));
    assert_eq!(
        (&figures["proved_share"], &figures["options"]["min_weight"]),
        (&Value::Null, &json!(0.9))
    );
    let words = sandbox.run("graphq solve component --min-weight 0.9").stderr;
    assert!(
        words.contains("3 components, the largest of 4") && words.contains("1 of 2"),
        "{words}"
    );
    for problem in ["cluster", "component"] {
        let clusters = &summary(&sandbox, &format!("solve {problem} --min-weight 0.9"))["clusters"];
        assert_eq!(
            &summary(&sandbox, &format!("estimate {problem} --min-weight 0.9"))["estimate"],
            clusters
        );
    }
}

#[test]
fn check_takes_any_valid_solution_and_no_other() {
    let sandbox = Sandbox::with_graph(DOCUMENTS);
    let check = |arguments: &str, rows: &str| {
        sandbox.pipe(table(rows), &format!("graphq check {arguments} -"))
    };
    for b in ["a", "c"] {
        check("cluster", &format!("a a, b {b}, c c, d c, e f, f f, g g")).ok();
    }
    check("cluster", "a a, b f, c c, d c, e f, f f, g g").fails_with(&["not its neighbour"]);
    check("cluster", "a a, b b, c c, d c, e f, f f, g g")
        .fails_with(&["both stand for themselves"]);
    check("cluster", "a a, b a, c c, d e, e f, f f, g g")
        .fails_with(&["does not stand for itself"]);
    check("cluster", "a a, b a, c c, d e, e e, f e, g g").ok();
    check("cluster --min-weight 0.9", "a a, b a, c c, d e, e e, f e, g g")
        .fails_with(&["not its neighbour"]);

    let components = "component --min-weight 0.9";
    check(components, "id part, a 0, b 0, c 0, d 0, e a, f a, g x y").ok();
    check(components, "a 0, b 0, c 0, d 1, e a, f a, g x").fails_with(&["different labels"]);
    check(components, "a 0, b 0, c 0, d 0, e a, f a, g 0").fails_with(&["not connected"]);
    check("component", "a 0, b 0, c 0, d 0, e a, f a, g x").fails_with(&["different labels"]);

    let lists = "matching --capacity 2 --min-weight 0.9";
    check(lists, "a b, b c a, c b d, d c, e f, f e, g").ok();
    check("mwm --capacity 2", "a ['b'], b [a], c [], d, e, f, g").ok();
    check(lists, "a b, b a, c d, d c, e f, f e, g").fails_with(&["both have room"]);
    check(lists, "a b, b c a, c b d, d c e, e f d, f e, g").fails_with(&["share no edge"]);
    check(lists, "a b b, b c a, c b d, d c, e f, f e, g").fails_with(&["twice"]);
    check(lists, "a b, b c, c b d, d c, e f, f e, g").fails_with(&["does not name it back"]);
    check("mwm --capacity 1", "a b, b c a, c b, d, e, f, g")
        .fails_with(&["2 partners, and room for 1"]);
}

#[test]
fn pairs_are_ready_to_join() {
    let sandbox = Sandbox::with_graph(DOCUMENTS);
    let pairs = |arguments: &str| sandbox.run(&format!("graphq solve {arguments} --pairs")).ok();
    assert_eq!(pairs("mwm"), "source\ttarget\tweight\na\tb\t0.95\nc\td\t0.97\ne\tf\t0.9\n");
    assert!(pairs("cluster --min-weight 0.95").contains("\nb\ta\t0.95\n"));
    assert_eq!(pairs("cluster --min-weight 0.95").lines().count(), 3);

    sandbox
        .pipe("1 1 0.5\n1 x 0.9\n2 x 0.8\n3 x 0.7\n", "graphpack import - --bipartite --force")
        .ok();
    assert_eq!(pairs("mwm --capacity L=1,R=2"), "source\ttarget\tweight\n1\tx\t0.9\n2\tx\t0.8\n");
    assert_eq!(pairs("mwm --capacity L=2,R=1"), "source\ttarget\tweight\n1\tx\t0.9\n1\t1\t0.5\n");
    for problem in ["matching", "mwm"] {
        assert_eq!(compare(&sandbox, problem, "--capacity L=1,R=2", 1), 5);
    }
    // With an edge inside one id space, only the prefixes can tell the names apart.
    sandbox.pipe("L:1 L:2\nL:3 R:1\n", "graphpack import - --force").ok();
    assert_eq!(pairs("matching"), "source\ttarget\tweight\nL:1\tL:2\t1\nL:3\tR:1\t1\n");
    assert_eq!(summary(&sandbox, "solve matching")["proved_share"], 1.0);
}

#[test]
fn proves_a_share_that_is_true_and_better_than_the_guarantee() {
    let share = |sandbox: &Sandbox, command: &str| {
        summary(sandbox, command)["proved_share"].as_f64().unwrap()
    };
    // Greedy by weight takes the middle edge, of 6, where the optimum is 10 and the bound 11.
    let path = Sandbox::with_graph("1 2 5\n2 3 6\n3 4 5\n");
    for command in ["solve", "estimate"] {
        assert_eq!(share(&path, &format!("{command} mwm")), 6.0 / 11.0);
        assert_eq!(share(&path, &format!("{command} matching")), 1.0);
        assert_eq!(share(&path, &format!("{command} mwm --capacity 2")), 1.0);
        assert_eq!(share(&path, &format!("{command} mis")), 1.0);
    }
    let verdict = path.pipe(table("1, 2 3, 3 2, 4"), "graphq check matching - --json").ok();
    assert_eq!(serde_json::from_str::<Value>(&verdict).unwrap()["proved_share"], 0.5);
    assert!(path.run("graphq solve mwm").stderr.contains("at least 54.5 % of the optimum"));
    assert_eq!(summary(&path, "solve color")["proved_share"], Value::Null);

    // Half of the vertices is a poor bound for stars, and their centres are a cover.
    let mut stars = String::new();
    (0..6000).for_each(|leaf| writeln!(stars, "{} {}", leaf % 1000, 1000 + leaf).unwrap());
    let stars = Sandbox::with_graph(stars);
    for problem in ["matching", "mis"] {
        assert_eq!(share(&stars, &format!("solve {problem}")), 1.0);
        assert!((0.6..=1.0).contains(&share(&stars, &format!("estimate {problem} --error 0.015"))));
    }
    let mixed = Sandbox::with_graph(mixed_graph(7, 400));
    let size = |command: &str| summary(&mixed, command)["size"].as_f64().unwrap();
    let truth = size("solve matching --order hash") / size("solve mcm --eps 0.02");
    assert!((0.6..=truth).contains(&share(&mixed, "solve matching --order hash")));
}

#[test]
fn an_estimate_of_weights_is_never_below_the_truth() {
    let sandbox = Sandbox::with_graph("1 2 1.7e308\n3 4 1.7e308\n");
    sandbox.run("graphq estimate mwm --json").fails_with(&["smaller weights"]);
    let light: String = (1..3000).map(|at| format!("{} {} 1\n", 2 * at, 2 * at + 1)).collect();
    let sandbox = Sandbox::with_graph(light + "0 1 1e19\n");
    assert!(summary(&sandbox, "estimate mwm")["high"].as_f64() > Some(1e19));
}

#[test]
fn explains_a_drop_a_path_and_a_decision_that_was_not_needed() {
    let sandbox = Sandbox::with_graph(DOCUMENTS);
    let explain = |query: &str| sandbox.run(&format!("graphq explain {query}")).ok();
    let dropped = explain("cluster b --min-weight 0.9");
    assert!(dropped.contains("b is dropped for a, at similarity 0.95"), "{dropped}");
    assert!(dropped.contains("a is in the set") && dropped.contains("weight 0.9 or more"));
    assert!(explain("cluster a").contains("a is kept"));
    assert!(explain("component f").contains("a is the first by name"));
    assert!(explain("mwm c --capacity 2").contains("c takes d, at similarity 0.97"));
    assert!(explain("neighbors d --min-weight 0.9").contains("1 neighbour"));
    assert!(explain("weight a b").starts_with("weight a b: 0.95"));
    assert!(explain("orient a b --order largest").contains("b has degree 2"));

    let sandbox = Sandbox::with_graph("1 2 5\n2 3 6\n3 4 5\n");
    let flipped = sandbox.run("graphq explain mwm 1 --rounds 1").ok();
    assert!(flipped.contains("why this one: it brings a weight of 10 for 6"), "{flipped}");
    let cut_short = sandbox.run("graphq explain mwm 1 2").ok();
    assert!(
        cut_short.contains("1 needs no decision") && !cut_short.contains("undecided"),
        "{cut_short}"
    );
}

#[test]
fn what_is_not_supported_is_wrong_usage_with_advice() {
    let (plain, weighted) = (Sandbox::with_graph("a b\n"), Sandbox::with_graph(DOCUMENTS));
    for command in
        ["solve mis", "estimate mis", "check mis -", "explain mis a", "run -", "run - --ask mis"]
    {
        assert_refused(&plain, "", &format!("{command} --order priority"), "--stable");
        assert_refused(&plain, "", &format!("{command} --min-weight 1"), "--weight-column");
        assert_refused(&weighted, "", &format!("{command} --min-weight nan"), "finite");
        assert_refused(
            &weighted,
            "",
            &format!("{command} --min-weight 1 --order coloring"),
            "another order",
        );
        if command != "run -" {
            assert_refused(&plain, "", &format!("{command} --capacity 2"), "is for matching");
        }
    }
    for (queries, command, advice) in [
        ("", "solve matching --capacity L=1,R=2", "--bipartite"),
        ("", "solve matching --capacity 0", "1 or more"),
        ("", "solve mwm --capacity 2 --rounds 1", "without --rounds"),
        ("mcm a\n", "run - --capacity 2", "is for matching"),
        ("", "solve color --min-weight 1", "use first-fit"),
        ("linial a\n", "run - --min-weight 1", "use first-fit"),
        ("probe a 1\n", "run - --min-weight 1", "ask neighbors"),
        ("", "solve component --pairs", "leave it out"),
        ("", "rounds component", "solve component"),
        ("", "rounds mis --min-weight 1", "import the graph with --min-weight"),
        ("", "rounds matching --capacity 2", "graphq solve"),
        ("", "rounds mis --order priority", "--order degree"),
    ] {
        assert_refused(&weighted, queries, command, advice);
    }
}

#[test]
fn a_run_is_not_resumed_under_another_threshold_or_capacity() {
    let sandbox = Sandbox::with_graph(DOCUMENTS);
    sandbox.write("queries", "mwm a\n");
    let run =
        |options: &str| sandbox.run(&format!("graphq run queries -o rows.tsv --resume {options}"));
    run("--min-weight 0.9").ok();
    run("--min-weight 0.9").ok();
    run("--min-weight 0.8").fails_with(&["--min-weight"]);
    run("--min-weight 0.9 --capacity 2").fails_with(&["--capacity"]);
}
