//! `check` takes every valid solution, and no other.

use crate::support::Sandbox;

/// A path, a triangle at its end, and a lone vertex. There is no vertex 6.
const GRAPH: &str = "1 2 1.5\n2 3 1\n3 4 2\n4 5 1\n3 5 1\n7 7 1\n";
const VERTICES: [usize; 6] = [1, 2, 3, 4, 5, 7];
const EDGES: [(usize, usize); 5] = [(1, 2), (2, 3), (3, 4), (4, 5), (3, 5)];

/// The definitions, on answers by vertex. A vertex that is not in the set, or free, has 0.
fn is_valid(problem: &str, answers: &[usize; 8]) -> bool {
    let around = |v: usize| {
        EDGES.iter().filter_map(move |&(a, b)| (a == v).then_some(b).or((b == v).then_some(a)))
    };
    VERTICES.into_iter().all(|v| match (problem, answers[v]) {
        ("mis", own) => (own == 1) == around(v).all(|u| answers[u] == 0),
        ("matching", 0) => around(v).all(|u| answers[u] != 0),
        ("mcm", 0) => true,
        ("matching" | "mcm", partner) => around(v).any(|u| u == partner && answers[u] == v),
        (_, color) => {
            let palette = if problem == "linial" { 14 * 14 } else { around(v).count() + 1 };
            (1..=palette).contains(&color) && around(v).all(|u| answers[u] != color)
        }
    })
}

#[test]
fn judges_each_changed_answer_by_the_definition() {
    let sandbox = Sandbox::with_graph(GRAPH);
    for (problem, valid, choices) in [
        ("mis", [0, 1, 0, 1, 0, 0, 0, 1], &[0, 1][..]),
        ("matching", [0, 2, 1, 4, 3, 0, 0, 0], &[0, 1, 3, 5]),
        ("color", [0, 1, 2, 1, 2, 3, 0, 1], &[0, 1, 2, 3, 4]),
        ("linial", [0, 1, 2, 1, 2, 3, 0, 1], &[2, 196, 197]),
    ] {
        for (vertex, &choice) in
            VERTICES.into_iter().flat_map(|v| choices.iter().map(move |c| (v, c)))
        {
            let mut answers = valid;
            answers[vertex] = choice;
            judge(&sandbox, problem, &answers);
        }
    }
    for problem in ["matching", "mcm"] {
        judge(&sandbox, problem, &[0, 2, 1, 0, 0, 0, 0, 0]);
        judge(&sandbox, problem, &[0, 2, 1, 4, 3, 7, 0, 5]);
    }
}

fn judge(sandbox: &Sandbox, problem: &str, answers: &[usize; 8]) {
    let row = |v: usize| match (problem, answers[v]) {
        ("matching" | "mcm", 0) => format!("{v}\t\n"),
        (_, answer) => format!("{v}\t{answer}\n"),
    };
    let outcome = sandbox.pipe(VERTICES.map(row).concat(), &format!("graphq check {problem} -"));
    let code = i32::from(!is_valid(problem, answers));
    assert_eq!(outcome.code, Some(code), "{problem} {answers:?}: {}", outcome.stderr);
}

#[test]
fn reads_what_other_programs_write() {
    let sandbox = Sandbox::with_graph(GRAPH);
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for set in [
        "\u{feff}vertex\tanswer\r\n7\tTrue\r\n5\tFalse\r\n4\tFALSE\r\n3\tTRUE\r\n2\t0\r\n1\t1"
            .into(),
        "\"node\",\"in set\"\n\"1\",t\n2,f\n\n3,t\n4,f\n5,f\n7,t\n\n".into(),
        utf16("\u{feff}Vertex\tAnswer\r1\t1\r2\t0\r3\t1\r4\t0\r5\t0\r7\t1\r"),
    ] {
        assert!(sandbox.pipe(set, "graphq check mis -").ok().contains("size 3,"));
    }
    for matching in [
        "vertex\tanswer\n1\t2.0\n2\t1.0\n3\t4.0\n4\t3.0\n5\t\n7\n",
        "1\t2\n2\t1\n3\t4\n4\t3\n5\tNA\n7\t\"\"\n",
    ] {
        let verdict = sandbox.pipe(matching, "graphq check mwm - --json").ok();
        let verdict: serde_json::Value = serde_json::from_str(&verdict).unwrap();
        assert_eq!((&verdict["size"], &verdict["weight"]), (&2.into(), &3.5.into()));
    }
}

#[test]
fn names_each_fault_with_its_line() {
    let sandbox = Sandbox::with_graph(GRAPH);
    let check = |rows: &str, problem: &str| {
        sandbox.write("theirs.tsv", format!("vertex\tanswer\r\n{rows}"));
        sandbox.run(&format!("graphq check {problem} theirs.tsv"))
    };
    check("1\t1\n\n6\t1\n01\t0\n1\t1\n2\tmaybe\n3\t1\n4\t0\n7\t1\n", "mis").fails_with(&[
        "theirs.tsv is no maximal independent set",
        "5 violations",
        "line 4: vertex \"6\" is unknown",
        "line 5: vertex \"01\" is unknown",
        "line 6: vertex \"1\" is repeated from line 2",
        "line 7: vertex \"2\" has \"maybe\"",
        "vertex \"5\" is missing",
    ]);
    check("1\t1\n2\t1\n3\t0\n4\t0\n5\t1\n7\t0\n", "mis").fails_with(&[
        "\"1\" (line 2) and \"2\" (line 3) are neighbours",
        "neither \"7\" (line 7)",
    ]);
    check("1\t6\n", "matching").fails_with(&["line 2", "a partner that is unknown"]);
    check("1\t1\tok\n", "mis").fails_with(&["line 2", "more than two cells"]);
    check(&format!("1\t1\n\"{}", "x\n".repeat(1 << 20)), "mis").fails_with(&["line 3", "quote"]);
    sandbox.pipe("{\"vertex\":1,\"answer\":true}\n{", "graphq check mis -").fails_with(&["line 2"]);
    sandbox.run("graphq check color -").fails_with(&["6 violations"]);
    sandbox.run("graphq check color absent.tsv").fails_with(&["absent.tsv"]);
}

#[test]
fn names_the_same_first_violations_on_any_threads() {
    let sandbox = Sandbox::generated("ring --vertices 5000");
    let all = sandbox.run("graphq solve mis").ok().replace("false", "true");
    let [one, many] =
        [1, 4].map(|n| sandbox.pipe(&all, &format!("graphq check mis - --threads {n}")));
    assert_eq!(one.stderr, many.stderr);
    assert_eq!(one.stderr.lines().count(), 11);
    one.fails_with(&["5000 violations"]);
}

#[test]
fn reads_the_rows_of_a_run_that_are_cut_to_three_columns_or_have_no_header() {
    let sandbox = Sandbox::with_graph(GRAPH);
    let ids = VERTICES.map(|id| format!("{id}\n")).concat();
    for problem in ["mis", "matching"] {
        let rows = sandbox.pipe(&ids, &format!("graphq run - --ask {problem}")).ok();
        for (columns, skipped) in [(3, 0), (3, 1), (usize::MAX, 1)] {
            let cut = |row: &str| Vec::from_iter(row.split('\t').take(columns)).join("\t") + "\n";
            let rows: String = rows.lines().skip(skipped).map(cut).collect();
            let verdict = sandbox.pipe(rows, &format!("graphq check {problem} -")).ok();
            assert!(verdict.contains("on 6 vertices"), "{verdict}");
        }
    }
}
