//! Parquet: only the columns in use are read, a stretch of a row group at a time.

mod guard;
mod pages;
mod pandas;
mod schema;
#[cfg(any(test, feature = "testing"))]
pub mod testing;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use arrow_schema::ArrowError;
use bytes::Bytes;
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, RowSelector};
use parquet::basic::Type;
use parquet::errors::ParquetError;
use parquet::file::metadata::{FileMetaData, ParquetMetaData, ParquetMetaDataReader};
use parquet::schema::types::ColumnDescPtr;
use xxhash_rust::xxh3::Xxh3;

pub use self::guard::is_catching_panics;
use self::guard::{GuardedFile, SharedFile, guarded};
use self::pages::{Chunks, longest_list};
use self::pandas::Index;
use self::schema::{heading, kind};
use crate::arrow::{Leaf, Pending};
use crate::batch::{BATCH_BYTES, BATCH_ROWS, Batch, Column, SAMPLE_ROWS};
use crate::budget::{Claim, ReadMemory};
use crate::values::ColumnKind;
use graphq_base::Result;
use graphq_base::input_file::InputFile;
use graphq_base::name::{MAX_NAME_BYTES, PLAIN_NAMES};
use graphq_base::parallel::lock;

/// Fewer rows than this are not worth another thread.
const ROWS_FOR_A_THREAD: u64 = 1 << 16;

/// What an item of a list takes at most: its levels, its value in Arrow, and its slot.
const ITEM_BYTES: u64 = 96;

/// The most stretches of a row group with lists: each must decode the levels of those before it.
const STRETCHES_OF_LISTS: usize = 4;

/// What the lists of the rows that are decoded at once may take, unless one row needs more.
const LIST_BYTES: u64 = 2 << 20;

/// So many first columns are sampled ahead, but for those whose cells take more than so many bytes.
const LIKELY_COLUMNS: usize = 4;
const LIKELY_CELL_BYTES: i64 = 128;

/// Clones are cheap.
#[derive(Clone)]
pub struct ParquetFile {
    source: Arc<SharedFile>,
    metadata: Arc<ParquetMetaData>,
    budget: ReadMemory,
    /// If it is a range, that counts as a last column.
    index: Arc<Index>,
    /// The first cells of some columns, until they are asked for.
    samples: Arc<Mutex<BTreeMap<usize, Batch>>>,
}

/// Some rows of one row group.
#[derive(Clone, Debug)]
pub struct Stretch {
    group: usize,
    pub rows: Range<u64>,
    /// The rows of the file before the group.
    before: u64,
}

impl ParquetFile {
    pub fn open(file: impl Into<InputFile>, name: &str, budget: &ReadMemory) -> Result<Self> {
        Self::with_tail(file.into(), name, None, budget)
    }

    /// As [`ParquetFile::open`], for a file whose [tail](Self::tail) may be known.
    pub fn with_tail(
        file: InputFile,
        name: &str,
        tail: Option<Bytes>,
        budget: &ReadMemory,
    ) -> Result<Self> {
        let source = Arc::new(SharedFile::new(file, name, tail, budget)?);
        let reader = GuardedFile::new(&source, budget, 3, None);
        let metadata = guarded(name, || ParquetMetaDataReader::new().parse_and_finish(&reader))?;
        let index = Index::of(metadata.file_metadata()).unwrap_or_default().into();
        let (budget, samples) = (budget.as_it_is_now(), Arc::default());
        Ok(Self { source, metadata: metadata.into(), budget, index, samples })
    }

    /// Hands it from the thread that opened it to a reader with other memory.
    pub fn within(self, budget: &ReadMemory) -> Self {
        Self { budget: budget.as_it_is_now(), ..self }
    }

    /// Its footer, and the bytes after that.
    pub fn tail(&self) -> &Bytes {
        &self.source.tail
    }

    /// What the server of a remote file calls this version.
    pub fn tag(&self) -> Option<&str> {
        if let InputFile::Remote(object, _) = &self.source.file { object.tag() } else { None }
    }

