//! A few queries at a time on one thread, so that their cache misses overlap.
//!
//! On a mapped store a search spends half of its time waiting for its next list. A *crew* runs each
//! query on a [fiber](graphq_base::os::fibers), which gives way to the others whenever it would wait.

use std::cell::Cell;

use crate::jobs::run::{Batch, Chunk, Context, Query, Reply, Span};
use graphq_base::os::fibers::{Fiber, interleave};
use graphq_base::size::MIB;
use graphq_solve::oracle::Order;
use graphq_store::THREAD_MEMORY;
use graphq_store::codec::List;

/// While the others have one turn each, a cache line comes.
const FIBERS: u64 = 4;

/// With less for each query, too many would have to be asked again.
const LEAST_MEMORY: u64 = MIB;

/// The queries whose first lists are loaded together.
const PREFETCHED: usize = 16;

/// What one fiber answers queries with.
struct Member {
    number: u8,
    context: Context,
    names: Vec<u8>,
    ids: Vec<u32>,
}

pub(super) struct Crew {
    fibers: Vec<Fiber<Member>>,
    /// By query: its reply, and the member that has its names.
    replies: Vec<Option<(Reply, u8)>>,
    /// The bytes of names past which a member takes no more queries.
    name_limit: usize,
}

impl Crew {
    /// A crew that holds at most `memory`, with `row_limit` of it for names. It may have no members.
    /// Gives what is left for a query that runs while the crew rests.
    pub fn new(batch: &Batch, memory: u64, row_limit: u64) -> (Self, u64) {
        // Even one fiber pays, since it loads the first lists of the next queries ahead.
        let count = (memory / (THREAD_MEMORY + LEAST_MEMORY)).min(FIBERS);
        let (memory, name_limit) = (memory - count * THREAD_MEMORY, row_limit / 2 / FIBERS);
        let member = |number: u64| {
            let mut context = batch.context(memory / count, name_limit);
            context.reader.ledger.interleave();
            Fiber::new(Member { number: number as u8, context, names: Vec::new(), ids: Vec::new() })
        };
        let fibers = (0..count).map_while(member).collect();
        (Self { fibers, replies: Vec::new(), name_limit: name_limit as usize }, memory)
    }

    /// Answers as many of `queries` as it can. It gives up at the first that stops, for whatever
    /// reason, and leaves that to be asked again in the ordinary way.
    pub fn answer(&mut self, batch: &Batch, chunk: &Chunk, queries: &[(Span, Query)]) {
        self.replies.clear();
        self.replies.resize(queries.len(), None);
        let replies = Cell::from_mut(&mut self.replies[..]).as_slice_of_cells();
        let by_priority = batch.settings.options.order == Order::Priority;
        let first_list = if by_priority { List::Priorities } else { List::Ports };
        let next = Cell::new(0);
        interleave(&mut self.fibers, |Member { number, context, names, ids }| {
            names.clear();
            while let Some(rest @ [(span, query), ..]) = queries.get(next.get()..)
                && names.len() <= self.name_limit
                && !batch.monitor.is_stopped()
            {
                let index = next.replace(next.get() + 1);
                if index.is_multiple_of(PREFETCHED) && context.is_numbered {
                    // It stays a step ahead, so that the lists have come when they are wanted.
                    let due = if index == 0 { 0 } else { PREFETCHED };
                    let soon = rest.iter().take(2 * PREFETCHED).skip(due);
                    ids.clear();
                    ids.extend(soon.filter_map(|(_, query)| query.arguments()[0].as_id()));
                    context.reader.prefetch(first_list, ids);
                }
                match batch.reply((chunk, *span, query), context, names) {
                    Ok(reply) => replies[index].set(Some((reply, *number))),
                    Err(_) => next.set(queries.len()),
                }
            }
        });
    }

    /// The reply to the `index`-th query, if it has one, and the buffer with its names.
    #[inline]
    pub fn reply(&self, index: usize) -> Option<(&Reply, &[u8])> {
        let (reply, member) = self.replies[index].as_ref()?;
        Some((reply, &self.fibers[usize::from(*member)].worker.names))
    }
}
