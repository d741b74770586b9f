//! One file of a table in any format, with the columns that its folders add.

use std::collections::VecDeque;

use crate::arrow::Frame;
use crate::batch::{BATCH_ROWS, Batch, Column, Slot};
use crate::budget::ReadMemory;
use crate::bytes::stream::Stream;
use crate::bytes::text::Text;
use crate::delimited::reader::TextRows;
use crate::fault::{Fault, shown};
use crate::files::foreign::refuse_foreign;
use crate::files::lake::Partition;
use crate::headings::find;
use crate::json::{JsonRows, is_json_lines};
use crate::parquet::{ParquetFile, Stretch, StretchReader};
use crate::values::{Cell, ColumnKind, Lists, Spelling};
use crate::{Format, InputOptions, decode_legacy, stem_and_extension};
use graphq_base::{Result, parallel};

pub enum Decoder<'a> {
    Parquet(ParquetFile),
    Frame(Frame),
    Json(JsonRows<'a>),
    Text(Box<TextRows<'a>>),
}

impl<'a> Decoder<'a> {
    /// For JSON Lines or delimited text, whichever it is.
    pub fn of_text(mut text: Text<'a>, options: &InputOptions) -> Result<Self> {
        let name = text.file.clone();
        let sample = text.sample()?;
        if options.format == Some(Format::Jsonl)
            || is_json_lines(sample, &stem_and_extension(&name).1)
        {
            return JsonRows::new(text).map(Self::Json);
        }
        refuse_foreign(sample).map_err(|fault| fault.at(&name, Some(1)))?;
        Ok(Self::Text(TextRows::new(text, options)?.into()))
    }
}

pub struct Part<'a> {
    pub name: String,
    pub source: Decoder<'a>,
    /// One for each column, or none.
    pub headings: Vec<String>,
    pub kinds: Vec<ColumnKind>,
    partitions: Vec<Partition>,
    /// The values of the last columns: the partitions that the file itself lacks.
    constants: Vec<Option<String>>,
    /// After those come the columns that join others: each one's heading, `A+B`, and its parts.
    joined: Vec<(String, Vec<usize>)>,
    /// What is left of a Parquet file.
    stretches: VecDeque<Stretch>,
    stretch: Option<StretchReader>,
    /// The rows before those, if they were decoded ahead.
    decoded: VecDeque<Result<Batch>>,
}

/// The columns to read of one part.
#[derive(Default)]
pub struct Selection {
    /// Those that the file holds, and the place of each in a batch.
    pub columns: Vec<usize>,
    pub places: Vec<usize>,
    pub(crate) lists: Vec<(usize, Option<Lists>)>,
    constants: Vec<(usize, Option<String>)>,
    /// The place of each joined column, and those of its parts, which follow the selected ones.
    joined: Vec<(usize, Vec<usize>)>,
    spellings: Vec<Spelling>,
}

impl From<Frame> for Part<'_> {
    fn from(frame: Frame) -> Self {
        Self::new(&frame.name.clone(), Decoder::Frame(frame), &[])
    }
}

impl<'a> Part<'a> {
    pub fn new(name: &str, source: Decoder<'a>, partitions: &[Partition]) -> Self {
        let stretches = match &source {
            Decoder::Parquet(file) => file.stretches(1).into(),
            _ => VecDeque::new(),
        };
        let (headings, kinds, constants) = Default::default();
        let mut part = Self {
            name: name.to_owned(),
            source,
            headings,
            kinds,
            partitions: partitions.into(),
            constants,
            joined: Vec::new(),
            stretches,
            stretch: None,
            decoded: VecDeque::new(),
        };
        part.list_columns();
        part
    }

    fn list_columns(&mut self) {
        let untyped = |width: usize| vec![ColumnKind::Untyped; width];
        (self.headings, self.kinds) = match &self.source {
            Decoder::Parquet(file) => (file.headings(), file.kinds()),
            Decoder::Frame(frame) => (frame.headings(), frame.kinds()),
            Decoder::Json(rows) => (rows.headings.clone(), untyped(rows.headings.len())),
            Decoder::Text(rows) => (rows.headings.clone(), untyped(rows.width)),
        };
        self.constants.clear();
        for (key, value) in self.partitions.clone() {
            if !self.kinds.is_empty()
                && !self.headings.iter().any(|name| name.eq_ignore_ascii_case(&key))
            {
                self.headings.resize(self.kinds.len(), String::new());
                self.headings.push(key);
                self.kinds.push(ColumnKind::Untyped);
                self.constants.push(value);
            }
        }
        if !self.headings.is_empty() {
            self.headings.resize(self.kinds.len(), String::new());
        }
        std::mem::take(&mut self.joined).iter().for_each(|(heading, _)| self.join(heading));
    }