    /// What it takes while it is open.
    pub fn held_bytes(&self) -> usize {
        let head = match &self.source.file {
            InputFile::Remote(object, _) => object.head().len(),
            InputFile::Local(_) => 0,
        };
        head + self.tail().len() * 8
    }

    fn schema(&self) -> &[ColumnDescPtr] {
        self.metadata.file_metadata().schema_descr().columns()
    }

    /// A struct's fields are columns of their own, as in `user.id`.
    pub fn headings(&self) -> Vec<String> {
        let range = self.index.range.map(|_| self.index.headings[0].clone());
        self.schema().iter().map(|column| heading(column)).chain(range).collect()
    }

    /// Whether the column of this heading was the index of a frame of pandas.
    pub fn was_index(&self, heading: &str) -> bool {
        self.index.headings.iter().any(|name| name == heading)
    }

    pub fn kinds(&self) -> Vec<ColumnKind> {
        let range = self.index.range.map(|_| ColumnKind::Integer { bits: 64, signed: true });
        self.schema().iter().map(|column| kind(column)).chain(range).collect()
    }

    pub fn has_structs(&self) -> bool {
        self.schema().iter().any(|column| heading(column) != column.path().parts()[0])
    }

    /// Whether it says that each of its strings is one name, as an export does.
    pub fn has_plain_names(&self) -> bool {
        self.note(PLAIN_NAMES).is_some()
    }

    /// What its footer says under `key`.
    pub fn note(&self, key: &str) -> Option<&str> {
        note(self.metadata.file_metadata(), key)
    }

    /// Adds its footer to `hash`, and the wanted columns of the row groups that hold any of `rows`.
    pub fn hash(
        &self,
        is_wanted: impl Fn(&str) -> bool,
        rows: &Range<u64>,
        hash: &mut Xxh3,
    ) -> Result<()> {
        let is_wanted: Vec<_> = self.headings().iter().map(|name| is_wanted(name)).collect();
        let is_touched = |group: &Stretch| {
            group.before < rows.end && rows.start < group.before.saturating_add(group.rows.end)
        };
        guarded(&self.source.name, || {
            let mut spans = Vec::new();
            for stretch in self.stretches(1).into_iter().filter(is_touched) {
                let chunks = self.metadata.row_group(stretch.group).columns().iter();
                for (chunk, _) in chunks.zip(&is_wanted).filter(|(_, is_wanted)| **is_wanted) {
                    let (start, len) = chunk.byte_range();
                    spans.push(start..start.saturating_add(len));
                }
            }
            self.source.hash_with_footer(spans, hash)
        })
    }

    pub fn size(&self) -> u64 {
        self.source.size
    }

    pub fn rows(&self) -> u64 {
        self.stretches(1).last().map_or(0, |last| last.before.saturating_add(last.rows.end))
    }

    /// A bit for each of the first 64 columns that holds integers and, by its statistics, no null.
    pub fn full_integer_columns(&self) -> u64 {
        let has_no_null = |column: usize| {
            self.metadata.row_groups().iter().all(|group| {
                let statistics = group.columns().get(column).and_then(|chunk| chunk.statistics());
                statistics.and_then(|known| known.null_count_opt()) == Some(0)
            })
        };
        let is_full = |(column, of): &(usize, &ColumnDescPtr)| {
            matches!(kind(of), ColumnKind::Integer { .. }) && has_no_null(*column)
        };
        self.schema()
            .iter()
            .enumerate()
            .take(64)
            .filter(is_full)
            .map(|(column, _)| 1 << column)
            .sum()
    }

    /// All rows, in order. Row groups are cut only where there are too few for the threads.
    pub fn stretches(&self, threads: usize) -> Vec<Stretch> {
        let (groups, mut stretches, mut before) = (self.metadata.row_groups(), Vec::new(), 0u64);
        let pieces = if groups.len() < 2 * threads { threads as u64 } else { 1 };
        for (group, metadata) in groups.iter().enumerate() {
            let rows = metadata.num_rows().max(0) as u64;
            let step = rows.div_ceil(pieces).max(ROWS_FOR_A_THREAD);
            let stretch =
                |start: u64| Stretch { group, rows: start..rows.min(start + step), before };
            stretches.extend((0..rows).step_by(step as usize).map(stretch));
            before = before.saturating_add(rows);
        }
        stretches
    }

