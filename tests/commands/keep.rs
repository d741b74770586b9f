//! Fixed sets, and scores from several tables or from a store.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::linkage::{assert_refused, solved, summary};
use crate::priorities::{backends, hash};
use crate::solve::compare;
use crate::support::Sandbox;

const VERTICES: u64 = 61;

/// A seeded graph of weighted pairs or of groups, with distinct scores and a fixed set.
struct Model {
    /// It starts each name. With none, the names are the ids.
    prefix: &'static str,
    has_groups: bool,
    /// The ends and the weight of an edge, or an item and its group.
    rows: Vec<[u64; 3]>,
    scores: Vec<u64>,
    fixed: BTreeSet<u64>,
}

impl Model {
    fn new(seed: u64, has_groups: bool) -> Self {
        let limit = if has_groups { VERTICES * 2 / 3 } else { VERTICES };
        let row = |n| [hash(seed, n) % VERTICES, hash(seed + 50, n) % limit, n % 3];
        Self {
            prefix: if seed.is_multiple_of(2) { "" } else { "doc" },
            has_groups,
            rows: (0..100).map(row).filter(|[u, v, _]| has_groups || u != v).collect(),
            scores: (0..VERTICES).map(|v| v * (seed + 7) % VERTICES).collect(),
            fixed: (0..VERTICES).filter(|&v| hash(seed + 99, v).is_multiple_of(4)).collect(),
        }
    }

    fn name(&self, v: u64) -> String {
        format!("{}{v}", self.prefix)
    }

    fn import(&self, backend: &str) -> Sandbox {
        let (sandbox, prefix) = (Sandbox::new(), self.prefix);
        let row = |[u, v, weight]: &[u64; 3]| match self.has_groups {
            true => format!("{prefix}{u},g{v}\n"),
            false => format!("{prefix}{u},{prefix}{v},{weight}\n"),
        };
        let (header, groups) = if self.has_groups {
            ("item,group\n", "--groups")
        } else {
            ("source,target,weight\n", "")
        };
        sandbox
            .write("rows.csv", header.to_owned() + &String::from_iter(self.rows.iter().map(row)));
        let scores = (0..).zip(&self.scores).map(|(v, score)| format!("{prefix}{v},{score}\n"));
        sandbox.write("scores.csv", "id,score\n".to_owned() + &String::from_iter(scores));
        sandbox
            .write("fixed.txt", String::from_iter(self.fixed.iter().map(|&v| self.name(v) + "\n")));
        let options =
            format!("{groups} --priority scores.csv --keep fixed.txt --backend {backend}");
        sandbox.run(&format!("graphpack import rows.csv {options}")).ok();
        sandbox
    }

    fn are_neighbors(&self, u: u64, v: u64, least: u64) -> bool {
        let has = |item, group| self.rows.iter().any(|row| row[..2] == [item, group]);
        let joins = |&[a, b, weight]: &[u64; 3]| match self.has_groups {
            true => a == u && has(v, b),
            false => weight >= least && ([a, b] == [u, v] || [a, b] == [v, u]),
        };
        u != v && self.rows.iter().any(joins)
    }

    /// The sequential algorithm: each vertex, and the kept one that stands for it.
    fn clusters(&self, least: u64) -> BTreeMap<u64, u64> {
        let mut order = Vec::from_iter(0..self.scores.len() as u64);
        order.sort_by_key(|v| (!self.fixed.contains(v), Reverse(self.scores[*v as usize])));
        let (mut kept, mut clusters) = (Vec::new(), BTreeMap::new());
        for v in order {
            let earliest = kept.iter().copied().find(|&u| self.are_neighbors(u, v, least));
            let own = earliest.filter(|_| !self.fixed.contains(&v)).unwrap_or(v);
            kept.extend((own == v).then_some(v));
            clusters.insert(v, own);
        }
        clusters
    }

    fn rows_of(&self, problem: &str, clusters: &BTreeMap<u64, u64>) -> BTreeMap<String, String> {
        let answer =
            |v, own| if problem == "mis" { (v == own).to_string() } else { self.name(own) };
        clusters.iter().map(|(&v, &own)| (self.name(v), answer(v, own))).collect()
    }

