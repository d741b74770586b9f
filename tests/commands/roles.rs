//! A cell means the same in every table, whatever the table is for.

use std::sync::Arc;

use parquet::data_type::DoubleType;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::support::Sandbox;

/// For each format: cells with the names that they stand for, and cells that stand for none.
type Awkward = (&'static str, &'static [(&'static str, &'static str)], &'static [&'static str]);
const AWKWARD: [Awkward; 3] = [
    (
        "csv",
        &[("2.0", "2"), ("1e+05", "100000"), ("07", "07"), ("-4.0", "-4"), (" 8 ", "8")],
        &["NULL", "NA", "NaN", "1.23457e+11"],
    ),
    ("jsonl", &[("3.0", "3"), ("\"2.0\"", "2.0"), ("\"NULL\"", "NULL"), ("2", "2")], &["null"]),
    (
        "parquet",
        &[("2.0", "2"), ("1e15", "1000000000000000"), ("-0.0", "0")],
        &["NaN", "9007199254740992"],
    ),
];

/// The imports that make a vertex of each cell in the column `id`.
const IMPORTS: [&str; 4] = [
    "TABLE --columns id,one",
    "one.txt --vertices TABLE --column id",
    "one.txt --priority TABLE --priority-columns id,one",
    "TABLE --groups --columns id,one",
];

/// Writes the columns `id`, which starts with the vertex 1, and `one`, which is always 1.
fn write_table(sandbox: &Sandbox, format: &str, cells: &[&str]) -> String {
    let (name, cells) = (format!("table.{format}"), || ["1"].iter().chain(cells));
    let mut bytes = Vec::new();
    match format {
        "csv" => bytes = cells().fold("id,one\n".to_owned(), |all, id| all + id + ",1\n").into(),
        "jsonl" => {
            cells().for_each(|id| bytes.extend(format!("{{\"id\":{id},\"one\":1}}\n").bytes()))
        }
        _ => {
            let schema =
                parse_message_type("message m { required double id; required double one; }");
            let mut file =
                SerializedFileWriter::new(&mut bytes, Arc::new(schema.unwrap()), Arc::default())
                    .unwrap();
            let mut rows = file.next_row_group().unwrap();
            let ids: Vec<f64> = cells().map(|id| id.parse().unwrap()).collect();
            for values in [&ids, &vec![1.0; ids.len()]] {
                let mut column = rows.next_column().unwrap().unwrap();
                column.typed::<DoubleType>().write_batch(values, None, None).unwrap();
                column.close().unwrap();
            }
            rows.close().unwrap();
            file.close().unwrap();
        }
    }
    sandbox.write(&name, bytes);
    name
}

/// One column of some rows below their header, sorted.
fn column(rows: &str, column: usize) -> Vec<String> {
    let cell = |row: &str| row.split('\t').nth(column).unwrap().to_owned();
    let mut cells: Vec<_> = rows.lines().skip(1).map(cell).collect();
    cells.sort();
    cells
}

fn vertices(sandbox: &Sandbox) -> Vec<String> {
    column(&sandbox.run("graphq solve mis").ok(), 0)
}

#[test]
fn every_role_gives_a_cell_the_same_name() {
    for (format, cells, _) in AWKWARD {
        let sandbox = Sandbox::new();
        let (cells, mut names): (Vec<_>, Vec<_>) = cells.iter().copied().unzip();
        let table = write_table(&sandbox, format, &cells);
        names.push("1");
        names.sort_unstable();
        sandbox.write("one.txt", "1 1\n");
        sandbox.run(&format!("graphpack import {table} --groups --columns one,id")).ok();
        let groups = column(&sandbox.run("graphpack export").ok().replace('"', ""), 1);
        assert_eq!(groups, names, "{format}");
        for import in IMPORTS.iter().rev() {
            sandbox
                .run(&format!("graphpack import --force {}", import.replace("TABLE", &table)))
                .ok();
            assert_eq!(vertices(&sandbox), names, "{format}: {import}");
        }

        // The store is now a star around the vertex 1, and each vertex is in the table once.
        let asked = sandbox.run(&format!("graphq run {table} --column id --ask component")).ok();
        let queries: Vec<_> = names.iter().map(|name| format!("component {name}")).collect();
        assert_eq!(column(&asked, 0), queries, "{format}");
        sandbox
            .run(&format!("graphq check component {table} --column id --answer-column one"))
            .ok();
        if format == "csv" {
            let lines: String = cells.iter().map(|cell| format!("edge 1 {cell}\n")).collect();
            assert_eq!(column(&sandbox.pipe(&lines, "graphq run -").ok(), 1), ["true"; 5]);
            assert!(sandbox.run("graphq explain mis 2.0").ok().contains("mis 2.0: true"));
            if cfg!(feature = "rocksdb") {
                sandbox.run("graphpack import one.txt --force --backend rocksdb").ok();
                sandbox.pipe(lines.replace("edge", "+"), "graphpack update -").ok();
                assert_eq!(vertices(&sandbox), names);
            }
        }
    }
}