    /// As [`Self::stretches`], for reading these columns.
    pub fn stretches_of(&self, columns: &[usize], threads: usize) -> Vec<Stretch> {
        let is_list = |at: &usize| self.schema().get(*at).is_some_and(|of| of.max_rep_level() > 0);
        let most = if columns.iter().any(is_list) { STRETCHES_OF_LISTS } else { threads };
        self.stretches(threads.min(most))
    }

    /// One of several threads gives a `claim`, which grows with the pages and lists that it meets.
    pub fn read(
        &self,
        stretch: &Stretch,
        columns: &[usize],
        claim: Option<Claim>,
    ) -> Result<StretchReader> {
        let is_stored: Vec<_> = columns.iter().map(|at| *at < self.schema().len()).collect();
        let stored: Vec<_> =
            columns.iter().copied().filter(|at| *at < self.schema().len()).collect();
        let file = GuardedFile::new(&self.source, &self.budget, stored.len(), claim);
        let chunks =
            Chunks { file, metadata: &self.metadata, group: stretch.group, columns: &stored };
        let (batch_rows, Range { start, end }) =
            (self.batch_rows(&chunks, stretch.rows.end)?, stretch.rows.clone());
        let descriptors: Vec<_> = stored.iter().map(|at| &*self.schema()[*at]).collect();
        let open = || {
            let rows =
                [RowSelector::skip(start as usize), RowSelector::select((end - start) as usize)];
            let (levels, rows) = (schema::levels(&descriptors)?, Some(Vec::from(rows).into()));
            ParquetRecordBatchReader::try_new_with_row_groups(&levels, &chunks, batch_rows, rows)
        };
        Ok(StretchReader {
            batches: (!stored.is_empty()).then(|| guarded(&self.source.name, open)).transpose()?,
            leaves: descriptors
                .iter()
                .map(|of| Leaf { path: Vec::new(), kind: kind(of) })
                .collect(),
            pending: Pending::default(),
            is_stored,
            range: self.index.range.unwrap_or_default(),
            rows: stretch.before.saturating_add(start)..stretch.before.saturating_add(end),
            room: self.room_for_lists() as usize,
        })
    }

    fn room_for_lists(&self) -> u64 {
        (self.budget.free() / 2).min(1 << 30)
    }

    /// How many of the first `rows` to decode at once: a batch's worth of the usual ones, and no
    /// more of the longest than there is room for.
    fn batch_rows(&self, chunks: &Chunks<'_>, rows: u64) -> Result<usize> {
        let (mut usual, mut longest, mut texts) = (1, 1u64, 0u64);
        for &column in chunks.columns {
            let (average, items) = guarded(&self.source.name, || {
                let group = self.metadata.row_group(chunks.group);
                let bytes = group.column(column).uncompressed_size().max(0);
                let items = match self.schema()[column].max_rep_level() {
                    0 => 1,
                    _ => longest_list(chunks.pages(column)?, rows)?,
                };
                Ok((bytes / group.num_rows().max(1), items))
            })?;
            if self.schema()[column].physical_type() == Type::BYTE_ARRAY {
                texts = texts.saturating_add(items);
            }
            // Arrow gives each value its full width, even a null or one of a dictionary.
            let width = match &self.schema()[column] {
                fixed if fixed.physical_type() == Type::FIXED_LEN_BYTE_ARRAY => fixed.type_length(),
                _ => 0,
            };
            usual = usual.max(average as u64).max(width as u64);
            longest = longest.saturating_add(items.saturating_mul(ITEM_BYTES + width as u64));
        }
        let what = || format!("a list in a cell of {}", self.source.name);
        self.budget.require(longest.saturating_mul(2), what)?;
        let rows = (BATCH_BYTES as u64 / usual).min(LIST_BYTES / longest);
        let rows = rows.clamp(1, BATCH_ROWS as u64);
        // Each item of one row may repeat the longest text of a dictionary.
        let text = texts.saturating_mul(chunks.file.largest_page().min(MAX_NAME_BYTES as u64));
        chunks.file.claim(rows * longest + text.min(self.room_for_lists()));
        Ok(rows as usize)
    }