    /// `solve`, `run` and `check` agree with the sequential algorithm.
    fn assert_answers(&self, sandbox: &Sandbox, least: u64) {
        let threshold = if least > 0 { format!("--min-weight {least}") } else { String::new() };
        for problem in ["mis", "cluster"] {
            let expected = self.rows_of(problem, &self.clusters(least));
            assert_eq!(solved(sandbox, &format!("{problem} {threshold}")), expected);
            assert_eq!(compare(sandbox, problem, &threshold, 1), self.scores.len());
        }
    }

    fn check(
        &self,
        sandbox: &Sandbox,
        problem: &str,
        clusters: &BTreeMap<u64, u64>,
    ) -> Option<i32> {
        let rows =
            self.rows_of(problem, clusters).into_iter().map(|(v, own)| format!("{v}\t{own}\n"));
        let rows = "vertex\tanswer\n".to_owned() + &String::from_iter(rows);
        sandbox.pipe(rows, &format!("graphq check {problem} -")).code
    }
}

fn info(sandbox: &Sandbox, store: &str) -> Value {
    serde_json::from_str(&sandbox.run(&format!("graphpack info {store} --json")).ok()).unwrap()
}

#[test]
fn fixed_sets_equal_the_sequential_algorithm() {
    for (seed, backend) in (0..3).flat_map(|seed| backends().map(move |backend| (seed, backend))) {
        for has_groups in [false, true] {
            let model = Model::new(seed, has_groups);
            let sandbox = model.import(backend);
            assert_eq!(info(&sandbox, "")["fixed"], model.fixed.len());
            sandbox.run("graphpack verify").ok();
            model.assert_answers(&sandbox, if has_groups { 0 } else { seed });
            if !has_groups {
                // No two scores tie, so this order is that of priority.
                assert_eq!(
                    solved(&sandbox, "cluster --order adaptive"),
                    model.rows_of("cluster", &model.clusters(0))
                );
                assert_eq!(compare(&sandbox, "mis", "--order adaptive", 1), model.scores.len());
            }
        }
    }
}

/// Rounds give up on a long chain of groups, and sweeps on a path, so both end in order.
#[test]
fn fixed_vertices_hold_along_a_chain() {
    for has_groups in [false, true] {
        let links = (0..199).flat_map(|v| match has_groups {
            true => vec![[v, v, 0], [v + 1, v, 0]],
            false => vec![[v, v + 1, 0]],
        });
        let (rows, scores, fixed) = (links.collect(), (0..200).collect(), [0, 1, 2, 5].into());
        let model = Model { prefix: "", has_groups, rows, scores, fixed };
        model.assert_answers(&model.import("mmap"), 0);
    }
}

#[test]
fn check_demands_each_fixed_vertex_and_allows_only_their_edges() {
    for has_groups in [false, true] {
        let model = Model::new(1, has_groups);
        let (sandbox, right) = (model.import("mmap"), model.clusters(0));
        let is_fixed = |v: u64| model.fixed.contains(&v);
        // Whether it passes if the first vertex that `applies` to names another.
        let verdict = |problem, applies: &dyn Fn(u64, u64) -> bool| {
            let mut pairs = (0..VERTICES).flat_map(|v| (0..VERTICES).map(move |other| (v, other)));
            let (v, other) = pairs.find(|&(v, other)| applies(v, other)).unwrap();
            let mut changed = right.clone();
            changed.insert(v, other);
            model.check(&sandbox, problem, &changed)
        };
        let are_neighbors = |u, v| model.are_neighbors(u, v, 0);
        for problem in ["mis", "cluster"] {
            let drops_a_fixed =
                |v, other| is_fixed(v) && is_fixed(other) && are_neighbors(v, other);
            assert_eq!(verdict(problem, &drops_a_fixed), Some(1));
            let keeps_a_copy = |v, other| v == other && !is_fixed(v) && is_fixed(right[&v]);
            assert_eq!(verdict(problem, &keeps_a_copy), Some(1));
        }
        let is_moved =
            |v, other| !is_fixed(v) && is_fixed(other) && ![v, other].contains(&right[&v]);
        assert_eq!(
            verdict("cluster", &|v, other| is_moved(v, other) && !are_neighbors(v, other)),
            Some(1)
        );
        assert_eq!(
            verdict("cluster", &|v, other| is_moved(v, other) && are_neighbors(v, other)),
            Some(0)
        );
    }
}

