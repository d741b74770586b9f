//! What the lines of a file of changes mean, and what bad ones get.

use super::{fingerprint, info, on_rocksdb};

fn edges(sandbox: &crate::support::Sandbox) -> Vec<String> {
    let mut lines: Vec<_> =
        sandbox.run("graphpack export").ok().lines().map(String::from).collect();
    lines.sort();
    lines
}

#[test]
fn lines_apply_in_order_and_are_counted() {
    let sandbox = on_rocksdb("1 2 5\n2 3 6\n3 4 7\n");
    let changes = "# a comment\r\n+ 2 1\r\n\r\n- 3 2\r+,2,3\n+\t4\t3\t0.5\n+ 5 5\n- 1 4\n- 8 9\n+ 6 1 2\n- 1 6";
    let outcome = sandbox.pipe(changes, "graphpack update graph.gpk -");
    for count in
        ["9 changes", "2 edges added", "2 deleted", "2 new", "2 to delete were absent", "1 loops"]
    {
        assert!(outcome.stderr.contains(count), "{count}: {}", outcome.stderr);
    }
    outcome.ok();
    assert_eq!(edges(&sandbox), ["1\t2\t5", "2\t3\t1", "3\t4\t0.5", "5\t5\t1", "6\t6\t1"]);
}

#[test]
fn names_are_quoted_as_in_queries() {
    let sandbox = on_rocksdb("source,target\nNew York,Oslo\n");
    sandbox
        .pipe("+ \"New York\" \"a,\\\"b\\u00e9\"\n- Oslo \"New York\"\n", "graphpack update -")
        .ok();
    let fresh = "source,target\nNew York,\"a,\"\"bé\"\nOslo,Oslo\n";
    sandbox.pipe(fresh, "graphpack import - -o fresh").ok();
    assert_eq!(fingerprint(&sandbox, "graph.gpk"), fingerprint(&sandbox, "fresh"));
}

#[test]
fn a_bad_line_is_named_and_nothing_is_applied() {
    let sandbox = on_rocksdb("1 2\n");
    let before = info(&sandbox, "graph.gpk");
    let long = format!("+ 1 {}", "x".repeat(65_001));
    let endless = "x".repeat(3 << 20);
    for (line, problem) in [
        ("1 2", "neither"),
        ("+1 2", "neither"),
        ("+ 1", "lacks a vertex"),
        ("- 1 2 3", "too many"),
        ("+ 1 2 1,5", "too many"),
        ("+ 1 2 nan", "finite"),
        ("+ 1 2 1e999", "finite"),
        ("+ 1 2 heavy", "heavy"),
        ("+ \"1 2", "quote"),
        ("+ \"\" 2", "empty"),
        (&long, "65000"),
        (&endless, "longer"),
    ] {
        sandbox.write("changes", format!("+ 2 3\r\n\n{line}\n+ 3 4\n"));
        sandbox.run("graphpack update changes").fails_with(&["changes, line 3", problem]);
    }
    sandbox.run("graphpack update absent").fails_with(&["absent"]);
    sandbox.pipe("- 5 6\n+ 1 2\n", "graphpack update -").ok();
    assert_eq!(info(&sandbox, "graph.gpk"), before);
}

#[test]
fn a_batch_past_the_memory_is_refused_with_a_figure_that_is_enough() {
    let sandbox = on_rocksdb("1 2\n");
    sandbox.write("changes", (0..60_000).map(|n| format!("+ {n} 1\n")).collect::<String>());
    let figure_in = |said: &str| {
        let figure = said.split("at least ").nth(1).and_then(|rest| rest.split(" of").next());
        figure.unwrap_or_default().to_owned()
    };
    let least = figure_in(&sandbox.run("graphpack update changes --memory 1M").stderr);
    let refusal = sandbox.run(&format!("graphpack update changes --memory {least}"));
    let figure = figure_in(&refusal.stderr);
    refusal.fails_with(&["60,000 changes", "--memory"]);
    assert_eq!(info(&sandbox, "graph.gpk")["edges"], 1);
    sandbox.run(&format!("graphpack update changes --memory {figure}")).ok();
    assert_eq!(info(&sandbox, "graph.gpk")["edges"], 59_999);
}