    /// Adds the column `A+B`, if there are the columns `A` and `B` and none has that heading.
    fn join(&mut self, heading: &str) {
        let find = |wanted| find(wanted, &self.headings, self.kinds.len());
        if heading.contains('+')
            && find(heading).is_err()
            && let Ok(parts) = heading.split('+').map(find).collect::<Result<Vec<_>, _>>()
            && parts.iter().all(|part| self.parts_of(*part).is_none())
        {
            self.headings.resize(self.kinds.len(), String::new());
            self.headings.push(heading.to_owned());
            self.kinds.push(ColumnKind::Text);
            self.joined.push((heading.to_owned(), parts));
        }
    }

    /// The columns that `column` joins, if it does.
    fn parts_of(&self, column: usize) -> Option<&[usize]> {
        Some(&self.joined[column.checked_sub(self.kinds.len() - self.joined.len())?].1)
    }

    /// The columns that the file itself holds.
    pub fn own_width(&self) -> usize {
        self.kinds.len() - self.constants.len() - self.joined.len()
    }

    pub fn format(&self) -> &'static str {
        match self.source {
            Decoder::Parquet(_) => "Parquet",
            Decoder::Frame(_) => "frame",
            Decoder::Json(_) => "JSON Lines",
            Decoder::Text(_) => "delimited text",
        }
    }

    pub fn has_structs(&self) -> bool {
        match &self.source {
            Decoder::Parquet(file) => file.has_structs(),
            Decoder::Frame(frame) => frame.has_structs(),
            Decoder::Json(rows) => rows.has_objects(),
            Decoder::Text(_) => false,
        }
    }

    pub fn has_plain_names(&self) -> bool {
        matches!(&self.source, Decoder::Parquet(file) if file.has_plain_names())
    }

    pub fn has_header(&self) -> bool {
        match &self.source {
            Decoder::Text(rows) => !rows.headings.is_empty(),
            Decoder::Frame(frame) => !frame.headings().is_empty(),
            Decoder::Parquet(_) | Decoder::Json(_) => true,
        }
    }

    /// Takes the first row of text as the header after all, if it holds a heading that is wanted.
    /// For `A+B`, adds the column that joins those.
    pub fn expect_heading(&mut self, heading: &str) {
        let mut candidates = [heading].into_iter().chain(heading.split('+'));
        if let Decoder::Text(rows) = &mut self.source
            && candidates.any(|heading| rows.find_header(heading.trim()))
        {
            self.list_columns();
        }
        self.join(heading.trim());
    }

    /// Makes two columns of text: each row's first cell, and a list of all its others.
    pub fn take_rest_as_list(&mut self) {
        if let Decoder::Text(rows) = &mut self.source {
            rows.take_rest_as_list();
            self.list_columns();
        }
    }

    /// A column's first cells, as text that shows their type: a float has a point.
    pub fn first_cells(&self, column: usize) -> Vec<String> {
        if let Some(parts) = self.parts_of(column) {
            let parts = Vec::from_iter(parts.iter().map(|part| self.first_cells(*part)));
            // A folder's column has one cell for all rows.
            let cell = |row| parts.iter().filter_map(move |cells| cells.get(row).or(cells.first()));
            let rows = 0..parts.iter().map(Vec::len).max().unwrap_or(0);
            return rows.map(|row| Vec::from_iter(cell(row).cloned()).join(":")).collect();
        }
        let batches = match (&self.source, column.checked_sub(self.own_width())) {
            (_, Some(constant)) => return self.constants[constant].iter().cloned().collect(),
            (Decoder::Text(rows), _) => {
                return rows.first_cells(column).into_iter().map(Into::into).collect();
            }
            (Decoder::Parquet(file), _) => vec![file.first_cells(column)],
            (Decoder::Frame(frame), _) => frame.first_cells(column),
            (Decoder::Json(rows), _) => vec![rows.first_cells(column)],
        };
        let cells = batches.iter().flat_map(|batch| (0..batch.len()).map(|row| batch.cell(row, 0)));
        cells.map(sketch).collect()
    }

    /// The nanoseconds that a column of dates or times counts in, if it is one.
    pub fn tick(&self, column: usize) -> Option<u64> {
        let Decoder::Parquet(file) = &self.source else { return None };
        let is_time = self.kinds[column] == ColumnKind::Timestamp;
        let batch = is_time.then(|| file.first_cells(column))?;
        (0..batch.len()).find_map(|row| match batch.cell(row, 0) {
            Cell::Timestamp(_, tick) => Some(tick),
            _ => None,
        })
    }

    /// How a column of text lists its items, if it does. `single` is a column that does not.
    pub fn lists(
        &self,
        column: usize,
        single: Option<usize>,
        options: &InputOptions,
    ) -> Option<Lists> {
        let given = Lists::given(options).filter(|_| matches!(self.source, Decoder::Text(_)));
        self.shown_lists(column, single, options).or(given)
    }

    /// As [`Part::lists`], if the first cells show it.
    pub fn shown_lists(
        &self,
        column: usize,
        single: Option<usize>,
        options: &InputOptions,
    ) -> Option<Lists> {
        let Decoder::Text(rows) = &self.source else { return None };
        let heading = self.headings.get(column).map_or("", String::as_str);
        let others = single.map_or(Vec::new(), |single| rows.first_cells(single));
        Lists::of(heading, &rows.first_cells(column), &others, options)
    }

    /// Each column comes with the way that it lists items, if it is text that does.
    pub fn select(
        &self,
        columns: &[(usize, Option<Lists>)],
        options: &InputOptions,
    ) -> Result<Selection> {
        let mut selection = Selection::default();
        let mut columns = columns.to_vec();
        for place in 0..columns.len() {
            let Some(parts) = self.parts_of(columns[place].0) else { continue };
            let place_of = |&part: &usize| {
                columns.iter().position(|(column, _)| *column == part).unwrap_or_else(|| {
                    columns.push((part, None));
                    columns.len() - 1
                })
            };
            selection.joined.push((place, parts.iter().map(place_of).collect()));
        }
        for (place, &(column, lists)) in columns.iter().enumerate() {
            if self.parts_of(column).is_some() {
                selection.spellings.push(Spelling::default());
                continue;
            }
            if self.kinds[column] == ColumnKind::Other {
                let heading = self
                    .headings
                    .get(column)
                    .map_or((column + 1).to_string(), |name| shown(name.as_bytes()));
                let problem =
                    format!("the column {heading} holds neither numbers, text nor lists of them");
                return Err(Fault::new(problem, "choose another column").at(&self.name, None));
            }
            let constant = column.checked_sub(self.own_width()).map(|at| &self.constants[at]);
            selection.spellings.push(match (&self.source, constant) {
                (_, Some(value)) => Spelling::of(value.as_deref().into_iter(), options),
                (Decoder::Text(rows), _) => match lists {
                    Some(lists) => lists.spelling(&rows.first_cells(column), options),
                    None => rows.spelling(column, options),
                },
                _ => Spelling::typed(options),
            });
            match constant {
                Some(value) => selection.constants.push((place, value.clone())),
                None => {
                    selection.columns.push(column);
                    selection.places.push(place);
                    selection.lists.push((column, lists));
                }
            }
        }
        Ok(selection)
    }

    /// Replaces a batch's rows by up to `most` of the next. None are left if it stays empty.
    /// `excuse` gets the fault and the line of a row that cannot be split, and may keep it.
    pub fn fill(
        &mut self,
        selection: &Selection,
        batch: &mut Batch,
        most: usize,
        excuse: &mut dyn FnMut(Fault, u64) -> Option<Fault>,
    ) -> Result<()> {
        let Selection { columns, places, lists, .. } = selection;
        batch.clear();
        if let Some(decoded) = self.decoded.pop_front() {
            *batch = Batch { part: batch.part, ..decoded? };
            return selection.add_constants(batch);
        }
        match &mut self.source {
            Decoder::Text(rows) => rows.fill(batch, lists, places, most, excuse)?,
            Decoder::Json(rows) => rows.fill(batch, columns, places, most, excuse)?,
            Decoder::Frame(frame) => frame.fill(batch, columns, places, most)?,
            Decoder::Parquet(file) => loop {
                if let Some(stretch) = &mut self.stretch {
                    stretch.fill(batch, places, most)?;
                }
                if batch.len() > 0 {
                    break;
                }
                self.stretch = None;
                let Some(next) = self.stretches.pop_front() else { break };
                self.stretch = Some(file.read(&next, columns, None)?);
            },
        }
        selection.add_constants(batch)
    }

    /// Decodes the next row groups of Parquet at once, one on each of `threads`, if they start
    /// within `rows` and hold integers, whose memory is known. From then on, batches come whole.
    pub fn decode_ahead(
        &mut self,
        selection: &Selection,
        (threads, rows): (usize, u64),
        memory: &ReadMemory,
    ) -> Result<()> {
        let Selection { columns, places, .. } = selection;
        let is_integer = |&column: &usize| matches!(self.kinds[column], ColumnKind::Integer { .. });
        let Decoder::Parquet(file) = &self.source else { return Ok(()) };
        let is_busy = self.stretch.as_ref().is_some_and(|stretch| !stretch.is_done());
        if is_busy || !self.decoded.is_empty() || !columns.iter().all(is_integer) {
            return Ok(());
        }
        let row_bytes = (size_of::<i64>() + size_of::<Slot>()) * columns.len().max(1);
        let (room, mut end) = (memory.free() / 4 / row_bytes as u64, 0u64);
        let fits = |stretch: &&Stretch| {
            let start = end;
            end = end.saturating_add(stretch.rows.end - stretch.rows.start);
            start < rows && end <= room
        };
        let count @ 2.. = self.stretches.iter().take(threads).take_while(fits).count() else {
            return Ok(());
        };
        self.stretch = None;
        let decoded = parallel::map(count, self.stretches.drain(..count), |stretch| {
            let mut batches = Vec::new();
            let mut decode = || {
                let mut reader = file.read(&stretch, columns, Some(memory.claim()))?;
                loop {
                    let mut batch = selection.batch(&self.name);
                    reader.fill(&mut batch, places, BATCH_ROWS)?;
                    if batch.len() == 0 {
                        return Ok(());
                    }
                    batches.push(Ok(batch));
                }
            };
            let failure = decode().err();
            batches.into_iter().chain(failure.map(Err))
        })?;
        self.decoded.extend(decoded.into_iter().flatten());
        Ok(())
    }

    /// Frees what the file's decoders hold. No row follows.
    pub fn close(&mut self) {
        match &mut self.source {
            Decoder::Parquet(_) => {
                (self.stretch, self.stretches, self.decoded) = Default::default();
            }
            Decoder::Frame(_) => {}
            Decoder::Json(rows) => rows.text.stream = Stream::new(std::io::empty()),
            Decoder::Text(rows) => rows.text.stream = Stream::new(std::io::empty()),
        }
    }

    /// Passes over as many of `rows` as need not be read for that, and counts them.
    pub fn leap(&mut self, rows: u64) -> u64 {
        let mut left = rows;
        while self.stretch.is_none() && left > 0 {
            let Some(next) = self.stretches.front_mut() else { break };
            let passed = left.min(next.rows.end - next.rows.start);
            next.rows.start += passed;
            left -= passed;
            if next.rows.is_empty() {
                self.stretches.pop_front();
            }
        }
        rows - left
    }
}

