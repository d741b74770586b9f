//! Finds what parts a table's columns.

use super::cells::Syntax;
use super::dictionary;
use super::sample::{MOST_TITLES, Row, rows, shared, usual_width};
use crate::InputOptions;
use crate::bytes::signatures::PLAIN_EDGES;
use crate::bytes::text::{Sample, first_line};
use crate::fault::Fault;
use crate::headings::named_ends;
use crate::values::notation::is_amount;

/// The delimiter of a text that starts with that line.
pub fn declared(sample: Sample<'_>) -> Option<u8> {
    (first_line(sample.bytes).0 == PLAIN_EDGES.as_bytes()).then_some(b'\t')
}

/// A delimiter as an option gives it.
pub fn spelled(delimiter: u8) -> String {
    match delimiter {
        b' ' => "space".to_owned(),
        b'\t' => "tab".to_owned(),
        sign => char::from(sign).to_string(),
    }
}

/// The start of a table, split by the delimiter that suits it.
pub struct Split {
    pub syntax: Syntax,
    pub rows: Vec<Row>,
    /// The bytes and lines that name the delimiter.
    pub start: (usize, u64),
}

pub fn first_rows(sample: Sample<'_>, options: &InputOptions) -> Result<Split, Fault> {
    let comments = match options.comments.as_deref() {
        None => b"#%".to_vec(),
        Some("none") => Vec::new(),
        Some(marks) => marks.as_bytes().to_vec(),
    };
    let dictionaries = declared(sample).is_none() && dictionary::ends_a_line(sample);
    let mut syntax = Syntax {
        delimiter: b' ',
        quotes: options.quotes,
        comments,
        dictionaries,
        keeps_blanks: false,
    };
    let (first, length) = first_line(sample.bytes);
    // Excel's way to name the delimiter.
    let (named, start) = match *first {
        [b's', b'e', b'p', b'=', sign] | [b'"', b's', b'e', b'p', b'=', sign, b'"']
            if sign.is_ascii_punctuation() || sign == b'\t' =>
        {
            (Some(sign), (length, 1))
        }
        _ => (declared(sample), (0, 0)),
    };
    syntax.delimiter = match options.delimiter.or(named) {
        Some(delimiter) => delimiter,
        None => likeliest(sample, &syntax)?,
    };
    let rows = rows(sample, &syntax, start);
    Ok(Split { syntax, rows, start })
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
fn likeliest(sample: Sample<'_>, syntax: &Syntax) -> Result<u8, Fault> {
    let rows_by = |delimiter| rows(sample, &syntax.with_delimiter(delimiter), (0, 0));
    if is_exported(sample, syntax) {
        return Ok(b'\t');
    }
    let present = b"\t;|,\x01 ".iter().filter(|d| **d == b' ' || sample.bytes.contains(d));
    let mut fits: Vec<_> = present.map(|&d| (Fit::of(&rows_by(d), d), d)).collect();
    fits.sort_by_key(|(fit, _)| std::cmp::Reverse(*fit));
    let (fit, best) = fits[0];
    if fit == Fit::default() {
        return Ok(b' ');
    }
    let rival = fits.get(1).filter(|(other, _)| *other == fit).map(|(_, rival)| *rival);
    if b" \t".contains(&best) {
        return Ok(best);
    }
    if !fit.names_endpoints && is_within_words(best, fit, &rows_by(best), &rows_by(b' '))? {
        return Ok(b' ');
    }
    // A comma before a space is prose, and one in a third column's number is a decimal mark.
    let harmless = |(column, cell): (usize, &String)| {
        !cell.replace(", ", "").contains(',') || (column >= 2 && is_amount(cell))
    };
    let explained = |row: &Row| row.cells.iter().enumerate().all(harmless);
    match rival {
        Some(rival) if rival != b',' || !rows_by(best).iter().all(explained) => {
            Err(tie(best, rival))
        }
        _ => Ok(best),
    }
}

/// Whether it is a table as `export` writes them. Their names may hold any sign, and their second
/// cells may all be empty, so another delimiter can seem to fit better.
fn is_exported(sample: Sample<'_>, syntax: &Syntax) -> bool {
    const HEADERS: [&[u8]; 3] = [b"item\tgroup", b"name\tscore", b"vertex\tanswer"];
    let is_pair = |row: &Row| !row.flawed && row.count == 2;
    HEADERS.contains(&first_line(sample.bytes).0)
        && rows(sample, &syntax.with_delimiter(b'\t'), (0, 0)).iter().all(is_pair)
}

/// Whether blanks part the columns and the sign stands within them, as in `sp|P1|A sp|P2|B`.
fn is_within_words(sign: u8, fit: Fit, by_sign: &[Row], by_blanks: &[Row]) -> Result<bool, Fault> {
    let (mark, width) = (char::from(sign), usual_width(by_blanks));
    let is_word = |cell: &str| !cell.starts_with(mark) && !cell.ends_with(mark);
    let is_even =
        |row: &Row| !row.flawed && row.cells.len() == width && row.filled().take(2).all(is_word);
    if width < 2 || !by_blanks.iter().all(is_even) {
        return Ok(false);
    }
    // Two columns of vertices share names, or at least the names' prefixes.
    if shared(by_blanks, |name| name) > 0 {
        return if shared(by_sign, |name| name) > 0 { Err(tie(sign, b' ')) } else { Ok(true) };
    }
    let signs = |row: &Row| [0, 1].map(|column| row.cell(column).matches(mark).count());
    let all = |test: &dyn Fn(&Row) -> bool| by_blanks.iter().all(test);
    if fit.gives_numbers {
        Ok(false)
    } else if all(&|row| signs(row) == [0, 0]) {
        Ok(all(&|row| row.filled().skip(2).all(is_amount)))
    } else if !all(&|row| !signs(row).contains(&0)) {
        Ok(false)
    } else if shared(by_sign, |name| name) == 0
        && 2 * shared(by_blanks, |name| name.split(mark).next().unwrap_or(name)) > by_blanks.len()
    {
        Ok(true)
    } else if sign == b'|' && all(&|row| signs(row)[0] == signs(row)[1]) {
        Err(tie(sign, b' '))
    } else {
        Ok(false)
    }
}

fn tie(one: u8, other: u8) -> Fault {
    let problem = format!("both {:?} and {:?} could part the columns", one as char, other as char);
    Fault::new(problem, "choose with ‹delimiter›")
}
