//! The names of a fixed set: a list of vertices, or a solution, of which the kept ones count.

use std::collections::HashMap;
use std::io::{self, BufRead};
use std::path::Path;

use graphq_base::monitor::{Monitor, Unit};
use graphq_base::remote::is_url;
use graphq_base::size::Count;
use graphq_base::{Error, Result};
use graphq_tables::budget::ReadMemory;
use graphq_tables::bytes::source::{Metered, is_stdin};
use graphq_tables::bytes::text::Text;
use graphq_tables::delimited::reader::TextRows;
use graphq_tables::part::Decoder;
use graphq_tables::{Frame, InputOptions, Numbers, Resources, TableReader, read_error, shown};
use tempfile::NamedTempFile;

use crate::{Doubt, EdgeSink, InputReport, Name};

/// Takes each name.
pub type Add<'a> = &'a mut (dyn FnMut(&[u8]) -> Result<()> + Send);

const ADVICE: &str = "give a list of names, or what `graphq solve` wrote for mis or cluster";

/// The bytes of the names by which a solution is seen to be a clustering.
const WATCHED_BYTES: usize = 256 << 10;

/// Reads the file at `path`, and says what it was. A list is read as `vertices` would be, and by
/// the column of the vertices' own table, if it has that heading too.
pub fn read(
    path: &Path,
    (of_graph, of_vertices): (&InputOptions, Option<&str>),
    resources: &Resources,
    add: Add,
) -> Result<String> {
    // The start is read twice, which a pipe does not allow.
    let is_pipe =
        is_stdin(path) || !is_url(path) && path.exists() && !path.is_file() && !path.is_dir();
    let copy = is_pipe.then(|| copy_of(path, resources)).transpose()?;
    let path = copy.as_ref().map_or(path, NamedTempFile::path);

    let mut options = of_graph.clone();
    if of_graph.column.is_none()
        && let Some(mut table) = open_if_table(path, of_graph, resources)?
    {
        let heading = of_vertices.filter(|column| column.parse::<usize>().is_err());
        if let Some(heading) = heading.filter(|heading| table.find(heading).is_ok()) {
            options.column = Some(heading.to_owned());
        } else if let Some(columns) = solution_columns(&mut table)? {
            return read_solution(table, columns, resources.monitor, add);
        }
    }
    (options.vertices, options.columns) = (Some(path.to_owned()), None);
    Ok(crate::read(&[], &options, resources, &mut [&mut Listed(add)])?.to_string())
}

/// As [`read`], for a solution in a frame.
pub fn read_solution_frame(frame: Frame, resources: &Resources, add: Add) -> Result<String> {
    let mut table = TableReader::of_frame(frame, &exact(&InputOptions::default()), resources);
    match solution_columns(&mut table)? {
        Some(columns) => read_solution(table, columns, resources.monitor, add),
        None => Err(Error::refused(table.name(), "it has no `vertex` and `answer`", ADVICE)),
    }
}

/// As [`read`], for a list in a frame.
pub fn read_list_frame(
    frame: Frame,
    of_graph: &InputOptions,
    resources: &Resources,
    add: Add,
) -> Result<String> {
    let sinks: &mut [&mut dyn EdgeSink] = &mut [&mut Listed(add)];
    Ok(crate::read_frames(None, Some(frame), of_graph, resources, sinks)?.to_string())
}

/// A list need not be a table. What is wrong with it as a list is told when it is read as one.
fn open_if_table(
    path: &Path,
    of_graph: &InputOptions,
    resources: &Resources,
) -> Result<Option<TableReader>> {
    let memory = ReadMemory::new(resources.memory);
    match TableReader::open_with(path, &exact(of_graph), resources, memory, &mut decode) {
        Err(error @ (Error::Memory { .. } | Error::Io { .. } | Error::Interrupted)) => Err(error),
        opened => Ok(opened.ok()),
    }
}

fn copy_of(pipe: &Path, resources: &Resources) -> Result<NamedTempFile> {
    let copy = NamedTempFile::with_prefix_in(".graphq-keep-", resources.tmp);
    let mut copy = copy.map_err(Error::io("write to", resources.tmp))?;
    let source: Box<dyn io::Read> = match is_stdin(pipe) {
        true => Box::new(io::stdin()),
        false => Box::new(std::fs::File::open(pipe).map_err(Error::io("open", pipe))?),
    };
    let copied = io::copy(&mut Metered { source, monitor: resources.monitor.clone() }, &mut copy);
    copied.map_err(|error| read_error(error, &crate::display_name(pipe), None))?;
    Ok(copy)
}

/// A solution spells each name as its store does, so no cell of it stands for another.
fn exact(of_graph: &InputOptions) -> InputOptions {
    let mut options = InputOptions::default();
    (options.missing, options.lists) = (Some("none".into()), Some("none".into()));
    (options.numbers, options.encoding) = (Some(Numbers::Text), of_graph.encoding.clone());
    options
}

