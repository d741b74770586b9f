//! `graphpack update`: a file of changes becomes the store's next generation.
//!
//! 1. *Changes*: the whole file is read and checked.
//! 2. *Ends*: each name that it mentions is looked up, and new ones get ids.
//! 3. *Edits*: the lines of each edge are played in order, which leaves its net change.
//! 4. *Rewrite*: each list that has an edit, or a neighbour in a new class, is written again, once.

mod changes;
mod edits;
mod ends;
mod rewrite;

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use crate::base::size::Count;

use super::engine::Writable;
use super::generation::{Draft, Lease};
use super::layout::MAX_GROUP_BYTES;
use super::{ENGINE_MEMORY, Mode, RocksStore};
use crate::base::limits::Limits;
use crate::base::monitor::{Monitor, Unit};
use crate::base::os;
use crate::base::size::{MIB, Size};
use crate::engine::THREAD_MEMORY;
use crate::store::folder::WriterLock;
use crate::store::{Facts, Info, Store};
use crate::{Error, Result};
use changes::{Changes, Extent};
use edits::Edits;
use rewrite::Rewrite;

/// The least for RocksDB's two write buffers, for its flushes and compactions, and for the caches.
const LEAST_BUFFER: u64 = MIB;
const COMPACTION_MEMORY: u64 = 8 * MIB;
const CACHE_MEMORY: u64 = 4 * MIB;

/// What the lines did.
#[derive(Default)]
struct Counts {
    lines: u64,
    added: u64,
    deleted: u64,
    present: u64,
    absent: u64,
    loops: u64,
    new_vertices: u64,
}

/// The closing summary.
pub(crate) struct Report {
    counts: Counts,
    info: Info,
    seconds: f64,
}

/// Applies all the changes in a file to the store at `path`, or none.
pub(crate) fn update(
    path: &Path,
    file: &Path,
    limits: Limits,
    monitor: &Monitor,
) -> Result<Report> {
    let started = Instant::now();
    let lock = WriterLock::take(path, path)?;
    // A killed update may have renamed its head and not synced it, and this one may write nothing.
    os::sync_folder(path).map_err(Error::io("write to", path))?;
    let lease = Lease::take(path)?;
    let old = lease.head.facts.clone();

    let least = Need::of(&old, &Extent::default()).total;
    let room = limits.spare("an update of this store", least)? - least;
    let (extent, changes) = Changes::read(file, room, monitor)?;
    let need = Need::of(&old, &extent);
    let batch = format!("a batch of {} changes (smaller ones need less)", Count(extent.count));
    let left = limits.spare(&batch, need.total)? - need.total;
    // `--memory` may allow more than the machine has.
    let changes = changes.ok_or_else(|| {
        let (needed, usable) = (Size(need.total).rounded_up(), Size(os::usable_memory()));
        let problem = format!("these changes need {needed} of memory, and there is only {usable}");
        Error::refused(file, problem, "split them into smaller batches. Nothing has been changed")
    })?;
    let threads = limits.threads().min(1 + (left / 3 / need.thread) as usize);
    let buffer = LEAST_BUFFER + (left / 5).min(255 * MIB);
    let cache = CACHE_MEMORY + (left / 8).min(28 * MIB);

    let base = Arc::new(RocksStore::open_as(path, lease, Mode::Buffered, cache)?);
    let (store, mut head) = (Store(base.clone()), base.head().clone());
    let mut counts = Counts { lines: extent.count, ..Counts::default() };
    let mut reader = store.reader();
    let (ends, new_names) = ends::resolve(changes.names, &mut reader, &mut head, monitor)?;
    let edits =
        Edits::net(changes.lines, ends, &mut reader, &mut head.facts, &mut counts, monitor)?;
    drop(reader);

    if !edits.is_empty() {
        let draft = Draft::create(path, lock)?;
        draft.copy_from(&base.lease)?;
        head.generation = draft.number;
        let database = Writable::open(path, &draft, buffer)?;
        ends::write_names(&new_names, &base, &database)?;
        Rewrite::plan(&store, &base, &edits, &head.facts, &database)?.run(
            threads,
            &mut head.facts,
            monitor,
        )?;
        // Its lease would keep the old generation.
        drop((store, base));
        monitor.begin("saving", None, Unit::Bytes);
        database.close(&head)?;
        monitor.advance(0)?;
        draft.publish(&head)?;
    }
    monitor.finish();
    Ok(Report { counts, info: head.info(0), seconds: started.elapsed().as_secs_f64() })
}

/// The most memory that a batch can take, whatever its lines turn out to do.
struct Need {
    /// For a thread: some values, and the entries of a list, both those that stay and that move.
    thread: u64,
    /// With one thread, and the least buffers and caches.
    total: u64,
}

impl Need {
    fn of(old: &Facts, changes: &Extent) -> Self {
        let entry_bytes = if old.weighted || changes.weighted { 32 } else { 16 };
        let degree = u64::from(old.max_degree) + changes.count;
        let thread = THREAD_MEMORY + 4 * MAX_GROUP_BYTES + degree * entry_bytes;
        // Two bits for each id mark the lists to rewrite and the vertices in a new class. New plain
        // ids stay dense, so they need at most two bytes for each vertex; the names cover their own.
        let marks = old.id_limit.max(8 * old.vertices() + MIB) / 4;
        let fixed = ENGINE_MEMORY + COMPACTION_MEMORY + CACHE_MEMORY + 2 * LEAST_BUFFER;
        Self { thread, total: fixed + marks + thread + changes.memory }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { counts, info, seconds } = self;
        let [lines, added, deleted, vertices] =
            [counts.lines, counts.added, counts.deleted, counts.new_vertices].map(Count);
        writeln!(
            f,
            "{lines} changes: {added} edges added, {deleted} deleted, {vertices} new vertices"
        )?;
        let [present, absent, loops] = [counts.present, counts.absent, counts.loops].map(Count);
        writeln!(
            f,
            "{present} edges to add were there already, {absent} to delete were absent, {loops} loops dropped"
        )?;
        let [vertices, edges, degree] =
            [info.vertices(), info.edges(), info.max_degree().into()].map(Count);
        let weighted = if info.is_weighted() { "weighted " } else { "" };
        writeln!(f, "now {vertices} vertices, {edges} {weighted}edges, max degree {degree}")?;
        let rate = Count((counts.lines as f64 / seconds.max(1e-6)) as u64);
        let memory = Size(os::peak_memory());
        write!(f, "{seconds:.2} s, {rate} changes a second; at most {memory} of memory")
    }
}
