//! Which files of a folder are read, and that no result depends on the threads that read them.

use std::path::Path;

use super::containers::tar;
use super::lakes::folder_gives;
use super::{Collected, options, read_file, read_paths, refusal, write};
use crate::{EdgeSink, Resources};
use graphq_base::budget::Budget;
use graphq_base::monitor::Monitor;
use graphq_base::size::MIB;
use graphq_tables::parquet::testing as parquet;

fn folder_of(files: &[(&str, impl AsRef<[u8]>)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(path, content)| drop(write(folder.path(), path, content)));
    folder
}

/// The sketch of the graph and the summary, or the error.
fn read_on(threads: usize, path: &Path, arguments: &str) -> Result<(String, String), String> {
    let mut graphs: Vec<_> = (0..threads).map(|_| Collected::default()).collect();
    let mut sinks: Vec<_> = graphs.iter_mut().map(|graph| graph as &mut dyn EdgeSink).collect();
    let (tmp, monitor) = (std::env::temp_dir(), Monitor::silent());
    let resources = Resources::new(Budget::fixed(160 * MIB), &tmp, &monitor);
    let report = crate::read(&[path.to_owned()], &options(arguments), &resources, &mut sinks);
    let (summary, mut all) = (report.map_err(refusal)?.to_string(), Collected::default());
    graphs
        .into_iter()
        .flat_map(|graph| graph.edges)
        .for_each(|(ends, weight)| all.add(ends, weight));
    Ok((all.sketch(), summary))
}

#[test]
fn many_parts_give_the_same_on_any_number_of_threads() {
    let folder = tempfile::tempdir().unwrap();
    let add = |part: usize, last: &str| {
        let (name, next) = (format!("part-{part:02}"), part + 1);
        let bytes = match part % 3 {
            0 => format!("src,dst\n{part},{next}\n{last}").into(),
            1 => {
                format!("{{\"src\": {part}, \"dst\": {next}}}\n{{\"src\": 0, \"dst\": 0}}\n{last}")
                    .into()
            }
            _ => parquet::small(
                "required int64 src; required int64 dst;",
                &[&part.to_string(), &next.to_string()],
            ),
        };
        write(folder.path(), &name, bytes);
    };
    let agreed = |arguments| {
        let one = read_on(1, folder.path(), arguments);
        [3, 64]
            .iter()
            .for_each(|threads| assert_eq!(read_on(*threads, folder.path(), arguments), one));
        one
    };
    (0..30).for_each(|part| add(part, ""));
    assert_eq!(agreed("").unwrap().0.split(' ').count(), 30);
    [(10, "{\"src\": 1}\n"), (12, "7,\n"), (27, "8,\n")].iter().for_each(|(at, bad)| add(*at, bad));
    let (_, summary) = agreed("--skip-bad-lines").unwrap();
    assert!(summary.contains("skipped: 3") && summary.contains("part-10, line 3"), "{summary}");
    // A later part that cannot even be opened does not hide the row.
    write(folder.path(), "part-11", "PAR1");
    assert!(agreed("").unwrap_err().contains("part-10, line 3"));
}

#[test]
fn the_longest_row_does_not_depend_on_the_threads() {
    let note = "x".repeat(3 << 19);
    let folder = folder_of(&[("g.csv", format!("src,dst,note\n1,2,a\n2,3,a\n3,4,{note}\n"))]);
    assert_eq!(read_on(64, folder.path(), "").unwrap().0, "1-2 2-3 3-4");
}

