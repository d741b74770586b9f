//! `bench`, and the summary of `run`, give the costs of the queries that have an answer.

use serde_json::{Value, json};

use crate::solve::mixed_graph;
use crate::support::Sandbox;
use crate::sweep::rows;

#[test]
fn a_summary_by_kind_counts_the_costs_of_answers_alone() {
    let sandbox = Sandbox::with_graph("1 2\n2 3\n3 1\n3 4\n");
    let queries = "mis 3\nmis 7\nmis 8\nmis 9\ndegree 1\nmatching 9\nnonsense\n";
    let run = sandbox.pipe(queries, "graphq run - --summary s.json --report r.html");
    let first = run.stdout.lines().nth(1).unwrap();
    let probes: f64 = first.split('\t').nth(3).unwrap().parse().unwrap();
    assert!(probes > 0.0 && run.stderr.contains(&format!("mis: {probes:.2} probes")), "{run:?}");
    let summary = sandbox.json("s.json");
    let kinds = &summary["kinds"];
    assert!(kinds.as_object().unwrap().keys().eq(["degree", "matching", "mis"]));
    let statuses = &kinds["mis"]["statuses"];
    assert_eq!([&statuses["ok"], &statuses["unknown-vertex"]], [1, 3]);
    assert_eq!(kinds["mis"]["probes"]["mean"], probes);
    assert_eq!(kinds["matching"]["probes"], Value::Null);
    assert_eq!(summary["probes"]["mean"], probes / 7.0);
    assert!(
        String::from_utf8(sandbox.read("r.html")).unwrap().contains(&format!("mean {probes:.2}"))
    );

    sandbox.pipe("mis 3\n", "graphq run - --plan whole --summary s.json").ok();
    let looked_up = &sandbox.json("s.json")["kinds"]["mis"];
    assert_eq!([&looked_up["statuses"]["ok"], &looked_up["probes"]], [&json!(1), &Value::Null]);
}

#[test]
fn rows_come_in_the_order_of_the_lists_with_the_costs_of_a_run() {
    let named: String = mixed_graph(2, 200)
        .lines()
        .map(|line| format!("v{}\n", line.replacen(' ', " v", 1)))
        .collect();
    let sandbox = Sandbox::with_graph(named);
    let shared = "--seed 5 --max-probes 60";
    let lists = "--order hash,degree --eps 1/2,1/3 --io direct,mmap --threads 3,1";
    let all = rows(&sandbox, &format!("graphq bench --ask mcm,orient --count 90 {shared} {lists}"));
    assert!(all.iter().any(|row| row["over_budget"] != 0));
    let mut all = all.iter();
    for (kind, edges) in [("mcm", ""), ("orient", "--edges")] {
        sandbox.run(&format!("graphpack sample --count 90 --seed 5 {edges} -o ids")).ok();
        for (order, eps) in [("hash", "0.5"), ("hash", "1/3"), ("degree", "0.5"), ("degree", "1/3")]
        {
            let options = format!("{shared} --order {order} --eps {eps}");
            sandbox.run(&format!("graphq run ids --ask {kind} {options} --summary s.json"));
            let run = &sandbox.json("s.json")["kinds"][kind];
            for (io, threads) in [("direct", 3), ("direct", 1), ("mmap", 3), ("mmap", 1)] {
                let row = all.next().unwrap();
                let leading = row.as_object().unwrap().values().take(5).cloned().collect::<Value>();
                assert_eq!(leading, json!([kind, order, eps, io, threads]));
                assert!(row["queries_per_second"].as_f64() > Some(0.0));
                assert_eq!(row["over_budget"], run["statuses"]["over-budget"]);
                for cost in ["probes", "disk_probes"] {
                    for figure in ["mean", "p99", "max"] {
                        assert_eq!(
                            row[format!("{cost}_{figure}")].as_f64(),
                            run[cost][figure].as_f64()
                        );
                    }
                }
            }
        }
    }
    assert_eq!(all.next(), None);
}

#[test]
fn every_kind_can_be_measured_and_no_answer_means_no_costs() {
    let sandbox = Sandbox::generated("grid --side 9 --weights");
    let kinds = "mis,color,degree,neighbors,probe,edge,weight,component";
    let all = rows(&sandbox, &format!("graphq bench --ask {kinds} --count 20 --max-probes 100"));
    let unanswered = all.iter().filter(|row| row["disk_probes_mean"].is_null());
    assert!(
        unanswered
            .map(|row| (&row["kind"], &row["over_budget"]))
            .eq([(&json!("component"), &json!(20))])
    );
}

#[test]
fn what_cannot_be_measured_is_refused_at_once() {
    let sandbox = Sandbox::with_graph("1 2\n");
    sandbox.run("graphq bench --ask mis --order hash,priority").exits(2);
    sandbox.run("graphq bench --ask mis --count 0").exits(2);
    let endless = sandbox.run("graphq bench --ask mis --count 18446744073709551615");
    endless.fails_with(&["--count", "--memory"]);
}
