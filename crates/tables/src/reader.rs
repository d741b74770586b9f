//! Any table, batch by batch, for those who want something other than edges from it.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use serde_json::json;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::arrow::Frame;
use crate::batch::{BATCH_ROWS, Batch};
use crate::budget::ReadMemory;
use crate::bytes::text::Text;
use crate::fault::{Fault, read_error, shown};
use crate::files::ahead::Ahead;
use crate::files::listing::expand;
use crate::files::members::{Content, PassedOver};
pub use crate::files::opener::Decode;
use crate::files::opener::Opener;
use crate::files::part_file::{Footer, Opened, PartFile};
use crate::headings::{self, is_index};
use crate::part::{Decoder, Part, Selection};
use crate::piece::{PIECES_AHEAD, Pieces, Visitor};
use crate::values::notation::Notation;
use crate::values::{ColumnKind, Lists, is_integer};
use crate::{InputOptions, Resources};
use graphq_base::Result;
use graphq_base::input_file::InputFile;
use graphq_base::name::ARROW_SCHEMA;
use graphq_base::output::is_stream;
use graphq_base::parallel::in_order_within;

/// A folder of a million odd files must not make a million notes.
const MOST_NOTES: usize = 8;

/// Reads chosen columns of a table in bounded memory. The table is Parquet, JSON Lines or delimited
/// text, perhaps compressed, in a file, on standard input or in a folder of parts.
///
/// Look at its columns, [`select`](Self::select) some, and take [batches](Self::next_batch).
/// Columns count from 0, and are those of the first part; later parts are matched by heading.
pub struct TableReader {
    opener: Opener,
    files: Vec<Arc<PartFile>>,
    /// How many of them have been opened or passed over, and how many will be wanted.
    opened: usize,
    wanted: usize,
    ahead: Option<Ahead>,
    passed_over: PassedOver,
    /// What [`Resources::ahead`] lends.
    loan: u64,
    /// Whether all are plain Parquet, once their footers have been read to find out.
    has_footers: OnceLock<bool>,
    part: Part<'static>,
    headings: Vec<String>,
    kinds: Vec<ColumnKind>,
    own_width: usize,
    rest_is_list: bool,
    keeps_empty_rows: bool,
    selected: Vec<(usize, Option<Lists>)>,
    selection: Selection,
    batch: Batch,
    notes: Vec<String>,
    skipped: u64,
    /// The threads that may decode ahead, and the rows that are still wanted.
    decoders: (usize, u64),
}

impl TableReader {
    /// Of the options, those apply that say how text is written, and `skip_bad_lines` for lines
    /// that cannot be split. The monitor is asked only whether to stop.
    pub fn open(path: &Path, options: &InputOptions, resources: &Resources<'_>) -> Result<Self> {
        let memory = ReadMemory::new(resources.memory);
        Self::open_with(path, options, resources, memory, &mut Decoder::of_text)
    }

    /// As [`TableReader::open`], for a caller that knows more of how its text is written.
    pub fn open_with(
        path: &Path,
        options: &InputOptions,
        resources: &Resources<'_>,
        memory: ReadMemory,
        decode: &mut Decode<'_>,
    ) -> Result<Self> {
        let opener = Opener { budget: memory, ..Opener::new(options, resources) };
        let (files, mut passed_over) = expand(path, Content::Table, &opener)?;
        // Later parts are left alone until it is known which are wanted.
        let mut direct = Ahead::new(&[], 1, &opener.budget);
        let mut room = opener.budget.free() / 8;
        let mut open = |file: &PartFile| {
            let opened = direct.next(file)?;
            if let Opened::Parquet(parquet) = &opened {
                file.footer.get_or_init(|| Footer::of(parquet, &mut room));
            }
            opener.part(file, opened, decode)
        };
        let (mut part, mut opened) = (open(&files[0])?, 1);
        // A part with no rows has no columns from Spark, and may have other types from pandas.
        let is_empty = |part: &Part| {
            part.kinds.is_empty()
                || matches!(&part.source, Decoder::Parquet(file) if file.rows() == 0)
        };
        while is_empty(&part) && opened < files.len() {
            (part, opened) = (open(&files[opened])?, opened + 1);
        }
        let (notes, wanted, loan) =
            (std::mem::take(&mut passed_over.notes), files.len(), resources.ahead);
        Ok(Self { files, opened, wanted, loan, notes, passed_over, ..Self::of_part(opener, part) })
    }

