//! Names the files that would give nonsense as a table, such as a PDF or a server's error page.

use memchr::memmem;

use crate::bytes::text::{Sample, first_line, lines, words};
use crate::fault::Fault;

const CONVERT: &str = "convert it to a format that ‹format› lists";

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
const REFUSALS: [&str; 18] = [
    "not found",
    "forbidden",
    "unauthorized",
    "access denied",
    "too many requests",
    "bad gateway",
    "service unavailable",
    "service temporarily unavailable",
    "bad request",
    "invalid request",
    "internal server error",
    "gateway timeout",
    "gateway time out",
    "request timeout",
    "moved permanently",
    "permission denied",
    "rate limit exceeded",
    "invalid username or password",
];

/// Names what a file is, if it would give nonsense as a table.
pub fn refuse_foreign(sample: Sample<'_>) -> Result<(), Fault> {
    let start = sample.bytes.trim_ascii_start();
    let (what, advice) = if let Some((_, what, advice)) =
        FOREIGN.iter().find(|f| start.starts_with(f.0))
    {
        (*what, *advice)
    } else if is_binary(start) {
        ("binary data, or text with zero bytes", "check the file, or see ‹encoding› and ‹format›")
    } else if is_html(start) {
        ("an HTML page, not a graph", "a download may have failed: fetch the raw file again")
    } else if is_refusal(start, sample.whole) {
        ("a server's error message, not a graph", "fetch the file again")
    } else if start.starts_with(b"<?xml") || (start.starts_with(b"<") && contains(start, b"</")) {
        ("XML, but not GraphML", CONVERT)
    } else if is_json(start) {
        ("JSON, but not JSON Lines", "write each edge as an object on a line of its own")
    } else if is_dot(start) {
        ("a Graphviz file", CONVERT)
    } else {
        return Ok(());
    };
    Err(Fault::new(format!("this is {what}"), advice))
}

pub fn contains(bytes: &[u8], part: &[u8]) -> bool {
    memmem::find(bytes, part).is_some()
}

fn is_binary(start: &[u8]) -> bool {
    // Hive parts its columns with \x01.
    let is_control = |byte: &&u8| matches!(**byte, 0 | 2..=8 | 0x0e..=0x19);
    let head = &start[..start.len().min(4096)];
    // A name may hold any byte, and an export then quotes it.
    let (mut controls, mut is_quoted, mut before) = (0, false, b'\n');
    for byte in head {
        is_quoted ^= *byte == b'"' && (is_quoted || b"\n\t,\"".contains(&before));
        controls += usize::from(!is_quoted && is_control(&byte));
        before = *byte;
    }
    first_line(head).0.iter().any(|byte| is_control(&byte)) || controls >= 32.max(head.len() / 32)
}

pub fn is_html(start: &[u8]) -> bool {
    let head = start[..start.len().min(1024)].to_ascii_lowercase();
    let tags = [&b"<!doctype html"[..], b"<html", b"<head>", b"<body"];
    let is_graph = contains(&head, b"<graphml");
    head.starts_with(b"<") && !is_graph && tags.iter().any(|tag| contains(&head, tag))
}

/// Whether a short text starts as `404: Not Found` or `Error 403` does, or any as a raw response.
fn is_refusal(start: &[u8], whole: bool) -> bool {
    let line = first_line(&start[..start.len().min(100)]).0;
    if line.starts_with(b"HTTP/") && words(line).nth(1).is_some_and(|code| code.len() == 3) {
        return true;
    }
    let line = String::from_utf8_lossy(line).to_lowercase();
    let words: Vec<_> =
        line.split([' ', ':', '.', '-', '!', '(', ')']).filter(|w| !w.is_empty()).collect();
    let is_code = |word: &str| word.parse().is_ok_and(|code: u32| (300..2000).contains(&code));
    let leads =
        ["error", "http", "code", "status", "page", "file", "entry", "repository", "resource"];
    let lead = words.iter().take_while(|word| is_code(word) || leads.contains(word)).count();
    let (rest, lines) = (words[lead..].join(" "), lines(start.trim_ascii_end()).take(11).count());
    let is_told = |refusal: &&str| {
        rest == *refusal || (refusal.contains(' ') && rest.starts_with(&format!("{refusal} ")))
    };
    let is_bare_code = rest.is_empty()
        && lines == 1
        && words.contains(&"error")
        && words.iter().any(|word| is_code(word));
    whole && lines <= 10 && (is_bare_code || REFUSALS.iter().any(is_told))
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