#[test]
fn a_folder_is_all_of_its_tables_that_have_the_same_columns() {
    let (first, second, other) = ("src,dst\n1,2\n", "DST,src\n4,3\n", "id,age\n7,8\n");
    let lines = "{\"src\": 3, \"dst\": 4}\n{\"src\": 4, \"dst\": 3}\n";
    for (files, graph, doubted) in [
        ([("data_0.csv", first), ("data_f3a9.csv", second)], "1-2 3-4", false),
        ([("part-0.csv", first), ("a/later.json", lines)], "1-2 3-4", false),
        ([("lang=go/data_0.csv", first), ("lang=node/data_0.csv", second)], "1-2 3-4", false),
        ([("kind=edge/a.csv", first), ("kind=loop/a.csv", second)], "1-2 3-4", false),
        ([("data_0.csv", "1,2\n"), ("data_f3a9.csv", "3,4\n")], "1-2 3-4", false),
        ([("part-0.csv", "1,2\n"), ("labels.csv", "3,4\n")], "1-2", true),
        ([("part-0.csv", first), ("people.csv", other)], "1-2", true),
        ([("edges.csv", first), ("nodes.csv", other)], "1-2", true),
        ([("part-0.csv", first), ("more.csv", "src,dst,n\n3,4,5\n")], "1-2", true),
        ([("part-0.csv", first), ("empty.csv", "")], "1-2", false),
        ([("part-0.csv", first), ("run.json", "{\"rows\": 1}")], "1-2", false),
        ([("part-0.csv", first), ("SHA256SUMS", "ab part-0.csv\n")], "1-2", false),
        ([("part-0.csv", first), ("README.txt", "1 2\n")], "1-2", false),
        ([("part-0.csv", first), ("_SUCCESS", "done")], "1-2", false),
    ] {
        let (found, summary) = read_on(2, folder_of(&files).path(), "").unwrap();
        assert_eq!(
            (&*found, summary.contains("[tables]")),
            (graph, doubted),
            "{files:?}: {summary}"
        );
    }
    let files = [("edges.csv", first), ("nodes.csv", other)];
    assert!(read_file("g", tar(&files), "").unwrap().1.contains("[tables]"));
    let folder = folder_of(&files);
    let both = format!("--vertices {}", folder.path().display());
    assert!(!read_on(1, folder.path(), &both).unwrap().1.contains("[tables]"));
}

#[test]
fn folders_above_the_named_one_give_no_columns() {
    let folder = folder_of(&[("weight=5/pairs/a.csv", "src,dst\n1,2\n")]);
    let read = |path| read_paths(&[folder.path().join(path)], "", 8 * MIB).unwrap().0.sketch();
    let paths = ["weight=5/pairs", "weight=5", "weight=5/pairs/a.csv"];
    assert_eq!(paths.map(read), ["1-2", "1-2:5", "1-2:5"]);
}

#[test]
fn parts_that_count_time_in_other_units_are_refused() {
    let part = |unit: &str| {
        let schema = "required int64 u; required int64 v; required int64 weight";
        parquet::small(&format!("{schema} (TIMESTAMP({unit},true));"), &["1", "2", "9"])
    };
    folder_gives(&[("part-0", part("NANOS")), ("part-1", part("NANOS"))], "", "1-2:9");
    folder_gives(&[("part-0", part("NANOS")), ("part-1", part("MICROS"))], "", "!another unit");
}