/// The text of `solve` has no comments, and its names may start or end with blanks.
fn decode(mut text: Text<'static>, options: &InputOptions) -> Result<Decoder<'static>> {
    let start = text.sample()?.bytes;
    let header = start.split_inclusive(|byte| *byte == b'\n').next().unwrap_or_default();
    if !header.starts_with(b"vertex\tanswer") {
        return Decoder::of_text(text, options);
    }
    let (length, words) = (header.len(), String::from_utf8_lossy(header.trim_ascii_end()));
    let headings = Vec::from_iter(words.split('\t').map(str::to_owned));
    text.stream.consume(length);
    text.line += 1;
    let mut rows = TextRows::verbatim(text, headings.len())?;
    rows.headings = headings;
    Ok(Decoder::Text(rows.into()))
}

/// The columns of the vertices and of the answers, if it is a solution. Our other rows would pass
/// for a list of all their first cells, and are refused.
fn solution_columns(table: &mut TableReader) -> Result<Option<[usize; 2]>> {
    let mut find =
        |headings: [&str; 2]| Some([table.find(headings[0]).ok()?, table.find(headings[1]).ok()?]);
    let problem = if let columns @ Some(_) = find(["vertex", "answer"]) {
        return Ok(columns);
    } else if find(["query", "status"]).is_some() {
        "these are the rows of `graphq run`"
    } else if find(["source", "target"]).is_some() {
        "these are pairs"
    } else {
        return Ok(None);
    };
    Err(Error::refused(
        table.name(),
        problem,
        format!("{ADVICE}, or choose the names with ‹column›"),
    ))
}

fn truth(cell: &[u8]) -> Option<bool> {
    [(&b"true"[..], true), (b"false", false)]
        .into_iter()
        .find_map(|(word, truth)| cell.eq_ignore_ascii_case(word).then_some(truth))
}

fn read_solution(
    mut table: TableReader,
    columns: [usize; 2],
    monitor: &Monitor,
    add: Add,
) -> Result<String> {
    let answers = table.first_cells(columns[1]);
    let is_mis = answers.iter().all(|answer| truth(answer.as_bytes()).is_some());
    let mut report = InputReport::default();
    Doubt::of_tables(table.passed_over()).into_iter().for_each(|doubt| report.warn(doubt));
    table.select(&columns)?;
    monitor.begin("fixed", table.row_count(), Unit::Items("rows"));
    let (mut rows, mut kept, mut watch) = (0, 0, Watch::default());
    let [name, answer] = &mut <[Vec<u8>; 2]>::default();
    while let Some(batch) = table.next_batch_with(&mut decode)? {
        for row in 0..batch.len() {
            let (name, cell) = (batch.name(row, 0, name)?, batch.cell(row, 1));
            let answer = if cell.is_empty() { &[][..] } else { cell.spell(answer) };
            let is_kept = if is_mis { truth(answer) } else { watch.is_kept(name, answer) };
            let Some(is_kept) = is_kept else {
                let [name, answer] = [name, answer].map(shown);
                let problem =
                    format!("the answer {answer} for {name} fits neither mis nor cluster");
                return Err(batch.error(row, problem, ADVICE));
            };
            if is_kept {
                add(name)?;
                kept += 1;
            }
        }
        rows += batch.len() as u64;
        monitor.advance(batch.len() as u64)?;
    }
    let (problem, [kept, rows]) = (if is_mis { "mis" } else { "cluster" }, [kept, rows].map(Count));
    report.tell(format!("keep: a solution of {problem}, which keeps {kept} of {rows} vertices"));
    table.notes().into_iter().for_each(|note| report.note(note));
    Ok(report.to_string())
}

/// Whether each of the first names is kept. In a clustering, and not in a colouring or a matching,
/// a vertex that stands for another stands for itself.
#[derive(Default)]
struct Watch {
    known: HashMap<Vec<u8>, bool>,
    bytes: usize,
}

impl Watch {
    /// `None` for a row that no clustering has beside the earlier ones.
    fn is_kept(&mut self, name: &[u8], answer: &[u8]) -> Option<bool> {
        let is_kept = name == answer;
        (!answer.is_empty() && self.agrees(name, is_kept) && self.agrees(answer, true))
            .then_some(is_kept)
    }

    fn agrees(&mut self, name: &[u8], is_kept: bool) -> bool {
        let known = self.known.get(name).copied();
        if known.is_none() && self.bytes < WATCHED_BYTES {
            self.bytes += name.len() + 48;
            self.known.insert(name.to_vec(), is_kept);
        }
        known.is_none_or(|known| known == is_kept)
    }
}

/// Hands on the names of a list of vertices.
struct Listed<'a>(Add<'a>);

impl EdgeSink for Listed<'_> {
    fn expect_vertices(&mut self, _: u64) -> Result<()> {
        Ok(())
    }

    fn vertex(&mut self, name: Name<'_>) -> Result<()> {
        match name {
            Name::Number(number) => self.0(itoa::Buffer::new().format(number).as_bytes()),
            Name::Text(text) => self.0(text),
        }
    }

    fn edge(&mut self, from: Name<'_>, to: Name<'_>, _: Option<f64>) -> Result<()> {
        self.vertex(from).and_then(|()| self.vertex(to))
    }

    fn numbered_edges(&mut self, edges: &[[u32; 2]], _: Option<&[f64]>) -> Result<()> {
        edges.as_flattened().iter().try_for_each(|&end| self.vertex(Name::Number(end)))
    }
}
