//! `run --plan`: the same answers, from the oracles or from a whole solution.

use graphq::oracle::Problem;

use crate::support::Sandbox;

/// The query, the answer and the status of each row.
fn answers(rows: &str) -> Vec<&str> {
    rows.lines().filter_map(|row| row.rsplitn(4, '\t').last()).collect()
}

fn has_no_costs(row: &str) -> bool {
    row.ends_with("\t\t\t")
}

#[test]
fn every_plan_gives_the_same_answers() {
    let sandbox = Sandbox::generated("kronecker --scale 6 --weights");
    let mut queries = String::from("degree 1\nmis nobody\nnonsense\n");
    for problem in
        Problem::ALL.iter().filter(|problem| !matches!(problem, Problem::LinialCv | Problem::Link))
    {
        queries.extend((0..70).step_by(3).map(|id| format!("{problem} {id}\n")));
        let pairs =
            (0..20).flat_map(|u| (0..u).step_by(3).map(move |v| format!("{problem} {u} {v}\n")));
        queries.extend(pairs.filter(|_| problem.is_matching()));
    }
    sandbox.write("queries", &queries);
    for options in ["", "--min-weight 300000 --order largest", "--capacity 2"] {
        let is_supported = |line: &&str| {
            options.is_empty()
                || ["mis", "ma", "mw", "cl"].iter().any(|kind| line.starts_with(kind))
        };
        sandbox.write(
            "some",
            queries
                .lines()
                .filter(is_supported)
                .map(|line| format!("{line}\n"))
                .collect::<String>(),
        );
        let local = sandbox.run(&format!("graphq run some {options}")).exits(3);
        for plan in ["whole", "whole --io direct", "auto", "auto --io direct"] {
            let planned = sandbox.run(&format!("graphq run some {options} --plan {plan}")).exits(3);
            assert_eq!(answers(&planned), answers(&local), "{options} {plan}");
            let mut of_problems = planned.lines().filter(|row| row.starts_with("m"));
            assert!(plan.starts_with("auto") || of_problems.all(has_no_costs));
        }
    }
}

#[test]
fn auto_takes_the_cheaper_way_and_says_why() {
    let sandbox = Sandbox::generated("friends --vertices 3000");
    for (count, plan) in [(3, "local"), (3000, "whole")] {
        sandbox.run(&format!("graphpack sample -n {count} -o ids")).ok();
        let run = sandbox.run("graphq run ids --ask matching --plan auto --summary summary.json");
        assert!(run.stderr.contains(&format!("plan: {plan} for matching: ")), "{}", run.stderr);
        assert!(run.ok().lines().skip(1).all(|row| has_no_costs(row) == (plan == "whole")));
        assert_eq!(sandbox.json("summary.json")["plan"], plan);
    }
    // A pipe has no end in sight, and changes once it has spent as much as a solver would.
    let rows = sandbox.pipe(sandbox.read("ids"), "graphq run - --ask matching --plan auto").ok();
    assert!(
        !has_no_costs(rows.lines().nth(1).unwrap()) && has_no_costs(rows.lines().last().unwrap())
    );

    sandbox.write("many", sandbox.read("ids").repeat(300));
    let mut run = sandbox.command("graphq run many --ask matching");
    let mut child = run
        .stdout(std::process::Stdio::null())
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    let mut notices =
        std::io::BufRead::lines(std::io::BufReader::new(child.stderr.take().unwrap()));
    let first = notices.next().unwrap().unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(first.starts_with("hint: --plan auto"), "{first}");
}

#[test]
fn auto_answers_what_is_over_budget_unless_no_solution_fits() {
    let sandbox = Sandbox::generated("ring --vertices 100");
    for io in ["mmap", "direct"] {
        let run = format!("graphq run - --max-probes 20 --io {io}");
        sandbox.pipe("mis 5\ncomponent 7\nmis 6\n", &run).exits(3);
        let rows = sandbox.pipe("mis 5\ncomponent 7\nmis 6\n", &format!("{run} --plan auto")).ok();
        assert!(rows.contains("component 7\t0\tok\t\t\t\n"), "{rows}");
    }

    let sparse = Sandbox::with_graph("1 2\n2 3\n3 1000000\n");
    let run = "graphq run - --ask linial --max-probes 1 --memory 20M --plan";
    let stayed = sparse.pipe("2", &format!("{run} auto"));
    assert!(
        stayed.stderr.contains("plan: local for linial: its whole solution needs"),
        "{}",
        stayed.stderr
    );
    stayed.exits(3);
    sparse.pipe("2", &format!("{run} whole")).fails_with(&["--memory"]);
}

#[test]
fn a_checkpoint_records_the_plan() {
    let sandbox = Sandbox::generated("ring --vertices 100");
    sandbox.write("ids", "1\n2\n");
    let run = "graphq run ids --ask mis -o rows.tsv --resume --plan";
    sandbox.run(&format!("{run} whole")).ok();
    sandbox.run(&format!("{run} local")).fails_with(&["cannot resume", "--plan"]);
}