impl Selection {
    /// An empty batch for these columns.
    pub fn batch(&self, file: &str) -> Batch {
        let columns = self.spellings.iter().cloned().map(Column::new).collect();
        Batch { columns, file: file.to_owned(), ..Batch::default() }
    }

    /// Fills the columns that the file does not hold.
    pub fn add_constants(&self, batch: &mut Batch) -> Result<()> {
        for (place, value) in &self.constants {
            let column = &mut batch.columns[*place];
            let slot =
                value.as_ref().map_or(Slot::NULL, |value| column.word(value.as_bytes(), false));
            column.slots.clear();
            column.slots.resize(batch.rows, slot);
        }
        self.joined.iter().try_for_each(|(place, parts)| batch.join(parts, *place))
    }
}

/// A typed cell as delimited text would show it. Of a long one, the start is enough.
fn sketch(cell: Cell<'_>) -> String {
    match cell {
        Cell::Float(number) => format!("{number:?}"),
        Cell::Single(number) => format!("{number:?}"),
        Cell::Timestamp(..) => "(a date)".to_owned(),
        Cell::List(_) => {
            format!("[{}]", cell.items().take(20).map(sketch).collect::<Vec<_>>().join(", "))
        }
        _ => {
            let mut buffer = Vec::new();
            let text = decode_legacy(cell.spell(&mut buffer));
            // The last sign may close a list.
            let mut signs = text.chars();
            let start: String = signs.by_ref().take(200).collect();
            start + &String::from_iter(signs.last())
        }
    }
}
