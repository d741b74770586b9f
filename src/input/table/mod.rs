//! Edge lists, CSV and TSV: a row for each edge.

mod cells;
mod header;
mod layout;
mod sample;
mod vertices;

use std::io::BufRead;

pub(super) use layout::Layout;
pub(crate) use layout::PLAIN_EDGES;
pub(super) use vertices::read as read_vertices;

use self::cells::Cells;
use self::sample::is_integer;
use super::InputOptions;
use super::chunks::{self, Extent, Rows};
use super::encoding::UTF8_BOM;
use super::fault::{MEND_OR_SKIP, Parsed, bad, shown};
use super::job::Job;
use super::numbered::Shape;
use super::options::Decimal;
use super::outlet::{Outlet, finite};
use super::report::Remark;
use super::text::{
    Sample, Text, count_line_ends, first_line, float, integer, lines, too_long, words,
};
use crate::Result;

const SPREADSHEET_ERRORS: [&str; 7] =
    ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"];

pub(super) fn read(job: &mut Job<'_>, text: &mut Text<'_>) -> Result<String> {
    let Some((layout, promised)) = skip_to_edges(job, text)? else {
        return Ok("nothing but blank lines and comments (see --comments)".into());
    };
    job.set_spaces(&text.file, layout.spaces.clone())?;
    let found = chunks::read(job, text, &layout)?;
    for note in &layout.notes {
        job.report.note(format!("{}: {note}", text.file));
    }
    if let Some(promised) = promised.filter(|promised| *promised > found) {
        let file = &text.file;
        job.report.note(format!("{file} has {found} edges, but its comment counts {promised}"));
    }
    if layout.possible_count.is_some_and(|count| count.checked_add(1) == Some(found)) {
        let doubt = "the first row was taken as an edge; if it counts the vertices and edges, pass --header yes";
        job.report.note(format!("{}: {doubt}", text.file));
    }
    let description = layout.describe();
    if !layout.header_line.is_empty() {
        job.headed = Some(layout);
    }
    Ok(description)
}

/// Passes over comments, however many, titles and the header.
fn skip_to_edges(job: &Job<'_>, text: &mut Text<'_>) -> Result<Option<(Layout, Option<u64>)>> {
    loop {
        let (file, line, max_line) = (text.file.clone(), text.line, text.max_line);
        let sample = text.sample()?;
        let found = Layout::of(sample, job.options, job.headed.as_ref())
            .map_err(|(fault, offset)| fault.at(&file, Some(line + offset - 1)))?;
        let promised = promised_edges(sample);
        let (bytes, lines) = match &found {
            Some(layout) => layout.start,
            None if sample.whole => return Ok(None),
            None => match layout::first_rows(sample, job.options) {
                Ok(layout::Rows { syntax, .. }) if syntax.whole_rows(sample.bytes) > 0 => {
                    let length = syntax.whole_rows(sample.bytes);
                    (length, count_line_ends(&sample.bytes[..length]))
                }
                _ => return Err(too_long(max_line).at(&file, Some(line))),
            },
        };
        text.stream.consume(bytes);
        text.line += lines;
        if let Some(layout) = found {
            return Ok(Some((layout, promised)));
        }
    }
}

/// The count in KONECT's `% edges rows columns`. Being a comment, it earns only a note.
fn promised_edges(sample: Sample<'_>) -> Option<u64> {
    let counts = lines(sample.bytes).nth(1)?.strip_prefix(b"%")?;
    let counts: Vec<_> = words(counts).take(4).map(integer).collect::<Option<_>>()?;
    (counts.len() == 3).then(|| counts[0])
}

/// Whether a text that starts so is read as `U<TAB>V[<TAB>WEIGHT]`, from its first line on.
pub(super) fn is_plain(sample: Sample<'_>, weighted: bool) -> bool {
    match Layout::of(sample, &InputOptions::default(), None) {
        Ok(Some(layout)) => layout.is_plain(weighted),
        Ok(None) => sample.bytes.is_empty(),
        Err(_) => false,
    }
}

impl Rows for Layout {
    type Scratch = Cells;

    fn shape(&self, _: &Outlet<'_>) -> Option<Shape> {
        let weighted = self.columns.weight.is_some();
        let used = 2 + usize::from(weighted);
        let is_usual = self.integers
            && self.columns.ends == [0, 1]
            && self.columns.weight.is_none_or(|column| column == 2)
            && self.decimal != Some(Decimal::Comma)
            && b" \t,;|".contains(&self.syntax.delimiter)
            && self.syntax.comments.iter().all(|mark| b"#%!".contains(mark))
            && !self.dictionaries
            && !self.header_line.first().is_some_and(u8::is_ascii_digit);
        let ignored = self.usual_width.checked_sub(used)?;
        is_usual.then(|| Shape::new(self.syntax.delimiter, weighted, ignored))
    }

    fn whole_rows(&self, bytes: &[u8]) -> usize {
        self.syntax.whole_rows(bytes)
    }

    #[inline]
    fn row(&self, bytes: &[u8], cells: &mut Cells, out: &mut Outlet<'_>) -> (Extent, Parsed) {
        // Joined files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
        if bytes.starts_with(UTF8_BOM) || bytes == b"\x1a" {
            return (Extent { bytes: bytes.len().min(UTF8_BOM.len()), lines: 0 }, Ok(()));
        }
        if self.syntax.is_marked(bytes) {
            let (line, length) = first_line(bytes);
            return (Extent { bytes: length, lines: 1 }, self.marked_line(line, cells, out));
        }
        let extent = self.syntax.split(bytes, cells);
        (extent, self.edge(&bytes[..extent.bytes], cells, out))
    }
}

