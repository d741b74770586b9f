//! Columns of names as the lines that a batch reads. Each row gives exactly one query.

use std::io::{self, Read};

use graphq::base::quote::json_string;
use graphq::batch::{Ask, Feed, Kind};

use crate::names::Names;

/// Lines are written this many at a time, so that they are read while still in the cache.
const ROWS_AT_ONCE: usize = 2048;

/// Lines hold only the arguments, but for `probe`: with a bad port, a line that started with a
/// name such as `"#tag"` would pass for a spreadsheet's comment, and get no row.
pub fn line_start(ask: Ask) -> &'static [u8] {
    if ask.kind == Kind::Probe { b"probe " } else { b"" }
}

/// The lines of columns of one length.
pub fn feed(ask: Ask, columns: Vec<Names>) -> Feed {
    let rows = columns.first().map_or(0, Names::len);
    // A batch reckons eight bytes to a query, when it decides whether to read the store ahead.
    Feed::of_reader(
        Lines { start: line_start(ask), columns, rows, row: 0, text: Vec::new(), read: 0 },
        Some(8 * rows as u64),
    )
}

/// Appends a name, in quotes wherever the bare name could be trimmed, split or taken for a comment.
#[inline]
pub fn write_field(line: &mut Vec<u8>, name: &[u8]) {
    let is_special = |byte: &u8| matches!(byte, 0..=b' ' | b',' | b';' | b'"');
    let starts_plainly =
        name.first().is_some_and(|&byte| byte.is_ascii_alphanumeric() || byte == b'-');
    if starts_plainly && !name.iter().any(is_special) {
        line.extend_from_slice(name);
    } else {
        json_string(line, name);
    }
}

struct Lines {
    start: &'static [u8],
    columns: Vec<Names>,
    rows: usize,
    /// The first row that is not yet in `text`.
    row: usize,
    text: Vec<u8>,
    read: usize,
}

impl Lines {
    fn refill(&mut self) {
        self.text.clear();
        self.read = 0;
        let (end, mut digits) = (self.rows.min(self.row + ROWS_AT_ONCE), itoa::Buffer::new());
        for row in std::mem::replace(&mut self.row, end)..end {
            if !self.start.is_empty() {
                self.text.extend_from_slice(self.start);
            }
            for (index, column) in self.columns.iter().enumerate() {
                let name = column.get(row, &mut digits);
                match column {
                    Names::Integers(_) => self.text.extend_from_slice(name),
                    Names::Text { .. } => write_field(&mut self.text, name),
                }
                self.text.push(if index + 1 < self.columns.len() { b' ' } else { b'\n' });
            }
        }
    }
}

impl Read for Lines {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.read == self.text.len() {
            self.refill();
        }
        let len = (&self.text[self.read..]).read(out)?;
        self.read += len;
        Ok(len)
    }
}
