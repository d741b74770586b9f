//! A solution in any table that an import could read, with its columns in any order.

use std::collections::HashSet;
use std::path::Path;

use super::CheckOptions;
use super::cells::{Cells, is_one_of};
use graphq_base::quote::query_field;
use graphq_base::{Error, Result};
use graphq_input::Doubt;
use graphq_solve::problems::Problem;
use graphq_tables::budget::ReadMemory;
use graphq_tables::bytes::text::{Text, lines};
use graphq_tables::delimited::reader::TextRows;
use graphq_tables::headings::listed;
use graphq_tables::json::JsonRows;
use graphq_tables::part::Decoder;
use graphq_tables::rows::Status;
use graphq_tables::{Batch, Cell, Frame, InputOptions, Resources, TableReader, decode_legacy};

/// So many columns are tried in pairs. A wider table must name its own.
const MOST_TRIED: usize = 32;

/// So many rows tell a layout.
const ROWS_TO_TELL: usize = 64;

/// The first columns of a run's rows.
const OF_RUN: [&str; 3] = ["query", "answer", "status"];

/// One row, as text.
pub(super) struct Record<'a> {
    pub line: u64,
    pub vertex: &'a [u8],
    pub answer: &'a [u8],
    /// Empty, unless the row is a run's.
    pub status: &'a [u8],
    /// Whether `vertex` is a whole query.
    pub is_query: bool,
}

/// Where a table has the vertices, the answers and any statuses.
struct Layout {
    columns: Vec<usize>,
    is_query: bool,
    /// Whether the third column must be empty, as in the rows of `solve`.
    is_pairs: bool,
}

pub(super) enum Source<'a> {
    File(&'a Path),
    Frame(Frame),
}

pub(super) struct SolutionTable {
    reader: TableReader,
    layout: Layout,
}

impl SolutionTable {
    pub fn open(
        source: Source,
        options: &CheckOptions,
        resources: &Resources,
        cells: &mut Cells,
    ) -> Result<Self> {
        // Only the store can tell whether `NA` or `[1, 2]` is a name.
        let mut input = InputOptions::default();
        (input.missing, input.lists) = (Some("none".into()), Some("none".into()));
        let (mut reader, ours) = match source {
            Source::File(path) => Self::open_file(path, (options, &input), resources, cells)?,
            Source::Frame(frame) => (TableReader::of_frame(frame, &input, resources), None),
        };
        let layout = ours.map_or_else(|| Layout::of(&mut reader, options, cells), Ok)?;
        reader.select(&layout.columns)?;
        Ok(Self { reader, layout })
    }

    /// With the layout, if the file is text as we write it.
    fn open_file(
        path: &Path,
        (options, input): (&CheckOptions, &InputOptions),
        resources: &Resources,
        cells: &mut Cells,
    ) -> Result<(TableReader, Option<Layout>)> {
        let memory = ReadMemory::of_window(resources.memory);
        let may_be_ours =
            !path.is_dir() && options.column.is_none() && options.answer_column.is_none();
        let mut ours = None;
        let decode = &mut |mut text: Text<'static>, input: &InputOptions| {
            if starts_with_answer_in_json(&mut text)? {
                return JsonRows::new(text).map(Decoder::Json);
            }
            let rows = TextRows::verbatim(text, OF_RUN.len())?;
            ours = if may_be_ours { Layout::of_ours(&rows, cells)? } else { None };
            match ours {
                Some(_) => Ok(Decoder::Text(rows.into())),
                None => Decoder::of_text(rows.text, input),
            }
        };
        let reader = TableReader::open_with(path, input, resources, memory, decode)?;
        let doubt = Doubt::of_tables(reader.passed_over());
        doubt.into_iter().for_each(|doubt| resources.monitor.notice(doubt.to_string()));
        Ok((reader, ours))
    }

    /// The reader may have taken a header in words that it does not know for a row.
    pub fn may_start_with_header(&self) -> bool {
        self.reader.headings().is_empty()
    }

    pub fn for_each_record(mut self, mut visit: impl FnMut(Record) -> Result<()>) -> Result<()> {
        let Layout { columns, is_query, is_pairs } = self.layout;
        let [first, second, third] = &mut <[Vec<u8>; 3]>::default();
        while let Some(batch) = self.reader.next_batch()? {
            for row in 0..batch.len() {
                let (vertex, answer) = (text(batch, row, 0, first), text(batch, row, 1, second));
                let status = if columns.len() > 2 { text(batch, row, 2, third) } else { b"" };
                if is_pairs && !status.is_empty() {
                    let advice =
                        "write a vertex and its answer on each line, as `graphq solve` does";
                    return Err(batch.error(row, "the row has more than two cells", advice));
                }
                visit(Record { line: batch.place(row), vertex, answer, status, is_query })?;
            }
        }
        Ok(())
    }
}

