use std::path::Path;
use std::sync::Arc;

use arrow_array::builder::{Int64Builder, ListBuilder, StringDictionaryBuilder};
use arrow_array::types::{Int8Type, Int32Type};
use arrow_array::*;
use arrow_buffer::NullBuffer;
use arrow_schema::{ArrowError, DataType, Field};
use half::f16;
use parquet::arrow::ArrowWriter;
use parquet::data_type::{Int96, Int96Type};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use proptest::prelude::*;

use crate::{Cell, Frame, InputOptions, Resources, TableReader};
use graphq_base::Result;
use graphq_base::budget::Budget;
use graphq_base::monitor::Monitor;

const MEMORY: u64 = 8 << 20;

fn of_frame(batches: Vec<Result<RecordBatch, ArrowError>>) -> Result<TableReader> {
    let schema = batches[0].as_ref().unwrap().schema();
    let frame = Frame::new("the frame", Box::new(RecordBatchIterator::new(batches, schema)))?;
    let monitor = Monitor::silent();
    let resources = Resources::new(Budget::fixed(MEMORY), Path::new(""), &monitor);
    Ok(TableReader::of_frame(frame, &InputOptions::default(), &resources))
}

fn of_parquet(bytes: &[u8]) -> TableReader {
    let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::silent());
    let path = folder.path().join("table");
    std::fs::write(&path, bytes).unwrap();
    let resources = Resources::new(Budget::fixed(MEMORY), folder.path(), &monitor);
    TableReader::open(&path, &InputOptions::default(), &resources).unwrap()
}

fn shown(cell: Cell<'_>) -> String {
    match cell {
        Cell::Null => "-".to_owned(),
        Cell::List(_) => format!("[{}]", cell.items().map(shown).collect::<Vec<_>>().join(" ")),
        _ => String::from_utf8_lossy(cell.spell(&mut Vec::new())).into_owned(),
    }
}

/// The cells of the last column.
fn cells(mut table: TableReader) -> Result<Vec<String>> {
    table.select(&[table.headings().len() - 1])?;
    let mut cells = Vec::new();
    while let Some(batch) = table.next_batch()? {
        cells.extend((0..batch.len()).map(|row| shown(batch.cell(row, 0))));
    }
    Ok(cells)
}

/// The cells of an array, which must be the same from a frame, cut in two, and from Parquet.
fn cells_both_ways(array: ArrayRef) -> Vec<String> {
    let rows = RecordBatch::try_from_iter_with_nullable([("x", array, true)]).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), rows.schema(), None).unwrap();
    writer.write(&rows).unwrap();
    let file = of_parquet(&writer.into_inner().unwrap());
    let halves = [rows.slice(0, 1), rows.slice(1, 0), rows.slice(1, rows.num_rows() - 1)];
    let frame = of_frame(halves.map(Ok).into()).unwrap();
    assert_eq!((frame.headings(), frame.kind(0)), (file.headings(), file.kind(0)));
    let from_frame = cells(frame).unwrap();
    assert!(from_frame == cells(file).unwrap(), "{}", rows.schema());
    from_frame
}