#[test]
fn no_role_makes_or_finds_a_vertex_of_a_cell_that_names_none() {
    let sandbox = Sandbox::with_graph("1 1\n");
    sandbox.write("one.txt", "1 1\n");
    if cfg!(feature = "rocksdb") {
        sandbox.run("graphpack import one.txt --backend rocksdb -o rocks").ok();
    }
    for (format, _, cells) in AWKWARD {
        for cell in cells {
            let table = write_table(&sandbox, format, &[cell]);
            for import in IMPORTS {
                let import =
                    format!("graphpack import -o other {}", import.replace("TABLE", &table));
                sandbox.run(&import).fails_with(&[&table]);
            }
            let asked = sandbox.run(&format!("graphq run {table} --column id --ask mis"));
            assert!(
                asked.stdout.contains("unknown-vertex") || asked.stderr.contains("lost digits")
            );
            let check = format!("graphq check component {table} --column id --answer-column one");
            sandbox.run(&check).fails_with(&["unknown to the store"]);
            if format == "csv" && cfg!(feature = "rocksdb") {
                let changes = format!("+ 1 3\n+ {cell} 1\n");
                sandbox
                    .pipe(changes, "graphpack update rocks -")
                    .fails_with(&["line 2", cell, "quote it"]);
            }
        }
    }
}

#[test]
fn a_name_that_the_store_has_is_taken_as_written() {
    let sandbox = Sandbox::new();
    let backend = if cfg!(feature = "rocksdb") { "--backend rocksdb" } else { "" };
    let import = format!("graphpack import - --numbers text --missing none --force {backend}");
    sandbox.pipe("2 3\n2 4\n2.0 NULL\n", &import).ok();
    let degrees = || column(&sandbox.pipe("2.0\nNULL\n", "graphq run - --ask degree").ok(), 1);
    assert_eq!(degrees(), ["1", "1"]);
    for header in ["", "vertex\tanswer\n", "note;node;kept\n"] {
        let rows =
            "2\t1\n3\t0\n4.0\t0\n2.0\t0\nNULL\t1\n".lines().map(|row| match header.contains(';') {
                true => format!("x;{}\n", row.replace('\t', ";")),
                false => format!("{row}\n"),
            });
        sandbox.pipe(header.to_owned() + &rows.collect::<String>(), "graphq check mis -").ok();
    }
    if cfg!(feature = "rocksdb") {
        sandbox.pipe("+ 2.0 3\n+ NULL 4.0\n+ \"5.0\" \"NA\"\n", "graphpack update -").ok();
        sandbox.pipe("+ 6.0 None\n", "graphpack update - --numbers text --missing none").ok();
        assert_eq!(degrees(), ["2", "2"]);
        assert_eq!(vertices(&sandbox), ["2", "2.0", "3", "4", "5.0", "6.0", "NA", "NULL", "None"]);

        sandbox.pipe("item,group\n1,7.0\n", &format!("{import} --groups")).ok();
        sandbox.pipe("+ 2.0 7.0\n+ 3 8.0\n+ 4 NULL\n", "graphpack update -").ok();
        let memberships = sandbox.run("graphpack export").ok().replace('"', "");
        assert_eq!(column(&memberships, 0), ["1", "2", "3", "4"]);
        assert_eq!(column(&memberships, 1), ["", "7.0", "7.0", "8"]);
    }
}

#[test]
fn check_takes_any_name_as_solve_writes_it() {
    let long = "n".repeat(40_000);
    let names = [" a", "a ", "a", "#b", "NA", "{'c': 1}", "[1, 2]", "vertex", "answer", "sep=;"];
    let edge = |name: &str| format!("{{\"source\":\"hub\",\"target\":\"{name}\"}}\n");
    let edges = names.map(edge).concat() + &edge(&long) + &edge(&format!("{long}2"));
    let sandbox = Sandbox::with_graph(edges);
    for problem in ["mis", "matching --capacity 20"] {
        let rows = sandbox.run(&format!("graphq solve {problem}")).ok();
        for rows in [&rows, rows.split_once('\n').unwrap().1] {
            sandbox.pipe(rows, &format!("graphq check {problem} -")).ok();
        }
    }
}

