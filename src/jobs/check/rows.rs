//! From cells to a solution: each vertex once, with an answer of the right kind.

use super::{Findings, NAMED, Record, Source};
use crate::Result;
use crate::base::monitor::Unit;
use crate::engine::sweep::Sweeper;
use crate::graph::{Stop, Vertex};
use crate::import::input::shown;
use crate::jobs::run::Query;
use crate::oracle::{Answer, Problem};
use crate::problems::Shape;
use crate::problems::solution::Solution;
use crate::store::Reader;

/// How R, pandas and databases write an empty cell. A vertex of such a name goes first.
const NOTHING: [&str; 7] = ["", "na", "<na>", "nan", "null", "none", "\\n"];
const TRUE: [&str; 4] = ["true", "1", "t", "yes"];
const FALSE: [&str; 4] = ["false", "0", "f", "no"];

/// What a file says.
pub(super) struct Rows {
    pub solution: Solution,
    /// Each id's line: 0 if it has none, and the greatest number for any line from there on.
    lines: Vec<u32>,
}

impl Rows {
    /// A vertex for a message: its name, and its line if it has one.
    pub fn describe(&self, reader: &mut Reader, id: u32) -> Result<String> {
        let name = reader.name(Vertex(id.into())).map_err(|stop| reader.failure(stop))?;
        Ok(match self.lines[id as usize] {
            0 | u32::MAX => shown(name.as_bytes()),
            line => format!("{} (line {line})", shown(name.as_bytes())),
        })
    }
}

/// Reads all rows, and notes each vertex that is unknown, repeated or missing, and each bad answer.
pub(super) fn read(
    sweeper: &Sweeper,
    problem: Problem,
    records: &mut dyn Source,
) -> Result<(Rows, Findings<String>)> {
    let info = sweeper.store.info();
    let solution = Solution::empty(problem, info.id_limit());
    let (mut rows, mut found) = (Rows { solution, lines: vec![0; sweeper.ids()] }, Findings::new());
    let (mut cells, may_have_header) =
        (Cells::new(sweeper, problem), records.may_start_with_header());
    sweeper.monitor.begin("reading", Some(info.vertices()), Unit::Items("rows"));
    let mut count = 0u64;
    while let Some(record) = records.next()? {
        count += 1;
        if count.is_multiple_of(4096) {
            sweeper.monitor.advance(4096)?;
        }
        let asked = record.is_query.then(|| vertex_of_query(record.vertex)).flatten();
        let record = Record { vertex: asked.as_deref().unwrap_or(record.vertex), ..record };
        let (id, answer) = cells.parse(record.vertex, record.answer)?;
        if count == 1 && may_have_header && is_header(&record, id.is_none() && answer.is_none()) {
            if !is_one_of(record.vertex, &["vertex", "query"]) {
                let (line, words) = (record.line, [record.vertex, record.answer].map(shown));
                sweeper
                    .monitor
                    .notice(format!("line {line} is taken for a header: {}", words.join(", ")));
            }
            continue;
        }
        let at = || format!("line {}: vertex {}", record.line, shown(record.vertex));
        let Some(id) = id else {
            found.note(|| format!("{} is unknown to the store", at()));
            continue;
        };
        let line = &mut rows.lines[id as usize];
        if *line != 0 {
            found.note(|| format!("{} is repeated from line {line}", at()));
            continue;
        }
        *line = record.line.try_into().unwrap_or(u32::MAX);
        match answer {
            _ if !matches!(record.status, b"" | b"ok") => found
                .note(|| format!("{} has no answer: its status is {}", at(), shown(record.status))),
            Some(answer) => rows.solution.set(Vertex(id.into()), answer),
            None => {
                found.note(|| format!("{} has {}, {}", at(), shown(record.answer), cells.why_not()))
            }
        }
    }
    for id in sweeper.select(|vertex| rows.lines[vertex.id() as usize] == 0).iter() {
        let is_named = found.first.len() < NAMED;
        let name = if is_named { rows.describe(&mut cells.reader, id)? } else { String::new() };
        found.note(|| format!("vertex {name} is missing: no line has it"));
    }
    Ok((rows, found))
}

