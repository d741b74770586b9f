//! Folders and archives of parts, as data lakes and backup tools leave them.

use std::io::Write;

use super::containers::{tar, zip};
use super::{check, read_file, read_paths, refusal, write};
use graphq_base::Error;
use graphq_base::budget::BASE_MEMORY;
use graphq_base::size::MIB;
use graphq_tables::parquet::testing as parquet;

/// The sketch of a folder's graph, or `!` and its error, must hold `expected`.
#[track_caller]
pub(super) fn folder_gives(files: &[(&str, impl AsRef<[u8]>)], arguments: &str, expected: &str) {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(path, content)| drop(write(folder.path(), path, content)));
    let read = read_paths(&[folder.path().to_owned()], arguments, 8 * MIB);
    let found = read.map_or_else(refusal, |(graph, _)| graph.sketch());
    assert!(
        found == expected || expected.strip_prefix('!').is_some_and(|part| found.contains(part)),
        "{found}"
    );
}

#[test]
fn parts_are_matched_by_name_and_folders_are_columns() {
    folder_gives(
        &[("part-0", "foo,bar,n\n1,2,9\n"), ("part-1", "n,bar,foo\n9,3,2\n")],
        "",
        "1-2 2-3",
    );
    folder_gives(
        &[("part-0", "foo,bar,n\n1,2,9\n"), ("part-1", "n,bar\n9,3\n")],
        "",
        "!lacks the column \"foo\"",
    );
    folder_gives(
        &[("part-0", "user,item\n1,1\n"), ("part-1", "item,user\n8,9\n")],
        "",
        "L:1-R:1 L:9-R:8",
    );
    folder_gives(
        &[("src=1/p.csv", "dst,n\n2,9\n"), ("src=a%20b/p.csv", "dst,n\n3,9\n")],
        "",
        "1-2 3-a b",
    );
    folder_gives(&[("src=__HIVE_DEFAULT_PARTITION__/p.csv", "dst\n2\n")], "", "!null");
    folder_gives(&[("year=2020/p.csv", "1,2,5\n")], "", "1-2:5");
    folder_gives(&[("year=2020/p.csv", "u,v\n1,2\n")], "--weight-column year", "1-2:2020");
    folder_gives(&[("part-0.json", "{\"u\": 1, \"v\": 2}\n"), ("part-1.json", "")], "", "1-2");
    let targets = parquet::small("required int64 dst; required double weight;", &["2,3", "0.5,4"]);
    folder_gives(&[("src=1/data_0.parquet", targets)], "", "1-2:0.5 1-3:4");
}

#[test]
fn a_folder_s_key_that_may_be_an_endpoint_is_mentioned() {
    for (headings, arguments, is_doubted) in [
        ("friend,n", "", true),
        ("friend,n", "--columns user,friend", false),
        ("src,dst", "", false),
        ("id_l,id_r", "", false),
    ] {
        let folder = tempfile::tempdir().unwrap();
        write(folder.path(), "user=3/part-0.csv", format!("{headings}\n4,1\n5,2\n"));
        let (_, summary) = read_paths(&[folder.path().to_owned()], arguments, 8 * MIB).unwrap();
        assert_eq!(summary.contains("\"user\" was passed over"), is_doubted, "{summary}");
    }
}

#[test]
fn a_small_first_part_does_not_decide_for_the_others() {
    let headed = [("part-0", "foo,bar\n"), ("part-1", "foo,bar\n1,2\n")];
    folder_gives(&headed, "", "!--header yes");
    folder_gives(&headed, "--header yes", "1-2");
    let triples: String = (0..30).map(|n| format!("n{n}\tr{}\tn{}\n", n % 3, n + 1)).collect();
    let parts = [("part-0", "a\tr1\tb\n"), ("part-1", "b\tr2\tc\n"), ("part-2", &triples)];
    folder_gives(&parts, "", "!--columns 1,3 or --columns 1,2");
}

#[test]
fn a_header_in_a_file_of_its_own() {
    let one = [("edges.csv", "a,1,2\n"), ("header.csv", ":TYPE,:START_ID,:END_ID\n")];
    folder_gives(&one, "", "1-2");
    check("g", &[(tar(&one), "", "1-2"), (zip(&one), "", "1-2")]);
    let two = [
        ("a.csv", "9,1,2\n"),
        ("a_header.csv", "n,src,dst\n"),
        ("b.csv", "3,9,4\n"),
        ("b_header.csv", "src,n,dst\n"),
    ];
    folder_gives(&two, "", "1-2 3-4");
    let folder = tempfile::tempdir().unwrap();
    let paths = one.map(|(path, content)| write(folder.path(), path, content));
    assert_eq!(read_paths(&paths, "", 8 * MIB).unwrap().0.sketch(), "1-2");
}

