//! The steps of an update, and its memory.

use std::path::Path;
use std::time::Instant;

use graphq_base::budget::{Budget, Share};
use graphq_base::size::Count;

use super::changes::{Changes, Extent};
use super::edits::Edits;
use super::ends::Ends;
use super::groups::GroupEdits;
use super::look_up::LookUp;
use super::rewrite::Rewrite;
use super::{UpdateCounts, UpdateOptions, UpdateReport, table};
use graphq_base::monitor::Monitor;
use graphq_base::os;
use graphq_base::size::{MIB, Size};
use graphq_base::{Error, Result};
use graphq_store::THREAD_MEMORY;
use graphq_store::rocks::{Base, Locked};
use graphq_store::{Facts, Store};

pub(super) fn apply(
    path: &Path,
    file: &Path,
    options: &UpdateOptions,
    monitor: &Monitor,
) -> Result<UpdateReport> {
    let (started, limits) = (Instant::now(), options.limits);
    let locked = Locked::take(path)?;
    let old = locked.facts().clone();

    let least = Need::of(&old, &Extent::default()).total;
    let room = Budget::of(limits, "an update of this store", least)?.less(least);
    let (extent, changes) = if table::is_table(file, options, room)? {
        let (changes, found) = table::read(file, &old, options, room, monitor)?;
        found.lines().for_each(|line| monitor.notice(line));
        changes.finish()
    } else {
        Changes::read(file, (&old, &|| locked.names()), options, room, monitor)?
    };
    let need = Need::of(&old, &extent);
    let batch = format!("a batch of {} changes (smaller ones need less)", Count(extent.count));
    let left = Budget::of(limits, &batch, need.total)?.less(need.total);
    let work = left.share(Share::UPDATE_WORK);
    // The limit may allow more than the machine has.
    let Changes { lines, names, groups, .. } = changes.ok_or_else(|| {
        let (needed, usable) = (Size(need.total).rounded_up(), Size(os::usable_memory()));
        let problem = format!("these changes need {needed} of memory, and there is only {usable}");
        Error::refused(file, problem, "split them into smaller batches. Nothing has been changed")
    })?;
    let threads = limits.threads().min(1 + (work.bytes() / need.thread) as usize);

    let base = locked.open(left.bytes())?;
    let (mut head, old_store) =
        (base.head().clone(), LookUp { store: &base.store, threads, monitor });
    let mut counts = UpdateCounts { lines: extent.count, ..UpdateCounts::default() };
    let (ends, lines) = Ends::resolve(names, lines, old_store, &mut head, &mut counts)?;
    let facts = &mut head.facts;
    if old.groups.is_some() {
        // How much groups need shows only as they are looked at.
        let afford = |bytes: u64| match bytes <= work.bytes() {
            true => Ok(()),
            false => Err(work.refuse(&batch, bytes)),
        };
        let mut edits =
            GroupEdits::net((lines, groups), ends, (&base, old_store), facts, &mut counts)?;
        edits.add_reorderings(&mut base.store.reader(), afford)?;
        if !edits.is_empty() {
            let threads = threads.min((work.bytes() / edits.thread_memory()) as usize).max(1);
            base.revise(&mut head, monitor, |revision, facts| {
                edits.write(revision, threads, facts)
            })?;
        }
    } else {
        let edits = Edits::net(lines, ends, old_store, facts, &mut counts)?;
        if !edits.is_empty() {
            base.revise(&mut head, monitor, |revision, facts| {
                let old_store = LookUp { store: revision.store, threads, monitor };
                let spare = left.share(Share::UPDATE_PLAN).bytes();
                Rewrite::plan(revision, &edits, facts, (old_store, spare))?.run(threads, facts)
            })?;
        }
    }
    monitor.finish();
    // Another update may have begun, so only the size comes from the disk.
    let bytes = Store::read_info(path).map_or(0, |info| info.bytes());
    let mut info = head.info(0);
    info.bytes = bytes;
    Ok(UpdateReport { counts, info, seconds: started.elapsed().as_secs_f64() })
}

/// The most memory that a batch can take, whatever its lines turn out to do.
struct Need {
    /// For a thread: some values, and the entries of a list, decoded and encoded.
    thread: u64,
    /// With one thread, and the least buffers and caches.
    total: u64,
}

impl Need {
    fn of(old: &Facts, changes: &Extent) -> Self {
        let weighted = old.weighted || changes.weighted;
        let entry_bytes = match (weighted, old.priorities) {
            (false, false) => 24,
            (true, false) => 80,
            (_, true) => 128,
        };
        let degree = u64::from(old.max_degree) + changes.count;
        let values = (2 + u64::from(weighted) + u64::from(old.priorities)) * Base::LIST_MEMORY;
        let thread = THREAD_MEMORY + values + degree * entry_bytes;
        // Three bits for each id mark the lists to rewrite, and the vertices with a new class or score.
        // New plain ids stay dense, so they need at most three bytes for each vertex; the names cover
        // their own.
        let ids = old.id_limit.max(8 * old.vertices() + MIB);
        let marks = (3 * ids + old.groups.map_or(0, |groups| groups.id_limit)) / 8;
        Self { thread, total: Base::MEMORY + marks + thread + changes.memory }
    }
}
