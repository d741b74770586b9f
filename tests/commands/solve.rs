//! `solve` gives what `run` gives, within its memory.

use std::fmt::Write;

use crate::support::{Sandbox, shared_graphs};

pub const PROBLEMS: [&str; 10] = [
    "mis",
    "matching",
    "mcm",
    "mwm",
    "color",
    "first-fit",
    "linial",
    "linial-cv",
    "cluster",
    "component",
];

/// Holds `solve` against `run` on every `step`-th vertex, and against `check`. Returns how many
/// answers were compared.
#[track_caller]
pub fn compare(sandbox: &Sandbox, problem: &str, options: &str, step: usize) -> usize {
    let solution = sandbox.run(&format!("graphq solve {problem} {options}")).ok();
    sandbox.pipe(&solution, &format!("graphq check {problem} - {options}")).ok();
    let rows = solution.lines().skip(1).step_by(step).map(|row| row.split_once('\t').unwrap());
    let vertices: String = rows.clone().flat_map(|(vertex, _)| [vertex, "\n"]).collect();
    sandbox.write("vertices", vertices);
    let answers = sandbox.run(&format!("graphq run vertices --ask {problem} {options}")).stdout;
    assert_eq!(answers.lines().count(), 1 + rows.clone().count());
    let agrees = |((vertex, solved), row): &((&str, &str), &str)| {
        let cells: Vec<_> = row.split('\t').collect();
        let is_ok = cells[2] == "ok";
        assert!(
            if is_ok { cells[1] == *solved } else { cells[2] == "over-budget" },
            "{problem} {options}: {vertex} has {solved}, but {row}"
        );
        is_ok
    };
    rows.zip(answers.lines().skip(1)).filter(agrees).count()
}

/// A few hubs, a dense core, chains, leaves, lone vertices, gaps in the ids, and tied weights.
pub fn mixed_graph(seed: u64, vertices: u64) -> String {
    let mut state = seed;
    let mut below = |bound: u64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) % bound
    };
    let mut edges = String::new();
    for u in 0..vertices {
        for _ in 0..below(4) {
            let v = [below(3), below(20), u + 1, below(vertices), u][below(5) as usize];
            writeln!(edges, "{} {} {}", 2 * u, 2 * v, below(6) as i64 - 1).unwrap();
        }
    }
    edges
}

#[test]
fn equals_run_for_every_problem_and_order() {
    for seed in 1..=3 {
        let sandbox = Sandbox::with_graph(mixed_graph(seed, 20 * seed * seed));
        for problem in PROBLEMS {
            for order in ["degree", "hash", "coloring", "largest"] {
                let options = format!("--order {order} --seed {seed} --threads {seed}");
                if order == "degree" || !problem.starts_with("linial") {
                    assert!(compare(&sandbox, problem, &options, 1) >= 10 * seed as usize);
                }
            }
        }
        assert!(compare(&sandbox, "mcm", "--eps 0.2", 1) > 10);
        assert!(compare(&sandbox, "mwm", "--rounds 2", 1) > 10);
    }
}

#[test]
fn equals_run_among_hubs() {
    let mut bipartite = String::new();
    (0..40 * 1100)
        .for_each(|edge| writeln!(bipartite, "{} {}", edge % 40, 40 + edge / 40).unwrap());
    for sandbox in [Sandbox::generated("kronecker --scale 12"), Sandbox::with_graph(bipartite)] {
        for problem in ["mis", "matching", "mwm", "color", "first-fit"] {
            for order in ["degree", "hash"] {
                assert!(compare(&sandbox, problem, &format!("--order {order}"), 29) > 20);
            }
        }
    }
}

/// Under `--order coloring` this path is one chain, which runs to and fro across the ids.
#[test]
fn long_chains_need_few_sweeps() {
    let mut edges = String::new();
    (1..20_000).for_each(|leaf| writeln!(edges, "100000 {}", 100_000 + leaf).unwrap());
    (1..20_000).for_each(|at| writeln!(edges, "{} {}", 20_000 - at, 20_001 - at).unwrap());
    let sandbox = Sandbox::with_graph(edges);
    for problem in ["mis", "matching", "first-fit"] {
        assert!(compare(&sandbox, problem, "--order coloring", 3001) > 5);
    }
}

/// Cliques leave some vertices uncoloured after the last round of tries.
#[test]
fn colors_the_vertices_that_the_tries_leave() {
    let mut edges = String::new();
    for (u, v) in (0..40 * 33).flat_map(|u| (u / 33 * 33..u).map(move |v| (u, v))) {
        writeln!(edges, "{u} {v}").unwrap();
    }
    assert_eq!(compare(&Sandbox::with_graph(edges), "color", "", 1), 40 * 33);
}

#[test]
fn equals_run_on_public_graphs() {
    let Some(folder) = shared_graphs("equals_run_on_public_graphs") else { return };
    for (file, problems, step) in [
        ("formats/rome99.gr", &PROBLEMS[..], 11),
        ("large/wiki-Vote.txt.gz", &["mis", "matching", "color"], 7),
        ("large/as-22july06.txt.gz", &["mis", "matching", "mcm", "color"], 23),
    ] {
        let sandbox = Sandbox::with_graph(std::fs::read(folder.join(file)).unwrap());
        problems.iter().for_each(|problem| assert!(compare(&sandbox, problem, "", step) > 250));
    }
}