#[test]
fn scores_are_read_as_weights_are() {
    let sandbox = Sandbox::new();
    sandbox.write("pairs.txt", "1 2\nann bob\n");
    for (table, options, expected, warns) in [
        ("doc,when\nann,1970-01-02\nbob,1970-01-03\n", "", "ann=86400 bob=172800", false),
        ("doc,good\nann,true\nbob,FALSE\n", "", "ann=1 bob=0", false),
        ("doc,quality\nann,NA\nbob,2\n1,\\N\n2,#N/A\n", "", "bob=2", false),
        ("ann,NA\nbob,2\ncy,3\n", "", "bob=2 cy=3", false),
        ("ann,inf\nbob,2\n", "", "ann=inf bob=2", false),
        ("doc;quality\nann;1,5\nbob;1.234,5\n", "", "ann=1.5 bob=1234.5", false),
        ("ann;0,10000000000000001\nbob;2\n", "", "ann=0.10000000000000001 bob=2", false),
        ("doc;quality\nann;1.234\n", "", "ann=1.234", true),
        ("doc;quality\nann;1.234\n", "--decimal comma", "ann=1234", false),
        ("doc;quality\nann;0.5\n", "--decimal comma", "ann=0.5", false),
        ("quality,doc\n0.5,ann\n7,bob\n", "", "ann=0.5 bob=7", false),
        ("score,id\n2,1\n5,2\n", "", "1=2 2=5", false),
        ("0.5,1\n0.25,2\n", "", "1=0.5 2=0.25", true),
        ("1,0.5\n2,0.25\n", "", "1=0.5 2=0.25", false),
        ("1,2\n2,5\n", "", "1=2 2=5", true),
        ("1,2\n2,5\n", "--priority-columns 2,1", "2=1 5=2", false),
    ] {
        sandbox.write("scores.csv", table);
        let import = format!("graphpack import pairs.txt --force --priority scores.csv {options}");
        let imported = sandbox.run(&import);
        assert_eq!(imported.stderr.contains("warning: scores.csv"), warns, "{table}: {imported:?}");
        assert_eq!(imported.code, Some(0), "{table}: {imported:?}");
        let rows = sandbox.run("graphpack export -o back.tsv --priority-out -").ok();
        let mut scores: Vec<_> = rows.lines().skip(1).filter(|row| !row.ends_with('\t')).collect();
        scores.sort_unstable();
        assert_eq!(scores.join(" ").replace('\t', "="), expected, "{table}");
        assert!(rows.contains("\nann\t") && !rows.contains("doc"), "{table}");
    }
}

#[test]
fn groups_follow_the_format() {
    let sandbox = Sandbox::new();
    let import = |file: &str, text: &str, options: &str| {
        sandbox.write(file, text);
        sandbox.run(&format!("graphpack import {file} --groups --force {options}"))
    };
    let memberships = || {
        let rows = sandbox.run("graphpack export").ok().replace('\t', ">");
        let mut rows: Vec<_> = rows.lines().skip(1).collect();
        rows.sort_unstable();
        rows.join(" ")
    };
    let matrix = |kind: &str, body: &str| format!("%%MatrixMarket matrix {kind}\n{body}");
    let wide = matrix("coordinate real general", "2 4 3\n1 1 0.5\n1 3 2\n2 3 1\n");
    for (text, options, expected) in [
        (&*wide, "", "1>1 2> 3>1 3>2 4>"),
        (&matrix("coordinate pattern symmetric", "3 3 2\n2 1\n3 3\n"), "", "1>2 2>1 3>3"),
        (&matrix("coordinate pattern general", "2 2 1\n2 1\n"), "", "1>2 2>"),
        (&matrix("array integer general", "1 2\n0\n5\n"), "", "1> 2>1"),
        ("2 2 1\n2 1\n", "--format mtx", "1>2 2>"),
        (&wide, "--format csv", "1>0.5 1>1 1>2 1>3 2>1 2>3 2>4"),
    ] {
        import("input", text, options).ok();
        assert_eq!(memberships(), expected, "{text}");
    }
    for (file, options) in [("input.adjlist", ""), ("input", "--format adjlist")] {
        import(file, "1 2 3\n2 3\n4\n", options).ok();
        assert_eq!(memberships(), "1>2 1>3 2>3 4>");
    }
    sandbox.pipe(&wide, "graphpack import - --groups --force").ok();
    assert_eq!(memberships(), "1>1 2> 3>1 3>2 4>");
    for (file, text, options, reason) in [
        ("input", "p edge 2 1\ne 1 2\n", "", "DIMACS"),
        ("input", "*Vertices 2\n*Edges\n1 2\n", "", "Pajek"),
        ("input", "graph [\nnode [ id 1 ]\n]\n", "", "GML"),
        ("input.graph", "2 1\n2\n1\n", "", "METIS"),
        ("input.adjlist", "1 1\n2 {}\n", "", "multiline adjacency list"),
        ("input", "1 2\n", "--format metis", "METIS"),
        ("input", "1 2\n", "--format parquet", "no Parquet"),
        ("input", &wide, "--columns 1,2", "--columns does not apply"),
    ] {
        import(file, text, options).fails_with(&[file, reason]);
    }
    std::fs::create_dir(sandbox.path("parts")).unwrap();
    sandbox.write("parts/part-0", "1 2 3\n");
    sandbox.write("parts/part-1", &wide);
    sandbox.run("graphpack import parts --groups --force").fails_with(&["part-1", "matrix"]);
}
