//! The clusters of a graph of groups, in rounds that read only the groups' members.
//!
//! A group lists its members earliest first. So an item is kept once it is the first that is not out in
//! each of its groups, and then it puts their other members out. Both facts are final, so the threads'
//! timing cannot matter. An item with no shared group costs nothing, and each round reads only the
//! groups that the last left open. A fixed item never waits, and is never put out.

use std::sync::atomic::AtomicU32;

use crate::engine::sweep::Sweeper;
use crate::problems::mis::Fixed;
use graphq_base::Result;
use graphq_base::marks::Marks;
use graphq_base::os::cpu::prefetch;

/// Long chains of items are sooner done in order than by more rounds than this.
const MOST_ROUNDS: usize = 32;

/// The rounds together may read this many times the members that the first reads.
const MOST_PASSES: u64 = 3;

/// Claims are made so many at once.
const WAITING_CLAIMS: usize = 128;

/// One thread's state, in a cache line of its own.
#[derive(Clone, Default)]
#[repr(align(128))]
struct Worker {
    members_read: u64,
    /// Kept items with their neighbours. They wait until the neighbours' cells are in the cache.
    claims: Vec<[u32; 2]>,
}

/// Calls `claim` on each kept item with each of its neighbours, whose one of `cells` it will need.
/// Tells whether it came to the end.
pub(super) fn claim_in_rounds(
    sweeper: &Sweeper,
    fixed: Fixed,
    cells: &[AtomicU32],
    claim: impl Fn(u32, u32) + Sync,
) -> Result<bool> {
    let groups = sweeper.store.info().group_limit() as usize;
    let open = Marks::of_on_threads(groups, sweeper.threads, |_| true);
    let (out, workers) =
        (Marks::none(sweeper.ids()), &mut vec![Worker::default(); sweeper.threads]);
    let work_off =
        |worker: &mut Worker| worker.claims.drain(..).for_each(|[kept, id]| claim(kept, id));
    let mut first_reads = None;
    for _ in 0..MOST_ROUNDS {
        let waiting = Marks::none(sweeper.ids());
        sweeper.sweep_marked_groups("deciding", &open, workers, |members, worker| {
            let mut has_first = false;
            members.for_each(|id| {
                worker.members_read += 1;
                if !out.contains(id)
                    && std::mem::replace(&mut has_first, true)
                    && !fixed.contains(id)
                {
                    waiting.insert(id);
                }
            })?;
            if !has_first {
                open.remove(members.group);
            }
            Ok(())
        })?;
        sweeper.sweep_marked_groups("clustering", &open, workers, |members, worker| {
            let first = members.find(|id| !out.contains(id))?;
            let Some(kept) = first.filter(|&id| !waiting.contains(id)) else { return Ok(()) };
            open.remove(members.group);
            members.for_each(|id| {
                if id != kept && !fixed.contains(id) {
                    out.insert(id);
                    prefetch(cells, id as usize);
                    worker.claims.push([kept, id]);
                    if worker.claims.len() == WAITING_CLAIMS {
                        work_off(worker);
                    }
                }
            })
        })?;
        workers.iter_mut().for_each(work_off);
        let reads = workers.iter().map(|worker| worker.members_read).sum::<u64>();
        if open.count() == 0 {
            return Ok(true);
        } else if reads > MOST_PASSES * *first_reads.get_or_insert(reads) {
            break;
        }
    }
    Ok(false)
}