    /// Reads a frame as it would the same table in Parquet.
    pub fn of_frame(frame: Frame, options: &InputOptions, resources: &Resources<'_>) -> Self {
        Self::of_part(Opener::new(options, resources), frame.into())
    }

    fn of_part(opener: Opener, part: Part<'static>) -> Self {
        let (files, opened, headings, kinds, selected, selection, batch, notes) =
            Default::default();
        let mut reader = Self {
            opener,
            files,
            opened,
            wanted: 0,
            ahead: None,
            passed_over: PassedOver::default(),
            loan: 0,
            has_footers: OnceLock::new(),
            part,
            headings,
            kinds,
            own_width: 0,
            rest_is_list: false,
            keeps_empty_rows: false,
            selected,
            selection,
            batch,
            notes,
            skipped: 0,
            decoders: (1, 0),
        };
        reader.list_columns();
        reader
    }

    fn list_columns(&mut self) {
        (self.headings, self.kinds) = (self.part.headings.clone(), self.part.kinds.clone());
        self.own_width = self.part.own_width();
    }

    /// The file being read, for messages.
    pub fn name(&self) -> &str {
        &self.part.name
    }

    /// One for each column, or none if there is no header.
    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// A column, for a message.
    pub fn label(&self, column: usize) -> String {
        match self.headings.get(column).filter(|heading| !heading.is_empty()) {
            Some(heading) => shown(heading.as_bytes()),
            None => format!("column {}", column + 1),
        }
    }

    /// The columns but for those that number the rows, and those that folders' names give. The
    /// index of a frame comes first, as it did in the frame. An empty text has none.
    pub fn data_columns(&self) -> Vec<usize> {
        let heading = |column: usize| self.headings.get(column);
        let is_whole = |cell: &String| cell.is_empty() || is_integer(cell.as_bytes());
        let numbers_rows = |&column: &usize| {
            heading(column).is_some_and(|name| is_index(name))
                && self.first_cells(column).iter().all(is_whole)
        };
        let mut data: Vec<_> = (0..self.own_width).filter(|column| !numbers_rows(column)).collect();
        if let Decoder::Parquet(file) = &self.part.source {
            data.sort_by_key(|&column| !heading(column).is_some_and(|name| file.was_index(name)));
        }
        if data.is_empty() { (0..self.own_width).collect() } else { data }
    }

    /// From now on, a row of text whose cells are all empty is a row. A blank line still is none.
    pub fn keep_empty_rows(&mut self) {
        self.keeps_empty_rows = true;
    }

    /// A column by its heading, or by its number from 1. A first row that holds the heading is
    /// taken as the header, if it was not yet.
    pub fn find(&mut self, wanted: &str) -> Result<usize> {
        if self.selected.is_empty() {
            self.part.expect_heading(wanted);
            self.list_columns();
        }
        headings::find(wanted, &self.headings, self.kinds.len())
            .map_err(|fault| fault.at(self.name(), None))
    }

    pub fn kind(&self, column: usize) -> &ColumnKind {
        &self.kinds[column]
    }

    /// The first cells of a column as text, to choose columns by. Ask before the first batch.
    pub fn first_cells(&self, column: usize) -> Vec<String> {
        self.part.first_cells(column)
    }

    /// How a column writes its numbers. Ask before the first batch.
    pub fn notation(&self, column: usize) -> Notation {
        let Decoder::Text(rows) = &self.part.source else { return Notation::PLAIN };
        rows.notation(column, &self.opener.options)
    }

    /// Known for plain Parquet files, whose footers it reads.
    pub fn row_count(&self) -> Option<u64> {
        self.footers()?.try_fold(0u64, |sum, footer| sum.checked_add(footer.rows))
    }

