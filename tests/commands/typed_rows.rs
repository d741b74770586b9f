//! Parquet and compressed files, in and out.

use std::io::Read;
use std::process::{Command, Stdio};

use graphq::jobs::Kind;
use graphq::oracle::Problem;
use parquet::file::reader::SerializedFileReader;
use parquet::record::Field;
use serde_json::{Value, json};

use crate::support::{Sandbox, finish};

/// A Parquet file's rows, as JSON Lines would have them but for names that are integers.
pub fn parquet_rows(sandbox: &Sandbox, name: &str) -> Vec<Value> {
    fn value(field: &Field) -> Value {
        match field {
            Field::Null => Value::Null,
            Field::Bool(truth) => json!(truth),
            Field::Long(number) => json!(number),
            Field::ULong(number) => json!(number),
            Field::Double(number) => json!(number),
            Field::Str(text) => json!(text),
            Field::Group(parts) => parts.get_column_iter().map(|(_, part)| value(part)).collect(),
            Field::ListInternal(list) => list.elements().iter().map(value).collect(),
            other => panic!("{other:?} is of no type that we write"),
        }
    }
    let file = SerializedFileReader::new(std::fs::File::open(sandbox.path(name)).unwrap()).unwrap();
    let object = |row: parquet::record::Row| {
        row.get_column_iter().map(|(name, field)| (name.clone(), value(field))).collect()
    };
    file.into_iter().map(|row| object(row.unwrap())).collect()
}

