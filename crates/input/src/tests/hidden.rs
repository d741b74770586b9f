//! A known graph, hidden among shuffled and extra columns, comes out as it is or not at all.

use std::collections::BTreeSet;
use std::path::Path;

use super::{read_file, refusal, write};
use crate::roles::{groups, scores};
use crate::{EdgeSink, InputOptions, Name, Resources, WARNING};
use graphq_base::Result;
use graphq_base::budget::Budget;
use graphq_base::monitor::Monitor;
use graphq_tables::parquet::testing as parquet;

/// The headings of endpoints; the last say nothing.
const ENDS: [[&str; 2]; 14] = [
    ["source", "target"],
    ["src_id", "dst_id"],
    ["unique_id_l", "unique_id_r"],
    ["doc_id_x", "doc_id_y"],
    ["Person1Id", "Person2Id"],
    ["left_key", "right_key"],
    ["head", "tail"],
    ["subject", "object"],
    ["start", "end"],
    ["u", "v"],
    ["from_address", "to_address"],
    ["protein_a", "protein_b"],
    ["user_id", "friend_id"],
    ["foo", "bar"],
];

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 += 1;
        xxhash_rust::xxh3::xxh3_64(&self.0.to_le_bytes()) as usize % limit
    }
}

/// A heading, a Parquet type and cells.
type Column = (String, &'static str, Vec<String>);

const TEXT: &str = "binary {} (STRING)";

fn extras(random: &mut Random, rows: usize) -> Vec<Vec<Column>> {
    let mut column = |heading: &str, kind, cell: fn(&mut Random, usize) -> String| {
        (heading.to_owned(), kind, (0..rows).map(|row| cell(random, row)).collect())
    };
    let fraction = |random: &mut Random, _| format!("0.{}5", random.below(999));
    let city =
        |random: &mut Random, _| ["Oslo", "Rome", "Lima", "Graz"][random.below(4)].to_owned();
    let age = |random: &mut Random, _| random.below(40).to_string();
    vec![
        vec![column("match_probability", "double {}", fraction)],
        vec![column("zeta", "double {}", fraction)],
        vec![column("seen", TEXT, |random, _| format!("2024-05-{}", 10 + random.below(20)))],
        vec![column("timestamp", "int64 {}", |random, _| {
            (1_700_000_000 + random.below(1 << 20)).to_string()
        })],
        vec![column("relation", TEXT, |random, _| {
            ["near", "in", "by"][random.below(3)].to_owned()
        })],
        vec![column("shade", TEXT, |random, _| ["red", "tan"][random.below(2)].to_owned())],
        vec![column("count", "int64 {}", |random, _| random.below(9).to_string())],
        vec![column("checked", "boolean {}", |random, _| (random.below(2) == 0).to_string())],
        vec![column("hash", TEXT, |random, _| format!("0x{:x}", random.below(1 << 40)))],
        vec![column("id", "int64 {}", |_, row| row.to_string())],
        vec![column("city_l", TEXT, city), column("city_r", TEXT, city)],
        vec![column("age_x", "int64 {}", age), column("age_y", "int64 {}", age)],
    ]
}

fn written(columns: &[Column], format: usize) -> Vec<u8> {
    let rows = 0..columns[0].2.len();
    let line = |cell: &dyn Fn(&Column) -> String, gap: &str| {
        columns.iter().map(cell).collect::<Vec<_>>().join(gap)
    };
    match format {
        0 => {
            let schema = line(
                &|(heading, kind, _)| format!("optional {};", kind.replace("{}", heading)),
                " ",
            );
            parquet::table(
                &schema,
                &columns.iter().map(|column| column.2.clone()).collect::<Vec<_>>(),
                1000,
            )
        }
        1 => {
            let member = |(heading, kind, cells): &Column, row: usize| match *kind {
                TEXT => format!("{heading:?}: {:?}", cells[row]),
                _ => format!("{heading:?}: {}", cells[row]),
            };
            rows.map(|row| format!("{{{}}}\n", line(&|column| member(column, row), ", ")))
                .collect::<String>()
                .into()
        }
        _ => {
            let gap = [",", "\t", "|"][format % 3];
            let body = rows.map(|row| line(&|column| column.2[row].clone(), gap) + "\n");
            (line(&|column| column.0.clone(), gap) + "\n" + &body.collect::<String>()).into()
        }
    }
}

/// `GRAPHQ_TABLE_SEEDS` asks for more cases.
#[test]
fn a_hidden_graph_is_found_or_refused() {
    let cases: u64 =
        std::env::var("GRAPHQ_TABLE_SEEDS").map_or(400, |seeds| seeds.parse().unwrap());
    let (mut refused, mut wrong) = (0, String::new());
    for seed in 0..cases {
        let random = &mut Random(seed << 32);
        let (rows, is_text) = (30 + random.below(60), random.below(2) == 0);
        let (vertices, prefix) = (15 + random.below(rows / 2), if is_text { "n" } else { "" });
        let mut columns: Vec<Column> = Vec::new();
        for heading in ENDS[random.below(ENDS.len())] {
            let cells = (0..rows).map(|_| format!("{prefix}{}", random.below(vertices))).collect();
            columns.push((heading.to_owned(), if is_text { TEXT } else { "int64 {}" }, cells));
        }
        let edges = columns[0].2.iter().zip(&columns[1].2).filter(|(from, to)| from != to);
        let expected: BTreeSet<_> =
            edges.map(|(from, to)| [from.min(to).clone(), from.max(to).clone()]).collect();
        columns.extend(extras(random, rows).into_iter().filter(|_| random.below(4) == 0).flatten());
        columns.sort_by_cached_key(|_| random.below(1 << 30));
        match read_file("g", written(&columns, random.below(5)), "") {
            Ok((graph, _)) if graph.edges.keys().eq(&expected) => {}
            Ok((_, summary)) => {
                let headings: Vec<_> = columns.iter().map(|column| &column.0).collect();
                wrong +=
                    &format!("seed {seed}, {headings:?}: {}\n", summary.lines().next().unwrap());
            }
            Err(error) => {
                let refusal = refusal(error);
                assert!(refusal.contains("--columns"), "seed {seed}: {refusal}");
                refused += 1;
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
    assert!(refused < cases / 8, "{refused} were refused");
}

/// Items with their groups, or names with their scores.
#[derive(Default)]
struct Pairs(BTreeSet<[String; 2]>);

impl EdgeSink for Pairs {
    fn expect_vertices(&mut self, _: u64) -> Result<()> {
        Ok(())
    }

    fn vertex(&mut self, _: Name<'_>) -> Result<()> {
        Ok(())
    }

    fn edge(&mut self, item: Name<'_>, group: Name<'_>, _: Option<f64>) -> Result<()> {
        self.0.insert([item, group].map(super::spell));
        Ok(())
    }

    fn numbered_edges(&mut self, _: &[[u32; 2]], _: Option<&[f64]>) -> Result<()> {
        unreachable!("groups come by their items")
    }
}

/// Hides a column of names and one of their `values` under `headings`. What `read` makes of them
/// is right, or it warns, or it asks for the columns.
fn hide(
    headings: &[[&str; 2]],
    values: fn(&mut Random) -> (&'static str, String),
    read: impl Fn(&Path, &Resources, &mut Pairs) -> Result<String>,
) {
    let (folder, monitor, mut found) = (tempfile::tempdir().unwrap(), Monitor::silent(), 0);
    let resources = Resources {
        memory: Budget::fixed(16 << 20),
        tmp: folder.path(),
        monitor: &monitor,
        ahead: 0,
    };
    for seed in 0..100 {
        let random = &mut Random(seed << 32);
        let (rows, is_text) = (30 + random.below(30), random.below(2) == 0);
        let [names, others] = headings[random.below(headings.len())].map(str::to_owned);
        let ids = (0..rows).map(|row| format!("{}{}", if is_text { "n" } else { "" }, 3 * row));
        let (kinds, cells): (Vec<_>, Vec<_>) = (0..rows).map(|_| values(random)).unzip();
        let mut columns: Vec<Column> = vec![
            (names, if is_text { TEXT } else { "int64 {}" }, ids.collect()),
            (others, kinds[0], cells),
        ];
        let pairs = columns[0].2.iter().zip(&columns[1].2);
        let expected: BTreeSet<_> =
            pairs.map(|(name, value)| [name.clone(), value.clone()]).collect();
        columns.extend(
            extras(random, rows)
                .into_iter()
                .filter(|it| it[0].0 != "id" && random.below(40) == 0)
                .flatten(),
        );
        columns.sort_by_cached_key(|_| random.below(1 << 30));
        let (path, mut pairs) =
            (write(folder.path(), "t", written(&columns, random.below(5))), Pairs::default());
        match read(&path, &resources, &mut pairs) {
            Ok(_) if pairs.0 == expected => found += 1,
            Ok(summary) => assert!(summary.contains(WARNING), "seed {seed}: {summary}"),
            Err(error) => assert!(refusal(error).contains("columns "), "seed {seed}"),
        }
    }
    assert!(found > 50, "only {found} were found");
}

#[test]
fn hidden_groups_are_found_or_doubted() {
    let headings = [
        ["doc", "bucket"],
        ["id", "cluster_id"],
        ["member", "group"],
        ["url", "hash"],
        ["foo", "bar"],
    ];
    hide(
        &headings,
        |random| ("int64 {}", random.below(15).to_string()),
        |path, resources, pairs| {
            groups::read(&[path.into()], &InputOptions::default(), resources, &mut [pairs])
        },
    );
}

#[test]
fn hidden_scores_are_found_or_doubted() {
    let headings = [["id", "score"], ["doc", "quality"], ["node", "priority"], ["foo", "bar"]];
    let read = |path: &Path, resources: &Resources, pairs: &mut Pairs| {
        let table = scores::open(path, &InputOptions::default(), resources)?;
        let found = scores::read(
            table,
            (None, None),
            resources.monitor,
            &mut [pairs],
            |pairs, name, score| {
                pairs.0.insert(
                    [name, score.spell(&mut Vec::new())]
                        .map(|it| String::from_utf8_lossy(it).into()),
                );
                Ok(())
            },
        );
        Ok(found?.report)
    };
    hide(&headings, |random| ("int64 {}", random.below(50).to_string()), read);
    hide(&headings, |random| ("double {}", format!("0.{}5", random.below(999))), read);
}