    /// How many integers the selected columns from the `first` on hold at least, by the footers.
    pub fn integer_cells(&self, first: usize) -> u64 {
        let present = self.opened.checked_sub(1).and_then(|at| self.files.get(at));
        let Some((footers, Some(present))) =
            self.footers().zip(present.map(|file| file.footer.get()))
        else {
            return 0;
        };
        let columns = self.selected[first..].iter().filter(|(column, _)| *column < 64);
        let selected = columns.fold(0u64, |bits, (column, _)| bits | 1 << column);
        let cells = |footer: &Footer| {
            let (headings, full) = footer.full_integer_columns;
            let is_alike = headings == present.full_integer_columns.0;
            is_alike.then(|| footer.rows.saturating_mul((full & selected).count_ones().into()))
        };
        footers.filter_map(cells).fold(0, u64::saturating_add)
    }

    /// That of each part, if all are plain Parquet. They are read once, several at a time.
    fn footers(&self) -> Option<impl Iterator<Item = &Footer>> {
        let read_all = || {
            let Decoder::Parquet(current) = &self.part.source else { return None };
            // It has none yet if it is read from a copy, whose tail is not the file's.
            let file = self.files.get(self.opened.checked_sub(1)?)?;
            file.footer.get_or_init(|| Footer::of(current, &mut 0));
            let others = self.files.iter().filter(|file| file.footer.get().is_none());
            let (others, mut room) =
                (Vec::from_iter(others.cloned()), self.opener.budget.free() / 4);
            let mut ahead = Ahead::new(&others, 1, &self.opener.budget);
            for file in &others {
                let opened = (!is_stream(&file.path)).then(|| ahead.next(file).ok())??;
                let Opened::Parquet(parquet) = opened else { return None };
                file.footer.get_or_init(|| Footer::of(&parquet, &mut room));
            }
            Some(())
        };
        let footers = self.files.iter().filter_map(|file| file.footer.get());
        self.has_footers.get_or_init(|| read_all().is_some()).then_some(footers)
    }

    /// Says that no row from `end` on will be taken, so that their parts are not fetched ahead.
    pub fn stop_before(&mut self, end: u64) {
        let mut start = 0u64;
        let is_wanted = |footer: &&Footer| {
            let is_wanted = start < end;
            start = start.saturating_add(footer.rows);
            is_wanted
        };
        self.wanted = self.footers().map_or(self.wanted, |all| all.take_while(is_wanted).count());
    }

    /// A hash of all that the selected cells of `rows` are read from. Of plain Parquet that is
    /// little, so that a thousand shards do not each read all the documents beside the ids.
    pub fn digest(&self, mut rows: Range<u64>) -> Result<u64> {
        let is_selected = |heading: &str| {
            // A column that joins others may name them by their numbers.
            let may_be = |own: &String| {
                own.is_empty() || own.contains('+') || own.eq_ignore_ascii_case(heading)
            };
            self.selected.iter().any(|(column, _)| self.headings.get(*column).is_none_or(may_be))
        };
        let mut hash = Xxh3::new();
        // A shard's rows move with the length of any part, even one that it never reads.
        hash.update(json!([rows.start, rows.end]).to_string().as_bytes());
        for part in &self.files {
            let folders: Vec<_> =
                part.partitions.iter().filter(|(key, _)| is_selected(key)).collect();
            let start = |size: Option<u64>| json!([size, folders]).to_string();
            let count = match part.footer.get() {
                Some(&Footer { size, rows: count, tail: Some(ref tail), .. })
                    if count <= rows.start =>
                {
                    hash.update(start(Some(size)).as_bytes());
                    hash.update(tail);
                    count
                }
                _ => match part.open(InputFile::open(&part.path)?, &self.opener.budget)? {
                    Opened::Parquet(file) => {
                        hash.update(start(Some(file.size())).as_bytes());
                        file.hash(is_selected, &rows, &mut hash)?;
                        file.rows()
                    }
                    opened => {
                        if let Opened::Unread(file) = opened {
                            hash.update(start(file.seekable_len()).as_bytes());
                            file.hash(0..u64::MAX, &mut hash)
                                .map_err(|error| read_error(error, &part.name, None))?;
                        }
                        // Its rows are not counted, so any of the later parts' may be wanted.
                        rows.start = 0;
                        continue;
                    }
                },
            };
            rows = rows.start.saturating_sub(count)..rows.end.saturating_sub(count);
            if rows.end == 0 {
                break;
            }
        }
        Ok(hash.digest())
    }

