//! Sorts the memberships of the groups of several by item, and writes each item's list.

use std::ops::Range;
use std::sync::Arc;

use super::Work;
use super::lists::ListEncoder;
use super::scatter::{Scatter, Words};
use crate::pack::buckets::{Bucket, OpenBuckets, STRIPE_BITS};
use crate::pack::priorities::Precedences;
use crate::pack::sorter::Sorter;
use graphq_base::monitor::Unit;
use graphq_base::{Result, parallel};
use graphq_store::backend::StoreWriter;
use graphq_store::codec::bits::{mask, width_of};
use graphq_store::codec::{Code, Encoded, HEADS, JOINS, Lead, List, PortEntry};
use graphq_store::score::Precedence;

/// What encoded lists take at most, for each item and for each entry.
const BYTES_AN_ITEM: u64 = 192;
const BYTES_AN_ENTRY: u64 = 10;

/// To read a bucket more often than this would cost more than to encode it on one thread.
const MOST_PARTS: u64 = 16;

/// A membership as a word: its item's place in its bucket, its group, and whether the item is that
/// group's first. A bucket is a range of items, so the buckets are written in their order.
#[derive(Clone, Copy)]
struct Layout {
    bucket_width: u32,
    group_width: u32,
}

pub(super) struct ByItem {
    layout: Layout,
    buckets: OpenBuckets,
}

pub(super) struct ItemScatter<'a>(Scatter<'a, u64>, Layout);

impl ItemScatter<'_> {
    #[inline(always)]
    pub fn push(&mut self, item: u32, group: u32, is_first: bool) -> Result<()> {
        let (item, Layout { bucket_width, group_width }) = (u64::from(item), self.1);
        let both = (item & mask(bucket_width)) << group_width | u64::from(group);
        self.0.push((item >> bucket_width) as usize, both << 1 | u64::from(is_first))
    }

    pub fn finish(self) -> Result<()> {
        self.0.finish()
    }
}

impl ByItem {
    pub fn new(groups: u64, work: &Work) -> Self {
        let bucket_width = work.item_width.saturating_sub(work.plan.bucket_bits).max(STRIPE_BITS);
        let layout = Layout { bucket_width, group_width: width_of(groups) };
        Self { layout, buckets: OpenBuckets::new(work.plan) }
    }