#[test]
fn an_export_and_a_new_import_preserve_the_set() {
    for (has_groups, kind) in [(false, "tsv"), (true, "parquet")] {
        let sandbox = Model::new(3, has_groups).import("mmap");
        let fingerprint = |store| info(&sandbox, store)["fingerprint"].clone();
        let lossy = sandbox.run("graphpack export --priority-out s.tsv");
        assert!(lossy.stderr.contains("--keep-out keeps the fixed set"), "{lossy:?}");
        let files = format!("-o g.{kind} --priority-out s.{kind} --keep-out k.{kind}");
        let told = sandbox.run(&format!("graphpack export {files}")).stderr;
        let options = told.split_once("import it with ").unwrap().1;
        sandbox.run(&format!("graphpack import g.{kind} {options} -o back.gpk")).ok();
        assert_eq!(sandbox.read("back.gpk"), sandbox.read("graph.gpk"));
        for backend in backends() {
            sandbox
                .run(&format!("graphpack import graph.gpk --backend {backend} -o {backend}"))
                .ok();
            assert_eq!(fingerprint(backend), fingerprint("graph.gpk"));
        }
        let loose = options.replace(&format!("--keep k.{kind}"), "");
        sandbox.run(&format!("graphpack import g.{kind} {loose} -o loose.gpk")).ok();
        assert_ne!(fingerprint("loose.gpk"), fingerprint("graph.gpk"));
        sandbox.run("graphpack export loose.gpk --keep-out none.tsv").exits(2);
        sandbox.run("graphpack import graph.gpk --stable -o stable.gpk").ok();
        sandbox.run("graphpack verify stable.gpk").ok();
        assert_eq!(info(&sandbox, "stable.gpk")["fixed"], info(&sandbox, "")["fixed"]);
    }
}

#[cfg(feature = "rocksdb")]
#[test]
fn an_update_preserves_the_set() {
    for has_groups in [false, true] {
        let mut model = Model::new(5, has_groups);
        let sandbox = model.import("rocksdb");
        let (first, last) = (*model.fixed.first().unwrap(), *model.fixed.last().unwrap());
        model.scores[last as usize] = 500;
        model.scores.push(900);
        let mut changes = format!("= doc{last} 500\n= doc{VERTICES} 900\n");
        for v in [last, VERTICES, first] {
            model.rows.push([v, if has_groups { 777 } else { first }, 5]);
            changes += &if has_groups {
                format!("+ doc{v} g777\n")
            } else {
                format!("+ doc{v} doc{first} 5\n")
            };
        }
        sandbox.pipe(changes, "graphpack update -").ok();
        sandbox.run("graphpack verify").ok();
        model.assert_answers(&sandbox, 0);
        sandbox.run("graphpack import graph.gpk -o copy.gpk").ok();
        assert_eq!(sandbox.read("copy.gpk"), model.import("mmap").read("graph.gpk"));
    }
}