    /// What the footer of the present part says of its types in Arrow, if it is Parquet.
    pub fn arrow_schema(&self) -> Option<&str> {
        if let Decoder::Parquet(file) = &self.part.source { file.note(ARROW_SCHEMA) } else { None }
    }

    /// Whether all parts that have rows say the same there.
    pub fn has_one_arrow_schema(&self) -> bool {
        let schema = self.arrow_schema().map(|schema| xxh3_128(schema.as_bytes()));
        let agrees = |footer: &Footer| footer.rows == 0 || footer.arrow_schema == schema;
        self.files.is_empty() || self.footers().is_some_and(|mut all| all.all(agrees))
    }

    /// Chooses the columns of every batch, once. In text, all but the first may hold lists.
    pub fn select(&mut self, columns: &[usize]) -> Result<()> {
        self.select_with(columns, None)
    }

    /// As [`TableReader::select`], but the first may hold lists too, if the second shows none.
    pub fn select_lists(&mut self, columns: &[usize]) -> Result<()> {
        let shown = |column: &usize| self.part.shown_lists(*column, None, &self.opener.options);
        let has_others = columns.get(1).and_then(shown).is_some();
        self.select_with(columns, columns.first().and_then(shown).filter(|_| !has_others))
    }

    fn select_with(&mut self, columns: &[usize], first: Option<Lists>) -> Result<()> {
        let lists = |place: usize| match place {
            0 => first,
            _ => self.part.lists(columns[place], Some(columns[0]), &self.opener.options),
        };
        self.selected = (0..columns.len()).map(|place| (columns[place], lists(place))).collect();
        if let Decoder::Text(rows) = &self.part.source
            && let Some(row) = rows.doubtful_first_row()
        {
            self.notes.push(format!("{}: {row} was taken as a row, not as a header", self.name()));
        }
        self.start_part(self.selected.clone())
    }

    /// If this is text with no header and more than two cells in a row: selects each row's first
    /// cell and a list of all its others, however many. Tells whether it did.
    pub fn select_bare_lists(&mut self) -> Result<bool> {
        if !matches!(&self.part.source, Decoder::Text(rows) if rows.has_bare_lists()) {
            return Ok(false);
        }
        self.rest_is_list = true;
        self.part.take_rest_as_list();
        self.list_columns();
        self.select(&[0, 1]).map(|()| true)
    }

    fn start_part(&mut self, columns: Vec<(usize, Option<Lists>)>) -> Result<()> {
        self.selection = self.part.select(&columns, &self.opener.options)?;
        if let Decoder::Text(rows) = &mut self.part.source {
            rows.keeps_empty_rows = self.keeps_empty_rows;
        }
        self.batch = self.selection.batch(&self.part.name);
        self.batch.part = self.opened.saturating_sub(1);
        Ok(())
    }

    /// Passes over rows, in Parquet without decoding them. Gives their number, which is less at the
    /// end of the table.
    pub fn skip(&mut self, rows: u64) -> Result<u64> {
        let mut left = rows;
        while left > 0 {
            left -= self.part.leap(left);
            if left > 0 {
                self.fill(left.min(BATCH_ROWS as u64) as usize)?;
                left -= self.batch.len() as u64;
                if self.batch.len() == 0 {
                    left -= self.leap_parts(left);
                    if !self.next_part(&mut Decoder::of_text, 1)? {
                        break;
                    }
                }
            }
        }
        Ok(rows - left)
    }