    pub fn scatter(&self, memory: u64, expected: u64) -> Result<ItemScatter<'_>> {
        Ok(ItemScatter(Scatter::new(memory, expected, &self.buckets)?, self.layout))
    }

    pub fn write(
        self,
        precedences: &Precedences,
        code: &Code,
        writer: &mut dyn StoreWriter,
        work: &Work,
    ) -> Result<()> {
        let (Self { layout, buckets }, plan) = (self, work.plan);
        plan.monitor.begin("writing", Some(work.items), Unit::Items("items"));
        let buckets = buckets.seal()?;
        let largest = buckets.sizes().max().unwrap_or(0);
        let first_of =
            |bucket: usize| work.items.min((bucket as u64) << layout.bucket_width) as u32;
        let room = work.share / 5;
        // Each part of a bucket reads all of it, and is as large as lets its lists wait for their turn.
        let parts = |bucket: Bucket| {
            let ids = first_of(bucket.number)..first_of(bucket.number + 1);
            let parts = bytes_of(&ids, bucket.arcs).div_ceil(room / 4 * 3).clamp(1, MOST_PARTS);
            let len = ids.len().div_ceil(parts as usize).max(1).next_multiple_of(1 << STRIPE_BITS);
            let bucket = Arc::new(bucket);
            let part = move |start: u32| start..ids.end.min(start.saturating_add(len as u32));
            ids.step_by(len).map(move |start| (Arc::clone(&bucket), part(start)))
        };
        let words_of = |bucket: &Bucket, ids: &Range<u32>| {
            let word = |id: u32| u64::from(id - first_of(bucket.number)) << layout.group_width << 1;
            word(ids.start)..word(ids.end)
        };
        let encode = |(bucket, ids): &Part, sorter: &mut Sorter<u64>, lists: ListEncoder| {
            let mut items =
                Items { ids: ids.clone(), stripe: Vec::new(), lists, precedences, code };
            let first = first_of(bucket.number);
            sorter.drain(|sorted| {
                for &word in sorted {
                    let item = first + (word >> 1 >> layout.group_width) as u32;
                    items.end_lists_before(item)?;
                    let group = (word >> 1 & mask(layout.group_width)) as u32;
                    items
                        .lists
                        .push(item, PortEntry::new([JOINS, HEADS][word as usize % 2], group))?;
                }
                plan.monitor.advance(0)
            })?;
            items.end_lists_before(items.ids.end).map(|()| items.lists.encoded)
        };
        // The last is the writer's, which streams the parts whose lists would not fit the memory.
        let sorter = |_| Sorter::new(work.share / 4, largest, &plan.scratch);
        let mut sorters: Vec<_> = (0..=work.threads).map(sorter).collect::<Result<_>>()?;
        let (for_giants, workers) = sorters.split_last_mut().expect("there are two or more");
        let mut parts = buckets.drain().flat_map(parts);
        parallel::in_order(
            workers,
            || Ok(parts.next()),
            |sorter, part| {
                let words = words_of(&part.0, &part.1);
                let most = room.saturating_sub(bytes_of(&part.1, 0)) / BYTES_AN_ENTRY;
                let fits = most > 0 && load_within(&part.0, words, most, sorter)?;
                let lists = ListEncoder::new(List::Priorities, code, None);
                Ok((fits.then(|| encode(&part, sorter, lists)).transpose()?, part))
            },
            |(lists, part): (Option<Encoded>, Part)| {
                let lists = match lists {
                    Some(lists) => lists,
                    None => {
                        load_within(&part.0, words_of(&part.0, &part.1), u64::MAX, for_giants)?;
                        let lists = ListEncoder::new(List::Priorities, code, Some(&mut *writer));
                        encode(&part, for_giants, lists)?
                    }
                };
                writer.lists(&lists)?;
                plan.monitor.advance(part.1.len() as u64)
            },
        )
    }
}

/// Some of a bucket's items.
type Part = (Arc<Bucket>, Range<u32>);

fn bytes_of(items: &Range<u32>, entries: u64) -> u64 {
    items.len() as u64 * BYTES_AN_ITEM + entries * BYTES_AN_ENTRY
}

/// Gives the empty `sorter` the `wanted` words of a bucket, and tells so, unless they pass `most`.
fn load_within(
    bucket: &Bucket,
    wanted: Range<u64>,
    most: u64,
    sorter: &mut Sorter<u64>,
) -> Result<bool> {
    let (mut count, mut some) = (0, Vec::new());
    bucket.for_each_chunk(|chunk| {
        let mut len = 0;
        some.resize(chunk.len(), 0);
        for word in u64::unpack(chunk.bytes, chunk.len()) {
            some[len] = word;
            len += usize::from(wanted.contains(&word));
        }
        count += len as u64;
        if count <= most { sorter.extend(some[..len].iter().copied()) } else { Ok(()) }
    })?;
    if count > most {
        sorter.drain(|_| Ok(()))?;
    }
    Ok(count <= most)
}

/// The items of a part, whether or not they share a group.
struct Items<'a, 'b> {
    /// Those that are left. The first one's list is open.
    ids: Range<u32>,
    /// The precedences of the last stripe that was reached.
    stripe: Vec<Precedence>,
    lists: ListEncoder<'b>,
    precedences: &'a Precedences<'a>,
    code: &'a Code,
}

impl Items<'_, '_> {
    #[inline]
    fn end_lists_before(&mut self, end: u32) -> Result<()> {
        for item in std::mem::replace(&mut self.ids.start, end)..end {
            let place = item as usize % (1 << STRIPE_BITS);
            if place == 0 {
                let stripe = Vec::from_iter((item..self.ids.end).take(1 << STRIPE_BITS));
                self.precedences.load(&stripe, &mut self.stripe)?;
            }
            self.lists.encoded.push_list::<PortEntry>(self.code, item, &[]);
            self.lists.end_list(item, Some(Lead { precedence: self.stripe[place], earlier: 0 }))?;
        }
        Ok(())
    }
}