#[test]
fn a_delta_log_gives_partitions_and_may_start_at_a_checkpoint() {
    let schema =
        "optional group add { optional binary path (UTF8); optional group partitionValues {
        repeated group key_value { required binary key (UTF8); required binary value (UTF8); } } }";
    let [a, b] = [["x/a", "[weight]", "[5]"], ["weight=9/b%20c", "[weight]", "[6]"]]
        .map(|columns| parquet::small(schema, &columns));
    let both =
        parquet::small(schema, &["x/a,-,weight=9/b%20c", "[weight],[],[weight]", "[5],[],[6]"]);
    let sidecars = "{\"sidecar\": {\"path\": \"a.parquet\"}}\n{\"sidecar\": {\"path\": \"file:/t/_delta_log/_sidecars/b.parquet\"}}";
    let log = |name: &str, bytes: &[u8]| (format!("_delta_log/{name}"), bytes.to_vec());
    let version = |number: u32, end: &str, bytes: &[u8]| log(&format!("{number:020}.{end}"), bytes);
    let next = r#"{"add": {"path": "d", "partitionValues": {"weight": "7"}}}"#.as_bytes();
    let table = |log: &[(String, Vec<u8>)], expected| {
        let data = [("x/a", "1,2"), ("weight=9/b c", "2,3"), ("d", "3,4"), ("old", "8,9")];
        let data = data.map(|(path, row)| (path, format!("src,dst\n{row}\n").into_bytes()));
        let log = log.iter().map(|(path, bytes)| (&**path, bytes.clone()));
        folder_gives(&log.chain(data).collect::<Vec<_>>(), "", expected);
    };
    let (all, later) = ("1-2:5 2-3:6 3-4:7", version(11, "json", next));
    table(&[version(0, "json", next)], "3-4:7");
    table(&[version(10, "checkpoint.parquet", &both), later.clone()], all);
    table(&[version(10, "checkpoint.parquet", &both)], "1-2:5 2-3:6");
    table(&[version(9, "checkpoint.parquet", &both), later.clone()], "!no longer holds version 10");
    let half = version(10, "checkpoint.0000000001.0000000002.parquet", &a);
    let rest = version(10, "checkpoint.0000000002.0000000002.parquet", &b);
    table(&[half.clone(), rest, later.clone()], all);
    table(&[half, later.clone()], "!no longer holds version 10");
    let top =
        version(10, "checkpoint.0c6cbaaf-5e04-4c9d-8959-1088814f58ef.json", sidecars.as_bytes());
    table(&[top, log("_sidecars/a.parquet", &a), log("_sidecars/b.parquet", &b), later], all);
    let deleting = "optional group add { optional binary path (UTF8);
        optional group deletionVector { optional binary storageType (UTF8); } }";
    let deleting = parquet::small(deleting, &["d", "u"]);
    table(&[version(3, "checkpoint.parquet", &deleting)], "!deletion vectors");
}

#[test]
fn parts_that_a_marker_disowns_are_not_read() {
    let parts = [("part-0-tid-7-a.csv", "1,2\n"), ("part-0-tid-8-b.csv", "3,4\n")];
    let with = |markers: &[(&'static str, &'static str)], expected| {
        folder_gives(&[&parts, markers].concat(), "", expected);
    };
    let (seven, eight) = (
        ("_committed_7", r#"{"added": ["part-0-tid-7-a.csv"], "removed": []}"#),
        ("_committed_8", r#"{"added": ["part-0-tid-8-b.csv"], "removed": []}"#),
    );
    with(&[seven, eight, ("_started_8", "")], "1-2 3-4");
    with(&[seven, ("_started_8", "")], "1-2");
    with(&[("_committed_8", r#"{"added": ["part-1-tid-8-b.csv"]}"#)], "1-2");
    with(
        &[
            seven,
            (
                "_committed_8",
                r#"{"added": ["part-0-tid-8-b.csv"], "removed": ["part-0-tid-7-a.csv"]}"#,
            ),
        ],
        "3-4",
    );
    with(&[("_started_7", ""), ("_started_8", "")], "!no marker _committed_");
    with(&[("_committed_8", "{\"add")], "!does not say which parts");
    with(
        &[("_SUCCESS", r#"{"filenames": ["/t/part-0-tid-7-a.csv"]}"#)],
        "!does not list this part",
    );
    let unfinished = tar(&[parts[0], parts[1], ("_started_8", "")]);
    assert!(refusal(read_file("g", unfinished, "").unwrap_err()).contains("_committed_"));

    let part = |job: u32| format!("part-0-{job:08}-0000-0000-0000-000000000000-c000.csv");
    let manifest = format!("{{\"filenames\": [\"/t/{}\"]}}", part(2));
    let appended = [(&*part(1), "1,2\n"), (&part(2), "3,4\n"), ("_SUCCESS", &manifest)];
    folder_gives(&appended, "", "1-2 3-4");
}