#[test]
fn the_set_may_be_any_solution_of_mis_or_cluster() {
    // Names that a reader could take for a comment, a missing value, a truth or a number.
    let edges = "source,target\n\"#x\",NA\nNA,true\ntrue,2.0\n2.0,\" y\"\n\" y\",z\n";
    let (sandbox, spelling) = (Sandbox::new(), "--missing none --numbers text");
    sandbox.write("edges.csv", edges);
    sandbox.run(&format!("graphpack import edges.csv {spelling}")).ok();
    let import =
        |keep: &str| format!("graphpack import graph.gpk --keep {keep} -o fixed.gpk --force");
    for seed in [0, 1] {
        let order = format!("--order hash --seed {seed}");
        let mut kept = solved(&sandbox, &format!("mis {order}"));
        kept.retain(|_, answer| answer == "true");
        let assert_fixed = || {
            let rows = sandbox.run("graphpack export fixed.gpk -o g.tsv --keep-out -").ok();
            let names =
                rows.lines().skip(1).map(|row| row.split_once('\t').unwrap().0.trim_matches('"'));
            assert_eq!(
                BTreeSet::from_iter(names),
                kept.keys().map(|name| name.trim_matches('"')).collect()
            );
        };
        for problem in ["mis", "cluster --sizes"] {
            for file in ["rows.tsv.gz", "rows.jsonl", "rows.parquet"] {
                sandbox.run(&format!("graphq solve {problem} {order} -o {file}")).ok();
                sandbox.run(&import(file)).ok();
                assert_fixed();
            }
            sandbox
                .pipe(sandbox.run(&format!("graphq solve {problem} {order}")).ok(), &import("-"))
                .ok();
            assert_fixed();
        }
    }
}

#[test]
fn a_list_is_read_as_one_of_vertices_and_each_name_is_a_vertex() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", "a b\nb c\nc d\n");
    sandbox.write("list.txt", "id\nb\nc\nlone\nc\n");
    sandbox.write("wide.csv", "split,doc\ntest,b\ntest,c\ndev,lone\n");
    sandbox.write("saved.csv", ",vertex,answer\n0,a,False\n1,b,True\n2,c,True\n3,lone,True\n");
    for keep in ["list.txt", "wide.csv --column doc", "saved.csv"] {
        sandbox.run(&format!("graphpack import edges.txt --keep {keep} --dry-run")).ok();
        sandbox.run(&format!("graphpack import edges.txt --keep {keep} --strict --force")).ok();
        let rows = sandbox.run("graphq solve cluster").ok();
        assert_eq!(rows, "vertex\tanswer\na\tb\nb\tb\nc\tc\nd\tc\nlone\tlone\n", "{keep}");
    }
    sandbox.pipe("id\nd\n", "graphpack import graph.gpk --keep - -o more.gpk").ok();
    assert_eq!(info(&sandbox, "more.gpk")["fixed"], 4);
}

#[test]
fn a_set_that_is_none_of_the_graph_s_is_refused() {
    for (edges, foreign, scored) in
        [("1 2\n2 3\n3 4\n", "8\n9\n", "9"), ("a b\nb c\nc d\n", "id\nx\ny\n", "y")]
    {
        let sandbox = Sandbox::with_graph(edges);
        let import = |options: &str| {
            sandbox.run(&format!("graphpack import graph.gpk {options} -o new.gpk"))
        };
        sandbox.write("foreign.txt", foreign);
        sandbox.write("scores.csv", format!("id,score\n{},1\n", &edges[..1]));
        for scores in ["", "--priority scores.csv"] {
            import(&format!("--keep foreign.txt {scores}"))
                .fails_with(&["foreign.txt", "no name that the graph has"]);
        }
        sandbox.write("empty.txt", "");
        import("--keep empty.txt").fails_with(&["empty.txt", "no vertex"]);
        import("--keep absent.txt").fails_with(&["absent.txt"]);
        import("--column doc").exits(2);
        for (other, why) in [("matching", "neither mis nor cluster"), ("cluster --pairs", "pairs")]
        {
            sandbox.run(&format!("graphq solve {other} -o other.tsv")).ok();
            import("--keep other.tsv").fails_with(&["other.tsv", why]);
        }
        sandbox.pipe(&edges[..1], "graphq run - --ask mis -o other.tsv").ok();
        import("--keep other.tsv").fails_with(&["graphq run"]);
        // A good set does not hide foreign scores, and a vertex that has only a score is the graph's.
        sandbox.write("good.txt", format!("id\n{}\n{scored}\n", &edges[..1]));
        sandbox.write("lone.csv", format!("id,score\n{scored},1\n"));
        import("--keep good.txt --priority lone.csv").fails_with(&["lone.csv", "shares no name"]);
        import("--keep foreign.txt --priority lone.csv --priority scores.csv").ok();
    }
}

