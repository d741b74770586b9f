//! Settles from a sample how a table is to be read.

use super::cells::Syntax;
use super::header::Top;
use super::sample::{self, Row, is_integer, is_number, usual_width};
use crate::input::InputOptions;
use crate::input::columns::{Columns, named_ends};
use crate::input::fault::{Fault, shown};
use crate::input::options::Decimal;
use crate::input::text::{Sample, first_line, float, integer, is_remark, lines, words};

/// A first line that says what detection would get wrong. `export` writes it where it must.
pub(crate) const PLAIN_EDGES: &str = "# edges, tab-separated, no header";

#[derive(Clone, Debug)]
pub(in crate::input) struct Layout {
    pub(super) syntax: Syntax,
    pub(super) columns: Columns,
    /// Empty if there is no header.
    pub(super) headings: Vec<String>,
    /// The header as written, which parts that were joined repeat.
    pub(super) header_line: Vec<u8>,
    /// The number of cells in a row.
    pub(super) usual_width: usize,
    /// Whether a row may have any number.
    pub(super) ragged: bool,
    /// Whether a name in the sample holds a space.
    pub(super) spaced_names: bool,
    /// `None` if the sample has no fraction, and either mark may yet come.
    pub(super) decimal: Option<Decimal>,
    /// Whether the third cell starts a Python dictionary, as NetworkX writes.
    pub(super) dictionaries: bool,
    /// Whether the names in the sample are mostly numbers.
    pub(super) numbered: bool,
    /// Whether they are mostly integers, so that any other is worth a remark.
    pub(super) integers: bool,
    /// The two id spaces, if the file has two.
    pub(super) spaces: Option<String>,
    /// The bytes and lines above the first edge.
    pub(super) start: (usize, u64),
    /// The `m` of a first row that could be the counts `n m`.
    pub(super) possible_count: Option<u64>,
    /// What the user should know of our guesses.
    pub(super) notes: Vec<String>,
}

/// A fault, and its line.
type Refusal = (Fault, u64);

impl Layout {
    /// `None` if the sample has no row. A part with no header follows `earlier`, if it fits.
    pub(super) fn of(
        sample: Sample<'_>,
        options: &InputOptions,
        earlier: Option<&Self>,
    ) -> Result<Option<Self>, Refusal> {
        let Rows { syntax, rows, start } = first_rows(sample, options)?;
        if rows.is_empty() {
            return Ok(None);
        }
        let first = first_line(&sample.bytes[rows[0].start.0..]).0;
        let top = if first_line(sample.bytes).0 == PLAIN_EDGES.as_bytes() {
            Top { titles: 0, header: false }
        } else if earlier.is_some_and(|earlier| earlier.header_line == first) {
            Top { titles: 0, header: true }
        } else {
            Top::of(&rows, options)
        };
        let (above, body) = rows.split_at(top.titles + usize::from(top.header));
        let header = above.last().filter(|_| top.header);
        let mut headings = header.map_or_else(Vec::new, |header| headings(header, body));
        let mut width = headings.len().max(usual_width(body));
        let earlier = earlier.filter(|earlier| {
            header.is_none()
                && earlier.syntax.delimiter == syntax.delimiter
                && earlier.usual_width == width
        });
        if let Some(earlier) = earlier {
            headings.clone_from(&earlier.headings);
        }
        let filled = filled_columns(&headings, body, width);
        let line = rows[top.titles].start.1 + 1;
        let mut columns = Columns::choose(options, &headings, &filled).map_err(|f| (f, line))?;

        let numbers = |row: &&Row| columns.ends.iter().all(|end| is_number(row.cell(*end)));
        let numbered = 2 * body.iter().filter(numbers).count() > body.len();
        let dictionaries =
            headings.is_empty() && body.iter().all(|row| row.cell(2).starts_with('{'));
        let mut ragged = dictionaries;
        if headings.is_empty() {
            let third = filled.get(2).copied().filter(|third| !columns.ends.contains(third));
            let weights = third.filter(|third| holds_weights(body, *third));
            if !options.unweighted {
                columns.weight = columns.weight.or(weights);
            }
            // Otherwise uneven rows mean lists of neighbours, or names that hold the delimiter.
            ragged |= options.unweighted && (numbered || syntax.delimiter != b' ');
            ragged |=
                options.columns.is_some() || (numbered && third.is_some() && weights.is_none());
        } else if headings.len() < width && syntax.delimiter != b' ' && !numbered {
            width = headings.len();
        }

        let mut layout = Self {
            decimal: options.decimal.or_else(|| decimal(body, columns.weight, syntax.delimiter)),
            spaces: columns.two_spaces(&headings).or_else(|| konect_bipartite(sample)),
            header_line: header
                .map_or_else(Vec::new, |row| first_line(&sample.bytes[row.start.0..]).0.to_vec()),
            start: above.last().map_or(start, |row| row.end),
            usual_width: width,
            ragged,
            spaced_names: body.iter().any(|row| {
                row.cells.len() > 1 && columns.ends.iter().any(|end| row.cell(*end).contains(' '))
            }),
            notes: Vec::new(),
            possible_count: possible_count(body)
                .filter(|_| header.is_none() && options.header.is_none()),
            integers: 2 * body
                .iter()
                .filter(|row| columns.ends.iter().all(|end| is_integer(row.cell(*end).as_bytes())))
                .count()
                > body.len(),
            syntax,
            columns,
            headings,
            dictionaries,
            numbered,
        };
        if options.header.is_none() {
            layout.note_guesses(sample, &rows[..top.titles], body);
        }
        Ok(Some(layout))
    }

