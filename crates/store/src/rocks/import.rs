//! Writes a new store's table files directly, and has RocksDB ingest them: no key is sorted again.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rocksdb::{IngestExternalFileOptions, Options, SstFileWriter};

use super::engine::{self, TABLE_BYTES, Writable, write_failure};
use super::generation::Draft;
use super::head::Head;
use super::layout::{self, Kind};
use super::packer::{Packer, Sink};
use super::ranks::{self, no_children};
use crate::Facts;
use crate::backend::{SortedKeys, StoreWriter};
use crate::codec::group_keys::Run;
use crate::codec::{Code, Encoded};
use crate::file::name_of_key;
use crate::folder::WriterLock;
use crate::info::FORMAT_VERSION;
use graphq_base::Result;
use graphq_base::size::MIB;

/// More threads would wait for the one that hands in the keys.
const MOST_THREADS: usize = 8;

/// What a thread that compresses and writes adds to the open tables.
const THREAD_BYTES: u64 = 4 * MIB;

/// The options of tables whose blocks so many `threads` compress, checksum and write.
fn table_options(threads: usize) -> &'static Options {
    // A table borrows its options.
    static OPTIONS: [OnceLock<Options>; MOST_THREADS] = [const { OnceLock::new() }; MOST_THREADS];
    OPTIONS[threads - 1].get_or_init(|| {
        // The import's tables lie at the bottom, where a filter would spare no read.
        let mut options = engine::options(0, false);
        options.set_compression_options_parallel_threads(threads as i32);
        options
    })
}

/// A run of table files for each kind of key, since only the keys of one kind come in order.
struct Tables {
    open: [Option<(SstFileWriter<'static>, u64)>; Kind::COUNT],
    options: &'static Options,
    files: Vec<PathBuf>,
    folder: PathBuf,
    store: PathBuf,
}

impl Tables {
    fn close(&mut self, kind: usize) -> Result<()> {
        let Some((mut table, _)) = self.open[kind].take() else { return Ok(()) };
        table.finish().map_err(write_failure(&self.store))
    }

    fn close_all(&mut self) -> Result<()> {
        (0..Kind::COUNT).try_for_each(|kind| self.close(kind))
    }
}

impl Sink for Tables {
    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let kind = usize::from(key[0]);
        let (table, weight) = match &mut self.open[kind] {
            Some(open) => open,
            none => {
                let file = self.folder.join(format!("bulk-{}", self.files.len()));
                let table = SstFileWriter::create(self.options);
                table.open(&file).map_err(write_failure(&self.store))?;
                self.files.push(file);
                none.insert((table, 0))
            }
        };
        table.put(key, value).map_err(write_failure(&self.store))?;
        // The index grows with the blocks before compression, and repeats a long key whole.
        *weight += (key.len() * (1 + key.len() / 64) + value.len() + 8) as u64;
        if *weight >= TABLE_BYTES { self.close(kind) } else { Ok(()) }
    }
}

pub struct RocksWriter {
    tables: Tables,
    packer: Packer,
    ranks: ranks::Builder,
    group_bits: u32,
    /// The groups of several whose keys have come.
    shared_groups: u32,
    in_lists: bool,
    draft: Draft,
}

impl RocksWriter {
    /// Starts the next generation in `folder`, which is or will become `store`. As many of the
    /// `threads` help to write its tables as the `spare` bytes feed.
    pub fn new(
        folder: &Path,
        store: &Path,
        lock: WriterLock,
        facts: &Facts,
        code: Arc<Code>,
        (threads, spare): (usize, u64),
    ) -> Result<Self> {
        let (draft, group_bits) = (Draft::create(folder, lock)?, layout::group_bits(facts));
        let tables = Tables {
            open: Default::default(),
            options: table_options(
                threads.min((spare / THREAD_BYTES) as usize).clamp(1, MOST_THREADS),
            ),
            files: Vec::new(),
            folder: draft.folder.clone(),
            store: store.to_owned(),
        };
        let (packer, ranks) = (Packer::new(code, facts, group_bits), ranks::Builder::default());
        Ok(Self { tables, packer, ranks, group_bits, shared_groups: 0, in_lists: false, draft })
    }

    /// Hands the groups' summaries to the tree, but for the last `kept`.
    fn sum_up(&mut self, kept: usize) -> Result<()> {
        let whole = self.packer.summaries.len().saturating_sub(kept);
        let mut summaries = self.packer.summaries.drain(..whole);
        summaries.try_for_each(|(group, summary)| self.ranks.set(group, summary, &no_children))
    }
}

impl StoreWriter for RocksWriter {
    fn names(&mut self, keys: &dyn SortedKeys, _threads: usize) -> Result<()> {
        let mut id = 0;
        keys.for_each(0..keys.count(), &mut |key| {
            id += 1;
            self.packer.new_name(id - 1, name_of_key(key), &mut self.tables)
        })
    }

    fn group_keys(&mut self, runs: &[u8]) -> Result<()> {
        for (run, texts) in Run::each_with_texts(runs) {
            for entry in run.entries(self.shared_groups) {
                let entry = entry.expect("the packer has just written it");
                let key = entry.key(&texts[entry.text.0..][..entry.text.1]);
                self.tables.put(&layout::group_key(key, FORMAT_VERSION), &entry.link.to_bytes())?;
            }
            self.shared_groups += u32::from(run.shared);
        }
        Ok(())
    }

    fn lists(&mut self, lists: &Encoded) -> Result<()> {
        if !std::mem::replace(&mut self.in_lists, true) {
            // Frees the buffers of the names' tables.
            self.packer.close(&mut self.tables)?;
            self.tables.close_all()?;
        }
        self.packer.lists(lists, &mut self.tables)?;
        self.sum_up(1)
    }

    fn finish(mut self: Box<Self>, facts: &Facts, code: &Code) -> Result<()> {
        self.packer.close(&mut self.tables)?;
        self.tables.close_all()?;
        self.sum_up(0)?;
        let Self { mut tables, ranks, draft, group_bits, .. } = *self;
        for (key, node) in ranks.finish(&no_children)?.0 {
            tables.put(&key.bytes(), &node)?;
        }
        tables.close_all()?;
        let head = Head {
            generation: draft.number,
            group_bits,
            plain_limit: if facts.dictionary { 0 } else { facts.id_limit },
            numbering: 0,
            facts: facts.clone(),
            code: code.description().to_vec(),
        };
        let database = Writable::open(&tables.store, &draft, MIB)?;
        let mut moving = IngestExternalFileOptions::default();
        moving.set_move_files(true);
        // Each file of one call is open at once.
        for files in tables.files.chunks(8) {
            let ingested = database.db.ingest_external_file_opts(&moving, files.to_vec());
            ingested.map_err(write_failure(&tables.store))?;
        }
        database.close(&head)?;
        draft.publish(&head)
    }
}