#[test]
fn a_versioned_table_is_never_the_union_of_its_files() {
    let log = |version: u32| format!("t/_delta_log/{version:020}.json");
    let (first, second, third) = (log(0), log(1), log(2));
    let table = |last: (&str, &'static str), expected| {
        let files = [
            ("t/a.parquet", "1 2\n"),
            ("t/x=1/b c.parquet", "2 3\n"),
            (&first, r#"{"add": {"path": "a.parquet"}}"#),
            last,
        ];
        folder_gives(&files, "", expected);
        assert!(refusal(read_file("g", tar(&files), "").unwrap_err()).contains("Delta"));
    };
    table(
        (
            &second,
            "{\"add\": {\"path\": \"x=1/b%20c.parquet\"}}\n{\"remove\": {\"path\": \"a.parquet\"}}",
        ),
        "2-3",
    );
    table((&third, "{}"), "!Delta table cannot be read, since its log no longer holds version 1");
    table(
        (&second, r#"{"add": {"path": "a.parquet", "deletionVector": {}}}"#),
        "!deletion vectors",
    );
    table((&second, r#"{"add": {"path": "../a.parquet"}}"#), "!outside");
    table((&second, r#"{"protocol": {"readerFeatures": ["new"]}}"#), "!\"new\"");
    table((&second, "{\"add"), "!damaged");
    folder_gives(
        &[("data/a.parquet", "1 2\n"), ("metadata/v1.metadata.json", "{}")],
        "",
        "!Iceberg",
    );
}

#[test]
fn a_tar_means_what_it_would_unpack_to() {
    let linked = |kind, name: &str, target: &str| {
        let mut archive =
            tar(&[("d/part-0", "1 2\n"), ("d/.blob", "3 4\n"), ("other.txt", "5 6\n")]);
        archive.truncate(archive.len() - 1024);
        let (mut builder, mut header) = (tar::Builder::new(archive), tar::Header::new_gnu());
        header.set_entry_type(kind);
        header.set_size(0);
        builder.append_link(&mut header, name, target).unwrap();
        builder.into_inner().unwrap()
    };
    let mut replaced = linked(tar::EntryType::Link, "d/part-1", "d/part-0");
    replaced.splice(replaced.len() - 1024.., tar(&[("d/part-0", "7 8\n")]));
    check(
        "g",
        &[
            (replaced, "", "!replaced after a link"),
            (linked(tar::EntryType::Link, "d/part-0", "d/part-0"), "", "1-2"),
            (
                tar(&[("part-0", "1 2\n"), ("part-1", "8 9\n"), ("./part-1", "2 3\n")]),
                "",
                "1-2 2-3",
            ),
            (tar(&[("part-0", "1 2\n"), ("part-1", "8 9\n"), ("part-1", "")]), "", "1-2"),
            (tar(&[("out.g", "1 2\n"), ("out.g", "2 3\n")]), "", "!comes twice"),
            (linked(tar::EntryType::Link, "d/part-1", "d/part-0"), "", "1-2"),
            (linked(tar::EntryType::Symlink, "d/part-1", "../d/part-0"), "", "1-2"),
            (linked(tar::EntryType::Symlink, "d/part-1", ".blob"), "", "!\"d/part-1\" is a link"),
            (linked(tar::EntryType::Link, "d/part-1", "other.txt"), "", "!is a link"),
        ],
    );
}

#[test]
fn zips_of_other_methods_and_of_many_files() {
    let packed = |method, content: &[u8]| {
        let mut writer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        writer
            .start_file("g", zip::write::SimpleFileOptions::default().compression_method(method))
            .unwrap();
        writer.write_all(content).unwrap();
        writer.finish().unwrap().into_inner()
    };
    // Deflate with no long match is Deflate64 too, so only the method's number needs changing.
    let mut wide = packed(zip::CompressionMethod::Deflated, b"1 2\n");
    let directory = memchr::memmem::find(&wide, b"PK\x01\x02").unwrap();
    (wide[8], wide[directory + 10]) = (14, 14);
    check("g", &[(&wide, "", "!packed by a method that cannot be read; unpack")]);
    (wide[8], wide[directory + 10]) = (9, 9);
    check("g", &[(wide, "", "1-2"), (packed(zip::CompressionMethod::Bzip2, b"1 2\n"), "", "1-2")]);

    let names: Vec<_> = (0..300).map(|n| format!("{}/{n}.png", "d".repeat(2000))).collect();
    let members: Vec<_> =
        names.iter().map(|name| (&**name, "")).chain([("g.txt", "1 2\n")]).collect();
    let folder = tempfile::tempdir().unwrap();
    let paths = [write(folder.path(), "g", zip(&members))];
    let Err(Error::Memory { needed, .. }) = read_paths(&paths, "", 8 * MIB) else { panic!() };
    assert_eq!(read_paths(&paths, "", needed - BASE_MEMORY).unwrap().0.sketch(), "1-2");
}

#[test]
fn bgzip_ends_with_an_empty_member() {
    let member = |text: &[u8]| {
        let mut encoder = flate2::GzBuilder::new()
            .extra(*b"BC\x02\0\0\0")
            .write(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text).unwrap();
        encoder.finish().unwrap()
    };
    let cut = [member(b"1 2\n"), member(b"2 3\n")].concat();
    check("g", &[([&cut[..], &member(b"")].concat(), "", "1-2 2-3"), (cut, "", "!ends early")]);
}

#[test]
fn a_large_row_group_is_cut_for_the_threads() {
    let ids = |step: usize| (0..140_000).map(|row| (row / step).to_string()).collect();
    let file =
        parquet::table("required int64 u; required int64 v;", &[ids(20_000), ids(35_000)], 1 << 20);
    let folder = tempfile::tempdir().unwrap();
    let path = write(folder.path(), "g", file);
    assert_eq!(
        read_paths(&[path], "", 8 * MIB).unwrap().0.sketch(),
        "0-1 1-2 1-3 2-3 2-4 2-5 3-5 3-6"
    );
}