/// A cell as TSV would have it, in UTF-8.
#[inline]
fn text<'a>(batch: &'a Batch, row: usize, column: usize, buffer: &'a mut Vec<u8>) -> &'a [u8] {
    match batch.cell(row, column) {
        Cell::Text(text) if text.is_ascii() => return text,
        Cell::Text(text) => {
            buffer.clear();
            buffer.extend(decode_legacy(text).as_bytes());
        }
        list @ Cell::List(_) => {
            buffer.clear();
            for item in list.items() {
                buffer.extend((!buffer.is_empty()).then_some(b' '));
                query_field(buffer, item.spell(&mut Vec::new()));
            }
        }
        cell if cell.is_empty() => return b"",
        cell => return cell.spell(buffer),
    }
    buffer
}

/// A single line that holds a list would otherwise pass for a JSON document.
fn starts_with_answer_in_json(text: &mut Text) -> Result<bool> {
    let first = lines(text.sample()?.bytes).find(|line| !line.is_empty()).unwrap_or_default();
    let row = serde_json::from_slice::<serde_json::Value>(first);
    Ok(row.is_ok_and(|row| row.get("answer").is_some()))
}

/// Whether a first row is the header. One in other words is known by `neither_cell_fits`.
pub(super) fn is_header([vertex, answer]: [&[u8]; 2], neither_cell_fits: bool) -> bool {
    let is_word = |cell: &[u8]| cell.first().is_some_and(|first| !first.is_ascii_digit());
    is_one_of(vertex, &["vertex", "query"]) && is_one_of(answer, &["answer"])
        || neither_cell_fits && is_word(vertex) && is_word(answer)
}

impl Layout {
    /// That of `run` or `solve`, if the first rows have their header or a query; or else two cells each, and
    /// mostly a new vertex first.
    fn of_ours(rows: &TextRows, cells: &mut Cells) -> Result<Option<Self>> {
        let ours = |is_query| Some(Self { columns: vec![0, 1, 2], is_query, is_pairs: !is_query });
        let (mut count, mut seen) = (0, HashSet::new());
        for (index, row) in rows.sample.iter().take(ROWS_TO_TELL).enumerate() {
            let pair @ [vertex, answer] = [0, 1].map(|column| row.cell(column).as_bytes());
            // Only a run's first shard has the header.
            let has_status = Status::ALL.iter().any(|status| status.name() == row.cell(2));
            let is_of_run = has_status
                && row
                    .cell(0)
                    .split_once(' ')
                    .is_some_and(|(kind, _)| kind.parse::<Problem>().is_ok());
            if index == 0 && (is_of_run || row.cells.iter().take(OF_RUN.len()).eq(OF_RUN)) {
                return Ok(ours(true));
            } else if row.flawed || row.count > 2 {
                return Ok(None);
            }
            let (id, said) = cells.parse(vertex, answer)?;
            if is_header(pair, false) {
                return Ok(ours(false).filter(|_| index == 0));
            } else if index == 0 && is_header(pair, id.is_none() && said.is_none()) {
                if is_one_of(vertex, &["answer"]) || is_one_of(answer, &["vertex"]) {
                    return Ok(None);
                }
            } else if id.is_some_and(|id| !seen.insert(id)) || vertex.is_empty() {
                return Ok(None);
            } else {
                count += 1;
            }
        }
        Ok(ours(false).filter(|_| count == 0 || 2 * seen.len() > count))
    }

