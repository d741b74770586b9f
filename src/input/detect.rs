//! Tells a text's format from its start.

use memchr::memmem;

use super::fault::Fault;
use super::formats::{dimacs, metis, mtx};
use super::members::stem_and_extension;
use super::table::PLAIN_EDGES;
use super::text::{Sample, first_line, is_remark, lines, words};
use super::{Format, InputOptions};

const CONVERT: &str = "convert it to a format that --format lists";

/// Starts of files that hold no graph that we read, with what they are and what to do.
const FOREIGN: [(&[u8], &str, &str); 13] = [
    (b"version https://git-lfs", "a Git LFS pointer, not the data", "fetch it with `git lfs pull`"),
    (b"7z\xbc\xaf", "a 7z archive", "unpack it first"),
    (b"Rar!\x1a", "a RAR archive", "unpack it first"),
    (b"\x04\x22\x4d\x18", "compressed with LZ4", "unpack it first"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", "save the sheet as CSV"),
    (b"%PDF-", "a PDF document", "check that this is the right file"),
    (b"ARROW1\0", "an Arrow file", "write it as Parquet"),
    (b"\x93NUMPY", "a NumPy array", CONVERT),
    (b"MATLAB 5.0 MAT", "a MATLAB file", "fetch or write it as Matrix Market"),
    (b"nodedef>", "a GDF file", CONVERT),
    (b"LEDA.GRAPH", "a LEDA file", CONVERT),
    (b"DL n=", "a UCINET file", CONVERT),
    (b"dl n=", "a UCINET file", CONVERT),
];

/// What servers answer in place of a file.
const REFUSALS: [&str; 7] = [
    "not found",
    "forbidden",
    "unauthorized",
    "access denied",
    "too many requests",
    "bad gateway",
    "service unavailable",
];

pub(super) fn format(
    sample: Sample<'_>,
    name: &str,
    options: &InputOptions,
) -> Result<Format, Fault> {
    if let Some(format) = options.format {
        return Ok(format);
    }
    if first_line(sample.bytes).0 == PLAIN_EDGES.as_bytes() {
        return Ok(Format::Edges);
    }
    let start = sample.bytes.trim_ascii_start();
    if start.starts_with(b"<") && is_graphml(start) {
        return Ok(Format::Graphml);
    }
    refuse_foreign(sample)?;

    let mut rows = lines(start).filter(|line| !is_remark(line));
    let first_word = rows.next().and_then(|row| words(row).next()).unwrap_or_default();
    let is_table =
        options.columns.is_some() || options.delimiter.is_some() || options.header.is_some();
    let extension = stem_and_extension(name).1;
    Ok(if mtx::has_banner(start) {
        Format::Mtx
    } else if matches!(first_word, b"AdjacencyGraph" | b"WeightedAdjacencyGraph") {
        Format::Ligra
    } else if [&b"*vertices"[..], b"*network"]
        .iter()
        .any(|key| first_word.eq_ignore_ascii_case(key))
    {
        Format::Pajek
    } else if is_gml(start) {
        Format::Gml
    } else if is_table {
        Format::Edges
    } else if dimacs::is_dimacs(sample, &extension)? {
        Format::Dimacs
    } else if extension == "mtx" && mtx::has_size_line(sample) {
        Format::Mtx
    } else if metis::is_metis(sample, &extension)? {
        Format::Metis
    } else {
        refuse_decorated(start)?;
        Format::Edges
    })
}

/// Rows such as `a -> b` and `a: b c` split into columns, but the first two are not the endpoints.
fn refuse_decorated(start: &[u8]) -> Result<(), Fault> {
    let rows = lines(start).filter(|line| !is_remark(line)).take(100);
    let all = |place: usize, test: fn(&[u8]) -> bool| {
        rows.clone().next().is_some()
            && rows.clone().all(|row| words(row).nth(place).is_some_and(test))
    };
    if all(1, |word| matches!(word, b"->" | b"--" | b"<->" | b"=>" | b"-")) && all(2, |_| true) {
        Err(Fault::new("the second column is an arrow", "pass --columns 1,3"))
    } else if all(0, |word| word.ends_with(b":")) {
        Err(Fault::new(
            "these look like lists of neighbours",
            "write an edge a line, or pass --format edges",
        ))
    } else {
        Ok(())
    }
}

/// Names what a file is, if it would give nonsense as a table.
pub(super) fn refuse_foreign(sample: Sample<'_>) -> Result<(), Fault> {
    let start = sample.bytes.trim_ascii_start();
    let (what, advice) = if let Some((_, what, advice)) =
        FOREIGN.iter().find(|f| start.starts_with(f.0))
    {
        (*what, *advice)
    } else if is_binary(start) {
        ("binary data, or text with zero bytes", "check the file, or see --encoding and --format")
    } else if is_html(start) {
        ("an HTML page, not a graph", "a download may have failed: fetch the raw file again")
    } else if sample.whole && is_refusal(start) {
        ("a server's error message, not a graph", "fetch the file again")
    } else if start.starts_with(b"<?xml") || (start.starts_with(b"<") && contains(start, b"</")) {
        ("XML, but not GraphML", CONVERT)
    } else if is_json(start) {
        ("JSON", CONVERT)
    } else if is_dot(start) {
        ("a Graphviz file", CONVERT)
    } else {
        return Ok(());
    };
    Err(Fault::new(format!("this is {what}"), advice))
}

fn contains(bytes: &[u8], part: &[u8]) -> bool {
    memmem::find(bytes, part).is_some()
}

fn is_binary(start: &[u8]) -> bool {
    // Hive parts its columns with \x01.
    let is_control = |byte: &&u8| matches!(**byte, 0 | 2..=8 | 0x0e..=0x19);
    let head = &start[..start.len().min(4096)];
    let controls = head.iter().filter(is_control).count();
    first_line(head).0.iter().any(|byte| is_control(&byte)) || controls >= 32.max(head.len() / 32)
}

/// The root element may have a prefix.
fn is_graphml(start: &[u8]) -> bool {
    (contains(start, b"<graphml") || contains(start, b":graphml")) && !is_html(start)
}

fn is_html(start: &[u8]) -> bool {
    let head = start[..start.len().min(1024)].to_ascii_lowercase();
    let tags = [&b"<!doctype html"[..], b"<html", b"<head>", b"<body"];
    let is_graph = contains(&head, b"<graphml");
    head.starts_with(b"<") && !is_graph && tags.iter().any(|tag| contains(&head, tag))
}

fn is_refusal(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(&start[..start.len().min(100)]).to_lowercase();
    let text = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == ':' || c == ' ');
    REFUSALS.contains(&text.trim_start_matches("page ").trim_end().trim_end_matches('.'))
}

fn is_json(start: &[u8]) -> bool {
    let mut signs = start.iter().filter(|byte| !byte.is_ascii_whitespace());
    matches!(
        (signs.next(), signs.next()),
        (Some(b'{'), Some(b'"')) | (Some(b'['), Some(b'{' | b'[' | b'"'))
    )
}

fn is_dot(start: &[u8]) -> bool {
    let line = first_line(start).0;
    matches!(words(line).next(), Some(b"graph" | b"digraph" | b"strict" | b"graph{" | b"digraph{"))
        && line.contains(&b'{')
}

/// Whether `graph [` comes after at most a few pairs such as `Creator "..."`.
fn is_gml(start: &[u8]) -> bool {
    let rows = lines(start).filter(|line| !is_remark(line)).take(12);
    let mut words = rows.flat_map(words).take(200).peekable();
    if !words.peek().is_some_and(|key| key[0].is_ascii_alphabetic()) {
        return false;
    }
    while let Some(word) = words.next() {
        let opens = words.peek().is_some_and(|next| *next == b"[" || next.starts_with(b"[node"));
        if word.starts_with(b"graph[") || (word.eq_ignore_ascii_case(b"graph") && opens) {
            return true;
        }
    }
    false
}
