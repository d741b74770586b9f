//! A folder of tables as scores, as groups and as ids.

use crate::support::Sandbox;

#[test]
fn every_role_reads_all_parts_and_doubts_another_table() {
    let sandbox = Sandbox::with_graph("1 2\n2 3\n");
    sandbox.write("edges", "1 2\n2 3\n");
    std::fs::create_dir(sandbox.path("docs")).unwrap();
    sandbox.write("docs/data_0.csv", "id,score\n1,5\n");
    sandbox.write("docs/data_f3a9.csv", "id,score\n2,9\n3,5\n");
    sandbox.write("docs/_SUCCESS", "");
    for has_other in [false, true] {
        if has_other {
            sandbox.write("docs/totals.csv", "day,rows\n1,3\n");
        }
        let run = |line: &str| {
            let end = sandbox.run(line);
            let is_doubt = |line: &str| {
                line.starts_with("warning: docs: passed over \"totals.csv\"")
                    && line.ends_with("[tables]")
            };
            assert_eq!(end.stderr.lines().any(is_doubt), has_other, "{line}: {}", end.stderr);
            end.ok()
        };
        assert_eq!(run("graphq run docs --column id --ask degree").lines().skip(1).count(), 3);
        run("graphpack import edges --priority docs -o scored.gpk --force");
        run("graphpack import docs --groups --columns id,score -o groups.gpk --force");
        for (store, query, expected) in
            [("scored", "cluster 3", "2"), ("groups", "neighbors 3", "1")]
        {
            let rows = sandbox.pipe(query, &format!("graphq run - --store {store}.gpk")).ok();
            assert_eq!(rows.lines().last().unwrap().split('\t').nth(1), Some(expected), "{rows}");
        }
    }
}

#[test]
fn a_dry_run_passes_over_no_table_that_an_argument_names() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("graph")).unwrap();
    sandbox.write("graph/edges.csv", "source,target\n1,2\n");
    sandbox.write("graph/nodes.csv", "id\n1\n2\n3\n");
    for (arguments, is_doubt) in [("graph", true), ("graph --vertices ./graph/nodes.csv", false)] {
        for mode in ["--dry-run", "--force"] {
            let end = sandbox.run(&format!("graphpack import {arguments} {mode}"));
            let said = end.stderr.clone() + &end.ok();
            assert_eq!(said.contains("passed over"), is_doubt, "{said}");
        }
    }
}
