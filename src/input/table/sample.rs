//! The first rows of a table, and the delimiter that they suggest.

use super::cells::{Cells, Syntax};
use crate::input::columns::named_ends;
use crate::input::decode_legacy;
use crate::input::fault::Fault;
use crate::input::text::{Sample, first_line, float};

const MOST_ROWS: usize = 1000;
const MOST_CELLS: usize = 20_000;

/// How far down a header may stand.
pub(super) const MOST_TITLES: usize = 20;

/// A row that is neither blank nor a comment.
pub(super) struct Row {
    /// Up to the last that is not empty.
    pub cells: Vec<String>,
    pub first_is_quoted: bool,
    pub flawed: bool,
    /// The bytes and lines before it, and up to its end.
    pub start: (usize, u64),
    pub end: (usize, u64),
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    pub fn starts_with_numbers(&self) -> bool {
        self.filled().take(2).filter(|cell| is_number(cell)).count() == 2
    }
}

/// Whether a cell is written in figures, as `nan` and `infinity` are not.
pub(super) fn is_number(cell: &str) -> bool {
    float(cell.as_bytes()).is_some() && cell.bytes().any(|byte| byte.is_ascii_digit())
}

#[inline]
pub(super) fn is_integer(name: &[u8]) -> bool {
    let digits = name.strip_prefix(b"-").unwrap_or(name);
    !digits.is_empty() && digits.iter().fold(true, |all, byte| all & byte.is_ascii_digit())
}

/// The first rows from `start` on.
pub(super) fn rows(sample: Sample<'_>, syntax: &Syntax, start: (usize, u64)) -> Vec<Row> {
    let whole = if sample.whole { sample.bytes.len() } else { syntax.whole_rows(sample.bytes) };
    let (mut rows, mut split, mut held, mut end) = (Vec::new(), Cells::default(), 0, start);
    while end.0 < whole && rows.len() < MOST_ROWS && (held < MOST_CELLS || rows.len() < 2) {
        let (start, bytes) = (end, &sample.bytes[end.0..whole]);
        if syntax.is_marked(bytes) {
            end = (start.0 + first_line(bytes).1, start.1 + 1);
            continue;
        }
        let extent = syntax.split(bytes, &mut split);
        end = (start.0 + extent.bytes, start.1 + extent.lines);
        let cell = |column| decode_legacy(split.get(bytes, column)).into_owned();
        let cells: Vec<_> = (0..split.width()).map(cell).collect();
        held += cells.len();
        if !cells.is_empty() || split.flaw.is_some() {
            let (first_is_quoted, flawed) = (split.is_quoted(0), split.flaw.is_some());
            rows.push(Row { cells, first_is_quoted, flawed, start, end });
        }
    }
    rows
}

/// The commonest number of cells among rows of two or more; the earliest wins a tie.
pub(super) fn usual_width(rows: &[Row]) -> usize {
    let mut counts: Vec<(usize, usize)> = Vec::new();
    for width in rows.iter().map(|row| row.cells.len()).filter(|width| *width >= 2) {
        match counts.iter_mut().find(|(known, _)| *known == width) {
            Some((_, count)) => *count += 1,
            None => counts.push((width, 1)),
        }
    }
    counts.iter().rev().max_by_key(|(_, count)| *count).map_or(1, |(width, _)| *width)
}

/// How well a delimiter explains the rows. The fields are in the order of their weight.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    splits_most: bool,
    names_endpoints: bool,
    gives_numbers: bool,
    /// Names hold spaces far more often than tabs, commas or the like.
    is_a_sign: bool,
    /// The rows that it splits, in thousandths.
    share: usize,
    is_regular: bool,
}

impl Fit {
    fn of(rows: &[Row], delimiter: u8) -> Self {
        let split = || rows.iter().filter(|row| !row.flawed && row.filled().nth(1).is_some());
        let names_endpoints = split().take(MOST_TITLES).any(|row| named_ends(&row.cells).is_some());
        let (count, width) = (split().count(), usual_width(rows));
        if count == 0 {
            return Self::default();
        }
        let splits_most = 2 * count >= rows.len();
        Self {
            splits_most: splits_most || (names_endpoints && rows.len() < MOST_TITLES),
            names_endpoints,
            gives_numbers: 2 * split().filter(|row| row.starts_with_numbers()).count() >= count,
            is_a_sign: delimiter != b' ' && splits_most,
            share: 1000 * count / rows.len(),
            is_regular: split().all(|row| row.cells.len() == width),
        }
    }
}

/// The delimiter that explains the sample best.
pub(super) fn delimiter(sample: Sample<'_>, syntax: &Syntax) -> Result<u8, Fault> {
    let rows_by = |delimiter| rows(sample, &syntax.with_delimiter(delimiter), (0, 0));
    let present = b"\t;|,\x01 ".iter().filter(|d| **d == b' ' || sample.bytes.contains(d));
    let mut fits: Vec<_> = present.map(|&d| (Fit::of(&rows_by(d), d), d)).collect();
    fits.sort_by_key(|(fit, _)| std::cmp::Reverse(*fit));
    let (fit, best) = fits[0];
    if fit == Fit::default() {
        return Ok(b' ');
    }
    let Some(&(_, rival)) = fits.get(1).filter(|(other, _)| *other == fit) else { return Ok(best) };
    // A comma before a space is prose, and one in a third column's number is a decimal mark.
    let harmless = |(column, cell): (usize, &String)| {
        !cell.replace(", ", "").contains(',') || (column >= 2 && is_number(&cell.replace(',', ".")))
    };
    let explained = |row: &Row| row.cells.iter().enumerate().all(harmless);
    if best == b'\t' || (rival == b',' && rows_by(best).iter().all(explained)) {
        return Ok(best);
    }
    let problem = format!("both {:?} and {:?} could part the columns", best as char, rival as char);
    Err(Fault::new(problem, "choose with --delimiter"))
}