    fn note_guesses(&mut self, sample: Sample<'_>, titles: &[Row], body: &[Row]) {
        let text = |row: &Row| shown(first_line(&sample.bytes[row.start.0..]).0);
        if let (Some(first), Some(last)) = (titles.first(), titles.last()) {
            let (text, line) = (text(first), last.end.1);
            self.notes.push(format!("all down to line {line} was taken as a title ({text})"));
        }
        if let Some(first) = body.first().filter(|_| self.headings.is_empty() && !self.numbered) {
            let text = text(first);
            let has_more =
                self.usual_width > 2 && self.columns == Columns { ends: [0, 1], weight: None };
            let edge = if has_more {
                "an edge between its first two columns (see --columns)"
            } else {
                "an edge"
            };
            self.notes
                .push(format!("{text} was taken as {edge}; if it is a header, pass --header yes"));
        }
        let mut names = body.iter().flat_map(|row| self.columns.ends.map(|end| row.cell(end)));
        let is_whole = |name: &str| {
            (name.contains(".0") || name.contains('+'))
                && float(name.as_bytes()).is_some_and(|x| x.fract() == 0.0)
        };
        if let Some(name) = names.find(|name| self.numbered && is_whole(name)) {
            let name = shown(name.as_bytes());
            self.notes.push(format!("names are text, so {name} is not the whole number's vertex"));
        }
    }

    /// Whether rows are read as `export` writes them.
    pub(super) fn is_plain(&self, weighted: bool) -> bool {
        self.syntax.delimiter == b'\t'
            && self.start == (0, 0)
            && self.columns == Columns { ends: [0, 1], weight: weighted.then_some(2) }
            && self.usual_width == 2 + usize::from(weighted)
            && self.spaces.is_none()
    }

    pub(super) fn describe(&self) -> String {
        let kind = match self.syntax.delimiter {
            b' ' => "edge list".to_owned(),
            b'\t' => "tab-separated".to_owned(),
            b',' => "CSV".to_owned(),
            other => format!("CSV with {:?}", other as char),
        };
        let header = if self.header_line.is_empty() { "no header" } else { "header" };
        let columns = match self.dictionaries {
            true => "weights from the key \"weight\", if any".to_owned(),
            false => self.columns.describe(&self.headings),
        };
        let commas = if self.decimal == Some(Decimal::Comma) { ", decimal commas" } else { "" };
        format!("{kind}, {header}, {columns}{commas}")
    }
}

/// The start of a table, split by the delimiter that suits it.
pub(super) struct Rows {
    pub syntax: Syntax,
    pub rows: Vec<Row>,
    /// The bytes and lines that name the delimiter.
    start: (usize, u64),
}

