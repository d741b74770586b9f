//! The clusters of a graph of groups, in rounds that read only the groups' members.
//!
//! A group lists its members earliest first. So an item is kept once it is the first that is not out in
//! each of its groups, and then it puts their other members out. Both facts are final, so the threads'
//! timing cannot matter. An item with no shared group costs nothing, and each round reads only the
//! groups that the last left open. A fixed item never waits, and is never put out.

use crate::engine::sweep::Sweeper;
use crate::problems::mis::Fixed;
use graphq_base::Result;
use graphq_base::marks::Marks;

/// Long chains of items are sooner done in order than by more rounds than this.
const MOST_ROUNDS: usize = 32;

/// The rounds together may read this many times the members that the first reads.
const MOST_PASSES: u64 = 3;

/// The members that one thread has read, in a cache line of its own.
#[derive(Clone)]
#[repr(align(128))]
struct Count(u64);

/// Calls `claim` on each kept item with each of its neighbours. Tells whether it came to the end.
pub(super) fn claim_in_rounds(
    sweeper: &Sweeper,
    fixed: Fixed,
    claim: impl Fn(u32, u32) + Sync,
) -> Result<bool> {
    let groups = sweeper.store.info().group_limit() as usize;
    let open = Marks::of_on_threads(groups, sweeper.threads, |_| true);
    let out = Marks::none(sweeper.ids());
    let (mut first_reads, mut reads) = (None, 0);
    for _ in 0..MOST_ROUNDS {
        let (waiting, mut counts) = (Marks::none(sweeper.ids()), vec![Count(0); sweeper.threads]);
        sweeper.sweep_marked_groups("deciding", &open, &mut counts, |reader, count, group| {
            let (mut has_first, mut members) = (false, 0);
            sweeper.for_each_member(reader, group, |id| {
                members += 1;
                if !out.contains(id)
                    && std::mem::replace(&mut has_first, true)
                    && !fixed.contains(id)
                {
                    waiting.insert(id);
                }
            })?;
            count.0 += members;
            if !has_first {
                open.remove(group);
            }
            Ok(())
        })?;
        let threads = &mut vec![(); sweeper.threads];
        sweeper.sweep_marked_groups("clustering", &open, threads, |reader, (), group| {
            let mut first = None;
            sweeper.all_members(reader, group, |id| {
                first = Some(id).filter(|&id| !out.contains(id));
                first.is_none()
            })?;
            let Some(kept) = first.filter(|&id| !waiting.contains(id)) else { return Ok(()) };
            open.remove(group);
            sweeper.for_each_member(reader, group, |id| {
                if id != kept && !fixed.contains(id) {
                    out.insert(id);
                    claim(kept, id);
                }
            })
        })?;
        reads += counts.iter().map(|count| count.0).sum::<u64>();
        if open.count() == 0 {
            return Ok(true);
        } else if reads > MOST_PASSES * *first_reads.get_or_insert(reads) {
            break;
        }
    }
    Ok(false)
}