impl Layout {
    /// A line that starts like a comment may be an edge from `#hashtag`. Below a header it is.
    fn marked_line(&self, line: &[u8], cells: &mut Cells, out: &mut Outlet<'_>) -> Parsed {
        if out.options.comments.is_some() {
            return Ok(());
        }
        self.syntax.split(line, cells);
        let is_word = cells.get(line, 0).get(1).is_some_and(|next| !b" #%".contains(next));
        if !is_word || cells.width() < self.needed_width() || cells.width() > self.usual_width {
            return Ok(());
        }
        if SPREADSHEET_ERRORS.iter().any(|error| cells.get(line, 0) == error.as_bytes()) {
            return bad(format!("{} starts with a spreadsheet's error", shown(line)), MEND_OR_SKIP);
        }
        if self.numbered || self.headings.is_empty() {
            // Above numbers, `#from to` is plainly a comment.
            if !self.numbered || is_integer(cells.get(line, 1)) {
                out.tally.remark(Remark::EdgeLikeComment, 1);
            }
            return Ok(());
        }
        out.tally.remark(Remark::MarkedEdge, 1);
        self.edge(line, cells, out)
    }

    #[inline]
    fn needed_width(&self) -> usize {
        let [from, to] = self.columns.ends;
        from.max(to).max(self.columns.weight.unwrap_or(0)) + 1
    }

    #[inline]
    fn edge(&self, row: &[u8], cells: &mut Cells, out: &mut Outlet<'_>) -> Parsed {
        if cells.flaw.is_none() && cells.width() == 0 {
            return Ok(());
        }
        if self.repeats_header(row) {
            out.tally.remark(Remark::RepeatedHeader, 1);
            return Ok(());
        }
        out.tally.entries += 1;
        if self.syntax.delimiter == b'\t' && cells.width() == 1 && !row.contains(&b'\t') {
            // Lists that were typed by hand mix tabs and spaces.
            if words(row.trim_ascii()).count() == self.usual_width && !self.spaced_names {
                self.syntax.with_delimiter(b' ').split(row, cells);
            }
        }
        self.check_cells(row, cells)?;
        let [from, to] = self.columns.ends.map(|column| cells.get(row, column));
        let weight = match self.columns.weight {
            Some(column) => Some(self.weight(cells.get(row, column))?),
            None if self.dictionaries => {
                dictionary_weight(row).map_or(Ok(None), |w| out.weight(w))?
            }
            None => None,
        };
        // A crash leaves zeros in a file, where they would lengthen the names beside them.
        let [first, second] = self.columns.ends;
        let is_zeroed =
            |name: &[u8], column| matches!(name, [0, ..] | [.., 0]) && !cells.is_quoted(column);
        if is_zeroed(from, first) || is_zeroed(to, second) {
            return bad(
                "the line holds zero bytes",
                "the file is damaged: fetch or write it again",
            );
        }
        out.named(from, to, weight)?;
        if self.integers && !(is_integer(from) && is_integer(to)) {
            out.tally.remark(Remark::TextAmongNumbers, 1);
        }
        Ok(())
    }

    #[inline]
    fn repeats_header(&self, row: &[u8]) -> bool {
        let header = &self.header_line[..];
        header.first() == row.first() && row.starts_with(header) && first_line(row).0 == header
    }

    #[inline]
    fn check_cells(&self, row: &[u8], cells: &Cells) -> Parsed {
        if let Some(flaw) = cells.flaw {
            return bad(flaw, "mend the line, or see --quotes and --skip-bad-lines");
        }
        let width = cells.width();
        if width <= self.columns.ends[0].max(self.columns.ends[1]) {
            let line = shown(first_line(row).0);
            let advice = "mend the line, or see --skip-bad-lines, --delimiter and --format";
            return bad(format!("{line} has no two endpoints"), advice);
        }
        let is_short = || self.headings.is_empty() && self.syntax.delimiter == b' ';
        if !self.ragged && (width > self.usual_width || (width < self.usual_width && is_short())) {
            let (line, usual) = (shown(first_line(row).0), self.usual_width);
            let advice = if self.headings.is_empty() {
                "mend the line, or see --columns, --delimiter, --format and --skip-bad-lines"
            } else {
                MEND_OR_SKIP
            };
            return bad(format!("{line} has {width} columns, where the file has {usual}"), advice);
        }
        Ok(())
    }

    #[inline]
    fn weight(&self, cell: &[u8]) -> Parsed<f64> {
        let plain = float(cell).filter(|_| self.decimal != Some(Decimal::Comma));
        if plain.is_some() {
            return finite(plain, cell);
        }
        let pointed: Vec<_> = cell.iter().map(|&b| if b == b',' { b'.' } else { b }).collect();
        let other = if self.decimal == Some(Decimal::Point) { b',' } else { b'.' };
        if cell.contains(&other) && cell.iter().all(|byte| b"0123456789+-.,eE".contains(byte)) {
            let problem =
                format!("the {:?} in the weight {} is ambiguous", other as char, shown(cell));
            return bad(problem, "remove marks between thousands, or name the mark with --decimal");
        }
        finite(float(&pointed), cell)
    }
}

/// The `3` of `1 2 {'weight': 3}`.
fn dictionary_weight(row: &[u8]) -> Option<&[u8]> {
    let key = b"'weight':";
    let value = &row[memchr::memmem::find(row, key)? + key.len()..];
    let value = value.split(|byte| b",})".contains(byte)).next()?;
    // NumPy's numbers print as `np.float64(3.0)`.
    value.rsplit(|byte| *byte == b'(').next().map(<[u8]>::trim_ascii)
}
