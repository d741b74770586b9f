//! `graphq run`: what the rows say, and that nothing but the graph and the options decides it.

use std::collections::{HashMap, HashSet};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::FileExt;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::{Sandbox, finish, shared_graphs};

/// A triangle with a tail, and a vertex alone.
const KITE: &str = "1 2\n2 3\n3 1\n3 4\n9 9\n";

fn cells(rows: &str, columns: std::ops::Range<usize>) -> Vec<String> {
    rows.lines()
        .skip(1)
        .map(|row| row.split('\t').collect::<Vec<_>>()[columns.clone()].join("|"))
        .collect()
}

fn json_rows(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn each_kind_has_its_answer_and_each_fault_its_status() {
    let expected = [
        ("DEGREE\t3", "degree 3|3|ok"),
        ("neighbours 3", "neighbors 3|4 1 2|ok"),
        ("neighbors 9", "neighbors 9||ok"),
        ("probe 3,2", "probe 3 2|1 2|ok"),
        ("probe 3 4", "probe 3 4||ok"),
        ("probe 3 99999999999999999999", "probe 3 99999999999999999999||ok"),
        ("edge 4 3", "edge 4 3|true|ok"),
        ("edge 4 4", "edge 4 4|false|ok"),
        ("mis 4", "mis 4|true|ok"),
        ("matching 4", "matching 4|3|ok"),
        ("matching 9", "matching 9||ok"),
        ("matching 1 3", "matching 1 3|false|ok"),
        ("orient 3 4", "orient 3 4|4|ok"),
        ("colour 9", "color 9|1|ok"),
        ("matching 1 4", "matching 1 4||not-an-edge"),
        ("mis 5", "mis 5||unknown-vertex"),
        ("mis 04", "mis 04||unknown-vertex"),
        ("edge 7 1", "edge 7 1||unknown-vertex"),
        ("probe 3 0", "probe 3 0||bad-query"),
        ("Shortest,1,2", "shortest 1 2||bad-query"),
    ];
    let sandbox = Sandbox::with_graph(KITE);
    sandbox.write("queries", expected.map(|(line, _)| line).join("\r\n\n# between\r"));
    let rows = sandbox.run("graphq run queries --summary summary.json").exits(3);
    assert!(rows.starts_with("query\tanswer\tstatus\tprobes\tdisk_probes\tradius\n"));
    assert_eq!(cells(&rows, 0..3), expected.map(|(_, row)| row));

    let summary = sandbox.json("summary.json");
    let statuses =
        json!({"ok": 14, "unknown-vertex": 3, "not-an-edge": 1, "over-budget": 0, "bad-query": 2});
    assert_eq!((&summary["queries"], &summary["statuses"]), (&json!(20), &statuses));
    let pages: u64 = cells(&rows, 4..5).iter().map(|cell| cell.parse::<u64>().unwrap()).sum();
    assert_eq!(summary["disk_probes"]["mean"], pages as f64 / 20.0);
}

#[test]
fn json_lines_have_json_types() {
    let queries = "degree 3\nneighbors 3\nprobe 3 2\nmis 4\nmatching 4\nmatching 9\nmis 5\n";
    let rows =
        json_rows(&Sandbox::with_graph(KITE).pipe(queries, "graphq run - --format jsonl").exits(3));
    let answers: Value = rows.iter().map(|row| row["answer"].clone()).collect();
    assert_eq!(answers, json!([3, ["4", "1", "2"], ["1", 2], true, "3", null, null]));
    let first = json!({"query": "degree 3", "answer": 3, "status": "ok", "probes": 0, "disk_probes": 1, "radius": 0});
    assert_eq!(rows[0], first);
}

#[test]
fn any_name_survives_sample_ask_and_rows() {
    let (long, longer) = ("n".repeat(511), "n".repeat(9000));
    let names = [
        "a b",
        "a,b",
        "a\"b",
        "a\tb",
        "a\nb",
        "#tag",
        "x\\y",
        "é",
        "007",
        "7",
        "18446744073709551615",
        "5;",
        &long,
        &longer,
    ];
    let quoted = names.map(|name| format!("\"{}\"", name.replace('"', "\"\"")));
    let sandbox = Sandbox::with_graph(format!(
        "source,target\n{}",
        quoted.chunks(2).map(|pair| pair.join(",") + "\n").collect::<String>()
    ));
    let partner = |name: &str| names[names.iter().position(|known| *known == name).unwrap() ^ 1];

    let sample = sandbox.run("graphpack sample --count 200").ok();
    let rows = json_rows(&sandbox.pipe(&sample, "graphq run - --ask matching --format jsonl").ok());
    let mut seen = HashSet::new();
    for (line, row) in sample.lines().zip(&rows) {
        let name = serde_json::from_str(line).unwrap_or_else(|_| line.to_owned());
        assert_eq!(row["answer"], partner(&name));
        seen.insert(name);
    }
    assert_eq!((rows.len(), seen.len()), (200, names.len()));

    let rows = sandbox.pipe("matching \"a\\tb\"\nneighbors #tag\n", "graphq run -").ok();
    assert!(rows.contains("\n\"matching \"\"a\\tb\"\"\"\t\"a\"\"b\"\tok\t"), "{rows}");
    assert!(rows.contains("\nneighbors #tag\t\"\"\"a\\nb\"\"\"\tok\t"), "{rows}");
    assert_eq!(
        cells(&sandbox.pipe("# ids\n#tag\na b\n", "graphq run - --ask degree").ok(), 1..2),
        ["1", "1"]
    );
    let rows = sandbox.pipe("#tag\n", "graphq run - --ask neighbors --max-probes 0").exits(3);
    assert_eq!(cells(&rows, 2..3), ["over-budget"]);
    assert_eq!(
        cells(&sandbox.pipe("# pairs\n#tag 7\n", "graphq run - --ask edge").ok(), 1..2),
        ["false"]
    );
    let pairs = sandbox.run("graphpack sample --count 50 --edges").ok();
    assert_eq!(sandbox.pipe(pairs, "graphq run - --ask edge").ok().matches("\ttrue\t").count(), 50);
}

#[test]
fn rows_do_not_depend_on_threads_memory_io_or_the_order_of_queries() {
    let edges = Sandbox::new().run("graphpack generate kronecker --scale 13 --weights").ok();
    let named = edges.lines().map(|line| format!("v{}\n", line.replacen('\t', "\tv", 1)));
    for graph in [edges.clone(), named.collect()] {
        let sandbox = Sandbox::with_graph(graph);
        let kinds = ["mis", "matching", "mwm", "color", "neighbors", "mcm", "first-fit"]
            .into_iter()
            .cycle();
        let vertices = sandbox.run("graphpack sample --count 2000").ok();
        let mut queries: Vec<_> = kinds
            .zip(vertices.lines())
            .map(|(kind, vertex)| format!("{kind} {vertex}\n"))
            .collect();
        sandbox.write("queries", queries.concat());
        let line = "graphq run queries --max-probes 6000";
        let rows = sandbox.run(line).exits(3);
        for options in [
            "--threads 1",
            "--threads 5 --io mmap",
            "--io direct --threads 3",
            "--io direct --memory 16M",
        ] {
            assert!(sandbox.run(&format!("{line} {options}")).exits(3) == rows, "{options}");
        }
        let mut without_ring = sandbox.command(&format!("{line} --io direct --memory 24M"));
        without_ring.env("GRAPHQ_IO_URING", "off");
        assert!(finish(without_ring, "").exits(3) == rows);
        queries.reverse();
        let reversed = sandbox.pipe(queries.concat(), "graphq run - --max-probes 6000").exits(3);
        assert!(
            reversed.lines().skip(1).collect::<Vec<_>>().into_iter().rev().eq(rows.lines().skip(1))
        );
    }
}

#[test]
fn a_hub_costs_a_handful_of_pages_and_its_row_the_memory_that_it_names() {
    const LEAVES: usize = 600_000;
    let sandbox =
        Sandbox::with_graph((1..=LEAVES).map(|leaf| format!("0 {leaf}\n")).collect::<String>());
    let queries =
        "degree 0\nedge 0 500000\nprobe 0 400000\nprobe 333333 1\nmis 0\nmis 77\nmatching 0 1\n";
    let rows = sandbox.pipe(queries, "graphq run -").ok();
    assert_eq!(
        cells(&rows, 1..2),
        ["600000", "true", "400000 1", "0 333333", "false", "true", "true"]
    );
    assert!(cells(&rows, 4..5).iter().all(|pages| pages.parse::<u32>().unwrap() <= 7), "{rows}");

    sandbox.write("queries", "mis 1\nneighbors 0\nneighbors 0\nmis 2\n");
    let rows = sandbox.run("graphq run queries").ok();
    assert_eq!(cells(&rows, 1..2)[2].split(' ').count(), LEAVES);
    for io in ["mmap", "direct"] {
        let refusal = sandbox.run(&format!("graphq run queries --io {io} --memory 16M"));
        let figure =
            refusal.stderr.split_whitespace().find(|word| word.ends_with('M')).unwrap().to_owned();
        refusal.fails_with(&["`neighbors 0`", "--memory"]);
        assert!(
            sandbox.run(&format!("graphq run queries --io {io} --memory {figure}")).ok() == rows
        );
    }
    assert_eq!(
        cells(&sandbox.run("graphq run queries --max-probes 9").exits(3), 2..3)[1],
        "over-budget"
    );
}

#[test]
fn empty_graphs_and_endless_lines_get_their_rows() {
    assert_eq!(
        cells(&Sandbox::with_graph("").pipe("mis 0", "graphq run -").exits(3), 2..3),
        ["unknown-vertex"]
    );
    let sandbox = Sandbox::with_graph("5 5\n");
    assert_eq!(sandbox.pipe("", "graphq run -").ok().lines().count(), 1);
    let queries = format!("mis 5\nmis {}\nmatching 5\n", "5".repeat(3 << 20));
    assert_eq!(
        cells(&sandbox.pipe(queries, "graphq run -").exits(3), 1..3),
        ["true|ok", "|bad-query", "|ok"]
    );
}

#[test]
fn a_piped_query_is_answered_as_it_comes_and_never_from_a_changed_store() {
    let other = Sandbox::generated("grid --side 300").read("graph.gpk");
    type Change<'a> = &'a dyn Fn(&Sandbox);
    let open = |sandbox: &Sandbox| {
        std::fs::File::options().write(true).open(sandbox.path("graph.gpk")).unwrap()
    };
    let changes: [(Change, bool); 5] = [
        (&|sandbox| open(sandbox).set_modified(std::time::UNIX_EPOCH).unwrap(), true),
        (&|sandbox| open(sandbox).write_all_at(b"in place", 5000).unwrap(), false),
        (&|sandbox| drop(sandbox.pipe(KITE, "graphpack import - --force").ok()), true),
        (&|sandbox| sandbox.write("graph.gpk", &other), false),
        (&|sandbox| sandbox.write("graph.gpk", ""), false),
    ];
    for (io, (change, is_harmless)) in
        ["mmap", "direct"].into_iter().flat_map(|io| changes.map(|change| (io, change)))
    {
        let sandbox = Sandbox::generated("ring --vertices 50000");
        let mut command = sandbox.command(&format!("graphq run - --ask degree --io {io}"));
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut input, mut rows) =
            (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
        rows.next();
        // The run may notice a change before the next query comes, and close the pipe.
        let mut ask = |vertex: u32| {
            writeln!(input, "{vertex}").ok().and_then(|()| rows.next()).map(Result::unwrap)
        };
        assert!(ask(1).unwrap().starts_with("degree 1\t2\t"));
        change(&sandbox);
        assert_eq!(
            ask(40_000).map(|row| row.starts_with("degree 40000\t2\t")),
            is_harmless.then_some(true)
        );
        drop(input);
        let end = child.wait_with_output().unwrap();
        assert_eq!(end.status.code(), Some(i32::from(!is_harmless)));
        assert_eq!(String::from_utf8_lossy(&end.stderr).contains("while in use"), !is_harmless);
    }
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let sandbox = Sandbox::with_graph(KITE);
    sandbox.write("queries", "mis 1\n".repeat(100_000));
    for line in [
        "graphq run queries",
        "graphpack generate kronecker --scale 30",
        "graphpack sample --count 99999999",
    ] {
        let mut child =
            sandbox.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        drop(child.stdout.take());
        let end = child.wait_with_output().unwrap();
        assert_eq!((end.status.code(), &end.stderr[..]), (Some(0), &[][..]), "{line}");
    }
}

#[test]
fn wrong_usage_exits_with_2() {
    let sandbox = Sandbox::with_graph(KITE);
    for options in [
        "--eps 1",
        "--eps -0.1",
        "--shard 0/2",
        "--resume -o out",
        "--ask mis --edges",
        "--ask what",
        "--threads 0",
        "--memory lots",
    ] {
        sandbox.run(&format!("graphq run - {options}")).exits(2);
    }
    sandbox.run("graphq run - --store nothing").fails_with(&["nothing", "graphpack import"]);
    sandbox.run("graphq run - --memory 1M").fails_with(&["--memory"]);
    for (command, page, option) in [("graphq", "run", "resume"), ("graphpack", "import", "groups")]
    {
        sandbox.run(&format!("{command} man pages")).ok();
        let text = String::from_utf8(sandbox.read(&format!("pages/{command}-{page}.1"))).unwrap();
        assert!(text.contains(&format!("\\-\\-{option}")) && text.contains(".SH NOTES\n.nf\n"));
    }
    assert!(sandbox.run("graphq completions bash").ok().contains("--max-probes"));
}

#[test]
fn on_real_graphs_the_answers_form_a_maximal_set_and_a_maximal_matching() {
    let Some(graphs) = shared_graphs("the answers on real graphs") else { return };
    for file in
        ["Email-Enron.txt.gz", "as-22july06.txt.gz", "wiki-Vote.txt.gz", "soc-Slashdot0902.txt.gz"]
    {
        let sandbox = Sandbox::with_graph(std::fs::read(graphs.join("large").join(file)).unwrap());
        let exported = sandbox.run("graphpack export").ok();
        let pairs: Vec<_> = exported.lines().map(|line| line.split_once('\t').unwrap()).collect();
        let vertices =
            Vec::from_iter(pairs.iter().flat_map(|&(u, v)| [u, v]).collect::<HashSet<_>>());
        let edges: HashSet<_> =
            pairs.iter().flat_map(|&(u, v)| [(u, v), (v, u)]).filter(|(u, v)| u != v).collect();
        let [mis, partner] = ["mis", "matching"].map(|kind| {
            let rows =
                sandbox.pipe(vertices.join("\n"), &format!("graphq run - --ask {kind}")).ok();
            vertices.iter().copied().zip(cells(&rows, 1..2)).collect::<HashMap<_, _>>()
        });
        let dominated: HashSet<_> =
            edges.iter().filter(|(u, _)| mis[u] == "true").map(|&(_, v)| v).collect();
        assert!(vertices.iter().all(|v| (mis[v] == "true") != dominated.contains(v)), "{file}");
        assert!(
            partner
                .iter()
                .all(|(v, u)| u.is_empty() || partner[&**u] == *v && edges.contains(&(v, u))),
            "{file}"
        );
        assert!(
            edges.iter().all(|(u, v)| !partner[u].is_empty() || !partner[v].is_empty()),
            "{file}"
        );
    }
}
