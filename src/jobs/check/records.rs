//! A solution's file as pairs of cells: TSV or CSV with CSV's quoting, or JSON Lines.

use std::io::{self, BufRead, Read};

use csv_core::{ReadRecordResult, ReaderBuilder};
use serde_json::Value;

use crate::base::name::MAX_NAME_BYTES;
use crate::import::input::{TextReader, decode_legacy, read_error};
use crate::{Error, Result};

/// Enough for two names in which every byte is a JSON escape.
const MAX_ROW_BYTES: usize = 13 * MAX_NAME_BYTES;

const LAYOUT: &str = "write a vertex and its answer on each line, as `graphq solve` does";

/// One row. A missing answer is an empty one, as editors trim the tab at the end of a line.
pub(super) struct Record<'a> {
    pub line: u64,
    pub vertex: &'a [u8],
    pub answer: &'a [u8],
}

pub(super) struct Records<'a> {
    text: io::BufReader<io::Chain<io::Cursor<Vec<u8>>, TextReader>>,
    file: &'a str,
    /// `None` for JSON Lines.
    table: Option<Box<csv_core::Reader>>,
    lines: Lines,
    cells: Vec<u8>,
}

impl<'a> Records<'a> {
    /// Tells the layout from the first line that is not blank.
    pub fn new(mut text: TextReader, file: &'a str) -> Result<Self> {
        let mut head = Vec::new();
        let read = text.by_ref().take(MAX_ROW_BYTES as u64).read_to_end(&mut head);
        read.map_err(|error| read_error(error, file, None))?;
        let mut lines = head.split(|byte| is_line_end(*byte));
        let first = lines.find(|line| !line.is_empty()).unwrap_or_default();
        let delimiter = [b'\t', b','].into_iter().find(|byte| first.contains(byte));
        let is_json = serde_json::from_slice::<Value>(first).is_ok_and(|row| row.is_object());
        let table = ReaderBuilder::new().delimiter(delimiter.unwrap_or(b'\t')).build();
        Ok(Self {
            text: io::BufReader::with_capacity(64 << 10, io::Cursor::new(head).chain(text)),
            file,
            table: (!is_json).then(|| table.into()),
            lines: Lines { current: 1, last_byte: 0 },
            cells: vec![0; MAX_ROW_BYTES],
        })
    }

    pub fn next(&mut self) -> Result<Option<Record<'_>>> {
        let Some(line) = self.skip_blank_lines()? else { return Ok(None) };
        let [split, end] = if self.table.is_some() { self.row(line) } else { self.object(line) }?;
        let [split, end] = self.make_utf8(split, end);
        Ok(Some(Record { line, vertex: &self.cells[..split], answer: &self.cells[split..end] }))
    }

    /// The line on which the next row starts, if there is one.
    fn skip_blank_lines(&mut self) -> Result<Option<u64>> {
        loop {
            let line = self.lines.current;
            match self.text.fill_buf().map_err(|error| read_error(error, self.file, Some(line)))? {
                [] => return Ok(None),
                [byte, ..] if is_line_end(*byte) => self.lines.pass(&[*byte]),
                _ => return Ok(Some(line)),
            }
            self.text.consume(1);
        }
    }

    /// Reads a row of the table, and returns where its two cells end.
    fn row(&mut self, line: u64) -> Result<[usize; 2]> {
        let (mut ends, mut written, mut count) = ([0; 3], 0, 0);
        while let Some(table) = &mut self.table {
            let bytes =
                self.text.fill_buf().map_err(|error| read_error(error, self.file, Some(line)))?;
            let (result, read, wrote, ended) =
                table.read_record(bytes, &mut self.cells[written..], &mut ends[count..]);
            self.lines.pass(&bytes[..read]);
            self.text.consume(read);
            (written, count) = (written + wrote, count + ended);
            match result {
                _ if count > 2 => return Err(self.fault(line, "the row has more than two cells")),
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::Record | ReadRecordResult::End => break,
                _ => return Err(self.fault(line, "the row is too long, or a quote is not closed")),
            }
        }
        Ok([ends[0], written])
    }

    /// Reads a line of JSON into two cells, and returns where they end.
    fn object(&mut self, line: u64) -> Result<[usize; 2]> {
        self.cells.clear();
        let read = self.text.by_ref().take(MAX_ROW_BYTES as u64).read_until(b'\n', &mut self.cells);
        read.map_err(|error| read_error(error, self.file, Some(line)))?;
        self.lines.pass(&self.cells);
        let row = serde_json::from_slice::<Value>(&self.cells).unwrap_or_default();
        let cell = |key| match row.get(key)? {
            Value::Null => Some(String::new()),
            Value::String(text) => Some(text.clone()),
            other => Some(other.to_string()),
        };
        match (cell("vertex"), cell("answer")) {
            (Some(vertex), Some(answer)) => Ok(self.replace_cells([&vertex, &answer])),
            _ => Err(self.fault(line, "this is no JSON object with a vertex and an answer")),
        }
    }

    /// Reads bytes that are not UTF-8 as an import does, so that names compare alike.
    #[inline]
    fn make_utf8(&mut self, split: usize, end: usize) -> [usize; 2] {
        if self.cells[..end].is_ascii() {
            return [split, end];
        }
        let [vertex, answer] =
            [0..split, split..end].map(|cell| decode_legacy(&self.cells[cell]).into_owned());
        self.replace_cells([&vertex, &answer])
    }

    fn replace_cells(&mut self, [vertex, answer]: [&str; 2]) -> [usize; 2] {
        let (split, end) = (vertex.len(), vertex.len() + answer.len());
        self.cells.resize(self.cells.len().max(end), 0);
        self.cells[..split].copy_from_slice(vertex.as_bytes());
        self.cells[split..end].copy_from_slice(answer.as_bytes());
        [split, end]
    }

    fn fault(&self, line: u64, problem: &str) -> Error {
        let (file, problem, advice) = (self.file.into(), problem.into(), LAYOUT.into());
        Error::Input { file, line: Some(line), problem, advice }
    }
}

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Counts lines that end in LF, CRLF or CR.
struct Lines {
    current: u64,
    last_byte: u8,
}

impl Lines {
    #[inline]
    fn pass(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.current += u64::from(byte == b'\r' || byte == b'\n' && self.last_byte != b'\r');
            self.last_byte = byte;
        }
    }
}