    /// By the options, else by the headings, else by what the first rows hold.
    fn of(reader: &mut TableReader, options: &CheckOptions, cells: &mut Cells) -> Result<Self> {
        let mut chosen = [None; 2];
        for (chosen, wanted) in chosen.iter_mut().zip([&options.column, &options.answer_column]) {
            *chosen = wanted.as_deref().map(|wanted| reader.find(wanted)).transpose()?;
        }
        let headed = |word: &str| {
            reader.headings().iter().position(|name| name.trim().eq_ignore_ascii_case(word))
        };
        let query = headed("query")
            .filter(|_| chosen[0].or(headed("vertex")).is_none() && headed("answer").is_some());
        let named = [chosen[0].or(headed("vertex")).or(query), chosen[1].or(headed("answer"))];
        let [vertex, answer] = match named {
            [Some(vertex), Some(answer)] => [vertex, answer],
            _ => best_pair(reader, named, cells)?,
        };
        // Only a run's status says that a row has no answer.
        let status = headed("status")
            .filter(|_| headed("answer") == Some(answer) && headed("probes").or(query).is_some());
        let columns = [vertex, answer].into_iter().chain(status).collect();
        Ok(Self { columns, is_query: query.is_some(), is_pairs: false })
    }
}

/// The columns of the vertices and of the answers, as far as they are not `named`: those whose
/// first rows hold the most distinct vertices with a possible answer.
fn best_pair(
    reader: &TableReader,
    named: [Option<usize>; 2],
    cells: &mut Cells,
) -> Result<[usize; 2]> {
    let data = reader.data_columns();
    let candidates = named.map(|named| {
        named.map_or_else(|| data.iter().copied().take(MOST_TRIED).collect(), |one| vec![one])
    });
    let mut scores = Vec::new();
    for &vertex in &candidates[0] {
        for &answer in candidates[1].iter().filter(|&&answer| answer != vertex) {
            let mut seen = HashSet::new();
            for (name, said) in reader.first_cells(vertex).iter().zip(reader.first_cells(answer)) {
                if let (Some(id), Some(_)) = cells.parse(name.as_bytes(), said.as_bytes())? {
                    seen.insert(id);
                }
            }
            scores.push((seen.len(), [vertex, answer]));
        }
    }
    let most = scores.iter().map(|(score, _)| *score).max();
    scores.retain(|(score, _)| Some(*score) == most);
    // Polars and `reset_index` number the rows so, and those numbers may well be vertices too.
    let numbers_rows = |&column: &usize| {
        let heading = reader.headings().get(column).map_or("", String::as_str);
        matches!(heading, "index" | "level_0" | "row_nr")
            && reader.first_cells(column).iter().zip(0..).all(|(cell, row)| cell.parse() == Ok(row))
    };
    if !scores.iter().all(|(_, pair)| pair.iter().any(numbers_rows)) {
        scores.retain(|(_, pair)| !pair.iter().any(numbers_rows));
    }
    match scores[..] {
        [(_, pair)] => Ok(pair),
        // The two columns of a matching may well serve either way round.
        [(_, pair @ [a, b]), (_, other)] if other == [b, a] => Ok(pair),
        _ => {
            let among = match reader.headings() {
                [] => String::new(),
                headings => format!(", among {}", listed(headings)),
            };
            let problem =
                format!("it is not clear which columns hold the vertices and their answers{among}");
            Err(Error::refused(
                reader.name(),
                problem,
                "name them with ‹column› and ‹answer_column›",
            ))
        }
    }
}
