//! `--shard`, `--resume`, signals and full disks.

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::support::{Sandbox, finish};

const RUN: &str = "graphq run queries --ask mcm -o rows.tsv --summary summary.json";

/// A store and queries, with the rows and the totals of an unbroken run.
fn job() -> (Sandbox, Vec<u8>, serde_json::Value) {
    let sandbox = Sandbox::generated("grid --side 150");
    sandbox.run("graphpack sample --count 30000 -o queries").ok();
    sandbox.run(RUN).ok();
    assert_eq!(sandbox.files(), ["graph.gpk", "queries", "rows.tsv", "summary.json"]);
    let (rows, totals) = (sandbox.read("rows.tsv"), totals(&sandbox));
    std::fs::remove_file(sandbox.path("rows.tsv")).unwrap();
    (sandbox, rows, totals)
}

fn totals(sandbox: &Sandbox) -> serde_json::Value {
    let summary = sandbox.json("summary.json");
    ["queries", "statuses", "probes", "disk_probes", "radius", "kinds"]
        .map(|key| summary[key].clone())
        .into()
}

/// Starts a run, and waits until it has written `bytes` or has ended.
fn start(sandbox: &Sandbox, options: &str, bytes: usize) -> Child {
    let mut child =
        sandbox.command(&format!("{RUN} {options}")).stderr(Stdio::piped()).spawn().unwrap();
    let written =
        || sandbox.path("rows.tsv").metadata().is_ok_and(|found| found.len() >= bytes as u64);
    while !written() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

#[test]
fn a_run_that_is_stopped_and_killed_again_and_again_ends_as_an_unbroken_one() {
    let (sandbox, rows, expected) = job();
    let signals = ["TERM", "KILL", "INT", "KILL", "KILL", "TERM"];
    for (round, signal) in signals.into_iter().enumerate() {
        let options = ["--resume --threads 1", "--resume --io direct --memory 20M"][round % 2];
        let mut child = start(&sandbox, options, (round + 1) * rows.len() / 9);
        if child.try_wait().unwrap().is_none() {
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", child.id())])
                .status()
                .unwrap();
        }
        let (end, so_far) = (child.wait_with_output().unwrap(), sandbox.read("rows.tsv"));
        assert!(rows.starts_with(&so_far));
        if matches!(end.status.code(), Some(130 | 143)) {
            assert!(String::from_utf8_lossy(&end.stderr).contains("--resume"));
            assert!(round > 0 || so_far.ends_with(b"\n"));
        } else {
            // A later run may find its rows written, and get the signal before it has a handler.
            assert!(end.status.success() || round > 0 && end.status.code().is_none(), "{end:?}");
        }
    }
    for _ in 0..2 {
        sandbox.run(&format!("{RUN} --resume")).ok();
        assert!(sandbox.read("rows.tsv") == rows);
        assert_eq!(totals(&sandbox), expected);
    }
}

#[test]
fn a_full_disk_leaves_whole_rows_that_only_the_same_run_may_add_to() {
    let (sandbox, rows, expected) = job();
    let mut limited = Command::new("sh");
    let line = RUN.replacen("graphq", "\"$0\"", 1);
    limited.args(["-c", &format!("ulimit -f 600; exec {line}"), env!("CARGO_BIN_EXE_graphq")]);
    limited.current_dir(sandbox.path("")).env_remove("GRAPHQ_STORE");
    finish(limited, "").fails_with(&["rows.tsv", "--resume"]);
    let so_far = sandbox.read("rows.tsv");
    assert!(so_far.ends_with(b"\n") && so_far.len() < rows.len() && rows.starts_with(&so_far));

    sandbox.pipe("1 2", "graphpack import - -o other.gpk").ok();
    let queries = sandbox.read("queries");
    sandbox.write("changed", [&queries[..queries.len() - 2], b"x\n"].concat());
    for (line, what) in [
        (format!("{RUN} --seed 1"), "--seed"),
        (format!("{RUN} --store other.gpk"), "store"),
        (format!("{RUN} --format jsonl"), "--format"),
        (RUN.replace("queries", "changed"), "queries"),
    ] {
        sandbox.run(&format!("{line} --resume")).fails_with(&["cannot resume", what]);
        assert!(sandbox.read("rows.tsv") == so_far);
    }
    let resumed = sandbox.run(&format!("{RUN} --resume"));
    assert!(resumed.stderr.contains("resuming after"), "{}", resumed.stderr);
    assert!(sandbox.read("rows.tsv") == rows);
    assert_eq!(totals(&sandbox), expected);
}

#[test]
fn without_a_checkpoint_the_rows_themselves_vouch_for_an_output() {
    let (sandbox, rows, _) = job();
    sandbox.write("rows.tsv", &rows[..5000]);
    sandbox.run(&format!("{RUN} --resume --seed 1")).fails_with(&["cannot resume"]);
    assert!(sandbox.read("rows.tsv") == rows[..5000]);
    sandbox.run(&format!("{RUN} --resume")).ok();
    assert!(sandbox.read("rows.tsv") == rows);
}

#[test]
fn zeros_that_a_power_cut_left_are_written_over_unless_other_bytes_follow() {
    let (sandbox, rows, _) = job();
    let cut = [&rows[..5000], &[0; 100_000]].concat();
    sandbox.write("rows.tsv", [&cut[..], b"x"].concat());
    sandbox.run(&format!("{RUN} --resume")).fails_with(&["cannot resume"]);
    sandbox.write("rows.tsv", cut);
    sandbox.run(&format!("{RUN} --resume")).ok();
    assert!(sandbox.read("rows.tsv") == rows);
}

#[test]
fn standard_output_is_not_appended_to_an_input() {
    let sandbox = Sandbox::with_graph("1 2");
    sandbox.write("queries", "mis 1\n");
    for (line, file) in [("run queries", "queries"), ("solve mis", "graph.gpk")] {
        let before = sandbox.read(file);
        let appended = std::fs::File::options().append(true).open(sandbox.path(file)).unwrap();
        let end = sandbox.command(&format!("graphq {line}")).stdout(appended).output().unwrap();
        assert!(String::from_utf8_lossy(&end.stderr).contains("would destroy"), "{end:?}");
        assert_eq!(sandbox.read(file), before);
    }
}

#[test]
fn no_output_overwrites_an_input_or_another_output() {
    let sandbox = Sandbox::with_graph("1 2");
    sandbox.write("queries", "mis 1\n");
    std::os::unix::fs::symlink("graph.gpk", sandbox.path("link")).unwrap();
    for options in [
        "-o graph.gpk",
        "-o ./queries",
        "-o link",
        "--summary queries",
        "--report link",
        "-o x --summary x",
    ] {
        sandbox.run(&format!("graphq run queries {options}")).fails_with(&["would destroy"]);
    }
    assert_eq!(sandbox.run("graphq run queries").ok().lines().count(), 2);
}

#[test]
fn joined_shards_are_the_whole_run() {
    let sandbox = Sandbox::generated("ring --vertices 20");
    let text = "\u{feff}mis 1\r\n# note\r\nneighbors 12\r\n\r\nmatching 7 8\r\ndegree 19";
    sandbox.write("plain", text);
    sandbox.write("wide", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    sandbox.write("packed", zstd::encode_all(text.as_bytes(), 1).unwrap());
    let whole = sandbox.run("graphq run plain").ok();
    assert_eq!(whole.lines().count(), 5);
    for (file, count) in [("plain", 1), ("plain", 3), ("plain", 70), ("wide", 4), ("packed", 5)] {
        let shards = (0..count)
            .map(|index| sandbox.run(&format!("graphq run {file} --shard {index}/{count}")).ok());
        assert_eq!(shards.collect::<String>(), whole, "{file} in {count}");
    }
}

#[test]
fn many_threads_fit_a_limit_on_addresses_and_slurm_is_followed() {
    let sandbox = Sandbox::new();
    sandbox.run("graphpack generate kronecker --scale 15 -o edges").ok();
    let mut limited = Command::new("sh");
    let line = "ulimit -v 1000000; exec \"$0\" import edges --threads 16";
    limited.args(["-c", line, env!("CARGO_BIN_EXE_graphpack")]);
    limited.current_dir(sandbox.path("")).env_remove("GRAPHQ_STORE");
    finish(limited, "").ok();

    let granted = |variable: &str, value: &str| {
        // The sandbox's own commands name their threads.
        let mut run = Command::new(env!("CARGO_BIN_EXE_graphq"));
        run.args(["run", "-", "--summary", "summary.json"]).current_dir(sandbox.path(""));
        run.env_remove("GRAPHQ_STORE").env(variable, value);
        finish(run, "")
    };
    granted("SLURM_CPUS_PER_TASK", "1").ok();
    assert_eq!(sandbox.json("summary.json")["threads"], 1);
    granted("SLURM_MEM_PER_NODE", "20").fails_with(&["has 10.0 MiB"]);
}

#[test]
fn a_search_along_a_whole_path_is_told_a_figure_within_twice_its_need() {
    let path: String = (0..150_000).map(|at| format!("{at} {} {at}.5\n", at + 1)).collect();
    let sandbox = Sandbox::with_graph(path);
    let ask = |mebibytes: u64| {
        let line = format!("graphq run - --max-probes 100000000 --threads 2 --memory {mebibytes}M");
        sandbox.pipe("mwm 0\n", &line)
    };
    let refusal = ask(20).stderr;
    let figure = refusal.split("at least ").nth(1).and_then(|rest| rest.split('M').next());
    let figure: u64 = figure.unwrap().parse().unwrap();
    assert!(ask(figure).ok().contains("\tok\t"));
    ask(figure / 2).fails_with(&["the query `mwm 0` needs"]);
}