pub(super) fn first_rows(sample: Sample<'_>, options: &InputOptions) -> Result<Rows, Refusal> {
    let comments = match options.comments.as_deref() {
        None => b"#%".to_vec(),
        Some("none") => Vec::new(),
        Some(marks) => marks.as_bytes().to_vec(),
    };
    let mut syntax = Syntax { delimiter: b' ', quotes: options.quotes, comments };
    let (first, length) = first_line(sample.bytes);
    // Excel's way to name the delimiter.
    let (declared, start) = match *first {
        [b's', b'e', b'p', b'=', sign] | [b'"', b's', b'e', b'p', b'=', sign, b'"']
            if sign.is_ascii_punctuation() || sign == b'\t' =>
        {
            (Some(sign), (length, 1))
        }
        _ => ((first == PLAIN_EDGES.as_bytes()).then_some(b'\t'), (0, 0)),
    };
    syntax.delimiter = match options.delimiter.or(declared) {
        Some(delimiter) => delimiter,
        None => sample::delimiter(sample, &syntax).map_err(|fault| (fault, 1))?,
    };
    let rows = sample::rows(sample, &syntax, start);
    Ok(Rows { syntax, rows, start })
}

fn headings(header: &Row, body: &[Row]) -> Vec<String> {
    let mut headings: Vec<_> = header.cells.iter().map(|cell| cell.trim().to_owned()).collect();
    // R's write.table puts quoted row names under no heading at all.
    let has_row_name = |row: &Row| row.first_is_quoted && row.cells.len() == headings.len() + 1;
    if header.first_is_quoted
        && body.iter().all(has_row_name)
        && body.first().is_some_and(|row| is_number(row.cell(0)))
    {
        headings.insert(0, String::new());
    }
    headings
}

/// The columns that hold something, but for an index column with no heading.
fn filled_columns(headings: &[String], body: &[Row], width: usize) -> Vec<usize> {
    let is_index = headings.len() > 2 && headings[0].is_empty() && named_ends(headings).is_none();
    let is_filled = |column: &usize| {
        headings.get(*column).is_some_and(|heading| !heading.is_empty())
            || body.iter().any(|row| !row.cell(*column).is_empty())
    };
    (usize::from(is_index)..width).filter(is_filled).collect()
}

/// A column that is partly numbers counts, so that its other cells are reported, not lost.
fn holds_weights(body: &[Row], column: usize) -> bool {
    let is_weight = |row: &&Row| float(row.cell(column).replace(',', ".").as_bytes()).is_some();
    4 * body.iter().filter(is_weight).count() >= body.len()
}

fn decimal(body: &[Row], column: Option<usize>, delimiter: u8) -> Option<Decimal> {
    let weights = || body.iter().filter_map(|row| Some(row.cell(column?)));
    // `1,234` may be a thousand and more; `1,5` and `0,234` cannot.
    let is_fraction = |cell: &str| {
        cell.split_once(',').is_some_and(|(whole, part)| {
            is_number(&cell.replace(',', "."))
                && (part.len() != 3 || whole == "0" || delimiter == b';')
        })
    };
    if weights().any(is_fraction) {
        Some(Decimal::Comma)
    } else if delimiter != b';' || weights().any(|cell| cell.contains('.')) {
        Some(Decimal::Point)
    } else {
        None
    }
}

fn possible_count(body: &[Row]) -> Option<u64> {
    let ends = |row: &Row| integer(row.cell(0).as_bytes()).zip(integer(row.cell(1).as_bytes()));
    let (vertices, edges) = ends(body.first()?)?;
    let is_within = |row| ends(row).is_some_and(|(from, to)| from.max(to) <= vertices);
    (edges > 0 && body[1..].iter().all(is_within)).then_some(edges)
}

/// KONECT marks two id spaces in its first comment.
fn konect_bipartite(sample: Sample<'_>) -> Option<String> {
    let mut comments = lines(sample.bytes).take_while(|line| is_remark(line));
    let first_word = |line| words(<[u8]>::trim_ascii(line).strip_prefix(b"%")?).next();
    comments.any(|line| matches!(first_word(line), Some(b"bip" | b"bipartite"))).then(String::new)
}
