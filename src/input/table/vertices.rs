//! The list of vertices that `--vertices` names.

use std::io::BufRead;

use super::cells::{Cells, Syntax};
use super::header::has_heading_word;
use super::layout::{self, first_rows};
use super::sample::{self, Row, is_number};
use crate::Result;
use crate::input::InputOptions;
use crate::input::chunks::{self, Extent, Rows};
use crate::input::fault::{MEND_OR_SKIP, Parsed, bad};
use crate::input::job::Job;
use crate::input::numbered::Shape;
use crate::input::outlet::Outlet;
use crate::input::text::{Text, first_line};

struct VertexList {
    syntax: Syntax,
    column: usize,
}

pub(in crate::input) fn read(job: &mut Job<'_>, text: &mut Text<'_>) -> Result<String> {
    let file = text.file.clone();
    let sample = text.sample()?;
    // The options that describe the table of edges say nothing of this one.
    let options = InputOptions { delimiter: None, ..job.options.clone() };
    let layout::Rows { mut syntax, mut rows, .. } =
        first_rows(sample, &options).map_err(|(fault, line)| fault.at(&file, Some(line)))?;
    let is_numbered = |rows: &[Row]| !rows.is_empty() && rows.iter().all(|r| is_number(r.cell(0)));
    let is_split = rows.iter().all(|row| row.cells.len() > 1);
    if !is_numbered(rows.get(1..).unwrap_or_default()) && (syntax.delimiter == b' ' || !is_split) {
        // One column, whose names may hold spaces and commas.
        syntax.delimiter = b'\t';
        rows = sample::rows(sample, &syntax, (0, 0));
    }
    let mut column = 0;
    let mut kind = "list of vertices, no header";
    if let Some((first, body)) = rows.split_first() {
        let is_id = |cell: &String| cell.eq_ignore_ascii_case("id") || cell.contains(":ID");
        let id = first.cells.iter().position(is_id);
        let name = first.cell(0);
        let is_word = has_heading_word(name) && !name.contains(|c: char| c.is_ascii_digit());
        if id.is_some() || is_word || (!is_number(name) && is_numbered(body)) {
            (column, kind) = (id.unwrap_or(0), "list of vertices, header");
            text.stream.consume(first.end.0);
            text.line += first.end.1;
        }
    }
    chunks::read(job, text, &VertexList { syntax, column })?;
    Ok(kind.to_owned())
}

impl Rows for VertexList {
    type Scratch = Cells;

    fn shape(&self, _: &Outlet<'_>) -> Option<Shape> {
        None
    }

    fn whole_rows(&self, bytes: &[u8]) -> usize {
        self.syntax.whole_rows(bytes)
    }

    fn row(&self, bytes: &[u8], cells: &mut Cells, out: &mut Outlet<'_>) -> (Extent, Parsed) {
        if self.syntax.is_marked(bytes) {
            return (Extent { bytes: first_line(bytes).1, lines: 1 }, Ok(()));
        }
        let extent = self.syntax.split(bytes, cells);
        let name = cells.get(bytes, self.column);
        let outcome = match cells.flaw {
            Some(flaw) => bad(flaw, MEND_OR_SKIP),
            None if cells.width() == 0 => Ok(()),
            None if out.bipartite && !name.starts_with(b"L:") && !name.starts_with(b"R:") => {
                bad("the graph has two id spaces", "write each vertex as L:name or R:name")
            }
            None => out.vertex(name),
        };
        (extent, outcome)
    }
}
