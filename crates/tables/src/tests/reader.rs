//! Tables that are read for something other than edges.

use std::path::Path;

use super::{refusal, write};
use crate::parquet::testing as parquet;
use crate::{Cell, ColumnKind, InputOptions, Resources, TableReader};
use graphq_base::Result;
use graphq_base::budget::Budget;
use graphq_base::monitor::Monitor;

fn open(path: &Path) -> Result<TableReader> {
    let (tmp, monitor) = (std::env::temp_dir(), Monitor::silent());
    TableReader::open(
        path,
        &InputOptions::default(),
        &Resources::new(Budget::fixed(8 << 20), &tmp, &monitor),
    )
}

/// The names in the `wanted` columns, or with none in the data columns, as `a:1 b:2+3`.
fn names(path: &Path, wanted: &[&str]) -> Result<String> {
    let (mut table, mut rows, mut buffer) = (open(path)?, Vec::new(), Vec::new());
    let found: Vec<_> = wanted.iter().map(|name| table.find(name)).collect::<Result<_>>()?;
    let columns = if found.is_empty() { table.data_columns() } else { found };
    table.select(&columns)?;
    while let Some(batch) = table.next_batch()? {
        for row in 0..batch.len() {
            let mut cells =
                vec![String::from_utf8(batch.name(row, 0, &mut buffer)?.to_vec()).unwrap()];
            for column in 1..columns.len() {
                let mut items = Vec::new();
                for item in batch.cell(row, column).items() {
                    let name = batch.item_name(row, column, item, &mut buffer)?;
                    items.push(String::from_utf8(name.to_vec()).unwrap());
                }
                cells.push(items.join("+"));
            }
            rows.push(cells.join(":"));
        }
    }
    Ok(rows.join(" "))
}

#[test]
fn every_format_gives_its_cells() {
    let text = |text: &str| text.as_bytes().to_vec();
    let lists = parquet::small(
        "optional int64 id; repeated int32 bands;",
        &["1,2,3,4", "[5 6],[],[7],[8 9]"],
    );
    let nulls = parquet::small("optional binary id (STRING);", &["a,b,c,-"]);
    for (content, wanted, expected) in [
        (text(""), &[][..], ""),
        (text("id\n1\n2.0\n"), &[], "1 2"),
        (text("name\nNew York\nReno\n"), &[], "New York Reno"),
        (text("user_a\nuser_b\n"), &[], "user_a user_b"),
        (text("Scores\n,doc,score\n0,a,1.5\n1,b,\n"), &[], "a:1.5 b:"),
        (text("a 1.5\nb 2.5\n"), &[], "a:1.5 b:2.5"),
        (text("foo;bar\nx;\"y\n;\"\n"), &["bar", "1"], "y\n;:x"),
        (
            text("item,groups\na,\"[1, 2]\"\nb,[]\nc,\"['x,', \"\"y\"\"]\"\n"),
            &[],
            "a:1+2 b: c:x,+y",
        ),
        (
            text(
                "{\"a\": {\"b\": 18446744073709551617}, \"c\": [1, \"\\u00e9\"]}\n{\"a\": {\"b\": 2.0}}\n",
            ),
            &["a.b", "c"],
            "18446744073709551617:1+é 2:",
        ),
        (text("id,x\n1,a\nNA,b\n"), &[], "!line 3"),
        (text("id,x\n1,a\n2,b,c\n3,d\n"), &[], "!line 3"),
        (text("id,x\n1,a\n"), &["y"], "!no column is \"y\""),
        (lists, &[], "1:5+6 2: 3:7 4:8+9"),
        (nulls, &[], "!row 4"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let found = names(&write(folder.path(), "t", &content), wanted).unwrap_or_else(refusal);
        let is_refused = expected.strip_prefix('!').is_some_and(|part| found.contains(part));
        assert!(found == expected || is_refused, "{found:?}, not {expected:?}");
    }
}

#[test]
fn parts_are_matched_by_heading() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "band=1/part-0.csv", "");
    write(folder.path(), "band=1/part-1.csv", "doc,hash\n1,10\n");
    write(folder.path(), "band=2/part-0.csv", "hash,doc\n20,2\n");
    assert_eq!(names(folder.path(), &[]).unwrap(), "1:10 2:20");
    assert_eq!(names(folder.path(), &["doc", "band"]).unwrap(), "1:1 2:2");
    write(folder.path(), "band=3/part-0.csv", "id,key\n3,30\n");
    assert!(refusal(names(folder.path(), &[]).unwrap_err()).contains("none is \"doc\""));
}