    /// Passes over the next parts that are known to lie within `rows`, and counts their rows.
    fn leap_parts(&mut self, rows: u64) -> u64 {
        let mut left = rows;
        while let Some(footer) = self.files.get(self.opened).and_then(|file| file.footer.get())
            && footer.rows <= left
        {
            (left, self.opened, self.ahead) = (left - footer.rows, self.opened + 1, None);
        }
        rows - left
    }

    /// Gives all batches of all parts to `work`, on a thread for each worker and in any order. The
    /// error is that of the earliest row. No row may have been taken before.
    pub fn each_batch<W: Send>(
        &mut self,
        workers: &mut [W],
        work: impl Fn(&mut W, &Batch) -> Result<()> + Sync,
    ) -> Result<()> {
        self.each_batch_with(&mut Decoder::of_text, workers, work)
    }

    /// As [`TableReader::each_batch`], with `decode` for any further part.
    pub fn each_batch_with<W: Send>(
        &mut self,
        decode: &mut (impl FnMut(Text<'static>, &InputOptions) -> Result<Decoder<'static>> + Send),
        workers: &mut [W],
        work: impl Fn(&mut W, &Batch) -> Result<()> + Sync,
    ) -> Result<()> {
        let threads = self.opener.budget.parsers(workers.len());
        self.opener.budget = self.opener.budget.clone().with_loan(self.loan, threads);
        let (budget, monitor) = (self.opener.budget.clone(), self.opener.monitor.clone());
        let (skips, threads_of_a_part) =
            (self.opener.options.skip_bad_lines, threads.div_ceil(self.files.len().max(1)));
        let cut = |reader: &mut Self| {
            Pieces::of(&reader.part, std::mem::take(&mut reader.selection), threads_of_a_part)
        };
        let (mut pieces, mut skipped, mut comments) = (cut(self), 0, Vec::new());
        in_order_within(
            PIECES_AHEAD,
            &mut workers[..threads],
            || {
                loop {
                    if let Some(piece) = pieces.next(&mut self.part)? {
                        let mut claim = budget.claim();
                        claim.grow(3 * piece.bytes as u64);
                        return Ok(Some((piece, claim, self.batch.part)));
                    } else if !self.next_part(decode, threads)? {
                        return Ok(None);
                    }
                    pieces = cut(self);
                }
            },
            |worker, (piece, claim, part)| {
                let work =
                    &mut |batch: &Batch| monitor.advance(0).and_then(|()| work(worker, batch));
                let mut visitor = Batches { work, part, skips, skipped: 0 };
                let comments = piece.read(claim, &mut visitor)?;
                Ok((visitor.skipped, part, comments))
            },
            |(lines, part, count)| {
                skipped += lines;
                match comments.last_mut() {
                    Some((last, all)) if *last == part => *all += count,
                    _ => comments.extend((count > 0).then_some((part, count))),
                }
                Ok(())
            },
        )?;
        self.skipped += skipped;
        comments.into_iter().for_each(|(part, count)| self.note_comments(part, count));
        Ok(())
    }

    /// Lets so many `threads` decode the batches of the next `rows`. No row may be skipped after this.
    pub fn decode_on(&mut self, threads: usize, rows: u64) {
        self.decoders = (threads, rows);
    }

    /// The next rows, of which there is at least one, or `None` at the end.
    pub fn next_batch(&mut self) -> Result<Option<&Batch>> {
        self.next_batch_with(&mut Decoder::of_text)
    }

    /// As [`TableReader::next_batch`], with `decode` for any further part.
    pub fn next_batch_with(&mut self, decode: &mut Decode<'_>) -> Result<Option<&Batch>> {
        loop {
            self.part.decode_ahead(&self.selection, self.decoders, &self.opener.budget)?;
            self.fill(BATCH_ROWS)?;
            self.decoders.1 = self.decoders.1.saturating_sub(self.batch.len() as u64);
            if self.batch.len() > 0 {
                return Ok(Some(&self.batch));
            }
            if !self.next_part(decode, 1)? {
                return Ok(None);
            }
        }
    }

    /// The lines that could not be split, and were passed over.
    pub fn skipped(&self) -> u64 {
        self.skipped
    }

    /// The other tables in its folder.
    pub fn passed_over(&self) -> &PassedOver {
        &self.passed_over
    }

    /// What the user should hear of, once all is read.
    pub fn notes(&self) -> Vec<String> {
        let skipped = (self.skipped > 0).then(|| format!("bad lines skipped: {}", self.skipped));
        self.notes.iter().cloned().chain(skipped).collect()
    }

    fn fill(&mut self, most: usize) -> Result<()> {
        self.opener.monitor.advance(0)?;
        let mut excuse = |fault, _| {
            self.skipped += 1;
            Some(fault).filter(|_| !self.opener.options.skip_bad_lines)
        };
        self.part.fill(&self.selection, &mut self.batch, most, &mut excuse)
    }

    fn note_comments(&mut self, part: usize, count: u64) {
        if count > 0 && self.notes.len() < MOST_NOTES {
            let name = &self.files[part].name;
            self.notes.push(format!(
                "{name}: {count} lines that start with # or % were taken as comments"
            ));
        }
    }

    /// So many `threads` read the table.
    fn next_part(&mut self, decode: &mut Decode<'_>, threads: usize) -> Result<bool> {
        if let Decoder::Text(rows) = &mut self.part.source {
            let count = std::mem::take(&mut rows.marked_comments);
            self.note_comments(self.batch.part, count);
        }
        while let Some(file) = self.files.get(self.opened) {
            // The last part's decompressor must give its window back first.
            self.part.close();
            let coming = self.files.get(self.opened..self.wanted).unwrap_or_default();
            let ahead =
                self.ahead.get_or_insert_with(|| Ahead::new(coming, threads, &self.opener.budget));
            self.opened += 1;
            self.part = self.opener.part(file, ahead.next(file)?, decode)?;
            if self.part.kinds.is_empty() {
                continue;
            } else if self.rest_is_list {
                self.part.take_rest_as_list();
            }
            let headings =
                self.selected.iter().filter_map(|(column, _)| self.headings.get(*column));
            headings
                .filter(|heading| !heading.is_empty())
                .for_each(|heading| self.part.expect_heading(heading));
            let matched =
                |&(column, lists): &(usize, Option<Lists>)| Ok((self.counterpart(column)?, lists));
            self.start_part(self.selected.iter().map(matched).collect::<Result<_>>()?)?;
            return Ok(true);
        }
        Ok(false)
    }

    /// The column of the present part that stands for one of the first.
    fn counterpart(&self, column: usize) -> Result<usize> {
        let (part, heading) =
            (&self.part, self.headings.get(column).filter(|name| !name.is_empty()));
        let found = match heading.filter(|_| part.has_header() || column >= self.own_width) {
            Some(heading) if part.headings.get(column) == Some(heading) => Some(column),
            Some(heading) => {
                part.headings.iter().position(|name| name.eq_ignore_ascii_case(heading))
            }
            None => (part.own_width() == self.own_width).then_some(column),
        };
        found.ok_or_else(|| {
            let column = heading.map_or(format!("{}", column + 1), |name| shown(name.as_bytes()));
            let problem =
                format!("its columns are not those of the parts before it, and none is {column}");
            Fault::new(problem, "move it out of the folder").at(&part.name, None)
        })
    }
}

/// Hands the batches of one piece to a worker.
struct Batches<'a> {
    work: &'a mut dyn FnMut(&Batch) -> Result<()>,
    part: usize,
    /// Whether bad lines are skipped, and how many were.
    skips: bool,
    skipped: u64,
}

impl Visitor for Batches<'_> {
    fn batch(&mut self, batch: &mut Batch) -> Result<()> {
        batch.part = self.part;
        (self.work)(batch)
    }

    fn excuse(&mut self, fault: Fault, _line: u64) -> Option<Fault> {
        self.skipped += 1;
        (!self.skips).then_some(fault)
    }
}