/// The name in a query about one vertex.
fn vertex_of_query(text: &[u8]) -> Option<Vec<u8>> {
    let query = Query::parse(text, None).filter(|query| query.kind.is_ok())?;
    let [only] = query.arguments() else { return None };
    Some(only.spelt())
}

/// Whether a first row is the header. One in other words is known by `neither_cell_fits`.
pub(super) fn is_header(record: &Record, neither_cell_fits: bool) -> bool {
    let is_word = |cell: &[u8]| cell.first().is_some_and(|first| !first.is_ascii_digit());
    is_one_of(record.vertex, &["vertex", "query"]) && is_one_of(record.answer, &["answer"])
        || neither_cell_fits && is_word(record.vertex) && is_word(record.answer)
}

fn is_one_of(cell: &[u8], words: &[&str]) -> bool {
    words.iter().any(|word| cell.trim_ascii().eq_ignore_ascii_case(word.as_bytes()))
}

/// `7` for `7.0`, which pandas writes for the integers of a column with gaps.
fn without_zero_decimal(cell: &[u8]) -> &[u8] {
    cell.strip_suffix(b".0").unwrap_or(cell)
}

/// Reads cells as vertices and as answers.
pub(super) struct Cells<'a> {
    sweeper: &'a Sweeper<'a>,
    reader: Reader,
    shape: Shape,
}

impl<'a> Cells<'a> {
    pub fn new(sweeper: &'a Sweeper<'a>, problem: Problem) -> Self {
        Self { sweeper, reader: sweeper.job.reader(), shape: problem.definition().shape }
    }

    /// A row's vertex and answer, each if it is one.
    pub fn parse(&mut self, vertex: &[u8], answer: &[u8]) -> Result<(Option<u32>, Option<Answer>)> {
        let parsed = self.vertex(vertex).and_then(|id| Ok((id, self.answer(answer)?)));
        parsed.map_err(|stop| self.reader.failure(stop))
    }

    fn vertex(&mut self, name: &[u8]) -> Result<Option<u32>, Stop> {
        if name.is_empty() {
            return Ok(None);
        }
        match self.reader.vertex_if_any(name) {
            Ok(Vertex(id)) => Ok(Some(id as u32).filter(|&id| self.sweeper.is_vertex(id))),
            Err(Stop::UnknownVertex) => Ok(None),
            Err(stop) => Err(stop),
        }
    }

    fn answer(&mut self, cell: &[u8]) -> Result<Option<Answer>, Stop> {
        Ok(if self.shape == Shape::Member {
            let is_true = is_one_of(cell, &TRUE);
            (is_true || is_one_of(cell, &FALSE)).then_some(Answer::Member(is_true))
        } else if self.shape == Shape::Partner {
            let partner = match self.vertex(cell)? {
                None if is_one_of(cell, &NOTHING) => return Ok(Some(Answer::Partner(None))),
                None => self.vertex(without_zero_decimal(cell))?,
                found => found,
            };
            partner.map(|id| Answer::Partner(Some(Vertex(id.into()))))
        } else {
            let digits =
                str::from_utf8(without_zero_decimal(cell.trim_ascii())).unwrap_or_default();
            digits
                .parse()
                .ok()
                .filter(|color| (1..=self.palette()).contains(color))
                .map(Answer::Color)
        })
    }

    /// The greatest colour that any vertex may have.
    fn palette(&self) -> u64 {
        let max_degree = u64::from(self.sweeper.store.info().max_degree());
        match self.shape {
            Shape::WideColor => (4 * max_degree + 2).saturating_pow(2),
            _ => max_degree + 1,
        }
    }

    fn why_not(&self) -> String {
        match self.shape {
            Shape::Member => "which is neither true nor false".into(),
            Shape::Partner => "a partner that is unknown to the store".into(),
            _ => format!("which is no colour of the palette, 1 to {}", self.palette()),
        }
    }
}
