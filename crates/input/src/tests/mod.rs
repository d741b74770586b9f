//! Reads files into a plain graph in memory.

mod circles;
mod containers;
mod doubts;
mod endpoints;
mod folders;
mod formats;
mod fuzz;
mod hidden;
mod lakes;
mod outputs;
mod tables;
mod values;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::{EdgeSink, Name};
use graphq_base::budget::Budget;
use graphq_base::monitor::Monitor;
use graphq_base::size::MIB;
use graphq_base::wording::as_flag;
use graphq_base::{Error, Result, reword};
use graphq_tables::{InputOptions, Resources};

#[derive(Debug, Default, PartialEq)]
struct Collected {
    vertices: BTreeSet<String>,
    edges: BTreeMap<[String; 2], Option<f64>>,
}

fn spell(name: Name<'_>) -> String {
    match name {
        Name::Number(number) => number.to_string(),
        Name::Text(text) => {
            assert!((1..=graphq_base::name::MAX_NAME_BYTES).contains(&text.len()));
            String::from_utf8(text.to_vec()).expect("a sink is promised UTF-8")
        }
    }
}

impl Collected {
    fn add(&mut self, mut ends: [String; 2], weight: Option<f64>) {
        assert!(weight.is_none_or(f64::is_finite));
        self.vertices.extend(ends.clone());
        ends.sort();
        if ends[0] != ends[1] {
            let known = self.edges.entry(ends).or_insert(weight);
            *known = if weight > *known { weight } else { *known };
        }
    }

    /// As `a-b b-c:2.5 lonely`.
    fn sketch(&self) -> String {
        let ends: BTreeSet<_> = self.edges.keys().flatten().collect();
        let edges = self.edges.iter().map(|([from, to], weight)| match weight {
            Some(weight) => format!("{from}-{to}:{weight}"),
            None => format!("{from}-{to}"),
        });
        let isolated = self.vertices.iter().filter(|vertex| !ends.contains(vertex)).cloned();
        edges.chain(isolated).collect::<Vec<_>>().join(" ")
    }
}

impl EdgeSink for Collected {
    fn expect_vertices(&mut self, count: u64) -> Result<()> {
        let limit = 300_000;
        if count > limit { Err(Error::limit("vertices", limit)) } else { Ok(()) }
    }

    fn vertex(&mut self, name: Name<'_>) -> Result<()> {
        self.vertices.insert(spell(name));
        Ok(())
    }

    fn edge(&mut self, from: Name<'_>, to: Name<'_>, weight: Option<f64>) -> Result<()> {
        self.add([spell(from), spell(to)], weight);
        Ok(())
    }

    fn numbered_edges(&mut self, edges: &[[u32; 2]], weights: Option<&[f64]>) -> Result<()> {
        assert!(weights.is_none_or(|weights| weights.len() == edges.len()));
        for (index, ends) in edges.iter().enumerate() {
            self.add(ends.map(|end| end.to_string()), weights.map(|weights| weights[index]));
        }
        Ok(())
    }
}

/// The options that these flags of `graphpack import` stand for.
fn options(arguments: &str) -> InputOptions {
    let (mut options, mut words) = (InputOptions::default(), arguments.split_whitespace());
    while let Some(flag) = words.next() {
        let mut value = || words.next().unwrap().to_owned();
        match flag {
            "--format" => options.format = Some(value().parse().unwrap()),
            "--columns" => options.columns = Some(value()),
            "--delimiter" => options.delimiter = InputOptions::parse_delimiter(&value()).ok(),
            "--header" => options.header = Some(value() == "yes"),
            "--weight-column" => options.weight_column = Some(value()),
            "--unweighted" => options.unweighted = true,
            "--abs" => options.abs = true,
            "--bipartite" => options.bipartite = true,
            "--unipartite" => options.unipartite = true,
            "--type-columns" => options.type_columns = Some(value()),
            "--numbers" => options.numbers = Some(value().parse().unwrap()),
            "--missing" => options.missing = Some(value()),
            "--lists" => options.lists = Some(value()),
            "--column" => options.column = Some(value()),
            "--names" => options.names = Some(value().parse().unwrap()),
            "--vertices" => options.vertices = Some(value().into()),
            "--skip-bad-lines" => options.skip_bad_lines = true,
            "--encoding" => options.encoding = Some(value()),
            "--comments" => options.comments = Some(value()),
            "--quotes" => options.quotes = value().parse().unwrap(),
            "--decimal" => options.decimal = Some(value().parse().unwrap()),
            "--member" => options.member.push(value()),
            "--where" => options.conditions.push(value()),
            _ => panic!("{flag} is no option"),
        }
    }
    options
}

/// `!`, and an error as the command words it.
fn refusal(error: Error) -> String {
    format!("!{}", reword(error, as_flag))
}

/// The graph and the summary.
fn read_paths(paths: &[PathBuf], arguments: &str, memory: u64) -> Result<(Collected, String)> {
    read_reporting(paths, arguments, memory).map(|(graph, report)| (graph, reword(report, as_flag)))
}

fn read_reporting(
    paths: &[PathBuf],
    arguments: &str,
    memory: u64,
) -> Result<(Collected, crate::InputReport)> {
    let (mut graph, mut other) = (Collected::default(), Collected::default());
    let resources = Resources {
        memory: Budget::fixed(memory),
        tmp: &std::env::temp_dir(),
        monitor: &Monitor::silent(),
        ahead: memory,
    };
    let report =
        super::read(paths, &options(arguments), &resources, &mut [&mut graph, &mut other])?;
    graph.vertices.extend(other.vertices);
    other.edges.into_iter().for_each(|(ends, weight)| graph.add(ends, weight));
    Ok((graph, report))
}

fn write(folder: &Path, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(&path, bytes).unwrap();
    path
}

fn read_file(name: &str, bytes: impl AsRef<[u8]>, arguments: &str) -> Result<(Collected, String)> {
    let folder = tempfile::tempdir().unwrap();
    read_paths(&[write(folder.path(), name, bytes)], arguments, 16 * MIB)
}

/// Each case is a file's content, the options, and a sketch of its graph, or else `!` and a part
/// of its error.
#[track_caller]
fn check(name: &str, cases: &[(impl AsRef<[u8]>, &str, &str)]) {
    let wrong = cases.iter().filter_map(|(content, arguments, expected)| {
        let found = match read_file(name, content, arguments) {
            Ok((graph, _)) => graph.sketch(),
            Err(error) => refusal(error),
        };
        let is_right = match expected.strip_prefix('!') {
            Some(part) => found.starts_with('!') && found.contains(part),
            None => found == *expected,
        };
        let content = graphq_tables::shown(content.as_ref());
        (!is_right).then(|| format!("{content} {arguments}: {found:?}, not {expected:?}\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}
