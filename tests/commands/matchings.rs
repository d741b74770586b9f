//! `mcm` and `mwm`: their options, their guarantees, and how near they come on real graphs.

use crate::support::{Sandbox, shared_graphs};

const PATH: &str = "a b 2\nb c 3\nc d 2\n";

#[test]
fn an_eps_outside_the_range_is_wrong_usage() {
    let sandbox = Sandbox::with_graph(PATH);
    for eps in ["0", "1", "-0.5", "4/3", "1/0", "nan", "1e-99"] {
        let outcome = sandbox.pipe("mcm a\n", &format!("graphq run - --eps {eps}"));
        assert!(outcome.stderr.contains("eps m"), "{}", outcome.stderr);
        outcome.exits(2);
    }
}

#[test]
fn the_summary_states_what_the_options_prove() {
    let sandbox = Sandbox::with_graph(PATH);
    for (options, partner, mcm, mwm, warns) in [
        ("", "c", 2.0 / 3.0, 0.5, false),
        ("--rounds 2", "a", 0.75, 0.53167, false),
        ("--eps 0.25", "a", 0.75, 0.75183, true),
        ("--eps 1/10 --rounds 0", "c", 0.9, 0.5, false),
    ] {
        let line = format!("graphq run - --summary summary.json {options}");
        let outcome = sandbox.pipe("mwm b\nmcm b\n", &line);
        assert_eq!(outcome.stderr.contains("32 nested rounds"), warns, "{options}");
        assert!(outcome.ok().contains(&format!("mwm b\t{partner}\tok")), "{options}");
        let proved = &sandbox.json("summary.json")["guarantees"];
        for (problem, share) in [("mcm", mcm), ("mwm", mwm)] {
            assert!(
                (proved[problem].as_f64().unwrap() - share).abs() < 1e-5,
                "{options}: {proved}"
            );
        }
    }
}

#[test]
fn too_small_an_eps_is_over_budget_for_queries_but_not_for_solve() {
    let sandbox = Sandbox::with_graph(PATH);
    let rows = sandbox.pipe("mcm a\nmwm a b\n", "graphq run - --eps 1e-12").exits(3);
    assert_eq!(rows.matches("\t\tover-budget").count(), 2);
    for problem in ["mcm", "mwm"] {
        assert!(
            sandbox.run(&format!("graphq solve {problem} --eps 1e-12")).ok().contains("a\tb\n")
        );
    }
}

#[test]
fn real_graphs_come_near_their_optima() {
    let Some(graphs) = shared_graphs("real_graphs_come_near_their_optima") else { return };
    let optima = std::fs::read_to_string(graphs.join("expected.tsv")).unwrap();
    let by_weight = [("mwm", 0.97), ("mwm --rounds 1", 0.99), ("mwm --eps 0.25", 0.999)];
    let by_size = [("mcm --eps 0.25", 0.97), ("mcm --eps 1e-9", 1.0)];
    for (file, goals) in [
        ("formats/rome99.gr", &by_weight[..]),
        ("large/bayer10.mtx.gz", &by_weight[..2]),
        ("large/Email-Enron.txt.gz", &by_size[..1]),
        ("large/wiki-Vote.txt.gz", &by_size),
        ("large/bcsstk29.graph.gz", &by_size),
    ] {
        let sandbox = Sandbox::with_graph(std::fs::read(graphs.join(file)).unwrap());
        let row: Vec<_> =
            optima.lines().find(|row| row.starts_with(file)).unwrap().split('\t').collect();
        for (options, least) in goals {
            sandbox.run(&format!("graphq solve {options} --summary summary.json")).ok();
            let (key, column) =
                if options.starts_with("mwm") { ("weight", 5) } else { ("size", 4) };
            let reached = sandbox.json("summary.json")[key].as_f64().unwrap();
            let share = reached / row[column].parse::<f64>().unwrap();
            assert!((*least..=1.0).contains(&share), "{file}, {options}: {share}");
        }
    }
}

/// Suitor gives up on such a graph, and the sweeps find the start.
#[test]
fn exact_duplicates_are_matched_as_their_queries_are() {
    let sandbox = Sandbox::new();
    let clique = (0..60).flat_map(|u| (0..u).map(move |v| format!("{u} {v} 1\n")));
    let tails = (0..12).map(|u| format!("{u} {} 0.9\n", 100 + u));
    sandbox.pipe(clique.chain(tails).collect::<String>(), "graphpack import - --stable").ok();
    let ids: String = (0..60).chain(100..112).map(|id| format!("{id}\n")).collect();
    let answers = |rows: String| {
        Vec::from_iter(rows.lines().skip(1).map(|row| row.split('\t').nth(1).map(str::to_owned)))
    };
    for options in ["", "--order largest", "--min-weight 1", "--rounds 1"] {
        let run = format!("graphq run - --ask mwm --plan local --max-probes 1000000000 {options}");
        let solved = sandbox.run(&format!("graphq solve mwm {options}")).ok();
        assert_eq!(answers(solved), answers(sandbox.pipe(&ids, &run).ok()), "{options}");
    }
}