#[test]
fn names_the_memory_that_it_needs_and_answers_alike_within_it() {
    let sandbox = Sandbox::generated("regular --vertices 60000 --degree 12");
    for (problem, order) in [("mis", "degree"), ("matching", "hash"), ("first-fit", "degree")] {
        let solve = format!("graphq solve {problem} --order {order}");
        let refusal = sandbox.run(&format!("{solve} --memory 9M -o out.tsv"));
        let needed = refusal.stderr.split("at least ").nth(1).unwrap().split(' ').next().unwrap();
        let tight = format!("{solve} --memory {needed} --io direct --summary summary.json");
        refusal.fails_with(&[problem, "--memory"]);
        assert!(!sandbox.path("out.tsv").exists());
        assert!(sandbox.run(&tight).ok() == sandbox.run(&solve).ok(), "{problem}");
        assert!(sandbox.json("summary.json")["device_reads"].as_u64() > Some(0));
    }
}

#[test]
fn keeps_names_text_in_both_formats() {
    let sandbox =
        Sandbox::with_graph("source,target\n\"a\tb\",\"say \"\"é\"\"\"\n\"x\ny\",\"x\ny\"\n");
    let table = sandbox.run("graphq solve matching").ok();
    assert_eq!(
        table,
        "vertex\tanswer\n\"a\tb\"\t\"say \"\"é\"\"\"\n\"say \"\"é\"\"\"\t\"a\tb\"\n\"x\ny\"\t\n"
    );
    let lines = sandbox.run("graphq solve matching --format jsonl").ok();
    assert!(lines.contains("{\"vertex\":\"x\\ny\",\"answer\":null}\n"), "{lines}");
    for solution in [table, lines] {
        assert!(sandbox.pipe(solution, "graphq check matching -").ok().contains("size 1,"));
    }
}

#[test]
fn writes_every_row_of_long_names() {
    let name = |number: u32| format!("{number:03}{}", "n".repeat(9000));
    let edges: String = (0..99).map(|at| format!("{} {}\n", name(at), name(at + 1))).collect();
    let solution = Sandbox::with_graph(edges).run("graphq solve mis").ok();
    let vertices = solution.lines().skip(1).map(|row| row.split('\t').next().unwrap());
    assert!(vertices.eq((0..100).map(name)));
}

#[test]
fn summarises_the_solution_and_spares_the_store() {
    let sandbox = Sandbox::with_graph("1 2 5\n2 3 6\n3 4 5\n");
    sandbox.run("graphq solve mwm --rounds 1 -o out.tsv --summary summary.json").ok();
    assert_eq!(sandbox.read("out.tsv"), b"vertex\tanswer\n1\t2\n2\t1\n3\t4\n4\t3\n");
    let summary = sandbox.json("summary.json");
    assert_eq!((&summary["size"], &summary["weight"]), (&2.into(), &10.0.into()));
    assert!(summary["guarantee"].as_f64() > Some(0.5));
    sandbox.run("graphq solve mis -o graph.gpk").fails_with(&["would destroy"]);
    sandbox.run("graphq solve mis -o same --summary same").fails_with(&["would destroy"]);
    sandbox.run("graphq solve degree").exits(2);
}

#[test]
fn refuses_linial_cv_past_its_degree() {
    let star: String = (1..=65_536).map(|leaf| format!("0 {leaf}\n")).collect();
    Sandbox::with_graph(star)
        .run("graphq solve linial-cv")
        .fails_with(&["65536", "limit of 65535"]);
}

#[test]
fn sizes_count_the_vertices_that_have_the_same_answer() {
    let sandbox = Sandbox::with_graph(mixed_graph(5, 300));
    for problem in ["cluster", "component"] {
        let solve =
            |more: &str| sandbox.run(&format!("graphq solve {problem} --min-weight 3 {more}")).ok();
        let plain = solve("");
        let answer = |row: &str| row.split('\t').nth(1).unwrap().to_owned();
        let answers: Vec<_> = plain.lines().skip(1).map(answer).collect();
        let with_sizes = |rows: &str| -> String {
            let size = |row| answers.iter().filter(|&other| *other == answer(row)).count();
            let (header, rows) = rows.split_once('\n').unwrap();
            let rows = rows.lines().map(|row| format!("{row}\t{}\n", size(row)));
            format!("{header}\tsize\n") + &rows.collect::<String>()
        };
        assert_eq!(solve("--sizes"), with_sizes(&plain));
        if problem == "cluster" {
            assert_eq!(solve("--pairs --sizes"), with_sizes(&solve("--pairs")));
        }
        for file in ["sized.tsv", "sized.parquet", "sized.jsonl --format jsonl"] {
            solve(&format!("--sizes -o {file}"));
            let file = file.split(' ').next().unwrap();
            sandbox.run(&format!("graphq check {problem} {file} --min-weight 3")).ok();
        }
    }
    let refused = sandbox.run("graphq solve mis --sizes");
    assert!(refused.stderr.contains("--sizes") && refused.stderr.contains("cluster, component"));
    refused.exits(2);
}