#[test]
fn parquet_keeps_its_types_and_skips_rows() {
    let ids: Vec<_> = (0..10_000).map(|id| id.to_string()).collect();
    let schema = "optional int32 id (INTEGER(16,false)); required float score; required int64 at (TIMESTAMP(MILLIS,true));";
    let (folder, file) =
        (tempfile::tempdir().unwrap(), parquet::table(schema, &vec![ids; 3], 4000));
    write(folder.path(), "part-0.parquet", &file);
    write(folder.path(), "part-1.parquet", &file);
    for skipped in [0, 1, 4000, 7777, 10_000, 19_999] {
        let mut table = open(folder.path()).unwrap();
        assert_eq!(table.kind(0), &ColumnKind::Integer { bits: 16, signed: false });
        assert_eq!(table.row_count(), Some(20_000));
        table.select(&[2, 1, 0]).unwrap();
        assert_eq!(table.skip(skipped).unwrap(), skipped);
        let (batch, id) = (table.next_batch().unwrap().unwrap(), skipped % 10_000);
        assert_eq!(batch.integers(2).unwrap()[0], id as i64);
        assert!(matches!(batch.cell(0, 1), Cell::Single(score) if score == id as f32));
        assert!(
            matches!(batch.cell(0, 0), Cell::Timestamp(ticks, 1_000_000) if ticks == id.into())
        );
        assert!(batch.error(0, "", "").to_string().contains(&format!("row {}:", id + 1)));
        let seen = batch.len() as u64;
        assert_eq!(
            std::thread::spawn(move || table.skip(u64::MAX).unwrap()).join().unwrap(),
            20_000 - skipped - seen
        );
    }
}

#[test]
fn a_list_too_long_to_hold_gets_its_figure() {
    let (folder, list) = (tempfile::tempdir().unwrap(), "7 ".repeat(100_000));
    let file = parquet::small("required int32 id; repeated int32 groups;", &["1", &list]);
    let error = names(&write(folder.path(), "t", file), &[]).unwrap_err();
    assert!(matches!(error, graphq_base::Error::Memory { .. }), "{error}");
}

#[test]
fn row_groups_that_are_decoded_ahead_give_the_same_rows() {
    let cell = |id: u32| if id % 1000 == 7 { "-".to_owned() } else { id.to_string() };
    let bytes = parquet::table("optional int64 id;", &[(0..20_000).map(cell).collect()], 2500);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ids.parquet");
    std::fs::write(&path, bytes).unwrap();
    let rows = |skipped, threads, wanted| {
        let (mut table, mut rows) = (open(&path).unwrap(), Vec::new());
        table.select(&[0]).unwrap();
        table.skip(skipped).unwrap();
        table.decode_on(threads, wanted);
        while let Some(batch) = table.next_batch().unwrap() {
            let row = |row| (batch.rows_before + row as u64, format!("{:?}", batch.cell(row, 0)));
            rows.extend((0..batch.len()).map(row));
        }
        rows
    };
    for skipped in [0, 2500, 3333] {
        let expected = rows(skipped, 1, u64::MAX);
        assert_eq!(expected.len() as u64, 20_000 - skipped);
        assert!(rows(skipped, 3, u64::MAX) == expected && rows(skipped, 16, 6000) == expected);
    }
}
