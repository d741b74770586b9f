//! All threads read what one reads.

use std::path::Path;

use super::{refusal, write};
use crate::parquet::testing as parquet;
use crate::{Batch, InputOptions, Resources, TableReader};
use graphq_base::Result;
use graphq_base::budget::Budget;
use graphq_base::monitor::Monitor;

/// Each row's part, its place, and the start of its cells' items.
type Rows = Vec<(usize, u64, Vec<u8>)>;

fn add(rows: &mut Rows, batch: &Batch) -> Result<()> {
    let mut buffer = Vec::new();
    for row in 0..batch.len() {
        let mut cells = batch.name(row, 0, &mut buffer)?.to_vec();
        for item in batch.cell(row, 1).items() {
            cells.extend(item.spell(&mut buffer).iter().take(20));
        }
        rows.push((batch.part, batch.place(row), cells));
    }
    Ok(())
}

/// With no threads, it takes batch after batch.
fn read(path: &Path, threads: usize, skips: bool) -> Result<(Rows, Vec<String>), String> {
    let (tmp, monitor, mut options) =
        (std::env::temp_dir(), Monitor::silent(), InputOptions::default());
    options.skip_bad_lines = skips;
    let mut table = TableReader::open(
        path,
        &options,
        &Resources::new(Budget::fixed(256 << 20), &tmp, &monitor),
    )
    .map_err(refusal)?;
    table.select(&[0, 1]).unwrap();
    let mut workers = vec![Rows::new(); threads.max(1)];
    if threads > 0 {
        table.each_batch(&mut workers, add).map_err(refusal)?;
    }
    while threads == 0
        && let Some(batch) = table.next_batch().map_err(refusal)?
    {
        add(&mut workers[0], batch).map_err(refusal)?;
    }
    let mut rows = workers.concat();
    rows.sort();
    Ok((rows, table.notes()))
}

#[test]
fn no_row_note_or_error_depends_on_the_threads() {
    let folder = tempfile::tempdir().unwrap();
    let filler = "x".repeat(700);
    let csv = (0..900).map(|n| format!("{n},\"two\r\nlines {filler}\"\r\n")).collect::<String>();
    let json = (0..900).map(|n| format!("{{\"id\": {n}, \"in\": [\"{filler}\", {n}]}}\n"));
    let json: String = json.collect();
    let lists = [(0..900).map(|n| n.to_string()).collect(), vec!["[1 2 3]".to_owned(); 900]];
    let add = |name, bytes: &[u8]| write(folder.path(), name, bytes);
    add("part-0.csv", format!("id,in\r\n{csv}").as_bytes());
    add("part-1.jsonl", json.as_bytes());
    add("part-2.jsonl.zst", &zstd::encode_all(json.as_bytes(), 1).unwrap());
    add("part-3.parquet", &parquet::table("required int64 id; repeated int64 in;", &lists, 100));
    let agree = |skips| {
        let plain = read(folder.path(), 0, skips);
        assert!([1, 3, 64].iter().all(|threads| read(folder.path(), *threads, skips) == plain));
        plain
    };
    assert_eq!(agree(false).unwrap().0.len(), 4 * 900);
    add("part-0.csv", format!("id,in\r\n{csv}1,2,3\r\n").as_bytes());
    add("part-1.jsonl", format!("{{\"id\": 1, \"in\": 2}}\n{{\n{json}").as_bytes());
    assert!(agree(false).unwrap_err().contains("part-0.csv, line 1802"));
    assert_eq!(agree(true).unwrap().1, ["bad lines skipped: 2"]);
}