    /// The first cells of a column. One that cannot be read has none, and may never be needed.
    pub fn first_cells(&self, column: usize) -> Batch {
        let sampled = lock(&self.samples).remove(&column);
        sampled.or_else(|| self.sample(column)).unwrap_or_default()
    }

    /// Samples the columns that are likely to be asked for, to spare the thread that asks.
    pub fn sample_ahead(&self) {
        let Some(group) = self.metadata.row_groups().first() else { return };
        for (column, chunk) in group.columns().iter().enumerate().take(LIKELY_COLUMNS) {
            let is_short = chunk.uncompressed_size() / LIKELY_CELL_BYTES <= group.num_rows();
            let sample = is_short.then(|| self.sample(column)).flatten();
            lock(&self.samples).extend(sample.map(|sample| (column, sample)));
        }
    }

    fn sample(&self, column: usize) -> Option<Batch> {
        let is_readable = self.schema().get(column).is_none_or(|of| kind(of) != ColumnKind::Other);
        let mut first = self.stretches(1).into_iter().next().filter(|_| is_readable)?;
        first.rows.end = first.rows.end.min(SAMPLE_ROWS as u64);
        let mut batch = Batch { columns: vec![Column::default()], ..Batch::default() };
        self.read(&first, &[column], None).ok()?.fill(&mut batch, &[0], SAMPLE_ROWS).ok()?;
        Some(batch)
    }
}

pub struct StretchReader {
    /// Those of the stored columns, if any is read, and what each of those holds.
    batches: Option<ParquetRecordBatchReader>,
    leaves: Vec<Leaf>,
    pending: Pending,
    /// For each column. One that is not stored is a `range`, from its first value by its step.
    is_stored: Vec<bool>,
    range: [i64; 2],
    /// Those of the file that are still to be read.
    rows: Range<u64>,
    room: usize,
}

impl StretchReader {
    /// Reads up to `most` rows into the `places` of an empty batch. None are left if it stays empty.
    pub fn fill(&mut self, batch: &mut Batch, places: &[usize], most: usize) -> Result<()> {
        if self.rows.is_empty() {
            return Ok(());
        } else if self.pending.is_empty() {
            self.pending = guarded(&batch.file, || self.decode())?;
        }
        let places_of = |wanted: bool| {
            let places = places.iter().zip(&self.is_stored);
            places.filter(move |(_, is_stored)| **is_stored == wanted).map(|(place, _)| *place)
        };
        let stored: Vec<_> = places_of(true).collect();
        // Arrow does not check all the arrays that it makes of damaged pages.
        guarded(&batch.file.clone(), || Ok(self.pending.fill(batch, &stored, most, self.room)))??;
        let [start, step] = self.range;
        for place in places_of(false) {
            let value = |row: u64| start.wrapping_add(step.wrapping_mul(row as i64));
            batch.columns[place].integers.extend((self.rows.start..).take(batch.rows).map(value));
        }
        batch.rows_before = self.rows.start;
        self.rows.start += batch.rows as u64;
        Ok(())
    }

    pub fn is_done(&self) -> bool {
        self.rows.is_empty()
    }

    fn decode(&mut self) -> Result<Pending, ParquetError> {
        // The last arrays keep their pages in memory.
        self.pending = Pending::default();
        let left = (self.rows.end - self.rows.start) as usize;
        let why = match self.batches.as_mut().map(Iterator::next) {
            None => return Ok(Pending::new(Vec::new(), left)),
            Some(Some(Ok(rows))) => {
                return Ok(Pending::new(
                    rows.columns().iter().cloned().zip(self.leaves.clone()).collect(),
                    rows.num_rows().min(left),
                ));
            }
            Some(Some(Err(ArrowError::ParquetError(why)))) => why.replace("Parquet error: ", ""),
            Some(Some(Err(error))) => error.to_string(),
            Some(None) => "a column has fewer rows than promised".to_owned(),
        };
        Err(ParquetError::General(why))
    }
}

fn note<'a>(footer: &'a FileMetaData, key: &str) -> Option<&'a str> {
    footer.key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.as_deref()
}