#[test]
fn a_value_is_spelt_one_way() {
    let decimals = Decimal128Array::from(vec![250, -5]).with_precision_and_scale(20, 2).unwrap();
    let mut words = ListBuilder::new(StringDictionaryBuilder::<Int8Type>::new());
    words.extend([Some(vec![Some("a"), None]), None, Some(vec![]), Some(vec![Some("b")])]);
    let pairs = [Some([Some(1), Some(2)]), None, Some([Some(3), None])];
    let fields = ["a", "b"].map(|name| Field::new(name, DataType::Int32, true));
    let numbers = [1, 4].map(|first| Arc::new(Int32Array::from_iter_values(first..first + 3)) as _);
    let present = Some(NullBuffer::from(vec![true, false, true]));
    let cases: [(ArrayRef, &str); 15] = [
        (Arc::new(Int8Array::from(vec![Some(-1), None])), "-1,-"),
        (Arc::new(UInt32Array::from(vec![1, u32::MAX])), "1,4294967295"),
        (Arc::new(UInt64Array::from(vec![1, u64::MAX])), "1,18446744073709551615"),
        (Arc::new(Float32Array::from(vec![2.0, 0.1])), "2,0.10000000149011612"),
        (Arc::new(Float16Array::from(vec![f16::ONE, f16::from_f32(-2.5)])), "1,-2.5"),
        (Arc::new(decimals), "2.50,-0.05"),
        (Arc::new(Date32Array::from(vec![19_000, -1])), "19000,-1"),
        (Arc::new(TimestampMicrosecondArray::from(vec![None, Some(7)])), "-,7"),
        (Arc::new(BooleanArray::from(vec![true, false])), "true,false"),
        (Arc::new(NullArray::new(2)), "-,-"),
        (Arc::new(StringViewArray::from(vec!["a", "longer than a view"])), "a,longer than a view"),
        (Arc::new(LargeBinaryArray::from(vec![&b"\0\xff"[..], b"ab"])), "00ff,ab"),
        (Arc::new(words.finish()), "[a -],-,[],[b]"),
        (
            Arc::new(FixedSizeListArray::from_iter_primitive::<Int32Type, _, _>(pairs, 2)),
            "[1 2],-,[3 -]",
        ),
        (Arc::new(StructArray::new(Vec::from(fields).into(), numbers.into(), present)), "4,-,6"),
    ];
    for (array, expected) in cases {
        assert_eq!(cells_both_ways(array).join(","), expected);
    }
}

#[test]
fn a_long_value_of_a_dictionary_makes_batches_short() {
    let (keys, long) = (Int8Array::from(vec![0; 300]), "x".repeat(30_000));
    let array = DictionaryArray::new(keys, Arc::new(StringArray::from(vec![&*long])));
    let rows = RecordBatch::try_from_iter([("x", Arc::new(array) as ArrayRef)]).unwrap();
    assert!(cells_both_ways(rows.column(0).clone()) == vec![long; 300]);
    let mut table = of_frame(vec![Ok(rows)]).unwrap();
    table.select(&[0]).unwrap();
    assert!(table.next_batch().unwrap().unwrap().len() < 40);
}

#[test]
fn a_frame_that_fails_midway_is_refused() {
    let ids = Arc::new(Int64Array::from_iter_values(0..2000)) as ArrayRef;
    let rows = RecordBatch::try_from_iter([("x", ids)]).unwrap();
    let table = of_frame(vec![Ok(rows), Err(ArrowError::ComputeError("it broke".into()))]);
    let error = cells(table.unwrap()).unwrap_err().to_string();
    assert!(error.contains("the frame") && error.contains("it broke"), "{error}");
}

#[test]
fn sparks_last_day_does_not_wrap_round() {
    let schema = Arc::new(parse_message_type("message m { required int96 at; }").unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Default::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let days = [2_440_588, 5_373_484].map(|julian| Int96::from(vec![5, 0, julian]));
    column.typed::<Int96Type>().write_batch(&days, None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    let table = of_parquet(&file.into_inner().unwrap());
    assert_eq!(cells(table).unwrap(), ["5", "253402214400000000005"]);
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(6))]

    #[test]
    fn lists_of_any_lengths_come_whole(
        lengths in prop::collection::vec(prop_oneof![20 => 0..20i64, 1 => 0..9000i64], 2..100),
    ) {
        let mut lists = ListBuilder::new(Int64Builder::new());
        lists.extend(lengths.iter().map(|length| Some((0..*length).map(Some))));
        let items = |length: &i64| Vec::from_iter((0..*length).map(|item| item.to_string()));
        let expected = lengths.iter().map(|length| format!("[{}]", items(length).join(" ")));
        prop_assert!(expected.eq(cells_both_ways(Arc::new(lists.finish()))));
    }
}
