//! `estimate`'s intervals hold what `solve` finds.

use serde_json::Value;

use crate::support::Sandbox;

fn estimate(sandbox: &Sandbox, arguments: &str, code: i32) -> Value {
    let text = sandbox.run(&format!("graphq estimate {arguments} --json")).exits(code);
    serde_json::from_str(&text).unwrap()
}

fn truth(sandbox: &Sandbox, problem: &str) -> f64 {
    sandbox.run(&format!("graphq solve {problem} -o /dev/null --summary truth.json")).ok();
    sandbox.json("truth.json")[if problem == "mwm" { "weight" } else { "size" }].as_f64().unwrap()
}

fn range(estimate: &Value) -> std::ops::RangeInclusive<f64> {
    estimate["low"].as_f64().unwrap()..=estimate["high"].as_f64().unwrap()
}

#[test]
fn intervals_cover_the_truth_within_the_error() {
    let sandbox = Sandbox::generated("grid --side 60 --weights");
    for (problem, scale) in [("mis", 1.0), ("matching", 1.0), ("mcm", 1.0), ("mwm", 524_288.0)] {
        let truth = truth(&sandbox, problem);
        let interval = |seed| {
            let options = format!("--error 0.04 --confidence 0.8 --sample-seed {seed}");
            range(&estimate(&sandbox, &format!("{problem} {options}"), 0))
        };
        let intervals: Vec<_> = (0..20).map(interval).collect();
        assert!(intervals.iter().all(|at| at.end() - at.start() <= 0.08 * 3600.0 * scale));
        assert!(intervals.iter().filter(|at| at.contains(&truth)).count() >= 16, "{problem}");
        assert!(intervals.iter().any(|at| *at != intervals[0]));
    }
}

#[test]
fn depends_on_neither_threads_nor_io() {
    let sandbox = Sandbox::generated("kronecker --scale 13 --weights");
    let text = |options| sandbox.run(&format!("graphq estimate mwm --error 0.03 {options}")).ok();
    assert_eq!(text("--threads 1"), text("--threads 3 --io direct --memory 24M"));
}

#[test]
fn a_small_graph_is_counted_and_its_optima_are_bounded() {
    let sandbox = Sandbox::generated("ring --vertices 100 --weights");
    for problem in ["mis", "matching", "mcm", "mwm"] {
        let (found, truth) = (estimate(&sandbox, problem, 0), truth(&sandbox, problem));
        assert_eq!((range(&found), &found["samples"]), (truth..=truth, &100.into()));
        if problem != "mwm" {
            assert!(range(&found["maximum_matching"]).contains(&50.0));
            assert!(range(&found["minimum_vertex_cover"]).contains(&50.0));
        }
    }
    let weightless = Sandbox::with_graph("1 2 0\n2 3 -1\n");
    assert_eq!(range(&estimate(&weightless, "mwm", 0)), 0.0..=0.0);
}

#[test]
fn an_over_budget_sample_widens_the_interval() {
    let sandbox = Sandbox::generated("grid --side 60");
    let full = estimate(&sandbox, "mis --error 0.05", 0);
    let starved = estimate(&sandbox, "mis --error 0.05 --max-probes 8", 3);
    assert_eq!(starved["samples"], full["samples"]);
    assert!(starved["over_budget"].as_u64() > Some(50));
    let (full, starved) = (range(&full), range(&starved));
    assert!(starved.start() < full.start() && full.end() < starved.end());
}

#[test]
fn refuses_what_it_cannot_estimate() {
    let sandbox = Sandbox::with_graph("1 2\n");
    for arguments in ["color", "mis --error 0", "mis --error nan", "mis --confidence 95"] {
        sandbox.run(&format!("graphq estimate {arguments}")).exits(2);
    }
}
