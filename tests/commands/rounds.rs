//! `graphq rounds`.

use std::collections::BTreeSet;

use graphq::oracle::{Order, Problem};

use crate::support::{Sandbox, shared_graphs};

const ODD_NAMES: &str =
    "source,target\n\"a\tb\",\"say \"\"hi\"\"\"\n\"a\tb\",é\né,007\nalone,alone\n";

fn assert_same_as_solve(sandbox: &Sandbox, arguments: &str) {
    let solved = sandbox.run(&format!("graphq solve {arguments}")).ok();
    assert!(sandbox.run(&format!("graphq rounds {arguments}")).ok() == solved, "{arguments}");
}

#[test]
fn prints_what_solve_prints() {
    let grid = Sandbox::generated("grid --side 18 --weights");
    for problem in
        Problem::ALL.iter().filter(|problem| !matches!(problem, Problem::Component | Problem::Link))
    {
        for order in [Order::Degree, Order::Hash, Order::Coloring, Order::Largest] {
            assert_same_as_solve(&grid, &format!("{problem} --order {order} --seed 5"));
        }
    }
    assert_same_as_solve(&grid, "mwm --rounds 1");
    assert_same_as_solve(&grid, "mcm --eps 1/4 --io direct");
    for sandbox in [Sandbox::with_graph(ODD_NAMES), Sandbox::with_graph("5 5\n900 7\n7 30\n")] {
        assert_same_as_solve(&sandbox, "MATCHING");
        assert_same_as_solve(&sandbox, "mcm --format jsonl");
        assert_same_as_solve(&sandbox, "colour");
    }
}

#[test]
fn gives_valid_solutions_on_roads() {
    let Some(graphs) = shared_graphs("gives_valid_solutions_on_roads") else { return };
    let sandbox = Sandbox::with_graph(std::fs::read(graphs.join("formats/rome99.gr")).unwrap());
    for (algorithm, problem) in [
        ("mis --order coloring", "mis"),
        ("matching --order coloring", "matching"),
        ("mcm", "mcm"),
        ("mwm --rounds 1", "mwm"),
        ("linial", "linial"),
        ("delta-plus-one", "linial"),
    ] {
        sandbox.run(&format!("graphq rounds {algorithm} -o rows.tsv")).ok();
        sandbox.run(&format!("graphq check {problem} rows.tsv")).ok();
    }
}

#[test]
fn the_summary_has_the_rounds_and_the_messages() {
    let sandbox = Sandbox::generated("grid --side 30 --weights");
    let outcome = sandbox.run("graphq rounds linial -o rows.tsv --summary s.json");
    assert!(outcome.stderr.contains("rounds 2, messages 6960"), "{}", outcome.stderr);
    assert_eq!(outcome.ok(), "");
    let summary = sandbox.json("s.json");
    assert_eq!([&summary["rounds"], &summary["messages"]], [2, 4 * 1740]);

    sandbox.run("graphq solve mwm --rounds 1 --summary solved.json").ok();
    let counts = |threads| {
        sandbox
            .run(&format!("graphq rounds mwm --rounds 1 --summary s.json --threads {threads}"))
            .ok();
        let summary = sandbox.json("s.json");
        assert_eq!(summary["weight"], sandbox.json("solved.json")["weight"]);
        assert_eq!(summary["options"]["rounds"], 1);
        ["rounds", "messages"].map(|key| summary[key].as_u64().unwrap())
    };
    let [rounds, messages] = counts(1);
    assert!(rounds > 3 && messages == rounds * 2 * 1740 && counts(3) == [rounds, messages]);
}

#[test]
fn cole_vishkin_takes_rings_and_refuses_the_rest() {
    let ring = Sandbox::generated("ring --vertices 1001");
    ring.run("graphq rounds cole-vishkin -o rows.tsv --summary s.json").ok();
    ring.run("graphq check color rows.tsv").ok();
    assert_eq!(ring.json("s.json")["colors"], 3);
    assert_eq!(ring.json("s.json")["problem"], "cole-vishkin");

    let star = Sandbox::with_graph("1 2\n1 3\n1 4\n");
    star.run("graphq rounds cole-vishkin -o rows.tsv").fails_with(&["rings only", "3 neighbours"]);
    assert_eq!(star.files(), ["graph.gpk"]);
    star.run("graphq rounds mis --by linial").exits(2);
    star.run("graphq rounds mis -o graph.gpk").fails_with(&["destroy"]);
}

#[test]
fn orient_gives_each_edge_one_direction() {
    let clique = Sandbox::with_graph("1 2\n1 3\n1 4\n2 3\n2 4\n3 4\n");
    for by in ["linial", "delta-plus-one"] {
        let rows = clique.run(&format!("graphq rounds orient --by {by} --summary s.json")).ok();
        let arcs = rows.strip_prefix("source\ttarget\n").unwrap().lines();
        let edges: BTreeSet<BTreeSet<_>> = arcs.map(|row| row.split('\t').collect()).collect();
        assert_eq!((edges.len(), rows.lines().count()), (6, 7));
        let summary = clique.json("s.json");
        assert_eq!([&summary["radius"], &summary["reach"]], [3, 4]);
    }
    let rows = Sandbox::with_graph(ODD_NAMES).run("graphq rounds orient --format jsonl").ok();
    let rows = rows.lines().map(|row| serde_json::from_str::<serde_json::Value>(row).unwrap());
    let names =
        rows.flat_map(|row| ["source", "target"].map(|end| row[end].as_str().map(String::from)));
    let names: BTreeSet<_> = names.map(Option::unwrap).collect();
    assert_eq!(Vec::from_iter(names), ["007", "a\tb", "say \"hi\"", "é"]);
}

/// The figure in a refusal, like `34M`.
fn memory_needed(sandbox: &Sandbox, line: &str) -> String {
    let refusal = sandbox.run(&format!("{line} --memory 12M"));
    let figure = refusal.stderr.split("needs at least ").nth(1).expect("a refusal").to_owned();
    assert_eq!(refusal.exits(1), "");
    figure.split(' ').next().unwrap().to_owned()
}

#[test]
fn refuses_short_memory_with_a_figure_that_suffices() {
    let sandbox = Sandbox::generated("grid --side 250 --weights");
    for algorithm in ["mis", "mwm", "color", "delta-plus-one", "orient"] {
        let line = format!("graphq rounds {algorithm} -o rows.tsv --summary s.json");
        let needed = memory_needed(&sandbox, &line);
        sandbox.run(&format!("{line} --memory {needed}")).ok();
        assert_eq!(sandbox.json("s.json")["vertices"], 250 * 250);
    }
}

#[test]
fn a_search_that_outgrows_its_budget_or_the_memory_ends_the_run() {
    // Rising weights: the first vertex's answer depends on the whole path.
    let path: String = (1..60_000).map(|v| format!("{} {v} {v}\n", v - 1)).collect();
    let sandbox = Sandbox::with_graph(path);
    let line = "graphq rounds mwm --rounds 1 -o rows.tsv";
    sandbox.run(&format!("{line} --max-probes 1000")).fails_with(&["1000 steps", "solve mwm"]);
    let needed = memory_needed(&sandbox, line);
    sandbox.run(&format!("{line} --memory {needed}")).fails_with(&["has grown", "--memory"]);
    assert_eq!(sandbox.files(), ["graph.gpk"]);
}