fn json_rows(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The same for a number as for the string of its digits.
fn untyped(value: &Value) -> String {
    value.to_string().replace('"', "")
}

fn graphs() -> [Sandbox; 2] {
    let edges = Sandbox::new().run("graphpack generate kronecker --scale 6 --weights").ok();
    let named = edges.lines().map(|line| format!("v{}\n", line.replacen('\t', "\tv", 1)));
    [Sandbox::with_graph(&edges), Sandbox::with_graph(named.collect::<String>())]
}

#[test]
fn every_kind_gives_in_parquet_what_it_gives_in_text() {
    for (sandbox, is_numbered) in graphs().iter().zip([true, false]) {
        for (name, edges) in [("ids", ""), ("pairs", "--edges")] {
            sandbox.run(&format!("graphpack sample -n 12 {edges} -o {name}.parquet")).ok();
            sandbox.run(&format!("graphpack sample -n 12 {edges} -o {name}.txt")).ok();
        }
        for kind in Kind::all().map(Kind::name).filter(|kind| !["probe", "link"].contains(kind)) {
            let of_pairs = ["edge", "orient", "weight"].contains(&kind);
            let (name, first) = if of_pairs { ("pairs", "source") } else { ("ids", "vertex") };
            let ask = format!("--ask {kind} --max-probes 20000");
            let text = sandbox.run(&format!("graphq run {name}.txt {ask} --format jsonl"));
            let typed = sandbox
                .run(&format!("graphq run {name}.parquet {ask} --io direct -o rows.parquet"));
            assert_eq!(typed.code, text.code, "{kind}: {}", typed.stderr);
            let (rows, ids) = (
                parquet_rows(sandbox, "rows.parquet"),
                parquet_rows(sandbox, &format!("{name}.parquet")),
            );
            assert_eq!((rows.len(), rows[0][first].is_number()), (12, is_numbered));
            for ((row, expected), id) in rows.iter().zip(json_rows(&text.stdout)).zip(ids) {
                assert_eq!(row[first], id[first]);
                for column in ["answer", "status", "probes", "disk_probes", "radius"] {
                    let [found, expected] = [row, &expected].map(|row| untyped(&row[column]));
                    assert_eq!(found.trim_end_matches(".0"), expected, "{kind}: {column}");
                }
            }
        }
    }
}

#[test]
fn a_column_of_csv_gives_ids_and_whole_queries_give_text() {
    let sandbox = Sandbox::with_graph("1 2\n2 3\n");
    sandbox.write("asked.csv", "note;v;port\nx;2;1\ny;2;9\nz;;1\n");
    sandbox.run("graphq run asked.csv --column v,port --ask probe -o rows.parquet").exits(3);
    let cells = |row: &Value| json!([row["vertex"], row["port"], row["answer"], row["status"]]);
    let rows: Vec<_> = parquet_rows(&sandbox, "rows.parquet").iter().map(cells).collect();
    assert_eq!(
        json!(rows),
        json!([[2, 1, [1, 1], "ok"], [2, 9, null, "ok"], [null, 1, null, "unknown-vertex"]])
    );

    sandbox.pipe("degree 2\nneighbors 2\n", "graphq run - -o mixed.parquet").ok();
    let rows = parquet_rows(&sandbox, "mixed.parquet");
    assert_eq!(
        [&rows[0]["query"], &rows[0]["answer"], &rows[1]["answer"]],
        ["degree 2", "2", "1 3"]
    );
}

#[test]
fn a_row_of_empty_cells_is_a_null_id() {
    let sandbox = Sandbox::with_graph("1 2\n2 3\n");
    for table in ["id\n1\n\"\"\n\n3\n", "id,note\n1,x\n,\n\n3,y\n"] {
        sandbox.write("asked.csv", table);
        let rows = sandbox.run("graphq run asked.csv --column id --ask degree --format jsonl");
        let statuses: Value =
            json_rows(&rows.exits(3)).iter().map(|row| row["status"].clone()).collect();
        assert_eq!(statuses, json!(["ok", "unknown-vertex", "ok"]), "{table}");
    }
}

#[test]
fn parquet_is_known_by_more_than_a_name() {
    let sandbox = Sandbox::with_graph("PAR1 PAR2\nPAR2 PAR3\n");
    sandbox.write("genes", "PAR1\nPAR2\n");
    assert!(sandbox.run("graphq run genes --ask degree").ok().contains("degree PAR1\t1"));
    sandbox.write("cut.parquet", "");
    sandbox.run("graphq run cut.parquet --ask degree").fails_with(&["cut.parquet", "empty"]);
    if std::fs::exists("/dev/full").unwrap() {
        let full = sandbox.run("graphq solve mis --format parquet -o /dev/full");
        assert_eq!(full.stderr, sandbox.run("graphq solve mis -o /dev/full").stderr);
    }
}

#[test]
fn a_name_that_promises_another_text_gets_tsv_and_a_note() {
    let sandbox = Sandbox::with_graph("1 2\n");
    for command in ["graphq run -", "graphq solve mis", "graphq rounds mis"] {
        let said = |output| sandbox.pipe("mis 1\n", &format!("{command} -o {output}")).stderr;
        assert!(said("rows.csv").contains("tab-separated"), "{command}");
        assert!(sandbox.read("rows.csv").contains(&b'\t'));
        assert!(said("rows.jsonl.gz").contains("--format jsonl"));
        for output in ["rows.tsv", "rows.csv --format tsv", "rows.jsonl --format jsonl"] {
            assert!(!said(output).contains("note"), "{command} {output}");
        }
    }
}

#[test]
fn check_passes_over_a_title_above_names() {
    let sandbox = Sandbox::with_graph("a b\nb c\n");
    sandbox.write("ours.csv", "My solution\n\nvertex,answer\na,true\nb,false\nc,true\n");
    sandbox.run("graphq check mis ours.csv").ok();
    sandbox.write("theirs.csv", "Run 7\nof Monday\nkept;doc\ntrue;a\nfalse;b\ntrue;c\n");
    sandbox.run("graphq check mis theirs.csv --column doc --answer-column kept").ok();
    sandbox.pipe("x;y;z\n1;2;3\n", "graphq check component -").fails_with(&["standard input"]);
}

#[test]
fn a_table_that_does_not_say_where_its_ids_are_is_refused() {
    let sandbox = Sandbox::with_graph("1 2 0.5\n");
    sandbox.run("graphpack export -o edges.parquet").ok();
    sandbox.run("graphq run edges.parquet --ask mis").fails_with(&["source", "weight", "--column"]);
    sandbox
        .run("graphq run edges.parquet --ask mis --column weight")
        .fails_with(&["integers or text"]);
    sandbox.run("graphq run edges.parquet --ask mis --column id").fails_with(&["source"]);
    sandbox.run("graphq run edges.parquet").exits(2);
    sandbox.pipe(sandbox.read("edges.parquet"), "graphq run - --ask mis").fails_with(&["Parquet"]);
    let rows = sandbox.run("graphq run edges.parquet --ask mwm --column source,target").ok();
    assert!(rows.contains("mwm 1 2\ttrue\tok"), "{rows}");
}

#[test]
fn exports_and_solutions_come_back_from_parquet() {
    for sandbox in graphs() {
        sandbox.run("graphpack export -o edges.parquet").ok();
        sandbox.run("graphpack import edges.parquet -o again.gpk").ok();
        assert!(sandbox.read("again.gpk") == sandbox.read("graph.gpk"));
        for problem in Problem::ALL
            .iter()
            .filter(|problem| !matches!(problem, Problem::LinialCv | Problem::Link))
        {
            sandbox.run(&format!("graphq solve {problem} -o whole.parquet")).ok();
            let text = sandbox.run(&format!("graphq solve {problem} --format jsonl")).ok();
            assert_eq!(
                untyped(&json!(parquet_rows(&sandbox, "whole.parquet"))),
                untyped(&json!(json_rows(&text)))
            );
            sandbox.run(&format!("graphq check {problem} whole.parquet")).ok();
        }
    }
}

#[test]
fn check_finds_a_solution_in_any_table() {
    let sandbox = Sandbox::with_graph("1 2\n2 3\n3 4\n4 5\n");
    for table in [
        "vertex;answer\n1;2\n2;1\n3;4\n4;3\n5;\n",
        "My matching\n\nnode,partner\n1,2\n2,1\n3,4\n4,3\n5,\n",
        ",vertex,answer\n0,1,2.0\n1,2,1.0\n2,3,4.0\n3,4,3.0\n4,5,\n",
        "partner,note,node\n2,a,1\n1,b,2\n4,c,3\n3,d,4\n,e,5\n",
        "answer\tvertex\n2\t1\n1\t2\n4\t3\n3\t4\n\t5\n",
        "1 2\n2 1\n3 4\n4 3\n5 NA\n",
    ] {
        sandbox.write("theirs.csv", table);
        assert!(
            sandbox.run("graphq check matching theirs.csv").ok().contains("size 2,"),
            "{table}"
        );
        let wrong = sandbox.pipe(table.replace('4', "6"), "graphq check matching -");
        assert_eq!(wrong.code, Some(1), "{table}");
    }
    let from_zero = Sandbox::with_graph("0 1\n1 2\n");
    for table in
        ["index,node,kept\n0,1,false\n1,0,true\n2,2,true\n", "index,kept\n0,no\n1,yes\n2,no\n"]
    {
        from_zero.pipe(table, "graphq check mis -").ok();
    }
    sandbox.write("two.csv", "v,ours,theirs\n1,1,1\n2,0,1\n3,1,0\n4,0,0\n5,1,1\n");
    sandbox.run("graphq check mis two.csv").fails_with(&["theirs", "--answer-column"]);
    sandbox.run("graphq check mis two.csv --answer-column ours").ok();
    sandbox.run("graphq check mis two.csv --answer-column theirs").fails_with(&["both in the set"]);

    for output in ["rows.tsv", "rows.json --format jsonl", "rows.parquet"] {
        let (run, name) =
            (format!("graphq run - --ask mcm -o {output}"), output.split(' ').next().unwrap());
        sandbox.pipe("1\n2\n3\n4\n5\n", &run).ok();
        sandbox.run(&format!("graphq check mcm {name}")).ok();
        sandbox.pipe(sandbox.read(name), "graphq check mcm -").ok();
        sandbox.pipe("1\n2\n3\n4\n5\n", &format!("{run} --max-probes 0")).exits(3);
        sandbox.run(&format!("graphq check mcm {name}")).fails_with(&["over-budget"]);
    }
}

#[test]
fn shards_of_a_table_are_the_whole_run() {
    let sandbox = Sandbox::generated("ring --vertices 500");
    sandbox.run("graphpack sample -n 9000 -o ids.parquet").ok();
    let run = "graphq run ids.parquet --ask mis";
    let shards = (0..4).map(|index| sandbox.run(&format!("{run} --shard {index}/4")).ok());
    assert_eq!(shards.collect::<String>(), sandbox.run(run).ok());
}

/// The rows in a Parquet or a compressed file.
fn contents(sandbox: &Sandbox, name: &str) -> String {
    let bytes = sandbox.read(name);
    match name.rsplit('.').next() {
        Some("gz") => {
            std::io::read_to_string(flate2::read::MultiGzDecoder::new(&bytes[..])).unwrap()
        }
        Some("zst") => String::from_utf8(zstd::decode_all(&bytes[..]).unwrap()).unwrap(),
        _ => json!(parquet_rows(sandbox, name)).to_string(),
    }
}

#[test]
fn no_byte_of_an_output_of_many_blocks_follows_the_threads() {
    let name = |vertex: u64| format!("{:x}", vertex.wrapping_mul(0x9e37_79b9_7f4a_7c15)).repeat(25);
    let edges: String = (1..3000).map(|v| format!("{} {}\n", name(v), name(v + 1))).collect();
    let sandbox = Sandbox::with_graph(edges);
    sandbox.write("ids.txt", (1..3000).map(|v| name(v) + "\n").collect::<String>());
    for command in ["graphq run ids.txt --ask cluster", "graphq solve cluster", "graphpack export"]
    {
        let plain = sandbox.run(command).ok();
        assert!(plain.len() > 2 << 20);
        for name in ["rows.parquet", "rows.tsv.zst"] {
            let [alone, together] = [1, 8].map(|threads| {
                sandbox.run(&format!("{command} -o {name} --threads {threads}")).ok();
                sandbox.read(name)
            });
            assert!(alone == together, "{command} -o {name}");
        }
        assert!(contents(&sandbox, "rows.tsv.zst") == plain);
        let header = usize::from(!command.ends_with("export"));
        assert_eq!(parquet_rows(&sandbox, "rows.parquet").len(), plain.lines().count() - header);
    }
}

#[test]
fn an_output_that_cannot_be_cut_appears_only_when_whole_and_is_resumed() {
    let sandbox = Sandbox::generated("grid --side 100");
    sandbox.run("graphpack sample -n 20000 -o ids.parquet").ok();
    let plain = sandbox.run("graphq run ids.parquet --ask matching").ok();
    for name in ["rows.parquet", "rows.tsv.gz", "rows.tsv.zst"] {
        let run = format!("graphq run ids.parquet --ask matching -o {name}");
        sandbox.run(&run).ok();
        let whole = contents(&sandbox, name);
        assert!(name.ends_with("parquet") || whole == plain);
        assert_eq!(sandbox.files(), ["graph.gpk", "ids.parquet", name]);

        // The earlier output must not be taken for that of this run.
        let mut limited = Command::new("sh");
        let line = format!("ulimit -f 100; exec {}", run.replacen("graphq", "\"$0\"", 1));
        limited.args(["-c", &line, env!("CARGO_BIN_EXE_graphq")]).current_dir(sandbox.path(""));
        limited.env_remove("GRAPHQ_STORE");
        finish(limited, "").fails_with(&["--resume"]);
        assert!(!sandbox.path(name).exists());
        sandbox.run(&format!("{run} --resume --seed 1")).fails_with(&["cannot resume", "--seed"]);
        for _ in 0..2 {
            let resumed = sandbox.run(&format!("{run} --resume --summary summary.json"));
            assert!(resumed.stderr.contains("resuming after"), "{}", resumed.stderr);
            assert!(contents(&sandbox, name) == whole);
            assert_eq!(sandbox.json("summary.json")["queries"], 20000);
        }
        for file in [name, &format!(".{name}.resume"), "summary.json"] {
            std::fs::remove_file(sandbox.path(file)).unwrap();
        }
    }
}

#[test]
fn damage_before_a_checkpoint_is_noticed() {
    let sandbox = Sandbox::generated("ring --vertices 500");
    sandbox.run("graphpack sample -n 2000 -o ids").ok();
    let run = "graphq run ids --ask mis -o rows.tsv --resume";
    sandbox.run(run).ok();
    let rows = String::from_utf8(sandbox.read("rows.tsv")).unwrap();
    sandbox.write("rows.tsv", rows.replacen("true", "TRUE", 1));
    sandbox.run(run).fails_with(&["cannot resume", "other rows"]);
}

#[test]
fn a_signal_ends_one_endless_query() {
    let clique: String =
        (0..60).flat_map(|u| (0..u).map(move |v| format!("{u} {v} {}\n", u + v))).collect();
    let sandbox = Sandbox::with_graph(clique);
    sandbox.write("queries", "mwm 1\n");
    let mut run = sandbox.command("graphq run queries --eps 0.05 --max-probes 1000000000000000");
    let mut child = run.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    // The warning about so small an eps comes just before the query.
    child.stderr.as_mut().unwrap().read_exact(&mut [0; 8]).unwrap();
    std::thread::sleep(std::time::Duration::from_millis(200));
    Command::new("sh").args(["-c", &format!("kill {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(143));
}

#[test]
fn no_store_is_overwritten_with_rows() {
    let sandbox = Sandbox::with_graph("1 2");
    std::fs::copy(sandbox.path("graph.gpk"), sandbox.path("other")).unwrap();
    for command in [
        "graphq run -",
        "graphq solve mis",
        "graphpack export",
        "graphpack generate ring --vertices 3",
    ] {
        sandbox.pipe("mis 1", &format!("{command} -o other")).fails_with(&["destroy a store"]);
    }
    assert!(sandbox.read("other") == sandbox.read("graph.gpk"));
}

#[test]
fn names_that_a_reader_could_mistake_are_quoted_or_pointed_out() {
    let sandbox = Sandbox::with_graph("source,target\na,b\nc,\u{feff}a\n=1+1,\u{feff}a\n");
    let rows = sandbox.pipe("\u{feff}a\n\u{feff}a\n", "graphq run - --ask degree").ok();
    assert!(rows.contains("degree a\t1\t") && rows.contains("\u{feff}a\"\"\"\t2\t"), "{rows}");
    assert!(sandbox.run("graphq solve mis").stderr.contains("--format parquet"));
    assert!(!sandbox.run("graphq solve mis --format jsonl").stderr.contains("formula"));
}

#[test]
fn a_decompressor_counts_against_the_memory() {
    let sandbox = Sandbox::with_graph("1 2");
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(27).unwrap();
    std::io::Write::write_all(&mut encoder, b"1\t1\n2\t0\n").unwrap();
    sandbox.write("long.zst", encoder.finish().unwrap());
    for command in ["graphq run long.zst --ask edge", "graphq check mis long.zst"] {
        let refused = sandbox.run(&format!("{command} --memory 24M"));
        let figure =
            refused.stderr.split("at least ").nth(1).unwrap().split('M').next().unwrap().to_owned();
        refused.fails_with(&["zstd window", "--memory"]);
        assert!((128..280).contains(&figure.parse().unwrap()), "{figure}");
        assert_ne!(sandbox.run(&format!("{command} --memory {figure}M")).code, Some(1));
    }
}