#[test]
fn what_needs_independence_is_refused_or_null() {
    let model = Model::new(1, false);
    let sandbox = model.import("mmap");
    for command in ["solve mis", "solve cluster", "estimate mis", "run - --ask cluster"] {
        assert_refused(&sandbox, "doc1\n", &format!("{command} --order degree"), "fixed");
    }
    assert_refused(&sandbox, "", "rounds mis --order degree", "fixed");
    assert!(summary(&sandbox, "solve mis")["proved_share"].is_null());
    let estimate: Value =
        serde_json::from_str(&sandbox.run("graphq estimate mis --error 0.2 --json").ok()).unwrap();
    assert!(
        estimate["proved_share"].is_null() && !estimate.to_string().contains("cover"),
        "{estimate}"
    );
    for problem in ["mis", "cluster"] {
        let fixed = model.name(*model.fixed.first().unwrap());
        assert!(
            sandbox.run(&format!("graphq explain {problem} {fixed}")).ok().contains("is fixed")
        );
    }
    // To the other problems the set means only an order, and their bounds hold.
    sandbox.run("graphpack import rows.csv --priority scores.csv -o loose.gpk").ok();
    let matching = |store| {
        summary(&sandbox, &format!("solve matching --order hash --store {store}"))["proved_share"]
            .clone()
    };
    assert_eq!(matching("graph.gpk"), matching("loose.gpk"));
    assert_eq!(compare(&sandbox, "first-fit", "", 1), model.scores.len());
}

#[test]
fn scores_come_from_several_tables_and_from_stores() {
    let sandbox = Sandbox::new();
    for (name, text) in [
        ("old.txt", "source target\na b\nb c\n"),
        ("new.txt", "source target\nc d\n"),
        ("old.csv", "id,score\na,1\nb,5\nc,3\n"),
        ("new.csv", "id,score\nb,2\nc,9\nd,4\n"),
        ("all.csv", "id,score\na,1\nb,5\nc,9\nd,4\n"),
    ] {
        sandbox.write(name, text);
    }
    let import = |arguments: &str| sandbox.run(&format!("graphpack import {arguments} --force"));
    import("old.txt --priority old.csv -o old.gpk").ok();
    import("old.txt new.txt --priority all.csv -o all.gpk").ok();
    for arguments in [
        "old.txt new.txt --priority old.csv --priority new.csv",
        "old.txt new.txt --priority all.gpk",
        "old.gpk new.txt --priority old.gpk --priority new.csv",
    ] {
        import(&format!("{arguments} --strict --dry-run")).ok();
        import(&format!("{arguments} --strict")).ok();
        assert_eq!(sandbox.read("graph.gpk"), sandbox.read("all.gpk"), "{arguments}");
    }
    import("old.gpk new.txt --priority new.csv --strict")
        .fails_with(&["3 scores were dropped", "--priority old.gpk"]);
    import("old.txt --priority old.gpk --priority-columns id,score").exits(2);

    import("old.txt --priority old.csv --lowest-first -o low.gpk").ok();
    import("old.txt --priority low.gpk").ok();
    assert_eq!(sandbox.read("graph.gpk"), sandbox.read("low.gpk"));
    import("old.txt --priority low.gpk --priority old.gpk").fails_with(&["the other way"]);
    import("old.txt -o plain.gpk").ok();
    import("old.txt --priority plain.gpk").fails_with(&["plain.gpk", "no scores"]);
}

#[test]
fn the_column_of_the_vertices_serves_a_list_that_has_its_heading() {
    let sandbox = Sandbox::new();
    sandbox.write("edges", "1 3\n2 4\n");
    sandbox.write("docs.csv", "id,doc\n7,1\n8,2\n9,3\n10,4\n");
    for list in ["id,doc\n1,3\n2,4\n", "3\n4\n"] {
        sandbox.write("kept", list);
        sandbox
            .run("graphpack import edges --vertices docs.csv --column doc --keep kept --force")
            .ok();
        let rows = sandbox.run("graphq solve mis").ok();
        assert_eq!(rows, "vertex\tanswer\n1\tfalse\n2\tfalse\n3\ttrue\n4\ttrue\n");
    }
}
